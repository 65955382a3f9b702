"""From a problem to the schedule that its algorithm will play, refusing what can't be played."""

from collections.abc import Iterator
from dataclasses import replace

from ..agents.exchange.registry import EXCHANGES
from ..agents.learner import Learner
from ..agents.registry import Algorithm, find_learner, is_built_in
from ..protocol import plugins
from ..protocol.errors import InputError, describe, users_place
from ..protocol.feedback.registry import feedback_of
from ..protocol.model.schedule import Schedule, with_delta
from ..protocol.model.team import Team
from ..scenarios.config.applies import Work
from ..scenarios.config.idle import idle_settings
from ..scenarios.config.settings import Settings
from ..scenarios.problem import Problem
from .engines.capacity import check_capacity


def learner_of(settings: Settings) -> Algorithm:
    algorithm = find_learner(settings.algorithm)
    if settings.engine == "processes" and not isinstance(settings.algorithm, str):
        raise InputError(
            f"agent processes can't import {algorithm.kind.__name__}: define it at the top of a module of "
            'its own, or use engine="inline"'
        )
    return algorithm


def plan(problem: Problem, local: bool = True, copies: int = 1) -> Schedule:
    """The run's schedule, once it is clear that the run can be played here."""
    settings, team = problem.settings, problem.world.team
    algorithm = learner_of(settings)
    name = algorithm.kind.__name__
    try:
        schedule = algorithm.plan(team, problem.world.horizon)
        flaw = _flaw(schedule, team, problem.world.horizon)
    except InputError:
        raise
    except Exception as error:
        if users_place(error) or is_built_in(algorithm.kind):
            raise InputError(f"{name}.plan failed: {describe(error)}") from error
        raise InputError(f"{name}.plan must be a classmethod of (cls, team, horizon): {error}") from None
    if flaw:
        raise InputError(f"{name}.plan must {flaw}")
    if (
        problem.network.disconnected
        and schedule.sends_messages
        and not EXCHANGES[schedule.exchange].works_in_pieces
    ):
        raise InputError(
            f"{problem.network.disconnected}. {plugins.short_name(settings.algorithm)} needs a "
            "connected graph for its consensus: learners on local feedback can play in pieces."
        )
    if settings.delta and schedule.delta:
        schedule = with_delta(schedule, team, settings.delta)
    check_capacity(problem, schedule, algorithm.kind, local, copies)
    return schedule


def with_warnings(
    problem: Problem, schedule: Schedule, settings: Settings, *, sweep: bool = False, remote: bool = False
) -> Problem:
    """The problem, with warnings for the settings and the learner's methods that this work leaves unused."""
    world = problem.world
    idle = idle_settings(Work(settings, world.team.agents, schedule, sweep, remote, world.has_best_set))
    uncalled = _uncalled(learner_of(settings).kind, schedule)
    return replace(problem, warnings=(*problem.warnings, *idle, *uncalled))


def _uncalled(kind: type[Learner], schedule: Schedule) -> Iterator[str]:
    """A warning for each method that the user wrote, and that this schedule never calls."""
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
    if not isinstance(schedule, Schedule):
        return f"return a pipage.Schedule, not {schedule!r}"
    if schedule.horizon != horizon or schedule.block_length < 1:
        return "keep the horizon, and give a block length"
    if schedule.exchange not in EXCHANGES:
        return f"name one of the exchange rules {', '.join(EXCHANGES)}"
    if feedback_of(schedule).local or EXCHANGES[schedule.exchange].carries_plays:
        whole = feedback_of(schedule).local and EXCHANGES[schedule.exchange].carries_plays
        sound = whole and not schedule.central and schedule.steps == min(schedule.hops, 1) >= 0
        if schedule.contexts and schedule.block_length > 1:
            return "have blocks of one round, if it asks for contexts"
        return None if sound else "ask for local feedback with Schedule.local, and a hops of 0 or more"
    if schedule.steps and not (len(schedule.widths) == team.agents and min(schedule.widths) >= 1):
        return "give each agent's width"
    return None
