"""What the terminal shows: the outcome of a command, in plain words."""

import os
import shlex
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ...protocol.errors import RunError
from ...protocol.logs import printable, shown_path
from ...protocol.words import counted
from ...report.counterexample_answer import fault_table, replay_command, traceback_of
from ...report.design_answer import CUT_HEADS, SIZE_HEADS, at_full_size, cut_cells, size_cells
from ...report.differences import against_first
from ...report.intervals import Estimate
from ...report.limit_wording import limit_remarks
from ...report.outages import marked_choices, outage_lines
from ...report.search_answers import alone_cells, by_combination, cost_of, noun_of, part_of, rankings
from ...report.selection import Findings, Trials
from ...report.sweep_answers import feedback_remark
from ...report.wording import breach_remark, labels_of, metric_values, size
from ...rundir.designs import DesignFolder
from ...rundir.folders import METRIC, ReproductionFolder, Row, SweepFolder, open_folder
from ...rundir.results import Design, Run, Solution, Sweep, load_result

_MOST_AGENTS_SHOWN = _MOST_FAULTS_SHOWN = 20
_MOST_RANKINGS_SHOWN, _MOST_PARTS_SHOWN = 4, 5
_WIDTH = 100
_DIFFERENCE = "difference (95% interval)"
_FORMATS = {
    "mean_reward": ".5g",
    "gap_closed": "z.2f",
    "violations": ",.0f",
    "breaches": ",.3g",
    "consensus_error": ".3g",
    "bytes": ",.0f",
}
_CHANNEL_FORMATS = dict.fromkeys(("delivered", "collided", "air_time"), ".1%")


def say(*lines: str, err: bool = False) -> None:
    """Print the lines, with control characters and whatever the terminal can't encode as escapes."""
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
    """Print the outcome of the work in `path`. Raises RunError if it is a sweep with a failed trial."""
    if isinstance(folder := open_folder(path), ReproductionFolder):
        say(folder.claims_text.read_text(encoding="utf-8"), f"Report: {shown_path(folder.report_file)}")
    elif isinstance(result := load_result(path, tables=False), Run):
        say(*describe_run(result))
    elif isinstance(result, Design):
        say(*describe_design(result))
    elif isinstance(result, Sweep):
        say(*describe_sweep(result))
        if result.status == "failed":
            table = SweepFolder(path).trials_file
            raise RunError(f"some trials failed: see {table}. `pipage resume` tries them again")


def choices(by_agent: dict[str, list[str]], summary: dict[str, Any] | None = None) -> list[str]:
    """A line for each agent's sites. Given a run's `summary`, it marks those that were out at the end."""
    joined = {agent: ", ".join(sites) for agent, sites in by_agent.items()}
    marked = marked_choices(summary or {}, joined)
    lines = [f"  agent {agent}: {sites or 'none'}" for agent, sites in marked.items()]
    if len(lines) > _MOST_AGENTS_SHOWN:
        lines[_MOST_AGENTS_SHOWN:] = [f"  and {len(lines) - _MOST_AGENTS_SHOWN} more"]
    return lines


def certainty(exact: bool, bound: float | None) -> str:
    if exact:
        return "proven optimal"
    return f"the best found; none is above {bound:.6g}" if bound else "the best found"


def _best(best: Solution) -> str:
    if best.value is None:
        return "none, so this run has no regret or gap closed"
    return f"{best.value:.6g} ({certainty(best.exact, best.bound)})"


def describe_run(run: Run) -> list[str]:
    graph = run.summary["graph"]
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
    if run.probes or run.infeasible_plays:
        violations = f"Violations: {run.violations:,} of {run.probes:,} probes"
        if (bound := run.summary["violation_bound"]) is not None:
            violations += f"; the paper's theorem for pb-spr allows {bound:,.0f} in expectation"
        lines.append(f"{violations}. Infeasible plays: {run.infeasible_plays:,}.")
    return lines + _traffic(run) + file_lines(run.directory)


def _traffic(run: Run) -> list[str]:
    sent = f"Neighbours sent {run.messages:,} messages ({size(run.bytes, ' ')})"
    if run.dropped:
        sent += f", and faults dropped {run.dropped:,}"
    if run.consensus_error:
        sent += f". Consensus error: {run.consensus_error:.3g}"
    if not (air := run.summary.get("air")):
        return [f"{sent}."]
    collided = f"On the {air['channel']} channel, {air['collided']:.1%} of the messages collided"
    if busy := run.summary["faults"]["channel_busy"] / (run.messages or 1):
        collided += f", and {busy:.1%} were given up because it stayed busy"
    busiest = f"The busiest radio, {air['busiest']}, was on the air {air['busiest_share']:.1%} of the time"
    return [f"{sent}.", f"{collided}.", f"{busiest}."]


def describe_sweep(sweep: Sweep) -> list[str]:
    assert sweep.directory
    folder = SweepFolder(sweep.directory)
    if folder.hunt is not None:
        return _describe_hunt(sweep, folder) + file_lines(sweep.directory)
    trials = Findings.of(folder).trials
    axes, lines = trials.varied(), [*folder.record()["notes"]]
    if trials:
        means = (
            "Means over seeds with no fault added" if sweep.limits or sweep.weakest else "Means over seeds"
        )
        count = len(sweep.trials)
        lines += [f"{count:,} trials. {means}:" if count > 1 else "1 trial:", *_means(trials)]
    if axes and len(trials.split("algorithm")) == 1:
        lines.append(f"The algorithm was {trials[0].row['algorithm']}.")
    if trials.by_seed("gap_closed"):
        lines.append("Gap closed is 0 for random play and 1 for the best fixed set.")
    for _, rows in rankings(sweep.weakest, axes)[:_MOST_RANKINGS_SHOWN]:
        lines += _weakest_table(rows, axes)
    for rows in by_combination(sweep.ranges, axes)[:_MOST_RANKINGS_SHOWN]:
        lines += _range_table(rows, axes)
    failed = [row for row in sweep.trials if row["status"] == "failed"]
    lines += [f"Trial {row['trial']} failed: {row['error']}" for row in failed[:10]]
    lines += ["", *map(_wrapped, (sweep.answer, *feedback_remark(trials)))]
    return lines + file_lines(sweep.directory)


def _weakest_table(rows: Sequence[Row], axes: Sequence[str]) -> list[str]:
    """The links or agents whose loss costs one combination most."""
    measured = [[part_of(row), _difference(cost_of(row)), *alone_cells(row)] for row in rows if row["seeds"]]
    if not measured:
        return []
    heads = [f"{noun_of(rows[0])} lost", _DIFFERENCE]
    if axes:
        heads[0] += f" in {labels_of(rows[0], axes)}"
    if alone_cells(rows[0]):
        heads.append("one at a time")
    return ["", *aligned([heads, *measured[:_MOST_PARTS_SHOWN]])]


def _range_table(rows: Sequence[Row], axes: Sequence[str]) -> list[str]:
    """What one combination earned at each radio range."""
    table = [[f"range with {labels_of(rows[0], axes)}" if axes else "range", "mean reward", _DIFFERENCE]]
    for row in rows:
        verdict = "the best" if row["best"] else _difference(cost_of(row))
        if row["fresh"]:
            verdict += ", on fresh seeds"
        table.append([f"{row['range']:g}", f"{row['mean_reward']:.5g}", verdict])
    return ["", *aligned(table)]


def _describe_hunt(sweep: Sweep, folder: SweepFolder) -> list[str]:
    record = folder.record()
    lines = [*record["notes"], _wrapped(sweep.answer)]
    if (faults := sweep.counterexample) is None:
        return lines
    if calls := traceback_of(record["hunt"]["found"]):
        lines += ["", calls]
    if faults:
        lines += ["", *aligned(fault_table(faults[:_MOST_FAULTS_SHOWN]))]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"and {len(faults) - _MOST_FAULTS_SHOWN:,} more")
    return [*lines, "", f"To replay it: {replay_command(folder)}"]


def describe_design(design: Design) -> list[str]:
    assert design.directory
    folder = DesignFolder(design.directory)
    lines = [*folder.record()["notes"], f"{len(design.trials):,} trials. Means over fresh seeds:"]
    for heads, rows in (
        (SIZE_HEADS, size_cells(at_full_size(design.sizes))),
        (CUT_HEADS, cut_cells(design.cuts)),
    ):
        if rows:
            lines += [*aligned([[head.lower() for head in heads], *rows]), ""]
    return [
        *lines,
        _wrapped(design.answer),
        *file_lines(design.directory),
        f"Network: {shown_path(folder.network_file)}",
        f"To play it: pipage run {shlex.quote(shown_path(folder.run_file))}",
    ]


def _means(trials: Trials) -> list[str]:
    """A row for each combination. A measure that is 0 or unknown in all of them has no column."""
    axes, combinations = trials.varied() or ["algorithm"], trials.combinations()
    columns = {axis: [_cell(group[0].row[axis], "") for group in combinations] for axis in axes}
    on_channel = any(trial.row["air_time"] for trial in trials)
    for measure, form in (_FORMATS | _CHANNEL_FORMATS if on_channel else _FORMATS).items():
        if measure == "mean_reward" or any(trial.row[measure] for trial in trials):
            columns[measure.replace("_", " ")] = [_cell(group.mean(measure), form) for group in combinations]
        if measure == "mean_reward" and len(combinations) > 1:
            columns[_DIFFERENCE] = ["", *map(_difference, against_first(combinations)[1:])]
    for measure in (column for column in trials[0].row if column.startswith(METRIC)):
        columns[measure] = [_cell(group.mean(measure), ".4g") for group in combinations]
    return aligned([list(columns), *map(list, zip(*columns.values(), strict=True))])


def _cell(value: Any, form: str) -> str:
    """A dash stands for None and NaN."""
    return "-" if value is None or value != value else format(value, form)


def _difference(gap: Estimate) -> str:
    return gap.text(lambda value: f"{value:+.2g}" if value else "0")


def aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in table
    ]


def file_lines(directory: Path | None) -> list[str]:
    """Where the result's files are, if it has any, and its report."""
    if not directory:
        return []
    lines = ["", f"Files: {shown_path(directory)}"]
    if (report := open_folder(directory).report_file).exists():
        lines.append(f"Report: {shown_path(report)}")
    return lines


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)
