"""`--together K`: ranking sets of links or agents by what the team loses without all of a set.

Where the sets are few, each is played. Otherwise two sorts are: sets of parts that do harm alone, and sets
whose place in the graph suggests that they stand in for each other.
"""

import itertools
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

from ...report.intervals import BySeed, estimate, paired
from ...rundir.weakest import parts_cell
from ...scenarios.network.graph import Graph
from .breaking_point import Search, Variant
from .weakest_part import Changes, Part, Removal, measure, screen, spare_seeds

Parts = tuple[Part, ...]
Seats = tuple[int, ...]
"""A link's two ends in ascending order, or one agent."""

MOST_PLAYED = 200
_MOST_OF_THE_HARMFUL = 50
_MOST_IN_EXCESS = 3
_MOST_GROWN = 5000
"""So many single parts are grown into pairs. Of larger sets on the way to K, far fewer go on."""


def find_weakest_sets(
    parts: Mapping[Seats, Part], count: int, graph: Graph, without: Removal, seeds: Sequence[int]
) -> Search:
    """Rank sets of `count` parts by the cost of losing each set. `parts` names each link or each agent."""
    links, possible = len(next(iter(parts))) == 2, math.comb(len(parts), count)
    (spare, more_seeds), exact = spare_seeds(seeds), possible <= MOST_PLAYED

    def without_sets(removed: Sequence[Parts]) -> Changes:
        return without([part for one in removed for part in one])

    _, singly = yield from screen(
        list(parts.values()), without, spare, links and not exact, at_least_once=True
    )
    if exact:
        chosen = list(itertools.combinations(parts, count))
    else:
        chosen = likeliest(graph, {part: singly[name].mean for part, name in parts.items()}, count)
    sets = [tuple(parts[part] for part in one) for one in chosen]

    leaders, costs = yield from screen(sets, without_sets, spare, False)
    # One weak part can fill the lead with its sets, so those that most exceed their parts' sum go on too.
    excess = {one: cost.mean - sum(singly[part].mean for part in one) for one, cost in costs.items()}
    leaders += [one for one in sorted(excess, key=excess.__getitem__)[:_MOST_IN_EXCESS] if one not in leaders]
    gaps, measured = yield from measure(leaders, without_sets, seeds, more_seeds)
    apart = yield from _apart(gaps, without)
    costs |= measured

    def row(one: Parts) -> dict[str, Any]:
        cells = {"parts": parts_cell(one), "kind": "link" if links else "agent", "sets": possible}
        if one in gaps:
            alone, cost = estimate(apart[one]).mean, costs[one]
            surely_more = paired(gaps[one], apart[one], len(leaders)).verdict == cost.verdict == "worse"
            cells |= {"alone": alone, "stand_in": surely_more and cost.mean <= 2 * alone}
        return cells | costs[one].cells() | {"seeds": len(gaps.get(one, ()))}

    return sorted(map(row, sets), key=lambda cells: cells["difference"])


def _apart(
    gaps: Mapping[Parts, BySeed], without: Removal
) -> Generator[list[Variant], list[BySeed], dict[Parts, BySeed]]:
    """For each set, by seed, the sum of the differences that its parts make when each is lost alone."""
    asked: list[Variant] = [
        (changes, list(own))
        for one, own in gaps.items()
        for changes in ({}, *(without([part]) for part in one))
    ]
    rewards, sums = iter((yield asked)), dict[Parts, BySeed]()
    for one, own in gaps.items():
        intact, *singles = itertools.islice(rewards, 1 + len(one))
        sums[one] = {seed: sum(single[seed] - intact[seed] for single in singles) for seed in own}
    return sums


def likeliest(graph: Graph, costs: Mapping[Seats, float], count: int) -> list[tuple[Seats, ...]]:
    """The sets worth playing. `costs` has the difference that each part makes alone."""
    ranked = sorted(costs, key=costs.__getitem__)
    few = next(
        n
        for n in itertools.count(count)
        if math.comb(n + 1, count) > _MOST_OF_THE_HARMFUL or n == len(ranked)
    )
    harmful = (tuple(sorted(one)) for one in itertools.combinations(ranked[:few], count))
    grown: dict[tuple[Seats, ...], Any] = dict.fromkeys((part,) for part in ranked)
    for size in range(1, count):
        larger = {
            tuple(sorted((*one, part)))
            for one in itertools.islice(grown, max(1, _MOST_GROWN // size**4))
            for part in _stand_ins(graph, one)
        }
        order = sorted(larger, key=lambda one: (_damage(graph, one), sum(map(costs.__getitem__, one)), one))
        grown = dict.fromkeys(order)
    return list(itertools.islice(dict.fromkeys([*harmful, *grown]), MOST_PLAYED))


def _stand_ins(graph: Graph, lost: tuple[Seats, ...]) -> Iterator[Seats]:
    """Parts that may take over from those lost: links on the shortest way round, or an agent's neighbours."""
    if len(lost[0]) == 1:
        yield from {(other,) for (agent,) in lost for other in graph.neighbours[agent]}.difference(lost)
        return
    for link in lost:
        way, _ = _way_round(graph, link, lost)
        yield from (tuple(sorted(step)) for step in itertools.pairwise(way))


def _damage(graph: Graph, lost: tuple[Seats, ...]) -> tuple[int, int]:
    """A key for sorting lost links: first those that cut off most agents, then the longest way round."""
    if len(lost[0]) == 1:
        return 0, 0
    ways = [_way_round(graph, link, lost) for link in lost]
    if any(way for way, _ in ways):
        return 0, -min(len(way) or len(graph.neighbours) for way, _ in ways)
    return -min(min(reached, len(graph.neighbours) - reached) for _, reached in ways), 0


def _way_round(graph: Graph, link: Seats, lost: tuple[Seats, ...]) -> tuple[list[int], int]:
    """The shortest path between a link's ends that takes no `lost` link, if any, and the agents reached."""
    start, end = link
    before, reached = {start: start}, [start]
    for node in reached:
        for other in graph.neighbours[node]:
            if other not in before and (min(node, other), max(node, other)) not in lost:
                before[other] = node
                reached.append(other)
        if end in before:
            way = [end]
            while way[-1] != start:
                way.append(before[way[-1]])
            return way, len(reached)
    return [], len(reached)
