"""Putting a team on a network file: which node each agent is, and which nodes are relays."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from ...protocol.errors import InputError
from ...protocol.words import counted, numbered, some
from ..config.settings import Settings
from ..readers.cells.source_table import shown
from ..readers.graphs.measured import Arc, MeasuredNetwork
from ..world import BaseWorld
from .graph import Graph
from .network import Wiring
from .relays import find_routes
from .replay import replayed


class Matched(NamedTuple):
    graph: Graph
    """The agents that are neighbours."""
    wiring: Wiring
    notes: list[str]
    warnings: list[str]


def node_names(measured: MeasuredNetwork) -> list[str]:
    """Names for a team that the file sets."""
    labels = [names[0] for names in measured.nodes if names[-1] not in measured.relays]
    return labels if len(set(labels)) == len(labels) else numbered(len(labels))


def match_agents(measured: MeasuredNetwork, world: BaseWorld, settings: Settings) -> Matched:
    """Find each agent's node in a network file, and from that the agents' graph and its physical links."""
    agents, notes, warnings = world.team.agents, [*measured.notes], [*measured.warnings]
    nodes, by_name = _agents_nodes(measured, world.team.names, notes, warnings)
    spare = sorted(set(range(len(measured.nodes))) - set(nodes))
    numbers = {node: number for number, node in enumerate([*nodes, *spare])}
    step = _trace_step(measured, world.horizon, settings.trace_step, notes, warnings)
    arcs = {
        (numbers[sender], numbers[receiver]): replayed(arc, measured.seconds, step, world.horizon)
        for (sender, receiver), arc in measured.arcs.items()
    }
    wiring = Wiring(arcs)
    if spare:
        routes, never_up = find_routes(arcs, agents, settings.loss)
        wiring = Wiring(arcs, _relay_names(measured, spare, world.team.names), routes)
        used = {relay for route in routes.values() for relay in route}
        notes.append(
            f"Nodes that are no agents are relays: {some(wiring.relays)}. Routes use {len(used):,} of the "
            f"{len(spare):,}."
        )
        if list(world.team.names) == numbered(agents):
            warnings.append(
                f"The agents are numbered from 1, so they are the nodes of {measured.name} that have those "
                "names."
            )
        if never_up:
            warnings.append(
                f"{measured.name}: dropped {counted(never_up, 'route')} whose hops are never up together. A "
                "relay keeps no message for later."
            )

    pairs = [*(ends for ends in arcs if max(ends) < agents), *wiring.routes]
    graph, linked = nx.Graph(), nx.DiGraph()
    for one in (graph, linked):
        one.add_nodes_from(numbers[node] for node in sorted(nodes))
        one.add_edges_from(pairs)
    if by_name:
        # A copy orders neighbours as released runs had them. That decides the halves of a partition.
        graph = graph.copy()
    one_way = linked.number_of_edges() < 2 * graph.number_of_edges()
    disconnected = ""
    if len(parts := sorted(map(len, nx.strongly_connected_components(linked)), reverse=True)) > 1:
        how = " along its directions" if one_way else ""
        disconnected = (
            f"{measured.name} is disconnected{how}: its parts have "
            f"{some(list(map(str, parts)), 10)} {'agents' if spare else 'nodes'}. "
            "Where the file sets the team, --largest-part keeps the largest"
        )
        warnings.append(disconnected + ".")
    plain = not (spare or one_way) and all(arc == Arc() for arc in measured.arcs.values())
    return Matched(Graph.from_networkx(graph, disconnected), Wiring() if plain else wiring, notes, warnings)


def _relay_names(measured: MeasuredNetwork, relays: list[int], agents: Sequence[str]) -> tuple[str, ...]:
    """The relays' labels, each with its id too if an agent or another relay has the same name."""
    uses = Counter([*agents, *(measured.nodes[node][0] for node in relays)])
    names = (measured.nodes[node] for node in relays)
    return tuple(own[0] if uses[own[0]] == 1 else f"{own[0]} ({own[-1]})" for own in names)


def _agents_nodes(
    measured: MeasuredNetwork, agents: Sequence[str], notes: list[str], warnings: list[str]
) -> tuple[list[int], bool]:
    """Each agent's node, and whether they were matched by name. If any name is missing, they go by order."""
    spellings = [[names[kind] for names in measured.nodes] for kind in (0, -1)]
    matches = [_by_name(agents, names) for names in spellings]
    exact = [
        sum(names[node] == agent for agent, node in found.items())
        for names, found in zip(spellings, matches, strict=True)
    ]
    kind = max((0, 1), key=lambda kind: (len(matches[kind]), exact[kind]))
    names, found = spellings[kind], matches[kind]
    if len(found) == len(agents):
        notes.append("Graph nodes were matched to agents by name.")
        if near := [
            f"{shown(names[node])} for {shown(agent)}"
            for agent, node in found.items()
            if names[node] != agent
        ]:
            warnings.append(f"{measured.name}: some names only nearly match the agents'. Took {some(near)}.")
        return [found[agent] for agent in agents], True
    missing = some([shown(agent) for agent in agents if agent not in found])
    if len(names) != len(agents):
        message = f"{measured.name} has {len(names)} nodes, but the team has {len(agents)} agents."
        if len(names) > len(agents):
            message += (
                f" Its other nodes can be relays only if it names every agent, and it has no {missing}."
            )
        elif found:
            message += f" It has no {missing}. To add an agent with no link, link it to itself."
        raise InputError(message)
    notes.append("Graph nodes were matched to agents by order.")
    if found:
        warnings.append(
            f"{measured.name} names {len(found):,} of the {len(agents):,} agents, but not {missing}. So its "
            f"nodes were matched to agents by order: agent {shown(agents[0])} is {shown(names[0])}."
        )
    return list(range(len(agents))), False


def _by_name(agents: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """The node of each agent that has one: the only one of its name, or else of a name much like it."""
    found: dict[str, int] = {}
    for spelt in (str, _folded):
        taken, nodes = set(found.values()), dict[str, list[int]]()
        for node, name in enumerate(names):
            if node not in taken:
                nodes.setdefault(spelt(name), []).append(node)
        for agent in agents:
            if agent not in found and len(nodes.get(spelt(agent), ())) == 1:
                found[agent] = nodes.pop(spelt(agent))[0]
    return found


def _folded(name: str) -> str:
    """The name without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def _trace_step(
    measured: MeasuredNetwork, horizon: int, asked: float | None, notes: list[str], warnings: list[str]
) -> float:
    """The seconds of the file that a round takes."""
    name, seconds = measured.name, measured.seconds
    if not any(arc.history for arc in measured.arcs.values()):
        if asked:
            warnings.append(f"--trace-step has no effect: the links of {name} don't change.")
        return 1.0
    if not asked:
        notes.append(
            f"{name}: its {seconds:,.10g} s are stretched over the horizon, so a round takes "
            f"{seconds / horizon:,.6g} s of it. --trace-step sets another pace."
        )
        return seconds / horizon
    ending = "so the run uses them all"
    if (share := round(asked * horizon / seconds, 6)) != 1:
        ending = f"so the run uses the first {share:.1%}" if share < 1 else "and it starts over at its end"
    notes.append(f"{name}: a round takes {asked:,.6g} s of its {seconds:,.10g} s, {ending}.")
    return asked
