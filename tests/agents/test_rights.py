"""Rights, against a network that loses, delays, repeats and misdirects messages, and agents that crash."""

import random
import zlib

import pytest
from hand_overs import PlainRights

from pipage import Rights
from pipage.agents.limits.notes import Lead, Note, least_note_bytes, read_note
from pipage.agents.limits.rights import (
    LARGEST,
    Statement,
    Total,
    first_share,
    grant,
    restore_rights,
    rights_state,
)
from pipage.protocol.model.limits import OwnLimits, SharedLimit
from pipage.protocol.wire.bodies import pack_body, unpack_body
from pipage.protocol.wire.codec import Malformed, pack

NAMES, TOTALS = "abcd", {"sites": 3, "cost": 10**12}


def limits_of(name):
    shared = (SharedLimit(key, total, (1, 2), 4, NAMES.index(name)) for key, total in TOTALS.items())
    return OwnLimits((1, 2), 1.0, 2, tuple(shared))


def started(name, life=0, kind=Rights):
    rights = kind(name, ["x", "y"], limits_of(name), life)
    if not life:
        grant(rights, first_share(limits_of(name)))
    return rights


def held(team):
    return {key: sum(rights.held[key] for rights in team.values()) for key in TOTALS}


def storm(seed, crash=None, kind=Rights):
    """Returns the team, and whether it ever held too much. A message may reach anyone at any later time."""
    rng, sent = random.Random(seed), []
    team = {name: started(name, kind=kind) for name in NAMES}
    for step in range(1, 150):
        (name, other), draw = rng.sample(NAMES, 2), rng.random()
        if draw < 0.25:
            team[name].give(other, {key: rng.randint(0, own + 1) for key, own in team[name].held.items()})
        elif draw < 0.45 or not sent:
            sent.append((name, pack_body(team[name].message())))
        elif draw < 0.98:
            sender, body = rng.choice(sent[-5:] if rng.random() < 0.7 else sent)
            team[name].hear(sender, unpack_body(body))
        elif crash:
            team[name] = crash(name, step, team[name])
        assert min(team[name].held.values()) >= 0
        if any(held(team)[key] > total for key, total in TOTALS.items()):
            return team, True
    return team, False


def with_nothing_kept(name, step, old):
    return started(name, life=step)


def with_a_ledger(name, step, old):
    restore_rights(new := started(name, life=step), rights_state(old))
    return new


def in_the_same_life(name, step, old):
    """It takes no first share, but counts what its last life was given. It crashes only with no site."""
    return old if old.held["sites"] else Rights(name, ["x", "y"], limits_of(name), 0)


def test_no_network_and_no_crash_makes_a_team_hold_more_than_its_limits():
    assert not any(storm(seed, with_nothing_kept)[1] for seed in range(150))


@pytest.mark.parametrize(
    "flaw",
    [{"kind": PlainRights}, {"crash": in_the_same_life}, {"crash": lambda name, *_: started(name)}],
    ids=["plain hand-overs", "no new life", "first share again"],
)
def test_the_same_storms_break_each_simpler_rule(flaw):
    assert any(storm(seed, **flaw)[1] for seed in range(150))


def test_every_right_arrives_once_the_network_heals_and_the_messages_then_empty():
    under_way = 0
    for seed in range(30):
        team, broke = storm(seed, with_a_ledger)
        under_way += held(team) != TOTALS
        for sender in NAMES * 4:
            for name in NAMES:
                team[name].hear(sender, team[sender].message())
        assert not broke and held(team) == TOTALS
        assert not any(rights.message()[1] for rights in team.values())
    assert under_way > 15


def test_a_gift_is_whole_or_nothing_and_needs_a_receiver_that_has_been_heard():
    b, c = started("b"), started("c")
    assert not b.give("c", {"sites": 1})
    b.hear("c", c.message())
    assert not b.give("c", {"sites": 1, "cost": 10**12}) and not b.give("c", {"group west": 1})
    assert b.allows(["x"]) and b.lacks(["y"]) == {"sites": 1}
    assert b.give("c", {"sites": 1}) and not b.allows(["x"])
    assert b.message(["a"])[1] == []
    c.hear("b", b.message(["c"]))
    assert c.allows(["y"])
    grant(c, {"sites": 1})
    assert not c.lacks(["x", "y"]) and not c.allows(["x", "y"])  # its own cost limit
    for amount in (-1, 0.5):
        with pytest.raises(ValueError, match="whole numbers"):
            c.give("b", {"sites": amount})


@pytest.mark.parametrize(
    "message",
    [None, "abc", [0, []], [-1, [], 0], [0.0, [], 0], [0, [], None]]
    + [[0, [total], 0] for total in (["b", 0, "sites", 1], ["b", 0, [], 1, 0, 1])]
    + [[0, [["b", 0, "sites", 1, 0, 1], ["b", 0, "cost", bad, 0, 1]], 0] for bad in (-1, 1.0, True, LARGEST)],
)
def test_a_malformed_message_changes_nothing(message):
    before = rights_state(rights := started("b"))
    with pytest.raises(ValueError, match="not a result of"):
        rights.hear("a", message)
    assert rights_state(rights) == before


NOTE = ((0, (), 0), 1.0, ("sites",), (1,), ((1.0, (1,)),), (0, 1.0, (1,)), ("b", 2.0), 0)


@pytest.mark.parametrize(
    ("place", "bad"),
    [
        *[(0, 3), (1, float("nan")), (2, (7,)), (2, ("a", "b")), (3, (-1,)), (3, b"\1"), (4, ())],
        *[(4, ((float("inf"), (1,)),)), (4, ((1.0, (1, 1)),)), (4, ((1.0, (1,)),) * 9), (4, (1.0,))],
        *[(5, (-1, 1.0, (1,))), (5, (0, 1.0, ())), (6, ("b",)), (6, ([], 2.0)), (6, None), (7, 0.5)],
    ],
)
def test_a_malformed_note_is_refused(place, bad):
    assert read_note(pack(NOTE)).held == (1,)
    with pytest.raises(Malformed):
        read_note(pack((*NOTE[:place], bad, *NOTE[place + 1 :])))


def test_the_checksum_is_that_of_the_datagram_format():
    assert started("a").message()[2] == zlib.crc32(b"3,1000000000000,0")


def test_a_long_note_is_cut_to_its_room():
    amounts, room = tuple(TOTALS.values()), least_note_bytes(limits_of("a"))
    totals = [Total("n" * 100, LARGEST - 1, "sites", 10**15, 10**15, 10**15)] * 20
    offers, lead = ((1.0, amounts),) * 8, Lead(0, 1.0, amounts)
    statement = Statement(LARGEST - 1, totals, 2**32 - 1)
    data = Note(statement, 1.0, tuple(TOTALS), amounts, offers, lead, ("n" * 100, 1.0)).packed(room)
    assert len(data) <= room and read_note(data).statement.totals
