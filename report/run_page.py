"""The page of one run."""

from pathlib import Path
from typing import Any

import numpy as np

from ..rundir.folders import METRIC, RunFolder
from ..rundir.frames import read_frames
from ..rundir.placement import map_points
from ..rundir.results import Run, load_run
from .animation import animation
from .charts import Series, lines
from .colours import BEST, RANDOM, algorithm_look
from .diagram import Stretch, messages_section
from .document import Chart, Page, Section, Table, repeat_section, resume_hint
from .graphs import graph_chart, network_section
from .intervals import moving_spread
from .maps import owners_of, site_map
from .network import network_of_run
from .outages import marked_choices, outage_stretches, outages_section, still_out, still_out_remark
from .shares import play_shares
from .wording import (
    MISSING,
    MOST_METRICS,
    breach_remark,
    counted,
    label_of,
    listed,
    metric_values,
    number,
    percent,
    shortened,
    size,
)

_MOST_UNFOLDED = 12


def run_page(path: Path, playing: bool, stretch: Stretch) -> Page:
    folder = RunFolder(path)
    run, setup = load_run(path), folder.record()
    summary = run.summary
    out = still_out(summary)
    chosen = [site for agent, sites in run.recommendation.items() if agent not in out for site in sites]
    kept = _kept(setup)
    new = [site for site in chosen if site not in kept]
    traffic = folder.traffic()
    network = network_of_run(setup, traffic, folder.airtime())
    graph = graph_chart("graph", "Who talks to whom", network, summary["graph"]["diameter"])
    done = f"{summary['rounds']:,} of {counted(run.horizon, 'round')}"
    stopped = f"This run had played {done}." if playing else f"This run stopped after {done}."
    sections = [
        Section(
            "", charts=[_picture(folder, run, setup, chosen)], tables=[_choices(run, setup), _measures(run)]
        ),
        Section(
            "Round by round", charts=_curves(run), animation=animation(setup, read_frames(folder.frames_file))
        ),
        outages_section(summary),
        messages_section(folder, summary, setup["agents"], stretch),
        network_section([graph], [summary], traffic),
        Section("Notes on the input", summary["notes"]),
        repeat_section(folder, "run", setup),
    ]
    title = f"{shortened(run.algorithm, 60)} on {summary['scenario'] or 'your input'}"
    warnings = [f"{stopped} {resume_hint(path, playing)}"] * (run.status != "complete")
    warnings += [*still_out_remark(summary), *breach_remark(summary), *summary.get("warnings", [])]
    return Page(title, _answer(run, new), sections, warnings, formats=("svg", "pdf"))


def _kept(setup: dict[str, Any]) -> set[str]:
    return set(setup["kept"]["sites"]) if setup.get("kept") else set()


def _answer(run: Run, chosen: list[str]) -> str:
    if not run.summary["rounds"]:
        return "No round was played."
    sites = listed([shortened(site, 40) for site in chosen]) if len(chosen) <= 6 else f"{len(chosen):,} sites"
    who = f"{counted(run.agents, 'agent')} chose {sites}, and"
    if out := len(still_out(run.summary)):
        rest = f", and the rest chose {sites}" * bool(chosen)
        were = "was" if out == 1 else "were"
        who = f"{out:,} of {counted(run.agents, 'agent')} {were} out at the end{rest}. The team"
    answer = f"{who} earned {number(run.mean_reward)} a round over {counted(run.summary['rounds'], 'round')}"
    random, best = f"random play ({number(run.random_reward)})", f"best fixed set ({number(run.best.value)})"
    if run.best.value is None:
        return f"{answer}, beside {random}."
    if run.gap_closed is None:
        return f"{answer}. The {best} earns no more than {random}, so there was no gap to close."
    if run.gap_closed < 0:
        return f"{answer}: less than {random} and the {best}."
    if run.gap_closed > 1:
        return f"{answer}: more than the {best} and {random}."
    return f"{answer}: {percent(run.gap_closed)} of the way from {random} to the {best}."


def _picture(folder: RunFolder, run: Run, setup: dict[str, Any], chosen: list[str]) -> Chart:
    caption = "The chosen sites are those that the agents learnt to prefer by the end."
    if run.best.sites:
        new = set(chosen) - _kept(setup)
        caption += (
            f" The best fixed set in hindsight has {len(new & set(run.best.sites)):,} of these {len(new):,}."
        )
    if setup["positions"]:
        figure, remarks = site_map(setup, map_points(folder), chosen, run.best.sites)
        return Chart("sites", "The chosen sites", f"{caption} {remarks}".strip(), figure)
    shares = dict(zip(owners_of(setup), folder.shares(), strict=True))
    figure = play_shares(shares, chosen, run.best.sites, algorithm_look(run.algorithm).colour)
    return Chart("sites", "How often the leading sites were played", caption, figure)


def _choices(run: Run, setup: dict[str, Any]) -> Table:
    owners = owners_of(setup)
    best: dict[str, list[str]] = {}
    for site in run.best.sites:
        best.setdefault(owners[site], []).append(site)
    kept = _kept(setup)

    def joined(sites: list[str]) -> str:
        return ", ".join(site + " (kept)" * (site in kept) for site in sites)

    chosen = marked_choices(run.summary, {agent: joined(own) for agent, own in run.recommendation.items()})
    rows = [(agent, sites or MISSING, joined(best.get(agent, [MISSING]))) for agent, sites in chosen.items()]
    folded = f"The sites of all {len(rows):,} agents" * (len(rows) > _MOST_UNFOLDED)
    return Table(("Agent", "Chosen sites", "Best fixed set"), rows, folded)


def _curves(run: Run) -> list[Chart]:
    if not run.curve:
        return []
    curve = {column: np.array([row[column] for row in run.curve], float) for column in run.curve[0]}
    look, ends, reach = algorithm_look(run.algorithm), curve["round"], len(run.curve) // 40
    has_best = bool(np.isfinite(curve["best_reward"]).all())

    def smoothed(column: str) -> tuple[Any, ...]:
        return moving_spread(curve[column] / curve["rounds"], reach)

    rewards = [Series(run.algorithm, look, ends, *smoothed("reward"))]
    if has_best:
        rewards.append(Series("best fixed set", BEST, ends, smoothed("best_reward")[0]))
    rewards.append(Series("random play", RANDOM, ends, smoothed("random_reward")[0]))
    caption = (
        f"Lines are moving means over {2 * reach + 1} spans of about "
        f"{counted(round(curve['rounds'].mean()), 'round')}. The band runs from the worst span in that "
        "window to the best: it is the spread within one run, not a confidence interval."
        if reach
        else "Too few rounds for a band."
    )
    out = outage_stretches(run.summary)
    caption += " Rounds in which an agent was out are shaded red." * bool(out)
    charts = [Chart("reward", "Reward", caption, lines(rewards, "round", "reward per round", shaded=out))]
    if has_best:
        regrets = [
            Series(label, style, ends, np.cumsum(curve["best_reward"] - curve[column]))
            for label, style, column in (
                (run.algorithm, look, "reward"),
                ("random play", RANDOM, "random_reward"),
            )
        ]
        caption = "What the best fixed set would have earned so far, less what was earned. Lower is better."
        charts.append(Chart("regret", "Regret", caption, lines(regrets, "round", "cumulative regret")))
    for n, name in enumerate(list(run.summary.get("metrics", ()))[:MOST_METRICS], 1):
        figure = lines(
            [Series(run.algorithm, look, ends, curve[METRIC + name])], "round", shortened(name, 40)
        )
        caption = (
            "One of the world's metrics" + ", as its mean over each span" * bool(len(ends) < ends[-1]) + "."
        )
        charts.append(Chart(f"metric-{n}", shortened(name, 60), caption, figure))
    if run.violations:
        violations = [Series(run.algorithm, look, ends, *smoothed("violations"))]
        figure = lines(violations, "round", "violations per round", from_zero=True)
        caption = "Probes that broke a budget, over all agents. Line and band are as for the reward."
        charts.append(Chart("violations", "Violations", caption, figure))
    return charts


def _measures(run: Run) -> Table:
    best, delivered = run.best, run.summary.get("delivered")
    certainty = "proven optimal" if best.exact else "the best found"
    certainty += f"; none is above {number(best.bound)}" if best.bound and not best.exact else ""
    rows = [
        ("Reward per round", number(run.mean_reward, 6)),
        ("Best fixed set", MISSING if best.value is None else f"{number(best.value, 6)} ({certainty})"),
        ("Random play", number(run.random_reward, 6)),
        ("Gap closed, from random to best", number(run.gap_closed, 3)),
        ("Regret", number(run.regret)),
        ("Violations", f"{run.violations:,} of {counted(run.probes, 'probe')}"),
        ("Infeasible plays", number(run.infeasible_plays)),
        ("Consensus error J", number(run.consensus_error, 3)),
        ("Sent between neighbours", f"{counted(run.messages, 'message')}, {size(run.bytes)}"),
        ("Messages delivered", MISSING if delivered is None else percent(delivered)),
        *_air_measures(run.summary.get("air")),
        *((shortened(name, 60), values) for name, values in metric_values(run.summary).items()),
        *((f"Agent {name} runs", node) for name, node in run.summary.get("assigned", {}).items()),
        ("Feedback", run.summary.get("feedback", MISSING)),
        ("Parameters", ", ".join(f"{name}={number(x)}" for name, x in run.summary["parameters"].items())),
        ("Seed and engine", f"{run.seed}, {run.engine}"),
    ]
    return Table(("Measure", "Value"), rows)


def _air_measures(air: dict[str, Any] | None) -> list[tuple[str, str]]:
    if not air:
        return []
    busiest = f"{shortened(air['busiest'], 40)}, on the air {percent(air['busiest_share'])} of the time"
    return [
        ("Shared channel", f"{air['channel']}, at {label_of('bandwidth', air['bandwidth'])}"),
        ("Busiest radio", busiest if air["busiest_share"] else MISSING),
        ("Messages lost to collisions", percent(air["collided"])),
    ]
