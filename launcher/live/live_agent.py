"""One agent in the user's own program, with no coordinator and no common clock."""

import contextlib
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, SupportsFloat

from ...agents.limits.rights import NO_LIMITS
from ...agents.live.datagram_links import DatagramLinks
from ...agents.live.ledger import Ledger
from ...agents.live.migration import AGENT_FORMAT
from ...agents.live.seating import Names
from ...agents.node import Node
from ...protocol import checks
from ...protocol.errors import InputError, RunError
from ...protocol.storage import write_sealed
from .addresses import KeySource, address_list, addresses, is_secret
from .agent_setup import AgentSetup
from .algorithm_choice import algorithm_again, live_algorithm
from .ask_tell import among_known, is_whole, saved, site_names
from .learner_driver import LearnerDriver
from .limit_keywords import LimitKeywords
from .limited_driver import LimitedDriver
from .node_driver import NodeDriver
from .sensing import Sense

Gain = SupportsFloat | Mapping[str, SupportsFloat]


class LiveAgent:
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
        costs: What each of its sites costs.
        groups: The group of each of its sites that is in one.
        cost_limit: What its own play may cost.
        team_budget: How many sites the whole team may play. Give every agent the same, as for the next two.
        team_cost_limit: What all the team's sites may cost.
        group_budget: How many sites may be played in each group: one number, or a number by group.
        ledger: A file in which it keeps its rights to those three. With none, a restart loses them.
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
        costs: Mapping[str, SupportsFloat] | None = None,
        groups: Mapping[str, str] | None = None,
        cost_limit: SupportsFloat | None = None,
        team_budget: int | None = None,
        team_cost_limit: SupportsFloat | None = None,
        group_budget: int | Mapping[str, int] | None = None,
        ledger: str | os.PathLike[str] | None = None,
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
        neighbours, chosen = address_list(neighbours), live_algorithm(algorithm)
        node, hops = chosen.node, int(hops if chosen.hops is None else chosen.hops)
        own_address, others, udp = addresses(bind, neighbours, key is not None)
        if node and udp is False:
            raise InputError("a node sends datagrams: write each of its addresses as udp://HOST:PORT")
        self._setup = setup = AgentSetup(
            name=str(name),
            budget=int(budget),
            seed=int(seed),
            algorithm=chosen,
            sense=sense,
            bind=own_address,
            neighbours=others,
            udp=bool(udp or node),
            key=key,
            forget_after=forget_after,
            hops=hops,
            step_time=step_time,
        )
        own = setup.sendable(site_names(sites))
        self._links = {"bind": bind and str(bind), "neighbours": neighbours, "key": _key_on_record(key)}
        self._links |= {"forget_after": forget_after, "hops": hops}
        self._limits = LimitKeywords.checked(
            costs=costs, groups=groups, cost_limit=cost_limit, team_budget=team_budget,
            team_cost_limit=team_cost_limit, group_budget=group_budget,
        )  # fmt: skip
        self._ledger = own_ledger = self._open_ledger(own, ledger)
        with contextlib.ExitStack() as on_failure:
            if own_ledger:
                on_failure.callback(own_ledger.close)
                self._links["ledger"] = own_ledger.path and str(own_ledger.path)
            if node:
                self._driver = NodeDriver(setup, own, node, own_ledger)
            else:
                self._driver = (
                    LimitedDriver(setup, own, own_ledger) if own_ledger else LearnerDriver(setup, own)
                )
            on_failure.pop_all()

    def _open_ledger(self, sites: Names, path: str | os.PathLike[str] | None) -> Ledger | None:
        """The ledger of the agent's rights. None unless it has limits, or a node that expects rights."""
        limits, algorithm = self._limits.own_limits(sites), self._setup.algorithm
        if path is not None and not (limits and isinstance(path, str | os.PathLike)):
            raise InputError("ledger names a file, for an agent that has limits")
        if algorithm.node and algorithm.node.kind.keeps_limits:
            limits = limits or NO_LIMITS
        elif algorithm.node and limits:
            raise InputError(
                f"{algorithm.label} can't keep limits: use local-greedy, local-bandit, or a node that sets "
                "keeps_limits = True"
            )
        return limits and Ledger(self.name, sites, limits, None if path is None else Path(path).resolve())

    @property
    def name(self) -> str:
        """What the others call it."""
        return self._setup.name

    @property
    def address(self) -> str | None:
        """The address that it listens on, as its neighbours would list it."""
        return self._driver.thread.address

    @property
    def sites(self) -> list[str]:
        """The sites that it chooses from."""
        return self._driver.sites

    @property
    def recommendation(self) -> list[str]:
        """The sites that it has learnt to prefer, with no exploration. For a node, its last play."""
        return self._driver.recommendation

    @property
    def rounds(self) -> int:
        """How many rounds it has learnt from. For a node, how many it has played."""
        return self._driver.rounds

    @property
    def node(self) -> Node | None:
        """The node that it runs, from the first `ask` on."""
        return self._driver.node

    @property
    def heard(self) -> dict[str, list[str]]:
        """The newest play of each other agent that still counts. Each reading is a fresh copy.

        It is empty for a node, which knows only what its own messages say.
        """
        return self._driver.heard

    @property
    def delays(self) -> dict[str, float]:
        """For each agent that it has a link to by datagrams, the seconds that one takes to arrive."""
        thread = self._driver.thread
        return thread.delays() if isinstance(thread, DatagramLinks) else {}

    @property
    def dropped(self) -> dict[str, int]:
        """How many messages were `malformed`, `oversized` or `flooding`, and how many callers `refused`.

        With datagrams, also how many were `forged` or `replayed`.
        """
        return dict(self._driver.thread.dropped)

    @property
    def held(self) -> dict[str, float]:
        """Its part of each shared limit: `"sites"`, `"cost"`, or `"group "` and a group's name."""
        if not self._ledger:
            return {}
        held, unit = self._ledger.rights.held, self._ledger.rights.unit
        return {key: float(f"{n * unit:.12g}") if key == "cost" else n for key, n in held.items()}

    def grant(
        self,
        *,
        team_budget: int | None = None,
        team_cost_limit: SupportsFloat | None = None,
        group_budget: int | Mapping[str, int] | None = None,
    ) -> None:
        """Give it a first share of these limits. An agent starts with none, and trades for what it needs.

        Call this when the team is first set up, and never after a restart. All the shares that a team is
        ever granted must add up to no more than its limits. One agent may have them all.
        """
        share = LimitKeywords.checked(
            team_budget=team_budget, team_cost_limit=team_cost_limit, group_budget=group_budget
        )
        if not (self._ledger and self._ledger.limits.shared):
            raise InputError(f"{self.name} shares no limit: give LiveAgent the team's limits first")
        self._ledger.grant(share.share_of(self._ledger.limits))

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
        thread = self._driver.thread
        if os.getpid() != thread.process:
            raise RunError("a live agent works only in the process that made it: make it after the fork")
        if thread.failure:
            raise RunError(f"the links of {self.name} failed: {thread.failure}")
        if thread.stopping:
            raise InputError(f"the live agent {self.name} is closed")
        return self._driver.ask(closed, round, observation)

    def tell(self, gain: Gain | Sequence[Gain], *, round: Hashable = None) -> None:
        """What the sites of the last `ask`, or of the `round` with that name, added to the plays it heard.

        Args:
            gain: A number for the gain of its play, or a dict with the gain of each open site, which it
                learns faster from. With a budget above 1, a list can give either for each site played.
                A node with the feedback `team-reward` is told the team's reward.
            round: The name that `ask` was given.
        """
        self._driver.tell(gain, round)

    def warm_start(self, source: Any) -> None:
        """Learn from the past, or from a simulation.

        Args:
            source: A log, as pairs of the sites played and their gain, or as a file or data frame with the
                columns `sites` and `reward`. Or a `Run`, a `Solution` or the directory of one, whose sites
                then get a head start.
        """
        self._driver.warm_start(source)

    def add_sites(self, sites: Iterable[str]) -> None:
        """Give it more sites to choose from."""
        self._driver.change_sites((*self.sites, *site_names(sites)))

    def remove_sites(self, sites: Iterable[str]) -> None:
        """Take these sites away for good. What has been learnt about the others stays."""
        gone = among_known(sites, set(self.sites), "the list to remove")
        self._driver.change_sites(tuple(site for site in self.sites if site not in gone))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write its settings and all that it has learnt, atomically.

        The key itself is never written, and nor are its rights: only the `ledger` holds those.
        """
        setup, algorithm = self._setup, self._setup.algorithm
        agent = {"name": setup.name, "sites": self.sites, "budget": setup.budget, "seed": setup.seed}
        if self._ledger:
            self._ledger.keep()
            agent |= self._limits._asdict()
        head = {"kind": "agent", "format": AGENT_FORMAT, "agent": agent, "links": self._links}
        if algorithm.label:
            head["algorithm"] = algorithm.label, algorithm.built_in, bool(setup.sense)
        write_sealed(Path(path), self._driver.saved(head))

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
            **links: `bind`, `neighbours`, `key`, `forget_after`, `hops` or `ledger`, in place of the saved.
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
            agent._driver.restore(state)
            on_failure.pop_all()
        return agent

    def close(self) -> None:
        """Stop talking, and free its port. The others forget it after `forget_after`."""
        self._driver.close()
        if self._ledger:
            self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _key_on_record(key: KeySource) -> str | bool | None:
    """What a saved agent says of its key: the file's path, or only that there was one."""
    return is_secret(key) or (os.path.abspath(key) if isinstance(key, str | os.PathLike) else None)


def _seconds(keyword: str, value: Any, check: checks.Check) -> float:
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{keyword} is in seconds, and {error}") from None
