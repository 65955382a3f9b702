"""How weakest.csv names what was lost: one link or agent, or several together. Each is called a part."""

from collections.abc import Iterable, Sequence

from .csv_files import join_sites, split_sites
from .folders import Row

_LINK = " -- "


def parts_cell(parts: Iterable[Sequence[str]]) -> str:
    """The cell that names several parts. Each is a link's two agents, or one agent."""
    return join_sites(_LINK.join(name.replace("--", "-\\-") for name in part) for part in parts)


def parts_of(row: Row) -> list[list[str]]:
    """The parts that a row names, each as a link's two agents or as one agent."""
    if not row.get("parts"):
        return [[row[end] for end in "ab" if row[end]]]
    return [[name.replace("-\\-", "--") for name in part.split(_LINK)] for part in split_sites(row["parts"])]


def kind_of(row: Row) -> str:
    """Whether a row's parts are of the kind "link" or "agent"."""
    return row.get("kind") or ("link" if row["b"] else "agent")
