"""A text file or a sheet, split into rows of cells, before its layout is known."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..cells.source_table import SourceTable, tidy
from ..formats.grid import Grid, Line, Shortcut, grid_table


@dataclass
class SplitFile:
    name: str
    grid: Grid
    unit: str
    """What messages call a row: "line" or "row"."""
    separator: str = ""
    shortcut: Shortcut | None = None
    """A quicker way to fetch the columns of a large, regular file."""
    comments: dict[int, str] = field(default_factory=dict)
    """The comment lines, by number."""

    def lines(self) -> Iterator[Line]:
        """The rows that are not blank, with tidy cells."""
        tidied = ((number, [tidy(cell) for cell in row]) for number, row in self.grid())
        return (line for line in tidied if any(line[1]))

    def split(self, line: str) -> list[str]:
        return [tidy(cell) for cell in line.split(self.separator.strip(" ") or None)]

    def table(self, rows: Grid, headers: list[str], shortcut: Shortcut | None) -> SourceTable:
        table = grid_table(self.name, rows, set(), self.unit, headers, shortcut)
        table.separator = self.separator
        return table
