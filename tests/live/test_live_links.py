"""Live agents on real loopback sockets: who hears whom, what is dropped, and what is left behind."""

import contextlib
import gc
import os
import socket
import subprocess
import sys
import threading
import time
import tracemalloc

import pytest
import zmq
from conftest import Cli
from hypothesis import given
from hypothesis import strategies as st
from slow_relay import SlowRelay

import pipage
from pipage.agents.exchange.trickle import Message, Row
from pipage.agents.live import connections, host_name
from pipage.agents.live.live_relay import LiveRelay
from pipage.agents.live.rows import MOST_BYTES, MOST_ITEMS, MOST_PLAY_BYTES, from_tcp_message, tcp_message
from pipage.protocol.wire.codec import Malformed, pack

ANY_PORT = "127.0.0.1:0"


def until(condition):
    return Cli.until(condition, 20)


@pytest.fixture
def start():
    """Starts an agent with one site, which it has played unless `asks` is off."""
    with contextlib.ExitStack() as started:

        def start(name, *others, sites=None, asks=True, **links):
            links = {"bind": ANY_PORT, "neighbours": [getattr(o, "address", o) for o in others]} | links
            agent = started.enter_context(pipage.LiveAgent(name, sites or [f"{name}1"], **links))
            if asks:
                agent.ask()
            return agent

        yield start


@pytest.fixture
def caller():
    """Connects a bare ZeroMQ socket to an agent."""
    context, opened = zmq.Context(), []

    def call(agent, kind=zmq.DEALER):
        opened.append(dealer := context.socket(kind))
        dealer.sndtimeo = 10_000
        dealer.connect(f"tcp://{agent.address}")
        return dealer

    yield call
    context.destroy(0)


def message(*rows):
    return pack(("pipage-live", 1, rows))


def test_a_link_that_one_side_lists_carries_any_text_both_ways(start):
    odd = "Zoë|'\x1b[2J, 東"
    first = start(odd, sites=[odd, 7], budget=2)
    second = start("b", first, bind=None)
    until(lambda: first.heard == {"b": ["b1"]} and second.heard == {odd: [odd, "7"]})
    second.heard[odd].clear()
    assert second.heard[odd] and second.address is None


@pytest.mark.parametrize(("hops", "heard"), [(0, ""), (1, "b"), (2, "bc"), (4, "bcd")])
def test_plays_go_as_far_as_hops_while_the_programs_do_nothing(start, hops, heard):
    line = []
    for name in "abcd":
        line.append(start(name, *line[-1:], hops=hops, forget_after=2))
    until(lambda: len(line[0].heard) == len(line[-1].heard) == len(heard))
    time.sleep(0.4)
    assert line[0].heard == {name: [f"{name}1"] for name in heard}


def test_an_idle_agent_stays_heard_and_a_closed_one_is_forgotten_even_in_a_ring(start):
    a = start("a", forget_after=1)
    b = start("b", a, forget_after=1, asks=False)
    c = start("c", a, b, forget_after=1)
    until(lambda: a.heard)
    time.sleep(1.5)
    assert a.heard == {"c": ["c1"]}
    c.close()
    until(lambda: a.heard == {} and b.heard == {"a": ["a1"]})
    with pytest.raises(pipage.InputError, match="closed"):
        c.ask()


def test_one_that_restarts_without_its_state_is_believed_at_once_beyond_its_neighbour(start, monkeypatch):
    old = start("a", forget_after=600)
    middle = start("m", old, forget_after=600)
    far = start("f", middle, forget_after=600)
    until(lambda: far.heard.get("a") == ["a1"])
    old.close()
    monkeypatch.setattr(time, "time", lambda: 0.0)
    start("a", sites=["new"], bind=old.address, forget_after=600)
    until(lambda: far.heard.get("a") == ["new"])


def test_two_agents_with_one_name_both_say_so_and_one_that_restarts_does_not(start, record_stderr):
    said = record_stderr()
    old = start("a")
    middle = start("m", old)
    until(lambda: middle.heard)
    old.close()
    again = start("a", middle)
    until(lambda: again.heard)
    assert said.getvalue() == ""
    start("m", middle)
    until(lambda: said.getvalue().count("another agent with its name") == 2)


@pytest.mark.slow
def test_agents_with_a_key_connect_over_a_link_that_takes_seconds(start, capfd):
    key = "ab" * 32
    first = start("a", key=key)
    port = int(first.address.rpartition(":")[2])
    with contextlib.closing(SlowRelay(port, rate=1e9, room=1000, delay=1.5)) as relay:
        second = start("b", f"127.0.0.1:{relay.port}", key=key, bind=None)
        Cli.until(lambda: first.heard and second.heard, 40)
        connections_made = relay.connections
        time.sleep(3)
        assert first.heard and second.heard and relay.connections == connections_made
    assert not capfd.readouterr().err


def test_a_neighbour_that_never_answers_is_pointed_out(start, record_stderr, monkeypatch):
    said = record_stderr()
    monkeypatch.setattr(connections, "_LONGEST_HANDSHAKE", 0.5)
    start("b", start("a", key="ab" * 32), key="cd" * 32)
    until(lambda: "b has had no answer from 127.0.0.1" in said.getvalue())


def test_ask_and_tell_go_on_without_the_neighbour_that_starts_later(start):
    with socket.create_server(("127.0.0.1", 0)) as mute:  # accepts, and never answers
        address = f"localhost:{mute.getsockname()[1]}"
        early = start("early", address, sites=["x", "y"])
        for _ in range(50):
            early.tell({"x": 0, "y": 1})
            early.ask()
    late = start("late", bind=address)
    until(lambda: late.heard == {"early": ["y"]})
    early.remove_sites(["y"])
    until(lambda: late.heard == {"early": []})


def test_a_neighbour_s_name_is_looked_up_until_it_is_found_and_holds_up_no_other(start, monkeypatch, capfd):
    answer, failures = threading.Event(), [OSError()]

    def look_up(host):
        if host == "pier" and answer.wait(20) and failures:
            raise failures.pop()
        return "127.0.0.1"

    monkeypatch.setattr(host_name, "gethostbyname", look_up)
    monkeypatch.setattr(connections, "_PATIENCE", 0.5)
    near, named = (start(name, key="12" * 32) for name in ("near", "named"))
    agent = start("a", named.address.replace("127.0.0.1", "pier"), near, key="12" * 32)
    until(lambda: list(agent.heard) == ["near"])
    answer.set()
    until(lambda: list(agent.heard) == ["named", "near"])
    assert "can't find the host pier" in capfd.readouterr().err


def test_only_the_team_s_key_is_admitted(start, tmp_path, record_stderr):
    said = record_stderr()
    own = start("own", key=tmp_path / "team.key")
    assert "Made a new key" in said.getvalue()
    said = record_stderr()
    strangers = [start("other", own, key="12" * 32), start("none", own)]
    friend = start("friend", own, key=(tmp_path / "team.key").read_text())
    until(lambda: own.dropped["refused"] >= 4 and friend.heard and own.heard)
    assert (list(own.heard), [stranger.heard for stranger in strangers]) == (["friend"], [{}, {}])
    until(lambda: "another key" in said.getvalue())
    friend.save(tmp_path / "friend")
    assert (tmp_path / "team.key").read_bytes()[:32] not in (tmp_path / "friend").read_bytes()
    with pytest.raises(pipage.InputError, match="give it again"):
        pipage.LiveAgent.load(tmp_path / "friend")


@pytest.mark.parametrize(
    ("links", "complaint"),
    [
        ({"bind": "0.0.0.0:0"}, "needs the team's key"),
        ({"bind": "*:0"}, "needs the team's key"),
        ({"neighbours": ["127.0.0.1"]}, "needs a port"),
        ({"neighbours": ["127.0.0.1:99999"]}, "not an address"),
        ({"key": __file__}, "not a Pipage key"),
        ({"key": b"x"}, "key is the path"),
        ({"bind": 7001}, "needs a host"),
        ({"forget_after": 0}, "forget_after"),
        ({"hops": -1}, "hops"),
    ],
)
def test_bad_settings_are_refused(links, complaint):
    with pytest.raises(pipage.InputError, match=complaint):
        pipage.LiveAgent("a", ["x"], **links)


def test_bad_messages_are_dropped_and_counted(start, caller):
    agent = start("a")
    friend, dealer = start("b", agent), caller(agent)
    bad = [b"", b"\xc1", pack([1]), pack(("pipage-live", 2, ())), message((1, 1, 0, -5, "x", ["s"]))]
    for data in (*bad, message((1, 1, 0, 0, "x", [3])), b"x" * (MOST_BYTES + 1)):
        dealer.send(data)
    dealer.send_multipart([message(), message()])
    dealer.send(message((1, 1, 0, 0, "x", ["s"])))
    caller(agent).send(b"x" * (5 * MOST_BYTES))
    with socket.create_connection(("127.0.0.1", int(agent.address.split(":")[1]))) as raw:
        raw.sendall(b"GET / HTTP/1.1\r\n\r\n")
    until(lambda: agent.dropped == {"malformed": 7, "oversized": 1, "flooding": 0, "refused": 2})
    until(lambda: friend.heard == {"a": ["a1"], "x": ["s"]})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts a connection's bytes")
@pytest.mark.parametrize("dialled", [False, True])
def test_a_message_that_never_ends_ends_its_connection_and_whole_ones_do_not(start, dialled):
    """The other side is a bare TCP socket that speaks ZeroMQ's wire, as a DEALER with no key."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(20)
        agent = start("a", *[f"127.0.0.1:{server.getsockname()[1]}"] * dialled)
        friend, port = start("b", agent), int(agent.address.split(":")[1])
        raw = server.accept()[0] if dialled else socket.create_connection(("127.0.0.1", port))
    with raw:
        raw.settimeout(20)
        raw.sendall(b"\xff" + bytes(8) + b"\x7f\x03\x00NULL" + bytes(48))
        until(lambda: b"READY" in raw.recv(999, socket.MSG_PEEK))
        raw.sendall(b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER")
        frame = (300_000).to_bytes(8) + bytes(300_000)
        for count in range(1, 11):
            raw.sendall(b"\x02" + frame)
            until(lambda count=count: agent.dropped["oversized"] == count)
        with pytest.raises(ConnectionError):
            for _ in range(2000):
                raw.sendall(b"\x03" + frame)  # more frames follow
    until(lambda: agent.dropped["oversized"] == 11 and friend.heard == {"a": ["a1"]})


def test_a_neighbour_s_echo_of_its_own_row_gives_the_age_of_news(start):
    first = start("a")
    port = int(first.address.rpartition(":")[2])
    with contextlib.closing(SlowRelay(port, rate=1e9, room=1000, delay=0.05)) as slow:
        second = start("b", f"127.0.0.1:{slow.port}", bind=None)
        assert second._driver.relay.trickle.news().age == 0
        until(lambda: second._driver.relay.trickle.news().age > 0.25)  # in rounds of 0.1 s


def test_a_flood_is_dropped_and_a_friend_still_gets_through(start, caller):
    agent = start("a")
    friend, dealer = start("b", agent, asks=False), caller(agent)
    for count in range(3000):
        dealer.send(message((1, count, 0, 0, "loud", ["s"])))
        if count == 1500:
            friend.ask()
    until(lambda: agent.dropped["flooding"] > 1000 and "b" in agent.heard)
    assert friend.dropped["flooding"] == 0


def test_lists_that_are_only_claimed_take_no_memory():
    tracemalloc.start()
    with pytest.raises(Malformed):
        from_tcp_message(b"\xdc\x10\x00" * 1000)  # each opens a list of 4,096 within the last
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def relay(name, now=0):
    return LiveRelay(name, 4, 10, MOST_PLAY_BYTES, now)


def said(speaker, now, play=None):
    """A relay's next message, as it comes off the wire."""
    if play:
        speaker.announce(play, now)
    return from_tcp_message(tcp_message(speaker.speak(now).rows))


@pytest.mark.parametrize("size", [1, 5000])
def test_the_table_is_bounded_and_keeps_whom_it_knew(size):
    own, friend = relay("a"), Row(2**61, 1, 1, 0, "friend", ("s",))
    own.hear(Message(0, [friend]), 0, 0)
    crowd = [Row(n, 1, 0, 0, str(n), ("s" * size,)) for n in range(5000)]
    left_out = sum(own.hear(Message(0, rows), 0, 1) for rows in (crowd[:2500], crowd[2500:]))
    assert own.hear(Message(0, [friend._replace(serial=2, play=("t",))]), 0, 1) == 0
    assert own.heard(1)["friend"] == ("t",) and len(own.heard(1)) == 5001 - left_out < MOST_ITEMS
    own.announce(("x" * 60_000,), 1)
    assert len(rows := own.speak(1).rows) > 30 and len(tcp_message(rows)) <= MOST_BYTES
    assert own.hear(Message(0, crowd[-1:]), 0, 30) == 0 and list(own.sizes) == list(own.heard(30)) == ["4999"]


def test_news_is_dated_by_its_age_on_clocks_that_disagree():
    a, b, c, reborn = relay("a", 5e6), relay("b"), relay("c", 900), relay("a")
    first, second = said(a, 5e6, ("x",)), said(a, 5e6, ("y",))
    b.hear(second, 0, 0)
    b.hear(first, 0, 1)
    c.hear(relayed := said(b, 6), 0, 906)
    assert c.heard(906) == {"a": ("y",)}
    c.hear(said(reborn, 0, ("z",)), 0, 907)
    c.hear(relayed, 0, 908)
    assert (c.heard(916.9), c.heard(917.1)) == ({"a": ("z",)}, {})
    reborn.hear(relayed, 0, 7)
    assert not reborn.namesake and not reborn.heard(7)
    reborn.hear(said(a, 5e6 + 20), 0, 20)
    assert reborn.namesake


TEXT, NUMBER = st.sampled_from(["", "a", "b", "東"]), st.integers(0, 3) | st.integers(0, 2**62)
ANYTHING = st.lists(NUMBER | TEXT | st.floats() | st.lists(NUMBER), max_size=6)


@given(st.lists(st.tuples(NUMBER, NUMBER, NUMBER, NUMBER, TEXT, st.lists(TEXT)) | ANYTHING, max_size=3))
def test_whatever_is_accepted_can_be_passed_on(rows):
    own = relay("a")
    with contextlib.suppress(Malformed):
        own.hear(from_tcp_message(message(*rows)), 0, 1)
    assert len(said(own, 2).rows) <= len(own.heard(1))


@pytest.mark.skipif(sys.platform != "linux", reason="counts descriptors in /proc")
def test_no_thread_or_descriptor_is_left_however_it_ends():
    def held():
        return threading.active_count(), len(os.listdir("/proc/self/fd"))

    gc.collect()
    before, links = held(), {"bind": ANY_PORT, "key": "12" * 32}
    with pytest.raises(KeyboardInterrupt), pipage.LiveAgent("a", ["x"], **links) as agent:
        forgotten = pipage.LiveAgent("b", ["x"], **links, neighbours=[agent.address])
        with pytest.raises(pipage.InputError, match="cannot listen"):
            pipage.LiveAgent("c", ["x"], **links | {"bind": agent.address})
        assert held() > before
        raise KeyboardInterrupt
    del forgotten
    agent.close()
    assert held() <= before


FORKING = """
import os, sys, time, pipage
a = pipage.LiveAgent("a", ["x"], bind=sys.argv[1], key="12" * 32)
b = pipage.LiveAgent("b", ["y"], neighbours=[a.address], key="12" * 32)
(go, release), (ready, signal) = os.pipe(), os.pipe()
if not (child := os.fork()):
    os.close(release), os.write(signal, b"!"), os.read(go, 1)
    try:
        a.ask()
    except pipage.RunError:
        a.close()
        sys.exit(0)
    sys.exit(1)
os.read(ready, 1), a.close()
a = pipage.LiveAgent("a", ["z"], bind=a.address, key="12" * 32)
a.ask(), a.tell(1), os.close(release)
assert os.waitpid(child, 0)[1] == 0
while b.heard != {"a": ["z"]}:
    time.sleep(0.02)
print(sorted({"scipy", "networkx", "matplotlib", "pandas", "pyarrow"} & set(sys.modules)))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("bind", [ANY_PORT, pytest.param(f"udp://{ANY_PORT}", marks=pytest.mark.slow)])
def test_a_fork_frees_the_port_no_heavy_library_loads_and_an_open_agent_lets_python_exit(tmp_path, bind):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", FORKING, bind]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "[]\n", "")
