"""`solve --out`: the files of an answer, against distances worked out here."""

import csv
import json

import numpy as np
import pytest
from in_process import draw_svg_only

import pipage
from pipage.launcher.cli import solution_text
from pipage.launcher.resuming import resume_any
from pipage.launcher.solving import start_solve
from pipage.report.page import write_report
from pipage.scenarios.scenario_files import resolve

RNG = np.random.default_rng(1)
HOMES, SPOTS, PEOPLE = RNG.random((40, 2)) * 10, RNG.random((9, 2)) * 10, RNG.integers(1, 9, 40)
APART = np.linalg.norm(HOMES[:, None] - SPOTS, axis=2)
IDS = ["=a", "<b>", *"cdefghi"]
EVENTS = {
    "events": {"x": HOMES[:, 0], "y": HOMES[:, 1], "people": PEOPLE},
    "sites": {"site": IDS, "x": SPOTS[:, 0], "y": SPOTS[:, 1]},
    "weight": "people",
    "radius": 3,
    "budget": 2,
}
TRIPS = [
    {"from_id": f"h{home}", "to_id": IDS[site], "distance": APART[home, site], "people": PEOPLE[home]}
    for home, site in np.ndindex(APART.shape)
]


def table(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("falloff", ["linear", "step"])
def test_each_point_goes_to_its_nearest_site_in_reach(tmp_path, falloff):
    best = pipage.solve(**EVENTS, falloff=falloff, keep="=a", out=tmp_path, report=False)
    assert (best.directory, pipage.load(tmp_path)) == (tmp_path, best)
    near = np.where(np.isin(IDS, best.sites) & (APART <= 3), APART, np.inf)
    least, rows = near.min(axis=1), table(tmp_path / "assignments.csv")
    assert 0 < np.isinf(least).sum() < 30
    assert [row["site"].lstrip("'") for row in rows] == [IDS[d.argmin()] * int(d.min() < 9) for d in near]
    assert [float(row["distance"] or "inf") for row in rows] == pytest.approx(least)
    in_play = (APART.min(axis=1) <= 3).sum()
    assert sum(float(row["benefit"]) for row in rows) / in_play == pytest.approx(best.value)

    layer = json.loads((tmp_path / "chosen.geojson").read_text())["features"]
    assert [row["site"] for row in table(tmp_path / "chosen.csv")][-1] == "'=a"
    assert [(one["properties"]["order"], one["properties"]["kept"]) for one in layer] == [
        (1, False),
        (2, False),
        (None, True),
    ]
    for feature in layer:
        site = IDS.index(feature["properties"]["site"])
        assert feature["geometry"]["coordinates"] == SPOTS[site].tolist()
        assert feature["properties"]["weight"] == PEOPLE[(near.argmin(axis=1) == site) & (least < 9)].sum()


def test_the_steps_add_up_and_go_beyond_the_budget(tmp_path):
    best = pipage.solve(**EVENTS, keep="c", out=tmp_path, report=False)
    steps = json.loads((tmp_path / "solution.json").read_text())["steps"]
    assert [step["status"] for step in steps[:4]] == ["kept", "chosen", "chosen", "beyond"]
    sites, in_play = ["c", *(step["site"] for step in steps[1:])], (APART.min(axis=1) < 3).sum()
    assert (sorted(sites[:3]), steps[2]["value"]) == (sorted(best.sites), pytest.approx(best.value))
    for count, step in enumerate(steps, 1):
        least = APART[:, np.isin(IDS, sites[:count])].min(axis=1)
        value = PEOPLE @ np.maximum(1 - least / 3, 0) / in_play
        assert sum(one["gain"] for one in steps[:count]) == pytest.approx(value)
        assert step["reached"] == pytest.approx(np.average(least < 3, weights=PEOPLE))
        assert step["mean_distance"] == pytest.approx(np.average(least, weights=PEOPLE * (least < 3)))


def test_a_p_median_is_told_in_distances():
    def solved(**more):
        return start_solve(resolve(None, {"distances": TRIPS, "weight": "people", "budget": 3} | more), {})

    exact, rough = solved(), solved(method="greedy", batch=7)
    mean = np.average(APART[:, np.isin(IDS, exact.solution.sites)].min(axis=1), weights=PEOPLE)
    printed = json.loads(solution_text.as_json(exact))
    assert (printed["mean_distance"], printed["reached"]) == (pytest.approx(mean), 1)
    assert f"mean distance of {mean:.7g} (proven optimal)" in solution_text.in_words(exact)[0]
    gap = (rough.solution.bound - rough.solution.value) * 6 / PEOPLE.sum()  # a pass is 6 rounds
    assert 0 < rough.least_distance == pytest.approx(rough.solution.mean_distance - gap)
    assert rough.least_distance < mean and "none is below" in solution_text.in_words(rough)[0]


def test_the_folder_is_drawn_replaced_and_guarded_as_a_runs_is(tmp_path, monkeypatch):
    draw_svg_only(monkeypatch)
    pipage.solve(**EVENTS, keep="<b>", out=tmp_path, report=False)
    page = write_report(tmp_path).read_text()
    assert "What each further site adds" in page and "&lt;b&gt;" in page and "<b>" not in page
    with pytest.raises(pipage.InputError, match="already holds results: choose another --out, or replace"):
        pipage.solve(**EVENTS, out=tmp_path)
    with pytest.raises(pipage.InputError, match="nothing to resume"):
        resume_any(tmp_path, {})
    (tmp_path / "mine.csv").write_text("mine")
    pipage.solve(objective=len, sites=["a", "b"], out=tmp_path, force=True, report=False)
    left = {file.name for file in tmp_path.glob("*.*")}
    assert left == {"mine.csv", "solution.json", "scenario.toml", "chosen.csv", "chosen.geojson"}
    assert "there is no map" in write_report(tmp_path).read_text()
    (tmp_path / "chosen.geojson").write_text("saved by a GIS")
    with pytest.raises(pipage.InputError, match="has been edited"):
        pipage.solve(**EVENTS, out=tmp_path, force=True)


def test_a_scenario_files_out_never_costs_a_run_its_folder(tmp_path, capsys):
    (file := tmp_path / "s.toml").write_text(
        'scenario = "trap"\nout = "o"\nreport = false\nengine = "inline"'
    )
    assert pipage.solve(file).directory is None
    pipage.run(file, horizon=3)
    file.write_text('scenario = "trap"\nout = "o"\nforce = true')
    assert pipage.solve(file).directory is None and "holds results already" in capsys.readouterr().err
    assert pipage.load(tmp_path / "o").status == "complete"
    file.write_text('scenario = "trap"\nout = "new"\nreport = false')
    assert pipage.solve(file).directory == tmp_path / "new"


def test_a_run_maps_the_demand_of_its_own_choice(tmp_path):
    run = pipage.run(**EVENTS, keep="c", horizon=20, engine="inline", out=tmp_path, report=False)
    least = APART[:, np.isin(IDS, run.recommendation["1"])].min(axis=1)
    assert [bool(row["site"]) for row in table(tmp_path / "map.csv")] == (least < 3).tolist()
