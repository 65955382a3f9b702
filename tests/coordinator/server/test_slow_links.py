"""Slow is not dead: long messages over slow relays, and what a waiting process says."""

import contextlib
import itertools
import random
import threading
import time

import pytest
import zmq
from slow_relay import SlowRelay
from stage import free_port, results, undisturbed

from pipage.agents.runtime.peer_sockets import PeerSockets
from pipage.coordinator.engine import briefings
from pipage.coordinator.server.listener import listening
from pipage.coordinator.server.team_server import TeamServer
from pipage.launcher.planning import plan
from pipage.protocol.errors import RunError
from pipage.protocol.version import VERSION
from pipage.protocol.waiting import WaitLog, listed
from pipage.protocol.wire.codec import decode, encode, wave_head
from pipage.protocol.wire.keys import key_from, new_secret
from pipage.protocol.wire.links import CONTROL_LIMIT, WAVE_LIMIT, Sockets, bind, split_address
from pipage.protocol.wire.messages import Failure, Hello, Piece, Ping, Ready, Start, Stop, Wave
from pipage.protocol.wire.pieces import PIECE, Assembly, PiecewiseLink, cut
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

pytest_plugins = ["stage"]

KEY = key_from(new_secret())


@pytest.fixture
def closing():
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


def dial(sockets, port):
    link = sockets.client(zmq.DEALER, CONTROL_LIMIT)
    link.rcvtimeo = 20_000
    link.connect(f"tcp://127.0.0.1:{port}")
    return link


def greet(listener, link):
    """The identity that the listener knows the link by."""
    link.send(encode(Ping()))
    identity = next(filter(None, (listener.receive() for _ in range(200))))[0]
    listener.peers.add(identity)
    return identity


def long_start(size):
    return Start(1, 0, {}, (), (bytes(size),), ())


def test_pieces_add_up_whatever_is_repeated_or_left_unfinished():
    first, second = (random.Random(seed).randbytes(3 * PIECE + 1) for seed in (1, 2))
    old, new = ([decode(p) for p in cut(data, number)] for number, data in enumerate((first, second)))
    assembly = Assembly(len(first))
    order = [old[0], old[1], new[0], old[1], old[0], new[2], new[1], new[1], old[2], *new, *new, *old]
    assert [whole for piece in order if (whole := assembly.add(piece))] == [second]


def test_an_assembly_keeps_no_more_than_its_limit():
    assembly = Assembly(10)
    for piece in (Piece(b"", 0, 11, 0, bytes(5)), Piece(b"", 1, 10, 0, bytes(11))):
        assert assembly.add(piece) is None and not assembly.data


@pytest.mark.parametrize(("coordinator", "agent"), [(1, 600), (600, 1)])
def test_a_long_message_outlasts_either_side_s_timeout(closing, coordinator, agent):
    start, heard = long_start(40_000), []
    with listening("tcp://127.0.0.1", KEY, coordinator) as listener:
        relay = closing(SlowRelay(split_address(listener.endpoint)[1], 20_000, room=10_000))
        link = dial(closing(Sockets(KEY, agent)), relay.port)
        line, identity = PiecewiseLink(link.send, local=False), greet(listener, link)
        if coordinator < agent:  # the hasty side sends, and neither reads meanwhile
            listener.send(identity, start)
        else:
            listener.send(identity, long_start(0))
            line.take(link.recv())
            line.send(start)
        deadline = time.monotonic() + 20
        while max(relay.up, relay.down) < 40_000 and time.monotonic() < deadline:
            time.sleep(0.05)
        while not heard and time.monotonic() < deadline:
            if link.poll(0) and (message := line.take(link.recv())) is not None:
                heard.append(message)
            if listener.has_message() and (received := listener.receive()):
                heard.append(received[1])
        listener.peers.clear()
    assert heard == [start] and relay.connections == 1


def test_a_peer_that_is_cut_off_during_a_long_message_is_missed(closing):
    with listening("tcp://127.0.0.1", KEY, 2) as listener:
        relay = closing(SlowRelay(split_address(listener.endpoint)[1], 1e9))
        identity = greet(listener, link := dial(closing(Sockets(KEY, 600)), relay.port))
        relay.flowing.clear()
        assert listener.send(identity, long_start(12_000_000))  # more than any socket's buffers hold
        for _ in range(100):
            listener.receive()
            if not listener.send(identity, Ping()):
                break
        assert identity not in listener.peers and not link.poll(0)


def test_a_stop_gets_through_behind_a_long_message(closing):
    heard = []

    def listen():
        line = PiecewiseLink(link.send, local=False)
        with link, contextlib.suppress(zmq.Again):
            while type(message := line.take(link.recv())) is not Stop:
                pass
            heard.append(message)

    with pytest.raises(RunError), listening("tcp://127.0.0.1", KEY, 10) as listener:
        relay = closing(SlowRelay(split_address(listener.endpoint)[1], 50_000, room=10_000))
        link = dial(closing(Sockets(KEY, 10)), relay.port)
        listener.send(greet(listener, link), long_start(1_000_000))
        (reader := threading.Thread(target=listen)).start()
        raise RunError("enough")
    reader.join()
    assert heard == [Stop(1, "the run ended early: enough")]


@pytest.mark.parametrize("broken", [False, True])
def test_a_long_wave_is_sent_again_only_over_a_new_connection(closing, broken):
    token, inbox = b"12345678", closing(Sockets(KEY, 600)).server(zmq.PULL, WAVE_LIMIT)
    relay = closing(SlowRelay(split_address(bind(inbox, "tcp://127.0.0.1"))[1], 20_000))
    neighbours = closing(PeerSockets(closing(Sockets(KEY, 1))))
    neighbours.connect({1: ("far", f"tcp://127.0.0.1:{relay.port}")}, [wave_head(token)])
    neighbours.keep([1])
    while not neighbours.connected(time.monotonic(), 20):
        time.sleep(0.01)
    wave, heard = encode(Wave(token, 0, None, random.Random(0).randbytes(30_000))), []
    neighbours.post([(1, wave)])
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        neighbours.repair(time.monotonic(), 20)
        if inbox.poll(50):
            if whole := neighbours.assemble(inbox.recv()):
                heard.append(whole)
                deadline = time.monotonic() + 0.5
            elif broken and len(relay.ends) == 2:
                relay.break_connections()
    assert heard == [wave] and relay.connections == 1 + broken
    assert relay.up < 35_000 + 10_000 * broken


@pytest.mark.slow
def test_a_run_in_pieces_gives_the_same_results(stage, closing):
    settings = {"sites_per_agent": 600, "horizon": 2, "method": "greedy", "algorithm": "bandit"}
    coordinator, port = stage.coordinate(restarts=0, link_timeout=2, **settings)
    control, waves = closing(SlowRelay(port, 200_000)), closing(SlowRelay(inbox := free_port(), 200_000))
    slow = stage.agent(control.port, name=2, bind=f"127.0.0.1:{inbox}", advertise=f"127.0.0.1:{waves.port}")
    for process in (stage.agent(port, name=1), slow, coordinator):
        stage.ends(process)
    assert results(stage.out) == undisturbed(**settings)
    assert min(control.up, waves.up) > 2 * PIECE


def test_the_server_says_who_is_late_and_for_what(closing, monkeypatch):
    monkeypatch.setattr("pipage.coordinator.server.team_server._QUIET_WAIT", 0.1)
    problem = build_problem(resolve(None, {"agents": 2, "sources": 3, "horizon": 20}))
    team, said = briefings(problem, plan(problem)), []
    with listening("tcp://127.0.0.1", KEY, 10, local=True) as listener:
        sockets = closing(Sockets(KEY, 10))
        links = [dial(sockets, split_address(listener.endpoint)[1]) for _ in team]
        script = {
            "agents 1 and 2 to join": (0, Hello(VERSION, "1", "tcp://127.0.0.1:1")),
            "agent 2 to join": (1, Hello(VERSION, "2", "tcp://127.0.0.1:2")),
            "agents 1 and 2 to reach their neighbours": (1, Ready(1)),
            "agent 1 to reach its neighbours": (0, Ready(1)),
            "agents 1 and 2 to finish block 1": (0, Failure("enough")),
        }

        def waiting(phrase):
            said.append(phrase := phrase.removeprefix("Waiting for "))
            links[script[phrase][0]].send(encode(script[phrase][1]))

        server = TeamServer(listener, team, 0, 20, lambda text: None, waiting=waiting)
        server.start(0, (b"", b""))
        with pytest.raises(RunError, match="enough"):
            server.gather(0)
    assert [phrase for phrase, _ in itertools.groupby(said)] == list(script)


@pytest.mark.slow
def test_an_agent_says_what_it_waits_for(stage):
    _, port = stage.coordinate()
    lonely, stray = stage.agent(port), stage.agent(nowhere := free_port())
    assert f"waiting for the coordinator at tcp://127.0.0.1:{nowhere}" in stray.stderr.readline()
    assert "reached" in lonely.stderr.readline()
    assert "waiting for the rest of the team to join" in lonely.stderr.readline()


def test_long_lists_and_long_waits_take_few_words():
    assert listed("agent", list("abcde")) == "agents a, b, c and 2 more"
    for period, lines in ((3, 0), (10**6, 15), (6, 100 + 143)):  # a day of waits of this length
        waits = WaitLog((written := []).append)
        for now in range(86_400):
            waits.note(now, now // period, lambda: "x")
        assert len(written) == pytest.approx(lines, abs=1 if lines > 100 else 0)
