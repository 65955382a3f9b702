"""What the user can say about a file where guessing can't."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from ....protocol.errors import InputError

LINK_ROLES = ("source", "target", "loss", "delivery", "latency", "bandwidth", "time", "start", "end")
_OTHER_ROLES = (
    "site agent budget latitude longitude x y position time weight round scenario benefit impact undetected "
    "probability demand distance id cost group layer crs"
)
"""The last two name no column: they pick the part of a file to read, and state its coordinate system."""
ROLES = {*LINK_ROLES, *_OTHER_ROLES.split()}


@dataclass(frozen=True)
class ReadOptions:
    """`columns` maps a role to a column's name, its number from 1, or "none" to leave the role unused."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    time_advice: str = "Name the time with --event-columns time=NAME, or ignore times with time=none."
    """Ends the error for a cell that is no time."""
    needed: Mapping[str, str] = field(default_factory=dict)
    """The roles that are read only when a flag needs them, each with that flag."""

    @property
    def layer(self) -> str | None:
        return self.columns.get("layer", self.sheet)

    def naming(self, **columns: str | None) -> "ReadOptions":
        return replace(self, columns={**self.columns, **{role: c for role, c in columns.items() if c}})

    def __post_init__(self) -> None:
        for role, column in self.columns.items():
            if role not in ROLES:
                raise InputError(f"{role!r} is not a column role. {_role_advice(role)}")
            if not str(column).strip():
                raise InputError(f"The role {role} needs a column's name or number.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order is dmy or mdy, not {self.date_order!r}.")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.")
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not a text encoding. Examples: utf-8, cp1252, gbk."
                ) from None


def _role_advice(role: str) -> str:
    if close := get_close_matches(str(role), ROLES, 1, cutoff=0.75):
        return f"Did you mean {close[0]}?"
    return (
        f"The roles of --link-columns are {', '.join(LINK_ROLES)}. "
        f"Those of the other flags are {_OTHER_ROLES.replace(' ', ', ')}."
    )
