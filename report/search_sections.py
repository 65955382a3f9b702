"""The parts of a sweep's page that show what `--find` found."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import FixedLocator, LogLocator

from ..protocol.axes import LEVELS
from ..rundir.folders import Row
from ..rundir.weakest import parts_of
from .charts import Dot, Series, dots, lines, plain_ticks, series_of
from .colours import DOUBT, GREY, HARM, Look, looks_of_rows
from .comparisons import MOST_LINES
from .differences import REWARD
from .document import Chart, Section, Table
from .graphs import marked_graph
from .intervals import Estimate, paired
from .search_answers import (
    alone_cells,
    by_combination,
    cost_of,
    interval_of,
    is_undecided,
    level_of,
    noun_of,
    part_of,
    rankings,
    standing_out,
)
from .selection import Findings, Trials
from .wording import MISSING, labels_of, number, percent, rough

_UNITS = {"loss": "share of messages lost", "delay": "steps", "latency": "ms", "bandwidth": "kbit/s"}
_MOST_DRAWN = 4
_MOST_RANKED = 10
_MOST_ROWS = 200


def limits_section(found: Findings, tolerance: float) -> list[Section]:
    if not found.limits:
        return []
    axes = found.trials.varied() or ["topology"]
    text = (
        "A network's worth is the reward with no fault, less the reward with every message lost. The limit "
        f"is the harshest level tried at which the team lost at most {percent(tolerance)} of that worth. Its "
        "interval runs from the last level that surely held to the first that surely didn't. More trials "
        "narrow it."
    )
    rows = [
        (labels_of(row, axes), row["setting"], rough(row["worth"]), *_limit_cells(row))
        for row in found.limits
    ]
    searched = [row for row in found.limits if row["limit"] is not None]
    charts = [
        _limit_chart(found, setting, limits[:MOST_LINES], axes, tolerance)
        for setting in LEVELS
        if (limits := [row for row in searched if row["setting"] == setting])
    ]
    table = Table(("Network", "Setting", "Worth per round", "Limit", "95% interval"), rows)
    return [Section("Where it breaks", [text], charts, [table])]


def _limit_cells(row: Row) -> tuple[str, str]:
    if row["limit"] is None:
        return f"None, because {row['reason']}.", MISSING
    return "undecided" if is_undecided(row) else level_of(row["setting"], row["limit"]), interval_of(row)


def _limit_chart(
    found: Findings, setting: str, limits: list[Row], axes: list[str], tolerance: float
) -> Chart:
    """The share of the network's worth that is kept at each level of `setting`, for each of `limits`."""
    everything, series = Trials(found.trials + found.searched), []
    for row, look in zip(limits, looks_of_rows(limits, axes), strict=True):
        own, intact = everything.matching(row, but=setting), found.trials.matching(row).by_seed(REWARD)
        levels = sorted(level for level in own.values(setting) if level or setting in ("loss", "delay"))
        levels = [level for level in levels if np.isfinite(level)]
        gaps = (paired(own.where(**{setting: level}).by_seed(REWARD), intact) for level in levels)
        kept = [Estimate(*(100 + 100 * value / row["worth"] for value in gap)) for gap in gaps]
        series.append(series_of(labels_of(row, axes), look, levels, kept))
    figure = lines(series, f"{setting} ({_UNITS[setting]})", "worth kept (%)")
    plot = figure.axes[0]
    plot.axhline(100 * (1 - tolerance), color=GREY, linestyle=":", linewidth=1)
    for row, one in zip(limits, series, strict=True):
        if not is_undecided(row):
            plot.axvline(row["limit"], color=one.look.colour, linestyle=":", linewidth=1)
    if setting != "loss":
        played = [level for one in series for level in one.x]
        least, most = min(played, default=0) or 1, max(played, default=0) or 1
        if setting == "delay":
            plot.set_xscale("symlog", linthresh=1, linscale=0.3)
            plot.set_xlim(-0.2, 1.2 * most)
        else:
            plot.set_xscale("log")
        if most < 100 * least:
            ticks = [0, *LogLocator(subs=(1, 2, 5)).tick_values(least, most)]
            plot.xaxis.set_major_locator(FixedLocator([x for x in ticks if setting != "delay" or x % 1 == 0]))
        plain_ticks(plot.xaxis)
    caption = (
        "Marks are the levels that the search played, with 95% intervals paired by seed. "
        "Dotted lines show the tolerance, and each limit that is decided."
    )
    return Chart(f"limit-of-{setting}", f"What {setting} costs", caption, figure)


def ranges_section(found: Findings) -> list[Section]:
    if not found.ranges:
        return []
    axes = found.trials.varied() or ["channel"]
    searches = by_combination(found.ranges, axes)[:MOST_LINES]
    looks = looks_of_rows([rows[0] for rows in searches], axes)
    series = [
        Series(labels_of(rows[0], axes), look, *([row[key] for row in rows] for key in ("range", REWARD)))
        for rows, look in zip(searches, looks, strict=True)
    ]
    figure = lines(series, "radio range", "reward per round", log_x=True)
    for row in (row for rows in searches for row in rows if row["best"]):
        figure.axes[0].plot(row["range"], row[REWARD], "o", markersize=11, fillstyle="none", color=GREY)
    text = (
        "Every range is played on the same seeds, with the layout of the first. The one that earns most was "
        "picked for doing well on those, so it is set against the shortest and the longest on fresh seeds."
    )
    cells = []
    for row in found.ranges[:_MOST_ROWS]:
        seeds = ", fresh seeds" if row["fresh"] else ""
        gap = "the best" if row["best"] else cost_of(row).text(rough) + seeds
        cells.append((labels_of(row, axes), f"{row['range']:,g}", number(row[REWARD]), gap))
    caption = "Means over seeds. A ring marks the highest, and the table says which differences are sure."
    chart = Chart("reward-by-range", "What each range earns", caption, figure)
    table = Table(("Network", "Range", "Reward per round", "Against the best (95% interval)"), cells)
    return [Section("The best radio range", [text], [chart], [table])]


def weakest_section(found: Findings) -> list[Section]:
    if not found.weakest:
        return []
    axes, charts, tables = found.trials.varied(), [], []
    for place, (kind, rows) in enumerate(rankings(found.weakest, axes), 1):
        noun = noun_of(rows[0])
        nouns = noun.replace(" of", "s of") if noun != kind else f"{kind}s"
        where = f" in {labels_of(rows[0], axes)}" if axes else ""
        if place <= _MOST_DRAWN:
            setup = found.trials.matching(rows[0])[0].folder.record()
            charts += _ranking_charts(place, nouns + where, rows, setup)
        cells = [
            (part_of(row), cost_of(row).text(rough), *alone_cells(row), row["seeds"] or "only screened")
            for row in rows[:_MOST_ROWS]
        ]
        folded = f"The {len(cells):,} {nouns if len(cells) > 1 else noun}{where}, from the most harmful"
        alone = ["One at a time"] if rows[0].get("parts") else []
        tables.append(Table((noun.capitalize(), "Difference per round", *alone, "Seeds"), cells, folded))
    text = (
        "Links are cut, or agents silenced, for the whole run. The layout and the graph are held at "
        "those of the first seed. Among more than 16, a screen picks the leaders, which are then measured on "
        "other seeds."
    )
    return [Section("The weakest part", [text], charts, tables)]


def _ranking_charts(place: int, what: str, rows: list[Row], setup: Row) -> Iterator[Chart]:
    """The weakest parts marked on the network, and what losing each costs."""
    if not (measured := [row for row in rows if row["seeds"]]):
        return
    marked = measured
    caption = (
        "The heavier the mark, the more its loss costs. Red is sure to do harm, and amber is undecided. "
        "In a large team only the worst are named."
    )
    if rows[0].get("parts"):  # the marks of several sets would mingle
        marked, caption = standing_out(measured, rows)[:1], "The set whose loss costs most is marked."
    harms = [
        (part, -row["difference"], cost_of(row).verdict == "worse")
        for row in marked
        if row["difference"] < 0
        for part in parts_of(row)
    ]
    if marked:
        yield Chart(f"weakest-graph-{place}", f"The weakest {what}", caption, marked_graph(setup, harms))
    ranked = [
        Dot(part_of(row), Look(HARM if cost_of(row).verdict == "worse" else DOUBT), cost_of(row))
        for row in measured[:_MOST_RANKED]
    ]
    figure = dots(ranked, "difference per round", zero=True)
    caption = "Bars are 95% intervals, paired by seed and widened for the number of comparisons."
    yield Chart(f"weakest-{place}", "What losing each costs", caption, figure)
