"""What `LiveTeam` and a live learner share: rounds that wait for a reward, closed sites and warm starts."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ...agents.live.agent_learning import AgentLearning, AgentRound
from ...agents.live.seating import Names
from ...agents.live.team_learning import TeamLearning, TeamRound
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...protocol.reals import as_real
from ...protocol.storage import read_sealed
from ...protocol.wire.codec import Malformed
from ...protocol.words import some

MOST_WAITING = 10_000
"""Rounds that wait for their reward. Beyond that, the oldest is given up."""

Round = TypeVar("Round", TeamRound, AgentRound)
Learning = TypeVar("Learning", TeamLearning, AgentLearning)


class AskTell(ABC, Generic[Round, Learning]):
    def __init__(self, learning: Learning, sites: Iterable[str]) -> None:
        self._learning: Learning = learning
        self._known = set(sites)
        self._waiting: dict[str | None, Round] = {}
        """The rounds that wait for a reward, oldest first, by the names that the user gave them."""
        self._last: str | None = None
        self._told = 0

    @property
    def rounds(self) -> int:
        """How many rewards it has been told."""
        return self._told

    def warm_start(self, source: Any) -> None:
        """Learn from the past, or from a simulation.

        Args:
            source: A log, as pairs of the sites played and their reward, or as a file or data frame with the
                columns `sites` and `reward`. Or a `Run`, a `Solution` or the directory of one, whose sites
                then get a head start.
        """
        from .history import read_history  # the readers are heavy

        history, learning, known = read_history(source, self._checked), self._learning, self._known
        if history.preferred is not None:
            if not (preferred := self._own_share(history.preferred)):
                raise InputError(f"{history.name} recommends none of these sites: {_some(known)}")
            learning.prefer(preferred)
        elif not (used := self._replay(history.rounds, history.name)):
            raise InputError(
                f"{history.name} has no round in which an agent played its full budget of these sites: "
                f"{_some(known)}. In a table, | joins the sites of a round."
            )
        else:
            if left := len(history.rounds) - used:
                warn(f"{history.name}: left out {left:,} rounds in which no agent played its full budget.")
            if unknown := {site for play, _ in history.rounds for site in play} - known:
                warn(f"{history.name}: ignored sites that are not among those to choose: {_some(unknown)}.")
        learning.start_from_best()

    def _replay(self, rounds: list[tuple[list[str], Any]], name: str) -> int:
        """Learn from a log's rounds, and return how many were used. After a bad row, nothing has changed."""
        learning, used = self._learning, 0
        before = learning.state()
        for number, (play, reward) in enumerate(rounds, 1):
            try:
                used += learning.replay(play, reward)
            except InputError as error:
                learning.restore(before)
                raise InputError(f"{name}, round {number}: {error}") from None
        return used

    def _ask(self, closed: Iterable[str], round_: Hashable, draw: Callable[[set[str]], Round]) -> Round:
        """Draw a round. One that is asked for again is the same, unless a site of it has closed or gone."""
        closed_sites, name = among_known(closed, self._known, "closed"), _name(round_)
        asked = self._waiting.get(name) if name is not None or self._last is None else None
        is_open = asked and all(s not in closed_sites and s in self._known for s in self._played(asked))
        if asked is None or not (is_open and self._still_allowed(asked)):
            self._waiting.pop(name, None)
            asked = self._waiting[name] = draw(closed_sites)
            if len(self._waiting) > MOST_WAITING:
                del self._waiting[next(iter(self._waiting))]
        self._last = name
        return asked

    def _tell(self, reward: Any, round_: Hashable) -> None:
        name = self._last if round_ is None else _name(round_)
        if name not in self._waiting:
            raise InputError(
                "ask for this round's sites before you tell their reward"
                if round_ is None
                else f"round {name} waits for no reward: it was never asked for, has been told, or is not "
                f"among the last {MOST_WAITING:,} that wait"
            )
        self._learning.learn(self._waiting[name], self._checked(reward))  # pyright: ignore[reportArgumentType]
        del self._waiting[name]
        self._told += 1

    def _state(self) -> dict[str, Any]:
        rounds = {"waiting": list(self._waiting.items()), "last": self._last, "told": self._told}
        return rounds | {"learning": self._learning.state()}

    def _restore(self, state: dict[str, Any], kind: type[Round]) -> None:
        self._waiting = {name: kind(*round_) for name, round_ in state["waiting"]}
        self._last, self._told = state["last"], state["told"]
        self._learning.restore(state["learning"])

    def _own_share(self, preferred: dict[str, list[str]]) -> set[str]:
        """Those of a run's recommended sites that are among the ones to choose."""
        return {site for sites in preferred.values() for site in sites} & self._known

    def _still_allowed(self, round_: Round) -> bool:
        """Whether a round that was drawn earlier may still be played."""
        return True

    def _checked(self, reward: Any) -> Any:
        return real(reward, "a reward")

    @abstractmethod
    def _played(self, round_: Round) -> Iterable[str]: ...


@contextlib.contextmanager
def saved(path: str | PathLike[str], kind: str, formats: tuple[int, ...]) -> Iterator[dict[str, Any]]:
    """Read what `save` wrote for a live team or agent. A state that lacks a key raises InputError too."""
    try:
        state = read_sealed(Path(path))
        if (found := state.get("kind", "team")) != kind:
            raise InputError(f"{path} holds a live {found}: use Live{found.title()}.load")
        if state["format"] not in formats:
            raise InputError(f"{path} is from a later release: upgrade Pipage")
        yield state
    except (OSError, Malformed, KeyError) as error:
        raise InputError(f"cannot load a live {kind} from {path}: {error}") from None


def site_names(sites: Iterable[str], role: str = "sites") -> Names:
    """The sites as a tuple of texts. A set is sorted, since its own order depends on PYTHONHASHSEED."""
    if isinstance(sites, str | bytes) or not isinstance(sites, Iterable):
        raise InputError(f"{role} must be a list of sites, not {sites!r}")
    return tuple(sorted(map(str, sites)) if isinstance(sites, set | frozenset) else map(str, sites))


def among_known(sites: Iterable[str], known: set[str], role: str) -> set[str]:
    """The sites as a set, or an InputError that calls them `role` if any is not `known`."""
    names = set(site_names(sites, role))
    if unknown := names - known:
        raise InputError(f"{role} has sites that are not among those to choose: {_some(unknown)}")
    return names


def real(value: Any, what: str) -> float:
    """The value as a float, or InputError. It is clipped to ±1e300, so that sums of rewards stay finite."""
    try:
        return min(max(as_real(value), -1e300), 1e300)
    except ValueError as error:
        raise InputError(f"{what} is a finite real number, not {error}") from None


def is_whole(value: object, least: int) -> bool:
    return isinstance(value, int | np.integer) and int(value) >= least


def _name(round_: Hashable) -> str | None:
    return None if round_ is None else str(round_)


def _some(sites: Iterable[str]) -> str:
    return some([*map(repr, sorted(sites))])
