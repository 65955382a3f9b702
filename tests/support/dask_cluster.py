"""A real Dask scheduler and workers, each a process of its own.

PYTEST_DONT_REWRITE: tests import this module before they name it as a plugin.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys

import pytest


class Dask:
    """`inside` goes before a command, to run it in the network namespace that has the address `host`."""

    def __init__(self, folder, until, host="127.0.0.1", inside=(), python=sys.executable):
        self.folder, self.until, self.processes, self.python = folder, until, [], python
        self.scheduler = self.start("dask_scheduler", "--port", "0", host=host, inside=inside)
        file = folder / "scheduler.json"
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, role, *flags, host="127.0.0.1", inside=(), **env):
        common = ("--host", host, "--no-dashboard", "--dashboard-address", f"{host}:0")
        module = (self.python, "-m", f"distributed.cli.{role}")
        with (self.folder / "log").open("a") as log:
            process = subprocess.Popen(
                [*inside, *module, "--scheduler-file=scheduler.json", *common, *flags],
                cwd=self.folder,
                env=os.environ
                | {"TMPDIR": str(self.folder), "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0", **env},
                stderr=log,
                process_group=0,
            )
        self.processes.append(process)
        return process

    def workers(self, count, *flags, **env):
        started = [self.start("dask_worker", *flags, **env) for _ in range(count)]
        self.await_workers(count)
        return started

    def await_workers(self, count):
        self.until(lambda: (self.folder / "log").read_text().count("Registered to:") >= count)

    def end(self):
        for process in self.processes:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture
def dask(cli, tmp_path_factory):
    cluster = Dask(tmp_path_factory.mktemp("cluster"), cli.until)
    yield cluster
    cluster.end()
