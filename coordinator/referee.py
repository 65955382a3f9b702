"""Judging blocks, with no I/O: all crews' commits in, their answers and the scores out.

`judge` does what the agents wait for. Where they are not told the reward and the world allows it, `score`
works the rewards out later, for many blocks in the same few calls.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.errors import LearnerError
from ..protocol.feedback.kind import ObjectiveCalls, Refusal
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.schedule import Block, Schedule
from ..protocol.model.site_lists import SiteLists
from ..protocol.model.team import Team
from ..protocol.wire.messages import Commit
from ..scenarios.world import BaseWorld, Rounds
from .commits import CommitJoiner, TeamCommit
from .metrics.block_result import BlockResult, ScoredBlocks, Scores

_NONE, _NO_VALUES = np.empty(0, int), np.empty(0)


class Referee:
    def __init__(
        self,
        world: BaseWorld,
        schedule: Schedule,
        best: Bools | None,
        watch: Callable[[], None],
        crews: list[range] | None = None,
    ) -> None:
        """`best` has any known candidates for the best fixed set. `watch` is called between batches.

        `crews` has the range of seats that each commit covers. By default one commit covers all.
        """
        self.world, self.team, self.watch = world, world.team, watch
        self.best = None if best is None else SiteLists.of_rows(best)
        self.feedback = feedback_of(schedule)(self.team, schedule)
        self.crews = crews or [range(len(schedule.seats(self.team)))]
        self.joiner = CommitJoiner(self.team, schedule, self.crews, self.feedback.entry)
        self.no_calls = ObjectiveCalls(_NONE, _NONE, SiteLists(_NONE, _NONE, self.team.sites), _NONE)
        short = schedule.block_length <= world.batch
        self.scores_later = world.may_be_scored_later and short and not self.feedback.tells_reward
        self.played, self.last_play = np.zeros((2, self.team.sites), bool)
        """The sites that have been played so far, and in the last round."""
        self.blocks = 0
        """How many blocks have been judged."""
        self.asked: tuple[Any, ObjectiveCalls] = (None, self.no_calls)
        """The last block's plays and queries, and the objective calls that they came to."""
        self.keeps_latest = schedule.nodes
        self.latest: Rounds[Any] | None = None
        """The objective of the latest round, which is kept for the nodes' calls of `gains`."""

    def objective_of(self, round_: int) -> Rounds[Any]:
        """The objective of a single round, which is usually the one that was judged last."""
        if not (self.latest and (self.latest.start, self.latest.stop) == (round_, round_ + 1)):
            self.latest = self.world.reveal(round_, round_ + 1)
        return self.latest

    def judge(self, block: Block, commits: list[Commit]) -> BlockResult:
        """Check a block's commits, show its plays to the world, and work out what the agents are told."""
        feedback = self.feedback
        try:
            commit = self.joiner.join(block, commits)
            questions, plays = self._questions(block, commit), commit.plays
        except Refusal as refusal:
            name = self.team.names[refusal.seat]
            raise LearnerError(f"agent {name} was refused in block {block.number + 1}: {refusal}") from None

        self.world.observe(block.start, plays)
        if self.scores_later:
            scores, values = None, self._gains(block, questions)
        else:
            scores, values = self._evaluate(block.start, plays, questions)
        self.blocks, self.last_play = block.number + 1, plays[-1]
        return BlockResult(
            block=block,
            plays=plays,
            scores=scores,
            probes=questions if feedback.counts_probes else self.no_calls,
            values=values,
            told_rewards=scores.rewards if scores and feedback.tells_reward else _NO_VALUES,
            told_values=self._by_crew(*feedback.answers(questions, values, plays)),
            consensus_error=_consensus_error(self.team, commit.views),
            counts=commit.counts,
            review=self.world.review(block.start, block.start + block.length),
            traces=[one.trace for one in commits if one.trace],
            preference=commit.preference,
        )

    def score(self, results: Sequence[BlockResult]) -> ScoredBlocks:
        """The rewards and violations of consecutive blocks of one length, which have been judged."""
        plays = np.concatenate([result.plays for result in results])
        if self.scores_later:
            scores, _ = self._evaluate(results[0].block.start, plays, self.no_calls)
        else:
            scores = Scores.joined([result.scores for result in results if result.scores])
        probes = SiteLists.joined([result.probes.points for result in results])
        allowed = [scores.feasible[:0], *map(self.world.constraint.allows, probes.rows_in_parts())]
        return ScoredBlocks(results, plays, scores, ~np.concatenate(allowed))

    def _questions(self, block: Block, commit: TeamCommit) -> ObjectiveCalls:
        """Check the agents' queries, and turn them into calls of the objective.

        The last block's calls are used again if nothing has changed, as is usual for a settled team under
        local feedback.
        """
        plays, queries = commit.plays, commit.queries
        key = self.feedback.local and [array.tobytes() for array in (plays, *queries)]
        if not key or key != self.asked[0]:
            self.played |= plays.any(axis=0)
            self.feedback.check(block, queries, plays, self.played)
            self.asked = key, self.feedback.questions(queries, plays)
        return self.asked[1]

    def _by_crew(self, told: Floats, seats: Ints) -> dict[range, Floats]:
        """Split the answers among the crews. `seats` has the seat that each is for, in rising order."""
        ends = pairwise([*seats.searchsorted([crew.start for crew in self.crews]).tolist(), len(told)])
        return {crew: told[start:stop] for crew, (start, stop) in zip(self.crews, ends, strict=True)}

    def _gains(self, block: Block, questions: ObjectiveCalls) -> Floats:
        """The values of a block's objective calls, under local feedback."""
        if self.feedback.asks_values:  # nodes ask nothing at the end of a round
            return _NO_VALUES
        return self.feedback.evaluate(self.world.reveal(block.start, block.start + block.length), questions)

    def _evaluate(self, start: int, plays: Bools, questions: ObjectiveCalls) -> tuple[Scores, Floats]:
        """The scores of the rounds from `start` on, and the values of the objective calls.

        The world reveals the rounds in batches. In each, the plays, the contenders for the best set and the
        calls are valued together, because they share the costly part, such as the rounds' distances.
        """
        length, contenders = len(plays), 1 if self.best is None else len(self.best)
        rewards, random_rewards = np.empty((2, length))
        best_rewards, values = np.full(length * contenders, np.nan), np.empty(len(questions.rounds))
        for part, objectives in self.world.batches(start, start + length):
            count, now, asked = part.stop - part.start, slice(None), questions
            if length > 1:
                now = np.flatnonzero((questions.rounds >= part.start) & (questions.rounds < part.stop))
                now = now[questions.rounds[now].argsort(kind="stable")]
                asked = questions.some(now, part.start)
            # Each item is some rounds, a set for each, and the array and the place that their values go to.
            wanted: list[tuple[Ints, SiteLists, Floats, slice | Ints]] = [
                (np.arange(count), SiteLists.of_rows(plays[part]), rewards, part)
            ]
            if self.best is not None:
                rounds, which = np.divmod(np.arange(count * contenders), contenders)
                place = slice(part.start * contenders, part.stop * contenders)
                wanted.append((rounds, self.best[which], best_rewards, place))
            if self.feedback.asks_values:
                wanted.append((asked.rounds, asked.points, values, now))
            elif questions is not self.no_calls:
                rows = self.feedback.evaluate(objectives, asked)
                values = values if part.start else np.empty((len(values), *rows.shape[1:]))
                values[now] = rows
            found = objectives.values(
                np.concatenate([w[0] for w in wanted]), SiteLists.joined([w[1] for w in wanted])
            )
            for _, sets, target, place in wanted:
                target[place], found = found[: len(sets)], found[len(sets) :]
            random_rewards[part] = objectives.random_values()
            if self.keeps_latest and not self.scores_later:
                self.latest = objectives
            self.watch()
        feasible = self.world.constraint.allows(plays)
        rewards[~feasible] = 0.0
        return Scores(feasible, rewards, best_rewards.reshape(-1, contenders), random_rewards), values


def _consensus_error(team: Team, views: Floats) -> float:
    """How far apart the agents' views are, or 0 if some agent holds none.

    This is the paper's J: Σ_j Σ_i ‖[x_i]_j - [x_j]_j‖ / ((I - 1) N).
    """
    if len(views) < max(2, team.agents):
        return 0.0
    held = views.astype(float)
    held -= held[team.owners, np.arange(team.sites)]
    norms = np.sqrt(np.add.reduceat(np.square(held, out=held), team.offsets[:-1], axis=1))
    return float(norms.sum()) / ((len(views) - 1) * team.sites)
