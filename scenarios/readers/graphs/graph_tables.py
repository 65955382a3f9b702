"""Edge lists and adjacency matrices, which have to be told apart by their shape."""

import re
from collections.abc import Iterable
from itertools import product

import numpy as np

from ....protocol.errors import InputError
from ..cells.names import key
from ..cells.numerals import is_missing
from ..cells.source_table import count, shown, tidy
from ..formats.grid import Line, filled, is_numeric
from .graph_formats import Listing

_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("start", "end"),
    ("head", "tail"),
    ("1", "2"),
    ("a", "b"),
    ("u", "v"),
    ("i", "j"),
)
END_NAMES = {name for pair in _ENDS[:8] for name in pair}


def parse_rows(name: str, suffix: str, lines: Iterable[Line]) -> Listing:
    rows = []
    for number, row in lines:
        cells = [tidy(cell) for cell in row]
        # NetworkX writes an edge's attributes as a dict, and lets a comment follow it.
        stop = next((i for i, cell in enumerate(cells) if re.match(r"\{|#( |$)", cell)), len(cells))
        if any(cells[:stop]) and not cells[0].startswith(("#", "%")):
            rows.append((number, cells[:stop]))
    if not rows:
        raise InputError(f"{name} lists no edges.")
    if suffix == ".adjlist":
        edges = [(row[0], other) for _, row in rows for other in row[1:] if other]
        return _listing(edges, [row[0] for _, row in rows])
    for index, (_, row) in enumerate(rows[:20]):
        if ends := _end_columns(row, [cells for _, cells in rows[index + 1 :]]):
            return _edge_list(name, rows[index + 1 :], ends, row)
    titles = next((i for i, (_, row) in enumerate(rows) if filled(row) > 1), 0)
    rows = rows[titles:]
    while all(len(row) > 2 and not row[-1] for _, row in rows):
        rows = [(number, row[:-1]) for number, row in rows]
    listing = _matrix(name, rows) or _bare_edges(name, rows)
    if titles:
        listing.notes.append(f"{name}: skipped {count(titles, 'line')} above the table.")
    return listing


def matrix_listing(name: str, matrix: np.ndarray, labels: list[str] | None = None) -> Listing:
    """Any positive entry is an edge. Blank and infinite entries are none, as in tables of distances."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name}: an adjacency matrix must be square, not of shape {matrix.shape}.")
    if (matrix < 0).any():
        row, column = np.argwhere(matrix < 0)[0] + 1
        raise InputError(f"{name}, row {row}, column {column}: an adjacency matrix has no negative entries.")
    linked = (matrix > 0) & np.isfinite(matrix)
    ids = labels or [str(index) for index in range(len(matrix))]
    edges = [(ids[one], ids[other]) for one, other in np.argwhere(np.triu(linked | linked.T)).tolist()]
    listing = Listing([(id_, "") for id_ in ids], edges, directed=bool((linked != linked.T).any()))
    if listing.directed:
        listing.arcs = [(ids[one], ids[other]) for one, other in np.argwhere(linked).tolist()]
    return listing


def _end_columns(row: list[str], below: list[list[str]]) -> tuple[int, int] | None:
    """The columns of an edge's two ends, if this row is a header."""
    names = [key(cell) for cell in row[:50]]
    stems = [re.sub(r"node|agent|vertex|router|name|id", "", name) for name in names]
    for first, second in _ENDS:
        if first in stems and second in stems:
            ends = stems.index(first), stems.index(second)
            if first in END_NAMES:
                return ends
            if {"c", "3"} & set(stems):
                return None
            # Nodes may well be called a and b, or node1 and node2, but not above nodes of another style.
            style = {_style(names[end]) for end in ends}
            others = {_style(key(cell)) for cells in below for cell in cells[: max(ends) + 1]}
            if below and not names[ends[0]].isdigit() and not style & others:
                return ends
            if first == "u" and below and not any({"u", "v"} & set(map(key, cells)) for cells in below):
                return ends
    return None


def _style(name: str) -> str:
    return "letter" if len(name) == 1 and name.isalpha() else re.sub(r"(\d+|[a-z])$", "", name)


def _value(cell: str) -> float | None:
    if is_missing(cell) or cell.lower() in ("false", "inf"):
        return 0
    try:
        return 1 if cell.lower() == "true" else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _labelled(lines: list[Line]) -> tuple[list[str], list[Line]] | None:
    """A matrix's labels and its entries, if a header repeats the names that start or end the rows."""
    if _is_distances([row for _, row in lines]):
        return None
    for top, side in product(range(min(3, len(lines))), (0, -1)):
        header = [cell.casefold() for cell in lines[top][1]]
        body = [
            (number, row) for number, row in lines[top + 1 :] if row[side].casefold() not in ("", "total")
        ]
        labels = [row[side] for _, row in body]
        names = [label.casefold() for label in labels]
        if len(labels) < 2 or len(set(names)) < len(names) or not set(names) <= set(header):
            continue
        # R leaves out the corner above the labels.
        header = [""] * (len(body[0][1]) - len(header)) + header
        corner, header[side] = header[side], ""
        if not set(names) <= set(header) or (is_numeric(corner) and (top or len(labels) < 3)):
            continue
        order = list(map({name: column for column, name in enumerate(header)}.__getitem__, names))
        entries = [(number, [row[c] for c in order if c < len(row)]) for number, row in body]
        if all(_value(cell) is not None for cell in entries[0][1]):
            return labels, entries
    top, size = lines[0][1], len(lines) - 1
    if len(set(top)) == size == len(lines[-1][1]) and (size > 3 or not any(map(is_numeric, top))):
        return top, lines[1:]
    return None


def _matrix(name: str, lines: list[Line]) -> Listing | None:
    labels, lines = _labelled(lines) or (None, lines)
    size = len(lines)
    if not lines or (not labels and len(lines[0][1]) != size):
        return None
    values = []
    for number, row in lines:
        values.append([_value(cell) for cell in row])
        if len(row) == size and None not in values[-1]:
            continue
        if size <= 3 or (not labels and None in values[0]):
            return None
        if len(row) != size:
            raise InputError(f"{name}, line {number}: {len(row)} entries in a matrix of {size} rows.")
        raise InputError(f"{name}, line {number}: {shown(row[values[-1].index(None)])} is not a number.")
    matrix = np.array(values, float)
    # Two or three edges are as square as a matrix.
    symmetric = (matrix == matrix.T).all() and not matrix.diagonal().any()
    if not labels and size <= 3 and not (symmetric or np.isin(matrix, (0, 1)).all()):
        return None
    return matrix_listing(name, matrix, labels)


def _is_distances(rows: list[list[str]]) -> bool:
    return all(index < len(row) and _value(row[index]) == 0 and row[index] for index, row in enumerate(rows))


def _bare_edges(name: str, rows: list[Line]) -> Listing:
    first = rows[0][1]
    if len(rows[-1][1]) > 3 and all(_value(cell) is not None for cell in rows[-1][1][1:]):
        ends = {_value(cell) for _, row in rows[1:] for cell in row[1:2]}
        if len(first) > 5 or ends <= {0, 1}:
            raise InputError(
                f"{name} has {len(rows)} rows of {len(first)} cells. An adjacency matrix must be square, "
                "with matching labels. An edge list this wide needs a header: source, target."
            )
    if len(rows) > 1 and not any(map(is_numeric, first)):
        below = [row for _, row in rows[1:]]
        if any(all(c < len(row) and is_numeric(row[c]) for row in below) for c in range(len(first))) and (
            len(first) > 2 or all(is_numeric(cell) for row in below for cell in row)
        ):
            listing = _edge_list(name, rows[1:], (0, 1), first)
            listing.notes.append(f"{name}: line {rows[0][0]} was read as a header.")
            return listing
    return _edge_list(name, rows, (0, 1), [""] * len(first))


def _edge_list(name: str, rows: list[Line], ends: tuple[int, int], header: list[str]) -> Listing:
    width = len(header)
    if rows and rows[-1][1][0].casefold() == "total" and not all(rows[-1][1][: max(ends) + 1]):
        rows = rows[:-1]
    for number, row in rows:
        if len(row) <= max(ends) or not all(row[end] for end in ends):
            raise InputError(f"{name}, line {number}: an edge needs two nodes, not {shown(' '.join(row))}.")
        if any(row[width:]):
            raise InputError(
                f"{name}, line {number}: {len(row)} cells where the edge list has {width}. Put quotes around "
                "names with spaces; an adjacency list needs the suffix .adjlist."
            )
    listing = _listing([(row[ends[0]], row[ends[1]]) for _, row in rows], [])
    listing.edge_data = [dict(zip(header, row, strict=False)) for _, row in rows]
    listing.lines = [number for number, _ in rows]
    return listing


def _listing(edges: list[tuple[str, str]], nodes: list[str]) -> Listing:
    ids = dict.fromkeys([*nodes, *(end for edge in edges for end in edge)])
    return Listing([(id_, "") for id_ in ids], edges, directed=None)
