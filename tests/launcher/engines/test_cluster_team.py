"""One team on a real Dask cluster: on loopback, and with every worker in a network namespace of its own."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from dask_cluster import Dask
from lossy_hosts import LossyHosts
from stage import GATED, LEARNERS, SMALL, flags, results, undisturbed

import pipage

pytest_plugins = ["stage", "dask_cluster"]
pytestmark = pytest.mark.slow
WORKER = ("--nthreads", "1", "--no-nanny")


@pytest.fixture
def hosts():
    network = LossyHosts(("head", "one", "two", "three"))
    try:
        if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
            pytest.skip("it needs root, iproute2 and nftables")
        try:
            network.make()
        except subprocess.CalledProcessError:
            pytest.skip("network namespaces can't be made here")
        network.heal()
        yield network
    finally:
        network.remove()


def agents_of(stage):
    return [process for process in stage.processes() if "pipage.agents" in process.cmdline()]


def test_agents_of_a_killed_worker_and_of_one_that_is_cut_off_are_replaced(stage, hosts, tmp_path_factory):
    settings = {"agents": 6, "loss": 0.2}
    with contextlib.ExitStack() as stack:
        dask = Dask(tmp_path_factory.mktemp("cluster"), stage.cli.until, "10.0.0.1", hosts.inside("head"))
        stack.callback(dask.end)
        workers = [
            dask.start(
                "dask_worker",
                *WORKER,
                host=f"10.0.0.{n}",
                inside=hosts.inside(name),
                TMPDIR=str(stage.scratch),
            )
            for n, name in enumerate(hosts.names[1:], 2)
        ]
        dask.await_workers(3)
        given = flags(
            algorithm=GATED, out=stage.out, scheduler=dask.address, link_timeout=3, **SMALL | settings
        )
        command = [
            sys.executable,
            "-P",
            "-m",
            "pipage",
            "run",
            "--no-report",
            "--agents-per-process=2",
            *given,
        ]
        run = subprocess.Popen([*hosts.inside("head"), *command], stderr=subprocess.PIPE, text=True)
        stack.callback(run.kill)

        stage.reach(1)
        homes = dict(re.findall(r"agent (\d) .*joined from tcp://10.0.0.(\d)", stage.log()))
        assert sorted(homes.values()) == ["2", "3", "4"]
        peers = set(
            re.findall(r"(\S+):\d+ *\n", hosts.run(hosts.names[int(homes["3"]) - 1], "ss -Htn").decode())
        )
        assert peers == {f"10.0.0.{n}" for n in "1234" if n != homes["3"]}  # neighbours talk directly
        workers[int(homes["3"]) - 2].kill()
        stage.logged(r"agent 3 .* on the Dask worker")
        stage.open(1)
        stage.reach(2)
        hosts.run(hosts.names[int(homes["5"]) - 1], "ip link set dev wire down")
        stage.logged(r"agent 5 .*died, froze or was cut off")
        stage.open(2)
        stage.ends(run)
        assert results(stage.out) == undisturbed(**settings)
        assert min(stage.starts()[1:]) > 1
        stage.cli.until(lambda: not agents_of(stage), 20)
        assert "the run is complete" in (stage.out / "logs" / "agent-1.log").read_text()


def test_a_run_on_a_cluster_fails_clearly_outlives_the_scheduler_and_leaves_nothing(stage, dask):
    with pytest.raises(pipage.RunError, match="has no worker"):
        pipage.run("trap", scheduler=dask.address, join_timeout=1)
    (dask.folder / "sitecustomize.py").write_text("import sys; sys.modules['pipage'] = None")
    dask.workers(1, *WORKER, PYTHONPATH=str(dask.folder))
    with pytest.raises(pipage.InputError, match="every Dask worker needs Pipage"):
        pipage.run("trap", scheduler=dask.address)
    (dask.folder / "sitecustomize.py").unlink()
    worker = dask.start("dask_worker", *WORKER, TMPDIR=str(stage.scratch))
    dask.await_workers(2)
    with pytest.raises(pipage.RunError, match=r"(?s)status -9.* on the Dask worker.*my last words"):
        pipage.run(algorithm=f"{LEARNERS}:Dying", scheduler=dask.address, restarts=0, **SMALL)
    stage.cli.until(lambda: not psutil.Process(worker.pid).children(), 10)
    stage.cli.until(lambda: not list(stage.scratch.glob("**/pipage-*")), 10)

    run = stage.play(scheduler=dask.address)
    stage.reach(1)
    dask.scheduler.send_signal(signal.SIGSTOP)
    stage.open()
    stage.ends(run)
    assert results(stage.out) == undisturbed() and stage.starts() == [1]
    stage.cli.until(lambda: not psutil.Process(worker.pid).children(), 10)


def test_a_scheduler_that_is_not_there_costs_no_directory(cli):
    errors = cli("run", "trap", "--scheduler", "tcp://127.0.0.1:1", "--join-timeout", 1, status=2).stderr
    assert "cannot reach a Dask scheduler" in errors and not list(cli.folder.iterdir())


def test_a_mixed_team_of_nodes_gives_the_inline_digest(dask, mixed_team):
    dask.workers(2, *WORKER)
    remote = pipage.run(**mixed_team, scheduler=dask.address)
    assert remote.digest == pipage.run(**mixed_team, engine="inline").digest
