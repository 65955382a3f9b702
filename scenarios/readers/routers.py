"""A router's reply to a request for a matrix, as a table with a row for each pair."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ...protocol.words import numbered
from .cells.source_table import SourceTable, check_size, tidy
from .formats.data_frames import memory_table
from .formats.json_records import decode_json, json_table

_MATRICES = {"durations": "duration", "times": "duration", "distances": "distance"}
Listed = tuple[bool, bool]
"""Whether another file names the demand points, and whether one names the sites."""


def is_reply(document: Any) -> bool:
    if not isinstance(document, Mapping):
        return False
    rows = next((document[key] for key in _MATRICES if key in document), None)
    nested = isinstance(rows, list) and all(isinstance(row, list) for row in rows)
    return nested or "sources_to_targets" in document or "origin_addresses" in document


def reply_or_records(name: str, text: str, listed: Listed) -> SourceTable:
    """JSON as a table: a router's reply if it is one, and else its records."""
    if re.match(r"(?:\s|//.*)*+\{", text) and is_reply(document := decode_json(name, text)[0]):
        return reply_table(name, document, listed)
    table = json_table(name, text)
    if {"message", "error", "error_message"} & set(table.headers) and len(table.sample) == 1:
        raise _router_error(name, table.sample[0])
    return table


def _router_error(name: str, words: list[str]) -> InputError:
    return InputError(f"{name} holds a router's error, not distances: {tidy(' '.join(words))[:200]}")


def reply_table(name: str, reply: Any, listed: Listed) -> SourceTable:
    """The layouts of OSRM (also Mapbox's and openrouteservice's), GraphHopper, Valhalla and Google."""
    if reply.get("status", "OK") != "OK" and "origin_addresses" in reply:
        raise _router_error(name, [str(reply["status"]), str(reply.get("error_message", ""))])
    try:
        matrices = {column: np.array(rows, object) for column, rows in _matrices(reply).items()}
        [(height, width)] = {matrix.shape for matrix in matrices.values()}
        check_size(name, height * width)
        sources = _names(reply.get("origin_addresses") or _streets(reply.get("sources"), listed[0]), height)
        streets = _streets(reply.get("destinations"), listed[1])
        destinations = _names(reply.get("destination_addresses") or streets, width)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{name}: the router's reply has no matrix with rows of equal length.") from None
    pairs = {"source": np.repeat(sources, width), "destination": np.tile(destinations, height)}
    table = memory_table(name, pairs | {column: matrix.ravel() for column, matrix in matrices.items()})
    table.unit = "pair"
    return table


def _matrices(reply: Any) -> dict[str, Any]:
    body = reply.get("sources_to_targets", reply)
    if "origin_addresses" in reply:
        rows, kinds = [row["elements"] for row in reply["rows"]], ("duration", "distance")
        return {k: [[cell.get(k, {}).get("value") for cell in row] for row in rows] for k in kinds}
    if isinstance(body, list):
        return {kind: [[cell[kind] for cell in row] for row in body] for kind in ("time", "distance")}
    return {column: body[key] for key, column in _MATRICES.items() if body.get(key)}


def _streets(places: Any, listed: bool) -> list[Any]:
    """The streets that a router moved the places to. They serve as labels where no file names the places.

    They are never matched with a file's ids: a place may be moved to the street that another is named for.
    """
    known = places if isinstance(places, list) and not listed else ()
    return [place.get("name") for place in known if isinstance(place, Mapping)]


def _names(addresses: Any, size: int) -> list[str]:
    """These names if they tell the places apart, and else numbers from 1."""
    names = list(addresses or ())
    distinct = all(name and isinstance(name, str) for name in names) and len(set(names)) == len(names) == size
    return list(map(str, names)) if distinct else numbered(size)
