"""A small run over real processes that a test can stop half-way, disturb, and compare with a quiet one.

PYTEST_DONT_REWRITE: tests import this module before they name it as a plugin.
"""

import contextlib
import functools
import os
import random
import re
import socket
import tempfile
from pathlib import Path

import psutil
import pytest

import pipage
from pipage.protocol.words import flag

LEARNERS = Path(__file__).with_name("gated.py")
GATED = f"{LEARNERS}:Gated"
SMALL = {"agents": 2, "sources": 10, "horizon": 400}


@functools.cache
def undisturbed(scenario="harvesting", algorithm="feasible", **settings):
    """The digest, and the bytes of every table, of the same run in one process."""
    with tempfile.TemporaryDirectory() as out:
        pipage.run(scenario, algorithm=algorithm, engine="inline", report=False, out=out, **SMALL | settings)
        return results(Path(out))


def results(out):
    run = pipage.load(out)
    assert run.status == "complete"
    return run.digest, {file.name: file.read_bytes() for file in out.glob("*.csv")}


def flags(**settings):
    return [flag(name) + ("" if value is True else f"={value}") for name, value in settings.items()]


def free_port():
    """One below the ports that the kernel hands out, so that no other socket gets it by chance meanwhile."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 100):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("no port is free")


class Stage:
    """`scratch` is the processes' TMPDIR: it holds the gates and the sockets, and marks the processes."""

    def __init__(self, cli, scratch):
        self.cli, self.scratch, self.out = cli, scratch, cli.folder / "run"
        self.env = os.environ | {"TMPDIR": str(scratch)}

    def start(self, *args, **options):
        return self.cli.start(*args, env=self.env, **options)

    def play(self, *args, algorithm=GATED, command="run", options=None, **settings):
        given = flags(algorithm=algorithm, out=self.out, **SMALL | settings)
        return self.start(command, *args, "--no-report", *given, **options or {})

    def coordinate(self, port=0, **settings):
        """The process and its port."""
        process = self.play(command="coordinator", bind=f"127.0.0.1:{port}", **settings)
        return process, int(self.logged(r"coordinates at tcp://127.0.0.1:(\d+)")[1])

    def agent(self, port, **settings):
        return self.start("agent", f"--coordinator=127.0.0.1:{port}", *flags(learner=GATED, **settings))

    def reach(self, gate):
        self.cli.until((self.scratch / f"at-{gate}").exists)

    def open(self, *gates):
        for gate in gates or (1, 2):
            (self.scratch / f"open-{gate}").touch()

    def process_of(self, agent):
        return psutil.Process(int((self.scratch / f"pid-{agent}").read_text()))

    def log(self):
        file = self.out / "logs" / "coordinator.log"
        return file.read_text() if file.exists() else ""

    def logged(self, pattern):
        return self.cli.until(lambda: re.search(pattern, self.log()))

    def starts(self):
        """The block that each start or restart of the team began with."""
        return [int(block) for block in re.findall(r"playing from block (\d+)", self.log())]

    def ends(self, process, status=0):
        """Its standard error."""
        errors = process.communicate(timeout=90)[1]
        assert process.returncode == status, errors
        assert "Traceback" not in errors
        return errors

    def processes(self):
        found = psutil.process_iter(["environ"])
        return [p for p in found if (p.info["environ"] or {}).get("TMPDIR") == str(self.scratch)]

    def left_nothing(self):
        return not self.processes() and not list(self.scratch.glob("pipage-*"))


@pytest.fixture
def stage(cli):
    with tempfile.TemporaryDirectory() as scratch:  # pytest's own folders are too deep for ipc
        stage = Stage(cli, Path(scratch))
        yield stage
        for process in stage.processes():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
