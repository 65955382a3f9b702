"""The one shape that every tabular format is read into.

A `SourceTable` knows its column names and fetches only the columns that are asked for, so that a wide
file costs no more memory than a narrow one. The `Rows` that it returns remember where each row
came from, for messages.
"""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted, some

MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000
DOUBT = "Warning: "
"""Starts a note on a guess that would change the answer if it were wrong."""
TEXT: np.dtype[Any] = np.dtypes.StringDType()
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")

# Arrays of text, numbers or datetime64 by column index, and each row's number in its source.
Fetched = tuple[dict[int, np.ndarray], np.ndarray]


class Noted:
    """Something read from the source `name`, with the notes and warnings that the user is to see of it."""

    name: str
    notes: list[str]

    def note(self, text: str) -> None:
        self.notes.append(f"{self.name}: {text}")

    def doubt(self, text: str) -> None:
        self.notes.append(f"{DOUBT}{self.name}: {text}")

    def error(self, text: str) -> InputError:
        return InputError(f"{self.name}: {text}")


@dataclass
class SourceTable(Noted):
    name: str
    headers: list[str]  # all empty where the source has no header
    fetch: Callable[[Sequence[int]], Fetched]
    unit: str = "row"
    sample: list[list[str]] = field(default_factory=list)  # the first rows of a source that holds text
    separator: str = ""
    decimal_marks: set[str] | None = None  # those that the sample shows, once it has been looked at
    in_memory: bool = False  # the user gave a Python object, and not a file
    indexed: bool = False  # the first column was a data frame's index
    geometry: int | None = None  # the column of shapes, in a source whose rows are features
    crs: str | None = None  # their coordinate system: None for longitude and latitude, "none" for a plane
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    @property
    def has_header(self) -> bool:
        return any(self.headers)

    def label(self, column: int) -> str:
        return repr(self.headers[column]) if self.headers[column] else str(column + 1)

    def labels(self, columns: Iterable[int], most: int = 5) -> str:
        return some([self.label(column) for column in columns], most)

    def first_cells(self, column: int) -> list[str]:
        if self.sample:
            return column_cells(self.sample, column)
        return list(map(as_text, self.read([column]).cells[column][:200].tolist()))

    def read_all(self) -> "Rows":
        return self.read(range(len(self.headers)))

    def listing(self) -> str:
        """A sentence for errors, on which columns there are."""
        if not self.has_header:
            return f"It has {counted(len(self.headers), 'column')} and no header."
        return f"Its columns are {some([shown(header) for header in self.headers], 30)}."

    def read(self, columns: Sequence[int]) -> "Rows":
        cells, places = self.fetch(sorted(set(columns)))
        if not len(places):
            raise InputError(f"{self.name} has no rows of data.")
        return Rows(self, cells, places)


@dataclass
class Rows:
    table: SourceTable
    cells: dict[int, np.ndarray]
    places: np.ndarray
    _coded: dict[int, tuple[list[str], np.ndarray]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def place(self, row: int) -> str:
        return f"{self.table.unit} {self.places[row]}"

    def error(self, row: int, column: int, problem: str) -> InputError:
        """An error at one cell; `problem` continues a sentence that starts with the cell's value."""
        where = f"{self.table.name}, {self.place(row)}, column {self.table.label(column)}"
        return InputError(f"{where}: {shown(as_text(self.cells[column][row]))} {problem}")

    def refuse(self, bad: np.ndarray, column: int, problem: str) -> None:
        """Raise at the first bad row, if there is one."""
        if bad.any():
            others = int(bad.sum()) - 1
            more = f" ({counted(others, 'more row')} like it.)" if others else ""
            raise self.error(int(bad.argmax()), column, problem + more)

    def head(self, size: int) -> "Rows":
        return Rows(self.table, {c: cells[:size] for c, cells in self.cells.items()}, self.places[:size])

    def texts(self, column: int) -> list[str]:
        """A column as ids: trimmed, composed, and never read as numbers."""
        ids, codes = self.coded(column)
        return np.array([*ids, ""], object)[codes].tolist()

    def require(self, column: int, role: str, needed: np.ndarray | bool = True) -> None:
        """Refuses a blank id in the `needed` rows."""
        self.refuse((self.codes(column) < 0) & needed, column, f"is empty; it must name the {role}.")

    def check_unique(self, ids: list[Any], column: int, keep: np.ndarray, advice: str) -> None:
        first: dict[Any, int] = {}
        for row in np.flatnonzero(keep).tolist():
            if (earlier := first.setdefault(ids[row], row)) != row:
                raise self.error(row, column, f"is a duplicate of the id at {self.place(earlier)}. {advice}")

    def distinct(self, column: int) -> list[str]:
        """A column's different ids, in the order in which they first appear. A blank is no id."""
        return self.coded(column)[0]

    def codes(self, column: int) -> np.ndarray:
        """Each row's index in `distinct(column)`, or -1 for a blank."""
        return self.coded(column)[1]

    def coded(self, column: int) -> tuple[list[str], np.ndarray]:
        if column not in self._coded:
            numbers = {"": -1}
            values = self.cells[column].tolist()
            code = {v: numbers.setdefault(tidy(as_text(v)), len(numbers) - 1) for v in dict.fromkeys(values)}
            self._coded[column] = list(numbers)[1:], np.fromiter(map(code.get, values), np.int64, len(values))
        return self._coded[column]

    def repeats(self, one: int, other: int) -> int:
        """The number of rows whose pair of values in two columns came before."""
        return len(self) - len(np.unique(self.codes(one) * (len(self) + 1) + self.codes(other)))

    def usable(self, lacking: dict[str, np.ndarray]) -> np.ndarray:
        """Which rows lack nothing. The others are counted as skipped, each under its first reason."""
        keep = np.ones(len(self), bool)
        for what, missing in lacking.items():
            if (lost := missing & keep).any():
                reason = f"with no {what} (first at {self.place(int(lost.argmax()))})"
                self.table.skipped[reason] += int(lost.sum())
                keep &= ~lost
        if not keep.any():
            raise InputError(f"{self.table.name} has no usable rows: {_reasons(self.table.skipped)}.")
        return keep

    def report(self, what: str, used: dict[str, list[int]]) -> list[str]:
        """The notes for the user: what was read, from which columns, and what was skipped."""
        table, text = self.table, f"{self.table.name}: read {what}."
        if roles := [f"{role} = {' + '.join(map(table.label, columns))}" for role, columns in used.items()]:
            text += f" Columns: {', '.join(roles)}."
        text += f" Skipped {counted(table.skipped.total(), 'row')}"
        text += f": {_reasons(table.skipped)}." if table.skipped.total() else "."
        return [text, *dict.fromkeys(table.notes)]


def _reasons(skipped: Counter[str]) -> str:
    return ", ".join(f"{number:,} {reason}" for reason, number in skipped.items() if number)


@contextmanager
def as_input_error(problem: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turns a library's errors of these kinds into an `InputError`: the problem, then the library's words."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        raise InputError(f"{problem} ({error}).") from None


def column_cells(rows: Iterable[list[str]], column: int) -> list[str]:
    """One column of rows that may be too short to have it."""
    return [row[column] for row in rows if column < len(row)]


def check_size(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than the limit of {MAX_ROWS:,} rows.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS:,} cells in the columns used.")


def as_text(value: Any) -> str:
    """A typed cell as a text file would spell it. Whole floats lose their `.0`, since they may be ids."""
    if isinstance(value, str):
        return value
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, float | np.floating):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value)


def tidy(text: str) -> str:
    """Trimmed and composed, without invisible characters."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def lookalikes(name: str, what: str, ids: Iterable[str]) -> list[str]:
    """A note if two ids differ only as a typo would. They stay distinct, because ids are text."""
    seen: dict[str, str] = {}
    for id_ in ids:
        if (twin := seen.setdefault(unicodedata.normalize("NFKC", id_).casefold().rstrip("."), id_)) != id_:
            return [f"{DOUBT}{name}: {shown(twin)} and {shown(id_)} look alike but count as two {what}s."]
    return []


def shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")
