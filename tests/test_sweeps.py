"""Sweeps on this machine's cores and on a real Dask cluster."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from distributed import Client

import pipage
from pipage.launcher import sweeps
from pipage.launcher.trials import find_best
from pipage.protocol.tables import read_table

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


def test_the_best_set_is_found_once_for_each_adversary(monkeypatch):
    class Here(ThreadPoolExecutor):
        slots = 1

        def check(self):
            pass

    calls = []
    monkeypatch.setattr(sweeps, "open_pool", lambda settings, tasks: Here(1))
    monkeypatch.setattr(sweeps, "find_best", lambda trial: calls.append(trial.number) or find_best(trial))
    given = {"algorithm": ["random", "bandit"], "loss": [0, 0.5], "trials": 2, "horizon": 20}
    assert len(pipage.compare(sources=5, **given).trials) == 8 and len(calls) == 2
    assert len(pipage.compare("trap", **given).trials) == 8 and len(calls) == 3


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_without_repeating_a_trial(cli, blow):
    flags = ("--algorithm", "reward-only", "--trials", 8, "--horizon", 1500, "--no-report", "--jobs", 1)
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
        file.write("8,reward-only,ring,2,0.0,0,none,1500,7,complete,1")  # a row that a crash cut short
    cli("resume", "o")
    after = pipage.load(cli.folder / "o")
    assert (before.status, after.status, first.stat().st_mtime_ns) == ("interrupted", "complete", written)
    assert after.trials[: len(before.trials)] == before.trials
    assert [row["seed"] for row in after.trials if row["digest"]] == list(range(8))


def test_a_trial_that_fails_or_kills_its_worker_does_not_sink_the_rest(cli):
    (cli.folder / "fickle.py").write_text(FICKLE)
    flags = ("--algorithm", "fickle:Fickle", "--trials", 5, "--horizon", 10, "--no-report")
    said = cli("compare", "trap", *flags, "--out", "o", status=1)
    rows = pipage.load(cli.folder / "o").trials
    assert [row["status"] for row in rows] == ["complete", "failed", "failed", "complete", "complete"]
    assert "not today" in rows[1]["error"] and "not today" in said.stdout
    assert rows[0]["algorithm"] == "fickle:Fickle"


def test_a_bad_combination_is_refused_before_any_trial(tmp_path):
    with pytest.raises(pipage.InputError, match="no graph gives 5 agents 3 neighbours"):
        pipage.stress(topology="regular:degree=3", agents=[4, 5], out=tmp_path / "o")
    assert not (tmp_path / "o").exists()


def test_dask_gives_identical_rows_with_no_shared_files(cli, root, tmp_path_factory):
    cluster = tmp_path_factory.mktemp("cluster")
    # The workers can't open anything under the test's folder, as if they were on another machine.
    (cluster / "apart.py").write_text(
        "import sys\n"
        "def refuse(event, args):\n"
        f"    if event == 'open' and str(args[0]).startswith({str(cli.folder)!r}):\n"
        "        raise FileNotFoundError(args[0])\n"
        "sys.addaudithook(refuse)\n"
    )
    common = (
        "--host",
        "127.0.0.1",
        "--scheduler-file",
        "scheduler.json",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    )
    worker = ("dask_worker", "--nthreads", "1", "--no-nanny", "--preload", "apart.py")
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{role}", *rest, *common],
            cwd=cluster,
            stderr=subprocess.DEVNULL,
        )
        for role, *rest in (("dask_scheduler", "--port", "0"), worker, worker)
    ]
    try:
        for name, source in (
            ("e.csv", "scenarios/data/earthquakes.csv"),
            ("s.csv", "scenarios/data/airports.csv"),
            ("mine.py", "examples/epsilon_greedy.py"),
        ):
            (cli.folder / name).write_bytes((root / source).read_bytes())
        given = {"events": cli.folder / "e.csv", "sites": cli.folder / "s.csv", "radius": 100, "horizon": 200}
        given |= {
            "algorithm": ["feasible", f"{cli.folder / 'mine.py'}:EpsilonGreedy"],
            "topology": ["ring", "star"],
            "trials": 2,
        }
        local = pipage.stress(**given)
        announced = cluster / "scheduler.json"
        text = cli.until(
            lambda: (
                announced.exists() and announced.read_text().rstrip().endswith("}") and announced.read_text()
            )
        )
        address = json.loads(text)["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        remote = pipage.stress(**given, scheduler=address)
        assert (remote.status, len(remote.trials)) == ("complete", 8)
        assert remote.trials == local.trials
    finally:
        for process in processes:
            process.kill()
            process.wait()
