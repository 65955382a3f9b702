"""The complete trials of sweeps, to select from and to average seed by seed."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..protocol.arrays import Floats
from ..protocol.axes import AXES
from ..rundir.folders import METRIC, Row, RunFolder, SweepFolder, Varied
from .intervals import Estimate, estimate


@dataclass(frozen=True)
class Trial:
    row: Row
    folder: RunFolder
    layout: Varied = field(default_factory=Varied)
    """The settings and parameters that its sweep varies, with their labels."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        return self.folder.summary()

    @cached_property
    def curve(self) -> dict[str, Floats]:
        return as_columns(self.folder.curve())

    @cached_property
    def full_blocks(self) -> dict[str, Floats]:
        """The columns of blocks.csv, less a short last block, whose counts can't be compared with others'."""
        blocks = as_columns(self.folder.blocks())
        return {name: column[blocks["rounds"] == blocks["rounds"][0]] for name, column in blocks.items()}

    def value(self, measure: "Measure") -> Any:
        return self.row[measure] if isinstance(measure, str) else measure(self)


def as_columns(rows: list[Row]) -> dict[str, Floats]:
    return {column: np.array([row[column] for row in rows], float) for column in rows[0]}


Measure = str | Callable[[Trial], Any]
"""A column of trials.csv, or a function that gives a number, an array or None."""


def are_numbers(values: Iterable[Any]) -> bool:
    """Whether all can stand on a numeric axis. Names can't, nor can a bandwidth with no limit."""
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


class Trials(list[Trial]):
    @property
    def layout(self) -> Varied:
        return self[0].layout if self else Varied()

    @property
    def axes(self) -> tuple[str, ...]:
        """The columns that tell combinations apart."""
        return self.layout.axes

    def combinations(self) -> list["Trials"]:
        """The trials in groups that differ only in their seeds."""
        return list(self.grouped(self.axes).values())

    def metrics(self) -> list[str]:
        """The columns of the world's metrics that have a value in every trial."""
        columns = (column for column in self[0].row if column.startswith(METRIC)) if self else ()
        return [column for column in columns if all(trial.row[column] is not None for trial in self)]

    def where(self, **wanted: Any) -> "Trials":
        return Trials(t for t in self if all(t.row[column] == value for column, value in wanted.items()))

    def matching(self, row: Row, but: str = "") -> "Trials":
        """The trials with the settings of a result table's row, whatever their value of the setting `but`."""
        return self.where(**{axis: row[axis] for axis in self.axes if axis != but})

    def values(self, column: str) -> list[Any]:
        """The distinct values of a column: numbers in ascending order, and names in the sweep's order."""
        values = list(dict.fromkeys(trial.row[column] for trial in self))
        return sorted(values) if are_numbers(values) else values

    def split(self, column: str) -> dict[Any, "Trials"]:
        groups = self.grouped([column])
        return {value: groups[value,] for value in self.values(column)}

    def grouped(self, columns: Sequence[str]) -> dict[tuple[Any, ...], "Trials"]:
        groups: dict[tuple[Any, ...], Trials] = defaultdict(Trials)
        for trial in self:
            groups[tuple(trial.row[column] for column in columns)].append(trial)
        return dict(groups)

    def by_seed(self, measure: Measure) -> dict[int, Any]:
        """Each seed's mean. Trials that share a seed share an adversary, so they are one observation."""
        found = defaultdict(list)
        for trial in self:
            if (value := trial.value(measure)) is not None:
                found[trial.row["seed"]].append(value)
        return {seed: sum(values) / len(values) for seed, values in found.items()}

    def estimate(self, measure: Measure) -> Estimate:
        return estimate(self.by_seed(measure), signed=measure in SIGNED)

    def mean(self, measure: Measure) -> float:
        return float(np.mean(values)) if (values := list(self.by_seed(measure).values())) else math.nan

    def varied(self) -> list[str]:
        """The axes that tell the combinations apart, less any that follows from those before it."""
        axes: list[str] = []
        # A world or a period may decide the team or the horizon, so those come later.
        for axis in (*AXES[:2], *self.layout.settings, *AXES[2:]):
            if len(self.grouped([*axes, axis])) > len(self.grouped(axes)):
                axes.append(axis)
        return axes

    def balanced(self, *axes: str) -> "Trials":
        """Only settings and seeds that all values of `axes` completed, so that failures favour none."""
        count = len(self.grouped(axes))
        cells = self.grouped([column for column in (*self.axes, "seed") if column not in axes]).values()
        kept = {id(trial) for cell in cells if len(cell.grouped(axes)) == count for trial in cell}
        return Trials(trial for trial in self if id(trial) in kept) or self


@dataclass(frozen=True)
class Findings:
    """All that a sweep's answer is drawn from."""

    kind: str
    trials: Trials
    """The trials of the combinations that the user asked for."""
    searched: Trials = field(default_factory=Trials)
    """The trials that a search added."""
    limits: Sequence[Row] = ()
    weakest: Sequence[Row] = ()
    ranges: Sequence[Row] = ()

    @classmethod
    def of(cls, folder: SweepFolder) -> "Findings":
        record, complete = folder.record(), complete_trials(folder)
        last = record.get("search", {}).get("after", math.inf)
        return cls(
            record["kind"],
            Trials(trial for trial in complete if trial.row["trial"] <= last),
            Trials(trial for trial in complete if trial.row["trial"] > last),
            folder.answers("limits"),
            folder.answers("weakest"),
            folder.answers("ranges"),
        )


def complete_trials(sweep: SweepFolder) -> Trials:
    complete = (row for row in sweep.rows() if row["status"] == "complete")
    return Trials(Trial(row, sweep.trial(row["trial"]), sweep.varied) for row in complete)


def regret_curve(trial: Trial) -> Floats:
    return np.cumsum(trial.curve["best_reward"] - trial.curve["reward"])


def regret_per_round(trial: Trial) -> float:
    return trial.row["regret"] / trial.row["horizon"]


SIGNED = ("gap_closed", "regret", "approximate_regret", regret_curve, regret_per_round)
"""The measures that may well be negative."""
