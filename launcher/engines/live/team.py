"""A live run on this machine: this process plays the world, and starts a process for each agent."""

import contextlib
from collections.abc import Callable, Iterator

from ....coordinator.live.server import LiveServer
from ....coordinator.server.listener import listening
from ....protocol.logs import shown_path, warn
from ....protocol.model.briefing import Briefing
from ....protocol.wire.keys import key_from, new_secret
from ....rundir.folders import RunFolder
from ....scenarios.config.settings import Settings
from ....scenarios.problem import Problem
from ..processes import OnThisMachine
from ..supervising import exit_words

_GRACE = 2.0
"""Seconds in which the agents of a complete run may exit by themselves."""


@contextlib.contextmanager
def live_team(
    problem: Problem,
    briefings: list[Briefing],
    folder: RunFolder,
    log: Callable[[str], None],
    waiting: Callable[[str], None],
) -> Iterator[LiveServer]:
    settings, secret = problem.settings, new_secret()
    team = _Restarting(briefings, settings, folder, secret, log)
    with contextlib.ExitStack() as stack:
        stack.callback(lambda: team.children.end(team.grace))
        listener = stack.enter_context(
            listening("tcp://127.0.0.1", key_from(secret), settings.link_timeout, local=True)
        )
        team.coordinator = listener.endpoint
        server = LiveServer(listener, problem, briefings, log, waiting, team)
        team.spawn(*range(len(briefings)))
        yield server
        team.grace = _GRACE


class _Restarting(OnThisMachine):
    """Starts an agent again when its process ends, as often as --restarts allows."""

    module = str(__package__)

    def __init__(
        self,
        briefings: list[Briefing],
        settings: Settings,
        folder: RunFolder,
        secret: str,
        log: Callable[[str], None],
    ) -> None:
        super().__init__([[briefing] for briefing in briefings], settings, folder, secret, "")
        self.log, self.restarts = log, [0] * len(briefings)
        self.given_up: dict[int, str] = {}

    def restart_exited(self) -> None:
        for seat in self.exited():
            how = exit_words(self.children.running[self.identities[seat]].wait() or 0)
            died, most = f"Agent {self.names[seat]} {how}", self.settings.restarts
            self.log(ending := f"agent {self.names[seat]} {self.describe_exit(seat)}")
            if self.restarts[seat] < most:
                self.restarts[seat] += 1
                warn(f"{died}, and is started afresh (restart {self.restarts[seat]} of {most}).")
                self.spawn(seat)
            else:
                warn(f"{died}, and stays dead: --restarts is {most}. See {shown_path(self.logs[seat])}.")
                del self.identities[seat]
                self.given_up[seat] = ending
