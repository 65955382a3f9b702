"""Teams on measured networks: links replayed in time, relays, and which node each agent is."""

import csv
import gzip
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from nodes import beacons

import pipage
from pipage.rundir.csv_files import read_table
from pipage.rundir.folders import RunFolder
from pipage.scenarios.network.replay import replayed
from pipage.scenarios.readers.graphs.measured import Arc, History

CONTACTS = "source,target,start,end\na,b,0,30\na,b,60,70\nb,c,20,100\n"


@pytest.fixture
def traced(tmp_path):
    """Plays beacons on a file. Gives the run, and the round and the delay of each link's deliveries."""

    def play(text, agents="abc", **given):
        (file := tmp_path / "net.csv").write_text(text)
        run, _ = beacons(tmp_path / "out", str(file), agents, trace=True, **{"horizon": 10} | given)
        found = defaultdict(dict)
        for row in read_table(tmp_path / "out/messages.csv"):
            if row["arrival"]:
                found[row["sender"] + row["receiver"]][row["round"]] = row["arrival"] - row["round"]
        return run, found

    return play


@pytest.mark.parametrize("team", [{}, {"algorithm": "osg"}, {"channel": "aloha", "bandwidth": 1e9}])
@pytest.mark.parametrize(
    ("step", "rounds", "words"),
    [
        (None, [1, 2, 3, 7], "stretched over the horizon, so a round takes 10 s"),
        (5, [1, 2, 3, 4, 5, 6], "the first 50.0%"),
    ],
)
def test_a_contact_delivers_only_while_it_lasts(traced, team, step, rounds, words):
    run, found = traced(CONTACTS, trace_step=step, **team)
    assert list(found["ab"]) == list(found["ba"]) == rounds
    assert run.dropped == run.summary["faults"]["link_down"] and words in " ".join(run.summary["notes"])


def test_a_file_that_ends_before_the_run_starts_over(traced):
    run, found = traced(CONTACTS, trace_step="10s", horizon=22)
    assert list(found["ab"]) == [1, 2, 3, 7, 11, 12, 13, 17, 21, 22]
    assert "starts over" in " ".join(run.summary["notes"])


def test_a_latency_that_changes_is_replayed(traced):
    _, found = traced("source,target,start,end,latency\na,b,0,50,0\na,b,50,100,250\n", "ab")
    assert found["ab"] == {1: 0, 2: 0, 3: 0, 4: 0, 5: 0, 6: 2, 7: 2, 8: 2}


def test_a_link_that_is_down_carries_no_interference(traced):
    text = "source,target,start,end\na,b,0,100\nc,b,0,50\n"
    _, found = traced(text, beacon=":talks=ac", channel="aloha", bandwidth=15, horizon=200)
    assert sum(round_ <= 100 for round_ in found["ab"]) < 70 and set(range(103, 200)) <= set(found["ab"])


@pytest.mark.parametrize("seed", range(5))
def test_a_round_has_the_files_means_over_its_stretch(seed):
    """Against the values of each single second."""
    rng = np.random.default_rng(seed)
    times = np.append(0, np.sort(rng.choice(np.arange(1, 200), 25, replace=False)))
    up, loss, latency = rng.random(26) < 0.6, rng.random(26), rng.integers(0, 500, 26).astype(float)
    history = History(times.astype(float), up, loss, latency, np.full(26, np.inf))
    quality = replayed(Arc(0.5, 1.0, history=history), 200, step := [1, 4, 8, 25, 200][seed], 500)
    entries = (times.searchsorted(np.arange(200), "right") - 1).reshape(-1, step)
    rounds = np.arange(len(entries))
    down, lost = quality.chances_in(rounds + len(rounds))
    np.testing.assert_allclose(1 - down, up[entries].mean(axis=1), atol=1e-8)
    np.testing.assert_allclose((1 - down) * (1 - lost), (up * (1 - loss))[entries].mean(axis=1), atol=1e-8)
    late = (1 - down) * quality.speeds_in(rounds)[0]
    np.testing.assert_allclose(late, (up * latency)[entries].mean(axis=1), atol=1e-5)


@pytest.mark.slow
def test_each_link_of_a_real_testbed_delivers_what_its_file_says(real_data, tmp_path):
    file, ratios = real_data / "grenoble.k7.gz", defaultdict(list)
    with gzip.open(file, "rt") as lines:
        next(lines)
        for row in csv.DictReader(lines):
            ratios[row["src"], row["dst"]].append(float(row["pdr"]))
    _, links = beacons(tmp_path, str(file), range(50), horizon=500)
    assert links.keys() == ratios.keys()
    misses = np.array([links[ends]["delivered"] / 500 - np.mean(own) for ends, own in ratios.items()])
    assert abs(misses.mean()) < 0.005 and np.abs(misses).max() < 0.1


def chain(*hops):
    """From a to b, by way of relays."""
    graph, names = nx.Graph(), ["a", *(f"r{n}" for n in range(1, len(hops))), "b"]
    graph.add_edges_from(zip(names, names[1:], hops, strict=False))
    return graph


def test_each_hop_of_a_route_adds_its_loss(tmp_path):
    graph = chain({"loss": 0.1}, {}, {"loss": 0.3})
    run, links = beacons(tmp_path, graph, "ab", link_data=True, loss=0.1, horizon=2000)
    assert run.agents == 2 and (links["a", "b"]["via"], links["b", "a"]["via"]) == (
        ["r1", "r2"],
        ["r2", "r1"],
    )
    assert run.summary["delivered"] == pytest.approx(0.9 * 0.7 * 0.9**3, abs=0.025)


def test_each_hop_of_a_route_adds_its_time(traced):
    """64 bytes take 40 ms on each of two links, which have latencies of 90 and 30 ms: 200 ms in all."""
    text = "source,target,latency\na,r,70\nr,b,10\n"
    for latency, late in (20, 4), (19, 3):
        found = traced(text, "ab", link_data=True, bandwidth=12.8, latency=latency, delay=1)[1]
        assert set(found["ab"].values()) == {late}


def test_a_route_is_up_only_while_all_its_hops_are(traced):
    assert list(traced(CONTACTS, "ac")[1]["ac"]) == [3, 7]


@pytest.mark.parametrize(("direct", "via"), [(0.1, []), (0.3, ["r1"])])
def test_messages_take_the_likeliest_route(tmp_path, direct, via):
    (graph := chain({"loss": 0.1}, {"loss": 0.1})).add_edge("a", "b", loss=direct)
    assert beacons(tmp_path, graph, "ab", link_data=True, horizon=5)[1]["a", "b"]["via"] == via


def test_a_route_whose_hops_are_never_up_together_gives_way(traced):
    hops = "source,target,start,end\na,r,0,50\nr,b,50,100\n"
    assert list(traced(hops + "a,b,0,20\n", "ab")[1]["ab"]) == [1, 2]
    run, _ = traced(hops, "ab")
    assert not run.messages and "dropped 2 routes whose hops are never up" in run.summary["warnings"][0]


def test_a_route_allows_for_the_loss_that_every_hop_meets(tmp_path):
    (graph := chain({}, {}, {})).add_edge("a", "b", loss=0.05)
    links = [beacons(tmp_path, graph, "ab", link_data=True, horizon=2, loss=loss)[1] for loss in (0, 0.5)]
    assert [own["a", "b"]["via"] for own in links] == [["r1", "r2"], []]


def test_relays_with_one_label_are_told_apart(tmp_path):
    nx.set_node_attributes(graph := chain({}, {}, {}), {"r1": "mast", "r2": "mast"}, "label")
    assert beacons(tmp_path, graph, "ab", horizon=2)[1]["a", "b"]["via"] == ["mast (r1)", "mast (r2)"]


@pytest.mark.parametrize(("step", "rounds"), [(1e-320, 10), (1e300, None)])
def test_an_extreme_trace_step_plays(traced, step, rounds):
    run, found = traced(CONTACTS, trace_step=step)
    assert run.status == "complete" and len(found["ab"]) == (rounds or pytest.approx(4, abs=3))


def test_agents_pass_nothing_on_for_a_relay(tmp_path):
    _, links = beacons(tmp_path, nx.path_graph(["a", "r1", "b", "r2", "c"]), "abc", horizon=5)
    assert sorted(map("".join, links)) == ["ab", "ba", "bc", "cb"]


def test_a_relay_sends_a_broadcast_on_once_and_takes_its_time_on_the_air(tmp_path):
    graph = nx.Graph([("a", "mast"), ("mast", "b"), ("mast", "c"), ("a", "idle")])
    run, _ = beacons(tmp_path, graph, "abc", ":talks=a", channel="csma", bandwidth=1e6)
    frames = {row["radio"]: row["frames"] for row in RunFolder(tmp_path).airtime()}
    assert frames == {"a": 200, "b": 0, "c": 0, "mast": 200, "idle": 0}
    assert (run.messages, run.bytes, run.summary["delivered"]) == (400, 400 * 57, 1)


@pytest.mark.parametrize("algorithm", ["local-greedy", "feasible", "dsa"])
def test_a_perfect_relay_is_as_good_as_a_link(algorithm):
    given = {"table": np.eye(8) + 0.1, "agents": 3, "horizon": 30, "engine": "inline", "algorithm": algorithm}
    graphs = nx.star_graph(["mast", 1, 2, 3]), nx.complete_graph([1, 2, 3])
    relayed, direct = (pipage.run(topology=graph, **given) for graph in graphs)
    assert relayed.digest == direct.digest and relayed.summary["graph"] == direct.summary["graph"]


@pytest.mark.parametrize(
    ("leaves", "hub", "words"),
    [
        (["west", "south", "north"], "east", None),
        (["west", "south", "North"], "east", "'North' for 'north'"),
        (["west", "south", "nort"], "north", "but not 'north'"),
    ],
)
def test_names_that_nearly_match_draw_a_warning(tmp_path, leaves, hub, words):
    run, links = beacons(
        tmp_path, nx.star_graph(["east", *leaves]), ["north", "south", "east", "west"], horizon=2
    )
    assert all(hub in ends for ends in links)
    assert [words in warning for warning in run.summary["warnings"]] == [True] * bool(words)


def test_spare_nodes_are_relays_only_if_every_agent_is_named(tmp_path):
    with pytest.raises(pipage.InputError, match=r"3 nodes, but the team has 2 agents.*it has no 'x'"):
        beacons(tmp_path, chain({}, {}), "ax")


def test_a_graph_in_pieces_and_a_trace_step_with_no_trace_draw_warnings(tmp_path):
    run, _ = beacons(tmp_path, nx.Graph(["ab", "cd", "de"]), horizon=2, trace_step=5)
    said = " ".join(run.summary["warnings"])
    assert "its parts have 3, 2 nodes" in said and "--trace-step has no effect" in said
