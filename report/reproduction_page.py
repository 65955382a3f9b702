"""The page of `pipage reproduce`: the verdicts, then each figure of the paper."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from ..rundir.folders import ReproductionFolder
from .charts import lines
from .claim_tables import METHOD, claims_csv, claims_markdown, page_tables, tally
from .claims import CLAIMS
from .colours import BEST, RANDOM
from .comparisons import along, band_note, over_time, per_round, side_by_side
from .controls import frozen, relabelled
from .document import Chart, Page, Section, Table, command_section, resume_hint
from .graphs import graph_chart
from .intervals import change, estimate
from .maps import owner_map
from .network import network_of_run
from .quantities import exponent
from .selection import (
    Trials,
    block_violations,
    complete_trials,
    regret_curve,
    regret_per_round,
    violation_rate,
)
from .verdicts import DEFAULT, judge
from .wording import listed, number, percent

PAPER = (
    "“Distributed Online Bandit Submodular Maximization with Bounded Sampling Violations” "
    "(Du, Liu, Zhu, Ye and Sun)"
)
_BOUNDS = {
    ("regret", "full-info"): "4/5 = 0.800",
    ("regret", "bandit"): "8/9 = 0.889",
    ("regret", "pb-spr"): "8/9 = 0.889",
    ("violations", "bandit"): "none (probes: 8/9)",
    ("violations", "pb-spr"): "7/9 = 0.778",
}
Variations = dict[str, Trials]


def reproduction_page(path: Path, playing: bool) -> Page:
    folder = ReproductionFolder(path)
    record = folder.record()
    evidence: dict[str, Variations] = defaultdict(dict)
    slugs, sizes, unfinished = {DEFAULT: ""}, [], []
    for study in record["studies"]:
        sweep, variation = folder.study(study["name"]), study["variation"]
        trials = complete_trials(sweep, sweep.rows())
        if trials:
            added = study.get("parameters", "")
            evidence[study["topic"]].setdefault(variation, Trials()).extend(
                relabelled(trial, algorithm=trial.row["algorithm"].removesuffix(added)) for trial in trials
            )
            slugs.setdefault(variation, f"-{study['name']}")
            sizes.append(_size(study, trials))
        if not trials or len(trials) < sweep.record()["trials"]:
            unfinished.append(study["name"])
    judgements = [judge(claim, evidence) for claim in CLAIMS]
    warnings = ["This is the quick version: short horizons, few sources and few trials."] * record["quick"]
    if unfinished:
        warnings.append(f"Trials are missing from {listed(unfinished, 9)}. {resume_hint(path, playing)}")
    source = (
        f"The claims are those of {PAPER}. The paper gives no horizon, δ or drift, so the defaults are the "
        "theorems' δ and a mean that circles once. Nor does it say where the experts start: by default, at "
        "the centre of the full budget."
    )
    growth = _growth(evidence["horizons"], slugs)
    algorithms = {name: _without_controls(trials) for name, trials in evidence["algorithms"].items()}
    main = algorithms.get(DEFAULT, Trials())
    studies = Table(("Study", "Algorithms", "Agents", "Horizon", "Sources", "Seeds", "Variation"), sizes)
    command = f"pipage reproduce{' --quick' * record['quick']} --seed {record['seed']}"
    sections = [
        Section("", charts=_opening(main)),
        Section("The claims", [source, *METHOD], tables=page_tables(judgements)),
        Section("The set-up", charts=_setup(main)),
        *(
            Section(f"With {name or 'the default settings'}", charts=_performance(trials, slugs[name], name))
            for name, trials in algorithms.items()
            if trials
        ),
        growth,
        Section("Topologies", charts=_topologies(evidence["topologies"].get(DEFAULT, Trials()))),
        Section("The studies", ["Each is a sweep, with a folder in studies/."], tables=[studies]),
        command_section(record["command"] or command),
    ]
    files = {
        folder.claims_table: claims_csv(judgements),
        folder.claims_text: claims_markdown(judgements, [source, *warnings], growth.tables),
    }
    return Page("the paper reproduced", tally(judgements), sections, warnings, files=files)


def _without_controls(trials: Trials) -> Trials:
    return Trials(trial for trial in trials if ":" not in trial.row["algorithm"])


def _size(study: dict[str, Any], trials: Trials) -> tuple[Any, ...]:
    settings = study["settings"]
    variation = study["variation"] + (f" ({number(settings['delta'], 3)})" if "delta" in settings else "")
    return (
        study["name"],
        ", ".join(trials.values("algorithm")),
        ", ".join(map(str, trials.values("agents"))),
        "; ".join(map(number, trials.values("horizon"))),
        number(settings["sources"]),
        len(trials.values("seed")),
        variation or "none",
    )


def _opening(trials: Trials) -> list[Chart]:
    if not trials:
        return []
    best, random = (estimate(trials.by_seed(column)).mean for column in ("best_value", "random_reward"))
    marks = [("random play", RANDOM, random), ("best fixed set", BEST, best)]
    note = band_note(trials, "Bars")
    return [
        Chart(
            "reward",
            "What each algorithm earns",
            f"Random play earns {percent(random / best)} of the best fixed set's reward, and the theorems' "
            "benchmark is 63.2%. Random play spends its whole budget, while the paper's bandit algorithms "
            f"leave some unspent. feasible and reward-only are Pipage's own. {note}",
            side_by_side(trials, "algorithm", "mean_reward", "reward per round", marks=marks),
        ),
        Chart(
            "violations",
            "How often each breaks a budget",
            f"Probes that broke a budget, over all agents. {note}",
            side_by_side(trials, "algorithm", "violations", "violations in a run", from_zero=True),
        ),
    ]


def _setup(trials: Trials) -> list[Chart]:
    if not trials:
        return []
    setup = trials[0].setup()
    caption = "Each agent picks one of its sites. The pale dots sample the sources over the whole horizon."
    return [
        graph_chart("setup-graph", "The network", network_of_run(setup), trials[0].row["diameter"]),
        Chart("setup-sites", "Sources and sites", caption, owner_map(setup)),
    ]


def _performance(trials: Trials, slug: str, variation: str) -> list[Chart]:
    note = band_note(trials)
    regret = over_time(trials, "algorithm", regret_curve, "cumulative regret")
    charts = [Chart(f"regret{slug}", "Regret", f"Against the best fixed set in hindsight. {note}", regret)]
    if not (pair := Trials([*trials.where(algorithm="bandit"), *trials.where(algorithm="pb-spr")])):
        return charts
    short = "A short last block is left out."
    dense = "A moving mean, over all agents. A short last block packs its probes into fewer rounds."
    views: list[tuple[str, Any, str, str]] = [("violations per block", block_violations, "block", short)]
    if variation == DEFAULT:
        views += [
            ("violations per round", per_round("violations"), "round", dense),
            ("cumulative violations", lambda trial: block_violations(trial).cumsum(), "block", short),
        ]
    for label, measure, x_label, caption in views:
        figure = over_time(pair, "algorithm", measure, label, x_label)
        charts.append(Chart(label.replace(" ", "-") + slug, label.capitalize(), f"{caption} {note}", figure))
    return charts


def _growth(variations: Variations, slugs: dict[str, str]) -> Section:
    charts = []
    for variation, trials in variations.items():
        for column in ("regret", "violations"):
            shown = trials if column == "regret" else _without_controls(trials)
            every = along(shown, "algorithm", "horizon", column) if shown else []
            series = [one for one in every if (one.y > 0).all()]
            if series:
                # A logarithmic axis can't show a band that reaches 0.
                series = [one if (one.low > 0).all() else one._replace(low=None) for one in series]
                figure = lines(series, "horizon T", f"{column} in a run", logarithmic=True)
                title = column.capitalize() + f", with {variation}" * bool(variation)
                caption = f"Both axes are logarithmic, so the slope is the exponent. {band_note(trials)}"
                charts.append(Chart(f"growth-of-{column}{slugs[variation]}", title, caption, figure))

    def fitted(column: str, algorithm: str) -> list[str]:
        found = (
            estimate(exponent(trials.where(algorithm=algorithm), column)) for trials in variations.values()
        )
        return [one.text(lambda value: f"{value:.3f}") for one in found]

    rows = []
    for (column, algorithm), bound in _BOUNDS.items() if variations else ():
        rows.append((f"{column.capitalize()} of {algorithm}", bound, *fitted(column, algorithm)))
        if column == "regret":
            rows.append(("The same, learning off", "none", *fitted(column, frozen(algorithm))))
    columns = ("Exponent", "The theorems' bound", *(f"Fitted, {name or 'defaults'}" for name in variations))
    text = (
        "Each horizon is a run of its own, with the theorems' parameters for it. The theorems bound regret "
        "against (1 − 1/e) of the best fixed set, as the horizon grows without limit. The fits use the whole "
        "of it, as the paper's figures do, so an exponent above a bound does not contradict the theorem. "
        "rate=0 switches learning off."
    )
    tables = [Table(columns, rows), *[_worth_of_learning(variations)] * bool(rows)]
    return Section("Growth with the horizon", [text] * bool(rows), charts, tables)


def _worth_of_learning(variations: Variations) -> Table:
    """An exponent says how regret grows, and not whether it is any lower for learning."""

    def against_frozen(trials: Trials, algorithm: str) -> str:
        longest = trials.where(horizon=trials.values("horizon")[-1])
        regrets = (longest.where(algorithm=name).by_seed("regret") for name in (algorithm, frozen(algorithm)))
        return estimate(change(*regrets)).text(percent)

    return Table(
        ("Regret at the longest horizon", *(f"With {name or 'the defaults'}" for name in variations)),
        [
            (
                f"{name}, relative to learning off",
                *(against_frozen(trials, name) for trials in variations.values()),
            )
            for column, name in _BOUNDS
            if column == "regret"
        ],
    )


def _topologies(trials: Trials) -> list[Chart]:
    if not (own := trials.where(algorithm="pb-spr")):
        return []
    teams = trials.where(algorithm="bandit").values("agents")
    shared = Trials(trial for trial in trials if trial.row["agents"] in teams)
    views: list[tuple[str, str, Trials, str, Any, str]] = [
        ("consensus-error", "consensus error J", own, "topology", "consensus_error", "Of pb-spr."),
        (
            "regret",
            "regret per round",
            own,
            "topology",
            regret_per_round,
            "Of pb-spr, against offline greedy.",
        ),
        ("violation-rate", "violations per probe", own, "topology", violation_rate, "Of pb-spr."),
        ("bandit-error", "consensus error J", shared, "algorithm", "consensus_error", "Over all topologies."),
    ]
    return [
        Chart(
            f"topology-{name}",
            f"{label[0].upper()}{label[1:]}, by {axis}",
            f"{caption} {band_note(group)}",
            lines(along(group, axis, "agents", measure), "agents I", label, from_zero=True),
        )
        for name, label, group, axis, measure, caption in views
        if group
    ]
