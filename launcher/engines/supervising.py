"""What the launcher knows of the agent processes that it starts, here or on a cluster."""

import secrets
import signal
from typing import Any

from ...protocol.model.briefing import Briefing
from ...rundir.folders import RunFolder
from ...scenarios.config.settings import Settings


class Supervision:
    """The name, log and identity of each process. A process's seat is the index of its crew."""

    def __init__(
        self, crews: list[list[Briefing]], settings: Settings, directory: RunFolder, secret: str
    ) -> None:
        self.names = [crew[0].name for crew in crews]
        self.logs = [directory.agent_log(crew[0].seat, crew[0].name) for crew in crews]
        self.settings, self.secret = settings, secret
        self.coordinator = ""
        """The endpoint at which the coordinator listens."""
        self.identities: dict[int, str] = {}

    def expects(self, identity: bytes) -> bool:
        return identity.decode("latin-1") in self.identities.values()

    def describe_absence(self) -> str:
        return ""

    def options(self, seat: int) -> dict[str, Any]:
        """The options of a new process in this seat. From now on, no earlier one may join in it."""
        self.identities[seat] = identity = secrets.token_hex(6)
        return {
            "coordinator": self.coordinator,
            "secret": self.secret,
            "name": self.names[seat],
            "identity": identity,
            "learners": list(dict.fromkeys(self.settings.algorithms)),
        }

    def with_log_tail(self, seat: int, how: str) -> str:
        """`how` the process ended, followed by the last lines of its log."""
        with self.logs[seat].open("a+b") as log:
            log.seek(max(0, log.tell() - 2000))
            lines = log.read().decode(errors="replace").splitlines()[-5:]
        return f"{how}. The last lines of {self.logs[seat]}:" + "".join(f"\n    {line}" for line in lines)


def exit_words(status: int) -> str:
    if status < 0:
        return f"exited with status {status} (signal {-status}: {signal.strsignal(-status)})"
    return f"exited with status {status}"
