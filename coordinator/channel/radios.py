"""Radios on one channel, frame by frame: when each frame is sent, and who hears it whole.

Under ALOHA a frame is sent at once, and is lost wherever it overlaps another. Under CSMA a radio first backs
off and listens, as in the unslotted mode of IEEE 802.15.4. Times are in ticks.
"""

from collections.abc import Callable, Collection, Sequence
from heapq import heappop, heappush

from ...protocol.model.channel import FRAME_BODY, FRAME_HEADERS, QUEUE
from ...protocol.state import Stateful

_BACKOFF, _LISTENING, _TURNAROUND = 10, 4, 6
"""Durations, each as the bytes that could be sent in it. At 250 kbit/s they are 0.32, 0.128 and 0.192 ms."""
_BACKOFF_PERIODS = (8, 16, 32, 32, 32)
"""In each try, a radio backs off for a random number of periods below this. After the last it gives up."""
_CAPTURE = 0.9
"""Under CSMA, the chance that a frame which began first survives one other."""
_LISTENED, _SENDS, _HAS_SENT = range(3)
"""The kinds of event. Each radio that has a message waits for one."""

Path = tuple[int, ...]
"""The radios that a message has yet to reach: any relays, and then its receiver."""
Message = tuple[float, int, int, int, Sequence[Path]]
"""The time from which it may be sent, its sender, its number, its size, and a path to each receiver."""
Ending = tuple[int, int, int, str, float]
"""What became of a message on one path: its sender, its receiver, its number, its fate and the time."""


class Radios(Stateful):
    saved_attributes = (
        *("queues", "events", "unsent", "tries", "spoilt", "gave_up"),
        *("quiet_from", "receiving", "receiving_until", "interferers", "frames", "bytes"),
    )
    hearers: Sequence[Collection[int]]
    """For each radio, those that its frames reach now."""
    random: Callable[[], float]

    def __init__(self, count: int, byte_time: float, senses: bool, replaces: bool) -> None:
        """With `replaces`, a message takes the place of any that still waits from the same sender."""
        self.byte_time, self.senses, self.replaces = byte_time, senses, replaces
        self.endings: list[Ending] = []
        """What has become of messages since the caller last emptied this list."""
        self.queues: list[list[Message]] = [[] for _ in range(count)]
        """Each radio's messages. It is sending the first, and the others wait."""
        self.events: list[tuple[float, int, int]] = []
        """A heap of time, radio and kind."""
        self.unsent, self.tries = [0] * count, [0] * count
        """For each radio: the bytes left of its message, and how often its next frame was put off."""
        self.spoilt: list[set[int]] = [set() for _ in range(count)]
        """For each radio, the hearers that have missed a frame of its message."""
        self.gave_up = [False] * count
        """For each radio, whether it dropped a frame of its message because the channel stayed busy."""
        self.quiet_from = [0.0] * count
        """For each radio, when the frames that it hears or sends will all have ended."""
        self.receiving, self.receiving_until, self.interferers = [0] * count, [0.0] * count, [0] * count
        """Whose frame a radio has caught the start of, when that ends, and how many others it has met."""
        self.frames, self.bytes = [0] * count, [0] * count
        """What each radio has sent in the run so far."""

    def enqueue(self, radio: int, message: Message, now: float) -> None:
        queue = self.queues[radio]
        if self.replaces and len(queue) > 1:
            self.drop_waiting(radio, message[1], "replaced", now)
        if len(queue) > QUEUE:
            return self.drop(message, "overflow", now)
        queue.append(message)
        if len(queue) == 1:
            self._begin(radio, now)

    def drop_waiting(self, radio: int, sender: int, fate: str, now: float) -> None:
        """Drop this sender's messages from a radio's queue, but for one that the radio is at work on."""
        queue = self.queues[radio]
        waiting, queue[1:] = queue[1:], []
        for message in waiting:
            if message[1] == sender:
                self.drop(message, fate, now)
            else:
                queue.append(message)

    def drop(self, message: Message, fate: str, now: float) -> None:
        _, sender, number, _, paths = message
        self.endings += [(sender, path[-1], number, fate, now) for path in paths]

    def run(self, until: float) -> None:
        """Play out all that happens before this time."""
        events, listening = self.events, _LISTENING * self.byte_time
        while events and events[0][0] < until:
            now, radio, kind = heappop(events)
            if kind == _SENDS:
                self._send_frame(radio, now)
            elif kind == _HAS_SENT:
                self._deliver(radio, now)
            elif self.quiet_from[radio] + listening <= now:
                heappush(events, (now + _TURNAROUND * self.byte_time, radio, _SENDS))
            elif self.tries[radio] + 1 < len(_BACKOFF_PERIODS):
                self._seek_turn(radio, now, self.tries[radio] + 1)
            else:
                self.gave_up[radio] = True
                self._next_frame(radio, now)

    def _begin(self, radio: int, now: float) -> None:
        """Start on the first message in a radio's queue."""
        ready, _, _, self.unsent[radio], _ = self.queues[radio][0]
        self.spoilt[radio], self.gave_up[radio] = set(), False
        self._seek_turn(radio, max(now, ready))

    def _seek_turn(self, radio: int, now: float, tries: int = 0) -> None:
        """Plan a radio's next frame or, under CSMA, its next back-off and listening."""
        if not self.senses:
            return heappush(self.events, (now, radio, _SENDS))
        self.tries[radio] = tries
        waited = now + int(self.random() * _BACKOFF_PERIODS[tries]) * _BACKOFF * self.byte_time
        heappush(self.events, (waited + _LISTENING * self.byte_time, radio, _LISTENED))

    def _send_frame(self, radio: int, now: float) -> None:
        """Put a frame on the air, and note each hearer at which it spoils another frame, or is spoilt."""
        quiet_from, receiving, receiving_until = self.quiet_from, self.receiving, self.receiving_until
        spoilt, interferers, unsent = self.spoilt, self.interferers, self.unsent[radio]
        size = FRAME_HEADERS + (unsent if unsent < FRAME_BODY else FRAME_BODY)
        end = now + size * self.byte_time
        self.frames[radio] += 1
        self.bytes[radio] += size
        if receiving_until[radio] > now:  # a radio that sends can't receive
            spoilt[receiving[radio]].add(radio)
        if quiet_from[radio] < end:
            quiet_from[radio] = end
        for hearer in self.hearers[radio]:
            if quiet_from[hearer] <= now:
                receiving[hearer], interferers[hearer] = radio, 0
                quiet_from[hearer] = receiving_until[hearer] = end
                continue
            spoilt[radio].add(hearer)
            if receiving_until[hearer] > now:
                interferers[hearer] += 1
                if not self.senses or interferers[hearer] > 1 or self.random() >= _CAPTURE:
                    spoilt[receiving[hearer]].add(hearer)
            if quiet_from[hearer] < end:
                quiet_from[hearer] = end
        self._next_frame(radio, end)

    def _next_frame(self, radio: int, now: float) -> None:
        """Go on after a frame has been sent or given up. The rest of the message follows in either case."""
        self.unsent[radio] -= FRAME_BODY
        if self.unsent[radio] > 0:
            self._seek_turn(radio, now)
        else:
            heappush(self.events, (now, radio, _HAS_SENT))

    def _deliver(self, radio: int, now: float) -> None:
        """Settle a message whose last frame has ended. A relay that has heard all its frames sends it on."""
        spoilt, hearers, queue = self.spoilt[radio], self.hearers[radio], self.queues[radio]
        _, sender, number, size, paths = message = queue.pop(0)
        if self.gave_up[radio]:
            self.drop(message, "channel_busy", now)
            paths = ()
        if queue:
            self._begin(radio, now)
        onward: dict[int, list[Path]] = {}
        for path in paths:
            fate = "collision" if path[0] in spoilt else "arrives" if path[0] in hearers else "link_down"
            if fate == "arrives" and (rest := path[1:]):
                onward.setdefault(path[0], []).append(rest)
            else:
                self.endings.append((sender, path[-1], number, fate, now))
        for relay, rests in onward.items():
            self.enqueue(relay, (now, sender, number, size, rests), now)
