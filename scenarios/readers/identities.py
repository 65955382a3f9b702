"""Which column of a file of places holds their ids, and how two files' ids are matched."""

from collections.abc import Collection, Sequence

import numpy as np

from .cells.columns import Columns
from .cells.names import INDEX, LABEL
from .cells.numerals import is_word


def find_id(columns: Columns, known: Collection[str] = ()) -> int | None:
    """The column that was named, or that holds most `known` ids, or the likeliest by name or content."""
    table, role = columns.table, columns.roles[0]
    if role in columns.used:
        return columns.used[role][0]
    column = columns.find(role)
    if role in columns.named:
        return column
    if column is not None and len(cells := table.first_cells(column)) > 1 and len(set(cells)) == 1:
        other = columns.find(role)  # ArcGIS gives new shapefiles an Id that is always 0
        column = column if other is None else other
    if column is None or columns.keys[column].endswith(("name", "label")):
        if columns.words[0][-1:] in (["id"], ["code"]) and 0 in columns.free() and columns.keys[0] != "id":
            column = 0
    columns.used.pop(role, None)
    if known and (free := sorted(columns.free(), key=lambda other: other != column)):
        rows, wanted = table.read(free), set(map(_unpadded, known))
        shared = {other: len(wanted.intersection(map(_unpadded, rows.texts(other)))) for other in free}
        if 2 * max(shared.values()) > min(len(wanted), len(rows)):
            column = max(free, key=shared.__getitem__)
    if column is None and table.has_header:
        column = _by_content(columns)
    return None if column is None else columns.use(role, column)


def _by_content(columns: Columns) -> int | None:
    """A column that tells the rows apart, and that holds words or is called something like `Branch No`."""
    table, role = columns.table, columns.roles[0]
    headed = {c for c in columns.free() if LABEL.fullmatch(" ".join(columns.words[c]))}
    possible = [c for c in columns.free() if c in headed or not INDEX.fullmatch(columns.keys[c])]
    cells = {c: table.first_cells(c) for c in possible}
    worded = {c for c, texts in cells.items() if 2 * len(set(filter(is_word, texts))) > len(texts)}
    found = sorted(headed | worded, key=lambda c: (c not in worded, c not in headed, c))
    for column in found:
        if len((rows := table.read([column])).distinct(column)) == len(rows):
            advice = columns.advise(f"{columns.flag} {role}=NAME picks another.")
            table.note(f"took {table.label(column)} for the id. {advice}")
            return column
    if found and role == "site":
        table.doubt(f"{table.labels(found)} can't be the id: it has blanks or repeats.")
    return None


def match_ids(wanted: Sequence[str], listed: Sequence[str]) -> np.ndarray:
    """Where each wanted id is among the listed ones, or -1. A spreadsheet may have dropped leading zeros."""
    places = {id_: n for n, id_ in enumerate(listed)}
    exact = set(wanted)
    loose = {_unpadded(id_): n for id_, n in places.items() if id_ not in exact}
    return np.array([places[id_] if id_ in places else loose.pop(_unpadded(id_), -1) for id_ in wanted], int)


def counts_up(ids: Sequence[str]) -> bool:
    """Whether the ids are just 0, 1, 2 and so on, or 1, 2, 3."""
    return bool(ids) and ids[0] in ("0", "1") and all(id_ == str(n) for n, id_ in enumerate(ids, int(ids[0])))


def _unpadded(id_: str) -> str:
    return (id_.removesuffix(".0").lstrip("0") or "0") if id_[:1].isdigit() else id_
