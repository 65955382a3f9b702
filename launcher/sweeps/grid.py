"""Sweeping a parameter of an algorithm, a world, a topology or a fault, as in `dsa:p=0.1,0.5`."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from ...agents.node import Node
from ...agents.nodes.algorithm import node_parameters
from ...agents.registry import NAMES, all_parameters, find_class
from ...protocol import plugins, specs
from ...protocol.axes import WITH_PARAMETERS
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...protocol.parameters import Parameter, declared_as, parameters_of
from ...scenarios.config.lists import check_count, distinct, in_order, is_number
from ...scenarios.config.network_names import FAULTS, TOPOLOGIES, is_topology, spec_name
from ...scenarios.config.settings import Settings
from ...scenarios.worlds.simulated import find_world

Axes = dict[str, list[Any]]
"""The values of each setting that has a list. Before `spread_parameters`, also keys like `algorithm.p`."""

_ANY_TEXT = Parameter(None, str, "")


def spread_parameters(settings: Settings, axes: Axes) -> Axes:
    """The axes, with an algorithm, a topology, a fault or a world for each combination of its parameters."""
    spread = {name: values for name, values in axes.items() if "." not in name}
    for axis in WITH_PARAMETERS:
        lists = {name.partition(".")[2]: texts for name, texts in axes.items() if name.startswith(f"{axis}.")}
        values = axes.get(axis, [getattr(settings, axis)])
        for key, texts in lists.items():
            _check_listed(axis, key, texts, values)
        values = distinct([one for value in values for one in _variants(axis, value, lists)])
        if axis in axes or lists or len(values) > 1:
            spread[axis] = values
    _warn_of_names_after_words(axes.get("algorithm", []))
    return in_order(spread)


def _variants(axis: str, value: Any, lists: Mapping[str, list[str]]) -> list[Any]:
    """One spec for each combination of the value's parameters. `lists` has those that --vary gives.

    A value that has no parameter with a list comes back as it is.
    """
    if not ((lists and isinstance(value, str | type)) or (isinstance(value, str) and "," in value)):
        return [value]
    if axis == "topology" and not is_topology(value):
        return [value]
    parts = []
    for part in specs.parts(axis, value):
        (name, texts, kind), declared = specs.read(part), _declared(axis, part, lists)
        choices = {key: _split(axis, key, text, declared) for key, text in texts.items()}
        for key, listed in lists.items():
            if declared_as(key, declared) and not declared_as(key, texts):
                choices[key] = listed
        check_count(math.prod(map(len, choices.values())))
        combinations = [dict(zip(choices, one, strict=True)) for one in itertools.product(*choices.values())]
        if kind:
            return [specs.Bound(kind, one) for one in combinations]
        parts.append([specs.join(name, one) for one in combinations])
    check_count(math.prod(map(len, parts)))
    return list(map("+".join, itertools.product(*parts)))


def _split(axis: str, key: str, text: str, declared: Mapping[str, Parameter]) -> list[str]:
    """The values of a parameter, parted at commas, unless it takes text and so may have commas in it."""
    if "," in text and _takes(declared, key, text):
        warn(
            f"The {axis}'s parameter {key} takes text, so {text!r} is one value. To play each in turn, leave "
            f"it out there, and give --vary {axis}.{key}={text}."
        )
        return [text]
    return [piece.strip() for piece in text.split(",")]


def _takes(declared: Mapping[str, Parameter], key: str, text: str) -> bool:
    try:
        declared[declared_as(key, declared) or key].check(text)
    except (KeyError, ValueError):
        return False
    return True


def _declared(axis: str, spec: Any, others: Mapping[str, Any]) -> Mapping[str, Parameter]:
    """The parameters of what `spec` names. A program declares none, and takes its own and any `others`."""
    name, texts, given = specs.read(spec)
    if axis == "world":
        return parameters_of(find_world(spec), "__init__")
    if axis == "topology":
        return TOPOLOGIES[spec_name(spec)].parameters if is_topology(spec) else {}
    if axis == "fault":
        return FAULTS[spec_name(spec)].parameters if spec_name(spec) in FAULTS else {}
    if plugins.command_of(name):
        return dict.fromkeys([*texts, *others], _ANY_TEXT)
    kind = given or find_class(name)
    return node_parameters(kind) if issubclass(kind, Node) else all_parameters(kind)


def _check_listed(axis: str, key: str, texts: list[str], values: list[Any]) -> None:
    """Refuse a list from `--vary` that would change nothing, or that no spec could hold."""
    where = f"--vary {axis}.{key}"
    for text in texts:
        if not text or ":" in text or len(specs.parts(axis, text)) > 1:
            raise InputError(f"{where}: {text!r} can't be a parameter's value")
    named = (value for value in values if isinstance(value, str | type))
    parts = [part for value in named for part in specs.parts(axis, value)]
    owners = [part for part in parts if declared_as(key, _declared(axis, part, {key: texts}))]
    if not owners:
        known = dict.fromkeys(name for part in parts for name in _declared(axis, part, {}))
        hint = f"Its {axis}s take {', '.join(known) or 'none'}"
        if values == [None]:
            hint = "Those of a built-in world are settings, as in --vary radius=1,2"
        raise InputError(f"{where}: no {axis} of this sweep has such a parameter. {hint}")
    if all(declared_as(key, specs.read(part)[1]) for part in owners):
        raise InputError(f"{where}: {plugins.short_name(owners[0])} has a value for it already")


def _warn_of_names_after_words(algorithms: list[Any]) -> None:
    """Warn where a word could be an algorithm or a value, as in `mine.py:Mine:start=greedy,random`."""
    for spec, name in itertools.pairwise(algorithms):
        if isinstance(spec, str) and name in NAMES and (texts := specs.split(spec)[1]):
            key, text = texts.popitem()
            if not is_number(text) and _takes(_declared("algorithm", spec, {}), key, name):
                warn(
                    f"{name} is taken for an algorithm, and not for a value of {key}. If it is a value, list "
                    f"them all with --vary algorithm.{key}=..."
                )
