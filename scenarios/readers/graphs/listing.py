"""The nodes and edges of a network file as it lists them. Every layout is read into this form."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....protocol.arrays import Bools, Ints
from ....protocol.errors import InputError
from ..cells.source_table import TEXT, Noted, Rows, SourceTable, as_text, check_size, tidy
from .measured import Position

MAX_NODES = 100_000
HOW_TO_LIST = "Give an edge list: a CSV file with the header source,target and a row for each link."
Attributes = dict[Any, Any]
Node = tuple[str, Attributes]
Edge = tuple[str, str, Attributes]


@dataclass
class Listing(Noted):
    """A network as its file lists it. Its `name` and `notes` are shared with the table of its `rows`."""

    nodes: list[Node]
    """The id and the attributes of each node, in the file's order."""
    ends: Ints
    """A row for each edge, with the numbers of its two nodes."""
    rows: Rows
    """The cells or attributes of each edge, unread."""
    two_way: Bools
    """The edges that the file says go both ways."""
    directed: bool = False
    """Whether the file says that the other edges go one way. A plain edge list doesn't say."""
    measured: bool = False
    """Whether the layout is one of measurements, whose data and directions count without being asked for."""
    ends_by_place: bool = False
    """Whether only the order of the columns says which end is the source."""
    used: dict[str, list[int]] = field(default_factory=dict)
    """The columns of `rows` whose roles are settled."""
    event_columns: list[int] = field(default_factory=list)
    """In a trace of events, the column that says `up` or `down`, and then that of the interface, if any."""
    plan_contacts: Bools | None = None
    """In a contact plan, whose times count from 0, the rows that are contacts and not ranges."""
    positions: dict[int, Position] = field(default_factory=dict)

    @property
    def table(self) -> SourceTable:
        return self.rows.table

    @property
    def is_table(self) -> bool:
        """Whether the ends are two columns of `rows`. Other layouts say themselves what the ends are."""
        return "source" in self.used

    @property
    def self_loops(self) -> Bools:
        """For each edge, whether its two ends are one node."""
        return self.ends[:, 0] == self.ends[:, 1]

    def __post_init__(self) -> None:
        self.name, self.notes = self.table.name, self.table.notes
        check_nodes(self.name, len(self.nodes))


def check_nodes(name: str, nodes: int) -> None:
    if not nodes:
        raise InputError(f"{name} has no nodes.")
    if nodes > MAX_NODES:
        raise InputError(f"{name} has more than the limit of {MAX_NODES:,} nodes.")


def label_of(attributes: Attributes) -> str:
    lowered = {str(key).lower(): value for key, value in attributes.items()}
    return next((tidy(valid_text(lowered[key])) for key in ("label", "name") if key in lowered), "")


def graph_listing(
    name: str, nodes: list[Node], edges: Sequence[Edge], two_way: bool | Sequence[bool] | None
) -> Listing:
    """The listing of a graph whose edges have attributes. `two_way` is None if the file doesn't say."""
    numbers: dict[str, int] = {}
    for number, (id_, _) in enumerate(nodes):
        if numbers.setdefault(id_, number) != number:
            raise InputError(f"{name}: nodes {numbers[id_] + 1} and {number + 1} have the same id, {id_!r}.")
    ends = np.array([numbers.get(end, -1) for edge in edges for end in edge[:2]], np.int64).reshape(-1, 2)
    for edge, side in np.argwhere(ends < 0)[:1].tolist():
        raise InputError(f"{name}, edge {edge + 1}: no node has the id {edges[edge][side]!r}.")
    labels = {id_: label_of(attributes) or id_ for id_, attributes in nodes}
    places = np.array([f"{labels[one]}–{labels[other]}" for one, other, _ in edges], TEXT)
    rows = attribute_rows(name, [attributes for _, _, attributes in edges], "edge", places)
    both = np.full(len(edges), False if two_way is None else two_way, bool)
    return Listing(nodes, ends, rows, both, directed=two_way is not None and not both.all())


def attribute_rows(name: str, edges: Sequence[Attributes], unit: str, places: np.ndarray) -> Rows:
    """A table with a column for each attribute that some edge has."""
    keys = list(dict.fromkeys(key for edge in edges for key in edge))
    check_size(name, len(edges), len(keys))
    columns = {valid_text(key): np.array([valid_text(edge.get(key)) for edge in edges], TEXT) for key in keys}
    return column_rows(name, columns, unit, places)


def column_rows(name: str, columns: dict[str, np.ndarray], unit: str, places: np.ndarray) -> Rows:
    cells = dict(enumerate(columns.values()))
    return Rows(SourceTable(name, list(columns), lambda _: (cells, places), unit), cells, places)


def pair_keys(ends: Ints) -> Ints:
    """One number for each ordered pair of nodes."""
    return ends[:, 0] * MAX_NODES + ends[:, 1]


def has_reverse(ends: Ints) -> Bools:
    """For each edge that is not a self-loop, whether the opposite direction is listed too."""
    ends = ends[ends[:, 0] != ends[:, 1]]
    return np.isin(pair_keys(ends[:, ::-1]), pair_keys(ends))


def valid_text(value: Any) -> str:
    """A value as text, less any half of a surrogate pair, which JSON can escape but no encoding write."""
    return as_text(value).encode(errors="replace").decode()
