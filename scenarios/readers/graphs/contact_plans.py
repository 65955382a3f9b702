"""ION contact plans: the commands of an ionrc file that add, change and delete contacts and ranges."""

import calendar
import re
import time
from typing import NamedTuple

import numpy as np

from ....protocol.errors import InputError
from ....protocol.words import counted
from ..cells.source_table import shown
from .listing import HOW_TO_LIST, Listing, column_rows

_COMMAND = re.compile(r"(?i)[ \t]*(?:(@)|([acd](?=[ \t]+contact)|[ad])[ \t]+(contact|range)\b)([^#]*)")
_FORMS = {
    "@": ("TIME", (1,)),
    "a contact": ("START END FROM TO BYTES_PER_SECOND [CONFIDENCE]", (5, 6)),
    "a range": ("START END FROM TO LIGHT_SECONDS", (5,)),
    "c contact": ("START FROM TO BYTES_PER_SECOND [CONFIDENCE]", (4, 5)),
    "d contact": ("START FROM TO", (3,)),
    "d range": ("START FROM TO", (3,)),
}
"""What follows each command, and how many words that may be."""


class _Entry(NamedTuple):
    line: int
    start: float
    end: float
    amount: float
    """A contact's bytes a second, or a range's light seconds."""


def read_contact_plan(name: str, text: str) -> Listing:
    plan = _Plan()
    for number, line in enumerate(text.splitlines(), 1):
        if match := _COMMAND.match(line):
            command = match[1] or f"{match[2]} {match[3]}".lower()
            try:
                plan.obey(number, command, match[4].split())
            except ValueError:
                raise InputError(
                    f"{name}, line {number}: {shown(line.strip())} doesn't fit ION's "
                    f"`{command} {_FORMS[command][0]}`. {HOW_TO_LIST} It may add start and end."
                ) from None
    if len(plan.clocks) > 1:
        raise InputError(f"{name} mixes dates with times such as +60. Put a line `@ DATE` above the latter.")
    return plan.listing(name)


class _Plan:
    def __init__(self) -> None:
        self.nodes: dict[str, int] = {}
        self.entries: dict[str, dict[tuple[str, str], list[_Entry]]] = {"contact": {}, "range": {}}
        self.reference, self.dated = 0.0, False
        """What relative times count from, and whether that is a date."""
        self.clocks: set[bool] = set()
        """Whether each start or end so far was a date."""
        self.unsure = 0

    def obey(self, line: int, command: str, words: list[str]) -> None:
        """Raises ValueError if the words don't fit the command."""
        if len(words) not in _FORMS[command][1]:
            raise ValueError
        if command == "@":
            self.reference, self.dated = self._time(words[0]), self.dated or "/" in words[0]
            return
        action, kind = command.split()
        start, stop = words.pop(0), words.pop(0) if action == "a" else ""
        one, other, *amounts = words
        entries = self.entries[kind].setdefault((one, other), [])
        if action == "d":
            entries[:] = [e for e in entries if start != "*" and e.start != self._time(start)]
            return
        amount, confidence = [*map(float, amounts), 1.0][:2]
        if not (0 <= amount < 1e18 and 0 <= confidence <= 1):
            raise ValueError
        if action == "c":
            entries[:] = [e._replace(amount=amount) if e.start == self._time(start) else e for e in entries]
            return
        for node in (one, other) if kind == "contact" else ():
            self.nodes.setdefault(node, len(self.nodes))
        if start != "-1" and stop != "0":  # those only register a node, or suppose a contact
            entries.append(_Entry(line, self._time(start), self._time(stop), amount))
            self.clocks |= {self.dated or "/" in start, self.dated or "/" in stop}
            self.unsure += confidence < 1

    def _time(self, word: str) -> float:
        if "/" in word:
            return float(calendar.timegm(time.strptime(word, "%Y/%m/%d-%H:%M:%S")))
        if not 0 <= float(word) < 1e18:
            raise ValueError
        return self.reference + float(word)

    def listing(self, name: str) -> Listing:
        """A row for each contact, and a row that gives only a latency for each direction of each range."""
        contacts, ranges = self.entries["contact"], self.entries["range"]
        ranges = {pair[::-1]: entries for pair, entries in ranges.items()} | ranges
        found = [
            (self.nodes[one], self.nodes[other], is_range, *entry)
            for is_range, by_pair in enumerate((contacts, ranges))
            for (one, other), entries in by_pair.items()
            if contacts.get((one, other))
            for entry in entries
        ]
        if not found:
            raise InputError(f"{name} schedules no contact.")
        one, other, is_range, line, start, end, amount = np.array(found).T
        origin = start[is_range == 0].min() if True in self.clocks else 0.0
        columns = {
            "start": start - origin,
            "end": end - origin,
            "bandwidth": np.where(is_range, np.nan, amount * 8 / 1000),
            "latency": np.where(is_range, amount * 1000, np.nan),
        }
        rows = column_rows(name, columns, "line", line.astype(np.int64))
        ends = np.stack([one, other], 1).astype(np.int64)
        nodes = [(id_, {}) for id_ in self.nodes]
        listing = Listing(nodes, ends, rows, np.zeros(len(ends), bool), directed=True)
        listing.used, listing.plan_contacts = {"start": [0], "end": [1]}, is_range == 0
        if self.unsure:
            listing.doubt(f"{counted(self.unsure, 'contact')} with a confidence below 1 counted as certain.")
        return listing
