"""An agent's process: it joins the coordinator, links to its neighbours and moves its Crew's messages."""

import contextlib
import sys
import time
import traceback
from collections.abc import Iterable
from enum import Enum, auto
from typing import TypeVar

import zmq

from ...protocol.arrays import Floats
from ...protocol.checks import MOST_SITES
from ...protocol.errors import InputError, RunError, describe
from ...protocol.logs import log, printable
from ...protocol.model.briefing import from_plain
from ...protocol.model.channel import Handover, Outcome
from ...protocol.version import VERSION
from ...protocol.waiting import WaitLog, listed
from ...protocol.wire.codec import Malformed, OtherVersion, pack, unpack
from ...protocol.wire.links import (
    CONTROL_LIMIT,
    WAVE_LIMIT,
    Sockets,
    bind,
    facing,
    split_address,
    unwatch,
    watch,
)
from ...protocol.wire.messages import (
    Answer,
    Failure,
    Gains,
    Go,
    Hello,
    Live,
    Message,
    Outcomes,
    Ping,
    Question,
    Ready,
    Start,
    Stop,
    Transmit,
)
from ...protocol.wire.pieces import PiecewiseLink
from ..registry import allowed_algorithm
from .crew import Abandoned, AgentFailed, Crew
from .crews import make_crew
from .options import Options
from .peer_sockets import PeerSockets
from .waves import Outbox

_GLANCE_MS = 100
"""How long a wait for waves lasts before the agent looks at its other duties."""
_WAIT_MS, _LOCAL_WAIT_MS = 500, 5000
"""With nothing to read. On one machine little is timed, and a thousand idle processes would fill a core."""
_REDIAL_AFTER = 0.25
_NOBLOCK = int(zmq.NOBLOCK)
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_REFUSALS |= zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_Reply = TypeVar("_Reply", Gains, Outcomes)


class RunIsLive(BaseException):
    """The coordinator's run is live, and so takes another kind of agent. This is no failure."""


def serve(options: Options) -> None:
    """Play until the coordinator says that the run is complete, or raise the reason why not."""
    sockets = Sockets(options.key, options.link_timeout, options.local)
    try:
        with contextlib.closing(_Process(options, sockets)) as process:
            process.run()
    finally:
        sockets.close()


class _State(Enum):
    DIALLING = auto()
    """It has no connection to the coordinator."""
    JOINED = auto()
    """It has said Hello, and waits for Start."""
    LINKING = auto()
    """It has a crew, and waits for the connections to its neighbours before it says Ready."""
    READY = auto()
    """It waits for Go."""
    PLAYING = auto()
    """It trades a block's waves, or has committed and waits for the Answer."""
    RELINKING = auto()
    """The graph has moved, and it waits for the connections to new neighbours before the next block."""
    DONE = auto()


_WAITING_FOR_LINKS = (_State.LINKING, _State.RELINKING)


class _Process:
    def __init__(self, options: Options, sockets: Sockets) -> None:
        self.options, self.sockets = options, sockets
        self.inbox = sockets.server(zmq.PULL, WAVE_LIMIT)
        self.inbox.rcvtimeo = _GLANCE_MS
        self.bound = bind(self.inbox, options.bind) if options.bind else ""
        self.state, self.dialling_since = _State.DIALLING, time.monotonic()
        self.refused_since: float | None = None
        self.ever_joined = False
        self.reply: Gains | Outcomes | None = None
        """The coordinator's reply to the request that the crew is waiting on."""
        self.crew: Crew | None = None
        self.peers = PeerSockets(sockets)
        self.waits = WaitLog(lambda text: log(sys.stderr, text))
        self.tend_at = self.answer_at = 0.0
        self.ignored = 0
        self._dial()

    def _dial(self) -> None:
        """A socket serves one connection, so that nothing queued for an earlier one reaches the next."""
        self.control = self.sockets.client(zmq.DEALER, CONTROL_LIMIT)
        if self.options.identity:
            self.control.routing_id = self.options.identity.encode()
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS
        self.monitor = watch(self.control, events)
        self.line = PiecewiseLink(self._write, self.sockets.local)
        self.watched = [(self.control, zmq.POLLIN), (self.monitor, zmq.POLLIN)]
        self.control.connect(self.options.coordinator)

    def close(self) -> None:
        """Drop the crew, and end any programs that it runs."""
        crew, self.crew = self.crew, None
        if crew:
            crew.close()

    def run(self) -> None:
        try:
            while self.state is not _State.DONE:
                try:
                    self._turn()
                except Abandoned as abandoned:
                    if abandoned.args:
                        raise abandoned.args[0] from None
        except _Stopped as stop:
            raise (InputError if stop.status == 2 else RunError)(str(stop)) from None
        except AgentFailed as failed:
            cause = failed.__cause__ if failed.traced else None
            self._fail(Failure(failed.reason, failed.place, failed.lasting, failed.round), cause)
            raise RunError(failed.reason) from None
        except (InputError, RunError) as error:
            self._fail(Failure(str(error)))
            raise
        except Exception as error:
            self._fail(Failure(describe(error)), error)
            raise RunError(describe(error)) from None

    def _turn(self) -> None:
        crew, wait_ms = self.crew, _LOCAL_WAIT_MS if self.sockets.local else _WAIT_MS
        if self.state in _WAITING_FOR_LINKS:
            self._attend(self.peers.patience_ms())
        elif not (crew and crew.waves.trading):
            self._attend(wait_ms)
        elif self._trade_waves(crew):
            self._attend(wait_ms, (self.inbox, zmq.POLLIN))

    def _ask(self, seat: int, given: tuple[str, ...]) -> Floats | str:
        """A node's call of `gains`."""
        assert self.crew
        gains = self._request(Question(self.crew.epoch, self.crew.block.number, seat, given), Gains)
        return gains.refusal or gains.values

    def _transmit(self, until: int, messages: list[Handover]) -> list[list[Outcome]]:
        """The crew's turn on a shared channel."""
        assert self.crew
        return unpack(self._request(Transmit(self.crew.epoch, until, pack(messages)), Outcomes).by_agent)

    def _request(self, request: Question | Transmit, kind: type[_Reply]) -> _Reply:
        """Wait for the coordinator's reply. Meanwhile the process sees to all its other duties."""
        crew, self.reply = self.crew, None
        self.line.send(request)
        while not isinstance(self.reply, kind):
            try:
                self._attend(_WAIT_MS)
            except Exception as error:  # no failure of the node's, and not for it to catch
                raise Abandoned(error) from None
            if self.crew is not crew or self.state is not _State.PLAYING:
                raise Abandoned
        return self.reply

    def _fail(self, failure: Failure, traced: BaseException | None = None) -> None:
        """Log the traceback of `traced`, and tell the coordinator if it is there."""
        if traced:
            log(sys.stderr, "".join(traceback.format_exception(traced)).rstrip())
        if self.state is not _State.DIALLING:
            self._report_failure(failure._replace(reason=printable(failure.reason)[:3000]))

    def _report_failure(self, failure: Failure) -> None:
        """Wait for the coordinator's Stop: closing first could lose the reason on a slow link."""
        self.control.linger = 2000
        self.line.send(failure)
        deadline = time.monotonic() + self.options.link_timeout
        while time.monotonic() < deadline and not self.monitor.poll(0):
            with contextlib.suppress(Malformed):
                if self.control.poll(_GLANCE_MS) and type(self.line.take(self.control.recv())) is Stop:
                    return

    def _trade_waves(self, crew: Crew) -> bool:
        """Until the block is committed, or else true once it is time for other duties."""
        receive = self.inbox.recv if self.sockets.local else self._receive_wave
        waves, post = crew.waves, self.peers.post
        for _ in range(1024):  # bounded, so that a flood can't keep the coordinator unheard
            try:
                outbox = waves.hear(receive())
            except zmq.Again:
                break
            if not waves.trading:
                self._post(crew, outbox)
                return False
            if outbox:
                post(outbox)
        return True

    def _receive_wave(self) -> bytes:
        if (wave := self.peers.assemble(self.inbox.recv())) is None:
            raise zmq.Again  # the rest may take long, and the coordinator must be heard meanwhile
        return wave

    def _post(self, crew: Crew, outbox: Outbox) -> None:
        self.peers.post(outbox)
        if not crew.waves.trading:
            self.line.send(crew.commit())

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # the link is gone, which the monitor will report
            self.control.send(data, _NOBLOCK)

    def _attend(self, wait_ms: int, *also: tuple[zmq.Socket, int]) -> None:
        """Serve the coordinator's link, and now and then look after the others."""
        ready = dict(zmq.zmq_poll([*self.watched, *also], wait_ms))
        if self.control in ready:
            self._read()
        elif self.monitor in ready:
            # pyzmq's own parser would load asyncio, which is a sixth of an agent's start-up.
            self._notice(int.from_bytes(self.monitor.recv_multipart()[0][:2], sys.byteorder))
        now, options = time.monotonic(), self.options
        if self.state is _State.DIALLING:
            if now - self.dialling_since > options.join_timeout:
                raise RunError(f"no coordinator at {options.coordinator} for {options.join_timeout:g} s")
        elif self.crew and self.state in _WAITING_FOR_LINKS:
            if self.peers.connected(now, options.join_timeout):
                self._linked(self.crew)
        elif self.crew and now > self.tend_at:
            self.tend_at = now + _GLANCE_MS / 1000
            self.peers.repair(now, options.join_timeout)
        if not (self.sockets.local or self.state is _State.DONE):
            crew = self.crew
            turn = crew and (crew.epoch, crew.block.number, crew.waves.number, crew.waves.trading)
            self.waits.note(now, (self.state, self.dialling_since, turn), self._awaited)

    def _linked(self, crew: Crew) -> None:
        if self.state is _State.RELINKING:
            self._begin_block(crew)
        else:
            self.state = _State.READY
            self.line.send(Ready(crew.epoch))

    def _begin_block(self, crew: Crew) -> None:
        self.state = _State.PLAYING
        self._post(crew, crew.begin())

    def _awaited(self) -> str:
        def neighbours(crews: Iterable[int]) -> str:
            return listed("neighbour", [self.peers.addresses[number][0] for number in crews])

        crew = self.crew
        if self.state is _State.DIALLING:
            return f"the coordinator at {self.options.coordinator}"
        if self.line.assembly.data:
            return f"the rest of a message of {self.line.assembly.size:,} bytes from the coordinator"
        if not crew:
            return "the rest of the team to join"
        if unreached := list(self.peers.unreached()):
            return f"a connection to {neighbours(unreached)}"
        if self.state in (_State.LINKING, _State.READY):
            return "the rest of the team to reach their neighbours"
        block = f"block {crew.block.number + 1}"
        if crew.waves.trading:
            return f"{neighbours(crew.waves.awaited)} in {block}"
        if self.line.in_flight:
            return f"the coordinator to receive {block}"
        return f"the coordinator and the rest of the team to finish {block}"

    def _read(self) -> None:
        try:
            message = self.line.take(self.control.recv())
        except Malformed as error:
            if isinstance(error, OtherVersion) and not self.crew:
                raise InputError(f"the coordinator speaks {error}: run one release on all hosts") from None
            return self._ignore(str(error))
        if message is not None:
            self._obey(message)

    def _ignore(self, why: str) -> None:
        self.ignored += 1
        if self.ignored <= 100:  # a flood must not fill the disk
            log(sys.stderr, f"ignored a message from the coordinator: {why}")

    def _notice(self, event: int) -> None:
        options, now = self.options, time.monotonic()
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            with contextlib.suppress(OSError):  # the route is gone again
                return self._join(self._address())
        elif self.state is not _State.DIALLING:
            while self.control.poll(0) and self.state is not _State.DONE:  # a Stop explains it
                self._read()
            if self.state is _State.DONE:
                return
            self.close()
            self.state, self.dialling_since = _State.DIALLING, now
            if options.identity:
                raise RunError("lost the coordinator")
            self.peers.close()
            log(sys.stderr, "lost the coordinator; trying to reach it again")
        elif not (self.ever_joined or options.identity):
            # One failed handshake may be a coordinator that was just ending: only a lasting refusal counts.
            self.refused_since = self.refused_since or now
            if now - self.refused_since > min(options.link_timeout, options.join_timeout) / 4:
                raise InputError(
                    f"{options.coordinator} refuses the handshake: do both sides hold the same key?"
                )
        unwatch(self.control, self.monitor)
        self.control.close()
        time.sleep(_REDIAL_AFTER)
        self._dial()

    def _join(self, address: str) -> None:
        self.state, self.ever_joined = _State.JOINED, True
        self.line.send(Hello(VERSION, self.options.name, address))
        log(sys.stderr, f"reached {self.options.coordinator}; neighbours find this agent at {address}")

    def _address(self) -> str:
        options = self.options
        if options.bind.startswith("ipc://"):
            return self.bound
        if not options.bind:
            face = facing(split_address(options.coordinator)[0])
            if not self.bound.startswith(f"tcp://{face}:"):  # a container may return with a new address
                self.bound = bind(self.inbox, f"tcp://{face}")
        return options.advertised(self.bound)

    def _obey(self, message: Message) -> None:
        crew = self.crew
        if type(message) is Stop:
            log(sys.stderr, message.reason)
            if message.status:
                raise _Stopped(message)
            self.state = _State.DONE
        elif type(message) is Ping:
            if (now := time.monotonic()) > self.answer_at:  # one answer does for all that have piled up
                self.answer_at = now + _GLANCE_MS / 1000
                self.line.send(message)
        elif type(message) is Live and not self.options.identity:
            raise RunIsLive
        elif type(message) is Start:
            if not crew or message.epoch > crew.epoch:
                self._start(message)
        elif crew and type(message) is Go and message.epoch == crew.epoch and self.state is _State.READY:
            self._begin_block(crew)
        elif crew and isinstance(message, Gains | Outcomes) and message.epoch == crew.epoch:
            self.reply = message
        elif crew and type(message) is Answer and self.state is _State.PLAYING and crew.expects(message):
            self._learn(crew, message)

    def _learn(self, crew: Crew, answer: Answer) -> None:
        crew.learn(answer)
        if answer.nearby is None or (wanted := crew.crews_in_reach()) == self.peers.wanted:
            self._begin_block(crew)
        else:
            self.peers.keep(wanted)
            self.state = _State.RELINKING

    def _start(self, start: Start) -> None:
        try:
            briefings = from_plain(start.briefing, [unpack(own, MOST_SITES) for own in start.seats])
            briefing, peers = briefings[0], {peer[0]: peer[1:3] for peer in start.peers}
        except (KeyError, TypeError, ValueError, IndexError):
            return self._ignore("a Start without a whole briefing")
        found = {
            name: allowed_algorithm(name, self.options.learners) for name in {b.algorithm for b in briefings}
        }
        tokens = {peer[0]: peer[3:] for peer in start.peers}
        self.close()  # a large crew should not be held twice
        algorithms = [found[own.algorithm] for own in briefings]
        self.crew = crew = make_crew(briefings, algorithms, tokens, start.epoch, self._ask, self._transmit)
        crew.resume(start.block, start.states)
        self.peers.connect(peers, crew.waves.senders)
        self.peers.keep(wanted := crew.crews_in_reach() if briefing.faults.moving else peers)
        self.state = _State.LINKING
        log(
            sys.stderr,
            f"starting {briefing.algorithm} at block {start.block + 1}, with {len(wanted)} neighbours",
        )


class _Stopped(Exception):
    def __init__(self, stop: Stop) -> None:
        super().__init__(stop.reason)
        self.status = stop.status
