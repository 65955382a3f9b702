"""The ways to make two agents neighbours, and a network that is built up from them."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csr_array

from ...protocol.arrays import Bools, Ints
from ...scenarios.network.relays import find_routes
from .candidates import Candidates, Pair

_MOST_ROUTES_OF_A_PAIR = 8


class Routes:
    """All routes, shortest first. A route is a link between two agents, or a path over relays."""

    def __init__(self, candidates: Candidates) -> None:
        self.agents, self.pairs = candidates.agents, candidates.pairs
        lengths = candidates.lengths

        def chance(path: Iterable[int]) -> float:
            return math.prod(candidates.delivery(*hop) for hop in pairwise(path))

        by_ends: dict[Pair, list[tuple[int, ...]]] = {}
        for path in sorted(set(_paths(candidates)), key=lambda path: (len(path), -chance(path), path)):
            if chance(path) or chance(path[::-1]):
                by_ends.setdefault((path[0], path[-1]), []).append(path)
        ordered = sorted(by_ends, key=lambda ends: 0 if lengths is None else lengths[ends])
        paths = [path for ends in ordered for path in by_ends[ends][:_MOST_ROUTES_OF_A_PAIR]]
        self.ends = np.array([(path[0], path[-1]) for path in paths], int).reshape(-1, 2)
        self.chances = np.array([(chance(path), chance(path[::-1])) for path in paths]).reshape(-1, 2)
        """For each route, the chance that a message arrives from its first end, and from its second."""
        self.numbers = {pair: number for number, pair in enumerate(self.pairs)}
        self.hops = [[self.numbers[min(hop), max(hop)] for hop in pairwise(path)] for path in paths]
        """The numbers of each route's links."""
        flat, starts = [n for own in self.hops for n in own], np.cumsum([0, *map(len, self.hops)])
        self.uses = csr_array((np.ones(len(flat)), flat, starts), (len(paths), len(self.pairs)))

    def within(self, links: Iterable[Pair]) -> Ints:
        """The routes that take none but these links, in the order in which the links complete them."""
        places = np.full(len(self.pairs), np.inf)
        numbers = [self.numbers[link] for link in links]
        places[numbers] = range(len(numbers))
        last = np.maximum.reduceat(places[self.uses.indices], self.uses.indptr[:-1])
        return np.argsort(last, kind="stable")[: np.isfinite(last).sum()]


def _paths(candidates: Candidates) -> Iterator[tuple[int, ...]]:
    """Every direct link, every path over one relay, and each pair's likeliest path over more."""
    agents, served = candidates.agents, dict[int, list[int]]()
    for one, other in candidates.pairs:
        if other < agents:
            yield one, other
        elif one < agents:
            served.setdefault(other, []).append(one)
    yield from ((a, relay, b) for relay, own in served.items() for a, b in combinations(own, 2))
    for (a, b), relays in find_routes(candidates.arcs, agents, 0.0)[0].items() if served else ():
        yield (a, *relays, b) if a < b else (b, *relays[::-1], a)


class Draft:
    """A network that grows to `size` links. With `connect`, it joins all agents before it closes a cycle."""

    def __init__(self, routes: Routes, size: int, connect: bool) -> None:
        self.routes, self.size, self.connect = routes, size, connect
        self.built: dict[int, None] = {}
        self.costs = np.diff(routes.uses.indptr).astype(float)
        """For each route, the links that it still lacks."""
        self.parts = np.arange(routes.agents)
        """For each agent, the lowest agent in its piece of the network."""
        self.reached = np.zeros((routes.agents,) * 2)
        """For each pair of agents, the chances of their best finished route in both directions, added."""

    @property
    def links(self) -> list[Pair]:
        """Its links, in the order in which they were built."""
        return [self.routes.pairs[number] for number in self.built]

    @property
    def left(self) -> int:
        return self.size - len(self.built)

    def open(self) -> Bools:
        """The routes that may be built next. A route is left out if its two agents have one as good."""
        useful = self.routes.chances.sum(axis=1) > self.reached[*self.routes.ends.T]
        affordable = useful & (self.costs > 0) & (self.costs <= self.left)
        if not (self.connect and self.parts.any()):
            return affordable
        one, other = self.parts[self.routes.ends.T]
        return affordable & (one != other) & self.routes.chances.all(axis=1)

    def build(self, chosen: Iterable[int]) -> Ints:
        """Build these routes. Returns all that are thereby completed, since routes may share a relay."""
        new = dict.fromkeys(n for route in chosen for n in self.routes.hops[route] if n not in self.built)
        self.built |= new
        before = self.costs
        self.costs = before - self.routes.uses @ np.isin(np.arange(len(self.routes.pairs)), list(new))
        completed = np.flatnonzero((before > 0) & (self.costs == 0))
        np.maximum.at(self.reached, (*self.routes.ends[completed].T,), self.routes.chances[completed].sum(1))
        for ends in self.routes.ends[completed[self.routes.chances[completed].all(axis=1)]]:
            self.parts[self.parts == self.parts[ends].max()] = self.parts[ends].min()
        return completed


def in_order(draft: Draft, order: Ints) -> list[Pair]:
    """Build the routes in this order, but first those that join two agents that are no neighbours yet."""
    ends, joined = draft.routes.ends, np.zeros((draft.routes.agents,) * 2, bool)
    while len(free := order[draft.open()[order]]):
        joined[*ends[draft.build([free[joined[*ends[free].T].argmin()]])].T] = True
    return draft.links
