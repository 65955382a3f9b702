"""What the block loop needs of an engine, and what it tells the engine's agents."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..protocol import plugins
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.briefing import Briefing, as_plain
from ..protocol.model.channel import ChannelAccess
from ..protocol.model.limits import own_limits
from ..protocol.model.link import Link
from ..protocol.model.schedule import Schedule
from ..protocol.wire.codec import pack
from ..protocol.wire.messages import Answer, Commit, Start
from ..protocol.wire.tokens import link_token
from ..scenarios.problem import Problem
from .windows import choose_window, longest_path


class AgentLost(Exception):
    """An agent was lost. The run goes on from the last checkpoint."""


class Engine(Protocol):
    epoch: int
    """Identifies the latest start of the agents, so that messages from before it are ignored."""
    oracle: Any
    """The `GainsOracle`, which answers the nodes during `gather`. It is set before `start`."""
    channel: ChannelAccess | None
    """Settles the agents' messages during `gather`, if they share a channel."""
    crews: list[range]
    """The seats of each process. Each makes one commit, and gets one answer."""

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        """Have every agent begin `block` from its state."""
        ...

    def gather(self, block: int) -> list[Commit]: ...

    def answer(self, answers: list[Answer]) -> None: ...

    def watch(self) -> None:
        """Called often during the coordinator's own long work, so that a lost agent is noticed soon."""
        ...


def briefings(problem: Problem, schedule: Schedule, needs_team: bool = True) -> list[list[Briefing]]:
    """The briefing of each agent, in a list for each crew.

    Nodes, and learners on local feedback without `needs_team`, are told only of the agents that they can hear
    of.
    """
    settings, team, network = problem.settings, problem.world.team, problem.network
    window, crews = choose_window(problem, schedule), problem.crews(schedule)
    path = longest_path(problem)
    nearby = network.nearby(problem.world, schedule, 0)
    faults = network.faults if schedule.sends_messages else replace(network.faults, channel="links")
    usual, assigned = plugins.short_name(settings.algorithm), problem.assigned
    observations = problem.world.observations(0) if schedule.nodes else None
    limits = problem.world.constraint.limits
    own = limits and own_limits(limits, team)

    def links_of(seat: int) -> tuple[Link, ...]:
        if not schedule.sends_messages:
            return ()
        return network.outward(seat) if schedule.speaks_at_will else network.links[seat]

    def for_node(seat: int) -> tuple[tuple[str, ...], tuple[str, ...], bytes]:
        """What only a node is told: its sites' ids, its neighbours' names and its first observation."""
        names = tuple(team.names[link.neighbour] for link in network.links[seat])
        ids = problem.world.ground_set.ids[team.span(seat)]
        return ids, names, observations[seat] if observations else b""

    def brief(seats: range) -> list[Briefing]:
        known = team
        if schedule.nodes or (not needs_team and feedback_of(schedule).local):
            known = team.roster.only(np.array(sorted(network.around(seats, schedule.hops))))
        return [
            Briefing(
                algorithm=assigned.get(team.names[seat], usual),
                seat=seat,
                name=team.names[seat],
                seed=settings.seed,
                team=known,
                schedule=schedule,
                faults=faults,
                links=links_of(seat),
                window=window,
                longest_path=path,
                nearby=nearby[seat] if nearby else None,
                precision=settings.precision,
                crew_size=len(crews[0]),
                trace=settings.trace,
                node=for_node(seat) if schedule.nodes else None,
                everyone=team.names if schedule.nodes and network.moving else (),
                limits=own[seat] if own else None,
                team_limits=limits if known is team else None,
            )
            for seat in seats
        ]

    return list(map(brief, crews))


def start_message(
    crews: Sequence[Sequence[Briefing]],
    me: int,
    epoch: int,
    block: int,
    states: tuple[bytes, ...],
    addresses: Sequence[str],
    secret: bytes,
) -> Start:
    """The Start for the crew numbered `me`: its briefings and states, and how to reach its peers.

    `states` has one for each agent of the team, and `addresses` one for each crew.
    """
    crew, (common, own) = crews[me], as_plain(crews[me])
    alike = crew[:1] if crew[0].faults.moving else crew  # where the graph moves, each may meet anyone
    others = {seat // one.crew_size for one in alike for seat in one.possible_neighbours()} - {me}
    peers = tuple(
        (
            other,
            crews[other][0].name,
            addresses[other],
            link_token(secret, epoch, me, other),
            link_token(secret, epoch, other, me),
        )
        for other in sorted(others)
    )
    return Start(epoch, block, common, tuple(map(pack, own)), states[crew[0].seat : crew[-1].seat + 1], peers)
