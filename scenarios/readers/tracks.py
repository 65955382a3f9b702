"""Where people walked: rows of time, id, x and y, resampled into evenly spaced rounds."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...protocol.arrays import Floats, Ints, ranges
from ...protocol.errors import InputError
from ...protocol.globe import EARTH_RADIUS_KM
from ...protocol.words import counted
from .cells.columns import Columns
from .cells.numerals import is_word, read_numbers
from .cells.options import ReadOptions
from .cells.source_table import MAX_ROWS, Rows, SourceTable
from .cells.times import read_times
from .formats.sources import open_table
from .positions import POSITION_ROLES, find_axes, read_positions

_FLAG = "--track-columns"
_EXAMPLE = "time=NAME,id=NAME,x=NAME,y=NAME (names or numbers)"
_NUMBERED = "(?:id|no|nr|num|number|idx|index|name)?"
_FRAME = re.compile(f"(?:frame|(?:time)?step|tick){_NUMBERED}")
_SECONDS = re.compile("(?:time|t|elapsed)?(?:s|secs?|seconds)")
_IDS = (
    re.compile(f"(?:track|trajectory|traj|person|pedestrian|ped|walker){_NUMBERED}"),
    re.compile(f"(?:agent|object|obj|target|user|tag|device|vehicle|individual|p){_NUMBERED}"),
    re.compile("id|name"),
    re.compile(".+id|.*identifier"),
)
"""The keys of columns that name a person, the likeliest first."""
_LONGEST_GAP = 25
"""A person with no row for more rounds than this has left the scene."""


@dataclass(frozen=True)
class Tracks:
    """One pass of rounds. Round t has the next `present[t]` rows of `positions`, and at least one."""

    positions: Floats
    present: Ints
    notes: list[str]

    @cached_property
    def most_present(self) -> int:
        return int(self.present.max())

    @cached_property
    def _firsts(self) -> Ints:
        return self.present.cumsum() - self.present

    def during(self, rounds: Ints) -> tuple[Floats, Ints]:
        """Everyone's position, round by round, and how many people each round has. The pass repeats."""
        rounds = rounds % len(self.present)
        return self.positions[ranges(self._firsts[rounds], self.present[rounds])], self.present[rounds]


def read_tracks(source: Any, options: ReadOptions) -> Tracks:
    table = open_table(source, options, "tracks")
    guessed = not table.has_header and not {"time", "id"} <= set(options.columns)
    if not table.has_header:
        options = replace(options, columns={**_usual_layout(table, options), **options.columns})
    columns = Columns(table, options, _FLAG, ("id", *POSITION_ROLES, "time"))
    if not (axes := find_axes(columns)):
        raise columns.missing("columns for the position", _EXAMPLE)
    time, person = _find_time(columns), _find_person(columns)
    rows = table.read(columns.all())

    positions = read_positions(columns, rows, axes)
    times, unit = _read_clock(rows, time, options)
    people = rows.codes(person)
    keep = rows.usable({"position": np.isnan(positions[:, 0]), "time": np.isnan(times), "id": people < 0})
    times = (times - times[keep].min()).round(6)
    if axes.geographic:
        positions = _in_metres(positions, positions[keep])
        table.note("positions were converted to metres, which is the unit of --radius.")
    kept = np.flatnonzero(keep)
    when, who, where = times[kept], people[kept], positions[kept]
    if guessed and _stride(when, who, where) < 0.5 * _stride(who, when, where):
        raise InputError(
            f"{table.name} has no header, and its tracks are smoother with the id first and the time second, "
            f"which is not the usual order. Say which is which, as in {_FLAG} id=1,time=2."
        )
    order = _by_person_and_time(rows, kept, people, times, positions, time[-1])
    positions, present = _resampled(table, people[order], times[order], positions[order], unit)
    for axis in np.flatnonzero(np.ptp(positions, axis=0) == 0):
        table.doubt(f"{'xy'[axis]} never changes. If that column is the height, name another with {_FLAG}.")
    what = f"{counted(len(order), 'position')} of {counted(len(np.unique(people[order])), 'track')}"
    return Tracks(positions, present, rows.report(what, columns.used))


def _usual_layout(table: SourceTable, options: ReadOptions) -> dict[str, str]:
    """The columns of a file with no header, as the ETH and UCY data sets have them, less those named."""
    named, width = set(options.columns), len(table.headers)
    layout = {"time": "1", "id": "2"}
    if not named & {"latitude", "longitude", "position"}:
        layout |= {"x": "3", "y": "4" if width == 4 else "5"}
    layout = {role: column for role, column in layout.items() if role not in named}
    if not layout:
        return layout
    obsmat = width == 8 and not np.nan_to_num(read_numbers(table.read([3]), 3, options)).any()
    if not (width == 4 or obsmat) or set(layout.values()) & set(map(str, options.columns.values())):
        raise table.error(
            f"can't tell which column is which. {table.listing()} The known layouts are time, "
            f"id, x, y, and the 8 columns of an ETH or UCY obsmat file. Use {_FLAG} {_EXAMPLE}."
        )
    usual = "an ETH or UCY obsmat file: frame, id, x, height, y and speeds" if obsmat else "time, id, x, y"
    table.notes.append(f"{table.name} has no header, and was taken for {usual}. {_FLAG} names other columns.")
    return layout


def _matching(columns: Columns, pattern: re.Pattern[str]) -> list[int]:
    return [column for column in columns.free() if pattern.fullmatch(columns.keys[column])]


def _find_time(columns: Columns) -> list[int]:
    """The columns of the time. A frame's number goes before a clock, which may be too coarse."""
    if "time" in columns.named:
        time = columns.find_time()
    else:
        time = _matching(columns, _FRAME)[:1] or columns.find_time() or _matching(columns, _SECONDS)[:1]
    if not time:
        raise columns.missing("column for the time", _EXAMPLE)
    columns.used["time"] = time
    return time


def _find_person(columns: Columns) -> int:
    guesses = (found for pattern in _IDS if (found := _matching(columns, pattern)))
    found = columns.named["id"] if "id" in columns.named else next(guesses, [])
    if len(found) != 1:
        raise columns.missing(f"{'single column' if found else 'column'} for the person's id", _EXAMPLE)
    return columns.use("id", found[0])


def _read_clock(rows: Rows, time: list[int], options: ReadOptions) -> tuple[Floats, str]:
    """Each row's time, and the unit of those times."""
    table, column = rows.table, time[0]
    header = re.sub(r"[\W_]", "", table.headers[column]).lower()
    unnamed_numbers = not header and not any(map(is_word, table.first_cells(column)[:1]))
    if len(time) == 1 and (_FRAME.fullmatch(header) or unnamed_numbers):
        return read_numbers(rows, column, options), "frame"
    options = replace(options, time_advice=f"Name the time with {_FLAG} time=NAME.")
    return read_times(rows, time, options), "second"


def _in_metres(degrees: Floats, known: Floats) -> Floats:
    """Metres east and north of the middle of the `known` places, on a flat map of their surroundings."""
    middle = np.quantile(known, 0.5, axis=0, method="lower")
    squeeze = round(math.cos(math.radians(middle[1])), 9)
    return ((degrees - middle + 180) % 360 - 180) * [squeeze, 1] * math.radians(1000 * EARTH_RADIUS_KM)


def _stride(people: Floats, times: Floats, positions: Floats) -> float:
    """The median distance between a person's consecutive positions. Infinite if nobody has two."""
    order = np.lexsort((times, people))
    strides = np.hypot(*np.diff(positions[order], axis=0).T)[np.diff(people[order]) == 0]
    return float(np.median(strides)) if len(strides) else math.inf


def _by_person_and_time(
    rows: Rows, kept: Ints, people: Ints, times: Floats, positions: Floats, time_column: int
) -> Ints:
    """The kept rows by person and then by time, less repeats. A person in two places at once is refused."""
    order = kept[np.lexsort((times[kept], people[kept]))]
    repeats = (np.diff(people[order]) == 0) & (np.diff(times[order]) == 0)
    if (clashes := repeats & np.diff(positions[order], axis=0).any(axis=1)).any():
        first, second = order[clashes.argmax() :][:2]
        problem = f"is also the time of {rows.place(first)}, which has the same id at another position."
        advice = f"If the time or the id is in another column, use {_FLAG} time=NAME,id=NAME."
        raise rows.error(second, time_column, f"{problem} {advice}")
    rows.table.skipped["repeating another row"] += int(repeats.sum())
    return order[np.append(True, ~repeats)]


def _resampled(
    table: SourceTable, people: Ints, times: Floats, positions: Floats, unit: str
) -> tuple[Floats, Ints]:
    """Positions round by round, and how many each round has, from rows sorted by person and time.

    A round lasts the usual time between a person's rows. Between two rows, a person walks straight.
    """
    same_person = np.diff(people) == 0
    if not same_person.any():
        raise table.error(
            "no id has more than one row, so nobody walks. Name the column that tells people "
            f"apart with {_FLAG} id=NAME."
        )
    step = round(float(np.quantile(np.diff(times)[same_person], 0.5, method="lower")), 6)
    clock = (times / step).round(6)
    joined = same_person & (np.diff(clock) <= _LONGEST_GAP)
    continues, goes_on = np.append(False, joined), np.append(joined, False)
    # Each row gives the rounds from its time to the next row's. A walk's ends go to the nearest round.
    following, nearest = np.arange(len(clock)) + goes_on, np.floor(clock + 0.5)
    firsts = np.where(continues, np.ceil(clock), nearest)
    counts = (np.where(goes_on, np.ceil(clock[following]), nearest + 1) - firsts).astype(int)
    if counts.sum() > MAX_ROWS or clock.max() > 2**52:
        raise table.error(f"rounds of {step:g} {unit}s make over {MAX_ROWS:,} positions or rounds.")
    rounds, before = ranges(firsts.astype(int), counts), np.arange(len(clock)).repeat(counts)
    after = following[before]
    progress = ((rounds - clock[before]) / np.maximum(clock[after] - clock[before], 1e-9)).clip(0, 1)
    positions = positions[before] + progress[:, None] * (positions[after] - positions[before])
    played, present = np.unique(rounds, return_counts=True)

    empty, gaps = int(played[-1]) + 1 - len(played), int((same_person & ~joined).sum())
    note = f"a round is {step:g} {unit if step == 1 else unit + 's'}, the usual time between a person's rows."
    note += f" One pass is {counted(len(played), 'round')},"
    note += f" with {present.mean():,.1f} people in a round on average."
    if (progress % 1).any():
        note += " Positions between rows were interpolated."
    if empty:
        note += f" Play skips {counted(empty, 'round')} with nobody present."
    if gaps:
        note += f" People are absent in {counted(gaps, 'gap')} of over {_LONGEST_GAP} rounds."
    table.note(note)
    return positions[np.lexsort((*positions.T, rounds))], present
