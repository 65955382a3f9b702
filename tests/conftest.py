"""Fixtures for all tests: the command line as a user runs it, and the optional real data."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
# A shell starts a background job with Ctrl-C ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The container test is the longest by far, so it starts first."""
    items.sort(key=lambda item: item.path.name != "test_docker.py")


def pytest_sessionfinish(session):
    """xdist interrupts a worker that is slow to exit on a busy machine, which would print a traceback."""
    if hasattr(session.config, "workerinput"):
        signal.signal(signal.SIGINT, signal.SIG_IGN)


class Cli:
    """Runs `pipage` in a scratch folder."""

    def __init__(self, folder):
        self.folder, self.python = folder, sys.executable
        self.started = []

    def start(self, *args, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder, "text": True}
        process = subprocess.Popen([self.python, "-P", "-m", "pipage", *map(str, args)], **pipes | options)
        self.started.append(process)
        return process

    def __call__(self, *args, status=0, **options):
        process = self.start(*args, **options)
        out, err = process.communicate(timeout=200)
        assert process.returncode == status, err
        assert "Traceback" not in err
        return subprocess.CompletedProcess(args, status, out, err)

    def summary(self, name):
        return json.loads((self.folder / name / "summary.json").read_text())

    @staticmethod
    def until(condition, seconds=60):
        """Wait for `condition` to give something true, and return that."""
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return found


@pytest.fixture
def mixed_team(root, tmp_path):
    """The settings of a team of a Python node, a built-in one and a program, with its files in `tmp_path`."""
    dsa, program = (
        shutil.copy(root / name, tmp_path) for name in ("examples/dsa.py", "tests/nodes/steady.sh")
    )
    nodes = {"algorithm": f"{dsa}:Dsa", "assign": ["2=dsa:p=0.3", f"3=exec:sh {program}"]}
    return nodes | {
        "scenario": "cameras",
        "agents": 3,
        "region": 16,
        "horizon": 20,
        "loss": 0.2,
        "method": "greedy",
    }


@pytest.fixture
def cli(tmp_path):
    runner = Cli(tmp_path)
    yield runner
    for process in runner.started:
        process.kill()
        process.wait()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def real_data():
    folder = ROOT.parent / "shared" / "data"
    if not os.path.isdir(folder):
        pytest.skip("the real input files are not beside the checkout")
    return folder


@pytest.fixture
def record_stderr(monkeypatch):
    """Call it in a test to collect what any thread prints from then on.

    capfd loses what a thread writes between its reading and its emptying.
    """

    def record():
        monkeypatch.setattr(sys, "stderr", said := io.StringIO())
        return said

    return record
