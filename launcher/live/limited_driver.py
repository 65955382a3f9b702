"""Drives a live agent that runs `local-greedy` or `local-bandit` under limits."""

import time
from typing import Any, cast

from ...agents.limits.notes import least_note_bytes
from ...agents.live.agent_learning import AgentRound, Gains
from ...agents.live.ledger import Ledger
from ...agents.live.limited_learning import LimitedLearning
from ...agents.live.seating import Names
from ...protocol.errors import InputError
from ...protocol.logs import warn
from .agent_setup import AgentSetup
from .learner_driver import LearnerDriver
from .sensing import Sense, sensed

_MANY_ROUNDS = 100
"""An agent warns after so many rounds in which nobody that it hears has held rights to a limit."""


class LimitedDriver(LearnerDriver):
    def __init__(self, setup: AgentSetup, sites: Names, ledger: Ledger) -> None:
        self.ledger, self.limited = ledger, LimitedLearning(sites, setup.budget, setup.seed, ledger)
        self.limited.trader.room = room = setup.room_beside(sites)
        if ledger.limits.shared and room < least_note_bytes(ledger.limits):
            advice = "shorten the names of its sites and groups"
            if setup.udp:
                advice += ", or use TCP"
            raise InputError(
                f"a play of {setup.name} and its part in the limits don't fit in one message: {advice}"
            )
        self.last_play: Names = ()
        """The play that it last gave its program."""
        self.note = b""
        """The note that it last gave its neighbours."""
        self.limits_unseen = {limit.name for limit in ledger.limits.shared if limit.total}
        """The shared limits of which it has never known anyone to hold any."""
        super().__init__(setup, sites, self.limited)

    def warm_start(self, source: Any) -> None:
        raise InputError("an agent with limits has no warm start")

    def change_sites(self, sites: Names) -> None:
        raise InputError("the sites of an agent with limits can't change: list all, and give ask the closed")

    def set_horizon(self, horizon: int) -> None:
        self.limited.horizon = horizon

    def _draw(self, closed: set[str]) -> AgentRound:
        self.limited.heard = self.relay.table(time.monotonic())
        round_ = super()._draw(closed)
        if self.limits_unseen:
            self.limits_unseen -= self.limited.trader.limits_held_nearby()
        if self.limits_unseen and self.limited.drawn == _MANY_ROUNDS:
            warn(
                f"In {_MANY_ROUNDS} rounds, neither the live agent {self.setup.name} nor any that it heard "
                f"has held rights to {min(self.limits_unseen)!r}. Has some agent been given a share with "
                "grant?"
            )
        return round_

    def _still_allowed(self, round_: AgentRound) -> bool:
        return self.ledger.rights.allows(round_.play)

    def _announce(self, play: Names) -> None:
        """Tell the neighbours the play, with the note in which this agent asks for rights and gives them.

        If the new note gives away rights that the last play needed, it is held back for a round, while the
        program leaves those sites.
        """
        self.ledger.keep()
        if self.ledger.rights.allows(self.last_play):
            self.note = self.limited.trader.note
        self.last_play = play
        super()._announce(cast(Names, (*play, self.note)) if self.note else play)

    def _sensed_gains(self, sense: Sense, round_: AgentRound) -> list[Gains]:
        gains = super()._sensed_gains(sense, round_)
        if self.setup.algorithm.label != "local-bandit" and len(round_.play) < self.limited.slots:
            given = [*round_.play, *self._counted_sites()]
            gains.append(sensed(sense, given, [site for site in self.sites if site not in round_.closed]))
        return gains

    def _counted_sites(self) -> list[str]:
        ignored = self.limited.trader.takeovers.ignored
        return [site for play in self.heard.values() for site in play if site != ignored]
