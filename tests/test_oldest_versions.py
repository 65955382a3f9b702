"""Every command, on the oldest version of each dependency that pyproject.toml allows."""

import re
import signal
import subprocess
import sys
import tomllib
import urllib.request

import pandas as pd
import pytest
from dask_cluster import Dask
from stage import free_port

from pipage.launcher.cli import commands

BRIEF = "--horizon 12 --no-report"
LINES = [
    "list",
    "run cameras --agents 6 --horizon 12 --agents-per-process 3",
    f"run tracking --agents 3 --engine inline {BRIEF}",
    f"run --algorithm pb-spr --sources 5 --topology random --engine inline {BRIEF} --out paper",
    "resume paper",
    f"run cameras --topology ring.dot --engine inline {BRIEF} --out dot",
    f"run cameras --topology ring.mtx --engine inline {BRIEF} --out mtx",
    "network ring.dot --out ring.png",
    "solve earthquakes --out map",
    "solve --table table.parquet --budget 2",
    "solve --distances times.xlsx --radius 3",
    "solve --events events.csv.gz --sites sites.gpkg --radius 200",
    f"compare trap --algorithm feasible,random --trials 2 --jobs 1 {BRIEF} --out compared",
    "report compared",
    f"stress trap --find loss --trials 2 --scheduler SCHEDULER {BRIEF}",
    f"design cameras --agents 4 --links 3 --trials 2 --jobs 1 {BRIEF}",
    "compose trap",
]
OTHERWISE_RUN = {"coordinator", "agent", "reproduce", "watch"}
USE_GIS_AND_LIVE = """
import numpy as np, pipage, pyogrio.raw, shapely
shapes = shapely.to_wkb(shapely.points([(5e5, 55e5), (6e5, 56e5)]))
pyogrio.raw.write("sites.gpkg", shapes, [np.array([1, 2])], ["id"], geometry_type="Point", crs="EPSG:32632")
with pipage.LiveAgent("a", ["x", "y"], bind="127.0.0.1:0", key="ab" * 32) as agent:
    agent.ask(), agent.tell(1), agent.save("agent.bin")
with pipage.LiveAgent("a", ["x"], bind="udp://127.0.0.1:0", key="ab" * 32, algorithm="dsa") as agent:
    with pipage.LiveAgent("b", ["y"], neighbours=[agent.address], key="ab" * 32, algorithm="dsa"):
        while not agent.delays:
            pass
"""


def test_no_command_is_left_out():
    assert {line.split()[0] for line in LINES} | OTHERWISE_RUN == set(commands.cli.commands)


@pytest.fixture
def oldest(root, cli):
    """The command line, in an environment of the oldest releases that have wheels for this Python."""
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    uv, venv = (sys.executable, "-m", "uv"), cli.folder / "venv"
    lowest = ("--resolution=lowest-direct", "--only-binary=:all:", "--system-certs")
    wanted = (*project["dependencies"], *extras["dask"], *extras["geo"])
    subprocess.run([*uv, "venv", "--python", sys.executable, venv], check=True, timeout=60)
    subprocess.run([*uv, "pip", "install", "--python", venv, *lowest, *wanted], check=True, timeout=300)
    (next(venv.glob("lib/*/site-packages")) / "pipage").symlink_to(root)
    cli.python = venv / "bin/python"
    return cli


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_every_command_runs(oldest):
    folder, table = oldest.folder, pd.DataFrame({"zone": ["a", "b"], "A": [1, 5], "B": [4, 2], "C": [3, 3]})
    table.to_parquet(folder / "table.parquet")
    table.to_excel(folder / "times.xlsx", index=False)
    pd.DataFrame({"lat": [49.7, 50.5], "lon": [9.0, 10.4]}).to_csv(folder / "events.csv.gz", index=False)
    (folder / "ring.dot").write_text("graph { a -- b -- c -- a }")
    (folder / "ring.mtx").write_text("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n2 3\n")
    subprocess.run([oldest.python, "-c", USE_GIS_AND_LIVE], cwd=folder, check=True, timeout=100)
    cluster = Dask(folder, oldest.until, python=oldest.python)
    try:
        cluster.workers(1)
        for line in LINES:
            oldest(*line.replace("SCHEDULER", cluster.address).split())
    finally:
        cluster.end()

    address = f"127.0.0.1:{free_port()}"
    team = [oldest.start("coordinator", "trap", "--bind", address, *BRIEF.split())]
    oldest.until((folder / "pipage.key").exists)
    team += [oldest.start("agent", "--coordinator", address) for _ in range(2)]
    assert [process.wait(100) for process in team] == [0, 0, 0]

    watch = oldest.start("watch", "dot", "--port", 0)
    url = re.search(r"http://\S+", watch.stdout.readline())[0]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"Complete: 12 rounds" in direct.open(f"{url}state", timeout=60).read()

    reproduction = oldest.start("reproduce", "--quick", "--jobs", 1, "--out", "claims")
    oldest.until(lambda: any(folder.glob("claims/studies/*/trials/*/setup.json")), 200)
    reproduction.send_signal(signal.SIGINT)  # the whole of it takes minutes
    assert reproduction.wait(60) == 130
