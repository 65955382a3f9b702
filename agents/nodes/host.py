"""Runs one node in a simulation: its links are modelled, and the coordinator gives its gains."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.seeds import Role, stream
from ..exchange.mailroom import Mailroom
from ..limits.rights import NO_LIMITS, Rights, first_share, grant, restore_rights, rights_state
from .algorithm import NodeAlgorithm
from .contract import NodeContract
from .errors import BrokenContract


class Directory(NamedTuple):
    """The agents that a crew's nodes may ever meet: their names by seat, and their seats by name."""

    names: dict[int, str]
    seats: dict[str, int]

    @classmethod
    def of(cls, briefings: Sequence[Briefing]) -> "Directory":
        names = dict(enumerate(briefings[0].everyone))
        if not names:
            for briefing in briefings:
                names |= briefing.neighbour_names()
        return cls(names, {name: seat for seat, name in names.items()})


class NodeHost(NodeContract):
    def __init__(
        self,
        briefing: Briefing,
        algorithm: NodeAlgorithm,
        oracle: Oracle,
        mailroom: Mailroom,
        directory: Directory,
    ) -> None:
        assert briefing.node
        sites, _, observation = briefing.node
        budget = briefing.team.picks_of(briefing.seat)
        super().__init__(briefing.name, sites, budget, algorithm, briefing.schedule.steps)
        self.seat, self.seed, self.oracle = briefing.seat, briefing.seed, oracle
        self.observation = observation
        self.mailroom, self.links = mailroom, mailroom.links[briefing.seat - mailroom.seats.start]
        self.names, self.seats = directory
        self.reach: tuple[tuple[int, ...], list[str]] = (), []
        """The seats that it could last send to, and their names."""
        self.limits = briefing.limits or NO_LIMITS
        if algorithm.kind.keeps_limits:
            self.rights = Rights(self.name, sites, self.limits, life=0)
            grant(self.rights, first_share(self.limits))

    def wakes(self, round_: int) -> bool:
        """Go on to this round, and say whether the node takes part. In a crash it loses all that it knows."""
        self.round, links = round_, self.links
        outage = self.seat in links.outages and links.faults.outage(links.schedule, self.seat, round_ - 1)
        if outage == "crash":
            self.close()
            links.forget()
            self.rights = self.rights and Rights(self.name, self.sites, self.limits, life=round_)
        if outage:
            self.played = []
            self.begin_step()
        return not outage

    def deliver(self, step: int, arrived: Sequence[tuple[int, bytes]]) -> None:
        """End a step with these messages, whose senders are seats."""
        names = self.names
        self.end_step(step, [(names[sender], body) for sender, body in arrived])

    def state(self) -> tuple[Any, ...]:
        """The node and what it was last told, for a checkpoint between two rounds."""
        rights = [rights_state(self.rights)] if self.rights else []
        return self.node_state(), self.played, self.reward, self.observation, *rights

    def restore(self, state: tuple[Any, ...]) -> None:
        own, played, self.reward, self.observation, *rights = state
        self.restore_node(own)
        if self.rights:
            restore_rights(self.rights, *rights)
        self.played = list(played)

    def _in_reach(self) -> list[str]:
        if (seats := self.links.receivers) is not self.reach[0]:
            self.reach = seats, [*map(self.names.__getitem__, seats)]
        return self.reach[1]

    def _is_neighbour(self, name: str) -> bool:
        return name in self.seats and self.links.may_meet(self.seats[name])

    def _post(self, receivers: Sequence[str], body: bytes) -> None:
        seats, names = self.reach
        if receivers is not names:  # a broadcast keeps the very tuple, by which the links know it
            seats = tuple(map(self.seats.__getitem__, receivers))
        self.mailroom.outboxes[self.seat].append((seats, body))

    def _sense(self, given: tuple[str, ...]) -> list[float]:
        if isinstance(answer := self.oracle(self.seat, given), str):
            raise BrokenContract(answer)
        return answer.tolist()

    def _generator(self, first_round: int) -> np.random.Generator:
        return stream(self.seed, Role.AGENT, self.seat, first_round - 1)
