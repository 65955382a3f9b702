"""The rows of messages.csv, from the traces that the crews send with their commits."""

from collections.abc import Sequence
from typing import Any

from ...protocol.errors import RunError
from ...protocol.model.schedule import Schedule
from ...protocol.wire.codec import unpack
from .block_result import BlockResult


def message_rows(result: BlockResult, schedule: Schedule, names: Sequence[str]) -> list[tuple[Any, ...]]:
    """The messages that were settled in this block."""
    try:
        traced = [one for trace in result.traces for one in unpack(trace, len(trace))]
        return trace_rows(traced, schedule, names)
    except (ValueError, TypeError, LookupError):
        raise RunError(f"an agent sent a malformed trace of block {result.block.number + 1}") from None


def trace_rows(trace: Sequence[Any], schedule: Schedule, names: Sequence[str]) -> list[tuple[Any, ...]]:
    """The rows for some traced messages, in order of step, sender and receiver.

    A message is listed under the first round of its block.
    """

    def moment(tick: int) -> tuple[int, int]:
        block, step = divmod(tick, schedule.steps)
        return block * schedule.block_length + 1, step + 1

    def row(
        tick: int, sender: int, receiver: int, size: int, fate: str, due: int, body: str, place: int
    ) -> tuple[Any, ...]:
        arrival, arrival_step = moment(due) if fate in ("arrives", "duplicate") else (None, None)
        fate = "delivered" if fate == "arrives" else fate
        ends = names[sender], names[receiver]
        return *moment(tick), *ends, size, fate, arrival, body, arrival_step, place + 1

    return [row(*one) for one in sorted(trace, key=lambda one: one[:3])]
