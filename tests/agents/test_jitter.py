"""Jitter and duplicates, for nodes and for learners."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from nodes import beacons
from test_links import assert_the_forms_agree

import pipage
from pipage.rundir.csv_files import read_table

PAIR = nx.path_graph(2)


@pytest.mark.parametrize("team", [{}, {"algorithm": "osg"}], ids=["node", "learner"])
def test_jitter_spreads_arrivals_evenly_so_that_messages_pass_each_other(tmp_path, team):
    """Each message takes from 50 to 300 ms, in steps of 100."""
    beacons(tmp_path, PAIR, latency=50, jitter=250, horizon=1000, trace=True, **team)
    rows = [row for row in read_table(tmp_path / "messages.csv") if row["arrival"]]
    lates = Counter(row["arrival"] - row["round"] for row in rows)
    assert {late: count / len(rows) for late, count in lates.items()} == pytest.approx(
        {0: 0.2, 1: 0.4, 2: 0.4}, abs=0.03
    )
    arrivals = [row["arrival"] for row in rows if row["sender"] == "0"]
    assert arrivals != sorted(arrivals)


@pytest.mark.parametrize("channel", ["links", "csma"])
def test_a_duplicate_reaches_the_node_and_is_counted_apart(tmp_path, channel):
    heard = []

    class Listener(pipage.Node):
        def on_round(self):
            self.broadcast(self.round)

        def on_message(self, sender, body):
            heard.append((sender, body))

    given = {"loss": 0.2, "duplicate": 0.3, "channel": channel, "horizon": 1000, "trace": True}
    run, links = beacons(tmp_path, PAIR, algorithm=Listener, **given)
    times = Counter(Counter(heard).values())
    assert set(times) == {1, 2} and times[2] / times.total() == pytest.approx(0.3, abs=0.03)
    assert times[2] == run.summary["faults"]["duplicated"] and run.messages == 2000
    assert times.total() == sum(row["delivered"] for row in links.values()) == 2000 * run.summary["delivered"]
    assert sum(row["fate"] == "duplicate" for row in read_table(tmp_path / "messages.csv")) == times[2]


def test_duplicates_sway_an_average_and_leave_a_maximum_alone():
    given = {"table": np.eye(8) + 0.1, "agents": 4, "horizon": 30, "engine": "inline", "method": "none"}
    for algorithm, same in ("ma-osma", False), ("feasible", True), ("local-greedy", True):
        plain, twice = (pipage.run(algorithm=algorithm, duplicate=chance, **given) for chance in (0, 0.5))
        assert (plain.digest == twice.digest) is same and twice.summary["faults"]["duplicated"]


@pytest.mark.parametrize("persistent", [True, False])
@pytest.mark.parametrize("window", [1, 2, None])
def test_both_forms_of_sum_max_agree_when_messages_pass_each_other(persistent, window):
    given = {"table": np.ones((1, 5)), "agents": 5, "horizon": 20, "window": window, "loss": 0.2}
    assert_the_forms_agree(None, persistent, jitter=450, duplicate=0.3, **given)


@pytest.mark.parametrize("team", [{}, {"algorithm": "local-greedy"}, {"algorithm": "bandit"}])
@pytest.mark.parametrize("link", [{}, {"delay": 3, "loss": 0.3}, {"bandwidth": 2, "loss": 0.3}])
def test_each_links_totals_are_those_of_the_trace_and_need_no_trace(tmp_path, team, link):
    given = {"horizon": 30, **team, **link}
    run, links = beacons(tmp_path / "plain", nx.path_graph(3), **given)
    traced, same = beacons(tmp_path / "traced", nx.path_graph(3), trace=True, **given)
    rows = read_table(tmp_path / "traced/messages.csv")
    assert same == links and run.summary == traced.summary
    for ends, totals in links.items():
        fates = [row["fate"] for row in rows if (row["sender"], row["receiver"]) == ends]
        assert (totals["messages"], totals["delivered"]) == (len(fates), fates.count("delivered"))
    assert sum(row["bytes"] for row in links.values()) == run.bytes
