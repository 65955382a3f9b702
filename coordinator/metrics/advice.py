"""The warning for a run that earned less than random play, with what to try."""

from collections.abc import Iterator

from ...protocol import plugins, specs
from ...protocol.feedback.registry import feedback_name
from ...protocol.model.schedule import Schedule
from ...scenarios.problem import Problem
from .below_random import is_below_random
from .totals import Totals, dropped

_IDLING = ("bandit", "pb-spr", "responsive")
_LOCAL_FEEDBACK = ("own-gain", "all-gains")
_ROUNDS_TO_TRY_A_SITE = 20
_NOTABLE_SHARE = 0.05
"""Unspent budget, or lost messages, are named as a cause only above this share."""


def below_random_warning(problem: Problem, schedule: Schedule, totals: Totals, missed: int) -> list[str]:
    """A list of one warning if the run ended below random play, and otherwise an empty one.

    `missed` counts the plays that agents were absent for. The warning's figures come last, in brackets, so
    that a sweep can merge the warnings of its trials.
    """
    rounds, team, best, random, *_ = totals.curve
    never_played = schedule.nodes and not totals.played.any()  # which has a warning of its own
    if never_played or not is_below_random(problem.world, team, best, random):
        return []
    name = specs.split(plugins.short_name(problem.settings.algorithm))[0]
    advice = " ".join(_advice(name, problem, schedule, totals, missed))
    earned, by_chance = team.sum() / rounds.sum(), random.sum() / rounds.sum()
    return [
        f"{'The team' if problem.assigned else name} earned less than random play, by more than luck "
        f"explains. {advice} (It earned {earned:.4g} a round, and random play {by_chance:.4g}.)"
    ]


def _advice(name: str, problem: Problem, schedule: Schedule, totals: Totals, missed: int) -> list[str]:
    """The causes that the run's own counts show. Without any, what else to try on this feedback."""
    if name in _IDLING:
        return [
            "The paper's bandit algorithms leave part of each budget unspent, and random play spends it all. "
            "They need far more rounds to make up for that; feasible learns in few."
        ]
    return [*_lost_plays(problem, schedule, totals, missed)] or [
        *_poor_hearing(problem, schedule, totals),
        *_other_choices(name, problem, schedule),
    ]


def _lost_plays(problem: Problem, schedule: Schedule, totals: Totals, missed: int) -> Iterator[str]:
    """Advice for a team whose plays were cut short: by assigned nodes, limits, outages or unspent budget."""
    team = problem.world.team
    if problem.assigned:
        yield "Run it without --assign, to see what the assigned agents cost."
    if totals.counts["infeasible_plays"]:
        rule = "limit" if problem.settings.limits else "budget"
        yield f"A play that breaks a {rule} earns nothing, so keep each within its {rule}."
    if missed:
        yield (
            "Its agents missed some rounds, while random play is scored as if none were missed: "
            "compare with a run that has no outage."
        )
    unspent = schedule.horizon * sum(team.picks) - totals.played.sum() - missed * max(team.picks)
    if not problem.settings.limits and unspent > _NOTABLE_SHARE * schedule.horizon * sum(team.picks):
        yield "Its agents left part of their budgets unspent, and random play spends it all: fill each play."


def _poor_hearing(problem: Problem, schedule: Schedule, totals: Totals) -> Iterator[str]:
    counts, agents = totals.counts, problem.world.team.agents
    if not schedule.sends_messages or agents == 1:
        return
    if dropped(counts) + counts["delayed"] > _NOTABLE_SHARE * counts["messages"]:
        yield "Messages were lost or late: run it on a faultless network, to see whether that is the cause."
    elif (
        feedback_name(schedule) in _LOCAL_FEEDBACK and len(problem.network.edges) < agents * (agents - 1) / 2
    ):
        yield "Agents that don't hear each other may serve the same place: try --topology complete."


def _other_choices(name: str, problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Advice on a longer run, or on another algorithm that needs the same feedback."""
    feedback, team = feedback_name(schedule), problem.world.team
    if feedback != "all-gains" and schedule.horizon < _ROUNDS_TO_TRY_A_SITE * max(team.sizes):
        yield "The run was short for trying so many sites one by one: try a longer --horizon."
    if name == "local-greedy":
        yield "It goes by past gains, which may mislead here: try local-bandit, or a Node that plans ahead."
    elif feedback == "all-gains":
        yield "Try local-greedy, which needs the same feedback."
    elif feedback == "own-gain" and name != "local-bandit":
        yield "Try local-bandit, which needs the same feedback."
    elif feedback == "own-gain":
        yield "If an agent can score the sites that it did not play, try local-greedy."
    elif problem.world.adaptive:
        yield "Plays change this world, so no fixed set may be good: try local-bandit or local-greedy."
    else:
        yield "If each agent can measure its own gain, try local-bandit or local-greedy, which learn sooner."
