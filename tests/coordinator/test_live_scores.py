"""What the live engine works out with no clock and no socket: outages, their costs, and datagrams' fates."""

import contextlib
import time
from unittest.mock import Mock

import numpy as np
import paced
import pytest

import pipage
from pipage.agents.runtime.options import Options
from pipage.coordinator.engine import briefings
from pipage.coordinator.live.loop import pace_warnings
from pipage.coordinator.live.outage_log import OutageLog
from pipage.coordinator.live.server import LiveServer
from pipage.coordinator.live.tally import Tally
from pipage.launcher.cli.display import choices
from pipage.launcher.engines.live.agent import _Player
from pipage.launcher.engines.live.datagram_faults import DatagramFaults
from pipage.launcher.planning import plan, with_warnings
from pipage.protocol.errors import RunError
from pipage.protocol.version import VERSION
from pipage.protocol.wire.codec import pack, unpack
from pipage.protocol.wire.keys import key_from, new_secret
from pipage.protocol.wire.messages import Failure, Join, Listening, Play, Round, Stop
from pipage.report.outages import cost_of, outage_lines, outage_stretches, outages_section, still_out_remark
from pipage.rundir.csv_files import read_table
from pipage.rundir.following import Outage
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve

SITES = {agent: [f"{agent}-{target}" for target in paced.WORTH] for agent in "abc"}
PROBLEM = {"objective": lambda sites: sum(paced.WORTH[one] for one in {s[2:] for s in sites}), "sites": SITES}


def live_problem(**settings):
    return build_problem(
        resolve(None, PROBLEM | {"algorithm": "dsa", "engine": "live", "horizon": 30} | settings)
    )


def seats_of(problem):
    return [briefing for (briefing,) in briefings(problem, plan(problem))]


def logged(*rounds):
    """Each round is the sites played and the absent seats. The log passes through checkpoints."""
    world = live_problem().world
    log = OutageLog(world.team)
    for number, (sites, absent) in enumerate(rounds):
        log.add(world.reveal(number, number + 1), np.isin(world.ground_set.ids, sites.split()), absent)
        state, log = unpack(pack(log.state())), OutageLog(world.team)
        log.restore(state)
    return log


def test_an_outage_costs_what_the_team_lost_even_if_a_survivor_takes_over():
    whole = "a-gate b-yard c-shed", {}
    assert logged(whole, whole).rows() == []
    log = logged(whole, ("b-yard c-shed", {0: "late"}), ("b-yard c-gate", {0: "down"}), whole)
    # 7 a round became 3 and then 6. Beside c on the gate, a's own site would have added nothing.
    assert log.rows() == [{"agent": "a", "first": 2, "last": 3, "cause": "down", "reward": 4.5, "cost": 5}]
    assert (log.missed()["down"], log.missed()["late"]) == (2, 0)


def test_outages_that_overlap_are_each_charged_their_own_part():
    log = logged(("a-gate b-yard", {2: "down"}), ("", {0: "late", 1: "late", 2: "down"}))
    assert {row["agent"]: row["cost"] for row in log.rows()} == {"a": 4, "b": 2, "c": None}
    summary = {"outages": log.rows(), "live": {"missed": log.missed()}, "rounds": 2, "agents": 3}
    assert outage_stretches(summary) == [(0.5, 2.5)]
    assert outage_lines(summary)[:2] == [
        "Agents were out for 4 of their 6 plays.",
        "  agent c, rounds 1 to 2: dead or disconnected",
    ]
    assert "  agent a, round 2: late, at a cost of 4 in all, 4.0 a round" in outage_lines(summary)
    down, late = outages_section(summary).tables
    assert [row[0] for row in down.rows] == ["c"]
    assert sorted(row[-1] for row in late.rows) == ["2 in all, 2.0 a round", "4 in all, 4.0 a round"]
    assert not outages_section({"outages": None, "live": None}).text


def test_a_cost_is_also_given_for_each_round_of_its_outage():
    assert cost_of(Outage("a", 51, 200, "down", 1, 15.23)) == "15.2 in all, 0.10 a round"


def test_only_an_agent_that_is_still_out_at_the_end_is_marked():
    log = logged(("a-gate b-yard", {2: "down"}), ("c-shed", {0: "down", 1: "late"}))
    summary = {"outages": log.rows(), "rounds": 2}
    assert choices({"a": ["a-gate"], "b": ["b-yard"], "c": ["c-shed"]}, summary) == [
        "  agent a: none, dead or disconnected since round 2 (it last preferred a-gate)",
        "  agent b: b-yard",
        "  agent c: c-shed",
    ]
    assert still_out_remark(summary)[0].endswith(": agent a (dead or disconnected since round 2).")


@pytest.mark.parametrize(
    ("late", "taken", "said"), [(20, 105, ""), (21, 100, "often late"), (0, 120, "longer")]
)
def test_a_run_warns_only_of_a_pace_that_it_could_not_keep(late, taken, said):
    warnings = list(pace_warnings(100, taken, late, 1000))
    assert len(warnings) == bool(said) and said in "".join(warnings)


@pytest.mark.parametrize("late", [0, 900])
def test_the_round_time_to_try_follows_from_what_the_rounds_took(late):
    (warning,) = pace_warnings(3, 12.2, late, 1000)
    assert "took 12.2 ms" in warning and "Try --round-time 40." in warning


def test_datagrams_meet_the_fates_of_the_simulators_messages(tmp_path):
    links = {
        "loss": 0.4,
        "latency": 130,
        "jitter": 200,
        "duplicate": 0.3,
        "delay": 1,
        "fault": "cut:a=a:b=b:to=0.2",
    }
    pipage.run(
        **PROBLEM,
        **links,
        algorithm="dsa",
        horizon=30,
        engine="inline",
        trace=True,
        report=False,
        out=tmp_path,
    )
    expected = [[] for _ in range(30)]
    for row in read_table(tmp_path / "messages.csv"):
        if (row["sender"], row["receiver"]) == ("a", "b") and row["arrival"]:
            expected[row["round"] - 1].append(pytest.approx(0.1 * (row["arrival"] - row["round"])))

    def delays(**settings):
        problem = live_problem(**settings)
        faults, found = DatagramFaults(briefings(problem, plan(problem))[0][0]), []
        for number in range(30):
            faults.open(number, time.monotonic(), None)
            faults.delays(1, 80, is_message=False)
            found.append(faults.delays(1, 90, is_message=True))
        return found, faults.take()[0]

    found, counts = delays(**links)
    assert found == expected and {0, 1, 2} == set(map(len, found))
    assert counts["loss"] + counts["cut"] <= found.count([])
    assert delays() == ([[0]] * 30, {})


@pytest.mark.parametrize("directed", [False, True])
def test_a_link_that_runs_one_way_is_warned_of(directed):
    problem = live_problem(directed=directed)
    assert (
        "one way" in "".join(with_warnings(problem, plan(problem), problem.settings).warnings)
    ) == directed


@pytest.mark.parametrize(
    ("traffic", "faults", "fits"),
    [
        (((1, 2, 200, 1),), {"loss": 1}, True),
        (((0, 2, 200, 1),), {}, False),
        (((1, -2, 200, 1),), {}, False),
        (((1, 2, 200),), {}, False),
        ((7,), {}, False),
        ((), {"breaches": 1}, False),
        ((), {"loss": "1"}, False),
    ],
)
def test_an_agent_reports_only_whole_counts_of_its_own_links(traffic, faults, fits):
    problem, none = live_problem(), np.zeros(3, bool)
    tally = Tally(seats_of(problem))
    assert tally.fits(0, Play(0, none, none, traffic, faults, ())) == fits


@pytest.mark.parametrize("begun", [False, True])
@pytest.mark.parametrize("lasting", [False, True])
def test_a_failed_rejoin_frees_its_seat_and_other_failures_end_the_run(begun, lasting):
    problem, listener, notes = live_problem(), Mock(), []
    server = LiveServer(listener, problem, seats_of(problem), notes.append, notes.append)
    server.round = 5 if begun else -1

    def hear(*messages):
        for message in messages:
            listener.receive.return_value = b"peer", message
            server._read(0)

    hear(Join(VERSION, "b"))
    failure = Failure("the port is busy", lasting=lasting)
    if lasting or not begun:
        with pytest.raises(RunError, match="agent b failed: the port is busy"):
            hear(failure)
        return
    hear(failure)
    listener.send.assert_called_with(b"peer", Stop(1, "agent b failed: the port is busy"))
    assert notes[-1] == "agent b failed: the port is busy" and not server.attendance.members
    hear(Join(VERSION, "b"), Listening("udp://127.0.0.1:7000"))
    assert server.attendance.seats[1].ready


def test_a_bandit_learns_nothing_from_a_play_that_the_coordinator_never_got():
    world = Mock(host="127.0.0.1", addresses={})
    world.own_time.side_effect = lambda moment: moment
    options = Mock(Options, key=key_from(new_secret()), bind="", learners=())
    options.advertised.side_effect = lambda address: f"tcp://{address}"
    briefing, taught = seats_of(live_problem(algorithm="local-bandit"))[0], []
    with contextlib.closing(_Player(briefing, options, world, first=True)) as player:
        for number, arrived in enumerate([True, True, False, True]):
            played = np.isin(player.sites, player.played)
            world.ask.return_value = np.where(played == arrived, 1.0, np.nan)
            player.play(Round(number, 0.0, time.monotonic(), None, b"", None, ()))
            taught.append(player.agent.rounds)
    assert taught == [0, 1, 1, 2] and world.ask.call_count == 3


def traced_play(*rows):
    return Play(0, np.zeros(3, bool), np.zeros(3, bool), (), {}, rows)


@pytest.mark.parametrize(
    "row",
    [
        7,
        (0, 0, 1, 90, "loss", -1),
        ("0", 0, 1, 90, "loss", -1, "", 0),
        (-1, 0, 1, 90, "loss", -1, "", 0),
        (0, 2, 1, 90, "loss", -1, "", 0),
        (0, 0, 9, 90, "loss", -1, "", 0),
        (0, 0, 1, -90, "loss", -1, "", 0),
        (0, 0, 1, 90, "stolen", -1, "", 0),
        (0, 0, 1, 90, "arrives", 10**9, "", 0),
        (0, 0, 1, 90, "arrives", 0, "a body", 0),
    ],
)
def test_a_malformed_trace_is_refused_or_without_tracing_dropped(row):
    assert not Tally(seats_of(live_problem(trace=True))).fits(0, traced_play(row))
    tally = Tally(seats_of(live_problem()))
    assert tally.fits(0, traced_play(row))
    tally.add(0, traced_play(row))
    assert tally.take_trace() == b""


@pytest.mark.parametrize(
    "links",
    [
        {"loss": 0.3, "latency": 250, "jitter": 200, "duplicate": 0.5, "fault": "cut:a=a:b=b:to=0.2"},
        {"bandwidth": 1, "fault": "crash:agent=a:from=0.5:to=0.6+silence:agent=b:from=0.1:to=0.3"},
    ],
)
def test_the_trace_of_the_link_model_is_passed_on(links):
    seats = seats_of(live_problem(trace=True, **links))
    faults, tally = DatagramFaults(seats[0]), Tally(seats)
    for number in range(30):
        faults.open(number, time.monotonic(), None)
        for _ in range(5):
            faults.delays(1, 90, is_message=True)
        play = traced_play(*unpack(pack(faults.take()[1])))
        assert len(play.trace) >= 5 and tally.fits(0, play)
        tally.add(0, play)
        assert unpack(tally.take_trace()) == play.trace
