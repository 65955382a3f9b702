"""An agent's process: it joins the coordinator, links to its neighbours and moves the Agent's messages."""

import contextlib
import sys
import time
import traceback
from collections.abc import Iterable
from dataclasses import dataclass
from socket import AF_INET, SOCK_DGRAM
from socket import socket as os_socket

import zmq

from ...protocol import specs
from ...protocol.errors import InputError, RunError, describe
from ...protocol.logs import log, printable
from ...protocol.model.briefing import Briefing
from ...protocol.version import VERSION
from ...protocol.waiting import WaitLog, listed
from ...protocol.wire.codec import Malformed, OtherVersion
from ...protocol.wire.keys import Key
from ...protocol.wire.links import CONTROL_LIMIT, WAVE_LIMIT, Sockets, bind, split_address, unwatch, watch
from ...protocol.wire.messages import Answer, Failure, Go, Hello, Message, Ping, Ready, Start, Stop
from ...protocol.wire.pieces import PiecewiseLink
from ..registry import BUILT_IN, find_learner
from .agent import Agent
from .neighbours import Neighbours
from .waves import Outbox

_GLANCE_MS = 100
"""How long a wait for waves lasts before the agent looks at its other duties."""
_REDIAL_AFTER = 0.25
_NOBLOCK = int(zmq.NOBLOCK)
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_REFUSALS |= zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL


@dataclass(frozen=True)
class Options:
    coordinator: str
    """Its ZeroMQ endpoint."""
    key: Key | None
    name: str = ""
    bind: str = ""
    """An endpoint; by default a free port of the interface that faces the coordinator."""
    advertise: str = ""
    learner: str = ""
    """The one `module:Class` that this agent agrees to load."""
    identity: str = ""
    """Given by a launcher, which replaces an agent that loses its link. Any other agent dials again."""
    link_timeout: float = 10.0
    join_timeout: float = 120.0


def serve(options: Options) -> None:
    """Play until the coordinator says that the run is complete, or raise the reason why not."""
    sockets = Sockets(options.key, options.link_timeout, local=bool(options.identity))
    try:
        _Process(options, sockets).run()
    finally:
        sockets.close()


class _Process:
    def __init__(self, options: Options, sockets: Sockets) -> None:
        self.options, self.sockets = options, sockets
        self.inbox = sockets.server(zmq.PULL, WAVE_LIMIT)
        self.inbox.rcvtimeo = _GLANCE_MS
        self.bound = bind(self.inbox, options.bind) if options.bind else ""
        self.alone_since: float | None = time.monotonic()
        self.refused_since: float | None = None
        self.joined = self.done = self.playing = False
        self.linking = False
        """Whether connections to new neighbours must come up before it goes on."""
        self.agent: Agent | None = None
        self.neighbours = Neighbours(sockets)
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
        self.poller = zmq.Poller()
        self.poller.register(self.control, zmq.POLLIN)
        self.poller.register(self.monitor, zmq.POLLIN)
        self.control.connect(self.options.coordinator)

    def run(self) -> None:
        try:
            while not self.done:
                if self.agent and self.agent.waves.trading:
                    self._trade_waves(self.agent)
                    self._attend(0)
                else:
                    self._attend(self.neighbours.patience_ms() if self.agent and self.linking else 500)
        except _Stopped as stop:
            raise (InputError if stop.status == 2 else RunError)(str(stop)) from None
        except Exception as error:
            expected = isinstance(error, InputError | RunError)
            reason = str(error) if expected else describe(error)
            if not expected:
                log(sys.stderr, traceback.format_exc().rstrip())
            if self.alone_since is None:
                self._report_failure(printable(reason)[:2000])
            raise error if expected else RunError(reason) from None

    def _report_failure(self, reason: str) -> None:
        """Wait for the coordinator's Stop: closing first could lose the reason on a slow link."""
        self.control.linger = 2000
        self.line.send(Failure(reason))
        deadline = time.monotonic() + self.options.link_timeout
        while time.monotonic() < deadline and not self.monitor.poll(0):
            with contextlib.suppress(Malformed):
                if self.control.poll(_GLANCE_MS) and type(self.line.take(self.control.recv())) is Stop:
                    return

    def _trade_waves(self, agent: Agent) -> None:
        receive = self.inbox.recv if self.sockets.local else self._receive_wave
        hear, post = agent.hear, self.neighbours.post
        for _ in range(1024):  # bounded, so that a flood can't keep the coordinator unheard
            try:
                outbox = hear(receive())
            except zmq.Again:
                return
            if not agent.waves.trading:
                return self._post(agent, outbox)
            if outbox:
                post(outbox)

    def _receive_wave(self) -> bytes:
        if (wave := self.neighbours.assemble(self.inbox.recv())) is None:
            raise zmq.Again  # the rest may take long, and the coordinator must be heard meanwhile
        return wave

    def _post(self, agent: Agent, outbox: Outbox) -> None:
        self.neighbours.post(outbox)
        if not agent.waves.trading:
            self.line.send(agent.commit())

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # the link is gone, which the monitor will report
            self.control.send(data, _NOBLOCK)

    def _attend(self, wait_ms: int) -> None:
        """Serve the coordinator's link, and now and then look after the others."""
        ready = dict(self.poller.poll(wait_ms))
        if self.control in ready:
            self._read()
        elif self.monitor in ready:
            # pyzmq's own parser would load asyncio, which is a sixth of an agent's start-up.
            self._notice(int.from_bytes(self.monitor.recv_multipart()[0][:2], sys.byteorder))
        now, options = time.monotonic(), self.options
        if self.alone_since is not None:
            if now - self.alone_since > options.join_timeout:
                raise RunError(f"no coordinator at {options.coordinator} for {options.join_timeout:g} s")
        elif self.agent and self.linking:
            if self.neighbours.connected(now, options.join_timeout):
                self._go_on(self.agent)
        elif self.agent and now > self.tend_at:
            self.tend_at = now + _GLANCE_MS / 1000
            self.neighbours.repair(now, options.join_timeout)
        if not (self.sockets.local or self.done):
            turn = self.agent and (self.agent.epoch, self.agent.block.number, self.agent.waves.number)
            exchanging = self.agent and self.agent.waves.trading
            stage = (self.alone_since, self.linking, self.playing, turn, exchanging)
            self.waits.note(now, stage, self._awaited)

    def _go_on(self, agent: Agent) -> None:
        self.linking = False
        if self.playing:
            self._post(agent, agent.begin())
        else:
            self.line.send(Ready(agent.epoch))

    def _awaited(self) -> str:
        def neighbours(seats: Iterable[int]) -> str:
            return listed("neighbour", [self.neighbours.peers[seat][0] for seat in seats])

        agent = self.agent
        if self.alone_since is not None:
            return f"the coordinator at {self.options.coordinator}"
        if self.line.assembly.data:
            return f"the rest of a message of {self.line.assembly.size:,} bytes from the coordinator"
        if not agent:
            return "the rest of the team to join"
        if unreached := list(self.neighbours.unreached()):
            return f"a connection to {neighbours(unreached)}"
        if not self.playing:
            return "the rest of the team to reach their neighbours"
        block = f"block {agent.block.number + 1}"
        if agent.waves.trading:
            return f"{neighbours(agent.waves.awaited)} in {block}"
        if self.line.in_flight:
            return f"the coordinator to receive {block}"
        return f"the coordinator and the rest of the team to finish {block}"

    def _read(self) -> None:
        try:
            message = self.line.take(self.control.recv())
        except Malformed as error:
            if isinstance(error, OtherVersion) and not self.agent:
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
        elif self.alone_since is None:
            while self.control.poll(0) and not self.done:  # a Stop explains it
                self._read()
            if self.done:
                return
            self.agent, self.alone_since = None, now
            if options.identity:
                raise RunError("lost the coordinator")
            self.neighbours.close()
            log(sys.stderr, "lost the coordinator; trying to reach it again")
        elif not (self.joined or options.identity):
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
        self.alone_since, self.joined = None, True
        self.line.send(Hello(VERSION, self.options.name, address))
        log(sys.stderr, f"reached {self.options.coordinator}; neighbours find this agent at {address}")

    def _address(self) -> str:
        options = self.options
        if options.bind.startswith("ipc://"):
            return self.bound
        if not options.bind:
            facing = _facing(options.coordinator)
            if not self.bound.startswith(f"tcp://{facing}:"):  # a container may return with a new address
                self.bound = bind(self.inbox, f"tcp://{facing}")
        host, port = split_address(self.bound)
        if options.advertise:
            host, port = split_address(options.advertise, port)
        return f"tcp://{_facing(options.coordinator) if host == '0.0.0.0' else host}:{port}"

    def _obey(self, message: Message) -> None:
        agent = self.agent
        if type(message) is Stop:
            log(sys.stderr, message.reason)
            if message.status:
                raise _Stopped(message)
            self.done = True
        elif type(message) is Ping:
            if (now := time.monotonic()) > self.answer_at:  # one answer does for all that have piled up
                self.answer_at = now + _GLANCE_MS / 1000
                self.line.send(message)
        elif type(message) is Start:
            if not agent or message.epoch > agent.epoch:
                self._start(message)
        elif agent and type(message) is Go and message.epoch == agent.epoch and not self.playing:
            self.playing = True
            self._go_on(agent)
        elif agent and type(message) is Answer and self.playing and not self.linking:
            if agent.expects(message):
                self._learn(agent, message)

    def _learn(self, agent: Agent, answer: Answer) -> None:
        agent.learn(answer)
        if answer.nearby is None or list(answer.nearby) == self.neighbours.wanted:
            self._go_on(agent)
        else:
            self.neighbours.keep(answer.nearby)
            self.linking = True

    def _start(self, start: Start) -> None:
        try:
            briefing = Briefing.from_plain(start.briefing)
            peers = {
                link.neighbour: (name, address)
                for link, (name, address, _, _) in zip(briefing.links, start.peers, strict=True)
            }
        except (KeyError, TypeError, ValueError):
            return self._ignore("a Start without a whole briefing")
        name, parameters = specs.split(briefing.algorithm)
        if name not in BUILT_IN:
            # A peer never decides what code is loaded.
            allowed = specs.split(self.options.learner)[0]
            if name.rpartition(":")[2] != allowed.rpartition(":")[2]:
                raise InputError(f"the run uses the learner {name}: name it with --learner to allow it")
            name = allowed
        algorithm = specs.join(name, parameters)
        tokens = [peer[2:] for peer in start.peers]
        self.agent = Agent(briefing, find_learner(algorithm), tokens, start.epoch, start.block, start.state)
        self.neighbours.connect(peers, self.agent.waves.senders)
        nearby = self.agent.neighbourhood.nearby
        self.neighbours.keep(wanted := peers if nearby is None else nearby)
        self.playing, self.linking = False, True
        log(sys.stderr, f"starting {algorithm} at block {start.block + 1}, with {len(wanted)} neighbours")


class _Stopped(Exception):
    def __init__(self, stop: Stop) -> None:
        super().__init__(stop.reason)
        self.status = stop.status


def _facing(endpoint: str) -> str:
    """This host's address on the route to `endpoint`. Connecting a datagram socket sends nothing."""
    with os_socket(AF_INET, SOCK_DGRAM) as probe:
        probe.connect(split_address(endpoint))
        return probe.getsockname()[0]
