"""Peers without the key, and peers with it that send rubbish, against the real commands over loopback."""

import contextlib
import random
import socket
import threading

import msgpack
import numpy as np
import pytest
import zmq
from stage import free_port, results, undisturbed

from pipage.protocol.version import VERSION, WIRE
from pipage.protocol.wire.codec import decode, encode, pack
from pipage.protocol.wire.keys import ensure_key, key_from, new_secret
from pipage.protocol.wire.links import CONTROL_LIMIT, WAVE_LIMIT, Sockets, bind
from pipage.protocol.wire.messages import (
    Answer,
    Commit,
    Failure,
    Go,
    Hello,
    Piece,
    Ready,
    Receipt,
    Start,
    Stop,
    Wave,
)

pytest_plugins = ["stage"]

NOTHING = np.zeros(0)
RUBBISH = [
    b"",
    b"\xc1",
    b"\xdd\xff\xff\xff\xff",
    b"\x91" * 5000,
    pack((WIRE, "Commit", 1, 2)),
    pack((WIRE, "Unknown")),
    pack((WIRE, "Hello", msgpack.ExtType(1, b"x"), "", "")),
    encode(Ready(99)),
    encode(Go(99)),
    encode(Start(99, 0, {}, (), (), ())),
    encode(Answer(1, 0, NOTHING, NOTHING, True)),
    encode(Commit(1, 10**6, *[NOTHING] * 5, {}, ())),
    encode(Wave(b"12345678", 0, None, b"")),
    encode(Piece(b"", 5, 1 << 40, 0, b"x")),
    encode(Piece(b"", 5, 10, -1, b"x")),
    encode(Receipt()),
]


@pytest.fixture
def team(stage):
    """Sockets that hold the team's key."""
    with contextlib.closing(Sockets(ensure_key(stage.cli.folder / "pipage.key"), 10)) as sockets:
        yield sockets


def dial(sockets, kind, port):
    link = sockets.client(kind, CONTROL_LIMIT)
    link.rcvtimeo = link.sndtimeo = 60_000
    link.connect(f"tcp://127.0.0.1:{port}")
    return link


def hung_up_on(link, port, *messages):
    """Connect, send, and wait for the other side to end the connection."""
    with link, link.get_monitor_socket(zmq.EVENT_DISCONNECTED) as events:
        link.linger = 0
        link.connect(f"tcp://127.0.0.1:{port}")
        for message in messages:
            link.send(message)
        ended = events.poll(60_000)
        link.disable_monitor()
        return ended and not (link.type == zmq.DEALER and link.poll(0))


@pytest.mark.slow
def test_outsiders_get_nothing_and_seatless_key_holders_change_nothing(stage, team):
    coordinator, port = stage.coordinate(restarts=0)
    address = f"tcp://127.0.0.1:{port}"  # one of this test's own, in case a refusal fails and it is dialled
    hello, inbox = encode(Hello(VERSION, "1", address)), free_port()
    second = stage.agent(port, name=2, bind=f"127.0.0.1:{inbox}")
    stage.logged("agent 2 joined")

    for kind, target in ((zmq.DEALER, port), (zmq.PUSH, inbox)):
        assert hung_up_on(team.context.socket(kind), target, hello)
        knows_public_half = team.context.socket(kind)
        knows_public_half.curve_publickey, knows_public_half.curve_secretkey = key_from(new_secret())
        knows_public_half.curve_serverkey = team.key.public
        assert hung_up_on(knows_public_half, target, hello)
        old_zmtp = b"\x01\x00" + bytes([len(hello) + 1, 0]) + hello
        for data in (old_zmtp, b"GET / HTTP/1.0\r\n\r\n", random.Random(0).randbytes(4096)):
            with socket.create_connection(("127.0.0.1", target)) as raw:
                raw.sendall(data)
    assert "agent 1" not in stage.log() and "ignored" not in stage.log()

    for message, reason in (
        (encode(Hello("0.0.1", "1", address)), "it runs Pipage 0.0.1, and the coordinator"),
        (pack((WIRE + 1, "Hello")), f"wire protocol version {WIRE + 1}"),
        (encode(Hello(VERSION, "1", "ipc://file")), "its address is not tcp"),
        (encode(Hello(VERSION, "1", f"tcp://127.0.0.1:{inbox}")), "agent 2 already advertises"),
    ):
        with dial(team, zmq.DEALER, port) as link:
            link.send(message)
            while type(answer := decode(link.recv())) is not Stop:
                pass
        assert answer.status == 2 and reason in answer.reason

    first = stage.agent(port, name=1)
    stage.reach(1)
    assert hung_up_on(team.client(zmq.PUSH, WAVE_LIMIT), inbox, bytes(WAVE_LIMIT + 1))
    assert hung_up_on(team.client(zmq.DEALER, WAVE_LIMIT), port, bytes(CONTROL_LIMIT + 1))
    seatless = [encode(Failure("not so")), encode(Stop(1, "not so"))]
    with dial(team, zmq.DEALER, port) as control, dial(team, zmq.PUSH, inbox) as waves:
        for link in (control, waves):
            link.send_multipart([hello, hello])
            for message in (RUBBISH + seatless) * 100:
                link.send(message)
        for number in range(2000):  # no rows at all is a payload that fits any wave
            waves.send(encode(Wave(bytes(8), number, b"", b"")))
        stage.logged("holds no seat")
        stage.open()
        for process in (coordinator, first, second):
            stage.ends(process)
    assert results(stage.out) == undisturbed()
    assert stage.log().count("\n") < 120


class Meddler(threading.Thread):
    """Carries one agent's messages and the waves to it, each among rubbish and repeats of earlier ones."""

    def __init__(self, team, coordinator, inbox):
        super().__init__(daemon=True)
        self.front, self.waves = team.server(zmq.DEALER, CONTROL_LIMIT), team.server(zmq.PULL, WAVE_LIMIT)
        self.ports = [bind(s, "tcp://127.0.0.1").rpartition(":")[2] for s in (self.front, self.waves)]
        back = dial(team, zmq.DEALER, coordinator)
        self.routes = {self.front: back, back: self.front, self.waves: dial(team, zmq.PUSH, inbox)}
        self.seen = {source: [] for source in self.routes}
        self.over = False

    def run(self):
        rng = random.Random(0)
        while not self.over:
            for source in zmq.select(list(self.routes), [], [], 0.05)[0]:
                seen, message = self.seen[source], decode(data := source.recv())
                if type(message) is Receipt:  # of a piece among the rubbish: more rubbish would snowball
                    continue
                seen.append(data)
                misfits = []
                if type(message) is Wave:
                    misfits = [
                        encode(message._replace(entries=message.entries + b"x")),
                        encode(message._replace(number=message.number + 2, rows=b"", entries=b"")),
                    ]
                before = [*RUBBISH, *misfits, data[:-1], *seen[:-1][:3]]
                for item in (*before, data, data, *rng.choices(seen, k=3)):
                    with contextlib.suppress(zmq.Again):  # the receiver has left
                        self.routes[source].send(item, zmq.NOBLOCK)
                if type(message) is Stop:  # the coordinator waits for its agents to hang up
                    return source.close()


@pytest.mark.slow
def test_rubbish_and_repeats_from_the_team_itself_change_nothing(stage, team):
    stage.open()
    coordinator, port = stage.coordinate(restarts=0)
    inbox = free_port()
    (meddler := Meddler(team, port, inbox)).start()
    try:
        control, waves = meddler.ports
        second = stage.agent(control, name=2, bind=f"127.0.0.1:{inbox}", advertise=f"127.0.0.1:{waves}")
        for process in (stage.agent(port, name=1), coordinator, second):
            stage.ends(process)
    finally:
        meddler.over = True
        meddler.join()
    assert results(stage.out) == undisturbed()
    assert min(map(len, meddler.seen.values())) >= stage.cli.summary("run")["parameters"]["Q"]
