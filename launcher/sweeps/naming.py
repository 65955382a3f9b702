"""What a sweep's tables call its combinations: short names, the user's labels, and parameters' columns."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...protocol import plugins, specs
from ...protocol.axes import AXES, WITH_PARAMETERS
from ...protocol.errors import InputError
from ...protocol.logs import printable, warn
from ...protocol.parameters import declared_as
from ...protocol.words import some
from ...rundir.csv_files import as_read
from ...rundir.folders import Row, Varied
from ...scenarios.config.network_names import is_topology
from ...scenarios.config.settings import CODE, SPECS, Settings
from ...scenarios.scenario_files import in_memory
from .grid import Axes

_COLUMN = "column"
"""In a label for a column's title, this takes the place of the axis, as in `column:loss=Loss`."""


class Naming:
    """The names of a sweep's values. It takes the axes as `spread_parameters` returns them.

    Methods take a combination as `place`: the index of its value on each axis. A value's *family* is its spec
    without the parameters that have columns, so `dsa:p=0.1` and `dsa:p=0.5` are both of `dsa`.
    """

    def __init__(self, settings: Settings, axes: Axes) -> None:
        others = [name for name in SPECS if name in axes and name not in AXES]
        values = {axis: axes.get(axis, [getattr(settings, axis)]) for axis in (*WITH_PARAMETERS[:3], *others)}
        self.names = {axis: _told_apart([_name(axis, one) for one in own]) for axis, own in values.items()}
        """The short name of each value of each axis, before the user's labels."""
        self.specs = {
            axis: [_spec(axis, one) for one in values[axis]] for axis in WITH_PARAMETERS if axis in values
        }
        self.columns = {axis: _parameter_columns(axis, own) for axis, own in self.specs.items()}
        """For each value of an axis, its text in each column of a parameter."""
        parameters = [*dict.fromkeys(key for own in self.columns.values() for row in own for key in row)]
        self.known = {_COLUMN: {*axes, *parameters}} | {
            axis: {*self.names[axis], *(_family(axis, one, {}, bare=True) for one in own if one)}
            for axis, own in self.specs.items()
        }
        """The names that a label can be for."""
        chosen: dict[str, dict[str, str]] = defaultdict(dict)
        for axis, name, text in (found for label in settings.label or () for found in self.meant(label)):
            chosen[axis][name] = text
        self.shown = self.names | {
            axis: _told_apart([_labelled(axis, name, chosen[axis]) for name in self.names[axis]])
            for axis in self.specs
        }
        """As `names`, with the user's labels."""
        families = {
            axis: {
                shown: _labelled(axis, _family(axis, spec, texts), chosen[axis]) if texts else shown
                for shown, spec, texts in zip(self.shown[axis], self.specs[axis], columns, strict=True)
            }
            for axis, columns in self.columns.items()
            if any(columns)
        }
        labelled = [text for axis in self.specs for text in chosen[axis].values()]
        self.varied = Varied(others, parameters, families, chosen[_COLUMN], labelled)

    def labels(self, place: Mapping[str, int]) -> Row:
        return {axis: as_read(axis, shown[place.get(axis, 0)]) for axis, shown in self.shown.items()}

    def parameters(self, place: Mapping[str, int]) -> Row:
        texts = (item for axis, own in self.columns.items() for item in own[place.get(axis, 0)].items())
        return dict.fromkeys(self.varied.parameters) | {
            column: as_read(column, text) for column, text in texts
        }

    def meant(self, label: str) -> list[tuple[str, str, str]]:
        """What `NAME=TEXT` could be for: each axis, the name there, and the text.

        Both sides may hold an =, so the longest name that the sweep has is taken.
        """
        for end in (end for end in reversed(range(len(label))) if label[end] == "="):
            typed, text = label[:end].strip(), label[end + 1 :].strip()
            owner, _, rest = typed.partition(":")
            if owner in self.known and rest in self.known[owner]:
                return [(owner, rest, text)]
            found = [
                (axis, name, text)
                for axis, known in self.known.items()
                if (name := next((one for one in _spellings(axis, typed, known) if one in known), None))
            ]
            if found:
                return found
        return []


def labels_in_full(settings: Settings, axes: Axes, strict: bool) -> list[str] | None:
    """The user's labels as `AXIS:NAME=TEXT`, which means the same from any folder.

    Unless it is `strict`, one that is for nothing is left out: a file's labels may serve several sweeps.
    """
    naming, labels = Naming(settings, axes), []
    for label in settings.label or ():
        if not (found := naming.meant(label)):
            names = some(sorted({name for known in naming.known.values() for name in known}), 12)
            idle = f"--label {label!r} is for nothing in this sweep, which has {names}"
            if strict:
                raise InputError(idle)
            warn(f"{idle}.")
            continue
        if not found[0][2]:
            raise InputError(f"--label {label!r} has no text after the name")
        full = [f"{axis}:{name}={text}" for axis, name, text in found]
        if len(full) > 1:
            raise InputError(f"--label {label!r} could be for several things: write {' or '.join(full)}")
        labels += full
    return labels or None


def _name(axis: str, value: Any) -> str:
    """A value as text, with no folders."""
    if axis in CODE:
        return plugins.short_name(value) if isinstance(value, str) else getattr(value, "__name__", axis)
    if in_memory(axis, value):
        return str(getattr(value, "name", "") or "graph") if axis == "topology" else axis
    if isinstance(value, dict):
        return ",".join(f"{agent}={count}" for agent, count in value.items())
    if isinstance(value, list):
        return ",".join(map(str, value))
    return printable(Path(value).name) if isinstance(value, str) and SPECS[axis]["path"] else str(value)


def _spec(axis: str, value: Any) -> str:
    """The name with its parameters. A graph of the user's has none, whatever its name looks like."""
    return _name(axis, value) if axis != "topology" or is_topology(value) else ""


def _spellings(axis: str, typed: str, known: set[str]) -> Iterator[str | None]:
    """The names that `typed` may mean: a user may type a value as its flag had it, or a bare class name."""
    if axis == _COLUMN:
        yield declared_as(typed, known)
        return
    yield from (typed, _name(axis, typed))
    if axis in CODE:
        with contextlib.suppress(InputError, OSError, ValueError):
            yield plugins.short_name(plugins.anchor(typed, Path()))
        yield from sorted(name for name in known if name.endswith(f":{typed}"))


def _told_apart(names: list[str]) -> list[str]:
    """The names, with repeats numbered. Two files of one name would otherwise be one combination."""
    seen, given, unique = Counter[str](), set(names), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in given:
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def _parameters(axis: str, spec: str) -> Iterator[tuple[str, str, str, str]]:
    """For each parameter in a spec: its column, the name that it follows, its key and its text.

    Where joined faults share a key, the later ones' columns have their places, as in `fault.from.2`.
    """
    keys = set[str]()
    for place, part in enumerate(specs.parts(axis, spec), 1):
        name, texts = specs.split(part)
        for key, text in texts.items():
            yield f"{axis}.{key}.{place}" if key in keys else f"{axis}.{key}", name, key, text
        keys |= texts.keys()


def _parameter_columns(axis: str, names: list[str]) -> list[dict[str, str]]:
    """For each spec, its text in each parameter's column. Only a parameter with several values has one."""
    given, texts = [list(_parameters(axis, spec)) for spec in names], defaultdict(set)
    for column, name, _, text in (one for own in given for one in own):
        texts[column, name].add(text)
    varied = {column for (column, _), own in texts.items() if len(own) > 1}
    return [{column: text for column, _, _, text in own if column in varied} for own in given]


def _family(axis: str, spec: str, columns: Mapping[str, str], bare: bool = False) -> str:
    """The spec without the parameters that have these columns or, if `bare`, without any."""
    kept = (not bare and column not in columns for column, *_ in _parameters(axis, spec))
    parts = []
    for name, texts in map(specs.split, specs.parts(axis, spec)):
        parts.append(specs.join(name, {key: text for key, text in texts.items() if next(kept)}))
    return "+".join(parts)


def _labelled(axis: str, name: str, chosen: Mapping[str, str]) -> str:
    """The name's label, if any. A label for its bare name keeps the parameters, as in `Baseline (p=0.5)`."""
    if name in chosen or (bare := _family(axis, name, {}, bare=True)) not in chosen:
        return chosen.get(name, name)
    return f"{chosen[bare]} ({', '.join(f'{key}={text}' for _, _, key, text in _parameters(axis, name))})"
