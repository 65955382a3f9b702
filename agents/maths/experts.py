"""The K experts of one agent: follow the regularised leader (RFTL) over its local polytope."""

import math
import sys

import numpy as np

from ...protocol.arrays import Floats, slices
from ...protocol.state import Stateful


class Experts(Stateful):
    """Expert k outputs the projection of (start + η Σ d), with η = step_size / √(Σ ‖d‖²).

    `start` is 1 at the centre of the full-budget face and 0 at the origin. Outputs lie in M_i; a bandit
    learner maps them into the δ-interior.
    """

    saved_attributes = ("totals", "energy", "exponent")

    def __init__(self, count: int, sites: int, picks: int, step_size: float, start: float = 1.0) -> None:
        self.picks = picks
        self.step_size = step_size
        self.start = start * picks / sites
        self.totals = np.zeros((count, sites))
        self.energy = np.zeros((count, 1))
        self.exponent = sys.float_info.min_exp
        """`totals` and the directions squared in `energy` are in units of 2 to this power, so that no square
        overflows. Scaling by a power of 2 adds no rounding error."""
        self.latest = np.full(sites, self.start)
        """The mean of the latest outputs."""

    def outputs(self) -> Floats:
        rates = self.step_size / np.sqrt(np.where(self.energy > 0, self.energy, 1.0))
        count, sites = self.totals.shape
        points = self.start + rates * self.totals
        for rows in slices(count, sites):
            points[rows] = project(points[rows], self.picks)
        self.latest = points.mean(axis=0)
        return points

    def feed(self, directions: Floats) -> None:
        if peak := np.abs(directions).max():
            exponent = max(self.exponent, math.frexp(peak)[1])
            shift, self.exponent = self.exponent - exponent, exponent
            self.totals, self.energy = np.ldexp(self.totals, shift), np.ldexp(self.energy, 2 * shift)
            directions = np.ldexp(directions, -exponent)
        self.totals += directions
        self.energy += np.square(directions).sum(axis=1, keepdims=True)


def project(points: Floats, budget: int) -> Floats:
    """Each row's nearest point in {x in [0, 1]^n : Σ x ≤ budget}.

    That point is clip(row - τ, 0, 1) for the least τ ≥ 0 that keeps the budget. The sum is piecewise
    linear in τ, with a kink wherever an entry leaves 0 or reaches 1.
    """
    count, sites = points.shape
    if budget >= sites:
        return np.clip(points, 0.0, 1.0)
    kinks = np.concatenate([points, points - 1], axis=1)
    order = np.argsort(-kinks, axis=1, kind="stable")
    kinks = np.take_along_axis(kinks, order, axis=1)
    slopes = np.cumsum(np.where(order < sites, 1, -1), axis=1)[:, :-1]
    sums = np.cumsum(slopes * -np.diff(kinks, axis=1), axis=1)
    rows, piece = np.arange(count), np.argmax(sums > budget, axis=1)
    shift = kinks[rows, piece + 1] + (sums[rows, piece] - budget) / slopes[rows, piece]
    return np.clip(points - np.maximum(shift, 0.0)[:, None], 0.0, 1.0)
