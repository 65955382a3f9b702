"""Which kind of crew plays an algorithm, and what carries its messages."""

from collections.abc import Sequence
from functools import partial
from typing import cast

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.model.schedule import TRICKLE
from ..exchange.mailroom import Mailroom
from ..exchange.trickle_rule import is_message
from ..nodes.algorithm import NodeAlgorithm
from ..registry import Algorithm, AnyAlgorithm
from .carriers import LinkCarrier, MailCarrier, Tokens
from .crew import Crew
from .learner_crews import ConsensusCrew, RelayCrew
from .limited_crew import LimitedCrew
from .node_crew import NodeCrew
from .trickle_crew import TrickleCrew


def make_crew(
    briefings: Sequence[Briefing],
    algorithms: Sequence[AnyAlgorithm],
    tokens: Tokens,
    epoch: int,
    oracle: Oracle,
    channel: ChannelAccess | None,
) -> Crew:
    """Make the crew for these agents, with an algorithm for each.

    Only nodes may differ in their algorithms, and only they use the `oracle`.
    """
    algorithm, exchange = algorithms[0], briefings[0].schedule.exchange
    if not isinstance(algorithm, Algorithm):
        carrier = MailCarrier(Mailroom(briefings, channel), tokens)
        return NodeCrew(briefings, cast(Sequence[NodeAlgorithm], algorithms), carrier, epoch, oracle)
    if exchange == TRICKLE:
        limited = briefings[0].limits is not None
        mailroom = Mailroom(briefings, channel, partial(is_message, briefings[0].team.most_picks, limited))
        if limited:
            return LimitedCrew(briefings, MailCarrier(mailroom, tokens), epoch)
        return TrickleCrew(briefings, algorithm, MailCarrier(mailroom, tokens), epoch)
    kind = RelayCrew if exchange == "relay" else ConsensusCrew
    return kind(briefings, algorithm, LinkCarrier(briefings, tokens, channel), epoch)
