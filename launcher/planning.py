"""From a problem to the schedule that its algorithm will play, refusing what can't be played."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from ..agents.exchange.registry import EXCHANGES
from ..agents.learner import Learner
from ..agents.node import Node
from ..agents.nodes.algorithm import NodeAlgorithm
from ..agents.nodes.mistakes import likely_mistakes
from ..agents.registry import (
    BUILT_IN,
    BUILT_IN_NODES,
    KEEP_LIMITS,
    Algorithm,
    AnyAlgorithm,
    find_algorithm,
    is_built_in,
)
from ..protocol import plugins, specs
from ..protocol.errors import InputError, describe, users_frames
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.schedule import NODES, Schedule, with_delta
from ..protocol.model.team import Team
from ..protocol.words import flag, some
from ..scenarios.config.applies import Work
from ..scenarios.config.idle import idle_settings
from ..scenarios.config.settings import Settings
from ..scenarios.problem import Problem
from .engines.capacity import check_capacity
from .engines.live.checks import check_live, live_warnings

_NAME_THE_NODES = f"The built-in nodes are {', '.join(BUILT_IN_NODES)}."


def algorithms_of(problem: Problem) -> list[AnyAlgorithm]:
    """The algorithm of each agent."""
    settings, names = problem.settings, problem.world.team.names
    usual = _usable_algorithm(settings.algorithm, settings)
    assigned = {name: _usable_algorithm(spec, settings) for name, spec in (settings.assign or {}).items()}
    if strangers := assigned.keys() - set(names):
        raise InputError(
            f"--assign: the team has no agent named {min(strangers)!r}. It has {some(names, 10)}"
        )
    for algorithm in (usual, *assigned.values()) if assigned else ():
        if isinstance(algorithm, Algorithm):
            whose = ", which the rest of the team runs," if algorithm is usual else ""
            raise InputError(
                f"--assign mixes only nodes, and {algorithm.kind.__name__}{whose} is a learner. "
                f"Name a node with --algorithm and with --assign. {_NAME_THE_NODES}"
            )
    return [assigned.get(name, usual) for name in names]


def _usable_algorithm(spec: Any, settings: Settings) -> AnyAlgorithm:
    algorithm = find_algorithm(spec)
    if settings.engine != "inline" and not isinstance(spec, str):
        raise InputError(
            f"agent processes can't import {algorithm.kind.__name__}: define it at the top of a module of "
            'its own, or use engine="inline"'
        )
    return algorithm


def plan(problem: Problem, local: bool = True, copies: int = 1) -> Schedule:
    """The run's schedule. Raises InputError if the run can't be played, or would not fit.

    `local` says whether its agents run on this machine, and `copies` how many such runs play at once.
    """
    algorithms, live = algorithms_of(problem), problem.settings.engine == "live"
    if problem.settings.limits:
        _check_limits(problem.settings)
    if live:
        check_live(problem.settings, algorithms)
    if isinstance(first := algorithms[0], Algorithm):
        schedule, learner = (_plan_live_learners if live else _plan_learners)(problem, first), first.kind
    else:
        schedule, learner = _plan_nodes(problem, cast(list[NodeAlgorithm], algorithms), local), Learner
    check_capacity(problem, schedule, learner, local, copies)
    return schedule


def _check_limits(settings: Settings) -> None:
    """Refuse algorithms that can't keep costs or shared budgets. For a user's node, only the run can tell."""
    for spec in settings.algorithms:
        kind, name = find_algorithm(spec).kind, plugins.short_name(spec)
        own_node = not issubclass(kind, Learner) and specs.split(name)[0] not in BUILT_IN_NODES
        if not (own_node or any(kind is BUILT_IN[one] for one in KEEP_LIMITS)):
            raise InputError(
                f"{name} can't keep {' or '.join(map(flag, settings.limits))}: it knows only each agent's "
                "--budget. Use --algorithm local-greedy or local-bandit, or write a node that uses Rights"
            )


def _plan_nodes(problem: Problem, algorithms: list[NodeAlgorithm], local: bool) -> Schedule:
    """The schedule of a team of nodes. It has as many steps in a round as any of them asks for."""
    settings, places = problem.settings, dict[str, str]()
    for bare in (specs.split(spec)[0] for spec in settings.algorithms if isinstance(spec, str)):
        if places.setdefault(plugins.short_name(bare), bare) != bare:
            raise InputError(f"{bare} and {places[plugins.short_name(bare)]} go by one name: rename a file")
        if local and (command := plugins.command_of(bare)) and not shutil.which(command[0]):
            raise _not_a_program(command[0])
    usual = cast(NodeAlgorithm, find_algorithm(settings.algorithm)).feedback
    return Schedule(
        problem.world.horizon,
        block_length=1,
        steps=max(algorithm.steps for algorithm in algorithms),
        feedback=usual,
        exchange=NODES,
        assigned_feedback=tuple(
            (seat, one.feedback) for seat, one in enumerate(algorithms) if one.feedback != usual
        ),
    )


def _not_a_program(word: str) -> InputError:
    message = f"{plugins.EXEC} {word} is not a program that can be run."
    if "/" not in word:
        message += f" For a file in this folder, write ./{word}."
    elif os.path.isfile(word):
        message += " Make it executable with chmod +x, or put its interpreter before it."
    return InputError(message)


def _plan_live_learners(problem: Problem, algorithm: Algorithm) -> Schedule:
    """A live learner is served as a node is: it writes its own messages, and asks for its gains."""
    own = algorithm.plan(problem.world.team, problem.world.horizon)
    return Schedule(own.horizon, block_length=1, steps=1, feedback=own.feedback, exchange=NODES)


def _plan_learners(problem: Problem, algorithm: Algorithm) -> Schedule:
    settings, team = problem.settings, problem.world.team
    if problem.network.faults.crashes:
        crash = "--fault crash" if "crash" in settings.fault else "a crash in the fault file"
        raise InputError(
            f"{crash} is for nodes, and {plugins.short_name(settings.algorithm)} is a learner, for "
            f"which there is --fault silence. {_NAME_THE_NODES}"
        )
    name = algorithm.kind.__name__
    try:
        schedule = algorithm.plan(team, problem.world.horizon)
        flaw = _flaw(schedule, team, problem.world.horizon)
    except InputError:
        raise
    except Exception as error:
        if users_frames(error) or is_built_in(algorithm.kind):
            raise InputError(f"{name}.plan failed: {describe(error)}") from error
        raise InputError(f"{name}.plan must be a classmethod of (cls, team, horizon): {error}") from None
    if flaw:
        raise InputError(f"{name}.plan must {flaw}")
    if problem.network.disconnected and not plays_in_pieces(schedule):
        raise InputError(
            f"{problem.network.disconnected}. {plugins.short_name(settings.algorithm)} needs a "
            "connected graph for its consensus: learners on local feedback can play in pieces."
        )
    if settings.delta and schedule.delta:
        schedule = with_delta(schedule, team, settings.delta)
    return schedule


def plays_in_pieces(schedule: Schedule) -> bool:
    """Whether the algorithm can play on a graph that is not connected."""
    return schedule.nodes or not schedule.sends_messages or EXCHANGES[schedule.exchange].works_in_pieces


def with_warnings(problem: Problem, schedule: Schedule, settings: Settings, **kind_of_work: bool) -> Problem:
    """The problem, with warnings for unused settings and for likely slips in the algorithms.

    `kind_of_work` may set `sweep`, `remote` and `design` of `Work`.
    """
    world = problem.world
    measured = problem.network.wiring.has_data
    work = Work(settings, world.team.agents, schedule, has_best_set=world.has_best_set, link_data=measured)
    idle = idle_settings(replace(work, **kind_of_work))
    warnings = [*problem.warnings, *idle, *(live_warnings(problem) if settings.engine == "live" else ())]
    for spec in settings.algorithms:
        kind = find_algorithm(spec).kind
        found = likely_mistakes(kind) if issubclass(kind, Node) else _uncalled(kind, schedule)
        warnings += [text for text in found if text not in warnings]
    return replace(problem, warnings=tuple(warnings))


def _uncalled(kind: type[Learner], schedule: Schedule) -> Iterator[str]:
    """A warning for each method that the user wrote, and that this schedule never calls."""
    if schedule.nodes:  # a built-in learner on the live engine
        return
    relays, reasons = EXCHANGES[schedule.exchange].carries_plays, {}
    if relays:
        reasons["share"] = "under Schedule.local, neighbours are sent the agent's plays and nothing else"
    else:
        reasons["listen"] = "it is for a plan made by Schedule.local"
        if not schedule.steps:
            reasons["share"] = "its plan has no consensus steps"
    for method, reason in reasons.items():
        if not is_built_in(getattr(kind, method)):
            yield f"{kind.__name__}.{method} is never called: {reason}."


def _flaw(schedule: Schedule, team: Team, horizon: int) -> str | None:
    """What is wrong with a learner's schedule, if anything, in words that follow "plan must"."""
    if not isinstance(schedule, Schedule):
        return f"return a pipage.Schedule, not {schedule!r}"
    if schedule.horizon != horizon or schedule.block_length < 1:
        return "keep the horizon, and give a block length"
    if schedule.exchange not in EXCHANGES:
        return f"name one of the exchange rules {', '.join(EXCHANGES)}"
    local, relays = feedback_of(schedule).local, EXCHANGES[schedule.exchange].carries_plays
    if local or relays:
        sound = local and relays and not schedule.central and schedule.steps == min(schedule.hops, 1) >= 0
        if schedule.contexts and schedule.block_length > 1:
            return "have blocks of one round, if it asks for contexts"
        return None if sound else "ask for local feedback with Schedule.local, and a hops of 0 or more"
    if schedule.steps and not (len(schedule.widths) == team.agents and min(schedule.widths) >= 1):
        return "give each agent's width"
    return None
