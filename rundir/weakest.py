"""How weakest.csv names what a row does without: one link or agent, or several together."""

from collections.abc import Iterable, Sequence

from .csv_files import join_sites, split_sites
from .folders import Row

_LINK = " -- "


def parts_cell(parts: Iterable[Sequence[str]]) -> str:
    """Each part is a link's two agents, or one agent."""
    return join_sites(map(_LINK.join, parts))


def parts_of(row: Row) -> list[list[str]]:
    if not row.get("parts"):
        return [[row[end] for end in "ab" if row[end]]]
    names = split_sites(row["parts"])
    return [name.split(_LINK, 1) if row["kind"] == "link" else [name] for name in names]


def kind_of(row: Row) -> str:
    """link or agent."""
    return row.get("kind") or ("link" if row["b"] else "agent")
