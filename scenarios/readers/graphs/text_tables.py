"""Networks in rows of cells: edge lists, matrices, adjacency lists, K7 traces and the ONE's events."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import dropwhile

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted
from ..cells.names import given_names
from ..cells.options import ReadOptions
from ..cells.source_table import Fetched, SourceTable, shown, tidy
from ..formats.delimited import BULK_BYTES, fetch_regular, text_grid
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
"""A name and its value, in the dict that NetworkX writes after an edge."""
_MESSAGE_EVENTS = ("C", "S", "DE", "A", "DR", "R")
"""The ONE simulator's events that are about messages, and not links."""
K7_START = re.compile(rb"\s*(\{[^\n]*\})[,;\t ]*\s+(?=[^\n{\[]*\bsrc\b)")


@dataclass
class _SplitFile:
    """A text file or a sheet, split into rows of cells, before its layout is known."""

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
    shortcut = partial(fetch_regular, plain) if regular else None
    file = _SplitFile(name, grid, "line", separator, shortcut, comments)
    listing = _adjacency_list(file) if suffix == ".adjlist" else _listing(file, options)
    if (dicts or arrows) and listing.is_table:
        every = data.splitlines()
        lines = [every[number - 1].decode() for number in listing.rows.places.tolist()]
        listing.two_way = np.array([bool(re.match(r"\S+ +(--|<->) ", line)) for line in lines])
        listing.directed = any(re.match(r"\S+ +-> ", line) for line in lines)
        if dicts:
            attributes = [dict(_ATTRIBUTE.findall(line)) for line in lines]
            listing.rows = attribute_rows(name, attributes, "line", listing.rows.places)
            listing.table.notes, listing.ends_by_place, listing.used = listing.notes, False, {}
    return listing


def read_sheet(name: str, grid: Grid, options: ReadOptions) -> Listing:
    def uncommented() -> Iterator[Line]:
        return (line for line in _without_remarks(grid) if not "".join(line[1][:1]).startswith("% "))

    return _listing(_SplitFile(name, uncommented, "row"), options)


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
    """The rows and their separator. That is a space if more names then recur: they may hold commas."""

    def recurring(grid: Grid) -> int:
        rows = [row for _, row in head_of(grid()) if len(row) > 1]
        return len({row[0].strip() for row in rows} & {row[1].strip() for row in rows})

    given = END_NAMES | given_names(options)
    best, spaced = text_grid(name, data, given), text_grid(name, data, given, " ")
    head = head_of(spaced[0]())
    if _connection_events(head):
        return spaced
    if len({len(row) for _, row in head}) == 1 and not any(row[0][-1:] in ",;|" for _, row in head):
        if header_with_ends(head_of(best[0]()), set()) is None and recurring(spaced[0]) > recurring(best[0]):
            return spaced
    return best


def _adjacency_list(file: _SplitFile) -> Listing:
    rows = [row for _, row in file.lines()]
    edges = [(row[0], other, {}) for row in rows for other in row[1:] if other]
    ids = dict.fromkeys([*(row[0] for row in rows), *(other for _, other, _ in edges)])
    return graph_listing(file.name, [(id_, {}) for id_ in ids], edges, None)


def _listing(file: _SplitFile, options: ReadOptions) -> Listing:
    head = head_of(file.lines())
    if not head:
        raise InputError(f"{file.name} lists no edges.")
    if _connection_events(head):
        return _read_one_trace(file, head, options)
    if not cells_role(options) and (at := header_with_ends(head, given_names(options))) is not None:
        above = [row for _, row in head[:at] if filled(row) > 2 and any(map(is_numeric, row))]
        if len(above) > 2 and len(set(map(len, above))) == 1 and not _names_both_ends(options):
            raise not_an_edge_list(file.name, f"another table stands above {file.unit} {head[at][0]}")
        return _edges(file, head[at][0] + 1, head[at][1], options)
    body = _trimmed(list(dropwhile(lambda line: filled(line[1]) < 2, head)) or head)
    titles = head[: len(head) - len(body)]
    listing = _matrix(file, body, options) or _bare_edges(file, body, titles, options)
    if titles:
        listing.note(f"skipped {counted(len(titles), 'line')} above the table.")
    return listing


def _names_both_ends(options: ReadOptions) -> bool:
    return {"source", "target"} <= options.columns.keys()


def _matrix(file: _SplitFile, body: list[Line], options: ReadOptions) -> Listing | None:
    role, wide = cells_role(options), len(body) < HEAD - 20 or len(body[-1][1]) >= len(body) - 3
    if role or (wide and not options.columns):
        lines = _trimmed([line for line in file.lines() if line[0] >= body[0][0]])
        if listing := text_matrix(file.name, lines, role):
            return listing
    if role:
        raise InputError(f"{file.name} is not a square matrix, which {FLAG} {role}={CELLS} needs.")
    return None


def _bare_edges(file: _SplitFile, body: list[Line], titles: list[Line], options: ReadOptions) -> Listing:
    """An edge list whose header, if it has one, is a comment or doesn't name the ends."""
    (first, top), below = body[0], [row for _, row in body[1:]]
    last_comment = file.comments.get(max((n for n in file.comments if n < first), default=0), "")
    header = file.split(last_comment.lstrip("#% \t"))
    if len(header) == len(top) and end_columns(header, [top, *below]):
        return _edges(file, first, header, options)
    if not _names_both_ends(options) and (seen := against_shape(body, titles)):
        raise not_an_edge_list(file.name, seen)
    if is_header(top, below):
        listing = _edges(file, first + 1, top, options)
        listing.note(f"{file.unit} {first} was read as a header.")
        return listing
    listing = _edges(file, first, [""] * max(len(row) for _, row in body), options)
    if len(below) > 1 and listing.ends[1:].min() > 1 and not any(map(is_numeric, top)):
        listing.doubt(f"{file.unit} {first} was read as a link. If it is a header, make it source,target.")
    return listing


def _edges(file: _SplitFile, first: int, headers: list[str], options: ReadOptions) -> Listing:
    """The edge list that starts at line `first`, under these headers."""

    def rows() -> Iterator[Line]:
        repeated = headers if any(headers) else None
        return (line for line in file.grid() if line[0] >= first and line[1] != repeated)

    listing = table_listing(file.table(rows, headers, file.shortcut), options)
    width = usual_width(map(len, listing.table.sample))
    for number, comment in file.comments.items():
        if number >= first and re.match(r"[#%]\w", comment) and len(file.split(comment)) == width:
            listing.doubt(f"line {number}, {shown(comment)}, was skipped. If it is a link, quote its names.")
            break
    return listing


def _trimmed(lines: list[Line]) -> list[Line]:
    """Without the empty columns that a spreadsheet leaves at the right."""
    while all(len(row) > 2 and not row[-1] for _, row in lines):
        lines = [(number, row[:-1]) for number, row in lines]
    return lines


def _connection_events(head: list[Line]) -> list[list[str]]:
    """Those of a file's first rows that show it to be a trace of the ONE simulator."""
    return [row for _, row in head if len(row) > 4 and _event(row) == "CONN"]


def _read_one_trace(file: _SplitFile, head: list[Line], options: ReadOptions) -> Listing:
    """The ONE simulator's rows of `time CONN host host up`, or `down`, and perhaps an interface."""

    def rows() -> Iterator[Line]:
        for number, row in dropwhile(lambda line: not is_numeric("".join(line[1][:1])), file.grid()):
            if (event := _event(row)) == "CONN":
                yield number, row
            elif event not in _MESSAGE_EVENTS and filled(row):
                place = f"{file.name}, {file.unit} {number}"
                raise InputError(f"{place}: expected `TIME CONN HOST HOST up`, or `down`.")

    def quickly(table: SourceTable, first: int, columns: Sequence[int]) -> Fetched | None:
        found = file.shortcut(table, first, columns) if file.shortcut else None
        return found if found and (found[0][1] == "CONN").all() else None

    headers = ["time", "event", "source", "target", "state"]
    if any("".join(row[5:]) for row in _connection_events(head)):
        headers.append("interface")
    listing = table_listing(file.table(rows, headers, quickly), replace(options, columns={}))
    listing.two_way[:], listing.event_columns = True, list(range(4, len(headers)))
    return listing


def _event(row: list[str]) -> str:
    return "".join(row[1:2]).strip().upper()


def read_k7(name: str, data: bytes, start: re.Match[bytes], options: ReadOptions) -> Listing:
    """A K7 trace: a line of JSON, which `start` has matched, above a table of deliveries.

    A row with a blank end is a mean over many links, and is skipped.
    """
    table = data[: start.start(1)] + data[start.end(1) :]
    table, means = re.subn(rb"(?m)^[^,\r\n]+,(?:[^,\r\n]*,)?,[^\r\n]*", b"", table)
    listing = read_text_table(name, "", table, options)
    listing.directed = True
    if means:
        listing.note(f"skipped {counted(means, 'row')} with no src or no dst.")
    return listing
