"""`--together K`: against made-up responses whose truth is known, and then on real trials."""

import html
import itertools

import networkx as nx
import numpy as np
import pytest
from in_process import Here, draw_svg_only
from test_searches import SEEDS, answered

import pipage
from pipage.launcher.sweeps.weakest_sets import MOST_PLAYED, find_weakest_sets, likeliest
from pipage.report.search_answers import weakest_set
from pipage.rundir.weakest import parts_cell, parts_of
from pipage.scenarios.network.graph import Graph


def ranked(graph, count, harm, *noise, agents=False):
    """`harm` is given the set of parts that are lost."""
    graph = Graph.from_networkx(graph)
    parts = {
        part: tuple(map(str, part)) for part in ([(n,) for n in graph.neighbours] if agents else graph.edges)
    }
    search = find_weakest_sets(parts, count, graph, lambda lost: dict.fromkeys(sorted(lost)), SEEDS)
    rows, played = answered(search, lambda lost: harm({tuple(map(int, part)) for part in lost}), *noise)
    return [dict.fromkeys(("stand_in", "alone")) | row for row in rows], len(played)


def parted(graph):
    """The harm is the share of the pairs of agents that can't reach each other."""

    def harm(lost):
        left = nx.restricted_view(graph, (), lost)
        return 1 - sum(len(part) ** 2 for part in nx.connected_components(left)) / len(graph) ** 2

    return harm


def test_with_few_sets_the_ranking_is_that_of_enumeration():
    graph, rng = nx.wheel_graph(6), np.random.default_rng(0)
    costs = {
        frozenset(one): rng.random() for one in itertools.combinations(Graph.from_networkx(graph).edges, 3)
    }
    rows, _ = ranked(graph, 3, lambda lost: costs.get(frozenset(lost), 0))
    assert [row["difference"] for row in rows] == pytest.approx(sorted(-cost for cost in costs.values()))
    assert weakest_set(rows).endswith("All 120 sets were played")


def test_a_pair_that_stands_in_is_told_even_if_one_weak_link_fills_the_lead():
    rows, _ = ranked(nx.cycle_graph(14), 2, lambda lost: ((0, 1) in lost) + 0.5 * ({(3, 4), (8, 9)} <= lost))
    assert [row["parts"] for row in rows if row["stand_in"]] == ["3 -- 4|8 -- 9"]
    text = weakest_set(rows)
    assert (
        text.startswith("no pair of links stands out") and "Links 3–4 and 8–9 stand in for each other" in text
    )


@pytest.mark.parametrize("count", [2, 3])
def test_among_too_many_sets_it_finds_the_links_that_hold_a_graph_together(count):
    graph = nx.disjoint_union(*(nx.random_regular_graph(4, 16, seed) for seed in (1, 2)))
    graph.add_edges_from(bridges := [(3, 20), (7, 31), (12, 17)][:count])
    rows, trials = ranked(graph, count, parted(graph), 0.02, np.random.default_rng(0))
    assert rows[0]["parts"] == "|".join(f"{a} -- {b}" for a, b in bridges) and rows[0]["stand_in"]
    assert len(rows) <= MOST_PLAYED and trials < 900
    assert f"likeliest of {rows[0]['sets']:,} sets were played, so a worse one may exist" in weakest_set(rows)


@pytest.mark.parametrize("seed", range(5))
def test_every_pair_of_links_that_alone_parts_a_graph_is_among_the_likeliest(seed):
    graph = nx.connected_watts_strogatz_graph(24, 4, 0.5, seed=seed)
    graph.remove_edges_from(list(graph.edges)[::4])
    graph = nx.convert_node_labels_to_integers(graph.subgraph(max(nx.k_edge_components(graph, 2), key=len)))
    plain = Graph.from_networkx(graph)
    cuts = {pair for pair in itertools.combinations(plain.edges, 2) if parted(graph)(pair)}
    assert cuts and cuts <= set(likeliest(plain, dict.fromkeys(plain.edges, 0.0), 2))


def test_among_many_agents_it_finds_the_two_neighbours_that_cover_for_each_other():
    rows, _ = ranked(
        nx.cycle_graph(40), 2, lambda lost: 0.1 * len(lost) + ({(30,), (31,)} <= lost), agents=True
    )
    assert (rows[0]["parts"], rows[0]["alone"]) == ("30|31", pytest.approx(-0.2))
    assert "the weakest pair of agents is 30 + 31" in weakest_set(rows)


@pytest.mark.parametrize("agents", [4, 6, 9])
def test_on_a_symmetric_ring_a_pair_is_seldom_named(agents):
    graph, rng = nx.cycle_graph(agents), np.random.default_rng(0)
    texts = [weakest_set(ranked(graph, 2, parted(graph), noise, rng)[0]) for noise in [0] + [0.05] * 20]
    assert "–" not in texts[0] and sum("–" in text for text in texts) <= 1


class Gossip(pipage.Node):
    """It plays once it has heard, by any path, of every agent."""

    team_size = 8

    def on_start(self):
        self.known = {self.name}

    def on_round(self):
        self.broadcast(sorted(self.known))
        self.play = self.sites if len(self.known) == self.team_size and self.round > 8 else []

    def on_message(self, sender, body):
        self.known.update(body)


@pytest.fixture
def gossip(monkeypatch, tmp_path):
    draw_svg_only(monkeypatch)
    Here(monkeypatch)
    problem = {"world": "planted:Door", "agents": 8, "horizon": 10, "algorithm": Gossip, "trials": 3}
    return problem | {"find": "link", "together": 2, "out": tmp_path / "out"}


@pytest.mark.slow
def test_the_two_links_between_two_cliques_are_named_and_neither_matters_alone(gossip):
    cliques = [pair for group in ("abcd", "efgh") for pair in itertools.combinations(group, 2)]
    sweep = pipage.stress(**gossip, topology=nx.Graph([*cliques, "ae", "dh"]))
    first, second, *_ = sweep.weakest
    assert (first["parts"], first["alone"], first["stand_in"]) == ("a -- e|d -- h", 0, True)
    assert (
        first["difference"] == pytest.approx(-0.2) and second["difference"] == 0 and len(sweep.weakest) == 91
    )
    assert "weakest pair of links is a–e + d–h" in sweep.answer and "they do no harm" in sweep.answer
    assert sweep.answer in html.unescape((sweep.directory / "report.html").read_text(encoding="utf-8"))


def test_none_is_named_on_a_real_ring(gossip, monkeypatch):
    monkeypatch.setattr(Gossip, "team_size", 4)
    sweep = pipage.stress(**gossip | {"agents": 4}, topology="ring", report=False)
    assert sweep.weakest[0]["high"] < 0
    assert "No pair of links stands out" in sweep.answer and "–" not in sweep.answer


def test_a_team_that_sends_nothing_is_told_beside_one_whose_agents_are_ranked(gossip):
    silent = {"algorithm": "random", "agents": 3, "find": "link,agent", "report": False}
    assert "No link matters" in (answer := pipage.stress(**gossip | silent).answer) and "All 3 sets" in answer


def test_any_names_come_back_from_a_row():
    links = [["a -- b", "c|d"], ["=e", "f--"]]
    assert parts_of({"parts": parts_cell(links)}) == links


def test_more_parts_than_there_are_is_refused(gossip):
    with pytest.raises(pipage.InputError, match="--together is 9, and this network has only 8 agents"):
        pipage.stress(**gossip | {"find": "agent", "together": 9})
