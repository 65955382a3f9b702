"""Finds the columns or rows that a spreadsheet adds to a matrix, such as `Min` or `Average`."""

import re
import warnings

import numpy as np

from .cells.names import words
from .cells.source_table import SourceTable

_STATISTICS = {
    "minimum": lambda block: np.nanmin(block, axis=1),
    "maximum": lambda block: np.nanmax(block, axis=1),
    "sum": lambda block: np.nansum(block, axis=1),
    "mean": lambda block: np.nanmean(block, axis=1),
    "median": lambda block: np.nanmedian(block, axis=1),
    "range": lambda block: np.nanmax(block, axis=1) - np.nanmin(block, axis=1),
    "standard deviation": lambda block: np.nanstd(block, axis=1, ddof=1),
}
_FILLER = r"(?:row|col(?:umn)?|grand|overall|of|to|dist\w*|travel|drive|time|cost|value|site|km|minutes)"
_NAME = re.compile(
    rf"(?:{_FILLER} ?)*(?:min(?:im\w+)?|max(?:im\w+)?|mean|average|avg|median|sum(?:me|a)?|total[es]?|all|"
    r"gesamt|mittel(?:wert)?|moyenne|promedio|range|s(?:td?)? ?d(?:ev)?|best|worst|nearest|closest|"
    rf"f[au]rthest|shortest|longest|lowest|highest)(?: ?{_FILLER})*"
)
_SAMPLE = 200
"""Columns are compared on this many rows."""


def is_summary(name: str) -> bool:
    return _NAME.fullmatch(" ".join(words(name))) is not None


def summaries(
    table: SourceTable, matrix: np.ndarray, names: list[str], known: frozenset[str], part: str, noun: str
) -> np.ndarray:
    """Which columns of `matrix` to leave out, because their names and their values say that they sum it up.

    A column with only one of those two signs stays, with a warning. A name in `known` is never a summary.
    For the messages, `part` is "column" or "row", and `noun` is what the others stand for.
    """
    matrix = np.where(np.abs(matrix[:_SAMPLE]) < 1e100, matrix[:_SAMPLE], np.nan)
    named = np.array([name not in known and is_summary(name) for name in names])
    left_out = np.zeros(len(names), bool)
    for at in np.flatnonzero(named)[:20]:
        name, statistic = names[at], _statistic(matrix[:, at], matrix[:, ~named], rounded=True)
        if statistic:
            left_out[at] = True
            table.notes.append(f"{table.name}: left out {part} {name!r}, the {statistic} of the others.")
        elif name.lower() in ("total", "sum") and 0 < at == len(names) - 1:
            left_out[at] = True
            table.doubt(f"left out the last {part}, {name!r}, which looks like a total and not a {noun}.")
        else:
            table.doubt(f"{part} {name!r} was read as a {noun}. If it sums up the others, take it out.")
    plain = np.flatnonzero(~named)
    for at in plain[[0, -1]] if len(plain) > 2 else ():
        values, others = matrix[:, at], matrix[:, plain[plain != at]]
        # Twins, and tables with few different values, match by chance.
        by_chance = len(np.unique(values)) < 3 or (others == values[:, None]).all(axis=0).any()
        if names[at] not in known and not by_chance and (statistic := _statistic(values, others)):
            table.doubt(
                f"{part} {names[at]!r} was read as a {noun}, but it is the {statistic} of the others. "
                f"If it is no {noun}, take it out."
            )
    return left_out


def _statistic(values: np.ndarray, others: np.ndarray, rounded: bool = False) -> str | None:
    """The name of the statistic that `values` are of each row of `others`, if there is one."""
    stated = ~np.isnan(values) & ~np.isnan(others).all(axis=1)
    if not stated.any():
        return None
    values, others = values[stated], others[stated]
    places = next((n for n in range(9) if np.allclose(values, values.round(n), rtol=0, atol=1e-10)), 9)
    slack = 0.51 * 10.0**-places if rounded or places else 0
    with warnings.catch_warnings(action="ignore"):
        errors = {name: np.abs(of(others) - values).max() for name, of in _STATISTICS.items()}
    close = [name for name, error in errors.items() if error <= slack + 1e-9 * np.abs(values).max()]
    return min(close, key=errors.__getitem__, default=None)
