"""`pipage design`, on worlds whose best network is known, and the files that it leaves."""

import copy
import csv
import os
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from in_process import draw_svg_only

import pipage
from pipage.launcher.design.candidates import Candidates, both_ways
from pipage.launcher.design.model import heard_with
from pipage.launcher.design.routes import Routes
from pipage.launcher.resuming import resume_any
from pipage.launcher.sweeps import player
from pipage.protocol.model.link import Quality

pytest_plugins = ["dask_cluster"]


class Twins(pipage.World):
    """Agents stand in close couples on a line. Each has the same two targets as one other agent."""

    horizon, radio_range = 8, 12

    def __init__(self, agents, rng, *, far=True):
        self.sites = {name: ["x", "y"] for name in "abcdef"}
        self.twin = [0, 1, 2, 0, 1, 2] if far else [0, 0, 1, 1, 2, 2]

    def value(self, chosen):
        return len({(self.twin["abcdef".index(name)], site) for name, own in chosen.items() for site in own})

    def places(self):
        return [(x, 0) for x in (0, 1, 10, 11, 20, 21)]


class Couples(Twins):
    def __init__(self, agents, rng):
        super().__init__(agents, rng, far=False)


TWINS = {"world": Twins, "algorithm": "dsa", "links": 3, "trials": 8}
SMALL = {"horizon": 8, "trials": 1, "algorithm": "dsa"}


@pytest.fixture
def played(monkeypatch):
    """The trials that are played, in this process. At its `limit`, the design is interrupted."""

    class Played(list):
        limit = None

    def outcomes(pool, trials, show, shared, play):
        for trial in trials:
            if len(done) == done.limit:
                raise KeyboardInterrupt
            done.append(trial)
            yield trial, play(copy.deepcopy(trial), None)

    done = Played()
    monkeypatch.setattr(player, "outcomes", outcomes)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    draw_svg_only(monkeypatch)
    return done


def verdicts(design):
    return {row["network"]: row["verdict"] for row in design.sizes}


def test_it_links_the_agents_that_get_in_each_others_way_however_far_apart(played):
    design = pipage.design(**TWINS)
    assert sorted(design.links) == [("a", "d"), ("b", "e"), ("c", "f")]
    assert verdicts(design)["shortest"] == "better" and "surely beats the shortest" in design.answer
    judged = {row["seed"] for row in design.trials if row["topology"].startswith(("design", "none"))}
    chose = {row["seed"] for row in design.trials if row["topology"].startswith(("direct", "relayed"))}
    assert len(judged) == 8 and chose and not judged & chose


def test_it_claims_no_lead_where_the_shortest_links_are_the_best(played):
    design = pipage.design(**TWINS | {"world": Couples, "trials": 3})
    assert sorted(design.links) == [("a", "b"), ("c", "d"), ("e", "f")]
    assert verdicts(design)["shortest"] == "undecided" and "just the same as the shortest" in design.answer


def test_relays_stand_where_they_join_twins_that_are_out_of_range(played):
    relays = {"id": ["far", "west", "middle"], "x": [10, 5.5, 15.5], "y": [11.99, 0, 0]}
    design = pipage.design(**TWINS | {"links": 6, "trials": 1}, relays=relays, link_range=6)
    graph = nx.Graph(design.links)
    assert sorted(design.relays) == ["middle", "west"] and len(design.links) == 6
    assert all(nx.has_path(graph, *twins) for twins in ("ad", "cf"))


def test_no_relay_is_built_beside_a_link_that_is_as_good(played):
    candidates = {"source": [*"abcar"], "target": [*"defrd"]}
    design = pipage.design(**TWINS | {"links": 5, "trials": 1}, candidates=candidates)
    assert (len(design.links), design.relays) == (3, [])


def test_a_misspelt_agent_does_not_pass_for_a_relay(played, capsys):
    candidates = {"source": ["pier", "peir"], "target": ["roof", "roof"]}
    sites = {"pier": ["p"], "roof": ["r"]}
    pipage.design(objective=len, sites=sites, links=1, candidates=candidates, **SMALL)
    assert "Did you mean 'pier'?" in capsys.readouterr().err


@pytest.mark.slow
def test_of_two_ways_to_the_same_news_it_takes_the_one_that_loses_less(played):
    for good, bad in (("r1", "r2"), ("r2", "r1")):
        rows = [(end, relay, loss) for relay, loss in ((good, 0.1), (bad, 0.8)) for end in "ad"]
        rows += [("b", "c", 0), ("e", "f", 0)]
        candidates = dict(zip(("source", "target", "loss"), map(list, zip(*rows, strict=True)), strict=True))
        design = pipage.design(**TWINS | {"links": 2, "trials": 1}, candidates=candidates)
        assert design.relays == [good] and set(design.network["loss"]) == {0.1, None}


def test_the_network_file_plays_just_as_the_design_was_judged(played, tmp_path):
    """The team is in the candidates' order, which no order of the chosen rows need bring about."""
    names = ["#pier", "<b>&", "=1+1", "a,b", "7", "Zoë"]
    rows = [(a, b, 0.05 * (n % 7), 3 + n) for n, (a, b) in enumerate(combinations(names, 2))]
    rows += [(b, a, 0.5, 1) for a, b, *_ in rows[::2]]
    with (file := tmp_path / "measured.csv").open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows([("from", "to", "lost", "latency"), *rows])
    given = {"candidates": file, "link_columns": "loss=lost", "region": 15, "out": tmp_path / "o"}
    design = pipage.design("cameras", links=2, **SMALL, **given)

    again = pipage.run(tmp_path / "o/network.toml", engine="inline")
    judged = next(row for row in design.trials if row["topology"] == "design-2")
    assert (again.digest, again.dropped) == (judged["digest"], judged["dropped"])
    assert list(again.recommendation) == names
    measured = {(a, b): loss for a, b, loss, _ in rows}
    for a, b, loss in zip(*map(design.network.get, ("source", "target", "loss")), strict=True):
        assert a == b or loss == pytest.approx(measured.get((a, b), 1))
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "What each number of links earns" in page and "<b>&" not in page


@pytest.mark.slow
def test_an_interrupted_design_resumes_to_the_same_files(played, tmp_path):
    given = {"agents": 5, "links": 4, "report": False, **SMALL}
    whole = pipage.design("crowd", **given, out=tmp_path / "whole")
    count, played.limit = len(played), len(played) + 7
    with pytest.raises(KeyboardInterrupt):
        pipage.design("crowd", **given, out=tmp_path / "cut")
    assert pipage.load(tmp_path / "cut").status == "interrupted"
    played.limit = None
    resume_any(tmp_path / "cut", {})
    assert len(played) == 2 * count and pipage.load(tmp_path / "cut").answer == whole.answer
    for name in ("network.csv", "network.toml", "sizes.csv", "trials.csv"):
        assert (tmp_path / "cut" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()

    pipage.run("trap", horizon=1, engine="inline", report=False, out=tmp_path / "cut", force=True)
    assert not [*(tmp_path / "cut").glob("network*"), *(tmp_path / "cut").glob("trials*")]


def test_an_algorithm_that_needs_one_piece_gets_one(played):
    design = pipage.design("stationary", agents=5, links=4, sources=5, horizon=8, trials=1)
    assert nx.is_tree(graph := nx.Graph(design.links)) and len(graph) == 5


def test_news_takes_its_likeliest_path():
    rng = np.random.default_rng(0)
    arcs = {arc: Quality(rng.random()) for arc in both_ways(nx.gnm_random_graph(7, 10, 1).edges)}
    routes = Routes(Candidates("abcdefg", 7, arcs, None))
    heard = heard_with(np.eye(7), routes, rng.permutation(10), 0.6)
    for speaker, hearer in both_ways(combinations(range(7), 2)):
        paths = nx.all_simple_edge_paths(nx.DiGraph(list(arcs)), speaker, hearer)
        best = max((np.prod([0.6 * (1 - arcs[hop].loss) for hop in path]) / 0.6 for path in paths), default=0)
        assert heard[hearer, speaker] == pytest.approx(best)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"links": None}, "say how many links"),
        ({"links": 16}, "only 15 could be built"),
        ({"link_range": 0.001}, "only 0 could be built"),
        ({"algorithm": "random"}, "random sends no messages"),
        ({"algorithm": "feasible"}, "needs a connected graph"),
        ({"fault": "rewire"}, "--fault rewire is for links that exist"),
        ({"candidates": "absent.csv"}, "no file .*absent.csv"),
        ({"relays": {"id": ["r"], "lat": [1], "lon": [2]}}, "in the columns x and y"),
        ({"relays": {"p": [1.5], "q": [2.5]}}, "id, x and y"),
        ({"survive": 3}, "--survive must be less than --links"),
        ({"agents": 1}, "this team has 1"),
    ],
)
def test_what_cannot_be_designed_is_refused_before_anything_is_written(given, cause, tmp_path):
    with pytest.raises(pipage.InputError, match=cause):
        pipage.design("cameras", **{"agents": 6, "links": 3, "out": tmp_path / "o"} | given)
    assert not (tmp_path / "o").exists()


def test_a_users_own_network_file_is_never_replaced(tmp_path):
    (file := tmp_path / "network.csv").write_text("source,target\n1,2\n2,3\n")
    with pytest.raises(pipage.InputError, match=r"network\.csv is not from Pipage"):
        pipage.design("cameras", candidates=file, links=1, out=tmp_path, force=True)
    assert file.read_text() == "source,target\n1,2\n2,3\n"


def test_force_spares_the_candidates_that_an_earlier_design_wrote(played, tmp_path):
    given = {"links": 2, "out": tmp_path, "report": False, **SMALL}
    pipage.design("cameras", agents=3, **given)
    with pytest.raises(pipage.InputError, match=r"network\.csv"):
        pipage.design("cameras", candidates=tmp_path / "network.csv", force=True, **given)
    assert (tmp_path / "network.csv").exists()


def test_settings_of_a_design_and_of_other_work_are_not_passed_over_in_silence(played, capsys):
    pipage.design("cameras", agents=3, links=2, topology="ring", **SMALL)
    assert "--topology has no effect" in capsys.readouterr().err
    pipage.run("cameras", agents=3, links=2, horizon=1, engine="inline")
    assert "--links has no effect: it is for pipage design" in capsys.readouterr().err


def test_seats_order_the_team_and_mark_the_relays(tmp_path):
    head = "source,target,source_seat,target_seat\n"
    (file := tmp_path / "n.csv").write_text(head + "c,mast,3,\nmast,a,,1\nb,a,2,1\n")
    run = pipage.run("cameras", topology=file, horizon=1, engine="inline", method="none")
    assert list(run.recommendation) == ["a", "b", "c"] and run.summary["graph"]["edges"] == 2
    file.write_text(head + "a,b,1,2\nb,c,4,3\n")
    with pytest.raises(pipage.InputError, match=r"line 3, column 'source_seat'.*another row"):
        pipage.read_network(file)
    file.write_text("Source,Target,Source Seat,Target Seat\na,b,1,2\nA,b,1,2\n")
    with pytest.raises(pipage.InputError, match=r"line 2.*another node"):
        pipage.read_network(file)


@pytest.mark.slow
def test_spare_routes_make_the_worst_of_all_cuts_cost_less():
    given = {"agents": 12, "horizon": 20, "layout_seed": 0}
    spared, plain = (
        pipage.design("cameras", links=15, trials=n, survive=k, **given) for k, n in ((1, 2), (0, 1))
    )

    def worst(design):
        """By playing every cut, on seeds that neither design has seen."""
        cuts = ["none", *(f"cut:a={a}:b={b}" for a, b in design.links)]
        network = [design.network]
        sweep = pipage.stress(
            "cameras", topology=network, fault=cuts, seed=500, trials=3, method="none", **given
        )
        return -min(row["difference"] for row in sweep.differences)

    assert worst(spared) < worst(plain) / 1.5
    ours, theirs = spared.cuts
    assert theirs["saving"] == pytest.approx(theirs["cost"] - ours["cost"])
    a, b = ours["cut"].split("–")
    after = [
        row for row in spared.trials if (row["topology"], row["fault"]) == ("design", f"cut:a={a}:b={b}")
    ]
    assert ours["mean_reward"] == pytest.approx(
        np.mean([r["mean_reward"] for r in after if r["seed"] >= 100])
    )
    assert not plain.cuts
    assert all(row["seed"] < 100 for row in spared.trials if row["topology"].startswith("suspect"))


@pytest.mark.slow
def test_dask_and_the_command_give_the_same_design_on_a_channel(cli, dask):
    dask.workers(1, "--nthreads", "1", "--no-nanny")
    flags = ("crowd", "--agents", 5, "--links", 4, "--horizon", 8, "--trials", 2, "--channel", "aloha")
    said = cli("design", *flags, "--out", "here", "--no-report").stdout
    cli("design", *flags, "--out", "there", "--no-report", "--scheduler", dask.address)
    here, there = (pipage.load(cli.folder / name) for name in ("here", "there"))
    assert (here.links, here.trials) == (there.links, there.trials)
    assert {row["channel"] for row in here.trials} == {"aloha"}
    assert "To play it: pipage run here/network.toml" in said
    assert "network.csv" in cli("compose", "here/network.toml").stdout
