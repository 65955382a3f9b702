"""What `solve --out` writes about the best fixed set."""

from typing import Any

import numpy as np

from ...protocol.arrays import Floats
from ...rundir.folders import Folder, Row
from ...rundir.placement import write_assignments, write_chosen, write_map_points
from ...scenarios.world import BaseWorld, GroundSet
from .serving import Serving
from .steps import Step


def step_rows(world: BaseWorld, steps: list[Step], chosen: int, serving: Serving | None) -> list[Row]:
    """The rows for a solution's record: one for all the kept sites, if any, then one for each step."""
    ground_set, team = world.ground_set, world.team
    kept = ground_set.named([])
    rows: list[Row] = [
        {
            "site": ground_set.ids[site],
            "agent": team.names[team.owners[site]],
            "status": "chosen" if n < chosen else "beyond",
            "gain": gain,
            "value": value,
        }
        | _terms(ground_set, ground_set.ids[site])
        for n, (site, gain, value) in enumerate(steps)
    ]
    growth = serving.growth([*kept, *(row["site"] for row in rows)]) if serving else []
    if kept:
        base = steps[0].value - steps[0].gain
        rows.insert(0, {"site": None, "agent": None, "status": "kept", "gain": base, "value": base})
    for row, (reached, distance) in zip(rows, growth[-len(rows) :], strict=False):
        row |= {"reached": reached, "mean_distance": distance}
    return rows


def write_placement(folder: Folder, ground_set: GroundSet, steps: list[Row], serving: Serving | None) -> None:
    """Write the chosen sites and, if there are demand points, their assignments.

    `steps` are from `step_rows`.
    """
    median = bool(serving and serving.points.median)
    numbers = {site: n for n, site in enumerate(ground_set.ids)}
    sites = [
        _site(ground_set, numbers[step["site"]], order, None if median else step["gain"])
        for order, step in enumerate((step for step in steps if step["status"] == "chosen"), 1)
    ]
    if kept := ground_set.kept:
        sites += [_site(kept, n, None, None) for n in range(kept.team.sites)]
    for site in sites:
        site |= _terms(ground_set, site["site"])
        if site["kept"] and "cost" in sites[0]:
            site["cost"] = None
    if serving:
        _write_demand(folder, sites, serving)
    write_chosen(folder, sites)


def _write_demand(folder: Folder, sites: list[Row], serving: Serving) -> None:
    """Write which site serves each demand point, and add to each row of `sites` what that site serves."""
    ids, points = [site["site"] for site in sites], serving.points
    service, names = serving.by(ids), (*serving.ground_set.ids, None)
    has_distances = service.mean_distance is not None
    for site in sites:
        own = service.of(serving.numbers[site["site"]])
        site |= {"points": len(own.sites), "weight": float(own.weights.sum())}
        if has_distances:
            site["mean_distance"] = own.mean_distance
    columns: dict[str, Any] = {
        "point": range(1, len(points.rows) + 1) if points.ids is None else points.ids,
        "weight": points.weights.tolist(),
        "site": [names[n] for n in service.sites.tolist()],
    }
    if has_distances:
        columns["distance"] = _cells(service.distances)
    if not points.median:
        columns["benefit"] = _cells(service.benefits)
    if points.positions is not None:
        columns |= {name: _cells(axis) for name, axis in _axes(points.positions, serving.ground_set).items()}
    write_assignments(folder, columns)
    write_map_points(folder, serving.sample(ids))


def _terms(ground_set: GroundSet, site: str) -> Row:
    """The site's cost and its group, each if a limit is on it."""
    _, costs, groups = ground_set.terms or ("", {}, {})
    return {name: known[site] for name, known in (("cost", costs), ("group", groups)) if known}


def _site(among: GroundSet, site: int, order: int | None, gain: float | None) -> Row:
    """A site's row in the table of chosen sites. A kept site has no `order`."""
    agent = among.team.names[among.team.owners[site]]
    row = {"site": among.ids[site], "agent": agent, "kept": order is None, "order": order, "gain": gain}
    place = {} if among.positions is None else _axes(among.positions[site], among)
    return row | {name: float(value) for name, value in place.items()}


def _axes(positions: Floats, ground_set: GroundSet) -> dict[str, Floats]:
    """The two coordinates of some positions, by the names of their columns."""
    names = ("longitude", "latitude") if ground_set.geographic else ("x", "y")
    return dict(zip(names, positions.T, strict=True))


def _cells(values: Floats) -> list[float | None]:
    """The values as a list, with None in place of NaN."""
    return np.where(np.isnan(values), np.array(None), values).tolist()
