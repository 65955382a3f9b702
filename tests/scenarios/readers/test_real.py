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
REAL = ROOT.parent / "shared" / "data"
real = pytest.mark.skipif(not REAL.is_dir(), reason="the real input files are not beside the repository")


def test_shipped_data():
    events = read_events(SHIPPED / "earthquakes.csv", ReadOptions({"weight": "mag"}))
    assert (len(events.weights), events.weights[0], events.times[0]) == (957, 1.27, 1517365874.92)
    agents = read_sites(SHIPPED / "airports.csv", PLAIN).agents
    assert Counter(agents) == dict.fromkeys(["north", "central", "south", "nevada"], 15)


@real
@pytest.mark.parametrize(
    ("name", "number", "time"),
    [("usgs_all_month.csv", 11413, 1582750731.057), ("usgs_week.geojson", 1707, 1517966773.84)],
)
def test_events(name, number, time):
    events = read_events(REAL / name, PLAIN)
    assert (len(events.positions), events.times[0]) == (number, time)
    with pytest.raises(InputError, match=r"'mag'.*negative"):
        read_events(REAL / name, ReadOptions({"weight": "mag"}))


@real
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
def test_sites(name, number, an_id):
    ids = read_sites(REAL / name, PLAIN).ids
    assert len(ids) == number
    assert an_id in ids


@real
def test_net3():
    benefits = read_benefits(REAL / "Net3_ec.impact", PLAIN)
    chosen = benefits.matrix.toarray()[:, [benefits.sites.index(s) for s in ("16", "21", "28", "38", "65")]]
    assert benefits.matrix.shape == (236, 91)
    assert benefits.undetected == pytest.approx(47126.33, abs=0.005)
    assert chosen.max(axis=1) @ benefits.probabilities == pytest.approx(38470.53, abs=0.005)


@real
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
def test_graphs(name, size):
    graph = pipage.read_network(REAL / "graphs" / name).to_undirected()
    assert (len(graph), graph.number_of_edges(), nx.diameter(graph)) == size


@real
def test_disconnected_graph():
    with pytest.raises(InputError, match="30, 7, 1, 1"):
        pipage.run(topology=REAL / "graphs" / "DeutscheTelekom.gml")
    assert "30, 7, 1, 1" in pipage.read_network(REAL / "graphs" / "DeutscheTelekom.gml").graph["warnings"][-1]
