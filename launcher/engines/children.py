"""Starting agent processes: one by one, or on Linux as forks of one process that has done their imports."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..host import ONE_THREAD

_MOST_UNFORKED = 8
"""A team up to this size is not forked. It would gain little, and `ps` would not show its agents' names."""
_SET_SUBREAPER, _GET_SUBREAPER = 36, 37
_ADOPTING = threading.Lock()


class Adopted:
    """A child process that is known only by its id, with as much of `Popen` as the launcher uses."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.returncode: int | None = None

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def kill(self) -> None:
        if self.poll() is None:  # until it is reaped, its id can't be another's
            os.kill(self.pid, signal.SIGKILL)

    def _reap(self, flags: int) -> int | None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, flags)
            except ChildProcessError:  # the caller's program ignores SIGCHLD
                pid, status = self.pid, 0
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode


Child = subprocess.Popen[bytes] | Adopted


def status_by(deadline: float, child: Child) -> int | None:
    """Wait for the child's exit status, which is negative for a signal. None if it runs past the deadline."""
    while (status := child.poll()) is None and time.monotonic() < deadline:
        time.sleep(0.005)
    return status


class Children:
    """Agent processes, by identity. Each reads its options from a pipe, and ends when that closes."""

    def __init__(self, module: str = "pipage.agents") -> None:
        self.module = module
        """What each process runs, as with `python -m`."""
        self.running: dict[str, Child] = {}
        self.pipes: dict[int, Any] = {}
        """The standard input of each process, by its id. Forked agents share their parent's."""

    def start(self, team: list[dict[str, Any]], logs: list[Path], patience: float) -> None:
        """Start a process for each dict of options in `team`. A fork may take `patience` seconds."""
        path = {"path": [entry for entry in sys.path if isinstance(entry, str)]}
        team = [options | path for options in team]
        if forks(len(team)) and (forked := self._fork(team, logs, patience)):
            self.running |= {one["identity"]: child for one, child in zip(team, forked, strict=False)}
            return
        for options, log in zip(team, logs, strict=True):
            with log.open("ab") as file:
                self.running[options["identity"]] = self._launch(options["name"], options, file, file)

    def kill(self, identity: str) -> None:
        """End one process at once. That is safe, as an agent holds nothing that isn't in a checkpoint."""
        (child := self.running.pop(identity)).kill()
        child.wait()
        if pipe := self.pipes.pop(child.pid, None):
            pipe.close()

    def end(self, grace: float) -> None:
        """Give all processes `grace` seconds to exit by themselves, and then kill them."""
        deadline = time.monotonic() + grace
        try:
            for child in self.running.values():
                status_by(deadline, child)
        finally:
            for child in self.running.values():
                child.kill()  # all before any wait, so that they end side by side
            for identity in list(self.running):
                self.kill(identity)
            while self.pipes:
                self.pipes.popitem()[1].close()

    def _fork(self, team: list[dict[str, Any]], logs: list[Path], patience: float) -> list[Adopted]:
        """Start one process that forks the whole team, and adopt its children. Empty if that fails."""
        with _adopting() as able:
            if not able:
                return []
            for log in logs:
                log.touch()
            given = [options | {"log": str(log)} for options, log in zip(team, logs, strict=True)]
            parent, children = self._launch("", given, subprocess.PIPE, subprocess.DEVNULL), []
            # The pipe outlives the parent, whose id may be used again, so it is kept under a negative key.
            self.pipes[-parent.pid] = self.pipes.pop(parent.pid)
            try:
                with contextlib.suppress(subprocess.TimeoutExpired, ValueError):
                    pids = json.loads(parent.communicate(timeout=min(patience, 3600))[0])
                    children = [Adopted(pid) for pid in pids]
            finally:
                if not children:
                    _end_group(parent)
            return children

    def _launch(self, name: str, given: Any, stdout: Any, stderr: Any) -> subprocess.Popen[bytes]:
        # Its own process group keeps Ctrl-C from the agent: the coordinator ends the run.
        process = subprocess.Popen(
            [*python(), "-m", self.module, name],
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            bufsize=0,
            env=ONE_THREAD | dict(os.environ),
            process_group=0,
        )
        pipe, process.stdin = process.stdin, None  # `communicate` would close it
        assert pipe
        self.pipes[process.pid] = pipe
        with contextlib.suppress(BrokenPipeError):  # it will be found dead
            pipe.write(json.dumps(given).encode() + b"\n")
        return process


def python() -> list[str]:
    """The command for a Python that encodes file names as this one does.

    -P keeps a module in the user's folder from hiding any other.
    """
    return [sys.executable, "-P", "-X", f"utf8={sys.flags.utf8_mode}"]


def forks(agents: int) -> bool:
    return sys.platform == "linux" and agents > _MOST_UNFORKED


@contextlib.contextmanager
def _adopting() -> Iterator[bool]:
    """Meanwhile, orphaned descendants become this process's children, so that it learns how they end."""
    prctl, before = ctypes.CDLL(None).prctl, ctypes.c_int()
    with _ADOPTING:
        prctl(_GET_SUBREAPER, ctypes.byref(before), 0, 0, 0)
        try:
            yield prctl(_SET_SUBREAPER, ctypes.c_ulong(1), 0, 0, 0) == 0
        finally:
            prctl(_SET_SUBREAPER, ctypes.c_ulong(before.value), 0, 0, 0)


def _end_group(leader: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGKILL)
    leader.communicate()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.waitpid(-leader.pid, 0)
