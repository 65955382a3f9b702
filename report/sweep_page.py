"""The page of `pipage compare` and `pipage stress`: the answer, the differences behind it, and the rest."""

import math
from pathlib import Path
from typing import Any

from ..rundir.folders import METRIC, SweepFolder
from .charts import Dot, dots, lines
from .colours import BEST, RANDOM
from .comparisons import (
    MOST_DOTS,
    MOST_LINES,
    along,
    band_note,
    changes_the_problem,
    differences_along,
    differences_over_time,
    groups,
    over_time,
    per_round,
    side_by_side,
)
from .differences import REWARD, against_first
from .document import Chart, Page, Section, Table, repeat_section, resume_hint
from .graphs import graph_chart, network_section
from .intervals import Estimate
from .network import network_of_run
from .pareto import pareto_chart
from .reward_charts import reward_charts
from .search_sections import limits_section, ranges_section, weakest_section
from .selection import Findings, Trials, are_numbers, regret_curve
from .sweep_answers import DESIGN, feedback_remark, sweep_answer
from .wording import MOST_METRICS, counted, label_of, labels_of, listed, number, shortened, size, title_of

_PAIRED = "95% intervals, paired by seed and widened for the number of comparisons"
_MOST_GRAPHS = 6
_MOST_UNFOLDED = 12
_MOST_FAILURES = 50


def sweep_page(path: Path, playing: bool) -> Page:
    folder = SweepFolder(path)
    sweep, rows, found = folder.record(), folder.rows(), Findings.of(folder)
    trials, kind, search = found.trials, found.kind, sweep.get("search", {})
    failures = [(row["trial"], row["error"]) for row in rows if row["status"] == "failed"]
    warnings = list(sweep.get("warnings", []))
    if failures or len(rows) < sweep["trials"]:
        warnings.append(
            f"Of {counted(sweep['trials'], 'trial')}, {len(failures):,} failed and "
            f"{sweep['trials'] - len(rows):,} {'were to come' if playing else 'did not run'}. "
            f"{resume_hint(path, playing)}"
        )
    elif not search.get("finished", True):
        state = "had no answer yet" if playing else "was stopped before it had an answer"
        warnings.append(f"The search {state}. {resume_hint(path, playing)}")
    sections = [
        *limits_section(found, search.get("tolerance", 0)),
        *ranges_section(found),
        *weakest_section(found),
        *(_combinations(trials, kind, "With no fault added" * bool(search)) if trials else []),
        Section("Failed trials", tables=[Table(("Trial", "Error"), failures[:_MOST_FAILURES])]),
        Section("Notes on the input", sweep["notes"]),
        repeat_section(folder, kind, sweep),
    ]
    title = "algorithms compared" if kind == "compare" else "a stress test"
    return Page(title, sweep_answer(found), sections, [*feedback_remark(trials), *warnings])


def _combinations(trials: Trials, kind: str, title: str) -> list[Section]:
    """Apart from the differences, these lead with one axis and average over the others."""
    varied = trials.varied()
    preferred = "algorithm" if kind == "compare" else "topology"
    lead = preferred if preferred in varied or not varied else varied[0]
    others = [axis for axis in varied if axis != lead]
    fair = trials.balanced(lead)
    unshown = listed([title_of(axis, trials.layout.titles) for axis in others], joint="or")
    remarks = [f"Where a chart doesn't show {unshown}, it takes the mean."] * bool(others)
    if len(fair) < len(trials):
        remarks.append(f"Means leave out settings and seeds that some value of {lead} did not complete.")
    if (count := len(trials.values(lead))) > MOST_LINES:
        remarks.append(f"Of {count} values of {lead}, lines show {MOST_LINES} and dots up to {MOST_DOTS}.")
    charts = [
        *reward_charts(trials, lead),
        *_differences(trials, varied, lead),
        *pareto_chart(trials, [axis for axis in varied if axis in (*DESIGN, "bandwidth")]),
        *_levels(fair, lead, kind),
    ]
    return [
        Section(title, remarks, charts, [_means(trials, varied or [lead])]),
        Section("Setting by setting", charts=_effects(fair, lead, others)),
        Section("Round by round", charts=_curves(fair, lead)),
        _network(trials),
    ]


def _differences(trials: Trials, varied: list[str], lead: str) -> list[Chart]:
    if not varied:
        return []
    combinations = trials.combinations()
    looks = {label: look for label, look, _ in groups(trials, lead)}
    rows = [
        Dot(labels_of(group[0].row, varied), looks[label_of(lead, group[0].row[lead])], gap)
        for group, gap in zip(combinations, against_first(combinations), strict=True)
    ]
    note = f"Bars are {_PAIRED}. One that crosses 0 is undecided."
    caption = note if len(trials.values("seed")) > 1 else band_note(trials)
    figure = dots(rows[:MOST_DOTS], "difference per round", zero=True)
    return [Chart("difference", f"Reward against {shortened(rows[0].label, 60)}", caption, figure)]


def _levels(trials: Trials, lead: str, kind: str) -> list[Chart]:
    marks = [
        (label, look, value)
        for label, look, column in (
            ("random play", RANDOM, "random_reward"),
            ("best fixed set", BEST, "best_value"),
        )
        if not math.isnan(value := trials.mean(column))
    ]
    means = [Dot(label, look, Estimate(group.mean(REWARD))) for label, look, group in groups(trials, lead)]
    reward = dots(means[:MOST_DOTS], "reward per round", marks)
    charts = [Chart("reward", "Reward", "Means over seeds. Higher is better.", reward)]
    costs = {"violations": ("Violations", "violations in a run", "Probes that broke a budget.")}
    if kind == "stress":
        costs = {
            "consensus_error": ("Consensus error", "consensus error J", "How far apart the views are."),
            "bytes": ("Traffic", "bytes in a run", "Sent between neighbours."),
        }
    for n, column in enumerate(trials.metrics()[:MOST_METRICS], 1):
        name = shortened(column.removeprefix(METRIC), 40)
        caption = f"The world's metric, as its mean over a run. {band_note(trials, 'Bars')}"
        charts.append(Chart(f"metric-{n}", name, caption, side_by_side(trials, lead, column, name)))
    for column, (title, label, caption) in costs.items():
        if trials.mean(column) and len(means) > 1:
            figure = side_by_side(trials, lead, column, label, from_zero=True)
            charts.append(
                Chart(column.replace("_", "-"), title, f"{caption} {band_note(trials, 'Bars')}", figure)
            )
    return charts


def _means(trials: Trials, axes: list[str]) -> Table:
    """A row for each combination. A measure that is 0 or unknown in all of them has no column."""
    measures: dict[str, tuple[str, Any]] = {
        "gap_closed": ("Gap closed", lambda value: f"{value:z.2f}".replace("-", "−")),
        "violations": ("Violations", lambda value: number(round(value))),
        "consensus_error": ("Consensus error", lambda value: number(value, 2)),
        "breaches": ("Breaches", number),
    }
    measures |= {column: (shortened(column.removeprefix(METRIC), 30), number) for column in trials.metrics()}
    measures = {name: how for name, how in measures.items() if any(trial.row[name] for trial in trials)}
    combinations = trials.combinations()
    gaps = [
        (gap.text(lambda value: number(value, 2), "\n"), gap.verdict) for gap in against_first(combinations)
    ]
    gaps[0] = ("the reference", "")
    compared = len(combinations) > 1
    rows = [
        (
            labels_of(group[0].row, axes),
            group.estimate(REWARD).text(number, "\n"),
            *(gap if compared else ()),
            *(group.estimate(name).text(show, "\n") for name, (_, show) in measures.items()),
            size(group.mean("bytes")),
            len(group),
        )
        for group, gap in zip(combinations, gaps, strict=True)
    ]
    names = listed([title_of(axis, trials.layout.titles) for axis in axes], len(axes))
    heads = (
        *(names[0].upper() + names[1:], "Reward per round", *("Difference", "Verdict") * compared),
        *(*(head for head, _ in measures.values()), "Traffic", "Trials"),
    )
    return Table(heads, rows, f"All {len(rows):,} rows, with 95% intervals" * (len(rows) > _MOST_UNFOLDED))


def _effects(trials: Trials, lead: str, others: list[str]) -> list[Chart]:
    charts = []
    for across in others:
        values, title = trials.values(across), shortened(title_of(across, trials.layout.titles), 50)
        names = [] if are_numbers(values) else [label_of(across, value) for value in values]
        what = "Bars" if names else "Bands"
        first = next(iter(trials.split(lead).values()))[0].row
        base = f"{label_of(lead, first[lead])} at the same {title}"
        base = base if changes_the_problem(across) else labels_of(first, [lead, across])
        figure = lines(differences_along(trials, lead, across), title, "difference per round", names=names)
        caption = f"Against {shortened(base, 80)}. {what} are {_PAIRED}."
        charts.append(Chart(f"difference-by-{across}", f"Difference in reward by {title}", caption, figure))
        if trials.mean("consensus_error"):
            series = along(trials, lead, across, "consensus_error")
            figure = lines(series, title, "consensus error", from_zero=True, names=names)
            name = f"consensus-error-by-{across}"
            charts.append(Chart(name, f"Consensus error by {title}", band_note(trials, what), figure))
    return charts


def _curves(trials: Trials, lead: str) -> list[Chart]:
    horizons = trials.values("horizon")
    apart = all(len(group.values("horizon")) == 1 for group in trials.split(lead).values())
    if not apart:
        trials = trials.where(horizon=horizons[-1])
    longest = f" The horizon is {horizons[-1]:,}." * (len(trials.values("horizon")) < len(horizons))
    note = band_note(trials) + longest
    reward = over_time(trials, lead, per_round("reward"), "reward per round")
    charts = [
        Chart("reward-by-round", "Reward", f"A moving mean over a twentieth of the horizon. {note}", reward)
    ]
    if len(trials.values("horizon")) == 1 and len(trials.values(lead)) > 1:
        title = f"Reward against {shortened(label_of(lead, trials.values(lead)[0]), 60)}"
        caption = f"The same, less the first on each seed. {note}"
        charts.append(Chart("difference-by-round", title, caption, differences_over_time(trials, lead)))
    if all(trial.row["regret"] is not None for trial in trials):
        regret = over_time(trials, lead, regret_curve, "cumulative regret")
        charts.append(
            Chart("regret", "Regret", f"Against the best fixed set. Lower is better. {note}", regret)
        )
    return charts


def _network(trials: Trials) -> Section:
    charts = []
    for place, (topology, group) in enumerate(list(trials.split("topology").items())[:_MOST_GRAPHS], 1):
        shown = group.where(agents=group.values("agents")[-1])[0]
        title = f"{shortened(topology, 40)}, in trial {shown.row['trial']}"
        network = network_of_run(shown.setup(), shown.folder.traffic(), shown.folder.airtime())
        charts.append(graph_chart(f"graph-{place}", title, network, shown.row["diameter"]))
    return network_section(charts, [trial.summary for trial in trials])
