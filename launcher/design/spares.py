"""Spare routes: moving a design's links until no cut costs much, and naming the cuts still feared."""

from collections.abc import Collection

import numpy as np

from ...protocol.arrays import Floats
from .candidates import Pair
from .growing import grow
from .model import Model, heard_with
from .routes import Routes
from .scope import Scope

_PASSED, _HOPS = 0.75, 4
"""News is assumed to keep this share of its use at each agent on a spare route, and to go so far."""
_MOVES_FOR_A_LINK, _MOST_WORK = 150, 2_000_000_000
_CAUTIONS = (2, 3, 5, 8, 13)
"""How many times the cost of its worst cut a design may give up to be rid of that cut."""
_AIM = 0.3
"""A design is safe enough once its worst cut costs this share of what the unprotected design's does."""
_NORM = 8
"""The cuts' costs are added up in this norm, so that the worst counts most and the next ones a little."""
_HEAT = 0.15
"""At first, a move that loses this share of what a link is worth is kept about one time in three."""


def protect(scope: Scope, links: list[Pair], model: Model, together: int) -> list[Pair]:
    """Rework `links` with ever more caution, until the model expects little harm from any cut."""

    def worst_cost(own: list[Pair]) -> float:
        (cut, *_), routes = feared_cuts(scope.routes, own, model, together, count=3), scope.routes
        return model.reward(_heard(routes, own)) - model.reward(_heard(routes, set(own) - set(cut)))

    aim, tried = _AIM * worst_cost(links), []
    for caution in _CAUTIONS:
        reworked = _anneal(scope, links, model, together, caution)
        tried.append((worst_cost(reworked), reworked))
        if tried[-1][0] <= aim:
            break
    return min(tried)[1]


def _anneal(scope: Scope, links: list[Pair], model: Model, together: int, caution: float) -> list[Pair]:
    """Move links to raise the worth of the news heard, less `caution` times what the worst cut takes."""
    routes, rng, heard = scope.routes, np.random.default_rng(0), _heard(scope.routes, links)
    rates = model.at_stake(heard * _PASSED).astype(np.float32)
    mutual = rates + rates.T
    appeal = np.sqrt(mutual + mutual @ mutual / (mutual.sum(axis=1).max() or 1))[*routes.ends.T]
    appeal = (appeal + 1e-6 * (appeal.max() or 1)) * routes.chances.mean(axis=1)

    def links_of(chosen: list[int]) -> list[Pair]:
        return [routes.pairs[n] for n in dict.fromkeys(n for route in chosen for n in routes.hops[route])]

    def score(chosen: list[int]) -> float:
        whole, *after = (
            (_heard_after_cuts(routes, chosen, mutual, together) * rates).sum(axis=(1, 2)).tolist()
        )
        return whole - caution * float(np.linalg.norm(whole - np.array(after), _NORM))

    # Two agents keep to one route during a run, so a second route between them would be no spare.
    pairs, built = routes.ends @ (routes.agents, 1), np.sort(routes.within(links))
    chosen = built[np.unique(pairs[built], return_index=True)[1]].tolist()
    now, moves = score(chosen), min(_MOVES_FOR_A_LINK * len(links), _MOST_WORK // (len(links) * rates.size))
    for heat in np.linspace(_HEAT * (heard * rates).sum() / len(links), 0, moves):
        tried = [chosen[n] for n in rng.permutation(len(chosen))]
        # Half of the new routes keep one end of the route that makes way.
        odds = appeal * (
            (routes.ends == rng.choice(routes.ends[tried[-1]])).any(axis=1) | (rng.random() < 0.5)
        )
        odds[np.isin(pairs, pairs[tried])] = 0
        if not odds.any():
            continue
        tried.insert(0, int(odds.cumsum().searchsorted(odds.sum() * rng.random()).clip(0, len(odds) - 1)))
        while len(links_of(tried)) > scope.size:
            tried.pop()
        if (
            tried
            and (new := score(tried)) > now + heat * np.log(1 - rng.random())
            and scope.playable(links_of(tried))
        ):
            chosen, now = tried, new
    draft = scope.draft()
    draft.build(sorted(chosen, key=lambda route: -mutual[*routes.ends[route]]))
    return grow(draft, model, _PASSED)


def _heard_after_cuts(routes: Routes, chosen: list[int], mutual: Floats, together: int) -> Floats:
    """The shares heard with no cut, and then with each link cut, as are the best others that touch it.

    It counts walks by products of matrices, which is rougher than `heard_with` and far quicker.
    """
    (a, b), (forth, back) = routes.ends[chosen].T, routes.chances[chosen].T
    hops = [(n, place) for place, route in enumerate(chosen) for n in routes.hops[route]]
    numbers, places = np.array(hops).T
    used, rows = np.unique(numbers, return_inverse=True)
    down = np.zeros((1 + len(used), len(chosen)), bool)
    down[1 + rows, places] = True
    touching = (
        (routes.ends[chosen][:, None, :, None] == routes.ends[chosen][:, None]).any(axis=(2, 3))
        if together > 1
        else 0
    )
    for _ in range(together - 1):
        others = (down[1:] @ touching & ~down[1:]) * (1 + mutual[a, b])
        down[np.arange(1, len(down)), others.argmax(axis=1)] |= others.any(axis=1)
    direct = np.zeros((len(down), routes.agents, routes.agents), np.float32)
    direct[:, b, a], direct[:, a, b] = forth * ~down, back * ~down
    heard = walks = direct
    for hop in range(1, _HOPS):
        walks = np.minimum(walks @ direct, 1)
        heard = np.maximum(heard, walks * _PASSED**hop)
    return heard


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
    return heard_with(np.eye(routes.agents), routes, routes.within(links), _PASSED)
