"""One team on a Dask cluster. Dask only starts and watches the processes: they talk ZeroMQ, as on any hosts.

They are no Dask tasks. A task would hold one of its worker's threads, and Dask would start it again by itself
after a loss, whereas here the coordinator decides who holds a seat.
"""

import asyncio
import contextlib
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...coordinator.server.listener import listening
from ...coordinator.server.team_server import TeamServer
from ...protocol import plugins
from ...protocol.errors import InputError, RunError
from ...protocol.model.briefing import Briefing
from ...protocol.version import VERSION
from ...protocol.wire.keys import key_from, new_secret
from ...protocol.wire.links import facing
from ...rundir.folders import RunFolder
from ...scenarios.config.settings import Settings
from .dask_client import CLOSING_SECONDS
from .dask_host import UNKNOWN, tend
from .supervising import Supervision, exit_words

_CALL_GAP = 0.25
"""Seconds between calls to a worker while some agent has yet to join. Otherwise it is four times that."""
_ANSWER_WAIT = 2.0
"""The seconds for which a worker's next answer is worth waiting."""
_LEAST_PATIENCE = 10.0
"""The least seconds after which a call to a worker has failed. Its first call has to import Pipage."""


@contextlib.contextmanager
def cluster_team(
    client: Any,
    crews: list[list[Briefing]],
    settings: Settings,
    directory: RunFolder,
    log: Callable[[str], None],
    waiting: Callable[[str], None],
) -> Iterator[TeamServer]:
    team = _OnCluster(client, crews, settings, directory, log)
    with contextlib.ExitStack() as stack:
        stack.callback(team.end)
        endpoint = f"tcp://{team.await_workers(waiting)}"
        listener = stack.enter_context(listening(endpoint, key_from(team.secret), settings.link_timeout))
        team.coordinator = listener.endpoint
        server = TeamServer(listener, crews, settings.restarts, settings.join_timeout, log, team, waiting)
        for seat in range(len(crews)):
            team.spawn(seat)
        yield server


@dataclass
class _Order:
    """An agent process that the run wants, and how far it has got."""

    options: dict[str, Any]
    since: float = field(default_factory=time.monotonic)
    worker: str = ""
    """The address of its Dask worker. Empty until it is given one."""
    started: bool = False
    joined: bool = False
    status: int | None = None


@dataclass
class _Host:
    """One Dask worker."""

    threads: int
    alive_at: float = 0.0
    """When the last call that it answered was made."""
    error: Exception | None = None
    """The error of the last call to it, if that failed."""

    @property
    def lacks_pipage(self) -> bool:
        """Whether it lacks this release. For a call that can't be loaded, Dask gives the error as text."""
        return isinstance(self.error, InputError) or "ModuleNotFoundError" in repr(self.error)


class _OnCluster(Supervision):
    """Has Dask's workers start the agent processes, and learns how they end.

    The coordinator's thread adds orders and reads their state. All else runs in the Dask client's event loop.
    """

    def __init__(
        self,
        client: Any,
        crews: list[list[Briefing]],
        settings: Settings,
        directory: RunFolder,
        log: Callable[[str], None],
    ) -> None:
        super().__init__(crews, settings, directory, new_secret())
        self.client, self.log, self.run = client, log, secrets.token_hex(8)
        self.sources = plugins.sources(settings.algorithms)
        self.patience = max(settings.link_timeout, _LEAST_PATIENCE)
        self.orders: dict[int, _Order] = {}
        self.hosts: dict[str, _Host] = {}
        self.error: Exception | None = None
        """The error of the last call to the scheduler, if that failed."""
        self.ending = False
        self.managing = asyncio.run_coroutine_threadsafe(self._manage(), client.loop.asyncio_loop)

    def await_workers(self, waiting: Callable[[str], None]) -> str:
        """Wait until a worker answers, and return this host's address as most workers see it.

        That is loopback only if all of them are on this host.
        """
        from distributed.comm.addressing import get_address_host

        deadline = time.monotonic() + self.settings.join_timeout
        while not (hosts := self.hosts) or not any(host.alive_at for host in hosts.values()):
            if hosts and all(host.lacks_pipage for host in hosts.values()):
                raise InputError(f"every Dask worker needs Pipage {VERSION}.{self.describe_absence()}")
            if time.monotonic() > deadline:
                raise RunError(
                    f"no agent could be started in {self.settings.join_timeout:g} s.{self.describe_absence()}"
                )
            waiting(f"Waiting for a worker of the Dask cluster at {self.settings.scheduler}")
            time.sleep(0.05)
        try:
            faces = Counter(facing(get_address_host(worker)) for worker in hosts)
        except (OSError, ValueError) as error:
            raise InputError(f"this host has no IPv4 route to a Dask worker: {error}") from None
        return max(faces, key=lambda face: (not face.startswith("127."), faces[face]))

    def spawn(self, seat: int) -> None:
        timeouts = {"link_timeout": self.settings.link_timeout, "join_timeout": self.settings.join_timeout}
        self.orders[seat] = _Order(self.options(seat) | timeouts)

    def expects(self, identity: bytes) -> bool:
        for order in list(self.orders.values()):
            order.joined |= order.options["identity"].encode() == identity
        return super().expects(identity)

    def exited(self) -> list[int]:
        """The seats whose processes have ended, or whose worker was lost before they joined.

        One that has joined is watched over its own link, so it plays on if only Dask is out of reach.
        """
        if self.managing.done():
            self.managing.result()
        return [
            seat
            for seat, order in self.orders.items()
            if order.status is not None or (order.worker and not order.joined and self._is_lost(order.worker))
        ]

    def describe_exit(self, seat: int) -> str:
        """How the process ended. Its link tells of a loss first, so a live worker gets time to say more."""
        order, now = self.orders[seat], time.monotonic()
        host = self.hosts.get(order.worker) or _Host(0)
        while (
            order.status is None and host.alive_at < now and time.monotonic() < host.alive_at + _ANSWER_WAIT
        ):
            time.sleep(0.02)
        if order.status in (None, UNKNOWN):
            return self.with_log_tail(seat, f"died, froze or was cut off on the Dask worker {order.worker}")
        return self.with_log_tail(seat, f"{exit_words(order.status)} on the Dask worker {order.worker}")

    def describe_absence(self) -> str:
        if self.error:
            return f"\nThe Dask scheduler at {self.settings.scheduler} doesn't answer: {self.error!r}"
        if not (hosts := self.hosts):
            return f"\nThe Dask cluster at {self.settings.scheduler} has no worker."
        if all(host.error for host in hosts.values()):
            worker, host = next(iter(hosts.items()))
            return f"\nThe Dask worker {worker} failed: {str(host.error) or repr(host.error)}"
        return f"\nA firewall may keep the workers from {self.coordinator}. See {self.logs[0].parent}."

    def end(self) -> None:
        """Each worker is told to end what is left. The agents of one that is out of reach end alone."""
        self.ending = True
        with contextlib.suppress(Exception):
            self.managing.result(CLOSING_SECONDS)
        self.managing.cancel()

    def _is_lost(self, worker: str) -> bool:
        return not (host := self.hosts.get(worker)) or host.error is not None

    async def _manage(self) -> None:
        """Until the run ends, keep the list of workers up to date, and give each new order to one."""
        async with asyncio.TaskGroup() as calls:
            while not self.ending:
                try:
                    threads = await asyncio.wait_for(self.client.scheduler.ncores(), self.patience)
                except Exception as error:
                    self.error = error
                else:
                    self.error = None
                    hosts = {
                        worker: self.hosts.get(worker) or _Host(n) for worker, n in sorted(threads.items())
                    }
                    for worker in hosts.keys() - self.hosts.keys():
                        calls.create_task(self._look_after(worker, hosts[worker]))
                    self.hosts = hosts
                self._place()
                await self._pause()

    def _place(self) -> None:
        """Each process goes to the least loaded of the workers that have answered since it was ordered."""
        loads = Counter(order.worker for order in list(self.orders.values()))
        hosts = {worker: host for worker, host in self.hosts.items() if not host.error}
        for seat, order in self._orders_of("").items():
            alive = [worker for worker, host in hosts.items() if host.alive_at > order.since]
            if alive and (len(alive) == len(hosts) or time.monotonic() > order.since + _ANSWER_WAIT):
                order.worker = min(alive, key=lambda worker: (loads[worker] + 1) / hosts[worker].threads)
                loads[order.worker] += 1
                self.log(f"agent {self.names[seat]} goes to the Dask worker {order.worker}")

    def _orders_of(self, worker: str) -> dict[int, _Order]:
        return {seat: order for seat, order in list(self.orders.items()) if order.worker == worker}

    async def _look_after(self, worker: str, host: _Host) -> None:
        """Call one worker again and again, until it leaves the cluster or the run ends."""
        while not self.ending:
            await self._call(worker, host, self._orders_of(worker))
            await self._pause()
            if self.hosts.get(worker) is not host:
                return
        started = {seat: order for seat, order in self._orders_of(worker).items() if order.started}
        await self._call(worker, host, started)  # for the ends of their logs
        await self._call(worker, host, {})

    async def _call(self, worker: str, host: _Host, orders: dict[int, _Order]) -> None:
        """Tell a worker which processes it should have, and take in their statuses and logs."""
        wanted = {own.options["identity"]: None if own.started else own.options for own in orders.values()}
        sources, began = self.sources if any(wanted.values()) else {}, time.monotonic()
        try:
            call = self.client.run(
                tend, self.run, VERSION, wanted, sources, workers=[worker], asynchronous=True
            )
            reports = (await asyncio.wait_for(call, self.patience))[worker]
        except Exception as error:
            if not host.error:
                self.log(f"the Dask worker {worker} gets no agents while calls to it fail: {error!r}")
            host.error = error
            return
        host.error, host.alive_at = None, began
        for seat, order in orders.items():
            status, text = reports[order.options["identity"]]
            if text:
                with contextlib.suppress(OSError), self.logs[seat].open("ab") as log:
                    log.write(text)
            order.started, order.status = True, status

    async def _pause(self) -> None:
        for _ in range(4):
            await asyncio.sleep(_CALL_GAP)
            if self.ending or {order.joined for order in list(self.orders.values())} != {True}:
                return
