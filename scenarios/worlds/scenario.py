"""How a world is built from settings: what each kind declares, and what it is handed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ...protocol.arrays import Ints
from ...protocol.errors import InputError
from ...protocol.words import numbered
from ..config.settings import Settings
from ..ground_sets import assign
from ..limiting import needed_terms
from ..readers.cells.options import ReadOptions
from ..world import BaseWorld, GroundSet

if TYPE_CHECKING:
    from ..readers.places import Sites

HORIZON = 20_000
OBJECTIVES = ("best-site", "coverage", "detection")
T = TypeVar("T")


class Inputs:
    """A cache of what has been read or worked out from one set of files."""

    def __init__(self) -> None:
        self.kept: dict[Any, Any] = {}

    def once(self, key: Any, make: Callable[[], T]) -> T:
        """The result of `make`, which is called only the first time that this key is asked for."""
        if key not in self.kept:
            self.kept[key] = make()
        return self.kept[key]


@dataclass(frozen=True)
class Request:
    """What a scenario is given to build its world from."""

    settings: Settings
    inputs: Inputs = field(default_factory=Inputs)
    node_names: list[str] | None = None
    """The names of a graph file's nodes, which may set the team."""
    offline: bool = False
    """True for `solve`. With no horizon, the world is then one pass of events, or a table's expectation."""

    @property
    def horizon(self) -> int:
        return self.settings.horizon or HORIZON

    @property
    def layout_seed(self) -> int:
        """The seed that decides where a built-in world's sites stand."""
        given = self.settings
        return given.seed if given.layout_seed is None else given.layout_seed

    def horizon_for(self, rounds: int) -> int:
        """The horizon for data that is played in order, and has `rounds` rounds in one pass."""
        return self.settings.horizon or (rounds if self.offline else max(HORIZON, rounds))

    def agent_names(self, usual: int) -> list[str]:
        """The agents' names, for a world that makes its own team: a graph file's names, or numbers."""
        count = self.settings.agents or len(self.node_names or ()) or usual
        return self.node_names if self.node_names and len(self.node_names) == count else numbered(count)

    def read_options(self, columns: dict[str, str] | None) -> ReadOptions:
        given = self.settings
        return ReadOptions(columns or {}, given.encoding, given.date_order, given.decimal, given.sheet)

    @property
    def site_source(self) -> Any:
        return _as_columns(self.settings.sites)

    @property
    def site_options(self) -> ReadOptions:
        return replace(self.read_options(self.settings.site_columns), needed=needed_terms(self.settings))

    @property
    def falloff(self) -> str:
        given = self.settings
        if given.objective == "coverage" and given.falloff not in (None, "step"):
            raise InputError(f"coverage is all or nothing: for a {given.falloff} fall-off, use best-site")
        return given.falloff or ("step" if given.objective == "coverage" else "linear")

    def sites(self) -> Sites:
        from ..readers.places import read_sites

        return self.inputs.once("sites", lambda: read_sites(self.site_source, self.site_options))

    def assign(self, sites: Sites) -> tuple[GroundSet, Ints]:
        """The sites in the team's order, and the place of each in the input."""
        given = self.settings
        return assign(sites, given.agents, self.node_names or ["1"], given.budget, given.keep)

    def check_objective(self) -> None:
        if not isinstance(objective := self.settings.objective, str) or objective not in OBJECTIVES:
            raise InputError(
                f"objective must be {', '.join(OBJECTIVES)} or module:function, not {objective!r}"
            )


@dataclass(frozen=True)
class Scenario:
    summary: str
    """One line, for `pipage list`."""
    build: Callable[[Request], BaseWorld]
    settings: tuple[str, ...] = ()
    """Which of the registry's WORLD_SETTINGS this world takes. The others are refused."""
    defaults: Mapping[str, Any] = field(default_factory=dict)


def title(source: Any) -> str:
    """How messages name an input: by its file's name, if it has one."""
    return Path(source).name if isinstance(source, str | Path) else "the data given"


def _as_columns(sites: Any) -> Any:
    """A list of ids, or a dict from agents to their ids, in a shape that the reader takes."""
    sites = _ordered(sites)
    if isinstance(sites, list | tuple) and all(isinstance(site, str | int) for site in sites):
        return {"site": list(map(str, sites))}
    if isinstance(sites, dict) and _lists_owners(sites):
        return [{"site": str(site), "agent": str(agent)} for agent, owned in sites.items() for site in owned]
    return sites


def _ordered(sites: Any) -> Any:
    """Sets as sorted lists, since their own order depends on PYTHONHASHSEED."""
    if isinstance(sites, dict) and all(isinstance(owned, set | frozenset) for owned in sites.values()):
        return {agent: _ordered(owned) for agent, owned in sites.items()}
    return sorted(sites, key=str) if isinstance(sites, set | frozenset) else sites


def _lists_owners(mapping: dict[Any, Any]) -> bool:
    """Whether a dict is agent → its sites, and not column → its values."""
    if not all(isinstance(values, list | tuple) for values in mapping.values()):
        return False
    keys = {str(key).lower() for key in mapping}
    kinds = {type(value) for values in mapping.values() for value in values}
    return not keys & {"site", "id", "name"} and (
        kinds <= {str} or (kinds <= {str, int} and not keys & {"x", "lat", "latitude"})
    )
