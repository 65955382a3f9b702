"""The two ways in which a crew's messages travel. Each holds the crew's links and its waves."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, cast

from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.model.schedule import Block
from ..exchange.learner_links import LearnerChannel, LearnerLinks
from ..exchange.mailroom import Mailroom
from ..exchange.registry import EXCHANGES
from ..exchange.rule import Exchange, ExchangeSteps
from ..exchange.team_sum_max import TeamSumMax
from .waves import Outbox, Waves

Tokens = Mapping[int, tuple[bytes, bytes]]
"""For each other crew that holds a neighbour: the token to send it, and the one to expect from it."""


class LinkCarrier:
    """Each agent follows an exchange rule, and each link carries a payload in every wave."""

    def __init__(self, briefings: Sequence[Briefing], tokens: Tokens, channel: ChannelAccess | None) -> None:
        first = briefings[0]
        self.links = list(map(LearnerChannel if first.faults.shared else LearnerLinks, briefings))
        rule = cast(type[Exchange], EXCHANGES[first.schedule.exchange])
        self.rules = list(map(rule, briefings, self.links))
        self.waves = Waves(self.rules, first.seat, first.crew_size, tokens, channel, not first.faults.shared)
        self.together = TeamSumMax.of(self.rules)
        """What takes the place of the agents' exchanges and their waves, if they can be played as one."""

    def open(self, block: Block, counts: Counter[str]) -> None:
        for one in self.links:
            one.open(block, counts)

    def start(self, block: Block, shared: list[Any]) -> Outbox:
        """Have each agent's rule spread its part of `shared`, and return the first waves to send."""
        if self.together:
            self.waves.outcomes = self.together.spread(block, shared)
            return []
        exchanges = [rule.spread(block, own) for rule, own in zip(self.rules, shared, strict=True)]
        return self.waves.open(block, exchanges, [one.neighbours for one in self.links])

    def close(self) -> None:
        waves = self.together or self.waves
        for one, received in zip(self.links, waves.bytes_received(), strict=True):
            one.close(waves.count, received)

    def states(self) -> list[Any]:
        return [rule.state() for rule in self.rules]

    def restore(self, states: Sequence[Any]) -> None:
        for rule, state in zip(self.rules, states, strict=True):
            rule.restore(state)


class MailCarrier:
    """Agents speak at will. The waves see the whole crew as one party, whose neighbours are other crews."""

    def __init__(self, mailroom: Mailroom, tokens: Tokens) -> None:
        self.mailroom, self.links = mailroom, mailroom.links
        self.waves = Waves([mailroom], mailroom.seats.start // mailroom.crew_size, 1, tokens, None, False)

    def open(self, block: Block, counts: Counter[str]) -> None:
        self.crews = self.mailroom.open(block, counts)

    def start(self, block: Block, exchanges: list[ExchangeSteps]) -> Outbox:
        """Begin the crew's one exchange, and return the first waves to send."""
        return self.waves.open(block, exchanges, [self.crews])

    def close(self) -> None:
        for radio in self.mailroom.radios:
            radio.close()

    def states(self) -> list[Any]:
        return self.mailroom.states()

    def restore(self, states: Sequence[Any]) -> None:
        self.mailroom.restore(states)
