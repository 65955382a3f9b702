"""Spare routes: moving a design's links until no cut costs much, and naming the cuts still feared."""

from collections.abc import Collection

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model, heard_with
from .rewiring import PASSED, Rewiring
from .routes import Routes
from .scope import Scope

_MOVES_FOR_A_LINK, _MOST_WORK = 150, 2_000_000_000
_CAUTIONS = (2, 3, 5, 8, 13)
"""Weights of the harm that cuts do, against the reward with no cut. They are tried in this order."""
_AIM = 0.3
"""A design is safe enough once its worst cut costs this share of what the unprotected design's does."""


def protect(scope: Scope, links: list[Pair], model: Model, together: int) -> list[Pair]:
    """Rework `links` with ever more caution, until the model expects little harm from any cut."""

    def worst_cost(own: list[Pair]) -> float:
        (cut, *_), routes = feared_cuts(scope.routes, own, model, together, count=3), scope.routes
        return model.reward(_heard(routes, own)) - model.reward(_heard(routes, set(own) - set(cut)))

    aim, tried = _AIM * worst_cost(links), []
    for caution in _CAUTIONS:
        reworked = Rewiring(scope, model, _heard(scope.routes, links), together, caution).anneal(links)
        tried.append((worst_cost(reworked), reworked))
        if tried[-1][0] <= aim:
            break
    return min(tried)[1]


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
    return heard_with(np.eye(routes.agents), routes, routes.within(links), PASSED)
