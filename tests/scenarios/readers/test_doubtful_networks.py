"""A network file that could be misread is read rightly, refused or warned of, and the advice works."""

import random
import re

import networkx as nx
import pandas as pd
import pytest

import pipage
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.graphs.graph_sources import read_topology


@pytest.fixture(params=[False, True], ids=["run", "read_network"])
def read(tmp_path, request):
    def from_text(text, columns=""):
        (tmp_path / "g.txt").write_text(text.replace("|", "\n") + "\n", "utf-8")
        options = ReadOptions(dict(pair.split("=") for pair in columns.split(",") if pair))
        switches = {"directed": False, "link_data": False, "largest_part": False}
        return read_topology(tmp_path / "g.txt", options, everything=request.param, **switches)

    return from_text


def arcs(network):
    return {network.nodes[a][0] + network.nodes[b][0]: arc for (a, b), arc in network.arcs.items()}


def lines(rows):
    return "|".join(" ".join(map(str, row)) for row in rows)


def said(read, text, columns=""):
    try:
        network = read(text, columns)
    except pipage.InputError as error:
        return str(error)
    return " ".join([*network.notes, *network.warnings])


STATES = [("status", "up", "down"), ("status", "OK", "timeout"), ("reachable", "true", "false")]


@pytest.mark.parametrize(("name", "good", "bad"), [*STATES, ("connected", 1, 0), ("is_up", "yes", "no")])
def test_a_link_marked_down_is_no_link(read, name, good, bad):
    text = f"source,target,{name}|a,b,{good}|b,c,{good}|a,c,{bad}"
    assert set(arcs(read(text))) == {"ab", "ba", "bc", "cb"}
    assert "delivery=none" in read(text).warnings[0]
    assert len(read(text, "delivery=none").arcs) == 6 and not read(text, "delivery=none").warnings


@pytest.mark.parametrize(("name", "good", "bad"), [*STATES, ("latency_ms", 20, ""), ("latency", 20, "NaN")])
def test_a_failed_ping_takes_its_link_down_until_the_next(read, name, good, bad):
    rows = [(0, good), (1, bad), (2, bad), (3, good), (4, good)]
    text = f"time,src,dst,{name}|" + "|".join(f"{t},a,b,{cell}|{t},b,a,{good}" for t, cell in rows)
    history = arcs(read(text))["ab"].history
    assert (history.times.tolist(), history.up.tolist()) == ([0, 1, 3], [True, False, True])


def test_a_named_column_may_say_in_words_what_was_lost(read):
    text = "src,dst,x|a,b,no|b,a,yes|b,c,timeout"
    assert set(arcs(read(text, "loss=x"))) == {"ab"} and set(arcs(read(text, "delivery=x"))) == {"ba"}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('digraph { a -> b [label="1.0"]; b -> c [label="INFINITE"] }', "marked 'INFINITE'"),
        ("source,target,cost|a,b,1|b,c,inf", "marked 'inf'"),
        ("source,target,note|a,b,fine|b,c,down", "marked 'down'"),
        ("source,target,status|a,b,200|b,c,503", "did not read column 'status'"),
        ("source,target,pdr,status|a,b,1,up|b,a,1,down", "marked 'down'"),
        ("time,src,dst,pdr|0,a,b,1|0,b,a,1|1,a,b,|2,a,b,1", "skipped 1 row with no value"),
        ("node,heard_from,pdr|b,a,0.9|a,b,0.2", "from 'node' to 'heard_from'"),
        ("src,dst,pdr,pdr_rev|a,b,0.9,0.1|b,c,0.8,0.2", "'pdr_rev'"),
        ("src,dst,per|a,b,0.1|b,c,0.3", "loss=per"),
        ("src,dst,latency,per|a,b,5,0.1|b,c,5,0.3", "loss=per"),
        ("src,dst,sent,received|a,b,100,95|b,c,100,40", "divide it by those sent"),
        ("t,i,j|0,1,-1|0,1,2|20,2,3", "nodes include '-1'"),
        ("20 1 2|20 2 3|40 1 3", "time=1,source=2,target=3"),
        ("35 33|61 35|33 33|61 33", "line 3 has the same number in both"),
        ("frame,id,x,y|0,1,5,5|1,2,6,7|2,0,1,1", "hold positions"),
    ],
)
def test_a_guess_draws_a_warning(read, text, warning):
    assert warning in " ".join(read(text).warnings)


@pytest.mark.parametrize("header", ["dest,orig", "listener,talker"])
def test_the_receiver_may_come_first(read, header):
    network = read(f"{header},pdr|b,a,0.75|a,b,0.25")
    assert arcs(network)["ab"].loss == 0.25 and not network.warnings


@pytest.mark.parametrize("names", ["123", "abc"])
def test_packet_counters_are_not_the_ends(read, names):
    network = read("node,peer,tx,rx|{0},{1},100,95|{1},{2},100,90".format(*names))
    assert [node[0] for node in network.nodes] == list(names) and "tx and rx" in network.warnings[0]


def test_ends_that_are_not_the_first_columns_are_named(read):
    assert "source = 'tx', target = 'rx'" in read("km,tx,rx|5,a,b|7,b,c").notes[0]
    assert "Columns" not in read("tx,rx|1,2|2,3").notes[0]


def test_contacts_whose_pairs_hardly_recur_never_pass_silently_for_edges(read):
    draw = random.Random(0)
    for nodes in (12, 30, 60):
        text = lines((1 + row // 2, *draw.sample(range(1, nodes), 2)) for row in range(60))
        try:
            assert "time=1,source=2,target=3" in " ".join(read(text).warnings)
        except pipage.InputError as error:
            assert "time=1,source=2,target=3" in str(error)


def test_a_sorted_list_with_small_weights_draws_no_doubt(read):
    graph = nx.barabasi_albert_graph(100, 2, seed=1)
    network = read(lines((*edge, 1 + n * 5 % 9) for n, edge in enumerate(sorted(graph.edges))))
    assert len(network.arcs) == 2 * graph.number_of_edges() and "the ends" not in " ".join(network.warnings)


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("1385982020 454 640 MP MP|1385982020 1 939 MP MP|1385982020 1 258 MP MP", "like a clock"),
        ("31220 1558 1567|31220 1560 1570|31240 1558 1567", "like a clock"),
        ("0 1 -89.1|1 0 -94.5|1 2 -70|2 1 -72.4", "a measure of each link"),
        ("x,y|1,2|2,3|3,1", "holds positions"),
        ("lat,lon|58,33|33,41|41,58", "holds positions"),
        ("100 90 1|80 100 50|0 40 100", "could be a matrix"),
    ],
)
def test_what_is_no_edge_list_is_refused(read, text, seen):
    with pytest.raises(pipage.InputError, match=seen):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("source,target,delivery|a,b,truck|b,c,van", "'delivery', which holds no numbers"),
        ("source,target,start,end|a,b,Paris,Gate 4|b,c,Lyon,Nice", "'start', which holds no numbers"),
        ("gw 1 5|gw 2 3|hub 2 4|hub 3 1", "one holds words and the other numbers"),
    ],
)
def test_a_plain_edge_list_with_odd_columns_is_read(read, text, warning):
    network = read(text)
    assert len(network.arcs) == 2 * (text.count("|") + ("," not in text))
    assert warning in " ".join(network.warnings)


def test_a_frames_column_of_dates_is_not_taken_for_numbers():
    days = pd.to_datetime(["2024-01-01", "2024-01-02"])
    with pytest.raises(pipage.InputError, match="is a date"):
        pipage.read_network({"source": ["a", "b"], "target": ["b", "c"], "bw": days})
    with pytest.raises(pipage.InputError, match="like a clock"):
        pipage.read_network({"when": days, "p": ["a", "b"], "q": ["b", "c"]})


def test_a_named_column_of_words_is_still_refused(read):
    with pytest.raises(pipage.InputError, match="'truck' is not a number"):
        read("source,target,delivery|a,b,truck", "delivery=delivery")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("src,dst,rssi|a,b,-60|b,c,-99", None),
        ("0 1 -83.5|1 2 -65.8|2 0 -70", None),
        ("src,dst,sent,received|a,b,100,95|b,a,100,0", None),
        ("src,dst,lost|a,b,17|b,c,4", None),
        ("time,src,dst,duration|0,a,b,500|100,b,c,10", None),
        ("src,dst,per|a,b,0.1|b,c,0.3", "loss=per"),
        ("time,src,dst,rtt_ms|0,a,b,20|60,a,b,", "latency=rtt_ms"),
        ("source,target,start|a,b,0|b,c,100", "time=start"),
        ("3 1 1082040961|2 3 1082041161|1 2 1082041361", "time=3"),
        ("a b 10.5|b c 30", "latency=3"),
        (",a,b,c|a,0,10,220|b,11,0,-1|c,221,230,0", "latency=cells"),
        ("0 0.9 0.01|0.8 0 0.5|0 0.4 0", "delivery=cells"),
        ("100 90 1|80 100 50|0 40 100", "delivery=cells"),
        ("2 5 0 46 1 0|5 1 100 168 1 0|2 1 200 235 1 0", "source=1,target=2,start=3,end=4"),
        ("31220 1558 1567|31220 1560 1570|31240 1558 1567", "time=1,source=2,target=3"),
    ],
)
def test_only_roles_that_work_are_suggested(read, text, advice):
    suggested = re.search(r"--link-columns ([\w=,]+)", said(read, text))
    assert (suggested and suggested[1]) == advice
    assert read(text, advice or "").arcs


def test_a_round_trip_is_pointed_out_whether_or_not_it_is_read(read):
    for columns in ("", "latency=rtt_ms"):
        assert "round trip" in said(read, "src,dst,rtt_ms|a,b,20|b,c,30", columns)


def test_no_note_names_a_role_that_would_be_refused(read):
    assert "end=" not in said(read, "source,target,start,end|a,b,0,5|b,c,1,7", "start=none")
    assert "state" not in said(read, "0 CONN a b up|5 conn a b down")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("loss=per,delivery=per", "can't be both the loss and the delivery"),
        ("loss=per,delivery=ok", "only one of the two"),
        ("latency=2", "can't be both the latency and the target"),
        ("los=per", r"Did you mean loss\?$"),
        ("quality=per", "roles of --link-columns are source, target, loss"),
    ],
)
def test_roles_that_make_no_sense_are_refused(read, columns, message):
    with pytest.raises(pipage.InputError, match=message):
        read("src,dst,per,ok|1,2,0.1,0.9", columns)
