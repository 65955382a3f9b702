"""How far apart the agents' views are."""

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.model.team import Team


def consensus_error(team: Team, views: Floats) -> float:
    """The paper's J: Σ_j Σ_i ‖[x_i]_j - [x_j]_j‖ / ((I - 1) N). It is 0 where some agent holds no view."""
    if len(views) < max(2, team.agents):
        return 0.0
    held = views.astype(float)
    held -= held[team.owners, np.arange(team.sites)]
    norms = np.sqrt(np.add.reduceat(np.square(held, out=held), team.offsets[:-1], axis=1))
    return float(norms.sum()) / ((len(views) - 1) * team.sites)
