"""A live agent's connection to the coordinator, which announces rounds, takes plays and answers for gains.

The agent waits only here. Each wait reads what comes meanwhile, and ends in `Abandoned` if the run is over.
"""

import contextlib
import math
import sys
import time
from collections import deque
from collections.abc import Callable

import zmq

from ....agents.runtime.crew import Abandoned
from ....agents.runtime.options import Options
from ....protocol.arrays import Floats
from ....protocol.errors import InputError, RunError
from ....protocol.logs import log
from ....protocol.version import VERSION
from ....protocol.wire.codec import Malformed
from ....protocol.wire.links import CONTROL_LIMIT, Sockets, facing, next_event, split_address, watch
from ....protocol.wire.messages import (
    Failure,
    Gains,
    Join,
    Listening,
    Live,
    Message,
    Preview,
    Question,
    Round,
    Start,
    Stop,
)
from ....protocol.wire.pieces import PiecewiseLink

_POLL_SECONDS = 0.5
_CLOCK_READINGS = 100
"""The agent sets its clock by the quickest of so many of the latest announcements."""
_MOST_AT_ONCE = 1000
_FAILURE_WAIT = 5.0
"""Seconds for which a failed agent waits until the coordinator has heard why."""


class RunComplete(BaseException):
    """The coordinator has said that the run is over. Not an Exception, which a node might catch."""


class NewStart(BaseException):
    """The coordinator was started again, or this host has a new address, so the agent must start afresh."""


class WorldLink:
    def __init__(self, options: Options, sockets: Sockets) -> None:
        self.options, self.name = options, options.name
        self.socket = sockets.client(zmq.DEALER, CONTROL_LIMIT)
        self.monitor = watch(self.socket, zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self.line = PiecewiseLink(self._write, sockets.local)
        self.cut_off_since: float | None = time.monotonic()
        self.start: Start | None = None
        self.preview: Preview | None = None
        self.host = self.address = ""
        """This machine's IP address on the way to the coordinator, and where neighbours reach the agent."""
        self.round: Round | None = None
        """The newest round that the coordinator has announced."""
        self.addresses: dict[int, str] = {}
        """Each neighbour's UDP address, by its seat."""
        self.offsets = deque[float](maxlen=_CLOCK_READINGS)
        """For each announcement, when it arrived by this clock less when it left by the coordinator's.
        The least is nearest to the clocks' true difference, since it includes the shortest transit."""
        self.serial = 0
        """Numbers the latest question. It travels in the field `epoch`, which the answer repeats."""
        self.question: Question | None = None
        self.gains: Gains | None = None
        self.socket.connect(options.coordinator)

    def await_start(self) -> Start:
        self._wait_for(lambda: self.start)
        assert self.start
        return self.start

    def await_preview(self) -> Preview:
        self._wait_for(lambda: self.preview)
        assert self.preview
        return self.preview

    def listen_at(self, name: str, address: str) -> None:
        """Say where the agent listens. From now on it is sent the rounds, and rejoins under this name."""
        self.name, self.address = name, address
        self.line.send(Listening(address))

    def next_round(self, last: int) -> Round:
        """The newest round that is later than `last`. An agent that has fallen behind skips the others."""
        self._wait_for(lambda: self.round and self.round.number > last)
        for _ in range(_MOST_AT_ONCE):
            if not self._poll(0):
                break
        assert self.round
        return self.round

    def own_time(self, moment: float) -> float:
        """A moment on the coordinator's clock, as `time.monotonic` here will show it."""
        return moment + min(self.offsets)

    def wait_until(self, moment: float) -> None:
        while (left := moment - time.monotonic()) > 0:
            self._poll(min(left, _POLL_SECONDS))

    def ask(self, seat: int, given: tuple[str, ...]) -> Floats | str:
        """The gains of the agent's sites in the last round that was scored, or why it gets none."""
        self.serial += 1
        self.question, self.gains = Question(self.serial, 0, seat, given), None
        self.line.send(self.question)
        self._wait_for(lambda: self.gains)
        assert self.gains
        return self.gains.refusal or self.gains.values

    def send(self, message: Message) -> None:
        self.line.send(message)

    def fail(self, failure: Failure) -> None:
        """Tell the coordinator, and wait for its Stop: closing first could lose the reason."""
        self.line.send(failure)
        with contextlib.suppress(Abandoned, NewStart, RunComplete):
            self.wait_until(time.monotonic() + _FAILURE_WAIT)

    def _wait_for(self, condition: Callable[[], object]) -> None:
        while not condition():
            self._poll(_POLL_SECONDS)

    def _poll(self, seconds: float) -> bool:
        """Handle one message or one event of the connection. False if none comes within so many seconds."""
        ready = dict(
            zmq.zmq_poll([(self.socket, zmq.POLLIN), (self.monitor, zmq.POLLIN)], math.ceil(1000 * seconds))
        )
        if self.socket in ready:
            with contextlib.suppress(Malformed):
                self._on_message(self.line.take(self.socket.recv()))
        elif self.monitor in ready:
            self._on_event(next_event(self.monitor))
        patience = self.options.join_timeout
        if self.cut_off_since is not None and time.monotonic() - self.cut_off_since > patience:
            raise Abandoned(RunError(f"no coordinator at {self.options.coordinator} for {patience:g} s"))
        return bool(ready)

    def _on_event(self, event: int) -> None:
        """Ask to join on each new connection, and note when one is lost. ZeroMQ dials again by itself."""
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.cut_off_since, self.line = None, PiecewiseLink(self._write, self.line.local)
            self.line.send(Join(VERSION, self.name))
        elif self.cut_off_since is None:
            self.cut_off_since = time.monotonic()
            log(sys.stderr, "lost the coordinator; trying to reach it again")

    def _on_message(self, message: Message | None) -> None:
        if type(message) is Round:
            self.offsets.append(time.monotonic() - message.sent)
            self.round = message
            self.addresses.update(message.addresses)
        elif type(message) is Gains and self.question and message.epoch == self.serial:
            self.gains = message
        elif type(message) is Live:
            self.line.send(Join(VERSION, self.name))
        elif type(message) is Start:
            self._on_start(message)
        elif type(message) is Preview:
            self.preview = message
        elif type(message) is Stop:
            if message.status:
                raise Abandoned((InputError if message.status == 2 else RunError)(message.reason))
            log(sys.stderr, message.reason)
            raise RunComplete

    def _on_start(self, start: Start) -> None:
        """Take a seat. An agent that was only cut off for a while goes on with all that it has learnt."""
        before, host = self.start, self.host
        self.start = start
        with contextlib.suppress(OSError):  # the route is gone again
            self.host = facing(split_address(self.options.coordinator)[0])
        if before and (before.epoch, host) != (start.epoch, self.host):
            self.preview, self.round, self.question, self.address = None, None, None, ""
            self.offsets.clear()
            raise NewStart
        if before:
            if self.address:  # or else its node is still starting
                self.line.send(Listening(self.address))
            if self.question and not self.gains:
                self.line.send(self.question)

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # the link is gone, which the monitor will report
            self.socket.send(data, zmq.NOBLOCK)
