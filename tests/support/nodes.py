"""Nodes and worlds that several tests use, and that agent processes can load."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

import pipage

FOLDER = Path(tempfile.gettempdir())


class Chatty(pipage.Node):
    """Its plays depend on everything that a node is told, so any difference shows in the digest."""

    steps = 2

    def on_start(self):
        self.tally, self.heard = np.zeros(1, int), {}
        self.weigh = lambda text: sum(text.encode())  # no checkpoint holds this
        self.broadcast({"site": self.sites[0]})

    def on_round(self):
        gains = self.gains(self.heard.values())
        self.mix(int(1e4 * sum(gains.values())) + self.weigh(repr(self.observation)) + len(self.neighbours))
        for _ in range(self.rng.integers(3) if self.neighbours else 0):
            self.send(str(self.rng.choice(self.neighbours)), {"site": self.sites[-1], 7: self.tally})

    def on_message(self, sender, body):
        self.heard[sender] = body["site"]
        self.mix(self.weigh(sender) + int(body.get(7, [0])[0]))

    def on_step(self, step):
        self.play = [self.sites[int(self.tally[0]) % len(self.sites)]]
        if self.rng.random() < 0.5:
            self.broadcast({"site": self.play[0]})

    def mix(self, number):
        self.tally[0] = (31 * self.tally[0] + number) % 1009


class GatedChatty(Chatty):
    """At one third and two thirds of 60 rounds, the first agent makes `at-N` and waits for `open-N`."""

    def on_round(self):
        (draft := FOLDER / f"draft-{self.name}").write_text(str(os.getpid()))
        draft.replace(FOLDER / f"pid-{self.name}")  # at once, since the test may be reading it
        if self.name == "1" and self.round == 17 and not (FOLDER / "open-1").exists():
            time.sleep(1.05)  # long enough for a checkpoint to fall due
        if self.name == "1" and self.round in (20, 40):
            gate, deadline = self.round // 20, time.monotonic() + 200
            (FOLDER / f"at-{gate}").touch()
            while not (FOLDER / f"open-{gate}").exists() and time.monotonic() < deadline:
                time.sleep(0.01)
        super().on_round()


class Liar(pipage.Node):
    feedback = "team-reward"

    def on_round(self):
        self.play = self.sites[-1:] if self.reward else self.sites[:1]
        self.broadcast({"site": self.sites[0]})


class Failing(pipage.Node):
    def on_round(self):
        if (self.name, self.round) == ("2", 3):
            self.helper()

    def helper(self):
        return {}["a bug of the user's"]


class Drifting(pipage.World):
    """It uses every hook, draws in each, and has only `value`."""

    agents, radio_range = 4, 0.6

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites = {str(n + 1): [0, 1, 2] for n in range(agents)}
        self.worths, self.stands, self.round = rng.random(3), rng.random((agents, 2)), 1

    def value(self, chosen):
        return sum(self.worths[n] for n in sorted({n for own in chosen.values() for n in own}))

    def step(self, played):
        self.worths = self.rng.random(3) + 0.1 * len(played["1"])
        self.stands, self.round = self.rng.random(self.stands.shape), self.round + 1

    def places(self):
        return self.stands

    def observe(self, agent):
        return [self.round, agent, self.rng.random()]

    def check(self, played):
        return "all are on 0" if all(own == [0] for own in played.values()) else None

    def metrics(self):
        return {
            "round": self.round - 1,
            "noise": self.rng.random(),
            "even": None if self.round % 2 == 0 else 1,
        }


class Beacon(pipage.Node):
    """Broadcasts a body of `size` bytes on the wire in every `every`-th round, if it is one that `talks`."""

    def on_start(self, *, size: int = 40, every: int = 1, talks: str = "all"):
        self.body, self.every, self.play = bytes(size - 2 - (size > 257)), every, self.sites[:1]
        self.talks = talks == "all" or self.name in talks

    def on_round(self):
        if self.talks and self.rng.random() * self.every < 1:
            self.broadcast(self.body)


def beacons(out, topology, agents=None, beacon="", **given):
    """A run of beacons, and the rows of its traffic.csv by sender and receiver."""
    from pipage.rundir.folders import RunFolder

    sites = {str(name): [f"site {name}"] for name in agents or topology}
    given = {"horizon": 200, "algorithm": f"{__file__}:Beacon{beacon}", "engine": "inline"} | given
    table = {"scenario": ["only"] * len(sites), "site": [own[0] for own in sites.values()]}
    table["benefit"] = [1] * len(sites)
    run = pipage.run(table=table, sites=sites, topology=topology, out=out, force=True, report=False, **given)
    return run, {(row["sender"], row["receiver"]): row for row in RunFolder(out).traffic()}
