"""Directions and link data, from every form of graph."""

import json
import math

import networkx as nx
import numpy as np
import pytest

import pipage
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.graphs.graph_sources import read_topology
from pipage.scenarios.readers.graphs.measured import Arc

GRAPH = nx.DiGraph()
GRAPH.add_edge("a", "b", loss=0.25, latency=12.5)
GRAPH.add_edge("b", "c", delay=2, bandwidth=64.0)
GRAPH.add_edge("c", "a")
EXPECTED = {("a", "b"): Arc(0.25, 12.5), ("b", "c"): Arc(bandwidth=64, delay=2), ("c", "a"): Arc()}
WRITERS = {
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.gexf": nx.write_gexf,
    "g.dot": lambda _, file: file.write_text(
        'digraph { a -> b [loss=0.25, latency="12.5 ms"]; '
        '{edge [delay=2] b -> c [bw="64kbps"]} a -> c [dir=back] }'
    ),
    "g.net": lambda _, file: file.write_text(
        "*Vertices 3\n1 a\n2 b\n3 c\n*Arcs\n1 2 1 loss 0.25 latency 12.5\n2 3 1 delay 2 bandwidth 64\n"
        "*Arcslist\n3 1\n"
    ),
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


def read(source, columns=None, **asked):
    asked = {"directed": False, "link_data": False, "largest_part": False} | asked
    return read_topology(source, ReadOptions(columns or {}), **asked)


def channels(source, columns=None, **asked):
    network = read(source, columns, **asked)
    return {(network.nodes[a][0], network.nodes[b][0]): arc for (a, b), arc in network.arcs.items()}


@pytest.fixture
def write(tmp_path):
    def to_file(text):
        (tmp_path / "g.csv").write_text(text, "utf-8")
        return tmp_path / "g.csv"

    return to_file


@pytest.mark.parametrize("name", [*WRITERS, None])
def test_every_format_gives_the_same_links(tmp_path, name):
    source = GRAPH
    if name:
        WRITERS[name](GRAPH, tmp_path / name)
        source = str(tmp_path / name)
    assert channels(source, directed=True, link_data=True) == EXPECTED
    assert channels(source, directed=True) == dict.fromkeys(EXPECTED, Arc())
    assert channels(source, link_data=True) == EXPECTED | {edge[::-1]: own for edge, own in EXPECTED.items()}


@pytest.mark.parametrize("source", [np.array([[0, 0, 1], [1, 0, 0], [0, 1, 0]]), [(1, 0), (0, 2), (2, 1)]])
def test_a_matrix_runs_from_row_to_column_and_a_pair_from_first_to_second(source):
    assert set(channels(source, directed=True)) == {("1", "0"), ("0", "2"), ("2", "1")}


def test_arrows_in_an_edge_list_are_kept_and_a_reverse_edge_has_its_own_data(tmp_path):
    (file := tmp_path / "g.txt").write_text("a -> b\nb <-> c\nc -- d\n")
    assert {"".join(edge) for edge in channels(str(file), directed=True)} == {"ab", "bc", "cb", "cd", "dc"}
    file.write_text("source,target,latency\na,b,1\nb,a,9\na,b,4\n")
    assert [own.latency for _, own in sorted(channels(str(file), link_data=True).items())] == [1, 9]
    assert "dropped 1 parallel edge " in " ".join(read(file, link_data=True).notes)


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
    assert (found["b", "c"].latency, found["c", "d"].latency) == (7, None)
    assert "It is 0 for 1 edge with an end that has no position" in " ".join(
        read(graph, link_data=True).notes
    )


def test_a_real_backbone_has_the_latencies_of_its_own_distances(real_data):
    file = real_data / "graphs" / "germany50.json"
    found = read(file, link_data=True).arcs
    for edge in json.loads(file.read_text())["edges"]:
        latency = found[edge["source"], edge["target"]].latency
        assert latency == pytest.approx(edge["dist"] / 200, rel=0.01)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("loss", "5"),
        ("delay", "1.5"),
        ("latency", "-1"),
        ("latency", "slow"),
        ("bandwidth", "0"),
        ("bandwidth", "2 Mbaud"),
    ],
)
def test_a_bad_value_is_named_with_its_line_and_only_if_it_is_asked_for(tmp_path, column, value):
    (file := tmp_path / "g.csv").write_text(f"source,target,{column}\na,b,\nb,c,{value}\n")
    assert len(read(file).nodes) == 3
    with pytest.raises(pipage.InputError, match=f"g.csv, line 3, column '{column}': '{value}' "):
        read(file, link_data=True)


def test_the_largest_part_of_a_directed_graph_is_one_in_which_all_reach_all():
    graph = nx.DiGraph([("x", "a"), ("a", "b"), ("b", "c"), ("c", "a")])
    given = {"table": np.eye(3), "horizon": 9, "engine": "inline", "algorithm": "bandit"}
    run = pipage.run(topology=graph, directed=True, largest_part=True, **given)
    assert list(run.recommendation) == ["a", "b", "c"] and run.summary["graph"]["diameter"] == 2


def test_link_data_follows_its_agents_and_joins_the_flags():
    graph = nx.Graph([("c", "b", {"loss": 0.5, "delay": 60}), ("b", "a", {"bandwidth": 1e-3})])
    given = {"objective": len, "sites": {name: [name] for name in "abc"}, "algorithm": "osg"}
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


@pytest.mark.parametrize(
    ("header", "cell", "arc"),
    [
        ("Latency (seconds)", "0.5", Arc(latency=500)),
        ("latency", "1 min", Arc(latency=60_000)),
        ("delay_us", "250", Arc(latency=0.25)),
        ("bw", "2Mbps", Arc(bandwidth=2000)),
        ("bandwidth_kBps", "1", Arc(bandwidth=8)),
        ("BANDWIDTH_KBPS", "1", Arc(bandwidth=1)),
        ("bandwidth", "2 MB/s", Arc(bandwidth=16_000)),
        ("LinkSpeedRaw", "64000", Arc(bandwidth=64)),
        ("PDR (%)", "90", Arc(loss=0.1)),
    ],
)
def test_units(write, header, cell, arc):
    assert channels(write(f"source,target,{header}\na,b,{cell}\n"), link_data=True)["a", "b"] == arc


@pytest.mark.parametrize("header", ["bw", "rtt", "Latency (fortnights)", "capacity", "jitter", "time"])
def test_a_column_that_was_not_read_draws_a_warning(write, header):
    file = write(f"source,target,loss,{header}\na,b,0.1,5\nb,c,0.1,7\n")
    assert f"did not read column {header!r}" in read(file, link_data=True).warnings[0]
    assert not read(file).warnings and "g.csv: --link-data would read 'loss'." in read(file).notes


def test_a_named_column_is_read_with_its_unit_and_without_the_flag(write):
    file = write("who,whom,ping_us,loss\na,b,500,7\nb,c,,7\n")
    named = {"source": "whom", "target": "who", "latency": "ping_us", "loss": "none"}
    assert channels(file, named, directed=True) == {("b", "a"): Arc(latency=0.5), ("c", "b"): Arc()}
    with pytest.raises(pipage.InputError, match="has no role 'site'"):
        read(file, {"site": "who"})


DELIVERIES = "a b 0.75\nb a 0.5\na c 0\nc a 0.25\nb c\nc b 0\na a 1\n"
HEARD = {("a", "b"): Arc(0.25), ("b", "a"): Arc(0.5), ("c", "a"): Arc(0.75)}


def test_a_table_of_deliveries_never_silently_becomes_perfect(write):
    assert channels(write("src dst pdr\n" + DELIVERIES)) == HEARD
    assert "column 'score' looks like a measure" in read(write("src dst score\n" + DELIVERIES)).warnings[0]
    with pytest.raises(pipage.InputError, match=r"column 3 looks like a measure.*delivery=3"):
        read(write(DELIVERIES))
    assert channels(write(DELIVERIES), {"delivery": "3"}) == HEARD
    assert len(channels(write(DELIVERIES), {"source": "1", "target": "2"})) == 6


def test_deliveries_listed_once_go_both_ways_and_repeated_ones_are_averaged(write):
    file = write("src,dst,pdr\na,b,1\na,b,0.5\n")
    assert channels(file) == {("a", "b"): Arc(0.25), ("b", "a"): Arc(0.25)}
    assert "going both ways" in read(file).warnings[0]
    assert channels(file, directed=True) == {("a", "b"): Arc(0.25)}


@pytest.mark.parametrize(
    ("text", "role", "arcs"),
    [
        ("to,a,b,c\na,0,7,\nb,9,0,-1\nc,4 ms,,0\n", "latency", {"ab": 7, "ba": 9, "ca": 4}),
        ("to,b,c\na,7,3\nb,,5\nc,6,\n", "latency", {"ab": 7, "ac": 3, "bc": 5, "cb": 6}),
        (",a,b\na,,7\nb,,\n", "latency", {"ab": 7, "ba": 7}),
        ("0 0 1\n0.5 0 1\n1 0.25 0\n", "loss", {"01": 0, "10": 0.5, "21": 0.25}),
        ("1 0.75\n0.5 1\n", "delivery", {"01": 0.25, "10": 0.5}),
    ],
)
def test_the_cells_of_a_matrix(write, text, role, arcs):
    found = channels(write(text), {role: "cells"})
    assert {a + b: arc.latency or arc.loss for (a, b), arc in found.items()} == arcs


@pytest.mark.parametrize(
    "text",
    [
        '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="a" target="b"/><edge source="b" target="c" directed="true"/></graph></graphml>',
        '<gexf><graph defaultedgetype="directed"><node id="a"/><node id="b"/><node id="c"/>'
        '<edge source="a" target="b" type="undirected"/><edge source="b" target="c"/></graph></gexf>',
        '% made up\n*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs :1 "beam"\n2 3 1\n*Edges :2 "cable"\n1 2 1\n',
        "/* a map */ strict digraph { a -> b [dir=both]; b -> c }",
    ],
)
def test_an_edge_may_have_its_own_direction(write, text):
    assert {a + b for a, b in channels(write(text), directed=True)} == {"ab", "ba", "bc"}


def test_graphml_defaults_hold_for_nodes_and_edges(write):
    keys = '<key id="x" for="node" attr.name="x"/>'
    keys += '<key id="y" for="node" attr.name="y"><default>0</default></key>'
    keys += '<key id="l" for="edge" attr.name="loss"><default>0.5</default></key>'
    nodes = '<node id="a"><data key="x">0</data></node><node id="b"><data key="x">400</data></node>'
    file = write(f'<graphml>{keys}<graph>{nodes}<edge source="a" target="b"/></graph></graphml>')
    assert channels(file, link_data=True)["b", "a"] == Arc(0.5, 2)


def test_mesh_maps_give_each_direction_its_best_delivery(write):
    links = [("1", "2", 0.75, 0.25), ("2", "1", 0.5, 0.5), ("2", "3", 0, 1)]
    links = [dict(zip(("source", "target", "source_tq", "target_tq"), link, strict=True)) for link in links]
    nodes = [{"node_id": "1", "hostname": "a", "location": {"longitude": 9, "latitude": 48}}]
    nodes += [{"node_id": "2", "hostname": "b", "location": {}}]
    file = write(json.dumps({"nodes": nodes, "links": links}))
    assert channels(file) == {("a", "b"): Arc(0.25), ("b", "a"): Arc(0.5), ("3", "b"): Arc(0)}
    assert read(file).positions == {0: (9, 48, "earth")} and "added 1 node" in read(file).warnings[0]
    file = write(json.dumps({"nodes": [{"id": 1, "x": 48.5, "y": 9.5}, {"id": 2}], "links": links[:1]}))
    assert read(file).positions == {0: (9.5, 48.5, "earth")}


def test_olsr_link_quality_is_what_the_source_receives(write):
    link = {"source": "a", "target": "b", "cost": 2.7, "properties": {"lq": 0.5, "nlq": 0.75}}
    file = write(json.dumps({"type": "NetworkGraph", "nodes": [{"id": "a"}, {"id": "b"}], "links": [link]}))
    assert channels(file) == {("a", "b"): Arc(0.25), ("b", "a"): Arc(0.5)}
