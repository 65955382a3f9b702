"""Reads a fault file: a row for each lost, late or repeated message, and for each crash and cut."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model.script import KINDS, Fault
from ...protocol.words import counted, some
from .cells.names import key
from .cells.numerals import read_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, shown, tidy
from .formats.sources import open_table

MOST_FAULTS = 30_000
_NUMBERS = ("round", "step", "place", "late", "rounds")
_COLUMNS = ("kind", "sender", "receiver", "agent", "seed", *_NUMBERS)
_UNUSED = dict.fromkeys(("delay", "duplicate"), ("rounds",)) | {"drop": ("rounds", "late")}
_UNUSED |= dict.fromkeys(("crash", "cut"), ("late",))
"""For each kind, the columns in which a value would mislead."""
_LARGEST = 10**9


class FaultFile(NamedTuple):
    faults: list[Fault]
    seed: int | None
    notes: list[str]


def read_faults(
    source: Any,
    options: ReadOptions,
    names: Sequence[str],
    horizon: int,
    may_meet: Callable[[int, int], bool],
) -> FaultFile:
    """Reads and checks the faults. `may_meet` says whether two agents, by index in `names`, ever link."""
    if not (cells := _Cells.of(source, options)):
        return FaultFile([], None, [])
    seats = {tidy(name): seat for seat, name in enumerate(names)}
    faults: list[Fault] = []
    rows_of_messages: dict[Any, int] = {}
    for row in range(len(cells.rows)):
        fault = _fault(cells, row, seats)
        if fault.kind != "crash" and not may_meet(fault.sender, fault.receiver):
            raise cells.error(row, "receiver", f"has no link to {names[fault.sender]!r} in this network.")
        if not fault.is_outage and (earlier := rows_of_messages.setdefault(fault.message, row)) != row:
            place = cells.rows.place(earlier)
            raise cells.error(row, "kind", f"befalls the same message as {place}, and it can have only one.")
        faults.append(fault)
    table = cells.rows.table
    if late := [row for row, fault in enumerate(faults) if fault.round > horizon]:
        first = cells.rows.place(late[0])
        which = f"{counted(len(late), 'fault')} (first at {first})"
        table.doubt(f"the run ends in round {horizon:,}, before {which}.")
    if unknown := [shown(head) for head in table.headers if head and key(head) not in (*_COLUMNS, "body")]:
        table.doubt(f"{some(unknown)} is not read. A fault's columns are {', '.join(_COLUMNS)}.")
    return FaultFile(faults, _seed(cells), table.notes)


def read_seed(source: Any, options: ReadOptions) -> int | None:
    """The seed of the run that the faults were found in, if the file says."""
    return (cells := _Cells.of(source, options)) and _seed(cells)


def _seed(cells: "_Cells") -> int | None:
    """The one seed in the file's column of seeds. It is read as text, since a float would round it."""
    seeds = [re.sub(r"(?<=\d)[.,]0+$", "", cells.text(row, "seed")) for row in range(len(cells.rows))]
    first = next(filter(None, seeds), None)
    for row, seed in enumerate(seeds):
        if seed and not (seed.isdecimal() and len(seed) < 78):
            raise cells.error(row, "seed", "is no seed: that is a whole number from 0.")
        if seed and seed != first:
            raise cells.error(row, "seed", f"differs from the first seed, {first}, and a run has only one.")
    return int(first) if first else None


def _fault(cells: "_Cells", row: int, seats: dict[str, int]) -> Fault:
    def seat(column: str) -> int:
        if (name := cells.text(row, column)) not in seats:
            raise cells.error(row, column, f"is no agent of this team, which has {some(list(seats), 10)}.")
        return seats[name]

    if (kind := cells.text(row, "kind").lower()) not in KINDS:
        raise cells.error(row, "kind", f"is none of {', '.join(KINDS)}.")
    for column in _UNUSED[kind]:
        if cells.text(row, column).strip("0., "):
            raise cells.error(row, column, f"means nothing for a {kind}: leave it blank.")
    round_ = cells.whole(row, "round")
    if kind == "crash":
        return Fault(kind, round_, sender=seat("agent"), length=cells.whole(row, "rounds", 1))
    ends = seat("sender"), seat("receiver")
    if kind == "cut":
        return Fault(kind, round_, 0, *ends, length=cells.whole(row, "rounds", 1))
    least = int(kind == "delay")
    late = 0 if kind == "drop" else cells.whole(row, "late", least, least)
    return Fault(kind, round_, cells.whole(row, "step", 1), *ends, cells.whole(row, "place", 1), late)


class _Cells:
    """A fault file's cells, by row and by the name of their column."""

    def __init__(self, rows: Rows, columns: dict[str, int], options: ReadOptions) -> None:
        self.rows, self.columns = rows, columns
        self.texts = {name: rows.texts(column) for name, column in columns.items()}
        self.numbers = {n: read_numbers(rows, columns[n], options) for n in _NUMBERS if n in columns}

    @classmethod
    def of(cls, source: Any, options: ReadOptions) -> "_Cells | None":
        """Opens a fault file. None if it lists no fault."""
        if isinstance(source, list | tuple) and not source:
            return None
        options = options.naming(id="kind", source="sender", target="receiver")  # these mark the header
        table = open_table(source, options, "fault_file")
        keys = [key(header) for header in table.headers]
        if not {"kind", "round"} <= set(keys):
            problem = "a fault file needs the columns kind and round"
            raise table.error(f"{problem}. {table.listing()}")
        columns = {name: keys.index(name) for name in _COLUMNS if name in keys}
        cells, places = table.fetch(sorted(columns.values()))
        if len(places) > MOST_FAULTS:
            raise InputError(f"{table.name} has more than the limit of {MOST_FAULTS:,} faults.")
        return cls(Rows(table, cells, places), columns, options) if len(places) else None

    def text(self, row: int, column: str) -> str:
        """A cell, less the apostrophe that keeps a spreadsheet from running it as a formula."""
        text = self.texts[column][row] if column in self.texts else ""
        return text[1:] if text[:1] == "'" and text.lstrip("' ")[:1] in tuple("=+-@") else text

    def whole(self, row: int, column: str, default: int | None = None, least: int = 1) -> int:
        value = self.numbers[column][row] if column in self.numbers else np.nan
        if np.isnan(value) and default is not None:
            return default
        if not (least <= value <= _LARGEST and value == int(value)):
            raise self.error(row, column, f"is not a whole number from {least} to {_LARGEST:,}.")
        return int(value)

    def error(self, row: int, column: str, problem: str) -> InputError:
        if column in self.columns:
            return self.rows.error(row, self.columns[column], problem)
        table = self.rows.table
        return InputError(
            f"{table.name}, {self.rows.place(row)}: this fault needs a column {column!r}. {table.listing()}"
        )
