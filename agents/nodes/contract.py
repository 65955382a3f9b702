"""Holds one node to its contract, wherever it runs: starts it, checks its calls and its play, and saves it.

A subclass supplies the links and the gains: `host.py` in the simulator, and `live/live_node.py` in the field.
"""

import copy
import json
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...protocol.wire.bodies import READERS, body_text, pack_body, unpack_body
from ...protocol.words import some
from ..limits.rights import Rights
from ..node import Node
from .algorithm import NodeAlgorithm
from .errors import BrokenContract
from .program import Program

MOST_SENDS, MOST_SENT_BYTES = 10_000, 8 << 20
"""What a node may send to one neighbour in one step."""
MOST_QUESTIONS = 10_000
"""Calls of `gains` in one round."""
_NO_LISTS = (str, bytes, dict)


class NodeContract(ABC):
    """A round is `begin_round`, then `begin_step` and `end_step` for each step, and then `end_round`."""

    def __init__(
        self, name: str, sites: Sequence[str], budget: int, algorithm: NodeAlgorithm, steps: int
    ) -> None:
        self.name, self.sites, self.budget, self.algorithm, self.steps = name, sites, budget, algorithm, steps
        self.columns = {site: column for column, site in enumerate(sites)}
        self.reward = 0.0 if algorithm.feedback == "team-reward" else None
        self.observation = b""
        """What the node observes in the next round, packed. It is empty for nothing."""
        self.node: Node | None = None
        """None before its first round, and during a crash."""
        self.rights: Rights | None = None
        """The node's rights, if it keeps limits. They are no part of `node_state`."""
        self.first_round: tuple[Any, ...] = ()
        """The round, the neighbours, the reward and the observation with which the node started."""
        self.played: list[int] = []
        """The columns of the sites that it played in the last finished round."""
        self.round, self.restoring = 0, False
        self.gains_calls = 0
        self.answers: dict[tuple[str, ...], list[float]] = {}
        """The gains that it has been told in this round, by the sites given."""
        self.send_calls = self.sent_bytes = 0  # since the step began
        self.uncounted: list[tuple[Sequence[str], int]] = []
        self.sent: dict[str, tuple[int, int]] = {}
        """The step's messages and bytes by receiver. They are counted only once a limit may be near."""

    @abstractmethod
    def _in_reach(self) -> list[str]:
        """The neighbours that the node can send to in this round."""

    @abstractmethod
    def _is_neighbour(self, name: str) -> bool:
        """Whether the node may address this agent, even if it is out of reach now."""

    @abstractmethod
    def _post(self, receivers: Sequence[str], body: bytes) -> None:
        """Hold a message for the next step."""

    @abstractmethod
    def _sense(self, given: tuple[str, ...]) -> list[float]:
        """What each own site would have added to these in the last round."""

    @abstractmethod
    def _generator(self, first_round: int) -> np.random.Generator:
        """The random numbers of a node that starts in this round."""

    def begin_round(self) -> None:
        """Tell the node of the round numbered `round`, after starting it if need be."""
        self.gains_calls, self.answers = 0, {}
        told = self.round, self._neighbours(), self.reward, self.observation
        node = self.node or self._start(told)
        _tell(node, *told)
        node.on_round()

    def begin_step(self) -> None:
        self.send_calls, self.sent_bytes, self.uncounted, self.sent = 0, 0, [], {}

    def end_step(self, step: int, arrived: Iterable[tuple[str, bytes]]) -> None:
        """Deliver each sender's body, and then call `on_step`. Steps count from 1."""
        assert self.node
        on_message = self.node.on_message
        for sender, body in arrived:
            try:
                on_message(sender, READERS[body[0]](body))
            except Exception as error:
                error.add_note(f"It was handling a message from {sender}: {body_text(body)}")
                raise
        self.node.on_step(step)

    def end_round(self) -> None:
        """Take the node's play as `played`, once it is clear that it may play those sites."""
        assert self.node
        play: Any = self.node.play
        if isinstance(play, _NO_LISTS) or not hasattr(play, "__len__"):
            raise BrokenContract(f"its play must be a list of sites, not {reprlib.repr(play)}")
        for site in play:
            if not (isinstance(site, str) and site in self.columns):
                raise BrokenContract(f"it plays {reprlib.repr(site)}, but its sites are {_some(self.sites)}")
        if len(columns := sorted({self.columns[site] for site in play})) > self.budget:
            raise BrokenContract(
                f"it plays {len(columns)} sites, {_some(play)}, and its budget is {self.budget}"
            )
        if self.rights and not self.rights.allows(play):
            lacking = " and ".join(map(repr, self.rights.lacks(play)))
            cause = f"it holds too little of {lacking}" if lacking else "that is above its own cost limit"
            raise BrokenContract(f"it plays {_some(play)}, which its rights don't allow: {cause}")
        self.played = columns

    def send(self, to: str, body: Any) -> None:
        if not (isinstance(to, str) and self._is_neighbour(to)):
            near = _some(self._neighbours()) or "none"
            who = "who is no neighbour" if isinstance(to, str) else "but an agent's name is text"
            raise BrokenContract(f"it sent to {reprlib.repr(to)}, {who}. Its neighbours are {near}")
        self._queue((to,), _packed(body))

    def broadcast(self, body: Any) -> None:
        self._queue(self._neighbours(), _packed(body))

    def gains(self, given: Iterable[str]) -> dict[str, float]:
        feedback = self.algorithm.feedback
        if feedback == "team-reward":
            raise BrokenContract("it asked for gains, but its feedback is team-reward: read self.reward")
        self.gains_calls += 1
        if self.gains_calls > MOST_QUESTIONS:
            raise _endless(f"it asked for gains more than {MOST_QUESTIONS:,} times in one round")
        if (names := _site_names(given)) not in self.answers:
            early = self.round == 1 or self.restoring
            self.answers[names] = [0.0] * len(self.sites) if early else self._sense(names)
        gains = self.answers[names]
        if feedback == "own-gain":
            return {self.sites[column]: gains[column] for column in self.played}
        return dict(zip(self.sites, gains, strict=False))

    def close(self) -> None:
        """Drop the node with all that it knows."""
        node, self.node = self.node, None
        if isinstance(node, Program):
            node.stop()

    def node_state(self) -> tuple[Any, ...] | None:
        """The node as plain data, between two rounds, or None if it has not started."""
        node = self.node
        return node and (
            self.first_round,
            type(node).state(node),  # the node may have an attribute named `state`
            _aliases(node),
            list(node.play),
            json.dumps(self.rng.bit_generator.state),
        )

    def restore_node(self, state: tuple[Any, ...] | None) -> None:
        """Start the node from a result of `node_state`. The caller must discard what it sends meanwhile."""
        if state:
            first_round, attributes, aliases, play, rng = state
            self.restoring = True
            # `on_start` runs again for what a checkpoint doesn't hold, such as functions.
            node = self._start(first_round)
            for name, _ in _aliases(node):  # they may have parted since
                setattr(node, name, copy.copy(getattr(node, name)))
            type(node).restore(node, attributes)
            if sorted(node.play) != sorted(play):  # a node that saves its own state may leave it out
                node.play = list(play)
            for name, first in aliases:
                if hasattr(node, first):
                    setattr(node, name, getattr(node, first))
            self.rng.bit_generator.state = json.loads(rng)
            self.restoring = False
        self.begin_step()

    def unsaved(self, cost: str) -> str:
        """Why the node can't be saved, with the clause `cost` that says what follows. Empty if it can be."""
        node = self.node
        if not (node and (names := type(node).unsaved(node))):
            return ""
        if isinstance(node, Program):
            return f'A program gives no "state" with its done, {cost}.'
        return (
            f"{type(node).__name__}.{names[0]} can't be saved, {cost}. List the attributes that "
            "change in saved_attributes, or override state and restore."
        )

    def _start(self, told: tuple[Any, ...]) -> Node:
        self.first_round, self.rng = told, self._generator(told[0])
        self.node = node = self.algorithm.kind()
        node._host, node.rng, node.steps = self, self.rng, self.steps
        node.name, node.sites, node.budget, node.play = self.name, list(self.sites), self.budget, []
        if self.rights:
            node.rights = self.rights
        _tell(node, *told)
        node.on_start(**self.algorithm.arguments)
        if node.steps != self.steps:
            raise BrokenContract("on_start may not change steps: set it in the class, or as a parameter")
        return node

    def _neighbours(self) -> list[str]:
        return [] if self.restoring else self._in_reach()

    def _queue(self, receivers: Sequence[str], data: bytes) -> None:
        self.send_calls += 1
        self.sent_bytes += len(data)
        self.uncounted.append((receivers, len(data)))
        if self.send_calls > MOST_SENDS or self.sent_bytes > MOST_SENT_BYTES:
            self._check_limits()
        self._post(receivers, data)

    def _check_limits(self) -> None:
        """Count the step's messages by receiver, and raise if any has been sent too much."""
        uncounted, self.uncounted = self.uncounted, []
        last_receivers, _ = uncounted[-1]
        if not last_receivers and self.send_calls > MOST_SENDS:
            raise _endless(f"it sent more than {MOST_SENDS:,} messages in one step")
        for receivers, length in uncounted:
            for receiver in receivers:
                count, size = self.sent.get(receiver, (0, 0))
                self.sent[receiver] = count, size = count + 1, size + length
                if count > MOST_SENDS:
                    raise _endless(f"it sent more than {MOST_SENDS:,} messages to {receiver} in one step")
                if size > MOST_SENT_BYTES:
                    raise _endless(f"it sent more than {MOST_SENT_BYTES >> 20} MiB to {receiver} in one step")


def _tell(
    node: Node, round_: int, neighbours: Iterable[str], reward: float | None, observation: bytes
) -> None:
    node.round, node.neighbours, node.reward = round_, list(neighbours), reward
    node.observation = unpack_body(observation) if observation else None


def _aliases(node: Node) -> list[tuple[str, str]]:
    """Each attribute that is the very same container as an earlier one, with the name of that one."""
    firsts: dict[int, str] = {}
    return [
        (name, first)
        for name, value in vars(node).items()
        if isinstance(value, list | set | dict | np.ndarray)
        and (first := firsts.setdefault(id(value), name)) != name
    ]


def _packed(body: Any) -> bytes:
    try:
        return pack_body(body)
    except ValueError as error:
        raise BrokenContract(f"its message {reprlib.repr(body)} {error}") from None


def _site_names(given: Iterable[Any]) -> tuple[str, ...]:
    """The sites given to `gains`, sorted and distinct.

    An item may also be a whole play, so that `gains(self.heard.values())` works.
    """
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise BrokenContract(f"gains takes a list of sites, not {reprlib.repr(given)}")
    if set(map(type, names := list(given))) - {str}:
        names = [
            name for item in names for name in (item if isinstance(item, list | tuple | set) else (item,))
        ]
        for name in names:
            if not isinstance(name, str):
                raise BrokenContract(f"gains was given {reprlib.repr(name)}, which is not the name of a site")
    return tuple(sorted(set(names)))


def _endless(what: str) -> BrokenContract:
    return BrokenContract(f"{what}. Is it in an endless loop?")


def _some(names: Any) -> str:
    return some([repr(str(name)) for name in names], 8)
