"""`pipage.World`: what a user's world gets, and what its mistakes are told."""

import itertools

import numpy as np
import pytest

import pipage
from pipage.agents.registry import BUILT_IN


class Grazing(pipage.World):
    """A field yields what has grown since it was last grazed. Each herd has a name for each field."""

    agents, horizon = 2, 30

    def __init__(self, agents, rng, *, growth: float = 1.0):
        super().__init__(agents, rng)
        self.sites = {f"herd{n}": [0, 1, 2] for n in range(agents)}
        self.grass, self.growth = rng.random(3), growth
        self.clock = (n for n in itertools.count())  # can be neither saved nor pickled

    def step(self, played):
        self.grass[[field for fields in played.values() for field in fields]] = 0
        self.grass += self.growth * self.rng.random(3) * (1 + next(self.clock) % 2)


class ByTable(Grazing):
    def benefits(self):
        return np.tile(np.diag(self.grass), self.agents)


class ByValue(Grazing):
    def value(self, chosen):
        return sum(self.grass[field] for field in sorted({f for fields in chosen.values() for f in fields}))


def play(world, **given):
    return pipage.run(world=world, **{"engine": "inline"} | given)


@pytest.mark.parametrize("algorithm", BUILT_IN)
def test_every_algorithm_earns_what_its_plays_earn_in_the_world_itself(algorithm, tmp_path):
    run = play(ByTable, algorithm=algorithm, trace=True, report=False, out=tmp_path, fault="silence")
    assert (run.summary["best"], run.regret, run.gap_closed) == (None, None, None)
    world = ByValue(2, np.random.Generator(np.random.PCG64(np.random.SeedSequence(0, spawn_key=(4,)))))
    for line in (tmp_path / "rounds.csv").read_text().splitlines()[1:]:
        _, reward, sites = line.split(",")
        played = {herd: [int(s[-1]) for s in sites.split("|") if s.startswith(herd)] for herd in world.sites}
        within = {herd: fields if len(fields) == 1 else [] for herd, fields in played.items()}
        assert float(reward) == pytest.approx(world.value(played) * (played == within))
        world.step(within)


@pytest.mark.parametrize("algorithm", ["local-greedy", "feasible", "osg"])
def test_a_table_and_a_function_of_the_same_world_give_the_same_run(algorithm):
    by_table, by_value = (play(world, algorithm=algorithm, horizon=60) for world in (ByTable, ByValue))
    assert by_table.mean_reward == pytest.approx(by_value.mean_reward)
    assert by_table.random_reward == pytest.approx(by_value.random_reward)


def test_random_reward_is_what_a_random_team_earns_there():
    learner, random = (play(ByTable, algorithm=algorithm, seed=4) for algorithm in ("local-greedy", "random"))
    assert learner.random_reward == pytest.approx(random.mean_reward) != learner.mean_reward
    assert learner.random_reward != pytest.approx(play(ByTable, seed=5).random_reward)


def test_parameters_sweeps_and_processes_reach_a_world_in_a_file(root):
    patrol = f"{root}/examples/patrol.py:Patrol"
    given = {"world": f"{patrol}:growth=0.1", "horizon": 25, "topology": "geometric", "loss": 0.2}
    sweep = pipage.compare(algorithm="local-greedy", agents=[2, 3], trials=1, jobs=1, **given)
    apart = pipage.run(agents=3, agents_per_process=3, **given)
    assert [row["digest"] == apart.digest for row in sweep.trials] == [False, True]
    assert play(**given | {"world": patrol, "agents": 3}).digest != apart.digest
    with pytest.raises(pipage.InputError, match="world Patrol has no parameter 'rate': it takes growth="):
        play(f"{patrol}:rate=1")


@pytest.mark.slow
def test_a_sweep_takes_a_class_whose_objects_cannot_be_sent():
    assert pipage.compare(world=ByTable, algorithm="random", trials=1, jobs=1).status == "complete"


def broken(method, answer, parent=ByTable, round_=7):
    """A world whose method goes wrong from this round on."""

    def instead(self, *arguments):
        if self.steps + 1 < round_:
            return getattr(parent, method)(self, *arguments)
        return answer() if callable(answer) else answer

    class Counting(parent):
        steps = 0

        def step(self, played):
            self.steps += 1
            return (instead if method == "step" else parent.step)(self, played)

    return type("Broken", (Counting,), {} if method == "step" else {method: instead})


@pytest.mark.parametrize(
    ("world", "complaint"),
    [
        (broken("benefits", np.ones((6, 3))), r"Broken.* \(6, 3\), not .* \(any, 6\), in round 7"),
        (broken("benefits", np.ones(6)), r"Broken.benefits returned the shape \(6,\)"),
        (broken("benefits", np.full((1, 6), np.nan)), r"Broken.benefits returned NaN at \[0, 0\] in round 7"),
        (broken("benefits", -np.ones((1, 6))), "Broken.benefits returned a negative number, -1"),
        (broken("benefits", [["1"] * 6]), "Broken.benefits returned .* not an array of numbers"),
        (broken("benefits", None), "Broken.benefits returned None in round 7"),
        (broken("value", np.nan, ByValue), "Broken.value returned nan, not a finite number, in round 7"),
        (broken("value", [1, 2], ByValue), r"Broken.value returned \[1, 2\]"),
        (broken("step", lambda: 1 / 0), r"Broken failed in step in round 6: ZeroDiv.*simulated.py, line"),
        (broken("places", np.ones((3, 2)), round_=1), r"Broken.places .* \(3, 2\), not \(agents, 2\)"),
        (broken("targets", [[0, np.inf]]), r"Broken.targets returned inf at \[0, 1\]"),
        (Grazing, "the world Grazing must define one of benefits and value"),
        (type("Bare", (pipage.World,), {"value": len}), "the world Bare must set sites to a dict"),
        (type("Brief", (ByTable,), {"horizon": 0}), "the world Brief: horizon must be a whole number"),
        (dict, "the world dict is not a subclass of pipage.World"),
    ],
)  # fmt: skip
def test_a_mistake_gets_an_error_that_names_the_world(world, complaint):
    with pytest.raises(pipage.InputError, match=complaint):
        play(world)


def test_targets_may_come_and_go():
    class Fickle(ByTable):
        def benefits(self):
            return [[1.0] * 6] * int(self.rng.integers(3))

    run = play(Fickle, algorithm="feasible", horizon=100)
    assert 0.5 < run.mean_reward == pytest.approx(run.random_reward)


def test_a_world_that_draws_elsewhere_is_pointed_out(capsys):
    class Unseeded(ByTable):
        def benefits(self):
            return np.random.default_rng().random((2, 6))

    play(ByTable, horizon=2)
    assert "differ under one seed" not in capsys.readouterr().err
    play(Unseeded, horizon=2)
    assert "two copies of the world Unseeded differ under one seed" in capsys.readouterr().err


@pytest.mark.parametrize(
    "change",
    [
        lambda sites: sites["herd0"].append(3),
        lambda sites: sites.pop("herd1"),
    ],
)
def test_a_world_may_not_change_its_number_of_sites(change):
    class Shifting(ByTable):
        def step(self, played):
            if next(self.clock) == 4:
                change(self.sites)

    with pytest.raises(pipage.InputError, match=r"Shifting changed .* sites in round 5"):
        play(Shifting)


@pytest.mark.parametrize("warned", [True, False])
def test_new_sites_in_the_old_places_are_followed(warned):
    class Job:
        def __init__(self, round_):
            self.real = round_

    class Jobs(pipage.World):
        horizon, now = 9, 0

        @property
        def sites(self):
            return {"a": [self.now if warned else Job(self.now)]}

        def value(self, chosen):
            return sum(job.real == self.now for job in chosen["a"])

        def step(self, played):
            self.now += 1

    run = play(Jobs)
    assert (
        run.mean_reward == 1
        and ["changed its sites" in text for text in run.summary["warnings"]] == [True] * warned
    )


def test_sites_may_be_arrays_and_may_be_set_again_but_a_new_budget_is_pointed_out():
    class Restating(ByTable):
        def __init__(self, agents, rng):
            super().__init__(agents, rng)
            self.sites = {name: np.eye(3) for name in "ab"}

        def step(self, played):
            self.sites, self.budget = {name: np.eye(3) for name in "ab"}, 2

    (warning,) = play(Restating).summary["warnings"]
    assert "changed its budget" in warning


@pytest.mark.parametrize(
    ("worth", "words"),
    [
        (lambda count, round_: count**2, "is not submodular"),
        (lambda count, round_: count ** (2 if round_ > 10 else 1), "round 21"),
        (lambda count, round_: 1 / (1 + count), "is not monotone"),
        (lambda count, round_: 5 + count**0.5, None),
    ],
)
def test_a_worlds_value_is_spot_checked(worth, words, capsys):
    class Counting(Grazing):
        round = 0

        def value(self, chosen):
            return worth(sum(map(len, chosen.values())), self.round)

        def step(self, played):
            self.round += 1

    play(Counting, algorithm="random")
    said = capsys.readouterr().err
    assert ("Counting.value" in said and words in said) if words else not said
