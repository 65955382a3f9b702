"""Reports of runs and sweeps: what they say, on ordinary and on awkward results, and in a browser."""

import base64
import csv
import html
import json
import os
import re
import shutil
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from in_process import Here, draw_svg_only

from pipage.agents.registry import BUILT_IN
from pipage.launcher.runs import start_run
from pipage.launcher.sweeps.sweep import start_sweep
from pipage.protocol.errors import InputError
from pipage.report.colours import algorithm_look, looks_of
from pipage.report.comparisons import MOST_LINES
from pipage.report.page import write_report
from pipage.report.projections import unwrapped
from pipage.report.wording import number, shortened, size, width
from pipage.rundir.claiming import claim, is_claimed
from pipage.rundir.csv_files import read_table, write_table
from pipage.rundir.folders import SweepFolder
from pipage.rundir.results import load
from pipage.scenarios.scenario_files import resolve

pytestmark = pytest.mark.filterwarnings("error")
HOSTILE = ["<script>alert(1)</script>", "$x^$", "東京タワー観測所", '"><img src=//a.invalid/x>' + "long" * 80]
SMALL = {"engine": "inline", "horizon": 120, "report": False}


def play(path, scenario=None, progress=lambda *_: None, **given):
    return start_run(resolve(scenario, SMALL | {"out": path} | given), "", progress)


def sweep(kind, path, **given):
    settings = SMALL | {"sources": 20, "jobs": 1, "out": path} | given
    return start_sweep(kind, None, settings, f"pipage {kind} --as-typed")


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def drawn(path):
    return write_report(path).read_text(encoding="utf-8")


def answer(page):
    return html.unescape(re.search(r'class="answer">(.*?)</p>', page)[1])


def labels(path, figure):
    return [
        node.text for node in ElementTree.parse(path / "figures" / f"{figure}.svg").iterfind(".//{*}text")
    ]


@pytest.fixture
def svg_only(monkeypatch):
    draw_svg_only(monkeypatch)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Four agents with one site each, on both sides of the antimeridian."""
    folder = tmp_path_factory.mktemp("hostile")
    places = [(-17, 179), (-18, -179), (-19.5, 178.5), (-16, -178.5)]
    sites = [(name, name, *place) for name, place in zip(HOSTILE, places, strict=True)]
    path = play(
        folder / "run",
        sites=write_csv(folder / "sites.csv", [("site", "agent", "latitude", "longitude"), *sites]),
        events=write_csv(folder / "events.csv", [("latitude", "longitude"), *places]),
        radius=200,
        loss=0.5,
    )
    with pytest.MonkeyPatch.context() as patch:
        draw_svg_only(patch)
        write_report(path)
    return path


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        Here(patch)
        path = sweep("compare", tmp_path_factory.mktemp("compare"), algorithm="bandit,feasible", trials=3)
    write_report(path)
    return path


def test_a_run_opens_with_its_answer_and_leaves_matplotlib_as_it_was(tmp_path):
    run = load(play(tmp_path, sources=20, loss=0.3))
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40}):
        before = dict(matplotlib.rcParams.copy())
        page = drawn(tmp_path)
        assert dict(matplotlib.rcParams.copy()) == before
    for (site,) in run.recommendation.values():
        assert site in answer(page)
    assert f"earned {run.mean_reward:.4g} a round" in answer(page)
    assert f"<span>{run.dropped:,}</span>" in page
    assert f"pipage run {tmp_path / 'scenario.toml'}" in page
    assert "not a confidence interval" in page
    for figure in ("sites", "reward", "regret", "violations", "graph"):
        assert (tmp_path / "figures" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert base64.b64encode((tmp_path / "figures" / f"{figure}.svg").read_bytes()).decode() in page


def test_hostile_names_stay_text_and_the_map_spans_the_antimeridian(hostile):
    page = (hostile / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;alert(1)" in page
    assert "no gap to close" in answer(page)
    assert {"$x^$", HOSTILE[2], "180°"} <= set(labels(hostile, "sites"))
    assert unwrapped(np.array([179.0, -179.0, 170.0])).tolist() == [179, 181, 170]
    assert np.ptp(unwrapped(np.array([-1.0, 2.0]))) == 3


@pytest.mark.slow
def test_in_a_browser_no_name_runs_and_nothing_loads_or_scrolls_sideways(hostile, compared):
    installed = filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser")))
    if not (chromium := next((path for path in installed if not path.startswith("/snap/")), None)):
        pytest.skip("neither Chrome nor Chromium is installed, other than as a snap, which can't read /tmp")
    from playwright.sync_api import sync_playwright

    events = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda message: events.append(message.text))
        page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
        addresses = [(path / "report.html").as_uri() for path in (compared, hostile)]
        for address in addresses:
            page.goto(address)
            page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
            # Only a run has scripts: the animation, and its data.
            assert page.evaluate("document.scripts.length") == (0 if address == addresses[0] else 2)
            assert page.evaluate("document.images.length > 3")
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            for pixels in (320, 390, 900, 1280):
                page.set_viewport_size({"width": pixels, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= pixels
        assert HOSTILE[0] in page.inner_text(".answer")
    assert events == addresses


def test_one_agent_one_round_and_thousands_of_sites_with_no_positions(tmp_path, svg_only):
    rows = [("scenario", "site", "benefit"), *((n % 7, f"s{n}", n + 1) for n in range(3000))]
    run = load(play(tmp_path / "run", table=write_csv(tmp_path / "t.csv", rows), agents=1, horizon=1))
    assert answer(drawn(run.directory)).startswith("1 agent chose s")
    shown = labels(run.directory, "sites")
    assert run.best.sites[0] in shown and "share of rounds played" in shown and len(shown) < 40


def test_a_large_team_is_summed_up(tmp_path, svg_only):
    play(
        tmp_path,
        agents=256,
        topology="grid",
        algorithm="random",
        sources=5,
        horizon=3,
        method="greedy",
        sites_per_agent=1,
    )
    page = drawn(tmp_path)
    assert answer(page).startswith("256 agents chose 256 sites")
    assert "480 links, diameter 30" in page and len(page) < 1_000_000


@pytest.mark.parametrize("rounds", [0, 60])
def test_an_interrupted_run_says_so(tmp_path, svg_only, hostile, rounds):
    path = shutil.copytree(hostile, tmp_path / "run")
    summary = json.loads((path / "summary.json").read_text())
    summary |= {"status": "interrupted", "rounds": rounds, "regret": None, "gap_closed": None}
    summary["best"] |= {"value": None, "sites": [], "exact": False}
    if not rounds:
        summary |= {"mean_reward": None, "random_reward": None, "recommendation": {}}
    (path / "summary.json").write_text(json.dumps(summary))
    curve = read_table(path / "curve.csv")
    write_table(
        path / "curve.csv", curve[0], [(row | {"best_reward": None}).values() for row in curve[:rounds]]
    )
    page = drawn(path)
    assert f"stopped after {rounds} of 120 rounds" in page and "pipage resume" in page
    assert "None" not in re.sub(r'src="[^"]*"', "", page)


def test_a_run_that_is_still_playing_says_so_and_keeps_its_figures_to_itself(cli, hostile):
    path = shutil.copytree(hostile, cli.folder / "run", ignore=shutil.ignore_patterns("figures"))
    summary = json.loads((path / "summary.json").read_text())
    (path / "summary.json").write_text(json.dumps(summary | {"status": "interrupted", "rounds": 60}))
    with claim(path):
        cli("report", path)
    page = (path / "report.html").read_text(encoding="utf-8")
    assert "still playing" in page and "stopped" not in page and "pipage resume" not in page
    assert not (path / "figures").exists()
    (path / ".pipage-lock").touch()  # as a killed run leaves it
    assert not is_claimed(path)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_what_root_draws_belongs_to_the_folders_owner(tmp_path, svg_only, hostile):
    path = shutil.copytree(hostile, tmp_path / "run", ignore=shutil.ignore_patterns("figures", "report.html"))
    os.chown(path, 65534, 65533)
    made = [write_report(path), path / "figures", *(path / "figures").iterdir()]
    assert len(made) > 2 and {(file.stat().st_uid, file.stat().st_gid) for file in made} == {(65534, 65533)}


def test_no_two_lines_of_a_chart_look_alike():
    names = [f"local-greedy:hops={n}" for n in range(MOST_LINES)]
    for axis, values in (
        ("algorithm", [*names, *BUILT_IN]),
        ("topology", [*(f"{n}.csv" for n in range(19)), "ring", "grid", "complete"]),
        ("loss", range(28)),
    ):
        assert len({(look.colour, look.dashes) for look in looks_of(axis, values)}) == len(values)
    assert looks_of("algorithm", ["mine:Greedy", "osg"])[1] == algorithm_look("osg")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.json", None),
        ("summary.json", '{"format": 1}'),
        ("setup.json", '{"format": 1, "positions": 3}'),
        ("curve.csv", "round,reward\n1,much\n"),
        ("scenario.toml", None),
    ],
)
def test_a_damaged_directory_is_bad_input(tmp_path, hostile, name, content):
    path = shutil.copytree(hostile, tmp_path / "run")
    (path / name).write_text(content) if content else (path / name).unlink()
    with pytest.raises(InputError, match=re.escape(str(path))):
        write_report(path)


def test_a_missing_directory_is_not_made(tmp_path):
    with pytest.raises(InputError, match="holds no Pipage results"):
        write_report(tmp_path / "absent")
    assert not (tmp_path / "absent").exists()


def test_a_comparison_names_the_winner_and_its_margin(compared):
    rewards = np.array([row["mean_reward"] for row in load(compared).trials]).reshape(2, 3)
    page = (compared / "report.html").read_text(encoding="utf-8")
    assert answer(page).startswith("feasible earns the most")
    assert f"{(rewards[1] - rewards[0]).mean():.2g} more than bandit (95% interval" in answer(page)
    assert "pipage compare --as-typed" in page
    for figure in ("reward", "violations", "regret"):
        assert algorithm_look("bandit").colour.lower() in (compared / "figures" / f"{figure}.svg").read_text()
        assert (compared / "figures" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")


def test_a_stress_test_with_one_seed_and_a_failed_trial(tmp_path, svg_only, monkeypatch):
    Here(monkeypatch)
    sweep("stress", tmp_path, topology="path,complete", fault="none,burst", trials=1)
    rows = read_table(tmp_path / "trials.csv")
    rows[1] |= {"status": "failed", "error": "<b>broke</b>", "mean_reward": None}
    shutil.rmtree(SweepFolder(tmp_path).trial(2).path)
    write_table(tmp_path / "trials.csv", rows[0], [row.values() for row in rows])
    page = drawn(tmp_path)
    # The failed trial's twin on the complete graph must not count either.
    assert "undecided between the path graph and the complete graph: one seed gives no" in answer(page)
    assert f"the complete graph sends {size(rows[2]['bytes'], ' ')}" in answer(page).lower().replace(
        "kb", "kB"
    )
    assert "1 failed" in page and "&lt;b&gt;broke" in page and "One seed gives no" in page

    (tmp_path / "trials.csv").unlink()
    assert answer(drawn(tmp_path)) == "No trial is complete."


def test_names_and_numbers_fit():
    assert algorithm_look("mine:Greedy") == algorithm_look("mine:Greedy") != algorithm_look("mine:Lazy")
    assert all(width(shortened(name, 12)) <= 12 for name in HOSTILE)
    assert shortened("a\x00b\n") == "a b "
    assert [number(x) for x in (None, 12345.6, -0.012345678, 7)] == ["–", "12,346", "−0.01235", "7"]
