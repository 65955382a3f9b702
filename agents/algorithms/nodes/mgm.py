"""`mgm`: Maheswaran, Pearce and Tambe, "Distributed Algorithms for DCOP: A Graphical-Game-Based Approach"
(2004)."""

from typing import Any

from ...node import Node
from .responses import beats, best_response, sites_in


class Mgm(Node):
    """Maximum gain messages: of any two neighbours, only the one that would improve more may move.

    With no fault, and links between all agents whose sites overlap, a fixed objective never falls.
    """

    steps = 2

    def on_start(self) -> None:
        self.play = self.sites[: self.budget]
        self.heard: dict[str, list[str]] = {}
        self.bids: dict[str, float] = {}
        """The improvements that neighbours have announced since the last decision."""

    def on_round(self) -> None:
        self.best, self.improvement = best_response(self, sites_in(self.heard.values()))
        self.broadcast({"improvement": self.improvement})

    def on_message(self, sender: str, body: dict[str, Any]) -> None:
        if "improvement" in body:
            self.bids[sender] = body["improvement"]
        else:
            self.heard[sender] = body["play"]

    def on_step(self, step: int) -> None:
        if step == 1:
            wins = all(beats(self.improvement, self.name, bid, other) for other, bid in self.bids.items())
            if self.improvement > 0 and wins:
                self.play = self.best
            self.bids = {}
            self.broadcast({"play": self.play})
