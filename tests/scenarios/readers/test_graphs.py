"""Each graph format gives the same simple graph."""

import io
import json

import networkx as nx
import pytest
import scipy.io

from pipage.protocol.errors import InputError
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.graphs.graph_sources import read_topology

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
    "pajek": "\n".join(nx.generate_pajek(SIMPLE)),
    "dot": 'graph "g" { "Köln":n -- Ulm -- {Kiel Hof}; subgraph s { Kiel -- Hof [color=red] } }',
    "labelled matrix": nx.to_pandas_adjacency(SIMPLE).to_csv(),
    "matrix with header": nx.to_pandas_adjacency(SIMPLE).to_csv(index=False),
}


def plain(source, largest_part=False):
    return read_topology(source, ReadOptions(), directed=False, link_data=False, largest_part=largest_part)


def edges_of(network):
    assert all((other, one) in network.arcs for one, other in network.arcs)
    return sorted(arc for arc in network.arcs if arc[0] < arc[1])


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", name="net.txt", **options):
        (tmp_path / name).write_text(text, encoding)
        return plain(tmp_path / name, **options)

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", NAMED)
def test_formats(read, form, encoding):
    graph = read(NAMED[form], encoding)
    assert [names[0] for names in graph.nodes] == NAMES
    assert edges_of(graph) == EDGES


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
    assert edges_of(read(text)) == edges


def test_adjacency_list(read):
    assert edges_of(read("0 1\n1 2 3\n2 3\n3\n", name="net.adjlist")) == EDGES


def test_graphs_in_memory():
    for source in (
        MESSY,
        EDGES,
        nx.DiGraph(SIMPLE),
        nx.to_numpy_array(SIMPLE),
        nx.to_pandas_adjacency(SIMPLE),
        nx.to_pandas_edgelist(SIMPLE),
        nx.to_scipy_sparse_array(SIMPLE),
    ):
        assert edges_of(plain(source)) == EDGES
    assert plain(MESSY).notes[1] == "topology: dropped 1 parallel edge and 1 self-loop."


def test_labels_may_repeat(read):
    graph = read('graph [ node [ id 4 label "X" ] node [ id 7 label "X" ] edge [ source 4 target 7 ] ]')
    assert graph.nodes == [("X", "4"), ("X", "7")]


def test_largest_part(read):
    graph = read("p q\nr s\ns t\n", largest_part=True)
    assert graph.nodes == [("r",), ("s",), ("t",)] and edges_of(graph) == [(0, 1), (1, 2)]
    assert "net.txt: kept the largest of 2 parts, 3 of 5 nodes." in graph.notes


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
        ("graph { a -- b; b -- ", "line 1.*DOT is broken"),
        ("*Vertices 2\n*Edges\n1 x\n", "line 3: '1 x' is out of place"),
        ("*Vertices 2\n*Edges\n1 3\n", "no node has the id '3'"),
        ("*Vertices 9999999999\n", "limit of 100,000 nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "cut short"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 4 1\n1 2\n", "square"),
        ("p q\nq r\nr\n", "line 3: an edge needs two nodes"),
    ],
)
def test_bad_graphs(read, text, message):
    with pytest.raises(InputError, match=f"^net.txt.*{message}"):
        read(text)


def test_matrix_market_counts_from_one(read):
    scipy.io.mmwrite(file := io.BytesIO(), nx.to_scipy_sparse_array(SIMPLE))
    graph = read(file.getvalue().decode())
    assert graph.nodes == [("1",), ("2",), ("3",), ("4",)] and edges_of(graph) == EDGES


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "Ely,+UK1 Ayr,+UK2 3\nAyr,+UK2 Ely,+UK1 3\nAyr,+UK2 Rye,+UK3 1\n",
            ["Ely,+UK1", "Ayr,+UK2", "Rye,+UK3"],
        ),
        ("New York,Los Angeles\nLos Angeles,San Jose\n", ["New York", "Los Angeles", "San Jose"]),
        ('source,target\n"#1","a, ""b"""\n"a, ""b""",北京\n', ["#1", 'a, "b"', "北京"]),
        ("hub #1\n# a comment\n#1 #2\n", ["hub", "#1", "#2"]),
        ("% made by hand\na b # the first\nb c\n", ["a", "b", "c"]),
        ("# weight source target\n5 a b\n7 b c\n", ["a", "b", "c"]),
        ("Links from a to b\nsource target\na b\nb c\n", ["a", "b", "c"]),
        ('{"nodes": [{"name": "x"}, {"name": "x"}, "y"], "links": [[0, 1], [1, 2]]}', ["x", "x", "y"]),
        ('{"nodes": [{"id": "k"}, {"id": "l"}, {"id": "m"}], "links": [[0, 1], [1, 2]]}', ["k", "l", "m"]),
    ],
)
def test_awkward_names(read, text, names):
    graph = read(text)
    assert [node[0] for node in graph.nodes] == names and edges_of(graph) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a,b\n#c,a\nb,d\n", "line 2, '#c,a', was skipped"),
        ("Quelle,Ziel\nUlm,Hof\nHof,Kiel\n", "line 1 was read as a link"),
        ("Ulm Hof\nHof ulm\n", "look alike"),
    ],
)
def test_a_doubtful_row_draws_a_warning(read, text, warning):
    assert warning in " ".join(read(text).warnings)


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


WEB = list(nx.barabasi_albert_graph(300, 2, seed=1).edges)
PLACES = [(node, node * 7 % 41, node * 11 % 32) for node in range(1, 55)]
FOREIGN = {
    "keyword 'gain'": lines(("gain", a, b, -60.5) for a, b in WEB),
    "line 1 has 2 cells and line 2 has 3": lines([(54, 20), *PLACES, *((a, b, 9) for a, b in WEB[:20])]),
    "line 1, '300 596', holds counts": "300 596\n" + lines(WEB).replace(" ", "\t"),
    "line 1 holds counts": lines([(300, len(WEB)), *WEB]),
    "list of places": lines(PLACES),
    "'x' holds positions": lines([("id", "x", "y"), *PLACES]),
    "'7.5' would be the name": lines((node, x + 0.5, y) for node, x, y in PLACES),
    "words and the other numbers": lines((f"m{node}", x, y + 100) for node, x, y in PLACES),
    "list of movements": lines((time, n, x + 100, y) for time in range(9) for n, x, y in PLACES),
    "repeat an earlier pair": lines((*WEB[time % 9 * 50], 1000 + time) for time in range(300)),
    "hardly any comes twice": lines((f"a{n}", f"b{n}") for n in range(9)),
    "another table stands above": lines([*PLACES[:4], ("src", "dst", "bw"), (1, 2, 5), (2, 3, 5)]),
    "needs two nodes, not 'link'": lines([("a", "b"), ("b", "c"), ("link",), ("c", "a")]),
    "starts with <network>": "<network><links/></network>",
    "this has 'contacts'": '{"contacts": []}',
    "doesn't fit ION's": "a contact +0 +60 1 2 64000 5.0 30 0\n",
}


@pytest.mark.parametrize("seen", FOREIGN)
def test_another_layout_is_refused_with_what_was_seen(read, seen):
    with pytest.raises(InputError, match=f"^net.txt.*{seen}.*source,target"):
        read(FOREIGN[seen])


@pytest.mark.parametrize("graph", [nx.path_graph(40), nx.cycle_graph(40), nx.star_graph(40), nx.Graph(WEB)])
@pytest.mark.parametrize("order", [1, -1])
def test_weights_are_no_evidence_against_an_edge_list(read, graph, order):
    found = read(lines((*edge[::order], 1 + n * 5 % 9) for n, edge in enumerate(graph.edges)))
    assert (len(found.nodes), len(edges_of(found))) == (len(graph), graph.number_of_edges())
