"""The layouts of a scenario × site table: a row for each pair, or a row for each scenario or site."""

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...protocol.errors import InputError
from .columns import Columns
from .grid import is_numeric
from .numerals import is_missing, read_numbers
from .options import ReadOptions
from .rounds import read_rounds
from .source_table import Rows, SourceTable, count, lookalikes

TABLE_ROLES = ("round", "scenario", "site", "benefit", "impact", "undetected", "probability")
_LONG = "scenario=NAME,site=NAME,benefit=NAME (or impact=NAME)"
_UNDETECTED_SITE = "-1"


@dataclass
class Entries:
    """The stated values by scenario and site number. `kind` is None where no header says what they are."""

    name: str
    scenarios: list[str]
    sites: list[str]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    kind: str | None
    undetected: dict[str, float]
    probabilities: dict[str, float]
    notes: list[str]
    rounds: np.ndarray | None = None


def read_entries(table: SourceTable, options: ReadOptions, in_memory: bool) -> Entries:
    columns = Columns(table, options, "--table-columns", TABLE_ROLES)
    scenario, site = columns.find("scenario"), columns.find("site")
    if (round_ := columns.find("round")) is not None and scenario is None:
        if (scenario := columns.find("target")) is not None:
            columns.used["scenario"] = columns.used.pop("target")
        else:
            scenario = columns.use("scenario", round_)
    columns.find("undetected")
    columns.find("probability")
    if scenario is not None and site is not None:
        return _long(columns, scenario, site, options)
    if site is not None and columns.keys[site] in ("id", "name", "label") and "site" not in columns.named:
        scenario, site = columns.use("scenario", columns.used.pop("site")[0]), None
    if columns.find("benefit") is not None or columns.find("impact") is not None:
        role = "scenario" if scenario is None else "site"
        rest = [c for c, header in enumerate(table.headers) if header and c not in columns.all()]
        if len(rest) != 1 or (scenario is None and site is None):
            raise columns.missing(f"column for the {role}", _LONG)
        columns.use(role, rest[0])
        return _long(columns, columns.used["scenario"][0], columns.used["site"][0], options)
    return _wide(columns, scenario if site is None else site, options, in_memory)


def per_scenario(rows: Rows, column: int | None, ids: list[str], options: ReadOptions) -> dict[str, float]:
    """A value that belongs to the scenario, given on one of its rows or on all of them."""
    return {} if column is None else _agreed(rows, column, ids, read_numbers(rows, column, options))


def _agreed(rows: Rows, column: int, ids: list[str], values: np.ndarray) -> dict[str, float]:
    found: dict[str, float] = {}
    stated = np.flatnonzero(~np.isnan(values))
    for row, value in zip(stated.tolist(), values[stated].tolist(), strict=True):
        if (earlier := found.setdefault(ids[row], value)) != value:
            raise rows.error(row, column, f"differs from {earlier:g}, given for scenario {ids[row]!r} above.")
    return found


def _numbered(ids: list[str]) -> tuple[list[str], np.ndarray]:
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(id_, len(numbers)) for id_ in ids], dtype=np.int64)
    return list(numbers), codes


def _in_rounds(
    columns: Columns, rows: Rows, options: ReadOptions, ids: list[str]
) -> tuple[list[str], dict[str, int]]:
    """A scenario counts anew in each round that it is in."""
    if "round" not in columns.used:
        return ids, {}
    rounds = read_rounds(rows, columns.used["round"][0], options).tolist()
    ids = [id_ and f"{id_} in round {round_ + 1}" for id_, round_ in zip(ids, rounds, strict=True)]
    return ids, dict(zip(ids, rounds, strict=True))


def _entries(
    columns: Columns,
    rows: Rows,
    options: ReadOptions,
    ids: list[str],
    axes: tuple[list[str], list[str]],
    cells: tuple[np.ndarray, np.ndarray, np.ndarray],
    kind: str | None,
) -> Entries:
    """Adds what both layouts share: the scenarios' own columns, and the notes."""
    worst, chances = (
        per_scenario(rows, columns.used.get(role, [None])[0], ids, options)
        for role in ("undetected", "probability")
    )
    for what, names in zip(("scenario", "site"), axes, strict=True):
        rows.table.notes += lookalikes(rows.table.name, what, names)
    size = f"{count(len(axes[0]), 'scenario')} and {count(len(axes[1]), 'site')}"
    what = f"{count(len(cells[2]), 'value')} for {size}"
    return Entries(rows.table.name, *axes, *cells, kind, worst, chances, rows.report(what, columns.used))


def _long(columns: Columns, scenario: int, site: int, options: ReadOptions) -> Entries:
    table = columns.table
    kinds = [kind for kind in ("benefit", "impact") if columns.named.get(kind)]
    kinds = kinds or [kind for kind in ("benefit", "impact") if columns.find(kind) is not None]
    if len(kinds) > 1:
        raise InputError(
            f"{table.name} has both benefits and impacts. "
            f"Choose with {columns.flag} benefit=NAME or impact=NAME."
        )
    kind = kinds[0] if kinds else "benefit"
    value = columns.find(kind) if kind not in columns.used else columns.used[kind][0]
    if value is None and any(header and c not in columns.all() for c, header in enumerate(table.headers)):
        raise columns.missing("column of benefits or impacts", "benefit=NAME or impact=NAME")
    if value is None and not table.has_header and len(table.headers) > len(columns.all()):
        raise columns.missing("column of benefits or impacts", "benefit=NUMBER or impact=NUMBER")
    rows = table.read(columns.all())
    if value is None:
        values = np.ones(len(rows))
        table.notes.append(f"{table.name} has no values, so each listed pair is worth 1.")
    else:
        values = read_numbers(rows, value, options)
        if kind == "benefit":
            rows.refuse(values < 0, value, "is negative, and a benefit must be 0 or more.")
    stated = rows.usable({kind: np.isnan(values)})
    scenario_ids, site_ids = rows.ids(scenario, "scenario", stated), rows.ids(site, "site", stated)
    scenario_ids, rounds = _in_rounds(columns, rows, options, scenario_ids)
    marker = np.array([id_ == _UNDETECTED_SITE for id_ in site_ids]) & (kind == "impact")
    # A row with no value still shows that its scenario and site exist.
    listed = np.flatnonzero([bool(a and b) for a, b in zip(scenario_ids, site_ids, strict=True)])
    scenarios, row_of = _numbered([scenario_ids[row] for row in listed.tolist()])
    pairs = listed[~marker[listed]]
    sites, column_of = _numbered([site_ids[row] for row in pairs.tolist()])
    row_of = row_of[~marker[listed]]
    pairs, row_of, column_of = (array[stated[pairs]] for array in (pairs, row_of, column_of))

    _, first, group = np.unique(row_of * len(sites) + column_of, return_index=True, return_inverse=True)
    if (clash := values[pairs] != values[pairs[first[group]]]).any():
        row, earlier = int(pairs[clash.argmax()]), int(pairs[first[group[clash.argmax()]]])
        problem = f"is a duplicate: {rows.place(earlier)} gives it another value in {scenario_ids[row]!r}."
        raise rows.error(row, site, problem)
    table.skipped["repeating an earlier row"] += len(pairs) - len(first)
    cells = row_of[first], column_of[first], values[pairs[first]]
    entries = _entries(columns, rows, options, scenario_ids, (scenarios, sites), cells, kind)
    entries.rounds = np.array([rounds[id_] for id_ in scenarios]) if rounds else None
    if value is not None:
        entries.undetected |= _agreed(rows, value, scenario_ids, np.where(marker, values, np.nan))
    return entries


def _wide(columns: Columns, label: int | None, options: ReadOptions, in_memory: bool) -> Entries:
    table = columns.table
    rows = table.read(range(len(table.headers)))
    if label is None and "scenario" not in columns.named:
        label = _label_column(columns, rows, in_memory)
    by_site = "site" in columns.used
    ids = [str(i + 1) for i in range(len(rows))] if label is None else rows.ids(label, "row")
    ids, rounds = _in_rounds(columns, rows, options, ids)
    if label is not None:
        advice = f"For a table with a row for each pair, use {columns.flag} {_LONG}."
        rows.check_unique(ids, label, np.ones(len(rows), bool), advice)

    names: dict[str, None] = {}
    found: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    for column in sorted(set(rows.cells) - set(columns.all())):
        # Words in the second of a few columns are more likely the sites of a long table.
        if table.has_header and (column > 1 or len(rows.cells) > 4) and _is_prose(rows.cells[column]):
            table.notes.append(f"{table.name}: left out column {table.label(column)}, which is text.")
            continue
        values = read_numbers(rows, column, options)
        stated = np.flatnonzero(~np.isnan(values))
        name = table.headers[column] if table.has_header else str(len(names) + 1)
        if (not name and not len(stated)) or (
            name.lower() in ("total", "sum") and column == len(rows.cells) - 1
        ):
            continue
        if not name or name in names:
            problem = f"repeats the name {name!r}" if name else "has values but no name"
            raise InputError(f"{table.name}: column {column + 1} {problem}.")
        found.append((stated, np.full(len(stated), len(names)), values[stated]))
        names[name] = None
    if not found:
        raise columns.missing("columns of values", _LONG)
    down, across, values = (np.concatenate(part) for part in zip(*found, strict=True))
    row_is, column_is = ("site", "scenario") if by_site else ("scenario", "site")
    table.notes.append(f"{table.name}: each row is a {row_is} and each column of values is a {column_is}.")
    if by_site:
        return _entries(columns, rows, options, ids, (list(names), ids), (across, down, values), None)
    entries = _entries(columns, rows, options, ids, (ids, list(names)), (down, across, values), None)
    entries.rounds = np.array([rounds[id_] for id_ in ids]) if rounds else None
    return entries


def _label_column(columns: Columns, rows: Rows, in_memory: bool) -> int | None:
    """Whether the first column names the scenarios, where its header doesn't say so."""
    table = columns.table
    if 0 in columns.all():
        return None
    if table.indexed:
        return columns.use("scenario", 0)
    first = rows.texts(0)
    worded = _worded(first)
    counting = len(first) > 2 and first in ([str(i + j) for i in range(len(first))] for j in (0, 1))
    if table.has_header and (
        worded or columns.keys[0] in ("", "index", "unnamed0") or (counting and not in_memory)
    ):
        return columns.use("scenario", 0)
    if len(table.headers) in (3, 4, 5):
        second = rows.texts(1)
        repeats = len(set(first)) < len(first) == len(set(zip(first, second, strict=True)))
        numbered = all(text.lstrip("-").isdecimal() for text in (second if worded else first + second))
        paired = repeats and numbered and not {*first, *second} <= {"0", "1"}
        # A bare array is a matrix by contract.
        if (paired and (table.has_header or not in_memory)) or _worded(second):
            raise InputError(
                f"{table.name}: its rows could be pairs of scenario and site. {table.listing()} "
                f"For pairs, use {columns.flag} scenario=1,site=2,benefit={len(table.headers)} "
                f"(or impact=...). If each column is a site, use scenario={1 if worded else 'none'}."
            )
    return columns.use("scenario", 0) if worded else None


def _is_prose(cells: np.ndarray) -> bool:
    if cells.dtype.kind != "T":
        return False
    texts = (text for text in cells if not is_missing(text))
    first = next(texts, "0")
    return not any(re.search(r"\d|(?i:^inf)", text) for text in chain([first], texts))


def _worded(texts: list[str]) -> bool:
    return not any(is_numeric(text) or is_missing(text) for text in texts[:20])
