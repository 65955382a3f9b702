"""Times as seconds since 1970. A time with no zone counts as UTC, whatever the machine's zone is."""

import contextlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import repeat
from operator import sub

import numpy as np
from dateutil import parser

from ....protocol.errors import InputError
from .names import USUAL, key
from .numerals import is_missing, plain_numbers, read_numbers
from .options import ReadOptions
from .source_table import TEXT, Rows

_DAY = 86400
_RUN = 2000
_EPOCH = datetime(1970, 1, 1)
_EPOCH_UTC = _EPOCH.replace(tzinfo=UTC)
_EXCEL_EPOCH = 25569  # 1 January 1970 as a spreadsheet's day number
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "ut": 0, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7}
_ZONES |= {"mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "bst": 1, "cet": 1}
_ZONES |= {"cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11}
# The starts of month names in English, German, French, Spanish and Italian.
_MONTHS = "jan|ene|gen feb|fev mar|mrz apr|avr|abr may|mai|mag jun|juin|giu jul|juil|lug aug|aou|ago sep|set"
_MONTHS += " oct|okt|ott nov dec|dez|dic"
_CLOCK = re.compile(
    r"(?i)(?:[:_]|(?<=\d)T)?(?<![\d+])(\d\d?):([0-5]?\d)(?::((?:[0-5]?\d|60)(?:[.,]\d+)?))?(?![\d:])"
    r"(?: ?([ap])\.?m\b\.?)?"
)
_DAY_AND_MONTH = re.compile(r"(?<![\w:./-])(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)(?![\d:])")


def read_times(rows: Rows, columns: Sequence[int], options: ReadOptions) -> np.ndarray:
    """One column, or a date and a time of day, or year, month, day and so on. NaN where there is none."""
    if len(columns) > 6:
        raise rows.table.error("a time has at most six columns, from year to second.")
    first = plain_numbers(rows.cells[columns[0]])
    if len(columns) >= 3 and first is not None and not (first > 9999).any():
        days, clock = _from_parts(rows, columns[:3], options), columns[3:]
    else:
        days, clock = _instants(rows, columns[0], options, first), columns[1:]
    if not clock:
        return days
    if len(clock) == 1:
        within = _time_of_day(rows, clock[0], options)
    else:
        within = np.zeros(len(rows))
        for column, unit, most in zip(clock, (3600, 60, 1), (24, 59, 61), strict=False):
            part = read_numbers(rows, column, options)
            outside = (part < 0) | (part > most)
            rows.refuse(outside, column, f"is not between 0 and {most}. {options.time_advice}")
            within += np.nan_to_num(part) * unit
    # A "time" column beside a "date" column may hold the whole instant.
    return np.where(np.abs(within) > 2 * _DAY, within, days // _DAY * _DAY + np.nan_to_num(within))


def _from_parts(rows: Rows, columns: Sequence[int], options: ReadOptions) -> np.ndarray:
    parts = [rows.texts(column) for column in columns]
    # The order is year, month, day unless the names or a year in last place say otherwise.
    names = [key(rows.table.headers[column]) for column in columns]
    for place, role in enumerate(("year", "month", "day")):
        at = next((i for i, name in enumerate(names) if name in USUAL[role]), place)
        parts[place], parts[at] = parts[at], parts[place]
        names[place], names[at] = names[at], names[place]
    texts = [
        "" if any(map(is_missing, cells)) else " ".join(cell.removesuffix(".0") for cell in cells)
        for cells in zip(*parts, strict=True)
    ]
    if names[0] in USUAL["year"]:
        texts = [re.sub(r"^\d\d?(?= )", lambda year: str(_full_year(int(year[0]))), text) for text in texts]
    joined = Rows(rows.table, {columns[0]: np.array(texts, TEXT)}, rows.places)
    return _from_text(joined, columns[0], options)


def _instants(rows: Rows, column: int, options: ReadOptions, numbers: np.ndarray | None) -> np.ndarray:
    """One column of dates, of text, or of `numbers`, whose unit is judged by their size."""
    cells = rows.cells[column]
    if cells.dtype.kind == "M":
        return (cells.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    if numbers is None and not any(re.search(r"\d[-/:]\d", text) for text in cells[:20].tolist()):
        with contextlib.suppress(InputError):
            numbers = read_numbers(rows, column, options)
    if numbers is None:
        return _from_text(rows, column, options)
    rows.refuse(np.isinf(numbers), column, "is not a time.")
    known = numbers[~np.isnan(numbers)]
    if not len(known):
        return numbers
    if compact := _compact_dates(known):
        numbers[~np.isnan(numbers)] = compact
        return numbers
    typical = float(np.median(np.abs(known)))
    header = rows.table.headers[column]
    # A spreadsheet's times of day are long fractions, which counted seconds seldom are.
    dated = re.search("(?i)date|stamp", header) or (np.abs(known - known.round(4)) > 1e-7).mean() > 0.5
    if dated and known.min() > 20_000 and known.max() < 60_000:
        unit, seconds = "spreadsheet day numbers", np.round((numbers - _EXCEL_EPOCH) * _DAY, 3)
    else:
        # Seconds pass 1e11 only in the year 5138, and milliseconds did so in 1973.
        step = sum(typical > bound for bound in (1e11, 1e14, 1e17))
        step = step or int(bool(re.search(r"(?i)[\W_]ms\b", header)))
        unit, seconds = ("", "milli", "micro", "nano")[step] + "seconds", numbers / 1000**step
    rows.table.note(f"the numbers in {rows.table.label(column)} were read as {unit}.")
    return seconds


def _compact_dates(known: np.ndarray) -> list[float] | None:
    """The seconds of numbers such as 20240131, with or without a time of day, if all are such dates."""
    low, high = known.min(), known.max()
    if (known % 1).any() or not any(low >= 18000101 * s and high < 21000101 * s for s in (1, 10**4, 10**6)):
        return None
    texts = (f"{value:.0f}" for value in known.tolist())
    try:
        return [_seconds(datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}")) for text in texts]
    except ValueError:
        return None


def _time_of_day(rows: Rows, column: int, options: ReadOptions) -> np.ndarray:
    cells = rows.cells[column]
    numbers = plain_numbers(cells)
    if numbers is None and cells.dtype.kind != "M":
        return _from_text(rows, column, options, dated=False)
    if numbers is None or (numbers > 240000).any():
        return _instants(rows, column, options, numbers)
    most = np.nan_to_num(numbers).max()
    if key(rows.table.headers[column]) in USUAL["hour"] and most <= 24:
        return numbers * 3600
    if most < 1:
        return np.round(numbers * _DAY, 3)
    hhmmss = numbers * 100 if most <= 2400 else numbers
    hours, minutes, seconds = hhmmss // 10000, hhmmss // 100 % 100, hhmmss % 100
    impossible = (numbers < 0) | (minutes > 59) | (seconds > 60)
    rows.refuse(impossible, column, f"is not a time of day. {options.time_advice}")
    return hours * 3600 + minutes * 60 + seconds


def _seconds(moment: datetime) -> float:
    return (moment - (_EPOCH_UTC if moment.tzinfo else _EPOCH)).total_seconds()


def _beyond_iso(cells: np.ndarray, seconds: np.ndarray) -> Iterator[tuple[int, str]]:
    """Fills `seconds` for each run of ISO times without a Python loop, and yields the other cells."""
    for start in range(0, len(cells), _RUN):
        texts = cells[start : start + _RUN].tolist()
        try:
            moments = list(map(datetime.fromisoformat, texts))
            spans = map(sub, moments, repeat(_EPOCH_UTC if moments[0].tzinfo else _EPOCH))
            seconds[start : start + _RUN] = list(map(timedelta.total_seconds, spans))
        except (ValueError, TypeError):
            yield from enumerate(texts, start)


def _from_text(rows: Rows, column: int, options: ReadOptions, dated: bool = True) -> np.ndarray:
    """Times that are spelt out. dateutil reads those that are not ISO.

    It is slow, so the time of day is cut out and read here, and dateutil gets each day once, at 01:00.
    """
    seconds = np.full(len(rows), np.nan)
    days: dict[str, list[int]] = {}
    for row, text in _beyond_iso(rows.cells[column], seconds):
        if clock := _CLOCK.search(text):
            hour, minute, second, half = clock.groups()
            if (hours := int(hour)) > (12 if half else 24):
                raise rows.error(row, column, f"is not a time. {options.time_advice}")
            hours = hours % 12 + 12 * (half in "pP") if half else hours
            seconds[row] = (hours - 1) * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
            days.setdefault(f"{text[: clock.start()]} 01:00 {text[clock.end() :]}", []).append(row)
        elif not is_missing(text):
            seconds[row] = 0
            days.setdefault(text, []).append(row)
    order = options.date_order or _date_order(rows, column, {own[0]: day for day, own in days.items()})
    undated = []
    for day, members in days.items():
        try:
            moment = _parse(day, order)
            moment.utcoffset()  # which raises if the zone is a day or more from UTC
        except (ValueError, OverflowError, KeyError):
            how = f" with --date-order {order}" if order and _DAY_AND_MONTH.search(day) else ""
            raise rows.error(members[0], column, f"is not a date{how}. {options.time_advice}") from None
        if moment.year == 1:
            moment, undated = moment.replace(year=1970), undated + members
        seconds[members] += _seconds(moment)
    if dated and 0 < len(undated) < np.count_nonzero(~np.isnan(seconds)):
        raise rows.error(undated[0], column, "has no date, unlike other rows.")
    return seconds


def _date_order(rows: Rows, column: int, days: dict[int, str]) -> str | None:
    """Day or month first, as proven by a number above 12 somewhere in the column."""
    for row, day in days.items():
        if re.match(r"[0-2]\d-(?:0\d|1[0-2])-(?:[0-2]\d|3[01])\b", day):
            problem = "is ambiguous: the year could be first or last. Write it in full, or set --date-order."
            raise rows.error(row, column, problem)
    pairs = {row: (int(m[1]), int(m[2])) for row, day in days.items() if (m := _DAY_AND_MONTH.search(day))}
    day_first = [row for row, (first, _) in pairs.items() if first > 12]
    month_first = [row for row, (first, second) in pairs.items() if second > 12 >= first]
    if day_first and month_first:
        problem = f"has the month first, but {rows.place(day_first[0])} has the day first."
        raise rows.error(month_first[0], column, problem)
    if day_first or month_first:
        rows.table.note(f"dates have the {'day' if day_first else 'month'} first.")
        return "dmy" if day_first else "mdy"
    for row, (first, second) in pairs.items():
        if first != second:
            problem = "is ambiguous: the day or the month could be first. Set --date-order dmy or mdy."
            raise rows.error(row, column, problem)
    return None


class _Words(parser.parserinfo):
    def jump(self, name: str) -> bool:
        return super().jump(name) or bool(re.match("DE$|UM$|MON|TUE|WED|THU|FRI|SAT|SUN", name))

    def month(self, name: str) -> int | None:
        found = (n for n, starts in enumerate(_MONTHS.split(), 1) if re.match(starts, name.lower()))
        return next(found, None)

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return _full_year(year)


_PARSER = parser.parser(_Words())


def _parse(text: str, order: str | None) -> datetime:
    """A date or a time in any spelling. A time of day alone falls in the year 1."""
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    text = re.sub(r"[年月日년월일] ?", " ", text)
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().upper()
    # dateutil would swap a day and a month that don't fit, and takes UTC+1 for an hour west.
    text = _DAY_AND_MONTH.sub(
        lambda m: f"{_full_year(int(m[3]))}-" + m.expand(r"\2-\1" if order == "dmy" else r"\1-\2"), text
    )
    text = re.sub(r"(?:UTC|GMT) ?(?=[-+]\d)", "", text)
    moment = _PARSER.parse(text, datetime.min, tzinfos=_offset)
    if moment.year == 1 and (moment.date() != date.min or moment == datetime.min):
        raise ValueError(text)
    return moment


def _offset(zone: str | None, stated: int | None) -> int | None:
    return _ZONES[zone.lower()] * 3600 if zone and stated is None else stated


def _full_year(year: int) -> int:
    """Two-digit years run from 1969 to 2068, as in POSIX."""
    return year if year > 99 else (year - 69) % 100 + 1969
