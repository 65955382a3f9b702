"""The live engine, as the block loop sees it: it announces each round, and takes the plays that come in time.

To the loop the whole team is one crew, whose commit is made here. If the coordinator falls behind, the next
round begins later, so that its own slowness never counts against an agent.
"""

import os
import secrets
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...protocol.errors import RunError, agent_error
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.model.live_round import DEADLINE, usual_delay
from ...protocol.waiting import listed
from ...protocol.wire.codec import Malformed
from ...protocol.wire.messages import (
    Answer,
    Commit,
    Failure,
    Gains,
    Hello,
    Join,
    Listening,
    Live,
    Message,
    Ping,
    Play,
    Preview,
    Question,
    Round,
    Stop,
)
from ...scenarios.problem import Problem
from ..gains import GainsOracle
from ..server.listener import Listener
from .attendance import Attendance
from .tally import Tally

_LONGEST_POLL = 0.1
"""The most seconds that one wait for a message takes."""
_QUIET_WAIT = 2.0
"""Seconds after which a wait for the team to join is reported."""
_UNREACHABLE_AFTER = 2.0
"""Seconds of silence, beyond a round, after which a connected agent no longer counts as merely late."""
_NOTICE = (1 - DEADLINE) / 2
"""The least share of a round by which its announcement comes before its start."""
_LINKING, _LONGEST_LINKING = 0.5, 10.0
"""Seconds before the first round, in which neighbours find each other. Slow links add two round trips."""


class Keeper(Protocol):
    """Starts the agents' processes again, where the coordinator launches them itself."""

    given_up: dict[int, str]
    """For each seat whose process will not be started again, how it last ended."""

    def restart_exited(self) -> None: ...


class LiveServer:
    oracle: GainsOracle
    channel: ChannelAccess | None = None

    def __init__(
        self,
        listener: Listener,
        problem: Problem,
        briefings: list[Briefing],
        log: Callable[[str], None],
        waiting: Callable[[str], None],
        keeper: Keeper | None = None,
    ) -> None:
        self.listener, self.problem, self.log, self.waiting = listener, problem, log, waiting
        self.team, self.schedule, self.keeper = problem.world.team, briefings[0].schedule, keeper
        self.epoch = secrets.randbits(31)
        """Tells an agent whether it has come back to the same coordinator."""
        self.attendance, self.tally = Attendance(listener, briefings, self.epoch, log), Tally(briefings)
        self.crews = [range(self.team.agents)]
        self.round_time = problem.settings.round_time / 1000
        self.first_round = 0
        self.round, self.begins = -1, 0.0
        """The round that was last announced, from 0, and when it begins."""
        self.length = self.round_time
        """The seconds from the start of the round before to the start of this one."""
        self.played_in = [-1] * self.team.agents
        """The latest round for which each agent has handed in a play, in time or not."""
        self.plays, self.preferred = np.zeros((2, self.team.sites), bool)
        """The sites of those plays, and the sites that their agents recommend."""
        self.absent: dict[int, str] = {}
        """For each agent that played nothing in the round last gathered, the cause."""
        self.reward, self.states = 0.0, tuple[bytes, ...]()
        """From the last answer: the team's reward, and the states for a checkpoint if it asked for one."""
        self.nearby = self.observations = None
        log(f"process {os.getpid()} coordinates at {listener.endpoint}")

    def start(self, block: int, states: tuple[bytes, ...]) -> None:
        """Wait for the team, but no longer than --join-timeout. Those that are missing may still come."""
        self.tally.restore(states)
        self.first_round, world = block, self.problem.world
        self.nearby = self.problem.network.nearby(world, self.schedule, block)
        self.observations = world.observations(block)
        self._await_team()
        self.log(f"playing live from round {block + 1}")

    def gather(self, block: int) -> list[Commit]:
        """Announce a round, wait for the plays until its deadline, and join them into one commit."""
        if self.keeper:
            self.keeper.restart_exited()
        self._announce(block)
        deadline = self.begins + DEADLINE * self.round_time
        while (now := time.monotonic()) < deadline and min(self.played_in) < block:
            self._read(deadline - now)
        self._catch_up()
        self.absent = {seat: cause for seat in self.crews[0] if (cause := self._absence(seat))}
        return [self._commit()]

    def answer(self, answers: list[Answer]) -> None:
        (answer,) = answers
        self.reward = float(answer.rewards.sum())
        self.nearby, self.observations = answer.nearby, answer.observations
        self.states = self.tally.states() if answer.checkpoint else ()

    def watch(self) -> None:
        """Does nothing, since a lost agent holds nobody up in a live run."""

    def _await_team(self) -> None:
        seats, patience = self.attendance.seats, self.problem.settings.join_timeout
        began = time.monotonic()
        while missing := [number for number, seat in enumerate(seats) if not seat.ready]:
            given_up = self.keeper.given_up if self.keeper else {}
            waited, names = time.monotonic() - began, listed("agent", [seats[n].name for n in missing])
            if waited > patience or given_up.keys() >= set(missing):
                if len(missing) == len(seats):
                    raise RunError(next(iter(given_up.values()), f"after {patience:g} s no agent has joined"))
                return self.log(f"beginning without {names}")
            if waited > _QUIET_WAIT:
                self.waiting(f"Waiting for {names} to join")
            if self.keeper:
                self.keeper.restart_exited()
            self._read(_LONGEST_POLL)

    def _announce(self, block: int) -> None:
        """Decide when this round begins, and tell every agent that is ready."""
        if self.round < 0:
            round_trip = 2 * usual_delay(self.problem.network.faults, self.schedule)
            self.begins = time.monotonic() + min(_LINKING + 2 * round_trip, _LONGEST_LINKING)
        else:
            self.length = max(self.round_time, time.monotonic() + _NOTICE * self.round_time - self.begins)
            self.begins += self.length
        self.round = block
        for number, seat in enumerate(self.attendance.seats):
            if not seat.ready:
                self.attendance.tell(number, Ping())  # frees the seat of one that died while it joined
                continue
            news = Round(
                **self._preview(number)._asdict(),
                sent=time.monotonic(),
                begins=self.begins,
                addresses=self.attendance.news_of_addresses(number),
            )
            self.attendance.tell(number, news)

    def _preview(self, seat: int) -> Preview:
        """What an agent is told before the coming round: the last reward, its observation and neighbours."""
        told = self.schedule.feedback_of_seat(seat) == "team-reward"
        return Preview(
            number=max(self.round, self.first_round),
            reward=self.reward if told else None,
            observation=self.observations[seat] if self.observations else b"",
            nearby=self.nearby[seat] if self.nearby else None,
        )

    def _absence(self, number: int) -> str | None:
        """Why this agent plays nothing in this round, or None if it plays."""
        seat = self.attendance.seats[number]
        if injected := self.problem.network.faults.outage(self.schedule, number, self.round):
            return injected
        if self.played_in[number] == self.round:
            return None
        self.attendance.tell(number, Ping())  # finds out whether it has died in this round
        if not seat.ready:
            return "down"
        silence = time.monotonic() - seat.heard_at
        return "unreachable" if silence > _UNREACHABLE_AFTER + self.length else "late"

    def _commit(self) -> Commit:
        """This round's plays as one commit for the whole team, without the sites of absent agents."""
        present = ~np.isin(self.team.owners, list(self.absent))
        return Commit(
            epoch=self.epoch,
            block=self.round,
            plays=(self.plays & present)[None],
            queries=np.empty((3, 0), np.int32),
            entries=np.empty(0, np.min_scalar_type(self.team.sites)),
            views=np.empty(0),
            preference=self.preferred.astype(float),
            counts=self.tally.take_counts(),
            states=self.states,
            trace=self.tally.take_trace(),
            traffic=self.tally.packed_links() if self.round + 1 == self.schedule.blocks else b"",
        )

    def _catch_up(self) -> None:
        """Read what has come already, in case it was this process that was held up."""
        for _ in range(4 * self.team.agents):
            if not self.listener.has_message():
                break
            self._read(0)

    def _read(self, seconds: float) -> None:
        """Handle one message, if one comes within `seconds`."""
        if self.listener.has_message(min(seconds, _LONGEST_POLL)) and (received := self.listener.receive()):
            identity, message = received
            if isinstance(message, Malformed):
                self.attendance.reject(identity, message)
            elif (seat := self.attendance.sender(identity)) is not None:
                self._handle(seat, message)
            elif type(message) is Join:
                self.attendance.admit(identity, message)
                if (seat := self.attendance.sender(identity)) is not None:
                    self.attendance.tell(seat, self._preview(seat))
            elif type(message) in (Hello, Play, Question):
                self.listener.send(identity, Live())

    def _handle(self, seat: int, message: Message) -> None:
        if type(message) is Play:
            self._take(seat, message)
        elif type(message) is Question:
            self._reply(seat, message)
        elif type(message) is Listening:
            self.attendance.locate(seat, message.address)
        elif type(message) is Failure:
            self._fail(seat, message)

    def _fail(self, seat: int, failure: Failure) -> None:
        """End the run for an agent's failure, or only dismiss the agent if a new process might do better.

        Before the first round, any failure ends the run.
        """
        error = agent_error(self.team.names[seat], failure.reason[:3000], failure.round, failure.lasting)
        if failure.lasting or self.round < 0:
            raise error
        self.attendance.note(str(error))
        self.attendance.dismiss(seat, Stop(1, str(error)))

    def _take(self, seat: int, play: Play) -> None:
        """Record a play. A late one earns nothing, but its counts and its recommendation stand."""
        span = self.team.span(seat)
        own = all(one.shape == self.plays[span].shape for one in (play.sites, play.preferred))
        if not (own and self.played_in[seat] < play.round <= self.round and self.tally.fits(seat, play)):
            return self.attendance.note(f"ignored a malformed play of agent {self.team.names[seat]}")
        self.played_in[seat], self.plays[span], self.preferred[span] = play.round, play.sites, play.preferred
        self.tally.add(seat, play)

    def _reply(self, seat: int, question: Question) -> None:
        """Answer a node's call of `gains`, for the last round that was scored, however late the node is."""
        if not all(type(name) is str for name in question.given):
            return self.attendance.note("ignored a malformed question")
        gains = self.oracle(seat, question.given, self.plays)
        reply = (np.empty(0), gains) if isinstance(gains, str) else (gains, "")
        self.attendance.tell(seat, Gains(question.epoch, *reply))
