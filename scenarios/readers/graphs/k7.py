"""K7 connectivity traces: a line of JSON above a table of deliveries."""

import re

from ..cells.options import ReadOptions
from ..cells.source_table import count
from .listing import Listing
from .text_tables import read_text_table

K7_START = re.compile(rb"\s*(\{[^\n]*\})[,;\t ]*\s+(?=[^\n{\[]*\bsrc\b)")


def read_k7(name: str, data: bytes, start: re.Match[bytes], options: ReadOptions) -> Listing:
    """`start` is the match of `K7_START`. A row with a blank end is a mean over many links."""
    table = data[: start.start(1)] + data[start.end(1) :]
    table, means = re.subn(rb"(?m)^[^,\r\n]+,(?:[^,\r\n]*,)?,[^\r\n]*", b"", table)
    listing = read_text_table(name, "", table, options)
    listing.directed = True
    if means:
        listing.note(f"skipped {count(means, 'row')} with no src or no dst.")
    return listing
