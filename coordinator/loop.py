"""The block loop: gather commits, judge them, answer, record, and now and then take a checkpoint."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..protocol.codec import pack, unpack
from ..protocol.logs import printable
from ..protocol.messages import Commit, Feedback
from ..protocol.schedule import Schedule
from ..scenarios.problem import Problem
from .best import Best, best_fixed_set
from .engine import Disturbed, Engine
from .measures import Ledger, summarise
from .records import Records, drop_checkpoint
from .referee import Referee

Progress = Callable[[str, int, int], None]
"""Takes what is going on, and how much of how much is done."""

_LEAST_CHECKPOINT_GAP = 1.0
_CHECKPOINT_SHARE = 0.015
"""Of the coordinator's time. The agents spend about as much again on packing and sending their states."""


class Coordinator:
    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        records: Records,
        progress: Progress,
        log: Callable[[str], None],
        best: Best | None,
    ) -> None:
        self.problem, self.world, self.schedule = problem, problem.world, schedule
        self.records, self.progress, self.log, self.best = records, progress, log, best
        self.ledger = Ledger(schedule.horizon, self.world.team.sites)
        self.origin = pack(self._checkpoint([b""] * len(schedule.seats(self.world.team))) | {"marks": {}})
        self.next_checkpoint = 0.0
        self.checkpoint_costs: list[float] = []

    def summary(self) -> dict[str, Any]:
        return summarise(self.problem, self.schedule, self.ledger, self.best)

    def run(self, engine: Engine, checkpoints: bool) -> None:
        """Play to the horizon, from the directory's checkpoint if it has one.

        Whatever ends the run, a summary is written.
        """
        try:
            while not self._attempt(engine, checkpoints):
                pass
            self._settle_best()
        except BaseException as failure:
            # Even with every round counted, the last rows may be missing from the files.
            ending = {"status": "interrupted", "error": printable(str(failure)) or "interrupted"}
            # Until the checkpoint is restored, the summary on disk knows more than the ledger.
            if self.records.marks:
                with _undisturbed(), contextlib.suppress(OSError):
                    self.records.sum_up(self.summary() | ending, self.ledger)
            raise
        finally:
            self.records.close()
        with _undisturbed():
            self.records.sum_up(self.summary(), self.ledger)
            drop_checkpoint(self.records.path)
        if costs := self.checkpoint_costs:
            self.log(f"{len(costs)} checkpoints took {sum(costs):.3f} s")

    def _attempt(self, engine: Engine, checkpoints: bool) -> bool:
        """One try from the last checkpoint. False if an agent was lost on the way."""
        checkpoint = self.records.load_checkpoint(self.log) or unpack(self.origin)
        with _undisturbed():
            self.ledger.restore(checkpoint["ledger"])
            self.world.restore(checkpoint["world"])
            self.records.rewind(checkpoint["marks"])
            self.best = self.best or (checkpoint["best"] and Best(*checkpoint["best"]))
        if checkpoints:
            self.records.sum_up(self.summary(), self.ledger)
        if not self.best and not self.world.adaptive:
            self.best = self._find_best()
        contenders = self.best.contenders(self.world.team.sites) if self.best else None
        referee = Referee(self.world, self.schedule, contenders, engine.watch)
        try:
            self.progress("Waiting for the agents", 0, 0)
            engine.start(self.ledger.blocks, checkpoint["agents"])
            self.next_checkpoint = time.monotonic() + _LEAST_CHECKPOINT_GAP if checkpoints else np.inf
            for number in range(self.ledger.blocks, self.schedule.blocks):
                self._play_block(number, engine, referee)
        except Disturbed:
            return False
        return True

    def _play_block(self, number: int, engine: Engine, referee: Referee) -> None:
        block = self.schedule.block(number)
        self.progress("Playing", block.start, self.schedule.horizon)
        self.world.prepare(block.start, block.start + block.length)
        commits = engine.gather(number)
        if all(commit.state for commit in commits):
            self._save(commits)
        verdict = referee.judge(block, commits)
        if number + 1 < self.schedule.blocks:
            due = time.monotonic() > self.next_checkpoint
            engine.answer(
                [Feedback(engine.epoch, number, verdict.rewards, own, due) for own in verdict.answers]
            )
        with _undisturbed():
            self.records.append(self.ledger.add(verdict), verdict)

    def _checkpoint(self, states: list[bytes]) -> dict[str, Any]:
        return {
            "ledger": self.ledger.state(),
            "world": self.world.state(),
            "best": self.best,
            "agents": states,
        }

    def _save(self, commits: list[Commit]) -> None:
        began = time.monotonic()
        self.records.save_checkpoint(self._checkpoint([commit.state for commit in commits]))
        self.records.sum_up(self.summary(), self.ledger)
        self.checkpoint_costs.append(cost := time.monotonic() - began)
        self.next_checkpoint = began + max(_LEAST_CHECKPOINT_GAP, cost / _CHECKPOINT_SHARE)

    def _find_best(self) -> Best:
        self.progress("Finding the best fixed set", 0, 0)
        return best_fixed_set(self.world, self.problem.settings.method, self.problem.settings.time_limit)

    def _settle_best(self) -> None:
        """The run has totalled every contender. An adaptive adversary's rounds are known only now."""
        if self.best:
            best = self.best.settle(self.ledger.contenders)
        elif (best := self._find_best()).rivals:
            best = best.settle(self.world.mean_values(best.contenders(self.world.team.sites)))
        if not self.best or best.sites != self.best.sites:
            self.best = None  # an interrupt must not leave half of its rewards counted as whole
            self._recount(best)
        self.best = best

    def _recount(self, best: Best) -> None:
        chosen, by_block = best.contenders(self.world.team.sites), []
        for block in map(self.schedule.block, range(self.schedule.blocks)):
            rewards = np.empty(block.length)
            for part, objectives in self.world.batches(block.start, block.start + block.length):
                count = part.stop - part.start
                rewards[part] = objectives.values(np.arange(count), chosen.repeat(count, axis=0))
            self.ledger.fill_best(block.start, rewards)
            by_block.append(float(rewards.sum()))
        self.records.fill_best(by_block)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Hold back Ctrl-C, so that the totals and the files agree."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if callable(signal.getsignal(n))]
    handlers = [signal.signal(n, lambda number, _: caught.append(number)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
