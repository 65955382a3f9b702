"""Physical links, precision, directions and cuts: hand-worked cases, and second routes."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import gather_spied, seeds, started
from test_relay import LISTENER, play

import pipage
from pipage.agents.exchange.links import NEVER
from pipage.coordinator.referee import Referee
from pipage.protocol.model.faults import FATES
from pipage.scenarios.config.network_names import fault_spec

TABLE = np.arange(1, 241).reshape(10, 24) ** 3 % 17 / 16
SENDERS = ["osg", "feasible", "pb-spr", "pb-spr:exchange=plain-sum-max"]


def run(algorithm="osg", **given):
    given = {"table": TABLE, "agents": 6, "horizon": 40, "engine": "inline", "method": "greedy"} | given
    return pipage.run(algorithm=algorithm, **given)


def links_of(**given):
    crew = started(table=np.ones((1, 4)), agents=2, **{"algorithm": LISTENER, "horizon": 20} | given)[2].crew
    return crew.links[0]


def arrivals(links, count, lost=()):
    """Of so many messages of 76 bytes, one in each step, and the counts of what befell them."""
    ticks, counts, steps = [], Counter(), links.schedule.steps
    for tick in range(count):
        if not tick % steps:
            links.open(links.schedule.block(tick // steps), counts)
        links.fates = np.full((1, steps), FATES.index("loss" if tick in lost else "arrives"))
        ticks += [due for due, _ in links.arrivals(tick % steps, [76], [b""], ())] or [NEVER]
    return ticks, counts


@pytest.mark.parametrize(
    ("link", "ticks"),
    [
        # With its header a message has 800 bits, and a step lasts 100 ms.
        ({"bandwidth": 80}, [0, 1, 2, 3, 4, 5]),  # 10 ms
        ({"bandwidth": 80, "latency": 89}, [0, 1, 2, 3, 4, 5]),
        ({"bandwidth": 80, "latency": 90}, [1, 2, 3, 4, 5, 6]),
        ({"bandwidth": 80, "latency": 250, "delay": 1}, [3, 4, 5, 6, 7, 8]),
        ({"bandwidth": 8}, [1, 2, 3, 4, 5, 6]),  # 100 ms: the link is just kept full
        ({"bandwidth": 6}, [1, 2, 4, NEVER, 5, 6]),  # done at 133, 267, 400, 533 and 667 ms
        ({"bandwidth": 3.2}, [2, NEVER, 5, NEVER, NEVER, 7]),  # done at 250, 500 and 750 ms
        ({"bandwidth": 3.2, "round_time": 500}, [0, 1, 2, 3, 4, 5]),
        ({"bandwidth": 0.1}, [NEVER] * 6),  # 8 s, in a run of 2 s
        # A block has 10 steps of 50 ms, and what comes after the block is of no use.
        (
            {"algorithm": "bandit:L=10:K=10", "round_time": 50, "bandwidth": 4},
            [4, NEVER, NEVER, NEVER, 8, NEVER],
        ),
    ],
)
def test_hand_worked_arrivals(link, ticks):
    assert arrivals(links_of(**link), 6)[0] == ticks


def test_a_lost_message_keeps_the_link_busy_and_has_one_cause():
    ticks, counts = arrivals(links_of(bandwidth=3.2), 4, lost=(0, 1))
    assert ticks == [NEVER, NEVER, 5, NEVER]
    assert counts == {"addressed": 4, "delivered": 1, "delayed": 1, "replaced": 1, "loss": 2}


def test_a_whole_run_hears_the_plays_that_were_worked_out_by_hand():
    """One row of 16 bytes and the header make 320 bits, which take 250 ms. The links are always busy."""
    given = {"table": np.ones((1, 100)), "agents": 2, "horizon": 8, "bandwidth": 1.28}
    blocks = list(play(*started(algorithm=LISTENER, **given)))
    plays = [[set(np.flatnonzero(result.plays[0, :50]))] for result, _ in blocks]
    assert [heard[1].get(0) for _, heard in blocks] == [None, None, *(plays[n] for n in (0, 0, 0, 2, 2, 5))]
    assert [result.counts["replaced"] for result, _ in blocks] == [0, 2, 0, 2, 2, 0, 2, 0]
    assert sum(result.counts["bytes"] for result, _ in blocks) == 2 * 1280 * 0.8 / 8


@pytest.mark.parametrize("algorithm", SENDERS)
def test_the_extremes_of_bandwidth_are_no_limit_and_no_messages(algorithm):
    free, ample, starved, deaf = (
        run(algorithm, **link) for link in ({}, {"bandwidth": 1e6}, {"bandwidth": 1e-3}, {"loss": 1})
    )
    assert (ample.digest, ample.bytes, ample.dropped) == (free.digest, free.bytes, 0)
    assert starved.digest == deaf.digest != free.digest and starved.bytes == 0


@pytest.mark.parametrize("algorithm", ["local-greedy", "bandit:L=8:K=4"])
def test_latency_is_a_delay_of_the_whole_steps_that_it_lasts(algorithm):
    step = 100 if algorithm == "local-greedy" else 200
    late, delayed = run(algorithm, latency=2.5 * step), run(algorithm, delay=2)
    assert late.summary == delayed.summary and late.digest != run(algorithm, latency=1.9 * step).digest


def test_links_that_hold_nothing_back_draw_a_warning():
    (warning,) = run(latency=60, bandwidth=1e4).summary["warnings"]
    assert warning.startswith("No message was held back by --latency or --bandwidth") and "100 ms" in warning
    assert not run(latency=60, round_time=50).summary["warnings"]
    assert not run(bandwidth="inf").summary["warnings"]


def test_bytes_rise_with_bandwidth_and_stay_within_it():
    rates = (0.5, 2, 5, 500)
    sizes = [run("pb-spr", bandwidth=rate, horizon=50).bytes for rate in rates]
    assert sizes == sorted(set(sizes)) and sizes[0] == pytest.approx(12 * 500 * 5 / 8, abs=12)
    assert all(size <= 12 * rate * 1000 * 5 / 8 for size, rate in zip(sizes, rates, strict=True))


class Ramp(pipage.Learner):
    """Shares numbers that only grow, so that the plain rule's largest sum is the newest."""

    saved_attributes = ()

    @classmethod
    def plan(cls, team, horizon, *, rule: str, persistent: bool):
        return pipage.Schedule(
            horizon, 5, steps=5, widths=(1, 3, 2, 1, 2), persistent=persistent, exchange=rule
        )

    def share(self, block):
        width = self.seat.schedule.widths[self.seat.agent]
        return (np.arange(5)[:, None] + 5 * block.number + np.linspace(0.5, 1, width)) / (7 * np.pi)

    def act(self, block, views):
        site = self.seat.rng(block).integers(self.seat.sites)
        return pipage.Move(np.tile(np.arange(self.seat.sites) == site, (block.length, 1)))


@settings(max_examples=30)
@given(
    st.booleans(),
    st.sampled_from([1, 2, None]),
    st.sampled_from([64, 32, 16, 8]),
    st.sampled_from([None, 0.8, 2, 6, 100]),
    st.sampled_from([0, 95, 230]),
    st.sampled_from([0, 0.3]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["none", "rewire:graphs=4"]),
    seeds,
)
def test_both_forms_of_sum_max_agree_on_any_links(
    persistent, window, precision, bandwidth, latency, loss, directed, link_data, fault, seed
):
    graph, rng = nx.DiGraph(), np.random.default_rng(seed)
    for edge in [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (2, 0), (4, 1)]:
        graph.add_edge(*edge, latency=rng.choice([0, 0, 150, 700]), bandwidth=rng.choice([1.5, 7, 1e3]))
    given = {"table": np.ones((1, 5)), "horizon": 20, "topology": graph, "seed": seed, "loss": loss}
    given |= {"precision": precision, "bandwidth": bandwidth, "latency": latency, "window": window}
    given |= {"directed": directed, "link_data": link_data}
    assert_the_forms_agree(None, persistent, fault=fault, **given)


@settings(max_examples=60)
@given(
    st.sampled_from(["path", "ring", "star", "tree"]),
    st.integers(2, 4),
    st.sampled_from([1, 2, None]),
    st.sampled_from([0, 0, 1, 7]),
    seeds,
)
def test_both_forms_of_sum_max_agree_when_the_graph_is_rewired(topology, graphs, window, delay, seed):
    given = {"table": np.ones((1, 5)), "agents": 5, "horizon": 20, "topology": topology, "seed": seed}
    assert_the_forms_agree(None, True, fault=f"rewire:graphs={graphs}", window=window, delay=delay, **given)


@pytest.mark.parametrize("rule", ["sum-max", "plain-sum-max"])
@pytest.mark.parametrize("link", [{"delay": 2}, {"latency": 200}, {"latency": 200, "bandwidth": 1e6}])
def test_a_message_that_outlives_its_block_counts_as_dropped(rule, link):
    """Each of 4 blocks has 5 steps, whose last 2 messages are too late on each of 10 one-way links."""
    given = {"table": np.ones((1, 5)), "agents": 5, "horizon": 20, "engine": "inline"} | link
    for persistent, expired in (False, 4 * 2 * 10), (True, 0):
        run = pipage.run(algorithm=f"{__name__}:Ramp:rule={rule}:persistent={persistent}", **given)
        assert run.dropped == run.summary["faults"]["expired"] == expired


@pytest.mark.parametrize("link", [{}, {"latency": 150, "bandwidth": 4}])
def test_both_forms_of_sum_max_agree_on_a_graph_that_moves(link):
    robots = {"agents": 5, "region": 3, "topology": "geometric:range=1.6", "horizon": 20}
    assert len(assert_the_forms_agree("tracking", True, **robots, **link)) > 1


def assert_the_forms_agree(scenario, persistent, **given):
    """In their views and their counts. Returns the graphs that the blocks had, where it moves."""
    found, graphs = [], set()
    for rule in ("sum-max", "plain-sum-max"):
        algorithm = f"{__name__}:Ramp:rule={rule}:persistent={persistent}"
        problem, schedule, engine = started(scenario, algorithm=algorithm, **given)
        referee, views, counts = Referee(problem.world, schedule, None, lambda: None), [], []
        for number in range(4):
            commits, _, seen = gather_spied(engine, number)
            result = referee.judge(schedule.block(number), commits)
            nearby = problem.network.nearby(problem.world, schedule, min(number + 1, 3))
            engine.answer(result.answers(1, False, nearby))
            graphs.add(tuple(nearby or ()))
            views.append(seen)
            counts.append([result.counts[key] for key in ("loss", "replaced", "delayed", "expired")])
        found.append((views, counts))
    np.testing.assert_allclose(found[0][0], found[1][0], atol=1e-11)
    assert found[0][1] == found[1][1]
    return graphs


@pytest.mark.parametrize("bits", [32, 16, 8])
def test_a_view_is_off_by_half_a_level_at_most(bits):
    exact, rough = (
        np.array(
            gather_spied(started(algorithm="bandit", table=TABLE, agents=4, horizon=99, precision=b)[2], 0)[2]
        )
        for b in (64, bits)
    )
    assert 0.2 < np.abs(exact - rough).max() * (2**bits - 1) < 0.51


def test_eight_bits_cut_the_bytes_of_pb_spr_five_times():
    full, narrow = (run("pb-spr", horizon=400, precision=bits) for bits in (64, 8))
    assert full.bytes > 5 * narrow.bytes


@pytest.mark.parametrize(
    ("algorithm", "given", "share"),
    [
        (f"{LISTENER}:length=3", {"budget": [1, 2, 3, 1, 4, 2], "loss": 0.5, "delay": 1}, 0.35),
        (
            "osg",
            {"table": np.arange(1800.0)[None] % 300, "horizon": 9},
            0.7,
        ),  # 300 sites need 16 bits
        ("feasible", {}, 0.6),
    ],
)
def test_sites_are_named_exactly_in_fewer_bytes(algorithm, given, share):
    full, narrow = (run(algorithm, precision=bits, **given) for bits in (64, 8))
    assert narrow.digest == full.digest and narrow.bytes < share * full.bytes


def last_heard(**given):
    """Whom each of four agents on a ring has heard of directly."""
    given = {"algorithm": f"{LISTENER}:hops=1", "table": np.ones((1, 8)), "agents": 4, "horizon": 4} | given
    blocks = list(play(*started(**given)))
    return [sorted(own) for own in blocks[-1][1]], blocks[-1][0].counts


def test_a_directed_ring_runs_one_way_and_counts_half_the_messages():
    heard, counts = last_heard(directed=True)
    assert heard == [[3], [0], [1], [2]] and counts["messages"] == 4 and not counts["one_way"]
    assert 2 * counts["bytes"] == last_heard()[1]["bytes"]
    assert run(directed=True).summary["graph"]["diameter"] == 5


def test_cuts_take_out_links_in_both_directions_for_their_spell():
    assert last_heard(fault="cut:a=1:b=2")[0] == [[3], [2], [1, 3], [0, 2]]
    assert last_heard(fault="cut:a=1:b=2+cut:a=4:b=3")[0] == [[3], [2], [1], [0]]
    assert last_heard(fault="cut:a=1")[0] == [[], [2], [1, 3], [2]]
    summary = run(fault="cut:a=1:b=2:from=0.5+cut:a=3:b=4:to=0.25").summary
    assert summary["faults"]["cut"] == summary["dropped"] == 2 * (20 + 10) and not summary["warnings"]


def test_any_name_can_be_cut():
    graph = nx.path_graph(["Washington, DC", "a+b:c=50%", "New York"])
    fault = fault_spec("cut", a="Washington, DC", b="a+b:c=50%") + "+cut:a=New York:to=0.5"
    assert run(topology=graph, agents=3, fault=fault).dropped == 80 + 40


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"fault": "cut"}, "name the link's ends"),
        ({"fault": "cut:a=1:b=1"}, "two different agents"),
        ({"fault": "cut:a=1:b=3"}, "no link between '1' and '3'. The neighbours of '1' are 2, 6"),
        ({"fault": "cut:a=1:b=9"}, "no agent named '9'"),
        ({"fault": "cut:a=1:b=2:from=1"}, "from must be less than to"),
        ({"precision": 12}, "must be one of 64, 32, 16, 8"),
        ({"bandwidth": 0}, "above 0"),
        (
            {"algorithm": "bandit", "topology": nx.path_graph(6, nx.DiGraph), "directed": True},
            "along its dir",
        ),
    ],
)
def test_impossible_links_are_refused(given, words):
    with pytest.raises(pipage.InputError, match=words):
        run(**given)


def test_metropolis_weights_follow_their_matrix():
    class Averager(Ramp):
        @classmethod
        def plan(cls, team, horizon):
            return pipage.Schedule(horizon, 1, steps=3, widths=(4,) * 4, exchange="metropolis")

        def share(self, block):
            return np.eye(4)[[self.seat.agent] * 3]

    engine = started(algorithm=Averager, table=np.ones((1, 4)), topology=[(0, 1), (1, 2), (1, 3), (2, 3)])[2]
    weights = np.array([[9, 3, 0, 0], [3, 3, 3, 3], [0, 3, 5, 4], [0, 3, 4, 5]]) / 12
    views = np.array(gather_spied(engine, 0)[2])
    for step in range(4):
        np.testing.assert_allclose(views[:, step], np.linalg.matrix_power(weights, step))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", SENDERS)
def test_both_engines_agree_under_every_link_setting(algorithm):
    graph = nx.DiGraph([(0, 1, {"latency": 130}), (1, 2, {"loss": 0.3}), (2, 0, {"delay": 1}), (1, 0, {})])
    given = {
        "topology": graph,
        "agents": 3,
        "directed": True,
        "link_data": True,
        "fault": "cut:a=0:b=1:to=0.3",
    }
    given |= {"latency": 20, "bandwidth": 1, "round_time": 80, "precision": 16}
    here = run(algorithm, **given)
    assert here.summary == run(algorithm, engine="processes", **given).summary | {"engine": "inline"}
    assert all(here.summary["faults"][key] for key in ("cut", "loss", "delayed", "replaced"))
