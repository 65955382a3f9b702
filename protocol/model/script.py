"""Faults that are named one by one, as a fault file lists them."""

from typing import NamedTuple

MESSAGE_KINDS = ("drop", "delay", "duplicate")
"""The faults that befall one message."""
KINDS = (*MESSAGE_KINDS, "crash", "cut")

Message = tuple[int, int, int, int, int]
"""Names one message by its round, its step, the seats of its sender and receiver, and its place among the
messages that share those four. Rounds, steps and places count from 1."""


class Fault(NamedTuple):
    """A fault of one message, or from `round` on a crash of `sender` or a cut between it and `receiver`."""

    kind: str
    round: int
    step: int = 0
    sender: int = 0
    receiver: int = 0
    place: int = 0
    length: int = 0
    """The steps by which a message or its copy is late, or the rounds that a crash or a cut lasts."""

    @property
    def message(self) -> Message:
        return self.round, self.step, self.sender, self.receiver, self.place

    @property
    def is_outage(self) -> bool:
        """Whether it is a crash or a cut."""
        return self.kind not in MESSAGE_KINDS
