"""Judges rows whose header doesn't name the ends of a link: are they edges, contacts, or something else?"""

import re

import numpy as np

from ..cells.names import key
from ..cells.numerals import plain_numbers
from ..cells.source_table import Rows, count, shown
from ..formats.grid import Line, is_numeric, usual_width

_NO_NAME = re.compile(r"\w=|^\$|\w:$|^[-:=<>(){}\[\]]+$")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*(?:[eE][-+]?\d+)?")
_COORDINATE = re.compile(r"(?:x|y|lat|lon|lng|latitude|longitude)(?:loc(?:ation)?|pos|coord|m|km)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def against_shape(lines: list[Line], titles: list[Line]) -> str | None:
    """What shows that the first rows are not of one shape, or None. A few may leave out their last cells."""
    for number, row in titles:
        if re.fullmatch(r"\d+(?:[\s,;]+[\d.]+)+", title := "".join(row)):
            return f"line {number}, {shown(title)}, holds counts or is split differently from the rest"
    width = usual_width(len(row) for _, row in lines)
    (first, top), widest = lines[0], max(lines, key=lambda line: len(line[1]))
    if len(widest[1]) > len(top):
        return f"line {first} has {count(len(top), 'cell')} and line {widest[0]} has {len(widest[1])}"
    if len(top) > width + 1 and all(map(is_numeric, top)):
        return f"line {first} has {len(top)} numbers, and most lines have {width}"
    return None


def is_contact_list(rows: Rows) -> bool:
    """Whether each row is surely a time and two names: the times rise, are no names, and pairs meet again."""
    if len(rows.cells) < 3 or not _later_pair_fits_better(rows):
        return False
    times, codes = rows.codes(0)
    numbers = plain_numbers(np.array(times))
    if numbers is None:
        rising = all(map(_DATE.match, times)) and times == sorted(times)
    else:
        rising = bool((np.diff(numbers) > 0).all())
    apart = _overlap(rows, 0, 1) < 0.1 and len(times) > 2
    return rising and apart and bool((np.diff(codes) >= 0).all()) and _repeats(rows, 1, 2) > len(rows) / 3


def against_edges(rows: Rows) -> str | None:
    """What shows that the first two columns are not the ends of edges, or None."""
    (sources, _), (targets, _) = rows.codes(0), rows.codes(1)
    names, size, width = dict.fromkeys([*sources, *targets]), len(rows), len(rows.cells)
    if odd := next((n for n in names if _NO_NAME.search(n) or _is_fraction(n)), None):
        return f"{shown(odd)} would be the name of a node"
    if _COORDINATE.fullmatch(key(rows.table.headers[1])) and width > 2:
        return f"its column {rows.table.label(1)} holds positions"
    if _starts_with_counts(rows):
        return f"{rows.place(0)} holds counts of what follows"
    if width > 3 and all(plain_numbers(rows.cells[c]) is not None for c in range(1, width)):
        if width > 5 or (size > 2 and set(targets) <= {"0", "1"} and not rows.table.has_header):
            return f"it has {size:,} rows of {width} cells, where an adjacency matrix must be square"
    if width > 2:
        if _later_pair_fits_better(rows):
            return "columns 2 and 3 look more like the ends of links than columns 1 and 2"
        kinds = [{is_numeric(name) for name in side} for side in (sources, targets)]
        star = width == 3 and sorted((len(sources), len(targets))) == [1, size]
        if not star and kinds[0].isdisjoint(kinds[1]):
            return (
                f"one column holds words and the other numbers, as in {shown(f'{sources[0]} {targets[0]}')}"
            )
        if _numbers_its_rows(rows):
            return "column 1 numbers the rows, as in a list of places"
        if (
            width > 3
            and size == len(sources) * len(targets) > len(names) > max(len(sources), len(targets)) - 1
        ):
            if set(sources) != set(targets) and _overlap(rows, 0, 1):
                return "each value of column 1 comes with each of column 2, as in a list of movements"
    if len(names) > 1.5 * size + 1:
        return f"its {size:,} rows hold {len(names):,} different names, so hardly any comes twice"
    if is_repetitive(size, repeats := _repeats(rows, 0, 1)):
        return f"{repeats:,} of its {size:,} rows repeat an earlier pair, as in a trace"
    return None


def is_repetitive(edges: int, parallel: int) -> bool:
    """Whether there are more parallel edges than a network would have."""
    return parallel > max(50, edges / 2) or parallel > max(1000, edges / 10)


def _is_fraction(name: str) -> bool:
    return bool(_FRACTION.fullmatch(name)) and not float(name.replace(",", ".")).is_integer()


def _overlap(rows: Rows, one: int, other: int) -> float:
    """The share of two columns' values that both have."""
    first, second = set(rows.codes(one)[0]), set(rows.codes(other)[0])
    return len(first & second) / max(1, len(first | second))


def _repeats(rows: Rows, one: int, other: int) -> int:
    return len(rows) - len(np.unique(rows.codes(one)[1] * (len(rows) + 1) + rows.codes(other)[1]))


def _later_pair_fits_better(rows: Rows) -> bool:
    """Whether columns 2 and 3 share their values far more than 1 and 2 do, and never agree in a row."""
    if len(rows) < 8 or _overlap(rows, 1, 2) <= max(0.2, 2 * _overlap(rows, 0, 1)):
        return False
    return bool((rows.cells[1] == rows.cells[2]).mean() < 0.01)


def _starts_with_counts(rows: Rows) -> bool:
    """Whether the first row is a number of nodes, and then the number of the rows below."""
    top = [str(cells[0]).strip() for cells in rows.cells.values()]
    if rows.table.has_header or not top[0].isdecimal() or str(len(rows) - 1) not in top[1:]:
        return False
    below = {*rows.texts(0)[1:], *rows.texts(1)[1:]}
    return 1 < len(below) <= int(top[0]) and (len(rows) > 5 or not {top[0], top[1]} <= below)


def _numbers_its_rows(rows: Rows) -> bool:
    """Whether column 1 rises with no repeat, and column 2 doesn't make a path, ring or tree of it."""
    first, second = plain_numbers(rows.cells[0]), plain_numbers(rows.cells[1])
    if first is None or second is None or len(rows) < 4 or not (np.diff(first) > 0).all():
        return False
    strangers = len(np.setdiff1d(second, first))
    return strangers > 2 or min((second <= first).sum(), (second >= first).sum()) > 1
