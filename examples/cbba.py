"""An auction for exclusive tasks, in a world of its own.

    pipage run --world examples/cbba.py:Tasks --algorithm examples/cbba.py:Cbba --topology path

The rule is that of Choi, Brunet and How, "Consensus-Based Decentralized Auctions for Robust Task Allocation".
"""

import math
from collections import Counter

import numpy as np

import pipage


class Tasks(pipage.World):
    """Agents and tasks stand on a line. A task pays its worth, less the farther it is from its agent."""

    agents, budget, horizon = 3, 2, 30

    def __init__(self, agents: int, rng: np.random.Generator, *, tasks: int = 0) -> None:
        """With `tasks`, all are drawn at random. Otherwise there are three agents and five tasks."""
        super().__init__(agents, rng)
        stands, places, worths = (
            np.array([0, 4, 10]),
            np.array([1, 3, 5, 6, 9]),
            np.array([10, 30, 20, 40, 10]),
        )
        if tasks:
            stands, places, worths = (
                rng.uniform(0, 10, agents),
                rng.uniform(0, 10, tasks),
                rng.uniform(10, 40, tasks),
            )
        scores = worths * np.exp(-0.1 * np.abs(stands[:, None] - places))
        self.scores = {f"agent{n}": own for n, own in enumerate(scores)}
        self.sites = dict.fromkeys(self.scores, range(len(places)))

    def benefits(self) -> np.ndarray:
        return np.hstack([np.diag(own) for own in self.scores.values()])

    def observe(self, agent: str) -> np.ndarray:
        """An agent knows its own score for each task, and no one else's."""
        return self.scores[agent]

    def check(self, played: dict) -> str | None:
        claims = Counter(task for tasks in played.values() for task in tasks)
        return next(
            (f"task {task} is claimed {count} times" for task, count in claims.items() if count > 1), None
        )


class Cbba(pipage.Node):
    """Bids for tasks, and passes on who it believes to be winning each, until it hears nothing new.

    It then stops, and plays its bundle. Under loss it may stop before it hears that it has been outbid.
    """

    def on_start(self, *, quiet: int = 3) -> None:
        """It stops after more than `quiet` rounds with no change. That should be the number of agents."""
        self.scores, self.patience, self.quiet = self.observation.tolist(), quiet, 0
        self.winners, self.bids = [None] * len(self.sites), [0.0] * len(self.sites)
        self.stamps = {}  # for each agent, the round of the latest news of it
        self.bundle = []

    def on_round(self) -> None:
        if self.quiet > self.patience:
            self.play = [self.sites[task] for task in self.bundle]
            return
        self.quiet += 1
        self.fill_bundle()
        self.stamps[self.name] = self.round
        self.broadcast({"winners": self.winners, "bids": self.bids, "stamps": self.stamps})

    def fill_bundle(self) -> None:
        while len(self.bundle) < self.budget:
            open_tasks = [
                task
                for task, score in enumerate(self.scores)
                if task not in self.bundle and beats(score, self.name, self.bids[task], self.winners[task])
            ]
            if not open_tasks:
                return
            self.bundle.append(task := max(open_tasks, key=self.scores.__getitem__))
            self.believe(task, self.name, self.scores[task])

    def on_message(self, sender: str, body: dict) -> None:
        if self.quiet > self.patience:
            return
        for task, (winner, bid) in enumerate(zip(body["winners"], body["bids"], strict=True)):
            match self.action(task, sender, winner, bid, body["stamps"]):
                case "copy":
                    self.believe(task, winner, bid)
                case "clear":
                    self.believe(task, None, 0.0)
        for agent, stamp in body["stamps"].items():
            self.stamps[agent] = max(stamp, self.stamps.get(agent, 0))
        self.release_outbid()

    def action(self, task: int, sender: str, theirs: str | None, bid: float, stamps: dict) -> str | None:
        """The paper's table. The sender believes that `theirs` wins the task, and this agent `mine`."""
        mine = self.winners[task]
        higher = beats(bid, theirs, self.bids[task], mine)

        def newer(agent: str | None) -> float:
            """Above 0 if the sender's news of that agent is the later, and below 0 if it is the earlier."""
            return stamps.get(agent, 0) - self.stamps.get(agent, 0)

        if theirs == sender:
            copies = higher if mine == self.name else mine in (sender, None) or newer(mine) > 0 or higher
            return "copy" if copies else None
        if theirs in (self.name, None):
            return "clear" if mine == sender or (mine not in (self.name, None) and newer(mine) > 0) else None
        if mine == sender:
            return "copy" if newer(theirs) > 0 else "clear"
        if mine in (theirs, None):
            return "copy" if newer(theirs) > 0 else None
        if mine != self.name and newer(mine) > 0:
            return "clear" if newer(theirs) < 0 else "copy"
        return "copy" if newer(theirs) > 0 and higher else None

    def release_outbid(self) -> None:
        """Drop the first task on which it has been outbid, and all that it took later."""
        lost = next((n for n, task in enumerate(self.bundle) if self.winners[task] != self.name), math.inf)
        while len(self.bundle) > lost:
            if self.winners[task := self.bundle.pop()] == self.name:
                self.believe(task, None, 0.0)

    def believe(self, task: int, winner: str | None, bid: float) -> None:
        if (winner, bid) != (self.winners[task], self.bids[task]):
            self.winners[task], self.bids[task], self.quiet = winner, bid, 0


def beats(bid: float, bidder: str | None, other_bid: float, other: str | None) -> bool:
    """A higher bid wins, and of two equal ones that of the lower name."""
    return bid > other_bid or (bid == other_bid and None not in (bidder, other) and bidder < other)
