"""What a page says of the network: its charts, the faults on it, and its worst and busiest links."""

import heapq
from collections.abc import Sequence

from matplotlib.figure import Figure

from ..protocol.words import counted
from ..rundir.folders import Row
from .colours import DOUBT, HARM
from .document import Chart, Section, Table
from .network import DrawnNetwork, network_of_run
from .network_drawing.figure import Mark, draw_network
from .wording import FAULT_WORDS, number, sentences, share, shortened, size

_LEADING_LINKS = 8


def network_section(graphs: list[Chart], summaries: list[Row], traffic: Sequence[Row] = ()) -> Section:
    totals = {
        text: sum(one["faults"].get(kind, 0) for one in summaries) for kind, text in FAULT_WORDS.items()
    }
    faults = [(text, number(count)) for text, count in totals.items() if count]
    table = Table(("Fault", "Count" if len(summaries) == 1 else "Count over all trials"), faults)
    return Section(
        "Network", [] if faults else ["No faults were injected."], graphs, [table, _links(traffic)]
    )


def graph_chart(name: str, title: str, network: DrawnNetwork, diameter: int | None) -> Chart:
    figure, remarks = draw_network(network)
    counts = counted(len(network.names) - network.relays, "agent")
    if network.relays:
        counts += f", {counted(network.relays, 'relay')}"
    counts += f", {counted(len(network.links()), 'link')}"
    if one_way := int((network.opposites() < 0).sum()):
        counts += f" ({one_way:,} one-way)"
    if diameter is not None:
        counts += f", diameter {diameter}{' among the agents' if network.relays else ''}"
    changed = (
        "The links changed during the run, and all that it ever had are drawn." if network.changing else ""
    )
    return Chart(name, title, sentences(f"{counts}.", changed, _origin_of_loss(network), *remarks), figure)


def marked_graph(setup: Row, harms: Sequence[tuple[list[str], float, bool]]) -> Figure:
    """The network with some parts marked.

    A harm has the names of a link's two agents or of one agent, the cost of losing that, and whether the
    cost is sure.
    """
    numbers = {agent: n for n, agent in enumerate(setup["agents"])}
    worst = max((cost for _, cost, _ in harms), default=0)
    marks = [
        Mark([numbers[end] for end in ends], HARM if sure else DOUBT, cost / worst)
        for ends, cost, sure in harms
    ]
    return draw_network(network_of_run(setup), marks).figure


def _origin_of_loss(network: DrawnNetwork) -> str:
    measured, lossy = network.sample > 0, network.loss > 0
    if not lossy.any():
        return ""
    if not measured.any():
        return "The loss is the network file's."
    text = "The loss is the share of the run's messages that did not arrive."
    if lossy[~measured].any():
        text += " On links that were idle or served relays, it is the network file's."
    return text


def _links(traffic: Sequence[Row]) -> Table:
    """The directions between agents that lost the largest share, and then those that carried the most."""

    def loss(row: Row) -> float:
        return max(0, 1 - row["delivered"] / row["messages"])

    used = [row for row in traffic if row["messages"]]
    worst = heapq.nlargest(_LEADING_LINKS, filter(loss, used), key=loss)
    busiest = heapq.nlargest(_LEADING_LINKS, used, key=lambda row: row["bytes"])
    rows = [
        (
            " → ".join(shortened(name) for name in (row["sender"], *row["via"], row["receiver"])),
            f"{share(loss(row))} of {row['messages']:,}",
            size(row["bytes"]),
        )
        for row in worst + [row for row in busiest if row not in worst]
    ]
    folded = "The worst links, and then the busiest" if worst else "The busiest links"
    return Table(("Link", "Messages lost", "Sent"), rows, folded)
