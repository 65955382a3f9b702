"""Each graph format gives the same simple graph."""

import json

import networkx as nx
import pytest

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.graphs.graph_sources import read_graph

NAMES = ["Köln", "Ulm", "Kiel", "Hof"]
EDGES = [(0, 1), (1, 2), (1, 3), (2, 3)]
SIMPLE = nx.relabel_nodes(nx.Graph(EDGES), dict(enumerate(NAMES)))
MESSY = nx.MultiGraph([*SIMPLE.edges, ("Ulm", "Köln"), ("Hof", "Hof")])
NAMED = {
    "graphml": "\n".join(nx.generate_graphml(MESSY)),
    "gexf": "\n".join(nx.generate_gexf(SIMPLE)),
    "gml": "\n".join(nx.generate_gml(MESSY)).replace("multigraph 1", "# undeclared"),
    "json edges": json.dumps(nx.node_link_data(MESSY, edges="edges")),
    "json links": json.dumps(nx.node_link_data(MESSY, edges="links")),
    "cytoscape": json.dumps(nx.cytoscape_data(SIMPLE)),
    "d3": json.dumps(
        {"nodes": [{"name": n} for n in NAMES], "links": [{"source": a, "target": b} for a, b in EDGES]}
    ),
    "edge list": "# a, b\n" + "\n".join(f"{a} {b} {{'w': 1, 'k': 2}}" for a, b in MESSY.edges()),
    "header": "Links\n\nkm;From;To\n" + "\n".join(f"1,5;{a};{b}" for a, b in MESSY.edges()),
    "other header": "one,other,km\n" + "\n".join(f"{a},{b},3" for a, b in MESSY.edges()),
    "labelled matrix": nx.to_pandas_adjacency(SIMPLE).to_csv(),
    "matrix with header": nx.to_pandas_adjacency(SIMPLE).to_csv(index=False),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", name="net.txt", **options):
        (tmp_path / name).write_text(text, encoding)
        return read_graph(tmp_path / name, **options)[0]

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", NAMED)
def test_formats(read, form, encoding):
    graph = read(NAMED[form], encoding)
    assert [(node, names[0]) for node, names in graph.nodes(data="names")] == list(enumerate(NAMES))
    assert sorted(graph.edges) == EDGES


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("0 1 0 0\n1 0 1 1\n0 1 0 1\n0 1 1 0\n", EDGES),
        (",0,1,2,3\n0,0,1,0,0\n1,1,0,1,1\n2,0,1,0,1\n3,0,1,1,0\n", EDGES),
        ("0 1 2 3\n1 0 0 0\n2 0 0 0\n3 0 0 0\n", [(0, 1), (0, 2), (0, 3)]),
        ("0 1 1\n1 0 0\n1 0 0\n", [(0, 1), (0, 2)]),
        ("0 1 1\n1 2 1\n2 3 1\n", [(0, 1), (1, 2), (2, 3)]),
        ("c,b,a,\n0,1,0,a\n1,0,1,b\n0,1,0,c\n", [(0, 1), (1, 2)]),
        ("a -- b\nb -- c\n", [(0, 1), (1, 2)]),
        ("0 1\n1 2\n", [(0, 1), (1, 2)]),
        ("a b\nb c\n", [(0, 1), (1, 2)]),
        ("node1 node2\nnode2 node3\n", [(0, 1), (1, 2)]),
        ("node1,node2\n5,6\n6,7\n", [(0, 1), (1, 2)]),
        ("u,v\na,b\nb,c\n", [(0, 1), (1, 2)]),
    ],
)
def test_matrices_and_edge_lists_are_told_apart(read, text, edges):
    assert sorted(read(text).edges) == edges


def test_adjacency_list(read):
    assert sorted(read("0 1\n1 2 3\n2 3\n3\n", name="net.adjlist").edges) == EDGES


def test_graphs_in_memory():
    for source in (
        MESSY,
        EDGES,
        nx.DiGraph(SIMPLE),
        nx.to_numpy_array(SIMPLE),
        nx.to_scipy_sparse_array(SIMPLE),
    ):
        assert sorted(read_graph(source)[0].edges) == EDGES
    assert read_graph(MESSY)[1][1] == "topology: dropped 1 parallel edge and 1 self-loop."


def test_labels_may_repeat(read):
    graph = read('graph [ node [ id 4 label "X" ] node [ id 7 label "X" ] edge [ source 4 target 7 ] ]')
    assert dict(graph.nodes(data="names")) == {0: ("X", "4"), 1: ("X", "7")}


def test_largest_part(read):
    graph = read("p q\nr s\ns t\n", largest_part=True)
    assert dict(graph.nodes(data="names")) == {0: ("r",), 1: ("s",), 2: ("t",)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entity"),
        (NAMED["graphml"][:-20], "line .*cut short"),
        (NAMED["gml"][:-20], "line .*cut short"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "no node has the id '2'"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "same id"),
        ('{"nodes": 3}', "needs a list"),
        ("0 1 0 0\n1 0 1 1\n0 1 0 1\n", "square"),
        ("0 1 0 0\n1 0 1 1\n0 1 0\n0 1 1 0\n", "line 3: 3 entries"),
        ("p q\nq r\nr\n", "line 3: an edge needs two nodes"),
    ],
)
def test_bad_graphs(read, text, message):
    with pytest.raises(InputError, match=f"^net.txt.*{message}"):
        read(text)
