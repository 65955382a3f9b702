"""How many consensus steps travel in one exchange, and the memory that they take on the way."""

from collections import Counter

from ..protocol.model.schedule import Schedule
from ..scenarios.problem import Problem

_MOST_IN_A_MESSAGE = 1 << 24
_MOST_IN_FLIGHT = 2 * 10**9
_COPIES = 5
"""Of a wave: two kept for sending again, one in ZeroMQ, and the receiver's message and its entries."""


def choose_window(problem: Problem, schedule: Schedule) -> int:
    """What the user asked for, or else the whole block where its waves fit. Results don't depend on it."""
    asked, prompt = problem.settings.window, not problem.network.faults.delays(schedule)[0]
    if not asked and schedule.persistent and prompt and schedule.steps <= longest_path(problem):
        return 1  # a window would take as many waves, each with all of its steps
    widest = _MOST_IN_A_MESSAGE // (8 * max(1, _width(schedule)) * bundled_links(problem, schedule))
    window = max(1, min(asked or schedule.steps, schedule.steps, widest))
    if not asked and bytes_in_flight(problem, schedule, window) > _MOST_IN_FLIGHT:
        return max(1, min(window, _MOST_IN_FLIGHT // bytes_in_flight(problem, schedule, 1)))
    return window


def longest_path(problem: Problem) -> int:
    """The most links that news may need to cross."""
    return problem.world.team.agents - 1 if problem.network.faults.detours else problem.network.diameter


def bundled_links(problem: Problem, schedule: Schedule) -> int:
    """The most links whose waves share a message, because they join the same two processes."""
    crews = problem.crews(schedule)
    if (size := len(crews[0])) == 1 or len(crews) == 1:
        return 1
    links = enumerate(problem.network.links)
    ends = ((seat // size, link.neighbour // size) for seat, own in links for link in own)
    return max(Counter(pair for pair in ends if pair[0] != pair[1]).values(), default=1)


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
