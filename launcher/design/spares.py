"""Spare routes: moving a design's links until no cut costs much, and naming the cuts still feared."""

from collections.abc import Collection

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model
from .rewiring import Rewiring, heard_over
from .routes import Routes
from .scope import Scope

_MOVES_FOR_A_LINK, _MOST_WORK = 150, 2_000_000_000
_CAUTIONS = (3, 6, 12)
"""Weights of the harm that cuts do, against the reward with no cut. Annealing is tried with each."""
_WEIGHT_OF_THE_WORST = 8
"""The result is kept whose reward is highest once its worst cut's cost is taken off so many times.

The weight is high because the model can underrate a cut severalfold, and annealing seeks out such cuts.
"""


def protect(scope: Scope, links: list[Pair], model: Model, together: int) -> list[Pair]:
    """Rework `links`, so that the model expects little harm from losing any `together` of them."""
    routes = scope.routes

    def merit(own: list[Pair]) -> float:
        cut = feared_cuts(routes, own, model, together, count=3)[0]
        whole, after = (model.reward(_heard(routes, one)) for one in (own, set(own) - set(cut)))
        return whole - _WEIGHT_OF_THE_WORST * (whole - after)

    heard = _heard(routes, links)
    annealers = (Rewiring(scope, model, heard, together, caution) for caution in _CAUTIONS)
    return max((annealer.anneal(links) for annealer in annealers), key=merit)


def feared_cuts(
    routes: Routes, links: list[Pair], model: Model, together: int, count: int
) -> list[list[Pair]]:
    """The sets of `together` links whose loss the model expects to cost most, found by a beam search.

    Links stand in for those near them, so a set grows only by such links while there are any.
    """

    def beside(cut: frozenset[Pair]) -> list[Pair]:
        ends, others = set().union(*cut), [link for link in links if link not in cut]
        near = set().union(*(link for link in links if ends.intersection(link)))
        return [link for link in others if near.intersection(link)] or others

    worst = [frozenset[Pair]()]
    for _ in range(min(together, len(links))):
        larger = dict.fromkeys(cut | {link} for cut in worst for link in beside(cut))
        worst = sorted(larger, key=lambda cut: model.reward(_heard(routes, set(links) - cut)))[:count]
    return [sorted(cut) for cut in worst]


def _heard(routes: Routes, links: Collection[Pair]) -> Floats:
    """(hearer, speaker): the share of the news that arrives over these links."""
    chosen = sorted(routes.within(links).tolist(), reverse=True)  # of two agents' routes, the last counts
    return heard_over(routes, chosen, np.zeros((1, len(chosen)), bool))[0]
