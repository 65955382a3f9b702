"""`feasible`: the paper's probe budget, with no infeasible play or probe.

Agents tell each other their sites once a block, so each knows nearly all of the play. A plain probe is that
play with one own site swapped; less the round's reward, its value is the difference of two sites' values.
A boosted probe is the team's boosted draws, thinned, plus one own site.
"""

import math
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule, bandit_probes, power
from ...protocol.model.team import Team
from ..learner import Seat
from ..maths.kalman import Kalman, Model, Walk
from ..maths.sampling import as_set, boost_level, draw, spread_maxima, topped_up
from ..maths.scale import RobustScale, difference
from .guard import Boosted
from .slots import SlotLearner, first_picks

_MODELS = (
    Model(Walk(prior=0.03, drift=1e-9)),
    Model(Walk(prior=0.1, drift=1e-4)),
    Model(Walk(prior=0.3, drift=3e-3)),
)
_TEMPERATURE, _OPTIMISM = 0.5, 1.5
"""In standard deviations: the spread and the shift of the sample that chooses a challenger."""
_BOOSTED_PROBES, _UNIFORM_PROBES = 0.04, 0.05
"""Their shares of the probes in the leader's rounds. In a trial, every probe is boosted."""
_SMALL_TEAM, _LEAST_MOVE_CHANCE = 10, 0.3
"""In a larger team only about so many agents may move in a block, or all would swing to and fro in step."""
_STEPS, _LEAST_BLOCKS = 4, 40
"""The most steps in a block of the usual length, and the fewest blocks that longer ones may leave."""


class Swaps(NamedTuple):
    """Each probe tries one own site in one own slot."""

    slots: Ints
    sites: Ints
    levels: Floats
    """A boosted probe's z; NaN for a plain one."""


class Feasible(SlotLearner):
    """Learns from the team's reward and a few probes, and never breaks a budget."""

    saved_attributes = ("plain", "boosted", "guard", "picks", "usage", "scale", "draws")

    def __init__(self, seat: Seat) -> None:
        shape = seat.budget, seat.sites
        plain = Kalman(*shape, _MODELS, full=False)
        super().__init__(seat, plain, Boosted(*shape, rate=5.0, share=0.02))
        self.scale = RobustScale(least_limit=0.7)
        self.draws = self.picks.copy()
        """Each slot's draw from its boosted weights, for this block."""
        self.codes = SiteCodes(seat)

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        """Blocks of min(0.4 T^0.4, T^(1/3)) rounds, and steps enough for news to go round a ring.

        A probe of a stale view misleads, so that the agent moves and makes the others' views stale in turn.
        A large team therefore gets its further steps from longer blocks, at the same messages a round.
        """
        short = max(1, min(round(0.4 * horizon**0.4), power(horizon, 1 / 3)))
        around = team.agents // 2 if team.agents > _SMALL_TEAM else (team.agents - 1) // 2
        steps = max(1, min(around, _STEPS * max(short, horizon // _LEAST_BLOCKS) // short))
        length = max(short, short * steps // _STEPS)
        probes = bandit_probes(team, horizon) / -(-horizon // length)
        return Schedule(horizon, length, probes, steps, widths=tuple(2 * picks for picks in team.picks))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        return 120 * seat.budget * seat.sites + seat.schedule.block_length * (
            2 * seat.team.sites + 40 * seat.sites
        )

    def share(self, block: Block) -> Floats:
        return self.codes.encode(self._sites(self.guard.boosted_leads), self.draws)

    def act(self, block: Block, views: Floats) -> Move:
        seat, rng, leads = self.seat, self.seat.rng(block), self.guard.boosted_leads
        team_held, team_draws = self.codes.decode(views[-1])
        held, view = self._sites(leads), as_set(team_held, seat.team.sites)
        trials = seat.shared_rng(block).random(block.length) < self.guard.trial_chance(block)
        plays = view[None, seat.span].repeat(block.length, axis=0)
        if trials.any():
            plays[trials] = as_set(self._sites(not leads), seat.sites)

        count = block.probes if seat.budget < seat.sites else 0  # with no choice there is nothing to learn
        rounds = rng.permutation(block.length)[:count]
        probes, sets = self._choose(held, trials[rounds], rng), view[None].repeat(count, axis=0)
        for chosen, slot, site, level in zip(sets, *(part.tolist() for part in probes), strict=True):
            if math.isnan(level):
                chosen[seat.span.start + held[slot]] = False
            else:
                kept = rng.random(len(team_draws)) < level
                kept[self.codes.first_slot + slot] = False
                chosen[:] = as_set(team_draws[kept], seat.team.sites)
            chosen[seat.span.start + site] = True
        uniforms = rng.random(seat.budget)
        waits = rng.random() > max(_LEAST_MOVE_CHANCE, _SMALL_TEAM / seat.team.agents)
        return Move(plays, rounds, sets, view, memo=(held, trials, probes, uniforms, waits))

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        held, trials, (slots, sites, levels), uniforms, waits = move.memo
        self.guard.learn(block, trials, rewards)
        answered = ~np.isnan(values)
        plain = answered & np.isnan(levels)
        gains = self.scale.update(difference(values, rewards[move.probe_rounds])[plain])
        if self.scale.count:
            self.plain.predict(block.length)
            for slot, site, gain in zip(
                slots[plain].tolist(), sites[plain].tolist(), gains.tolist(), strict=True
            ):
                self.plain.observe_difference(slot, site, held[slot], gain)
        if (boosted := answered & ~plain).any():
            advantages = self.boosted.advantages(levels[boosted], values[boosted])
            self.boosted.update(slots[boosted], sites[boosted], advantages)
        self.draws = draw(self.boosted.hedge.weights, uniforms)
        picks = self.picks
        self.settle(block, held)
        if waits:
            self.picks = picks

    def _sites(self, boosted: bool) -> Ints:
        """Each slot's site in this block's boosted or plain play."""
        return topped_up(self.draws, self.picks) if boosted else self.picks

    def _choose(self, held: Ints, trials: Bools, rng: np.random.Generator) -> Swaps:
        """A plain probe tries a challenger: the best site not held, in a sample of the slot's posterior."""
        count = len(trials)
        kinds, slots, sites, levels = rng.random((4, count))
        slots = (slots * self.seat.budget).astype(int)
        samples = _OPTIMISM + _TEMPERATURE * rng.standard_normal((count, self.seat.sites))
        scores = self.plain.values[slots] + self.plain.deviations(slots, held[slots]) * samples
        scores = np.where(kinds[:, None] > 1 - _UNIFORM_PROBES, samples, scores)
        scores[:, held] = -np.inf
        probes = Swaps(slots, spread_maxima(scores), np.full(count, np.nan))
        for n in (trials | (kinds < _BOOSTED_PROBES)).nonzero()[0]:
            probes.sites[n], probes.levels[n] = sites[n] * self.seat.sites, boost_level(levels[n])
        return probes


class SiteCodes:
    """Two sites for each slot, as numbers in [0, 1): how far each lies past the slot's first pick, as a share
    of its owner's sites. So 0, which stands for an agent not yet heard, means its first picks."""

    def __init__(self, seat: Seat) -> None:
        team, self.steps = seat.team, seat.schedule.steps
        first = first_picks(team, seat.seed)[:, None]
        owners = team.owners[first]
        self.sizes, self.offsets = np.array(team.sizes)[owners], np.array(team.offsets)[owners]
        self.origins = first - self.offsets
        self.first_slot = sum(team.picks[: seat.agent])
        self.own_origins, self.own_size = self.origins[self.first_slot :][: seat.budget], seat.sites

    def encode(self, held: Ints, draws: Ints) -> Floats:
        """(step, 2 × slot), from the agent's own sites. Every step says the same."""
        shares = (np.array([held, draws]).T - self.own_origins) % self.own_size / self.own_size
        return shares.reshape(1, -1).repeat(self.steps, axis=0)

    def decode(self, view: Floats) -> Ints:
        """(2, team's slot): the team's sites. Each is its slot's owner's, whatever the view holds."""
        distances = (view.reshape(-1, 2) * self.sizes + 0.5).astype(int)
        return ((distances + self.origins) % self.sizes + self.offsets).T
