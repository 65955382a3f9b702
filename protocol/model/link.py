"""One link between two agents, and how good each of its directions is."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints


class Quality(NamedTuple):
    """What one direction of a link adds to the loss, delay and latency of all links, and its own limit."""

    loss: float = 0.0
    """For a link that changes, the mean over the run, with the time that it is down."""
    delay: int = 0
    latency: float = 0.0
    bandwidth: float = math.inf
    period: int = 0
    """For a link that changes, the number of rounds after which it starts over."""
    chances: bytes = b""
    """Rows of three floats: a round, and from then on the chance that it is down and its loss while up."""
    speeds: bytes = b""
    """Rows of three floats: a round, and from then on the latency and the bandwidth. Empty if they stay."""

    @property
    def most_latency(self) -> float:
        return float(np.frombuffer(self.speeds)[1::3].max()) if self.speeds else self.latency

    def chances_in(self, rounds: Ints) -> Floats:
        """Two rows: the chance that it is down in each of these rounds, and its loss while it is up."""
        return self._look_up(self.chances, (0.0, self.loss), rounds)

    def speeds_in(self, rounds: Ints) -> Floats:
        """Two rows: its latency in each of these rounds, and its bandwidth."""
        return self._look_up(self.speeds, (self.latency, self.bandwidth), rounds)

    def change_rounds(self) -> Ints:
        """The rounds within its period from which any of its values differs."""
        return np.frombuffer(self.chances + self.speeds)[::3].astype(int)

    def _look_up(self, changes: bytes, constant: tuple[float, float], rounds: Ints) -> Floats:
        if not changes:
            return np.broadcast_to(np.array(constant)[:, None], (2, len(rounds)))
        table = np.frombuffer(changes).reshape(-1, 3)
        return table[table[:, 0].searchsorted(rounds % self.period, "right") - 1, 1:].T


PLAIN = Quality()


class Link(NamedTuple):
    """One neighbour, as an agent sees it."""

    neighbour: int
    phases: tuple[int, ...] = (0,)
    """Which of a changing graph's phases have this link."""
    deaf: bool = False
    """A one-way failure: nothing arrives from this neighbour."""
    across: bool = False
    """The partition cuts this link."""
    qualities: tuple[Quality | None, ...] = ()
    """Where links differ, the quality from this neighbour in each of `phases`. None if it only listens."""

    def quality(self, phase: int) -> Quality | None:
        return self.qualities[self.phases.index(phase)] if self.qualities else PLAIN

    @classmethod
    def from_plain(cls, fields: tuple) -> "Link":
        """Rebuild a Link from the plain tuples that the wire gives."""
        link = cls(*fields)
        return link._replace(qualities=tuple(one and Quality(*one) for one in link.qualities))
