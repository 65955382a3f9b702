"""`feasible`: the paper's probe budget, with no infeasible play or probe.

Agents tell each other their sites once a block, so each knows nearly all of the play. A plain probe is that
play with one own site swapped; less the round's reward, its value is the difference of two sites' values.
A boosted probe is the team's boosted draws, thinned, plus one own site.
"""

import math
from itertools import compress
from typing import Annotated, NamedTuple

import numpy as np

from ...protocol import checks
from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.move import Move
from ...protocol.model.schedule import Block, Schedule, bandit_probes, power
from ...protocol.model.seeds import Role, stream
from ...protocol.model.site_lists import SiteLists
from ...protocol.model.team import Team
from ..learner import Seat
from ..maths.kalman import Kalman, Model, Walk
from ..maths.sampling import as_set, at_sites, boost_level, draw, improved, spread_maxima, topped_up
from ..maths.scale import RobustScale, difference
from .guard import Boosted
from .slots import SlotLearner, first_picks

_MODELS = (
    Model(Walk(prior=0.03, drift=1e-9)),
    Model(Walk(prior=0.1, drift=1e-4)),
    Model(Walk(prior=0.3, drift=3e-3)),
)
_TEMPERATURE, _OPTIMISM = 0.5, 1.5
"""Spread and upward shift, in standard deviations, of the posterior sample that picks the site to probe."""
_BOOSTED_PROBES, _UNIFORM_PROBES = 0.04, 0.05
"""Shares of probes that are boosted, and that try a uniformly random site, in ordinary rounds.

In a trial round (see `Guard`) every probe is boosted.
"""
_SMALL_TEAM, _LEAST_MOVE_CHANCE = 10, 0.3
"""In a team larger than `_SMALL_TEAM`, only about that many agents move in a block, though each has at least
the given chance. Otherwise all would swing to and fro in step."""
_STEPS, _LEAST_BLOCKS = 4, 40
"""The most consensus steps in a block of the usual length, and the fewest blocks that a run may be left with
when blocks are lengthened."""
_SHORT_BLOCK, _SHORT_BLOCKS = 3, 900
"""A small team's blocks stop growing at this many rounds, until the run has this many blocks."""

Length = Annotated[
    int | None, checks.whole(1, 10**9), "rounds in a block; by default more for a longer run or a large team"
]


class Swaps(NamedTuple):
    """A block's probes, each of which tries one own site in one own slot. Arrays are (agent, probe)."""

    slots: Ints
    sites: Ints
    levels: Floats
    """For a boosted probe, the chance z of keeping each slot's site; NaN for a plain probe."""


class Feasible(SlotLearner):
    """Learns from the team's reward and a few probes, and never breaks a budget."""

    saved_attributes = ("plain", "boosted", "scales", "guards", "picks", "usage", "draws")
    plays_for_many = True

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat)
        self.plain = [Kalman(self.slots, self.sites, _MODELS, full=False) for _ in seat.agents]
        self.boosted = [Boosted(self.slots, self.sites, rate=5.0, share=0.02) for _ in seat.agents]
        self.scales = [RobustScale(least_limit=0.7) for _ in seat.agents]
        self.guards = [self.guard] * len(seat.agents)
        """The one guard, listed for each agent so that the saved state can be split by agent."""
        self.picks = self.picks.reshape(len(seat.agents), self.slots)
        self.draws = self.picks.copy()
        """Each slot's draw from its boosted weights, for this block."""
        self.codes = SiteCodes(seat)
        self.each = np.arange(len(seat.agents))[:, None]
        """Its agents' indexes, as a column for indexing (agent, slot) or (agent, probe) arrays."""

    @classmethod
    def plan(cls, team: Team, horizon: int, *, L: Length = None) -> Schedule:
        """Blocks of `L` rounds, and steps enough for news to go round a ring.

        The usual block has min(0.4 T^0.4, T^(1/3)) rounds. By default a small team cuts that to
        max(3, T / 900), so that in a short run it acts sooner on what it has learnt.

        A probe of a stale view misleads, so that the agent moves and makes the others' views stale in turn.
        A large team therefore gets its further steps from longer blocks, at the same messages a round.
        A smaller `L` takes none of those steps away, and so costs more messages.
        """
        usual = max(1, min(round(0.4 * horizon**0.4), power(horizon, 1 / 3)))
        large, given = team.agents > _SMALL_TEAM, min(L or 0, horizon)
        around = team.agents // 2 if large else (team.agents - 1) // 2
        steps = max(1, min(around, _STEPS * max(usual, horizon // _LEAST_BLOCKS, given) // usual))
        if given:
            length = given
        elif large:
            length = usual * steps // _STEPS
        else:
            length = min(usual, max(_SHORT_BLOCK, horizon // _SHORT_BLOCKS))
        budget = bandit_probes(team, horizon)
        probes = _whole_budget(budget, horizon, length) if given else budget / -(-horizon // length)
        return Schedule(horizon, length, probes, steps, widths=tuple(2 * picks for picks in team.picks))

    @classmethod
    def memory(cls, seat: Seat) -> int:
        for_a_round = 2 * seat.team.sites + 40 * seat.sites
        return 120 * seat.budget * seat.sites + seat.schedule.block_length * for_a_round

    def share(self, block: Block) -> Floats:
        return self.codes.encode(self._sites(self.guard.boosted_leads), self.draws)

    def act(self, block: Block, views: Floats) -> Move:
        seat, each, leads = self.seat, self.each, self.guard.boosted_leads
        rngs = [stream(seat.seed, Role.AGENT, agent, block.number) for agent in seat.agents]
        team_held, team_draws = self.codes.decode(views[..., -1, :].reshape(len(each), -1))
        held, view = self._sites(leads), np.zeros((len(each), seat.team.sites))
        view[each, team_held] = 1
        trials = seat.shared_rng(block).random(block.length) < self.guard.trial_chance(block)
        plays = as_set(held + each * self.sites, seat.sites)[None].repeat(block.length, axis=0)
        if trials.any():
            plays[trials] = as_set(self._sites(not leads) + each * self.sites, seat.sites)

        count = block.probes if self.slots < self.sites else 0  # with no choice there is nothing to learn
        rounds = np.array([rng.permutation(block.length)[:count] for rng in rngs])
        probes = self._choose(held, trials[rounds], rngs)
        sets = self._sets(probes, team_held, team_draws, rngs)
        uniforms = np.array([rng.random(self.slots + 1) for rng in rngs])
        moves = uniforms[:, -1] <= max(_LEAST_MOVE_CHANCE, _SMALL_TEAM / seat.team.agents)
        memo = held, trials, probes, uniforms[:, :-1], moves
        return Move(plays, rounds.ravel(), sets, view.ravel(), memo)

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        held, trials, probes, uniforms, moves = move.memo
        self.guard.learn(block, trials, rewards)
        values = values.reshape(probes.slots.shape)
        gains = difference(values, rewards[move.probe_rounds].reshape(values.shape))
        answered, boosted = ~np.isnan(values), probes.levels >= 0
        compared = np.array([probes.slots, probes.sites, held[self.each, probes.slots]]).transpose(1, 2, 0)
        by_agent = (answered & ~boosted).tolist(), gains.tolist(), compared.tolist()
        for kalman, scale, plain, own_gains, own in zip(self.plain, self.scales, *by_agent, strict=True):
            scaled = scale.update_few([*compress(own_gains, plain)])
            if scale.count:
                kalman.predict(block.length)
                kalman.observe_differences([*compress(own, plain)], scaled)
        boosted &= answered
        for agent in boosted.any(axis=1).nonzero()[0].tolist():
            slots, sites, levels, earned = (part[agent, boosted[agent]] for part in (*probes, values))
            self.boosted[agent].update(slots, sites, self.boosted[agent].advantages(levels, earned))
        weights = np.concatenate([own.hedge.weights for own in self.boosted])
        self.draws = draw(weights, uniforms.ravel()).reshape(held.shape)
        self.note_usage(block, held + self.each * self.sites)
        self._move(moves)

    def _sites(self, boosted: bool) -> Ints:
        """Each slot's site in this block's boosted or plain play."""
        return np.array(list(map(topped_up, self.draws, self.picks))) if boosted else self.picks

    def _choose(self, held: Ints, trials: Bools, rngs: list[np.random.Generator]) -> Swaps:
        """Choose each probe's slot and site.

        A plain probe tries the best site that is not held, according to a sample of the slot's posterior.
        """
        count, each = trials.shape[1], self.each
        kinds, slots, sites, levels = np.array([rng.random((4, count)) for rng in rngs]).swapaxes(0, 1)
        slots = (slots * self.slots).astype(int)
        normals = np.array([rng.standard_normal((count, self.sites)) for rng in rngs])
        samples = _OPTIMISM + _TEMPERATURE * normals
        values, variances, noises = map(np.array, zip(*map(Kalman.posterior, self.plain), strict=True))
        variances = variances[each, slots] + variances[each, slots, held[each, slots], None]  # of differences
        scores = values[each, slots] + np.sqrt(np.abs(variances) * noises[:, None, None]) * samples
        scores = np.where(kinds[..., None] > 1 - _UNIFORM_PROBES, samples, scores)
        scores[each, :, held] = -np.inf
        probes = Swaps(slots, spread_maxima(scores), np.full(slots.shape, np.nan))
        for n in zip(*(trials | (kinds < _BOOSTED_PROBES)).nonzero(), strict=True):
            probes.sites[n], probes.levels[n] = sites[n] * self.sites, boost_level(levels[n])
        return probes

    def _sets(
        self, probes: Swaps, team_held: Ints, team_draws: Ints, rngs: list[np.random.Generator]
    ) -> SiteLists:
        """The set that each probe asks about, with at most one site in each of the team's slots."""
        count, each = probes.slots.shape[1], self.each
        chosen = team_held[:, None].repeat(count, axis=1)
        for agent, n in zip(*(probes.levels >= 0).nonzero(), strict=True):
            kept = rngs[agent].random(chosen.shape[2]) < probes.levels[agent, n]
            chosen[agent, n] = np.where(kept, team_draws[agent], -1)
        slots = self.codes.first_slot + each * self.slots + probes.slots
        chosen[each, np.arange(count), slots] = self.seat.span.start + each * self.sites + probes.sites
        return SiteLists.of_slots(chosen.reshape(-1, chosen.shape[2]), self.seat.team.sites)

    def _move(self, moves: Bools) -> None:
        """Move each slot to its best site, in the agents for which `moves` is true."""
        values = np.array([own.values for own in self.plain])
        outdone = (values > at_sites(values, self.picks[..., None])).any(axis=(1, 2))
        for agent in (moves & outdone).nonzero()[0].tolist():
            self.picks[agent] = improved(self.picks[agent], values[agent])


def _whole_budget(budget: int, horizon: int, length: int) -> float:
    """The probes per block that add up to exactly `budget`, however long a block is.

    A probe needs a round. If the last block is too short for its share, the others make up for it.
    """
    blocks, rest = -(-horizon // length), horizon % length
    if 0 < rest < budget / blocks:
        budget, blocks = budget - rest, blocks - 1
    share = budget / blocks
    return share if share * blocks >= budget else math.nextafter(share, math.inf)


class SiteCodes:
    """Encodes each slot's held site and boosted draw as numbers in [0, 1), so that consensus can spread them.

    A code is the site's distance past the slot's first pick, as a share of its owner's sites. So 0, the value
    for an agent not yet heard from, decodes to that agent's first picks.
    """

    def __init__(self, seat: Seat) -> None:
        team, self.steps = seat.team, seat.schedule.steps
        first = first_picks(team, seat.seed)[:, None]
        owners = team.owners[first]
        self.sizes, self.offsets = np.array(team.sizes)[owners], np.array(team.offsets)[owners]
        self.origins = first - self.offsets
        self.first_slot = sum(team.picks[: seat.agent])
        self.own_origins = self.origins[self.first_slot :][: seat.budget]
        self.own_size = team.sizes[seat.agent]

    def encode(self, held: Ints, draws: Ints) -> Floats:
        """The codes of this learner's own sites, as (step, 2 × slot). Every step has the same row."""
        shares = (np.array([held, draws]).reshape(2, -1).T - self.own_origins) % self.own_size / self.own_size
        return shares.reshape(1, -1).repeat(self.steps, axis=0)

    def decode(self, views: Floats) -> Ints:
        """The team's held sites and draws, as (2, view, team's slot).

        Whatever a view holds, each decoded site belongs to the owner of its slot.
        """
        distances = (views.reshape(len(views), -1, 2) * self.sizes + 0.5).astype(int)
        return ((distances + self.origins) % self.sizes + self.offsets).transpose(2, 0, 1)
