"""What the servers of all engines do alike with agents that ask to join."""

from collections.abc import Callable, Sequence

from ...protocol.version import VERSION
from ...protocol.wire.codec import Malformed, OtherVersion
from ...protocol.wire.messages import Stop
from .listener import Listener


class Admission:
    """Refuses agents that don't fit the run, and logs what peers do."""

    def __init__(
        self, listener: Listener, names: Sequence[str], log: Callable[[str], None], most_notes: int
    ) -> None:
        self.listener, self.names, self.log, self.notes_left = listener, names, log, most_notes

    def objection(self, release: str, name: str) -> str | None:
        """Why an agent of this release and name can never join, or None. An empty name asks for any seat."""
        if release != VERSION:
            return f"it runs Pipage {release[:40]}, and the coordinator {VERSION}"
        if name and name not in self.names:
            return f"this run has no agent {name[:80]!r}: its agents are {', '.join(self.names[:20])}"
        return None

    def refuse(self, identity: bytes, reason: str) -> None:
        self.note(f"refused an agent: {reason}")
        self.listener.send(identity, Stop(2, f"the coordinator refused this agent: {reason}"))

    def reject(self, identity: bytes, error: Malformed) -> None:
        """Deal with a message that could not be decoded: refuse a sender of another version, or log it."""
        if isinstance(error, OtherVersion):
            self.refuse(identity, f"it speaks {error}: run one release on all hosts")
        else:
            self.note(f"ignored a malformed message: {error}")

    def note(self, text: str) -> None:
        """Log what a peer has caused, up to a limit, so that a flood can't fill the disk."""
        if self.notes_left > 0:
            self.notes_left -= 1
            self.log(text)
