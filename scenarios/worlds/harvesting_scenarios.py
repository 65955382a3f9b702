"""The four scenarios of the harvesting world: where its sites stand, and how its sources move."""

import numpy as np

from ...protocol.model.seeds import Role, stream
from ..ground_sets import make_team, per_agent, set_aside
from ..world import BaseWorld, GroundSet
from .harvesting import Harvesting
from .motion import Fleeing, Motion, Switching
from .scenario import Request, Scenario

_SETTINGS = (
    *("sites_per_agent", "layout", "layout_seed", "region", "cluster_spread"),
    *("sources", "spread", "orbit", "laps", "switches"),
)


def _build(request: Request) -> BaseWorld:
    settings = request.settings
    lists = [len(value) for value in (settings.sites_per_agent, settings.budget) if isinstance(value, list)]
    names = request.agent_names(lists[0] if lists else 4)
    team = make_team(names, per_agent("sites-per-agent", settings.sites_per_agent, names, 4), settings.budget)
    region, horizon = settings.region, request.horizon
    rng = stream(request.layout_seed, Role.LAYOUT)
    ranks = np.arange(team.sites) - np.array(team.offsets)[team.owners]
    if (settings.layout or ("clusters" if len(names) == 4 else "uniform")) == "clusters":
        centres = region * np.array([[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]])
        positions = np.clip(rng.normal(centres[ranks % 4], settings.cluster_spread), 0, region)
    else:
        positions = rng.uniform(0, region, (team.sites, 2))
    ids = tuple(f"{names[owner]}-{rank + 1}" for owner, rank in zip(team.owners, ranks, strict=True))
    ground_set, order = set_aside(GroundSet(team, ids, positions), settings.keep)
    if settings.scenario == "switching":
        motion = Switching(region, settings.orbit, horizon, settings.switches, settings.seed)
    elif settings.scenario == "adaptive":
        motion = Fleeing(region, settings.orbit, horizon, positions[order])
    else:
        motion = Motion(region, settings.orbit, horizon, settings.laps)
    return Harvesting(ground_set, horizon, settings.seed, region, settings.sources, settings.spread, motion)


HARVESTING = Scenario(
    "The paper's experiment: Gaussian sources whose mean circles the region.",
    _build,
    _SETTINGS,
    {"algorithm": "pb-spr"},
)
STATIONARY = Scenario("Harvesting with a mean that stands still.", _build, _SETTINGS, {"laps": 0.0})
SWITCHING = Scenario("Harvesting with a mean that jumps now and then.", _build, _SETTINGS)
ADAPTIVE = Scenario("Harvesting with a mean that flees from the team's plays.", _build, _SETTINGS)
