"""All that happened in one block, as the referee found it."""

from dataclasses import dataclass

from ...protocol.arrays import Bools, Floats, Ints
from ...protocol.model.faults import COUNTS
from ...protocol.model.schedule import Block
from ...protocol.model.site_lists import SiteLists
from ...protocol.wire.messages import Answer
from ...scenarios.world import Review

TRAFFIC = ("messages", "bytes", "addressed", "delivered", *COUNTS)


@dataclass(frozen=True)
class BlockResult:
    block: Block
    plays: Bools
    feasible: Bools
    rewards: Floats
    best_rewards: Floats
    """(round, contender for the best fixed set)"""
    random_rewards: Floats
    probe_seats: Ints
    probe_rounds: Ints
    probes: SiteLists
    """Empty under a kind of feedback whose questions are no probes."""
    violations: Bools
    values: Floats
    """The value of each question, seat after seat."""
    told_rewards: Floats
    told_values: dict[range, Floats]
    """By the seats of each crew."""
    consensus_error: float
    counts: dict[str, int]
    review: Review | None
    traces: list[bytes]
    """Under --trace, each crew's packed rows for the block's messages."""
    preference: Floats
    """Empty in most blocks."""

    def answers(
        self,
        epoch: int,
        checkpoint: bool,
        nearby: list[tuple[int, ...]] | None = None,
        observations: list[bytes] | None = None,
    ) -> list[Answer]:
        """One for each crew. The last two have each agent's neighbours and observation in the next block."""
        common = epoch, self.block.number, self.told_rewards
        return [
            Answer(
                *common,
                values,
                checkpoint,
                tuple(nearby[seats.start : seats.stop]) if nearby else None,
                tuple(observations[seats.start : seats.stop]) if observations else (),
            )
            for seats, values in self.told_values.items()
        ]
