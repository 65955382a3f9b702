"""A Dask cluster as a pool. Its workers hand each trial to a process of their own, and so survive a crash."""

import asyncio
import contextlib
import secrets
import threading
import time
from concurrent.futures import Future, wait
from typing import Any

from ...protocol.errors import RunError
from ...scenarios.config.settings import Settings
from ..engines.dask_client import CLOSING_SECONDS, connect, disconnect
from .workers import WorkerGroup

_GROUPS: dict[str, WorkerGroup] = {}
"""On a Dask worker, the workers of each sweep."""
_LOCK = threading.Lock()


class Cluster:
    def __init__(self, settings: Settings) -> None:
        self.client = connect(settings)
        self.address, self.patience = settings.scheduler, settings.join_timeout
        self.executor = self.client.get_executor(pure=False)
        self.sweep = secrets.token_hex(8)
        self.jobs, self.slots = settings.jobs, settings.jobs or 1
        self.had_workers_at = time.monotonic()
        self._ask_for_threads()

    def submit(self, call: bytes) -> Future[Any]:
        if self.client.status != "running":
            raise self._lost("the connection closed")
        return self.executor.submit(_run, self.sweep, call)

    def check(self) -> str | None:
        if self.client.status != "running":
            raise self._lost("the connection closed")
        if not wait([self.threads], 0.2).done:
            if (silence := time.monotonic() - self.asked_at) > self.patience:
                raise self._lost(f"it has not answered for {self.patience:g} s")
            return f"the Dask scheduler at {self.address} to answer" if silence > 2 else None
        try:
            threads = self.threads.result()
        except Exception as error:
            raise self._lost(str(error)) from None
        self._ask_for_threads()
        self.slots = self.jobs or max(1, threads)
        if threads:
            self.had_workers_at = time.monotonic()
            return None
        if time.monotonic() - self.had_workers_at > self.patience:
            raise RunError(f"the Dask cluster at {self.address} has had no worker for {self.patience:g} s")
        return f"a worker to join the Dask cluster at {self.address}"

    def may_be_bystander(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # workers that aren't reached end their processes once idle
            self.client.run(_end_workers, self.sweep, on_error="ignore", callback_timeout=CLOSING_SECONDS)
        disconnect(self.client)

    def _ask_for_threads(self) -> None:
        """Count the cluster's threads in the background. `Client.nthreads` hangs on a frozen scheduler."""

        async def count() -> int:
            return sum((await self.client.scheduler.ncores()).values())

        self.asked_at = time.monotonic()
        self.threads = asyncio.run_coroutine_threadsafe(count(), self.client.loop.asyncio_loop)

    def _lost(self, why: str) -> RunError:
        return RunError(f"lost the Dask scheduler at {self.address}: {why}")


def _run(sweep: str, call: bytes) -> Any:
    return _workers_of(sweep).run(call)


def _end_workers(sweep: str) -> None:
    """The closed group stays on record, so that it refuses the trials that were still waiting here."""
    _workers_of(sweep).close()


def _workers_of(sweep: str) -> WorkerGroup:
    with _LOCK:
        if sweep not in _GROUPS:
            _GROUPS[sweep] = WorkerGroup()
        return _GROUPS[sweep]
