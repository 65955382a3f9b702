"""`--find`: a search for each combination and each thing sought, all advancing side by side.

A search is a function of the rewards that it is sent. To resume one, it is started again, and the trials
that it asks for are looked up among the finished ones before any is played.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...protocol.axes import LEVELS, PARTS
from ...protocol.errors import InputError
from ...protocol.words import counted, flag
from ...rundir.folders import Row
from ...scenarios.config.network_names import TOPOLOGIES, fault_spec, parameters, spec_name
from ...scenarios.config.settings import Settings
from ...scenarios.network.graph import Graph
from ...scenarios.network.radio import stands
from ...scenarios.network.topologies import geometric_stands, least_range
from ...scenarios.problem import Problem, build_problem
from ...scenarios.worlds.scenario import Inputs
from ..planning import plan, plays_in_pieces
from .best_range import find_range, range_ladder
from .breaking_point import Extent, Search, Variant, find_limit, ladder
from .trials import PlannedTrial
from .weakest_part import Part, find_weakest
from .weakest_sets import find_weakest_sets

Key = tuple[Any, ...]
"""A trial's settings and seed, as its row has them."""


class _Running(NamedTuple):
    """One search, in one combination of the sweep."""

    sought: str
    first: PlannedTrial
    """The combination's first trial. Those that the search asks for are variants of it."""
    search: Search


def check_searches(settings: Settings, trials: list[PlannedTrial]) -> None:
    """Raise InputError if any combination can't be searched for what --find names."""
    for sought, combination in itertools.product(settings.find or (), _combinations(trials)):
        if sought in LEVELS and settings.tolerance == 1:
            raise InputError(
                "--tolerance must be below 1: a team that may lose all of the worth has no limit"
            )
        if obstacle := _obstacle(sought, combination):
            raise InputError(f"--find {sought} {obstacle}")
        if sought in PARTS and settings.together > (count := len(_parts(sought, combination[0].problem))):
            raise InputError(
                f"--together is {settings.together}, and this network has only {counted(count, sought)}"
            )


def _obstacle(sought: str, trials: list[PlannedTrial]) -> str | None:
    """Why this combination can't be searched, in words that follow "--find loss". None if it can."""
    settings, network = trials[0].problem.settings, trials[0].problem.network
    faults = set(map(spec_name, settings.fault.split("+")))
    if sought in LEVELS and getattr(settings, sought) != getattr(Settings, sought):
        return f"chooses the {sought} itself: leave out {flag(sought)}"
    if sought == "range":
        return _range_obstacle(trials)
    if sought == "agent":
        return "silences the agents itself: leave out --fault silence" if "silence" in faults else None
    if settings.loss == 1:
        return "has nothing to find under --loss 1, where every message is lost already"
    if sought == "link" and not network.edges:
        return f"needs links, and the topology {trials[0].labels['topology']} has none here"
    changing = network.moving or any(trial.problem.network.edges != network.edges for trial in trials)
    if sought == "link" and (changing or "rewire" in faults):
        cause = "under --fault rewire" if "rewire" in faults else f"in {trials[0].labels['topology']} here"
        return f"needs links that stay in place, and they don't {cause}: name a fixed graph, or --find agent"
    return None


def _range_obstacle(trials: list[PlannedTrial]) -> str | None:
    trial = trials[0]
    topology = trial.problem.settings.topology
    if not isinstance(topology, str) or spec_name(topology) != "geometric":
        return f"needs --topology geometric, since the links of {trial.labels['topology']} have no range"
    if parameters(topology, "topology", TOPOLOGIES)[1]["range"]:
        return "chooses the range itself: give --topology geometric without one"
    if not trial.schedule.sends_messages or trial.problem.world.team.agents == 1:
        return f"has nothing to find, since {trial.labels['algorithm']} sends no messages here"
    if len(ranges := _ranges(trials)) == 1:
        return f"has nothing to choose: a range of {ranges[0]:g} is both the least of use and enough for all"
    return None


def run_searches(
    settings: Settings,
    trials: list[PlannedTrial],
    inputs: Inputs,
    rows: dict[int, Row],
    play: Callable[[list[PlannedTrial], str], None],
) -> dict[str, list[Row]]:
    """Play what the searches ask for, step by step, and return the rows of each answer's table.

    `play` plays trials and adds their rows to `rows`. A search with a failed trial gives no answer.
    """
    combinations = _combinations(trials)
    searches = [
        _Running(sought, group[0], _search(sought, group, rows, settings, len(combinations)))
        for group in combinations
        if all(rows[trial.number]["status"] == "complete" for trial in group)
        for sought in settings.find or ()
    ]
    answers: dict[int, list[Row]] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    for step in itertools.count(1):
        wanted: dict[int, list[Variant]] = {}
        for n, reply in replies.items():
            try:
                wanted[n] = searches[n].search.send(reply)
            except StopIteration as end:
                answers[n] = end.value
        if not wanted:
            break
        asked = [(searches[n].first, variant) for n, variants in wanted.items() for variant in variants]
        play(list(_missing(asked, inputs, rows)), f"Search, step {step}")
        rewards = {
            _key(row, trials[0]): row["mean_reward"] for row in rows.values() if row["status"] == "complete"
        }
        replies = {
            n: reply for n in wanted if (reply := _reply(searches[n].first, wanted[n], rewards)) is not None
        }

    tables: dict[str, list[Row]] = {_table(sought): [] for sought in settings.find or ()}
    for n in sorted(answers):
        sought, first, _ = searches[n]
        tables[_table(sought)] += [first.combination | row for row in answers[n]]
    tables.get("weakest", []).sort(key=lambda row: row["difference"])
    return tables


def tables_of(settings: Settings) -> set[str]:
    """The answers that a sweep will write."""
    return set() if settings.hunts else {"differences", *map(_table, settings.find or ())}


def _table(sought: str) -> str:
    return "limits" if sought in LEVELS else "weakest" if sought in PARTS else "ranges"


def _combinations(trials: list[PlannedTrial]) -> list[list[PlannedTrial]]:
    return [list(group) for _, group in itertools.groupby(trials, lambda trial: trial.combination)]


def _search(
    sought: str, trials: list[PlannedTrial], rows: dict[int, Row], asked: Settings, combinations: int
) -> Search:
    """The search for `sought` in the combination that has these trials, which have been played."""
    problem, schedule = trials[0].problem, trials[0].schedule
    settings, names = problem.settings, problem.world.team.names
    seeds = [trial.problem.settings.seed for trial in trials]
    traffic = max(rows[trial.number]["bytes"] for trial in trials)

    def without(parts: Sequence[Part]) -> dict[str, Any]:
        faults = [
            fault_spec("cut", a=part[0], b=part[1])
            if sought == "link"
            else fault_spec("silence", agent=part[0], **{"from": "0", "to": "1"})
            for part in parts
        ]
        return {"fault": "+".join(faults if settings.fault == "none" else [settings.fault, *faults])}

    if sought == "range":
        return (yield from find_range(settings.topology, _ranges(trials), seeds, combinations))
    if sought in PARTS:
        parts = {seats: tuple(names[seat] for seat in seats) for seats in _parts(sought, problem)}
        if sought == "link" and not traffic:
            harmless = {"difference": 0.0, "low": 0.0, "high": 0.0, "seeds": 0}
            return [{"a": a, "b": b} | harmless for a, b in parts.values()]
        if asked.together == 1:
            return (yield from find_weakest(list(parts.values()), without, seeds, sought == "link"))
        graph = Graph.linking(len(names), problem.network.edges)
        return (yield from find_weakest_sets(parts, asked.together, graph, without, seeds))
    if not traffic:
        reason = f"{trials[0].labels['algorithm']} sends no messages here, so the network's worth is 0"
        return [{"setting": sought, "worth": 0.0, "reason": reason}]
    run = Extent(schedule.blocks * schedule.steps, schedule.horizon * settings.round_time, traffic)
    return (yield from find_limit(sought, ladder(sought, run), seeds, asked.tolerance, combinations))


def _parts(sought: str, problem: Problem) -> Sequence[tuple[int, ...]]:
    """The seats of each link's ends, or of each agent."""
    return problem.network.edges if sought == "link" else [(n,) for n in range(problem.world.team.agents)]


def _ranges(trials: list[PlannedTrial]) -> list[float]:
    """The radio ranges to try. For an algorithm that needs a connected graph, only those that give one."""
    layouts = [
        geometric_stands(one.settings.topology, one.world.team.agents, one.settings.seed, stands(one.world))
        for one in (trial.problem for trial in trials)
    ]
    in_pieces = trials[0].problem.network.moving or plays_in_pieces(trials[0].schedule)
    return range_ladder(layouts, 0 if in_pieces else max(map(least_range, layouts)))


def _key(row: Row, like: PlannedTrial) -> Key:
    """What tells a row's trial from the sweep's others. `like` is any trial of the same sweep."""
    return tuple(row[column] for column in (*like.axes, "seed"))


def _missing(
    asked: list[tuple[PlannedTrial, Variant]], inputs: Inputs, rows: dict[int, Row]
) -> Iterator[PlannedTrial]:
    """The trials that are asked for and have no row yet.

    They take the lowest free numbers, so a resumed search numbers them as an unbroken one does.
    """
    known = {_key(row, first) for first, _ in asked[:1] for row in rows.values()}
    numbers = (number for number in itertools.count(1) if number not in rows)
    for first, (changes, seeds) in asked:
        for seed in seeds:
            if (key := _key(first.combination | changes | {"seed": seed}, first)) not in known:
                known.add(key)
                # A search reads only the reward, so it spares itself the best fixed set.
                settings = replace(first.problem.settings, **changes, seed=seed, method="none")
                problem = build_problem(settings, inputs)
                schedule = plan(problem, not settings.scheduler)
                labels = {axis: changes.get(axis, label) for axis, label in first.labels.items()}
                yield replace(first, number=next(numbers), problem=problem, schedule=schedule, labels=labels)


def _reply(first: PlannedTrial, variants: list[Variant], rewards: dict[Key, float]) -> list[Any] | None:
    """The rewards of each variant by seed, or None if one of their trials has failed."""
    try:
        return [
            {seed: rewards[_key(first.combination | changes | {"seed": seed}, first)] for seed in seeds}
            for changes, seeds in variants
        ]
    except KeyError:
        return None
