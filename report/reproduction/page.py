"""The page of `pipage reproduce`: the verdicts, then each figure of the paper."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...rundir.folders import ReproductionFolder
from ..charts import lines
from ..comparisons import along, band_note, benchmarks, over_time, per_round, side_by_side
from ..document import Chart, Page, Section, Table, command_section, resume_hint
from ..graphs import graph_chart
from ..intervals import estimate
from ..maps import owner_map
from ..network import network_of_run
from ..selection import Measure, Trial, Trials, complete_trials, regret_curve, regret_per_round
from ..wording import capitalised, listed, number, percent
from .claims import CLAIMS
from .controls import frozen, relabelled
from .quantities import block_violations, exponent, relative, violation_rate
from .tables import METHOD, claims_csv, claims_markdown, page_tables, tally
from .verdicts import DEFAULT, judge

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


def reproduction_page(folder: ReproductionFolder, playing: bool) -> Page:
    record = folder.record()
    evidence: dict[str, Variations] = defaultdict(dict)
    slugs, sizes, unfinished = {DEFAULT: ""}, [], []  # a variation's slug ends the names of its figures
    for study in record["studies"]:
        sweep, variation = folder.study(study["name"]), study["variation"]
        trials = complete_trials(sweep)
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
    quick, hint = record["quick"], resume_hint(folder.path, playing)
    warnings = ["This is the quick version: short horizons, few sources and few trials."] if quick else []
    if unfinished:
        warnings.append(f"Trials are missing from {listed(unfinished, 9)}. {hint}")
    source = (
        f"The claims are those of {PAPER}. The paper gives no horizon, δ or drift, so the defaults are the "
        "theorems' δ and a mean that circles once. Nor does it say where the experts start: by default, at "
        "the centre of the full budget."
    )
    growth = _growth(evidence["horizons"], slugs)
    algorithms = {name: _without_controls(trials) for name, trials in evidence["algorithms"].items()}
    main = algorithms.get(DEFAULT, Trials())
    studies = Table(("Study", "Algorithms", "Agents", "Horizon", "Sources", "Seeds", "Variation"), sizes)
    command = f"pipage reproduce{' --quick' if quick else ''} --seed {record['seed']}"
    sections = [
        Section("", charts=[*_opening(main)] if main else []),
        Section("The claims", [source, *METHOD], tables=page_tables(judgements)),
        Section("The set-up", charts=_setup(main[0]) if main else []),
        *(
            Section(f"With {name or 'the default settings'}", charts=[*_curves(trials, slugs[name], name)])
            for name, trials in algorithms.items()
            if trials
        ),
        growth,
        Section("Topologies", charts=[*_topologies(evidence["topologies"].get(DEFAULT, Trials()))]),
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
    """A study's row in the table of studies."""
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


def _opening(trials: Trials) -> Iterator[Chart]:
    note = band_note(trials, "Bars")
    caption = (
        f"Random play earns {percent(trials.mean('random_reward') / trials.mean('best_value'))} of the best "
        "fixed set's reward, and the theorems' benchmark is 63.2%. Random play spends its whole budget, "
        "while the paper's bandit algorithms leave some unspent. feasible and reward-only are Pipage's own. "
        f"{note}"
    )
    figure = side_by_side(trials, "algorithm", "mean_reward", "reward per round", marks=benchmarks(trials))
    yield Chart("reward", "What each algorithm earns", caption, figure)
    caption = f"Probes that broke a budget, over all agents. {note}"
    figure = side_by_side(trials, "algorithm", "violations", "violations in a run", from_zero=True)
    yield Chart("violations", "How often each breaks a budget", caption, figure)


def _setup(trial: Trial) -> list[Chart]:
    setup = trial.folder.record()
    caption = "Each agent picks one of its sites. The pale dots sample the sources over the whole horizon."
    return [
        graph_chart("setup-graph", "The network", network_of_run(setup), trial.row["diameter"]),
        Chart("setup-sites", "Sources and sites", caption, owner_map(setup)),
    ]


def _curves(trials: Trials, slug: str, variation: str) -> Iterator[Chart]:
    note = band_note(trials)
    regret = over_time(trials, "algorithm", regret_curve, "cumulative regret")
    yield Chart(f"regret{slug}", "Regret", f"Against the best fixed set in hindsight. {note}", regret)
    if not (pair := Trials([*trials.where(algorithm="bandit"), *trials.where(algorithm="pb-spr")])):
        return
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
        yield Chart(label.replace(" ", "-") + slug, label.capitalize(), f"{caption} {note}", figure)


def _growth(variations: Variations, slugs: dict[str, str]) -> Section:
    """Regret and violations against the horizon, with their fitted exponents."""
    if not variations:
        return Section("")
    charts = []
    for variation, trials in variations.items():
        for column in ("regret", "violations"):
            shown = trials if column == "regret" else _without_controls(trials)
            every = along(shown, "algorithm", "horizon", column) if shown else []
            series = [one for one in every if (one.y > 0).all()]
            if series:
                # A logarithmic axis can't show a band that reaches 0.
                series = [one if (one.low > 0).all() else one._replace(low=None) for one in series]
                figure = lines(series, "horizon T", f"{column} in a run", log_x=True, log_y=True)
                title = column.capitalize() + (f", with {variation}" if variation else "")
                caption = f"Both axes are logarithmic, so the slope is the exponent. {band_note(trials)}"
                charts.append(Chart(f"growth-of-{column}{slugs[variation]}", title, caption, figure))

    def fitted(column: str, algorithm: str) -> list[str]:
        exponents = (exponent(trials.where(algorithm=algorithm), column) for trials in variations.values())
        return [estimate(one).text("{:.3f}".format) for one in exponents]

    rows = []
    for (column, algorithm), bound in _BOUNDS.items():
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
    tables = [Table(columns, rows), _worth_of_learning(variations)]
    return Section("Growth with the horizon", [text], charts, tables)


def _worth_of_learning(variations: Variations) -> Table:
    """Each algorithm's regret against its own with learning off. An exponent shows only how regret grows."""
    longest = [trials.where(horizon=trials.values("horizon")[-1]) for trials in variations.values()]
    rows = []
    for name in ("full-info", "bandit", "pb-spr"):
        changes = (estimate(relative(trials, name, frozen(name), "regret")) for trials in longest)
        rows.append((f"{name}, relative to learning off", *(one.text(percent) for one in changes)))
    heads = (f"With {name or 'the defaults'}" for name in variations)
    return Table(("Regret at the longest horizon", *heads), rows)


def _topologies(trials: Trials) -> Iterator[Chart]:
    def chart(name: str, label: str, group: Trials, axis: str, measure: Measure, caption: str) -> Chart:
        figure = lines(along(group, axis, "agents", measure), "agents I", label, from_zero=True)
        title = f"{capitalised(label)}, by {axis}"
        return Chart(f"topology-{name}", title, f"{caption} {band_note(group)}", figure)

    if not (own := trials.where(algorithm="pb-spr")):
        return
    error = "consensus error J"
    yield chart("consensus-error", error, own, "topology", "consensus_error", "Of pb-spr.")
    caption = "Of pb-spr, against offline greedy."
    yield chart("regret", "regret per round", own, "topology", regret_per_round, caption)
    yield chart("violation-rate", "violations per probe", own, "topology", violation_rate, "Of pb-spr.")
    teams = trials.where(algorithm="bandit").values("agents")
    if shared := Trials(trial for trial in trials if trial.row["agents"] in teams):
        yield chart("bandit-error", error, shared, "algorithm", "consensus_error", "Over all topologies.")
