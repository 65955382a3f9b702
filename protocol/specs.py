"""Names with parameters, as users write them: `name:key=value:key=value`."""

import re
from dataclasses import dataclass
from typing import Any

_LAST_PARAMETER = re.compile(r"(.*):\s*([^\W\d][\w-]*)\s*=([^:]*)", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Bound:
    """A class with values for its parameters, which a sweep makes to vary those of a class from Python."""

    kind: type
    parameters: dict[str, str]

    @property
    def __name__(self) -> str:
        return join(self.kind.__name__, self.parameters)


def read(spec: Any) -> tuple[str, dict[str, str], Any]:
    """The name, the parameters and the class of a spec, a class or a `Bound`. A spec's class is None."""
    if isinstance(spec, Bound):
        return spec.kind.__name__, spec.parameters, spec.kind
    if isinstance(spec, str):
        return (*split(spec), None)
    return getattr(spec, "__name__", repr(spec)), {}, spec


def split(spec: str) -> tuple[str, dict[str, str]]:
    """The name, which may hold colons of its own as `file.py:Class` does, and each parameter's text."""
    parameters: list[tuple[str, str]] = []
    while match := _LAST_PARAMETER.fullmatch(spec):
        spec = match[1]
        parameters.insert(0, (match[2], match[3].strip()))
    return spec, dict(parameters)


def parts(setting: str, value: Any) -> list[Any]:
    """The specs in a setting's value. Only a fault has several, which are joined by +."""
    return [part.strip() for part in value.split("+")] if setting == "fault" else [value]


def join(name: str, parameters: dict[str, str]) -> str:
    return ":".join([name, *(f"{key}={text}" for key, text in parameters.items())])
