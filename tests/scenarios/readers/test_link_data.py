"""Directions and link data, from every form of graph."""

import json
import math

import networkx as nx
import numpy as np
import pytest

import pipage
from pipage.protocol.model.faults import Channel
from pipage.scenarios.readers.graphs.graph_sources import read_graph

GRAPH = nx.DiGraph()
GRAPH.add_edge("a", "b", loss=0.25, latency=12.5)
GRAPH.add_edge("b", "c", delay=2, bandwidth=64.0)
GRAPH.add_edge("c", "a")
EXPECTED = {("a", "b"): Channel(0.25, 0, 12.5), ("b", "c"): Channel(0, 2, 0, 64), ("c", "a"): Channel()}
WRITERS = {
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.edgelist": nx.write_edgelist,
    "g.json": lambda graph, file: file.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    "g.csv": lambda _, file: file.write_text(
        "source,target,loss,delay,latency,bandwidth\na,b,0.25,,12.5,\nb,c,,2,NA,64\nc,a,,,,inf\n"
    ),
    "units.csv": lambda _, file: file.write_text(
        "From;To;Loss (%);Delay;Bandwidth [Mbit/s]\na;b;25;12,5 ms;\nb;c;;2;0,064\nc;a;;;\n"
    ),
    "values.csv": lambda _, file: file.write_text(
        'source,target,loss,latency_s,delay,bandwidth\na,b,25%,0.0125,,\nb,c,,,2,"64,000 b/s"\nc,a,,,,\n'
    ),
}


def channels(source, **asked):
    graph, _ = read_graph(source, **asked)
    labels = {names[-1]: names[0] for _, names in graph.nodes(data="names")}
    return {(labels[one], labels[other]): own for (one, other), own in graph.graph["channels"].items()}


@pytest.mark.parametrize("name", [*WRITERS, None])
def test_every_format_gives_the_same_links(tmp_path, name):
    source = GRAPH
    if name:
        WRITERS[name](GRAPH, tmp_path / name)
        source = str(tmp_path / name)
    assert channels(source, directed=True, link_data=True) == EXPECTED
    assert channels(source, directed=True) == dict.fromkeys(EXPECTED, Channel())
    assert channels(source, link_data=True) == EXPECTED | {edge[::-1]: own for edge, own in EXPECTED.items()}


@pytest.mark.parametrize("source", [np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]), [(1, 0), (0, 2), (2, 1)]])
def test_a_matrix_runs_from_row_to_column_and_a_pair_from_first_to_second(source):
    assert set(channels(source, directed=True)) == {("1", "0"), ("0", "2"), ("2", "1")}


def test_arrows_in_an_edge_list_are_kept_and_a_reverse_edge_has_its_own_data(tmp_path):
    (file := tmp_path / "g.txt").write_text("a -> b\nb <-> c\nc -- d\n")
    assert {"".join(edge) for edge in channels(str(file), directed=True)} == {"ab", "bc", "cb", "cd", "dc"}
    file.write_text("source,target,latency\na,b,1\nb,a,9\na,b,4\n")
    assert [own.latency for _, own in sorted(channels(str(file), link_data=True).items())] == [1, 9]
    assert "dropped 1 parallel edge " in " ".join(read_graph(str(file), link_data=True)[1])


@pytest.mark.parametrize(
    ("one", "other", "values"),
    [
        ("1.400", "0,5", [1400, 0.5]),
        ("1,400", "0,5", [1.4, 0.5]),
        ("1,400", "0.5", [1400, 0.5]),
        ("1.400", "2 000", [1.4, 2000]),
        ("1.400,5", "２", [1400.5, 2]),
    ],
)
def test_a_file_has_one_decimal_mark(tmp_path, one, other, values):
    (file := tmp_path / "g.csv").write_text(f"source;target;latency\na;b;{one}\nb;c;{other}\n", "utf-8")
    assert [own.latency for own in channels(str(file), directed=True, link_data=True).values()] == values


def test_a_missing_latency_is_the_distance_at_200_km_a_millisecond():
    graph = nx.path_graph("abcd")
    for node, (longitude, latitude) in zip("abc", [(0, 0), (0, 90), (90, 0)], strict=True):
        graph.add_node(node, Longitude=longitude, Latitude=latitude)
    graph.edges["b", "c"]["latency"] = 7
    found = channels(graph, link_data=True)
    assert found["b", "a"].latency == pytest.approx(math.pi / 2 * 6371 / 200, rel=1e-5)
    assert (found["b", "c"].latency, found["c", "d"].latency) == (7, 0)
    assert "It is 0 for 1 edge with an end that has no position" in " ".join(
        read_graph(graph, link_data=True)[1]
    )


def test_a_real_backbone_has_the_latencies_of_its_own_distances(real_data):
    file = real_data / "graphs" / "germany50.json"
    found = read_graph(str(file), link_data=True)[0].graph["channels"]
    for edge in json.loads(file.read_text())["edges"]:
        latency = found[str(edge["source"]), str(edge["target"])].latency
        assert latency == pytest.approx(edge["dist"] / 200, rel=0.01)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("loss", "5"),
        ("delay", "1.5"),
        ("latency", "-1"),
        ("latency", "slow"),
        ("bandwidth", "0"),
        ("bandwidth", "2 MB/s"),
    ],
)
def test_a_bad_value_is_named_with_its_line_and_only_if_it_is_asked_for(tmp_path, column, value):
    (file := tmp_path / "g.csv").write_text(f"source,target,{column}\na,b,\nb,c,{value}\n")
    assert len(read_graph(str(file))[0]) == 3
    with pytest.raises(pipage.InputError, match=rf"g.csv, line 3: {column} must be .*{value}"):
        read_graph(str(file), link_data=True)


def test_the_largest_part_of_a_directed_graph_is_one_in_which_all_reach_all():
    graph = nx.DiGraph([("x", "a"), ("a", "b"), ("b", "c"), ("c", "a")])
    given = {"table": np.eye(3), "horizon": 9, "engine": "inline", "algorithm": "bandit"}
    run = pipage.run(topology=graph, directed=True, largest_part=True, **given)
    assert list(run.recommendation) == ["a", "b", "c"] and run.summary["graph"]["diameter"] == 2


def test_link_data_follows_its_agents_and_joins_the_flags():
    graph = nx.Graph([("c", "b", {"loss": 0.5, "delay": 60}), ("b", "a", {"bandwidth": 1e-3})])
    given = {"objective": len, "sites": {name: [name] for name in "abc"}, "algorithm": "local-greedy"}
    given |= {"topology": graph, "link_data": True, "horizon": 200, "engine": "inline"}
    faults = pipage.run(loss=0.5, fault="cut:a=a", **given).summary["faults"]
    assert faults["loss"] == pytest.approx(0.75 * 400, rel=0.1) and faults["delayed"] == 400 - faults["loss"]
    assert not faults["replaced"] and pipage.run(**given).summary["faults"]["replaced"] == 2 * 199


def test_a_graph_that_has_nothing_to_keep_draws_warnings():
    given = {"table": np.eye(3), "horizon": 9, "engine": "inline", "topology": nx.path_graph(3)}
    warnings = pipage.run(directed=True, link_data=True, **given).summary["warnings"]
    assert [text.partition(":")[0] for text in warnings[:2]] == [
        "--directed has no effect",
        "--link-data has no effect",
    ]
