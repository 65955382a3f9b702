"""Judges rows whose header doesn't name the ends of a link: are they edges, contacts, or something else?"""

import re

import networkx as nx
import numpy as np

from ....protocol.arrays import Floats
from ....protocol.words import counted
from ..cells.names import key
from ..cells.numerals import plain_numbers
from ..cells.source_table import TEXT, Rows, shown
from ..formats.grid import Line, is_numeric, usual_width

_NO_NAME = re.compile(r"\w=|^\$|\w:$|^[-:=<>(){}\[\]]+$")
_DECIMAL = re.compile(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?")
_COORDINATE = re.compile(r"(?:x|y|lat|lon|lng|latitude|longitude)(?:loc(?:ation)?|pos|coord|m|km)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ENOUGH_ROWS = 8
"""Fewer rows may share names or tick evenly by chance."""
_MUCH_OVERLAP = 0.2
"""Two columns that share more of their values than this seem to name the same things."""


def against_shape(lines: list[Line], titles: list[Line]) -> str | None:
    """What shows that the first rows are not of one shape, or None. A few may leave out their last cells."""
    for number, row in titles:
        if re.fullmatch(r"\d+(?:[\s,;]+[\d.]+)+", title := "".join(row)):
            return f"line {number}, {shown(title)}, holds counts or is split differently from the rest"
    width = usual_width(len(row) for _, row in lines)
    (first, top), widest = lines[0], max(lines, key=lambda line: len(line[1]))
    if len(widest[1]) > len(top):
        return f"line {first} has {counted(len(top), 'cell')} and line {widest[0]} has {len(widest[1])}"
    if len(top) > width + 1 and all(map(is_numeric, top)):
        return f"line {first} has {len(top)} numbers, and most lines have {width}"
    return None


def against_edges(rows: Rows) -> str | None:
    """What shows that the first two columns are not the ends of edges, or None."""
    names, size = dict.fromkeys([*rows.distinct(0), *rows.distinct(1)]), len(rows)
    if odd := next((name for name in names if not _is_name(name)), None):
        return f"{shown(odd)} would be the name of a node"
    if _COORDINATE.fullmatch(key(rows.table.headers[1])):
        return f"its column {rows.table.label(1)} holds positions"
    if _starts_with_counts(rows):
        return f"{rows.place(0)} holds counts of what follows"
    if len(rows.cells) > 2 and (seen := _against_wide_rows(rows)):
        return seen
    if len(names) > 1.5 * size + 1:
        return f"its {size:,} rows hold {len(names):,} different names, so hardly any comes twice"
    if is_repetitive(size, repeats := rows.repeats(0, 1)):
        return f"{repeats:,} of its {size:,} rows repeat an earlier pair, as in a trace"
    return None


def doubt_of_edges(rows: Rows) -> str | None:
    """What suggests, without showing it, that the first two columns are not the ends of edges, or None."""
    if sum(bool(_COORDINATE.fullmatch(key(header))) for header in rows.table.headers) > 1:
        return "its rows hold positions"
    if may_be_contacts(rows) and not _is_star(rows):
        return "column 1 could be a clock"
    if len(rows.cells) > 2 and _words_beside_numbers(rows) and not _is_star(rows):
        return "one holds words and the other numbers"
    loops = np.flatnonzero(rows.cells[0] == rows.cells[1])
    if len(loops) and all(plain_numbers(rows.cells[column]) is not None for column in (0, 1)):
        return f"{rows.place(int(loops[0]))} has the same number in both, as places or readings may"
    return None


def may_be_contacts(rows: Rows) -> bool:
    """Whether column 1 is of numbers that never fall, and columns 2 and 3 could as well be the ends."""
    if len(rows.cells) < 3 or (times := plain_numbers(rows.cells[0])) is None:
        return False
    if not (np.diff(times) >= 0).all() or not _could_be_ends(rows, 1, 2):
        return False
    return overlap(rows, 1, 2) >= min(_MUCH_OVERLAP, overlap(rows, 0, 1) / 2)


def holds_spans(rows: Rows, column: int) -> bool:
    """Whether this column and the next could be the start and the end of each row."""
    if column + 1 not in rows.cells:
        return False
    start, end = numbers_in(rows, column), numbers_in(rows, column + 1)
    if start is None or end is None:
        return False
    # The spells follow one another, where a mere pair of small and large values would all overlap.
    return bool((start <= end).all() and (start < end).any() and start.max() > end.min())


def numbers_in(rows: Rows, column: int) -> Floats | None:
    """A column as numbers, allowing for % and decimal commas. None if it holds anything else."""
    cells = rows.cells[column]
    if cells.dtype == TEXT:
        cells = np.strings.replace(np.strings.strip(cells, "% "), ",", ".")
    return plain_numbers(cells)


def is_repetitive(edges: int, parallel: int) -> bool:
    """Whether there are more parallel edges than a network would have."""
    return parallel > max(50, edges / 2) or parallel > max(1000, edges / 10)


def is_contact_list(rows: Rows) -> bool:
    """Whether each row is surely a time and two names.

    The times must rise. They must also tick in even steps, or else be no names while pairs of names recur.
    """
    if len(rows.cells) < 3 or len(rows) < _ENOUGH_ROWS or not _could_be_ends(rows, 1, 2):
        return False
    if (np.diff(rows.codes(0)) < 0).any():
        return False
    times = rows.distinct(0)
    if (numbers := plain_numbers(np.array(times))) is None:
        return all(map(_DATE.match, times)) and times == sorted(times)
    if len(times) < 3 or not (np.diff(numbers) > 0).all() or numbers[-1] > 2**62:
        return False
    step, others = np.gcd.reduce(np.diff(numbers).astype(np.int64)), plain_numbers(np.array(rows.distinct(1)))
    if step >= 5 and len(times) >= 5:
        # Nodes may be numbered in tens, but then column 2 has the same steps.
        if others is None or len(others) < 2 or np.ptp(np.nan_to_num(others) % step):
            return len(rows.distinct(2)) > 1 or rows.repeats(1, 2) > len(rows) / 2
    return _later_pair_fits(rows) and overlap(rows, 0, 1) < 0.1 and rows.repeats(1, 2) > len(rows) / 3


def _against_wide_rows(rows: Rows) -> str | None:
    """Like `against_edges`, for the signs that need a third column."""
    (sources, source), targets = rows.coded(0), rows.distinct(1)
    size, width, table = len(rows), len(rows.cells), rows.table
    if rows.cells[0].dtype.kind == "M" or (may_be_contacts(rows) and _has_longer_numbers_first(rows)):
        return "column 1 looks like a clock"
    if width > 3 and all(plain_numbers(rows.cells[column]) is not None for column in range(1, width)):
        if width > 5 or (size > 2 and set(targets) <= {"0", "1"} and not table.has_header):
            return f"it has {size:,} rows of {width} cells, where an adjacency matrix must be square"
    word, share = sources[int(np.bincount(source).argmax())], np.bincount(source).max() / size
    if share > 0.8 and word not in targets and rows.repeats(0, 1) > size / 5:
        return f"its rows start with the keyword {shown(word)}"
    if size >= _ENOUGH_ROWS and len(sources) > 2 and _could_be_ends(rows, 1, 2) and _later_pair_fits(rows):
        return "columns 2 and 3 look more like the ends of links than columns 1 and 2"
    if _words_beside_numbers(rows) and not _is_star(rows) and not _are_hubs(rows):
        return f"one column holds words and the other numbers, as in {shown(f'{sources[0]} {targets[0]}')}"
    if len(sources) == size and _are_places(rows):
        return "column 1 numbers the rows, as in a list of places"
    if width > 3 and min(len(sources), len(targets)) > 1 and size == len(sources) * len(targets):
        if 0 < overlap(rows, 0, 1) < 1:
            return "each value of column 1 comes with each of column 2, as in a list of movements"
    return None


def _is_name(cell: str) -> bool:
    fraction = _DECIMAL.fullmatch(cell) and not float(cell.replace(",", ".")).is_integer()
    return not (fraction or _NO_NAME.search(cell))


def overlap(rows: Rows, one: int, other: int) -> float:
    """The share of two columns' values that both have."""
    first, second = set(rows.distinct(one)), set(rows.distinct(other))
    return len(first & second) / max(1, len(first | second))


def _could_be_ends(rows: Rows, one: int, other: int) -> bool:
    """Whether two columns hold names, and hardly ever the same one in a row."""
    names = [*rows.distinct(one), *rows.distinct(other)]
    return all(map(_is_name, names)) and (rows.cells[one] == rows.cells[other]).mean() < 0.002


def _has_longer_numbers_first(rows: Rows) -> bool:
    """Whether column 1 is of large numbers, which all have more digits than any name in column 2."""
    return min(map(len, rows.distinct(0))) > max(4, *map(len, rows.distinct(1)))


def _words_beside_numbers(rows: Rows) -> bool:
    first, second = (set(map(is_numeric, rows.distinct(column))) for column in (0, 1))
    return first.isdisjoint(second)


def _is_star(rows: Rows) -> bool:
    """Whether the rows could be weighted edges between one node and each of the others."""
    return len(rows.cells) == 3 and sorted(len(rows.distinct(column)) for column in (0, 1)) == [1, len(rows)]


def _are_hubs(rows: Rows) -> bool:
    """Whether the rows could be weighted edges from a few named nodes, each pair once."""
    hubs = rows.distinct(0)
    return (
        len(rows.cells) == 3 and not is_numeric(hubs[0]) and len(hubs) < len(rows) and not rows.repeats(0, 1)
    )


def _later_pair_fits(rows: Rows) -> bool:
    """Whether columns 2 and 3 share more values than 1 and 2, or repeat as pairs while 1 and 2 share none."""
    early, late = overlap(rows, 0, 1), overlap(rows, 1, 2)
    varied = min(len(rows.distinct(column)) for column in (1, 2)) > 2
    # A few small weights may match the names by chance. Among many rows, a self-loop tips the balance.
    margin = 3 if len(rows) < 30 else 0 if (rows.cells[0] == rows.cells[1]).any() else 1.5
    recurring = varied and not early and rows.repeats(1, 2) > len(rows) / 2
    return bool(late > max(_MUCH_OVERLAP, margin * early) or recurring)


def _starts_with_counts(rows: Rows) -> bool:
    """Whether the first row is a number of nodes, and then the number of the rows below."""
    top = [str(cells[0]).strip() for cells in rows.cells.values()]
    if rows.table.has_header or not top[0].isdecimal() or str(len(rows) - 1) not in top[1:]:
        return False
    below = {*rows.texts(0)[1:], *rows.texts(1)[1:]}
    return 1 < len(below) <= float(top[0]) and (len(rows) > 5 or not {top[0], top[1]} <= below)


def _are_places(rows: Rows) -> bool:
    """Whether rows that each start with their own number fail to make a ring or a tree, as edges would."""
    first, second = plain_numbers(rows.cells[0]), plain_numbers(rows.cells[1])
    if first is None or second is None or len(rows) < 4:
        return False
    if len(np.setdiff1d(second, first)) > 2:
        return True
    graph = nx.MultiGraph(zip(first.tolist(), second.tolist(), strict=True))
    graph.remove_edges_from(list(nx.selfloop_edges(graph))[:1])  # a root may be its own parent
    # Small coordinates may make a tree by chance, but then low numbers have parents on both sides of them.
    by_chance = second.max() < first.max() / 2 and (second > first).sum() > 2
    return len(rows) >= 10 and set(first) != set(second) and bool(by_chance or not nx.is_forest(graph))
