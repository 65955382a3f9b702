"""Playing a trial, and measuring in some of its rounds how much each agent's play takes from other sites."""

from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.site_lists import SiteLists
from ...rundir.designs import overlaps_file
from ...scenarios.world import BaseWorld
from ..sweeps.trials import PlannedTrial, Shared, play_trial

_MOST_ROUNDS, _MOST_NUMBERS = 12, 2_000_000


class Overlaps(NamedTuple):
    alone: Floats
    """(round, site): what the site would earn if nobody else played."""
    taken: Floats
    """(round, agent, site): the share of that which the agent's play takes away."""


def play_and_measure(trial: PlannedTrial, shared: Shared | None) -> dict[str, bytes]:
    """As `play_trial`, with one more file. A worker has its own copy of the world, so this may tap it."""
    world, observe = trial.problem.world, trial.problem.world.observe
    count = int(np.clip(_MOST_NUMBERS // (world.team.agents * world.team.sites), 1, _MOST_ROUNDS))
    rounds = set(np.linspace(world.horizon - 1, world.horizon // 8, count).astype(int).tolist())
    plays: dict[int, Bools] = {}

    def tapped(start: int, block: Bools) -> None:
        plays.update((round_, play.copy()) for round_, play in enumerate(block, start) if round_ in rounds)
        observe(start, block)

    vars(world)["observe"] = tapped
    files = play_trial(trial, shared)
    gains = np.array([_gains(world, round_, play) for round_, play in sorted(plays.items())]).clip(0)
    alone = gains[:, -1]
    taken = (alone[:, None] - gains[:, :-1]) / np.where(alone > 0, alone, np.inf)[:, None]
    taken[:, world.team.owners, np.arange(world.team.sites)] = 0
    return files | overlaps_file(alone, taken.clip(0, 1))


def _gains(world: BaseWorld, round_: int, play: Bools) -> Floats:
    """(agent, site): what each site adds to that agent's play alone, and in one more row to nothing."""
    team, objective, played = world.team, world.reveal(round_, round_ + 1), np.flatnonzero(play)
    sets = SiteLists.of_pairs(team.owners[played], played, team.agents + 1, team.sites)
    zeros = np.zeros(len(sets), int)
    spans = map(team.span, range(team.agents))
    return np.hstack([objective.gains(zeros, sets, zeros + s.start, zeros + s.stop - s.start) for s in spans])
