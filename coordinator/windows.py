"""How many consensus steps travel in one exchange, and the memory that they take on the way."""

from ..protocol.model.schedule import Schedule
from ..scenarios.problem import Problem

_MOST_IN_A_MESSAGE = 1 << 24
_MOST_IN_FLIGHT = 2 * 10**9
_COPIES = 5
"""Of a wave: two kept for sending again, one in ZeroMQ, and the receiver's message and its entries."""


def choose_window(problem: Problem, schedule: Schedule) -> int:
    """What the user asked for, or else the whole block where its waves fit. Results don't depend on it."""
    widest = _MOST_IN_A_MESSAGE // (8 * max(1, _width(schedule)))
    window = max(1, min(problem.settings.window or schedule.steps, schedule.steps, widest))
    if not problem.settings.window and bytes_in_flight(problem, schedule, window) > _MOST_IN_FLIGHT:
        return max(1, min(window, _MOST_IN_FLIGHT // bytes_in_flight(problem, schedule, 1)))
    return window


def bytes_in_flight(problem: Problem, schedule: Schedule, window: int) -> int:
    """In the whole team, at the peak."""
    if schedule.central:
        return 0
    network = problem.network
    # A wave has every row if it opens on views that hold news, or where a loss can send news by a detour.
    detours = network.faults.detours and len(network.edges) > len(network.links)
    whole = schedule.persistent or window < schedule.steps or detours
    views = 2 * len(network.edges) if whole else network.fan_out
    return int(_COPIES * views * 8 * min(window, schedule.steps) * _width(schedule))


def _width(schedule: Schedule) -> int:
    """The numbers in a view. Agents that average all share the same vector."""
    return max(schedule.widths) if schedule.exchange == "metropolis" else sum(schedule.widths)
