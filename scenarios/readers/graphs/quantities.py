"""Reads the loss, delay, latency and bandwidth of each edge from its columns, in the units that they name."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ....protocol.arrays import Floats
from ....protocol.words import counted
from ..cells.columns import Columns
from ..cells.names import words
from ..cells.numerals import is_missing, plain_numbers, read_numbers
from ..cells.options import ReadOptions
from ..cells.source_table import TEXT, Rows
from .headers import FLAG, VALUE_ROLES, holds_only_words
from .listing import Listing
from .states import chance_of, is_state_column

Values = dict[str, Floats]
"""Each edge's `loss`, `delay`, `latency` and `bandwidth`, where the file has any. NaN is a blank."""
_CHANCE = (1, "a chance from 0 to 1, or a percentage such as 5%")
_RANGES = {
    "loss": _CHANCE,
    "delivery": _CHANCE,
    "delay": (10_000, "a whole number of steps up to 10,000, or a time such as 5 ms"),
    "latency": (1e9, "0 or more milliseconds, or a time such as 2 s"),
    "bandwidth": (1e300, "kbit/s above 0, or a rate such as 2 Mbit/s"),
}
_AMOUNT = re.compile(r"([-+]?[\d.,]+(?:[ '’]\d{3}[\d.,]*)*(?:[eE][-+]?\d+)?)\s*(.*)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_TIMES = {
    name: ms
    for names, ms in {
        "ns nanosecond": 1e-6,
        "us μs usec microsecond": 1e-3,
        "ms msec milli millisecond": 1,
        "s sec second": 1e3,
        "min minute": 6e4,
        "h hr hour": 3.6e6,
    }.items()
    for name in names.split()
}
_PREFIXES = {"": 1e-3, "k": 1, "kilo": 1, "m": 1e3, "mega": 1e3, "g": 1e6, "giga": 1e6, "t": 1e9}
_RATE = re.compile(rf"({'|'.join(_PREFIXES)})(?:bps|(?:bit|byte)s?(?:ps|s|sec|persec(?:ond)?)?)")
_NAMES = {
    "loss": r"packet[\W_]*loss|loss(?:[\W_]*rat(?:e|io))?",
    "delivery": r"(?:packet[\W_]*)?delivery(?:[\W_]*rat(?:e|io))?|pdr|prr",
    "latency": "latency",
    "delay": "delay",
    "bandwidth": r"band[\W_]*width|bw",
}
ROUND_TRIP = re.compile(r"\b(?:rtt|ping|round ?trip)\b")
"""Matches the words of a column's name if it holds the time there and back."""


class ValueColumn(NamedTuple):
    column: int
    quantity: str
    unit: str
    """The unit in the column's name, or ""."""


def value_columns(listing: Listing, columns: Columns, link_data: bool) -> list[ValueColumn]:
    """The columns that the user named, and for the other quantities those with a usual name."""
    rows, headers, named = listing.rows, listing.table.headers, columns.named
    found = [
        ValueColumn(c, role, unit_of(headers[c], role)) for role in VALUE_ROLES for c in named.get(role, ())
    ]
    settled = {*named, *(("loss", "delivery") if named.get("loss") or named.get("delivery") else ())}
    settled |= {"delay"} if named.get("latency") == [] else set()
    for column in columns.free():
        if (usual := quantity_of(headers[column])) and usual[0] not in settled:
            own = ValueColumn(column, *usual)
            found += [own] if _is_what_it_is_called(rows, own, link_data) else []
    if listing.is_table and not {"loss", "delivery"} & {*settled, *(own.quantity for own in found)}:
        for column in [column for column in columns.free() if is_state_column(rows, column)][:1]:
            found.append(own := ValueColumn(column, "delivery", ""))
            listing.doubt(
                f"column {rows.table.label(column)} was read as whether a link works. {_to_ignore(own)}"
            )
    return found


def _is_what_it_is_called(rows: Rows, own: ValueColumn, link_data: bool) -> bool:
    """Whether a column with the usual name of a quantity should be read as that quantity."""
    if plain(rows.table.headers[own.column]) == "bw" and plain_numbers(rows.cells[own.column]) is not None:
        return False  # it is in Mbit/s for Mininet, and in bit/s for others
    if link_data and own.quantity != "delivery":
        return True  # the user asked for it, so a word in it is an error
    if not holds_only_words(rows, own.column):
        return True
    return all(chance_of(word, own.quantity) is not None for word in rows.distinct(own.column))


def read_values(listing: Listing, found: list[ValueColumn], options: ReadOptions, timed: bool) -> Values:
    """Reads the columns. If several give one quantity, the first value counts. A delivery becomes a loss."""
    split = [_split_units(listing.rows, own) for own in found]
    _settle_decimal_mark(listing, [numbers for numbers, _ in split], options)
    values: Values = {}
    for own, (numbers, units) in zip(found, split, strict=True):
        rows = Rows(listing.table, {own.column: numbers}, listing.rows.places)
        amounts = read_numbers(rows, own.column, options, endless=own.quantity == "bandwidth")
        if own.quantity == "delivery" and len(amounts) and np.isnan(amounts).all():
            raise rows.error(0, own.column, f"is blank, as is the whole column. {_to_ignore(own)}")
        for unit, where in units.items():
            quantity, scaled = _scaled(listing, own, unit, np.where(where, amounts, np.nan), timed)
            if not np.isnan(scaled).all():
                earlier = values.get(quantity, scaled)
                values[quantity] = np.where(np.isnan(earlier), scaled, earlier)
    if values and not timed:
        read = (f"the {q} of {counted(int((~np.isnan(v)).sum()), 'edge')}" for q, v in values.items())
        listing.note(f"read {', '.join(read)}.")
    return values


def _to_ignore(own: ValueColumn) -> str:
    return f"{FLAG} {'latency' if own.quantity == 'delay' else own.quantity}=none leaves it unread."


def _split_units(rows: Rows, own: ValueColumn) -> tuple[np.ndarray, dict[str, np.ndarray | bool]]:
    """A column's cells without their units, and the rows that have each unit."""
    cells = rows.cells[own.column]
    if cells.dtype.kind == "M" or plain_numbers(cells) is not None:
        return cells, {own.unit: True}
    texts, codes = rows.coded(own.column)
    numbers, units = [], []
    for text in [*texts, ""]:  # the last is for the blank cells, whose code is -1
        if not text[:1].isdigit() and (chance := chance_of(text, own.quantity)) is not None:
            text = str(chance)
        match = _AMOUNT.fullmatch(text := unicodedata.normalize("NFKC", text))
        numbers.append(match[1] if match else "" if is_missing(text) or text.lower() == "unlimited" else text)
        units.append((match and match[2]) or own.unit)
    kinds, kind = np.unique(units, return_inverse=True)
    return np.array(numbers, TEXT)[codes], {str(unit): kind[codes] == n for n, unit in enumerate(kinds)}


def _settle_decimal_mark(listing: Listing, columns: list[np.ndarray], options: ReadOptions) -> None:
    """Sets the table's decimal mark: a comma if some number needs it, as 0,05 does, and else a point."""
    texts = (cells for cells in columns if cells.dtype == TEXT)
    commas = sorted({text for cells in texts for text in cells[np.strings.find(cells, ",") >= 0].tolist()})
    decimal = any(not _THOUSANDS.fullmatch(text) for text in commas)
    listing.table.decimal_marks = {"comma" if decimal else "point"}
    if commas and not decimal and not options.decimal:
        listing.doubt(
            f"the comma in {commas[0]} was read as separating thousands. If not, set --decimal comma."
        )


def _scaled(
    listing: Listing, own: ValueColumn, unit: str, amounts: Floats, timed: bool
) -> tuple[str, Floats]:
    """The quantity that amounts in this unit give, and its values in Pipage's unit."""
    label = listing.table.label(own.column)
    quantity = "latency" if own.quantity == "delay" and milliseconds(unit) else own.quantity
    amounts = np.where(np.isposinf(amounts), np.nan, amounts)
    factor, given = _scale(quantity, unit), ~np.isnan(amounts)
    if quantity == "delivery" and not plain(unit) and (amounts > 2).sum() > max(1, (amounts > 0).sum() / 2):
        factor = 0.01
        listing.doubt(f"column {label} was read as percentages.")
    values = amounts / 100 if factor == 0.01 else amounts * (factor or np.nan)
    most, wanted = _RANGES[quantity]
    fits = (values >= 0) & (values <= most)
    if quantity == "delay":
        fits &= values % 1 == 0
    elif quantity == "bandwidth" and not timed:  # in a trace, a rate of 0 means that the link is down
        fits &= values > 0
    listing.rows.refuse(given & ~fits, own.column, f"must be {wanted}. {_to_ignore(own)}")
    if _is_bytes(unit) and given.any():
        listing.doubt(
            f"column {label} was read as bytes, of 8 bits each, because of {unit.strip('_ ()[]')!r}."
        )
    if quantity == "latency" and ROUND_TRIP.search(" ".join(words(listing.table.headers[own.column]))):
        listing.doubt(f"column {label} was read as the latency one way. If it is a round trip, halve it.")
    if quantity == "delay" and not plain(unit) and (values >= 10).any():
        listing.doubt(f"column {label} was read as steps. If it is in ms, use {FLAG} latency=delay.")
    return ("loss", np.round(1 - values, 12)) if quantity == "delivery" else (quantity, values)


def plain(text: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", str(text)).casefold())


def _is_bytes(unit: str) -> bool:
    return re.search(r"B(?:ps|/s)|(?i:byte)", unit) is not None


def milliseconds(unit: str) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    return _TIMES.get(plain(unit)) or _TIMES.get(plain(unit).removesuffix("s"))


def _scale(quantity: str, unit: str) -> float | None:
    """What turns a value in this unit into a chance, steps, ms or kbit/s. None if the unit doesn't fit."""
    if not plain(unit):
        return 1
    if quantity in ("loss", "delivery"):
        return 0.01 if plain(unit) in ("%", "pct", "percent") else None
    if quantity == "bandwidth":
        rate = _RATE.fullmatch(plain(re.sub("[bB]/s(?:ec)?", "bps", unit)))
        return _PREFIXES[rate[1]] * (8 if _is_bytes(unit) else 1) if rate else None
    return 1 if quantity == "delay" and plain(unit) == "steps" else milliseconds(unit)


def quantity_of(header: str) -> tuple[str, str] | None:
    """The quantity and the unit that a column's name gives, as "Latency (us)" does. The unit may be ""."""
    if plain(header) == "linkspeedraw":  # the Topology Zoo's
        return "bandwidth", "bps"
    for quantity, names in _NAMES.items():
        if (match := re.fullmatch(rf"(?i)\W*(?:{names})(.*)", header)) and _scale(quantity, match[1]):
            return quantity, match[1]
    return None


def unit_of(header: str, quantity: str) -> str:
    """The unit of this quantity that ends any column's name, as in ping_us, or ""."""
    if (usual := quantity_of(header)) and _scale(quantity, usual[1]):
        return usual[1]
    tails = (header[match.start() :] for match in re.finditer(r"[\W_]|(?<=[a-z])(?=[A-Z])", header[:200]))
    return next((tail for tail in tails if _scale(quantity, tail)), "")
