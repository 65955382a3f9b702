"""Files that could be misread are read rightly, or the message names the cause."""

import json

import numpy as np
import pytest

import pipage
from pipage.protocol.errors import InputError
from pipage.scenarios.readers.alignment import align
from pipage.scenarios.readers.benefits import read_benefits
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.places import read_events, read_sites

PLAIN = ReadOptions()
IDS, PLACES = ["Oak Hall", "Elm", "Ash"], [[-76.5, 39.25], [-76.625, 39.5], [-76.75, 39.125]]
ROWS = [(id_, x, y) for id_, (x, y) in zip(IDS, PLACES, strict=True)]


@pytest.fixture
def save(tmp_path):
    def write(content, name="in.csv"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return write


def lines(header, row, end=""):
    return header + "\n" + "".join(row.format(id=id_, x=x, y=y) + "\n" for id_, x, y in ROWS) + end


def warnings_in(read):
    return " ".join(note for note in read.notes if note.startswith("Warning"))


@pytest.mark.parametrize(
    ("header", "cells", "warned"),
    [
        ("Unnamed: 0,scenario,A,B", "{n},s{n},{a},{b}", ""),
        (",Unnamed: 0,A,B,leak", "{n},{n},{a},{b},s{n}", ""),
        ("id,scenario,A,B", "{n},s{n},{a},{b}", ""),
        ("A,B,index", "{a},{b},{n}", ""),
        ("GEOID,A,B", "360{n}0,{a},{b}", ""),
        ("ward,name,A,B", "7{n}0,s{n},{a},{b}", "'ward'"),
        ("fire,A,Longitude,B,Latitude", "s{n},{a},10.{n},{b},51.{n}", ""),
        ("fire,centroid_x,centroid_y,A,B", "s{n},500{n},600{n},{a},{b}", ""),
        ("scenario,X,Y,A,B", "s{n},500{n},600{n},{a},{b}", ""),
        ("scenario,A,B,POP_2020", "s{n},{a},{b},90{n}", "--weight 'POP_2020'"),
        ("households,scenario,A,B", "90{n},s{n},{a},{b}", "'households'"),
    ],
)
def test_what_describes_a_row_is_no_site(save, header, cells, warned):
    values = [[0.5, 0.25], [0.125, 1], [0.75, 0.5]]
    rows = [cells.format(n=n, a=a, b=b) for n, (a, b) in enumerate(values)]
    read = read_benefits(save("\n".join([header, *rows])), PLAIN)
    assert (read.sites, read.matrix.toarray().tolist()) == (["A", "B"], values)
    assert warned in warnings_in(read) if warned else not warnings_in(read)


@pytest.mark.parametrize(
    "names", ["X,Y,Z", "W,X,Y", "Town,Home,Mill", "North,East,West", "Long Beach,Demand Park,Target"]
)
def test_sites_with_suspect_names_stay(save, names):
    assert read_benefits(save(f"leak,{names}\na,1,2,3\nb,3,2,1\n"), PLAIN).sites == names.split(",")


def test_a_count_by_an_unknown_name_is_pointed_out_and_can_weigh(save):
    path = save("leak,A,B,Seelen\na,1,0,100\nb,0,0.5,400\n")
    assert "'Seelen'" in warnings_in(read_benefits(path, PLAIN))
    best = pipage.solve(table=path, weight="Seelen")
    assert (best.sites, best.value) == (["B"], 100)


@pytest.mark.parametrize(
    "text",
    [
        "distance_km,A,B,C,D\nv,1,2,3,4\n",
        "zone,A (min),B (minutes),C (minutes),D (minutes)\nv,1,2,3,4\n",
        "zone,dist_to_A,dist_to_B\nv,1,2\n",
        "from_id,to_id,travel_time\nv,A,1\nv,B,2\n",
        "site,client,miles\nA,v,1\nA,w,2\n",
        "origin,destination,cost\nv,A,1\nv,B,2\n",
        "scenario,A,B\nv,1,inf\n",
        ",A,B,C\nA,0,1,2\nB,1,0,3\nC,2,3,0\n",
    ],
)
def test_distances_given_as_a_table(save, text):
    try:
        said = warnings_in(read_benefits(save(text), PLAIN))
    except InputError as error:
        said = str(error)
    assert "--distances" in said


@pytest.mark.parametrize(
    "text", ["scenario;site;impact\ns;A;2,5\ns;B;Inf\nt;B;inf\n", "minutes,A,B\ns,2.5,∞\nt,,Infinity\n"]
)
def test_an_endless_impact_is_worth_nothing(tmp_path, text):
    (tmp_path / "t").write_text(text, encoding="utf-8")
    assert read_benefits(tmp_path / "t", PLAIN, 10).matrix.toarray().tolist() == [[7.5, 0], [0, 0]]


def test_x_and_y_that_look_like_degrees():
    def aligned(points, radius, **columns):
        events, sites = align(read_events(points, PLAIN), read_sites(points, ReadOptions(columns)), radius)
        return events.geographic, "degrees" in warnings_in(sites)

    assert aligned(PLACES, 5) == (True, True)
    assert aligned(PLACES, 0.05) == aligned([[-120.25, 35.5], [-70.5, 44.25]], 500) == (False, True)
    assert aligned(PLACES, 5, crs="none") == aligned([[0.25, 1.5], [9.75, 8.25]], 20) == (False, False)


def test_zero_zero(save):
    sites = read_sites(save(lines("name,lon,lat", "{id},{x},{y}", "Lost,0,0.0\n")), PLAIN)
    assert (sites.ids, "0,0" in warnings_in(sites)) == (IDS, True)
    assert len(read_events([[0, 0], [5e5, 4e6], [5.1e5, 4e6], [5e5, 4.1e6]], PLAIN).weights) == 3
    assert len(read_events([[0, 0], [5, 4], [6, 4], [5, 5]], PLAIN).weights) == 4
    worldwide = read_events({"lon": [0, -100, 20, 90], "lat": [0, 40, -9, 5]}, PLAIN)
    assert (len(worldwide.weights), "kept 1 row at 0,0" in warnings_in(worldwide)) == (4, True)


def station(id_, x, y):
    return {
        "name": [{"text": "n", "language": "en"}],
        "lon": x,
        "station_id": id_,
        "lat": y,
        "uris": {"web": "w"},
    }


SPELLINGS = {
    "unusual id": lines("lat,Kind,lon,Library", "{y},Branch,{x},{id}"),
    "a name among texts": lines("Street,FAC_NAME,lat,lon", "{id} Road,{id},{y},{x}"),
    "an id that is always 0": lines("Id,Name,lat,lon", "0,{id},{y},{x}"),
    "three lines": lines(
        "Name,Location 1", '{id},"5 Main St, Suite 2\nTown, ST\n({y}, {x})"', 'Lost,"6 Main St"\n'
    ),
    "three lines, first": lines("Where;Name", '"5 Main St\r\nTown, ST\r\n({y},{x})";{id}'),
    "point": lines("Georeference,name", "POINT ({x} {y}),{id}"),
    "pair": lines("name;Geo Point", "{id};{y}, {x}"),
    "ruled": lines(
        "Site name  Long name     Lat        Lon\n---------- ------------- ---------- ---",
        "{id:10} a b c         {y:<10} {x}",
        "\n(3 rows affected)\n",
    ),
    "one rule": lines("Name         Lat      Lon\n" + "-" * 25, "{id:9} {y:6} {x:8}"),
    "psql": lines(" name | lat | lon\n------+-----+----", " {id} | {y} | {x}", "(3 rows)\n"),
    "GBFS": {
        "ttl": 5,
        "data": {"regions": [{"id": n} for n in range(9)], "stations": [station(*r) for r in ROWS]},
    },
    "nested": {
        "result": [{"fields": {"name": i, "at": {"latitude": y, "longitude": x}}} for i, x, y in ROWS]
    },
    "nested point": [{"name": i, "spot": {"type": "Point", "coordinates": [x, y]}} for i, x, y in ROWS],
    "listed": {"hits": [{"name": i, "coordinates": [x, y]} for i, x, y in ROWS]},
    "ArcGIS": {
        "spatialReference": {"wkid": 4326},
        "features": [{"attributes": {"Name": i}, "geometry": {"x": x, "y": y}} for i, x, y in ROWS],
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_portals_and_feeds(save, spelling):
    sites = read_sites(save(SPELLINGS[spelling]), PLAIN)
    assert (sites.ids, sites.positions.tolist(), sites.geographic) == (IDS, PLACES, True)


@pytest.mark.parametrize("text", ["", "\ufeff\n# to do\n"])
def test_an_empty_scenario_file(tmp_path, text):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match="is empty"):
        pipage.solve(tmp_path / "a.toml")


def test_demand_is_another_name_for_events(save):
    save(lines("name,lon,lat", "{id},{x},{y}"))
    scenario = save('demand = "in.csv"\nsites = "in.csv"\nradius = 1\n', "a.toml")
    assert pipage.solve(scenario).value == pytest.approx(1 / 3)
    assert pipage.solve(scenario, events=np.array(PLACES[2:])).sites == ["Ash"]
    with pytest.raises(InputError, match="only one"):
        pipage.solve(scenario, events=PLACES, demand=PLACES)
