"""Tells apart the layouts that are rows of cells: matrices, adjacency lists, the ONE's events, edge lists."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import dropwhile

import numpy as np

from ....protocol.errors import InputError
from ..cells.names import given_names
from ..cells.options import ReadOptions
from ..cells.source_table import Fetched, SourceTable, count, shown, tidy
from ..formats.bulk import BULK_BYTES, fetch_regular
from ..formats.delimited import text_grid
from ..formats.grid import HEAD, Grid, Line, Shortcut, filled, grid_table, head_of, is_numeric, usual_width
from .edge_lists import not_an_edge_list, table_listing
from .evidence import against_shape
from .headers import END_NAMES, FLAG, end_columns, header_with_ends, is_header
from .listing import Listing, attribute_rows, graph_listing
from .matrices import CELLS, cells_role, text_matrix

_COMMENT = re.compile(rb"(?m)^[ \t]*([#%][^\s,;|]*)[^\r\n]*")
_MARKED_NAME = re.compile(rb"""(?m)(?<=[,;|\t ])"?([#%][^\s,;|"]+)""")
_DICT = re.compile(rb"(?m)[ \t]\{[^\r\n]*\}(?=[ \t]*(?:# [^\r\n]*)?\r?$)")
_ARROW = re.compile(rb"(?m)^([^\s,;]+) +(?:--|<?->) +(?=[^\s,;>-])")
_ATTRIBUTE = re.compile(r"""[{,] ?['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'"})]*)""")
"""In the dict that NetworkX writes after an edge."""
_ONE_MESSAGES = ("C", "S", "DE", "A", "DR", "R")
"""The events of the ONE simulator that are about messages, and not links."""


def read_text_table(name: str, suffix: str, data: bytes, options: ReadOptions) -> Listing:
    # Comments and attribute dicts hold commas, which would be taken for the separator.
    plain, comments = _without_comments(data)
    plain, dicts = _DICT.subn(b"", plain) if b"{" in plain else (plain, 0)
    plain, arrows = _ARROW.subn(rb"\1 ", plain) if b"->" in plain or b" --" in plain else (plain, 0)
    grid, separator = _best_grid(name, plain, options)
    remarks = re.search(rb"[\s,;]#(?:\s|$)", plain) if b"#" in plain else None
    if remarks:
        grid = partial(_without_remarks, grid)
    regular = len(plain) > BULK_BYTES and not remarks and not (separator == " " and b"  " in plain)
    source = _Grid(name, grid, options, "line", separator, partial(fetch_regular, plain) if regular else None)
    source.comments = comments
    listing = source.adjacency_list() if suffix == ".adjlist" else source.listing()
    if (dicts or arrows) and listing.used:
        every = data.splitlines()
        lines = [every[number - 1].decode() for number in listing.rows.places.tolist()]
        listing.two_way = np.array([bool(re.match(r"\S+ +(--|<->) ", line)) for line in lines])
        listing.directed = any(re.match(r"\S+ +-> ", line) for line in lines)
        if dicts:
            attributes = [dict(_ATTRIBUTE.findall(line)) for line in lines]
            listing.rows, listing.used = attribute_rows(name, attributes, "line", listing.rows.places), {}
    return listing


def read_k7(name: str, data: bytes, options: ReadOptions) -> Listing:
    """A K7 trace, less its first line. A row with a blank end is a mean over many links."""
    data, means = re.subn(rb"(?m)^[^,\r\n]+,(?:[^,\r\n]*,)?,[^\r\n]*", b"", data)
    listing = read_text_table(name, "", data, options)
    listing.directed = True
    if means:
        listing.note(f"skipped {count(means, 'row')} with no src or no dst.")
    return listing


def read_sheet(name: str, grid: Grid, options: ReadOptions) -> Listing:
    def uncommented() -> Iterator[Line]:
        return (line for line in _without_remarks(grid) if not "".join(line[1][:1]).startswith("% "))

    return _Grid(name, uncommented, options, "row").listing()


def _without_comments(data: bytes) -> tuple[bytes, dict[int, str]]:
    """The text with its comment lines left empty, and those lines by number.

    A line that starts with # or % is a comment, unless its first word is also a later cell of some row.
    """
    if b"#" not in data and b"%" not in data:
        return data, {}
    rows = re.sub(rb"(?m)^[ \t]*[#%]+[ \t][^\r\n]*", b"", data)
    names = {name for name in _MARKED_NAME.findall(rows) if name.strip(b"#%")}
    lines, comments = data.splitlines(), {}
    for index, line in enumerate(lines):
        if (match := _COMMENT.match(line)) and match[1] not in names:
            comments[index + 1], lines[index] = line.decode().strip(), b""
    return b"\n".join(lines) + b"\n", comments


def _without_remarks(grid: Grid) -> Iterator[Line]:
    """Cuts each row at a cell that starts with # and a space."""
    for number, row in grid():
        yield number, row[: next((i for i, cell in enumerate(row) if re.match(r" *#( |$)", cell)), len(row))]


def _best_grid(name: str, data: bytes, options: ReadOptions) -> tuple[Grid, str]:
    """Names may hold commas, as Rocketfuel's do. Spaces are the separator if more names then recur."""

    def recurring(grid: Grid) -> int:
        rows = [row for _, row in head_of(grid()) if len(row) > 1]
        return len({row[0].strip() for row in rows} & {row[1].strip() for row in rows})

    given = END_NAMES | given_names(options)
    best, spaced = text_grid(name, data, given), text_grid(name, data, given, " ")
    head = head_of(spaced[0]())
    if any(len(row) > 4 and row[1] == "CONN" for _, row in head):
        return spaced
    if len({len(row) for _, row in head}) == 1 and not any(row[0][-1:] in ",;|" for _, row in head):
        if header_with_ends(head_of(best[0]()), set()) is None and recurring(spaced[0]) > recurring(best[0]):
            return spaced
    return best


class _Grid:
    def __init__(
        self,
        name: str,
        grid: Grid,
        options: ReadOptions,
        unit: str,
        separator: str = "",
        shortcut: Shortcut | None = None,
    ) -> None:
        self.name, self.grid, self.options, self.unit = name, grid, options, unit
        self.separator, self.shortcut = separator, shortcut
        self.comments: dict[int, str] = {}

    def lines(self) -> Iterator[Line]:
        tidied = ((number, [tidy(cell) for cell in row]) for number, row in self.grid())
        return (line for line in tidied if any(line[1]))

    def adjacency_list(self) -> Listing:
        rows = [row for _, row in self.lines()]
        edges = [(row[0], other, {}) for row in rows for other in row[1:] if other]
        ids = dict.fromkeys([*(row[0] for row in rows), *(other for _, other, _ in edges)])
        return graph_listing(self.name, [(id_, {}) for id_ in ids], edges, None)

    def listing(self) -> Listing:
        head, role = head_of(self.lines()), cells_role(self.options)
        if not head:
            raise InputError(f"{self.name} lists no edges.")
        if events := [row for _, row in head if len(row) > 4 and row[1].upper() == "CONN"]:
            return self._one_events(5 + any("".join(row[5:]) for row in events))
        if not role and (at := header_with_ends(head, given_names(self.options))) is not None:
            above = [row for _, row in head[:at] if filled(row) > 2 and any(map(is_numeric, row))]
            if len(above) > 2 and len(set(map(len, above))) == 1 and not self._insisted():
                raise not_an_edge_list(self.name, f"another table stands above {self.unit} {head[at][0]}")
            return self._edges(head[at][0] + 1, head[at][1])
        body = _trimmed(list(dropwhile(lambda line: filled(line[1]) < 2, head)) or head)
        listing = self._matrix(body, role) or self._bare_edges(body, head[: len(head) - len(body)])
        if len(body) < len(head):
            listing.note(f"skipped {count(len(head) - len(body), 'line')} above the table.")
        return listing

    def _insisted(self) -> bool:
        return {"source", "target"} <= self.options.columns.keys()

    def _matrix(self, body: list[Line], role: str) -> Listing | None:
        wide = len(body) < HEAD - 20 or len(body[-1][1]) >= len(body) - 3
        if role or (wide and not self.options.columns):
            lines = _trimmed([line for line in self.lines() if line[0] >= body[0][0]])
            if listing := text_matrix(self.name, lines, role):
                return listing
        if role:
            raise InputError(f"{self.name} is not a square matrix, which {FLAG} {role}={CELLS} needs.")
        return None

    def _bare_edges(self, body: list[Line], titles: list[Line]) -> Listing:
        (first, top), below = body[0], [row for _, row in body[1:]]
        last_comment = self.comments.get(max((n for n in self.comments if n < first), default=0), "")
        header = self._cells(last_comment.lstrip("#% \t"))
        if len(header) == len(top) and end_columns(header, [top, *below]):
            return self._edges(first, header)
        if not self._insisted() and (seen := against_shape(body, titles)):
            raise not_an_edge_list(self.name, seen)
        if is_header(top, below):
            listing = self._edges(first + 1, top)
            listing.note(f"{self.unit} {first} was read as a header.")
            return listing
        listing = self._edges(first, [""] * max(len(row) for _, row in body))
        if len(below) > 1 and listing.ends[1:].min() > 1 and not any(map(is_numeric, top)):
            listing.warn(f"{self.unit} {first} was read as a link. If it is a header, make it source,target.")
        return listing

    def _cells(self, line: str) -> list[str]:
        return [tidy(cell) for cell in line.split(self.separator.strip(" ") or None)]

    def _table(self, grid: Grid, headers: list[str], shortcut: Shortcut | None) -> SourceTable:
        table = grid_table(self.name, grid, set(), self.unit, headers, shortcut)
        table.separator = self.separator
        return table

    def _edges(self, first: int, headers: list[str]) -> Listing:
        def rows() -> Iterator[Line]:
            repeated = headers if any(headers) else None
            return (line for line in self.grid() if line[0] >= first and line[1] != repeated)

        listing = table_listing(self._table(rows, headers, self.shortcut), self.options)
        width = usual_width(map(len, listing.rows.table.sample))
        for number, comment in self.comments.items():
            if number >= first and re.match(r"[#%]\w", comment) and len(self._cells(comment)) == width:
                listing.warn(
                    f"line {number}, {shown(comment)}, was skipped. If it is a link, quote its names."
                )
                break
        return listing

    def _one_events(self, width: int) -> Listing:
        """The rows are `time CONN host host up`, or `down`. If `width` is 6, they end with an interface."""

        def rows() -> Iterator[Line]:
            for number, row in dropwhile(lambda line: not is_numeric("".join(line[1][:1])), self.grid()):
                kind = "".join(row[1:2]).strip().upper()
                if kind == "CONN":
                    yield number, row
                elif kind not in _ONE_MESSAGES and filled(row):
                    place = f"{self.name}, {self.unit} {number}"
                    raise InputError(f"{place}: expected `TIME CONN HOST HOST up`, or `down`.")

        def quickly(table: SourceTable, first: int, columns: Sequence[int]) -> Fetched | None:
            found = self.shortcut(table, first, columns) if self.shortcut else None
            return found if found and (found[0][1] == "CONN").all() else None

        headers = ["time", "event", "source", "target", "state", "interface"][:width]
        listing = table_listing(self._table(rows, headers, quickly), replace(self.options, columns={}))
        listing.two_way[:], listing.used["state"] = True, [4, 5][: width - 4]
        return listing


def _trimmed(lines: list[Line]) -> list[Line]:
    """Without the empty columns that a spreadsheet leaves at the right."""
    while all(len(row) > 2 and not row[-1] for _, row in lines):
        lines = [(number, row[:-1]) for number, row in lines]
    return lines
