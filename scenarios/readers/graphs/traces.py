"""Links that change in time.

Rows say in one of four ways when a link is up: as spans, events, contacts or measurements. Each way is turned
into spells, in which an arc is up with some values, and these into each arc's history and its means.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....protocol.arrays import Bools, Floats, Ints
from ....protocol.errors import InputError
from ....protocol.words import counted
from ..cells.names import key
from ..cells.numerals import is_missing, is_word, read_numbers
from ..cells.options import ReadOptions
from ..cells.source_table import as_text
from ..cells.times import read_times
from .headers import FLAG
from .listing import Listing
from .measured import Arc, History
from .quantities import Values, milliseconds, unit_of
from .states import EVENTS

Clocks = dict[str, Floats]
"""Each row's seconds, under `time`, or under `start` and `end`. It is empty unless the file is a trace."""
UNSTATED = {"loss": 0.0, "latency": 0.0, "bandwidth": math.inf}
"""What a history holds where the file gives no value."""


def read_clock(listing: Listing, role: str, options: ReadOptions) -> Floats:
    """The seconds in the columns of `time`, `start` or `end`. Only the last two may be blank."""
    rows, columns = listing.rows, listing.used[role]
    cells, header = rows.cells[columns[0]], rows.table.headers[columns[0]]
    first = next((text for text in map(as_text, cells) if not is_missing(text)), "")
    numbers = None if len(columns) > 1 or is_word(first) else read_numbers(rows, columns[0], options)
    if numbers is not None:
        rows.refuse(np.abs(numbers) > 1e19, columns[0], "is not a time.")
    unit = milliseconds(unit_of(header, "latency"))
    if numbers is not None and (unit or not _may_be_dates(header, numbers[~np.isnan(numbers)])):
        seconds = numbers * ((unit or 1000) / 1000)
    else:
        advice = f"Name its column with {FLAG} {role}=NAME, or ignore it with {role}=none."
        seconds = read_times(rows, columns, replace(options, time_advice=advice))
    blank = np.isnan(seconds)
    rows.refuse(blank & (role == "time" or blank.all()), columns[0], "is not a time.")
    return seconds


def _may_be_dates(header: str, numbers: Floats) -> bool:
    """Large numbers may be 20240131 or milliseconds since 1970, and some near 45,000 a spreadsheet's days."""
    days = len(numbers) and numbers.min() > 30_000 and numbers.max() < min(60_000, numbers.min() + 400)
    return bool(days or (np.abs(numbers) > 1e7).any() or "date" in header.lower())


@dataclass
class Spells:
    """Each array has an entry for each spell. Times are seconds from the start of the file."""

    arc: Ints
    start: Floats
    end: Floats
    up: Bools
    """False for a spell that only gives values to the other spells that it overlaps."""
    values: dict[str, Floats]
    seconds: float


class Trace:
    """The rows of a trace, with one entry for each direction that a row is about.

    `row` is each entry's row in the listing, and `arc` the number of its arc.
    """

    def __init__(self, listing: Listing, row: Ints, arc: Ints, values: Values) -> None:
        self.listing, self.row, self.arc, self.arcs = listing, row, arc, int(arc.max()) + 1
        self.values = {quantity: own[row] for quantity, own in values.items()}

    def read(self, clocks: Clocks) -> tuple[list[Arc | None], float]:
        """Each arc with its history, or None if it is never up, and the seconds that the file lasts."""
        if self.values.pop("delay", None) is not None:
            advice = f"For ms, use {FLAG} latency=delay."
            self.listing.doubt(f"a delay in steps can't change, so it was not read. {advice}")
        if "start" in clocks:
            spells = self.spans(clocks["start"], clocks["end"])
        elif self.listing.event_columns:
            spells = self.events(clocks["time"])
        else:
            spells = (self.measurements if self.values else self.contacts)(clocks["time"])
        return _arcs_over_time(spells, self.arcs), spells.seconds

    def spans(self, start: Floats, end: Floats) -> Spells:
        """Each row has a start and an end. A blank one is that of the file."""
        listing = self.listing
        listing.rows.refuse(end < start, listing.used["end"][0], "is before the start.")
        contacts = np.ones(len(start), bool) if listing.plan_contacts is None else listing.plan_contacts
        times = np.concatenate([start[contacts], end[contacts]])
        origin = np.nanmin(times) if listing.plan_contacts is None else 0.0
        start, end = np.nan_to_num(start, nan=origin), np.nan_to_num(end, nan=np.nanmax(times))
        return self._lasting(start[self.row] - origin, end[self.row] - origin, contacts[self.row])

    def events(self, time: Floats) -> Spells:
        """Each row brings a link up or down. A link with several interfaces is up while any of them is."""
        rows, (column, *interface) = self.listing.rows, self.listing.event_columns
        words, codes = rows.coded(column)
        states = np.array([EVENTS.get(word.lower(), -1) for word in [*words, ""]])[codes]
        rows.refuse(states < 0, column, "is neither up nor down.")
        lane = self.arc + (self.arcs * (rows.codes(interface[0])[self.row] + 1) if interface else 0)
        start = (time - time.min())[self.row]
        order = np.lexsort((self.row, start, lane))
        end = np.empty(len(start))
        end[order] = np.where(np.diff(lane[order], append=-1) == 0, np.roll(start[order], -1), np.ptp(time))
        return self._lasting(start, end, states[self.row] == 1, float(np.ptp(time)))

    def contacts(self, time: Floats) -> Spells:
        """Each row says that a link is up for one slot, as long as the step of the file's clock."""
        steps = np.diff(np.unique(time)).round(6)
        sizes, numbers = np.unique(steps[steps > 0], return_counts=True)
        common = sizes[np.argsort(-numbers, kind="stable")[:20]]
        fitting = [s for s in common if (np.abs(steps / s - (steps / s).round()) < 1e-3).mean() >= 0.95]
        slot = float(max(fitting, default=np.median(np.diff(np.unique(time)))))
        say = self.listing.note if fitting else self.listing.doubt
        say(f"each row was read as a contact of {slot:g} s. Columns start and end would say otherwise.")
        start = (time - time.min())[self.row]
        end = (start + slot).round(9)
        return Spells(self.arc, start.round(9), end, np.ones(len(start), bool), {}, float(end.max()))

    def measurements(self, time: Floats) -> Spells:
        """Each row gives a link's values from its time on. Rows of one link and time are averaged."""
        self._lose_unanswered_probes()
        stated = np.any([~np.isnan(own) for own in self.values.values()], axis=0)
        if not stated.any():
            raise InputError(f"{self.listing.name} has no row with two different nodes and a value.")
        if blank := len(np.unique(self.row[~stated])):
            self.listing.doubt(
                f"skipped {counted(blank, 'row')} with no value. If nothing arrived, write a delivery of 0."
            )
        clock, tick = np.unique(time[self.row][stated] - time.min(), return_inverse=True)
        keys, moment = np.unique(self.arc[stated] * len(clock) + tick, return_inverse=True)
        arc, start = keys // len(clock), clock[keys % len(clock)]
        values = {q: group_means(moment, own[stated], len(keys)) for q, own in self.values.items()}
        more = np.diff(arc, append=-1) == 0
        gaps = np.diff(start, append=0)[more]
        period = float(np.median(gaps if len(gaps) else np.diff(np.unique(time))))
        seconds = float(np.ptp(time)) + period
        end, first = np.where(more, np.roll(start, -1), seconds), ~np.roll(more, 1)
        if len(gaps) and (np.abs(gaps / period - 1) < 0.1).mean() > 0.5:
            self._warn_of_missing_rows()
        held = Spells(arc, start, end, _delivers(values, len(arc)), values, seconds)
        if any(key(header) in ("channel", "channels") for header in self.listing.table.headers):
            return self._sampled(held, np.bincount(moment), period)
        # Links are measured in turn, so a first row within the first period holds from the start.
        held.start = np.where(first & (start < period), 0, start)
        return held

    def _lose_unanswered_probes(self) -> None:
        """Reads a blank latency as a loss, as in a log of pings, unless there is a column of losses."""
        if "loss" in self.values or "latency" not in self.values:
            return
        if (lost := np.isnan(self.values["latency"])).any():
            self.values["loss"] = lost.astype(float)
            self.listing.doubt(
                f"a blank latency, in {counted(len(np.unique(self.row[lost])), 'row')}, was read as a lost "
                "probe: the link is down until its next row. If it was not measured, remove those rows."
            )

    def _sampled(self, held: Spells, rows: Ints, period: float) -> Spells:
        """Shortens spells that last until a link's next row, where each row is about one radio channel.

        Such a row says little of the link's later state. It holds for one period, and the link's mean stands
        in for each time and channel that has no row. So every row has the same weight in the link's mean over
        time. `rows` is the number of rows that each spell averages.
        """
        self.listing.note(f"each row holds for {period:,.6g} s, and a link has its mean where it has no row.")
        first, most = np.diff(held.arc, prepend=-1) != 0, np.zeros(self.arcs)
        np.maximum.at(most, held.arc, rows)
        share, values = rows / most[held.arc], {}
        # The spells are in three groups: those of the rows, those after them, and one before each first row.
        for quantity, own in held.values.items():
            mean = group_means(self.arc, self.values[quantity], self.arcs)[held.arc]
            values[quantity] = np.concatenate([share * own + (1 - share) * mean, mean, mean[first]])
        stale = np.where(held.end - held.start < 1.1 * period, held.end, held.start + period)
        arc = np.concatenate([held.arc, held.arc, held.arc[first]])
        start = np.concatenate([held.start, stale, np.zeros(first.sum())])
        end = np.concatenate([stale, held.end, held.start[first]])
        return Spells(arc, start, end, _delivers(values, len(arc)), values, held.seconds)

    def _lasting(self, start: Floats, end: Floats, up: Bools, seconds: float = 0.0) -> Spells:
        """Spells from each entry's start and end. One that ends as it begins lasts a tick of the clock."""
        if (brief := up & (end == start)).any():
            clock = np.unique([start, end])
            end = end + brief * (min(np.diff(clock).min(), np.ptp(clock) / 1000) if len(clock) > 1 else 1)
        seconds = max(seconds, float(end[up].max(initial=0))) or 1.0
        values = {quantity: own.copy() for quantity, own in self.values.items()}
        delivers = _delivers(values, len(up))
        for own in values.values():
            own[~delivers | (~up & (self.listing.plan_contacts is None))] = np.nan
        return Spells(self.arc, start, end, up & delivers, values, seconds)

    def _warn_of_missing_rows(self) -> None:
        """Warns if links have fewer rows than their sender's best, since total losses often leave no row."""
        loss = self.values.get("loss")
        if loss is None or (loss == 1).any() or "delivery" not in self.listing.used:
            return
        rows, sender = np.bincount(self.arc), np.zeros(self.arcs, np.int64)
        sender[self.arc] = self.listing.ends[self.row, 0]
        most = np.zeros(len(self.listing.nodes))
        np.maximum.at(most, sender, rows)
        if (missing := 1 - rows.sum() / most[sender].sum()) > 0.02:
            delivery = 1 - group_means(self.arc, loss, self.arcs)
            self.listing.doubt(
                f"no row has a delivery of 0, and {missing:.0%} of the measurements are missing. If those "
                f"were total losses, the links are flattered: their mean delivery is "
                f"{np.nanmean(delivery * rows / most[sender]):.2f}, and not the "
                f"{np.nanmean(delivery):.2f} that is replayed."
            )


def _delivers(values: Values, size: int) -> Bools:
    return np.ones(size, bool) & (values.get("loss", 0) != 1) & (values.get("bandwidth", 1) != 0)


def _arcs_over_time(spells: Spells, arcs: int) -> list[Arc | None]:
    """Each arc with its history, or None if it is never up.

    Where spells overlap, their values are averaged. Where an arc is up with no value, it has its own mean.
    """
    # Cut each arc's time into pieces at 0 and wherever one of its spells starts or ends.
    moments = np.clip(np.concatenate([spells.start, spells.end, np.zeros(arcs)]), 0, spells.seconds)
    clock, tick = np.unique(moments, return_inverse=True)
    owners = np.concatenate([spells.arc, spells.arc, np.arange(arcs)])
    cuts, piece = np.unique(owners * len(clock) + tick, return_inverse=True)
    arc, times = cuts // len(clock), clock[cuts % len(clock)]
    first, last = piece[: len(spells.arc)], piece[len(spells.arc) : 2 * len(spells.arc)]
    lengths = np.where(np.diff(arc, append=-1) == 0, np.roll(times, -1), spells.seconds) - times

    def covering(weights: np.ndarray) -> Floats:
        """For each piece, the sum of the weights of the spells that cover it."""
        return np.cumsum(np.bincount(first, weights, len(cuts)) - np.bincount(last, weights, len(cuts)))

    up = covering(spells.up) > 0
    columns, means = {}, {}
    for quantity, unstated in UNSTATED.items():
        columns[quantity], means[quantity] = np.broadcast_to(unstated, len(cuts)), np.full(arcs, np.nan)
        if quantity in spells.values:
            values = spells.values[quantity]
            given = ~np.isnan(values)
            number, total = covering(given), covering(np.nan_to_num(values))
            # Running sums gather rounding errors, so the value of a lone spell is looked up.
            lone = np.where(number == 1, covering(given * np.arange(len(values))), 0).astype(np.int64)
            own = np.where(number == 1, values[lone], np.maximum(total, 0) / np.maximum(number, 1))
            means[quantity] = group_means(arc, np.where(up & (number > 0), own, np.nan), arcs, lengths)
            own = np.where(up & (number > 0), own, means[quantity][arc])
            own = np.where(up, own, 1) if quantity == "loss" else own
            columns[quantity] = np.where(np.isnan(means[quantity][arc]), unstated, own)
    share = np.minimum(np.bincount(arc, up * lengths, arcs) / spells.seconds, 1).round(12)

    changes = np.any([column != np.roll(column, 1) for column in (up, *columns.values())], axis=0)
    kept = (changes | (times == 0)) & (lengths > 0)
    times, up = times[kept], up[kept]
    loss, latency, bandwidth = (column[kept] for column in columns.values())
    bounds = np.searchsorted(arc[kept], np.arange(arcs + 1)).tolist()
    stated = zip(*(optional(mean.round(12)) for mean in means.values()), strict=True)
    return [
        Arc(*mean, up=share, history=History(times[a:b], up[a:b], loss[a:b], latency[a:b], bandwidth[a:b]))
        if share
        else None
        for a, b, mean, share in zip(bounds, bounds[1:], stated, share.tolist(), strict=False)
    ]


def group_means(group: Ints, values: Floats, groups: int, weights: Floats | float = 1.0) -> Floats:
    """The weighted mean of each group's values, leaving out NaN. It is NaN for a group that has none."""
    weights = ~np.isnan(values) * weights
    totals = np.bincount(group, np.nan_to_num(values) * weights, groups)
    with np.errstate(invalid="ignore"):
        return totals / np.bincount(group, weights, groups)


def optional(values: Floats) -> list[float | None]:
    """The values as a list, with None for NaN."""
    return [None if value != value else value for value in values.tolist()]
