"""Checks of single values: each returns a flag's or a file's value, or says what it must be."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral
from typing import Any

from .axes import WITH_PARAMETERS

Check = Callable[[Any], Any]
MOST_AGENTS = 25_000
MOST_SITES = 200_000
MOST_LINKS = 2_000_000


def whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        typed = str(value).strip()
        try:
            number = int(typed) if typed.lstrip("+-").isdecimal() else float(typed)
            if number == int(number) and low <= number <= high:
                return int(number)
        except (ValueError, OverflowError):
            pass
        most = f"{high:,}" if high < 2**64 else f"2^{high.bit_length() - 1}"
        raise ValueError(f"must be a whole number from {low:,} to {most}")

    return check


def real(low: float = 0.0, high: float = math.inf, *, strict: bool = False) -> Check:
    def check(value: Any) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if math.isfinite(number) and low <= number <= high and not (strict and number == low):
            return number
        upper = f" and at most {high:g}" if high < math.inf else ""
        raise ValueError(f"must be a number {'above' if strict else 'of at least'} {low:g}{upper}")

    return check


def one_of(*choices: str) -> Check:
    def check(value: Any) -> str:
        if str(value).strip().lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return str(value).strip().lower()

    return check


def limit(value: Any) -> float:
    """A number above 0, or a word for there being no limit."""
    if str(value).strip().lower() in ("inf", "none", "unlimited"):
        return math.inf
    return real(strict=True)(value)


def amount(value: Any) -> float:
    """A cost. It refuses 000 and the like, which are left when 4,000 is split at its comma."""
    if re.fullmatch(r"(\d{1,3}(,\d\d\d)+|0\d\d)(\.\d+)?", str(value)):
        raise ValueError("must be written with no commas between thousands, and no leading zero")
    return real(high=1e100)(value)


def bits(value: Any) -> int:
    return int(one_of("64", "32", "16", "8")(str(value).removesuffix(".0")))


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("must be text")
    return str(value).strip()


def source(value: Any) -> Any:
    """A name or a path; from Python, also data or a function."""
    if isinstance(value, bool | int | float) or (isinstance(value, str) and not value.strip()):
        raise ValueError("must be a name or a path")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def number_or_source(value: Any) -> Any:
    try:
        float(value)
    except (TypeError, ValueError):
        return source(value)
    return real()(value)


def split_list(value: Any) -> list[Any]:
    """Comma-separated text, or any plain sequence, as a list. Anything else is a list of one."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return list(value)
    return [value]


def names(value: Any) -> list[str]:
    """Names separated by commas, or any collection of them."""
    given = sorted(value, key=str) if isinstance(value, set | frozenset) else split_list(value)
    if any(isinstance(name, bool) or not isinstance(name, str | Integral) for name in given):
        raise ValueError("must be ids, separated by commas")
    return [name for one in given if (name := str(one).strip())]


def some_of(*choices: str) -> Check:
    """A check for a list of one or more `choices`. It returns each once, in the order of `choices`."""

    def check(value: Any) -> list[str]:
        chosen = {one_of(*choices)(item) for item in split_list(value) or [""]}
        return [choice for choice in choices if choice in chosen]

    return check


def _one_or_more(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _pairs(value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {str(key): item for key, item in value.items()}
    parts = [str(part).partition("=") for part in split_list(value)]
    if not all(equals for _, equals, _ in parts):
        raise ValueError("must be pairs such as name=value, separated by commas")
    if len(pairs := {key.strip(): item.strip() for key, _, item in parts}) < len(parts):
        raise ValueError("must name each thing once")
    return pairs


def columns(value: Any) -> dict[str, str]:
    return {role.lower(): text(column) for role, column in _pairs(value).items()}


def assignments(value: Any) -> dict[str, Any]:
    """A mapping from agents to algorithms, or one or more of `NAME=ALGORITHM`."""
    if not isinstance(value, Mapping):
        pairs = [str(item).partition("=") for item in _one_or_more(value)]
        if not all(name.strip() and algorithm.strip() for name, _, algorithm in pairs):
            raise ValueError("must be an agent's name and a node, as in 3=liar.py:Liar")
        value = {name.strip(): algorithm.strip() for name, _, algorithm in pairs}
        if len(value) < len(pairs):
            raise ValueError("must name each agent once")
    return {str(name): source(algorithm) for name, algorithm in value.items()}


def variations(value: Any) -> dict[str, Any]:
    """A mapping from settings and parameters to their values, or one or more of `NAME=VALUE,VALUE`."""
    if isinstance(value, Mapping):
        pairs = [(str(name), values) for name, values in _unnested(value)]
    else:
        parts = (str(text).partition("=") for text in _one_or_more(value))
        pairs = [(name, values) for name, _, values in parts]
    if not all(name.strip() and str(values).strip() for name, values in pairs):
        raise ValueError("must be a name and its values, as in budget=1,2,3")
    named = {}
    for name, values in pairs:
        owner, dot, parameter = name.strip().removeprefix("--").partition(".")
        named[owner.lower().replace("-", "_") + dot + parameter] = values
    if len(named) < len(pairs):
        raise ValueError("must name each thing once")
    return named


def labels(value: Any) -> list[str]:
    """A mapping from names to their labels, or one or more of `NAME=LABEL`. Either side may hold an =."""
    if isinstance(value, Mapping):
        value = [f"{getattr(name, '__name__', name)}={label}" for name, label in _unnested(value)]
    texts = [str(text).strip() for text in _one_or_more(value)]
    if not all("=" in text[1:-1] and text.isprintable() for text in texts):
        raise ValueError("must be a name and one line of text, as in dsa=Baseline")
    return texts


def _unnested(table: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """The table's items, with keys such as `algorithm.p` whole again: TOML reads those as nested tables."""
    for name, value in table.items():
        if name in WITH_PARAMETERS and isinstance(value, Mapping):
            yield from ((f"{name}.{key}", item) for key, item in value.items())
        else:
            yield name, value


def for_each(check: Check, *, listed: bool = True) -> Check:
    """One value for all, values by name, or if `listed` a list of them."""

    def checked(value: Any) -> Any:
        if isinstance(value, Mapping) or "=" in str(value):
            return {name: check(item) for name, item in _pairs(value).items()}
        values = [check(item) for item in (split_list(value) if listed else [value])]
        return values[0] if len(values) == 1 else values

    return checked


per_agent = for_each(whole(1, MOST_SITES))


def duration(value: Any) -> float:
    units = {"s": 1, "min": 60, "m": 60, "h": 3600, "d": 86400, "w": 604800}
    typed = str(value).strip().lower()
    unit = next((unit for unit in units if typed.endswith(unit)), "")
    try:
        return real(strict=True)(typed.removesuffix(unit)) * units.get(unit, 1)
    except ValueError:
        raise ValueError("must be a length of time such as 90s, 15min, 6h or 1d") from None
