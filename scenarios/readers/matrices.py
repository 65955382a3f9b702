"""Matrices with a row for each scenario and a column for each site, or the reverse."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from ...protocol.words import numbered
from .cells.columns import Columns
from .cells.names import INDEX, LABEL, USUAL, is_count, side_of, words
from .cells.numerals import is_missing, is_word, read_numbers
from .cells.source_table import Fetched, Rows, SourceTable, shown
from .entries import NOUNS, Entries, Ids, make_entries, read_facts
from .identities import counts_up
from .summaries import is_summary, summaries

_AXES = dict.fromkeys([*USUAL["latitude"], *USUAL["longitude"]], "*degrees")
_AXES |= dict.fromkeys(["x", "y", "z", "easting", "northing", "xcoord", "ycoord"], "*plane")
_TITLE = re.compile(
    r"(?:.+ )?(?:id|no|nr|code|name|number|index)|(?:census )?(?:zone|tract|block(?: group)?)s?|"
    r"demand(?: points?)?|"
    r"(?:customer|client|district|ward|town|village|area|point|place|location|node|origin|source|site|facility|"
    r"candidate|sensor|scenario|event|incident|distance|minute|(?:travel )?time|cost)s?|from|to|km|geoid|zip"
)
"""What stands in the corner of a matrix, and is unlikely to be the name of one place."""
_LOOKED_AT = 30
"""The first row is compared with this many of the rows below it."""


def wide_entries(columns: Columns, rows: Rows, known: Ids, weight_row: str | None = None) -> Entries:
    """Reads a matrix with a row for each scenario, or for each site if a column names the sites.

    Columns with a name in `known` hold values, whatever they look like. `weight_row` is the row of weights
    in a matrix with a row for each site.
    """
    table, noun = columns.table, columns.roles[0]
    by_site = "site" in columns.used
    row_is, column_is = ("site", noun) if by_site else (noun, "site")
    down_is, across_is = (NOUNS.get(role, role) for role in (row_is, column_is))
    ids, row_of = numbered(len(rows)), np.arange(len(rows))
    if label := columns.used.get(row_is, []):
        rows.require(label[0], "row")
        ids, row_of = rows.coded(label[0])
    ids, row_of, facts = (ids, row_of, {}) if by_site else read_facts(columns, rows, ids, row_of)
    if len(ids) < len(rows):
        advice = f"For a table with a row for each pair, use {columns.flag} {noun}=NAME,site=NAME."
        rows.check_unique(row_of.tolist(), label[0], np.ones(len(rows), bool), advice)
    found = _value_columns(columns, rows, known, across_is)
    matrix, names = np.column_stack(list(found.values()))[np.argsort(row_of)], list(found)
    table.note(f"each row is a {down_is} and each column of values is a {across_is}.")
    if by_site:
        for at, id_ in reversed(list(enumerate(ids))):
            if id_ == weight_row:
                facts["weight"] = matrix[at]
            elif id_ not in known and is_count(id_):
                table.doubt(f"left out the row {id_!r}, which looks like a count and not a site.")
            else:
                continue
            matrix, ids = np.delete(matrix, at, 0), ids[:at] + ids[at + 1 :]
    if table.has_header:
        plain = [id_ in known or not is_summary(id_) for id_ in ids]
        kept = ~summaries(table, matrix[plain], names, known, "column", across_is)
        matrix, names = matrix[:, kept], list(compress(names, kept))
        facts = {role: values[kept] for role, values in facts.items()} if by_site else facts
    if label:
        kept = ~summaries(table, matrix.T, ids, known, "row", down_is)
        matrix, ids = matrix[kept], list(compress(ids, kept))
        facts = facts if by_site else {role: values[kept] for role, values in facts.items()}
    if by_site:
        matrix, ids, names = matrix.T, names, ids
    down, across = np.nonzero(~np.isnan(matrix))
    return make_entries(columns, rows, ids, names, (down, across, matrix[down, across]), facts)


def _value_columns(columns: Columns, rows: Rows, known: Ids, noun: str) -> dict[str, np.ndarray]:
    """A matrix's own columns by name, without those that only describe its rows."""
    table, found = columns.table, {}
    free = columns.free()
    axes = _axes(columns, free)
    for column in free:
        name = table.headers[column] if table.has_header else str(len(found) + 1)
        if name not in known and table.has_header:
            if column in axes or (name and INDEX.fullmatch(columns.keys[column])):
                table.note(f"left out column {name!r}, which is no {noun}.")
                continue
            # Words in the second of a few columns are more likely the sites of a long table.
            if (column > 1 or len(table.headers) > 4) and _is_prose(rows.cells[column]):
                table.note(f"left out column {table.label(column)}, which is text.")
                continue
            if is_count(name):
                advice = f" --weight {shown(name)} weighs the rows by it." if noun == "site" else ""
                table.doubt(f"left out column {name!r}, which looks like a count and not a {noun}.{advice}")
                continue
        values = read_numbers(rows, column, columns.options, endless=True)
        if not name and (np.isnan(values).all() or ((np.diff(values) == 1).all() and column < 2)):
            continue
        if not found and name not in known and _holds_ids(columns, rows, column):
            # After the rows' own label, Town is more likely a site.
            if column < max(columns.all(), default=0) or side_of(name) != "demand":
                table.doubt(f"left out column {name!r}, which looks like an id and not a {noun}.")
                continue
        if not name or name in found:
            problem = f"repeats the name {name!r}" if name else "has values but no name"
            raise table.error(f"column {column + 1} {problem}.")
        found[name] = values
    if not found:
        raise columns.missing("columns of values", f"{columns.roles[0]}=NAME,site=NAME")
    finite = {name: values[values < 1e300] for name, values in found.items()}
    usual = np.median([values.max(initial=0) for values in finite.values()])
    high = [name for name, values in finite.items() if 2 * (values > 5 * usual).sum() > len(values)]
    for odd in [name for name in high if usual > 0 and name not in known and not is_summary(name)][:3]:
        table.doubt(
            f"column {odd!r} was read as a {noun}, but its values are far above the others. If it is a count "
            f"or an id, name it with --weight or {columns.flag} {columns.roles[0]}=NAME, or take it out."
        )
    return found


def _axes(columns: Columns, free: list[int]) -> set[int]:
    """The columns of coordinates. They come in pairs named alike, unlike a site called Long Beach."""
    found: dict[str, list[int]] = {}
    for column in free:
        pattern = " ".join(_AXES.get(word, word) for word in columns.words[column])
        if "*" in pattern:
            found.setdefault(pattern, []).append(column)
    paired = {column for group in found.values() if len(group) > 1 for column in group}
    others = {columns.keys[column] for column in free if column not in paired}
    return set() if others <= {"v", "w"} else paired  # sites may be called W, X, Y and Z


def label_column(columns: Columns, rows: Rows) -> int | None:
    """The column that names a matrix's rows, where no role's usual name says so."""
    table, free = columns.table, columns.free()
    if table.indexed and 0 in free:
        return 0
    words = [column for column in free if _is_worded(rows.cells[column])]
    distinct = [column for column in words if len(set(rows.texts(column))) == len(rows)]
    if not table.has_header:
        return 0 if 0 in words else None
    if found := distinct + [column for column in free if _holds_ids(columns, rows, column)]:
        return min(found)
    counting = not table.in_memory and len(rows) > 2 and counts_up(rows.texts(0))
    labels = 0 in words or INDEX.fullmatch(columns.keys[0] or "index") or counting
    return 0 if labels and 0 in free else None


def _holds_ids(columns: Columns, rows: Rows, column: int) -> bool:
    """Whether a column with a name such as `Tract` holds distinct codes, and not measurements."""
    if not LABEL.fullmatch(" ".join(columns.words[column])) or len(rows.distinct(column)) < len(rows):
        return False
    return not any(re.fullmatch(r"\d{0,4}[.,]\d+", id_) for id_ in rows.distinct(column))


def looks_paired(rows: Rows, first: int, second: int) -> bool:
    """Whether two columns could be the scenarios and the sites of a table with a row for each pair."""
    one, other, worded = rows.texts(first), rows.texts(second), _is_worded(rows.cells[first])
    repeats = len(set(one)) < len(one) == len(set(zip(one, other, strict=True)))
    numbered = all(text.lstrip("-").isdecimal() for text in (other if worded else one + other))
    return repeats and (_is_worded(rows.cells[second]) or (numbered and not {*one, *other} <= {"0", "1"}))


def _is_prose(cells: np.ndarray) -> bool:
    if cells.dtype.kind != "T":
        return False
    texts = (text for text in cells if not is_missing(text))
    return is_word(next(texts, "0")) and all(map(is_word, texts))


def _is_worded(cells: np.ndarray) -> bool:
    return cells.dtype.kind == "M" or (cells.dtype.kind == "T" and all(map(is_word, cells[:20].tolist())))


def with_numbered_header(columns: Columns, rows: Rows, known: Ids) -> SourceTable | None:
    """The table with its first row for a header, if that row holds ids, as in `zone,101,102,103`.

    It does if a title such as `zone` stands before whole numbers, or if it alone holds ids that are `known`
    from other files. Where it could be either ids or values, the table gets a warning.
    """
    table = columns.table
    if table.has_header or len(rows) < 2:
        return None
    top = rows.head(_LOOKED_AT + 1)
    lines = list(zip(*map(top.texts, sorted(top.cells)), strict=True))
    corner, labelled = lines[0][0], is_word(lines[0][0])
    if table.in_memory and not labelled:  # a bare array is a matrix by contract
        return None
    margin = labelled or not any(line[0] for line in lines)
    first, *below = (line[margin:] for line in lines)
    if not (first and all(first) and len(set(first)) == len(first)):
        return None
    whole = all(map(str.isdecimal, first))
    titled = labelled and whole and bool(_TITLE.fullmatch(" ".join(words(re.split(r"[/\\]", corner)[0]))))
    listed = _are_listed(first, known) and not any(_are_listed(line, known) for line in below)
    if not (titled or listed):
        if (labelled and whole) or (_rise(first) and not any(map(_rise, below))):
            table.doubt(
                f"{rows.place(0)} was read as values. If it names the columns, start it with the title "
                f"{columns.roles[0]!r}, above a column that names the rows."
            )
        return None
    if sum([titled, listed, _rise(first)]) < 2:
        table.doubt(
            f"{rows.place(0)}, which starts with {shown(corner)}, was taken for the header. If it holds "
            "values, put a header above it."
        )

    def fetch(wanted: Sequence[int]) -> Fetched:
        return {column: rows.cells[column][1:] for column in wanted}, rows.places[1:]

    return replace(table, headers=list(lines[0]), fetch=fetch, sample=table.sample[1:])


def _are_listed(cells: Sequence[str], known: Ids) -> bool:
    return len(set(cells)) == len(cells) and known.issuperset(cells)


def _rise(cells: Sequence[str]) -> bool:
    whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 30 for cell in cells)
    return whole and all(int(one) < int(other) for one, other in pairwise(cells))
