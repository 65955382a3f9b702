"""Finds the columns or rows that a spreadsheet adds to a matrix, such as `Min` or `Average`."""

import re
import warnings
from collections.abc import Callable

import numpy as np

from .cells.names import is_distance, words
from .cells.source_table import SourceTable

_STATISTICS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "minimum": lambda block: np.nanmin(block, axis=1),
    "minimum above 0": lambda block: np.nanmin(np.where(block > 0, block, np.nan), axis=1),
    "maximum": lambda block: np.nanmax(block, axis=1),
    "sum": lambda block: np.nansum(block, axis=1),
    "mean": lambda block: np.nanmean(block, axis=1),
    "median": lambda block: np.nanmedian(block, axis=1),
    "position of the minimum": lambda block: np.nanargmin(block, axis=1) + 1,
}
_ONLY_IF_NAMED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "range": lambda block: np.nanmax(block, axis=1) - np.nanmin(block, axis=1),
    "standard deviation": lambda block: np.nanstd(block, axis=1, ddof=1),
    "population standard deviation": lambda block: np.nanstd(block, axis=1),
    "count": lambda block: (~np.isnan(block)).sum(axis=1),
}
"""An ordinary column is too likely to match one of these by chance."""
_FILLER = r"(?:row|col(?:umn)?|grand|overall|of|to|dist\w*|travel|drive|time|cost|value|site|km|minutes)"
_NAME = re.compile(
    rf"(?:{_FILLER} ?)*(?:min(?:im\w+)?|max(?:im\w+)?|mean|average|avg|median|sum(?:me|a)?|total[es]?|all|"
    r"gesamt|mittel(?:wert)?|moyenne|promedio|range|rank|count|s(?:td?)? ?d(?:ev)?|standard deviation|best|"
    rf"worst|shortest|longest|lowest|highest|(?:nearest|closest|f[au]rthest)(?: \w+)?)(?: ?{_FILLER})*"
)
_SUBTOTAL = re.compile(r"(?:.+ )?sub ?total|.+ total")
SAMPLE = 200
"""Columns are compared on this many rows."""


def is_summary(name: str) -> bool:
    return any(pattern.fullmatch(" ".join(words(name))) for pattern in (_NAME, _SUBTOTAL))


def summaries(
    table: SourceTable, matrix: np.ndarray, names: list[str], known: frozenset[str], part: str, noun: str
) -> np.ndarray:
    """Which columns of `matrix` to leave out, because they sum up the others. The table is told why.

    One whose name alone says so stays, with a warning, unless it is a total. A name in `known` always stays.
    For the messages, `part` is "column" or "row", and `noun` is what the others stand for.
    """
    matrix = np.where(np.abs(matrix[:SAMPLE]) < 1e100, matrix[:SAMPLE], np.nan)
    named = np.array([name not in known and is_summary(name) for name in names])
    left_out = np.zeros(len(names), bool)
    advice = f"If it is a {noun}, rename it or list it in a file of those."
    plain = np.flatnonzero(~named)
    for at in plain[[-1, 0]] if len(plain) > 2 else ():
        values, others = matrix[:, at], matrix[:, ~named & (np.arange(len(names)) != at)]
        # Twins, and tables with few different values, match by chance.
        telling = len(np.unique(values)) > 2 and not (others == values[:, None]).all(axis=0).any()
        if names[at] not in known and (telling or is_distance(names[at])) and not left_out.any():
            if statistic := statistic_of(values, others):
                left_out[at] = True
                table.doubt(f"left out {part} {names[at]!r}, the {statistic} of the others. {advice}")
    others = matrix[:, ~named & ~left_out]
    for n, at in enumerate(np.flatnonzero(named)):
        name = names[at]
        last_total = name.lower() in ("total", "sum") and 0 < at == len(names) - 1
        if n < 20 and (statistic := statistic_of(matrix[:, at], others, named=True)):
            left_out[at] = True
            table.note(f"left out {part} {name!r}, the {statistic} of the others.")
        elif last_total or _SUBTOTAL.fullmatch(" ".join(words(name))):
            left_out[at] = True
            table.doubt(f"left out {part} {name!r}, which looks like a total. {advice}")
        else:
            table.doubt(f"{part} {name!r} was read as a {noun}. If it sums up the others, take it out.")
    return left_out


def statistic_of(values: np.ndarray, others: np.ndarray, named: bool = False) -> str | None:
    """The statistic that `values` are of each row of `others`, if any. `named` ones may be whole numbers."""
    stated = ~np.isnan(values) & ~np.isnan(others).all(axis=1)
    if not stated.any():
        return None
    values, others = values[stated], others[stated]
    places = next((n for n in range(9) if np.allclose(values, values.round(n), rtol=0, atol=1e-10)), 9)
    rounding = 0.51 * 10.0**-places if named or places else 0
    with warnings.catch_warnings(action="ignore"):
        tried = _STATISTICS | _ONLY_IF_NAMED if named else _STATISTICS
        errors = {name: np.abs(of(others) - values).max() for name, of in tried.items()}
    close = [name for name, error in errors.items() if error <= rounding + 1e-9 * np.abs(values).max()]
    return min(close, key=errors.__getitem__, default=None)
