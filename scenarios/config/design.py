"""The settings of `pipage design`. A run takes none of them, so none has a default that it would record."""

from typing import Any

from ...protocol.checks import MOST_LINKS
from .declaring import DATA, Subject, real, setting, whole


class DesignSettings(Subject, heading="The network to design", group="design"):
    links: int | None = setting(
        None, whole("N", 1, MOST_LINKS), "How many links to build. Each hop to or from a relay is one."
    )
    candidates: Any = setting(
        None,
        DATA,
        "A network file of the links that could be built, with their losses; by default any pair of agents. "
        "Its nodes that are no agents are places for relays.",
    )
    relays: Any = setting(None, DATA, "Places where a relay could stand, in the layout of --sites.")
    link_range: float | None = setting(
        None,
        real("R", strict=True),
        "The longest link that can be built, in the sites' unit or km. With --relays it is by default the "
        "world's radio range.",
    )
    survive: int | None = setting(
        None, whole("K", 0, 5), "Move links to where they give spare routes, so that losing any K costs less."
    )
