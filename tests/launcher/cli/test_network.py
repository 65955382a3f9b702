"""`pipage network`: what it says of a file, and where its picture goes."""

import re
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

import pipage
from pipage.launcher.cli.commands import cli as root_command
from pipage.launcher.cli.network_text import describe_network

LINKS = "source,target,loss,latency\nmast,roof,0.05,20\nroof,pier,0.3,180\npier,mast,0.1,40\n"


@pytest.fixture(autouse=True)
def links(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text(LINKS)


def network(*args):
    return CliRunner().invoke(root_command, ["network", *args], catch_exceptions=False).output


def described(graph, every_link=False, **attributes):
    graph.graph |= {"name": "net", "notes": []} | attributes
    return [" ".join(line.split()) for line in describe_network(graph, every_link)]


def test_it_says_what_was_understood():
    graph = nx.DiGraph()
    graph.add_edges_from(["ab", "ba"], loss=0.1, latency=5.0, up=1.0)
    graph.add_edge("b", "c", loss=0.5, latency=5.0, up=0.25, bandwidth=9.6)
    graph.add_node("d")
    assert described(graph, notes=["A note."], seconds=172_800.0) == [
        *("A note.", "", "net:", "nodes 4", "links 2, of which 1 one-way", "pieces 2, of 3 and 1 nodes"),
        "diameter 2 hops, in the largest piece, ignoring directions",
        *("loss 10% to 50%, median 10%", "latency 5 ms"),
        "bandwidth 9.6 kbit/s (given for 1 of 3 directions)",
        *("up 25% to 100%, median 100%", "time span 172,800 s (2 days)", ""),
        "from to loss latency bandwidth up",
        "a <-> b 10% 5 ms - 100%",
        "b -> c 50% 5 ms 9.6 kbit/s 25%",
    ]


def test_a_trace_gives_its_span_and_the_time_that_each_link_is_up():
    events = ("0 CONN a b up", "50 CONN a b down", "75 CONN b c up", "100 CONN b c down")
    Path("trace.txt").write_text("\n".join(events))
    said = network("trace.txt")
    assert re.search(r"time span +100 s\n", said) and re.search(r"a +<-> +b +50%\nb +<-> +c +25%", said)


def test_a_long_table_is_cut_short_unless_all_is_asked_for():
    ring = nx.DiGraph(nx.relabel_nodes(nx.cycle_graph(3000), str))
    assert described(ring)[-1] == "and 2,980 more, which --all lists"
    assert "diameter at least 1,500 hops" in described(ring)
    assert sum("<->" in line for line in described(ring, every_link=True)) == 3000


def test_without_out_the_picture_goes_to_a_new_folder():
    said = network("links.csv")
    assert re.search(r"loss +5% to 30%, median 10%", said) and re.search(r"latency +20 ms to 180 ms", said)
    picture = re.search(r"^Picture: (runs/[\d-]+-network/network.png)$", said, re.M)[1]
    assert Path(picture).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("out", "file", "opening"),
    [("a/b.svg", "a/b.svg", b"<?xml"), ("b.pdf", "b.pdf", b"%PDF"), ("c", "c/network.png", b"\x89PNG")],
)
def test_its_own_picture_is_replaced_only_by_force(out, file, opening):
    assert f"Picture: {file}" in network("links.csv", "--out", out)
    with pytest.raises(pipage.InputError, match="replace it with --force"):
        network("links.csv", "--out", out)
    network("links.csv", "--out", out, "--force")
    assert Path(file).read_bytes().startswith(opening)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["links.csv", "--out", "mine.png", "--force"], "not from Pipage"),
        (["links.csv", "--out", "links.csv", "--force"], r"ends in \.png"),
        (["links.csv", "--out", "mine.png/below"], "cannot write"),
        (["links.csv", "--decimal", "dot"], "decimal"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_leaves_the_folder_as_it_was(args, cause):
    Path("mine.png").write_text("mine")
    with pytest.raises(pipage.InputError, match=cause):
        network(*args)
    assert {file.name: file.read_text() for file in Path().iterdir()} == {
        "links.csv": LINKS,
        "mine.png": "mine",
    }


def test_the_reading_flags_reach_the_reader():
    Path("odd.csv").write_bytes("von;nach;güte\nKöln;Bonn;0,9\nBonn;Köln;0,5\n".encode("cp1252"))
    flags = ("--link-columns", "source=von,target=nach,delivery=güte", "--encoding=cp1252", "--decimal=comma")
    assert re.search(r"Köln +-> +Bonn +10%\nBonn +-> +Köln +50%", network("odd.csv", *flags))
