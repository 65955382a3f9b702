"""Calls a live agent's `sense`, and checks what it answers."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, SupportsFloat

from ...agents.live.agent_learning import Gains
from ...protocol.errors import InputError
from .ask_tell import real

Sense = Callable[[list[str]], Mapping[str, SupportsFloat]]


def is_dict(gain: Any) -> bool:
    """Whether it has keys, as a dict or a pandas Series does."""
    return hasattr(gain, "keys")


def slot_gains(
    sense: Sense, play: Sequence[str], heard: list[str], sites: Sequence[str] | None
) -> list[Gains]:
    """For each site played, what each of `sites` would have added in its place, or else its own gain.

    Gains are measured over the plays that were heard and the rest of this play.
    """
    gains = list[Gains]()
    for site in play:
        found = sensed(sense, heard + [other for other in play if other != site], sites or [site])
        gains.append(found if sites else found[site])
    return gains


def sensed(sense: Sense, given: Iterable[str], needed: Sequence[str]) -> dict[str, float]:
    """What each of the sites `needed` would have added to those `given`."""
    answer = sense(sorted(set(given)))
    if not is_dict(answer):
        raise InputError(f"sense must return a dict with a gain for each site, not {reprlib.repr(answer)}")
    gains = {str(site): gain for site, gain in answer.items()}
    if missing := set(needed) - gains.keys():
        raise InputError(f"sense gave no gain for {min(missing)!r}")
    return {site: real(gains[site], f"the gain that sense gave for {site}") for site in needed}
