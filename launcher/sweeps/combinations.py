"""What a sweep plays: the defaults of `compare` and `stress`, and every combination of the axes."""

import itertools
import math
from dataclasses import replace
from typing import Any

from ...agents.registry import KEEP_LIMITS
from ...protocol import plugins
from ...protocol.axes import PARTS
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...scenarios.config.lists import check_count
from ...scenarios.config.network_names import TOPOLOGIES, is_topology, parameters
from ...scenarios.config.settings import Settings, in_groups
from ...scenarios.problem import build_problem
from ...scenarios.registry import scenario_of
from ...scenarios.worlds.scenario import Inputs
from ..planning import plan, with_warnings
from .grid import Axes
from .naming import Naming
from .pools import local_slots
from .trials import PlannedTrial

_ON_TEAM_REWARD = ["feasible", "reward-only", "sequential-greedy", "pb-spr", "bandit", "random"]
_ON_LOCAL_GAINS = ["local-greedy", "osg", "anaconda", "local-bandit", "bsg", "random"]
_OF_THE_SWEEP = in_groups("sweep") - {"jobs"}
"""The settings that a trial doesn't inherit."""


def sweep_defaults(kind: str, own: Settings) -> dict[str, Any]:
    """What the command plays unless told otherwise. `own` has the scenario's algorithm and topology."""
    defaults: dict[str, Any] = {"engine": "inline", "trials": 5}
    if kind == "compare" and own.limits:
        return defaults | {"algorithm": list(KEEP_LIMITS)}
    if kind == "compare":
        local = own.algorithm == _ON_LOCAL_GAINS[0]
        return defaults | {"algorithm": _ON_LOCAL_GAINS if local else _ON_TEAM_REWARD}
    if own.hunts:  # a scenario's own time limit is meant for its best fixed set, and may be 0
        return defaults | {"time_limit": Settings.time_limit}
    if own.find:
        return defaults | ({"topology": "geometric"} if "range" in own.find else {})
    others = ["grid", "random"] if own.topology == "ring" else ["ring"]
    return defaults | {"topology": [own.topology, *others, "complete"], "trials": 3}


def trials_at_once(settings: Settings, axes: Axes) -> int:
    """How many of the combinations' trials this machine plays side by side."""
    count = (settings.trials or 1) * math.prod(map(len, axes.values()))
    check_count(count)
    return 0 if settings.scheduler else min(count, local_slots(settings))


def plan_combinations(
    settings: Settings, axes: Axes, inputs: Inputs, selection: bool = False
) -> list[PlannedTrial]:
    """Every trial, checked before any is played. The n-th seed of each combination is the same.

    With `selection`, the algorithms are Pipage's choice and not the user's, so one that can't play is left
    out with a warning.
    """
    seeds = range(settings.seed, settings.seed + (settings.trials or 1))
    copies = max(1, trials_at_once(settings, axes))
    naming, unswept = Naming(settings, axes), {name: getattr(Settings, name) for name in _OF_THE_SWEEP}
    trials: list[PlannedTrial] = []
    refusals: dict[str, InputError] = {}
    for *places, seed in itertools.product(*(range(len(values)) for values in axes.values()), seeds):
        place = dict(zip(axes, places, strict=True))
        one = replace(settings, **{axis: axes[axis][n] for axis, n in place.items()}, seed=seed)
        if set(settings.find or ()) & {*PARTS, "range"}:
            one = _on_network_of(settings.seed, one)
        problem = build_problem(replace(one, **unswept), inputs)
        try:
            schedule = plan(problem, not settings.scheduler, copies)
        except InputError as error:
            if not selection:
                raise
            refusals.setdefault(one.algorithm, error)
            continue
        problem = with_warnings(problem, schedule, one, sweep=True)
        sources = plugins.sources(one.algorithms) if one.scheduler else {}
        trials.append(
            PlannedTrial(0, problem, schedule, naming.labels(place), sources, naming.parameters(place))
        )
    trials = [trial for trial in trials if trial.problem.settings.algorithm not in refusals]
    if not trials:
        raise next(iter(refusals.values()))
    warn(*(f"{name} is left out: {error}" for name, error in refusals.items()))
    return [replace(trial, number=number) for number, trial in enumerate(trials, 1)]


def _on_network_of(seed: int, settings: Settings) -> Settings:
    """The settings with the layout and graph of `seed`, unless the user gave those a seed.

    To rank a network's parts or ranges, every trial needs the same network.
    """
    if settings.layout_seed is None and "layout_seed" in scenario_of(settings).settings:
        settings = replace(settings, layout_seed=seed)
    if is_topology(spec := settings.topology):
        if parameters(spec, "topology", TOPOLOGIES)[1].get("seed", seed) is None:
            settings = replace(settings, topology=f"{spec}:seed={seed}")
    return settings
