"""Every message on the wire.

An agent says Hello. Once all have, the coordinator sends Start, collects Ready and sends Go. In each block
neighbours trade Waves, each agent sends a Commit, and the coordinator answers all of them with Answer.
Stop ends it. When an agent is lost and comes back, a new Start with a higher epoch takes the whole team
back to the last checkpoint, and messages of earlier epochs are ignored.
"""

from typing import NamedTuple

import numpy as np


class Hello(NamedTuple):
    release: str
    name: str
    """Empty to take any free seat."""
    address: str


class Start(NamedTuple):
    epoch: int
    block: int
    briefing: dict
    state: bytes
    """The agent's state at the start of `block`; empty at the start of a run."""
    peers: tuple
    """For each link of the briefing: name, address, token to send, token to expect."""


class Ready(NamedTuple):
    epoch: int


class Go(NamedTuple):
    epoch: int


class Wave(NamedTuple):
    token: bytes
    """A secret of this link, direction and epoch. It stands for the sender's name."""
    number: int
    rows: bytes | None
    """Which rows of the shared vector follow, as int32; nil for all of them."""
    entries: bytes


class Commit(NamedTuple):
    epoch: int
    block: int
    plays: np.ndarray
    query_rounds: np.ndarray
    queries: np.ndarray
    """Their form is up to the kind of feedback."""
    view: np.ndarray
    preference: np.ndarray
    counts: dict
    state: bytes
    """The state at the start of this block, if the last Answer asked for it."""
    warning: str = ""


class Answer(NamedTuple):
    epoch: int
    block: int
    rewards: np.ndarray
    values: np.ndarray
    checkpoint: bool
    nearby: tuple | None = None
    """Where the graph moves, the agent's neighbours in the next block."""


class Ping(NamedTuple):
    """Sending it tells the coordinator whether the link is still there. An idle agent echoes it."""


class Piece(NamedTuple):
    """A stretch of an encoded message that is too long to cross a slow link in one go."""

    sender: bytes
    """For a Wave, its head, which holds the token; otherwise empty."""
    number: int
    """Rises with each message that the sender cuts."""
    size: int
    offset: int
    data: bytes


class Receipt(NamedTuple):
    """One Piece has crossed between an agent and the coordinator."""


class Failure(NamedTuple):
    reason: str


class Stop(NamedTuple):
    status: int
    """The exit status that the agent should end with."""
    reason: str


Message = Hello | Start | Ready | Go | Wave | Commit | Answer | Ping | Piece | Receipt | Failure | Stop
