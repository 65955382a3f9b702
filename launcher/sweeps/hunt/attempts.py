"""The runs that a hunt tries, in order. The order is fixed, so a hunt can be repeated and resumed.

Two kinds take turns. *Systematic* attempts play every single fault, and then every pair of lost messages,
the closest first. *Random mixes* each draw their own kinds of fault, rate, place and time, which finds more
than one mix for all would (Groce and others, "Swarm Testing").
"""

import itertools
import math
import random
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ....protocol.model.script import MESSAGE_KINDS, Fault, Message

T = TypeVar("T")
Chooser = Callable[[Message, "Mark"], Fault | None]
"""Gives a message's fault, if it is to have one. It is called for each message that would arrive."""

_PLAIN_MIXES = 100
"""The first mixes have only one kind of fault, since such a failure is the easiest to follow."""
_WORDS = re.compile(rb"[A-Za-z_]{3,}")


class Survey(NamedTuple):
    """What a trial does with no fault added."""

    agents: int
    horizon: int
    steps: int
    """The steps in a block."""
    nodes: bool
    """Whether the agents are nodes."""
    messages: int
    links: list[tuple[int, int]]
    """The senders and receivers of those messages."""
    rounds: list[int]
    """The rounds in which they were sent."""
    seconds: float


class Mark(NamedTuple):
    """Names a message by what it says, which still holds when an earlier fault moves it to another round."""

    sender: int
    receiver: int
    words: bytes
    """The words in its body. Two messages are alike if they have the same words, whatever their numbers."""
    nth: int
    """How many such messages its link has carried, counting this one."""


def marker() -> Callable[[Message, bytes], Mark]:
    """Gives each message of one run its mark."""
    seen = Counter[tuple[int, int, bytes]]()

    def mark(message: Message, body: bytes) -> Mark:
        like = message[2], message[3], b" ".join(_WORDS.findall(body))
        seen[like] += 1
        return Mark(*like, seen[like])

    return mark


class Picked(NamedTuple):
    """Faults of chosen messages, each as a kind and a length. A key is a mark, or an index in the run."""

    faults: dict[Mark | int, tuple[str, int]]

    def chooser(self) -> Chooser:
        numbers = itertools.count()

        def choose(message: Message, mark: Mark) -> Fault | None:
            chosen = self.faults.get(next(numbers)) or self.faults.get(mark)
            return chosen and Fault(chosen[0], *message, chosen[1])

        return choose


class RandomMix(NamedTuple):
    """Random faults of single messages."""

    seed: int
    kinds: Sequence[str]
    chance: float
    rounds: range
    sender: int | None
    receiver: int | None
    """Only messages from `sender` to `receiver` meet a fault. None stands for any agent."""
    latest: int
    """The most steps by which a message is late."""
    favours_rare: bool
    """Whether the chance falls with the number of like messages so far, so that chatter is mostly spared."""

    def chooser(self) -> Chooser:
        rng = random.Random(self.seed)

        def choose(message: Message, mark: Mark) -> Fault | None:
            round_, _, sender, receiver, _ = message
            if round_ not in self.rounds or self.sender not in (None, sender):
                return None
            if self.receiver not in (None, receiver):
                return None
            if rng.random() * (mark.nth if self.favours_rare else 1) >= self.chance:
                return None
            kind = rng.choice(self.kinds)
            late = 0 if kind == "drop" else rng.randint(1 if kind == "delay" else 0, self.latest)
            return Fault(kind, *message, late)

        return choose


class Attempt(NamedTuple):
    trial: int
    """Its trial's index among the hunt's trials."""
    faults: Sequence[Fault] = ()
    """The faults that are known before the run."""
    more: Picked | RandomMix | None = None
    """What chooses further faults as the messages are sent."""
    label: str = ""
    """single, pair or mix, for the count of what was tried."""


def attempts(surveys: Sequence[Survey], firsts: Sequence[int], kinds: Sequence[str]) -> Iterator[Attempt]:
    """All attempts in order. Mixes go round all trials, and systematic ones round those in `firsts`."""
    systematic = in_turns(*(_systematic(n, surveys[n], usable(kinds, surveys[n])) for n in firsts))
    return in_turns(systematic, random_mixes(surveys, kinds))


def usable(kinds: Sequence[str], survey: Survey) -> list[str]:
    """The kinds of fault that a trial can have: only nodes can crash, and the others need messages."""
    return [kind for kind in kinds if (survey.nodes if kind == "crash" else survey.messages)]


def in_turns(*streams: Iterable[T]) -> Iterator[T]:
    """An item from each stream in turn, until all are used up."""
    return (item for turn in itertools.zip_longest(*streams) for item in turn if item is not None)


def systematic_totals(survey: Survey, kinds: Sequence[str]) -> dict[str, int]:
    """How many attempts of each label there are. A fault may add messages, which these leave out."""
    sizes = dict.fromkeys(MESSAGE_KINDS, survey.messages)
    sizes |= {
        "crash": survey.agents * survey.horizon,
        "cut": len(_undirected_links(survey)) * len(survey.rounds),
    }
    pairs = math.comb(survey.messages, 2) if kinds[0] in MESSAGE_KINDS else 0
    return {"single": sum(sizes[kind] for kind in kinds), "pair": pairs}


def _systematic(trial: int, survey: Survey, kinds: Sequence[str]) -> Iterator[Attempt]:
    """Each single fault of the first kind, and then its pairs in turn with the other kinds' singles."""
    if not kinds:
        return
    first, *rest = kinds
    yield from _singles(trial, survey, first)
    others = in_turns(*(_singles(trial, survey, kind) for kind in rest))
    fault = first, 0 if first == "drop" else 1
    count = survey.messages if first in MESSAGE_KINDS else 0
    pairs = (Picked({n: fault, n + gap: fault}) for gap in range(1, count) for n in range(count - gap))
    yield from in_turns((Attempt(trial, (), pair, "pair") for pair in pairs), others)


def _singles(trial: int, survey: Survey, kind: str) -> Iterator[Attempt]:
    """Each fault of this kind, alone. A message is one step late, and a crash or a cut lasts one round."""
    if kind in MESSAGE_KINDS:
        each = (Picked({n: (kind, int(kind != "drop"))}) for n in range(survey.messages))
        return (Attempt(trial, (), one, "single") for one in each)
    rounds = survey.rounds if kind == "cut" else range(1, survey.horizon + 1)
    ends = _undirected_links(survey) if kind == "cut" else [(agent, 0) for agent in range(survey.agents)]
    outages = (Fault(kind, round_, 0, *end, length=1) for round_ in rounds for end in ends)
    return (Attempt(trial, [outage], None, "single") for outage in outages)


def _undirected_links(survey: Survey) -> list[tuple[int, int]]:
    return sorted({(min(ends), max(ends)) for ends in survey.links})


def random_mixes(surveys: Sequence[Survey], kinds: Sequence[str], first: int = 0) -> Iterator[Attempt]:
    """Endless random attempts, from the one numbered `first`. None if no trial can have such faults."""
    trials = [n for n, survey in enumerate(surveys) if usable(kinds, survey)]
    for number in itertools.count(first) if trials else ():
        trial, rng = trials[number % len(trials)], random.Random(number)
        survey, own = surveys[trial], usable(kinds, surveys[trial])
        own = own[:1] if number < _PLAIN_MIXES else rng.sample(own, _up_to(len(own), rng))
        outages = [
            _outage(kind, survey, rng)
            for kind in own
            if kind not in MESSAGE_KINDS
            for _ in range(_up_to(survey.agents, rng))
        ]
        single = [kind for kind in own if kind in MESSAGE_KINDS]
        yield Attempt(trial, outages, _mix(single, survey, rng) if single else None, "mix")


def _mix(kinds: Sequence[str], survey: Survey, rng: random.Random) -> RandomMix:
    """Draw a mix. Half hit many messages, and the rest as few as one, since faults can mask each other."""
    heavy = rng.random() < 0.5
    chance = rng.uniform(0.1, 1) if heavy else (survey.messages + 1) ** -rng.random()
    start = rng.choice(survey.rounds)
    brief = range(start, start + _up_to(survey.horizon, rng))
    rounds = rng.choice([range(1, survey.horizon + 1), brief])
    sender, receiver = rng.choice(survey.links)
    ends = rng.choice([(None, None)] * 3 + [(sender, None), (None, receiver), (sender, receiver)])
    latest = _up_to(survey.steps * min(survey.horizon, 64), rng)
    return RandomMix(rng.getrandbits(32), kinds, chance, rounds, *ends, latest, heavy and rng.random() < 0.5)


def _outage(kind: str, survey: Survey, rng: random.Random) -> Fault:
    start = rng.choice(survey.rounds) if kind == "cut" else rng.randint(1, survey.horizon)
    ends = rng.choice(_undirected_links(survey)) if kind == "cut" else (rng.randrange(survey.agents), 0)
    return Fault(kind, start, 0, *ends, length=_up_to(survey.horizon + 1 - start, rng))


def _up_to(most: int, rng: random.Random) -> int:
    """From 1 to `most`, with each doubling as likely as any other."""
    return min(most, int((most + 1) ** rng.random()))
