"""A whole team of `reward-only` learners with no horizon, whose rounds may be answered in any order."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Bools
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule
from ...protocol.model.seeds import Role, stream
from ...protocol.model.team import Team
from ..algorithms.reward_only import Plan, RewardOnly, block_length
from ..learner import Seat
from ..maths.sampling import as_set, improved, refilled
from .seating import Change, Names, SiteIndex, seated

_NO_HORIZON, _NOTHING = Schedule(0, 1), np.empty(0)
_HEAD_START = 0.5
"""The head start of a site that a simulated run recommends, in units of the rewards' scale."""


class TeamRound(NamedTuple):
    """One round, with each agent's sites by name so that it survives a change of sites.

    Saved teams hold these.
    """

    block: int
    start: int
    play: tuple[Names, ...]
    sites: tuple[Names, ...] = ()
    """This field and those below are the round's part of each learner's `Plan`.

    They are empty if the play was not planned.
    """
    draws: tuple[Names, ...] = ()
    kept: tuple[tuple[bool, ...], ...] = ()
    level: float = 0.0
    """The chance z of keeping a slot if the round is thinned, and otherwise 0."""
    trial: bool = False
    boosted_leads: bool = False


class TeamLearning:
    """Plans rounds in blocks, which grow with the rounds played.

    A block's rewards are learnt together at its end, and a reward that comes later is learnt alone.
    """

    def __init__(self, sites: Mapping[str, Names], budgets: tuple[int, ...], seed: int) -> None:
        self.budgets, self.seed = budgets, seed
        self._seat(sites)
        self.block = -1
        self.drawn = 0
        """How many rounds have been drawn in all."""
        self.upcoming: deque[TeamRound] = deque()
        self.told: list[tuple[TeamRound, float]] = []
        """The current block's answered rounds and their rewards, to be learnt when the block ends."""

    def draw(self, closed: Set[str]) -> TeamRound:
        if not self.upcoming:
            self._end_block()
            self.plan_block(self.block + 1, self.drawn)
        self.drawn += 1
        planned = self.upcoming.popleft()
        return planned if all(map(closed.isdisjoint, planned.play)) else self._around(planned, closed)

    def learn(self, round_: TeamRound, reward: float) -> None:
        if round_.block == self.block and self._as_planned(round_):
            self.told.append((round_, reward))
        elif self._as_planned(round_):
            self._learn([(round_, reward)])
        elif not (round_.trial or round_.level):
            self.replay({site for own in round_.play for site in own}, reward)
        if not self.upcoming:
            self._end_block()

    def replay(self, play: Collection[str], reward: float) -> bool:
        """Learn from any play, in each agent that had its full budget in it. False if none had."""
        used, block = False, Block(self.block, self.drawn, 1, 0)
        for index, learner in zip(self.indexes, self.learners, strict=True):
            if (chosen := index.among(play)).sum() == learner.seat.budget:
                learner.observe(seated(chosen, learner.picks), np.array([reward]), 1)
                learner.settle(block, learner.picks)
                used = True
        return used

    def prefer(self, sites: Set[str]) -> None:
        """Give these sites a head start, which rewards can overturn."""
        for index, learner in zip(self.indexes, self.learners, strict=True):
            learner.picks = seated(chosen := index.among(sites), learner.picks)
            learner.plain.favour(chosen[learner.picks].nonzero()[0], learner.picks, _HEAD_START)

    def start_from_best(self) -> None:
        """After a warm start: play and recommend what has been learnt, from the next round on."""
        self._end_block()
        for learner in self.learners:
            learner.usage = as_set(learner.picks, learner.seat.sites).astype(float)
            learner.promising = np.empty(0, int)

    def change_sites(self, sites: Mapping[str, Names]) -> None:
        self._end_block()
        before = list(zip(self.indexes, self.learners, strict=True))
        self._seat(sites)
        for (was, old), index, new in zip(before, self.indexes, self.learners, strict=True):
            _inherit(new, old, Change(was, index, old.picks, new.seat.budget))

    def preference(self) -> list[Names]:
        pairs = zip(self.indexes, self.learners, strict=True)
        return [index.named(learner.preference().nonzero()[0]) for index, learner in pairs]

    def plan_block(self, number: int, start: int) -> None:
        self.block, block = number, Block(number, start, block_length(self.team, start), 0)
        moves = [learner.act(block, _NOTHING) for learner in self.learners]
        plans: list[Plan] = [move.memo for move in moves]
        sites, draws = self._named(plan.sites for plan in plans), self._named(plan.draws for plan in plans)
        shared, leads = plans[0], self.learners[0].guard.boosted_leads
        for n in range(block.length):
            play = self._named(move.plays[n].nonzero()[0] for move in moves)
            round_ = TeamRound(number, start, play, sites, trial=bool(shared.trials[n]), boosted_leads=leads)
            if shared.thinned[n]:
                row = shared.thinned[:n].sum()
                kept = tuple(tuple(plan.kept[row].tolist()) for plan in plans)
                round_ = round_._replace(draws=draws, kept=kept, level=shared.levels.item(row))
            self.upcoming.append(round_)

    def state(self) -> dict[str, Any]:
        rounds = {"block": self.block, "drawn": self.drawn, "upcoming": list(self.upcoming)}
        return rounds | {"told": list(self.told), "learners": [learner.state() for learner in self.learners]}

    def restore(self, state: dict[str, Any]) -> None:
        self.block, self.drawn = state["block"], state["drawn"]
        self.upcoming = deque(map(TeamRound._make, state["upcoming"]))
        self.told = [(TeamRound._make(round_), reward) for round_, reward in state["told"]]
        for learner, saved in zip(self.learners, state["learners"], strict=True):
            learner.restore(saved)

    def _seat(self, sites: Mapping[str, Names]) -> None:
        self.indexes = [SiteIndex(own) for own in sites.values()]
        self.team = Team(tuple(sites), tuple(map(len, sites.values())), self.budgets)
        seats = (Seat(self.team, _NO_HORIZON, self.seed, own) for own in _NO_HORIZON.seats(self.team))
        self.learners = list(map(RewardOnly, seats))

    def _named(self, numbers: Iterable[Any]) -> tuple[Names, ...]:
        return tuple(map(SiteIndex.named, self.indexes, numbers))

    def _around(self, planned: TeamRound, closed: Set[str]) -> TeamRound:
        """Replace a round that uses closed sites by a plain one, where those agents sample open sites."""
        rng, plays = stream(self.seed, Role.SAMPLING, self.drawn), []
        usual = planned.sites or planned.play
        for index, learner, sites in zip(self.indexes, self.learners, usual, strict=True):
            picks, shut = index.numbers(sites), index.among(closed)
            if shut[picks].any():
                scores = learner.sample(Block(self.block, planned.start, 1, 0), rng)
                scores[:, shut] = -np.inf
                picks = refilled(improved(learner.picks, scores), scores, shut)
            plays.append(np.sort(picks[~shut[picks]]))
        return TeamRound(planned.block, planned.start, self._named(plays))

    def _as_planned(self, round_: TeamRound) -> bool:
        """Whether the round's plan is still valid: the slots and the guard's leading mode are the same, and
        its sites still exist."""
        return (
            tuple(map(len, round_.sites)) == self.team.picks
            and round_.boosted_leads == self.learners[0].guard.boosted_leads
            and all(
                site in index.places
                for part in (round_.sites, round_.draws)
                for index, own in zip(self.indexes, part, strict=False)
                for site in own
            )
        )

    def _end_block(self) -> None:
        told, self.told = self.told, []
        self.upcoming.clear()
        if told and self._as_planned(told[0][0]):
            self._learn(told)

    def _learn(self, told: list[tuple[TeamRound, float]]) -> None:
        """Teach the learners some rounds of one block, as if those had been all of it."""
        rounds, rewards = [round_ for round_, _ in told], np.array([reward for _, reward in told])
        first, thinned = rounds[0], [round_ for round_ in rounds if round_.level]
        trials, levels = np.array([r.trial for r in rounds]), np.array([r.level for r in rounds])
        block, is_thinned = Block(first.block, first.start, len(rounds), 0), levels > 0
        for n, (index, learner) in enumerate(zip(self.indexes, self.learners, strict=True)):
            sites = index.numbers(first.sites[n])
            draws = index.numbers(thinned[0].draws[n] if thinned else ())
            kept: Bools = np.array([round_.kept[n] for round_ in thinned], bool)
            plan = Plan(sites, trials, is_thinned, draws, levels[is_thinned], kept)
            learner.learn(block, Move(np.empty(0, bool), memo=plan), rewards, _NOTHING)


def _inherit(new: RewardOnly, old: RewardOnly, change: Change) -> None:
    """Copy all that `old` learnt about the remaining sites. A new site gets the uniform boosted weight."""
    new.plain.inherit(old.plain, change.slots, change.sites)
    new.boosted, new.guard, new.score = old.boosted, old.guard, old.score
    hedge, added = new.boosted.hedge, change.sites < 0
    weights = np.where(added, 1 / len(added), change.carried(hedge.weights, old.picks))
    hedge.weights, hedge.squares = weights / weights.sum(axis=1, keepdims=True), hedge.squares[change.slots]
    new.picks, new.usage = change.picks(new.plain.values), np.where(added, 0.0, old.usage[change.sites])
    new.usage[new.picks[change.held < 0]] = old.usage.max()
