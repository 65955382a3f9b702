"""`local-greedy` and `local-bandit` under limits: one agent's choice of play, and its trade in rights.

The simulator and a live agent run this same class. Whatever it believes, it plays only what its `Rights`
allow, and that alone keeps the limits. `Trader.choose` lists the steps of a round.
"""

import math
import random
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...protocol.arrays import Bools, Floats
from ...protocol.model.limits import OwnLimits
from ...protocol.state import Stateful
from ..exchange.trickle import News, Play
from ..limits.deals import gain_without, gifts
from ..limits.gain_estimates import GainEstimates, Overlaps
from ..limits.notes import MOST_OFFERS, Lead, Note, read_note, rounded, split_plays
from ..limits.options import Option, Options
from ..limits.rights import Rights, Statement, dissenters, read_message
from ..limits.takeovers import Takeovers, is_settled, leads_of
from .local_greedy import move_chance

_STALE, _REFRESH = 0.03, 64
"""A search is repeated when an estimate has moved by `_STALE` of the best, and every `_REFRESH` blocks."""
_MARGIN = 0.005
"""The least improvement that the agent moves for, as a share of the new play's value."""
_EAGER, _IDLE = 0.5, 0.02
"""The chance of looking for a deal in a block: `_EAGER` if there is news to act on, and otherwise `_IDLE`."""
_TURN = 6
"""The blocks after which a gift that is not confirmed is announced again."""
_REST = 8
"""How long a challenger is given to move in, as a multiple of the time that news takes to arrive."""
_NOTHING = Option((), 0.0)


class Found(NamedTuple):
    """The result of a search for plays."""

    present: Option
    """The play that the search began from, without its closed sites."""
    best: Option
    """The best play that the agent's rights allow."""
    others: list[Option]
    """Every play found, allowed or not, in a random order. The two above are among them."""


class Trader(Stateful):
    """Chooses one agent's plays, and gives its rights to agents that would gain more by them.

    Its saved state leaves out its rights: restoring old ones could bring back what has since been given away.
    """

    saved_attributes = (
        *("estimates", "options", "takeovers", "rests_until", "play", "lead_site", "lead_value"),
        *("searched_gains", "searched_inputs", "note", "notes", "has_news", "heard", "heard_changed"),
    )

    def __init__(
        self, name: str, sites: Sequence[str], slots: int, limits: OwnLimits, rights: Rights, key: int
    ) -> None:
        """`name` is the agent's name in `rights`, and `key` seeds its random numbers."""
        self.name, self.sites, self.rights, self.key = name, sites, rights, key
        self.totals = {limit.name: limit.total for limit in limits.shared}
        self.estimates = GainEstimates(len(sites), slots)
        self.options = Options(limits, len(sites), slots)
        self.takeovers = Takeovers(len(sites), slots)
        self.rests_until = 0.0
        """After giving in to a challenge, it learns nothing before this block, while the rival moves in."""
        self.play: tuple[int, ...] = ()
        self.lead_site = 0
        """The site of the play that adds most to the rest."""
        self.lead_value = 0.0
        """What `lead_site` adds, or 0 if there is no such site."""
        self.found = Found(_NOTHING, _NOTHING, [])
        self.searched_gains = np.zeros(len(sites))
        """Each site's estimated gain beside the play, at the last search."""
        self.searched_inputs: tuple[object, ...] = ()
        """All else that the last search depended on."""
        self.note = b""
        """The packed `Note` that it sends with its play. It is empty if the agent shares no limit."""
        self.room = math.inf
        """The bytes that `note` may take."""
        self.notes: dict[str, bytes] = {}
        """The latest packed note of each other agent."""
        self.has_news = False
        """Whether a note or `found` has changed since it last looked for a deal."""
        self.heard = frozenset[Hashable]()
        """The sites that the others are known to play."""
        self.heard_changed = False

    def choose(
        self, number: int, news: News, heard: Mapping[Any, Play], closed: Bools, ahead: int | None
    ) -> tuple[int, ...]:
        """Take in the others' plays and notes, trade, and return the sites to play in block `number`.

        `ahead` is None if the agent learns the gains of all its sites. Otherwise it must try sites, and this
        is the rounds left to profit by that. The caller measures the gains without `takeovers.ignored`.
        """
        rng = random.Random(self.key + (number << 64))
        held_before, found_before = self.rights.held, self.found
        message_before, challenge_before = self.rights.message(self.notes), self.takeovers.challenge

        # 1. Hear the others, and receive their gifts.
        plays, notes = self._hear(heard)

        # 2. Estimate the gains. An agent that learns them all first sees to takeovers.
        if number >= self.rests_until:
            self.rests_until = 0.0
        if ahead is None:
            self._answer_challenges(number, news.age, notes)
            self._challenge(number, news, plays, notes, closed, rng)
            alone, overlaps = self.estimates.expected()
        else:
            rates = (note.rate for note in notes.values())
            alone, overlaps = self.estimates.optimistic(self.options.shares, rates, ahead)

        # 3. Find the best play for each amount of rights.
        self._refresh(number, alone, overlaps, closed, rng)

        # 4. Now and then, give rights to agents that would gain more by them.
        chance = _EAGER / (1 + news.age) if self.has_news else _IDLE
        if notes and any(self.rights.held.values()) and rng.random() < chance:
            self._trade(number, notes, rng)
            self._refresh(number, alone, overlaps, closed, rng)

        # 5. Move, or stay.
        play_before = self.play
        self.play = self._next_play(news.age, self.rights.held != held_before, rng)
        self.options.count_move(play_before, self.play, number)
        if self.play != play_before:
            self._refresh(number, alone, overlaps, closed, rng)

        # 6. Write a new note, if it would say something new or a gift is still to be confirmed.
        _, open_totals, _ = message = self.rights.message(self.notes)
        searched, challenged = self.found is not found_before, self.takeovers.challenge != challenge_before
        if self.totals and (searched or challenged or open_totals or message != message_before):
            self.note = self._note(self.found, number).packed(self.room)
        return self.play

    def learn(self, rows: Sequence[tuple[Sequence[int], Floats]]) -> None:
        """Take in a block's gains. Each row has some own sites, and what every site added beside those."""
        if not self.rests_until:
            self.takeovers.measured(self.estimates).update(rows, self.heard_changed)

    def start_anew(self) -> None:
        """Forget all that it has said and been told, as it must if it was restored without its rights."""
        self.note, self.notes, self.searched_inputs = b"", {}, ()
        self.takeovers.challenge, self.lead_site, self.lead_value = (), 0, 0.0

    def limits_held_nearby(self) -> set[str]:
        """The shared limits of which this agent holds some, or any agent that it hears does."""
        others = [zip(note.limits, note.held, strict=True) for note in map(read_note, self.notes.values())]
        return {limit for held in (self.rights.held.items(), *others) for limit, amount in held if amount}

    def state(self) -> dict[str, Any]:
        return super().state() | {"found": self.found}  # Stateful saves no named tuples

    def restore(self, state: dict[str, Any]) -> None:
        super().restore({key: saved for key, saved in state.items() if key != "found"})
        present, best, others = state["found"]
        self.found = Found(Option(*present), Option(*best), [Option(*one) for one in others])

    def _hear(self, heard: Mapping[Any, Play]) -> tuple[dict[str, Play], dict[str, Note]]:
        """Pass each new note's totals to `rights`, and return the others' plays and notes by name."""
        plays, packed = split_plays({str(name): play for name, play in heard.items()})
        notes = {name: read_note(data) for name, data in packed.items()}
        for name, note in notes.items():
            if packed[name] != self.notes.get(name):
                self.rights.hear(name, note.statement)
                self.has_news = True
        for name in dissenters(self.rights) & notes.keys():  # they have other limits, so no deal is possible
            del notes[name], packed[name]
        sites = frozenset().union(*plays.values())
        self.heard_changed = sites != self.heard
        self.notes, self.heard = packed, sites
        return plays, notes

    def _answer_challenges(self, number: int, age: float, notes: dict[str, Note]) -> None:
        """Drop the leading site and hand over its rights, if a challenger would gain more by them."""
        if not (self.lead_value and is_settled(self.estimates)):
            return
        for name, note in notes.items():
            rival, bid = note.challenge or (None, 0.0)
            if rival == self.name and self.lead_value < bid:
                self.play = tuple(site for site in self.play if site != self.lead_site)
                kept, held = self.rights.needs(self._named(self.play)), self.rights.held
                self.rights.give(name, {key: held[key] - kept[key] for key in held if key in note.limits})
                self.estimates.lose(self.lead_site)
                self.takeovers = Takeovers(*self.takeovers.shape)
                self.rests_until = number + _REST * (1 + age)
                return

    def _challenge(
        self,
        number: int,
        news: News,
        plays: dict[str, Play],
        notes: dict[str, Note],
        closed: Bools,
        rng: random.Random,
    ) -> None:
        """Follow up the agent's challenge or make one, and choose a rival's site to ignore in this block."""
        takeovers, leads = self.takeovers, leads_of(notes, plays)
        if without_rival := takeovers.won(self.heard, number):
            self.estimates, self.takeovers = without_rival, Takeovers(*takeovers.shape)
            return
        if takeovers.due(leads, self.estimates):
            without_rival, (rival, _) = takeovers.measured(self.estimates), leads[takeovers.ignored]
            found = self._search(*without_rival.expected(), closed, rng, most_added=1)
            supposed = notes | {self.name: self._note(found, number)}
            from_deals = gain_without(rival, self.name, supposed, self.totals, rng)
            gain = found.best.value - found.present.value + from_deals
            takeovers.review(gain, leads, without_rival, number, news.age)
        takeovers.ignored = None
        if news.can_rank:
            takeovers.pick(leads, self.estimates, rng)

    def _refresh(
        self, number: int, alone: Floats, overlaps: Overlaps, closed: Bools, rng: random.Random
    ) -> None:
        """Search again and find the leading site, unless little has changed since the last search."""
        gains = alone - sum(overlaps[site] for site in self.play if site in overlaps)
        inputs = (
            tuple(self.rights.held.values()),
            self.play,
            closed.tobytes(),
            (number + self.key) // _REFRESH,
        )
        if inputs == self.searched_inputs:
            if np.abs(gains - self.searched_gains).max() <= _STALE * np.abs(alone).max():
                return
        self.found = self._search(alone, overlaps, closed, rng)
        self.searched_gains, self.searched_inputs = gains, inputs
        self.play, self.has_news = self.found.present.sites, True
        adds = {site: gains[site] + (overlaps[site][site] if site in overlaps else 0) for site in self.play}
        self.lead_site = max(adds, key=adds.__getitem__, default=0)
        self.lead_value = rounded(adds.get(self.lead_site, 0.0))

    def _search(
        self, alone: Floats, overlaps: Overlaps, closed: Bools, rng: random.Random, most_added: int = 8
    ) -> Found:
        """Search from the present play, adding at most `most_added` sites to what is kept of it."""
        held = np.array([*self.rights.held.values()], float)
        present, *others = self.options.search(self.play, alone, overlaps, held, closed, most_added)
        ranked = sorted([present, *others], key=lambda one: -one.value)
        best = next(one for one in ranked if self.rights.allows(self._named(one.sites)))
        return Found(present, best, rng.sample(ranked, len(ranked)))

    def _trade(self, number: int, notes: dict[str, Note], rng: random.Random) -> None:
        """Plan how the rights of a few agents are best shared, and give what that takes from this one."""
        self.has_news = False
        with_own = notes | {self.name: self._note(self.found, number)}
        for name, amounts in gifts(self.name, with_own, self.totals, rng).items():
            self.rights.give(name, amounts)

    def _next_play(self, age: float, traded: bool, rng: random.Random) -> tuple[int, ...]:
        """The best allowed play, or the present one if that is allowed and nearly as good.

        Unless it has just `traded` or plays nothing, the agent moves only with a chance, as `local-greedy`.
        """
        present, best, _ = self.found
        if self.rights.allows(self._named(self.play)):
            if best.value - present.value <= _MARGIN * abs(best.value):
                return self.play
            improvement = np.array(1 - present.value / best.value)
            if self.play and not traded and rng.random() >= move_chance(improvement, np.array(age)):
                return self.play
        return tuple(sorted(best.sites))

    def _note(self, found: Found, number: int) -> Note:
        """The note for a search's result.

        It offers the best allowed play, playing nothing, the plays nearest in value, and a few at random.
        """
        _, best, others = found
        nearest = sorted(others, key=lambda one: abs(one.value - best.value))[: MOST_OFFERS // 2]
        values: dict[tuple[int, ...], float] = {}
        for option in (best, _NOTHING, *nearest, *others):
            if len(values) < MOST_OFFERS:
                values.setdefault(self._needs(option.sites), rounded(option.value))
        offers = [(value, needs) for needs, value in values.items()]
        # A note that is too long loses its last offers, so the nearest in value come early.
        offers[2:] = sorted(offers[2:], key=lambda offer: abs(offer[0] - best.value))

        life, totals, checksum = read_message(self.rights.message(self.notes))
        if totals and self.room < math.inf:  # they take turns to come first, in case they don't all fit
            first = number // _TURN % len(totals)
            totals = totals[first:] + totals[:first]
        held, place = self.rights.held, self.play.index(self.lead_site) if self.lead_value else 0
        return Note(
            statement=Statement(life, totals, checksum),
            rate=rounded(self.estimates.rate(self.options.shares)),
            limits=tuple(held),
            held=tuple(held.values()),
            offers=tuple(offers),
            lead=Lead(place, self.lead_value, self._needs((self.lead_site,))),
            challenge=self.takeovers.challenge,
            turn=number // _TURN % 128 if any(total.unconfirmed for total in totals) else 0,
        )

    def _needs(self, sites: Sequence[int]) -> tuple[int, ...]:
        """How much of each shared limit these sites take."""
        return tuple(self.rights.needs(self._named(sites)).values())

    def _named(self, sites: Sequence[int]) -> list[str]:
        return [self.sites[site] for site in sites]
