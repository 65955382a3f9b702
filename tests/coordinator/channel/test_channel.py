"""The shared channel: against closed forms, ns-3's figures, and a count of overlaps frame by frame."""

import math
import random
from collections import Counter

import networkx as nx
import nodes
import numpy as np
import pytest
from nodes import beacons
from stage import results

import pipage
from pipage.agents.registry import BUILT_IN, BUILT_IN_NODES
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator import loop
from pipage.coordinator.channel.radios import Radios
from pipage.coordinator.engine import AgentLost
from pipage.protocol.model.channel import are_handovers
from pipage.rundir.csv_files import read_table
from pipage.rundir.folders import RunFolder
from pipage.rundir.frames import read_frames

HIDDEN = nx.Graph([("a", "b"), ("b", "c")])


@pytest.mark.parametrize(("radios", "size", "bandwidth"), [(10, 40, 250), (6, 100, 125), (3, 10, 25)])
def test_aloha_delivers_its_closed_form(tmp_path, radios, size, bandwidth):
    """A frame needs each other radio, its receiver too, to begin none within a frame's time of it."""
    given = {"channel": "aloha", "bandwidth": bandwidth, "horizon": 4000 // radios}
    run, _ = beacons(tmp_path, nx.complete_graph(radios), beacon=f":size={size}", **given)
    on_air = (size + 17) * 8 / bandwidth / 100
    assert run.summary["delivered"] == pytest.approx((1 - 2 * on_air) ** (radios - 1), abs=0.025)
    assert run.summary["air"]["busiest_share"] == pytest.approx(on_air)
    assert run.summary["air"]["collided"] == pytest.approx(1 - run.summary["delivered"], abs=0.002)


@pytest.mark.slow
def test_aloha_has_its_closed_form_where_a_frame_outlasts_a_step(tmp_path):
    """Frames of three rounds, from 4 other radios that each send one in 60 rounds: exp(-2G), for G = 0.2."""
    given = {"channel": "aloha", "bandwidth": 1.52, "horizon": 5000}
    run, _ = beacons(tmp_path, nx.complete_graph(5), beacon=":every=60", **given)
    assert run.summary["delivered"] == pytest.approx(math.exp(-0.4), abs=0.06)


@pytest.mark.parametrize(
    ("graph", "size", "ns3"),
    [
        (nx.complete_graph(20), 40, 0.935),
        (nx.complete_graph(20), 100, 0.812),
        (nx.complete_graph(40), 100, 0.496),
        (nx.complete_graph(5), 300, 0.706),
        (nx.strong_product(nx.path_graph(7), nx.path_graph(7)), 100, 0.863),
    ],
)
def test_csma_delivers_what_ns3_does_and_aloha_does_not(tmp_path, graph, size, ns3):
    graph = nx.convert_node_labels_to_integers(graph)
    csma, aloha = (
        beacons(tmp_path, graph, beacon=f":size={size}", channel=channel, horizon=1200 // len(graph))[0]
        for channel in ("csma", "aloha")
    )
    assert csma.summary["delivered"] == pytest.approx(ns3, abs=0.06)
    assert aloha.summary["delivered"] < ns3 - 0.2


@pytest.mark.parametrize("seed", range(5))
def test_an_aloha_message_arrives_just_where_no_frame_overlaps_it(seed):
    rng, graph = random.Random(seed), nx.gnp_random_graph(12, 0.3, seed, directed=True)
    radios = Radios(12, 0.0005, senses=False, replaces=False)
    radios.hearers = [list(graph[radio]) for radio in graph]
    spans = {}
    for radio in graph:
        start, size = rng.random(), rng.choice([0, 50, 116, 117, 400])
        spans[radio] = start, start + 0.0005 * (size + 17 * max(1, math.ceil(size / 116)))
        radios.enqueue(radio, (start, radio, 0, size, [(other,) for other in graph[radio]]), 0)
    radios.run(2)

    def overlap(one, other):
        return one != other and spans[one][0] < spans[other][1] and spans[other][0] < spans[one][1]

    expected = {
        (sender, receiver): not any(overlap(sender, other) for other in (receiver, *graph.pred[receiver]))
        for sender, receiver in graph.edges
    }
    assert {(one, other): fate == "arrives" for one, other, _, fate, _ in radios.endings} == expected
    assert set(expected.values()) == {True, False}


def test_listening_is_no_help_against_a_hidden_sender(tmp_path):
    """Frames of 15 ms. Those of a and c meet in the middle, unless a and c hear each other."""
    shares = []
    for graph in HIDDEN, nx.complete_graph("abc"):
        _, links = beacons(tmp_path, graph, beacon=":talks=ac", channel="csma", bandwidth=30, horizon=1000)
        shares.append(links["a", "b"]["delivered"] / 1000)
    # Of two frames that meet, the first survives nine times in ten.
    assert shares[0] == pytest.approx(1 - 0.152 * 1.1, abs=0.04) and shares[1] > 0.95


@pytest.mark.parametrize(("size", "frames"), [(116, 1), (117, 2), (300, 3)])
def test_a_broadcast_is_sent_once_in_frames(tmp_path, size, frames):
    run, _ = beacons(
        tmp_path, nx.star_graph(4), beacon=f":size={size}:talks=0", channel="csma", bandwidth=1e6
    )
    assert (run.messages, run.bytes, run.dropped) == (800, 200 * (size + 17 * frames), 0)
    assert [row["frames"] for row in RunFolder(tmp_path).airtime()] == [200 * frames, 0, 0, 0, 0]


def test_a_node_queues_and_a_full_queue_drops_the_newest(tmp_path):
    """A message takes 2.5 rounds, so the queue of 100 is full by round 170."""
    given = {"channel": "aloha", "bandwidth": 57 * 8 / 250, "horizon": 300, "trace": True}
    run, _ = beacons(tmp_path, HIDDEN, beacon=":talks=a", **given)
    rows = sorted(read_table(tmp_path / "messages.csv"), key=lambda row: row["round"])
    assert [row["round"] for row in rows] == list(range(1, 301))
    assert Counter(row["fate"] for row in rows) == {"delivered": 119, "under_way": 101, "overflow": 80}
    assert [row["arrival"] - rows[0]["arrival"] for row in rows[:119:2]] == list(range(0, 300, 5))
    assert run.summary["air"]["busiest_share"] == pytest.approx(1, abs=0.01)


def test_a_learners_waiting_message_is_replaced():
    given = {"table": np.ones((1, 4)), "agents": 2, "horizon": 100, "engine": "inline", "channel": "aloha"}
    run = pipage.run(algorithm="osg", bandwidth=33 * 8 / 400, **given)
    assert run.summary["faults"]["replaced"] == pytest.approx(150, abs=4)
    assert "the largest part were replaced" in " ".join(run.summary["warnings"])


def test_a_silent_agent_leaves_the_air_to_the_others():
    given = {"table": np.ones((1, 6)), "agents": 3, "horizon": 60, "engine": "inline", "channel": "aloha"}
    fault = "silence:agent=1:from=0:to=1+silence:agent=2:from=0:to=1"
    run = pipage.run(algorithm="osg", fault=fault, **given)
    assert run.summary["air"]["busiest"] == "3" and run.bytes == 60 * 33


@pytest.mark.parametrize(
    ("algorithm", "horizon"),
    [("local-greedy", 40), ("feasible", 40), ("pb-spr", 40), ("ma-osma", 10), ("dsa", 8), ("mgm", 8)],
)
def test_every_kind_of_algorithm_meets_the_channel_and_an_ample_one_is_ideal(algorithm, horizon):
    given = {"agents": 6, "region": 25, "topology": "ring", "horizon": horizon}
    given |= {"engine": "inline", "method": "none"}
    ideal, ample, crowded = (
        pipage.run("cameras", algorithm=algorithm, **given, **link)
        for link in ({}, {"channel": "aloha", "bandwidth": 1e12}, {"channel": "aloha", "bandwidth": 25})
    )
    assert ample.digest == ideal.digest != crowded.digest and crowded.summary["faults"]["collision"]
    assert ideal.summary["air"] is None and ample.summary["delivered"] == 1


@pytest.mark.parametrize("algorithm", [*BUILT_IN, *BUILT_IN_NODES])
def test_every_algorithm_plays_on_a_channel_even_if_it_sends_nothing(algorithm):
    run = pipage.run("trap", algorithm=algorithm, channel="csma", horizon=8, engine="inline", method="none")
    assert run.status == "complete" and bool(run.summary["air"]) == bool(run.messages)


def test_the_animation_shows_only_links_that_the_channel_served(tmp_path):
    given = {"channel": "aloha", "bandwidth": 40, "horizon": 10, "trace": True}
    beacons(tmp_path, nx.complete_graph(4), **given)
    arrived = [row for row in read_table(tmp_path / "messages.csv") if row["arrival"]]
    expected = {(row["arrival"], int(row["sender"]), int(row["receiver"])) for row in arrived}
    frames = read_frames(tmp_path / "frames.csv")
    assert {(frame.round, *ends) for frame in frames for ends in frame.links.tolist()} == expected
    assert 0 < len(expected) < 100


def test_a_sweep_gives_a_warning_once_whatever_each_trials_figures(capsys):
    given = {"agents": 5, "horizon": 5, "method": "none", "topology": "complete", "trials": 2, "jobs": 1}
    pipage.stress("crowd", bandwidth=[1, 2], **given)
    assert capsys.readouterr().err.count("sent more than --bandwidth") == 1


def test_sum_max_gives_one_result_in_every_window_and_step_by_step():
    given = {
        "table": np.eye(8),
        "agents": 4,
        "horizon": 99,
        "engine": "inline",
        "channel": "csma",
        "jitter": 90,
    }
    runs = [pipage.run(algorithm="bandit", window=window, bandwidth=20, **given) for window in (1, 3, None)]
    runs.append(pipage.run(algorithm="bandit:exchange=plain-sum-max", bandwidth=20, **given))
    assert all(run.summary["faults"] == runs[0].summary["faults"] for run in runs)
    assert len({run.digest for run in runs[:3]}) == 1 and runs[0].summary["faults"]["expired"]
    assert runs[3].consensus_error == pytest.approx(runs[0].consensus_error)


def test_one_agent_that_outsends_a_link_draws_a_warning_on_links_alone(tmp_path):
    """The hub sends 64 bytes to each of 4 neighbours in each round of 100 ms."""
    warned = [
        beacons(tmp_path, nx.star_graph(4), **given)[0].summary["warnings"]
        for given in ({"bandwidth": 20}, {"bandwidth": 21}, {"bandwidth": 20, "channel": "csma"})
    ]
    assert ["Agent 0 sent 20.48 kbit/s" in " ".join(own) for own in warned] == [True, False, False]


def test_a_users_file_named_like_the_traffic_table_is_left_alone(tmp_path, capsys):
    (tmp_path / "traffic.csv").write_text("road,cars\n")
    assert beacons(tmp_path, HIDDEN, horizon=5)[1] == {}
    assert (
        tmp_path / "traffic.csv"
    ).read_text() == "road,cars\n" and "not written" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flawed", [None, [7], [(0, 1, 0, 9)], [(0, 3, 0, 9, None)], [(0, 1, 0, -9, None)], [(0, 1, 0, 9, (4,))]]
)
def test_messages_for_the_channel_must_be_the_senders_own_and_whole(flawed):
    assert are_handovers([(0, 1, 0, 9, None), (0, 2, 0, 0, (0, 3))], range(1, 3), 4)
    assert not are_handovers(flawed, range(1, 3), 4)


ROUGH = {"channel": "csma", "bandwidth": 12, "loss": 0.1, "latency": 30, "jitter": 120, "duplicate": 0.2}
ROUGH |= {"horizon": 30, "method": "greedy", "trace": True, "report": False}
TRACE = "source,target,start,end\n1,2,0,9\n2,r,2,7\nr,3,0,9\n3,4,0,4\n3,4,6,9\n4,1,1,8\n"
TEAMS = {
    "nodes": {"world": f"{nodes.__file__}:Drifting", "algorithm": f"{nodes.__file__}:Chatty"}
    | {"topology": "geometric", "fault": "crash+rewire:graphs=3", "horizon": 12},
    "relay table": {"scenario": "cameras", "agents": 4, "topology": "trace.csv", "fault": "silence"},
    "sum-max": {"scenario": "stationary", "sources": 5, "algorithm": "feasible", "fault": "rewire:graphs=2"},
}


@pytest.fixture
def played(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trace.csv").write_text(TRACE)

    def play(team, name, **given):
        run = pipage.run(**ROUGH | TEAMS[team] | {"engine": "inline"} | given, out=name)
        assert run.summary["faults"]["collision"] and run.summary["faults"]["duplicated"]
        return results(tmp_path / name), RunFolder(tmp_path / name).airtime()

    return play


@pytest.mark.parametrize(("team", "size"), [("nodes", 1), ("relay table", 3), ("sum-max", 1)])
def test_real_processes_give_the_inline_run(played, team, size):
    assert played(team, "real", engine="processes", agents_per_process=size) == played(team, "inline")


@pytest.mark.parametrize("team", TEAMS)
def test_going_back_to_a_checkpoint_changes_nothing(played, monkeypatch, team):
    whole, gather, losses = played(team, "whole"), InlineTeam.gather, [2, 3]

    def losing(self, block):
        commits = gather(self, block)
        if losses and block == losses[0]:
            del losses[0]
            raise AgentLost
        return commits

    monkeypatch.setattr(loop, "_LEAST_CHECKPOINT_GAP", -1.0)
    monkeypatch.setattr(loop, "_CHECKPOINT_SHARE", -1.0)
    monkeypatch.setattr(InlineTeam, "gather", losing)
    assert played(team, "broken") == whole and not losses
