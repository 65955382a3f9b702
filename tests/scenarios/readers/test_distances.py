"""Every layout of a table of distances is the same problem, whose answer brute force confirms."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pipage
from pipage.protocol.errors import InputError
from pipage.scenarios.readers.cells.options import ReadOptions
from pipage.scenarios.readers.trips import read_trips

INF = np.inf
ZONES, SITES, WEIGHTS = ["z1", "z2", "z3", "z4"], ["Mill", "Long Beach", "X"], [30, 10, 20, 40]
LENGTHS = [[0, 7.5, INF], [4, 2, 9], [INF, 3, 1], [6, INF, 5]]
WIDE = pd.DataFrame(LENGTHS, ZONES, SITES).replace(INF, np.nan)
LONG = pd.DataFrame(
    [(z, s, WIDE.loc[z, s], w) for z, w in zip(ZONES, WEIGHTS, strict=True) for s in SITES], columns=[*"zsdw"]
)
ROWS = [[None if d == INF else d for d in row] for row in LENGTHS]


def long(order, header, **options):
    return LONG[[*order]].to_csv(header=header and header.split(","), **{"index": False} | options)


@pytest.fixture
def read(tmp_path):
    def trips(source, weight=None, demand=None, sites=None, **columns):
        if isinstance(source, str):
            (path := tmp_path / "d.txt").write_text(source, encoding="utf-8")
            source = path
        return read_trips(
            (source, ReadOptions(columns)), (demand, ReadOptions()), (sites, ReadOptions()), weight
        )

    return trips


def matrix(trips):
    found = np.full((len(trips.demand.weights), len(trips.sites.ids)), INF)
    found[trips.points, trips.columns] = trips.lengths
    return found.tolist()


@pytest.mark.parametrize(
    "text",
    [
        long("zsd", "from_id,to_id,travel_time"),
        long("dsz", "Minutes,to_id,from_id", na_rep="inf"),
        long("szd", "origin,zone,km", na_rep="NA"),
        long("szd", "Facility,Place,Cost", sep=";", decimal=",", na_rep="Inf"),
        long("zsd", "InputID,TargetID,Distance", index=True),
        long("dszw", "distance,name,DestinationName,demand"),
        long("wzds", "pop,b,Total_TravelTime,a").replace("pop", "Pop2020"),
        long("zsd", "Gemeinde,Wache,Weg", sep="\t"),
        long("zsd", "id,site,distance"),
        long("zsd", False),
        LONG.dropna()[[*"zsd"]].to_json(orient="records"),
        WIDE.to_csv(),
        WIDE.to_csv(na_rep="1.7976931348623157e308"),
        WIDE.to_csv(index_label="distance_km", na_rep="null"),
        WIDE.assign(lat=1.5, lon=2.5, population=WEIGHTS).reset_index(names="tract").to_csv(),
        WIDE.reset_index(names="Ort")[[*SITES, "Ort"]].to_csv(index=False, sep=";", decimal=","),
        WIDE.T.to_csv(index_label="Fire station"),
        WIDE.assign(population=WEIGHTS).T.to_csv(),
    ],
    ids=lambda text: text.splitlines()[0][:40],
)
def test_layouts(read, text):
    trips = read(text)
    assert (trips.demand.ids, trips.sites.ids, matrix(trips)) == (ZONES, SITES, LENGTHS)


@pytest.mark.parametrize(
    ("source", "more"),
    [
        (long("szdw", "from,to,time,w"), {}),
        (long("zsdw", "from,to,time,w"), {}),
        (WIDE.assign(w=WEIGHTS), {}),
        (WIDE.assign(w=WEIGHTS).T, {}),
        (WIDE.T, {"demand": {"no": [1, 2, 3, 4], "ref": ZONES, "w": WEIGHTS}}),
        (
            long("szd", "from,to,time"),
            {"demand": {"id": ZONES, "W": WEIGHTS}, "sites": {"id": SITES}},
        ),
    ],
)
def test_weights_and_other_files_tell_which_way_round(read, source, more):
    trips = read(source, "w", **more)
    assert (trips.sites.ids, trips.demand.weights.tolist(), matrix(trips)) == (SITES, WEIGHTS, LENGTHS)
    assert not any("Warning" in note for note in trips.notes)


def test_a_guess_at_the_way_round_is_said_and_can_be_overruled(read):
    for text, column in (long("szd", "from,to,time"), "from"), (WIDE.T.to_csv(), "1"):
        assert "nothing says which side is the sites" in " ".join(read(text).notes)
        assert matrix(read(text, site=column)) == LENGTHS


@pytest.mark.parametrize(
    "reply",
    [
        {"code": "Ok", "durations": ROWS, "destinations": [{"name": ""}] * 3},
        {"distances": ROWS},
        {"times": ROWS, "distances": [[1] * 3] * 4},
        {"sources_to_targets": [[{"time": d, "distance": 1} for d in row] for row in ROWS]},
        {"sources_to_targets": {"durations": ROWS}},
        {
            "origin_addresses": ZONES,
            "rows": [
                {"elements": [{} if d is None else {"duration": {"value": d}} for d in row]} for row in ROWS
            ],
        },
    ],
    ids=["OSRM", "distances only", "GraphHopper", "Valhalla", "Valhalla concise", "Google"],
)
def test_routers(read, reply):
    assert matrix(read(reply)) == LENGTHS
    named = read("// saved\n" + json.dumps(reply), sites={"fid": [3, 1, 2], "name": SITES})
    assert (named.sites.ids, matrix(named)) == (SITES, LENGTHS)


def test_nines_may_stand_for_no_route(read):
    assert "99999 was read as a distance" in " ".join(read("zone,A,B\na,1,99999\n").notes)


def test_ids_that_say_what_they_are(read):
    assert read(",a,b\nDepot 1,1,2\nDepot 2,3,4\n").sites.ids == ["Depot 1", "Depot 2"]
    assert read("from,to,km\na,zone_1,1\nb,zone_1,2\na,zone_2,3\n").sites.ids == ["a", "b"]


def test_a_matrix_whose_sites_sound_like_a_long_tables_columns(read):
    trips = read("zone,Depot,Store,Miles End\na,1,2,3\nb,1,2,4\nc,2,2,3\n")
    assert trips.sites.ids == ["Depot", "Store", "Miles End"]


def test_matrices_keep_their_zeros(read):
    rows, columns = np.nonzero(np.isfinite(LENGTHS))
    stored = sparse.csr_array((np.array(LENGTHS)[rows, columns], (rows, columns)))
    for source in (LENGTHS, ROWS, np.array(LENGTHS), stored, pd.DataFrame(LENGTHS)):
        trips = read(source, "w", demand={"w": WEIGHTS}, sites={"site": SITES})
        assert (matrix(trips), trips.demand.weights.tolist(), trips.sites.ids) == (LENGTHS, WEIGHTS, SITES)


def test_ids_are_joined_by_value_even_without_their_zeros(read):
    demand = {"name": ["c", "b", "a"], "GEOID20": ["0603", "0602", "0601"], "w": [3, 2, 1]}
    trips = read("tract,A,B\n601,1,2\n602,3,4\n999,5,6\n", "w", demand)
    assert (trips.demand.ids, matrix(trips)) == (demand["GEOID20"], [[INF, INF], [3, 4], [1, 2]])
    assert sum("999" in note or "0603" in note for note in trips.notes) == 2


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("zone,to,km\na,x,1\na,y,-1\n", {}, "site 'y' in demand point 'a' is negative"),
        ("from,to,km\na,x,1\nb,x,1\na,y,2\na,x,2\n", {}, "line 5.*duplicate"),
        ("zone,site,km,w\na,x,1,1\na,y,2,2\n", {"weight": "w"}, "differs from 1"),
        ("zone,A,B,w\na,1,2,\n", {"weight": "w"}, "no weight for demand point a"),
        ("zone,A,B\na,1,2\n", {"weight": "w", "demand": {"id": ["a"]}}, "no column 'w'.*Nor has demand"),
        ("zone,A,B\na,1,2\n", {"sites": {"site": ["C"]}}, "no site in common"),
        ("from_id,travel_time\n0,1\n0,2\n", {}, "no columns for the demand point and the site"),
        ("zone,A,B\na,,inf\n", {}, "has no distance"),
        ('{"durations": [[1, 2], [3]]}', {}, "rows of equal length"),
        ('{"durations": [[1, 2]]}', {"sites": {"site": ["C"]}}, "can't be matched by their order"),
        ('{"code": "TooBig", "message": "Too many coordinates"}', {}, "router's error.*Too many"),
    ],
)
def test_bad_tables(read, text, more, message):
    with pytest.raises(InputError, match=message):
        read(text, **more)


@pytest.mark.parametrize("seed", [0, 3, 6, 9, 10, 11])
def test_the_median_and_covering_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    lengths = np.where(rng.random((14, 6)) < seed / 20, INF, rng.integers(0, 30, (14, 6)))
    weights = rng.integers(1000, 1003, 14) / (1, 8)[seed % 2]  # so one unit of weight may decide
    nearest = {sites: lengths[:, sites].min(axis=1) for sites in combinations(range(6), 2)}

    def solved(**more):
        best = pipage.solve(distances=lengths, demand={"w": weights}, weight="w", budget=2, **more)
        return best, nearest[tuple(sorted(int(site) - 1 for site in best.sites))]

    def rank(d):
        return weights[d < INF].sum(), -(weights * d)[d < INF].sum()

    assert rank(solved()[1]) == max(map(rank, nearest.values()))
    covered = max(weights[d <= 10].sum() for d in nearest.values())
    assert solved(radius=10, falloff="step")[0].value == pytest.approx(covered / (lengths.min(1) <= 10).sum())


def test_a_sweep_plays_distances_with_owners(tmp_path):
    owned = {"a": ["Mill"], "b": ["X", "Long Beach"]}
    given = {"distances": WIDE, "sites": owned, "radius": 5, "falloff": "step", "report": False}
    pipage.compare(algorithm="local-greedy", horizon=40, trials=1, jobs=1, out=tmp_path, **given)
    assert pipage.run(engine="inline", horizon=40, **given).summary["best"]["sites"] == ["Mill", "X"]
    assert "local-greedy" in (tmp_path / "trials.csv").read_text()
    with pytest.raises(InputError, match="--falloff needs --radius"):
        pipage.solve(**given | {"radius": None})
