"""The block loop: gather commits, judge them, answer, record, and now and then take a checkpoint."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..protocol.arrays import keep_freed_memory
from ..protocol.logs import Progress, printable
from ..protocol.model.schedule import Block, Schedule
from ..protocol.model.site_lists import SiteLists
from ..protocol.wire.codec import pack, unpack
from ..protocol.wire.messages import Commit
from ..rundir.streams import drop_checkpoint
from ..scenarios.problem import Problem
from .channel.shared_channel import SharedChannel
from .engine import AgentLost, Engine
from .gains import GainsOracle
from .interrupts import undisturbed
from .metrics.advice import below_random_warning
from .metrics.block_result import BlockResult
from .metrics.recorder import Recorder
from .metrics.summary import summarise
from .metrics.totals import Totals
from .metrics.traffic import Traffic
from .offline.best import Best, best_fixed_set
from .referee import Referee
from .scorekeeper import Scorekeeper

_LEAST_CHECKPOINT_GAP = 1.0
"""The fewest seconds between checkpoints."""
_CHECKPOINT_SHARE = 0.015
"""The most of the coordinator's time that checkpoints take. The agents spend about as much again."""


class Coordinator:
    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        recorder: Recorder,
        progress: Progress,
        log: Callable[[str], None],
        best: Best | None,
    ) -> None:
        self.problem, self.world, self.schedule = problem, problem.world, schedule
        self.recorder, self.progress, self.log, self.best = recorder, progress, log, best
        self.streams = recorder.streams
        self.totals = Totals(schedule.horizon, self.world.team.sites, len(self.world.metric_names))
        on_the_air = problem.network.faults.shared and schedule.sends_messages
        self.channel = SharedChannel(problem, schedule) if on_the_air else None
        self.channel_state = self.channel and self.channel.state()
        """The channel's state at the start of the block whose commits bring the agents' states."""
        self.traffic = Traffic(problem, self.channel)
        self.scorekeeper: Scorekeeper | None = None
        self.next_checkpoint = 0.0
        self.checkpoint_costs: list[float] = []

    def summary(self) -> dict[str, Any]:
        return summarise(self.problem, self.schedule, self.totals, self.best, self.traffic)

    def run(self, engine: Engine, checkpoints: bool) -> None:
        """Play to the horizon, from the directory's checkpoint if it has one.

        Whatever ends the run, a summary is written.
        """
        keep_freed_memory()
        origin = pack(self._checkpoint([b""] * len(self.schedule.seats(self.world.team))))
        try:
            while not self._attempt(engine, origin, checkpoints):
                pass
            self._settle_best()
            below = below_random_warning(self.problem, self.schedule, self.totals, self._missed_plays())
            self.totals.warnings.update(below)
        except BaseException as failure:
            # Even with every round counted, the last rows may be missing from the files.
            ending = {"status": "interrupted", "error": printable(str(failure)) or "interrupted"}
            if self.scorekeeper:
                with contextlib.suppress(Exception):
                    self.scorekeeper.catch_up()
            # Until the checkpoint is restored, the summary on disk knows more than the totals.
            if self.streams.positions:
                with undisturbed(), contextlib.suppress(OSError):
                    self.recorder.sum_up(self.summary() | ending, self.totals)
            raise
        finally:
            self.streams.close()
        with undisturbed():
            self.traffic.write(self.recorder.folder)
            self.recorder.sum_up(self.summary(), self.totals)
            drop_checkpoint(self.recorder.folder)
        if costs := self.checkpoint_costs:
            self.log(f"{len(costs)} checkpoints took {sum(costs):.3f} s")

    def _attempt(self, engine: Engine, origin: bytes, checkpoints: bool) -> bool:
        """Play to the horizon from the last checkpoint, or else from `origin`. False if an agent was lost."""
        self.scorekeeper = None
        checkpoint = self.streams.load_checkpoint(self.log) or unpack(origin)
        with undisturbed():
            self._restore(checkpoint)
        if self.totals.blocks:
            self.world.check_unchanged(*self.totals.so_far())
        with undisturbed():
            self.streams.rewind(checkpoint)
            self.best = self.best or (checkpoint["best"] and Best(*checkpoint["best"]))
        if checkpoints:
            self.recorder.sum_up(self.summary(), self.totals)
        if not self.best and not self.world.adaptive:
            self.best = self._find_best()
        contenders = self.best.contenders(self.world.team.sites) if self.best and self.best.sites else None
        referee = Referee(self.world, self.schedule, contenders, engine.watch, engine.crews)
        engine.oracle = GainsOracle(self.schedule, referee)
        engine.channel = self.channel.carry if self.channel else None
        referee.played |= self.totals.played > 0
        referee.blocks, referee.last_play = self.totals.blocks, self.totals.last_play
        self.scorekeeper = scorekeeper = Scorekeeper(referee, self.totals, self.recorder, self.channel)
        try:
            self.progress("Waiting for the agents", 0, 0)
            engine.start(self.totals.blocks, checkpoint["agents"])
            self.next_checkpoint = time.monotonic() + _LEAST_CHECKPOINT_GAP if checkpoints else np.inf
            for number in range(self.totals.blocks, self.schedule.blocks):
                self._play_block(number, engine, referee, scorekeeper)
            scorekeeper.catch_up()
        except AgentLost:
            return False
        return True

    def _play_block(self, number: int, engine: Engine, referee: Referee, scorekeeper: Scorekeeper) -> None:
        """Gather a block's commits, save a checkpoint if they bring states, judge them, and answer."""
        block = self.schedule.block(number)
        self.progress("Playing", block.start, self.schedule.horizon)
        self.world.prepare(block.start, block.start + block.length)
        self.recorder.prepare(block)
        if self.channel:
            self.channel.open(block)
        commits = engine.gather(number)
        if all(_has_states(commit, len(crew)) for commit, crew in zip(commits, engine.crews, strict=True)):
            scorekeeper.catch_up()
            self._save(commits)
        self.totals.warnings.update(printable(commit.warning[:500]) for commit in commits if commit.warning)
        result = self._judge(block, commits, engine, referee)
        if number + 1 == self.schedule.blocks:
            self.traffic.take(commits)
        else:
            due = time.monotonic() > self.next_checkpoint
            if due and self.channel:
                self.channel_state = self.channel.state()
            nearby = self.problem.network.nearby(self.world, self.schedule, number + 1)
            observations = self.world.observations(number + 1) if self.schedule.nodes else None
            engine.answer(result.answers(engine.epoch, due, nearby, observations))
        scorekeeper.add(result)

    def _judge(self, block: Block, commits: list[Commit], engine: Engine, referee: Referee) -> BlockResult:
        result = referee.judge(block, commits)
        if self.channel:
            result.counts["bytes"] = self.channel.block_bytes()
        return result

    def _missed_plays(self) -> int:
        return self.totals.counts["silent_rounds"]

    def _checkpoint(self, states: list[bytes]) -> dict[str, Any]:
        return {
            "totals": self.totals.state(),
            "world": self.world.state(),
            "channel": self.channel_state,
            "best": self.best,
            "agents": states,
        }

    def _restore(self, checkpoint: dict[str, Any]) -> None:
        self.totals.restore(checkpoint["totals"])
        self.world.restore(checkpoint["world"])
        if self.channel:
            self.channel.restore(checkpoint["channel"])

    def _save(self, commits: list[Commit]) -> None:
        began = time.monotonic()
        states = [state for commit in commits for state in commit.states]
        self.streams.save_checkpoint(self._checkpoint(states))
        self.recorder.sum_up(self.summary(), self.totals)
        cost = time.monotonic() - began
        self.checkpoint_costs.append(cost)
        self.next_checkpoint = began + max(_LEAST_CHECKPOINT_GAP, cost / _CHECKPOINT_SHARE)

    def _find_best(self) -> Best:
        self.progress("Finding the best fixed set", 0, 0)
        return best_fixed_set(self.world, self.problem.settings.method, self.problem.settings.time_limit)

    def _settle_best(self) -> None:
        """Decide on the best fixed set once the run is over.

        If it was sought before the run, its near ties have now been totalled. In an adaptive world it is
        sought only now, when the rounds are known.
        """
        if self.best:
            best = self.best.settle(self.totals.contenders)
        elif (best := self._find_best()).near_ties:
            best = best.settle(self.world.mean_values(best.contenders(self.world.team.sites)))
        if best.sites and (not self.best or best.sites != self.best.sites):
            self.best = None  # an interrupt must not leave half of its rewards counted as whole
            self._recount(best)
        self.best = best

    def _recount(self, best: Best) -> None:
        """Value this set in every round, and write that into the totals and the files as the best reward."""
        chosen, by_block = SiteLists.of_rows(best.contenders(self.world.team.sites)), []
        for block in map(self.schedule.block, range(self.schedule.blocks)):
            rewards = np.empty(block.length)
            for part, objectives in self.world.batches(block.start, block.start + block.length):
                count = part.stop - part.start
                rewards[part] = objectives.values(np.arange(count), chosen[np.zeros(count, int)])
            self.totals.fill_best(block.start, rewards)
            by_block.append(float(rewards.sum()))
        self.recorder.fill_best(by_block)


def _has_states(commit: Commit, seats: int) -> bool:
    return len(commit.states) == seats and all(type(state) is bytes for state in commit.states)
