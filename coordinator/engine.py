"""What the block loop needs of an engine, and what it tells the engine's agents."""

from typing import Any, Protocol

from ..protocol import plugins
from ..protocol.model.briefing import Briefing
from ..protocol.model.schedule import Schedule
from ..protocol.wire.messages import Answer, Commit, Start
from ..protocol.wire.tokens import link_token
from ..scenarios.problem import Problem
from .windows import choose_window


class AgentLost(Exception):
    """An agent was lost. The run goes on from the last checkpoint."""


class Engine(Protocol):
    epoch: int

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        """Have every agent begin `block` from its state."""
        ...

    def gather(self, block: int) -> list[Commit]: ...

    def answer(self, answers: list[Answer]) -> None: ...

    def watch(self) -> None:
        """Called often during the coordinator's own long work, so that a lost agent is noticed soon."""
        ...


def briefings(problem: Problem, schedule: Schedule) -> list[Briefing]:
    settings, team, network = problem.settings, problem.world.team, problem.network
    window = choose_window(problem, schedule)
    hops = team.agents - 1 if network.faults.detours else network.diameter
    name, seed = plugins.short_name(settings.algorithm), settings.seed
    nearby = (
        network.radio.nearby(network.radio.first, 0) if network.radio and schedule.sends_messages else None
    )
    return [
        Briefing(
            name,
            seat,
            seed,
            team,
            schedule,
            network.faults,
            network.links[seat] if schedule.sends_messages else (),
            window,
            hops,
            nearby[seat] if nearby else None,
            settings.precision,
        )
        for seat in range(len(schedule.seats(team)))
    ]


def start_message(
    briefing: Briefing, epoch: int, block: int, state: bytes, addresses: Any, secret: bytes
) -> Start:
    me = briefing.seat
    peers = tuple(
        (
            briefing.team.names[other],
            addresses[other],
            link_token(secret, epoch, me, other),
            link_token(secret, epoch, other, me),
        )
        for other, *_ in briefing.links
    )
    return Start(epoch, block, briefing.as_plain(), state, peers)
