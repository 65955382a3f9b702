"""The verdicts on made-up trials, both ways, and a tiny reproduction from start to finish."""

import csv
import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from pipage.launcher.resuming import resume_any
from pipage.launcher.sweeps import player, reproduce
from pipage.launcher.sweeps.studies import FULL, QUICK, Sizes, plan_studies
from pipage.launcher.sweeps.trials import play_trial
from pipage.protocol.axes import AXES
from pipage.protocol.errors import InputError
from pipage.report.intervals import change, estimate
from pipage.report.reproduction.claims import CLAIMS
from pipage.report.reproduction.controls import IDLE, frozen
from pipage.report.reproduction.page import reproduction_page
from pipage.report.reproduction.quantities import PAPERS, exponent
from pipage.report.reproduction.tables import page_tables
from pipage.report.reproduction.verdicts import FAILS, HOLDS, UNDECIDED, judge
from pipage.report.selection import Trial, Trials
from pipage.rundir.folders import ReproductionFolder

BY_NAME = {claim.name: claim for claim in CLAIMS}
TINY = Sizes(10, 60, 2, 2, [30, 60], 2, 2, 30, 2, [4, 6], [6])
SMALL = Sizes(10, 120, 2, 2, [40, 120], 2, 2, 40, 2, [4, 6], [6])


def made_up(true, seeds=6, noise=1e-3):
    """Trials by topic, in which every claim is plainly true, or plainly false."""
    rng = np.random.default_rng(0)

    def trial(blocks=(), **row):
        row = dict.fromkeys(AXES, 0) | {"topology": "ring", "agents": 4, "horizon": 100} | row
        shaken = {key: x * rng.normal(1, noise) if isinstance(x, float) else x for key, x in row.items()}
        made = Trial(shaken, None)
        vars(made)["full_blocks"] = {"violations": np.array(blocks) * rng.normal(1, noise, len(blocks))}
        return made

    regrets = dict(
        zip(PAPERS, [10.0, 10.0, 30.0, 28.0, 50.0] if true else [40.0, 20.0, 30.0, 35.0, 32.0], strict=True)
    )
    blocks = (
        {"bandit": [80, 100, 120], "pb-spr": [16] * 3}
        if true
        else {"bandit": [90, 80, 70], "pb-spr": [75] * 3}
    )
    controls = [frozen("bandit"), frozen("pb-spr"), IDLE]
    regrets |= dict.fromkeys(controls, 40.0)
    blocks |= {frozen("bandit"): [90] * 3, frozen("pb-spr"): [40] * 3}
    algorithms = [
        trial(
            blocks.get(name, [0]),
            algorithm=name,
            seed=seed,
            regret=regrets[name],
            violations=float(sum(blocks.get(name, [0]))),
            mean_reward=0.1 if name == IDLE else 0.8 if true else 0.6,
            best_value=1.0,
        )
        for name, seed in itertools.product([*PAPERS, *controls], range(seeds))
    ]
    exponents = dict.fromkeys(PAPERS, 0.8 if true else 1.1) | dict.fromkeys(map(frozen, PAPERS), 0.95)
    horizons = [
        trial(algorithm=name, seed=seed, horizon=horizon, regret=horizon ** exponents[name])
        for name, horizon, seed in itertools.product(exponents, [100, 1000, 10_000], range(seeds))
    ]
    topologies = [
        trial(
            algorithm=name,
            seed=seed,
            topology=topology,
            agents=agents,
            diameter=diameter,
            consensus_error=(diameter * weight) ** (1.0 if true else -1.0),
            regret=100.0 if true else 100.0 + diameter,
            probes=1000,
            violations=10.0 * agents if true else 50.0 * diameter - agents,
        )
        for (name, weight), (topology, diameter), agents, seed in itertools.product(
            [("pb-spr", 2), ("bandit", 1)], [("grid", 3), ("ring", 6)], [8, 16], range(seeds)
        )
    ]
    return {"algorithms": Trials(algorithms), "horizons": Trials(horizons), "topologies": Trials(topologies)}


def judged(claim, default, varied=None):
    variations = {"": default[claim.topic]} | ({"other settings": varied[claim.topic]} if varied else {})
    return judge(claim, {claim.topic: variations})


@pytest.mark.parametrize("name", BY_NAME)
def test_each_verdict_follows_the_data_at_the_defaults(name):
    claim, true, false = BY_NAME[name], made_up(True), made_up(False)
    assert [finding.verdict for finding in judged(claim, true, false).findings] == [HOLDS, FAILS]
    turned = judged(claim, false, true)
    assert (turned.verdict, turned.findings[1].verdict) == (FAILS, HOLDS)
    assert "With other settings: holds" in page_tables([turned])[0].rows[0][-1]
    for judgement in (judged(claim, made_up(True, seeds=1)), judge(claim, {})):
        assert (judgement.verdict, judgement.default.doubt) == (UNDECIDED, "too few trials give a value")


@pytest.mark.parametrize("name", BY_NAME)
def test_each_control_fails_where_its_claim_holds_and_exposes_a_lax_rule(name):
    claim, true = BY_NAME[name], made_up(True)
    finding = judged(claim, true).default
    assert finding.reading.passes and not finding.control.passes
    lax = judged(replace(claim, above=-math.inf, below=math.inf), true)
    assert lax.default.reading.passes
    assert (lax.verdict, lax.default.doubt) == (UNDECIDED, "its control passes the rule too")


def test_an_exponent_below_1_is_not_enough_if_learning_has_no_part_in_it():
    trials = made_up(True)["horizons"]
    for trial in trials.where(algorithm="bandit:rate=0"):
        trial.row["regret"] *= trial.row["horizon"] ** (0.8 - 0.95)
    assert estimate(exponent(trials.where(algorithm="bandit"), "regret")).high < 1
    assert judged(BY_NAME["sublinear-bandit"], {"horizons": trials}).verdict == UNDECIDED


def test_a_wide_interval_neither_passes_nor_rules_out():
    judgement = judged(BY_NAME["meta-fw-coincides"], made_up(True, noise=0.2))
    assert (judgement.verdict, judgement.default.doubt) == (UNDECIDED, "the interval is too wide")


def test_the_worst_of_many_comparisons_seldom_refutes_a_true_claim():
    rng, refuted, unwidened = np.random.default_rng(2), [], []
    for _ in range(200):
        noise = {str(n): dict(enumerate(rng.normal(0, 1, 10))) for n in range(21)}
        claim = replace(BY_NAME["regret-ignores-topology"], measure=lambda _, noise=noise: noise)
        refuted.append(claim.read([None]).refuted)
        unwidened.append(any(one.low > 0.01 or one.high < -0.01 for one in map(estimate, noise.values())))
    assert np.mean(refuted) < 0.08 and np.mean(unwidened) > 0.5


def test_exponents_are_recovered_and_a_negative_regret_has_none():
    trials = made_up(True)["horizons"].where(algorithm="bandit")
    assert estimate(exponent(trials, "regret")).mean == pytest.approx(0.8, abs=1e-3)
    trials[0].row["regret"] = -1.0
    assert exponent(trials, "regret") == {}


def test_the_interval_of_a_relative_change_covers_as_often_as_it_says():
    rng = np.random.default_rng(1)
    covered, widths = [], []
    for _ in range(1000):
        base = rng.normal(100, 20, 10)
        found = estimate(change(dict(enumerate(0.7 * base + rng.normal(0, 2, 10))), dict(enumerate(base))))
        covered.append(found.low < -0.3 < found.high)
        widths.append(found.high - found.low)
    assert 0.93 < np.mean(covered) < 0.97
    assert np.mean(widths) < 0.04, "pairing must cancel what the seeds share"


def test_a_mean_that_is_only_rounding_error_is_shown_as_0():
    assert estimate({0: 0.1, 1: 0.2, 2: -0.3}).text().startswith("0 (")


def test_the_full_plan_keeps_the_papers_sizes():
    studies = {study.name: study.settings for study in plan_studies(FULL, 0)}
    assert {settings["sources"] for settings in studies.values()} == {1000}
    assert (studies["main"]["trials"], studies["topologies"]["trials"]) == (20, 10)
    assert studies["topologies"]["agents"] == [4, 8, 12, 16, 24, 32, 40]
    assert studies["small-delta"]["delta"] == pytest.approx(FULL.horizon ** (-1 / 9) * 0.5 / 6 / 3)
    assert [study.name for study in plan_studies(QUICK, 0)] == list(studies)


@pytest.mark.slow
def test_a_tiny_reproduction_is_interrupted_and_resumed(tmp_path, monkeypatch):
    def few_studies(sizes, seed):
        kept = [s for s in plan_studies(sizes, seed) if s.name in ("main", "horizons", "topologies")]
        return [replace(kept[0], settings=kept[0].settings | {"algorithm": ["bandit", "pb-spr"]}), *kept[1:]]

    def interrupt(stage, done, total):
        if "horizons" in stage and done == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(reproduce, "plan_studies", few_studies)
    # Saving takes most of the time, and the report's own tests cover it.
    monkeypatch.setattr("pipage.report.page.rendered", lambda *_: b"")
    given = {"out": tmp_path, "jobs": 1, "seed": "5", "force": None}
    with pytest.raises(KeyboardInterrupt) as stopped:
        reproduce.start_reproduction(False, given, "", interrupt, TINY)
    assert stopped.value.__notes__[0].endswith(f"pipage resume {tmp_path}")
    finished = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("summary.json")}
    assert len(finished) == 4 + 3

    # A plan from before the controls has none of their studies, and no study in it has parameters.
    record = json.loads((tmp_path / "reproduce.json").read_text())
    for study in record["studies"]:
        del study["parameters"]
    (tmp_path / "reproduce.json").write_text(json.dumps(record))
    resume_any(tmp_path, {"jobs": 1, "engine": None})
    assert all(file.stat().st_mtime_ns == written for file, written in finished.items())
    with (tmp_path / "claims.csv").open(encoding="utf-8") as file:
        claims = {row["name"]: row for row in csv.DictReader(file)}
    assert list(claims) == list(BY_NAME)
    assert ",".join(claims["84-percent"]).startswith(
        "name,claim,rule,verdict,settings,quantity,value,low,high,passes,"
    )
    assert claims["responsive-worse"]["verdict"] == UNDECIDED
    for name in ("sublinear-bandit", "bandit-violations-grow"):
        assert claims[name]["value"] and claims[name]["verdict"] == UNDECIDED
        assert claims[name]["reason"].startswith("its control has too few trials")
    summaries = [
        json.loads(file.read_text()) for file in sorted(tmp_path.glob("studies/main/*/*/summary.json"))
    ]
    assert [summary["seed"] for summary in summaries] == [5, 6, 5, 6]
    bandit, bounded = np.reshape([summary["violations"] for summary in summaries], (2, 2)).sum(axis=1)
    assert float(claims["84-percent"]["value"]) == pytest.approx(1 - bounded / bandit)
    assert "roughly 84%" in (tmp_path / "claims.md").read_text(encoding="utf-8")
    assert "pipage reproduce --seed 5" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for figure in ("setup-sites", "regret", "violations-per-block", "growth-of-regret", "topology-regret"):
        assert (tmp_path / "figures" / f"{figure}.png").exists()

    with pytest.raises(InputError, match="already holds results"):
        reproduce.start_reproduction(False, given, "", sizes=TINY)


@pytest.mark.slow
def test_every_control_fails_on_real_trials_and_both_starts_are_reported(tmp_path, monkeypatch):
    def default_and_zero_start(sizes, seed):
        return [s for s in plan_studies(sizes, seed) if not s.variation or s.name == "zero-start"]

    monkeypatch.setattr(reproduce, "plan_studies", default_and_zero_start)
    monkeypatch.setattr(reproduce, "draw", lambda *_: None)
    # Starting a worker for each study would take longer than its trials.
    monkeypatch.setattr(
        player, "outcomes", lambda _, trials, *rest: ((t, play_trial(t, None)) for t in trials)
    )
    reproduce.start_reproduction(False, {"out": tmp_path, "jobs": 1}, "", sizes=SMALL)
    files = {
        file.name: content
        for file, content in reproduction_page(ReproductionFolder(tmp_path), playing=False).files.items()
    }
    rows = list(csv.DictReader(files["claims.csv"].decode("utf-8-sig").splitlines()))
    controls = {row["name"]: row["control_passes"].lower() for row in rows if row["settings"] == "defaults"}
    assert controls == dict.fromkeys(BY_NAME, "false")
    assert {row["verdict"] for row in rows} <= {HOLDS, FAILS, UNDECIDED}
    for name in ("bandit-violations-grow", "gap-widens"):
        centre, zero = (row for row in rows if row["name"] == name)
        assert (zero["settings"], zero["control_passes"].lower()) == ("the experts starting at 0", "false")
        assert centre["value"] != zero["value"]
    assert files["claims.md"].decode().count("- Control: ") == len(CLAIMS)


def test_a_damaged_plan_is_bad_input(tmp_path):
    study = {"name": "../elsewhere", "topic": "algorithms", "settings": {"horizon": 5}}
    (tmp_path / "reproduce.json").write_text(json.dumps({"format": 1, "studies": [study]}))
    with pytest.raises(InputError, match="damaged"):
        resume_any(tmp_path, {})
