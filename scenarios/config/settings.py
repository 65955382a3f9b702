"""All the subjects' settings as one record, and which of them each kind of work takes."""

import difflib
from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any

from ...protocol.errors import InputError
from .declaring import Subject
from .subjects import (
    BasicSettings,
    BestSetSettings,
    BuiltInSettings,
    DesignSettings,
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
    """Where the settings came from. No flag sets these."""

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
    """Every setting. Help and scenario files list them in field order, which begins with the last base."""

    @property
    def algorithms(self) -> list[Any]:
        """The team's algorithm, and then those that `assign` gives to single agents."""
        return [self.algorithm, *(self.assign or {}).values()]

    @property
    def limits(self) -> dict[str, Any]:
        """The settings of the limits that hold besides the budgets, by name."""
        values = {one.name: getattr(self, one.name) for one in fields(LimitSettings)}
        return {name: value for name, value in values.items() if value is not None}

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
"""Each setting's declaration, by name: the fields of its `Kind`, its help, its heading and its group."""


def in_groups(*groups: str) -> frozenset[str]:
    return frozenset(name for name, spec in SPECS.items() if spec["group"] in groups)


PROBLEM = in_groups("problem")
CODE = tuple(name for name, spec in SPECS.items() if spec["code"])
"""The settings that may name the user's code."""
DATA_INPUTS = ("events", "sites", "table", "distances")
"""The settings that give a problem's data."""
FOR_SOLVE = PROBLEM | {"out", "force", "report", "topology", "largest_part"}  # a graph file may set the team
FOR_RUN = frozenset(SPECS) - in_groups("sweep", "design")
NOT_FOR_HOSTS = in_groups("sweep", "design") | {"transport", "scheduler"}
"""The settings that are of no use where the user, and not Pipage, starts the agents."""
FOR_SWEEP = frozenset(SPECS) - in_groups("design") - {"trace"}
_NOT_FOR_DESIGN = {"topology", "fault_file", "trace", "method", "time_limit"}
FOR_DESIGN = (FOR_RUN | in_groups("design") | {"trials", "jobs"}) - _NOT_FOR_DESIGN


def checked(name: str, value: Any) -> Any:
    """A setting's value in its proper type. Raises InputError if the name or the value is wrong."""
    if name not in SPECS:
        near = difflib.get_close_matches(name, SPECS, 1)
        raise InputError(f"unknown setting {name!r}" + (f": did you mean {near[0]!r}?" if near else ""))
    try:
        return SPECS[name]["check"](value)
    except ValueError as error:
        raise InputError(f"{name.replace('_', '-')} {error}, not {value!r}") from None
