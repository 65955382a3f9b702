"""Values by site and scenario, and how they are read from a table with a row for each pair.

The other side is called scenarios here. In a table of distances it is the demand points.
"""

import re
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from ...protocol.errors import InputError
from ...protocol.words import counted, numbered, some
from .cells.columns import Columns
from .cells.numerals import plain_numbers, read_numbers
from .cells.options import ReadOptions
from .cells.source_table import TEXT, Noted, Rows, check_size, lookalikes, shown
from .cells.times import read_times
from .summaries import SAMPLE, is_summary, summaries

NOUNS = {"demand": "demand point"}  # what messages call a role
Ids = frozenset[str]
_Cells = tuple[np.ndarray, np.ndarray, np.ndarray]  # the `rows`, `columns` and `values` of `Entries`
_Facts = dict[str, np.ndarray]
_NO_SITE = "-1"
"""In a table of impacts, the rows of this site give each scenario's impact when it goes undetected."""
_TIME = re.compile(
    r"(?i)^\d+([-/.])\d+\1\d+\b|^\d{4}-\d\d-\d\dT|\d:\d\d|"
    r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\b(?:19|20)\d\d"
)


@dataclass
class Entries(Noted):
    """The values that a table states: `values[n]` is of scenario `rows[n]` and site `columns[n]`."""

    name: str
    noun: str
    scenarios: list[str]
    sites: list[str]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    notes: list[str]
    facts: _Facts = field(default_factory=dict)
    """What belongs to each scenario, by role: its round, weight and so on. NaN where it isn't stated."""
    unnamed: bool = False
    """Whether the source lacks ids of the user's own, so that only the order can be relied on."""

    def states(self, role: str) -> bool:
        return role in self.facts and not np.isnan(self.facts[role]).all()

    def fact(self, role: str, what: str, advice: str) -> np.ndarray:
        """A fact that every scenario must have. `what` and `advice` are for the error if one lacks it."""
        values = self.facts.get(role, np.full(len(self.scenarios), np.nan))
        if lacking := list(compress(self.scenarios, np.isnan(values))):
            raise self.error(f"no {what} for {self.noun} {some(lacking)}. {advice}")
        if role != "undetected" and (values < 0).any():
            raise self.error(f"the {what} of {self.noun} {self.scenarios[values.argmin()]!r} is negative.")
        return values

    def weights(self) -> np.ndarray:
        if "weight" in self.facts:
            return self.fact("weight", "weight", "Give each one a weight, if need be 0.")
        return np.ones(len(self.scenarios))

    def refuse(self, bad: np.ndarray, what: str, problem: str) -> None:
        if bad.any():
            site, scenario = self.sites[self.columns[bad.argmax()]], self.scenarios[self.rows[bad.argmax()]]
            raise self.error(f"the {what} of site {site!r} in {self.noun} {scenario!r} {problem}")


def sparse_entries(name: str, noun: str, source: Any) -> Entries:
    if source.ndim != 2 or 0 in source.shape or source.dtype.kind not in "fiub":
        raise InputError(f"{name}: a sparse matrix must hold real numbers, in {noun}s × sites.")
    check_size(name, max(source.shape))
    matrix = sparse.coo_array(source, dtype=float, copy=True)
    matrix.sum_duplicates()
    if np.isnan(matrix.data).any():
        raise InputError(f"{name}: the matrix holds a value that is not a number.")
    scenarios, sites = map(numbered, source.shape)
    note = f"{name}: read {counted(len(scenarios), noun)} and {counted(len(sites), 'site')}, numbered from 1."
    return Entries(name, noun, scenarios, sites, matrix.row, matrix.col, matrix.data, [note], unnamed=True)


def long_entries(columns: Columns, rows: Rows, values: np.ndarray, what: str, known: Ids) -> Entries:
    """Reads a table with a row for each pair. `what` is the role of the `values`, such as "impact".

    A site whose name is `known` is never taken for a summary of the others.
    """
    noun = columns.roles[0]
    [scenario], [site] = columns.used[noun], columns.used["site"]
    stated = rows.usable({what: np.isnan(values)})
    rows.require(scenario, noun, stated)
    rows.require(site, "site", stated)
    # A row with no value still shows that its scenario and site exist, if it has both.
    listed = (rows.codes(scenario) >= 0) & (rows.codes(site) >= 0)
    sites, column_of = _coded_among(rows, site, listed)
    scenarios, row_of, facts = read_facts(columns, rows, *_coded_among(rows, scenario, listed))
    pairs = np.flatnonzero(stated)
    cells = row_of[pairs] * len(sites) + column_of[pairs]
    _, first, group = np.unique(cells, return_index=True, return_inverse=True)
    if (clash := values[pairs] != values[pairs[first[group]]]).any():
        row, earlier = int(pairs[clash.argmax()]), int(pairs[first[group[clash.argmax()]]])
        problem = f"{rows.place(earlier)} gives it another value in {scenarios[row_of[row]]!r}"
        raise rows.error(row, site, f"is a duplicate: {problem}.")
    rows.table.skipped["repeating an earlier row"] += len(pairs) - len(first)
    kept = pairs[first]
    if what == "impact" and _NO_SITE in sites:
        at = sites.index(_NO_SITE)
        marked, kept = kept[column_of[kept] == at], kept[column_of[kept] != at]
        facts.setdefault("undetected", np.full(len(scenarios), np.nan))[row_of[marked]] = values[marked]
        sites, column_of = sites[:at] + sites[at + 1 :], column_of - (column_of > at)
    if any(map(is_summary, sites)):
        top, matrix = kept[row_of[kept] < SAMPLE], np.full((min(SAMPLE, len(scenarios)), len(sites)), np.nan)
        matrix[row_of[top], column_of[top]] = values[top]
        real = ~summaries(rows.table, matrix, sites, known, "site", "site")
        kept = kept[real[column_of[kept]]]
        sites, column_of = list(compress(sites, real)), np.cumsum(real)[column_of] - 1
    return make_entries(columns, rows, scenarios, sites, (row_of[kept], column_of[kept], values[kept]), facts)


def _coded_among(rows: Rows, column: int, kept: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Like `Rows.coded`, as if the rows that are not `kept` were blank."""
    ids, codes = rows.coded(column)
    seen = np.bincount(codes[kept], minlength=len(ids)) > 0
    return list(compress(ids, seen)), np.where(kept, np.cumsum(seen)[codes] - 1, -1)


def read_facts(
    columns: Columns, rows: Rows, ids: list[str], row_of: np.ndarray
) -> tuple[list[str], np.ndarray, _Facts]:
    """The scenarios, each row's index among them, and their `Entries.facts`.

    `row_of` is each row's index in `ids`. An id that occurs in several rounds is a scenario in each.
    """
    facts, named, options = {}, row_of >= 0, columns.options
    if "round" in columns.used:
        rounds = _read_rounds(rows, columns.used["round"][0], options)
        pairs, row_of = np.unique(np.where(named, rounds * len(ids) + row_of, -1), return_inverse=True)
        pairs, row_of = pairs[pairs >= 0], row_of - (not named.all())
        ids, facts["round"] = [ids[n] for n in (pairs % len(ids)).tolist()], pairs // len(ids)
    for role in ("undetected", "probability", "weight"):
        if role in columns.used:
            facts[role] = shared_value(rows, columns.used[role][0], options, ids, row_of)
    return ids, row_of, facts


def shared_value(
    rows: Rows, column: int, options: ReadOptions, ids: list[str], row_of: np.ndarray
) -> np.ndarray:
    """For each of the `ids`, a value that is given on one of its rows or on all of them; else NaN."""
    values, shared = read_numbers(rows, column, options), np.full(len(ids), np.nan)
    stated = ~np.isnan(values) & (row_of >= 0)
    owners, first = np.unique(row_of[stated], return_index=True)
    shared[owners] = values[stated][first]
    if (clash := stated & (values != shared[row_of])).any():
        owner = row_of[clash.argmax()]
        problem = f"differs from {shared[owner]:g}, given for {ids[owner]!r} above."
        raise rows.error(int(clash.argmax()), column, problem)
    return shared


def make_entries(
    columns: Columns, rows: Rows, scenarios: list[str], sites: list[str], cells: _Cells, facts: _Facts
) -> Entries:
    """The entries of a table that has been read, with the notes on what was read."""
    table, role = rows.table, columns.roles[0]
    noun = NOUNS.get(role, role)
    table.notes += lookalikes(table.name, noun, scenarios) + lookalikes(table.name, "site", sites)
    size = f"{counted(len(scenarios), noun)} and {counted(len(sites), 'site')}"
    notes = rows.report(f"{counted(len(cells[2]), 'value')} for {size}", columns.used)
    unnamed = table.unit == "pair" or not {role, "site"} & set(columns.used)
    return Entries(table.name, noun, list(scenarios), sites, *cells, notes, facts, unnamed)


def _read_rounds(rows: Rows, column: int, options: ReadOptions) -> np.ndarray:
    """Each row's round, counted from 0, from numbers, dates or labels. Rounds with no row are skipped."""
    rows.require(column, "round")
    table, labels, names = rows.table, rows.texts(column), list(rows.distinct(column))
    keys, order, gaps = plain_numbers(np.array(labels, TEXT)), "by number", 0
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
    table.note(
        f"one pass is {counted(len(first), 'round')}, from {shown(labels[first[0]])} to "
        f"{shown(labels[first[-1]])}, ordered {order}."
    )
    if gaps:
        table.note(
            f"the rounds' numbers have {counted(gaps, 'gap')}, which play skips. "
            "To keep a round that earns nothing, give it a row with a benefit of 0."
        )
    return rounds
