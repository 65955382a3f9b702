"""Runs one node: calls its handlers in order, carries out its calls, and holds it to the contract."""

import copy
import json
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.seeds import Role, stream
from ...protocol.wire.bodies import body_text, pack_body, unpack_body
from ..exchange.mailbox import Mailbox
from ..exchange.rule import ExchangeSteps
from ..exchange.sender_links import SenderChannel, SenderLinks
from ..node import Node
from .algorithm import NodeAlgorithm
from .errors import BrokenContract
from .program import Program

MOST_SENDS, MOST_SENT_BYTES = 10_000, 8 << 20
"""What a node may send to one neighbour in one step."""
MOST_QUESTIONS = 10_000
"""Calls of `gains` in one round."""


class NodeHost:
    def __init__(self, briefing: Briefing, algorithm: NodeAlgorithm, oracle: Oracle) -> None:
        assert briefing.node
        self.briefing, self.algorithm, self.oracle = briefing, algorithm, oracle
        self.links = (SenderChannel if briefing.faults.shared else SenderLinks)(briefing)
        self.mailbox = Mailbox(self.links)
        self.sites, names, self.observation = briefing.node
        self.columns = {site: column for column, site in enumerate(self.sites)}
        self.names = dict(zip(self.links.links, names, strict=True))
        self.seats = {name: seat for seat, name in self.names.items()}
        self.budget = briefing.team.picks_of(briefing.seat)
        self.reward = 0.0 if algorithm.feedback == "team-reward" else None
        self.node: Node | None = None
        """None before its first round, and during a crash."""
        self.first_round: tuple[Any, ...] = ()
        """The round, the neighbours, the reward and the observation with which the node started."""
        self.played: list[int] = []
        """The columns of the sites that it played in the last finished round."""
        self.round, self.restoring = 0, False
        self.questions, self.answers = 0, dict[tuple[str, ...], list[float]]()
        """This round's calls of `gains`, and their answers."""
        self.sent: dict[int, tuple[int, int]] = {}
        """Since the last step began: the messages and the bytes for each receiver."""

    def play_round(self) -> ExchangeSteps:
        """The round that the links have opened, a wave for each step."""
        links, mailbox = self.links, self.mailbox
        self.round = links.block.number + 1
        outage = links.faults.outage(links.schedule, links.seat, links.block.number)
        if outage == "crash":
            self.close()
            links.forget()
        node = None if outage else self._wake()
        links.counts["silent_rounds"] += bool(outage)
        for step in range(links.schedule.steps):
            self.sent = {}
            arrived = yield from mailbox.swap(step)
            if node:
                for sender, body in arrived:
                    _deliver(node, self.names[sender], body)
                node.on_step(step + 1)
        self.played = self._columns_of(node.play) if node else []

    def _columns_of(self, play: Any) -> list[int]:
        """The columns of the sites in the node's `play`, once it is clear that it may play them."""
        if isinstance(play, str | bytes | dict) or not hasattr(play, "__len__"):
            raise BrokenContract(f"its play must be a list of sites, not {reprlib.repr(play)}")
        for site in play:
            if not (isinstance(site, str) and site in self.columns):
                raise BrokenContract(f"it plays {reprlib.repr(site)}, but its sites are {_some(self.sites)}")
        if len(columns := sorted({self.columns[site] for site in play})) > self.budget:
            raise BrokenContract(
                f"it plays {len(columns)} sites, {_some(play)}, and its budget is {self.budget}"
            )
        return columns

    def send(self, to: str, body: Any) -> None:
        if not (isinstance(to, str) and to in self.seats):
            near = _some(self._neighbours()) or "none"
            who = "who is no neighbour" if isinstance(to, str) else "but an agent's name is text"
            raise BrokenContract(f"it sent to {reprlib.repr(to)}, {who}. Its neighbours are {near}")
        self._queue((self.seats[to],), _packed(body))

    def broadcast(self, body: Any) -> None:
        data = _packed(body)
        self._queue(() if self.restoring else tuple(self.links.receivers), data)

    def gains(self, given: Iterable[str]) -> dict[str, float]:
        feedback = self.algorithm.feedback
        if feedback == "team-reward":
            raise BrokenContract("it asked for gains, but its feedback is team-reward: read self.reward")
        self.questions += 1
        if self.questions > MOST_QUESTIONS:
            raise _endless(f"it asked for gains more than {MOST_QUESTIONS:,} times in one round")
        if (names := _site_names(given)) not in self.answers:
            early = self.round == 1 or self.restoring
            answer = np.zeros(len(self.sites)) if early else self.oracle(self.links.seat, names)
            if isinstance(answer, str):
                raise BrokenContract(answer)
            self.answers[names] = answer.tolist()
        gains = self.answers[names]
        told = self.played if feedback == "own-gain" else range(len(gains))
        return {self.sites[column]: gains[column] for column in told}

    def close(self) -> None:
        """Drop the node with all that it knows."""
        node, self.node = self.node, None
        if isinstance(node, Program):
            node.stop()

    def state(self) -> tuple[Any, ...]:
        """The node, its messages and what it was last told, for a checkpoint between two rounds."""
        node = self.node
        own = node and (
            self.first_round,
            type(node).state(node),  # the node may have an attribute named `state`
            _aliases(node),
            list(node.play),
            json.dumps(self.rng.bit_generator.state),
        )
        return own, self.mailbox.state(), self.played, self.reward, self.observation

    def restore(self, state: tuple[Any, ...]) -> None:
        own, mail, played, self.reward, self.observation = state
        if own:
            first_round, attributes, aliases, play, rng = own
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
        self.mailbox.restore(mail)
        self.sent = {}
        self.played = list(played)

    def _wake(self) -> Node:
        """Tell the node of the new round, after starting it if need be."""
        self.questions, self.answers = 0, {}
        told = self.round, self._neighbours(), self.reward, self.observation
        node = self.node or self._start(told)
        _tell(node, *told)
        node.on_round()
        return node

    def _start(self, told: tuple[Any, ...]) -> Node:
        briefing, self.first_round = self.briefing, told
        self.node = node = self.algorithm.kind()
        self.rng = stream(briefing.seed, Role.AGENT, briefing.seat, told[0] - 1)
        node._host, node.rng, node.steps = self, self.rng, briefing.schedule.steps
        node.name, node.sites, node.budget, node.play = briefing.name, list(self.sites), self.budget, []
        _tell(node, *told)
        node.on_start(**self.algorithm.arguments)
        if node.steps != briefing.schedule.steps:
            raise BrokenContract("on_start may not change steps: set it in the class, or as a parameter")
        return node

    def _neighbours(self) -> list[str]:
        return [] if self.restoring else [self.names[seat] for seat in self.links.receivers]

    def _queue(self, receivers: tuple[int, ...], data: bytes) -> None:
        if not receivers and len(self.mailbox.outbox) >= MOST_SENDS:
            raise _endless(f"it sent more than {MOST_SENDS:,} messages in one step")
        for receiver in receivers:
            count, size = self.sent.get(receiver, (0, 0))
            self.sent[receiver] = count, size = count + 1, size + len(data)
            if count > MOST_SENDS or size > MOST_SENT_BYTES:
                most = f"{MOST_SENDS:,} messages" if count > MOST_SENDS else f"{MOST_SENT_BYTES >> 20} MiB"
                raise _endless(f"it sent more than {most} to {self.names[receiver]} in one step")
        self.mailbox.outbox.append((receivers, data))


def _tell(
    node: Node, round_: int, neighbours: Iterable[str], reward: float | None, observation: bytes
) -> None:
    node.round, node.neighbours, node.reward = round_, list(neighbours), reward
    node.observation = unpack_body(observation) if observation else None


def _deliver(node: Node, sender: str, body: bytes) -> None:
    try:
        node.on_message(sender, unpack_body(body))
    except Exception as error:
        error.add_note(f"It was handling a message from {sender}: {body_text(body)}")
        raise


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
    """Sorted and distinct. An item may also be a whole play, so that `gains(self.heard.values())` works."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise BrokenContract(f"gains takes a list of sites, not {reprlib.repr(given)}")
    names = [name for item in given for name in (item if isinstance(item, list | tuple | set) else (item,))]
    for name in names:
        if not isinstance(name, str):
            raise BrokenContract(f"gains was given {reprlib.repr(name)}, which is not the name of a site")
    return tuple(sorted(set(names)))


def _endless(what: str) -> BrokenContract:
    return BrokenContract(f"{what}. Is it in an endless loop?")


def _some(names: Any) -> str:
    names = [repr(str(name)) for name in names]
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8)
