"""Files that are easy to misread so that a wrong answer is proven optimal. Each has the right one here."""

import json
import os
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

import pipage
from pipage.protocol.errors import InputError
from pipage.scenarios.readers.benefits import read_benefits
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.places import read_events, read_sites
from pipage.scenarios.readers.trips import read_trips

PLAIN = ReadOptions()
BODY = "z1,1,9,30\nz2,2,9,30\nz3,40,9,30\nz4,40,9,3\n"
LENGTHS = [[1, 9, 30], [2, 9, 30], [40, 9, 30], [40, 9, 3]]


@pytest.fixture
def save(tmp_path):
    def saved(text):
        (path := tmp_path / "in.txt").write_text(text, encoding="utf-8")
        return path

    return saved


@pytest.fixture
def read(save):
    """The sites, the matrix of demand by sites, and the warnings."""

    def trips(source, sites=None, weight=None, **columns):
        source = save(source) if isinstance(source, str) else source
        found = read_trips((source, ReadOptions(columns)), (None, PLAIN), (sites, PLAIN), weight)
        matrix = np.full((len(found.demand.weights), len(found.sites.ids)), np.inf)
        matrix[found.points, found.columns] = found.lengths
        return found.sites.ids, matrix.tolist(), " ".join(n for n in found.notes if n.startswith("Warning"))

    return trips


@pytest.mark.parametrize("corner", ["zone", "Census Tract", "from/to", "minutes", "Plot No"])
def test_a_header_of_numbers_is_known_by_its_corner(read, corner):
    sites, matrix, warnings = read(f"{corner},101,102,103\n" + BODY.replace("z1", "Old Town"), demand="1")
    assert (sites, matrix, warnings) == (["101", "102", "103"], LENGTHS, "")


def test_a_header_of_numbers_is_known_by_the_sites(read):
    listed = {"site": ["7", "5", "6"]}
    bare = "".join(line[3:] for line in BODY.splitlines(keepends=True))
    for text in (f"Gemeinde,7,5,6\n{BODY}", f"7,5,6\n{bare}"):
        sites, matrix, warnings = read(text, listed)
        assert (sites, matrix) == (listed["site"], LENGTHS)
        assert "line 1" in warnings


def test_a_header_of_numbers_in_memory_and_over_benefits(read, save):
    rows = [["zone", 101, 102, 103], *([f"z{n}", *row] for n, row in enumerate(LENGTHS))]
    assert read(rows)[:2] == (["101", "102", "103"], LENGTHS)
    benefits = read_benefits(save(f"Leak No,101,102,103\n{BODY}"), PLAIN)
    assert (benefits.sites, benefits.matrix.toarray().tolist()) == (["101", "102", "103"], LENGTHS)


@pytest.mark.parametrize(
    "text",
    [f"Gemeinde,7,5,6\n{BODY}", f"Hospital,4,9,30\n{BODY}", "0,1,2\n5,3,4\n9,2,7\n", ",7,8,9\n,5,3,4\n"],
)
def test_a_first_row_that_could_be_either_stays_values_with_a_warning(read, text):
    _, matrix, warnings = read(text)
    assert len(matrix) == len(text.splitlines()) and "line 1 was read as values" in warnings


def test_a_matrix_with_no_header_keeps_its_first_row(read):
    assert read("North Zone,1.5,2\nSouth Zone,4,3\n", demand="1")[1:] == ([[1.5, 2], [4, 3]], "")
    assert read("3,1,2\n2,3,1\n", {"site": ["1", "2", "3"]})[1:] == ([[3, 1, 2], [2, 3, 1]], "")


TIMES = pd.DataFrame([[12, 5, 8], [10, 40, 21], [3, 4, 9], [30, 8, 2]], [*"pqrs"], ["Ash", "Elm", "Oak"]) / 1


@pytest.mark.parametrize(
    "extra",
    [
        {"Min": "min"},
        {"min_dist": "min", "Max (km)": "max", "Average": "mean"},
        {"Nearest": "min", "StdDev": "std", "Grand Total": "sum", "Median time": "median"},
    ],
    ids=" ".join,
)
def test_summaries_are_left_out_in_both_directions(read, extra):
    table = TIMES.assign(**{name: TIMES.agg(how, axis=1).round(1) for name, how in extra.items()})
    for name, how in extra.items():
        table.loc[name] = table.loc[[*"pqrs"]].agg(how).round(1)
    for source in (table.to_csv(index_label="zone"), table.T.to_csv(index_label="site")):
        assert read(source) == ([*TIMES], TIMES.to_numpy().tolist(), "")


def test_weights_stay_with_their_points_when_a_summary_goes():
    table = TIMES.assign(w=[1, 2, 3, 4]).rename_axis("zone")
    table = pd.concat([table.min().to_frame("Min").T, table]).rename_axis("zone")
    for source in (table, table.T.rename_axis("site")):
        trips = read_trips((source, PLAIN), (None, PLAIN), (None, PLAIN), "w")
        assert (trips.demand.ids, trips.demand.weights.tolist()) == ([*"pqrs"], [1, 2, 3, 4])


def test_one_sign_of_a_summary_draws_a_warning_unless_the_site_is_listed(read):
    for name, values, stays in ("Max", [7, 7, 1, 6], True), ("Kleinste", TIMES.min(axis=1), False):
        text = TIMES.assign(**{name: values}).to_csv(index_label="zone")
        sites, _, warnings = read(text)
        assert sites == [*TIMES, *[name] * stays] and repr(name) in warnings
        assert read(text, {"site": [*TIMES, name]})[::2] == ([*TIMES, name], "")


@pytest.mark.parametrize(
    "source",
    [
        TIMES.assign(**{"Nearest site": TIMES.idxmin(axis=1), "Minutes": TIMES.min(axis=1)}),
        TIMES.assign(**{"Nearest Depot": TIMES.min(axis=1), "Average": TIMES.mean(axis=1)}),
        TIMES.assign(Assigned=TIMES.to_numpy().argmin(axis=1) + 1),
        pd.concat([TIMES[:2], TIMES[:2].sum().to_frame("North Total").T, TIMES[2:]]),
        TIMES.assign(Min=TIMES.min(axis=1)).stack().rename("km").rename_axis(["zone", "site"]),
    ],
    ids=["nearest and its distance", "nearest depot", "assigned", "subtotal", "long"],
)
def test_helpers_of_other_shapes_are_left_out(read, source):
    text = source.to_csv(index_label=None if source.ndim == 1 else "zone")
    assert read(text)[:2] == ([*TIMES], TIMES.to_numpy().tolist())


KM = np.array([[0, 5, 9, 20], [5, 0, 8, 30], [9, 8, 0, 25], [20, 30, 25, 0]])


def pairs(ids, wanted):
    rows = [f"{ids[a]},{ids[b]},{KM[a, b]}\n" for a in range(4) for b in range(4) if wanted(a, b)]
    return "from,to,km\n" + "".join(rows)


@pytest.mark.parametrize("ids", ["ABCD", "1234"])
@pytest.mark.parametrize("wanted", [int.__ne__, int.__lt__, int.__le__, int.__gt__])
def test_one_set_of_places_is_completed(save, capsys, ids, wanted):
    best = pipage.solve(distances=save(pairs(ids, wanted)), distance_columns="site=to", budget=2)
    assert (sorted(best.sites), best.mean_distance) == ([ids[1], ids[3]], 3.25)
    assert "warning" in capsys.readouterr().err


def test_a_matrix_with_a_blank_diagonal_or_triangle_is_completed(read):
    wide = pd.DataFrame(KM, [*"ABCD"], [*"ABCD"]).rename_axis("town")
    for source in (wide.replace(0, np.nan), wide.where(np.tri(4) > 0), wide * np.tri(4).T):
        assert read(source)[1] == KM.tolist()
    two_cases = wide.replace(0, np.nan).rename(index="Town {}".format, columns="TOWN {}".format)
    assert read(two_cases)[1] == KM.tolist()
    assert read(wide.where(np.tri(4) > 0).replace(30, np.nan))[1] == np.where(KM == 30, np.inf, KM).tolist()
    for stated in (wide.replace(0, np.inf), wide.where(np.tri(4) > 0, np.inf)):
        assert read(stated)[1] == stated.to_numpy().tolist()
    assert read(sparse.csr_array(KM))[1] == KM.tolist()
    assert read(wide)[1:] == (KM.tolist(), "")


@pytest.mark.parametrize(
    "rows", ["1,2,4 2,1,19 3,1,2 4,2,6", "1,2,4 1,3,9 2,3,2", "1,2,10 2,1,11 3,1,5 3,2,50"]
)
def test_numbers_that_are_equal_by_chance_are_different_places(read, rows):
    _, matrix, warnings = read("zone,site,km\n" + rows.replace(" ", "\n"))
    assert (np.isfinite(matrix).sum(), warnings) == (len(rows.split()), "")


def test_street_names_are_no_ids(read):
    streets = [{"name": name} for name in ("Mill Road", "Back Lane", "Harbour")]
    listed = {"site": ["Harbour", "Mill Road", "Back Lane"]}
    reply = {"code": "Ok", "durations": LENGTHS, "destinations": streets}
    assert read(json.dumps(reply), listed)[:2] == (listed["site"], LENGTHS)
    assert read(json.dumps(reply))[:2] == ([street["name"] for street in streets], LENGTHS)


@pytest.mark.parametrize("more", [{}, {"origin_addresses": [], "rows": []}])
def test_googles_error_is_quoted(read, more):
    with pytest.raises(InputError, match="REQUEST_DENIED No key"):
        read(json.dumps({"status": "REQUEST_DENIED", "error_message": "No key"} | more))


def test_only_the_stops_of_a_feed_are_places(tmp_path):
    kinds = {"station": 1, "platform": 0, "door": 2, "node": 3, "area": 4, "pole": ""}
    rows = "".join(f"c{n},52.{n},13.4,{name},{kind}\n" for n, (name, kind) in enumerate(kinds.items()))
    with zipfile.ZipFile(feed := tmp_path / "feed.zip", "w") as archive:
        archive.writestr("feed/shapes.txt", "shape_id,shape_pt_lat,shape_pt_lon\n1,2,3\n")
        archive.writestr("feed/stops.txt", "\ufeffstop_code,stop_lat,stop_lon,stop_id,location_type\n" + rows)
    sites = read_sites(feed, PLAIN)
    assert sites.ids == ["platform", "pole"] and "Skipped 4 rows" in sites.notes[0]
    assert read_events(feed, PLAIN).positions[:, 1].tolist() == [52.1, 52.5]
    assert read_sites(feed, PLAIN, known=["station", "pole"]).ids == ["station", "platform", "pole"]


def write_points(path, ids):
    raw, shapely = pytest.importorskip("pyogrio.raw"), pytest.importorskip("shapely")
    shapes = shapely.to_wkb(shapely.points([(10, 50 + n) for n in range(len(ids))]))
    column, nulls = np.array([id_ or 0 for id_ in ids]), np.array([id_ is None for id_ in ids])
    raw.write(str(path), shapes, [column], ["id"], [nulls], geometry_type="Point", crs="EPSG:4326")
    return path


def test_a_null_leaves_long_ids_whole(tmp_path):
    ids = [611111111111111103, None, 611111111111111104]
    arrow = pa.table({"id": ids, "x": [1, 2, 3], "y": [1, 2, 3]})
    frame = pd.DataFrame({"id": pd.array(ids, "Int64"), "x": 1, "y": 2})
    frame.to_parquet(parquet := tmp_path / "a.parquet")
    for source in (arrow, frame, parquet, write_points(tmp_path / "a.gpkg", ids)):
        assert read_events(source, PLAIN, with_ids=True).ids == [str(id_ or "") for id_ in ids]


def test_a_full_disk_is_not_a_damaged_file(tmp_path, monkeypatch):
    def full(path, data):
        raise OSError(28, os.strerror(28))

    path = write_points(tmp_path / "a.shp", [1, 2])
    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(InputError, match=r"temporary copy can't be written \(No space"):
        read_sites(path, PLAIN)
