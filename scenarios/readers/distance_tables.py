"""Distances or travel times between demand points and sites, whichever way round they are written."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from ...protocol.errors import InputError
from .cells.columns import Columns
from .cells.names import INDEX, is_count, is_distance, key, side_of
from .cells.numerals import is_word, read_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, SourceTable
from .entries import Entries, Ids, long_entries, sparse_entries
from .formats.sources import open_table
from .matrices import label_column, looks_paired, wide_entries, with_numbered_header
from .routers import is_reply, reply_or_records, reply_table
from .same_places import completed
from .summaries import SAMPLE, is_summary, statistic_of

_ROLES = ("demand", "site", "distance", "weight")
_LONG = "demand=NAME,site=NAME,distance=NAME"
_NO_ROUTE = 2**31 - 1
"""Some programs write the largest integer or float that they have where they find no route."""
Known = tuple[Ids, Ids]
"""What other files list, and so could be the ids of demand points, and of sites."""


def read_distances(source: Any, options: ReadOptions, known: Known) -> Entries:
    """Reads a table in any layout. Its scenarios are the demand points, and unreached pairs are left out."""
    if sparse.issparse(source):
        entries = sparse_entries("distances", "demand point", source)
    else:
        listed = bool(known[0]), bool(known[1])
        if is_reply(source):
            table = replace(reply_table("distances", source, listed), in_memory=True)
        else:
            table = open_table(source, options, "distances", partial(reply_or_records, listed=listed))
        entries = _read(table, options, known)
    entries.refuse(entries.values < 0, "distance", "is negative. For out of reach, leave the cell blank.")
    if np.isfinite(entries.values[entries.values >= _NO_ROUTE]).any():
        entries.note(f"distances of {_NO_ROUTE:,} or more count as out of reach.")
    entries = completed(replace(entries, values=np.where(entries.values < _NO_ROUTE, entries.values, np.inf)))
    reached = np.isfinite(entries.values)
    if (longest := entries.values[reached].max(initial=0)) > 999 and set(f"{longest:.0f}") == {"9"}:
        entries.doubt(f"{longest:.0f} was read as a distance. For out of reach, leave it blank.")
    if not reached.any():
        raise InputError(f"{entries.name} has no distance: every site is out of every point's reach.")
    rows, columns, values = (array[reached] for array in (entries.rows, entries.columns, entries.values))
    return replace(entries, rows=rows, columns=columns, values=values)


def _read(table: SourceTable, options: ReadOptions, known: Known) -> Entries:
    """Reads the table as a row for each pair if it can be, and else as a matrix."""
    rows = table.read_all()
    weight, weight_row = options.columns.get("weight"), None
    if weight and key(weight) not in map(key, table.headers):  # a matrix with a row for each site
        weight_row = next((id_ for id_ in rows.distinct(0) if key(id_) == key(weight) and is_word(id_)), None)
    if weight_row:
        options = options.naming(weight="none")
    columns = Columns(table, options, "--distance-columns", _ROLES)
    columns.used = {role: named for role, named in columns.named.items() if named}
    free = [table.headers[column] for column in columns.free()]
    if (found := _long_columns(columns, rows)) and not _is_matrix_with_nearest(columns, rows, *found):
        return _long(columns, rows, known, *found)
    if "distance" in columns.used or (len(free) == 2 and any(map(is_distance, free))):
        raise columns.missing("columns for the demand point and the site", _LONG)
    if headed := with_numbered_header(columns, rows, known[0] | known[1]):
        return _read(headed, options.naming(weight=weight), known)
    if not {"demand", "site"} & set(columns.named):
        label = label_column(columns, rows)
        by_site = bool(weight_row)
        if not weight:
            across = [table.headers[column] for column in columns.free() if column != label]
            down = [""] * len(rows) if label is None else rows.texts(label)
            corner = re.split(r"[/\\]", "" if label is None else table.headers[label])[0]
            evidence = (
                _sign(side_of(corner)),
                _by_other_files(known, down, across),
                any(map(is_count, down)) - any(map(is_count, across)),
                _by_id_names(down, across),
            )
            by_site = label is not None and _sites_first(columns, evidence, len(down), len(across))
        if label is not None:
            columns.use("site" if by_site else "demand", label)
    return wide_entries(columns, rows, known[0] | known[1], weight_row)


def _long_columns(columns: Columns, rows: Rows) -> tuple[list[int], int] | None:
    """The two columns of ids and that of the distances, if the table has a row for each pair."""
    table, used = columns.table, columns.used
    if len(table.headers) > 200 and "distance" not in used:
        return None
    numbering = [c for c in columns.free() if table.has_header and INDEX.fullmatch(columns.keys[c] or "id")]
    free = [c for c in columns.free() if c not in numbering or len(rows.distinct(c)) < len(rows)]
    worded = {c for c in free if rows.cells[c].dtype.kind == "T" and any(map(is_word, rows.cells[c][:20]))}
    measures = [c for c in free if c not in worded and is_distance(table.headers[c], loosely=True)]
    measures = used.get("distance") or sorted(measures, key=lambda c: "total" not in columns.words[c])
    ends = [*used.get("demand", ()), *used.get("site", ())]
    others = [c for c in free if c not in measures and (c in worded or side_of(table.headers[c]))]
    plain = sorted([*ends, *(c for c in free if c not in measures and not is_count(table.headers[c]))])
    if len(ends + others) < 2 or not measures:  # the names don't tell, so the cells must
        bare_array = table.in_memory and not (table.has_header or worded or ends)
        if len(plain) + len(measures[:1]) != 3 or bare_array:
            return None
        value = measures[0] if measures else next((c for c in plain[::-1] if c not in {*worded, *ends}), None)
        pair = [c for c in plain if c != value]
        return (pair, value) if value is not None and (len(ends) == 2 or looks_paired(rows, *pair)) else None
    others.sort(key=lambda c: (is_count(table.headers[c]), side_of(table.headers[c]) in (None, "name")))
    ids = list(dict.fromkeys(ends + others[:8]))
    repeating = [c for c in ids if c in ends or len(rows.distinct(c)) < len(rows)]
    # A matrix may have sites called Depot and Miles End, but then one column of words alone names its rows.
    sure = [c for c in ids if c in worded or c in ends or columns.keys[c].endswith(("id", "index", "name"))]
    labelled = len(sure) < 2 and any(c not in repeating for c in sure)
    if labelled or (len(repeating) < min(2, len(measures)) and len(rows) > 1):
        return None
    pairs = [p for p in combinations(repeating if len(repeating) > 1 else ids, 2) if set(ends) <= set(p)]
    pair = min(pairs, key=lambda p: rows.repeats(*p))
    if len(measures) > 1:
        table.doubt(
            f"took the distances from {table.label(measures[0])}, not "
            f"{table.labels(measures[1:])}. {columns.flag} distance=NAME picks another."
        )
    return sorted(pair), measures[0]


def _is_matrix_with_nearest(columns: Columns, rows: Rows, pair: list[int], value: int) -> bool:
    """Whether what looks like a row for each pair is a matrix, with each row's nearest site and distance."""
    if "distance" in columns.used or len(rows.distinct(pair[0])) < len(rows):
        return False
    top = rows.head(SAMPLE)
    others = [c for c in columns.free() if c not in (*pair, value) and not any(map(is_word, top.texts(c)))]
    others = [c for c in others if not is_summary(name := columns.table.headers[c]) and not is_count(name)]
    if len(others) < 2:
        return False
    values, *block = (read_numbers(top, column, columns.options, endless=True) for column in (value, *others))
    return statistic_of(values, np.column_stack(block)) is not None


def _long(columns: Columns, rows: Rows, known: Known, pair: list[int], value: int) -> Entries:
    """Reads a row for each pair, after judging which of the `pair` of columns holds the sites."""
    table, used = columns.table, columns.used
    counts = [c for c in columns.free() if is_count(table.headers[c]) and c not in pair]
    sides = [side_of(table.headers[column]) for column in pair]
    if sides[0] == "to" or sides[1] == "from":
        pair, sides = pair[::-1], sides[::-1]
    if "site" in used or "demand" in used:
        flipped = used.get("site") == pair[:1] or used.get("demand") == pair[1:]
    else:
        (one, first), (other, second) = map(rows.coded, pair)
        weights = [rows.codes(column) for column in used.get("weight", counts)[:1]]
        evidence = (
            _sign(sides[0]) - _sign(sides[1]),
            _by_other_files(known, one, other),
            sum(_is_constant_per_id(cells, second) - _is_constant_per_id(cells, first) for cells in weights),
            _by_id_names(one, other),
            (sides[0] == "name") - (sides[1] == "name"),
        )
        # A router is asked for the trips from demand to sites, however many there are of each.
        flipped = _sites_first(columns, evidence, len(one), 0 if table.unit == "pair" else len(other))
    used["demand"], used["site"] = ([column] for column in pair[:: -1 if flipped else 1])
    if "weight" not in used and counts:
        label = table.label(counts[0])
        table.doubt(f"every demand point weighs 1. --weight {label} weighs them by that column.")
    values = read_numbers(rows, columns.use("distance", value), columns.options, endless=True)
    blank = np.isnan(values) & np.all([rows.codes(column) >= 0 for column in pair], axis=0)
    return long_entries(columns, rows, np.where(blank, np.inf, values), "distance", known[1])


def _sites_first(columns: Columns, evidence: tuple[int, ...], firsts: int, seconds: int) -> bool:
    """Whether the rows, or the origins, are the sites. The first piece of `evidence` that isn't 0 decides."""
    if any(evidence):
        return next(filter(None, evidence)) > 0
    flipped = 2 * firsts <= seconds
    columns.table.doubt(
        f"nothing says which side is the sites, so the {firsts:,} rows or origins were taken for "
        f"{'the sites' if flipped else 'the demand'}. If they are not, name their column with {columns.flag} "
        f"{'demand' if flipped else 'site'}=NAME."
    )
    return flipped


def _sign(side: str | None) -> int:
    """1 for the sites and -1 for the demand, as in all evidence for `_sites_first`."""
    return (side == "site") - (side == "demand")


def _by_id_names(first: list[str], second: list[str]) -> int:
    """Positive if the first side's ids are like `Depot 1`, or the second's like `zone_1`."""
    signs = [{_sign(side_of(re.sub(r"\d+", "", id_))) for id_ in ids[:20]} for ids in (first, second)]
    return sum(way * found.pop() for way, found in zip((1, -1), signs, strict=True) if len(found) == 1)


def _by_other_files(known: Known, first: Collection[str], second: Collection[str]) -> int:
    """1 if the other files' ids fit the first side better as the sites, and -1 if as the demand."""
    share = [[len(ids.intersection(side)) / max(1, len(side)) for side in (first, second)] for ids in known]
    return int(np.sign(round(share[1][0] + share[0][1] - share[1][1] - share[0][0], 6)))


def _is_constant_per_id(cells: np.ndarray, ids: np.ndarray) -> int:
    """Whether each id has one value, blanks aside."""
    stated = cells >= 0
    return int(len(np.unique(ids[stated] * len(cells) + cells[stated])) == len(np.unique(ids[stated])))
