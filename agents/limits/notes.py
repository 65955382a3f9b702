"""The note that travels with the play of an agent that shares limits: its totals, and what rights would buy.

It is the msgpack array [message of its Rights, rate, limits, held, offers, lead, challenge, turn].
An offer is [value, needs].
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ...protocol.model.limits import OwnLimits
from ...protocol.wire.codec import Malformed, pack, unpack
from .rights import LARGEST, Statement, Total, read_message

MOST_OFFERS, MOST_ITEMS = 8, 4096
_MOST_VALUE = 1e305

Offers = tuple[tuple[float, tuple[int, ...]], ...]


class Lead(NamedTuple):
    """The site of a play that adds most to the rest."""

    place: int
    """Its index in the play."""
    value: float
    needs: tuple[int, ...]


class Note(NamedTuple):
    statement: Statement
    rate: float
    """The most that one of its sites is known to gain, divided by the share of a limit that it takes."""
    limits: tuple[str, ...]
    held: tuple[int, ...]
    offers: Offers
    """For some plays, what each would add and how much of each limit it takes. The first fits in `held`."""
    lead: Lead
    challenge: tuple[str, float] | tuple[()] = ()
    """An agent that should give up its leading site, if that adds less than this."""
    turn: int = 0
    """Changes every few blocks while a gift is unconfirmed, since the relay hurries only what has changed."""

    def packed(self, room: float = math.inf) -> bytes:
        """The note as msgpack. To fit in `room` bytes, its last offers and totals go, down to 3 and 1."""
        offers, totals = list(self.offers), list(self.statement.totals)
        while True:
            statement = self.statement._replace(totals=totals)
            data = pack(self._replace(statement=statement, offers=tuple(offers)))
            if len(data) <= room or (len(offers) <= 3 and len(totals) <= 1):
                return data
            if len(totals) > max(len(offers) - 3, 1):
                totals.pop()
            else:
                offers.pop()


@lru_cache(maxsize=4096)
def read_note(data: bytes) -> Note:
    """Decode a note from a peer, or raise Malformed. It is cached, since many agents hear one note."""
    try:
        message, rate, limits, held, offers, lead, challenge, turn = unpack(data, MOST_ITEMS)
        statement = read_message(message)
        lead, (rival, value) = Lead(*lead), challenge or ("", 0.0)
        if (
            type(limits) is type(offers) is type(challenge) is tuple
            and type(rival) is str
            and all(type(number) is int and number >= 0 for number in (lead.place, turn))
            and 0 < len(offers) <= MOST_OFFERS
            and all(type(limit) is str for limit in limits)
            and len(set(limits)) == len(limits)
            and all(
                _is_offer(len(limits), *offer)
                for offer in ((rate, held), (value, held), (lead.value, lead.needs), *offers)
            )
        ):
            return Note(statement, rate, limits, held, offers, lead, challenge, turn)
    except (TypeError, ValueError):
        pass
    raise Malformed("a bad note")


def rounded(value: float) -> float:
    """A value for a note. It has three digits, so that a note changes only when there is news."""
    return float(f"{min(value, _MOST_VALUE):.3g}") if value > 0 else 0.0


def least_note_bytes(limits: OwnLimits) -> int:
    """The room that an agent needs for any note of three offers and one total, with names of 100 bytes."""
    names, amounts = zip(*((limit.name, limit.total) for limit in limits.shared), strict=True)
    total = Total("n" * 100, LARGEST, max(names, key=lambda name: len(name.encode())), *[LARGEST] * 3)
    statement, lead = Statement(LARGEST, [total], LARGEST), Lead(MOST_ITEMS, 0.0, amounts)
    return len(Note(statement, 0.0, names, amounts, ((0.0, amounts),) * 3, lead, (total.name, 0.0)).packed())


def split_plays(heard: Mapping[Any, tuple[Any, ...]]) -> tuple[dict[Any, tuple[Any, ...]], dict[str, bytes]]:
    """Split relayed plays into their sites and their packed notes. A note is the last item of a play."""
    notes = {name: play[-1] for name, play in heard.items() if play and type(play[-1]) is bytes}
    plays = {name: play[:-1] if name in notes else play for name, play in heard.items()}
    return plays, notes


def without_note(play: tuple[Any, ...]) -> tuple[Any, ...]:
    """The sites of a play from a peer. Raises Malformed if it ends in a note of the wrong form."""
    if play and type(play[-1]) is bytes:
        read_note(play[-1])
        return play[:-1]
    return play


def _is_offer(limits: int, value: Any, amounts: Any) -> bool:
    whole = type(amounts) is tuple and all(type(one) is int and 0 <= one < LARGEST for one in amounts)
    return whole and len(amounts) == limits and type(value) is float and 0 <= value <= _MOST_VALUE
