"""The rows of messages.csv, from the traces that the crews send with their commits."""

from collections.abc import Sequence
from typing import Any

from ...protocol.errors import RunError
from ...protocol.model.schedule import Schedule
from ...protocol.wire.codec import unpack
from .block_result import BlockResult


def message_rows(result: BlockResult, schedule: Schedule, names: Sequence[str]) -> list[tuple[Any, ...]]:
    """In order of step, sender and receiver. Where a block has several rounds, its first stands for it."""

    def row(
        step: int, sender: int, receiver: int, size: int, fate: str, tick: int, body: str
    ) -> tuple[Any, ...]:
        arrival = arrival_step = None
        if fate == "arrives":
            block, within = divmod(tick, schedule.steps)
            fate, arrival, arrival_step = "delivered", block * schedule.block_length + 1, within + 1
        ends = names[sender], names[receiver]
        return result.block.start + 1, step + 1, *ends, size, fate, arrival, body, arrival_step

    try:
        traced = [one for trace in result.traces for one in unpack(trace, len(trace))]
        return [row(*one) for one in sorted(traced, key=lambda one: one[:3])]
    except (ValueError, TypeError, LookupError):
        raise RunError(f"an agent sent a malformed trace of block {result.block.number + 1}") from None
