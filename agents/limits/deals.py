"""Decides what an agent gives away, from its own note and those that it has heard.

It shares out anew what it and a few others hold, so that their offers add up to the most, and gives what
that plan takes from it. Nobody has to agree: a poor plan wastes rights for a while, and breaks no limit.
"""

import random
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...protocol.arrays import Floats
from .notes import Note, Offers

Gifts = dict[str, dict[str, int]]
"""Amounts, by receiver."""

_MARGIN = 0.02
"""A change of play counts for this share of its value less, so that rights don't go to and fro."""
_MOST_PLANS, _MOST_PARTIES = 20_000, 8
_HIDDEN_LOSS = 2.0
"""In a takeover the sellers' losses count so many times, since each is measured beside the others."""
_KEENER = 1.2
"""Rights that no plan uses go to an agent that would gain this many times as much by what it lacks."""


class _Party:
    """One agent's offers and rights, as arrays over the limits of the agent that plans.

    Offers that need more than it holds of any other limit are left out, since the planner can't supply that.
    """

    @np.errstate(over="ignore")
    def __init__(
        self,
        name: str,
        limits: tuple[str, ...],
        own: tuple[int, ...],
        listed: Offers,
        coming: Mapping[str, int],
        totals: Mapping[str, int],
    ) -> None:
        held = [amount + coming.get(limit, 0) for limit, amount in zip(limits, own, strict=True)]
        fixed = [n for n, limit in enumerate(limits) if limit not in totals]
        offers = [(value, needs) for value, needs in listed if all(needs[n] <= held[n] for n in fixed)]
        offers = offers or [(0.0, held)]
        # A limit that it has no part in is read from a last column of zeros.
        places = [limits.index(limit) if limit in limits else -1 for limit in totals]
        table = np.array([(*needs, 0) for _, needs in (*offers, (0, held))], float)[:, places]
        self.name, self.needs, self.held = name, table[:-1], table[-1]
        self.lacks = np.maximum(self.needs - self.held, 0)
        values = np.array([value for value, _ in offers])
        self.present = int(np.where(self.lacks.any(axis=1), -1.0, values).argmax())
        """The index of the best offer that it can afford."""
        self.changes = values - values[self.present] - _MARGIN * np.maximum(values, values[self.present])
        """What it would gain by changing to each offer."""
        self.changes[self.present] = 0.0
        self.spare = np.maximum(self.held - self.needs[self.present], 0)
        whole = np.maximum(list(totals.values()), 1)
        bids = self.changes / np.maximum((self.lacks / whole).sum(axis=1), 1e-9)
        self.bid = float(bids.max())
        """The most that an offer would gain, divided by the share of the limits that it lacks."""
        self.wish = self.lacks[bids.argmax()]
        """The rights that it lacks for the offer with the highest bid."""
        freed = (np.maximum(self.needs[self.present] - self.needs, 0) / whole).sum(axis=1)
        self.price = float(np.min(-self.changes[freed > 0] / freed[freed > 0], initial=np.inf))
        """The least that it would lose by giving up rights, divided by the share of the limits freed."""


@lru_cache(maxsize=4096)
def _party(
    name: str,
    limits: tuple[str, ...],
    held: tuple[int, ...],
    offers: Offers,
    coming: tuple[tuple[str, int], ...],
    totals: tuple[tuple[str, int], ...],
) -> _Party:
    """A cached `_Party`, since most notes stand for long and are heard by many."""
    return _Party(name, limits, held, offers, dict(coming), dict(totals))


def gifts(name: str, notes: Mapping[str, Note], totals: Mapping[str, int], rng: random.Random) -> Gifts:
    """What the agent `name` should give. `notes` includes its own, and `totals` has each limit's size."""
    parties, buyers, chosen = _plan(name, notes, totals, rng)
    own = parties[0]
    left = np.maximum(own.held - own.needs[chosen[0]], 0)
    wanted = [(one, one.lacks[offer]) for one, offer in zip(parties[1:], chosen[1:], strict=True)]
    if not any(lack.any() for _, lack in wanted) and chosen[0] == own.present:
        keen = (one for one in buyers if one.bid > _KEENER * own.bid)
        wanted = [(one, one.wish) for one in keen][:1]
    given: Gifts = {}
    for one, lack in wanted:
        if (amounts := np.minimum(left, lack)).any():
            given[one.name] = dict(zip(totals, map(int, amounts), strict=True))
            left = left - amounts
    return given


def gain_without(
    rival: str, name: str, notes: Mapping[str, Note], totals: Mapping[str, int], rng: random.Random
) -> float:
    """What the team would gain if the agent `name` could spend the rights of the rival's leading site.

    That site's own value is not taken off.
    """
    (value, needs), lead = notes[rival].offers[0], notes[rival].lead
    rest = max(value - lead.value, 0.0), tuple(max(a - b, 0) for a, b in zip(needs, lead.needs, strict=True))
    without = notes[rival]._replace(offers=(rest, (0.0, (0,) * len(needs))))
    parties, _, chosen = _plan(name, {**notes, rival: without}, totals, rng)
    changes = [one.changes.item(offer) for one, offer in zip(parties, chosen, strict=True)]
    return sum(min(change, _HIDDEN_LOSS * change) for change in changes)


def _plan(
    name: str, notes: Mapping[str, Note], totals: Mapping[str, int], rng: random.Random
) -> tuple[list[_Party], list[_Party], list[int]]:
    """Plan a deal for the agent `name`.

    Returns the parties to it, that agent first; all who bid, highest first; and each party's chosen offer.
    """
    coming, limits = _under_way(notes), tuple(totals.items())
    coming[name] = {}
    own, *others = (
        _party(one, note.limits, note.held, note.offers, tuple(coming[one].items()), limits)
        for one, note in {name: notes[name], **notes}.items()
    )
    buyers = sorted((one for one in others if one.bid > 0), key=lambda one: -one.bid)
    if not buyers and own.bid <= 0:
        return [own], [], [own.present]
    parties = _parties(own, buyers, sorted(others, key=lambda one: one.price), rng)
    pool = sum(one.held if one in parties else one.spare for one in (own, *others))
    return parties, buyers, _best_plan(parties, np.asarray(pool))


def _under_way(notes: Mapping[str, Note]) -> Gifts:
    """What each agent has been given, and had not heard of when it wrote its note."""
    statements = {name: note.statement for name, note in notes.items()}
    heard = {(name, one.name, one.limit): one.heard for name, own in statements.items() for one in own.totals}
    coming: Gifts = {name: {} for name in notes}
    for giver, statement in statements.items():
        for to, life, limit, given, _, unconfirmed in statement.totals:
            if to in statements and statements[to].life == life:
                amount = min(unconfirmed, max(given - heard.get((to, giver, limit), 0), 0))
                coming[to][limit] = coming[to].get(limit, 0) + amount
    return coming


def _parties(own: _Party, buyers: list[_Party], sellers: list[_Party], rng: random.Random) -> list[_Party]:
    """The planner, and as many others as can be planned for. The keenest buyers and the cheapest sellers are
    the likeliest, but all get their turn."""
    sellers = [one for one in sellers if one.price < np.inf]
    ranked = [
        (place**2 * rng.expovariate(1), one)
        for side in (buyers, sellers)
        for place, one in enumerate(side, 1)
    ]
    parties, plans = [own], len(own.needs)
    for _, one in sorted(ranked, key=lambda drawn: drawn[0]):
        if one not in parties and plans * len(one.needs) <= _MOST_PLANS and len(parties) < _MOST_PARTIES:
            parties.append(one)
            plans *= len(one.needs)
    return parties


def _best_plan(parties: list[_Party], pool: Floats) -> list[int]:
    """An offer for each party, such that together they fit in the pool and gain the most."""
    changes, needs, plans = np.zeros(1), np.zeros((1, len(pool))), np.zeros(1, int)
    for one in parties:
        needs = (needs[:, None] + one.needs).reshape(-1, len(pool))
        fit = (needs <= pool).all(axis=1)
        plans = (plans[:, None] * len(one.needs) + np.arange(len(one.needs))).ravel()[fit]
        changes, needs = (changes[:, None] + one.changes).ravel()[fit], needs[fit]
    if not len(changes) or changes.max() <= 0:
        return [one.present for one in parties]
    return list(map(int, np.unravel_index(plans[changes.argmax()], [len(one.needs) for one in parties])))
