"""Live agents that send datagrams on loopback: who hears whom, what is dropped, and the stated format."""

import contextlib
import gc
import hmac
import os
import random
import re
import runpy
import socket
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import msgpack
import pytest
from conftest import ROOT, Cli

import pipage
from pipage.agents.live import datagram_links, host_name, peers
from pipage.agents.live.datagram import Datagram, Dropped, Kind, Seal
from pipage.agents.live.datagram_links import Conditions
from pipage.agents.live.peers import Listed, Peers
from pipage.launcher.live.engine_controls import EngineControls
from pipage.protocol.wire.keys import key_from

ANY_PORT, KEY, EXAMPLE = "udp://127.0.0.1:0", "ab" * 32, ROOT / "examples/live/peer.py"
page = SimpleNamespace(**runpy.run_path(str(EXAMPLE)))
"""The peer that was written from docs/protocol.md."""


def until(condition):
    return Cli.until(condition, 20)


def place(agent):
    return "127.0.0.1", int(agent.address.rpartition(":")[2])


def dropped(agent):
    """A caller is `refused` if it is slow to answer, as it may be on a busy machine."""
    return {reason: count for reason, count in agent.dropped.items() if count and reason != "refused"}


def plays(name, serial, *sites):
    return msgpack.packb([0, [[1, serial, 0, 0, name, sites]]])


@pytest.fixture
def start():
    """Starts an agent that has played its one site."""
    with contextlib.ExitStack() as started:

        def start(name, *others, sites=None, **links):
            listed = [getattr(other, "address", other) for other in others]
            links = {"bind": ANY_PORT, "neighbours": listed, "key": KEY} | links
            agent = started.enter_context(pipage.LiveAgent(name, sites or [f"{name}1"], **links))
            agent.ask()
            return agent

        yield start


@pytest.fixture
def join():
    """Links the page's peer to an agent, and returns it with that link."""
    with contextlib.ExitStack() as opened:

        def join(agent, name="p"):
            peer = page.Peer(name, [f"{name}1"], place(agent), bytes.fromhex(KEY))
            opened.enter_context(peer.socket)
            until(lambda: peer.turn() or (peer.heard() and agent.heard.get(name) == peer.sites))
            return peer, peer.links[agent.name]

        yield join


@pytest.fixture
def stranger():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as one:
        one.bind(("127.0.0.1", 0))
        yield one


def test_the_page_s_example_is_what_pipage_and_the_page_s_peer_make():
    text = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
    shown = {name: bytes.fromhex(value) for name, value in re.findall(r"(?m)^(\w+) +([0-9a-f]+)$", text)}
    secret, key, *fields, nonce, tag, cipher = shown.values()
    body = msgpack.packb([0, [[7, 1, 0, 0, "north", ["roof"]]]])
    datagram = Datagram(
        Kind.PLAYS, 0x1111111111111111, 2000000, 0x2222222222222222, 1500000, 250000, "north", body
    )
    assert Seal(key_from(secret.hex())).close(datagram, nonce) == nonce + tag + cipher
    assert hmac.digest(secret, b"pipage datagrams 1", "sha256") == key
    assert page.SecretBox(key).decrypt(nonce + tag + cipher) == b"".join(fields)


def test_a_program_that_knows_only_the_page_joins_and_hears_beyond_its_neighbour(start, tmp_path):
    assert not re.search(r"(?m)^\s*(import|from) +pipage", EXAMPLE.read_text())
    near = start("near")
    far = start("far", near)
    (tmp_path / "key").write_text(KEY + "\n")
    command = [sys.executable, EXAMPLE, "guest", "gate", near.address, tmp_path / "key"]
    with (tmp_path / "out").open("w") as out, subprocess.Popen(command, stdout=out) as guest:
        try:
            until(lambda: far.heard == {"guest": ["gate"], "near": ["near1"]})
            until(lambda: "{'far': ['far1'], 'near': ['near1']}" in (tmp_path / "out").read_text())
        finally:
            guest.kill()
    assert not dropped(near)


def test_one_side_lists_a_link_and_may_list_itself(start):
    first = start("Zoë 東", sites=["é"], key=None)
    second = start("b", first, bind=None, key=None)
    until(lambda: first.heard == {"b": ["b1"]} and second.heard == {"Zoë 東": ["é"]})
    assert re.fullmatch(r"udp://127.0.0.1:\d+", first.address) and second.address is None
    second.close()
    first.close()
    again = start("a", first.address, bind=first.address)
    until(lambda: again._driver.thread.peers.listed[0].answered)
    assert not (again.heard or again.delays or dropped(again))


def test_a_large_table_is_split_and_no_datagram_is_over_the_limit(start):
    sizes, hub = [], start("hub")
    EngineControls(hub).set_network({}, Conditions(lambda name, size, *_: sizes.append(size) or [0]))
    spokes = [start(str(n), hub, sites=["x" * 450 * (1 + n % 2)]) for n in range(6)]
    until(lambda: all(len(spoke.heard) == 6 for spoke in spokes))
    assert 1000 < max(sizes) <= 1200


def test_agents_join_and_relay_at_heavy_loss_and_measure_the_delay(start):
    line, rng = [start(name, forget_after=3) for name in "abc"], random.Random(0)
    lossy = Conditions(lambda *_: [] if rng.random() < 0.6 else [0.05])
    for n, agent in enumerate(line):
        EngineControls(agent).set_network({other.name: other.address for other in line[:n][-1:]}, lossy)
    until(lambda: [len(agent.heard) for agent in line] == [2, 2, 2])
    assert list(line[1].delays) == ["a", "c"] and min(line[1].delays.values()) >= 0.05
    sent, received = EngineControls(line[1]).traffic()["a"], EngineControls(line[0]).traffic()["b"]
    assert sent["bytes_sent"] > 0 and received["messages_received"] > 0


def test_either_side_may_restart_and_is_believed_beyond_its_neighbour(start, monkeypatch):
    monkeypatch.setattr(peers, "_LONGEST_BEAT", 0.1)
    monkeypatch.setattr(time, "time", lambda: 0.0)
    listed = start("a", forget_after=600)
    middle = start("m", listed, forget_after=600)
    lister = start("z", middle, forget_after=600)
    until(lambda: lister.heard.get("a") == ["a1"])
    listed.close()
    listed = start("a", sites=["new"], bind=listed.address, forget_after=600)
    until(lambda: lister.heard.get("a") == ["new"])
    lister.close()
    start("z", middle, sites=["newer"], forget_after=600)
    until(lambda: listed.heard.get("z") == ["newer"])


def test_an_idle_agent_stays_heard_and_a_closed_one_is_forgotten(start):
    a = start("a", forget_after=0.3)
    b = start("b", a, forget_after=0.3)
    until(lambda: a.heard)
    before = EngineControls(a).traffic()["b"]["messages_received"]
    until(lambda: EngineControls(a).traffic()["b"]["messages_received"] > before + 4 and a.heard and a.delays)
    b.close()
    until(lambda: not a.heard and not a.delays)


def test_a_name_is_looked_up_again_and_holds_up_no_other(start, monkeypatch, capfd):
    answer, failures = threading.Event(), [OSError()]

    def look_up(host):
        if host == "pier" and answer.wait(20) and failures:
            raise failures.pop()
        return "127.0.0.1"

    monkeypatch.setattr(host_name, "gethostbyname", look_up)
    monkeypatch.setattr(peers, "_LOOK_UP_GAP", 0.2)
    near, named = start("near"), start("named")
    agent = start("a", named.address.replace("127.0.0.1", "pier"), near)
    until(lambda: list(agent.heard) == ["near"])
    answer.set()
    until(lambda: list(agent.heard) == ["named", "near"])
    assert "can't find the host pier" in capfd.readouterr().err


def test_another_key_and_a_namesake_are_not_heard_and_are_pointed_out(start, monkeypatch, record_stderr):
    monkeypatch.setattr(datagram_links, "_PATIENCE", 0.1)
    said = record_stderr()
    own = start("own")
    others = [start("other", own, key="12" * 32), start("none", own, key=None), start("own", own)]
    warnings = (
        "own dropped a datagram that has another key",
        "none has had no answer from udp://",
        "uses TCP",
        "with its name",
    )
    until(lambda: all(text in said.getvalue() for text in warnings))
    assert own.dropped["forged"] and not any(agent.heard for agent in (own, *others))
    start("friend", own)
    until(lambda: list(own.heard) == ["friend"])


def test_bad_datagrams_are_dropped_and_counted(start, join):
    agent = start("a")
    peer, link = join(agent)
    good = peer.seal(link, page.PLAYS, plays("x", 1, "s"))
    bad = {
        "forged": [good[:-1], good[:50] + bytes([good[50] ^ 1]) + good[51:], os.urandom(200)],
        "oversized": [bytes(1201), bytes(60_000), peer.seal(link, page.PLAYS, plays("x", 1, "s" * 1000))],
        "malformed": [
            b"",
            bytes(peer.box.encrypt(page.HEADER.pack(0, 1, 1, 0, 0, 0, 1) + b"\xff")),
            bytes(peer.box.encrypt(page.HEADER.pack(0, 1, 1, 0, 0, 0, 9) + b"short")),
            peer.seal(page.Link(0, link.address), page.PLAYS, plays("x", 1, "s")),
            *(peer.seal(link, kind, b"\x01") for kind in (page.CALL, page.PLAYS, page.MESSAGE, 9)),
            *(peer.seal(link, page.PLAYS, body) for body in (b"\xdc\x10\x00" * 300, plays("x", 1, 3))),
        ],
    }
    for data in (data for kind in bad.values() for data in kind):
        peer.socket.sendto(data, link.address)
    until(lambda: dropped(agent) == {reason: len(kind) for reason, kind in bad.items()})
    assert "x" not in agent.heard
    peer.socket.sendto(good, link.address)
    until(lambda: "x" in agent.heard)


@pytest.mark.parametrize(
    "then", ["nothing", "the sender restarts", "the receiver restarts", "it is forgotten"]
)
def test_a_replay_is_dropped_from_any_address(start, stranger, then):
    """A node is the receiver, since the relay would ignore an old row anyway."""

    class Listener(pipage.Node):
        def on_message(self, sender, body):
            got.append(body)

    def listener(**links):
        return start("a", algorithm=Listener, step_time=0, **links)

    def linked(agent):
        peer = page.Peer("p", [], place(agent), bytes.fromhex(KEY))
        peer.tell_plays = lambda: [peer.send(link, page.BEAT) for link in peer.links.values()]
        opened.enter_context(peer.socket)
        until(lambda: peer.turn() or any(link.overdue_at for link in peer.links.values()))
        return peer, peer.links["a"]

    got, agent = [], listener(forget_after=600)
    with contextlib.ExitStack() as opened:
        peer, link = linked(agent)
        recorded = [peer.seal(link, page.MESSAGE, msgpack.packb(number)) for number in (1, 2)]
        for data in reversed(recorded):
            peer.socket.sendto(data, link.address)
        until(lambda: agent.ask() or got == [2, 1])
        if then == "the sender restarts":
            linked(agent)
        elif then == "the receiver restarts":
            agent.close()
            agent = listener(bind=agent.address)
        elif then == "it is forgotten":
            agent._driver.thread.peers.forget_after = 0.01
            until(lambda: agent._driver.thread.ring() or not agent.delays)
            agent._driver.thread.peers.forget_after = 600
        before = agent.dropped["replayed"]
        for source in (stranger, peer.socket):
            for data in recorded:
                source.sendto(data, link.address)
        until(lambda: agent.dropped["replayed"] == before + 4)
        peer, link = linked(agent)
        peer.send(link, page.MESSAGE, msgpack.packb(3))
        until(lambda: agent.ask() or 3 in got)
    assert got == [2, 1, 3]


def test_no_datagram_is_accepted_twice_however_they_are_replayed_and_agents_restart():
    """Two agents with no sockets. Any datagram that was ever sent may arrive at any later time."""
    accepted = []
    for seed in range(30):
        rng, now, sent = random.Random(seed), 0.0, []
        ends = [Peers(name, 1, now) for name in "ab"]
        for _ in range(400):
            now, side = now + rng.choice([0.02] * 30 + [1.2]), rng.randrange(2)
            if rng.random() < 0.01:
                ends[side] = Peers("ab"[side], 1, now)
            own = ends[side]
            own.listed = own.listed or [Listed("127.0.0.1", 1 - side, now)]
            own.forget(now)
            sent += [own.address_to(peer, Kind.CALL, b"", now) for peer in own.to_call(now)[0]]
            sent += [own.address_to(link, Kind.BEAT, b"", now) for link in own.links.values()]
            for datagram in (rng.choice(sent[-reach:]) for reach in (3, 3, 30, 999)):
                with contextlib.suppress(Dropped):
                    accepted += [datagram] * bool(own.admit(datagram, ("127.0.0.1", 1 - side), now))
    assert len(set(accepted)) == len(accepted) > 3000


def test_the_delay_is_half_the_round_trip_on_clocks_that_disagree():
    a, b, there = Peers("a", 10, 5e6), Peers("b", 10, 0), ("127.0.0.1", 1)
    assert b.admit(a.address_to(Listed(*there, 5e6), Kind.CALL, b"", 5e6 + 1), there, 70.1) is None
    (caller,), _ = b.to_call(72)
    assert a.admit(b.address_to(caller, Kind.CALL, b"", 72), there, 5e6 + 3.3).delay == pytest.approx(
        0.2, 1e-3
    )


def test_a_silent_neighbour_is_called_ever_more_rarely_and_not_once_it_answers_from_any_address():
    a, b, elsewhere = Peers("a", 10, 0), Peers("b", 10, 0), ("127.0.0.2", 1)
    a.listed = [Listed("127.0.0.1", 1, 0)]
    calls = [tick // 128 for tick in range(30 * 128) if a.to_call(tick / 128)[0]]
    assert calls.count(0) >= 18 and calls.count(29) == 2
    b.admit(a.address_to(a.listed[0], Kind.CALL, b"", 30), elsewhere, 30)
    for kind in (Kind.CALL, Kind.BEAT):
        a.admit(b.address_to(b.callers[a.life], kind, b"", 30), elsewhere, 30)
    assert a.to_call(32)[0] == [] and a.to_call(33)[0] == [a.links["b"], a.listed[0]]


def test_the_tables_of_callers_links_and_stamps_are_bounded():
    own = Peers("a", 10, 0)
    own.address_to(Listed("127.0.0.1", 1, 0), Kind.CALL, b"", 1)
    for n in range(1, 1500):
        own.admit(Datagram(Kind.CALL, n, 1, 0, 0, 0, str(n), b""), ("127.0.0.1", 1), 1)
        for life, port in ((n, n), (5000 + n, 0)):
            with contextlib.suppress(Dropped):
                own.admit(
                    Datagram(Kind.BEAT, life, 2, own.life, 1, 0, str(life), b""), ("127.0.0.1", port), 1
                )
        own.admit(Datagram(Kind.BEAT, 1, 2 + n, own.life, 1, 0, "1", b""), ("127.0.0.1", 1), 1 + n / 500)
    assert (len(own.callers), len(own.links), len(own.links["1"].window.seen)) == (256, 1024, 256)
    assert sum(link.address[1] == 0 for link in own.links.values()) == 8


def test_a_member_s_flood_is_dropped_and_a_friend_still_gets_through(start, join):
    agent = start("a")
    loud, link = join(agent, "loud")
    friend = start("b", agent)

    def flood():
        for _ in range(300):
            loud.send(link, page.BEAT)
        return agent.dropped["flooding"] > 100 and agent.heard.get("b") == ["b1"]

    until(flood)
    assert not dropped(friend)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives each peer a queue of its own")
def test_a_stranger_that_fills_the_port_s_queue_crowds_out_no_neighbour(start, join, stranger):
    agent, junk = start("a"), 3000
    peer, link = join(agent)
    peer.send(link, page.PLAYS, plays("w", 1))
    until(lambda: "w" in agent.heard)  # a turn has passed since the link was made
    with agent._driver.relay.lock:  # the thread stops at its next turn
        for _ in range(junk):
            stranger.sendto(bytes(1200), link.address)
        peer.send(link, page.PLAYS, plays("x", 1, "s" * 900))
    until(lambda: "x" in agent.heard and agent.dropped["forged"])
    assert agent.dropped["forged"] < junk  # the shared queue did overflow


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"bind": "udp://0.0.0.0:0"}, "needs the team's key"),
        ({"neighbours": ["udp://127.0.0.1"]}, "needs a port, as in udp://127"),
        ({"neighbours": ["127.0.0.1:7001"]}, "all of an agent's addresses"),
        ({"bind": "udp://7001"}, "needs a host too, as in 'udp://127"),
        ({"bind": "udp://:7001"}, "'udp://:7001' is not an address"),
        ({"neighbours": ["udp:127.0.0.1:7001"]}, "give udp://HOST:PORT"),
        ({"bind": "udp://"}, "not an address"),
        ({"name": "é" * 51}, "name may take 100 bytes"),
        ({"sites": ["x" * 500, "y" * 500], "budget": 2}, "a play must fit in 990 bytes"),
    ],
)
def test_bad_settings_are_refused(settings, complaint):
    with pytest.raises(pipage.InputError, match=complaint):
        pipage.LiveAgent(**{"name": "a", "sites": ["x"], "bind": ANY_PORT} | settings)


@pytest.mark.skipif(sys.platform != "linux", reason="counts descriptors in /proc")
def test_the_port_is_its_own_and_no_thread_or_descriptor_is_left(start):
    def held():
        return threading.active_count(), len(os.listdir("/proc/self/fd"))

    gc.collect()
    before, agent = held(), start("a")
    forgotten = pipage.LiveAgent("b", ["x"], neighbours=[agent.address], key=KEY, algorithm="dsa")
    until(lambda: agent.delays and agent._driver.thread.port.lanes)
    with pytest.raises(pipage.InputError, match="cannot listen"):
        start("c", bind=agent.address)
    assert held() > before
    del forgotten
    agent.close()
    assert all(now <= then for now, then in zip(held(), before, strict=True))


@pytest.mark.parametrize("key", [KEY[:-1], KEY + "a", KEY[:-1] + "O", f"0x{KEY}", f"'{KEY}'", "ab " * 32])
def test_a_mistyped_key_is_neither_made_a_file_nor_shown(key, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pipage.InputError, match="mistyped key") as refusal:
        pipage.LiveAgent("a", ["x"], key=key)
    assert key[8:20] not in str(refusal.value) + capfd.readouterr().err and not os.listdir()
    (tmp_path / key).write_text(KEY)
    for file in (key, f"{key}.key"):
        pipage.LiveAgent("a", ["x"], key=file).close()


@pytest.mark.parametrize(
    ("settings", "tells", "warnings"),
    [
        ({"algorithm": "local-greedy"}, False, 1),
        ({"algorithm": "local-greedy"}, True, 0),
        ({"algorithm": "local-bandit", "sense": lambda given: {"x": 1}}, False, 0),
        ({}, False, 0),
    ],
)
def test_a_fixed_learner_that_is_never_told_warns_once(settings, tells, warnings, capfd):
    with pipage.LiveAgent("a", ["x"], **settings) as agent:
        agent.ask()
        if tells:
            agent.tell({"x": 1})
        for _ in range(210):
            agent.ask()
    assert capfd.readouterr().err.count("told nothing") == warnings
