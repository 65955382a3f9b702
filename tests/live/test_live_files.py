"""The samples of a saved team in format 3 and saved agents in formats 1 and 2, which are never rewritten."""

import pytest
from conftest import ROOT

from pipage import InputError, LiveAgent, LiveTeam
from pipage.protocol.storage import read_sealed, write_sealed

TEAM, AGENT = (ROOT / "tests/format-3" / name for name in ("team.bin", "agent.bin"))


def test_a_team_loads_whole_in_the_middle_of_a_block():
    team, best = LiveTeam.load(TEAM), {"north": ["b", "c"], "south": ["e"]}
    assert (team.rounds, team.recommendation) == (2603, best)
    assert team.sites == {"north": ["a", "b", "c"], "south": ["e", "f", "g"]}
    team.tell(2.3)
    assert team.ask(round="shut") == {"north": ["a", "c"], "south": ["e"]}
    team.tell(2.3, round="late")
    assert [team.ask(round=n) for n in range(20)].count(best) >= 17


def test_an_agent_loads_whole_with_its_links():
    with LiveAgent.load(AGENT) as agent, LiveAgent.load(AGENT, bind=None) as unbound:
        assert (agent.name, agent.rounds, agent.sites) == ("north", 300, ["a", "b", "c", "g"])
        assert agent.address.startswith("127.0.0.1:") and unbound.address is None
        assert agent.recommendation == agent.ask() == ["b", "c"]
        assert agent.ask(round="shut") == ["c", "g"]
        agent.tell({"a": 0.2, "c": 0.7, "g": 0.1})
        agent.tell(1.7, round="late")
        for _ in range(20):
            agent.ask()
            agent.tell({"a": 2, "b": 1, "c": 0, "g": 0})
        assert agent.ask() == ["a", "b"]


def test_a_learner_and_a_node_of_format_2_load_whole():
    folder, worth = ROOT / "tests/format-2-agent", {"a": 0.2, "b": 1.0, "c": 0.7, "g": 0.1}
    with LiveAgent.load(folder / "learner.bin") as agent:
        assert (agent.name, agent.rounds, agent.recommendation) == ("north", 120, ["b", "c"])
        assert agent.address.startswith("udp://") and agent.ask(round="shut") == ["a", "c"]
        agent.tell(worth, round="late")
        assert agent.ask() == ["b", "c"]
    with LiveAgent.load(folder / "node.bin", sense=lambda given: worth) as agent:
        assert (agent.name, agent.rounds, agent.node.play, agent.ask()) == ("south", 10, ["b"], ["b"])


def test_the_wrong_file_is_refused_with_the_reason(tmp_path):
    write_sealed(tmp_path / "later", read_sealed(AGENT) | {"format": 3})
    (tmp_path / "cut").write_bytes(AGENT.read_bytes()[:-1])
    for load, complaint in (
        (lambda: LiveAgent.load(TEAM), "use LiveTeam.load"),
        (lambda: LiveTeam.load(AGENT), "use LiveAgent.load"),
        (lambda: LiveAgent.load(tmp_path / "later"), "later release"),
        (lambda: LiveAgent.load(tmp_path / "cut"), "checksum"),
        (lambda: LiveAgent.load(tmp_path / "absent"), "cannot load"),
        (lambda: LiveAgent.load(AGENT, budget=3), "not budget"),
    ):
        with pytest.raises(InputError, match=complaint):
            load()
