"""What the live engine and tests may do to a `LiveAgent`, beyond what a user's program can."""

from collections.abc import Mapping
from typing import Any

from ...agents.limits.rights import first_share
from ...agents.live.datagram_links import Conditions, DatagramLinks
from ...agents.live.ledger import Ledger
from ...agents.live.seating import Names
from ...protocol.model.limits import OwnLimits
from .addresses import addresses
from .learner_driver import LearnerDriver
from .live_agent import LiveAgent


class BriefedAgent(LiveAgent):
    """An agent whose limits come from a briefing. With `first`, so not after a restart, it gets a share."""

    def __init__(self, *arguments: Any, limits: OwnLimits | None, first: bool, **keywords: Any) -> None:
        self._briefed = limits
        super().__init__(*arguments, **keywords)
        if self._ledger and first:
            self._ledger.grant(first_share(self._ledger.limits))

    def _open_ledger(self, sites: Names, path: Any) -> Ledger | None:
        node = self._setup.algorithm.node
        if self._briefed and (not node or node.kind.keeps_limits):
            return Ledger(self.name, sites, self._briefed)
        return super()._open_ledger(sites, path)


class EngineControls:
    def __init__(self, agent: LiveAgent) -> None:
        self.driver = agent._driver

    def take_seat(self, seat: int, horizon: int) -> None:
        """Before the first `ask`, make the agent play as the simulator's does in this seat.

        A learner then plans for `horizon` rounds, and a node draws that seat's random numbers.
        """
        if isinstance(self.driver, LearnerDriver):
            self.driver.set_horizon(horizon)
        else:
            self.driver.host.seat = seat

    def start_node(self, number: int, near: list[str], reward: float | None, observation: bytes) -> None:
        """Start a node now, and not at the first `ask`, as if in the round of this number, from 1."""
        if not isinstance(self.driver, LearnerDriver):
            self.driver.host.reward = reward
            self.driver.host.start_ahead(number, near, observation)

    def set_round(self, number: int) -> None:
        """Give the number, from 1, of the round that the next `ask` plays."""
        self.driver.set_round(number)
        self.driver.thread.ring()  # neighbours may have come into reach

    def sense_last_round(self) -> None:
        """Let a learner learn from its last round now, and not at the next `ask`."""
        if isinstance(self.driver, LearnerDriver):
            self.driver.sense_last_round()

    def skip_last_round(self) -> None:
        """Let a learner go on without learning from its last round."""
        if isinstance(self.driver, LearnerDriver):
            self.driver.skip_last_round()

    def set_network(self, neighbours: Mapping[str, str], conditions: Conditions | None = None) -> None:
        """Replace the listed neighbours, and send every datagram under these conditions.

        `neighbours` has each one's `udp://` address by its name. This may be called again at any time.
        """
        links = self._links()
        places = {name: addresses(None, [text], links.keyed) for name, text in neighbours.items()}
        links.conditions = conditions
        links.list_neighbours({name: place.neighbours[0] for name, place in places.items()})

    def traffic(self) -> dict[str, dict[str, int]]:
        """By neighbour, the counts that `DatagramLinks.traffic` describes."""
        keys = ("messages_sent", "bytes_sent", "messages_received", "bytes_received")
        return {name: {key: own[key] for key in keys} for name, own in self._links().traffic.copy().items()}

    def _links(self) -> DatagramLinks:
        assert isinstance(self.driver.thread, DatagramLinks)
        return self.driver.thread
