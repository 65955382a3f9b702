"""Scenario × site tables of benefits or impacts, long or wide, read into a sparse matrix."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ...protocol.errors import InputError
from ...protocol.words import counted, some
from .cells.columns import Columns
from .cells.names import is_distance
from .cells.numerals import read_numbers
from .cells.options import ReadOptions
from .entries import Entries, Ids, long_entries, shared_value, sparse_entries
from .formats.sources import open_table
from .matrices import label_column, looks_paired, wide_entries, with_numbered_header

_ROLES = ("scenario", "site", "round", "benefit", "impact", "undetected", "probability", "weight")
_LONG = "scenario=NAME,site=NAME,benefit=NAME (or impact=NAME)"
_ID_NAMES = ("id", "name", "label")
_DISTANCES = re.compile(r"(?i)dist(?!ri|ur)|travel|(drive|walk).?time|(?<![a-z])od(?![a-z])")
"""Matches the name of a file that probably holds distances."""


@dataclass(frozen=True)
class Benefits:
    """What each site is worth in each scenario. `undetected` is the mean impact with no site chosen."""

    scenarios: list[str]
    sites: list[str]
    matrix: sparse.csr_array
    probabilities: np.ndarray
    weights: np.ndarray
    undetected: float | None
    notes: list[str]
    rounds: np.ndarray | None
    """For a table that is played in order: each scenario's round. They are sorted by it."""


def read_benefits(
    source: Any, options: ReadOptions, undetected: Any = None, known: Ids = frozenset()
) -> Benefits:
    """Reads a table of benefits, or of impacts, which count by how far they are below the undetected one.

    `undetected` is one impact for all scenarios, or a table of them. `known` ids are surely sites.
    """
    if sparse.issparse(source):
        entries, kind = sparse_entries("table", "scenario", source), None
    else:
        columns = Columns(open_table(source, options, "table"), options, "--table-columns", _ROLES)
        entries, kind = _read(columns, undetected is not None, known)
    name, facts = entries.name, entries.facts
    if isinstance(undetected, Real):
        if not np.isfinite(float(undetected)):
            raise InputError(f"--undetected must be a finite number or a file, not {undetected}.")
        facts["undetected"] = np.full(len(entries.scenarios), float(undetected))
    elif undetected is not None:
        _add_scenario_table(entries, undetected, options, kind)
    if not entries.sites:
        raise InputError(f"{name} names no sites.")
    probabilities, values, mean = _probabilities(entries), entries.values, None
    if kind == "impact" or (kind is None and entries.states("undetected")):
        advice = "Give it with --undetected: one number, or a table of Scenario and Undetected Impact."
        worst = entries.fact("undetected", "undetected impact", advice)
        mean, values = float(probabilities @ worst), worst[entries.rows] - values
        if worse := int(((values < 0) & np.isfinite(values)).sum()):
            entries.note(f"{counted(worse, 'pair')} worse than undetected got a benefit of 0.")
    elif entries.states("undetected"):
        raise InputError(
            f"{name} holds benefits, so undetected impacts don't apply. If it holds impacts, "
            "say so with --table-columns impact=NAME."
        )
    else:
        entries.refuse(values < 0, "benefit", "is negative. It must be 0 or more.")
        advice = "is infinite. For impacts give --undetected, and for distances or times use --distances."
        entries.refuse(np.isinf(values), "benefit", advice)
    worth, shape = values > 0, (len(entries.scenarios), len(entries.sites))
    matrix = sparse.csr_array((values[worth], (entries.rows[worth], entries.columns[worth])), shape=shape)
    weights, rounds = entries.weights(), facts.get("round")
    return Benefits(
        entries.scenarios, entries.sites, matrix, probabilities, weights, mean, entries.notes, rounds
    )


def _read(columns: Columns, impacts: bool, known: Ids) -> tuple[Entries, str | None]:
    """The entries, and whether a header says that they are benefits or impacts."""
    table, used = columns.table, columns.used
    for role in _ROLES:
        columns.find(role)
    if "scenario" not in used and ("round" in used or "site" in used) and columns.find("target") is not None:
        used["scenario"] = used.pop("target")
    if "scenario" not in used and "round" in used:
        used["scenario"] = used["round"]
    kinds = [kind for kind in ("benefit", "impact") if kind in used]
    kinds = [kind for kind in kinds if columns.named.get(kind)] or kinds
    impacts = impacts or "undetected" in used
    if not (kinds or impacts or "scenario" in columns.named):
        _refuse_distances(columns)
    if "scenario" not in used and "site" in used and "site" not in columns.named:
        if columns.keys[used["site"][0]] in _ID_NAMES:
            used["scenario"] = used.pop("site")
    if lacking := [role for role in ("scenario", "site") if role not in used]:
        if not kinds:
            return _wide(columns, impacts, known), None
        rest = [column for column in columns.free() if table.headers[column]]
        if len(rest) != 1 or len(lacking) > 1:
            raise columns.missing(f"column for the {lacking[0]}", _LONG)
        columns.use(lacking[0], rest[0])
    elif not kinds and columns.keys[used["site"][0]] in _ID_NAMES and len(columns.free()) > 1:
        del used["site"]  # a second label of a matrix's rows
        return _wide(columns, impacts, known), None
    if len(kinds) > 1:
        raise InputError(
            f"{table.name} has both benefits and impacts. "
            f"Choose with {columns.flag} benefit=NAME or impact=NAME."
        )
    kind = kinds[0] if kinds else "benefit"
    used.pop("impact" if kind == "benefit" else "benefit", None)
    if not kinds and any(table.headers[column] or not table.has_header for column in columns.free()):
        raise columns.missing("column of benefits or impacts", "benefit=NAME or impact=NAME")
    rows = table.read(columns.all())
    if kinds:
        values = read_numbers(rows, used[kind][0], columns.options, endless=kind == "impact")
        if kind == "benefit":
            rows.refuse(values < 0, used[kind][0], "is negative, and a benefit must be 0 or more.")
    else:
        values = np.ones(len(rows))
        table.notes.append(f"{table.name} has no values, so each listed pair is worth 1.")
    return long_entries(columns, rows, values, kind, known), kind


def _refuse_distances(columns: Columns) -> None:
    """Refuses a table whose headers name distances, in which the solver would seek the farthest sites."""
    table = columns.table
    found = [column for column in columns.free() if is_distance(table.headers[column])]
    if found and (found[0] == 0 or 2 * len(found) > len(columns.free()) or len(table.headers) <= 4):
        raise InputError(
            f"{table.name} looks like distances or times (column {table.label(found[0])}), but in a --table "
            f"more is better. Use --distances, or else {columns.flag} benefit=NAME or impact=NAME, "
            "or scenario=NAME for a matrix of benefits."
        )


def _wide(columns: Columns, impacts: bool, known: Ids) -> Entries:
    """Reads the table as a matrix, unless its rows could as well be pairs of scenario and site."""
    table, rows = columns.table, columns.table.read_all()
    unlabelled = not {"scenario", "site"} & {*columns.used, *columns.named}
    if unlabelled and len(table.headers) in (3, 4, 5) and not table.indexed and 0 in columns.free():
        bare_array = table.in_memory and not table.has_header and rows.cells[1].dtype.kind != "T"
        if not bare_array and looks_paired(rows, 0, 1):
            raise table.error(
                f"its rows could be pairs of scenario and site. {table.listing()} "
                f"For pairs, use {columns.flag} scenario=1,site=2,benefit={len(table.headers)} "
                "(or impact=...), or --distances. If each column is a site, use scenario=1 or none."
            )
    if headed := with_numbered_header(columns, rows, known):
        return _read(Columns(headed, columns.options, columns.flag, _ROLES), impacts, known)[0]
    if unlabelled and (label := label_column(columns, rows)) is not None:
        columns.use("scenario", label)
    entries = wide_entries(columns, rows, known)
    diagonal = entries.values[entries.rows == entries.columns]
    square = entries.scenarios == entries.sites and len(diagonal) > 2 and not diagonal.any()
    if not impacts and (square or _DISTANCES.search(table.name)):
        entries.doubt("if these are distances or times, use --distances: in a --table more is better.")
    elif not impacts and entries.values.max(initial=0) > 1:
        entries.note("more is better. For distances or times, use --distances.")
    return entries


def _add_scenario_table(entries: Entries, source: Any, options: ReadOptions, kind: str | None) -> None:
    """Adds the undetected impacts and the probabilities in a table with a row for each scenario."""
    table = open_table(source, ReadOptions(encoding=options.encoding), "undetected")
    # The user's names are for two tables, and each applies where it exists.
    have = {header.casefold() for header in table.headers}
    names = {role: name for role, name in options.columns.items() if str(name).casefold() in {*have, "none"}}
    columns = Columns(table, ReadOptions(names), "--table-columns", _ROLES)
    scenario, impact, chance = (columns.find(role) for role in ("scenario", "undetected", "probability"))
    if impact is None and kind == "impact" and (impact := columns.find("impact")) is not None:
        columns.used["undetected"] = columns.used.pop("impact")
    if scenario is None or (impact is None and chance is None):
        raise columns.missing("Scenario and Undetected Impact columns", "scenario=NAME,undetected=NAME")
    rows = table.read(columns.all())
    rows.require(scenario, "scenario")
    ids, row_of = rows.coded(scenario)
    if not (had := set(entries.scenarios)) & set(ids):
        others = some(entries.scenarios, 3)
        raise InputError(f"{table.name} lists scenarios {some(ids, 3)}, but {entries.name} has {others}.")
    # A scenario that no site detects is absent from the table of impacts, but still happens.
    if "round" not in entries.facts:
        entries.scenarios += (more := [id_ for id_ in ids if id_ not in had])
        for role, values in entries.facts.items():
            entries.facts[role] = np.append(values, np.full(len(more), 1 if role == "weight" else np.nan))
    for role, column in ("undetected", impact), ("probability", chance):
        if column is not None:
            given = dict(zip(ids, shared_value(rows, column, options, ids, row_of), strict=True))
            values = np.array([given.get(id_, np.nan) for id_ in entries.scenarios])
            entries.facts[role] = np.where(np.isnan(values), entries.facts.get(role, np.nan), values)
    entries.notes += rows.report(counted(len(ids), "scenario"), columns.used)


def _probabilities(entries: Entries) -> np.ndarray:
    stated, ordered = entries.states("probability"), "round" in entries.facts
    if stated and ordered:
        entries.doubt(
            "rounds are played in order, so the probabilities were not used. "
            "--weight COLUMN multiplies by them, and --table-columns round=none draws by them."
        )
    if ordered or not stated:
        return np.full(len(entries.scenarios), 1 / len(entries.scenarios))
    given = entries.fact("probability", "probability", "Give one for every scenario or for none.")
    if not 0 < (total := given.sum()) < np.inf:
        raise entries.error(f"the probabilities sum to {total:g}.")
    if abs(total - 1) > 1e-6:
        entries.note(f"the probabilities sum to {total:g} and were scaled to sum to 1.")
    return given / total
