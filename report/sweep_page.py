"""The page of `pipage compare` and `pipage stress`: the answer, the differences behind it, and the rest."""

from collections.abc import Iterator
from typing import Any

from ..protocol.words import counted
from ..rundir.folders import METRIC, SweepFolder
from .charts import Dot, dots, lines
from .comparisons import (
    MOST_DOTS,
    MOST_LINES,
    along,
    band_note,
    benchmarks,
    changes_the_problem,
    differences_over_time,
    groups,
    over_time,
    per_round,
    side_by_side,
)
from .differences import REWARD, against_first
from .document import Chart, Page, Section, Table, closing_sections, resume_hint
from .graphs import graph_chart, network_section
from .intervals import Estimate
from .network import network_in
from .reward_charts import pareto_chart, reward_charts
from .search_sections import limits_section, ranges_section, weakest_section
from .selection import Findings, Trials, are_numbers, regret_curve
from .sweep_answers import DESIGN, feedback_remark, sweep_answer
from .wording import (
    MOST_METRICS,
    capitalised,
    label_of,
    labels_of,
    listed,
    number,
    rough,
    shortened,
    size,
    title_of,
)

_PAIRED = "95% intervals, paired by seed and widened for the number of comparisons"
_MOST_GRAPHS = 6
_MOST_FAILURES = 50


def sweep_page(folder: SweepFolder, playing: bool) -> Page:
    sweep, rows, found = folder.record(), folder.rows(), Findings.of(folder)
    trials, kind, search = found.trials, found.kind, sweep.get("search", {})
    failures = [(row["trial"], row["error"]) for row in rows if row["status"] == "failed"]
    warnings = list(sweep.get("warnings", []))
    if failures or len(rows) < sweep["trials"]:
        warnings.append(
            f"Of {counted(sweep['trials'], 'trial')}, {len(failures):,} failed and "
            f"{sweep['trials'] - len(rows):,} {'were to come' if playing else 'did not run'}. "
            f"{resume_hint(folder.path, playing)}"
        )
    elif not search.get("finished", True):
        state = "had no answer yet" if playing else "was stopped before it had an answer"
        warnings.append(f"The search {state}. {resume_hint(folder.path, playing)}")
    sections = [
        *limits_section(found, search.get("tolerance", 0)),
        *ranges_section(found),
        *weakest_section(found),
        *(_combinations(trials, kind, "With no fault added" if search else "") if trials else []),
        Section("Failed trials", tables=[Table(("Trial", "Error"), failures[:_MOST_FAILURES])]),
        *closing_sections(folder, kind, sweep["notes"]),
    ]
    title = "algorithms compared" if kind == "compare" else "a stress test"
    return Page(title, sweep_answer(found), sections, [*feedback_remark(trials), *warnings])


def _combinations(trials: Trials, kind: str, title: str) -> list[Section]:
    """The sections on the combinations. Most charts show one setting, `lead`, and average over the rest."""
    varied = trials.varied()
    preferred = "algorithm" if kind == "compare" else "topology"
    lead = preferred if preferred in varied or not varied else varied[0]
    others = [axis for axis in varied if axis != lead]
    fair = trials.balanced(lead)
    unshown = listed([title_of(axis, trials.layout.titles) for axis in others], joint="or")
    remarks = [f"Where a chart doesn't show {unshown}, it takes the mean."] if others else []
    if len(fair) < len(trials):
        remarks.append(f"Means leave out settings and seeds that some value of {lead} did not complete.")
    if (count := len(trials.values(lead))) > MOST_LINES:
        remarks.append(f"Of {count} values of {lead}, lines show {MOST_LINES} and dots up to {MOST_DOTS}.")
    charts = [
        *reward_charts(trials, lead),
        *_differences(trials, varied, lead),
        *pareto_chart(trials, [axis for axis in varied if axis in (*DESIGN, "bandwidth")]),
        *_measures(fair, lead, kind),
    ]
    return [
        Section(title, remarks, charts, [_means(trials, varied or [lead])]),
        Section("Setting by setting", charts=[*_effects(fair, lead, others)]),
        Section("Round by round", charts=[*_curves(fair, lead)]),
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


def _measures(trials: Trials, lead: str, kind: str) -> Iterator[Chart]:
    """A chart of dots for the reward, for each of the world's metrics, and for each cost that is not 0."""
    means = [Dot(label, look, Estimate(group.mean(REWARD))) for label, look, group in groups(trials, lead)]
    figure = dots(means[:MOST_DOTS], "reward per round", benchmarks(trials))
    yield Chart("reward", "Reward", "Means over seeds. Higher is better.", figure)
    note = band_note(trials, "Bars")
    for n, column in enumerate(trials.metrics()[:MOST_METRICS], 1):
        name = shortened(column.removeprefix(METRIC), 40)
        caption = f"The world's metric, as its mean over a run. {note}"
        yield Chart(f"metric-{n}", name, caption, side_by_side(trials, lead, column, name))
    costs = [("violations", "Violations", "violations in a run", "Probes that broke a budget.")]
    if kind == "stress":
        costs = [
            ("consensus_error", "Consensus error", "consensus error J", "How far apart the views are."),
            ("bytes", "Traffic", "bytes in a run", "Sent between neighbours."),
        ]
    for column, title, label, caption in costs:
        if trials.mean(column) and len(means) > 1:
            figure = side_by_side(trials, lead, column, label, from_zero=True)
            yield Chart(column.replace("_", "-"), title, f"{caption} {note}", figure)


def _means(trials: Trials, axes: list[str]) -> Table:
    """A row for each combination. A measure that is 0 or unknown in all of them has no column."""
    combinations = trials.combinations()
    names = capitalised(listed([title_of(axis, trials.layout.titles) for axis in axes], len(axes)))
    columns: list[list[Any]] = [
        [names, *(labels_of(group[0].row, axes) for group in combinations)],
        ["Reward per round", *(group.estimate(REWARD).text(number, "\n") for group in combinations)],
    ]
    if gaps := against_first(combinations)[1:]:
        columns.append(["Difference", "the reference", *(gap.text(rough, "\n") for gap in gaps)])
        columns.append(["Verdict", "", *(gap.verdict for gap in gaps)])
    for measure, head, show in (
        ("gap_closed", "Gap closed", lambda value: f"{value:z.2f}".replace("-", "−")),
        ("violations", "Violations", lambda value: number(round(value))),
        ("consensus_error", "Consensus error", rough),
        ("breaches", "Breaches", number),
        *((metric, shortened(metric.removeprefix(METRIC), 30), number) for metric in trials.metrics()),
    ):
        if any(trial.row[measure] for trial in trials):
            columns.append([head, *(group.estimate(measure).text(show, "\n") for group in combinations)])
    columns.append(["Traffic", *(size(group.mean("bytes")) for group in combinations)])
    columns.append(["Trials", *map(len, combinations)])
    heads, *rows = zip(*columns, strict=True)
    return Table(heads, rows, f"All {len(rows):,} rows, with 95% intervals", most_unfolded=12)


def _effects(trials: Trials, lead: str, others: list[str]) -> Iterator[Chart]:
    """The reward and the consensus error against each of the `others`, with a line for each `lead`."""
    first = next(iter(trials.split(lead).values()))[0].row
    for across in others:
        values, title = trials.values(across), shortened(title_of(across, trials.layout.titles), 50)
        names = [] if are_numbers(values) else [label_of(across, value) for value in values]
        what = "Bars" if names else "Bands"
        base = f"{label_of(lead, first[lead])} at the same {title}"
        base = base if changes_the_problem(across) else labels_of(first, [lead, across])
        figure = lines(along(trials, lead, across, None), title, "difference per round", names=names)
        caption = f"Against {shortened(base, 80)}. {what} are {_PAIRED}."
        yield Chart(f"difference-by-{across}", f"Difference in reward by {title}", caption, figure)
        if trials.mean("consensus_error"):
            series, note = along(trials, lead, across, "consensus_error"), band_note(trials, what)
            figure = lines(series, title, "consensus error", from_zero=True, names=names)
            yield Chart(f"consensus-error-by-{across}", f"Consensus error by {title}", note, figure)


def _curves(trials: Trials, lead: str) -> Iterator[Chart]:
    """Reward and regret by round. If a line would mix several horizons, only the longest is drawn."""
    longest = ""
    if any(len(group.values("horizon")) > 1 for group in trials.split(lead).values()):
        horizon = trials.values("horizon")[-1]
        trials, longest = trials.where(horizon=horizon), f" The horizon is {horizon:,}."
    note = band_note(trials) + longest
    figure = over_time(trials, lead, per_round("reward"), "reward per round")
    yield Chart("reward-by-round", "Reward", f"A moving mean over a twentieth of the horizon. {note}", figure)
    if len(trials.values("horizon")) == 1 and len(trials.values(lead)) > 1:
        title = f"Reward against {shortened(label_of(lead, trials.values(lead)[0]), 60)}"
        caption = f"The same, less the first on each seed. {note}"
        yield Chart("difference-by-round", title, caption, differences_over_time(trials, lead))
    if all(trial.row["regret"] is not None for trial in trials):
        figure = over_time(trials, lead, regret_curve, "cumulative regret")
        yield Chart("regret", "Regret", f"Against the best fixed set. Lower is better. {note}", figure)


def _network(trials: Trials) -> Section:
    charts = []
    for place, (topology, group) in enumerate(list(trials.split("topology").items())[:_MOST_GRAPHS], 1):
        shown = group.where(agents=group.values("agents")[-1])[0]
        title = f"{shortened(topology, 40)}, in trial {shown.row['trial']}"
        charts.append(graph_chart(f"graph-{place}", title, network_in(shown.folder), shown.row["diameter"]))
    return network_section(charts, [trial.summary for trial in trials])
