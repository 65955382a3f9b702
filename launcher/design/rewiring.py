"""Simulated annealing of a design's routes, for a reward that no cut lowers by much."""

from collections.abc import Sequence

import numpy as np

from ...protocol.arrays import Bools, Floats
from .candidates import Pair
from .growing import grow
from .model import Model
from .routes import Routes
from .scope import Scope

PASSED, _HOPS = 0.9, 4
"""News is assumed to keep this share of its use at each agent on a spare route, and to go so far."""
_DOUBTED = 0.75
"""Stakes are worked out with only this share of the first network's news, since a new one may hear less."""
_NORM = 8
"""The cuts' costs are added up in this norm, so that the worst counts most and the next ones a little."""
_MOVES_FOR_A_LINK, _MOST_WORK = 150, 2_000_000_000
_TEMPERATURE = 0.15
"""At first, a move that loses this share of what a link is worth is kept about one time in three."""


class Rewiring:
    """Here a network is a list of route numbers, whose reward is linear in the news that pairs hear."""

    def __init__(self, scope: Scope, model: Model, heard: Floats, together: int, caution: float) -> None:
        """`heard` is what the first network lets each pair hear, and `caution` weighs the harm of cuts."""
        self.scope, self.routes, self.model = scope, scope.routes, model
        self.together, self.caution = together, caution
        self.stakes = model.at_stake(heard * _DOUBTED).astype(np.float32)
        """By hearer and speaker, what all of the speaker's news is worth."""
        self.first_reward = float((heard * self.stakes).sum())
        self.mutual = mutual = self.stakes + self.stakes.T
        # A route is worth trying if its ends need each other's news, or both need that of a third agent.
        promise = np.sqrt(mutual + mutual @ mutual / (mutual.sum(axis=1).max() or 1))[*self.routes.ends.T]
        self.odds = (promise + 1e-6 * (promise.max() or 1)) * self.routes.chances.mean(axis=1)
        """For each route, the odds of its being proposed."""
        self.pairs = np.ravel_multi_index(tuple(self.routes.ends.T), mutual.shape)
        """For each route, a number that stands for its two agents."""

    def anneal(self, links: list[Pair]) -> list[Pair]:
        """The best network found from these links on, with as many links."""
        # Two agents keep to one route during a run, so a second route between them would be no spare.
        built, rng = np.sort(self.routes.within(links)), np.random.default_rng(0)
        chosen = built[np.unique(self.pairs[built], return_index=True)[1]].tolist()
        score = self._score(chosen)
        moves = min(_MOVES_FOR_A_LINK * len(links), _MOST_WORK // (len(links) * self.stakes.size))
        for temperature in np.linspace(_TEMPERATURE * self.first_reward / len(links), 0, moves):
            if not (proposed := self._propose(chosen, rng)):
                continue
            new_score = self._score(proposed)
            accepted = new_score > score + temperature * np.log(1 - rng.random())
            if accepted and self.scope.playable(self._links_of(proposed)):
                chosen, score = proposed, new_score
        draft = self.scope.draft()
        draft.build(sorted(chosen, key=lambda route: -self.mutual[*self.routes.ends[route]]))
        return grow(draft, self.model, PASSED)

    def _propose(self, chosen: list[int], rng: np.random.Generator) -> list[int]:
        """Add a random route, and drop random ones until the links fit. Empty if there is none to add."""
        proposed, ends = [chosen[n] for n in rng.permutation(len(chosen))], self.routes.ends
        # Half of the new routes keep one end of the route that makes way.
        keeps_an_end = (ends == rng.choice(ends[proposed[-1]])).any(axis=1)
        odds = self.odds * (keeps_an_end | (rng.random() < 0.5))
        odds[np.isin(self.pairs, self.pairs[proposed])] = 0
        if not odds.any():
            return []
        proposed.insert(0, int(odds.cumsum().searchsorted(odds.sum() * rng.random()).clip(0, len(odds) - 1)))
        while len(self._links_of(proposed)) > self.scope.size:
            proposed.pop()
        return proposed

    def _score(self, chosen: list[int]) -> float:
        """The reward with no cut, less `caution` times what the worst cuts take from it."""
        heard = heard_over(self.routes, chosen, self._cuts(chosen))
        whole, *after = (heard * self.stakes).sum(axis=(1, 2)).tolist()
        return whole - self.caution * float(np.linalg.norm(whole - np.array(after), _NORM))

    def _cuts(self, chosen: list[int]) -> Bools:
        """(case, route): the routes that are down with no cut, and then with each link cut.

        Where several links may fail together, each cut also takes the most valuable routes that touch it.
        """
        hops = [(link, place) for place, route in enumerate(chosen) for link in self.routes.hops[route]]
        links, places = np.array(hops).T
        used, cases = np.unique(links, return_inverse=True)
        down = np.zeros((1 + len(used), len(chosen)), bool)
        down[1 + cases, places] = True
        if self.together > 1:
            ends = self.routes.ends[chosen]
            serves = (ends[..., None] == np.arange(self.routes.agents)).any(axis=1)  # (route, agent)
            touching = serves @ serves.T
            for _ in range(self.together - 1):
                worth = (down[1:] @ touching & ~down[1:]) * (1 + self.mutual[*ends.T])
                down[np.arange(1, len(down)), worth.argmax(axis=1)] |= worth.any(axis=1)
        return down

    def _links_of(self, chosen: list[int]) -> list[Pair]:
        numbers = dict.fromkeys(link for route in chosen for link in self.routes.hops[route])
        return [self.routes.pairs[number] for number in numbers]


def heard_over(routes: Routes, chosen: Sequence[int], down: Bools) -> Floats:
    """(case, hearer, speaker): the share of the news that arrives over `chosen`, less those that are `down`.

    Unlike `heard_with`, it knows that news goes only so many hops, and it is quicker for many cases. It adds
    up walks, and so overrates lossy routes side by side.
    """
    (a, b), (forth, back) = routes.ends[chosen].T, routes.chances[chosen].T
    direct = np.zeros((len(down), routes.agents, routes.agents), np.float32)
    direct[:, b, a], direct[:, a, b] = forth * ~down, back * ~down
    heard = walks = direct
    for hop in range(1, _HOPS):
        walks = np.minimum(walks @ direct, 1)
        heard = np.maximum(heard, walks * PASSED**hop)
    return heard
