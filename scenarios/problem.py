"""From settings to a problem: a world, a network, and notes on how the input was read."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx

from ..protocol import plugins
from ..protocol.errors import InputError
from ..protocol.model.link import PLAIN
from ..protocol.model.schedule import Schedule
from .config.network_names import TOPOLOGIES, is_topology, spec_name
from .config.settings import Settings
from .network.building import build_network
from .network.matching import match_agents, node_names
from .network.network import Network, Wiring
from .network.radio import stands
from .network.topologies import named_graph
from .readers.graphs.graph_sources import check_roles, read_topology
from .readers.graphs.measured import MeasuredNetwork
from .registry import build_world
from .world import BaseWorld
from .worlds.scenario import Inputs, Request


@dataclass(frozen=True)
class Problem:
    settings: Settings
    """With the horizon and the team size filled in."""
    world: BaseWorld
    network: Network
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """What is known to be amiss before the run, such as a setting that has no effect."""

    @property
    def assigned(self) -> dict[str, str]:
        """The short name of the node of each agent that `--assign` names."""
        return {name: plugins.short_name(node) for name, node in (self.settings.assign or {}).items()}

    def crews(self, schedule: Schedule) -> list[range]:
        """The seats of each process."""
        seats = range(1 if schedule.central else self.world.team.agents)
        size = self.settings.agents_per_process if self.settings.engine != "inline" else len(seats)
        return [seats[first : first + size] for first in seats[::size]]


def build_problem(settings: Settings, inputs: Inputs | None = None) -> Problem:
    """`inputs` keeps what was read, for problems that differ only in team, seed and network."""
    request = Request(settings, inputs or Inputs())
    measured = _read_topology(request)
    world = _world(replace(request, node_names=measured and node_names(measured)))
    settings = replace(settings, horizon=world.horizon, agents=world.team.agents)
    if measured:
        graph, wiring, notes, warnings = match_agents(measured, world, settings)
    else:
        (graph, wiring), notes, warnings = _named_topology(settings, world), [], []
    network = build_network(graph, wiring, world, settings)
    if network.faults.shared and not settings.bandwidth:
        notes.append(
            f"The channel carries {network.faults.bandwidth:g} kbit/s. --bandwidth sets another rate."
        )
    if network.faults.shared and any(quality.bandwidth < math.inf for quality in wiring.arcs.values()):
        warnings.append("The links' own bandwidths have no effect: a shared channel has one, --bandwidth.")
    return Problem(settings, world, network, (*world.notes, *notes), (*world.warnings, *warnings))


def _world(request: Request) -> BaseWorld:
    """Problems that differ only in algorithm or network share one, unless their plays would change it."""
    given, kept = request.settings, request.inputs.kept
    key = "world", given.seed, given.agents, given.horizon, given.layout_seed, tuple(request.node_names or ())
    world = kept.get(key) or build_world(request)
    if not world.adaptive:
        kept[key] = world
    return world


def _read_topology(request: Request) -> MeasuredNetwork | None:
    """None for a topology that has a name."""
    given, source = request.settings, request.settings.topology
    if is_topology(source):
        return None
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"topology {source} is no file, and none of {', '.join(TOPOLOGIES)}")
    check_roles(given.link_columns or ())
    options = request.read_options(given.link_columns)
    switches = {"directed": given.directed, "link_data": given.link_data, "largest_part": given.largest_part}
    key = "topology", source if isinstance(source, str) else id(source)
    return request.inputs.once(key, lambda: read_topology(source, options, **switches))


def _named_topology(settings: Settings, world: BaseWorld) -> tuple[nx.Graph, Wiring]:
    agents = world.team.agents
    graph = named_graph(settings.topology, agents, settings.seed, lambda: stands(world), world.radio_range)
    if settings.directed and spec_name(settings.topology) == "ring" and agents > 2:
        return graph, Wiring({(i, (i + 1) % agents): PLAIN for i in range(agents)})
    return graph, Wiring()
