"""One agent in the user's own program, with no coordinator and no common clock."""

import contextlib
import functools
import os
import time
import weakref
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsFloat

from ...agents.live.agent_learning import AgentLearning, AgentRound, Gains
from ...agents.live.datagram import MOST_NAME_BYTES
from ...agents.live.datagram_gossip import DatagramGossip
from ...agents.live.datagram_links import Conditions, DatagramLinks
from ...agents.live.gossip import Gossip
from ...agents.live.link_thread import LinkThread
from ...agents.live.live_node import LiveNode
from ...agents.live.live_relay import LiveRelay
from ...agents.live.migration import AGENT_FORMAT, upgraded_agent
from ...agents.live.node_mail import NodeMail
from ...agents.live.rows import MOST_DATAGRAM_PLAY_BYTES, MOST_ITEMS, MOST_PLAY_BYTES, play_bytes
from ...agents.live.seating import Names
from ...agents.node import Node
from ...protocol import checks
from ...protocol.errors import InputError, RunError
from ...protocol.storage import write_sealed
from ...protocol.wire.bodies import pack_body
from .addresses import KeySource, addresses, is_secret, team_key, texts
from .ask_tell import AskTell, is_whole, listed, real, saved
from .choice import algorithm_again, live_algorithm
from .sensing import Sense, is_dict, sensed, slot_gains

Gain = SupportsFloat | Mapping[str, SupportsFloat]


class LiveAgent(AskTell[AgentRound, AgentLearning]):
    """An agent that tells its neighbours what it plays, and learns what adds most to the plays it hears of.

    It talks to them in a thread of its own until it is closed, and no call waits for another agent.

    Args:
        name: What the others call it. No two agents of a team may share one.
        sites: The sites that it chooses from.
        budget: How many of them it plays in a round.
        bind: The address to listen on: `udp://HOST:PORT` for datagrams, or `HOST:PORT` for TCP. Port 0 takes
            a free one. With none, it only calls others.
        neighbours: The addresses of the agents that it calls. One side of a link is enough to list it.
        key: The team's key file, or the digits that it holds. It is needed beyond loopback.
        forget_after: The seconds of silence after which an agent is dropped from `heard`.
        hops: How many links a play is relayed over.
        seed: Its random numbers follow from this and its name.
        algorithm: A `Node` to run, as a class or as `--algorithm` names one; or `local-greedy` or
            `local-bandit`. With none, what `tell` is given picks between those two.
        sense: A function from a list of the team's sites to a dict of what each own site would have added
            to them in the last round. It answers a node's `gains`, and takes the place of a learner's `tell`.
        step_time: The seconds for which each of a node's steps waits for messages.
    """

    def __init__(
        self,
        name: str,
        sites: Iterable[str],
        budget: int = 1,
        *,
        bind: str | None = None,
        neighbours: Iterable[str] = (),
        key: KeySource = None,
        forget_after: float = 10.0,
        hops: int = 4,
        seed: int = 0,
        algorithm: str | type[Node] | None = None,
        sense: Sense | None = None,
        step_time: float = 0.02,
    ) -> None:
        if not (is_whole(budget, 1) and is_whole(hops, 0) and is_whole(seed, 0)):
            raise InputError("budget must be a whole number from 1, and hops and seed whole numbers from 0")
        if name is None or not str(name):
            raise InputError("a live agent needs a name")
        if not (sense is None or callable(sense)):
            raise InputError(
                f"sense must be a function from a list of sites to a dict of gains, not {sense!r}"
            )
        forget_after = _seconds("forget_after", forget_after, checks.real(strict=True))
        step_time = _seconds("step_time", step_time, checks.real(0, 3600))
        self._name, self._seed, budget, neighbours = str(name), int(seed), int(budget), texts(neighbours)
        self._algorithm, self._sense = live_algorithm(algorithm), sense
        node, hops = self._algorithm.node, int(hops if self._algorithm.hops is None else self._algorithm.hops)
        own_address, others, udp = addresses(bind, neighbours, key is not None)
        if node and udp is False:
            raise InputError("a node sends datagrams: write each of its addresses as udp://HOST:PORT")
        self._udp = bool(udp or node)
        own = self._sendable(listed(sites), budget)
        super().__init__(AgentLearning(self._name, own, budget, self._seed), own)
        self._links = {"bind": bind and str(bind), "neighbours": neighbours, "key": _kept(key)}
        self._links |= {"forget_after": forget_after, "hops": hops}
        self._relay = LiveRelay(self._name, hops, forget_after, self._most_play_bytes(), time.monotonic())
        self._node: LiveNode | None = None
        self._thread: LinkThread
        if node:
            self._thread = mail = NodeMail(self._name, own_address, others, team_key(key), forget_after)
            sensor = functools.partial(sensed, sense) if sense else None
            self._node = LiveNode(own, budget, node, mail, sensor, self._seed, step_time)
        else:
            self._thread = (DatagramGossip if udp else Gossip)(
                self._relay, own_address, others, team_key(key)
            )
        self._thread.start()
        self._close = weakref.finalize(self, _close, self._thread, self._node)

    @property
    def name(self) -> str:
        """What the others call it."""
        return self._name

    @property
    def address(self) -> str | None:
        """The address that it listens on, as its neighbours would list it."""
        return self._thread.address

    @property
    def sites(self) -> list[str]:
        """The sites that it chooses from."""
        return list(self._learning.index.names)

    @property
    def recommendation(self) -> list[str]:
        """The sites that it has learnt to prefer, with no exploration. For a node, its last play."""
        return self._node.play if self._node else list(self._learning.preference())

    @property
    def rounds(self) -> int:
        """How many rounds it has learnt from. For a node, how many it has played."""
        return self._node.round if self._node else super().rounds

    @property
    def node(self) -> Node | None:
        """The node that it runs, from the first `ask` on."""
        return self._node and self._node.node

    @property
    def heard(self) -> dict[str, list[str]]:
        """The newest play of each other agent that still counts. Each reading is a fresh copy.

        It is empty for a node, which knows only what its own messages say.
        """
        return {name: list(sites) for name, sites in self._relay.heard(time.monotonic()).items()}

    @property
    def delays(self) -> dict[str, float]:
        """For each agent that it has a link to by datagrams, the seconds that one takes to arrive."""
        return self._thread.delays() if isinstance(self._thread, DatagramLinks) else {}

    @property
    def dropped(self) -> dict[str, int]:
        """How many messages were `malformed`, `oversized` or `flooding`, and how many callers `refused`.

        With datagrams, also how many were `forged` or `replayed`.
        """
        return dict(self._thread.dropped)

    def ask(
        self, *, closed: Iterable[str] = (), round: Hashable = None, observation: Any = None
    ) -> list[str]:
        """This round's sites, which its neighbours are told.

        They stay the same until `tell`. With a node or with `sense`, each call plays a new round instead.

        Args:
            closed: Sites that can't be played in this round.
            round: A name for the round, such as a number or a time. A new name starts a new round, whether
                or not the earlier ones have been told their gains.
            observation: What a node finds in `self.observation` in this round.
        """
        if os.getpid() != self._thread.process:
            raise RunError("a live agent works only in the process that made it: make it after the fork")
        if self._thread.failure:
            raise RunError(f"the links of {self._name} failed: {self._thread.failure}")
        if self._thread.stopping:
            raise InputError(f"the live agent {self._name} is closed")
        if self._node:
            if listed(closed, "closed") or round is not None:
                raise InputError("a node takes neither closed nor round: tell it such things by observation=")
            return self._node.play_round(_packed(observation))
        if observation is not None:
            raise InputError("only a node reads an observation: give the agent one as algorithm=")
        if round is None or str(round) not in self._waiting:
            self._sense_last_round()
        play = self._ask(closed, round, self._draw).play
        self._announce(play)
        return list(play)

    def tell(self, gain: Gain | Sequence[Gain], *, round: Hashable = None) -> None:
        """What the sites of the last `ask`, or of the `round` with that name, added to the plays it heard.

        Args:
            gain: A number for the gain of its play, or a dict with the gain of each open site, which it
                learns faster from. With a budget above 1, a list can give either for each site played.
                A node with the feedback `team-reward` is told the team's reward.
            round: The name that `ask` was given.
        """
        if self._node:
            if self._node.reward is None:
                raise InputError("only a node with the feedback team-reward is told: the others ask sense=")
            self._node.reward = real(gain, "the team's reward")
        elif self._sense:
            raise InputError("an agent with sense= is told nothing: each ask first senses the last round")
        else:
            self._tell(gain, round)

    def warm_start(self, source: Any) -> None:
        """Learn from the past, or from a simulation.

        Args:
            source: A log, as pairs of the sites played and their gain, or as a file or data frame with the
                columns `sites` and `reward`. Or a `Run`, a `Solution` or the directory of one, whose sites
                then get a head start.
        """
        if self._node:
            raise InputError(
                "a node has no warm start: give it what it needs as parameters or an observation"
            )
        super().warm_start(source)

    def add_sites(self, sites: Iterable[str]) -> None:
        """Give it more sites to choose from."""
        self._change((*self.sites, *listed(sites)))

    def remove_sites(self, sites: Iterable[str]) -> None:
        """Take these sites away for good. What has been learnt about the others stays."""
        gone = self._among_known(sites, "the list to remove")
        self._change(tuple(site for site in self.sites if site not in gone))
        if play := self._relay.trickle.play:
            self._announce(tuple(str(site) for site in play if site not in gone))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write its settings and all that it has learnt, atomically. The key itself is never written."""
        agent = {"name": self._name, "sites": self.sites, "budget": self._learning.budget, "seed": self._seed}
        head = {"kind": "agent", "format": AGENT_FORMAT, "agent": agent, "links": self._links}
        if self._algorithm.label:
            head["algorithm"] = self._algorithm.label, self._algorithm.built_in, bool(self._sense)
        if self._node:
            if reason := self._node.unsaved("so the agent can't be"):
                raise InputError(reason)
            agent["step_time"] = self._node.step_time
        write_sealed(Path(path), head | ({"node": self._node.state()} if self._node else self._state()))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        algorithm: str | type[Node] | None = None,
        sense: Sense | None = None,
        **links: Any,
    ) -> Self:
        """An agent that `save` wrote. Given the same news and gains, it goes on as the saved one would.

        Args:
            path: The file.
            algorithm: The agent's node again, unless it is built in. A file never names code to run.
            sense: The agent's function again, if it had one.
            **links: `bind`, `neighbours`, `key`, `forget_after` or `hops`, in place of what was saved.
        """
        with saved(path, "agent", (1, AGENT_FORMAT)) as state, contextlib.ExitStack() as on_failure:
            if unknown := links.keys() - state["links"].keys():
                raise InputError(f"load can change {', '.join(state['links'])}, but not {min(unknown)}")
            if (links := state["links"] | links)["key"] is True:
                raise InputError(f"{path} doesn't hold the key that its agent had: give it again as key=")
            label, built_in, had_sense = state.get("algorithm", ("", None, False))
            if had_sense and not sense:
                raise InputError(
                    f"{path} doesn't hold the function that its agent had: give it again as sense="
                )
            algorithm = algorithm_again(path, label, built_in, algorithm)
            agent = on_failure.enter_context(cls(**state["agent"], **links, algorithm=algorithm, sense=sense))
            if agent._node:
                agent._node.restore(state["node"])
            else:
                agent._restore(upgraded_agent(state, agent._learning), AgentRound)
            on_failure.pop_all()
        return agent

    def close(self) -> None:
        """Stop talking, and free its port. The others forget it after `forget_after`."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _rehearse(self, neighbours: Mapping[str, str], conditions: Conditions | None = None) -> None:
        """For the live engine: list these `udp://` addresses by their agents' names, in place of those that
        were listed, and send every datagram under these conditions. It may be called again at any time."""
        assert isinstance(self._thread, DatagramLinks)
        places = {name: addresses(None, [text], self._thread.keyed) for name, text in neighbours.items()}
        self._thread.conditions = conditions
        self._thread.list_neighbours({name: place.neighbours[0] for name, place in places.items()})

    def _traffic(self) -> dict[str, dict[str, int]]:
        """For the live engine: by neighbour, the counts that `DatagramLinks.traffic` describes."""
        assert isinstance(self._thread, DatagramLinks)
        keys = ("messages_sent", "bytes_sent", "messages_received", "bytes_received")
        return {name: {key: own[key] for key in keys} for name, own in self._thread.traffic.copy().items()}

    def _set_round(self, number: int) -> None:
        """For the live engine: the number, from 1, of the round that the next `ask` plays."""
        self._learning.drawn = number - 1
        if self._node and self._node.round != number - 1:  # it has played nothing in the rounds between
            self._node.round, self._node.played = number - 1, []
        self._thread.ring()  # neighbours may have come into reach

    def _set_horizon(self, horizon: int) -> None:
        """For the live engine, before the first `ask`: the rounds that a learner is to plan for."""
        old = self._learning
        self._learning = AgentLearning(self._name, old.index.names, old.budget, self._seed, horizon)

    def _set_seat(self, seat: int) -> None:
        """For the live engine, before the first `ask`: a node then draws as that simulated agent does."""
        if self._node:
            self._node.seat = seat

    def _sense_last_round(self) -> None:
        """A learner with `sense` learns from its last round, unless it has already."""
        if self._sense and self._last in self._waiting:
            self._tell(self._sensed_gains(self._sense, self._waiting[self._last]), None)

    def _draw(self, closed: set[str]) -> AgentRound:
        if self._algorithm.label or self._sense:  # otherwise the form of the last gains picks the learner
            self._learning.all_gains = self._algorithm.label != "local-bandit"
        return self._learning.draw(closed, self._relay.begin_round(time.monotonic()))

    def _announce(self, play: Names) -> None:
        if self._relay.announce(play, time.monotonic()):
            self._thread.ring()

    def _sensed_gains(self, sense: Sense, round_: AgentRound) -> list[Gains]:
        if not self._known.issuperset(round_.play):  # a round with a site that has gone teaches nothing
            return [{site: 0.0} for site in round_.play]
        plays = (play for name, play in self.heard.items() if name < self._name or not self._learning.ranked)
        heard = [site for play in plays for site in play]
        open_ = [site for site in self.sites if site not in round_.closed]
        return slot_gains(
            sense, round_.play, heard, None if self._algorithm.label == "local-bandit" else open_
        )

    def _change(self, sites: Names) -> None:
        if self._node:
            raise InputError("a node's sites can't change")
        if sites != self._learning.index.names:
            self._learning.change_sites(self._sendable(sites, self._learning.budget))
            self._known = set(sites)

    def _most_play_bytes(self) -> int:
        return MOST_DATAGRAM_PLAY_BYTES if self._udp else MOST_PLAY_BYTES

    def _sendable(self, sites: Names, budget: int) -> Names:
        if not sites or len(set(sites)) < len(sites):
            raise InputError("an agent needs at least one site, and no site may appear twice")
        try:
            longest = sorted(sites, key=lambda site: len(site.encode()))[-budget:]
            size = play_bytes(self._name, longest)
        except UnicodeError as error:
            raise InputError(f"{getattr(error, 'object', self._name)!r} is not Unicode text") from None
        if self._udp and len(self._name.encode()) > MOST_NAME_BYTES:
            raise InputError(f"with datagrams, an agent's name may take {MOST_NAME_BYTES} bytes")
        if self._algorithm.node:  # it sends only its own messages
            return sites
        if self._udp and size > MOST_DATAGRAM_PLAY_BYTES:
            raise InputError(
                f"a play must fit in {MOST_DATAGRAM_PLAY_BYTES} bytes of a datagram, and the longest of "
                f"{self._name} takes {size:,}: shorten the sites' names, or use TCP"
            )
        if size > MOST_PLAY_BYTES or len(longest) > MOST_ITEMS:
            raise InputError(f"a play must fit in {MOST_PLAY_BYTES // 1024} KiB and {MOST_ITEMS:,} sites")
        return sites

    def _played(self, round_: AgentRound) -> Iterable[str]:
        return round_.play

    def _own_share(self, preferred: dict[str, list[str]]) -> set[str]:
        """Agents may call their sites alike, so a run's agent of this name comes first."""
        return set(preferred.get(self._name, ())) & self._known or super()._own_share(preferred)

    def _checked(self, reward: Any) -> Gains | list[Gains]:
        several = isinstance(reward, list | tuple) or (getattr(reward, "ndim", 0) and not is_dict(reward))
        if self._algorithm.label == "local-greedy" and not all(map(is_dict, reward if several else [reward])):
            raise InputError(
                "local-greedy needs a dict with the gain of each site; local-bandit takes a number"
            )
        return list(map(_gains, reward)) if several else _gains(reward)


def _gains(gain: Any) -> Gains:
    if is_dict(gain):
        return {str(site): real(value, f"the gain of {site}") for site, value in gain.items()}
    return real(gain, "a gain")


def _kept(key: KeySource) -> str | bool | None:
    """What a saved agent says of its key: the file's path, or only that there was one."""
    return is_secret(key) or (os.path.abspath(key) if isinstance(key, str | os.PathLike) else None)


def _seconds(keyword: str, value: Any, check: checks.Check) -> float:
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{keyword} is in seconds, and {error}") from None


def _packed(observation: Any) -> bytes:
    try:
        return b"" if observation is None else pack_body(observation)
    except ValueError as error:
        raise InputError(f"the observation {error}") from None


def _close(thread: LinkThread, node: LiveNode | None) -> None:
    thread.close()
    if node and os.getpid() == thread.process:
        node.close()
