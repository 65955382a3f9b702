"""Numbers as people write them: decimal commas, thousands, odd minus signs, degrees and minutes."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np

from .options import ReadOptions
from .source_table import Rows, tidy

_MISSING = {"", "na", "n/a", "nan", "nat", "null", "none", "nil", "-", "--", "—", "?", ".", "\\n", "<na>"}
_MISSING |= {"missing", "unknown", "#n/a", "#value!", "#ref!", "#div/0!", "#num!", "#name?", "#null!"}
_ENDLESS = {"inf", "+inf", "infinity", "∞", "never", "unreachable"}
_GROUPED = r"[1-9]\d{0,2}(?:[%s' ’]\d{3})+"
_SPELLING = {
    "point": re.compile(rf"[-+]?(?:{_GROUPED % ','}|\d*)(?:\.\d*)?(?:[eE][-+]?\d+)?"),
    "comma": re.compile(rf"[-+]?(?:{_GROUPED % '.'}|\d*)(?:,\d*)?(?:[eE][-+]?\d+)?"),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"(?i)([NSEW]?) ?([-+]?){_PART}(?:[°o˚d: ] ?"
    rf"(?:{_PART}(?:['′’: ] ?(?:{_PART}(?:[\"”]|''|′′)?)?)?)?)? ?([NSEW]?)"
)


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def is_word(text: str) -> bool:
    """Whether a cell is neither blank nor any spelling of a number."""
    if text.replace(".", "", 1).isdecimal() or is_missing(text) or _normal(text).lower() in _ENDLESS:
        return False
    text = _normal(text).removesuffix("%").strip()
    return not any(spelling.fullmatch(text) for spelling in _SPELLING.values())


def read_numbers(
    rows: Rows, column: int, options: ReadOptions, hemispheres: str = "", *, endless: bool = False
) -> np.ndarray:
    """A column as floats, NaN where a cell is blank, and finite unless `endless` allows +inf.

    `hemispheres` is "NS" or "EW" for degrees.
    """
    cells = rows.cells[column]
    if cells.dtype.kind == "M":
        raise rows.error(0, column, "is a date, not a number.")
    values = cells.astype(float) if cells.dtype.kind in "fiu" else _parse(rows, column, options, hemispheres)
    rows.refuse(np.isneginf(values) if endless else np.isinf(values), column, "is not a finite number.")
    return values


def plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """A column as floats, if every cell is blank or a number as programs write it. Else None."""
    if cells.dtype.kind in "fiu":
        return cells.astype(float)
    if cells.dtype.kind == "M":
        return None
    values = np.full(len(cells), np.nan)
    present = cells != ""
    try:
        with np.errstate(over="ignore"):
            values[present] = cells[present].astype(float)
    except ValueError:
        return None
    # Python reads 1_000 as a number, but in a file that is an id.
    return None if (np.strings.find(cells, "_") >= 0).any() else values


def _parse(rows: Rows, column: int, options: ReadOptions, hemispheres: str) -> np.ndarray:
    """Numbers in a column of text. The decimal mark is the user's, or what the column or the file shows."""
    cells, table = rows.cells[column], rows.table
    if (marks := table.decimal_marks) is None:
        sample = (cell for row in table.sample[:50] for cell in row[:50])
        marks = table.decimal_marks = set(filter(None, map(_proven_mark, sample)))
    mark = options.decimal or (min(marks) if len(marks) == 1 else None)
    # A point may group thousands only in a file that shows signs of a decimal comma.
    doubtful = mark == "comma" or (mark is None and (table.separator == ";" or "comma" in marks))
    if (hemispheres or not doubtful) and (values := plain_numbers(cells)) is not None:
        return values
    if hemispheres or (mark == "comma" and not (np.strings.find(cells, ".") >= 0).any()):
        if (values := plain_numbers(np.strings.replace(cells, ",", "."))) is not None:
            return values
    texts = cells.tolist()
    if not hemispheres and not options.decimal:
        mark = next(filter(None, map(_proven_mark, texts)), mark)
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        try:
            values[row] = _degrees(text, hemispheres) if hemispheres else _number(text, mark)
        except ValueError as error:
            raise rows.error(row, column, str(error)) from None
    return values


def _normal(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", tidy(text)).replace("−", "-").replace("–", "-")
    text = text.strip().strip("$€£¥ ").removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") and len(text) > 1 else text


def _proven_mark(text: str) -> str | None:
    """The decimal mark, if this cell can be read with only one of them."""
    if ("," not in text and "." not in text) or len(text) > 40 or is_missing(text):
        return None
    text = _normal(text).removesuffix("%").strip()
    fits = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text)]
    return fits[0] if len(fits) == 1 else None


def _number(text: str, mark: str | None) -> float:
    if is_missing(text):
        return math.nan
    text = _normal(text)
    if text.lower() in _ENDLESS:
        return math.inf
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    readings = {}
    for name in (mark,) if mark else _SPELLING:
        if _SPELLING[name].fullmatch(text):
            digits = text.replace("," if name == "point" else ".", "").replace(",", ".")
            with suppress(ValueError):
                readings[name] = float(digits.replace("'", "").replace(" ", "").replace("’", "")) / scale
    if len(set(readings.values())) == 1:
        return readings.popitem()[1]
    if readings:
        raise ValueError(
            f"is {readings['point']:g} with --decimal point and {readings['comma']:g} with --decimal comma. "
            "Say which."
        )
    if _proven_mark(text):
        raise ValueError(f"is not a number with a decimal {mark}. Use one mark throughout, or set --decimal.")
    raise ValueError("is not a number.")


def _degrees(text: str, hemispheres: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds. No angle reaches 1,000, so any mark is decimal."""
    if is_missing(text):
        return math.nan
    text = _normal(text)
    if "_" not in text:
        with suppress(ValueError):
            return float(text.replace(",", "."))
    if not (match := _ANGLE.fullmatch(text)):
        raise ValueError("is not a number of degrees.")
    before, sign, *parts, after = match.groups("0")
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in parts)
    side = (before + after).upper()
    if len(side) > 1 or side not in hemispheres:
        raise ValueError(f"should be {' or '.join(hemispheres)}. Are latitude and longitude swapped?")
    if minutes >= 60 or seconds > 60 or (sign == "-" and side in ("N", "E")):
        raise ValueError("is not a number of degrees.")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign == "-" or side in ("S", "W") else 1)
