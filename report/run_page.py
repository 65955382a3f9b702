"""The page of one run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..protocol.arrays import Floats
from ..protocol.words import counted
from ..rundir.folders import METRIC, Row, RunFolder
from ..rundir.frames import read_frames
from ..rundir.placement import map_points
from ..rundir.results import Run, load_run
from .animation import animation
from .canvas import key, swatch
from .charts import Series, bars, lines
from .colours import BEST, GREY, HARM, RANDOM, algorithm_look
from .diagram import Stretch, messages_section
from .document import Chart, Page, Section, Table, closing_sections, resume_hint
from .graphs import graph_chart, network_section
from .intervals import moving_spread
from .limit_wording import limit_remarks
from .maps import BEST_MARK, kept_sites, owners_of, site_map
from .network import network_in
from .outages import marked_choices, outage_stretches, outages_section, still_out, still_out_remark
from .selection import as_columns
from .wording import (
    MISSING,
    MOST_METRICS,
    breach_remark,
    label_of,
    listed,
    metric_values,
    number,
    percent,
    sentences,
    shortened,
    size,
)

_MOST_BARS = 20


def run_page(folder: RunFolder, playing: bool, stretch: Stretch) -> Page:
    run, setup = load_run(folder.path), folder.record()
    summary, out, kept = run.summary, still_out(run.summary), set(kept_sites(setup))
    chosen = [site for agent, sites in run.recommendation.items() if agent not in out for site in sites]
    new = [site for site in chosen if site not in kept]
    graph = graph_chart("graph", "Who talks to whom", network_in(folder), summary["graph"]["diameter"])
    picture, frames = _picture(folder, run, setup, chosen, set(new)), read_frames(folder.frames_file)
    sections = [
        Section(
            "", limit_remarks(summary), charts=[picture], tables=[_choices(run, setup, kept), _measures(run)]
        ),
        Section("Round by round", charts=[*_curves(run)], animation=animation(setup, frames)),
        outages_section(summary),
        messages_section(folder, summary, setup["agents"], stretch),
        network_section([graph], [summary], folder.traffic()),
        *closing_sections(folder, "run", summary["notes"]),
    ]
    title = f"{shortened(run.algorithm, 60)} on {summary['scenario'] or 'your input'}"
    warnings = [*still_out_remark(summary), *breach_remark(summary), *summary.get("warnings", [])]
    if run.status != "complete":
        done = f"{summary['rounds']:,} of {counted(run.horizon, 'round')}"
        stopped = f"This run had played {done}." if playing else f"This run stopped after {done}."
        warnings.insert(0, f"{stopped} {resume_hint(folder.path, playing)}")
    return Page(title, _answer(run, new), sections, warnings, formats=("svg", "pdf"))


def _answer(run: Run, chosen: list[str]) -> str:
    if not run.summary["rounds"]:
        return "No round was played."
    sites = listed([shortened(site, 40) for site in chosen]) if len(chosen) <= 6 else f"{len(chosen):,} sites"
    who = f"{counted(run.agents, 'agent')} chose {sites}, and"
    if out := len(still_out(run.summary)):
        rest = f", and the rest chose {sites}" if chosen else ""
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


def _picture(folder: RunFolder, run: Run, setup: Row, chosen: list[str], new: set[str]) -> Chart:
    """The chosen sites on a map, or as bars if they have no positions. `new` leaves out the kept ones."""
    caption, best = (
        "The chosen sites are those that the agents learnt to prefer by the end.",
        set(run.best.sites),
    )
    if best:
        caption += f" The best fixed set in hindsight has {len(new & best):,} of these {len(new):,}."
    if setup["positions"]:
        figure, remarks = site_map(setup, map_points(folder), chosen, best)
        return Chart("sites", "The chosen sites", sentences(caption, *remarks), figure)
    shares = dict(zip(owners_of(setup), folder.shares(), strict=True))
    figure = _play_shares(shares, set(chosen), best, algorithm_look(run.algorithm).colour)
    return Chart("sites", "How often the leading sites were played", caption, figure)


def _play_shares(shares: dict[str, float], chosen: set[str], best: set[str], colour: str) -> Figure:
    """Bars for the chosen and best sites first, and for the most played of the rest while there is room."""
    marked = chosen | best
    ranked = sorted(shares, key=lambda site: (site not in marked, -shares[site]))[:_MOST_BARS]
    ranked = [site for site in ranked if shares[site] or site in marked] or ranked
    shown = sorted(ranked, key=lambda site: -shares[site])
    ring = BEST_MARK | {"linestyle": "", "markersize": 7}
    legend = [swatch("chosen sites", colour), swatch("other sites", GREY)]
    if best:
        legend.append(key("best fixed set", **ring))
    lengths = np.array([shares[site] for site in shown])
    colours = [colour if site in chosen else GREY for site in shown]
    figure = bars(shown, lengths, colours, "share of rounds played", legend)
    rows, top = [row for row, site in enumerate(shown) if site in best], lengths.max() or 1
    figure.axes[0].plot(lengths[rows] + 0.04 * top, rows, **ring)
    figure.axes[0].set_xlim(0, 1.1 * top)
    return figure


def _choices(run: Run, setup: Row, kept: set[str]) -> Table:
    owners = owners_of(setup)
    best: dict[str, list[str]] = {}
    for site in run.best.sites:
        best.setdefault(owners[site], []).append(site)

    def joined(sites: list[str]) -> str:
        return ", ".join(f"{site} (kept)" if site in kept else site for site in sites)

    chosen = marked_choices(run.summary, {agent: joined(own) for agent, own in run.recommendation.items()})
    rows = [(agent, sites or MISSING, joined(best.get(agent, [MISSING]))) for agent, sites in chosen.items()]
    folded = f"The sites of all {len(rows):,} agents"
    return Table(("Agent", "Chosen sites", "Best fixed set"), rows, folded, most_unfolded=12)


def _curves(run: Run) -> Iterator[Chart]:
    """Reward, regret, the world's metrics and violations, by round."""
    if not run.curve:
        return
    curve, reach = as_columns(run.curve), len(run.curve) // 40
    team = partial(Series, run.algorithm, algorithm_look(run.algorithm), curve["round"])
    random = partial(Series, "random play", RANDOM, curve["round"])
    has_best = np.isfinite(curve["best_reward"]).all()

    def smoothed(column: str) -> tuple[Floats, Floats, Floats]:
        return moving_spread(curve[column] / curve["rounds"], reach)

    rewards = [team(*smoothed("reward")), random(smoothed("random_reward")[0])]
    if has_best:
        rewards.insert(1, Series("best fixed set", BEST, curve["round"], smoothed("best_reward")[0]))
    figure = lines(rewards, "round", "reward per round")
    for stretch in (outages := outage_stretches(run.summary)):
        figure.axes[0].axvspan(*stretch, color=HARM, alpha=0.15, linewidth=0)
    method = (
        f"Lines are moving means over {2 * reach + 1} spans of about "
        f"{counted(round(curve['rounds'].mean()), 'round')}. The band runs from the worst span in that "
        "window to the best: it is the spread within one run, not a confidence interval."
    )
    shading = "Rounds in which an agent was out are shaded red." if outages else ""
    caption = sentences(method if reach else "Too few rounds for a band.", shading)
    yield Chart("reward", "Reward", caption, figure)
    if has_best:
        ours, randoms = (np.cumsum(curve["best_reward"] - curve[one]) for one in ("reward", "random_reward"))
        figure = lines([team(ours), random(randoms)], "round", "cumulative regret")
        caption = "What the best fixed set would have earned so far, less what was earned. Lower is better."
        yield Chart("regret", "Regret", caption, figure)
    averaged = ", as its mean over each span" if curve["rounds"].max() > 1 else ""
    for n, name in enumerate(list(run.summary.get("metrics", ()))[:MOST_METRICS], 1):
        figure = lines([team(curve[METRIC + name])], "round", shortened(name, 40))
        yield Chart(f"metric-{n}", shortened(name, 60), f"One of the world's metrics{averaged}.", figure)
    if run.violations:
        figure = lines([team(*smoothed("violations"))], "round", "violations per round", from_zero=True)
        caption = "Probes that broke a budget, over all agents. Line and band are as for the reward."
        yield Chart("violations", "Violations", caption, figure)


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
