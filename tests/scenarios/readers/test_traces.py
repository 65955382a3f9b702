"""Links that change in time, and the graph that `read_network` makes of them."""

import gzip

import numpy as np
import pandas as pd
import pytest

import pipage
from pipage.scenarios.readers.graphs import text_tables


@pytest.fixture
def read(tmp_path):
    def from_text(text, columns=None, **options):
        (tmp_path / "trace.txt").write_text(text, "utf-8")
        graph = pipage.read_network(tmp_path / "trace.txt", columns, **options)
        check_means(graph)
        return graph

    return from_text


def check_means(graph):
    """Every history is well formed, and the arc's values are its means over time."""
    for _, _, data in graph.edges(data=True):
        history = data["history"]
        lengths = np.diff(history.times, append=graph.graph["seconds"])
        assert history.times[0] == 0 and (lengths > 0).all()
        assert data["up"] == pytest.approx(np.average(history.up, weights=lengths))
        for name in {"loss", "latency", "bandwidth"} & set(data):
            mean = np.average(getattr(history, name)[history.up], weights=lengths[history.up])
            assert data[name] == pytest.approx(mean)


def spells(graph):
    """When each arc is up, by its two ends."""
    found = {}
    for one, other, history in graph.edges(data="history"):
        ups = np.diff(history.up, prepend=False, append=False)
        found[one + other] = np.append(history.times, graph.graph["seconds"])[ups].tolist()
    return found


AB, BC = [0, 40, 80, 100], [20, 60]
CONTACTS = [(0, "a", "b"), (20, "b", "a"), (20, "b", "c"), (40, "c", "b"), (80, "a", "b")]
SAME = {
    "the ONE": "# events\n10 CONN a b up\n30 CONN b c up\n35 C M1 a c 500\n50 CONN b a down\n"
    "70 CONN b c down\n90 CONN a b up\n110 CONN a b down\n",
    "interfaces": "0 CONN a b up wifi\n5 CONN a b up bt\n9 CONN a b down bt\n20 CONN b c up bt\n"
    "40 CONN a b down wifi\n60 CONN b c down bt\n80 CONN a b up bt\n100 CONN a c down bt\n",
    "states": "time,from,to,state\n0,a,b,UP\n20,b,c,UP\n40,a,b,DOWN\n60,b,c,DOWN\n80,a,b,UP\n100,a,b,DOWN\n",
    "contacts": "t i j\n" + "".join(f"{t + 500} {a} {b}\n" for t, a, b in CONTACTS),
    "milliseconds": "time_ms,src,dst\n" + "".join(f"{t * 1000},{a},{b}\n" for t, a, b in CONTACTS),
    "dates": "src,dst,date,time\n"
    + "".join(f"{a},{b},2024-03-14,10:0{t // 60}:{t % 60:02}\n" for t, a, b in CONTACTS),
    "spans": "source;target;start;end\nb;a;80;100\na;b;0;30\nb;c;20;60\na;b;10;40\n",
    "open spans": "source,target,start,end\na,b,,40\nb,c,20,60\na,b,80,\na,b,0,1\na,b,99,100\n",
    "ION": "## begin ionadmin\n1 1 ''\ns\nm horizon +0\na contact -1 0 a a 0\n"
    + "".join(
        f"a contact +{start} +{end} {x} {y} 100\n"
        for start, end, pair in [(0, 40, "ab"), (80, 100, "ab"), (20, 60, "bc"), (50, 70, "ac")]
        for x, y in (pair, pair[::-1])
    )
    + "d contact +50 a c\nd contact * c a # cancelled\na plan 2 ltp/2\n",
}


@pytest.mark.parametrize("layout", SAME)
def test_every_layout_gives_the_same_spells(read, layout):
    graph = read(SAME[layout])
    assert spells(graph) == {"ab": AB, "ba": AB, "bc": BC, "cb": BC}
    assert graph.graph["seconds"] == 100 and graph.edges["a", "b"]["up"] == 0.6


@pytest.mark.parametrize("layout", ["the ONE", "states", "contacts", "spans"])
def test_the_quick_way_through_large_files_agrees(read, layout, monkeypatch):
    monkeypatch.setattr(text_tables, "BULK_BYTES", 0)
    for text in (SAME[layout], SAME[layout].replace("35 C M1 a c 500\n", "")):
        assert spells(read(text)) == {"ab": AB, "ba": AB, "bc": BC, "cb": BC}


def test_a_bare_contact_list_is_guessed_aloud_and_may_be_named(read):
    text = "".join(f"{31220 + 20 * slot}\t{1 + slot % 2}\t3\t5B\t5A\n" for slot in range(10))
    guessed, named = read(text), read(text, "time=1,source=2,target=3")
    assert "time=1,source=2,target=3" in guessed.graph["warnings"][0] and not named.graph["warnings"]
    assert spells(guessed) == spells(named) and named.edges["3", "1"]["up"] == 0.5


def test_a_contact_with_no_length_is_still_a_link(read):
    graph = read("0 CONN a b up\n5000 CONN a b down\n5001 CONN b c up\n")
    assert spells(graph)["cb"] == [5001, 5002]


def test_overlapping_spans_agree_with_a_count_second_by_second(read):
    draw = np.random.default_rng(0).integers
    rows = [
        (*"abc"[n % 2 :][:2], start, start + draw(1, 15), draw(99))
        for n, start in enumerate(draw(200, size=60))
    ]
    graph = read("src,dst,start,end,latency\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    origin = min(row[2] for row in rows)
    for pair in ("a", "b"), ("b", "c"):
        history = graph.edges[pair]["history"]
        for second in range(int(graph.graph["seconds"])):
            now = [row[4] for row in rows if row[:2] == pair and row[2] <= origin + second < row[3]]
            entry = np.searchsorted(history.times, second, "right") - 1
            assert history.up[entry] == bool(now)
            assert not now or history.latency[entry] == pytest.approx(np.mean(now))


def test_a_contact_plan_has_directions_rates_and_ranges(read):
    graph = read(
        "@ 2030/01/01-00:00:00\na contact +60 +160 1 2 1000\na contact 2030/01/01-00:03:00 +260 2 1 500 0.5\n"
        "c contact +60 1 2 2000\na range +0 +110 1 2 1\na range +110 +900 1 2 3\n"
    )
    assert spells(graph) == {"12": [0, 100], "21": [120, 200]}
    assert [(d["bandwidth"], d["latency"]) for *_, d in graph.edges(data=True)] == [(16, 2000), (4, 3000)]
    assert graph.edges["1", "2"]["history"].latency[:2].tolist() == [1000, 3000]
    assert "confidence" in graph.graph["warnings"][0]


def test_a_measurement_holds_until_the_next_and_nothing_delivered_is_down(read):
    graph = read("time,src,dst,pdr\n0,a,b,1\n1,b,a,0.5\n10,a,b,0\n20,a,b,0.5\n20,b,c,0.75\n20,c,a,0\n")
    assert spells(graph) == {"ab": [0, 10, 20, 30], "ba": [0, 30], "bc": [20, 30]}
    assert dict(graph.adj["a"]["b"], history=None) == {
        "loss": 0.25,
        "up": pytest.approx(2 / 3),
        "history": None,
    }


def test_k7_gives_each_row_the_same_weight_and_says_that_rows_are_missing(read):
    rows = [(minute, 0, 1, 11, 1) for minute in range(6)] + [(0, 0, 1, 12, 0.3), (5, 1, 0, 11, 0.5)]
    rows += [(1, 0, 2, 11, 0.2), (2, 0, 2, 12, 0.8), (3, 0, "", 11, 0.1)]
    text = '{"location": "lab", "channels": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
    graph = read(text + "".join(f"2030-01-01 00:0{m}:00,{a},{b},{c},-70,{p},9\n" for m, a, b, c, p in rows))
    assert {a + b: loss for a, b, loss in graph.edges(data="loss")} == {"01": 0.1, "02": 0.5, "10": 0.5}
    assert graph.edges["0", "2"]["history"].loss == pytest.approx([0.5, 0.8, 0.2, 0.5])
    assert "33% of the measurements are missing" in graph.graph["warnings"][0]


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (
            "source,target,start,end\na,b,0,5\nb,c,9,7\n",
            None,
            "line 3, column 'end': '7' is before the start",
        ),
        ("time,source,target\n0,a,b\nsoon,a,b\n", None, "line 3, column 'time': 'soon' is not a number"),
        ("time,source,target\n2030-01-01,a,b\nsoon,a,b\n", None, "line 3, .*--link-columns time="),
        ("time,source,target\n0,a,b\n,a,b\n", None, "line 3, column 'time': '' is not a time"),
        ("time,source,target,pdr\n0,a,b,\n1,a,b,\n", None, "blank, as is the whole column"),
        ("0 CONN a b up\n5 CONN a b off\n", None, "line 2, .*'off' is neither up nor down"),
        ("0 CONN a b up\n5 LINK a b down\n", None, "line 2: expected"),
        ("a contact +0 2030/01/01-00:00:00 1 2 9\n", None, "mixes dates"),
        ("time,src,dst,pdr\n1,a,a,1\n2,a,b,\n", None, "no row with two different nodes and a value"),
        ("time,src,dst\n2024-03-14 10-100:00,a,b\n", None, "line 2, .*is not a date"),
        ("source,target,at\na,b,0\n", "start=at", "found no end"),
        ("a b\nb c\n", "latency=cells", "not a square matrix|not a number"),
    ],
)
def test_a_bad_trace_is_refused(read, text, columns, message):
    with pytest.raises(pipage.InputError, match=f"^trace.txt.*({message})"):
        read(text, columns)


def test_a_graph_that_was_read_replays_as_its_file_does_and_may_be_edited(read, tmp_path):
    def play(topology):
        given = {"algorithm": "dsa", "horizon": 40, "engine": "inline", "method": "none"}
        return pipage.run("cameras", topology=topology, **given).summary

    rows = [(0, "ab", 0.9), (0, "ba", 0.4), (0, "bc", 1), (9, "ab", 0), (9, "ca", 0.7), (18, "ab", 0.5)]
    graph = read("time,src,dst,pdr\n" + "".join(f"{t},{a},{b},{pdr}\n" for t, (a, b), pdr in rows))
    as_file = play(tmp_path / "trace.txt")
    assert play(graph)["digest"] == as_file["digest"]
    graph.edges["b", "c"]["loss"] = 0.9
    assert play(graph)["dropped"] > as_file["dropped"] + 20
    graph.edges["b", "c"]["up"] = 0.5
    with pytest.raises(pipage.InputError, match=r"edge b–c: up is 0\.5"):
        play(graph)


def test_read_network_names_places_and_warns(tmp_path, capsys):
    (file := tmp_path / "g.gml").write_text(
        'graph [ directed 1 node [ id 1 label "a" lon 9 lat 48 ] node [ id 2 ] '
        "edge [ source 1 target 2 loss 0.5 ] ]"
    )
    graph = pipage.read_network(file)
    assert dict(graph.nodes) == {"1": {"label": "a", "pos": (9, 48), "surface": "earth"}, "2": {"label": "2"}}
    assert list(graph.edges(data=True)) == [("1", "2", {"loss": 0.5})] and graph.graph["name"] == "g.gml"
    assert f"warning: {graph.graph['warnings'][0]}" in capsys.readouterr().err
    assert "in 2 parts" in graph.graph["warnings"][0] and "seconds" not in graph.graph


def test_each_link_of_a_real_testbed_delivers_the_mean_of_its_rows(real_data):
    graph = pipage.read_network(real_data / "grenoble.k7.gz")
    with gzip.open(real_data / "grenoble.k7.gz") as file:
        means = (
            pd.read_csv(file, skiprows=1, dtype={"src": str, "dst": str}).groupby(["src", "dst"]).pdr.mean()
        )
    assert (len(graph), graph.number_of_edges()) == (50, 477)
    assert [1 - graph.edges[pair]["loss"] for pair in means.index] == pytest.approx(list(means), abs=1e-3)
    assert "25% of the measurements are missing" in graph.graph["warnings"][0]
    check_means(graph)


def test_a_real_contact_list(real_data):
    graph = pipage.read_network(real_data / "InVS13.txt")
    assert (len(graph), graph.number_of_edges()) == (92, 2 * 755)
    assert sum(up for *_, up in graph.edges(data="up")) * graph.graph["seconds"] == pytest.approx(
        2 * 9827 * 20
    )
