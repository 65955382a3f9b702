"""Which kind of crew plays an algorithm."""

from collections.abc import Sequence

from ...protocol.model.briefing import Briefing
from ..exchange.registry import EXCHANGES
from ..registry import Algorithm
from .crew import Crew, Tokens
from .learner_crews import ConsensusCrew, RelayCrew


def make_crew(
    briefings: Sequence[Briefing],
    algorithm: Algorithm,
    tokens: Tokens,
    epoch: int,
    block: int,
    states: Sequence[bytes],
) -> Crew:
    """A crew that is ready to begin this block."""
    kind = RelayCrew if EXCHANGES[briefings[0].schedule.exchange].carries_plays else ConsensusCrew
    crew = kind(briefings, algorithm, tokens, epoch)
    crew.resume(block, states)
    return crew
