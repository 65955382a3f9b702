"""Nodes with planted bugs, which only certain faults bring out, and the world that notices."""

import os
import threading

import numpy as np

import pipage


class Door(pipage.World):
    """One agent at a time may hold the door."""

    agents, budget, horizon = 3, 1, 12

    def __init__(self, agents, rng):
        super().__init__(agents, rng)
        self.sites = {name: ["door"] for name in "abcdefgh"[:agents]}

    def benefits(self):
        return np.ones((1, len(self.sites)))

    def check(self, played):
        holders = [name for name, sites in played.items() if sites]
        return f"{' and '.join(holders)} hold the door" if len(holders) > 1 else None


class StrictDoor(Door):
    def check(self, played):
        assert not super().check(played)


class Holder(pipage.Node):
    """Agent a holds the door, and all chatter. Another agent takes the door too if it is `misled`."""

    def on_start(self):
        self.heard = []

    def on_round(self):
        self.broadcast(self.round)
        if self.name == "a" or self.misled():
            self.play = self.sites

    def on_message(self, sender, body):
        self.heard.append([sender, body])

    def missed(self):
        earlier = [(sender, round_) for round_ in range(1, self.round) for sender in self.neighbours]
        return {one for one in earlier if list(one) not in self.heard}

    def misled(self):
        return False


class TwoLosses(Holder):
    def misled(self):
        return self.name == "b" and self.missed() >= {("a", 3), ("c", 9)}


class OnlyTwoLosses(Holder):
    """Any third loss to b masks the bug."""

    def misled(self):
        return self.name == "b" and self.round == 12 and self.missed() == {("a", 3), ("c", 4)}


class Asker(Holder):
    """b asks until a answers, which a does in two rounds. b takes the door if it misses both answers."""

    def on_start(self):
        self.asked, self.answered = None, False

    def on_round(self):
        if self.name == "b" and not self.answered and self.round < 6:
            self.send("a", "question")
        if self.asked and self.round - self.asked in (1, 3):
            self.send("b", "answer")
        self.broadcast(["asked", self.asked] if self.name == "a" else None)
        self.play = self.sites if self.name == "a" else self.play

    def on_message(self, sender, body):
        if body == "question":
            self.asked = self.asked or self.round
        self.answered |= body == "answer"
        if self.name == "b" and sender == "a" and self.round == 12 and body[1] and not self.answered:
            self.play = self.sites


class Late(Holder):
    def on_message(self, sender, body):
        if self.name == "c" and self.round - body >= 3:
            self.play = self.sites


class Twice(Holder):
    def on_message(self, sender, body):
        assert body != 5 or [sender, body] not in self.heard, "counted twice"
        super().on_message(sender, body)


class Forgetful(Holder):
    def on_start(self):
        super().on_start()
        assert self.round <= 6, "it began late"


class Impatient(Holder):
    def misled(self):
        return self.missed() >= {("a", self.round - ago) for ago in (1, 2, 3)}


class Stuck(Holder):
    def misled(self):
        while ("a", 1) in self.missed():
            pass


class Waiting(Holder):
    def misled(self):
        if ("a", 1) in self.missed():
            threading.Event().wait()


class Moody(Holder):
    """It fails only once, since it keeps a mark outside itself."""

    def misled(self):
        if self.name == "b" and self.missed() and not os.path.exists(mark := os.environ["MOODY_MARK"]):
            open(mark, "w").close()
            return True
        return False


class Greedy(Holder):
    def misled(self):
        return True


class Lucky(Holder):
    """It has a bug on some seeds only."""

    def on_start(self):
        super().on_start()
        self.flawed = self.name == "b" and self.rng.random() < 0.3

    def misled(self):
        return self.flawed and bool(self.missed())


class Chatty(pipage.Node):
    """It sends each neighbour two messages in a step."""

    steps = 2

    def on_round(self):
        self.broadcast("first")
        self.broadcast("second")
        self.play = self.sites if self.name == "a" else []
