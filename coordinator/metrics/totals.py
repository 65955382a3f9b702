"""Running totals of a run. Their size doesn't grow with the horizon."""

import hashlib
import math
from typing import Any

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.logs import printable
from ...protocol.model.faults import DROP_CAUSES
from ...protocol.state import Stateful
from ...rundir.folders import SPAN_MEASURES
from ...scenarios.world import Review, RewardTotals
from .block_result import TRAFFIC, BlockResult, ScoredBlocks

_SPANS = 200
_TRAFFIC, _DROP_CAUSES = frozenset(TRAFFIC), frozenset(DROP_CAUSES)


class Totals(Stateful):
    saved_attributes = (
        *("blocks", "curve", "counts", "consensus_error", "played", "preference", "contenders"),
        *("digest", "warnings", "last_play", "metrics", "last_metrics", "first_breach"),
    )

    def __init__(self, horizon: int, sites: int, metrics: int = 0) -> None:
        self.horizon = horizon
        self.blocks = 0
        self.curve = np.zeros((len(SPAN_MEASURES), min(_SPANS, horizon)))
        """The measures of SPAN_MEASURES, totalled over equal spans of the horizon."""
        self.counts: dict[str, int] = dict.fromkeys(("infeasible_plays", "breaches", *TRAFFIC), 0)
        self.consensus_error = 0.0
        self.played = np.zeros(sites, np.int64)
        self.preference = np.zeros(sites)
        self.contenders = np.zeros(1)
        """What each contender for the best fixed set has earned."""
        self.digest = b""
        self.warnings: set[str] = set()
        """Warnings that the agents have sent, and the one for a run that ended below random play."""
        self.last_play = np.zeros(sites, bool)
        self.metrics = np.zeros((2, self.curve.shape[1], metrics))
        """For each span and each of the world's metrics: the sum of its values, and their number."""
        self.last_metrics = np.full(metrics, np.nan)
        self.first_breach = ""

    def add(self, scored: ScoredBlocks) -> list[list[Any]]:
        """Count some blocks, and return their rows of BLOCK_COLUMNS."""
        results, plays, scores, violations = scored
        start, rounds, blocks = results[0].block.start, len(plays), len(results)
        probe_rounds = np.concatenate([one.probes.rounds + (one.block.start - start) for one in results])
        probed = np.bincount(probe_rounds, minlength=rounds)
        violated = np.bincount(probe_rounds[violations], minlength=rounds)
        rewards = (scores.rewards, scores.best_rewards[:, 0], scores.random_rewards)
        by_round = np.array([np.ones(rounds), *rewards, probed, violated])
        np.add.at(self.curve.T, self._spans(start, rounds), by_round.T)
        self.blocks += blocks
        self.last_play, self.played = plays[-1], self.played + plays.sum(axis=0)

        # The rest is added block by block, so that no sum depends on which blocks came together.
        by_block = zip(
            results,
            by_round.reshape(len(by_round), blocks, -1).sum(axis=2).T.tolist(),
            (~scores.feasible).reshape(blocks, -1).sum(axis=1).tolist(),
            scores.best_rewards.reshape(blocks, rounds // blocks, -1).sum(axis=1),
            scores.rewards.reshape(blocks, -1),
            strict=True,
        )
        return [self._add_block(*one) for one in by_block]

    def _add_block(
        self, result: BlockResult, sums: list[float], infeasible: int, contenders: Floats, rewards: Floats
    ) -> list[Any]:
        """Count one block, and return its row. `sums` has the block's total of each of SPAN_MEASURES."""
        block, counts = result.block, result.counts
        for key in _TRAFFIC.intersection(counts):
            self.counts[key] += counts[key]
        self.counts["infeasible_plays"] += infeasible
        self.contenders = self.contenders + contenders
        self.consensus_error += result.consensus_error
        if len(result.preference):
            self.preference = result.preference
        self.digest = _chained(self.digest, result, rewards)
        return [
            *(block.number + 1, block.start + 1, block.length),
            *(*map(known, sums[1:4]), int(sums[4]), int(sums[5]), infeasible, result.consensus_error),
            *(counts["messages"], counts["bytes"], dropped(counts)),
            *(self._add_review(block.start, result.review) if result.review else ()),
        ]

    def _add_review(self, start: int, review: Review) -> list[float | None]:
        """Count what the world says of a block, and return the block's mean of each metric."""
        for round_, breach in enumerate(review.breaches, start + 1):
            if breach:
                self.counts["breaches"] += 1
                self.first_breach = self.first_breach or f"round {round_}: {printable(breach[:500])}"
        given = np.isfinite(review.metrics)
        parts = np.array([np.where(given, review.metrics, 0), given])
        for totals, part in zip(self.metrics, parts, strict=True):
            np.add.at(totals, self._spans(start, len(part)), part)
        self.last_metrics = review.metrics[-1]
        return means(*parts.sum(axis=1))

    def so_far(self) -> tuple[int, RewardTotals]:
        """The number of rounds played, and their rewards.

        The team's is left out if a play broke a budget, since the world keeps no such play to recount it
        from.
        """
        rounds, team, _, random, *_ = self.curve.sum(axis=1).tolist()
        return int(rounds), RewardTotals(random, None if self.counts["infeasible_plays"] else team)

    def fill_best(self, start: int, rewards: Floats) -> None:
        """Count the best set's rewards from round `start` on, after the run. Calls must begin at round 0."""
        best = self.curve[SPAN_MEASURES.index("best_reward")]
        if not start:
            best[:] = np.nan
        spans = self._spans(start, len(rewards))
        best[spans] = np.nan_to_num(best[spans])
        np.add.at(best, spans, rewards)

    def curve_rows(self) -> list[list[Any]]:
        """The last round of each span played, then its SPAN_MEASURES and its mean of each metric."""
        ends = np.cumsum(self.curve[0]).tolist()
        return [
            [int(end), int(span[0]), *map(known, span[1:4]), int(span[4]), int(span[5]), *means(*own)]
            for end, span, own in zip(ends, self.curve.T.tolist(), self.metrics.swapaxes(0, 1), strict=True)
            if span[0]
        ]

    def _spans(self, start: int, count: int) -> np.ndarray:
        """The span of the curve that each of `count` rounds from `start` on belongs to."""
        return np.arange(start, start + count) * self.curve.shape[1] // self.horizon


def _chained(before: bytes, result: BlockResult, rewards: Floats) -> bytes:
    """The digest of a run after one more block."""
    digest, probes = hashlib.sha256(before + np.packbits(result.plays).tobytes()), result.probes
    for sets in probes.points.rows_in_parts() if len(probes.seats) else ():
        digest.update(np.packbits(sets).tobytes())
    digest.update(rewards.tobytes() + result.values.tobytes())
    if len(probes.seats):
        digest.update(np.array([probes.seats, probes.rounds], "<i8").tobytes())
    return digest.digest()


def known(value: float) -> float | None:
    """The value, or None in place of NaN or infinity."""
    return value if math.isfinite(value) else None


def means(sums: Floats, counts: Floats) -> list[float | None]:
    return [
        known(total / count) if count else None
        for total, count in zip(sums.tolist(), counts.tolist(), strict=True)
    ]


def dropped(counts: dict[str, int]) -> int:
    """How many messages were lost, for whatever cause."""
    return sum(map(counts.__getitem__, _DROP_CAUSES.intersection(counts)))
