"""The order of play, from a column of rounds that holds numbers, dates or labels."""

import re

import numpy as np

from .cells.numerals import plain_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, count, shown
from .cells.times import read_times

_TIME = re.compile(
    r"(?i)^\d+([-/.])\d+\1\d+\b|^\d{4}-\d\d-\d\dT|\d:\d\d|"
    r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\b(?:19|20)\d\d"
)


def read_rounds(rows: Rows, column: int, options: ReadOptions) -> np.ndarray:
    """Each row's round, counted from 0. Only rounds that have a row count."""
    labels, table = rows.ids(column, "round"), rows.table
    names = list(dict.fromkeys(labels))
    keys, order, gaps = plain_numbers(np.array(labels, np.dtypes.StringDType())), "by number", 0
    if keys is not None:
        rows.refuse(~np.isfinite(keys), column, "is not a round.")
        steps = np.diff(np.unique(keys))
        gaps = int((steps > 1).sum()) if steps.min(initial=2) == 1 else 0
    elif all(map(_TIME.search, names)):
        keys, order = read_times(rows, [column], options), "by time"
        rows.refuse(np.isnan(keys), column, "is not a round.")
    else:
        if len({re.sub(r"\d+", "0", name) for name in names}) == 1:  # week 9, week 10
            names.sort(key=lambda name: [float(digits) for digits in re.findall(r"\d+", name)])
        else:
            order = "as they first appear"
        places = {name: n for n, name in enumerate(names)}
        keys = np.array([places[label] for label in labels])
    _, first, rounds = np.unique(keys, return_index=True, return_inverse=True)
    table.notes.append(
        f"{table.name}: one pass is {count(len(first), 'round')}, from {shown(labels[first[0]])} to "
        f"{shown(labels[first[-1]])}, ordered {order}."
    )
    if gaps:
        table.notes.append(
            f"{table.name}: the rounds' numbers have {count(gaps, 'gap')}, which play skips. "
            "To keep a round that earns nothing, give it a row with a benefit of 0."
        )
    return rounds
