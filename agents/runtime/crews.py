"""Which kind of crew plays an algorithm."""

from collections.abc import Sequence
from typing import cast

from ...protocol.feedback.nodes import Oracle
from ...protocol.model.briefing import Briefing
from ...protocol.model.channel import ChannelAccess
from ...protocol.model.schedule import TRICKLE
from ..nodes.algorithm import NodeAlgorithm
from ..registry import Algorithm, AnyAlgorithm
from .carriers import Tokens
from .crew import Crew
from .learner_crews import ConsensusCrew, RelayCrew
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
    """`algorithms` has one for each agent. Only nodes may differ, and only they use the `oracle`."""
    if not isinstance(first := algorithms[0], Algorithm):
        return NodeCrew(briefings, cast(Sequence[NodeAlgorithm], algorithms), tokens, epoch, oracle, channel)
    kind = {"relay": RelayCrew, TRICKLE: TrickleCrew}.get(briefings[0].schedule.exchange, ConsensusCrew)
    return kind(briefings, first, tokens, epoch, channel)
