"""Judging one block, with no I/O: all agents' commits in, their answers out."""

from collections.abc import Callable

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.errors import RunError
from ..protocol.feedback.kind import Questions
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.schedule import Block, Schedule
from ..protocol.wire.messages import Commit
from ..scenarios.world import BaseWorld
from .metrics.block_result import TRAFFIC, BlockResult
from .metrics.consensus_error import consensus_error

_NONE = np.empty(0, int)


class Referee:
    def __init__(
        self, world: BaseWorld, schedule: Schedule, best: Bools | None, watch: Callable[[], None]
    ) -> None:
        """`best` has any known contenders for the best fixed set. `watch` is called between batches."""
        self.world, self.team, self.best, self.watch = world, world.team, best, watch
        self.feedback = feedback_of(schedule)(self.team, schedule)
        self.played = np.zeros(self.team.sites, bool)
        """The sites that have been played so far."""

    def judge(self, block: Block, commits: list[Commit]) -> BlockResult:
        feedback, allows = self.feedback, self.world.constraint.allows
        self._check(block, commits, lambda seat, commit: self._malformation(block, seat, commit))
        plays = np.concatenate([commit.plays for commit in commits], axis=1)
        self.played |= plays.any(axis=0)
        self._check(block, commits, lambda seat, commit: feedback.refusal(block, seat, commit, self.played))

        self.world.observe(block.start, plays)
        questions = feedback.questions(commits)
        rewards, best_rewards, random_rewards, values = self._evaluate(block, plays, questions)
        feasible = allows(plays)
        rewards[~feasible] = 0.0
        probes = questions if feedback.counts_probes else Questions(_NONE, _NONE, plays[:0], _NONE)
        return BlockResult(
            block=block,
            plays=plays,
            feasible=feasible,
            rewards=rewards,
            best_rewards=best_rewards,
            random_rewards=random_rewards,
            probe_seats=probes.seats,
            probe_rounds=probes.rounds,
            probes=probes.points,
            violations=~allows(probes.points),
            values=values,
            told_rewards=rewards if feedback.tells_reward else rewards[:0],
            told_values=feedback.answers(commits, values),
            consensus_error=consensus_error(self.team, [commit.view for commit in commits]),
            counts={key: sum(commit.counts.get(key, 0) for commit in commits) for key in TRAFFIC},
            preference=np.concatenate([commit.preference for commit in commits]),
        )

    def _evaluate(self, block: Block, plays: Bools, questions: Questions) -> tuple[Floats, ...]:
        """The rewards of the plays, of the contenders and of random play, and the questions' values."""
        rewards, random_rewards = np.empty((2, block.length))
        contenders = 1 if self.best is None else len(self.best)
        best_rewards = np.full(block.length * contenders, np.nan)
        values = np.empty(len(questions.rounds))
        by_round = np.argsort(questions.rounds, kind="stable")
        firsts = np.searchsorted(questions.rounds[by_round], np.arange(block.length + 1))
        for part, objectives in self.world.batches(block.start, block.start + block.length):
            count, now = part.stop - part.start, by_round[firsts[part.start] : firsts[part.stop]]
            every = np.arange(count)
            asked = questions.some(now, part.start)
            wanted: list[tuple[Ints, Bools, Floats, slice | Ints]] = [(every, plays[part], rewards, part)]
            if self.best is not None:
                place = slice(part.start * contenders, part.stop * contenders)
                wanted.append((every.repeat(contenders), np.tile(self.best, (count, 1)), best_rewards, place))
            if self.feedback.asks_values:
                wanted.append((asked.rounds, asked.points, values, now))
            else:
                rows = self.feedback.evaluate(objectives, asked)
                values = values if part.start else np.empty((len(values), *rows.shape[1:]))
                values[now] = rows
            # One call for all, because they share the costly part: the rounds' distances.
            found = objectives.values(
                np.concatenate([w[0] for w in wanted]), np.concatenate([w[1] for w in wanted])
            )
            for _, sets, target, place in wanted:
                target[place], found = found[: len(sets)], found[len(sets) :]
            random_rewards[part] = objectives.random_values()
            self.watch()
        return rewards, best_rewards.reshape(-1, contenders), random_rewards, values

    def _check(
        self, block: Block, commits: list[Commit], fault_of: Callable[[int, Commit], str | None]
    ) -> None:
        for seat, commit in enumerate(commits):
            if fault := fault_of(seat, commit):
                name = self.team.names[seat]
                raise RunError(f"agent {name} was refused in block {block.number + 1}: {fault}")

    def _malformation(self, block: Block, seat: int, commit: Commit) -> str | None:
        """What is wrong with a commit under any kind of feedback."""
        plays, rounds, span = commit.plays, commit.query_rounds, self.feedback.spans[seat]
        own, sites = span.stop - span.start, self.team.sites
        if plays.shape != (block.length, own) or plays.dtype != bool:
            return f"its plays have shape {plays.shape}, not (rounds, own sites) = {(block.length, own)}"
        if rounds.ndim != 1 or rounds.dtype != np.int32:
            return "its probes need one round each"
        if len(rounds) and (rounds.min() < 0 or rounds.max() >= block.length):
            return "it probed a round outside the block"
        if commit.view.shape != (0,) and not (
            commit.view.shape == (sites,) and np.abs(commit.view).max() < 1e9
        ):
            return f"its view is not {sites} finite numbers"
        if commit.preference.shape != (own,):
            return f"its preference has shape {commit.preference.shape}, not ({own},)"
        if not all(type(count) is int and 0 <= count < 2**48 for count in commit.counts.values()):
            return "its message counts are not whole numbers"
        return None
