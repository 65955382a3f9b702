"""Candidate sites and located events."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ...protocol.words import counted, numbered
from ..world import CostsAndGroups
from .cells.columns import Columns
from .cells.numerals import read_numbers
from .cells.options import ReadOptions
from .cells.source_table import Rows, lookalikes
from .cells.times import read_times
from .entries import shared_value
from .formats.sources import open_table
from .identities import find_id
from .positions import EXAMPLE, POSITION_ROLES, Axes, find_axes, read_positions
from .terms import claim_terms, note_unused_terms, read_terms


@dataclass(frozen=True)
class Sites:
    """`positions` are (longitude, latitude) when `geographic`, else (x, y)."""

    ids: list[str]
    agents: list[str] | None
    budgets: dict[str, int] | None
    positions: np.ndarray | None
    geographic: bool
    notes: list[str]
    crs: str | None = None
    """The system that the positions were converted from, or "none" if the user says they are planar."""
    numbered: bool = False
    """Whether the ids are only the numbers of the rows."""
    terms: CostsAndGroups | None = None


@dataclass(frozen=True)
class Events:
    """In file order. `times` are seconds; `positions`, `crs` and `numbered` are as for `Sites`."""

    positions: np.ndarray
    geographic: bool
    weights: np.ndarray
    times: np.ndarray | None
    notes: list[str]
    crs: str | None = None
    ids: list[str] | None = None
    numbered: bool = False


def read_events(
    source: Any, options: ReadOptions, with_ids: bool = False, known: Collection[str] | None = None
) -> Events:
    """Located events, or demand points if `known` holds the ids in a table of distances.

    Demand points need no position, and have no time.
    """
    table = open_table(source, options, "events")
    columns = Columns(table, options, "--event-columns", ("demand", *POSITION_ROLES, "time", "weight"))
    axes = find_axes(columns)
    if axes is None and known is None:
        raise columns.missing("columns for the position", EXAMPLE)
    weight, time = columns.find("weight"), columns.find_time() if known is None else []
    label = find_id(columns, known or ()) if with_ids else None
    if label is None:
        columns.used.pop("demand", None)
    rows = table.read(columns.all() or [0])

    positions = read_positions(columns, rows, axes) if axes else np.full((len(rows), 2), np.nan)
    lacking = {"position": np.isnan(positions[:, 0]) & (known is None)}
    weights = np.ones(len(rows))
    if weight is not None:
        weights = read_numbers(rows, weight, options)
        problem = "is negative, and a weight must be 0 or more. Pick another --weight."
        rows.refuse(weights < 0, weight, problem)
        lacking["weight"] = np.isnan(weights)
    times = read_times(rows, time, options) if time else None
    if times is not None and np.isnan(times).all():
        table.note("no row has a time, so events keep the file's order.")
        times = None
        del columns.used["time"]
    if times is not None:
        lacking["time"] = np.isnan(times)
    keep = rows.usable(_not_stops(columns, label, known or ()) | lacking)
    ids = None if not with_ids else numbered(len(rows)) if label is None else rows.texts(label)
    if known and ids and label is not None:
        rows.check_unique(ids, label, keep, f"Pick another id with {columns.flag} demand=NAME.")
    return Events(
        positions[keep],
        axes is not None and axes.geographic,
        weights[keep],
        None if times is None else times[keep],
        rows.report(counted(int(keep.sum()), "event" if known is None else "demand point"), columns.used),
        _system(axes, options),
        ids and list(compress(ids, keep)),
        label is None,
    )


def read_sites(
    source: Any, options: ReadOptions, known: Collection[str] = (), *, flag: str | None = "--site-columns"
) -> Sites:
    """The sites, with their positions and agents if the file has any.

    `known` are the ids in a table of distances. `flag` is the option that names the file's columns. With
    None, messages advise renaming the columns instead, and costs and groups are not looked for.
    """
    table = open_table(source, options, "sites")
    roles = ("site", *POSITION_ROLES, "agent", "budget", "cost", "group")
    columns = Columns(table, options, flag, roles)
    axes = find_axes(columns)
    agent, budget = columns.find("agent"), columns.find("budget")
    if flag:
        claim_terms(columns, options)
    site = find_id(columns, known)
    if flag:
        note_unused_terms(columns)
    if axes is None and site is None:
        raise columns.missing("column for the site's id or position", f"site=NAME,agent=NAME or {EXAMPLE}")
    rows = table.read(columns.all())

    positions = read_positions(columns, rows, axes) if axes else None
    lacking = {} if positions is None else {"position": np.isnan(positions[:, 0])}
    keep = rows.usable(_not_stops(columns, site, known) | lacking)
    if site is None:
        ids = numbered(len(rows))
        unused = table.labels(column for column in columns.free() if table.headers[column])
        advice = f"{flag} site=NAME picks an id" + (f" from {unused}." if unused else ".")
        table.note(f"sites are numbered from 1. {columns.advise(advice)}")
    else:
        rows.require(site, "site", keep)
        ids = rows.texts(site)
        advice = f"Pick another id with {flag} site=NAME, or number the sites with site=none."
        rows.check_unique(ids, site, keep, advice if flag else "Give each place an id of its own.")
    agents = budgets = None
    if agent is not None:
        rows.require(agent, "agent", keep)
        table.notes += lookalikes(table.name, "agent", rows.texts(agent))
        agents = list(compress(rows.texts(agent), keep))
        budgets = None if budget is None else _budgets(rows, budget, agent, keep, options)
    elif budget is not None:
        del columns.used["budget"]
        table.note("budgets were not read, because no column names each site's agent.")
    terms = read_terms(rows, columns, options, ids, keep)
    return Sites(
        list(compress(ids, keep)),
        agents,
        budgets,
        None if positions is None else positions[keep],
        axes is not None and axes.geographic,
        rows.report(counted(int(keep.sum()), "site"), columns.used),
        _system(axes, options),
        site is None,
        terms,
    )


def _not_stops(columns: Columns, label: int | None, known: Collection[str]) -> dict[str, np.ndarray]:
    """The rows of a GTFS feed's stops that are stations, entrances or paths, unless their ids are `known`."""
    if not {"stopid", "locationtype"} <= set(columns.keys):
        return {}
    column = columns.keys.index("locationtype")
    rows = columns.table.read([column] if label is None else [column, label])
    other = np.isin(rows.texts(column), ["1", "2", "3", "4"])
    if label is not None and known:
        other &= ~np.isin(rows.texts(label), list(known))
    # A file of nothing but stations, or entrances, was cut down to them on purpose.
    return {} if other.all() else {"location_type of a stop, such as stations and entrances": other}


def _system(axes: Axes | None, options: ReadOptions) -> str | None:
    """What `Sites.crs` and `Events.crs` hold."""
    return axes and (axes.crs or ("none" if "crs" in options.columns and not axes.geographic else None))


def _budgets(rows: Rows, column: int, agent: int, keep: np.ndarray, options: ReadOptions) -> dict[str, int]:
    """Each agent's budget, which may stand on one of its rows or on all of them."""
    agents, owner = rows.coded(agent)
    budgets = shared_value(rows, column, options, agents, np.where(keep, owner, -1))
    lacking = np.isnan(budgets[owner]) & keep
    rows.refuse(lacking, column, "is empty, and no other row gives this agent's budget.")
    values = read_numbers(rows, column, options)
    rows.refuse((values < 1) | (values % 1 > 0), column, "is not a budget: a whole number from 1.")
    return {name: int(budget) for name, budget in zip(agents, budgets, strict=True) if not np.isnan(budget)}
