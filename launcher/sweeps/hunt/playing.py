"""One run of a hunt, as a worker plays it: inline, with no files or totals, up to the first broken rule."""

import contextlib
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ....agents.runtime.inline import InlineTeam
from ....coordinator.channel.shared_channel import SharedChannel
from ....coordinator.engine import briefings
from ....coordinator.gains import GainsOracle
from ....coordinator.metrics.block_result import BlockResult
from ....coordinator.metrics.message_rows import trace_rows
from ....coordinator.referee import Referee
from ....protocol.errors import InputError, RunError
from ....protocol.model.faults import Faults
from ....protocol.model.script import Fault, Message
from ....scenarios.problem import Problem
from ....scenarios.world import BaseWorld
from ...planning import algorithms_of
from ..trials import PlannedTrial, installed
from .attempts import Attempt, Chooser, Survey

_LEAST_PATIENCE, _PATIENCE = 3.0, 50
"""A run hangs if it takes so many CPU seconds, and so many times as long as with no fault."""


class Failure(NamedTuple):
    trial: int
    faults: list[Fault]
    """The crashes and cuts of its run, and the faults that met a message."""
    round: int
    cause: str
    """check, budget or error."""
    text: str


def survey(number: int, trial: PlannedTrial) -> Survey | Failure:
    """Play the trial with no fault added."""
    messages: list[Message] = []
    began = time.process_time()
    with _opened(trial) as runs:
        failure = runs.play(Attempt(number), lambda message, body: messages.append(message))
    links, rounds = sorted({message[2:4] for message in messages}), sorted({one[0] for one in messages})
    shape = trial.problem.world.team.agents, trial.schedule.horizon, trial.schedule.steps
    return failure or Survey(*shape, len(messages), links, rounds, time.process_time() - began)


def first_failure(
    trials: dict[int, PlannedTrial], attempts: Sequence[Attempt], seconds: float
) -> tuple[int, Failure] | None:
    """The place of the first attempt that fails, and how. A run with no fault takes so many `seconds`."""
    with contextlib.ExitStack() as stack:
        runs = {n: stack.enter_context(_opened(trial)) for n, trial in trials.items()}
        for place, attempt in enumerate(attempts):
            with _alarm(seconds):
                if failure := runs[attempt.trial].play(attempt, attempt.more and attempt.more.chooser()):
                    return place, failure
    return None


def traced(
    trial: PlannedTrial, failure: Failure, rounds: range, seconds: float
) -> tuple[Failure | None, list[tuple[Any, ...]]]:
    """Play a failure's faults again. Returns how that ends, and the rows of these rounds' messages."""
    problem, trace = trial.problem, list[tuple[Any, ...]]()
    trial = replace(trial, problem=replace(problem, settings=replace(problem.settings, trace=True)))
    with _opened(trial) as runs, _alarm(seconds):
        again = runs.play(Attempt(failure.trial, failure.faults), None, (rounds, trace))
    return again, trace_rows(trace, trial.schedule, problem.world.team.names)


@dataclass(frozen=True)
class _Hunted(Faults):
    """Faults that are chosen while the run goes on."""

    choose: Any = None
    met: Any = None

    def scripted(self, message: Message, body: bytes) -> Fault | None:
        if fault := self.choose(message, body) if self.choose else super().scripted(message, body):
            self.met.append(fault)
        return fault


class _Runs:
    """The runs of one trial, each from the same start."""

    def __init__(self, trial: PlannedTrial) -> None:
        self.problem, self.schedule = trial.problem, trial.schedule
        self.algorithms, self.origin = algorithms_of(trial.problem), trial.problem.world.state()

    def play(
        self, attempt: Attempt, choose: Chooser | None, trace: tuple[range, list[Any]] | None = None
    ) -> Failure | None:
        """`trace` has some rounds, and a list to which their messages are added."""
        problem, schedule, met = self.problem, self.schedule, list[Fault]()
        known = problem.network.faults.with_script(attempt.faults, schedule.horizon)
        faults = _Hunted(**vars(known), choose=choose, met=met)
        problem = replace(problem, network=replace(problem.network, faults=faults))
        problem.world.restore(self.origin)
        self.round = 1
        try:
            broken = self._play(problem, trace)
        except (InputError, RunError, _Hang) as error:
            broken = self.round, "error", str(error)
        spells = [fault for fault in attempt.faults if fault.is_spell]
        return broken and Failure(attempt.trial, sorted([*spells, *met], key=lambda one: one[1:]), *broken)

    def _play(self, problem: Problem, trace: tuple[range, list[Any]] | None) -> tuple[int, str, str] | None:
        """The coordinator's loop, less all that keeps the score."""
        world, schedule = problem.world, self.schedule
        (crew,) = briefings(problem, schedule, getattr(self.algorithms[0].kind, "needs_team", False))
        talks = problem.network.faults.shared and schedule.sends_messages
        channel = SharedChannel(problem, schedule) if talks else None
        with contextlib.closing(InlineTeam(crew, self.algorithms)) as team:
            referee = Referee(world, schedule, None, team.watch)
            team.oracle, team.channel = GainsOracle(schedule, referee), channel and channel.carry
            team.start(0, [b""] * len(crew))
            for block in map(schedule.block, range(schedule.blocks)):
                self.round = block.start + 1
                if channel:
                    channel.open(block)
                try:
                    commits = team.gather(block.number)
                finally:  # the round in which a node raises has messages too
                    if trace and self.round in trace[0]:
                        trace[1].extend(row for links in team.crew.links for row in links.trace or ())
                if broken := _broken_rule(world, result := referee.judge(block, commits)):
                    return broken
                if (following := block.number + 1) < schedule.blocks:
                    nearby = problem.network.nearby(world, schedule, following)
                    observations = world.observations(following) if schedule.nodes else None
                    team.answer(result.answers(team.epoch, False, nearby, observations))
        return None


def _broken_rule(world: BaseWorld, result: BlockResult) -> tuple[int, str, str] | None:
    """The round, the cause and the text of the block's first failure."""
    allowed = result.scores.feasible if result.scores else world.constraint.allows(result.plays)
    breaches = result.review.breaches if result.review else [None] * len(allowed)
    for n, (feasible, breach) in enumerate(zip(allowed.tolist(), breaches, strict=True)):
        if not feasible:
            return result.block.start + n + 1, "budget", world.constraint.breach(result.plays[n]) or ""
        if breach:
            return result.block.start + n + 1, "check", breach[:500]
    return None


@contextlib.contextmanager
def _opened(trial: PlannedTrial) -> Iterator[_Runs]:
    with installed(trial) as (problem, _):
        settings = replace(problem.settings, engine="inline")
        yield _Runs(replace(trial, problem=replace(problem, settings=settings)))


class _Hang(BaseException):
    """Not an Exception, which the code that hangs might catch."""


@contextlib.contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """End a run that hangs, as a failure. With no fault it takes so many `seconds`."""
    if sys.platform == "win32":
        yield
        return
    limit = max(_LEAST_PATIENCE, _PATIENCE * seconds)

    def ring(number: int, frame: Any) -> None:
        place = f"{frame.f_code.co_filename}, line {frame.f_lineno}"
        raise _Hang(f"the run hangs: it was still at work after {limit:.0f} s ({place})")

    before = signal.signal(signal.SIGPROF, ring)
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
