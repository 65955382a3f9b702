"""Scenario × site tables of benefits or impacts, long or wide, read into a sparse matrix."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ...protocol.errors import InputError
from .columns import Columns
from .entries import TABLE_ROLES, Entries, per_scenario, read_entries
from .options import ReadOptions
from .source_table import check_size, count, some
from .sources import is_path, open_table


@dataclass(frozen=True)
class Benefits:
    """`undetected` is the mean impact with no site chosen, for a table of impacts."""

    scenarios: list[str]
    sites: list[str]
    matrix: sparse.csr_array
    probabilities: np.ndarray
    undetected: float | None
    notes: list[str]
    rounds: np.ndarray | None
    """Each scenario's round, for a table that is played in order."""


def read_benefits(source: Any, options: ReadOptions, undetected: Any = None) -> Benefits:
    """`undetected` is one impact for all scenarios, or a table with a row for each scenario."""
    if sparse.issparse(source):
        entries = _from_sparse(source)
    else:
        entries = read_entries(open_table(source, options, "table"), options, not is_path(source))
    if isinstance(undetected, Real):
        if not np.isfinite(float(undetected)):
            raise InputError(f"--undetected must be a finite number or a file, not {undetected}.")
        entries.undetected = dict.fromkeys(entries.scenarios, float(undetected))
    elif undetected is not None:
        _add_scenario_table(entries, undetected, options)

    name, values = entries.name, entries.values
    if not entries.sites:
        raise InputError(f"{name} names no sites.")
    probabilities = _probabilities(entries)
    mean = None
    if entries.kind == "impact" or (entries.kind is None and entries.undetected):
        advice = "Give it with --undetected: one number, or a table of Scenario and Undetected Impact."
        worst = _for_each(entries, entries.undetected, "undetected impact", advice)
        mean, values = float(probabilities @ worst), worst[entries.rows] - values
        if worse := int((values < 0).sum()):
            entries.notes.append(f"{name}: {count(worse, 'pair')} worse than undetected got a benefit of 0.")
    elif entries.undetected:
        raise InputError(
            f"{name} holds benefits, so undetected impacts don't apply. If it holds impacts, "
            "say so with --table-columns impact=NAME."
        )
    elif (values < 0).any():
        at = int((values < 0).argmax())
        raise InputError(
            f"{name}: the benefit of site {entries.sites[entries.columns[at]]!r} in scenario "
            f"{entries.scenarios[entries.rows[at]]!r} is negative ({values[at]:g}). It must be 0 or more."
        )
    worth = values > 0
    shape = len(entries.scenarios), len(entries.sites)
    matrix = sparse.csr_array((values[worth], (entries.rows[worth], entries.columns[worth])), shape=shape)
    return Benefits(
        entries.scenarios, entries.sites, matrix, probabilities, mean, entries.notes, entries.rounds
    )


def _from_sparse(source: Any) -> Entries:
    if source.ndim != 2 or 0 in source.shape or source.dtype.kind not in "fiub":
        raise InputError("table: a sparse matrix must hold real numbers, in scenarios × sites.")
    check_size("table", max(source.shape))
    matrix = sparse.coo_array(source, dtype=float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise InputError("table: the matrix holds a value that is not a finite number.")
    scenarios, sites = ([str(i + 1) for i in range(size)] for size in source.shape)
    note = (
        f"table: read {count(len(scenarios), 'scenario')} and {count(len(sites), 'site')}, numbered from 1."
    )
    return Entries("table", scenarios, sites, matrix.row, matrix.col, matrix.data, None, {}, {}, [note])


def _add_scenario_table(entries: Entries, source: Any, options: ReadOptions) -> None:
    table = open_table(source, ReadOptions(encoding=options.encoding), "undetected")
    # The user's names are for two tables, and each applies where it exists.
    have = {header.casefold() for header in table.headers}
    names = {role: name for role, name in options.columns.items() if str(name).casefold() in {*have, "none"}}
    columns = Columns(table, ReadOptions(names), "--table-columns", TABLE_ROLES)
    scenario, impact, chance = (columns.find(role) for role in ("scenario", "undetected", "probability"))
    if impact is None and entries.kind == "impact" and (impact := columns.find("impact")) is not None:
        columns.used["undetected"] = columns.used.pop("impact")
    if scenario is None or (impact is None and chance is None):
        raise columns.missing("Scenario and Undetected Impact columns", "scenario=NAME,undetected=NAME")
    rows = table.read(columns.all())
    ids = rows.ids(scenario, "scenario")
    if not set(ids) & set(entries.scenarios):
        raise InputError(
            f"{table.name} lists scenarios {some(ids, 3)}, "
            f"but {entries.name} has {some(entries.scenarios, 3)}."
        )
    entries.undetected |= per_scenario(rows, impact, ids, options)
    entries.probabilities |= per_scenario(rows, chance, ids, options)
    # A scenario that no site detects is absent from the table of impacts, but still happens.
    entries.scenarios = list(dict.fromkeys(entries.scenarios + ids))
    entries.notes += rows.report(count(len(set(ids)), "scenario"), columns.used)


def _for_each(entries: Entries, values: dict[str, float], what: str, advice: str) -> np.ndarray:
    if lacking := [scenario for scenario in entries.scenarios if scenario not in values]:
        raise InputError(f"{entries.name}: no {what} for scenario {some(lacking)}. {advice}")
    return np.array([values[scenario] for scenario in entries.scenarios])


def _probabilities(entries: Entries) -> np.ndarray:
    if not entries.probabilities:
        return np.full(len(entries.scenarios), 1 / len(entries.scenarios))
    given = _for_each(
        entries, entries.probabilities, "probability", "Give one for every scenario or for none."
    )
    if (given < 0).any():
        scenario = entries.scenarios[int(given.argmin())]
        raise InputError(f"{entries.name}: the probability of scenario {scenario!r} is negative.")
    total = given.sum()
    if not 0 < total < np.inf:
        raise InputError(f"{entries.name}: the probabilities sum to {total:g}.")
    if abs(total - 1) > 1e-6:
        entries.notes.append(
            f"{entries.name}: the probabilities sum to {total:g} and were scaled to sum to 1."
        )
    return given / total
