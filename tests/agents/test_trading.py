"""The local learners and the example node under limits, in the simulator."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
from conftest import ROOT

import pipage
from pipage import Rights
from pipage.agents.runtime.inline import InlineTeam
from pipage.coordinator.live import attendance
from pipage.protocol.wire.messages import Join, Start

EXAMPLE, CONTROLS = ROOT / "examples" / "permits.py", ROOT / "tests" / "support" / "hand_overs.py"
YARD = {
    "world": f"{EXAMPLE}:Yard",
    "team_budget": 2,
    "team_cost_limit": 4,
    "group_budget": "cheap=2,dear=1",
    "cost_limit": 3,
    "topology": "path",
    "report": False,
}
STORM = {"loss": 0.3, "delay": 1, "duplicate": 0.3, "fault": "silence:agent=b:from=0.4:to=0.5"}


def world_of(sites):
    """Each agent's sites have a cost and the targets that they cover. A target is worth 1."""

    class Cover(pipage.World):
        def __init__(self, agents, rng):
            self.sites = {agent: list(own) for agent, own in sites.items()}
            self.costs = {site: cost for own in sites.values() for site, (cost, _) in own.items()}

        def benefits(self):
            covers = [targets for own in sites.values() for _, targets in own.values()]
            return np.array([[target in own for own in covers] for target in "0123456789"], float)

    return Cover


def play(**settings):
    run = pipage.run(**{"engine": "inline", "report": False, "method": "none"} | settings)
    assert run.infeasible_plays == 0
    return run


def chosen(run):
    return sorted(site for own in run.recommendation.values() for site in own)


@pytest.mark.parametrize("algorithm", ["local-greedy", "local-bandit"])
@pytest.mark.parametrize(("dear", "best"), [("01234", ["dear"]), ("012", ["p", "q"])])
@pytest.mark.parametrize("owners", ["one agent", "three agents"])
def test_one_dear_site_is_weighed_against_two_cheap_ones(algorithm, dear, best, owners):
    """Each cheap site pays better for its cost, and the dear one is the best single site."""
    sites = {"dear": (6, dear), "p": (2, "56"), "q": (2, "78")}
    if owners == "one agent":
        settings = {"world": world_of({"a": sites, "b": {"idle": (9, "9")}}), "cost_limit": 6, "budget": 2}
    else:
        settings = {
            "world": world_of({name: {name: one} for name, one in sites.items()}),
            "team_cost_limit": 6,
        }
    assert chosen(play(**settings, algorithm=algorithm, horizon=50)) == best


def test_cheap_sites_that_cover_the_same_are_given_up_for_a_dear_one():
    sites = {"a": {"dear": (6, "0123"), "p": (3, "456"), "q": (3, "456")}, "b": {"idle": (9, "9")}}
    run = play(world=world_of(sites), algorithm="local-greedy", cost_limit=6, budget=2, horizon=40)
    assert [row["reward"] for row in run.blocks[-10:]] == [4] * 10


def test_a_better_site_replaces_a_rivals_that_covers_much_the_same():
    """Beside b's site, a's adds 2 where b's adds 3, so no ordinary deal moves the right."""
    world = world_of({"a": {"better": (1, "01234")}, "b": {"good": (1, "012")}})
    run = play(world=world, algorithm="local-greedy", team_budget=1, horizon=100)
    assert [row["reward"] for row in run.blocks[:10] + run.blocks[-10:]] == [3] * 10 + [5] * 10


@pytest.mark.parametrize(("loss", "best"), [(0.3, ["s0"]), (1, ["s3"])])
def test_a_right_crosses_agents_that_have_no_use_for_it_unless_nothing_is_heard(loss, best):
    sites = {f"a{n}": {f"s{n}": (1, targets)} for n, targets in enumerate(["012", "", "", "9"])}
    settings = {"team_budget": 1, "topology": "path", "loss": loss, "horizon": 60}
    assert chosen(play(world=world_of(sites), algorithm="local-greedy", **settings)) == best


@pytest.mark.parametrize("algorithm", ["local-greedy", pytest.param("local-bandit", marks=pytest.mark.slow)])
def test_all_limits_hold_under_faults_and_would_not_without_the_totals(algorithm, monkeypatch):
    settings = YARD | STORM | {"algorithm": algorithm, "horizon": 60, "engine": "inline"}
    assert play(**settings).mean_reward > 0.3
    monkeypatch.setattr(Rights, "_credit", lambda self, account, total: total.unconfirmed)
    assert pipage.run(**settings).infeasible_plays


@pytest.mark.parametrize(("node", "kind"), [("PlainHandOvers", "duplicate"), ("Forgetful", "crash")])
@pytest.mark.slow
def test_the_search_catches_the_unsafe_nodes_and_not_the_example(node, kind):
    settings = YARD | {"horizon": 10, "kinds": kind, "runs": 100}
    pipage.assert_no_counterexample(**settings, algorithm=f"{EXAMPLE}:Permits")
    found = pipage.stress(**settings, algorithm=f"{CONTROLS}:{node}", find="counterexample")
    assert found.counterexample


def test_a_node_that_crashes_comes_back_with_no_rights():
    class Witness(pipage.Node):
        keeps_limits = True

        def on_round(self):
            self.play = self.sites[:1] if self.rights.allows(self.sites[:1]) else []

    world = world_of({"a": {"p": (1, "0")}, "b": {"q": (1, "12")}})
    run = play(
        world=world, algorithm=Witness, team_budget=2, horizon=5, fault="crash:agent=b:from=0.4:to=0.6"
    )
    assert [row["reward"] for row in run.blocks] == [3, 3, 1, 1, 1]


def test_a_node_may_not_play_beyond_its_rights():
    class Spendthrift(pipage.Node):
        keeps_limits = True

        def on_round(self):
            self.play = self.sites[:1]

    with pytest.raises(pipage.RunError, match="its rights don't allow: it holds too little of '"):
        play(**YARD, algorithm=Spendthrift, horizon=2)


def test_a_node_that_has_not_asked_for_rights_is_told_how_to():
    class Forgot(pipage.Node):
        def on_round(self):
            self.broadcast(self.rights.message())

    with pytest.raises(pipage.RunError, match="only if its class sets keeps_limits = True"):
        play(**YARD, algorithm=Forgot, horizon=2)


@pytest.mark.parametrize("algorithm", ["local-greedy", "local-bandit", f"{EXAMPLE}:Permits"])
@pytest.mark.slow
def test_a_checkpoint_holds_all_that_a_trade_needs(algorithm, monkeypatch):
    """The crew is built anew from its states after every round."""
    settings = YARD | STORM | {"algorithm": algorithm, "horizon": 30}
    digest, answer = play(**settings).digest, InlineTeam.answer

    def answer_and_restart(team, answers):
        answer(team, answers)
        team.start(team.crew.block.number, team.crew.states())
        assert not team.crew.warning

    monkeypatch.setattr(InlineTeam, "answer", answer_and_restart)
    assert play(**settings).digest == digest


@pytest.mark.slow
def test_processes_trade_as_the_inline_engine_does():
    settings = YARD | STORM | {"algorithm": "local-greedy", "horizon": 40}
    assert play(**settings, engine="processes").digest == play(**settings).digest


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["local-greedy", f"{EXAMPLE}:Permits"])
def test_the_live_engine_keeps_the_limits(algorithm):
    crash = {"fault": "crash:agent=b:from=0.5:to=0.55"} if "Permits" in algorithm else {}
    run = play(**YARD, **crash, algorithm=algorithm, engine="live", horizon=40, round_time=40, loss=0.2)
    assert run.mean_reward > 0


def test_the_live_engine_tells_a_process_that_its_seat_has_been_held_before(monkeypatch):
    monkeypatch.setattr(attendance, "as_plain", lambda crew: ({}, [()]))
    door = attendance.Attendance(listener := MagicMock(), [SimpleNamespace(name="a")], 1, print)
    for identity in (b"dies before it listens", b"plays", b"replaces it"):
        door.admit(identity, Join(pipage.__version__, "a"))
        if identity == b"plays":
            door.locate(0, "udp://127.0.0.1:1")
    sent = [call.args[1] for call in listener.send.call_args_list]
    assert [message.held_before for message in sent if type(message) is Start] == [False, False, True]
