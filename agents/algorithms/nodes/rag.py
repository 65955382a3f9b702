"""`rag`: Xu and Tzoumas, "Resource-Aware Distributed Submodular Maximization: A Paradigm for Multi-Robot
Decision-Making" (2022)."""

from typing import Annotated, Any

from ....protocol import checks
from ...node import Node
from .responses import beats, best_response, sites_in, worth

Period = Annotated[int, checks.whole(0, 10**9), "rounds between two decisions; 0 decides once"]
Patience = Annotated[
    int, checks.whole(1, 10**9), "an agent commits anyway after one to two times so many steps with no news"
]


class Rag(Node):
    """Resource-aware greedy: the highest bid among uncommitted neighbours commits, and then falls silent.

    A bid is an agent's best gain over the neighbours that have committed. Bids only fall, so an agent speaks
    only when its own has changed. A decision that needs more steps than a round has goes on in the next, and
    meanwhile an agent plays the sites that it bids for.
    """

    steps = 10

    def on_start(self, *, period: Period = 0, patience: Patience = 40) -> None:
        self.period, self.patience, self.play = period, patience, self.sites[: self.budget]
        self.decision, self.done = -1, True
        """The number of the decision that it is making, and whether it has committed."""

    def on_round(self) -> None:
        # Round 1 has no gains to bid with.
        decision = (self.round - 2) // self.period if self.period else 0
        if self.round > 1 and decision > self.decision:
            self.decision, self.done, self.bid, self.quiet = decision, False, None, 0
            # Agents that wait for each other must not all give up in the same step.
            self.time_out = int(self.rng.integers(self.patience, 2 * self.patience))
            self.bids: dict[str, float] = {}
            self.committed: dict[str, list[str]] = {}
            self.announce(self.choose())

    def on_message(self, sender: str, body: dict[str, Any]) -> None:
        if body["decision"] == self.decision and not self.done:
            self.quiet = 0
            if "bid" in body:
                self.bids[sender] = body["bid"]
            else:
                self.committed[sender] = body["play"]

    def on_step(self, step: int) -> None:
        if self.done:
            return
        self.quiet += 1
        bid = self.choose()
        rivals = [other for other in self.neighbours if other not in self.committed]
        wins = all(other in self.bids and beats(bid, self.name, self.bids[other], other) for other in rivals)
        if wins or self.quiet > self.time_out:
            self.done = True
            self.tell_rivals({"play": self.play})
        else:
            self.announce(bid)

    def choose(self) -> float:
        """Play the best response to the neighbours that have committed, and return its gain."""
        others = sites_in(self.committed.values())
        self.play, _ = best_response(self, others)
        return worth(self, self.play, others)

    def announce(self, bid: float) -> None:
        if bid != self.bid:
            self.bid = bid
            self.tell_rivals({"bid": bid})

    def tell_rivals(self, news: dict[str, Any]) -> None:
        for other in self.neighbours:
            if other not in self.committed:
                self.send(other, news | {"decision": self.decision})
