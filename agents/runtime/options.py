"""What an agent's process is told when it is launched."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...protocol.wire.keys import Key
from ...protocol.wire.links import facing, split_address


@dataclass(frozen=True)
class Options:
    coordinator: str
    """The coordinator's ZeroMQ endpoint."""
    key: Key | None
    name: str = ""
    bind: str = ""
    """Where to listen for neighbours. By default, a free port of the interface that faces the coordinator."""
    advertise: str = ""
    learners: Sequence[str] = ()
    """The user's own algorithms that this agent agrees to load or run."""
    identity: str = ""
    """The routing id of an agent that a launcher started, and will replace if it loses its link. An agent
    with none dials again."""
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
