"""Every setting, once: flags, scenario-file keys and Python keywords all come from this class.

`pipage --help` imports this module, so it imports nothing heavy.
"""

import difflib
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..protocol.errors import InputError

Check = Callable[[Any], Any]
MOST_AGENTS = 2_000
MOST_SITES = 100_000
AXES = ("algorithm", "topology", "agents", "loss", "delay", "fault", "horizon")
"""The settings that take a list in a sweep."""


def _whole(low: int, high: int) -> Check:
    def check(value: Any) -> int:
        text = str(value).strip()
        try:
            number = int(text) if text.lstrip("+-").isdecimal() else float(text)
            if number == int(number) and low <= number <= high:
                return int(number)
        except (ValueError, OverflowError):
            pass
        raise ValueError(f"must be a whole number from {low:,} to {high:,}")

    return check


def _real(low: float = 0.0, high: float = math.inf, *, strict: bool = False) -> Check:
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


def _one_of(*choices: str) -> Check:
    def check(value: Any) -> str:
        if str(value).strip().lower() not in choices:
            raise ValueError(f"must be one of {', '.join(choices)}")
        return str(value).strip().lower()

    return check


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("must be text")
    return str(value).strip()


def _source(value: Any) -> Any:
    """A name or a path; from Python, also data or a function."""
    if isinstance(value, bool | int | float) or (isinstance(value, str) and not value.strip()):
        raise ValueError("must be a name or a path")
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _number_or_source(value: Any) -> Any:
    try:
        float(value)
    except (TypeError, ValueError):
        return _source(value)
    return _real()(value)


def split_list(value: Any) -> list[Any]:
    """Comma-separated text, or any plain sequence, as a list. Anything else is a list of one."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return list(value)
    return [value]


def _pairs(value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping):
        return {str(key): item for key, item in value.items()}
    parts = [str(part).partition("=") for part in split_list(value)]
    if not all(equals for _, equals, _ in parts):
        raise ValueError("must be pairs such as name=value, separated by commas")
    return {key.strip(): item.strip() for key, _, item in parts}


def _columns(value: Any) -> dict[str, str]:
    return {role.lower(): _text(column) for role, column in _pairs(value).items()}


def _per_agent(value: Any) -> int | list[int] | dict[str, int]:
    count = _whole(1, MOST_SITES)
    if isinstance(value, Mapping) or "=" in str(value):
        return {agent: count(item) for agent, item in _pairs(value).items()}
    counts = [count(item) for item in split_list(value)]
    return counts[0] if len(counts) == 1 else counts


def _duration(value: Any) -> float:
    units = {"s": 1, "min": 60, "m": 60, "h": 3600, "d": 86400, "w": 604800}
    text = str(value).strip().lower()
    unit = next((unit for unit in units if text.endswith(unit)), "")
    try:
        return _real(strict=True)(text.removesuffix(unit)) * units.get(unit, 1)
    except ValueError:
        raise ValueError("must be a length of time such as 90s, 15min, 6h or 1d") from None


def _setting(default: Any, check: Check, metavar: str, help: str, group: str, path: bool = False) -> Any:
    return field(
        default=default,
        metadata={"check": check, "metavar": metavar, "help": help, "group": group, "path": path},
    )


@dataclass(frozen=True)
class Settings:
    """None stands for "not given": the scenario or its input then decides."""

    scenario: str | None = None
    algorithm: Any = _setting(
        "feasible",
        _source,
        "NAME",
        "feasible, reward-only, full-info, bandit, pb-spr, meta-fw, responsive, sequential-greedy, "
        "random, or module:Class. harvesting names pb-spr.",
        "play",
    )
    horizon: int | None = _setting(
        None,
        _whole(1, 10**9),
        "T",
        "Rounds: 20,000, or one pass over the events if that is longer.",
        "problem",
    )
    seed: int = _setting(0, _whole(0, 2**62), "S", "The seed of all randomness.", "problem")
    agents: int | None = _setting(
        None, _whole(1, MOST_AGENTS), "I", "Team size, where the input doesn't give it.", "problem"
    )
    budget: Any = _setting(
        None,
        _per_agent,
        "K",
        "Sites that an agent may pick (1): one number, one per agent, or agent=number pairs.",
        "problem",
    )
    delta: float | None = _setting(
        None, _real(strict=True), "D", "Overrides the theorem's delta; alpha follows.", "play"
    )

    topology: Any = _setting(
        "ring",
        _source,
        "NAME|FILE",
        "ring, grid, random, complete, path, star, tree, small-world, scale-free, regular, geometric, or "
        "a graph file. Parameters follow colons: random:p=0.2.",
        "network",
        path=True,
    )
    largest_part: bool = _setting(
        False, _switch, "", "Keep the largest part of a disconnected graph file.", "network"
    )
    loss: float = _setting(0.0, _real(0, 1), "P", "Chance that a link drops a step's message.", "network")
    delay: int = _setting(0, _whole(0, 10_000), "N", "Steps that a message takes.", "network")
    fault: str = _setting(
        "none",
        _text,
        "NAME",
        "burst, one-way, partition, rewire or silence, joined by +. Parameters follow colons: "
        "partition:from=0.2:to=0.5.",
        "network",
    )
    window: int | None = _setting(
        None,
        _whole(1, 10**9),
        "W",
        "Consensus steps per exchange: the whole block by default, 1 for lock-step.",
        "network",
    )
    engine: str = _setting(
        "processes",
        _one_of("processes", "inline"),
        "NAME",
        "processes (one per agent) or inline (all in this one). Sweeps default to inline.",
        "engine",
    )
    transport: str = _setting(
        "auto",
        _one_of("auto", "tcp"),
        "NAME",
        "Local links: auto (ipc where there is one) or tcp (loopback, encrypted).",
        "engine",
    )
    restarts: int = _setting(
        3,
        _whole(0, 10**6),
        "N",
        "How often an agent may be lost and come back before the run ends.",
        "recovery",
    )
    join_timeout: float = _setting(
        120.0, _real(0, 10**6, strict=True), "SECONDS", "How long to wait for missing agents.", "recovery"
    )
    link_timeout: float = _setting(
        10.0,
        _real(0.5, 10**5),
        "SECONDS",
        "Silence after which a process counts as frozen or cut off.",
        "recovery",
    )

    events: Any = _setting(None, _source, "FILE", "Located events.", "problem", path=True)
    sites: Any = _setting(None, _source, "FILE", "Candidate sites and their owners.", "problem", path=True)
    radius: float | None = _setting(
        None,
        _real(strict=True),
        "R",
        "A site's reach: km for latitude and longitude, else the files' unit.",
        "problem",
    )
    table: Any = _setting(
        None, _source, "FILE", "A scenario × site table of benefits or impacts.", "problem", path=True
    )
    objective: Any = _setting(
        "best-site", _source, "NAME", "best-site, coverage, detection, or module:function.", "problem"
    )
    falloff: str | None = _setting(
        None,
        _one_of("linear", "step", "gaussian"),
        "NAME",
        "How benefit falls with distance: linear, step or gaussian.",
        "problem",
    )
    batch: int | None = _setting(None, _whole(1, 10**8), "N", "Events in a round (1).", "problem")
    period: float | None = _setting(
        None, _duration, "TIME", "Make a round of all events in a time window, such as 6h.", "problem"
    )
    weight: str | None = _setting(None, _text, "COLUMN", "The events' weight column.", "problem")
    undetected: Any = _setting(
        None,
        _number_or_source,
        "FILE|X",
        "Each scenario's undetected impact and probability, or one impact for all.",
        "problem",
        path=True,
    )
    event_columns: Any = _setting(
        None, _columns, "ROLE=NAME,..", "Names the events file's columns, where guessing can't.", "problem"
    )
    site_columns: Any = _setting(None, _columns, "ROLE=NAME,..", "The same for the sites file.", "problem")
    table_columns: Any = _setting(None, _columns, "ROLE=NAME,..", "The same for the table.", "problem")
    encoding: str | None = _setting(
        None, _text, "NAME", "The files' text encoding, where it can't be detected.", "problem"
    )
    date_order: str | None = _setting(
        None, _one_of("dmy", "mdy"), "ORDER", "dmy or mdy, for dates such as 01/02/2024.", "problem"
    )
    decimal: str | None = _setting(
        None, _one_of("point", "comma"), "MARK", "point or comma, for numbers such as 1,234.", "problem"
    )
    sheet: str | None = _setting(None, _text, "NAME", "The sheet of an xlsx file.", "problem")

    sites_per_agent: Any = _setting(
        4, _per_agent, "N", "Harvesting: one number, or one per agent.", "harvesting"
    )
    layout: str | None = _setting(
        None,
        _one_of("clusters", "uniform"),
        "NAME",
        "Harvesting: clusters (the default for 4 agents) or uniform.",
        "harvesting",
    )
    layout_seed: int | None = _setting(
        None,
        _whole(0, 2**62),
        "S",
        "Harvesting: keeps the sites in place while the seed varies.",
        "harvesting",
    )
    region: float = _setting(
        10.0, _real(strict=True), "X", "Harvesting: the side of the square.", "harvesting"
    )
    cluster_spread: float = _setting(
        0.5, _real(), "X", "Harvesting: the standard deviation of a cluster of sites.", "harvesting"
    )
    sources: int = _setting(1000, _whole(1, 10**5), "N", "Harvesting: sources a round.", "harvesting")
    spread: float = _setting(
        1.5, _real(0, 1e9), "X", "Harvesting: the standard deviation of the sources.", "harvesting"
    )
    orbit: float = _setting(
        2.5,
        _real(0, 1e9),
        "X",
        "Harvesting: the radius of the circle that their mean keeps to.",
        "harvesting",
    )
    laps: float = _setting(1.0, _real(0, 1e9), "N", "Harvesting: how often the mean circles.", "harvesting")
    switches: int = _setting(4, _whole(0, 10**6), "N", "switching: how often the mean jumps.", "harvesting")

    method: str = _setting(
        "auto",
        _one_of("auto", "greedy"),
        "NAME",
        "For the best fixed set: auto (proven optimal where possible) or greedy.",
        "problem",
    )
    time_limit: float = _setting(
        30.0, _real(0, 10**7), "SECONDS", "For proving the best fixed set optimal.", "problem"
    )
    out: Any = _setting(
        None, _source, "DIR", "Where to write; by default a new folder in runs/.", "output", path=True
    )
    force: bool = _setting(False, _switch, "", "Replace the results that DIR holds.", "output")
    report: bool = _setting(True, _switch, "", "Draw report.html and the figures.", "output")
    trials: int | None = _setting(
        None, _whole(1, 100_000), "N", "Seeds for each combination: S, S + 1 and so on.", "sweep"
    )
    jobs: int | None = _setting(
        None, _whole(1, 10_000), "N", "Trials at once; by default one for each core.", "sweep"
    )
    scheduler: str | None = _setting(None, _text, "ADDRESS", "Run the trials on this Dask cluster.", "sweep")
    trace: bool = _setting(False, _switch, "", "Also write every play and probe.", "trace")


SPECS: dict[str, Mapping[str, Any]] = {f.name: f.metadata for f in fields(Settings) if f.metadata}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def checked(name: str, value: Any) -> Any:
    if name not in SPECS:
        near = difflib.get_close_matches(name, SPECS, 1)
        raise InputError(f"unknown setting {name!r}" + (f": did you mean {near[0]!r}?" if near else ""))
    try:
        return SPECS[name]["check"](value)
    except ValueError as error:
        raise InputError(f"{name.replace('_', '-')} {error}, not {value!r}") from None


def parameters(spec: str, kind: str, known: Mapping[str, Mapping[str, Any]]) -> tuple[str, dict[str, Any]]:
    """`name:key=value:...` as the name and its parameters. `known` has each name's defaults."""
    name, *parts = (part.strip() for part in spec.split(":"))
    name = name.lower().replace("_", "-")
    if name not in known:
        raise InputError(f"unknown {kind} {name!r}: use {', '.join(known)}")
    values = dict(known[name])
    for key, _, text in (part.partition("=") for part in parts):
        if key not in values:
            takes = ", ".join(f"{key}=..." for key in known[name]) or "no parameters"
            raise InputError(f"{kind} {spec!r}: {name} takes {takes}")
        check = _PARAMETER_CHECKS.get(key, _real(0, 1))
        try:
            values[key] = check(text)
        except ValueError as error:
            raise InputError(f"{kind} {spec!r}: {key} {error}") from None
    return name, values


_PARAMETER_CHECKS = {
    "agent": _text,
    "range": _real(strict=True),
    "degree": _whole(1, MOST_AGENTS),
    "children": _whole(1, MOST_AGENTS),
    "links": _whole(1, MOST_AGENTS),
    "length": _whole(1, 10**9),
    "graphs": _whole(2, 1000),
}
"""Every other parameter is a share, from 0 to 1."""
