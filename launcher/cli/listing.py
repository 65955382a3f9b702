"""`pipage list`: what the registries hold. Each is imported only when it is listed."""

import contextlib
import inspect
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...protocol import specs
from ...protocol.errors import InputError
from ...protocol.words import flag
from ...scenarios.config.network_names import FAULTS, TOPOLOGIES, Named, parameters
from ...scenarios.config.settings import SPECS, Settings

_WIDEST = 110


class Entry(NamedTuple):
    name: str
    summary: str
    parameters: list[tuple[str, str]]
    """For each parameter: how it is typed, with its default, and what it means."""


def _algorithms(names: Sequence[str]) -> Iterator[Entry]:
    from ...agents.node import Node
    from ...agents.nodes.algorithm import node_parameters
    from ...agents.registry import BUILT_IN, BUILT_IN_NODES, all_parameters, find_class
    from ...protocol.feedback.registry import feedback_name
    from ...protocol.model.team import Team
    from ...protocol.parameters import REQUIRED

    for name in (specs.split(name)[0] for name in names or (*BUILT_IN, *BUILT_IN_NODES)):
        kind = find_class(name if ":" in name else name.lower())
        summary = _first_line(kind)
        if issubclass(kind, Node):
            known, summary = node_parameters(kind), f"{summary} A node. Feedback: {kind.feedback}."
        else:
            known = all_parameters(kind)
            with contextlib.suppress(Exception):  # a plan may need parameters, or a team of another shape
                summary += f" Feedback: {feedback_name(kind.plan(Team(('1', '2'), (4, 4), (1, 1)), 1000))}."
        rows = [
            (f"{key}=...", f"(required) {one.help}")
            if one.default is REQUIRED
            else (_typed(key, "=", one.default), one.help)
            for key, one in known.items()
        ]
        yield Entry(name, summary, rows)


def _first_line(kind: type) -> str:
    """The first line of the class's docstring or, if it has none, of its module's."""
    text = kind.__doc__ or getattr(sys.modules.get(kind.__module__), "__doc__", None) or ""
    return inspect.cleandoc(text).partition("\n")[0]


def _scenarios(names: Sequence[str]) -> Iterator[Entry]:
    from ...scenarios.registry import SCENARIOS

    for name in names or SCENARIOS:
        if not (scenario := SCENARIOS.get(name.lower())):
            raise InputError(f"unknown scenario {name!r}: use {', '.join(SCENARIOS)}")
        own = {*scenario.settings, *scenario.defaults}
        rows = [
            (_typed(flag(key), " ", scenario.defaults.get(key, getattr(Settings, key))), spec["help"])
            for key, spec in SPECS.items()
            if key in own
        ]
        yield Entry(name, scenario.summary, rows)


def _named(kind: str, known: Mapping[str, Named], names: Sequence[str]) -> Iterator[Entry]:
    for name in (parameters(name, kind, known)[0] for name in names or known):
        rows = [(_typed(key, "=", one.default), one.help) for key, one in known[name].parameters.items()]
        yield Entry(name, known[name].summary, rows)


def _typed(key: str, joint: str, default: Any) -> str:
    """A parameter or flag as a user would type it, with its default."""
    if default is None:
        return key
    return key + joint + (f"{default:g}" if isinstance(default, float) else str(default))


CATALOGUES: dict[str, tuple[str, Callable[[Sequence[str]], Iterator[Entry]]]] = {
    "algorithms": ("Algorithms, as in --algorithm bandit:rate=2", _algorithms),
    "scenarios": ("Scenarios, as in pipage run switching --switches 8", _scenarios),
    "topologies": (
        "Topologies, as in --topology small-world:degree=6:p=0.1",
        lambda names: _named("topology", TOPOLOGIES, names),
    ),
    "faults": (
        "Faults, as in --fault burst+partition:from=0.2:to=0.5",
        lambda names: _named("fault", FAULTS, names),
    ),
}


def describe_catalogue(kind: str, names: Sequence[str]) -> str:
    """All entries of this kind, or those that are named."""
    heading, entries = CATALOGUES[kind]
    lines = [heading, ""]
    for entry in entries(names):
        lines += _row(f"  {entry.name}", entry.summary, 22)
        for typed, meaning in entry.parameters:
            lines += _row(f"      {typed}", meaning, 30)
    return "\n".join(lines)


def _row(term: str, text: str, column: int) -> list[str]:
    """Two columns. A term that is too long for the first gets a line of its own."""
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST) - column, 20)
    lines = [" " * column + line for line in textwrap.wrap(text, width, break_on_hyphens=False)]
    if not lines or len(term) + 2 > column:
        return [term, *lines]
    return [term + lines[0][len(term) :], *lines[1:]]
