"""Columns that say in words, or as yes and no, whether a link works: `status`, `reachable` and the like."""

import re

import numpy as np

from ..cells.names import words
from ..cells.numerals import is_missing, plain_numbers
from ..cells.source_table import Rows

EVENTS = {"up": True, "down": False}
"""The words with which a trace's row brings a link up or down."""
_YES_OR_NO = {"true": 1, "yes": 1, "y": 1, "1": 1, "1.0": 1, "false": 0, "no": 0, "n": 0, "0": 0, "0.0": 0}
_WORKS = re.compile(r"up|on|ok|success(?:ful)?|reachable|connected|alive|active|online|enabled|available")
_FAILS = re.compile(
    r"down|time(?:d[ _-]?)?out|fail(?:ed|ure)?|lost|unreachable|disconnected|dead|inactive|offline|disabled|"
    r"unavailable|broken"
)
_STATE_NAME = re.compile(rf"(?:\w+ )?(?:status|state|result)|(?:is |link )?(?:{_WORKS.pattern})")


def chance_of(word: str, quantity: str) -> int | None:
    """What a word is worth in a column of this quantity. None unless it stands for a loss or a delivery."""
    word = word.lower()
    if quantity not in ("loss", "delivery"):
        return None
    if _WORKS.fullmatch(word) or _FAILS.fullmatch(word) or word == "off":
        return int(bool(_WORKS.fullmatch(word)) == (quantity == "delivery"))
    return _YES_OR_NO.get(word)


def is_event_column(rows: Rows, column: int) -> bool:
    return len(rows) > 0 and str(rows.cells[column][0]).strip().lower() in EVENTS


def is_state_column(rows: Rows, column: int) -> bool:
    """Whether a column has the name of a state, says of every row if the link works, and some don't."""
    if not _has_state_name(rows, column):
        return False
    texts, codes = rows.coded(column)
    return codes.min() >= 0 and {chance_of(text, "delivery") for text in texts} in ({0}, {0, 1})


def failure_mark(rows: Rows, column: int, may_be_endless: bool) -> str | None:
    """A cell that seems to mark its link as not working. An endless cost does, unless `may_be_endless`."""
    cells = rows.cells[column]
    if cells.dtype.kind == "M":
        return None
    if _has_state_name(rows, column):
        texts = [text for text in rows.distinct(column) if not is_missing(text)]
        chances = {text: chance_of(text, "delivery") for text in texts}
        failing = [text for text in texts if chances[text] == 0]
        unknown = [text for text in texts if chances[text] is None and len(texts) > 1]
        return next(iter(failing or unknown), None)
    if (numbers := plain_numbers(cells)) is not None:
        return "inf" if np.isposinf(numbers).any() and not may_be_endless else None
    endless = () if may_be_endless else ("inf", "infinite", "infinity")
    texts = rows.distinct(column)
    return next((text for text in texts if _FAILS.fullmatch(text.lower()) or text.lower() in endless), None)


def _has_state_name(rows: Rows, column: int) -> bool:
    return _STATE_NAME.fullmatch(" ".join(words(rows.table.headers[column]))) is not None
