"""Square matrices that run from row to column: in rows of text, in Matrix Market files and in memory."""

import io
import math
import re
from itertools import product
from typing import Any

import numpy as np

from ....protocol.arrays import Floats, Ints
from ....protocol.errors import InputError
from ....protocol.words import numbered
from ..cells.numerals import is_missing
from ..cells.options import ReadOptions
from ..cells.source_table import TEXT, as_input_error, check_size, shown
from ..formats.grid import Line, is_numeric
from .headers import FLAG
from .listing import HOW_TO_LIST, Listing, check_nodes, column_rows, has_reverse

CELLS = "cells"
"""The column name that stands for a matrix's entries. Below, `role` is the role that it was given, or ""."""
_WITH_UNIT = re.compile(r"([\d.,]*\d) ?(?:%|[^\W\d]{1,4}(?:/s)?)")


def cells_role(options: ReadOptions) -> str:
    return next((role for role, column in options.columns.items() if str(column).lower() == CELLS), "")


def text_matrix(name: str, lines: list[Line], role: str) -> Listing | None:
    """The matrix in these rows, or None if they are not one."""
    labels, lines = _labelled(lines, role) or (None, lines)
    size = len(lines)
    if not lines or (not labels and len(lines[0][1]) != size):
        return None
    values = []
    for number, row in lines:
        values.append([_value(cell, role) for cell in row])
        if len(row) == size and None not in values[-1]:
            continue
        if not role and (size <= 3 or (not labels and None in values[0])):
            return None
        if len(row) != size:
            raise InputError(f"{name}, line {number}: {len(row)} entries in a matrix of {size} rows.")
        raise InputError(f"{name}, line {number}: {shown(row[values[-1].index(None)])} is not a number.")
    matrix = np.array(values, float)
    # Two or three edges are as square as a matrix.
    plain = np.nan_to_num(matrix, posinf=0)
    symmetric = (plain == plain.T).all() and not plain.diagonal().any()
    if not (labels or role) and size <= 3 and not (symmetric or np.isin(plain, (0, 1)).all()):
        if (plain.diagonal() == plain[0, 0]).all() and plain[0, 0] in {0} | ({1, 100} & {plain.max()}):
            raise InputError(
                f"{name} could be a matrix or a list of {size} edges. {_cells_advice(plain)} "
                f"For edges, use {FLAG} source=1,target=2."
            )
        return None
    return dense_matrix(name, matrix, labels, role, np.array([row for _, row in lines], TEXT))


def dense_matrix(
    name: str, matrix: Floats, labels: list[str] | None, role: str, cells: np.ndarray | None = None
) -> Listing:
    """A positive, finite entry is an edge, and so is a loss of 0. `cells` are the entries as written."""
    _check_square(name, matrix.shape)
    if not role and (matrix < 0).any():
        row, column = np.argwhere(matrix < 0)[0] + 1
        raise InputError(
            f"{name}, row {row}, column {column}: an adjacency matrix has no negative entries. "
            + (_cells_advice(matrix) if (matrix > 0).any() else HOW_TO_LIST)
        )
    linked = np.isfinite(matrix) & (matrix >= 0 if role == "loss" else matrix > 0)
    ids = labels or [str(index) for index in range(len(matrix))]
    return _listing(name, ids, np.argwhere(linked), (matrix if cells is None else cells)[linked], role)


def read_matrix_market(name: str, data: bytes, role: str) -> Listing:
    """A Matrix Market file. Nodes count from 1, as they do there, and any entry but 0 is an edge."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = re.sub(rb"(?i)\A\s*%+MatrixMarket", b"%%MatrixMarket", data)
    data = b"\n".join(data.rstrip().splitlines()) + b"\n"
    broken = f"{name}: the Matrix Market file is broken or cut short"
    with as_input_error(broken, ValueError, OverflowError, RuntimeError):
        rows, columns, entries, *_ = mminfo(io.BytesIO(data))
        _check_square(name, (rows, columns))
        check_nodes(name, rows)
        check_size(name, entries)
        matrix: Any = coo_array(mmread(io.BytesIO(data), spmatrix=False))
    linked = (matrix.data != 0) | (role == "loss")
    ends = np.stack([matrix.row, matrix.col], 1).astype(np.int64)[linked]
    return _listing(name, numbered(rows), ends, matrix.data.real[linked], role)


def _cells_advice(matrix: Floats) -> str:
    chances = np.nanmax(matrix) <= 1 or (matrix.diagonal() == 100).all()
    what, role = ("deliveries", "delivery") if chances else ("latencies", "latency")
    return f"For a matrix of {what}, use {FLAG} {role}={CELLS}."


def _check_square(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"{name}: an adjacency matrix must be square, not of shape {shape}.")


def _listing(name: str, ids: list[str], ends: Ints, cells: np.ndarray, role: str) -> Listing:
    if len(set(ids)) < len(ids):
        raise InputError(f"{name}: two rows of the matrix have the same label.")
    symmetric = bool(has_reverse(ends).all())
    places = np.strings.add(np.array(ids, TEXT)[ends[:, 0]] + "–", np.array(ids, TEXT)[ends[:, 1]])
    rows = column_rows(name, {CELLS: cells}, "entry", places)
    nodes = [(id_, {}) for id_ in ids]
    two_way = np.full(len(ends), symmetric)
    return Listing(nodes, ends, rows, two_way, directed=not (symmetric or role), measured=bool(role))


def _value(cell: str, role: str) -> float | None:
    """An entry as a number, NaN if it is blank, and None if it is a word."""
    if is_missing(cell):
        return math.nan
    if role and (match := _WITH_UNIT.fullmatch(cell)):
        cell = match[1]
    try:
        return float({"true": 1, "false": 0}.get(cell.lower(), cell.replace(",", ".").replace("−", "-")))
    except ValueError:
        return None


def _labelled(lines: list[Line], role: str) -> tuple[list[str], list[Line]] | None:
    """A matrix's labels and its entries, if a header repeats the names that start or end the rows."""
    if all(n < len(row) and _value(row[n], role) == 0 for n, (_, row) in enumerate(lines)):
        return None  # bare distances, whose first row and column agree as labels would
    for top, side in product(range(min(3, len(lines))), (0, -1)):
        header = [cell.casefold() for cell in lines[top][1]]
        body = [line for line in lines[top + 1 :] if line[1][side].casefold() not in ("", "total")]
        labels = [row[side] for _, row in body]
        names = [label.casefold() for label in labels]
        if len(labels) < 2 or len(set(names)) < len(names) or not set(names) <= set(header):
            continue
        # R leaves out the corner above the labels.
        header = [""] * (len(body[0][1]) - len(header)) + header
        corner, header[side] = header[side], ""
        if not set(names) <= set(header) or (is_numeric(corner) and (top or len(labels) < 3)):
            continue
        if role and set(header) - {*names, "", "total"}:
            break
        order = list(map({name: column for column, name in enumerate(header)}.__getitem__, names))
        entries = [(number, [row[c] for c in order if c < len(row)]) for number, row in body]
        if all(_value(cell, role) is not None for cell in entries[0][1]):
            return labels, entries
    top, size = lines[0][1], len(lines) - 1
    if len(set(top)) == size == len(lines[-1][1]) and (size > 3 or not any(map(is_numeric, top))):
        if not role or _value(lines[-1][1][0], role) is not None:
            return top, lines[1:]
    return _padded(lines) if role else None


def _padded(lines: list[Line]) -> tuple[list[str], list[Line]] | None:
    """A labelled table of measurements in which some nodes only send or only receive, made square."""
    (first, header), *body = lines
    senders = {row[0]: (number, dict(zip(header[1:], row[1:], strict=False))) for number, row in body}
    shared = senders.keys() & set(header[1:])
    if not shared or any(map(is_numeric, shared)) or len(senders) < len(body):
        return None
    labels = list(dict.fromkeys([*senders, *header[1:]]))
    rows = (senders.get(label, (first, {})) for label in labels)
    return labels, [(number, [cells.get(label, "") for label in labels]) for number, cells in rows]
