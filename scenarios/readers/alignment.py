"""Brings events and sites into one coordinate system, and notices degrees that go by the names x and y."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...protocol.errors import InputError
from .cells.shapes import to_degrees
from .cells.source_table import DOUBT
from .places import Events, Sites
from .positions import EXAMPLE

_Places = TypeVar("_Places", Events, Sites)
_PLANE = "If they lie on a plane, say so with --site-columns crs=none."


def align(events: Events, sites: Sites, radius: float = np.inf) -> tuple[Events, Sites]:
    """Both in one coordinate system, or an error that says why they can't be."""
    if sites.positions is None:
        raise InputError(f"The sites have no positions, which events need. Use --site-columns {EXAMPLE}.")
    if events.geographic and not sites.geographic:
        sites = _on_earth(sites, "sites", "events", events.crs)
    elif sites.geographic and not events.geographic:
        events = _on_earth(events, "events", "sites", sites.crs)
    assert sites.positions is not None
    located = events.positions[~np.isnan(events.positions[:, 0])]
    corners = np.array([located.min(0), located.max(0), sites.positions.min(0), sites.positions.max(0)])
    extent, note = np.ptp(corners, axis=0).max(), None
    if events.geographic:
        _check_not_swapped(located, sites.positions)
        if max(99, 300 * extent) < radius < np.inf:
            note = f"--radius is in km, and {radius:g} km is far beyond all the places. Is it in metres?"
    elif "none" not in (events.crs, sites.crs) and _look_like_degrees(corners, extent):
        if extent < min(5, radius) and (np.abs(corners) <= (180, 90)).all():
            events, sites = replace(events, geographic=True), replace(sites, geographic=True)
            note = f"x and y look like degrees, so they were read as longitude and latitude. {_PLANE}"
        else:
            note = (
                "x and y look like degrees, but were read as a plane, with --radius in their unit. For km, "
                f"use --event-columns and --site-columns longitude=NAME,latitude=NAME. {_PLANE}"
            )
    return events, replace(sites, notes=[*sites.notes, DOUBT + note]) if note else sites


def _look_like_degrees(corners: np.ndarray, extent: float) -> bool:
    """In range either way round, not round numbers, and either far from 0,0 or spread over the globe."""
    gap = np.maximum(corners.min(axis=0), -corners.max(axis=0)).max()
    fits = (np.sort(np.abs(corners).max(axis=0)) <= (90, 180)).all()
    return bool(fits and (corners != corners.round(1)).any() and (gap > extent / 2 or extent > 200))


def _on_earth(places: _Places, planar: str, other: str, crs: str | None) -> _Places:
    """Brings the `planar` side to the longitude and latitude of the `other`, whose system is `crs`."""
    assert places.positions is not None
    x, y = np.nanmax(np.abs(places.positions), axis=0)
    if x <= 180 and y <= 90:
        note = f"The {planar}' x and y were read as longitude and latitude, to match the {other}."
        return replace(places, geographic=True, notes=[*places.notes, note])
    if crs and np.isfinite(positions := to_degrees(other, crs, places.positions)).any():
        note = f"{DOUBT}The {planar}' x and y were taken to be in the {other}' coordinate system."
        positions[~np.isfinite(positions)] = np.nan
        if (np.isnan(positions) == np.isnan(places.positions)).all():
            return replace(places, positions=positions, geographic=True, notes=[*places.notes, note])
    hint = "x and y look like swapped degrees" if x <= 90 and y <= 180 else "x and y are not degrees"
    raise InputError(
        f"The {other} have latitude and longitude, but the {planar}' {hint} (they reach {x:g} and {y:g}). "
        f"Name their columns with --{planar[:-1]}-columns, or their system with crs=EPSG:NUMBER in that flag."
    )


def _check_not_swapped(events: np.ndarray, sites: np.ndarray) -> None:
    """Refuses events that lie far from the sites, but among them once their coordinates are swapped."""
    low, high = sites.min(axis=0), sites.max(axis=0)

    def near(points: np.ndarray, degrees: float) -> np.ndarray:
        return ((points >= low - degrees) & (points <= high + degrees)).all(axis=1)

    if not near(events, 10).any() and near(events[:, ::-1], 1).mean() > 0.5:
        raise InputError(
            "No event is within 10 degrees of the sites, but most would lie among them with latitude and "
            "longitude swapped. Name the columns of the swapped file with --event-columns or --site-columns "
            "latitude=NAME,longitude=NAME."
        )
