"""Where a sweep's trials run: on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Protocol

import psutil

from ..protocol.errors import InputError, RunError
from ..scenarios.settings import Settings
from .children import ONE_THREAD


class Pool(Protocol):
    slots: int

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]: ...

    def check(self) -> None:
        """Raise if the work in hand can never finish."""
        ...

    def close(self) -> None: ...


def local_slots(settings: Settings) -> int:
    from loky import cpu_count

    return settings.jobs or cpu_count()


@contextlib.contextmanager
def open_pool(settings: Settings, tasks: int) -> Iterator[Pool]:
    pool = _Cluster(settings) if settings.scheduler else _Cores(min(local_slots(settings), tasks))
    with contextlib.closing(pool):
        yield pool


class _Cores:
    """loky, because its workers need no `__main__` guard and take functions defined in a notebook."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.scratch = tempfile.mkdtemp(prefix="pipage-")
        """The workers' temporary folder: one that is killed can't tidy up after itself."""
        self.executor = self._executor()

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        from loky import BrokenProcessPool

        try:
            return self.executor.submit(function, *args)
        except BrokenProcessPool:
            self.executor.shutdown(kill_workers=True)
            self.executor = self._executor()
            return self.executor.submit(function, *args)

    def check(self) -> None:
        pass

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _executor(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self.slots, initializer=_serve_parent, initargs=(os.getpid(), self.scratch), env=ONE_THREAD
        )


def _serve_parent(pid: int, scratch: str) -> None:
    """Leave Ctrl-C to the sweep's process, and don't outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    def __init__(self, settings: Settings) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'pipage[dask]'") from None
        self.address, self.patience = settings.scheduler, settings.join_timeout
        try:
            self.client: Any = Client(self.address, timeout=min(10, self.patience), set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {self.address}: {error}") from None
        self.executor = self.client.get_executor(pure=False)
        self.jobs, self.slots, self.staffed_at = settings.jobs, 1, time.monotonic()
        self.check()

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        # In a closure, so that Dask doesn't search the problem for tasks of its own.
        return self.executor.submit(lambda: function(*args))

    def check(self) -> None:
        try:
            threads = sum(self.client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise RunError(f"lost the Dask scheduler at {self.address}: {error}") from None
        self.slots = self.jobs or max(1, threads)
        if threads:
            self.staffed_at = time.monotonic()
        elif time.monotonic() - self.staffed_at > self.patience:
            raise RunError(f"the Dask cluster at {self.address} has had no worker for {self.patience:g} s")

    def close(self) -> None:
        self.client.close()
