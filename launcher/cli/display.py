"""What the terminal shows: the outcome of a command, in plain words."""

import os
import shlex
import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from ...protocol.errors import RunError
from ...protocol.logs import printable, shown_path
from ...report.counterexample_answer import fault_table, replay_command, traceback_of
from ...report.design_answer import CUT_HEADS, SIZE_HEADS, at_full_size, cut_cells, size_cells
from ...report.differences import against_first
from ...report.intervals import Estimate
from ...report.limit_wording import limit_remarks
from ...report.outages import marked_choices, outage_lines
from ...report.search_answers import alone_cells, by_combination, cost_of, noun_of, part_of, rankings
from ...report.selection import Findings, Trials
from ...report.sweep_answers import feedback_remark
from ...report.wording import breach_remark, counted, labels_of, metric_values, size
from ...rundir.designs import DesignFolder
from ...rundir.folders import METRIC, ReproductionFolder, SweepFolder, open_folder
from ...rundir.results import Design, Run, Solution, Sweep, load

_MOST_AGENTS_SHOWN = _MOST_FAULTS_SHOWN = 20
_MOST_RANKINGS_SHOWN, _MOST_PARTS_SHOWN = 4, 5
_WIDTH = 100
_GAP = "difference (95% interval)"
_FORMATS = {
    "mean_reward": ".5g",
    "gap_closed": "z.2f",
    "violations": ",.0f",
    "breaches": ",.3g",
    "consensus_error": ".3g",
    "bytes": ",.0f",
}

_ON_A_CHANNEL = dict.fromkeys(("delivered", "collided", "air_time"), ".1%")


def say(*lines: str, err: bool = False) -> None:
    text = printable("\n".join(lines))
    stream = sys.stderr if err else sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)
    except OSError as error:
        # Python would try to write what is left once more, as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if not (err or isinstance(error, BrokenPipeError)):  # a reader that has seen enough is no failure
            raise


def show(path: Path) -> None:
    """The outcome of the work in `path`, of whichever kind."""
    if isinstance(folder := open_folder(path), ReproductionFolder):
        say(folder.claims_text.read_text(encoding="utf-8"), f"Report: {shown_path(folder.report_file)}")
    elif isinstance(result := load(path), Run):
        say(*describe_run(result))
    elif isinstance(result, Design):
        say(*describe_design(result))
    elif isinstance(result, Sweep):
        say(*describe_sweep(result))
        if result.status == "failed":
            table = SweepFolder(path).trials_file
            raise RunError(f"some trials failed: see {table}. `pipage resume` tries them again")


def choices(by_agent: dict[str, list[str]], summary: dict[str, Any] | None = None) -> list[str]:
    """A run's `summary` shows which agents were out at its end."""
    joined = {agent: ", ".join(sites) for agent, sites in by_agent.items()}
    lines = [
        f"  agent {agent}: {sites or 'none'}"
        for agent, sites in marked_choices(summary or {}, joined).items()
    ]
    hidden = len(lines) - _MOST_AGENTS_SHOWN
    return lines[:_MOST_AGENTS_SHOWN] + [f"  and {hidden} more"] * (hidden > 0)


def certainty(exact: bool, bound: float | None) -> str:
    return "proven optimal" if exact else "the best found" + (f"; none is above {bound:.6g}" if bound else "")


def _best(best: Solution) -> str:
    if best.value is None:
        return "none, so this run has no regret or gap closed"
    return f"{best.value:.6g} ({certainty(best.exact, best.bound)})"


def describe_run(run: Run) -> list[str]:
    graph, bound = run.summary["graph"], run.summary["violation_bound"]
    lines = [
        *run.summary["notes"],
        f"{run.algorithm} played {counted(run.horizon, 'round')} with {counted(run.agents, 'agent')} "
        f"({counted(graph['edges'], 'link')}, diameter {graph['diameter']}).",
        "",
        "What the agents learnt to prefer:",
        *choices(run.recommendation, run.summary),
        *limit_remarks(run.summary),
        "",
        "Reward per round:",
        f"  the team        {run.mean_reward:.6g}",
        f"  best fixed set  {_best(run.best)}",
        f"  random play     {run.random_reward:.6g}",
    ]
    if run.gap_closed is not None:
        lines.append(f"Gap closed: {run.gap_closed:z.2f}, where 0 is random play and 1 the best fixed set.")
    lines += [f"{name}: {values}." for name, values in metric_values(run.summary).items()]
    lines += breach_remark(run.summary)
    lines += outage_lines(run.summary)
    traffic = " ".join(size(run.bytes).split())
    violations = f"Violations: {run.violations:,} of {run.probes:,} probes"
    if bound is not None:
        violations += f"; the paper's theorem for pb-spr allows {bound:,.0f} in expectation"
    lines += [f"{violations}. Infeasible plays: {run.infeasible_plays:,}."] * bool(
        run.probes or run.infeasible_plays
    )
    lines += [
        f"Neighbours sent {run.messages:,} messages ({traffic})"
        + (f", and faults dropped {run.dropped:,}" if run.dropped else "")
        + (f". Consensus error: {run.consensus_error:.3g}." if run.consensus_error else "."),
    ]
    if air := run.summary.get("air"):
        busy = run.summary["faults"]["channel_busy"] / (run.messages or 1)
        lines += [
            f"On the {air['channel']} channel, {air['collided']:.1%} of the messages collided"
            + f", and {busy:.1%} were given up because it stayed busy" * bool(busy)
            + ".",
            f"The busiest radio, {air['busiest']}, was on the air {air['busiest_share']:.1%} of the time.",
        ]
    return lines + whereabouts(run)


def describe_sweep(sweep: Sweep) -> list[str]:
    assert sweep.directory
    folder = SweepFolder(sweep.directory)
    if folder.hunt is not None:
        return [*_describe_hunt(sweep, folder), *whereabouts(sweep)]
    trials = Findings.of(folder).trials
    algorithms = trials.split("algorithm")
    lines = [*folder.record()["notes"]]
    if trials:
        added = " with no fault added" * bool(sweep.limits or sweep.weakest)
        count = len(sweep.trials)
        lines += [f"{count:,} trials. Means over seeds{added}:" if count > 1 else "1 trial:", *_means(trials)]
    if len(algorithms) == 1 and trials.varied():
        lines.append(f"The algorithm was {trials[0].row['algorithm']}.")
    if trials.by_seed("gap_closed"):
        lines.append("Gap closed is 0 for random play and 1 for the best fixed set.")
    for _, rows in rankings(sweep.weakest, axes := trials.varied())[:_MOST_RANKINGS_SHOWN]:
        measured = [[part_of(row), _gap(cost_of(row)), *alone_cells(row)] for row in rows if row["seeds"]]
        head = f"{noun_of(rows[0])} lost" + f" in {labels_of(rows[0], axes)}" * bool(axes)
        heads = [head, _GAP, *["one at a time"] * len(alone_cells(rows[0]))]
        lines += ["", *aligned([heads, *measured[:_MOST_PARTS_SHOWN]])] if measured else []
    for rows in by_combination(sweep.ranges, axes)[:_MOST_RANKINGS_SHOWN]:
        head = "range" + f" with {labels_of(rows[0], axes)}" * bool(axes)
        tried = [
            [
                f"{row['range']:g}",
                f"{row['mean_reward']:.5g}",
                "the best" if row["best"] else _gap(cost_of(row)) + ", on fresh seeds" * row["fresh"],
            ]
            for row in rows
        ]
        lines += ["", *aligned([[head, "mean reward", _GAP], *tried])]
    failed = [
        f"Trial {row['trial']} failed: {row['error']}" for row in sweep.trials if row["status"] == "failed"
    ]
    said = (
        textwrap.fill(text, _WIDTH, break_on_hyphens=False)
        for text in (sweep.answer, *feedback_remark(trials))
    )
    return [*lines, *failed[:10], "", *said, *whereabouts(sweep)]


def _describe_hunt(sweep: Sweep, folder: SweepFolder) -> list[str]:
    record = folder.record()
    lines = [*record["notes"], textwrap.fill(sweep.answer, _WIDTH, break_on_hyphens=False)]
    if (faults := sweep.counterexample) is None:
        return lines
    if calls := traceback_of(record["hunt"]["found"]):
        lines += ["", calls]
    if faults:
        hidden = len(faults) - _MOST_FAULTS_SHOWN
        lines += [
            "",
            *aligned(fault_table(faults[:_MOST_FAULTS_SHOWN])),
            *[f"and {hidden:,} more"] * (hidden > 0),
        ]
    return [*lines, "", f"To replay it: {replay_command(folder)}"]


def describe_design(design: Design) -> list[str]:
    assert design.directory
    folder = DesignFolder(design.directory)
    lines = [*folder.record()["notes"], f"{len(design.trials):,} trials. Means over fresh seeds:"]
    for heads, rows in (
        (SIZE_HEADS, size_cells(at_full_size(design.sizes))),
        (CUT_HEADS, cut_cells(design.cuts)),
    ):
        lines += [*aligned([[head.lower() for head in heads], *rows]), ""] * bool(rows)
    return [
        *lines,
        textwrap.fill(design.answer, _WIDTH, break_on_hyphens=False),
        *whereabouts(design),
        f"Network: {shown_path(folder.network_file)}",
        f"To play it: pipage run {shlex.quote(shown_path(folder.run_file))}",
    ]


def _means(trials: Trials) -> list[str]:
    """A row for each combination. A measure that is 0 or unknown in all of them has no column."""
    axes, combinations = trials.varied() or ["algorithm"], trials.combinations()
    columns = {axis: [_cell(group[0].row[axis], "") for group in combinations] for axis in axes}
    shared = any(trial.row["air_time"] for trial in trials)
    for measure, form in (_FORMATS | _ON_A_CHANNEL if shared else _FORMATS).items():
        if measure == "mean_reward" or any(trial.row[measure] for trial in trials):
            columns[measure.replace("_", " ")] = [_cell(group.mean(measure), form) for group in combinations]
        if measure == "mean_reward" and len(combinations) > 1:
            columns[_GAP] = ["", *map(_gap, against_first(combinations)[1:])]
    for measure in (column for column in trials[0].row if column.startswith(METRIC)):
        columns[measure] = [_cell(group.mean(measure), ".4g") for group in combinations]
    return aligned([list(columns), *map(list, zip(*columns.values(), strict=True))])


def _cell(value: Any, form: str) -> str:
    return "-" if value is None or value != value else format(value, form)


def _gap(gap: Estimate) -> str:
    return gap.text(lambda value: f"{value:+.2g}" if value else "0")


def aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in table
    ]


def whereabouts(result: Run | Sweep | Design) -> list[str]:
    assert result.directory
    report = open_folder(result.directory).report_file
    return [
        "",
        f"Files: {shown_path(result.directory)}",
        *[f"Report: {shown_path(report)}"] * report.exists(),
    ]
