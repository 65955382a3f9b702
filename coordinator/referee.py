"""Judging one block, with no I/O: all crews' commits in, their answers out."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..protocol.arrays import Bools, Floats, Ints
from ..protocol.errors import LearnerError
from ..protocol.feedback.kind import AgentRequests, ObjectiveCalls, Refusal
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.schedule import Block, Schedule
from ..protocol.model.site_lists import SiteLists
from ..protocol.wire.messages import Commit
from ..scenarios.world import BaseWorld, Rounds
from .metrics.block_result import TRAFFIC, BlockResult
from .metrics.consensus_error import consensus_error

_NONE = np.empty(0, int)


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
        self.feedback, seats = feedback_of(schedule)(self.team, schedule), schedule.seats(self.team)
        self.crews, offsets = crews or [range(len(seats))], self.team.offsets
        self.sizes = [offsets[seats[crew[-1]].stop] - offsets[seats[crew[0]].start] for crew in self.crews]
        """Each crew's number of sites."""
        self.played = np.zeros(self.team.sites, bool)
        """The sites that have been played so far."""
        self.keeps_latest = schedule.nodes
        self.latest: Rounds[Any] | None = None
        """The objectives of the last rounds that were judged."""

    def objective_of(self, round_: int) -> Rounds[Any]:
        """The objective of a single round, which is usually the one that was judged last."""
        if not (self.latest and (self.latest.start, self.latest.stop) == (round_, round_ + 1)):
            self.latest = self.world.reveal(round_, round_ + 1)
        return self.latest

    def judge(self, block: Block, commits: list[Commit]) -> BlockResult:
        feedback, allows = self.feedback, self.world.constraint.allows
        try:
            plays, queries, views = self._joined(block, commits)
            self.played |= plays.any(axis=0)
            feedback.check(block, queries, plays, self.played)
        except Refusal as refusal:
            name = self.team.names[refusal.seat]
            raise LearnerError(f"agent {name} was refused in block {block.number + 1}: {refusal}") from None

        self.world.observe(block.start, plays)
        questions = feedback.questions(queries, plays)
        rewards, best_rewards, random_rewards, values = self._evaluate(block, plays, questions)
        feasible = allows(plays)
        rewards[~feasible] = 0.0
        probes = questions
        if not feedback.counts_probes:
            probes = ObjectiveCalls(_NONE, _NONE, SiteLists(_NONE, _NONE, self.team.sites), _NONE)
        told, seats = feedback.answers(questions, values, plays)
        ends = pairwise([*seats.searchsorted([crew.start for crew in self.crews]).tolist(), len(told)])
        preference = np.concatenate([commit.preference for commit in commits])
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
            violations=~np.concatenate([feasible[:0], *map(allows, probes.points.rows_in_parts())]),
            values=values,
            told_rewards=rewards if feedback.tells_reward else rewards[:0],
            told_values={crew: told[slice(*own)] for crew, own in zip(self.crews, ends, strict=True)},
            consensus_error=consensus_error(self.team, views),
            counts={key: sum(commit.counts.get(key, 0) for commit in commits) for key in TRAFFIC},
            review=self.world.review(block.start, block.start + block.length),
            traces=[commit.trace for commit in commits if commit.trace],
            preference=preference if len(preference) == self.team.sites else preference[:0],
        )

    def _evaluate(self, block: Block, plays: Bools, questions: ObjectiveCalls) -> tuple[Floats, ...]:
        """The rewards of the plays, of the candidate best sets and of random play, and the values of the
        objective calls."""
        rewards, random_rewards = np.empty((2, block.length))
        contenders = 1 if self.best is None else len(self.best)
        best_rewards = np.full(block.length * contenders, np.nan)
        values = np.empty(len(questions.rounds))
        by_round = np.argsort(questions.rounds, kind="stable")
        firsts = np.searchsorted(questions.rounds[by_round], np.arange(block.length + 1))
        for part, objectives in self.world.batches(block.start, block.start + block.length):
            count, now = part.stop - part.start, by_round[firsts[part.start] : firsts[part.stop]]
            every = np.arange(count)
            asked = questions if block.length == 1 else questions.some(now, part.start)
            played = SiteLists.of_rows(plays[part])
            wanted: list[tuple[Ints, SiteLists, Floats, slice | Ints]] = [(every, played, rewards, part)]
            if self.best is not None:
                rounds, which = np.divmod(np.arange(count * contenders), contenders)
                place = slice(part.start * contenders, part.stop * contenders)
                wanted.append((rounds, self.best[which], best_rewards, place))
            if self.feedback.asks_values:
                wanted.append((asked.rounds, asked.points, values, now))
            else:
                rows = self.feedback.evaluate(objectives, asked)
                values = values if part.start else np.empty((len(values), *rows.shape[1:]))
                values[now] = rows
            # One call for all, because they share the costly part: the rounds' distances.
            found = objectives.values(
                np.concatenate([w[0] for w in wanted]), SiteLists.joined([w[1] for w in wanted])
            )
            for _, sets, target, place in wanted:
                target[place], found = found[: len(sets)], found[len(sets) :]
            random_rewards[part] = objectives.random_values()
            self.latest = objectives if self.keeps_latest else None
            self.watch()
        return rewards, best_rewards.reshape(-1, contenders), random_rewards, values

    def _joined(self, block: Block, commits: list[Commit]) -> tuple[Bools, AgentRequests, Floats]:
        """Check that the commits are well formed, and join them into the team's plays, requests and views."""
        for crew, sites, commit in zip(self.crews, self.sizes, commits, strict=True):
            if fault := self._malformation(block, commit, len(crew), sites):
                raise Refusal(crew.start, fault)
        seats, rounds, sizes = np.concatenate([commit.queries for commit in commits], axis=1).astype(int)
        counts = [commit.queries.shape[1] for commit in commits]
        firsts, stops = np.array([(crew.start, crew.stop) for crew in self.crews]).T.repeat(counts, axis=1)
        astray = (seats < firsts) | (seats >= stops) | (sizes < 0)
        astray[1:] |= (seats[1:] < seats[:-1]) & (firsts[1:] == firsts[:-1])
        if astray.any():
            raise Refusal(firsts[astray.argmax()], "its queries are not its own agents', in order")
        if (outside := (rounds < 0) | (rounds >= block.length)).any():
            raise Refusal(seats[outside.argmax()], "it probed a round outside the block")
        views = np.concatenate([commit.views for commit in commits]).reshape(-1, self.team.sites)
        if not (finite := np.abs(views).max(axis=1) < 1e9).all():
            held = [len(commit.views) // self.team.sites for commit in commits]
            owners = [seat for crew, count in zip(self.crews, held, strict=True) for seat in crew[:count]]
            raise Refusal(owners[finite.argmin()], f"its view is not {self.team.sites} finite numbers")
        entries = np.concatenate([commit.entries for commit in commits])
        return (
            np.concatenate([c.plays for c in commits], axis=1),
            AgentRequests(seats, rounds, sizes, entries),
            views,
        )

    def _malformation(self, block: Block, commit: Commit, seats: int, sites: int) -> str | None:
        """What is wrong with the form of a crew's commit, or None if nothing is."""
        plays, queries, entries, views = commit.plays, commit.queries, commit.entries, commit.views
        if plays.shape != (block.length, sites) or plays.dtype != bool:
            return f"its plays have shape {plays.shape}, not (rounds, own sites) = {(block.length, sites)}"
        if queries.ndim != 2 or len(queries) != 3 or queries.dtype != np.int32:
            return "its queries need a seat, a round and a size each"
        if entries.shape != (queries[2].sum(),) or entries.dtype != self.feedback.entry:
            return "its queries don't have the size or the type that they should"
        if views.ndim != 1 or len(views) % self.team.sites or len(views) > seats * self.team.sites:
            return f"its view is not {self.team.sites} finite numbers"
        if commit.preference.shape not in ((0,), (sites,)):
            return f"its preference has shape {commit.preference.shape}, not ({sites},)"
        if not all(type(count) is int and 0 <= count < 2**48 for count in commit.counts.values()):
            return "its message counts are not whole numbers"
        return None
