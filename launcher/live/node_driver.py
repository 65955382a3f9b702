"""Drives a live agent that runs a `Node`, and carries its messages."""

import functools
import os
import weakref
from collections.abc import Hashable, Iterable
from typing import Any

from ...agents.live.ledger import Ledger
from ...agents.live.live_node import LiveNode
from ...agents.live.node_mail import NodeMail
from ...agents.live.seating import Names
from ...agents.node import Node
from ...agents.nodes.algorithm import NodeAlgorithm
from ...protocol.errors import InputError
from ...protocol.wire.bodies import pack_body
from .addresses import team_key
from .agent_setup import AgentSetup
from .ask_tell import real, site_names
from .sensing import sensed


class NodeDriver:
    """Does the work of the `LiveAgent` members of the same names, as `LearnerDriver` does for a learner."""

    def __init__(
        self, setup: AgentSetup, sites: Names, algorithm: NodeAlgorithm, ledger: Ledger | None
    ) -> None:
        self.thread = NodeMail(
            setup.name, setup.bind, setup.neighbours, team_key(setup.key), setup.forget_after
        )
        sensor = functools.partial(sensed, setup.sense) if setup.sense else None
        self.host = LiveNode(
            sites, setup.budget, algorithm, self.thread, sensor, setup.seed, setup.step_time, ledger
        )
        self.thread.start()
        self.close = weakref.finalize(self, _close, self.thread, self.host)

    @property
    def sites(self) -> list[str]:
        return list(self.host.sites)

    @property
    def recommendation(self) -> list[str]:
        return self.host.play

    @property
    def rounds(self) -> int:
        return self.host.round

    @property
    def node(self) -> Node | None:
        return self.host.node

    @property
    def heard(self) -> dict[str, list[str]]:
        return {}

    def ask(self, closed: Iterable[str], round_: Hashable, observation: Any) -> list[str]:
        if site_names(closed, "closed") or round_ is not None:
            raise InputError("a node takes neither closed nor round: tell it such things by observation=")
        return self.host.play_round(_packed(observation))

    def tell(self, gain: Any, round_: Hashable) -> None:
        if self.host.reward is None:
            raise InputError("only a node with the feedback team-reward is told: the others ask sense=")
        self.host.reward = real(gain, "the team's reward")

    def warm_start(self, source: Any) -> None:
        raise InputError("a node has no warm start: give it what it needs as parameters or an observation")

    def change_sites(self, sites: Names) -> None:
        raise InputError("a node's sites can't change")

    def saved(self, head: dict[str, Any]) -> dict[str, Any]:
        """What the agent's file holds: the settings in `head`, the `step_time`, and the node's state."""
        if reason := self.host.unsaved("so the agent can't be"):
            raise InputError(reason)
        return head | {"agent": head["agent"] | {"step_time": self.host.step_time}, "node": self.host.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.host.restore(state["node"])

    def set_round(self, number: int) -> None:
        """Give the number, from 1, of the round that the next `ask` plays."""
        if self.host.round != number - 1:  # it has played nothing in the rounds between
            self.host.round, self.host.played = number - 1, []


def _packed(observation: Any) -> bytes:
    try:
        return b"" if observation is None else pack_body(observation)
    except ValueError as error:
        raise InputError(f"the observation {error}") from None


def _close(mail: NodeMail, host: LiveNode) -> None:
    mail.close()
    if os.getpid() == mail.process:
        host.close()
