"""The links that could be built: all pairs, those of a network file, and hops to and from relays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ...protocol.arrays import Floats
from ...protocol.errors import InputError
from ...protocol.model.link import PLAIN
from ...scenarios.network.network import Qualities
from ...scenarios.network.radio import Stands, stands
from ...scenarios.objectives.geometry import embed
from ...scenarios.problem import Problem
from ...scenarios.readers.cells.options import ReadOptions
from ...scenarios.readers.graphs.seats import SEAT_COLUMNS
from ...scenarios.readers.places import read_sites
from ...scenarios.worlds.scenario import title

Pair = tuple[int, int]
"""A link, by the numbers of its two nodes. The lower is first."""
MOST_AGENTS, MOST_RELAYS = 300, 500


@dataclass(frozen=True)
class Candidates:
    names: Sequence[str]
    """The names of the agents, and then of the relays."""
    agents: int
    arcs: Qualities
    lengths: Floats | None
    """The distance between each two agents, or None if they stand nowhere."""
    notes: Sequence[str] = ()

    @property
    def pairs(self) -> list[Pair]:
        return sorted({(min(arc), max(arc)) for arc in self.arcs})

    def delivery(self, sender: int, receiver: int) -> float:
        return 1 - self.arcs[sender, receiver].loss if (sender, receiver) in self.arcs else 0.0

    def table(self, links: Sequence[Pair]) -> dict[str, list[Any]]:
        """The columns of a network file with these links. An agent that has none is linked to itself.

        A measured link has a row for each direction. Its `delivery` says the same as its `loss`, and makes
        the values count without --link-data.
        """
        measured = any(self.arcs.get(arc) != PLAIN for arc in both_ways(links))
        arcs = both_ways(links) if measured else links
        alone = sorted(set(range(self.agents)).difference(*links))
        ends = list(zip(*arcs, *zip(alone, alone, strict=True), strict=True))
        table: dict[str, list[Any]] = {}
        for name, seat, nodes in zip(("source", "target"), SEAT_COLUMNS, ends, strict=True):
            table[name] = [self.names[node] for node in nodes]
            table[seat] = [node + 1 if node < self.agents else None for node in nodes]
        values: dict[str, list[Any]] = {}
        if measured:
            values["loss"] = [round(1 - self.delivery(*arc), 6) for arc in arcs]
            values["delivery"] = [round(1 - loss, 6) for loss in values["loss"]]
        for name in ("latency", "bandwidth", "delay"):
            own, usual = [getattr(self.arcs.get(arc, PLAIN), name) for arc in arcs], getattr(PLAIN, name)
            if any(value != usual for value in own):
                values[name] = [None if value == math.inf else value for value in own]
        first = {name: table[name] for name in ("source", "target", *SEAT_COLUMNS)}
        return first | {name: own + [None] * len(alone) for name, own in values.items()}


def both_ways(links: Iterable[Pair]) -> list[Pair]:
    return [arc for a, b in links for arc in ((a, b), (b, a))]


def read_candidates(problem: Problem) -> Candidates:
    """The links that the settings allow. Any file of candidates has been read as `problem`'s topology."""
    settings, world, wiring = problem.settings, problem.world, problem.network.wiring
    names, agents, notes = list(world.team.names), world.team.agents, []
    if not 2 <= agents <= MOST_AGENTS:
        raise InputError(f"a design is for 2 to {MOST_AGENTS} agents, and this team has {agents:,}")
    arcs = dict.fromkeys(both_ways(combinations(range(agents), 2)), PLAIN)
    if settings.candidates is not None:
        plain = dict.fromkeys(both_ways(problem.network.edges), PLAIN)
        arcs = {arc: quality for arc, quality in (wiring.arcs or plain).items() if quality.loss < 1}
        names += wiring.relays
        if any(quality.period for quality in arcs.values()):
            notes.append("Each direction of a link is played at its mean, and its time down counts as loss.")
    here, lengths = stands(world), None
    reach = settings.link_range or (world.radio_range if settings.relays is not None else None)
    if here:
        lengths = here.apart(*np.indices((agents, agents)))
        if reach and (settings.link_range or settings.candidates is None):
            arcs = {arc: own for arc, own in arcs.items() if max(arc) >= agents or lengths[arc] <= reach}
    elif settings.link_range or settings.relays is not None:
        raise InputError(
            "--relays and --link-range need agents that stand somewhere, and these have no places"
        )
    if here and settings.relays is not None:
        if not reach:
            raise InputError("--relays needs --link-range, since this world has no radio range of its own")
        ids, points = _relay_places(problem, names, notes)
        nodes = [*range(agents), *range(len(names), len(names) + len(ids))]
        apart = Stands(np.vstack([here.points, points]), here.geographic).apart(
            *np.indices((len(nodes),) * 2)
        )
        hops = [(nodes[i], nodes[j]) for i, j in np.argwhere(apart <= reach).tolist() if i != j]
        arcs |= {hop: PLAIN for hop in hops if max(hop) >= agents}
        names += ids
        notes.append(f"A link to or from one of those relays is at most {reach:g} long, and loses nothing.")
    if len(names) - agents > MOST_RELAYS:
        raise InputError(
            f"there are {len(names) - agents:,} places for relays, and the limit is {MOST_RELAYS}"
        )
    return Candidates(names, agents, arcs, lengths, notes)


def _relay_places(problem: Problem, taken: list[str], notes: list[str]) -> tuple[list[str], Floats]:
    settings, geographic = problem.settings, problem.world.ground_set.geographic
    options = ReadOptions({}, settings.encoding, settings.date_order, settings.decimal, settings.sheet)
    places, name = read_sites(settings.relays, options, flag=None), title(settings.relays)
    if places.positions is None or places.geographic != geographic:
        wanted = "lon and lat" if geographic else "x and y"
        raise InputError(f"{name}: the relays need positions of the agents' kind, in the columns {wanted}")
    clash = places.numbered or not set(taken).isdisjoint(places.ids)
    ids = [f"relay {id_}" for id_ in places.ids] if clash else places.ids
    if twice := set(taken).intersection(ids):
        raise InputError(f"{name}: another node is named {min(twice)!r} too. Give the relays other ids")
    notes += places.notes
    return ids, embed(places.positions, geographic)
