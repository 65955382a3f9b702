"""Runs one node in a simulation: its links are modelled, and the coordinator gives its gains."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.seeds import Role, stream
from ..exchange.mailbox import Mailbox
from ..exchange.rule import ExchangeSteps
from ..exchange.sender_links import SenderChannel, SenderLinks
from .algorithm import NodeAlgorithm
from .contract import NodeContract
from .errors import BrokenContract


class NodeHost(NodeContract):
    def __init__(self, briefing: Briefing, algorithm: NodeAlgorithm, oracle: Oracle) -> None:
        assert briefing.node
        sites, names, observation = briefing.node
        budget = briefing.team.picks_of(briefing.seat)
        super().__init__(briefing.name, sites, budget, algorithm, briefing.schedule.steps)
        self.briefing, self.oracle, self.observation = briefing, oracle, observation
        self.links = (SenderChannel if briefing.faults.shared else SenderLinks)(briefing)
        self.mailbox = Mailbox(self.links)
        self.names = dict(zip(self.links.links, names, strict=True))
        self.seats = {name: seat for seat, name in self.names.items()}

    def play_round(self) -> ExchangeSteps:
        """The round that the links have opened, a wave for each step."""
        links = self.links
        self.round = links.block.number + 1
        outage = links.faults.outage(links.schedule, links.seat, links.block.number)
        if outage == "crash":
            self.close()
            links.forget()
        if not outage:
            self.begin_round()
        links.counts["silent_rounds"] += bool(outage)
        for step in range(self.steps):
            self.begin_step()
            arrived = yield from self.mailbox.swap(step)
            if not outage:
                self.end_step(step + 1, [(self.names[sender], body) for sender, body in arrived])
        if outage:
            self.played = []
        else:
            self.end_round()

    def state(self) -> tuple[Any, ...]:
        """The node, its messages and what it was last told, for a checkpoint between two rounds."""
        return self.node_state(), self.mailbox.state(), self.played, self.reward, self.observation

    def restore(self, state: tuple[Any, ...]) -> None:
        own, mail, played, self.reward, self.observation = state
        self.restore_node(own)
        self.mailbox.restore(mail)
        self.played = list(played)

    def _in_reach(self) -> list[str]:
        return [self.names[seat] for seat in self.links.receivers]

    def _is_neighbour(self, name: str) -> bool:
        return name in self.seats

    def _post(self, receivers: Sequence[str], body: bytes) -> None:
        self.mailbox.outbox.append((tuple(map(self.seats.__getitem__, receivers)), body))

    def _sense(self, given: tuple[str, ...]) -> list[float]:
        if isinstance(answer := self.oracle(self.links.seat, given), str):
            raise BrokenContract(answer)
        return answer.tolist()

    def _generator(self, first_round: int) -> np.random.Generator:
        return stream(self.briefing.seed, Role.AGENT, self.briefing.seat, first_round - 1)
