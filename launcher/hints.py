"""The types of the values that Python keywords take."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, Protocol, SupportsFloat, SupportsIndex, TypeAlias, TypeVar

from ..agents.learner import Learner
from ..agents.node import Node
from ..scenarios.public_world import World


class Shaped(Protocol):
    """An array, a sparse matrix, a series or a data frame, of any library."""

    @property
    def shape(self) -> Any: ...


_T = TypeVar("_T")

Whole: TypeAlias = SupportsIndex
"""An int, or a NumPy integer."""
Real: TypeAlias = SupportsFloat
OneOrMany: TypeAlias = _T | Sequence[_T] | Shaped
PerAgent: TypeAlias = OneOrMany[Whole] | Mapping[Any, Whole]
"""One number for all, one for each agent in order, or some by the agent's name."""
Amounts: TypeAlias = OneOrMany[Real] | Mapping[Any, Real]
"""One amount for all agents, a list of them, or amounts by name."""
PerGroup: TypeAlias = Whole | Mapping[Any, Whole] | str
Place: TypeAlias = str | PathLike[str]
Data: TypeAlias = Place | Shaped | Iterable[Any]
"""A file, or what it would hold: a frame, an array, a list, a dict or a graph."""
Columns: TypeAlias = Mapping[str, str | int] | str
Names: TypeAlias = str | Whole | Iterable[str | Whole]
Algorithm: TypeAlias = str | type[Learner] | type[Node]
Assignments: TypeAlias = Mapping[Any, str | type[Node]] | str | Sequence[str]
"""A node for each of some agents, or one or more of `NAME=ALGORITHM`."""
Variations: TypeAlias = Mapping[str, Sequence[Any] | Shaped] | str | Sequence[str]
"""The values of each of some settings and parameters, or one or more of `NAME=VALUE,VALUE`."""
Labels: TypeAlias = Mapping[Any, str] | str | Sequence[str]
"""The text for each of some names, or one or more of `NAME=TEXT`."""
OwnWorld: TypeAlias = str | type[World]
Objective: TypeAlias = str | Callable[..., Any]
Sought: TypeAlias = Literal[
    "loss", "delay", "latency", "bandwidth", "link", "agent", "range", "counterexample"
]
