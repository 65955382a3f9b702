"""An object's state as plain data, for checkpoints and saved teams. Nothing is pickled."""

import json
from collections.abc import Mapping, Sequence
from inspect import isroutine
from itertools import chain
from pathlib import PurePath
from types import ModuleType
from typing import Any, ClassVar

import numpy as np


class Stateful:
    """Saves numbers, text, numeric arrays, NumPy generators, other Stateful objects, and lists, tuples, sets
    and dicts of those."""

    saved_attributes: ClassVar[tuple[str, ...] | Mapping[str, str] | None] = None
    """The attributes that change, and so are saved. A mapping gives the attribute for each key in a saved
    file, so that renaming an attribute breaks no file. None saves every attribute that can be saved."""

    def state(self) -> dict[str, Any]:
        """What has changed since `__init__`, as plain data."""
        if (shape := self._saved_shape()) is None:
            return {name: _save(value) for name, value in vars(self).items() if _can_save(value)}
        return {key: _save(getattr(self, name)) for key, name in shape.items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Restore the attributes from a result of `state`."""
        shape = self._saved_shape()
        if shape is not None and state.keys() != shape.keys():
            raise ValueError(f"{type(self).__name__} saves {sorted(shape)}, not {sorted(state)}")
        for key, saved in state.items():
            name = shape[key] if shape else key
            setattr(self, name, _restore(saved, getattr(self, name, None)))

    def unsaved(self) -> list[str]:
        """Attributes that may change, and that `state` leaves out without having been told to."""
        if self._saved_shape() is not None or type(self).state is not Stateful.state:
            return []
        return [name for name, value in vars(self).items() if not (_can_save(value) or _is_constant(value))]

    def _saved_shape(self) -> Mapping[str, str] | None:
        listed = type(self).saved_attributes
        return listed if listed is None or isinstance(listed, Mapping) else {name: name for name in listed}


def split_state(state: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Split the state of `count` agents into one for each. Its arrays and lists must be ordered by agent."""
    parts: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, (kind, body) in state.items():
        if kind == "object":
            bodies = split_state(body, count)
        else:
            bodies = [body[n * len(body) // count : (n + 1) * len(body) // count] for n in range(count)]
        for part, own in zip(parts, bodies, strict=True):
            part[key] = kind, own
    return parts


def join_states(states: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The reverse of `split_state`."""
    joiners: dict[str, Any] = {
        "object": join_states,
        "array": np.concatenate,
        "list": lambda parts: list(chain(*parts)),
    }
    return {
        key: (kind, joiners[kind]([own[key][1] for own in states])) for key, (kind, _) in states[0].items()
    }


def _can_save(value: Any) -> bool:
    try:
        _save(value)
    except TypeError:
        return False
    return True


def _is_constant(value: Any) -> bool:
    frozen = getattr(getattr(value, "__dataclass_params__", None), "frozen", False)
    return frozen or isroutine(value) or isinstance(value, type | ModuleType | slice | range | PurePath)


_COLLECTIONS = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_PLAIN = (str, int, float, bool, bytes, type(None))


def _save(value: Any) -> tuple[str, Any]:
    if type(value) in _PLAIN:  # most are, so this comes first
        return "plain", value
    if isinstance(value, Stateful):
        return "object", type(value).state(value)  # an attribute may be named `state` too
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return "array" if isinstance(value, np.ndarray) else "scalar", np.array(value)
    if isinstance(value, _PLAIN):
        return "plain", value
    if isinstance(value, np.random.Generator):
        return "generator", json.dumps(value.bit_generator.state, default=np.ndarray.tolist)
    if isinstance(value, dict):
        return "dict", [(_save(key), _save(item)) for key, item in value.items()]
    if isinstance(value, list | tuple | set | frozenset) and type(value).__name__ in _COLLECTIONS:
        return type(value).__name__, [_save(item) for item in value]
    raise TypeError(f"a {type(value).__name__} can't be saved")


def _restore(saved: tuple[str, Any], current: Any) -> Any:
    """Rebuild a value from what `_save` gave. Objects, generators and dicts in `current` are reused."""
    kind, body = saved
    if kind == "plain":
        return body
    if kind in ("array", "scalar"):
        return body.copy() if kind == "array" else body[()]
    if kind == "object":
        type(current).restore(current, body)
        return current
    if kind == "generator":
        current = current if isinstance(current, np.random.Generator) else np.random.default_rng()
        current.bit_generator.state = json.loads(body)
        return current
    if kind == "dict":
        keys = [_restore(key, None) for key, _ in body]
        mapping = current if isinstance(current, dict) else {}  # reused, so a defaultdict stays one
        before = dict(mapping)
        mapping.clear()
        for key, (_, item) in zip(keys, body, strict=True):
            mapping[key] = _restore(item, before.get(key))
        return mapping
    if not (isinstance(current, list | tuple) and len(current) == len(body)):
        current = [None] * len(body)
    return _COLLECTIONS[kind](map(_restore, body, current))
