"""Drives a live agent that runs `local-greedy` or `local-bandit`, and relays its plays."""

import time
import weakref
from collections.abc import Hashable, Iterable
from typing import Any

from ...agents.live.agent_learning import AgentLearning, AgentRound, Gains
from ...agents.live.datagram_gossip import DatagramGossip
from ...agents.live.gossip import Gossip
from ...agents.live.live_relay import LiveRelay
from ...agents.live.migration import upgraded_agent
from ...agents.live.rows import MOST_DATAGRAM_PLAY_BYTES, MOST_PLAY_BYTES
from ...agents.live.seating import Names
from ...protocol.errors import InputError
from ...protocol.logs import warn
from .addresses import team_key
from .agent_setup import AgentSetup
from .ask_tell import AskTell, real
from .sensing import Sense, is_dict, slot_gains

_MANY_ASKS = 100
"""An agent with `algorithm=` warns if it is asked so often before it is told anything."""


class LearnerDriver(AskTell[AgentRound, AgentLearning]):
    """Does the work of the `LiveAgent` members of the same names, as `NodeDriver` does for a node."""

    node = None

    def __init__(self, setup: AgentSetup, sites: Names, learning: Any = None) -> None:
        """`learning` takes the place of the usual `AgentLearning`."""
        super().__init__(learning or AgentLearning(setup.name, sites, setup.budget, setup.seed), sites)
        self.setup = setup
        self.asks, self.awaits_first_tell = 0, bool(setup.algorithm.label and not setup.sense)
        most_play_bytes = MOST_DATAGRAM_PLAY_BYTES if setup.udp else MOST_PLAY_BYTES
        self.relay = LiveRelay(setup.name, setup.hops, setup.forget_after, most_play_bytes, time.monotonic())
        gossip = DatagramGossip if setup.udp else Gossip
        self.thread = gossip(self.relay, setup.bind, setup.neighbours, team_key(setup.key))
        self.thread.start()
        self.close = weakref.finalize(self, self.thread.close)

    @property
    def sites(self) -> list[str]:
        return list(self._learning.index.names)

    @property
    def recommendation(self) -> list[str]:
        return list(self._learning.preference())

    @property
    def heard(self) -> dict[str, list[str]]:
        return {name: list(sites) for name, sites in self.relay.heard(time.monotonic()).items()}

    def ask(self, closed: Iterable[str], round_: Hashable, observation: Any) -> list[str]:
        if observation is not None:
            raise InputError("only a node reads an observation: give the agent one as algorithm=")
        if round_ is None or str(round_) not in self._waiting:
            self.sense_last_round()
        play = self._ask(closed, round_, self._draw).play
        self._announce(play)
        self.asks += 1
        if self.awaits_first_tell and self.asks == _MANY_ASKS:
            warn(
                f"The live agent {self.setup.name} has been asked {_MANY_ASKS} times and told nothing, so "
                "it isn't learning. Call tell after each ask, or give it sense=FUNCTION."
            )
        return list(play)

    def tell(self, gain: Any, round_: Hashable) -> None:
        if self.setup.sense:
            raise InputError("an agent with sense= is told nothing: each ask first senses the last round")
        self._tell(gain, round_)
        self.awaits_first_tell = False

    def change_sites(self, sites: Names) -> None:
        """Choose from these from now on. A site that has gone also leaves the play that neighbours hear."""
        if sites != self._learning.index.names:
            self._learning.change_sites(self.setup.sendable(sites))
            self._known = set(sites)
        if play := self.relay.trickle.play:
            self._announce(tuple(str(site) for site in play if site in self._known))

    def saved(self, head: dict[str, Any]) -> dict[str, Any]:
        """What the agent's file holds: the settings in `head`, and all that has been learnt."""
        return head | self._state()

    def restore(self, state: dict[str, Any]) -> None:
        self._restore(upgraded_agent(state, self._learning), AgentRound)

    def set_round(self, number: int) -> None:
        """Give the number, from 1, of the round that the next `ask` plays."""
        self._learning.drawn = number - 1

    def set_horizon(self, horizon: int) -> None:
        """Start afresh, with learners that plan for so many rounds."""
        setup, sites = self.setup, self._learning.index.names
        self._learning = AgentLearning(setup.name, sites, setup.budget, setup.seed, horizon)

    def skip_last_round(self) -> None:
        """Give up the last round, which then teaches nothing."""
        self._waiting.pop(self._last, None)

    def sense_last_round(self) -> None:
        """An agent with `sense` learns from its last round, unless it has already."""
        if self.setup.sense and self._last in self._waiting:
            self._tell(self._sensed_gains(self.setup.sense, self._waiting[self._last]), None)

    def _draw(self, closed: set[str]) -> AgentRound:
        if self.setup.algorithm.label or self.setup.sense:  # or else the last gains pick the learner
            self._learning.all_gains = self.setup.algorithm.label != "local-bandit"
        news = self.relay.begin_round(time.monotonic())  # only `sense` can be asked about some of the plays
        return self._learning.draw(closed, news._replace(can_rank=bool(self.setup.sense)))

    def _announce(self, play: Names) -> None:
        if self.relay.announce(play, time.monotonic()):
            self.thread.ring()

    def _sensed_gains(self, sense: Sense, round_: AgentRound) -> list[Gains]:
        if not self._known.issuperset(round_.play):  # a round with a site that has gone teaches nothing
            return [{site: 0.0} for site in round_.play]
        heard, open_ = self._counted_sites(), [site for site in self.sites if site not in round_.closed]
        return slot_gains(
            sense, round_.play, heard, None if self.setup.algorithm.label == "local-bandit" else open_
        )

    def _counted_sites(self) -> list[str]:
        """The others' sites that the last round's gains are measured over."""
        name, ranked = self.setup.name, self._learning.ranked
        place = len(name), name  # so that numbered agents come in the simulator's order
        plays = (play for other, play in self.heard.items() if (len(other), other) < place or not ranked)
        return [site for play in plays for site in play]

    def _played(self, round_: AgentRound) -> Iterable[str]:
        return round_.play

    def _own_share(self, preferred: dict[str, list[str]]) -> set[str]:
        """The sites recommended for the agent of this name, if any, as agents may call their sites alike."""
        return set(preferred.get(self.setup.name, ())) & self._known or super()._own_share(preferred)

    def _checked(self, reward: Any) -> Gains | list[Gains]:
        several = isinstance(reward, list | tuple) or (getattr(reward, "ndim", 0) and not is_dict(reward))
        entries = reward if several else [reward]
        if self.setup.algorithm.label == "local-greedy" and not all(map(is_dict, entries)):
            raise InputError(
                "local-greedy needs a dict with the gain of each site; local-bandit takes a number"
            )
        return list(map(_gains, reward)) if several else _gains(reward)


def _gains(gain: Any) -> Gains:
    if is_dict(gain):
        return {str(site): real(value, f"the gain of {site}") for site, value in gain.items()}
    return real(gain, "a gain")
