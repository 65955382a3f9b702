"""What agents and the coordinator say to each other about a shared radio channel.

Whether a frame is heard depends on who else sends, so the coordinator decides for the whole team. Before a
step's messages cross, every agent makes an `Offer`, and gets the outcomes of those that ended in the step.
"""

from collections.abc import Callable, Generator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

FRAME_BODY, FRAME_HEADERS = 116, 17
"""Bytes, as in IEEE 802.15.4."""
QUEUE = 100
"""How many messages may wait for a link or a radio that is busy. Any more are dropped."""

Handover = tuple[int, int, int, int, tuple[int, ...] | None]
"""A message that an agent hands to its radio: the tick, the sender, a number that the sender chose, the
bytes of its body, and its receivers, or None for all of the sender's neighbours."""
Outcome = tuple[int, int, str, float]
"""What became of a message at one receiver: the agent at the link's other end, the message's number, its
fate, and the time in ticks at which that was settled. It goes to a node that sent it, or a learner that was
to receive it."""
ChannelAccess = Callable[[int, list[Handover]], list[list[Outcome]]]
"""Takes a crew's messages up to a tick, and returns the outcomes for each of its agents."""


class Offer(NamedTuple):
    """All that one agent sends before the tick `until`."""

    until: int
    messages: Sequence[Handover]


_Result = TypeVar("_Result")
Offering = Generator[Offer, Sequence[Outcome], _Result]
"""A part of an exchange. On a shared channel it yields one offer, and is sent the agent's outcomes."""


def are_handovers(messages: Any, senders: range, agents: int) -> bool:
    """Whether what came over the wire lists messages from these senders, in a team of this size."""
    try:
        return all(
            all(type(one) is int and one >= 0 for one in (tick, sender, number, size, *(receivers or ())))
            and sender in senders
            and max(receivers or [0]) < agents
            for tick, sender, number, size, receivers in messages
        )
    except (TypeError, ValueError):
        return False


@lru_cache(1024)
def framed_size(body: int) -> int:
    """The bytes on the air for a body of this size."""
    return body + FRAME_HEADERS * max(1, -(-body // FRAME_BODY))
