"""Sweeps on a real Dask scheduler and workers, on loopback."""

import os
import signal

import psutil
import pytest

import pipage
from pipage.launcher.sweeps import dispatch, player

pytest_plugins = ["dask_cluster"]
pytestmark = pytest.mark.slow
KILLER = """
import os, signal, time
import numpy as np
import pipage

class Killer(pipage.Learner):
    def act(self, block, views):
        if self.seat.seed == 1:
            os.kill({victim}, signal.SIGKILL)
        time.sleep({seconds})
        return pipage.Move(np.zeros((block.length, self.seat.sites), bool))
"""
SMALL = {"algorithm": "random", "horizon": 10, "trials": 1}


def killer(cli, victim, seconds=0.01):
    (cli.folder / "killer.py").write_text(KILLER.format(victim=victim, seconds=seconds))
    return f"{cli.folder / 'killer.py'}:Killer"


def on_waiting(monkeypatch, callback):
    monkeypatch.setattr(
        player, "outcomes", lambda pool, trials, *_: dispatch.outcomes(pool, trials, callback)
    )


def test_dask_gives_identical_rows_with_no_shared_files(cli, root, dask, mixed_team):
    # The workers can't open anything under the test's folder, as if they were on another machine.
    (dask.folder / "sitecustomize.py").write_text(
        "import sys\n"
        "def refuse(event, args):\n"
        f"    if event == 'open' and str(args[0]).startswith({str(cli.folder)!r}):\n"
        "        raise FileNotFoundError(args[0])\n"
        "sys.addaudithook(refuse)\n"
    )
    path = os.pathsep.join(filter(None, [str(dask.folder), os.environ.get("PYTHONPATH")]))
    dask.workers(2, "--nthreads", "1", "--no-nanny", PYTHONPATH=path)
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
    remote = pipage.stress(**given, scheduler=dask.address)
    assert (remote.status, len(remote.trials)) == ("complete", 8)
    assert remote.trials == pipage.stress(**given).trials
    search = {"agents": 3, "horizon": 10, "trials": 2, "topology": "path", "find": "link"}
    remote = pipage.stress("cameras", **search, scheduler=dask.address)
    assert len(remote.weakest) == 2 and remote == pipage.stress("cameras", **search, jobs=1)
    for name in ("dsa.py", "patrol.py"):
        (cli.folder / name).write_bytes((root / "examples" / name).read_bytes())
    grid = {
        "algorithm": f"{cli.folder}/dsa.py:Dsa:p=0.5,1",
        "world": f"{cli.folder}/patrol.py:Patrol:growth=0.1,1",
    }
    remote = pipage.compare(**grid, horizon=10, trials=1, scheduler=dask.address)
    assert len({row["mean_reward"] for row in remote.trials}) == 4
    assert remote == pipage.compare(**grid, horizon=10, trials=1, jobs=1)
    (row,) = pipage.compare(**mixed_team, trials=1, scheduler=dask.address).trials
    assert row["digest"] == pipage.run(**mixed_team, engine="inline").digest


@pytest.mark.parametrize(
    ("victim", "nanny", "error"),
    [("os.getpid()", "--no-nanny", "signal 9"), ("os.getppid()", "--nanny", "KilledWorker")],
)
def test_only_the_trial_that_kills_a_worker_fails(cli, dask, victim, nanny, error):
    dask.workers(1, "--nthreads", "2", nanny)
    given = {"algorithm": killer(cli, victim), "trials": 4, "jobs": 4, "horizon": 10}
    rows = pipage.compare("trap", **given, scheduler=dask.address).trials
    assert [row["status"] for row in rows] == ["complete", "failed", "complete", "complete"]
    assert error in rows[1]["error"]


def test_ctrl_c_ends_the_trials_on_the_cluster(cli, dask):
    (worker,) = dask.workers(1, "--nthreads", "1", "--no-nanny")
    flags = ("--algorithm", killer(cli, None, 600), "--seed", 2, "--trials", 3, "--jobs", 3, "--horizon", 10)
    sweep = cli.start("compare", "trap", *flags, "--scheduler", dask.address)
    cli.until(lambda: list(dask.folder.glob("pipage-*/*/run")), 150)
    sweep.send_signal(signal.SIGINT)
    assert sweep.wait(30) == 130
    cli.until(lambda: not psutil.Process(worker.pid).children() and not list(dask.folder.glob("pipage-*")), 5)


def test_a_sweep_says_that_it_waits_for_a_worker_and_gives_up(dask, monkeypatch):
    said = []
    on_waiting(monkeypatch, said.append)
    with pytest.raises(pipage.RunError, match="has had no worker for 3 s"):
        pipage.compare("trap", **SMALL, scheduler=dask.address, join_timeout=3)
    assert said[-1] == f"Waiting for a worker to join the Dask cluster at {dask.address}"


@pytest.mark.parametrize("blow", [signal.SIGSTOP, signal.SIGKILL])
def test_a_frozen_or_dead_scheduler_ends_the_sweep_and_fails_no_trial(dask, monkeypatch, tmp_path, blow):
    on_waiting(monkeypatch, lambda what: dask.scheduler.send_signal(blow))
    with pytest.raises(pipage.RunError, match="lost the Dask scheduler"):
        pipage.compare("trap", **SMALL, scheduler=dask.address, join_timeout=4, out=tmp_path / "o")
    assert not pipage.load(tmp_path / "o").trials


def test_a_hunt_finds_on_dask_what_it_finds_here(root, dask):
    dask.workers(2, "--nthreads=1")
    file = root / "tests" / "support" / "planted.py"
    hunt = {"world": f"{file}:Door", "algorithm": f"{file}:TwoLosses", "find": "counterexample", "runs": 500}
    here, there = (pipage.stress(**hunt, scheduler=address) for address in (None, dask.address))
    assert len(here.counterexample) == 2 and here.counterexample == there.counterexample
