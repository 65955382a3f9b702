"""Decides which column plays which role: the user's choice, else a usual name, else a lone near match."""

import re
from collections.abc import Collection, Sequence

from ....protocol.errors import InputError
from .names import USUAL, key, words
from .options import ReadOptions
from .source_table import SourceTable, column_cells, tidy

_DATE = re.compile(r"\s*(?:(?:19|20)\d\d[-/]\d\d?[-/]\d|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d)")
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_NOT_THE_VALUE = {"error", "err", "uncertainty", "unc", "sigma", "std", "accuracy", "precision", "dir", "ref"}
_RENAME = "Rename its columns to id, x and y, or to id, lon and lat."
# Words in the names of columns that are not an event's own time, and then of those that say when it began.
_LATER = {"updated", "update", "modified", "edited", "closed", "close", "end", "due", "dropoff", "last"}
_LATER |= {"zone"}
_ONSET = {"event", "origin", "start", "started", "begin", "pickup", "created", "occ", "occurred"}
_ONSET |= {"occurrence", "incident", "observed", "observation", "local", "iso", "unix", "epoch"}


class Columns:
    """The roles of a table's columns: those that the user `named`, and those `used` so far.

    The first of the `roles` is that of a row's id. `flag` is the option that names this file's columns. It is
    None for a file of sites that has no such option.
    """

    def __init__(
        self, table: SourceTable, options: ReadOptions, flag: str | None, roles: Sequence[str]
    ) -> None:
        self.table, self.options, self.flag, self.roles = table, options, flag, roles
        given = {role: str(name).strip() for role, name in options.columns.items() if role in roles}
        self.words = [words(header) for header in table.headers]
        self.keys = ["".join(parts) for parts in self.words]
        self.used: dict[str, list[int]] = {}
        self.named = {role: self._resolve(role, name) for role, name in given.items()}

    def all(self) -> list[int]:
        return [column for columns in self.used.values() for column in columns]

    def free(self) -> list[int]:
        taken = self._taken()
        return [column for column in range(len(self.keys)) if column not in taken]

    def find(self, role: str) -> int | None:
        columns = self.named[role] if role in self.named else self._usual(role)
        return self.use(role, columns[0]) if columns else None

    def called(self, word: str) -> list[int]:
        """The free column that has this word for its name, or else those that have it in their names."""
        return self._only(word, [c for c in self.free() if self.keys[c] == word]) or self._mentioning({word})

    def use(self, role: str, column: int) -> int:
        self.used[role] = [column]
        return column

    def advise(self, advice: str) -> str:
        """Advice that names the flag. Where there is no flag, it is to rename the columns instead."""
        return advice if self.flag else _RENAME

    def missing(self, what: str, example: str) -> InputError:
        advice = self.advise(f"Use {self.flag} {example}.")
        return self.table.error(f"found no {what}. {self.table.listing()} {advice}")

    def several(self, what: str, rivals: Sequence[int], example: str) -> InputError:
        seen = f"several columns could be the {what} ({self.table.labels(rivals, 8)})"
        return self.table.error(f"{seen}. {self.advise(f'Choose with {self.flag} {example}.')}")

    def find_pair(self, first: str, second: str) -> tuple[int, int] | None:
        """Two coordinates, which count only together."""
        one, other = (self.named.get(r) or self._usual(r) or self._near(r) for r in (first, second))
        if not one or not other or [] in (self.named.get(first), self.named.get(second)):
            return None
        if len(one) > 1 or len(other) > 1:
            raise self.several("position", sorted({*one, *other}), f"{first}=NAME,{second}=NAME")
        if one == other and not (first in self.named and second in self.named):
            return None
        return self.use(first, one[0]), self.use(second, other[0])

    def find_time(self) -> list[int]:
        columns = self.named["time"] if "time" in self.named else self._guess_time()
        if columns:
            self.used["time"] = columns
        return columns

    def _guess_time(self) -> list[int]:
        """The columns of a time: one, or a date and a time of day, or year, month, day and so on."""
        time, date = self._usual("time"), self._usual("date")
        if time and self.keys[time[0]] in ("datetime", "timestamp"):
            return time
        parts: list[int] = []
        for role in _TIME_PARTS:
            if not (found := self._usual(role)):
                break
            parts += found
        if date:
            return date + (time or ([] if self._holds_clocks(date[0]) else self._usual("hour")))
        if len(parts) >= 3:
            return parts + time if len(parts) == 3 else parts
        dated = self._mentioning({"date", "datetime", "timestamp"})
        if time and len(dated) != 1 and self._holds_dates(time[0]):
            return time
        if not dated and time and self._holds_clocks(time[0]):
            dated = [c for c in self._mentioning(None) if self._holds_dates(c)]
        elif not dated and not time:
            dated = [c for c in self._mentioning({"time", "at"}) if _ONSET & set(self.words[c])]
            dated = [c for c in self._mentioning(None) if self._holds_dates(c)] or dated
        # Of several dates, prefer the one that says when the event began, and then the one with a time.
        for hint in (_ONSET, {"datetime", "timestamp"}):
            dated = [c for c in dated if hint & {*self.words[c], self.keys[c].removesuffix("time")}] or dated
        if len(dated) == 1:
            clock = self.keys[dated[0]].replace("date", "time")
            if clock != self.keys[dated[0]] and clock in self.keys:
                return [dated[0], self.keys.index(clock)]
            return time if time and self._holds_dates(time[0]) else dated + time
        if time and not (dated and self.table.sample):
            return time
        if rivals := dated or parts:
            self.table.note(
                f"times were not read. {self.flag} time=NAME picks from {self.table.labels(rivals)}."
            )
        return []

    def _holds_clocks(self, column: int) -> bool:
        return any(":" in cell for cell in column_cells(self.table.sample, column))

    def _holds_dates(self, column: int) -> bool:
        cells = list(filter(str.strip, column_cells(self.table.sample[:20], column)))
        return bool(cells) and all(map(_DATE.match, cells))

    def _taken(self) -> set[int]:
        return {*self.all(), *(column for columns in self.named.values() for column in columns)}

    def _mentioning(self, names: Collection[str] | None, unless: Collection[str] = _LATER) -> list[int]:
        """The free columns with one of these words in their names (any, if None), and none of `unless`."""
        free = [c for c in self.free() if not any(word in unless for word in self.words[c])]
        return [c for c in free if any(names is None or word in names for word in self.words[c])]

    def _near(self, role: str) -> list[int]:
        return self._mentioning(USUAL[role][:4] if len(role) > 1 else [role], _NOT_THE_VALUE)

    def _usual(self, role: str) -> list[int]:
        taken = self._taken()
        for name in USUAL.get(role, ()):
            if found := [c for c, have in enumerate(self.keys) if have == name and c not in taken]:
                return self._only(role, found)
        return []

    def _only(self, role: str, found: list[int]) -> list[int]:
        """The first of the columns found for a role. Several are an error, unless they are copies."""
        rows = self.table.sample
        if len(found) < 2 or (rows and all(len({row[c] for c in found if c < len(row)}) < 2 for row in rows)):
            return found[:1]
        role = "time" if role in ("date", *_TIME_PARTS) else role
        advice = self.advise(f"Choose by number: {self.flag} {role}={found[0] + 1}.")
        raise self.table.error(
            f"columns {' and '.join(str(c + 1) for c in found[:5])} could each be the "
            f"{role} ({self.table.label(found[0])}). {advice}"
        )

    def _resolve(self, role: str, name: str) -> list[int]:
        """The columns that the user means by a name, a number, `none`, or `DATE+TIME`."""
        headers = self.table.headers
        if name not in headers:
            if name.lower() == "none":
                return []
            if role == "time" and "+" in name:
                return [column for part in name.split("+") for column in self._resolve(role, part.strip())]
        found = [c for c, text in enumerate(headers) if text and text.casefold() == tidy(name).casefold()]
        if not found and name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(headers):
            found = [int(name) - 1]
        found = found or [c for c, have in enumerate(self.keys) if have and have == key(name)]
        if not found:
            flag = "--weight" if role == "weight" else f"{self.flag} {role}"
            raise InputError(f"{self.table.name} has no column {name!r} for {flag}. {self.table.listing()}")
        return self._only(role, found)
