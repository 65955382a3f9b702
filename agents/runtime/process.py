"""An agent's process: it joins the coordinator, links to its neighbours and moves its Crew's messages.

It is always in one `_State`, and goes from one to the next like this:

    DIALLING    the handshake succeeds: say Hello                  -> JOINED
    JOINED      Start: make the crew, and dial its neighbours      -> LINKING
    LINKING     all neighbours are connected: say Ready            -> READY
    READY       Go: begin a block                                  -> PLAYING
    PLAYING     the block's last wave is in: say Commit            -> PLAYING
    PLAYING     Answer: learn, and begin the next block            -> PLAYING
    PLAYING     Answer with other neighbours: learn, and dial them -> RELINKING
    RELINKING   all neighbours are connected: begin the block      -> PLAYING
    any         Start of a later epoch: replace the crew           -> LINKING
    any         the coordinator is lost: drop the crew             -> DIALLING
    any         Stop                                               -> DONE

A process that a launcher started fails when it loses the coordinator, since the launcher replaces it.
"""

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
from ...protocol.wire.links import WAVE_LIMIT, Sockets, bind, facing, next_event, split_address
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
from ..registry import allowed_algorithm
from .coordinator_link import CoordinatorLink
from .crew import Abandoned, AgentFailed, Crew
from .crews import make_crew
from .options import Options
from .peer_sockets import PeerSockets
from .waves import Outbox

_GLANCE_MS = 100
"""How long a wait for waves lasts before the agent looks at its other duties."""
_WAIT_MS, _LOCAL_WAIT_MS = 500, 5000
"""How long a poll lasts if nothing comes. It is longer where the team is on one machine: little is timed
there, and a thousand idle processes would fill a core."""
_REDIAL_AFTER = 0.25
_Reply = TypeVar("_Reply", Gains, Outcomes)


class RunIsLive(BaseException):
    """The coordinator's run is live, and so takes another kind of agent. This is no failure."""


class _Stopped(Exception):
    """The coordinator has ended the run with an error, so there is no failure to report to it."""

    def __init__(self, stop: Stop) -> None:
        super().__init__(stop.reason)
        self.status = stop.status


class _State(Enum):
    DIALLING = auto()
    JOINED = auto()
    LINKING = auto()
    READY = auto()
    PLAYING = auto()
    RELINKING = auto()
    DONE = auto()


_WAITING_FOR_LINKS = (_State.LINKING, _State.RELINKING)


def serve(options: Options) -> None:
    """Play until the coordinator says that the run is complete, or raise the reason why not."""
    with contextlib.closing(Sockets(options.key, options.link_timeout, options.local)) as sockets:
        process = _Process(options, sockets)
        try:
            process.run()
        finally:
            process.drop_crew()


class _Process:
    def __init__(self, options: Options, sockets: Sockets) -> None:
        self.options, self.sockets = options, sockets
        self.inbox = sockets.server(zmq.PULL, WAVE_LIMIT)
        """The socket at which the neighbours' waves arrive."""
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
        self.next_repair = self.next_echo = 0.0
        self.ignored = 0
        self.coordinator = CoordinatorLink(sockets, options)

    # The main loop

    def run(self) -> None:
        try:
            while self.state is not _State.DONE:
                try:
                    self._turn()
                except Abandoned as abandoned:  # `_request` has unwound the crew, perhaps for an error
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

    def drop_crew(self) -> None:
        """Forget the crew, and end any programs that it runs."""
        crew, self.crew = self.crew, None
        if crew:
            crew.close()

    def _turn(self) -> None:
        """Wait for whatever the state calls for, and handle it."""
        crew, wait_ms = self.crew, _LOCAL_WAIT_MS if self.sockets.local else _WAIT_MS
        if self.state in _WAITING_FOR_LINKS:
            self._poll(self.peers.patience_ms())
        elif not (crew and crew.waves.trading):
            self._poll(wait_ms)
        elif not self._finish_waves(crew):
            self._poll(wait_ms, (self.inbox, zmq.POLLIN))

    def _poll(self, wait_ms: int, *also: tuple[zmq.Socket, int]) -> None:
        """Wait for the coordinator or for `also`, handle one message or event, and then see to the timers."""
        ready = dict(zmq.zmq_poll([*self.coordinator.watched, *also], wait_ms))
        if self.coordinator.socket in ready:
            self._read()
        elif self.coordinator.monitor in ready:
            self._on_event(next_event(self.coordinator.monitor))

        now, options, crew = time.monotonic(), self.options, self.crew
        if self.state is _State.DIALLING:
            if now - self.dialling_since > options.join_timeout:
                raise RunError(f"no coordinator at {options.coordinator} for {options.join_timeout:g} s")
        elif crew and self.state in _WAITING_FOR_LINKS:
            if self.peers.connected(now, options.join_timeout):
                self._on_linked(crew)
        elif crew and now > self.next_repair:
            self.next_repair = now + _GLANCE_MS / 1000
            self.peers.repair(now, options.join_timeout)

        if not (self.sockets.local or self.state is _State.DONE):
            crew = self.crew
            progress = crew and (crew.epoch, crew.block.number, crew.waves.number, crew.waves.trading)
            self.waits.note(now, (self.state, self.dialling_since, progress), self._awaited)

    def _awaited(self) -> str:
        """What the process is waiting for, in words for its log."""

        def neighbours(crews: Iterable[int]) -> str:
            return listed("neighbour", [self.peers.addresses[number][0] for number in crews])

        crew, assembly = self.crew, self.coordinator.assembly
        if self.state is _State.DIALLING:
            return f"the coordinator at {self.options.coordinator}"
        if assembly.data:
            return f"the rest of a message of {assembly.size:,} bytes from the coordinator"
        if not crew:
            return "the rest of the team to join"
        if unreached := list(self.peers.unreached()):
            return f"a connection to {neighbours(unreached)}"
        if self.state in (_State.LINKING, _State.READY):
            return "the rest of the team to reach their neighbours"
        block = f"block {crew.block.number + 1}"
        if crew.waves.trading:
            return f"{neighbours(crew.waves.awaited)} in {block}"
        if self.coordinator.in_flight:
            return f"the coordinator to receive {block}"
        return f"the coordinator and the rest of the team to finish {block}"

    def _fail(self, failure: Failure, traced: BaseException | None = None) -> None:
        """Log the traceback of `traced`, and tell the coordinator of the failure if it is connected."""
        if traced:
            log(sys.stderr, "".join(traceback.format_exception(traced)).rstrip())
        if self.state is not _State.DIALLING:
            failure = failure._replace(reason=printable(failure.reason)[:3000])
            self.coordinator.report(failure, self.options.link_timeout)

    # Reaching the coordinator, and losing it

    def _on_event(self, event: int) -> None:
        """Join if the handshake has succeeded. After any other event of the connection, dial again."""
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            with contextlib.suppress(OSError):  # the route is gone again
                self._join()
                return
        elif self.state is _State.DIALLING:
            self._on_refused()
        else:
            self._on_lost()
        if self.state is not _State.DONE:
            self.coordinator.close()
            time.sleep(_REDIAL_AFTER)
            self.coordinator = CoordinatorLink(self.sockets, self.options)

    def _join(self) -> None:
        options = self.options
        if not options.bind:
            face = facing(split_address(options.coordinator)[0])
            if not self.bound.startswith(f"tcp://{face}:"):  # a container may return with a new address
                self.bound = bind(self.inbox, f"tcp://{face}")
        address = self.bound if options.bind.startswith("ipc://") else options.advertised(self.bound)
        self.state, self.ever_joined = _State.JOINED, True
        self.coordinator.send(Hello(VERSION, options.name, address))
        log(sys.stderr, f"reached {options.coordinator}; neighbours find this agent at {address}")

    def _on_refused(self) -> None:
        """Blame the key if refusals last. One failed handshake may be a coordinator that was just ending."""
        options, now = self.options, time.monotonic()
        if self.ever_joined or options.identity:
            return
        self.refused_since = self.refused_since or now
        if now - self.refused_since > min(options.link_timeout, options.join_timeout) / 4:
            raise InputError(f"{options.coordinator} refuses the handshake: do both sides hold the same key?")

    def _on_lost(self) -> None:
        lost_at = time.monotonic()
        while self.coordinator.socket.poll(0) and self.state is not _State.DONE:  # a Stop may explain it
            self._read()
        if self.state is _State.DONE:
            return
        self.drop_crew()
        self.state, self.dialling_since = _State.DIALLING, lost_at
        if self.options.identity:
            raise RunError("lost the coordinator")
        self.peers.close()
        log(sys.stderr, "lost the coordinator; trying to reach it again")

    # The coordinator's messages

    def _read(self) -> None:
        try:
            message = self.coordinator.take(self.coordinator.socket.recv())
        except Malformed as error:
            if isinstance(error, OtherVersion) and not self.crew:
                raise InputError(f"the coordinator speaks {error}: run one release on all hosts") from None
            return self._ignore(str(error))
        if message is not None:
            self._on_message(message)

    def _ignore(self, why: str) -> None:
        self.ignored += 1
        if self.ignored <= 100:  # a flood must not fill the disk
            log(sys.stderr, f"ignored a message from the coordinator: {why}")

    def _on_message(self, message: Message) -> None:
        """Act on a message. One that doesn't fit the state or the epoch is dropped."""
        crew = self.crew
        match message:
            case Answer() if crew and self.state is _State.PLAYING and crew.expects(message):
                self._on_answer(crew, message)
            case Gains() | Outcomes() if crew and message.epoch == crew.epoch:
                self.reply = message
            case Start() if not crew or message.epoch > crew.epoch:
                self._on_start(message)
            case Go() if crew and self.state is _State.READY and message.epoch == crew.epoch:
                self._begin_block(crew)
            case Ping() if time.monotonic() > self.next_echo:  # one echo does for all that have piled up
                self.next_echo = time.monotonic() + _GLANCE_MS / 1000
                self.coordinator.send(message)
            case Live() if not self.options.identity:
                raise RunIsLive
            case Stop():
                log(sys.stderr, message.reason)
                if message.status:
                    raise _Stopped(message)
                self.state = _State.DONE

    def _on_start(self, start: Start) -> None:
        """Make the crew that `start` describes, take it to the block named, and dial its neighbours."""
        peers, tokens = {}, {}
        try:
            briefings = from_plain(start.briefing, [unpack(own, MOST_SITES) for own in start.seats])
            first = briefings[0]
            for number, name, address, token_sent, token_expected in start.peers:
                peers[number], tokens[number] = (name, address), (token_sent, token_expected)
        except (KeyError, TypeError, ValueError, IndexError):
            return self._ignore("a Start without a whole briefing")
        specs = {own.algorithm for own in briefings}
        by_spec = {spec: allowed_algorithm(spec, self.options.learners) for spec in specs}
        algorithms = [by_spec[own.algorithm] for own in briefings]
        self.drop_crew()  # a large crew should not be held twice
        self.crew = crew = make_crew(briefings, algorithms, tokens, start.epoch, self._ask, self._transmit)
        crew.resume(start.block, start.states)
        near = crew.crews_in_reach() if first.faults.moving else peers
        self.peers.connect(peers, crew.waves.senders)
        self.peers.keep(near)
        self.state = _State.LINKING
        log(sys.stderr, f"starting {first.algorithm} at block {start.block + 1}, with {len(near)} neighbours")

    def _on_linked(self, crew: Crew) -> None:
        if self.state is _State.RELINKING:
            self._begin_block(crew)
        else:
            self.state = _State.READY
            self.coordinator.send(Ready(crew.epoch))

    def _on_answer(self, crew: Crew, answer: Answer) -> None:
        crew.learn(answer)
        if answer.nearby is None or (wanted := crew.crews_in_reach()) == self.peers.wanted:
            self._begin_block(crew)
        else:
            self.peers.keep(wanted)
            self.state = _State.RELINKING

    # Playing a block

    def _begin_block(self, crew: Crew) -> None:
        self.state = _State.PLAYING
        self._post(crew, crew.begin())

    def _finish_waves(self, crew: Crew) -> bool:
        """Trade waves while they keep coming. Returns whether that has ended and committed the block."""
        receive = self.inbox.recv if self.sockets.local else self._receive_wave
        waves, post = crew.waves, self.peers.post
        for _ in range(1024):  # bounded, so that a flood can't keep the coordinator unheard
            try:
                outbox = waves.hear(receive())
            except zmq.Again:
                break
            if not waves.trading:
                self._post(crew, outbox)
                return True
            if outbox:
                post(outbox)
        return False

    def _receive_wave(self) -> bytes:
        if (wave := self.peers.assemble(self.inbox.recv())) is None:
            raise zmq.Again  # the rest may take long, and the coordinator must be heard meanwhile
        return wave

    def _post(self, crew: Crew, outbox: Outbox) -> None:
        """Send these waves, and commit the block if no more are awaited."""
        self.peers.post(outbox)
        if not crew.waves.trading:
            self.coordinator.send(crew.commit())

    def _ask(self, seat: int, given: tuple[str, ...]) -> Floats | str:
        """Put a node's call of `gains` to the coordinator. Returns the gains, or why they are refused."""
        assert self.crew
        gains = self._request(Question(self.crew.epoch, self.crew.block.number, seat, given), Gains)
        return gains.refusal or gains.values

    def _transmit(self, until: int, messages: list[Handover]) -> list[list[Outcome]]:
        """Offer the crew's messages to the shared channel, and return the outcomes for each agent."""
        assert self.crew
        return unpack(self._request(Transmit(self.crew.epoch, until, pack(messages)), Outcomes).by_agent)

    def _request(self, request: Question | Transmit, kind: type[_Reply]) -> _Reply:
        """Send a request from within the crew's code, and keep polling until the reply has come.

        Raises Abandoned, to unwind that code, if the crew is dropped or the process fails meanwhile.
        """
        crew, self.reply = self.crew, None
        self.coordinator.send(request)
        while not isinstance(self.reply, kind):
            try:
                self._poll(_WAIT_MS)
            except Exception as error:  # no failure of the node's, and not for it to catch
                raise Abandoned(error) from None
            if self.crew is not crew or self.state is not _State.PLAYING:
                raise Abandoned
        return self.reply
