"""Refusing, before it starts, a run that this machine can't hold.

benchmarks/records/cost-model.md states the model.
"""

import contextlib
import math
import sys
from pathlib import Path

import numpy as np

from ...agents.exchange.registry import EXCHANGES
from ...agents.learner import Learner, Seat
from ...coordinator.windows import bundled_links, bytes_in_flight, choose_window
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
_AGENT_BYTES = 12_000
"""The Python objects of one agent in a process."""
_STATE_BYTES = 6000
"""An agent's part of a checkpoint, besides the arrays that grow with the run."""
_NODE_WAVE_BYTES = 50
"""A guess at what a node sends over a link in a step."""
_NEGLIGIBLE_BYTES = 10_000_000
"""For a run that needs less than this, the free memory is not looked up."""
_MOST_STEPS_OLD = 1 << 24
_AGENTS_SAMPLED = 100


def memory_needed(problem: Problem, schedule: Schedule, kind: type[Learner], local: bool) -> int:
    """Bytes beyond what this process holds already: one block's commits, and any agents that run here."""
    team, heard = problem.world.team, _heard(problem, schedule)
    seats = [Seat(team, schedule, 0, own) for own in schedule.seats(team)]
    commits = sum(_commit_bytes(problem, schedule, seat.sites) for seat in seats)
    needed = 3 * commits + feedback_of(schedule)(team, schedule).memory(heard)
    if local:
        views = _wave_bytes(problem, schedule, heard) * (schedule.steps + 1 + _under_way(problem, schedule))
        needed += 2 * commits + sum(_AGENT_BYTES + views + int(kind.memory(seat)) for seat in seats)
        needed += bytes_in_flight(problem, schedule, choose_window(problem, schedule))
        needed += _process_bytes(problem, schedule)
    return needed


def check_capacity(
    problem: Problem, schedule: Schedule, kind: type[Learner], local: bool, copies: int = 1
) -> None:
    """Raise InputError if the run's messages, memory or open files would pass a limit.

    `local` says whether the agents run on this machine, and `copies` how many such runs play at once.
    """
    team, crews = problem.world.team, problem.crews(schedule)
    processes = problem.settings.engine != "inline"
    sites = team.sites if schedule.central else team.most_sites
    wave = _wave_bytes(problem, schedule, _heard(problem, schedule))
    waves_saved = 1 + _under_way(problem, schedule) if schedule.persistent else 1
    state = 8 * schedule.steps * sites + wave * waves_saved
    commit = len(crews[0]) * (_commit_bytes(problem, schedule, sites) + _STATE_BYTES + state)
    if 1.125 * wave * bundled_links(problem, schedule) > WAVE_LIMIT or (processes and commit > CONTROL_LIMIT):
        advice = "a shorter --horizon, fewer sites or a smaller --budget"
        if processes and len(crews[0]) > 1:
            advice += ", or fewer --agents-per-process"
        raise InputError(f"this run's messages would pass their size limit: use {advice}")
    if (
        schedule.widths
        and schedule.steps * (schedule.blocks if schedule.persistent else 1) >= _MOST_STEPS_OLD
    ):
        raise InputError(
            f"a view can be at most {_MOST_STEPS_OLD:,} consensus steps old: use a shorter --horizon"
        )
    _check_memory(problem, schedule, kind, local, copies)
    if processes:
        # The coordinator has a pipe and a link for each process. A process has three for each neighbour.
        most = team.agents - 1 if problem.network.moving else max(map(len, problem.network.links))
        _check_descriptors(64 + max(2 * len(crews), 3 * min(len(crews), len(crews[0]) * most)))


def _check_memory(
    problem: Problem, schedule: Schedule, kind: type[Learner], local: bool, copies: int
) -> None:
    needed = memory_needed(problem, schedule, kind, local) * copies
    if needed <= _NEGLIGIBLE_BYTES or needed <= (free := _free_memory()):
        return
    advice = ["fewer --agents or a shorter --horizon"]
    if max(problem.world.team.picks) > 1:
        advice.append("fewer sites or a smaller --budget")
    if (problem.settings.window or 1) > 1:
        advice.append("a smaller --window")
    if local and needed - _process_bytes(problem, schedule) * copies <= free:
        advice += ["more --agents-per-process", "--engine inline"]
    if copies > 1:
        advice.append("fewer --jobs")
    raise InputError(
        f"this needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free: "
        f"use {', or '.join(advice)}"
    )


def _heard(problem: Problem, schedule: Schedule) -> int:
    """How many agents' plays reach an agent under local feedback, as the mean of a sample."""
    agents = range(problem.world.team.agents)
    sample = agents[:: -(-len(agents) // _AGENTS_SAMPLED)]
    return round(sum(len(problem.network.around([seat], schedule.hops)) for seat in sample) / len(sample))


def _wave_bytes(problem: Problem, schedule: Schedule, heard: int) -> int:
    if schedule.nodes:
        return _NODE_WAVE_BYTES
    rule = EXCHANGES[schedule.exchange]
    return rule.wave_bytes(problem.world.team, schedule) * (heard if rule.carries_plays else 1)


def _under_way(problem: Problem, schedule: Schedule) -> int:
    """The steps of messages that a link may hold at once."""
    lifetime = schedule.steps * (schedule.blocks if schedule.persistent else 1)
    return min(problem.network.faults.delays(schedule)[1], lifetime)


def _process_bytes(problem: Problem, schedule: Schedule) -> int:
    if problem.settings.engine == "inline":
        return 0
    count = len(problem.crews(schedule))
    links = sum(map(len, problem.network.links))
    if problem.network.moving:  # only those in range are connected, and their number may double
        links = 4 * len(problem.network.edges) + SPARE_LINKS * count
    links = min(links, count * (count - 1)) if schedule.sends_messages else 0
    return count * (_FORKED_BYTES if forks(count) else _SPAWNED_BYTES) + links * _LINK_BYTES


def _commit_bytes(problem: Problem, schedule: Schedule, sites: int) -> int:
    """What an agent with so many sites sends the coordinator in a block: probes, a view and its plays."""
    team = problem.world.team
    probe = 8 * team.sites if schedule.gradients else np.min_scalar_type(team.sites).itemsize * team.slots
    view = 8 * team.sites if schedule.widths else 0
    return math.ceil(schedule.probes) * probe + view + schedule.block_length * (sites + 32)


def _free_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # no container, or no limit
            free = min(free, int(Path(limit).read_text()))
    return free


def _check_descriptors(needed: int) -> None:
    """Raise this process's limit on open files to what is needed, or raise InputError if it can't be."""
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
                f"raise it (ulimit -n {needed}), or use --agents-per-process or --engine inline"
            ) from None
