"""Every message on the wire.

An agent says Hello; where a process holds several, a *crew*, it speaks for them all as one. Once all have,
the coordinator sends Start, collects Ready and sends Go. In each block neighbours trade Waves, each agent
sends a Commit, and the coordinator answers all of them with Answer. Stop ends it. When an agent is lost and
comes back, a new Start with a higher epoch takes the whole team back to the last checkpoint, and messages of
earlier epochs are ignored.

Under the live engine the coordinator answers Hello with Live. The agent then says Join, gets Start, and says
Listening. From then on it is sent each Round, and hands in a Play. Nobody waits for it.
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
    """What the briefings of the crew's agents have in common."""
    seats: tuple
    """For each agent the rest of its briefing, packed."""
    states: tuple
    """Each agent's state at the start of `block`; empty bytes at the start of a run."""
    peers: tuple
    """For each crew that holds a neighbour: its number, name, address, token to send and token to expect."""
    held_before: bool = False
    """Under the live engine, whether another process has had the seat, whose first rights are then gone."""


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
    queries: np.ndarray
    """Three rows: each query's seat, round and size."""
    entries: np.ndarray
    """The queries' numbers, end to end. Their meaning is up to the kind of feedback."""
    views: np.ndarray
    preference: np.ndarray
    """The learners' score for each site. It is empty in most blocks."""
    counts: dict
    states: tuple
    """Each agent's state at the start of this block, if the last Answer asked for a checkpoint."""
    warning: str = ""
    trace: bytes = b""
    """Under --trace, a packed row for each of the block's messages."""
    traffic: bytes = b""
    """In the last block, a packed row of totals for each direction of each link."""


class Answer(NamedTuple):
    epoch: int
    block: int
    rewards: np.ndarray
    values: np.ndarray
    """All that its agents are told of their queries, end to end."""
    checkpoint: bool
    nearby: tuple | None = None
    """Where the graph moves, each agent's neighbours in the next block."""
    observations: tuple = ()
    """For nodes in a world that has `observe`, what each senses in the next round, packed."""


class Question(NamedTuple):
    """A node's call of `gains`. Its process waits for the reply."""

    epoch: int
    """The `Gains` repeats it. In a live run it is no epoch, but the question's serial number."""
    block: int
    seat: int
    given: tuple


class Gains(NamedTuple):
    epoch: int
    values: np.ndarray
    """The gain of each of the agent's sites."""
    refusal: str = ""
    """Why the coordinator gives no gains, if it gives none."""


class Transmit(NamedTuple):
    """On a shared channel, what a crew's agents hand to their radios. Their process waits for the reply."""

    epoch: int
    until: int
    messages: bytes
    """A packed list of `Handover`."""


class Outcomes(NamedTuple):
    epoch: int
    by_agent: bytes
    """Packed, a list of `Outcome` for each agent of the crew."""


class Live(NamedTuple):
    """The run is live, and this connection holds no seat in it. The agent should say Join."""


class Join(NamedTuple):
    release: str
    name: str
    """Empty to take any free seat."""


class Listening(NamedTuple):
    address: str
    """Where a live agent's neighbours reach it, as udp://HOST:PORT."""


class Preview(NamedTuple):
    """The fields of the first or the current Round, with which a node starts before its agent has joined."""

    number: int
    reward: float | None
    observation: bytes
    nearby: tuple | None


class Round(NamedTuple):
    """What a live agent senses as a round begins. Times are seconds on the coordinator's clock."""

    number: int
    sent: float
    begins: float
    reward: float | None
    """Under `team-reward`, what the team earned in the round before."""
    observation: bytes
    nearby: tuple | None
    """Where the graph moves, the agent's neighbours in this round."""
    addresses: tuple
    """The seat and the address of each neighbour, if any address has changed."""


class Play(NamedTuple):
    """What a live agent plays in a round. Its counts are those since its last Play."""

    round: int
    sites: np.ndarray
    """Whether it plays each of its sites."""
    preferred: np.ndarray
    """Whether it recommends each of its sites."""
    traffic: tuple
    """Rows of a neighbour's seat, the messages and the bytes sent to it, and the messages from it."""
    faults: dict
    trace: tuple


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
    place: int = 0
    """Index in the crew of the agent that failed."""
    lasting: bool = False
    """Whether its learner failed in a way that a resumed run would repeat."""
    round: int = 0
    """The round in which a node failed, from 1. Otherwise 0."""


class Stop(NamedTuple):
    status: int
    """The exit status that the agent should end with."""
    reason: str


Message = (
    Hello
    | Start
    | Ready
    | Go
    | Wave
    | Commit
    | Answer
    | Question
    | Gains
    | Transmit
    | Outcomes
    | Live
    | Join
    | Listening
    | Preview
    | Round
    | Play
    | Ping
    | Piece
    | Receipt
    | Failure
    | Stop
)
