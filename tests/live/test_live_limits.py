"""Limits in a live agent, over real sockets."""

import contextlib
import runpy

import pytest
from conftest import ROOT, Cli

import pipage
from pipage import InputError

Permits = runpy.run_path(str(ROOT / "examples" / "permits.py"))["Permits"]
WORTH = {"low": 1.0, "high": 5.0, "cheap": 2.0}


def sense(given):
    return {site: worth * (site not in given) for site, worth in WORTH.items()}


@pytest.fixture
def start():
    with contextlib.ExitStack() as started:

        def start(site, *others, **more):
            more = {"bind": "udp://127.0.0.1:0", "sense": sense, "team_budget": 1, "step_time": 0} | more
            listed = [other.address for other in others]
            return started.enter_context(pipage.LiveAgent(site, [site], neighbours=listed, **more))

        yield start


def hand_over(giver, taker):
    """Until the taker plays. Their latest plays never hold two sites."""
    plays = {}

    def round_():
        for agent in (giver, taker):
            plays[agent] = agent.ask()
            assert sum(map(len, plays.values())) <= 1
        return plays[taker]

    Cli.until(round_, 20)


@pytest.mark.parametrize(
    "how", [{}, {"bind": "127.0.0.1:0"}, {"algorithm": "local-bandit"}, {"algorithm": Permits}], ids=str
)
@pytest.mark.parametrize("has_ledger", [True, False])
def test_a_saved_agent_cannot_spend_what_it_gave_away_later(start, tmp_path, how, has_ledger):
    low = start("low", **how, ledger=tmp_path / "ledger" if has_ledger else None)
    assert low.ask() == []
    low.grant(team_budget=1)
    assert low.ask() == ["low"]
    low.save(tmp_path / "low")
    hand_over(low, start("high", low, **how))
    low.close()
    with pipage.LiveAgent.load(tmp_path / "low", sense=sense, algorithm=how.get("algorithm")) as again:
        assert again.ask() == [] and again.held == {"sites": 0}


def test_only_a_ledger_carries_rights_over_a_restart(start, tmp_path):
    low = start("low")
    low.grant(team_budget=1)
    hand_over(low, high := start("high", low, ledger=tmp_path / "ledger"))
    assert Cli.until(lambda: low.heard == {"high": ["high"]}, 20)
    with pytest.raises(InputError, match="another agent has the ledger"):
        start("high", ledger=tmp_path / "ledger")
    high.close()
    with start("high", low) as blank:  # `low` has not asked since, so it still repeats its gift
        Cli.until(lambda: blank.heard, 20)
        assert blank.ask() == []
    assert start("high", ledger=tmp_path / "ledger").ask() == ["high"]


def test_a_ledger_takes_one_grant_and_serves_one_agent_under_the_same_limits(start, tmp_path):
    with start("low", ledger=(path := tmp_path / "ledger")) as low:
        low.grant(team_budget=1)
    with start("low", ledger=path) as low, pytest.raises(InputError, match="has had its first share"):
        low.grant(team_budget=1)
    for site, budget, whose in (("high", 1, "the agent low"), ("low", 2, "other limits")):
        with pytest.raises(InputError, match=f"is the ledger of {whose}"):
            start(site, ledger=path, team_budget=budget)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="checksum"):
        start("low", ledger=path)


def test_a_ledger_in_a_missing_folder_is_refused(start, tmp_path):
    with pytest.raises(InputError, match="as a ledger"):
        start("low", ledger=tmp_path / "unmounted" / "ledger")
    assert not (tmp_path / "unmounted").exists()


def test_a_round_that_is_asked_for_again_is_redrawn_if_its_rights_have_gone(start):
    low = start("low", sense=None)
    high = start("high", low)
    low.grant(team_budget=1)
    assert low.ask(round="first") == ["low"]

    def round_():
        low.ask()
        low.tell(1.0 * len(low.recommendation))
        return high.ask()

    Cli.until(round_, 20)
    assert low.ask(round="first") == []


@pytest.mark.parametrize("form", ["all sites", "sites played", "list"])
def test_told_gains_are_weighed_against_costs(form):
    costs = {"low": 0.1, "high": 0.3, "cheap": 0.2}
    with pipage.LiveAgent("a", WORTH, 2, costs=costs, cost_limit=0.3) as agent:
        for _ in range(30):
            gains = {site: WORTH[site] for site in agent.ask()}
            assert len(gains) == 1 or "high" not in gains
            agent.tell({"all sites": WORTH, "sites played": gains, "list": [*gains.values()]}[form])
        assert agent.recommendation == ["high"]
        assert agent.ask(closed=["high"]) == ["low", "cheap"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cost_limit": 1}, "give costs and a cost_limit"),
        ({"group_budget": 1}, "give groups and group_budget together"),
        ({"cost_limit": 1, "costs": {}}, "has no cost"),
        ({"cost_limit": 1, "costs": {"low": -1}}, r"costs\['low'\] must be a number of at least 0.*not -1"),
        ({"cost_limit": 5, "team_cost_limit": 1e12, "costs": {"low": 3}}, "can't be counted exactly"),
        ({"team_budget": 1.5}, "team_budget must be"),
        ({"algorithm": "dsa"}, "can't keep limits"),
        ({"team_budget": None, "ledger": "file"}, "that has limits"),
        ({"groups": {"low": "g" * 900}, "group_budget": 1}, "don't fit in one message"),
    ],
)
def test_limits_that_cannot_be_kept_are_refused(start, keywords, words):
    with pytest.raises(InputError, match=words):
        start("low", **keywords)


def test_a_share_is_within_the_limits_that_its_sites_draw_on(start):
    low = start("low", costs={"low": 0.5}, team_cost_limit=2, groups={"low": "west"}, group_budget=1)
    for share in ({"team_cost_limit": 2.5}, {"group_budget": {"east": 1}}, {}):
        with pytest.raises(InputError):
            low.grant(**share)
    low.grant(team_budget=1, team_cost_limit=0.7, group_budget=1)
    assert low.held == {"sites": 1, "cost": 0.7, "group west": 1}


@pytest.mark.parametrize("granted", [{"team_budget": 1}, {}])
def test_an_agent_that_waits_for_rights_that_nobody_has_says_so(start, capsys, granted):
    low = start("low", costs={"low": 1}, team_cost_limit=1)
    low.grant(team_cost_limit=1, **granted)
    for _ in range(100):
        low.ask()
    assert ("held rights to 'sites'" in capsys.readouterr().err) == (not granted)


def test_agents_that_were_given_different_limits_trade_nothing_and_say_so(start, capsys):
    """A cost limit of 30 is counted in units that are ten times those of 9."""
    costs = {"team_budget": None, "costs": {"low": 3, "high": 3}}
    low = start("low", team_cost_limit=9, **costs)
    high = start("high", low, team_cost_limit=30, **costs)
    low.grant(team_cost_limit=9)
    Cli.until(lambda: low.ask() and not high.ask() and "different limits" in capsys.readouterr().err, 20)
    for _ in range(50):
        assert low.ask() and not high.ask()
    assert (low.held, high.held) == ({"cost": 9}, {"cost": 0})


def test_an_agent_with_other_limits_does_not_keep_the_rest_from_trading(start):
    low = start("low")
    low.grant(team_budget=1)
    stray = start("high", low, team_budget=2)
    Cli.until(lambda: [stray.ask(), low.ask()] and low.heard, 20)
    cheap = start("cheap", low)
    Cli.until(lambda: [stray.ask(), low.ask()] and cheap.ask(), 20)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"groups": {"Low": "west"}, "group_budget": 1}, "groups names 'Low'"),
        ({"costs": {"low": 2}, "cost_limit": 1}, "the cheapest costs 2"),
        ({"groups": {"low": None, "high": "west"}, "group_budget": 1}, ""),
        ({"groups": {"low": float("nan")}, "group_budget": 1}, ""),
    ],
)
def test_likely_slips_get_a_warning_and_none_is_no_group(start, capsys, keywords, words):
    assert start("low", **keywords).held == {"sites": 0}
    assert words in (said := capsys.readouterr().err) and bool(said) == bool(words)
