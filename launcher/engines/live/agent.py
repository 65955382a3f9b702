"""An agent of the live engine: a `LiveAgent` as a user would deploy it, in the coordinator's world.

It times each round by its own clock, which it sets by the coordinator's announcements. It waits for no other
agent, and none waits for it.
"""

import contextlib
import sys
import traceback
from collections import Counter
from collections.abc import Sequence

import numpy as np
from zmq.utils import z85

from ....agents.exchange.trickle import FORGET_AFTER
from ....agents.live.datagram_links import Conditions
from ....agents.nodes.algorithm import NodeAlgorithm
from ....agents.nodes.errors import BrokenContract, explain
from ....agents.registry import allowed_spec, find_algorithm
from ....agents.runtime.crew import Abandoned
from ....agents.runtime.options import Options
from ....protocol import specs
from ....protocol.checks import MOST_SITES
from ....protocol.errors import InputError, LearnerError, RunError
from ....protocol.logs import log, printable
from ....protocol.model.briefing import Briefing, from_plain
from ....protocol.wire.bodies import unpack_body
from ....protocol.wire.codec import unpack
from ....protocol.wire.links import Sockets, split_address
from ....protocol.wire.messages import Failure, Play, Round
from ...live.engine_controls import BriefedAgent, EngineControls
from .datagram_faults import DatagramFaults
from .world_link import NewStart, RunComplete, WorldLink


def serve_live(options: Options) -> None:
    """Play until the coordinator says that the run is complete, or raise the reason why not."""
    with contextlib.closing(Sockets(options.key, options.link_timeout, options.local)) as sockets:
        world = WorldLink(options, sockets)
        try:
            while True:
                with contextlib.suppress(NewStart):
                    _play(world, options)
        except RunComplete:
            return
        except Abandoned as abandoned:
            raise abandoned.args[0] from None


def _play(world: WorldLink, options: Options) -> None:
    """Play as the coordinator's briefing says. A failure is told to it, and ends this process."""
    start, player = world.await_start(), None
    try:
        (briefing,) = from_plain(start.briefing, [unpack(own, MOST_SITES) for own in start.seats])
        with contextlib.closing(player := _Player(briefing, options, world, first=not start.held_before)):
            player.join(options)
            while True:
                player.play(world.next_round(player.round))
    except (Exception, SystemExit) as error:
        if isinstance(error, LearnerError) and error.__context__:  # the coordinator names agent and round
            error = error.__context__
        if isinstance(error, InputError | RunError):
            reason = str(error)
        else:
            reason = explain(error)
            log(sys.stderr, "".join(traceback.format_exception(error)).rstrip())
        lasting = bool(player) and not isinstance(error, MemoryError | OSError)
        world.fail(Failure(printable(reason)[:3000], 0, lasting, player.round + 1 if player else 0))
        raise RunError(reason) from None


class _PlayLost(Exception):
    """The coordinator never got the last play, so it hides what the sites of that play earned."""


class _Player:
    def __init__(self, briefing: Briefing, options: Options, world: WorldLink, first: bool) -> None:
        """`first` says that no process has played in this seat before."""
        assert briefing.node and options.key
        self.briefing, self.world, self.key = briefing, world, z85.decode(options.key.secret).hex()
        self.sites, self.names = briefing.node[0], briefing.neighbour_names()
        self.seats = {name: seat for seat, name in self.names.items()}
        self.algorithm = allowed_spec(briefing.algorithm, options.learners)
        found, steps = find_algorithm(self.algorithm), briefing.schedule.steps
        self.runs_node = isinstance(found, NodeAlgorithm)
        if isinstance(found, NodeAlgorithm) and found.steps != steps:  # a mixed team takes the most steps
            name, parameters = specs.split(self.algorithm)
            self.algorithm = specs.join(name, parameters | {"steps": str(steps)})
        self.faults = DatagramFaults(briefing)
        self.round = -1
        """The last round that it began, from 0."""
        self.played: list[str] = []
        """The sites that it played in that round."""
        self.outage: str | None = None
        """The silence or crash that --fault asks for in that round."""
        host, port = split_address(options.bind) if options.bind else (world.host, 0)
        self._make_agent(f"udp://{host}:{port}", first)

    def join(self, options: Options) -> None:
        """Tell the coordinator that the agent is ready. A node starts first, so no round waits for it."""
        briefing, world = self.briefing, self.world
        if self.runs_node:
            first = world.await_preview()
            seats = self.faults.links.neighbours_in(first.number) if first.nearby is None else first.nearby
            near = [self.names[seat] for seat in seats]
            self.controls.start_node(first.number + 1, near, first.reward, first.observation)
        advertised = options.advertised(self.address.removeprefix("udp://"))
        world.listen_at(briefing.name, advertised.replace("tcp://", "udp://"))
        log(sys.stderr, f"playing {briefing.algorithm} live; neighbours find this agent at {world.address}")

    def play(self, news: Round) -> None:
        """Sense what the last round earned, wait for this one to begin, act, hand in the play, and listen."""
        briefing, world, begins = self.briefing, self.world, self.world.own_time(news.begins)
        if self.round < 0:  # links are made ahead of the first round, as they are given in the simulator
            self._set_neighbours(news.nearby or self.faults.links.neighbours_in(news.number))
        self._learn()
        world.wait_until(begins)

        before, self.round = self.outage, news.number
        self.outage = briefing.faults.outage(briefing.schedule, briefing.seat, news.number)
        if before == "crash" and self.outage != "crash":
            self.agent.close()
            self._make_agent(self.address, first=False)
        self._set_neighbours(self.faults.open(news.number, begins, news.nearby))
        self.played = [] if self.outage else self._act(news)
        if news.number + 1 == briefing.schedule.blocks:  # the last play brings the last counts
            world.wait_until(self.faults.listening_ends())
        plays, preferred = (np.isin(self.sites, one) for one in (self.played, self.agent.recommendation))
        world.send(Play(news.number, plays, preferred, self._new_traffic(), *self.faults.take()))
        world.wait_until(self.faults.listening_ends())

    def close(self) -> None:
        self.agent.close()

    def _make_agent(self, bind: str, first: bool) -> None:
        """Make the agent, with nothing learnt."""
        briefing = self.briefing
        self.agent = BriefedAgent(
            briefing.name,
            self.sites,
            briefing.team.picks_of(briefing.seat),
            bind=bind,
            key=self.key,
            forget_after=FORGET_AFTER * self.faults.round_time,
            seed=briefing.seed,
            algorithm=self.algorithm,
            sense=self._sense,
            step_time=self.faults.step_time,
            limits=briefing.limits,
            first=first,
        )
        self.controls = EngineControls(self.agent)
        self.controls.take_seat(briefing.seat, briefing.schedule.horizon)
        self.controls.set_network({}, Conditions(self._delays, lambda name: False))
        self.address = str(self.agent.address)
        self.listed: dict[str, str] = {}
        """The address of each neighbour that is in reach."""
        self.reported: dict[str, dict[str, int]] = {}
        """Its traffic with each neighbour, as far as the coordinator has been told."""

    def _set_neighbours(self, seats: Sequence[int]) -> None:
        """Tell the agent which neighbours are in reach, and where."""
        addresses = self.world.addresses
        listed = {self.names[seat]: addresses[seat] for seat in seats if seat in addresses}
        if listed != self.listed:
            self.listed = listed
            self.controls.set_network(listed, Conditions(self._delays, listed.__contains__))

    def _delays(self, neighbour: str, size: int, is_message: bool) -> list[float]:
        return self.faults.delays(self.seats[neighbour], size, is_message)

    def _learn(self) -> None:
        try:
            self.controls.sense_last_round()
        except _PlayLost:
            self.controls.skip_last_round()

    def _act(self, news: Round) -> list[str]:
        self.controls.set_round(news.number + 1)
        if news.reward is not None:
            self.agent.tell(news.reward)
        observes = news.observation and self.runs_node
        return self.agent.ask(observation=unpack_body(news.observation) if observes else None)

    def _sense(self, given: Sequence[str]) -> dict[str, float]:
        gains = self.world.ask(self.briefing.seat, tuple(given))
        if isinstance(gains, str):
            raise BrokenContract(gains)
        if not self.runs_node and np.isnan(gains[np.isin(self.sites, self.played)]).any():
            raise _PlayLost
        return dict(zip(self.sites, np.nan_to_num(gains).tolist(), strict=True))

    def _new_traffic(self) -> tuple[tuple[int, ...], ...]:
        """The messages and bytes since the last play, by neighbour, as the rows of `Play.traffic`."""
        before, self.reported, rows = self.reported, self.controls.traffic(), []
        for name in self.reported.keys() & self.seats.keys():
            if new := Counter(self.reported[name]) - Counter(before.get(name)):
                rows.append(
                    (self.seats[name], new["messages_sent"], new["bytes_sent"], new["messages_received"])
                )
        return tuple(rows)
