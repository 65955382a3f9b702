"""What each further unit of budget buys: the best set at other levels of one limit."""

import math
from dataclasses import replace

from ...protocol.deadline import Deadline
from ...protocol.errors import InputError
from ...rundir.folders import Row
from ...scenarios.config.settings import Settings
from ...scenarios.limiting import constraint_for
from ...scenarios.world import BaseWorld, Hindsight
from .incumbent import Best
from .limited_best import best_within_limits
from .search import worth
from .serving import Serving

_VARIED = ("team_cost_limit", "team_budget", "cost_limit", "group_budget")
"""The first of these that is given as one number is the one to vary."""
_BELOW, _ABOVE = 8, 4
"""How many levels the curve has up to the given limit, and beyond it."""


def budget_curve(
    world: BaseWorld, hindsight: Hindsight, settings: Settings, answer: Best, serving: Serving | None
) -> Row | None:
    """Solve again at several levels of one limit, and return its name with a row for each level.

    `answer` is the best set at the given level. The searches share the time limit. None if no limit is a
    single number.
    """
    name = next((name for name in _VARIED if isinstance(getattr(settings, name), int | float)), None)
    if name is None or not (given := getattr(settings, name)):
        return None
    if isinstance(given, int):
        stride = math.ceil(given / _BELOW)
        levels = [*range((given - 1) % stride + 1, given + _ABOVE * stride + 1, stride)]
    else:
        levels = [given * step / _BELOW for step in range(1, _BELOW + _ABOVE + 1)]
    deadline, rows, sites = Deadline(settings.time_limit), [], list[int]()
    for n, level in enumerate(levels):
        try:
            constraint = constraint_for(world.ground_set, replace(settings, **{name: level}), "")
        except InputError:  # no site fits
            continue
        best, seconds = answer, max(deadline.left, 0) / (len(levels) - n)
        if level != given:
            best = best_within_limits(world, hindsight, constraint, settings.method, seconds)
        # A search that was cut short may end below the last level's set, which is allowed here too.
        if level == given or worth(hindsight.average, [*best.sites]) >= worth(hindsight.average, sites):
            sites = [*best.sites]
        row = {"limit": level, "given": level == given, "value": worth(hindsight.average, sites)}
        row |= {"sites": len(sites), "cost": world.ground_set.cost_of(sites), "exact": best.exact}
        if serving:
            service = serving.by(world.ground_set.named(sites))
            row |= {"reached": service.reached, "mean_distance": service.mean_distance}
        rows.append(row)
    return {"setting": name, "levels": rows}
