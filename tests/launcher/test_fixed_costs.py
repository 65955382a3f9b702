"""Work that a run or a sweep must spare itself."""

import re
import sys

import pytest

import pipage
from pipage.scenarios.registry import OWN_INPUT, SCENARIOS, WORLD_SETTINGS

WORLD = """
import pipage

class Counted(pipage.World):
    agents = 3

    def __init__(self, agents, rng):
        self.sites, self.rng, self.worth = {n: ["a", "b"] for n in range(agents)}, rng, 1.0

    def value(self, chosen):
        return self.worth * len({site for sites in chosen.values() for site in sites})

    def step(self, chosen):
        self.worth = self.rng.random()
        with open(LOG, "a") as log:
            log.write(".")
"""


@pytest.mark.parametrize(
    ("words", "spared"),
    [
        (
            "run --world {0}/patrol.py:Patrol --algorithm {0}/dsa.py:Dsa --topology geometric",
            {"scipy", "networkx", "matplotlib"},
        ),
        ("run earthquakes --method none", {"networkx", "matplotlib", "scipy.spatial"}),
        ("stress trap --topology ring,grid --trials 1", {"networkx", "matplotlib", "scipy.spatial"}),
    ],
)
def test_a_command_loads_no_library_that_it_does_not_use(cli, root, monkeypatch, words, spared):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    flags = (word.format(root / "examples") for word in words.split())
    loaded = re.findall(
        r"\| +([\w.]+)\n", cli(*flags, "--engine=inline", "--horizon=2", "--no-report").stderr
    )
    assert loaded.count("numpy") == 1 or sys.platform != "linux"
    assert not {*spared, "pandas", "rich", "asyncio"} & set(loaded)


def test_the_worlds_settings_are_all_listed():
    scenarios = (*OWN_INPUT.values(), *SCENARIOS.values())
    assert set(WORLD_SETTINGS) == {name for scenario in scenarios for name in scenario.settings}


def test_a_sweep_has_the_random_team_play_a_users_world_once_for_each_seed(tmp_path):
    log = tmp_path / "steps"
    (tmp_path / "counted.py").write_text(f"LOG = {str(log)!r}\n{WORLD}")
    given = {"world": f"{tmp_path}/counted.py:Counted", "algorithm": "random", "horizon": 200}
    rows = pipage.stress(**given, topology=["ring", "path", "star"], trials=2).trials
    assert len(log.read_text()) // 200 == 6 + 2
    for row in rows:
        run = pipage.run(**given, topology=row["topology"], seed=row["seed"], engine="inline")
        assert (row["random_reward"], row["digest"]) == (run.random_reward, run.digest)
