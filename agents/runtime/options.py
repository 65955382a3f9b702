"""What an agent's process is told when it is launched."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...protocol.wire.keys import Key
from ...protocol.wire.links import facing, split_address


@dataclass(frozen=True)
class Options:
    coordinator: str
    """Its ZeroMQ endpoint."""
    key: Key | None
    name: str = ""
    bind: str = ""
    """An endpoint; by default a free port of the interface that faces the coordinator."""
    advertise: str = ""
    learners: Sequence[str] = ()
    """The user's own algorithms that this agent agrees to load or run."""
    identity: str = ""
    """Given by a launcher, which replaces an agent that loses its link. Any other agent dials again."""
    local: bool = False
    """Whether the whole team is on this machine."""
    link_timeout: float = 10.0
    join_timeout: float = 120.0

    def advertised(self, bound: str) -> str:
        """The address at which neighbours find an agent that listens on this TCP endpoint."""
        host, port = split_address(bound)
        if self.advertise:
            host, port = split_address(self.advertise, port)
        if host == "0.0.0.0":
            host = facing(split_address(self.coordinator)[0])
        return f"tcp://{host}:{port}"
