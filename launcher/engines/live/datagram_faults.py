"""Puts a live agent's datagrams through the simulator's link model, which drops, delays or repeats each.

As in the simulator, a delay counts in whole steps: a datagram is held until the step in which the model has
it arrive. Datagrams that only keep a link alive meet the same faults as messages, but are not counted.
"""

import threading
import time
from collections import Counter
from typing import Any

from ....agents.exchange.sender_links import SenderLinks
from ....protocol.model.briefing import Briefing
from ....protocol.model.faults import COUNTS
from ....protocol.model.live_round import LISTENING, usual_delay

_FIRST_KEEP_ALIVE = 100
"""Within a step, the link model numbers the messages from 0 and the other datagrams from this. A message
thus meets the fate that it would in the simulator."""


class DatagramFaults:
    """The faults of the links out of one agent. `delays` may be called from any thread."""

    def __init__(self, briefing: Briefing) -> None:
        self.links, self.schedule = SenderLinks(briefing), briefing.schedule
        self.round_time = briefing.faults.round_time / 1000
        self.step_time = self.round_time * LISTENING / self.schedule.steps
        self.tracing, self.lock = briefing.trace, threading.Lock()
        self.begins: float | None = None
        """When the open round begins. Before the first no datagram is lost, but each is delayed, so that the
        agents measure the true age of their news from the start."""
        self.sent = Counter[tuple[int, int, bool]]()
        """This round's datagrams, by step, by receiver, and by whether they are messages."""
        self.counts, self.traced = Counter[str](), list[Any]()
        """The faults that messages have met since the last `take`, and their rows for --trace."""

    def open(self, number: int, begins: float, nearby: tuple[int, ...] | None) -> list[int]:
        """Go on to this round, and return the neighbours that the agent can send to in it."""
        links = self.links
        with self.lock:
            if nearby is not None:
                links.move(nearby)
            links.open(self.schedule.block(number), self.counts)
            self.begins, self.sent = begins, Counter()
            if outage := links.faults.outage(self.schedule, links.seat, number):
                self.counts["silent_rounds"] += 1
            if outage == "crash":
                links.forget()
            return list(links.receivers)

    def listening_ends(self) -> float:
        return (self.begins or 0) + self.round_time * LISTENING

    def delays(self, receiver: int, size: int, is_message: bool) -> list[float]:
        """The seconds for which to hold each copy of a datagram of so many bytes. Empty if it is lost."""
        with self.lock:
            if self.begins is None:
                return [usual_delay(self.links.faults, self.schedule)]
            steps, into_round = self.schedule.steps, time.monotonic() - self.begins
            step = min(max(int(into_round / self.step_time), 0), steps - 1)
            dues = [divmod(tick, steps) for tick in self._post(step, receiver, size, is_message)]
        # With several steps it lands in the middle of one, or else clocks that differ would mix them up.
        wait = max((step + 0.5) * self.step_time - into_round, 0) if steps > 1 else 0
        return [wait + rounds * self.round_time + (due - step) * self.step_time for rounds, due in dues]

    def take(self) -> tuple[dict[str, int], tuple[Any, ...]]:
        """The counts of the faults since the last call, and under --trace a row for each message."""
        with self.lock:
            taken = {fault: self.counts[fault] for fault in COUNTS if self.counts[fault]}, tuple(self.traced)
            self.counts.clear()
            self.traced.clear()
            return taken

    def _post(self, step: int, receiver: int, size: int, is_message: bool) -> list[int]:
        """The steps, from the start of this round, in which the model has a datagram arrive."""
        links, kind = self.links, (step, receiver, is_message)
        links.counts = self.counts if is_message else Counter()
        links.trace = self.traced if is_message and self.tracing else None
        place = self.sent[kind] + (0 if is_message else _FIRST_KEEP_ALIVE)
        self.sent[kind] += 1
        return [tick - links.first for tick in links.post_one(step, receiver, place, size)]
