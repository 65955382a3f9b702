"""A node that keeps every limit: pipage run cameras --team-budget 15 --algorithm examples/permits.py:Permits

It plays one site at most. `Yard` is a small world with costs and groups to try it in.
"""

from typing import Any

import numpy as np

import pipage


class Permits(pipage.Node):
    """Bid for what your best site lacks, and give to a neighbour that bids more than you gain."""

    keeps_limits = True

    def on_start(self, *, margin: float = 1.02) -> None:
        self.margin, self.heard, self.bids = margin, {}, {}

    def on_round(self) -> None:
        rights, gains = self.rights, self.gains(self.heard.values())
        best = max(self.sites, key=gains.__getitem__)
        if self.bids and self.rng.random() < 0.5:  # so that neighbours seldom answer one bid together
            bidder = max(self.bids, key=lambda name: self.bids[name][0])
            bid, lacks = self.bids[bidder]
            if bid > self.margin * gains[best]:
                rights.give(bidder, {key: min(lacks[key], rights.held.get(key, 0)) for key in lacks})
        allowed = [site for site in self.sites if rights.allows([site])]
        if not rights.allows(self.play) or not self.play or self.rng.random() < 0.7:
            self.play = sorted(allowed, key=gains.__getitem__)[-1:]
        self.bids = {}
        self.broadcast([self.play, gains[best], rights.lacks([best]), rights.message()])

    def on_message(self, sender: str, body: list[Any]) -> None:
        self.heard[sender], bid, lacks, totals = body
        self.rights.hear(sender, totals)
        if lacks:
            self.bids[sender] = bid, lacks


class Yard(pipage.World):
    """Three agents have a cheap site and a dear one each. What pays changes often, so rights keep moving."""

    def __init__(self, agents: int, rng: np.random.Generator) -> None:
        self.rng, self.sites = rng, {agent: [f"{agent}-cheap", f"{agent}-dear"] for agent in "abc"}
        self.costs = {agent: [1, 3] for agent in self.sites}
        self.groups = {agent: ["cheap", "dear"] for agent in self.sites}
        self.worth = rng.random(6)

    def benefits(self) -> np.ndarray:
        return np.diag(self.worth)

    def step(self, played: Any) -> None:
        self.worth = np.where(self.rng.random(6) < 0.2, self.rng.random(6), self.worth)
