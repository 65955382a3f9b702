"""An agent's process: it joins the coordinator, links to its neighbours and moves the Agent's messages."""

import contextlib
import secrets
import sys
import time
import traceback
from collections import deque
from dataclasses import dataclass
from socket import AF_INET, SOCK_DGRAM
from socket import socket as os_socket

import zmq
from zmq.utils.monitor import recv_monitor_message

from ..protocol.codec import Malformed, OtherVersion, decode, encode
from ..protocol.errors import InputError, RunError, describe
from ..protocol.keys import Key
from ..protocol.links import CONTROL_LIMIT, WAVE_LIMIT, Sockets, bind, split_address
from ..protocol.logs import log
from ..protocol.messages import Failure, Feedback, Go, Hello, Message, Ready, Start, Stop
from ..protocol.version import VERSION
from .agent import Agent, Outbox
from .registry import BUILT_IN, find_learner

_GLANCE_MS = 100
"""How long a wait for waves lasts before the agent looks at its other duties."""
_RESEND_AFTER = 2.0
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
    link_timeout: float = 10.0
    join_timeout: float = 120.0


def serve(options: Options) -> None:
    """Play until the coordinator says that the run is complete, or raise the reason why not."""
    sockets = Sockets(options.key, options.link_timeout)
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
        self.control = sockets.client(zmq.DEALER, CONTROL_LIMIT)
        self.control.routing_id = (options.identity or secrets.token_hex(8)).encode()
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS
        self.monitor = self.control.get_monitor_socket(events)
        self.poller = zmq.Poller()
        self.poller.register(self.control, zmq.POLLIN)
        self.poller.register(self.monitor, zmq.POLLIN)
        self.control.connect(options.coordinator)
        self.alone_since: float | None = time.monotonic()
        self.refused_since: float | None = None
        self.joined = self.done = False
        self.agent: Agent | None = None
        self.links: dict[int, zmq.Socket] = {}
        self.peers: dict[int, str] = {}
        self.ready = self.playing = False
        self.recent: deque[Outbox] = deque(maxlen=2)
        self.resend_at = self.linked_at = 0.0

    def run(self) -> None:
        try:
            while not self.done:
                if self.agent and self.agent.exchanging:
                    self._trade_waves(self.agent)
                    self._attend(0)
                else:
                    self._attend(2 if self.agent and not self.ready else 500)
        except _Stopped as stop:
            raise (InputError if stop.status == 2 else RunError)(str(stop)) from None
        except Exception as error:
            expected = isinstance(error, InputError | RunError)
            reason = str(error) if expected else describe(error)
            if not expected:
                log(sys.stderr, traceback.format_exc().rstrip())
            if self.alone_since is None:
                self.control.linger = 2000
                self._tell(Failure(reason))
            raise error if expected else RunError(reason) from None

    def _trade_waves(self, agent: Agent) -> None:
        receive, hear = self.inbox.recv, agent.hear
        for _ in range(1024):  # bounded, so that a flood can't keep the coordinator unheard
            try:
                outbox = hear(receive())
            except zmq.Again:
                return
            if outbox or not agent.exchanging:
                self._post(agent, outbox)
                if not agent.exchanging:
                    return

    def _post(self, agent: Agent, outbox: Outbox) -> None:
        if outbox:
            self._send(outbox)
            self.recent.append(outbox)
        self.resend_at = 0.0
        if not agent.exchanging:
            self._tell(agent.commit())

    def _send(self, outbox: Outbox) -> None:
        for neighbour, data in outbox:
            try:  # noqa: SIM105 (contextlib.suppress is too slow for this loop)
                self.links[neighbour].send(data, _NOBLOCK)
            except zmq.Again:
                pass  # the link is down; the wave goes out again once it is back

    def _tell(self, message: Message) -> None:
        with contextlib.suppress(zmq.Again):  # the next Hello makes up for it
            self.control.send(encode(message), _NOBLOCK)

    def _attend(self, wait_ms: int) -> None:
        """Serve the coordinator's link; when it is quiet, look after the others."""
        ready = dict(self.poller.poll(wait_ms))
        if self.control in ready:
            try:
                self._obey(decode(self.control.recv()))
            except OtherVersion as error:
                raise InputError(f"the coordinator speaks {error}: run one release on all hosts") from None
            except Malformed as error:
                log(sys.stderr, f"ignored a message from the coordinator: {error}")
        elif self.monitor in ready:
            self._notice(int(recv_monitor_message(self.monitor)["event"]))
        elif self.alone_since is not None:
            self._keep_waiting(time.monotonic(), self.alone_since)
        elif self.agent:
            self._tend_links(self.agent)

    def _keep_waiting(self, now: float, since: float) -> None:
        options = self.options
        patience = min(options.link_timeout, options.join_timeout) / 2
        if self.refused_since and not self.joined and now - self.refused_since > patience:
            raise InputError(f"{options.coordinator} refuses the handshake: do both sides hold the same key?")
        if now - since > options.join_timeout:
            raise RunError(f"no coordinator at {options.coordinator} for {options.join_timeout:g} s")

    def _notice(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            # Messages may have been lost with an earlier connection, so every connection joins anew.
            self.agent, self.alone_since, self.joined = None, None, True
            address = self._address()
            self._tell(Hello(VERSION, self.options.name, address))
            log(sys.stderr, f"reached {self.options.coordinator}; neighbours find this agent at {address}")
        elif event & _REFUSALS:
            self.refused_since = self.refused_since or time.monotonic()
        elif self.alone_since is None:
            self.agent, self.alone_since = None, time.monotonic()
            log(sys.stderr, "lost the coordinator; trying to reach it again")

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
        elif type(message) is Start:
            if not agent or message.epoch > agent.epoch:
                self._start(message)
        elif agent and type(message) is Go and message.epoch == agent.epoch and not self.playing:
            self.playing = True
            self._post(agent, agent.begin())
        elif agent and type(message) is Feedback and self.playing and not agent.exchanging:
            if (message.epoch, message.block) == (agent.epoch, agent.block.number):
                agent.learn(message)
                self._post(agent, agent.begin())

    def _start(self, start: Start) -> None:
        algorithm = start.briefing["algorithm"]
        if algorithm not in BUILT_IN:
            # A peer never decides what code is loaded.
            if algorithm.rpartition(":")[2] != self.options.learner.rpartition(":")[2]:
                raise InputError(f"the run uses the learner {algorithm}: name it with --learner to allow it")
            algorithm = self.options.learner
        self.agent = Agent(start, find_learner(algorithm))
        for link in self.links.values():
            link.close()
        self.links, self.peers = {}, {}
        for link, (name, address, *_) in zip(self.agent.briefing.links, start.peers, strict=True):
            self.links[link.neighbour] = socket = self.sockets.client(zmq.PUSH, WAVE_LIMIT)
            socket.immediate = 1  # writable only while connected
            socket.connect(address)
            self.peers[link.neighbour] = f"{name} at {address}"
        self.ready = self.playing = False
        self.recent.clear()
        self.linked_at = time.monotonic()
        log(sys.stderr, f"starting {algorithm} at block {start.block + 1}, with {len(self.links)} neighbours")

    def _tend_links(self, agent: Agent) -> None:
        now = time.monotonic()
        down = [
            self.peers[neighbour] for neighbour, link in self.links.items() if not link.poll(0, zmq.POLLOUT)
        ]
        if not down or (self.ready and not self.resend_at):
            self.linked_at = now
        elif now - self.linked_at > self.options.join_timeout:
            raise RunError(f"cannot reach its neighbour {down[0]}: check --bind, --advertise and firewalls")
        if not self.ready:
            if not down:
                self.ready = True
                self._tell(Ready(agent.epoch))
        elif not self.resend_at:
            self.pause = _RESEND_AFTER
            self.resend_at = now + self.pause
        elif now > self.resend_at and not down:
            # A broken connection loses what it carried. No neighbour is more than two waves behind.
            for outbox in self.recent:
                self._send(outbox)
            self.pause = min(2 * self.pause, 60.0)
            self.resend_at = now + self.pause


class _Stopped(Exception):
    def __init__(self, stop: Stop) -> None:
        super().__init__(stop.reason)
        self.status = stop.status


def _facing(endpoint: str) -> str:
    """This host's address on the route to `endpoint`. Connecting a datagram socket sends nothing."""
    with os_socket(AF_INET, SOCK_DGRAM) as probe:
        probe.connect(split_address(endpoint))
        return probe.getsockname()[0]
