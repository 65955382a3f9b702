"""The page of `pipage design`: the network, what it earns beside others, and what its worst cut costs."""

import shlex

from ..protocol.logs import shown_path
from ..protocol.words import counted
from ..rundir.designs import DESIGN, DesignFolder
from ..rundir.folders import Row
from .charts import Dot, dots, lines, series_of
from .colours import BEST, DASHED, DOTTED, GREY, HARM, MIXED, Look
from .design_answer import CUT_HEADS, NAMES, SIZE_HEADS, at_full_size, cut_cells, estimate_in, size_cells
from .document import Chart, Page, Section, Table, closing_sections, resume_hint
from .graphs import graph_chart
from .network import network_in
from .wording import MISSING, percent

_TITLE = "a network to build"
_LOOKS = {
    "design": Look("#0072B2"),
    "shortest": Look("#D55E00", DASHED, "s"),
    "strongest": Look("#009E73", MIXED, "^"),
    "random": Look(GREY, DOTTED, "x"),
}


def design_page(folder: DesignFolder, playing: bool) -> Page:
    record, (network, sizes, cuts) = folder.record(), folder.tables()
    end = closing_sections(folder, DESIGN, record["notes"])
    if not network:
        answer = f"There is no design yet, after {counted(len(folder.rows()), 'trial')}."
        return Page(_TITLE, answer, end, [*record["warnings"], resume_hint(folder.path, playing)])
    sections = [_network(folder, record, network), _sizes(sizes, record), _cuts(cuts), *end]
    return Page(_TITLE, record["answer"], sections, record["warnings"])


def _network(folder: DesignFolder, record: Row, network: list[Row]) -> Section:
    drawn = network_in(folder.trial(record["search"]["shown"]))
    rows = [
        (row["source"], row["target"], MISSING if row.get("loss") is None else percent(row["loss"]))
        for row in network
        if row["source"] != row["target"]
    ]
    text = f"{folder.network_file.name} lists the links, and the command above plays them."
    if record["layout_seed"] is not None:
        text += f" They are for the layout of seed {record['layout_seed']}, which that command keeps."
    return Section(
        "The network",
        [text],
        [graph_chart("network", "The design, as it played on one seed", drawn, None)],
        [Table(("From", "To", "Measured loss"), rows, "The links")],
        shlex.join(["pipage", "run", shown_path(folder.run_file)]),
    )


def _sizes(sizes: list[Row], record: Row) -> Section:
    series = [
        series_of(NAMES[name], look, [row["links"] for row in own], [estimate_in(row, "gain") for row in own])
        for name, look in _LOOKS.items()
        if len(own := [row for row in sizes if row["network"] in (name, "none")]) > 1
    ]
    figure = lines(series, "links", "reward per round, above no links")
    caption = "Bands are 95% intervals, paired by seed. A smaller design is the first links of the whole one."
    for row in (row for row in sizes if row["network"] == "all"):
        plot = figure.axes[0]
        plot.axhline(row["gain"], color=BEST.colour, linestyle=BEST.dashes, linewidth=1)
        plot.set_ylim(top=max(plot.get_ylim()[1], 1.05 * row["gain"]))
        caption += f" The level line is all {row['links']:,} candidates."
    charts = [Chart("reward-by-links", "What each number of links earns", caption, figure)]
    leads = [
        Dot(NAMES[row["network"]], _LOOKS.get(row["network"], Look(GREY)), estimate_in(row))
        for row in at_full_size(sizes)[1:-1]
    ]
    figure = dots(leads, "difference per round", zero=True)
    caption = "Bars are 95% intervals, paired by seed and widened for the number of rivals of that size."
    charts.append(Chart("lead", "How much more the design earns than…", caption, figure))
    text = (
        f"The seeds are those from {record['search']['first_fresh_seed']} on, and had no say in the design. "
        "The table also has the design's first links alone. In their rows, the lead is the whole design's "
        "over them. In a rival's row, it is that of as many of the design's links as the rival has."
    )
    return Section("Against other networks", [text], charts, [Table(SIZE_HEADS, size_cells(sizes))])


def _cuts(cuts: list[Row]) -> Section:
    if not cuts:
        return Section("")
    costs = [Dot(NAMES[row["network"]], Look(HARM), estimate_in(row, "cost")) for row in cuts]
    text = (
        "A model names the five cuts that it fears most, and the one of those that cost most in play is then "
        "measured on the fresh seeds. Another may cost more: pipage stress --find link searches them all. "
        "The unprotected design has as many links, and was chosen without --survive."
    )
    figure = dots(costs, "reward lost per round", zero=True)
    chart = Chart("worst-cut", "What the worst cut costs", "Bars are 95% intervals, paired by seed.", figure)
    return Section("After a failure", [text], [chart], [Table(CUT_HEADS, cut_cells(cuts))])
