"""What a live agent was made with, and which names and sites its links can carry."""

from collections.abc import Sequence
from typing import NamedTuple

from ...agents.live.datagram import MOST_NAME_BYTES
from ...agents.live.host_name import Address
from ...agents.live.rows import MOST_DATAGRAM_PLAY_BYTES, MOST_ITEMS, MOST_PLAY_BYTES, play_bytes
from ...agents.live.seating import Names
from ...protocol.errors import InputError
from .addresses import KeySource
from .algorithm_choice import LiveAlgorithm
from .sensing import Sense


class AgentSetup(NamedTuple):
    """The checked arguments of `LiveAgent`, but for its sites, which may change."""

    name: str
    budget: int
    seed: int
    algorithm: LiveAlgorithm
    sense: Sense | None
    bind: Address | None
    neighbours: Sequence[Address]
    udp: bool
    """Whether the agent sends datagrams. Otherwise it uses TCP."""
    key: KeySource
    forget_after: float
    hops: int
    step_time: float

    def sendable(self, sites: Names) -> Names:
        """Return the sites, or raise InputError if the agent's name or some play of them can't be sent."""
        if not sites or len(set(sites)) < len(sites):
            raise InputError("an agent needs at least one site, and no site may appear twice")
        try:
            size = play_bytes(self.name, longest := self._longest_play(sites))
        except UnicodeError as error:
            raise InputError(f"{getattr(error, 'object', self.name)!r} is not Unicode text") from None
        if self.udp and len(self.name.encode()) > MOST_NAME_BYTES:
            raise InputError(f"with datagrams, an agent's name may take {MOST_NAME_BYTES} bytes")
        if self.algorithm.node:  # it sends only its own messages
            return sites
        if self.udp and size > MOST_DATAGRAM_PLAY_BYTES:
            raise InputError(
                f"a play must fit in {MOST_DATAGRAM_PLAY_BYTES} bytes of a datagram, and the longest of "
                f"{self.name} takes {size:,}: shorten the sites' names, or use TCP"
            )
        if size > MOST_PLAY_BYTES or len(longest) > MOST_ITEMS:
            raise InputError(f"a play must fit in {MOST_PLAY_BYTES // 1024} KiB and {MOST_ITEMS:,} sites")
        return sites

    def room_beside(self, sites: Names) -> int:
        """The bytes left in a message for a note about rights, beside the longest play of these sites."""
        most = MOST_DATAGRAM_PLAY_BYTES if self.udp else MOST_PLAY_BYTES
        return most - play_bytes(self.name, [*self._longest_play(sites), bytes(256)]) + 256

    def _longest_play(self, sites: Names) -> list[str]:
        return sorted(sites, key=lambda site: len(site.encode()))[-self.budget :]
