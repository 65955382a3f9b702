"""Scenario files (TOML) and built-in scenarios, read into Settings and written back."""

import codecs
import os
import re
import sys
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote_to_bytes

import tomli_w

from ..protocol import plugins
from ..protocol.axes import AXES
from ..protocol.errors import InputError
from ..protocol.logs import printable
from ..protocol.version import FORMAT
from ..protocol.words import flag
from .config.lists import LISTED, Values, check_variable, distinct, in_order, list_hint, values_of
from .config.network_names import is_topology
from .config.settings import CODE, DATA_INPUTS, SPECS, Settings, checked
from .config.subjects import LimitSettings
from .readers.formats.decoding import sidecars
from .registry import SCENARIOS, foreign_settings, scenario_of

_LARGEST_FILE = 1 << 24
_FILE_URL = "file://"
_Check = Callable[[Mapping[str, Any], Path], dict[str, Any]]
"""Checks some settings' values, and makes their paths absolute from a folder."""


def resolve(scenario: Any, given: Mapping[str, Any]) -> Settings:
    """The settings of one run. Values that are `given` override a file's, and those a scenario's defaults."""
    return Settings(**_gather(scenario, given, {}, _checked))


def resolve_sweep(
    scenario: Any, given: Mapping[str, Any], defaults: Mapping[str, Any], algorithms: Collection[str] = ()
) -> tuple[Settings, dict[str, list[Any]]]:
    """The settings of the first combination, and the values of each setting or parameter that has a list.

    `algorithms` are the names of the built-in ones.
    """
    defaults = {name: Values(one) if isinstance(one, list) else one for name, one in defaults.items()}
    values = _gather(scenario, given, defaults, partial(_checked_lists, algorithms=algorithms))
    lists = {name: list(one) for name, one in values.items() if isinstance(one, Values)}
    firsts = {name: one[0] for name, one in lists.items()}
    settings = Settings(**{name: one for name, one in (values | firsts).items() if "." not in name})
    return settings, in_order(lists)


def _gather(
    scenario: Any, given: Mapping[str, Any], defaults: Mapping[str, Any], check: _Check
) -> dict[str, Any]:
    """The fields of Settings that the scenario, `defaults` or `given` decide."""
    name, values = scenario, {}
    if not (scenario is None or (isinstance(scenario, str) and scenario in SCENARIOS)):
        if not isinstance(scenario, str | PathLike):
            raise InputError("the scenario is a name or a TOML file: pass data as events=, sites= or table=")
        name, values = _read_scenario(Path(scenario), check)
    flagged = check(given, Path())
    values |= flagged
    if "seed" not in values and not isinstance(values.get("fault_file"), Values | None):
        values |= _seed_of_faults(values)
    if name is None and not any(key in values for key in (*DATA_INPUTS, "objective", "world")):
        name = "harvesting"
    base = dict(scenario_of(Settings(scenario=name, world=values.get("world"))).defaults)
    if any(one.name in values for one in fields(LimitSettings)):
        base["algorithm"] = "local-greedy"  # the usual default can't keep limits
    base |= defaults
    # The scenario.toml of a run lists every setting, so only a changed one counts as asked for.
    changed = {key for key, value in values.items() if key in flagged or not _is_default(key, value, base)}
    if isinstance(base.get("topology"), list):  # a stress test is about topologies, named or not
        changed.add("topology")
    return base | values | {"scenario": name, "given": frozenset(changed)}


def _read_scenario(path: Path, check: _Check) -> tuple[str | None, dict[str, Any]]:
    """The built-in scenario that a file names, if any, and the file's checked values."""
    raw = {key.strip().lower().replace("-", "_"): value for key, value in _read_toml(path).items()}
    try:
        if (version := raw.pop("format", FORMAT)) != FORMAT:
            raise InputError(f"format {version!r} is not one that this release reads: upgrade Pipage")
        if not raw:
            raise InputError("it is empty: it has no settings, so it describes no problem")
        name = raw.pop("scenario", None)
        if name is not None and (name := str(name).strip().lower()) not in SCENARIOS:
            raise InputError(f"scenario must be one of {', '.join(SCENARIOS)}, not {name!r}")
        return name, check(raw, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _seed_of_faults(values: Mapping[str, Any]) -> dict[str, int]:
    """The seed that the fault file says its faults were found on, as a setting, if it says so."""
    from .readers.cells.options import ReadOptions
    from .readers.fault_files import read_seed

    options = ReadOptions(encoding=values.get("encoding"), sheet=values.get("sheet"))
    seed = read_seed(values["fault_file"], options)
    return {} if seed is None else {"seed": seed}


def _is_default(name: str, value: Any, base: Mapping[str, Any]) -> bool:
    default = base.get(name, getattr(Settings, name, None))
    return value in (default, [default])


def with_moved_inputs(values: dict[str, Any], moved: Mapping[str, str]) -> dict[str, Any]:
    """Those of `values` that name a moved file, with its new place."""

    def followed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(followed, value))
        if isinstance(value, dict):
            return {key: followed(item) for key, item in value.items()}
        return moved[value] if isinstance(value, str) and value in moved else plugins.relocated(value, moved)

    return {name: followed(value) for name, value in values.items() if followed(value) != value}


def input_files(settings: Settings) -> list[Path]:
    """Every file of the user's that a run reads."""
    files = [
        Path(value)
        for name in (*DATA_INPUTS, "undetected", "tracks", "topology", "fault_file", "candidates", "relays")
        if isinstance(value := getattr(settings, name), str)
        and not (name == "topology" and is_topology(value))
    ]
    files += [part for file in files for part in sidecars(file)]
    references = (*settings.algorithms, settings.objective, settings.world)
    return files + [file for reference in references for file in plugins.files_of(reference)]


def plain_values(settings: Settings) -> dict[str, Any]:
    """The settings that a file can hold: not those left open, nor objects from Python."""
    values = {field.name: getattr(settings, field.name) for field in fields(settings)}
    left_out = {"given", "out", "force", "jobs", "scheduler", *foreign_settings(settings)}
    return {
        name: value
        for name, value in values.items()
        if name not in left_out and not in_memory(name, value) and value is not None
    }


def in_memory(name: str, value: Any) -> bool:
    """Whether this setting's value is an object from Python, which no file can hold."""
    if name == "assign" and value:
        return any(in_memory("algorithm", one) for one in value.values())
    takes_objects = name in CODE or (name in SPECS and SPECS[name]["path"])
    return takes_objects and not (value is None or isinstance(value, str | float))


def to_toml(settings: Settings, axes: Mapping[str, list[Any]] | None = None) -> str:
    """The text of a scenario file with these settings. `axes` has the lists of values of a sweep."""
    values: dict[str, Any] = {"format": FORMAT} | plain_values(settings)
    for name, listed in (axes or {}).items():
        values.pop(name, None)
        if not any(in_memory(name, one) for one in listed):
            (values if name in AXES else values.setdefault("vary", {}))[name] = listed
    return tomli_w.dumps({name: _as_unicode(value) for name, value in values.items()})


def _as_unicode(value: Any) -> Any:
    """The value as TOML can hold it: a path with bytes that aren't Unicode becomes a file URL."""
    if isinstance(value, list):
        return list(map(_as_unicode, value))
    if isinstance(value, dict):
        return {_as_unicode(key): _as_unicode(item) for key, item in value.items()}
    if not (isinstance(value, str) and re.search("[\ud800-\udfff]", value)):
        return value
    return _FILE_URL + quote(os.fsencode(value), "/:= ") if os.path.isabs(value) else printable(value)


def _as_path(value: str) -> str:
    """A path from a scenario file, as this process spells it. It undoes `_as_unicode`.

    Under the C locale, even é is spelt as two escaped bytes.
    """
    if value.startswith(_FILE_URL):
        return os.fsdecode(unquote_to_bytes(value.removeprefix(_FILE_URL)))
    if sys.getfilesystemencoding() == "ascii":
        return os.fsdecode(value.encode(errors="surrogateescape"))
    return value


def _checked(values: Mapping[str, Any], folder: Path, sweep: bool = False) -> dict[str, Any]:
    """The values that aren't None, each checked, and with paths made absolute from `folder`."""
    done = {name: _value(name, value, folder, sweep) for name, value in values.items() if value is not None}
    if "demand" in done:
        if "events" in done:
            raise InputError("--demand is another name for --events: give only one of them")
        done["events"] = done.pop("demand")
    if not sweep and isinstance(world := values.get("world"), str) and len(values_of("world", world)) > 1:
        raise InputError(
            f"world must be one class, not {world!r}: only compare and stress take a list of them"
        )
    return done


def _checked_lists(values: Mapping[str, Any], folder: Path, algorithms: Collection[str]) -> dict[str, Any]:
    """Check a sweep's values, of which some are lists. The lists in `vary` are returned beside the others."""
    done = _checked({name: value for name, value in values.items() if name not in LISTED}, folder, True)
    lists = {name: value for name, value in values.items() if name in LISTED and value is not None}
    varied = done.pop("vary", {})
    for name in varied:
        check_variable(name)
        if name in done or name in lists:
            raise InputError(f"{flag(name)} and --vary {name} are both given: leave out one of them")
    for name, listed in (lists | varied).items():
        items = values_of(name, listed, algorithms)
        items = distinct([str(one) if "." in name else _value(name, one, folder, True) for one in items])
        if not items:
            raise InputError(f"{name} needs at least one value")
        done[name] = Values(items) if len(items) > 1 or name in (*AXES, *varied) else items[0]
    return done


def _value(name: str, value: Any, folder: Path, sweep: bool) -> Any:
    try:
        return _anchored(name, checked(name, value), folder)
    except InputError as error:
        raise InputError(f"{error}{list_hint(name, value, sweep)}") from None


def _anchored(name: str, value: Any, folder: Path) -> Any:
    """The value with any path in it made absolute from `folder`."""
    if name == "assign":
        return {agent: _anchored("algorithm", one, folder) for agent, one in value.items()} or None
    if not isinstance(value, str):
        return value
    if name in CODE:
        return plugins.anchor(_as_path(value), folder)
    if SPECS[name]["path"] and not (name == "topology" and is_topology(value)):
        return str((folder / Path(os.path.expanduser(_as_path(value)))).absolute())
    return value


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        built_in = ", ".join(SCENARIOS)
        raise InputError(
            f"cannot read {path}: {error.strerror}. The built-in scenarios are {built_in}"
        ) from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path} is too large for a scenario file. Is it data for --events or --table?")
    try:
        return tomllib.loads(_decoded(data).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    # Bytes that aren't UTF-8 are taken for Windows-1252, one by one: files get edited in both.
    text = data.decode("utf-8-sig", "surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252"), text)
