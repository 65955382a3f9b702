"""The Python face: data from memory, a researcher's learner, and the live team."""

import subprocess
import sys
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pipage
from pipage.protocol.state import Stateful
from pipage.protocol.wire.codec import pack, unpack

SITES = {"north": ["a", "b", "c"], "south": ["d", "e"]}


def test_frames_arrays_and_files_give_the_same_run(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    arrays = {"events": rng.uniform(0, 10, (60, 2)).round(3), "sites": rng.uniform(0, 10, (9, 2)).round(3)}
    frames = {name: pd.DataFrame(array, columns=["x", "y"]) for name, array in arrays.items()}
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    files = {name: tmp_path / f"{name}.csv" for name in frames}
    monkeypatch.chdir(tmp_path)
    rest = {"radius": 4, "topology": nx.path_graph(3), "horizon": 100}
    runs = [
        pipage.run(**arrays, **rest),
        *(pipage.run(**given, **rest, engine="inline") for given in (frames, files)),
    ]
    assert len({run.digest for run in runs}) == 1
    assert (runs[0].agents, runs[0].summary["graph"]["diameter"], runs[0].directory) == (3, 2, None)
    assert len(list(tmp_path.iterdir())) == 2


def test_load_gives_back_what_run_returned(tmp_path):
    run = pipage.run("trap", horizon=30, engine="inline", out=tmp_path, report=False)
    assert pipage.load(tmp_path) == run
    assert isinstance(run, pipage.Run) and isinstance(run.best, pipage.Solution)
    with pytest.raises(pipage.InputError, match="holds no Pipage results"):
        pipage.load(tmp_path / "logs")


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_a_lambda_on_both_engines_and_in_a_sweep(tmp_path):
    (tmp_path / "script.py").write_text(
        "import pipage\n"
        f"given = dict(objective=lambda sites: len(sites & set('ad')), sites={SITES}, horizon=60)\n"
        "print(pipage.run(**given).digest, pipage.run(**given, engine='inline').digest)\n"
        "print(pipage.compare(**given, algorithm='feasible', trials=1, "
        "engine='processes').trials[0]['digest'])\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    digests = done.stdout.split()
    assert (len(digests), len(set(digests)), done.stderr) == (3, 1, "")


def test_the_example_learner_runs_in_processes_by_name_and_as_a_class(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "examples")
    from epsilon_greedy import EpsilonGreedy

    given = {"scenario": "stationary", "horizon": 100, "sources": 30}
    named = pipage.run(algorithm="epsilon_greedy:EpsilonGreedy", **given)
    assert (named.engine, named.infeasible_plays) == ("processes", 0)
    given |= {"algorithm": EpsilonGreedy, "engine": "inline"}
    assert pipage.run(**given).digest == named.digest
    assert pipage.run(**given | {"horizon": 2000}).gap_closed > 0.5


def test_a_class_that_agents_cannot_import_is_explained():
    class Local(pipage.Learner):
        pass

    with pytest.raises(pipage.InputError, match="a module of its own"):
        pipage.run("trap", algorithm=Local)
    with pytest.raises(pipage.RunError, match=r"agent 1 failed: .*needs an act method"):
        pipage.run("trap", algorithm=Local, engine="inline")


def test_state_survives_a_round_trip_without_pickle():
    class Holder(Stateful):
        def __init__(self, n):
            self.array, self.number, self.rng = np.arange(n) > 1, np.float32(n), np.random.default_rng(n)
            self.table, self.nested = defaultdict(int, {(n, "x"): n}), [{n}, (None, "text")]
            self.function = lambda: n

    saved, restored = Holder(3), Holder(5)
    restored.restore(unpack(pack(saved.state())))
    assert (restored.array.tolist(), restored.number, restored.nested) == (
        [False, False, True],
        3,
        [{3}, (None, "text")],
    )
    assert (restored.table, restored.table["new"]) == ({(3, "x"): 3, "new": 0}, 0)
    assert (restored.rng.random(), restored.function()) == (saved.rng.random(), 5)


def play(team, rounds):
    plays = []
    for _ in range(rounds):
        plays.append(asked := team.ask())
        team.tell(len({"b", "c", "e"} & {site for sites in asked.values() for site in sites}))
    return plays


@pytest.mark.slow
def test_a_live_team_learns_within_its_budgets():
    team = pipage.LiveTeam(SITES, budget={"north": 2})
    plays = play(team, 1500)
    assert all(len(p["north"]) <= 2 and len(p["south"]) <= 1 for p in plays)
    assert team.recommendation == {"north": ["b", "c"], "south": ["e"]}
    assert np.mean([p == team.recommendation for p in plays[-500:]]) > 0.75


@pytest.mark.parametrize("rounds", [0, 1, 50, 101])
def test_a_loaded_live_team_goes_on_exactly_as_the_saved_one(tmp_path, rounds):
    team = pipage.LiveTeam(SITES, seed=4)
    play(team, rounds)
    asked = team.ask()
    team.save(tmp_path / "team")
    twin = pipage.LiveTeam.load(tmp_path / "team")
    assert (twin.rounds, twin.ask()) == (rounds, asked)
    assert play(twin, 80) == play(team, 80)


def test_a_live_team_refuses_misuse(tmp_path):
    team = pipage.LiveTeam(SITES)
    with pytest.raises(pipage.InputError, match="ask"):
        team.tell(1)
    team.ask()
    with pytest.raises(pipage.InputError, match="finite"):
        team.tell(float("nan"))
    team.save(file := tmp_path / "team")
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(pipage.InputError, match="checksum"):
        pipage.LiveTeam.load(file)
    for sites, budget in (({"a": []}, 1), ({"a": ["x"], "b": ["x"]}, 1), (SITES, 0), (SITES, {"west": 1})):
        with pytest.raises(pipage.InputError):
            pipage.LiveTeam(sites, budget)
