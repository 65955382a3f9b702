"""All that happened in a block, as the referee found it, and what the plays of some blocks earned."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.feedback.kind import ObjectiveCalls
from ...protocol.model.faults import COUNTS
from ...protocol.model.schedule import Block
from ...protocol.wire.messages import Answer
from ...scenarios.world import Review

TRAFFIC = ("messages", "bytes", "addressed", "delivered", *COUNTS)


class Scores(NamedTuple):
    """What the plays of some consecutive rounds earned. Each field has a row for each round."""

    feasible: Bools
    rewards: Floats
    best_rewards: Floats
    """(round, contender for the best fixed set)"""
    random_rewards: Floats

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(slots=True)
class BlockResult:
    block: Block
    plays: Bools
    scores: Scores | None
    """None if the block is to be scored later, with others."""
    probes: ObjectiveCalls
    """The objective calls that count as probes. Under some kinds of feedback, none do."""
    values: Floats
    """The value of each objective call, seat after seat."""
    told_rewards: Floats
    told_values: dict[range, Floats]
    """The answers to each crew's queries, by its range of seats."""
    consensus_error: float
    counts: Counter[str]
    review: Review | None
    traces: list[bytes]
    """Under --trace, each crew's packed rows for the block's messages."""
    preference: Floats
    """How much each site's owner prefers it. Most blocks leave this empty."""

    def answers(
        self,
        epoch: int,
        checkpoint: bool,
        nearby: list[tuple[int, ...]] | None = None,
        observations: list[bytes] | None = None,
    ) -> list[Answer]:
        """An Answer for each crew. `nearby` and `observations` are each agent's in the next block."""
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


class ScoredBlocks(NamedTuple):
    """Consecutive blocks of one length, with all that is known of them."""

    results: Sequence[BlockResult]
    plays: Bools
    """(round, site), through all of the blocks."""
    scores: Scores
    violations: Bools
    """For each probe of each block, whether it broke the constraint."""
