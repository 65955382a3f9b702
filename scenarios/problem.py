"""From settings to a problem: a world, a network, and notes on how the input was read."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..protocol import plugins
from ..protocol.errors import InputError
from ..protocol.model.link import PLAIN
from ..protocol.model.schedule import Schedule
from .config.network_names import TOPOLOGIES, is_topology, spec_name
from .config.settings import PROBLEM, Settings
from .network.building import build_network
from .network.graph import Graph
from .network.network import Network, Wiring
from .network.radio import stands
from .network.topologies import named_graph
from .readers.graphs.measured import MeasuredNetwork
from .registry import build_world
from .scenario_files import in_memory
from .world import BaseWorld
from .worlds.scenario import Inputs, Request

_SHAPING = ("scenario", *sorted(PROBLEM - {"seed", "agents", "horizon", "method", "time_limit"}))
"""The settings that make up a `world_variant`."""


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
    """Build the world and the network that the settings describe.

    `inputs` keeps what was read and worked out, for other problems of the same `world_variant`.
    """
    request = Request(settings, (inputs or Inputs()).once(world_variant(settings), Inputs))
    if is_topology(settings.topology):
        world = _world(request)
        (graph, wiring), notes, warnings = _named_topology(settings, world), [], []
    else:
        from .network.matching import match_agents, node_names  # NetworkX is slow to load

        measured = _read_topology(request)
        world = _world(replace(request, node_names=node_names(measured)))
        graph, wiring, notes, warnings = match_agents(measured, world, settings)
    settings = replace(settings, horizon=world.horizon, agents=world.team.agents)
    network = build_network(graph, wiring, world, settings)
    if settings.fault_file is not None:
        from .readers.fault_files import read_faults

        listed = read_faults(
            settings.fault_file, request.read_options(None), world.team.names, world.horizon, network.may_meet
        )
        network = replace(network, faults=network.faults.with_script(listed.faults, world.horizon))
        notes += listed.notes
        if listed.seed not in (None, settings.seed):
            warnings.append(f"The fault file is for seed {listed.seed}, and this run has another.")
    if network.faults.shared and not settings.bandwidth:
        notes.append(
            f"The channel carries {network.faults.bandwidth:g} kbit/s. --bandwidth sets another rate."
        )
    if network.faults.shared and any(quality.bandwidth < math.inf for quality in wiring.arcs.values()):
        warnings.append("The links' own bandwidths have no effect: a shared channel has one, --bandwidth.")
    return Problem(settings, world, network, (*world.notes, *notes), (*world.warnings, *warnings))


def world_variant(settings: Settings) -> tuple[Any, ...]:
    """A key that is equal only for settings that describe one world, apart from seed, team size and horizon.

    It holds every setting of the problem that isn't known to leave the world alone, so a new one can't be
    forgotten. Data and code from Python count as equal only to themselves.
    """
    values = ((name, getattr(settings, name)) for name in _SHAPING)
    return tuple(id(value) if in_memory(name, value) else repr(value) for name, value in values)


def _world(request: Request) -> BaseWorld:
    """Build the world, or reuse that of a problem that differs only in algorithm or network.

    A sweep's workers play copies of it.
    """
    given = request.settings
    key = "world", given.seed, given.agents, given.horizon, tuple(request.node_names or ())
    return request.inputs.once(key, lambda: build_world(request))


def _read_topology(request: Request) -> MeasuredNetwork:
    from .readers.graphs.graph_sources import check_roles, read_topology

    given, source = request.settings, request.settings.topology
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"topology {source} is no file, and none of {', '.join(TOPOLOGIES)}")
    check_roles(given.link_columns or ())
    options = request.read_options(given.link_columns)
    switches = {"directed": given.directed, "link_data": given.link_data, "largest_part": given.largest_part}
    key = "topology", source if isinstance(source, str) else id(source), *switches.values()
    return request.inputs.once(key, lambda: read_topology(source, options, **switches))


def _named_topology(settings: Settings, world: BaseWorld) -> tuple[Graph, Wiring]:
    agents = world.team.agents
    graph = named_graph(settings.topology, agents, settings.seed, lambda: stands(world), world.radio_range)
    if settings.directed and spec_name(settings.topology) == "ring" and agents > 2:
        return graph, Wiring({(i, (i + 1) % agents): PLAIN for i in range(agents)})
    return graph, Wiring()
