"""What a live team and a live agent do alike: late rewards, changing sites, warm starts and saving."""

import random

import numpy as np
import pandas as pd
import pytest

import pipage
from pipage.launcher.live import ask_tell
from pipage.rundir.csv_files import as_csv, join_sites

WORTH = {"a": 0.2, "b": 1.0, "c": 0.5, "d": 0.0, "new": 1.8, "poor": 0.0, "x": 0.0, "y": 0.6}


class Driver:
    """A team of two, or an agent that is told its own gain or all gains, with the calls of an agent."""

    def __init__(self, kind, sites="abcd", budget=1, seed=0):
        self.kind, self.rng = kind, np.random.default_rng(seed)
        if kind == "team":
            self.live = pipage.LiveTeam({"north": list(sites), "south": ["x", "y"]}, {"north": budget}, seed)
        else:
            self.live = pipage.LiveAgent("north", list(sites), budget, seed=seed)

    def own(self, sites):
        return sites["north"] if self.kind == "team" else sites

    def add(self, sites):
        self.live.add_sites({"north": sites} if self.kind == "team" else sites)

    def measure(self, play, closed=()):
        if self.kind == "all":
            return {s: WORTH[s] + self.rng.normal(0, 0.1) for s in self.live.sites if s not in closed}
        sites = play["north"] + play["south"] if self.kind == "team" else play
        return sum(WORTH[site] for site in sites) + self.rng.normal(0, 0.1)

    def play(self, rounds, closed=()):
        plays = []
        for _ in range(rounds):
            self.live.tell(self.measure(play := self.live.ask(closed=closed), closed))
            plays.append(self.own(play))
        return plays

    def mostly(self, rounds, closed=()):
        """What it plays in four fifths of the last 20 of these rounds, if anything."""
        plays = self.play(rounds, closed)[-20:]
        return next((play for play in plays if plays.count(play) >= 16), None)


@pytest.fixture(params=["team", "own", "all"])
def kind(request):
    return request.param


def test_rewards_may_come_late_out_of_order_or_never(kind):
    driver, late, plays = Driver(kind), [], []
    for t in range(250):
        plays.append(play := driver.live.ask(round=t))
        if driver.rng.random() < 0.7:
            late.append((t + driver.rng.integers(20), t, driver.measure(play)))
        for due, name, reward in late:
            if due == t:
                driver.live.tell(reward, round=name)
    assert driver.live.rounds == sum(due < 250 for due, _, _ in late)
    assert list(map(driver.own, plays[-50:])).count(["b"]) >= 40


@pytest.mark.parametrize("kind", ["team", "own"])
@pytest.mark.parametrize(("shift", "best"), [(0, "b"), (1, "c")], ids=["rightly", "control: a round late"])
def test_a_reward_goes_to_the_sites_of_its_own_round(kind, shift, best):
    driver = Driver(kind)
    plays = [driver.live.ask(round=t, closed=set("abcd") - {"abcd"[t % 4]}) for t in range(60)]
    for t in driver.rng.permutation(59):
        driver.live.tell(sum(WORTH[site] for site in driver.own(plays[t])), round=t + shift)
    assert driver.own(driver.live.recommendation) == [best]


def test_a_named_round_is_asked_alike_and_told_once(kind, monkeypatch):
    monkeypatch.setattr(ask_tell, "MOST_WAITING", 5)
    live = (driver := Driver(kind)).live
    plays = [live.ask(round=n) for n in range(6)]
    assert [live.ask(round=np.int64(n)) for n in range(1, 6)] == plays[1:]
    live.tell(driver.measure(plays[5]))
    live.tell(driver.measure(plays[1]), round=1)
    for name in (0, 1, 5, "never"):
        with pytest.raises(pipage.InputError, match=f"round {name} waits for no reward"):
            live.tell(1, round=name)
    assert live.rounds == 2


def test_a_closed_site_is_not_played_and_not_forgotten(kind):
    driver = Driver(kind)
    assert driver.mostly(60) == ["b"]
    assert ["b"] not in driver.play(60, closed=["b"]) and driver.mostly(20, closed=["b"]) == ["c"]
    assert driver.mostly(20) == ["b"]
    assert driver.play(2, closed=list("abcd")) == [[], []]
    (asked,) = driver.own(driver.live.ask())
    assert driver.own(driver.live.ask(closed=[asked])) not in ([], [asked])


def test_sites_are_added_and_removed_and_the_rest_is_kept(kind):
    driver = Driver(kind)
    driver.play(100)
    driver.add(["poor", "new"])
    assert driver.mostly(80) == ["new"]
    late = driver.measure(driver.live.ask(round="before"))
    driver.live.remove_sites(["new", "a"])
    driver.live.tell(late, round="before")
    assert driver.own(driver.live.sites) == ["b", "c", "d", "poor"]
    assert driver.own(driver.live.recommendation) == driver.mostly(25) == ["b"]


def test_a_bad_change_is_refused_and_changes_nothing(kind):
    driver, twin = Driver(kind), Driver(kind)
    for call in (
        lambda: driver.add(["a"]),
        lambda: driver.add("new"),
        lambda: driver.live.remove_sites(["nowhere"]),
        lambda: driver.live.remove_sites(list("abcd")),
        lambda: driver.live.ask(closed=["nowhere"]),
        lambda: driver.live.ask(closed="a"),
        lambda: driver.live.warm_start([(["a"], 1), (["b"], "high")]),
        lambda: driver.live.warm_start([(["a"], 1), (["b"], {"c": 1})]),
        lambda: driver.live.warm_start([(["nowhere"], 1)]),
        lambda: driver.live.warm_start(pipage.Solution(1, ["nowhere"], True)),
        lambda: driver.live.warm_start(3),
    ):
        with pytest.raises(pipage.InputError):
            call()
    assert driver.play(15) == twin.play(15)


@pytest.mark.parametrize("budget", [1, 3])
def test_any_sequence_of_calls_keeps_the_budget_and_survives_saving(kind, budget, tmp_path):
    """One of two twins is saved and loaded again and again."""
    rng, (kept, loaded), late = random.Random(budget), [Driver(kind, budget=budget) for _ in range(2)], []
    if kind == "team":  # as if it had played long, so that a block has several rounds
        kept.live._learning.drawn = loaded.live._learning.drawn = 5000
    for step in range(150):
        sites, draw = kept.own(kept.live.sites), rng.random()
        closed = rng.sample(sites, rng.randint(0, len(sites))) if rng.random() < 0.3 else []
        play = kept.live.ask(round=step, closed=closed)
        assert play == loaded.live.ask(round=step, closed=closed)
        assert set(kept.own(play)) <= (free := set(sites) - set(closed))
        assert len(kept.own(play)) == min(budget, len(free)) or (
            kind == "team" and len(kept.own(play)) < budget
        )
        late.append((step, kept.measure(play, closed)))
        told = [late.pop(rng.randrange(len(late))) for _ in range(rng.randint(0, min(len(late), 2)))]
        site = rng.choice(["a", "b", "c", "d", "new", "poor"])
        for driver in (kept, loaded):
            for name, reward in told:
                driver.live.tell(reward, round=name)
            if draw < 0.15 and sites != [site]:
                driver.live.remove_sites([site]) if site in sites else driver.add([site])
        if step % 7 == 0:
            loaded.live.save(tmp_path / "saved")
            loaded.live = type(loaded.live).load(tmp_path / "saved")
    assert kept.live.recommendation == loaded.live.recommendation


def test_a_team_keeps_its_values_when_it_outgrows_the_full_filter():
    driver = Driver("team")
    driver.play(100)
    driver.add(many := [f"s{n}" for n in range(70)])
    driver.live.remove_sites(many)
    assert driver.mostly(20) == ["b"]


@pytest.mark.parametrize("form", ["pairs", "dicts", "file", "frame"])
@pytest.mark.parametrize("best", ["a", "=b|\\"])
def test_a_log_is_learnt_before_the_first_round(kind, form, best, tmp_path):
    sites, rng = ["a", "=b|\\", "c", "d"], np.random.default_rng(0)
    log = [([site, "x"], float(site == best) + rng.normal(0, 0.1)) for site in sites * 8]
    (tmp_path / "log.csv").write_bytes(
        as_csv([("Reward", "Sites"), *((r, join_sites(play)) for play, r in log), ("", "c")])
    )
    source = {
        "pairs": [(p, {s: float(s == best) for s in sites} if kind == "all" else r) for p, r in log],
        "dicts": ({"sites": {"north": play}, "reward": reward} for play, reward in log),
        "file": tmp_path / "log.csv",
        "frame": pd.DataFrame(log, columns=["sites", "reward"]),
    }[form]
    driver = Driver(kind, sites)
    driver.live.warm_start(source)
    assert driver.own(driver.live.recommendation) == driver.own(driver.live.ask()) == [best]
    assert driver.live.rounds == 0


def simulated(algorithm, out):
    sites, quiet = {"north": list("abcd"), "south": ["x", "y"]}, {"engine": "inline", "report": False}
    problem = {"objective": lambda chosen: sum(WORTH[site] for site in chosen), "sites": sites}
    return pipage.run(**problem, **quiet, algorithm=algorithm, horizon=60, trace=True, out=out)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulated("local-greedy", tmp_path_factory.mktemp("simulated") / "run")


def test_a_simulated_run_gives_a_head_start_that_rewards_can_overturn(kind, run):
    for seed, source in enumerate((run, run.directory, run.best)):
        driver = Driver(kind, seed=seed)
        driver.live.warm_start(source)
        assert driver.own(driver.live.recommendation) == ["b"]
        assert driver.play(10).count(["b"]) >= 6
    misled = Driver(kind)
    misled.live.warm_start(pipage.Solution(1, ["a"], True))
    assert misled.own(misled.live.recommendation) == ["a"]
    assert misled.mostly(200) == ["b"]


def test_a_run_s_trace_is_a_log(tmp_path):
    run = simulated("random", tmp_path / "run")
    for seed in range(3):
        team = Driver("team", seed=seed).live
        team.warm_start(run.directory / "rounds.csv")
        assert team.recommendation == {"north": ["b"], "south": ["y"]}
