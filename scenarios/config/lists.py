"""The values that a sweep varies, as users list them: with commas, after a parameter, or with `--vary`."""

import difflib
import itertools
import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from ...protocol import checks, specs
from ...protocol.axes import AXES, MOST_TRIALS, WITH_PARAMETERS
from ...protocol.errors import InputError
from ...protocol.words import flag
from .network_names import FAULTS, is_topology, spec_name
from .settings import SPECS, in_groups

VARIABLE = frozenset(
    name
    for name in in_groups("problem", "play", "network") - {"seed", "assign", "keep", "demand"}
    if SPECS[name]["check"] is not checks.columns
)
"""The settings that `--vary` takes."""
LISTED = frozenset({*AXES, "world", *(name for name in VARIABLE if SPECS[name]["listed"])})
"""The settings whose own flag takes a list in a sweep, because a comma means nothing else there."""

_OR = "\0"
"""Joins the values of one parameter within a spec, until `_each` makes a spec for each value."""
_CLASS = re.compile(r"[^=]+:[^\W\d]\w*\s*(:.*)?", re.DOTALL)
"""Matches a reference to a world's class, such as `mine.py:Mine:size=3`."""


class Values(list[Any]):
    """The values of a setting that a sweep plays in turn. A plain list, such as of budgets, is one value."""


def values_of(name: str, given: Any, algorithms: Collection[str] = ()) -> list[Any]:
    """The items of a list. In `dsa:p=0.1,0.5,mgm`, 0.5 stands for `dsa:p=0.5`.

    `algorithms` are the names of the built-in ones, which are never taken for a parameter's value.
    """
    if name == "world":
        return _worlds(given) if isinstance(given, str) else checks.split_list(given)
    items = checks.split_list(given)
    if name in SPECS and not SPECS[name]["metavar"]:  # a switch
        return [{"true": True, "false": False}.get(str(item).lower(), item) for item in items]
    if name not in WITH_PARAMETERS:
        return items
    joined: list[Any] = []
    for item in items:
        if joined and _continues(name, joined[-1], item, algorithms):
            joined[-1] += _OR + item
        else:
            joined.append(item)
    return [one for item in joined for one in (_each(name, item) if isinstance(item, str) else [item])]


def in_order(lists: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """The lists in a fixed order, so that trials' numbers don't depend on how the lists were given."""
    return {name: lists[name] for name in dict.fromkeys([*AXES, *SPECS, *lists]) if name in lists}


def check_variable(name: str) -> None:
    """Refuse a name that `--vary` doesn't take."""
    owner, _, parameter = name.partition(".")
    if name in VARIABLE or (owner in WITH_PARAMETERS and specs.split(f":{parameter}=")[1]):
        return
    if name == "seed":
        raise InputError("--vary seed: a sweep plays --trials seeds, from --seed upwards")
    if name in SPECS:
        raise InputError(f"--vary {name}: {flag(name)} must be the same in all trials of a sweep")
    near = difflib.get_close_matches(name, VARIABLE, 1, 0.75)
    raise InputError(
        f"--vary {name}: there is no such setting"
        + (f". Did you mean {near[0]}?" if near else ".")
        + f" A parameter is named after one of {', '.join(WITH_PARAMETERS)}, as in algorithm.p"
    )


def list_hint(name: str, value: Any, sweep: bool) -> str:
    """A hint to end the error for a refused value that looks like a list, or empty text."""
    if not isinstance(value, list) and not re.fullmatch(r"[\w.]+(, ?[\w.]+)+", str(value)):
        return ""
    if name == "seed" and sweep:
        return ": a sweep plays --trials seeds, from --seed upwards"
    if name in LISTED and not sweep and not re.search(r",0\d\d\b", str(value)):
        return ": only compare and stress take a list of them"
    return ""


def _worlds(text: str) -> list[str]:
    """Split a list of worlds at the commas between two classes, and not those in paths or parameters."""
    worlds: list[str] = []
    for piece in text.split(","):
        if not worlds or (_CLASS.fullmatch(worlds[-1]) and _CLASS.fullmatch(piece)):
            worlds.append(piece)
        else:
            worlds[-1] += f",{piece}"
    return [world.strip() for world in worlds]


def _continues(name: str, last: Any, item: Any, algorithms: Collection[str]) -> bool:
    """Whether `item` is one more value of the parameter that `last` ends with."""
    if not (isinstance(last, str) and isinstance(item, str)):
        return False
    if not (parameters := specs.split(specs.parts(name, last)[-1])[1]):
        return False
    value = specs.split(specs.parts(name, item)[0])[0].strip()
    if name == "topology":
        return is_topology(last) and is_number(value)
    if is_number(value):
        return True
    known = spec_name(value) in FAULTS if name == "fault" else value.lower() in algorithms
    if known or not value or ":" in value:
        return False
    # After a number, a word is more likely a misspelt name than a value. An agent may be called anything.
    first_value = [*parameters.values()][-1].split(_OR)[0]
    return name == "fault" or value.lower() == "none" or not is_number(first_value)


def _each(name: str, spec: str) -> list[str]:
    """A spec for each combination of its parameters' values."""
    pieces = re.split(f"(?<==)([^:+]*{_OR}[^:+]*)" if name == "fault" else f"(?<==)([^:]*{_OR}[^:]*)", spec)
    choices = [piece.split(_OR) for piece in pieces]
    check_count(math.prod(map(len, choices)))
    return list(map("".join, itertools.product(*choices)))


def check_count(trials: int) -> None:
    if trials > MOST_TRIALS:
        raise InputError(f"this sweep has at least {trials:,} trials, and the limit is {MOST_TRIALS:,}")


def is_number(text: str) -> bool:
    try:
        return not math.isnan(float(text))
    except ValueError:
        return False


def distinct(values: list[Any]) -> list[Any]:
    """The values without repeats. Two objects from Python never count as the same."""
    plain = str | int | float | list | dict
    return list({repr(one) if isinstance(one, plain) else n: one for n, one in enumerate(values)}.values())
