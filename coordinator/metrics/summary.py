"""A run's summary, from its totals."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...protocol import plugins
from ...protocol.arrays import Ints
from ...protocol.feedback.registry import feedback_name
from ...protocol.model.constraint import Constraint
from ...protocol.model.faults import COUNTS
from ...protocol.model.limited import Limited
from ...protocol.model.schedule import Schedule, violation_bound
from ...protocol.version import VERSION
from ...scenarios.config.idle import idle_faults
from ...scenarios.config.settings import Settings
from ...scenarios.problem import Problem
from ..offline.best import NO_BEST, Best
from .totals import Totals, dropped, known, means
from .traffic import Traffic


def summarise(
    problem: Problem, schedule: Schedule, totals: Totals, best: Best | None, traffic: Traffic
) -> dict[str, Any]:
    settings, counts = problem.settings, totals.counts
    world, ground_set, team = problem.world, problem.world.ground_set, problem.world.team
    rounds, reward, best_reward, random_reward, probes, violations = totals.curve.sum(axis=1).tolist()
    mean, top, random = (
        total / rounds if rounds else math.nan for total in (reward, best_reward, random_reward)
    )
    top = top if best else math.nan
    # Where every choice earns the same there is no gap, only rounding error.
    has_choice = not world.constraint.allows(np.ones((1, team.sites), bool))[0]
    has_gap = has_choice and top - random > 1e-6 * abs(top)
    parameters: dict[str, Any] = {"L": schedule.block_length, "Q": schedule.blocks}
    if schedule.steps:
        parameters["K"] = schedule.steps
    if schedule.delta:
        parameters |= {"delta": schedule.delta, "alpha": schedule.alpha}
    favourites = np.flatnonzero(totals.last_play) if schedule.nodes else _preferred(world.constraint, totals)
    found = {
        "value": known(top),
        "sites": ground_set.named(best.sites) if best else [],
        "exact": bool(best and best.exact),
        "bound": best.bound if best else None,
        "method": best.method if best else None,
    }
    if (cost := ground_set.cost_of(favourites)) is not None and best:
        found["cost"] = ground_set.cost_of(best.sites)
    return {
        "version": VERSION,
        "status": "complete" if rounds == schedule.horizon and best else "interrupted",
        "scenario": settings.scenario,
        "algorithm": plugins.short_name(settings.algorithm),
        "assigned": problem.assigned,
        "feedback": feedback_name(schedule),
        "engine": settings.engine,
        "agents": team.agents,
        "sites": team.sites,
        "horizon": schedule.horizon,
        "rounds": int(rounds),
        "seed": settings.seed,
        "parameters": parameters,
        "graph": {
            "nodes": team.agents,
            "edges": len(problem.network.edges),
            "diameter": problem.network.diameter,
        },
        "mean_reward": known(mean),
        "random_reward": known(random),
        "best": None if best == NO_BEST else found,
        "regret": known(rounds * (top - mean)),
        "approximate_regret": known(rounds * ((1 - 1 / math.e) * top - mean)),
        "gap_closed": (mean - random) / (top - random) if has_gap else None,
        "probes": int(probes),
        "violations": int(violations),
        "violation_bound": probes * violation_bound(team, schedule.delta) if schedule.delta else None,
        "infeasible_plays": counts["infeasible_plays"],
        "consensus_error": totals.consensus_error / max(1, totals.blocks),
        "messages": counts["messages"],
        "bytes": counts["bytes"],
        "dropped": dropped(counts),
        "delivered": counts["delivered"] / counts["addressed"] if counts["addressed"] else None,
        "air": traffic.air(counts, int(rounds)),
        "faults": {key: counts[key] for key in COUNTS},
        "metrics": dict(zip(world.metric_names, means(*totals.metrics.sum(axis=1)), strict=True)),
        "last_metrics": dict(zip(world.metric_names, map(known, totals.last_metrics.tolist()), strict=True)),
        "breaches": counts["breaches"],
        "first_breach": totals.first_breach or None,
        "recommendation": ground_set.by_agent(favourites) if rounds else {},
        "limits": settings.limits,
        "cost": cost,
        "digest": totals.digest.hex(),
        "outages": None,
        "live": None,
        "notes": list(problem.notes),
        "warnings": list(_warnings(problem, schedule, totals, traffic, rounds == schedule.horizon)),
    }


def _warnings(
    problem: Problem, schedule: Schedule, totals: Totals, traffic: Traffic, finished: bool
) -> Iterator[str]:
    """All the warnings of a run so far. Some can be given only once it has `finished`."""
    settings, counts = problem.settings, totals.counts
    yield from problem.warnings
    yield from (text for text in problem.world.warnings if text not in problem.warnings)
    if broken := counts["infeasible_plays"]:
        rule = "limit" if settings.limits else "budget"
        yield f"{broken:,} of the joint plays broke a {rule}, and earned nothing."
    yield from sorted(totals.warnings)
    if finished and schedule.nodes:
        yield from _node_warnings(totals, settings)
    yield from traffic.warnings(counts)
    named = len(problem.network.faults.script or ())
    if finished and (missed := named - counts["from_file"]):
        yield (
            f"Of the messages that the fault file names, {missed:,} of {named:,} were never sent, or were "
            "lost already. The messages.csv of a run with --trace has each one's round, step and place."
        )
    yield from idle_faults(settings, schedule, counts if finished else None)


def _node_warnings(totals: Totals, settings: Settings) -> Iterator[str]:
    counts = totals.counts
    if not totals.played.any():
        yield "No agent ever played a site. A node plays the list in self.play."
    under_way = counts["addressed"] - counts["delivered"] - dropped(counts)
    # A live run's missing messages may have been lost by the real network, or sent to a dead agent.
    if settings.engine != "live" and counts["delivered"] and under_way > counts["addressed"] / 4:
        yield (
            f"{under_way:,} of {counts['addressed']:,} messages were still under way when the run ended: "
            "the links are slow for this much talk, or for so short a run."
        )


def _preferred(constraint: Constraint, totals: Totals) -> Ints:
    """A full budget of the sites that each learner prefers. Ties go to the most played.

    Under further limits, each has as many as it played last, as far as those fit together.
    """
    team = constraint.team
    ranking = np.lexsort((-totals.played, -totals.preference, team.owners))
    if not isinstance(constraint, Limited):
        return np.concatenate([ranking[team.span(i)][:picks] for i, picks in enumerate(team.picks)])
    spans = map(team.span, range(team.agents))
    sites = np.concatenate([ranking[span][: np.count_nonzero(totals.last_play[span])] for span in spans])
    return constraint.first_that_fit(sites[np.argsort(-totals.played[sites], kind="stable")])
