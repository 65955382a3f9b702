"""`--find`: the searches against made-up responses whose truth is known, and then on real trials."""

import html

import numpy as np
import pytest
from in_process import Here, draw_svg_only

import pipage
from pipage.launcher.resuming import resume_any
from pipage.launcher.sweeps.breaking_point import Extent, find_limit, ladder
from pipage.launcher.sweeps.weakest_part import find_weakest
from pipage.protocol.errors import RunError
from pipage.report.colours import HARM
from pipage.report.search_answers import limit_sentence
from pipage.rundir.csv_files import as_csv
from pipage.rundir.folders import SweepFolder

RUN = Extent(steps=300, milliseconds=30_000, bytes=1e7)
SEEDS = range(5)


def answered(search, harm, noise=0.0, rng=None):
    """The search's rows and trials. A trial earns its seed's level, less `harm(changes)`, plus noise."""
    played, reply = {}, None

    def reward(changes, seed):
        if (key := (repr(changes), seed)) not in played:
            played[key] = 5 + seed % 3 - harm(changes) + (rng.normal(0, noise) if noise else 0)
        return played[key]

    try:
        while True:
            reply = [{seed: reward(changes, seed) for seed in seeds} for changes, seeds in search.send(reply)]
    except StopIteration as end:
        return end.value, list(played)


def limit_of(setting, harm, *noise):
    def total(changes):
        return 1 if changes.get("loss") == 1 else harm(changes[setting]) if changes else 0

    (row,), played = answered(find_limit(setting, ladder(setting, RUN), SEEDS, 0.1), total, *noise)
    return row, len(played)


@pytest.mark.parametrize(
    ("setting", "harm", "expected"),
    [
        ("loss", lambda loss: loss**8, (0.7, 0.7, 0.75)),
        ("loss", lambda loss: 1, (0, 0, 0.01)),
        ("loss", lambda loss: 0, (0.99, 0.99, 1)),
        ("delay", lambda steps: steps / 75, (7, 7, 8)),
        ("delay", lambda steps: 0, (250, 250, 300)),
        ("latency", lambda ms: ms >= 100, (90, 90, 100)),
        ("bandwidth", lambda rate: min(1, 1.3 / rate), (14, 12, 14)),
    ],
)
def test_with_no_noise_the_limit_is_the_last_level_that_holds(setting, harm, expected):
    row, trials = limit_of(setting, harm)
    assert (row["limit"], row["low"], row["high"]) == expected
    assert trials <= len(SEEDS) * (7 if setting == "loss" else 10)


@pytest.mark.parametrize(("power", "noise", "width"), [(1, 0.05, 0.25), (8, 0.02, 0.25), (8, 0.1, 0.95)])
def test_the_interval_covers_the_true_limit(power, noise, width):
    rng = np.random.default_rng(0)
    rows = [limit_of("loss", lambda loss: loss**power, noise, rng)[0] for _ in range(200)]
    assert all(row["low"] <= row["limit"] <= row["high"] for row in rows)
    assert np.mean([row["low"] <= 0.1 ** (1 / power) <= row["high"] for row in rows]) >= 0.93
    assert np.median([row["high"] - row["low"] for row in rows]) <= width


def test_a_limit_whose_interval_says_nothing_is_undecided():
    rng = np.random.default_rng(0)
    rows = [limit_of("loss", lambda loss: loss**3, 0.2, rng)[0] for _ in range(200)]
    rows = [row for row in rows if "limit" in row]
    said = {(row["low"], row["high"]): limit_sentence([{"reason": None} | row], [], str)[0] for row in rows}
    assert said[0, 1] == "The limit of loss is undecided (95% interval 0% to 100%), and needs more trials"
    assert all("undecided" in text for (low, high), text in said.items() if high - low > 0.8)
    sharp = {"reason": None} | limit_of("loss", lambda loss: loss**8)[0]
    assert limit_sentence([sharp], [], str) == ["It holds up to 70% loss (95% interval 70% to 75%)"]


def test_a_search_whose_first_level_lies_at_the_limit_looks_lower():
    """At 60% loss, which is played first, the seeds disagree. At gentler levels all hold."""
    search, asked = find_limit("loss", ladder("loss", RUN), SEEDS, 0.1), []
    search.send(None)
    reply = [dict.fromkeys(SEEDS, 1.0), dict.fromkeys(SEEDS, 0.0)]
    with pytest.raises(StopIteration) as end:
        while True:
            ((changes, _),) = search.send(reply)
            asked.append(loss := changes["loss"])
            reply = [{seed: 1 - 0.09 * (loss / 0.6) ** 6 + 0.01 * (seed - 2) for seed in SEEDS}]
    (row,) = end.value.value
    assert (
        asked[0] == 0.6
        and (row["low"], row["limit"], row["high"]) == (0.55, 0.6, 0.65)
        and "reason" not in row
    )


def test_a_network_worth_nothing_or_less_has_no_limit():
    def row(harm, *noise):
        return answered(find_limit("loss", ladder("loss", RUN), SEEDS, 0.1), harm, *noise)[0][0]

    rng = np.random.default_rng(0)
    rows = [row(lambda changes: 0, 0.1, rng) for _ in range(200)]
    assert np.mean(["limit" in one for one in rows]) <= 0.05
    assert "can't be told from 0" in rows[0]["reason"]
    assert "1 a round more with every message lost" in row(lambda changes: -len(changes))["reason"]


def weakest(count, costs, together=True, *noise):
    parts = [(str(n), "hub") for n in range(count)]
    search = find_weakest(parts, lambda cut: {int(a): None for a, _ in cut}, SEEDS, together)
    return answered(search, lambda cut: sum(costs.get(n, 0) for n in cut), *noise)


@pytest.mark.parametrize(("count", "together", "most"), [(5, True, 30), (200, True, 150), (40, False, 130)])
def test_the_parts_that_matter_lead_and_the_rest_do_no_harm(count, together, most):
    rows, played = weakest(count, {3: 1.0, 1: 0.1}, together)
    assert [(row["a"], round(row["high"], 9)) for row in rows[:2]] == [("3", -1), ("1", -0.1)]
    assert all(row["difference"] == 0 and row["low"] <= 0 <= row["high"] for row in rows[2:])
    assert len(rows) == count and len(played) <= most


def test_the_screen_finds_one_link_of_200_in_noise_and_does_not_flatter_it():
    rng = np.random.default_rng(0)
    tops = [weakest(200, {n: 1.0}, True, 0.3, rng)[0][0] | {"truth": str(n)} for n in range(30)]
    found = [row for row in tops if row["a"] == row["truth"] and row["high"] < 0]
    assert len(found) >= 28
    assert np.mean([row["difference"] for row in found]) == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("count", [6, 40])
def test_where_no_link_matters_one_is_seldom_blamed(count):
    rng = np.random.default_rng(0)
    blamed = [any(row["high"] < 0 for row in weakest(count, {}, True, 1, rng)[0]) for _ in range(100)]
    assert np.mean(blamed) <= 0.05


@pytest.fixture
def here(monkeypatch):
    draw_svg_only(monkeypatch)
    return Here(monkeypatch)


class Yielding(pipage.Learner):
    """Plays its first site. Only the third agent looks at its gains, and takes the best."""

    site = 0

    @classmethod
    def plan(cls, team, horizon):
        return pipage.Schedule.local(horizon, "all-gains", hops=1)

    def act(self, block, views):
        return pipage.Move(np.arange(2)[None] == self.site)

    def learn(self, block, move, rewards, values):
        self.site = values[-1, 0].argmax() if self.seat.agent == 2 else 0


NAMES = ["007", "New York, NY", "a+b:c", "=d"]
SEATS = list(enumerate(zip(NAMES, "abbc", strict=True)))


@pytest.fixture
def one_link(tmp_path):
    """Four agents in a line. The middle two have the same two targets, and unheard both take the better."""
    places = [(f"{seat}{kind}", name, area, kind) for seat, (name, area) in SEATS for kind in "xy"]
    files = {
        "sites": [("site", "agent"), *(place[:2] for place in places)],
        "table": [
            ("round", "target", "site", "benefit"),
            *((1, area + kind, site, 1 if kind == "x" else 0.8) for site, _, area, kind in places),
        ],
    }
    given = {"topology": "path", "horizon": 10, "algorithm": Yielding, "trials": 3}
    for name, rows in files.items():
        given[name] = tmp_path / f"{name}.csv"
        given[name].write_bytes(as_csv(rows).replace(b"'=", b"="))
    return given | {"out": tmp_path / "out", "report": False, "method": "none"}


def test_the_one_link_that_carries_all_the_worth_is_named_and_drawn(one_link, here):
    sweep = pipage.stress(**one_link | {"report": True}, find=["link", "loss"])
    first, *others = sweep.weakest
    (limit,) = sweep.limits
    assert (first["a"], first["b"]) == tuple(NAMES[1:3]) and first["high"] < 0
    assert first["difference"] == pytest.approx(-limit["worth"]) == -0.8 * 9 / 10
    assert [(row["a"], row["difference"], row["low"]) for row in others] == [("007", 0, 0), ("a+b:c", 0, 0)]
    assert "limit of loss is undecided" in sweep.answer and limit["reason"].startswith("undecided")
    assert "The weakest link is New York, NY–a+b:c" in sweep.answer
    assert sweep.answer in html.unescape((sweep.directory / "report.html").read_text(encoding="utf-8"))
    assert HARM.lower() in (sweep.directory / "figures/weakest-graph-1.svg").read_text(encoding="utf-8")
    assert ",'=d," in (sweep.directory / "weakest.csv").read_text()


@pytest.mark.slow
def test_the_limits_of_a_physical_link_are_those_worked_out_by_hand(one_link, here):
    """The first message must arrive within three steps of 100 ms. Its 40 bytes take 267 ms at 1.2 kbit/s."""
    limits = pipage.stress(**one_link, find="latency,bandwidth", tolerance=0.25).limits
    assert [(row["limit"], row["low"], row["high"]) for row in limits] == [(250, 250, 300), (1.2, 1, 1.2)]


@pytest.mark.slow
def test_an_agent_costs_what_it_adds(one_link, here):
    rows = pipage.stress(**one_link, find="agent").weakest
    assert [row["b"] for row in rows] == [None] * 4
    costs = {row["a"]: -row["difference"] for row in rows}
    assert [costs[name] for name in NAMES] == pytest.approx([1, 0.72, 0.72, 1])


def test_a_learner_that_sends_nothing_has_no_limit_and_no_weak_link(one_link, here):
    sweep = pipage.stress(**one_link | {"algorithm": "random"}, find="loss,bandwidth,link")
    assert [(row["limit"], row["low"], row["high"]) for row in sweep.limits] == [(None, None, None)] * 2
    assert "No limit can be given, because random sends no messages" in sweep.answer
    assert "No link matters" in sweep.answer
    assert (sweep.status, len(sweep.trials)) == ("complete", 3)


def test_a_search_resumes_where_it_stopped(one_link, here, tmp_path):
    given = one_link | {"find": "delay", "tolerance": 0.25}
    whole = pipage.stress(**given | {"out": tmp_path / "whole"})

    def interrupt(trial):
        if trial.number > 8:
            raise KeyboardInterrupt

    here.played, here.mishap = [], interrupt
    with pytest.raises(KeyboardInterrupt):
        pipage.stress(**given)
    assert pipage.load(given["out"]).status == "interrupted"
    here.mishap = lambda trial: None
    resume_any(given["out"], {})
    resumed = pipage.load(given["out"])
    assert here.played == list(range(1, len(whole.trials) + 1))
    assert (resumed.status, resumed.trials, resumed.limits) == ("complete", whole.trials, whole.limits)
    assert whole.limits[0]["limit"] == 2  # each step of delay costs one of the nine rounds that gain


def test_a_failed_trial_ends_its_own_search_only(one_link, here):
    here.mishap = lambda trial: RunError("no") if trial.number == 7 else None
    sweep = pipage.stress(**one_link | {"topology": "path,ring"}, find="delay")
    assert (sweep.status, [row["topology"] for row in sweep.limits]) == ("failed", ["ring"])
    here.mishap = lambda trial: None
    resume_any(sweep.directory, {})
    sweep = pipage.load(sweep.directory)
    assert (sweep.status, [row["topology"] for row in sweep.limits]) == ("complete", ["path", "ring"])


def test_parts_are_ranked_on_the_first_seeds_layout_and_graph(here, tmp_path):
    given = {"agents": 4, "horizon": 2, "trials": 2, "seed": 7, "out": tmp_path, "report": False}
    sweep = pipage.stress("cameras", topology="random:p=0.5", find="link", **given)
    setups = [SweepFolder(tmp_path).trial(row["trial"]).record() for row in sweep.trials]
    assert len({repr((setup["edges"], setup["positions"])) for setup in setups}) == 1
    assert len(sweep.weakest) == len(setups[0]["edges"])


@pytest.mark.parametrize(
    ("scenario", "given", "complaint"),
    [
        ("trap", {"find": "loss", "loss": [0, 0.5]}, "chooses the loss itself"),
        ("trap", {"find": "bandwidth", "bandwidth": 9}, "leave out --bandwidth"),
        ("trap", {"find": "delay", "loss": 1}, "every message is lost already"),
        ("trap", {"find": "loss", "tolerance": 1}, "--tolerance must be below 1"),
        ("trap", {"find": "agent", "fault": "burst+silence"}, "leave out --fault silence"),
        ("trap", {"find": "link", "fault": "rewire"}, "under --fault rewire"),
        ("trap", {"find": "jitter"}, "find must be one of loss"),
        ("cameras", {"find": "link", "agents": 1}, "has none here"),
        ("tracking", {"find": "link", "agents": 3}, "links that stay in place"),
    ],
)
def test_a_contradiction_is_refused_before_any_trial(tmp_path, scenario, given, complaint):
    with pytest.raises(pipage.InputError, match=complaint):
        pipage.stress(scenario, horizon=5, trials=2, out=tmp_path / "o", **given)
    assert not (tmp_path / "o").exists()


def test_a_users_own_table_is_never_overwritten(one_link, here):
    one_link["out"].mkdir()
    (own := one_link["out"] / "limits.csv").write_text("road,limit\nA1,70\n")
    assert pipage.stress(**one_link).limits == []
    with pytest.raises(pipage.InputError, match=r"limits\.csv is not from Pipage"):
        pipage.stress(**one_link, find="loss", force=True)
    assert own.read_text().endswith("70\n") and pipage.load(one_link["out"]).status == "complete"
