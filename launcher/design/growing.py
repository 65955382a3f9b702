"""Growing a network by the routes that the model expects most from, and mending the cuts that it fears."""

from collections.abc import Collection

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .model import Model, heard_with, onward
from .routes import Draft, Routes

STYLES = {"direct": 0.0, "relayed": 0.6}
"""The share of the news that agents are assumed to pass on. Only playing shows which suits the algorithm."""
_PASSED_ON_SPARES = 0.75
_WEIGHT_OF_MENDING = 10
"""News that a cut would take away counts so many times more than other news."""
_SHORTLIST, _WATCHED_CUTS = 24, 6


def grow(draft: Draft, model: Model, passed: float) -> list[Pair]:
    """Add the route that is worth most for each link that it takes, until the draft is full."""
    heard = np.eye(draft.routes.agents)
    while draft.open().any():
        route = _best_route(draft, model.worth(heard), heard, passed)
        heard = heard_with(heard, draft.routes, draft.build([route]), passed)
    return draft.links


def reinforce(draft: Draft, model: Model, together: int) -> list[Pair]:
    """Fill the draft with spare routes, each for the worst loss of `together` links that is left."""
    routes = draft.routes
    while draft.open().any():
        watched = feared_cuts(routes, draft.links, model, together, _WATCHED_CUTS)
        for _ in range(_WATCHED_CUTS):
            if draft.open().any():
                whole = _heard(routes, draft.links)
                heard = min(
                    (_heard(routes, set(draft.links) - set(cut)) for cut in watched), key=model.reward
                )
                lost = (whole - heard) / np.maximum(whole, 1e-9)
                worth = model.worth(heard) * (1 + _WEIGHT_OF_MENDING * lost)
                draft.build([_best_route(draft, worth, heard, _PASSED_ON_SPARES)])
    return draft.links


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
    return heard_with(np.eye(routes.agents), routes, routes.within(links), _PASSED_ON_SPARES)


def _best_route(draft: Draft, worth: Floats, heard: Floats, passed: float) -> int:
    """`worth` is that of each pair's unheard news. Of equal routes, the shortest is taken."""
    routes, free, sent = draft.routes, np.flatnonzero(draft.open()), onward(heard, passed)
    (a, b), (forth, back) = routes.ends[free].T, routes.chances[free].T
    # This counts some news that is heard already, so it only picks the routes that get a closer look.
    across = (sent.T @ worth @ sent.T).astype(np.float32)
    hopes = across[b, a] * (forth - heard[b, a]).clip(0) + across[a, b] * (back - heard[a, b]).clip(0)
    leaders = free[np.argsort(-hopes / draft.costs[free], kind="stable")[:_SHORTLIST]].tolist()
    rate = worth / np.maximum(1 - heard, 1e-9)
    return max(
        leaders,
        key=lambda n: (rate * (heard_with(heard, routes, [n], passed) - heard)).sum() / draft.costs[n],
    )
