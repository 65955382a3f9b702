"""`reward-only`: the slot learner for a world that tells the team only what its play earned.

It needs no probes and no messages. In *plain* mode it plays a sample of a Kalman filter's posterior, which
observes the reward as a site's value plus a level. The weights of *boosted* mode learn in a few rounds in
which, by shared random numbers, the whole team plays a thinned set. A `Guard` chooses the mode.
"""

import math
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule, power
from ...protocol.model.team import Team
from ..learner import Seat
from ..maths.kalman import Kalman, Model, Walk
from ..maths.sampling import as_set, boost_level, draw, improved, topped_up
from ..maths.scale import RobustScore
from .guard import Boosted, exploration_rate
from .slots import SlotLearner

_MODELS = (
    Model(site=Walk(prior=0.1, drift=1e-9), level=Walk(prior=100.0, drift=2e-5)),
    Model(site=Walk(prior=0.3, drift=3e-4), level=Walk(prior=100.0, drift=2e-4)),
)
_JUMPS = Model(site=Walk(prior=0.3, drift=3e-4), level=Walk(prior=100.0, drift=2e-2))
"""A model that explains a jump in the rewards by the common level, and not by any site.

In blocks of over 2 rounds it would explain away real gains too.
"""
_MOST_FULL = 64
"""With more sites than this, the filter keeps only variances."""
_EXPLORATION, _THINNING = 0.15, 0.1
"""An agent's chance of trying a uniformly random site, and the team's chance of playing a thinned set, both
as multiples of the exploration rate."""
_SURPRISE = 1.5
"""A reward is a surprise if it is this many standard deviations of the noise above the recent rewards."""
_LOWEST_LEVEL = 0.2
"""The lowest chance z of keeping a slot in a thinned round.

An estimate has weight 1 / z, so this bounds its variance.
"""


class Plan(NamedTuple):
    """The random choices behind a block's plays, kept for `learn`."""

    sites: Ints
    """Each slot's site in the rounds that are neither trials nor thinned."""
    trials: Bools
    thinned: Bools
    draws: Ints
    """Each slot's boosted draw; empty if the block needs none."""
    levels: Floats
    """For each thinned round, the chance z of keeping a slot."""
    kept: Bools
    """(thinned round, slot): whether the slot's draw was played."""


class RewardOnly(SlotLearner):
    """Learns from the team's reward alone, with no probes and no messages."""

    saved_attributes = ("plain", "boosted", "guard", "picks", "usage", "score", "promising")

    def __init__(self, seat: Seat) -> None:
        shape = seat.budget, seat.sites
        models = (*_MODELS, _JUMPS) if seat.schedule.block_length <= 2 else _MODELS
        super().__init__(seat)
        self.plain = Kalman(*shape, models, full=seat.sites <= _MOST_FULL)
        self.boosted = Boosted(*shape, rate=10.0, share=0.1)
        self.score = RobustScore(least_limit=3.0)
        self.promising = np.empty(0, int)
        """The sites sampled in the last block, if they earned surprisingly much. They are played again."""

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        return Schedule(horizon, block_length(team, horizon))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        covariances = 24 * (seat.sites + 1) ** 2 if seat.sites <= _MOST_FULL else 0
        return seat.budget * (130 * seat.sites + covariances) + 2 * seat.schedule.block_length * seat.sites

    def act(self, block: Block, views: Floats) -> Move:
        seat, rng, leads = self.seat, self.seat.rng(block), self.guard.boosted_leads
        uniforms = seat.shared_rng(block).random((3, block.length))
        trials = uniforms[0] < self.guard.trial_chance(block)
        thinned = uniforms[1] < _THINNING * exploration_rate(block)
        sites = self.promising if len(self.promising) else improved(self.picks, self.sample(block, rng))
        other = sites
        draws = np.empty(0, int)
        if leads or (trials | thinned).any():
            draws = draw(self.boosted.hedge.weights, rng.random(seat.budget))
            boosted = topped_up(draws, self.picks)
            sites, other = (boosted, other) if leads else (sites, boosted)
        plays = np.where(trials[:, None], as_set(other, seat.sites), as_set(sites, seat.sites))
        levels = np.array([boost_level(uniform, _LOWEST_LEVEL) for uniform in uniforms[2, thinned]])
        kept = rng.random((len(levels), seat.budget)) < levels[:, None]
        for round_, own in zip(thinned.nonzero()[0], kept, strict=True):
            plays[round_] = as_set(draws[own], seat.sites)
        return Move(plays, memo=Plan(sites, trials, thinned, draws, levels, kept))

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        plan: Plan = move.memo
        held, whole = plan.sites if self.guard.boosted_leads else self.picks, ~plan.thinned
        self.guard.learn(block, plan.trials[whole], rewards[whole])
        self.promising = np.empty(0, int)
        if len(leading := rewards[whole & ~plan.trials]):
            if self.observe(plan.sites, leading, block.length) and (plan.sites != held).any():
                self.promising = plan.sites
        if len(plan.levels):
            advantages = self.boosted.advantages(plan.levels, rewards[plan.thinned])
            slots = np.arange(self.seat.budget)
            totals = (plan.kept * (advantages / plan.levels)[:, None]).sum(axis=0)
            self.boosted.update(slots, plan.draws, totals / self.boosted.hedge.weights[slots, plan.draws])
        self.settle(block, held)

    def settle(self, block: Block, held: Ints) -> None:
        """End a block: record the use of the `held` sites, and move each slot to its best site."""
        self.note_usage(block, held)
        self.picks = improved(self.picks, self.plain.values)

    def observe(self, sites: Ints, rewards: Floats, rounds: int) -> bool:
        """Tell the filter what `sites` earned over `rounds` rounds. Returns whether it was a surprise."""
        mean = float(self.score.update(rewards).sum()) / len(rewards)
        if not self.score.scale.count:
            return False
        self.plain.predict(rounds)
        for slot, site in enumerate(sites.tolist()):
            self.plain.observe_value(slot, site, mean, len(rewards))
        return mean > _SURPRISE * math.sqrt(self.plain.noise / len(rewards))

    def sample(self, block: Block, rng: np.random.Generator) -> Floats:
        """(slot, site): a sample of each slot's posterior.

        Now and then a random entry is made infinite, so that its site is tried.
        """
        seat = self.seat
        scores = rng.standard_normal((seat.budget, seat.sites))
        scores *= self.plain.deviations(np.arange(seat.budget), self.picks)
        scores *= temperature(rounds_ahead(block, seat.schedule.horizon), seat.sites)
        scores += self.plain.values
        if rng.random() < _EXPLORATION * exploration_rate(block):
            scores[rng.integers(seat.budget), rng.integers(seat.sites)] = np.inf
        return scores


def rounds_ahead(block: Block, horizon: int) -> int:
    """The rounds left, T - t. With no horizon, assume as many as have been played, plus 1,000."""
    return horizon - block.start if horizon else block.start + 1000


def temperature(ahead: int, sites: int) -> float:
    """The factor on the posterior sample's spread: 0.3 (ahead / 1,000)^0.6 (12 / n)^0.2, and at most 0.55.

    Exploring pays only in the rounds ahead. The more sites, the likelier that some site is sampled high.
    """
    return min(0.3 * (ahead / 1000) ** 0.6 * (12 / sites) ** 0.2, 0.55)


def block_length(team: Team, rounds: int) -> int:
    """Rounds in a block: T / 1,000, from 1 to T^(1/3) / 4.

    A block tries one sample, so short ones learn faster. A large Σ slots × sites makes a block costly, and
    stretches it up to T^(1/3) / 2.
    """
    entries = sum(picks * size for picks, size in zip(team.picks, team.sizes, strict=True))
    root = power(rounds, 1 / 3)
    return max(1, min(round(rounds / 1000), root // 4), min(entries // 100_000, root // 2))
