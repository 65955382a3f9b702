"""Grids over parameters and settings, their columns and labels, and what their trials may share."""

import copy
import json
import re
import shutil
import subprocess

import pytest
from in_process import Here, draw_svg_only

import pipage
from pipage.agents.registry import NAMES
from pipage.launcher.resuming import resume_any
from pipage.launcher.sweeps import dispatch
from pipage.launcher.sweeps.combinations import plan_combinations
from pipage.launcher.sweeps.grid import spread_parameters
from pipage.launcher.sweeps.trials import find_shared, play_trial
from pipage.report.latex import escaped
from pipage.report.reward_charts import reward_charts
from pipage.report.selection import Findings
from pipage.rundir.folders import SweepFolder
from pipage.scenarios.scenario_files import resolve_sweep
from pipage.scenarios.worlds.scenario import Inputs

SMALL = {"horizon": 4, "trials": 1}
MINE = """
from typing import Literal
import numpy as np
import pipage

class Mine(pipage.Node):
    def on_start(self, *, site: int = 0, pace: Literal["Slow", "random"] = "Slow", note: str = ""):
        self.site = site

    def on_round(self):
        self.play = [self.sites[self.site]]

class Flat(pipage.World):
    agents = 2

    def __init__(self, agents, rng, *, height: float = 1.0, note: str = ""):
        super().__init__(agents, rng)
        self.sites, self.height = {str(n): ["a", "b"] for n in range(agents)}, height

    def benefits(self):
        return self.height * np.diag(np.arange(1.0, 1 + 2 * len(self.sites)))

class Wide(Flat):
    agents = 3
"""
GRID = """
scenario = "cameras"
algorithm = "dsa"
topology = "ring"
headings = [4, 8]

[vary]
algorithm.p = [0.5, 1]
budget = [2]

[label]
none = "calm"
"""
NASTY = r"=1+1 & $x_2$ <b>50% \input{a} #^~"


@pytest.fixture
def here(monkeypatch, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    return Here(monkeypatch)


def axes_of(scenario=None, **given):
    settings, axes = resolve_sweep(scenario, given, {"engine": "inline"}, NAMES)
    return settings, spread_parameters(settings, axes)


def cells(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.mark.parametrize(
    ("name", "given", "played"),
    [
        ("algorithm", "dsa:p=0.1,0.5,mgm", "dsa:p=0.1 dsa:p=0.5 mgm"),
        ("algorithm", ["dsa:p=0.1,0.5", "dsa:p=0.5"], "dsa:p=0.1 dsa:p=0.5"),
        (
            "algorithm",
            "dsa:p=0,1:steps=1,2",
            "dsa:p=0:steps=1 dsa:p=0:steps=2 dsa:p=1:steps=1 dsa:p=1:steps=2",
        ),
        ("algorithm", "mine.py:Mine:note=Up,Down,mgm", "mine.py:Mine:note=Up mine.py:Mine:note=Down mgm"),
        ("algorithm", ["mine.py:Mine:note=1,2"], "mine.py:Mine:note=1,2"),
        ("algorithm", "exec:cat:p=1,2,exec:cat", "exec:cat:p=1 exec:cat:p=2 exec:cat"),
        ("topology", "random:p=0.2,0.4,ring", "random:p=0.2 random:p=0.4 ring"),
        ("fault", "cut:a=x,y+burst:share=1,none", "cut:a=x+burst:share=1 cut:a=y+burst:share=1 none"),
        (
            "world",
            "mine.py:Flat:height=1,2,mine.py:Wide:note=a,b",
            "mine.py:Flat:height=1 mine.py:Flat:height=2 mine.py:Wide:note=a,b",
        ),
    ],
)
def test_a_comma_after_a_parameter_lists_its_values(here, tmp_path, name, given, played):
    values = axes_of(**{name: given})[1][name]
    assert [value.removeprefix(f"{tmp_path.resolve()}/") for value in values] == played.split()


def test_a_comma_keeps_the_meaning_that_it_had_and_a_doubtful_one_is_said(here, capsys):
    settings, axes = axes_of("cameras", budget="1,2", radius="5,7", vary="sites-per-agent=2,3")
    assert (settings.budget, axes) == ([1, 2], {"radius": [5, 7], "sites_per_agent": [2, 3]})
    assert not capsys.readouterr().err
    assert axes_of(algorithm="mine.py:Mine:pace=Slow,random")[1]["algorithm"][1] == "random"
    assert "random is taken for an algorithm" in capsys.readouterr().err
    assert not axes_of(world="mine.py:Flat:note=a,b")[1]
    assert "--vary world.note=a,b" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"algorithm": "dsa:p=0.1,mgmm"}, "unknown algorithm 'mgmm'"),
        ({"algorithm": "dsa:p=0.1,7"}, "p must be .* at most 1, not '7'"),
        ({"vary": "p=1,2"}, "no such setting.* algorithm.p"),
        ({"vary": "budgets=1,2"}, "Did you mean budget"),
        ({"vary": "budget"}, "a name and its values"),
        ({"vary": {"budget": []}}, "at least one value"),
        ({"vary": "budget=1,2", "budget": 1}, "both given"),
        ({"vary": "jobs=1,2"}, "same in all trials"),
        ({"seed": "1,2"}, "--trials seeds"),
        ({"vary": "algorithm.q=1,2"}, "no algorithm of this sweep .* p, steps"),
        ({"vary": "algorithm.p=1,2", "algorithm": "dsa:p=1"}, "has a value for it already"),
        ({"vary": "algorithm.p=1:steps=2"}, "can't be a parameter's value"),
        ({"vary": "world.radius=1,2"}, "built-in world are settings"),
        ({"vary": {"algorithm.p": range(400), "algorithm.steps": range(400)}}, "limit is 100,000"),
        ({"world": "cameras,crowd"}, "A built-in world is a scenario"),
        ({"label": "mgm=Theirs"}, "nothing in this sweep, which has .*dsa"),
        ({"label": "random=R", "algorithm": "random", "topology": "random"}, "algorithm:random=R or"),
        ({"label": {"dsa": "two\nlines"}}, "one line of text"),
    ],
)
def test_a_bad_grid_is_refused_before_any_trial(here, given, said):
    with pytest.raises(pipage.InputError, match=said):
        pipage.compare(**{"algorithm": "dsa"} | SMALL | given)
    assert not here.played


@pytest.mark.parametrize(
    "given", [{"algorithm": "dsa:p=0,1"}, {"world": "mine.py:Flat,mine.py:Wide"}, {"spread": "1,2"}]
)
def test_a_run_says_which_commands_take_lists(here, given):
    with pytest.raises(pipage.InputError, match="only compare and stress take a list"):
        pipage.run(**given)


def test_each_varied_thing_has_a_column_and_a_plot_of_what_it_earned(here, tmp_path):
    given = {"world": "mine.py:Flat:height=1,10", "algorithm": "mine.py:Mine:site=0,1,random"}
    sweep = pipage.compare(out="o", report=False, round_time=[50, 100], **given, **SMALL)
    # The four sites are worth 1 to 4 times the height, and the two agents have two each.
    earned = cells(sweep.trials[:8], "algorithm.site", "world.height", "round_time", "mean_reward")
    assert earned == [(s, h, t, h * (4 + 2 * s)) for s in (0, 1) for h in (1, 10) for t in (50, 100)]
    assert cells(sweep.differences[2:9:6], "algorithm.site", "world.height") == [(0, 10), (None, 1)]
    charts = reward_charts(Findings.of(SweepFolder(tmp_path / "o")).trials, "algorithm")
    lines = {
        chart.name: [one.get_xydata().tolist() for one in chart.figure.axes[0].lines] for chart in charts
    }
    assert list(lines) == ["reward-by-algorithm.site", "reward-by-world.height", "reward-by-round_time"]
    random = sum(row["mean_reward"] for row in sweep.trials[8:]) / 4
    assert lines["reward-by-algorithm.site"] == [[[0, 22], [1, 33]], [[0, random], [1, random]]]
    assert lines["reward-by-world.height"][:2] == [[[1, 4], [10, 40]], [[1, 6], [10, 60]]]


def test_classes_from_python_take_grids_too(here):
    exec(MINE, own := {"__name__": "__main__"})
    vary = {"algorithm.site": [0, 1], "world.height": [1, 10]}
    label = {own["Mine"]: "Ours"}
    rows = pipage.compare(algorithm=own["Mine"], world=own["Flat"], vary=vary, label=label, **SMALL).trials
    assert cells(rows[1:3], "algorithm", "world", "mean_reward") == [
        ("Ours (site=0)", "Flat:height=10", 40),
        ("Ours (site=1)", "Flat:height=1", 6),
    ]


@pytest.mark.parametrize(
    ("scenario", "given"),
    [
        (None, {"world": "mine.py:Flat:height=1,2"}),
        ("earthquakes", {"radius": [100, 300]}),
        ("earthquakes", {"falloff": "linear,step"}),
        ("cameras", {"layout_seed": [1, 2], "agents": 2}),
        ("harvesting", {"spread": [1, 3], "sources": 5}),
    ],
)
def test_worlds_that_differ_share_no_best_set_or_random_reward(here, scenario, given):
    def play(axes):
        """As in a sweep: the first trial of a key finds what the others of that key are given."""
        known, found = {}, []
        for trial in plan_combinations(settings, axes, Inputs()):
            shared = known.setdefault(trial.world_key, find_shared(copy.deepcopy(trial)))
            summary = json.loads(play_trial(trial, shared)["summary.json"])
            found.append((summary["best"], summary["random_reward"]))
        return found

    settings, axes = axes_of(scenario, algorithm="random", horizon=20, method="greedy", **given)
    ((name, values),) = ((name, values) for name, values in axes.items() if len(values) > 1)
    (first,), (second,) = (play(axes | {name: [value]}) for value in values)
    assert play(axes) == [first, second] and first[1] != second[1]
    trials = plan_combinations(settings, axes | {"algorithm": ["random", "dsa"]}, Inputs())
    assert len({trial.world_key for trial in trials}) == 2


def test_a_grid_from_a_file_resumes_with_its_searches_and_labels(here, tmp_path):
    (tmp_path / "grid.toml").write_text(GRID)
    given = {"find": "agent", "report": False, "agents": 2, "method": "none"} | SMALL
    whole = pipage.stress("grid.toml", **given)
    assert {row["fault"] for row in whole.weakest} == {"calm"}
    assert len(set(cells(whole.weakest, "headings", "algorithm.p", "a"))) == 8
    by_headings = [{row["difference"] for row in whole.weakest if row["headings"] == n} for n in (4, 8)]
    assert by_headings[0] != by_headings[1]

    def stop(trial):
        if trial.number in stops:
            stops.remove(trial.number)
            raise KeyboardInterrupt

    order, here.played, here.mishap, stops = here.played, [], stop, {3, 9}
    with pytest.raises(KeyboardInterrupt):
        pipage.stress("grid.toml", out="o", **given)
    with pytest.raises(KeyboardInterrupt):
        resume_any(tmp_path / "o", {}, lambda *_: None)
    resume_any(tmp_path / "o", {}, lambda *_: None)
    resumed = pipage.load("o")
    assert (resumed.trials, resumed.weakest, here.played) == (whole.trials, whole.weakest, order)


def test_a_sweep_from_before_parameters_had_columns_is_not_played_again(here, tmp_path):
    given = {"algorithm": "dsa:p=0.5,dsa:p=1", "topology": "ring", "find": "agent", "report": False}
    before = pipage.stress("trap", out="o", **given, **SMALL)
    record = (folder := SweepFolder(tmp_path / "o")).record()
    del record["varied"]
    folder.write_record(record)
    SweepFolder(tmp_path / "o").write_rows(before.trials[:-1])
    here.played.clear()
    resume_any(tmp_path / "o", {}, lambda *_: None)
    assert here.played == [len(before.trials)] and pipage.load("o").answer == before.answer
    assert "algorithm.p" not in folder.trials_file.read_text()


def test_a_label_stays_text_in_every_file(here, monkeypatch, tmp_path):
    draw_svg_only(monkeypatch)
    label = [f"dsa:p=1={NASTY}", "dsa=DSA", "algorithm.p=$chance_p$"]
    sweep = pipage.compare("trap", algorithm="dsa:p=0.5,1", label=label, out="o", horizon=4, trials=3)
    assert [row["algorithm"] for row in sweep.differences] == ["DSA (p=0.5)", NASTY]
    assert f",'{NASTY}," in (tmp_path / "o/trials.csv").read_text()
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;50%" in page and "<b>50%" not in page
    assert ">$chance_p$<" in (tmp_path / "o/figures/reward-by-algorithm.p.svg").read_text(encoding="utf-8")
    first, *lines = (tmp_path / "o/table.tex").read_text(encoding="utf-8").splitlines()
    head, plain, nasty = (line.split(" & ") for line in lines if line.endswith(r"\\"))
    assert first.startswith("% Written by Pipage") and head[:3] == [
        "algorithm",
        r"$\$$chance\_p$\$$",
        "reward",
    ]
    assert plain[:2] == ["DSA", "0.5"] and nasty[:2] == [
        r"=1+1 \& $\$$x\_2$\$$ \textless{}b\textgreater{}50\% \textbackslash{}input\{a\} "
        r"\#\textasciicircum{}\textasciitilde{}",
        "1",
    ]
    mean = sum(row["mean_reward"] for row in sweep.trials[:3]) / 3
    assert float(plain[2][1:].split()[0]) == pytest.approx(mean, abs=0.05)
    assert escaped("[a--b]* δ\n") == r"{[}a-{}-b{]}{*} $\delta$ "


def test_a_table_of_the_users_own_is_not_replaced(here, tmp_path, capsys):
    (tmp_path / "o").mkdir()
    (tmp_path / "o/table.tex").write_text("mine")
    pipage.compare("trap", algorithm="random", out="o", report=False, **SMALL)
    assert (tmp_path / "o/table.tex").read_text() == "mine" and "not from Pipage" in capsys.readouterr().err


@pytest.mark.slow
def test_workers_find_what_is_shared_once_for_each_world(monkeypatch, tmp_path):
    calls, pack = [], dispatch.pack_call
    monkeypatch.setattr(dispatch, "pack_call", lambda *call: calls.append(call[0].__name__) or pack(*call))
    given = {"algorithm": "dsa:p=0.5,1", "radius": [100, 300], "horizon": 20, "trials": 2, "method": "greedy"}
    rows = pipage.compare("earthquakes", out=tmp_path, report=False, **given).trials
    assert calls.count("find_shared") == 2
    for row in rows[1::2]:
        alone = pipage.run(tmp_path / f"trials/{row['trial']:04}/scenario.toml")
        assert cells([row], "best_value", "random_reward", "digest") == [
            (alone.best.value, alone.random_reward, alone.digest)
        ]


@pytest.mark.slow
def test_the_command_writes_figures_and_a_table_that_a_publisher_takes(cli):
    flags = ("--algorithm", "dsa:p=0.5,1", "--vary", "budget=1,2", "--label", f"dsa=[{NASTY}] δ")
    said = cli("compare", "cameras", *flags, "--agents", 3, "--horizon", 5, "--trials", 3, "--out", "o")
    assert re.search(r"algorithm +budget +mean reward", said.stdout)
    figures = {file.stem: file.read_bytes() for file in (cli.folder / "o/figures").glob("*.pdf")}
    assert {"reward-by-algorithm.p", "reward-by-budget"} <= figures.keys()
    assert all(b"/FontFile2" in pdf and b"/Type3" not in pdf for pdf in figures.values())
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    paper = r"\documentclass{article}\begin{document}\input{o/table.tex}\end{document}"
    (cli.folder / "paper.tex").write_text(paper)
    subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper"], cwd=cli.folder, check=True
    )
