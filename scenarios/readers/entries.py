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
from .cells.columns import Columns
from .cells.numerals import plain_numbers, read_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, check_size, count, lookalikes, shown, some
from .cells.times import read_times
from .summaries import SAMPLE, is_summary, summaries

NOUNS = {"demand": "demand point"}
_FACTS = ("undetected", "probability", "weight")
_TIME = re.compile(
    r"(?i)^\d+([-/.])\d+\1\d+\b|^\d{4}-\d\d-\d\dT|\d:\d\d|"
    r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\b(?:19|20)\d\d"
)


@dataclass
class Entries:
    """The stated values, by scenario and site number."""

    name: str
    noun: str
    scenarios: list[str]
    sites: list[str]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    notes: list[str]
    facts: dict[str, np.ndarray] = field(default_factory=dict)
    """What belongs to each scenario, by role: its round, weight and so on. NaN where it isn't stated."""
    unnamed: bool = False
    """Whether the source lacks ids of the user's own, so that only the order can be relied on."""

    def states(self, role: str) -> bool:
        return role in self.facts and not np.isnan(self.facts[role]).all()

    def fact(self, role: str, what: str, advice: str) -> np.ndarray:
        """One that every scenario must have."""
        values = self.facts.get(role, np.full(len(self.scenarios), np.nan))
        if lacking := list(compress(self.scenarios, np.isnan(values))):
            raise InputError(f"{self.name}: no {what} for {self.noun} {some(lacking)}. {advice}")
        if role != "undetected" and (values < 0).any():
            raise InputError(
                f"{self.name}: the {what} of {self.noun} {self.scenarios[values.argmin()]!r} is negative."
            )
        return values

    def weights(self) -> np.ndarray:
        if "weight" in self.facts:
            return self.fact("weight", "weight", "Give each one a weight, if need be 0.")
        return np.ones(len(self.scenarios))

    def refuse(self, bad: np.ndarray, what: str, problem: str) -> None:
        if bad.any():
            site, scenario = self.sites[self.columns[bad.argmax()]], self.scenarios[self.rows[bad.argmax()]]
            raise InputError(
                f"{self.name}: the {what} of site {site!r} in {self.noun} {scenario!r} {problem}"
            )


def sparse_entries(name: str, noun: str, source: Any) -> Entries:
    if source.ndim != 2 or 0 in source.shape or source.dtype.kind not in "fiub":
        raise InputError(f"{name}: a sparse matrix must hold real numbers, in {noun}s × sites.")
    check_size(name, max(source.shape))
    matrix = sparse.coo_array(source, dtype=float, copy=True)
    matrix.sum_duplicates()
    if np.isnan(matrix.data).any():
        raise InputError(f"{name}: the matrix holds a value that is not a number.")
    scenarios, sites = ([str(i + 1) for i in range(size)] for size in source.shape)
    note = f"{name}: read {count(len(scenarios), noun)} and {count(len(sites), 'site')}, numbered from 1."
    return Entries(name, noun, scenarios, sites, matrix.row, matrix.col, matrix.data, [note], unnamed=True)


def long_entries(
    columns: Columns,
    rows: Rows,
    options: ReadOptions,
    values: np.ndarray,
    what: str,
    known: frozenset[str],
    no_site: str = "",
) -> Entries:
    """A row for each pair. `what` names the `values`, and the rows of `no_site` give undetected impacts.

    A site whose name is `known` is never taken for a summary of the others.
    """
    noun = columns.roles[0]
    [scenario], [site] = columns.used[noun], columns.used["site"]
    (scenarios, row_of), (sites, column_of) = rows.codes(scenario), rows.codes(site)
    stated = rows.usable({what: np.isnan(values)})
    for column, role, codes in (scenario, noun, row_of), (site, "site", column_of):
        rows.refuse((codes < 0) & stated, column, f"is empty; it must name the {role}.")
    # A row with no value still shows that its scenario and site exist, if it has both.
    listed = (row_of >= 0) & (column_of >= 0)
    (scenarios, row_of), (sites, column_of) = (
        _among(scenarios, row_of, listed),
        _among(sites, column_of, listed),
    )
    scenarios, row_of, facts = read_facts(columns, rows, options, scenarios, row_of)
    pairs = np.flatnonzero(stated)
    cells = row_of[pairs] * len(sites) + column_of[pairs]
    _, first, group = np.unique(cells, return_index=True, return_inverse=True)
    if (clash := values[pairs] != values[pairs[first[group]]]).any():
        row, earlier = int(pairs[clash.argmax()]), int(pairs[first[group[clash.argmax()]]])
        problem = (
            f"is a duplicate: {rows.place(earlier)} gives it another value in {scenarios[row_of[row]]!r}."
        )
        raise rows.error(row, site, problem)
    rows.table.skipped["repeating an earlier row"] += len(pairs) - len(first)
    kept = pairs[first]
    if no_site in sites:
        at = sites.index(no_site)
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


def _among(ids: list[str], codes: np.ndarray, kept: np.ndarray) -> tuple[list[str], np.ndarray]:
    seen = np.bincount(codes[kept], minlength=len(ids)) > 0
    return list(compress(ids, seen)), np.where(kept, np.cumsum(seen)[codes] - 1, -1)


def read_facts(
    columns: Columns, rows: Rows, options: ReadOptions, ids: list[str], row_of: np.ndarray
) -> tuple[list[str], np.ndarray, dict[str, np.ndarray]]:
    """The scenarios, each row's place among them, and their facts. One counts anew in each of its rounds."""
    facts, named = {}, row_of >= 0
    if "round" in columns.used:
        rounds = read_rounds(rows, columns.used["round"][0], options)
        pairs, row_of = np.unique(np.where(named, rounds * len(ids) + row_of, -1), return_inverse=True)
        pairs, row_of = pairs[pairs >= 0], row_of - (not named.all())
        ids, facts["round"] = [ids[n] for n in (pairs % len(ids)).tolist()], pairs // len(ids)
    for role in _FACTS:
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
    columns: Columns,
    rows: Rows,
    scenarios: list[str],
    sites: list[str],
    cells: tuple[np.ndarray, np.ndarray, np.ndarray],
    facts: dict[str, np.ndarray],
) -> Entries:
    name, noun = rows.table.name, NOUNS.get(columns.roles[0], columns.roles[0])
    rows.table.notes += lookalikes(name, noun, scenarios) + lookalikes(name, "site", sites)
    size = (
        f"{count(len(cells[2]), 'value')} for {count(len(scenarios), noun)} and {count(len(sites), 'site')}"
    )
    unnamed = rows.table.unit == "pair" or not {columns.roles[0], "site"} & set(columns.used)
    return Entries(
        name, noun, list(scenarios), sites, *cells, rows.report(size, columns.used), facts, unnamed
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
