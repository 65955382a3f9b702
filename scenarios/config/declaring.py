"""What a setting's declaration is made of: its kind of value, its default and its help."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, dataclass_transform

from ...protocol import checks


class Kind(NamedTuple):
    """A kind of value: how it is checked, typed and shown in --help."""

    check: checks.Check
    hint: str
    """The type of the Python keyword, in the names of launcher/hints.py."""
    metavar: str
    """Stands for the value in --help. A switch has none."""
    path: bool = False
    """Whether text names a file or a folder."""
    code: bool = False
    """Whether text may name the user's code, as `file.py:name` or `module:name`."""
    repeated: bool = False
    """Whether its flag may be given several times."""
    listed: bool = False
    """Whether a sweep may list its values with commas, because no value has one."""


def whole(metavar: str, low: int, high: int) -> Kind:
    return Kind(checks.whole(low, high), "Whole", metavar, listed=True)


def real(metavar: str, low: float = 0.0, high: float = float("inf"), *, strict: bool = False) -> Kind:
    return Kind(checks.real(low, high, strict=strict), "Real", metavar, listed=True)


def one_of(*choices: str, metavar: str = "NAME") -> Kind:
    return Kind(checks.one_of(*choices), f"Literal{list(choices)}", metavar, listed=True)


def text(metavar: str, hint: str = "str") -> Kind:
    return Kind(checks.text, hint, metavar)


def code(hint: str, metavar: str = "NAME") -> Kind:
    return Kind(checks.source, hint, metavar, code=True)


def per_agent(metavar: str) -> Kind:
    return Kind(checks.per_agent, "PerAgent", metavar)


SWITCH = Kind(checks.switch, "bool", "")
DATA = Kind(checks.source, "Data", "FILE", path=True)
COLUMNS = Kind(checks.columns, "Columns", "ROLE=NAME,..")


def setting(default: Any, kind: Kind, help: str) -> Any:
    return field(default=default, metadata=kind._asdict() | {"help": help})


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Subject:
    """Settings that belong together. Each subclass is a frozen dataclass, and a section of --help."""

    heading: ClassVar[str]
    group: ClassVar[str]
    """The name by which code selects these settings, through `in_groups`. Subjects may share one."""

    def __init_subclass__(cls, heading: str = "", group: str = "") -> None:
        cls.heading, cls.group = heading, group
        # Only `Settings`, which has all subjects as its bases, has instances. Methods are slow to generate.
        methods = len(cls.__bases__) > 1
        dataclass(frozen=True, kw_only=True, init=methods, repr=methods, eq=methods)(cls)
