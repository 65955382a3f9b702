"""`ma-osma`: Zhang, Wan, Yang, Shen and Tao, "Near-Optimal Online Learning for Multi-Agent Submodular
Coordination: Tight Approximation and Communication Efficiency" (ICLR 2025)."""

import math

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.model.move import Move
from ....protocol.model.schedule import Block, Schedule
from ....protocol.model.team import Team
from ...learner import Seat
from ...maths.experts import project
from ...maths.sampling import boost_level
from .slot_draws import Rate, SlotDraws


class SurrogateMirrorAscent(SlotDraws):
    """A rival: agents average their estimates of the team's play, and climb a surrogate gradient from probes.

    Each slot has its own copy of its agent's sites in the vector x. The step T^(-1/2) supposes gradients of
    size 1, so they are divided by the largest marginal gain so far.
    """

    saved_attributes = ("x", "largest")

    def __init__(self, seat: Seat, *, rate: Rate = 1.0) -> None:
        super().__init__(seat)
        team, self.step = seat.team, rate / math.sqrt(seat.schedule.horizon)
        self.copied = np.concatenate(
            [np.tile(np.arange(team.sites)[team.span(i)], picks) for i, picks in enumerate(team.picks)]
        )
        """The site that each entry of x stands for."""
        first = int((team.owners[self.copied] < seat.agent).sum())
        self.own = slice(first, first + seat.budget * seat.sites)
        self.x, self.largest = np.zeros(len(self.copied)), 0.0
        self.x[self.own] = 1 / seat.sites

    @classmethod
    def plan(cls, team: Team, horizon: int) -> Schedule:
        probes, width = max(team.sizes) + 1, sum(map(int.__mul__, team.picks, team.sizes))
        widths = (width,) * team.agents
        return Schedule(horizon, 1, probes, 1, widths, probes_per_round=probes, exchange="metropolis")

    @classmethod
    def memory(cls, seat: Seat) -> int:
        return 80 * seat.schedule.widths[0] + 3 * (seat.sites + 1) * seat.team.sites

    def chances(self) -> Floats:
        blocks = self.x[self.own].reshape(-1, self.seat.sites) + 1e-300
        return blocks / blocks.sum(axis=1, keepdims=True)

    def share(self, block: Block) -> Floats:
        return self.x[None]

    def act(self, block: Block, views: Floats) -> Move:
        """Play the own block, average, draw R from z·x, and probe R and R with each own site flipped."""
        seat, plays = self.seat, super().act(block, views).plays
        self.x = views[-1].copy()
        level = boost_level(self.rng.random())
        drawn = self.rng.random(len(self.x)) < level * self.x
        probes = np.zeros((seat.sites + 1, seat.team.sites), bool)
        probes[:, self.copied[drawn]] = True
        probes[1:, seat.span] ^= np.eye(seat.sites, dtype=bool)
        return Move(plays, np.zeros(len(probes), int), probes, memo=drawn[self.own].reshape(-1, seat.sites))

    def learn(self, block: Block, move: Move, rewards: Floats, values: Floats) -> None:
        if np.isnan(values).any():
            return
        copies = move.memo.sum(axis=0)
        marginals = (values[1:] - values[0]) * np.where(copies, -1, 1)  # f(R + a) - f(R - a)
        self.largest = max(self.largest, float(marginals.max()))
        gradient = (1 - 1 / math.e) * marginals / (self.largest or 1) * (copies == move.memo)
        self.x[self.own] = project(self.x[self.own].reshape(gradient.shape) + self.step * gradient, 1).ravel()
