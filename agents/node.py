"""`pipage.Node`: one agent's algorithm, as handlers for events."""

from collections.abc import Iterable
from typing import Any, ClassVar, Protocol

import numpy as np

from ..protocol.state import Stateful
from .limits.rights import Rights

FEEDBACKS = ("all-gains", "own-gain", "team-reward")


class Host(Protocol):
    """Whatever runs a node, and carries out its calls."""

    def send(self, to: str, body: Any) -> None: ...

    def broadcast(self, body: Any) -> None: ...

    def gains(self, given: Iterable[str]) -> dict[str, float]: ...


class Node(Stateful):
    """One agent's algorithm. It has no socket and no clock, and knows nothing of the faults.

    A round is `on_round`, then for each step its `on_message` calls and `on_step`, and then the agent plays
    the sites in `play`. A subclass overrides the handlers that it needs, and keeps its state in attributes.
    """

    steps: int = 1
    """How many times in a round messages are delivered. The parameter `steps` overrides it."""
    feedback: ClassVar[str] = "all-gains"
    """What the node is told: `all-gains`, `own-gain` or `team-reward`."""
    keeps_limits: ClassVar[bool] = False
    """Whether it keeps the limits on costs, on the team and on groups. If so, it is given `rights`."""

    name: str
    """The agent's name."""
    sites: list[str]
    """The names of its own sites. No other agent has a site of the same name."""
    budget: int
    """How many of them it may play at once."""
    play: list[str]
    """The sites that it plays when the round's steps are over. It starts empty, and stands until changed."""
    neighbours: list[str]
    """The agents that it can send to in this round."""
    round: int
    """The number of this round, from 1."""
    rng: np.random.Generator
    """Its own random numbers, which follow from the run's seed."""
    reward: float | None
    """Under `team-reward`, what the team earned in the last round, or 0 in the first. Otherwise None."""
    observation: Any
    """What the world's `observe` gave for this agent and round, or None."""
    rights: Rights
    """With `keeps_limits`, what it may spend. Each play must be one that these allow."""
    _host: Host

    def on_start(self) -> None:
        """Called once, before the first round. Its keyword-only arguments are the node's parameters."""

    def on_round(self) -> None:
        """A round begins."""

    def on_message(self, sender: str, body: Any) -> None:
        """A message from the agent named `sender` has arrived."""

    def on_step(self, step: int) -> None:
        """All messages of this step are in. Steps count from 1."""

    def send(self, to: str, body: Any) -> None:
        """Send to one neighbour. The message leaves in the next step that begins.

        The body may be made of None, numbers, text, bytes, NumPy arrays, lists and dicts. It is copied at
        once, and a tuple arrives as a list.
        """
        self._host.send(to, body)

    def broadcast(self, body: Any) -> None:
        """Send the same to every neighbour. Each copy meets its own fate."""
        self._host.broadcast(body)

    def gains(self, given: Iterable[str] = ()) -> dict[str, float]:
        """For each own site, what it would have added to the sites `given` in the last round.

        `given` may name any of the team's sites. All gains are 0 in round 1. Under `own-gain`, only the sites
        that the agent played in the last round have one.
        """
        return self._host.gains(given)

    def unsaved(self) -> list[str]:
        names = (name for name in super().unsaved() if name != "_host")
        return [name for name in names if not isinstance(getattr(self, name), Rights)]  # its host keeps those
