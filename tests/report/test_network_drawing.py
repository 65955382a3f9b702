"""The drawing of a network: that names cover nothing, and that its lines say what the data says."""

import html
import re
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from in_process import draw_svg_only
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.text import Text

import pipage
from pipage.protocol.model.faults import COUNTS
from pipage.report.canvas import house_style, rendered
from pipage.report.colours import loss_colour
from pipage.report.graphs import graph_chart, marked_graph, network_section
from pipage.report.network import network_of_file, network_of_run
from pipage.report.network_drawing.figure import MOST_NAMED, MOST_STROKES, draw_network
from pipage.report.network_drawing.layout import Room, lay_out
from pipage.report.network_drawing.strokes import strokes_of
from pipage.report.page import write_report
from pipage.report.wording import FAULT_WORDS
from pipage.rundir.folders import RunFolder

pytestmark = pytest.mark.filterwarnings("error")
ODD_NAMES = ("東京タワー観測所", "Zürich", "$x^$", "<b>&amp;", "WWWWWWWWWWWW", "Ǻgjy")


@pytest.fixture(autouse=True)
def styled():
    with house_style():
        yield


def setup_of(graph, name=str, positions=None):
    graph = nx.convert_node_labels_to_integers(graph)
    return {
        "agents": [name(node) for node in graph],
        "edges": list(graph.edges),
        "owners": list(graph),
        "positions": positions,
        "geographic": False,
    }


def cameras(count, snapped=0):
    """Agents that hear those near them. With `snapped`, many stand at exactly the same place."""
    graph = nx.random_geometric_graph(count, 0.25, seed=1)
    places = np.array([graph.nodes[node]["pos"] for node in graph])
    return setup_of(graph, "camera {}".format, (np.round(places * snapped) if snapped else places).tolist())


def sent(sender, receiver, messages=1000, delivered=1000, size=1000, via=()):
    counts = {"messages": messages, "delivered": delivered, "bytes": size}
    return {"sender": sender, "receiver": receiver, "via": list(via)} | counts


def clear_names(figure):
    """The names in the figure, after checking by their rendered extents that they cover nothing."""
    figure.set_dpi(150)
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = figure.findobj(Text)
    boxes = np.array([text.get_window_extent(renderer).get_points() for text in texts])
    low, high = boxes[:, None, 0], boxes[:, None, 1]
    assert (low >= 0).all() and (high <= figure.bbox.max).all()
    assert ((low < high[:, 0]) & (low[:, 0] < high)).all(axis=2).sum() == len(texts)  # each meets only itself
    for line in figure.findobj(Line2D):
        if line.get_marker() != "None":
            nodes = line.get_transform().transform(line.get_xydata())
            radius = line.get_markersize() / 2 * 150 / 72 * (2**0.5 if line.get_marker() == "s" else 1)
            assert np.linalg.norm(nodes.clip(low, high) - nodes, axis=2).min() >= radius
    return sorted(text.get_text() for text in texts if text.get_gid())


PIECES = [nx.cycle_graph(6), nx.star_graph(4), nx.path_graph(2), nx.empty_graph(3)]
SETUPS = {
    "one": setup_of(nx.empty_graph(1)),
    "two": setup_of(nx.path_graph(2)),
    "no links": setup_of(nx.empty_graph(9)),
    "ring": setup_of(nx.cycle_graph(MOST_NAMED)),
    "star": setup_of(nx.star_graph(59), "node-{}".format),
    "grid": setup_of(nx.grid_2d_graph(8, 8), "warehouse-sensor-{:03}".format),
    "complete": setup_of(nx.complete_graph(60)),
    "cameras": cameras(60),
    "shared places": cameras(60, snapped=4),
    "one place": setup_of(nx.wheel_graph(12), positions=[[3, 3]] * 12),
    "pieces": setup_of(nx.disjoint_union_all(PIECES), lambda node: f"{ODD_NAMES[node % 6]}{node}"),
}


@pytest.mark.parametrize("name", SETUPS)
def test_every_node_is_named_and_no_name_covers_anything(name):
    setup = SETUPS[name]
    airtime = [{"radio": agent, "share": 0.1} for agent in setup["agents"][::3]]
    assert clear_names(draw_network(network_of_run(setup, (), airtime)).figure) == sorted(setup["agents"])


@pytest.mark.parametrize(
    "file",
    [
        "grenoble.k7.gz",
        *(f"graphs/{name}" for name in ("Abilene.graphml", "AttMpls.gml", "DeutscheTelekom.gml")),
        *(f"graphs/{name}" for name in ("Interoute.graphml", "germany50.json")),
    ],
)
def test_real_networks_are_named_in_full(real_data, file):
    graph = pipage.read_network(real_data / file)
    assert len(set(clear_names(draw_network(network_of_file(graph)).figure))) == len(graph)


def test_marks_are_kept_clear_too():
    setup = cameras(30)
    link = [setup["agents"][end] for end in setup["edges"][0]]
    figure = marked_graph(setup, [(["camera 3"], 2.0, True), (link, 1.0, False)])
    assert clear_names(figure) == sorted(setup["agents"])


def test_names_stay_text():
    svg = rendered(draw_network(network_of_run(SETUPS["pieces"])).figure, "svg", "")
    written = [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]
    assert sorted(written) == sorted(SETUPS["pieces"]["agents"])


def test_ten_thousand_agents_keep_their_worst_and_busiest_links():
    network = network_of_run(
        setup_of(nx.cycle_graph(10_000)),
        [sent("5", "6", delivered=100), sent("7000", "7001", size=10**6)],
    )
    chart = graph_chart("graph", "", network, 5000)
    assert clear_names(chart.figure) == ["5", "6", "7000", "7001"]
    assert "Only 4 nodes are named" in chart.caption and "A sample of 3,000 links" in chart.caption
    assert len(rendered(chart.figure, "svg", "")) < 500_000
    strokes = strokes_of(network, np.zeros((10_000, 2)), MOST_STROKES)
    assert np.nanmax(strokes.loss) == pytest.approx(0.9) and strokes.scale[-1][0] == 10**6


def test_true_positions_are_used_only_if_the_links_follow_them():
    setup, room = cameras(40), Room((300, 300), 0, 5, False)
    positions, links = np.array(setup["positions"]), np.array(setup["edges"])
    places, true = lay_out(positions, links, room)
    assert true and np.corrcoef(places.ravel(), positions.ravel())[0, 1] > 0.99
    assert not lay_out(np.random.default_rng(0).permutation(positions), links, room)[1]

    positions[0] = np.nan
    places, true = lay_out(positions, links, room)
    neighbours = links[links[:, 0] == 0, 1]
    assert true and np.linalg.norm(places[0] - places[neighbours].mean(axis=0)) < 6


@pytest.mark.parametrize("side", [6, 20])
def test_a_grid_looks_like_one(side):
    links = np.array(setup_of(nx.grid_2d_graph(side, side))["edges"])
    places, _ = lay_out(np.full((side**2, 2), np.nan), links, Room((300, 300), 0, 5, False))
    lengths = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
    assert lengths.mean() == pytest.approx(300 / (side - 1), rel=0.25)


RELAYED = setup_of(nx.path_graph(3), "abc".__getitem__) | {
    "network": {"relays": ["r"], "arcs": [[0, 3, 0.1], [3, 0, 0.1], [3, 1, 0.2], [1, 3, 0.6], [1, 2, 0.3]]}
}
TRAFFIC = [
    sent("a", "b", delivered=700, size=900, via=["r"]),
    sent("b", "a", delivered=350, size=800, via=["r"]),
    sent("b", "c", delivered=500, size=100),
    sent("c", "b", delivered=0, size=100),
]


def test_relayed_messages_load_each_hop_and_only_direct_ones_measure_loss():
    network = network_of_run(RELAYED, TRAFFIC, [{"radio": "r", "share": 0.4}])
    assert network.arcs.tolist() == [[0, 3], [1, 2], [1, 3], [3, 0], [3, 1]]
    assert network.loss.tolist() == [0.1, 0.5, 0.6, 0.1, 0.2]
    assert network.load.tolist() == [900, 100, 800, 800, 900]
    assert network_of_run(RELAYED).loss.tolist() == [0.1, 0.3, 0.6, 0.1, 0.2]

    chart = graph_chart("graph", "", network, 2)
    assert chart.caption.startswith("3 agents, 1 relay, 3 links (1 one-way), diameter 2 among the agents.")
    assert clear_names(chart.figure) == ["a", "b", "c", "r"]
    assert {"relay", "Lost", "Sent", "On the air", "40%"} <= {
        t.get_text() for t in chart.figure.findobj(Text)
    }


def test_arrows_point_at_the_receiver_and_only_where_directions_differ():
    places = np.array([(0, 0), (200, 0), (300, 0), (100, 0)], float)
    strokes = strokes_of(network_of_run(RELAYED, TRAFFIC), places, MOST_STROKES)
    drawn = {
        tuple(ends[:, 0]): (arrow, loss, np.sign(head[0, 0] - head[1, 0]))
        for ends, arrow, loss, head in zip(*strokes[:3], strokes.heads(), strict=True)
    }
    assert drawn == {
        (100, 0): (False, 0.1, -1),
        (100, 200): (True, 0.2, 1),
        (200, 100): (True, 0.6, -1),
        (200, 300): (True, 0.5, 1),
    }
    assert strokes.ends[strokes.width.argmin(), :, 0].tolist() == [200, 300]


@pytest.mark.parametrize(("messages", "arrows"), [(10, 0), (1000, 2)])
def test_a_difference_that_chance_explains_gets_no_arrows(messages, arrows):
    traffic = [sent("0", "1", messages, messages * 9 // 10), sent("1", "0", messages, messages * 6 // 10)]
    assert strokes_of(network_of_run(SETUPS["two"], traffic), np.eye(2), 10).arrow.sum() == arrows


def test_agents_that_met_on_the_way_are_linked():
    network = network_of_run(setup_of(nx.path_graph(3)), [sent("0", "2"), sent("2", "0")])
    assert "3 links. The links changed during the run" in graph_chart("graph", "", network, None).caption


def test_time_that_a_link_is_down_counts_as_loss():
    graph = nx.DiGraph([("a", "b", {"loss": 0.5, "up": 0.5}), ("b", "a", {"up": 0.9}), ("b", "c", {})])
    nx.set_node_attributes(graph, {"a": "mast", "b": "mast", "c": "pier"}, "label")
    network = network_of_file(graph)
    assert network.names == ["mast (a)", "mast (b)", "pier"]
    assert network.loss.tolist() == pytest.approx([0.75, 0.1, np.nan], nan_ok=True)


def test_heavy_loss_is_darker_for_eyes_that_see_no_hue():
    greys = [np.dot(to_rgb(loss_colour(loss)), (0.3, 0.59, 0.11)) for loss in (0, 0.2, 0.35, 0.5, 0.75, 1)]
    assert greys == sorted(greys, reverse=True)


def test_the_table_has_the_worst_links_and_then_the_busiest():
    traffic = [sent("a", str(n), delivered=1000 - n, size=2000 - n) for n in range(30)] + TRAFFIC[:1]
    rows = network_section([], [{"faults": {}}], traffic).tables[1].rows
    assert rows[0] == ("a → r → b", "30% of 1,000", "900\N{NO-BREAK SPACE}bytes")
    assert [row[0] for row in rows[1:]] == [f"a → {n}" for n in (*range(29, 22, -1), *range(8))]


def test_every_count_of_faults_has_words():
    assert set(COUNTS) <= set(FAULT_WORDS)


def test_a_run_on_a_channel_reports_its_air_and_its_fates(tmp_path, monkeypatch):
    draw_svg_only(monkeypatch)
    radio = {"channel": "aloha", "bandwidth": 100, "duplicate": 0.5, "topology": "complete", "trace": True}
    run = pipage.run(
        "cameras", agents=5, horizon=12, method="greedy", engine="inline", out=tmp_path, report=False, **radio
    )
    page = html.unescape(write_report(tmp_path).read_text(encoding="utf-8"))
    text, air, faults = re.sub(r"<[^>]*>", "", page), run.summary["air"], run.summary["faults"]
    assert "aloha, at 100 kbit/s" in text and f"Busiest radio{air['busiest']}, on the air" in text
    assert f"Messages lost in a collision{faults['collision']}" in text
    assert f"Messages duplicated{faults['duplicated']}" in text
    assert "bytes: lost in a collision" in text and '"message lost"><title>' in page
    assert set(re.findall(r'message ([\w-]+)"><title>[^<\n]*delivered twice', page)) <= {"on-time", "late"}
    assert "delivered twice" in text
    worst = min(RunFolder(tmp_path).traffic(), key=lambda row: row["delivered"] / row["messages"])
    assert re.search(rf"Sent\s+{worst['sender']} → {worst['receiver']}", text)
