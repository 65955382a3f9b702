"""All the subjects' settings as one record, and which of them each kind of work takes."""

import difflib
from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any

from ...protocol.errors import InputError
from .declaring import Subject
from .design import DesignSettings
from .subjects import (
    BasicSettings,
    BestSetSettings,
    BuiltInSettings,
    EngineSettings,
    InputSettings,
    LearningSettings,
    LimitSettings,
    LinkSettings,
    NetworkSettings,
    OutputSettings,
    ReadingSettings,
    RecoverySettings,
    SweepSettings,
)


class _Origin(Subject):
    scenario: str | None = None
    given: frozenset[str] = field(default=frozenset(), compare=False)
    """The settings that flags or keywords name, and those that a file changes from their defaults."""


class Settings(
    RecoverySettings,
    EngineSettings,
    BestSetSettings,
    BuiltInSettings,
    ReadingSettings,
    OutputSettings,
    SweepSettings,
    LinkSettings,
    NetworkSettings,
    InputSettings,
    LearningSettings,
    DesignSettings,
    LimitSettings,
    BasicSettings,
    _Origin,
):
    """A dataclass takes the fields of its last base first. Help and scenario files keep that order."""

    @property
    def algorithms(self) -> list[Any]:
        """The team's algorithm, and then those that `assign` gives to single agents."""
        return [self.algorithm, *(self.assign or {}).values()]

    @property
    def limits(self) -> tuple[str, ...]:
        """The names of the limits that hold besides the budgets."""
        return tuple(one.name for one in fields(LimitSettings) if getattr(self, one.name) is not None)

    @property
    def hunts(self) -> bool:
        """Whether the work is a search for a counterexample."""
        return "counterexample" in (self.find or ())


SPECS: dict[str, Mapping[str, Any]] = {
    one.name: {**one.metadata, "heading": subject.heading, "group": subject.group}
    for subject in reversed(Settings.__bases__)
    for one in fields(subject)
    if one.metadata
}


def in_groups(*groups: str) -> frozenset[str]:
    return frozenset(name for name, spec in SPECS.items() if spec["group"] in groups)


PROBLEM = in_groups("problem")
CODE = tuple(name for name, spec in SPECS.items() if spec["code"])
FOR_SOLVE = PROBLEM | {"out", "force", "report", "topology", "largest_part"}  # a graph file may set the team
FOR_RUN = frozenset(SPECS) - in_groups("sweep", "design")
NOT_FOR_HOSTS = in_groups("sweep", "design") | {"transport", "scheduler"}
"""Of no use where others start the agents."""
FOR_SWEEP = frozenset(SPECS) - in_groups("design") - {"trace"}
FOR_DESIGN = (FOR_RUN | in_groups("design") | {"trials", "jobs"}) - {
    "topology",
    "fault_file",
    "trace",
    "method",
    "time_limit",
}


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
