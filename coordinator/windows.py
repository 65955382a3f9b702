"""How many consensus steps travel in one exchange, and the memory that they take on the way."""

from collections import Counter

from ..protocol.model.schedule import Schedule
from ..scenarios.problem import Problem

_MOST_IN_A_MESSAGE = 1 << 24
_MOST_IN_FLIGHT = 2 * 10**9
_COPIES = 5
"""Copies of a wave: two kept for resending, one in ZeroMQ, and the receiver's message and its entries."""


def choose_window(problem: Problem, schedule: Schedule) -> int:
    """The number of steps in a window: what the user asked for, or else the whole block if its waves fit.

    Results don't depend on it.
    """
    asked, delayed = problem.settings.window, problem.network.faults.delays(schedule)[0]
    if not asked and schedule.persistent and not delayed and schedule.steps <= longest_path(problem):
        return 1  # a larger window would need as many waves, and each would be larger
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
    if problem.network.moving:
        return size * len(crews[1])
    links = enumerate(problem.network.links)
    ends = ((seat // size, link.neighbour // size) for seat, own in links for link in own)
    return max(Counter(pair for pair in ends if pair[0] != pair[1]).values(), default=1)


def bytes_in_flight(problem: Problem, schedule: Schedule, window: int) -> int:
    """The peak memory, in bytes, that waves in transit take over the whole team."""
    if schedule.central:
        return 0
    network = problem.network
    # A wave carries every row if the views already hold news when it starts, or if a loss can send news by a
    # detour.
    detours = network.faults.detours and len(network.edges) > len(network.links)
    whole = schedule.persistent or window < schedule.steps or detours
    views = 2 * len(network.edges) if whole else network.fan_out
    return int(_COPIES * views * 8 * min(window, schedule.steps) * _width(schedule))


def _width(schedule: Schedule) -> int:
    """How many numbers a view holds. Under averaging, all agents share the same vector."""
    return max(schedule.widths) if schedule.exchange == "metropolis" else sum(schedule.widths)
