"""A world and nodes for tests of the live engine. The world gives a test as much time as it needs."""

import os
import tempfile
import time
from pathlib import Path

import pipage

WORTH = {"gate": 4, "yard": 2, "shed": 1}


class Paced(pipage.World):
    """Three agents and three targets. The later rounds take 3 s each until the file `done` is in TMPDIR."""

    horizon = 50

    def __init__(self, agents, rng, *, quick: int = 20):
        self.sites = {agent: [f"{agent}-{target}" for target in WORTH] for agent in "abc"}
        self.round, self.quick = 1, quick

    def benefits(self):
        sites = [site for own in self.sites.values() for site in own]
        return [[worth * site.endswith(target) for site in sites] for target, worth in WORTH.items()]

    def observe(self, agent):
        return f"{agent} in {self.round}"

    def check(self, played):
        deadline = time.monotonic() + min(3, 0.1 * (self.round - self.quick))
        while time.monotonic() < deadline and not Path(tempfile.gettempdir(), "done").exists():
            time.sleep(0.01)

    def step(self, played):
        self.round += 1


class Steady(pipage.Node):
    """Agent a plays the gate, b the yard and c the shed. Each logs what it is told."""

    def on_start(self):
        self.play = [self.sites["abc".index(self.name)]]
        print("started", self.round, os.getpid(), flush=True)

    def on_round(self):
        print("told", self.round, self.reward, self.observation, flush=True)
        self.broadcast(self.round)

    def on_message(self, sender, body):
        print("heard", sender, body, self.round, flush=True)


class Rewarded(Steady):
    feedback = "team-reward"


class Slow(Steady):
    def on_round(self):
        time.sleep(0.15)


class Raising(Steady):
    def on_round(self):
        raise ZeroDivisionError("a bug of the user's")
