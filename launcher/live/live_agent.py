"""One agent in the user's own program, with no coordinator and no common clock."""

import os
import time
import weakref
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsFloat

from ...agents.exchange import trickle
from ...agents.live.agent_learning import AgentLearning, AgentRound, Gains
from ...agents.live.gossip import Gossip
from ...agents.live.migration import AGENT_FORMAT, upgraded_agent
from ...agents.live.news import MOST_ITEMS, MOST_PLAY_BYTES, News, play_bytes
from ...agents.live.seating import Names
from ...protocol import checks
from ...protocol.errors import InputError, RunError
from ...protocol.storage import write_sealed
from .addresses import KeySource, addresses, is_secret, team_key, texts
from .ask_tell import AskTell, is_whole, listed, real, saved

Gain = SupportsFloat | Mapping[str, SupportsFloat]


class LiveAgent(AskTell[AgentRound, AgentLearning]):
    """An agent that tells its neighbours what it plays, and learns what adds most to the plays it hears of.

    It talks to them in a thread of its own until it is closed, and no call waits for another agent.

    Args:
        name: What the others call it. No two agents of a team may share one.
        sites: The sites that it chooses from.
        budget: How many of them it plays in a round.
        bind: The `HOST:PORT` to listen on. Port 0 takes a free one. With none, it only calls others.
        neighbours: The `HOST:PORT` of the agents that it calls. One side of a link is enough to list it.
        key: The team's key file, or the digits that it holds. It is needed beyond loopback.
        forget_after: The seconds of silence after which an agent is dropped from `heard`.
        hops: How many links a play is relayed over.
        seed: Its random numbers follow from this and its name.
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
    ) -> None:
        if not (is_whole(budget, 1) and is_whole(hops, 0) and is_whole(seed, 0)):
            raise InputError("budget must be a whole number from 1, and hops and seed whole numbers from 0")
        if name is None or not str(name):
            raise InputError("a live agent needs a name")
        try:
            forget_after = checks.real(strict=True)(forget_after)
        except ValueError as error:
            raise InputError(f"forget_after is in seconds, and {error}") from None
        self._name, budget, neighbours = str(name), int(budget), texts(neighbours)
        own = _sendable(self._name, listed(sites), budget)
        super().__init__(AgentLearning(self._name, own, budget, int(seed)), own)
        self._seed, places = int(seed), addresses(bind, neighbours, key is not None)
        self._links = {"bind": bind and str(bind), "neighbours": neighbours, "key": _kept(key)}
        self._links |= {"forget_after": forget_after, "hops": int(hops)}
        news = News(self._name, int(hops), forget_after, time.monotonic())
        self._gossip = Gossip(news, *places, team_key(key))
        self._close = weakref.finalize(self, self._gossip.close)

    @property
    def name(self) -> str:
        """What the others call it."""
        return self._name

    @property
    def address(self) -> str | None:
        """The `HOST:PORT` that it listens on."""
        return self._gossip.port.address if self._gossip.port else None

    @property
    def sites(self) -> list[str]:
        """The sites that it chooses from."""
        return list(self._learning.index.names)

    @property
    def recommendation(self) -> list[str]:
        """The sites that it has learnt to prefer, with no exploration."""
        return list(self._learning.preference())

    @property
    def heard(self) -> dict[str, list[str]]:
        """The newest play of each other agent that still counts. Each reading is a fresh copy."""
        return {name: list(sites) for name, sites in self._gossip.news.heard(time.monotonic()).items()}

    @property
    def dropped(self) -> dict[str, int]:
        """How many messages were `malformed`, `oversized` or `flooding`, and how many callers `refused`."""
        return dict(self._gossip.dropped)

    def ask(self, *, closed: Iterable[str] = (), round: Hashable = None) -> list[str]:
        """This round's sites, which its neighbours are told. They stay the same until `tell`.

        Args:
            closed: Sites that can't be played in this round.
            round: A name for the round, such as a number or a time. A new name starts a new round, whether
                or not the earlier ones have been told their gains.
        """
        if os.getpid() != self._gossip.process:
            raise RunError("a live agent works only in the process that made it: make it after the fork")
        if self._gossip.failure:
            raise RunError(f"the links of {self._name} failed: {self._gossip.failure}")
        if self._gossip.stopping:
            raise InputError(f"the live agent {self._name} is closed")
        play = self._ask(closed, round, lambda shut: self._learning.draw(shut, trickle.News())).play
        self._gossip.announce(play)
        return list(play)

    def tell(self, gain: Gain | Sequence[Gain], *, round: Hashable = None) -> None:
        """What the sites of the last `ask`, or of the `round` with that name, added to the plays it heard.

        Args:
            gain: A number for the gain of its play, or a dict with the gain of each open site, which it
                learns faster from. With a budget above 1, a list can give either for each site played.
            round: The name that `ask` was given.
        """
        self._tell(gain, round)

    def add_sites(self, sites: Iterable[str]) -> None:
        """Give it more sites to choose from."""
        self._change((*self.sites, *listed(sites)))

    def remove_sites(self, sites: Iterable[str]) -> None:
        """Take these sites away for good. What has been learnt about the others stays."""
        gone = self._among_known(sites, "the list to remove")
        self._change(tuple(site for site in self.sites if site not in gone))
        if self._gossip.play:
            self._gossip.announce(tuple(site for site in self._gossip.play if site not in gone))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write its settings and all that it has learnt, atomically. The key itself is never written."""
        agent = {"name": self._name, "sites": self.sites, "budget": self._learning.budget, "seed": self._seed}
        head = {"kind": "agent", "format": AGENT_FORMAT, "agent": agent, "links": self._links}
        write_sealed(Path(path), head | self._state())

    @classmethod
    def load(cls, path: str | os.PathLike[str], **links: Any) -> Self:
        """An agent that `save` wrote. Given the same news and gains, it goes on as the saved one would.

        Args:
            path: The file.
            **links: `bind`, `neighbours`, `key`, `forget_after` or `hops`, in place of what was saved.
        """
        with saved(path, "agent", (1, AGENT_FORMAT)) as state:
            if unknown := links.keys() - state["links"].keys():
                raise InputError(f"load can change {', '.join(state['links'])}, but not {min(unknown)}")
            if (links := state["links"] | links)["key"] is True:
                raise InputError(f"{path} doesn't hold the key that its agent had: give it again as key=")
            agent = cls(**state["agent"], **links)
            agent._restore(upgraded_agent(state, agent._learning), AgentRound)
        return agent

    def close(self) -> None:
        """Stop talking, and free its port. The others forget it after `forget_after`."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _change(self, sites: Names) -> None:
        if sites != self._learning.index.names:
            self._learning.change_sites(_sendable(self._name, sites, self._learning.budget))
            self._known = set(sites)

    def _played(self, round_: AgentRound) -> Iterable[str]:
        return round_.play

    def _own_share(self, preferred: dict[str, list[str]]) -> set[str]:
        """Agents may call their sites alike, so a run's agent of this name comes first."""
        return set(preferred.get(self._name, ())) & self._known or super()._own_share(preferred)

    def _checked(self, reward: Any) -> Gains | list[Gains]:
        several = isinstance(reward, list | tuple) or (getattr(reward, "ndim", 0) and not _is_dict(reward))
        return list(map(_gains, reward)) if several else _gains(reward)


def _is_dict(gain: Any) -> bool:
    """A pandas Series is one too."""
    return hasattr(gain, "keys")


def _gains(gain: Any) -> Gains:
    if _is_dict(gain):
        return {str(site): real(value, f"the gain of {site}") for site, value in gain.items()}
    return real(gain, "a gain")


def _kept(key: KeySource) -> str | bool | None:
    """What a saved agent says of its key: the file's path, or only that there was one."""
    return is_secret(key) or (os.path.abspath(key) if isinstance(key, str | os.PathLike) else None)


def _sendable(name: str, sites: Names, budget: int) -> Names:
    if not sites or len(set(sites)) < len(sites):
        raise InputError("an agent needs at least one site, and no site may appear twice")
    try:
        longest = sorted(sites, key=lambda site: len(site.encode()))[-budget:]
        size = play_bytes(name, tuple(longest))
    except UnicodeError as error:
        raise InputError(f"{getattr(error, 'object', name)!r} is not Unicode text") from None
    if size > MOST_PLAY_BYTES or len(longest) > MOST_ITEMS:
        raise InputError(f"a play must fit in {MOST_PLAY_BYTES // 1024} KiB and {MOST_ITEMS:,} sites")
    return sites
