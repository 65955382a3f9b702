"""The shipped data, and real exports with known counts where they are at hand."""

from collections import Counter

import networkx as nx
import pytest
from conftest import ROOT

import pipage
from pipage.protocol.errors import InputError
from pipage.scenarios.readers.benefits import read_benefits
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.places import read_events, read_sites

PLAIN = ReadOptions()
SHIPPED = ROOT / "scenarios" / "data"


def test_shipped_data():
    events = read_events(SHIPPED / "earthquakes.csv", ReadOptions({"weight": "mag"}))
    assert (len(events.weights), events.weights[0], events.times[0]) == (957, 1.27, 1517365874.92)
    agents = read_sites(SHIPPED / "airports.csv", PLAIN).agents
    assert Counter(agents) == dict.fromkeys(["north", "central", "south", "nevada"], 15)


@pytest.mark.parametrize(
    ("name", "number", "time"),
    [("usgs_all_month.csv", 11413, 1582750731.057), ("usgs_week.geojson", 1707, 1517966773.84)],
)
def test_events(real_data, name, number, time):
    events = read_events(real_data / name, PLAIN)
    assert (len(events.positions), events.times[0]) == (number, time)
    with pytest.raises(InputError, match=r"'mag'.*negative"):
        read_events(real_data / name, ReadOptions({"weight": "mag"}))


@pytest.mark.parametrize(
    ("name", "number", "an_id"),
    [
        ("stations_hawaii.csv", 91, "HV.BYL..HH"),
        ("hawaii_sites.csv", 60, "HV.KKO..HH"),
        ("airports.csv", 3376, "0E8"),
        ("mote_locs.txt", 54, "1"),
        ("net3_sites.csv", 91, "65"),
    ],
)
def test_sites(real_data, name, number, an_id):
    ids = read_sites(real_data / name, PLAIN).ids
    assert len(ids) == number
    assert an_id in ids


def test_net3(real_data):
    benefits = read_benefits(real_data / "Net3_ec.impact", PLAIN)
    chosen = benefits.matrix.toarray()[:, [benefits.sites.index(s) for s in ("16", "21", "28", "38", "65")]]
    assert benefits.matrix.shape == (236, 91)
    assert benefits.undetected == pytest.approx(47126.33, abs=0.005)
    assert chosen.max(axis=1) @ benefits.probabilities == pytest.approx(38470.53, abs=0.005)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("Abilene.graphml", (11, 14, 5)),
        ("Interoute.graphml", (110, 146, 17)),
        ("AttMpls.gml", (25, 56, 5)),
        ("germany50.json", (50, 88, 9)),
        ("NetworkAll.matrix", (14, 21, 3)),
    ],
)
def test_graphs(real_data, name, size):
    graph = pipage.read_network(real_data / "graphs" / name).to_undirected()
    assert (len(graph), graph.number_of_edges(), nx.diameter(graph)) == size


def test_disconnected_graph(real_data):
    with pytest.raises(InputError, match="30, 7, 1, 1"):
        pipage.run(topology=real_data / "graphs" / "DeutscheTelekom.gml")
    assert (
        "30, 7, 1, 1"
        in pipage.read_network(real_data / "graphs" / "DeutscheTelekom.gml").graph["warnings"][-1]
    )
