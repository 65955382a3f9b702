"""Where a sweep's trials run: on this machine's cores, or on a Dask cluster."""

import atexit
import contextlib
import math
import os
import sys
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol

import psutil

from ...scenarios.config.settings import Settings
from .workers import WorkerGroup

_CGROUP = Path("/sys/fs/cgroup")
_KEPT: dict[Any, WorkerGroup] = {}
"""The workers of this process's last sweep, by its `_surroundings`. Each ends if it stays idle."""
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_KEPT.clear)  # they are the parent's


class Pool(Protocol):
    slots: int
    """How many calls to have running at once."""

    def submit(self, call: bytes) -> Future[Any]:
        """Start a call that `pack_call` made."""
        ...

    def check(self) -> str | None:
        """What keeps the submitted calls from running, if anything. Raise if they can never finish."""
        ...

    def may_be_bystander(self, error: BaseException) -> bool:
        """Whether another call could have caused this error, by killing a worker that both were on."""
        ...

    def close(self) -> None: ...


def local_slots(settings: Settings) -> int:
    return settings.jobs or _usable_cores()


def open_pool(settings: Settings, workers: WorkerGroup | None = None) -> Pool:
    """The cluster of --scheduler, or else this machine's cores, with any `workers` that are ready.

    The caller must close the pool, which also ends those workers.
    """
    if not settings.scheduler:
        return _LocalPool(local_slots(settings), workers)
    from .cluster import Cluster  # asyncio is slow to load

    return Cluster(settings)


class _LocalPool:
    def __init__(self, slots: int, workers: WorkerGroup | None) -> None:
        self.slots, self.surroundings = slots, _surroundings()
        self.keeps_workers = workers is None
        self.workers = workers or _KEPT.pop(self.surroundings, None) or WorkerGroup()
        self.pending: set[Future[Any]] = set()
        _end_kept_workers()

    def submit(self, call: bytes) -> Future[Any]:
        future: Future[Any] = Future()
        self.pending = {one for one in self.pending if not one.done()} | {future}

        def attend() -> None:
            try:
                future.set_result(self.workers.run(call))
            except BaseException as error:
                future.set_exception(error)

        # Not a ThreadPoolExecutor, which refuses work once the program's main thread has ended.
        threading.Thread(target=attend, daemon=True).start()
        return future

    def check(self) -> None:
        return None

    def may_be_bystander(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        """Unless the sweep was cut short, its workers stay for the next."""
        kept = False
        try:
            if self.keeps_workers and all(future.done() for future in self.pending):
                self.workers.reset()
                kept = _KEPT.setdefault(self.surroundings, self.workers) is self.workers
        finally:
            if not kept:
                self.workers.close()


@atexit.register
def _end_kept_workers() -> None:
    with contextlib.suppress(KeyError):
        while True:
            _KEPT.popitem()[1].close()


def _surroundings() -> Any:
    """What a new worker would get from this process: its environment, working directory and output."""
    try:
        files = [os.stat(place) for place in (".", 1, 2)]
    except OSError:
        return object()  # like no other
    return frozenset(os.environ.items()), *((file.st_dev, file.st_ino) for file in files)


def _usable_cores() -> int:
    """The cores that this process's CPU affinity allows, and its container's quota in cgroups 1 or 2."""
    cores = os.cpu_count() or 1
    with contextlib.suppress(AttributeError, OSError, psutil.Error):  # macOS has no affinity
        cores = len(psutil.Process().cpu_affinity() or range(cores))
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):  # no container, or no limit
            quota, period = (int(word) for file in files for word in (_CGROUP / file).read_text().split())
            if quota > 0 and period > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores
