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
from ....protocol.errors import InputError, RunError, users_frames
from ....protocol.model.faults import Faults
from ....protocol.model.script import Fault, Message
from ....scenarios.problem import Problem
from ....scenarios.world import BaseWorld
from ...planning import algorithms_of
from ..trials import PlannedTrial, installed
from .attempts import Attempt, Chooser, Mark, Survey, marker

_WALL_CLOCK_FACTOR = 5
"""A run's limit by the clock is so many times that on its processor time, as it may wait or share a core."""


class Failure(NamedTuple):
    trial: int
    faults: list[Fault]
    """The crashes and cuts of its run, and the faults that met a message."""
    round: int
    cause: str
    """check, budget, error or hang."""
    text: str
    marked: dict[Mark, Fault] = {}  # noqa: RUF012
    """Its faults of single messages, by the mark of each message."""


def survey(number: int, trial: PlannedTrial, patience: float) -> Survey | Failure:
    """Play the trial with no fault added, for at most so many seconds."""
    messages: list[Message] = []
    began, schedule = time.monotonic(), trial.schedule
    with _opened(trial) as runs, _alarm(patience, patience):
        failure = runs.play(Attempt(number), lambda message, mark: messages.append(message))
    if failure and failure.cause == "hang":
        raise InputError(
            f"with no fault added, the run reached round {failure.round:,} and {failure.text}. If it doesn't "
            "hang there, give the search a shorter --horizon or a longer --time-limit"
        )
    links, rounds = sorted({message[2:4] for message in messages}), sorted({one[0] for one in messages})
    shape = trial.problem.world.team.agents, schedule.horizon, schedule.steps, schedule.nodes
    return failure or Survey(*shape, len(messages), links, rounds, time.monotonic() - began)


def first_failure(
    trials: dict[int, PlannedTrial], attempts: Sequence[Attempt], patience: float
) -> tuple[int, Failure] | None:
    """The index of the first attempt that fails, and how. A run hangs after `patience` seconds."""
    with contextlib.ExitStack() as stack:
        runs = {n: stack.enter_context(_opened(trial)) for n, trial in trials.items()}
        for place, attempt in enumerate(attempts):
            with _alarm(patience, _WALL_CLOCK_FACTOR * patience):
                if failure := runs[attempt.trial].play(attempt, attempt.more and attempt.more.chooser()):
                    return place, failure
    return None


def traced(
    trial: PlannedTrial, failure: Failure, rounds: range, patience: float
) -> tuple[Failure | None, list[tuple[Any, ...]]]:
    """Play a failure's faults again. Returns how that ends, and the rows of these rounds' messages."""
    problem, trace = trial.problem, list[tuple[Any, ...]]()
    trial = replace(trial, problem=replace(problem, settings=replace(problem.settings, trace=True)))
    with _opened(trial) as runs, _alarm(patience, _WALL_CLOCK_FACTOR * patience):
        again = runs.play(Attempt(failure.trial, failure.faults), None, (rounds, trace))
    return again, trace_rows(trace, trial.schedule, problem.world.team.names)


@dataclass(frozen=True)
class _ChosenFaults(Faults):
    """Faults that are chosen while the run goes on."""

    choose: Any = None
    """A `Chooser`. With None, the script's faults are played."""
    mark: Any = None
    """Gives each message its `Mark`."""
    met: Any = None
    """The faults that have met a message so far, by mark."""

    def scripted(self, message: Message, body: bytes) -> Fault | None:
        mark = self.mark(message, body)
        fault = self.choose(message, mark) if self.choose else super().scripted(message, body)
        if fault:
            self.met[mark] = fault
        return fault


class _Runs:
    """The runs of one trial, each from the same start."""

    def __init__(self, trial: PlannedTrial) -> None:
        self.problem, self.schedule = trial.problem, trial.schedule
        self.algorithms, self.origin = algorithms_of(trial.problem), trial.problem.world.state()

    def play(
        self, attempt: Attempt, choose: Chooser | None, trace: tuple[range, list[Any]] | None = None
    ) -> Failure | None:
        """Play one attempt, and return its failure if it has one.

        `trace` has some rounds, and a list to which their messages are added.
        """
        problem, schedule, met = self.problem, self.schedule, dict[Mark, Fault]()
        known = problem.network.faults.with_script(attempt.faults, schedule.horizon)
        faults = _ChosenFaults(**vars(known), choose=choose, mark=marker(), met=met)
        problem = replace(problem, network=replace(problem.network, faults=faults))
        problem.world.restore(self.origin)
        self.round = 1
        try:
            broken = self._play(problem, trace)
        except (InputError, RunError) as error:
            broken = self.round, "error", str(error)
        except _Hang as hang:
            frames = users_frames(hang)
            place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
            broken = self.round, "hang", f"{hang}{place}"
        outages = [fault for fault in attempt.faults if fault.is_outage]
        played = sorted([*outages, *met.values()], key=lambda one: one[1:])
        return broken and Failure(attempt.trial, played, *broken, met)

    def _play(self, problem: Problem, trace: tuple[range, list[Any]] | None) -> tuple[int, str, str] | None:
        """The coordinator's loop with no scores kept. Returns the round, cause and text of a failure."""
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
def _alarm(working: float, in_all: float) -> Iterator[None]:
    """End a run after so many seconds of the processor's time, or of the clock's. Windows has no alarms."""
    if sys.platform == "win32":
        yield
        return
    timers = {signal.SIGPROF: (signal.ITIMER_PROF, working), signal.SIGALRM: (signal.ITIMER_REAL, in_all)}

    def ring(number: int, frame: Any) -> None:
        raise _Hang(f"had not ended after {timers[signal.Signals(number)][1]:.0f} s")

    before = {number: signal.signal(number, ring) for number in timers}
    try:
        for timer in timers.values():
            signal.setitimer(*timer)
        yield
    finally:
        for number, (timer, _) in timers.items():
            signal.setitimer(timer, 0)
            signal.signal(number, before[number])
