"""`observe`, `check` and `metrics`, and the examples that use them."""

import nodes
import numpy as np
import pytest

import pipage

INLINE = {"engine": "inline", "horizon": 6}


def test_each_node_sees_its_own_observation_of_this_round():
    seen = []

    class Watching(pipage.Node):
        def on_round(self):
            seen.append(self.observation)
            assert self.observation[:2] == [self.round, self.name]

    pipage.run(world=nodes.Drifting, algorithm=Watching, **INLINE)
    assert len({noise for _, _, noise in seen}) == 4 * 6


@pytest.mark.parametrize("algorithm", ["dsa", "bandit:L=4:K=2"])
def test_what_the_hooks_draw_leaves_the_worlds_luck_alone(algorithm):
    mute = type(
        "Mute", (nodes.Drifting,), {"observe": pipage.World.observe, "metrics": [], "check": lambda self: 1}
    )
    speaking, silent = (
        pipage.run(world=world, algorithm=algorithm, **INLINE) for world in (nodes.Drifting, mute)
    )
    assert (speaking.digest, silent.summary["metrics"]) == (silent.digest, {})
    assert speaking.summary["metrics"] | {"noise": 0} == {"round": 3.5, "noise": 0, "even": 1}
    assert [row["metric_round"] for row in speaking.curve] == [1, 2, 3, 4, 5, 6]
    assert speaking.blocks[0]["metric_round"] == (1 if algorithm == "dsa" else 2.5)
    assert speaking.summary["last_metrics"]["round"] == 6


def test_breaches_are_counted_and_the_first_is_named():
    class Herd(pipage.Node):
        def on_round(self):
            self.play = [self.sites[self.round not in (3, 5)]]

    summary = pipage.run(world=nodes.Drifting, algorithm=Herd, **INLINE).summary
    assert (summary["breaches"], summary["first_breach"]) == (2, "round 3: all are on 0")


@pytest.mark.parametrize(
    ("hook", "method", "words"),
    [
        ("observe", lambda self, agent: {1}, "Mine.observe returned something that can't be packed"),
        (
            "check",
            lambda self, played: self.round == 3 or None,
            "check returned True, not text or None, in round 3",
        ),
        ("metrics", lambda self: 3, "metrics returned 3, not a dict of numbers, in round 1"),
        ("metrics", lambda self: {self.round: 1}, "metrics returned '3' in round 2, but not in round 1"),
    ],
)
def test_a_wrong_answer_names_the_hook(hook, method, words):
    with pytest.raises(pipage.InputError, match=words):
        pipage.run(world=type("Mine", (nodes.Drifting,), {hook: method}), algorithm="dsa", **INLINE)


def cbba(root, world="", node="", **given):
    names = {
        "world": f"{root}/examples/cbba.py:Tasks{world}",
        "algorithm": f"{root}/examples/cbba.py:Cbba{node}",
    }
    return pipage.run(**names, topology="path", engine="inline", **given)


def test_cbba_ends_with_the_bundles_that_cbba_python_finds(root):
    run = cbba(root)
    tasks = [[int(site[-1]) for site in sites] for sites in run.recommendation.values()]
    assert (tasks, run.summary["breaches"]) == ([[0, 2], [1, 3], [4]], 0)
    assert run.blocks[-1]["reward"] == pytest.approx(90.1217, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_cbba_ends_with_the_greedy_assignment(root, seed):
    run = cbba(root, ":tasks=9", ":quiet=5", agents=5, seed=seed, horizon=50)
    rng = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(4,))))
    stands, places, worths = rng.uniform(0, 10, 5), rng.uniform(0, 10, 9), rng.uniform(10, 40, 9)
    scores, held, total = worths * np.exp(-0.1 * np.abs(stands[:, None] - places)), [0] * 5, 0
    while scores.any():
        agent, task = np.unravel_index(scores.argmax(), scores.shape)
        total, held[agent], scores[:, task] = total + scores[agent, task], held[agent] + 1, 0
        scores[agent] *= held[agent] < 2
    assert (run.blocks[-1]["reward"], run.summary["breaches"]) == (pytest.approx(total), 0)


def test_cbba_claims_a_task_twice_under_heavy_loss(root):
    breaches = [cbba(root, loss=0.6, seed=seed).summary["first_breach"] for seed in range(12)]
    assert None in breaches and any("is claimed 2 times" in text for text in filter(None, breaches))


@pytest.mark.slow
def test_robots_that_talk_map_the_field_better(root):
    names = {"world": f"{root}/examples/field.py:Field", "algorithm": f"{root}/examples/field.py:Mapper"}

    def error(loss):
        runs = (
            pipage.run(**names, topology="complete", engine="inline", loss=loss, seed=seed)
            for seed in range(4)
        )
        return np.mean([run.summary["last_metrics"]["error"] for run in runs])

    assert error(0) < error(1) < 1


def test_a_hook_that_takes_other_arguments_is_pointed_out():
    world = type("Mine", (nodes.Drifting,), {"check": lambda self: "always broken"})
    (warning,) = pipage.run(world=world, algorithm="dsa", **INLINE).summary["warnings"]
    assert warning == "Mine.check is never called by Pipage: it would have to take (self, played)."
