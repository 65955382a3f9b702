from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import seeds
from scipy.sparse.csgraph import connected_components

import pipage
from pipage import InputError
from pipage.scenarios.config.network_names import TOPOLOGIES
from pipage.scenarios.network import topologies
from pipage.scenarios.network.diameter import diameter_of, directed_diameter
from pipage.scenarios.network.graph import Graph
from pipage.scenarios.network.radio import Stands
from pipage.scenarios.network.topologies import named_graph
from pipage.scenarios.problem import build_problem
from pipage.scenarios.scenario_files import resolve


def graph(spec, agents, seed=0):
    return nx.Graph(
        {
            node: list(others)
            for node, others in named_graph(spec, agents, seed, lambda: None).neighbours.items()
        }
    )


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_topology_is_simple_connected_and_seeded_at_any_size(name):
    for agents in (1, 2, 3, 4, 5, 7, 12, 41):
        found = graph(name, agents)
        assert sorted(found) == list(range(agents))
        assert nx.is_connected(found) and not nx.number_of_selfloops(found)
        assert set(found.edges) == set(graph(name, agents).edges)
    drawn = name in ("random", "small-world", "scale-free", "regular", "geometric")
    assert (set(graph(name, 41).edges) != set(graph(name, 41, seed=1).edges)) == drawn


@pytest.mark.parametrize(
    ("spec", "agents", "edges", "diameter"),
    [
        ("ring", 16, 16, 8),
        ("grid", 16, 24, 6),
        ("grid", 7, 8, 4),
        ("path", 5, 4, 4),
        ("star", 9, 8, 2),
        ("tree:children=3", 13, 12, 4),
        ("random:p=1", 6, 15, 1),
        ("small-world:degree=4:p=0", 12, 24, 3),
        ("regular:degree=2", 10, 10, 5),
        ("geometric:range=2", 6, 15, 1),
    ],
)
def test_shapes(spec, agents, edges, diameter):
    assert (graph(spec, agents).number_of_edges(), nx.diameter(graph(spec, agents))) == (edges, diameter)


@pytest.mark.parametrize("agents", [2, 3, 11])
def test_neighbours_come_in_the_order_that_networkx_gives_them(agents):
    for spec, known in {
        "ring": nx.cycle_graph(agents),
        "path": nx.path_graph(agents),
        "star": nx.star_graph(agents - 1),
        "tree:children=3": nx.full_rary_tree(3, agents),
        "complete": nx.complete_graph(agents),
    }.items():
        found = named_graph(spec, agents, 0, lambda: None)
        assert [list(found.neighbours[node]) for node in known] == [list(known[node]) for node in known]
        assert list(found.parts()) == [list(nx.bfs_tree(known, 0))]


def test_radio_range_is_measured_between_the_agents_sites():
    given = {
        "events": np.zeros((1, 2)),
        "sites": np.array([[0, 0], [3, 0], [7, 0.0]]),
        "radius": 1,
        "agents": 3,
    }
    assert build_problem(resolve(None, given | {"topology": "geometric"})).network.edges == ((0, 1), (1, 2))
    assert len(build_problem(resolve(None, given | {"topology": "geometric:range=7"})).network.edges) == 3
    with pytest.raises(InputError, match="it takes 4"):
        pipage.run(**given, topology="geometric:range=3.5")
    assert build_problem(resolve(None, given | {"topology": "geometric:range=3.5"})).network.edges == (
        (0, 1),
    )


@pytest.mark.parametrize(
    "spec", ["random:p=0", "random:p=2", "regular:degree=3", "ring:p=1", "tree:children=0"]
)
def test_impossible_parameters_are_refused(spec):
    with pytest.raises(InputError, match=spec):
        pipage.run(topology=spec, agents=5)


def test_a_graph_sets_the_team_and_matches_agents_by_name_or_else_by_order():
    star = nx.Graph([("hub", "x"), ("hub", "y")])
    assert build_problem(resolve(None, {"topology": star})).world.team.names == ("hub", "x", "y")
    for owners, edges in ((("x", "y", "hub"), ((0, 2), (1, 2))), ("abc", ((0, 1), (0, 2)))):
        given = {"topology": star, "objective": len, "sites": {owner: [f"{owner}1"] for owner in owners}}
        assert build_problem(resolve(None, given)).network.edges == edges
    with pytest.raises(InputError, match="3 nodes, but the team has 4"):
        build_problem(resolve(None, {"topology": star, "agents": 4}))


@given(st.integers(1, 150), st.sampled_from([0.5, 1.2, 2, 4]), st.booleans(), seeds)
def test_the_diameter_is_the_longest_of_all_shortest_paths(nodes, degree, directed, seed):
    found = nx.gnp_random_graph(nodes, degree / nodes, seed, directed)
    found = found if directed else nx.disjoint_union(found, nx.cycle_graph(seed % 20))
    one_way = directed and found.edges
    diameter = directed_diameter(found.edges) if one_way else diameter_of(Graph.from_networkx(found))
    assert diameter == max(max(own.values()) for _, own in nx.shortest_path_length(found))


@given(st.integers(2, 20), st.sampled_from([None, 0.05, 0.3]), st.sampled_from([1, 9]), seeds)
def test_a_geometric_graph_links_every_pair_in_range(agents, reach, decimals, seed):
    points = np.random.default_rng(seed).random((agents, 2)).round(decimals)  # some may coincide
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    found = named_graph("geometric", agents, 0, lambda: Stands(points), reach)
    with mock.patch.object(topologies, "_FEW_AGENTS", 0):
        assert named_graph("geometric", agents, 0, lambda: Stands(points), reach) == found
    least = (
        min(r for r in np.unique(apart) if connected_components(apart <= r)[0] == 1)
        if reach is None
        else reach
    )
    assert found.reach == pytest.approx(least, abs=1e-9)
    assert list(map(list, found.edges)) == np.argwhere(np.triu(apart <= found.reach, 1)).tolist()
    assert bool(found.disconnected) == (connected_components(apart <= found.reach)[0] > 1)


@pytest.mark.parametrize("spec", ["complete", "random:p=0.5", "regular:degree=900", "geometric:range=2"])
def test_a_graph_with_too_many_links_is_refused_before_it_is_built(spec):
    with pytest.raises(InputError, match="links, and the limit is 2,000,000"):
        graph(spec, 5000)
