"""On a Dask worker: one run's agent processes. They are its children, and so end with it."""

import asyncio
import shutil
import tempfile
import threading
import time
from pathlib import Path
from typing import Any, NamedTuple

from ...protocol import plugins
from ...protocol.errors import InputError
from ...protocol.version import VERSION
from .children import Children

UNKNOWN = -(1 << 10)
"""The status of a process that this worker never started, as after its own restart."""
_MOST_LOG_BYTES = 1 << 16
_FORGET_AFTER = 5.0
"""A run whose processes have all ended is forgotten after so many seconds without a call about it."""
_RUNS: dict[str, "_HostedRun"] = {}
_LOCK = threading.Lock()


class Report(NamedTuple):
    status: int | None
    """The process's exit status, or None while it runs."""
    log: bytes
    """What it has written since the last report."""


async def tend(
    run: str,
    release: str,
    wanted: dict[str, dict[str, Any] | None],
    sources: dict[str, bytes],
    dask_worker: Any,
) -> dict[str, Report]:
    """Start and kill this run's processes here until they are those `wanted`, and report on each.

    `wanted` has each one's options by its identity, or None for one that has been reported on before.
    `sources` are the files of the user's algorithms.
    """
    if release != VERSION:
        raise InputError(f"it runs Pipage {VERSION}, and the coordinator {release}")

    def work() -> dict[str, Report]:
        with _LOCK:
            if run not in _RUNS and any(wanted.values()):
                _RUNS[run] = _HostedRun(run, dask_worker.local_directory)
            if run not in _RUNS:
                return dict.fromkeys(wanted, Report(UNKNOWN, b""))
            return _RUNS[run].tend(wanted, sources)

    return await asyncio.to_thread(work)  # the worker's own loop must go on answering its scheduler


class _HostedRun:
    def __init__(self, run: str, home: str) -> None:
        self.run, self.children = run, Children()
        self.folder = Path(tempfile.mkdtemp(prefix="pipage-", dir=home))
        self.reported: dict[str, int] = {}
        """For each process, the bytes of its log that have been reported."""
        self.tended_at = time.monotonic()
        threading.Thread(target=self._await_end, daemon=True).start()

    def tend(self, wanted: dict[str, dict[str, Any] | None], sources: dict[str, bytes]) -> dict[str, Report]:
        for identity in self.children.running.keys() - wanted.keys():
            self.children.kill(identity)
        fresh = [options for identity, options in wanted.items() if options and identity not in self.reported]
        moved = plugins.install(sources, self.folder) if fresh else {}
        for options in fresh:
            self.reported[options["identity"]] = 0
            options["learners"] = [plugins.relocated(one, moved) for one in options["learners"]]
        if fresh:
            logs = [self.folder / options["identity"] for options in fresh]
            self.children.start(fresh, logs, fresh[0]["join_timeout"])
        self.tended_at = time.monotonic()
        return {identity: self._report(identity) for identity in wanted}

    def _report(self, identity: str) -> Report:
        if not (child := self.children.running.get(identity)):
            return Report(UNKNOWN, b"")
        status = child.poll()
        with (self.folder / identity).open("rb") as log:
            log.seek(self.reported[identity])
            text = log.read(_MOST_LOG_BYTES)
        self.reported[identity] += len(text)
        return Report(status if len(text) < _MOST_LOG_BYTES else None, text)

    def _await_end(self) -> None:
        while True:
            time.sleep(0.5)
            with _LOCK:
                living = [child for child in self.children.running.values() if child.poll() is None]
                patience = _FORGET_AFTER if self.children.running else 0
                if not living and time.monotonic() - self.tended_at > patience:
                    self.children.end(0)
                    shutil.rmtree(self.folder, ignore_errors=True)
                    del _RUNS[self.run]
                    return
