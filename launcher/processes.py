"""The processes engine: this process coordinates, and starts and watches one process per agent."""

import contextlib
import json
import os
import re
import secrets
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import zmq

from ..coordinator.directory import socket_folder
from ..coordinator.door import listening
from ..coordinator.hub import Hub
from ..protocol.briefing import Briefing
from ..protocol.keys import key_from, new_secret
from ..scenarios.settings import Settings

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_LONGEST_IPC_FOLDER = 80
"""An ipc path holds about 100 characters."""


@contextlib.contextmanager
def local_team(
    briefings: list[Briefing], settings: Settings, directory: Path, log: Callable[[str], None]
) -> Iterator[Hub]:
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(socket_folder(directory))
        if (
            settings.transport == "tcp"
            or not zmq.has("ipc")
            or len(os.fsencode(folder)) > _LONGEST_IPC_FOLDER
        ):
            folder = ""
        secret = "" if folder else new_secret()
        endpoint = f"ipc://{folder}/coordinator" if folder else "tcp://127.0.0.1"
        children = _Children(briefings, settings, directory / "logs", folder, secret)
        stack.callback(children.end)
        door = stack.enter_context(
            listening(endpoint, key_from(secret) if secret else None, settings.link_timeout)
        )
        children.coordinator = door.endpoint
        hub = Hub(door, briefings, settings.restarts, settings.join_timeout, log, children)
        for seat in range(len(briefings)):
            children.spawn(seat)
        yield hub
        children.grace = 5.0


class _Children:
    def __init__(
        self, briefings: list[Briefing], settings: Settings, logs: Path, folder: str, secret: str
    ) -> None:
        self.names = [briefing.team.names[briefing.seat] for briefing in briefings]
        self.logs = [logs / f"agent-{_file_name(seat, name)}.log" for seat, name in enumerate(self.names)]
        self.settings, self.folder, self.secret = settings, folder, secret
        self.coordinator = ""
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        self.identities: dict[int, bytes] = {}
        self.grace = 0.0
        """How long the agents get to exit by themselves."""

    def spawn(self, seat: int) -> None:
        identity = secrets.token_hex(6)
        options = {
            "coordinator": self.coordinator,
            "secret": self.secret,
            "name": self.names[seat],
            "identity": identity,
            "bind": f"ipc://{self.folder}/{identity}" if self.folder else "tcp://127.0.0.1",
            "learner": self.settings.algorithm,
            # The pipe tells an agent when this process is gone, so it can sit out a Ctrl-Z of any length.
            "link_timeout": 0,
            "join_timeout": float("inf"),
            "path": [os.path.abspath(entry) for entry in sys.path],
        }
        # -P keeps the user's own modules from shadowing any that the agent imports. Its own process group
        # keeps Ctrl-C from the agent: the coordinator ends the run.
        with self.logs[seat].open("ab") as log:
            self.processes[seat] = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pipage.agents", self.names[seat]],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                env=ONE_THREAD | dict(os.environ),
                process_group=0,
            )
        self.identities[seat] = identity.encode()
        assert process.stdin
        with contextlib.suppress(BrokenPipeError):  # the roll call will find it dead
            process.stdin.write(json.dumps(options).encode() + b"\n")

    def expects(self, identity: bytes) -> bool:
        return identity in self.identities.values()

    def exited(self) -> list[int]:
        return [seat for seat, process in self.processes.items() if process.poll() is not None]

    def autopsy(self, seat: int) -> str:
        process = self.processes[seat]
        try:
            status = process.wait(1.0)
            how = f"exited with status {status}"
            if status < 0:
                how += f" (signal {-status}: {signal.strsignal(-status)})"
        except subprocess.TimeoutExpired:
            how = f"did not answer for {self.settings.link_timeout:g} s and was killed"
        _reap(process)
        with self.logs[seat].open("rb") as log:
            log.seek(max(0, self.logs[seat].stat().st_size - 2000))
            lines = log.read().decode(errors="replace").splitlines()[-5:]
        return f"{how}. The last lines of {self.logs[seat]}:" + "".join(f"\n    {line}" for line in lines)

    def end(self) -> None:
        deadline = time.monotonic() + self.grace
        try:
            while time.monotonic() < deadline and len(self.exited()) < len(self.processes):
                time.sleep(0.005)
        finally:
            for process in self.processes.values():
                process.kill()  # an agent holds nothing that isn't in a checkpoint
            for process in self.processes.values():
                _reap(process)


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    assert process.stdin
    process.stdin.close()


def _file_name(seat: int, name: str) -> str:
    return name if name == str(seat + 1) else f"{seat + 1}-{re.sub(r'[^A-Za-z0-9_-]', '_', name)[:40]}"
