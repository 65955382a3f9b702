"""The processes engine: this process coordinates, and starts and watches one process per agent."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import zmq

from ...coordinator.server.listener import listening
from ...coordinator.server.team_server import TeamServer
from ...protocol.model.briefing import Briefing
from ...protocol.wire.keys import key_from, new_secret
from ...rundir.claiming import socket_folder
from ...rundir.folders import RunFolder
from ...scenarios.config.settings import Settings
from .children import Children, status_by
from .supervising import Supervision, exit_words

_LONGEST_IPC_FOLDER = 80
"""An ipc path holds about 100 characters."""


@contextlib.contextmanager
def local_team(
    crews: list[list[Briefing]],
    settings: Settings,
    directory: RunFolder,
    log: Callable[[str], None],
    waiting: Callable[[str], None],
) -> Iterator[TeamServer]:
    """Start a process for each crew, and end them all afterwards. They talk over ipc, or else loopback."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(socket_folder(directory.path))
        if (
            settings.transport == "tcp"
            or not zmq.has("ipc")
            or not folder.isascii()
            or len(os.fsencode(folder)) > _LONGEST_IPC_FOLDER
        ):
            folder = ""
        secret = "" if folder else new_secret()
        endpoint = f"ipc://{folder}/coordinator" if folder else "tcp://127.0.0.1"
        team = OnThisMachine(crews, settings, directory, secret, folder)
        stack.callback(lambda: team.children.end(team.grace))
        listener = stack.enter_context(
            listening(endpoint, key_from(secret) if secret else None, settings.link_timeout, local=True)
        )
        team.coordinator = listener.endpoint
        server = TeamServer(listener, crews, settings.restarts, settings.join_timeout, log, team, waiting)
        team.spawn(*range(len(crews)))
        yield server
        team.grace = 5.0


class OnThisMachine(Supervision):
    module = "pipage.agents"
    """What an agent's process runs."""

    def __init__(
        self, crews: list[list[Briefing]], settings: Settings, directory: RunFolder, secret: str, folder: str
    ) -> None:
        super().__init__(crews, settings, directory, secret)
        self.folder, self.children = folder, Children(self.module)
        self.grace = 0.0
        """How long the agents get to exit by themselves."""

    def spawn(self, seat: int, *more: int) -> None:
        seats = (seat, *more)
        self.children.start(
            list(map(self.options, seats)), [self.logs[n] for n in seats], self.settings.join_timeout
        )

    def options(self, seat: int) -> dict[str, Any]:
        options = super().options(seat)
        return options | {
            "bind": f"ipc://{self.folder}/{options['identity']}" if self.folder else "tcp://127.0.0.1",
            "local": True,
            # The pipe tells an agent when this process is gone, so it can sit out a Ctrl-Z of any length.
            "link_timeout": 0,
            "join_timeout": float("inf"),
        }

    def exited(self) -> list[int]:
        running = self.children.running
        return [seat for seat, identity in self.identities.items() if running[identity].poll() is not None]

    def describe_exit(self, seat: int) -> str:
        status = status_by(time.monotonic() + 1, self.children.running[identity := self.identities[seat]])
        self.children.kill(identity)
        frozen = f"did not answer for {self.settings.link_timeout:g} s and was killed"
        return self.with_log_tail(seat, frozen if status is None else exit_words(status))
