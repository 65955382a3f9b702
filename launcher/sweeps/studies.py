"""The sweeps that make up `pipage reproduce`, and their sizes."""

from dataclasses import dataclass
from typing import Any

from ...protocol.model.schedule import bandit_schedule
from ...scenarios.problem import build_problem
from ...scenarios.scenario_files import resolve

_BANDITS = ["bandit", "pb-spr", "responsive"]
_PAPERS = ["full-info", "meta-fw", *_BANDITS]
_LAPS = 200
_FROZEN = ["bandit:rate=0", "pb-spr:rate=0"]
"""Controls, with learning switched off."""
_IDLE = "bandit:rate=0:start=0"
"""A control that seldom plays a site."""
_FROM_ZERO = ":start=0"


@dataclass(frozen=True)
class Study:
    name: str
    """Its folder in studies/."""
    topic: str
    """What the report reads from it: algorithms, horizons or topologies."""
    settings: dict[str, Any]
    variation: str = ""
    """How it departs from the default settings, in the words of a verdict."""
    parameters: str = ""
    """What the variation adds to each algorithm's name. The report takes it off again."""


@dataclass(frozen=True)
class Sizes:
    sources: int
    horizon: int
    trials: int
    variation_trials: int
    horizons: list[int]
    horizon_trials: int
    full_info_horizon_trials: int
    """Fewer, because full-info costs the most and varies the least."""
    topology_horizon: int
    topology_trials: int
    teams: list[int]
    bandit_teams: list[int]


FULL = Sizes(
    sources=1000,
    horizon=10_000,
    trials=20,
    variation_trials=10,
    horizons=[625, 1250, 2500, 5000, 10_000],
    horizon_trials=10,
    full_info_horizon_trials=3,
    topology_horizon=2000,
    topology_trials=10,
    teams=[4, 8, 12, 16, 24, 32, 40],
    bandit_teams=[8, 16],
)
QUICK = Sizes(
    sources=100,
    horizon=3000,
    trials=5,
    variation_trials=5,
    horizons=[300, 1000, 3000],
    horizon_trials=4,
    full_info_horizon_trials=3,
    topology_horizon=1000,
    topology_trials=3,
    teams=[4, 8, 12, 16],
    bandit_teams=[8, 16],
)


def plan_studies(sizes: Sizes, seed: int) -> list[Study]:
    """Every sweep of a reproduction. The paper has one instance, so the sites stay while seeds vary."""
    shared = {"seed": seed, "layout_seed": seed, "sources": sizes.sources}
    main = shared | {"horizon": sizes.horizon, "trials": sizes.trials}
    varied = main | {"trials": sizes.variation_trials}
    growth = shared | {
        "algorithm": ["bandit", "pb-spr"],
        "horizon": sizes.horizons,
        "trials": sizes.horizon_trials,
    }
    informed = growth | {"algorithm": "full-info", "trials": sizes.full_info_horizon_trials}
    graphs = shared | {
        "topology": ["random", "grid", "ring"],
        "horizon": sizes.topology_horizon,
        "trials": sizes.topology_trials,
        "layout": "uniform",
        "method": "greedy",
    }
    team = build_problem(resolve("harvesting", {"horizon": sizes.horizon})).world.team
    delta = bandit_schedule(team, sizes.horizon).delta / 3
    small_delta, fast_drift = "a third of the theorem's δ", f"the mean circling {_LAPS} times"
    drifting, controls = {"laps": _LAPS}, varied | {"algorithm": [*_FROZEN, _IDLE]}
    from_zero = varied | {"algorithm": [name + _FROM_ZERO for name in (*_BANDITS, *_FROZEN)]}
    frozen, informed_frozen = growth | {"algorithm": _FROZEN}, informed | {"algorithm": "full-info:rate=0"}
    return [
        Study("main", "algorithms", main | {"algorithm": [*_PAPERS, "feasible", "reward-only", "random"]}),
        Study("small-delta", "algorithms", varied | {"algorithm": _BANDITS, "delta": delta}, small_delta),
        Study("fast-drift", "algorithms", varied | {"algorithm": _PAPERS} | drifting, fast_drift),
        Study("zero-start", "algorithms", from_zero, "the experts starting at 0", _FROM_ZERO),
        Study("horizons", "horizons", growth),
        Study("horizons-full-info", "horizons", informed),
        Study("horizons-fast-drift", "horizons", growth | drifting, fast_drift),
        Study("horizons-fast-drift-full-info", "horizons", informed | drifting, fast_drift),
        Study("topologies", "topologies", graphs | {"algorithm": "pb-spr", "agents": sizes.teams}),
        Study(
            "topologies-bandit", "topologies", graphs | {"algorithm": "bandit", "agents": sizes.bandit_teams}
        ),
        Study("control", "algorithms", controls),
        Study(
            "control-small-delta", "algorithms", varied | {"algorithm": _FROZEN, "delta": delta}, small_delta
        ),
        Study("control-fast-drift", "algorithms", controls | drifting, fast_drift),
        Study("control-horizons", "horizons", frozen),
        Study("control-horizons-full-info", "horizons", informed_frozen),
        Study("control-horizons-fast-drift", "horizons", frozen | drifting, fast_drift),
        Study("control-horizons-fast-drift-full-info", "horizons", informed_frozen | drifting, fast_drift),
    ]
