"""Refusing, before it starts, a run that this machine can't hold. docs/scale.md has the model."""

import contextlib
import sys
from pathlib import Path

import psutil

from ...agents.exchange.registry import EXCHANGES
from ...agents.exchange.timing import delays
from ...agents.learner import Learner, Seat
from ...coordinator.windows import bytes_in_flight, choose_window
from ...protocol.errors import InputError
from ...protocol.feedback.registry import feedback_of
from ...protocol.model.schedule import Schedule
from ...protocol.wire.links import CONTROL_LIMIT, SPARE_LINKS, WAVE_LIMIT
from ...scenarios.problem import Problem
from .children import forks

_SPAWNED_BYTES, _FORKED_BYTES = 24_000_000, 9_000_000
"""An agent's interpreter and libraries, less the pages that it shares with the others."""
_LINK_BYTES = 100_000
"""A socket and a connection, in one direction."""
_MOST_STAMPS = 1 << 24


def agent_bytes(problem: Problem, kind: type[Learner], seat: Seat) -> int:
    """The arrays of one agent, at their peak."""
    schedule = seat.schedule
    views = _wave_bytes(problem, schedule) * (schedule.steps + 1 + _under_way(problem, schedule))
    return views + int(kind.memory(seat)) + 2 * _commit_bytes(problem, schedule, seat.sites)


def memory_needed(problem: Problem, schedule: Schedule, kind: type[Learner], local: bool) -> int:
    """Bytes beyond what this process holds already: one block's commits, and any agents that run here."""
    team = problem.world.team
    needed = 3 * sum(_commit_bytes(problem, schedule, sites) for sites in _seat_sizes(problem, schedule))
    needed += feedback_of(schedule)(team, schedule).memory()
    if local:
        needed += sum(
            agent_bytes(problem, kind, Seat(team, schedule, 0, own)) for own in schedule.seats(team)
        )
        needed += bytes_in_flight(problem, schedule, choose_window(problem, schedule))
        needed += _process_bytes(problem, schedule)
    return needed


def check_capacity(
    problem: Problem, schedule: Schedule, kind: type[Learner], local: bool, copies: int = 1
) -> None:
    """`local` says whether the agents run on this machine; `copies`, how many such runs at once."""
    sizes = _seat_sizes(problem, schedule)
    processes = problem.settings.engine == "processes"
    commit = _commit_bytes(problem, schedule, max(sizes)) // (1 if schedule.gradients else 8)
    state = 8 * schedule.steps * max(sizes) + _wave_bytes(problem, schedule) * (
        1 + _under_way(problem, schedule) * schedule.persistent
    )
    if 1.125 * _wave_bytes(problem, schedule) > WAVE_LIMIT or (processes and commit + state > CONTROL_LIMIT):
        raise InputError(
            "this run's messages would pass their size limit: use a shorter --horizon, fewer sites or a "
            "smaller --budget"
        )
    if schedule.widths and schedule.steps * (schedule.blocks if schedule.persistent else 1) >= _MOST_STAMPS:
        raise InputError(
            f"a view can be at most {_MOST_STAMPS:,} consensus steps old: use a shorter --horizon"
        )

    needed = memory_needed(problem, schedule, kind, local)
    if needed * copies > (free := _free_memory()):
        fits_inline = local and (needed - _process_bytes(problem, schedule)) * copies <= free
        advice = "fewer --agents or a shorter --horizon"
        advice += ", or fewer sites or a smaller --budget" * (max(problem.world.team.picks) > 1)
        advice += ", or a smaller --window" * ((problem.settings.window or 1) > 1)
        advice += ", or --engine inline" * fits_inline + ", or fewer --jobs" * (copies > 1)
        raise InputError(
            f"this needs about {needed * copies / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"free: use {advice}"
        )
    if processes:
        # The coordinator has a pipe and a link for each agent; an agent three descriptors for each neighbour.
        _check_descriptors(64 + max(2 * len(sizes), 3 * max(map(len, problem.network.links))))


def _wave_bytes(problem: Problem, schedule: Schedule) -> int:
    return EXCHANGES[schedule.exchange].wave_bytes(problem.world.team, schedule)


def _under_way(problem: Problem, schedule: Schedule) -> int:
    """The steps of messages that a link may hold at once."""
    lifetime = schedule.steps * (schedule.blocks if schedule.persistent else 1)
    return min(delays(problem.network.faults, schedule)[1], lifetime)


def _seat_sizes(problem: Problem, schedule: Schedule) -> tuple[int, ...]:
    team = problem.world.team
    return (team.sites,) if schedule.central else team.sizes


def _process_bytes(problem: Problem, schedule: Schedule) -> int:
    if problem.settings.engine != "processes":
        return 0
    seats = len(_seat_sizes(problem, schedule))
    links = sum(map(len, problem.network.links)) if schedule.sends_messages else 0
    if problem.network.radio:  # only those in range are connected, and their number may double
        links = min(links, 4 * len(problem.network.edges) + SPARE_LINKS * seats)
    return seats * (_FORKED_BYTES if forks(seats) else _SPAWNED_BYTES) + links * _LINK_BYTES


def _commit_bytes(problem: Problem, schedule: Schedule, sites: int) -> int:
    probes = int(schedule.probes + 1) * problem.world.team.sites * (8 if schedule.gradients else 1)
    return probes + schedule.block_length * (sites + 32)


def _free_memory() -> int:
    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # no container, or no limit
            free = min(free, int(Path(limit).read_text()))
    return free


def _check_descriptors(needed: int) -> None:
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and needed > soft:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        except (ValueError, OSError):
            raise InputError(
                f"this needs {needed} file descriptors, and the limit is {hard}: "
                f"raise it (ulimit -n {needed}), or use fewer --agents or --engine inline"
            ) from None
