"""Sweeps on this machine's cores."""

import math
import re
import signal

import networkx as nx
import psutil
import pytest
from in_process import Here, draw_svg_only

import pipage
from pipage.launcher.cli.display import describe_sweep
from pipage.launcher.sweeps import dispatch
from pipage.rundir.csv_files import read_table

FICKLE = """
import os
import numpy as np
import pipage

class Fickle(pipage.Learner):
    def act(self, block, views):
        if self.seat.seed == 1:
            raise ValueError("not today")
        if self.seat.seed == 2:
            os._exit(9)
        return pipage.Move(np.zeros((block.length, self.seat.sites), bool))
"""


@pytest.mark.slow
def test_stress_writes_a_row_for_each_trial_and_j_grows_with_diameter_and_loss(cli):
    axes = ("--topology", "ring,grid,random", "--agents", "8,16", "--loss", "0,0.5", "--trials", 2)
    cli(
        "stress",
        *axes,
        "--horizon",
        200,
        "--sources",
        10,
        "--algorithm",
        "bandit",
        "--method",
        "greedy",
        "--out",
        "o",
        "--no-report",
    )
    rows = pipage.load(cli.folder / "o").trials
    j = {(r["topology"], r["agents"], r["loss"], r["seed"]): r["consensus_error"] for r in rows}
    assert len(rows) == len(j) == len({row["digest"] for row in rows}) == 24
    for topology, agents, _, seed in j:
        assert j[topology, agents, 0, seed] < j[topology, agents, 0.5, seed]
        assert j["grid", agents, 0, seed] < j["ring", agents, 0, seed]
    alone = pipage.run(cli.folder / "o/trials/0024/scenario.toml")
    assert (alone.digest, alone.mean_reward) == (rows[-1]["digest"], rows[-1]["mean_reward"])


@pytest.mark.slow
def test_the_best_set_is_found_once_for_each_adversary(monkeypatch):
    calls, pack = [], dispatch.pack_call
    monkeypatch.setattr(dispatch, "pack_call", lambda *call: calls.append(call[0].__name__) or pack(*call))
    given = {"algorithm": ["random", "bandit"], "loss": [0, 0.5], "trials": 2, "horizon": 20}
    assert len(pipage.compare(sources=5, **given).trials) == 8 and calls.count("find_shared") == 2
    assert len(pipage.compare("trap", **given).trials) == 8 and calls.count("find_shared") == 3


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_sweep_resumes_without_repeating_a_trial(cli, blow):
    flags = ("--algorithm", "reward-only", "--trials", 8, "--horizon", 500, "--no-report", "--jobs", 1)
    process, table = cli.start("compare", "trap", *flags, "--out", "o"), cli.folder / "o/trials.csv"
    cli.until(lambda: table.exists() and read_table(table))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(blow)
    assert process.wait(30) == (130 if blow == signal.SIGINT else -blow)
    cli.until(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    before = pipage.load(cli.folder / "o")
    first = cli.folder / "o/trials/0001/summary.json"
    written = first.stat().st_mtime_ns
    with table.open("a") as file:
        file.write("8,reward-only,ring,2,0.0,0,none,500,7,complete,1")  # a row that a crash cut short
    cli("resume", "o")
    after = pipage.load(cli.folder / "o")
    assert (before.status, after.status, first.stat().st_mtime_ns) == ("interrupted", "complete", written)
    assert after.trials[: len(before.trials)] == before.trials
    assert [row["seed"] for row in after.trials if row["digest"]] == list(range(8))


@pytest.mark.slow
def test_a_trial_that_fails_or_kills_its_worker_does_not_sink_the_rest(cli):
    (cli.folder / "fickle.py").write_text(FICKLE)
    flags = ("--algorithm", "fickle:Fickle", "--trials", 5, "--horizon", 10, "--no-report")
    said = cli("compare", "trap", *flags, "--out", "o", status=1)
    rows = pipage.load(cli.folder / "o").trials
    assert [row["status"] for row in rows] == ["complete", "failed", "failed", "complete", "complete"]
    assert "not today" in rows[1]["error"] and "not today" in said.stdout
    assert "ended with status 9" in rows[2]["error"]
    assert rows[0]["algorithm"] == "fickle:Fickle"


def test_a_bad_combination_is_refused_before_any_trial(tmp_path):
    with pytest.raises(pipage.InputError, match="no graph gives 5 agents 3 neighbours"):
        pipage.stress(topology="regular:degree=3", agents=[4, 5], out=tmp_path / "o")
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize("scenario", ["cameras", "tracking"])
def test_a_scenario_with_its_own_network_keeps_it(scenario, monkeypatch, tmp_path):
    Here(monkeypatch)
    small = {"agents": 3, "horizon": 3, "trials": 1}
    rows = pipage.stress(scenario, **small).trials
    assert [row["topology"] for row in rows] == ["geometric", "ring", "complete"]
    assert {row["algorithm"] for row in rows} == {"local-greedy"}
    sweep = pipage.compare(scenario, out=tmp_path, report=False, **small)
    assert {(row["topology"], row["status"]) for row in sweep.trials} == {("geometric", "complete")}
    said = " ".join(" ".join(describe_sweep(sweep)).split())
    assert "local-greedy, osg and anaconda were told more" in said and sweep.answer in said
    assert ("gap closed" in said) == (scenario == "cameras")


def test_of_the_usual_algorithms_those_that_cannot_play_are_left_out(monkeypatch, capsys):
    Here(monkeypatch)
    given = {"topology": "geometric:range=0.01", "horizon": 3, "trials": 1, "sources": 5, "method": "none"}
    played = {row["algorithm"] for row in pipage.compare(**given).trials}
    assert played == {"reward-only", "sequential-greedy", "random"}
    assert "feasible is left out: a radio range" in capsys.readouterr().err
    with pytest.raises(pipage.InputError, match="a radio range"):
        pipage.compare(algorithm="random,feasible", **given)


def test_link_settings_take_lists_and_a_page_needs_no_best_set(monkeypatch, tmp_path):
    Here(monkeypatch)
    draw_svg_only(monkeypatch)
    lists = {"topology": [nx.path_graph(2), nx.cycle_graph(2)], "bandwidth": "inf,1e-6", "precision": [64, 8]}
    sweep = pipage.stress("trap", horizon=4, trials=1, method="none", out=tmp_path, **lists)
    assert [(row["topology"], row["bandwidth"], row["precision"]) for row in sweep.differences] == [
        (name, rate, bits) for name in ("graph", "graph (2)") for rate in (math.inf, 1e-6) for bits in (64, 8)
    ]
    page = re.sub(r'src="[^"]*"', "", (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "any bandwidth, 8 bits" in page and not re.search(r"None|\bnan\b|Regret|Gap closed", page)
