"""Finds the header of a matrix whose columns have numbers for names, as in `zone,101,102,103`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from .cells.columns import Columns
from .cells.names import words
from .cells.numerals import is_word
from .cells.source_table import Fetched, Rows, SourceTable, shown

_TITLE = re.compile(
    r"(?:.+ )?(?:id|no|nr|code|name|number|index)|(?:census )?(?:zone|tract|block(?: group)?)s?|"
    r"demand(?: points?)?|"
    r"(?:customer|client|district|ward|town|village|area|point|place|location|node|origin|source|site|facility|"
    r"candidate|sensor|scenario|event|incident|distance|minute|(?:travel )?time|cost)s?|from|to|km|geoid|zip"
)
"""What stands in the corner of a matrix, and is unlikely to be the name of one place."""
_LOOKED_AT = 30
"""The first row is compared with this many of the rows below it."""


def with_numbered_header(
    columns: Columns, rows: Rows, known: frozenset[str], in_memory: bool
) -> SourceTable | None:
    """The table with its first row for a header, if it seemed to have none and that row holds ids.

    It does if a title such as `zone` stands before whole numbers, or if it alone holds ids that are `known`
    from other files. Where it could be either ids or values, the table gets a warning.
    """
    table = columns.table
    if table.has_header or len(rows) < 2:
        return None
    top = rows.head(_LOOKED_AT + 1)
    lines = list(zip(*map(top.texts, sorted(top.cells)), strict=True))
    corner, labelled = lines[0][0], is_word(lines[0][0])
    if in_memory and not labelled:  # a bare array is a matrix by contract
        return None
    margin = labelled or not any(line[0] for line in lines)
    first, *below = (line[margin:] for line in lines)
    if not (first and all(first) and len(set(first)) == len(first)):
        return None
    whole = all(map(str.isdecimal, first))
    titled = (
        labelled and whole and _TITLE.fullmatch(" ".join(words(re.split(r"[/\\]", corner)[0]))) is not None
    )
    listed = _are_listed(first, known) and not any(_are_listed(line, known) for line in below)
    if not (titled or listed):
        if (labelled and whole) or (_rise(first) and not any(map(_rise, below))):
            table.doubt(
                f"{rows.place(0)} was read as values. If it names the columns, start it with the title "
                f"{columns.roles[0]!r}, above a column that names the rows."
            )
        return None
    clues = [titled, listed, _rise(first)]
    if sum(clues) < 2:
        table.doubt(
            f"{rows.place(0)}, which starts with {shown(corner)}, was taken for the header. If it holds "
            "values, put a header above it."
        )

    def fetch(wanted: Sequence[int]) -> Fetched:
        return {column: rows.cells[column][1:] for column in wanted}, rows.places[1:]

    return replace(table, headers=list(lines[0]), fetch=fetch, sample=table.sample[1:])


def _are_listed(cells: Sequence[str], known: frozenset[str]) -> bool:
    return len(set(cells)) == len(cells) and known.issuperset(cells)


def _rise(cells: Sequence[str]) -> bool:
    whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 30 for cell in cells)
    return whole and all(int(one) < int(other) for one, other in pairwise(cells))
