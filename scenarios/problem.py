"""From settings to a problem: a world, a network, and notes on how the input was read."""

from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx

from ..protocol import plugins
from ..protocol.errors import InputError
from ..protocol.model.faults import Channel
from ..protocol.model.schedule import Schedule
from .config.network_names import TOPOLOGIES, is_topology, spec_name
from .config.settings import Settings
from .ground_sets import numbered
from .network.building import Network, build_network
from .network.radio import stands
from .network.topologies import named_graph
from .readers.graphs.graph_sources import read_graph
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
        size = self.settings.agents_per_process if self.settings.engine == "processes" else len(seats)
        return [seats[first : first + size] for first in seats[::size]]


def build_problem(settings: Settings, inputs: Inputs | None = None) -> Problem:
    """`inputs` keeps what was read, for problems that differ only in team, seed and network."""
    graph, notes = _read_graph(settings)
    world = _world(Request(settings, inputs or Inputs(), None if graph is None else _node_names(graph)))
    team = world.team
    if graph is None:
        graph = named_graph(
            settings.topology, team.agents, settings.seed, lambda: stands(world), world.radio_range
        )
        if settings.directed and spec_name(settings.topology) == "ring" and team.agents > 2:
            graph.graph["channels"] = {(i, (i + 1) % team.agents): Channel() for i in range(team.agents)}
    else:
        graph = _seat_agents(graph, team.names, notes)
        seats = {graph.nodes[node]["names"][-1]: node for node in graph}
        graph.graph["channels"] = {
            (seats[one], seats[other]): channel
            for (one, other), channel in graph.graph.get("channels", {}).items()
            if one in seats and other in seats
        }
    settings = replace(settings, horizon=world.horizon, agents=team.agents)
    warnings = (*world.warnings, *graph.graph.get("warnings", ()))
    return Problem(settings, world, build_network(graph, world, settings), (*world.notes, *notes), warnings)


def _world(request: Request) -> BaseWorld:
    """Problems that differ only in algorithm or network share one, unless their plays would change it."""
    given, kept = request.settings, request.inputs.kept
    key = "world", given.seed, given.agents, given.horizon, given.layout_seed, tuple(request.node_names or ())
    world = kept.get(key) or build_world(request)
    if not world.adaptive:
        kept[key] = world
    return world


def _read_graph(settings: Settings) -> tuple[nx.Graph | None, list[str]]:
    source = settings.topology
    if isinstance(source, str) and is_topology(source):
        return None, []
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"topology {source} is no file, and none of {', '.join(TOPOLOGIES)}")
    return read_graph(source, settings.largest_part, settings.directed, settings.link_data)


def _node_names(graph: nx.Graph) -> list[str]:
    labels = [graph.nodes[node]["names"][0] for node in graph]
    return labels if len(set(labels)) == len(labels) else numbered(len(labels))


def _seat_agents(graph: nx.Graph, agents: tuple[str, ...], notes: list[str]) -> nx.Graph:
    """The graph with each node renumbered as its agent: by name where all match, else by order."""
    if len(graph) != len(agents):
        raise InputError(f"the topology has {len(graph)} nodes, but the team has {len(agents)} agents")
    names = [graph.nodes[node]["names"] for node in graph]
    for kind in (0, -1):
        if {node[kind] for node in names} == set(agents):
            notes.append("Graph nodes were matched to agents by name.")
            seats = {agent: seat for seat, agent in enumerate(agents)}
            return nx.relabel_nodes(graph, {n: seats[node[kind]] for n, node in enumerate(names)})
    notes.append("Graph nodes were matched to agents by order.")
    return graph
