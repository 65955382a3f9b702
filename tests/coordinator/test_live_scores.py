"""What the live engine works out with no clock and no socket: outages, their costs, and datagrams' fates."""

import time

import numpy as np
import paced
import pytest

import pipage
from pipage.coordinator.engine import briefings
from pipage.coordinator.live.loop import pace_warnings
from pipage.coordinator.live.outage_log import OutageLog
from pipage.coordinator.live.tally import Tally
from pipage.launcher.cli.display import choices
from pipage.launcher.engines.live.datagram_faults import DatagramFaults
from pipage.launcher.planning import plan, with_warnings
from pipage.protocol.wire.codec import pack, unpack
from pipage.protocol.wire.messages import Play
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
    tally = Tally([briefing for (briefing,) in briefings(problem, plan(problem))])
    assert tally.fits(0, Play(0, none, none, traffic, faults, ())) == fits
