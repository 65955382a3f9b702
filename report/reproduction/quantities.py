"""What the claims measure. A quantity has a value for each seed whose trials are there."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ...protocol.arrays import Floats
from ..intervals import BySeed, change, difference, slope
from ..selection import Measure, Trial, Trials
from .controls import frozen
from .verdicts import Quantities

PAPERS = ("full-info", "meta-fw", "bandit", "pb-spr", "responsive")
Measuring = Callable[[Trials], Quantities]


def violation_rate(trial: Trial) -> float | None:
    return trial.row["violations"] / trial.row["probes"] if trial.row["probes"] else None


def block_violations(trial: Trial) -> Floats:
    return trial.full_blocks["violations"]


def exponent(trials: Trials, column: str) -> BySeed:
    """The slope of log `column` against log horizon, seed by seed. A value of 0 or less has no fit."""
    if any(trial.row[column] <= 0 for trial in trials):
        return {}
    return _slopes(trials, lambda t: math.log(t.row["horizon"]), lambda t: math.log(t.row[column]))


def regret_exponent(algorithm: str) -> Measuring:
    """The exponent, and its ratio to the exponent with learning switched off.

    The first alone says little: δ shrinks as the horizon grows, and with it the regret per round of a bandit
    algorithm that learns nothing.
    """

    def measure(trials: Trials) -> Quantities:
        names = algorithm, frozen(algorithm)
        found = {"the exponent": exponent(trials.where(algorithm=algorithm), "regret")}
        if trials.where(algorithm=frozen(algorithm)):
            both = Trials(trial for trial in trials if trial.row["algorithm"] in names).balanced("algorithm")
            gaps = change(*(exponent(both.where(algorithm=name), "regret") for name in names))
            found["the ratio"] = {seed: 1 + gap for seed, gap in gaps.items()}
        return found

    return measure


def regret_change(*pairs: tuple[str, str]) -> Measuring:
    def measure(trials: Trials) -> Quantities:
        return {
            f"{one} against {base}" if len(pairs) > 1 else "": relative(trials, one, base, "regret")
            for one, base in pairs
        }

    return measure


def violations_cut(trials: Trials) -> Quantities:
    changes = relative(trials, "pb-spr", "bandit", "violations")
    return {"": {seed: -value for seed, value in changes.items()}}


def bandit_block_trend(trials: Trials) -> Quantities:
    return {"": _trend(_of(trials, "bandit", block_violations))}


def block_gaps(trials: Trials) -> Quantities:
    gaps = _block_gaps(trials)
    blocks = range(min(map(len, gaps.values()), default=0))
    return {f"block {n + 1}": {seed: gap[n] for seed, gap in gaps.items()} for n in blocks}


def block_gap_trend(trials: Trials) -> Quantities:
    return {"": _trend(_block_gaps(trials))}


def share_of_best(trials: Trials) -> Quantities:
    return {name: _of(trials, name, lambda t: t.row["mean_reward"] / t.row["best_value"]) for name in PAPERS}


def error_by_diameter(trials: Trials) -> Quantities:
    """The slope of consensus error against diameter, for each team size whose diameters differ."""
    slopes = {label: _slopes(team, "diameter", "consensus_error") for label, team in _teams(trials)}
    return {label: found for label, found in slopes.items() if len(found) > 1}


def regret_across_topologies(trials: Trials) -> Quantities:
    return {
        f"{one} against {base}, {label}": change(
            team.where(topology=one).by_seed("regret"), team.where(topology=base).by_seed("regret")
        )
        for label, team in _teams(trials)
        for base, one in itertools.combinations(team.values("topology"), 2)
    }


def rate_by_team(trials: Trials) -> Quantities:
    graphs = trials.where(algorithm="pb-spr").split("topology")
    return {topology: _slopes(group, "agents", _rate) for topology, group in graphs.items()}


def topology_share_of_rate(trials: Trials) -> Quantities:
    """The rate's range over topologies, as a share of its range over team sizes."""
    shares = {}
    for seed, group in trials.where(algorithm="pb-spr").split("seed").items():
        rates = [[_rate(trial) for trial in team] for team in group.split("agents").values()]
        if min(map(len, rates)) > 1 and (over_teams := np.ptp([np.mean(team) for team in rates])):
            shares[seed] = np.mean([np.ptp(team) for team in rates]) / over_teams
    return {"": shares}


def error_against_bandit(trials: Trials) -> Quantities:
    found = {}
    for agents in trials.where(algorithm="bandit").values("agents"):
        team = trials.where(agents=agents).balanced("algorithm")
        found[f"I = {agents}"] = relative(team, "pb-spr", "bandit", "consensus_error")
    return found


def _of(trials: Trials, algorithm: str, measure: Measure) -> BySeed:
    return trials.where(algorithm=algorithm).by_seed(measure)


def relative(trials: Trials, one: str, base: str, column: str) -> BySeed:
    """One algorithm's `column`, relative to that of the algorithm `base`."""
    return change(_of(trials, one, column), _of(trials, base, column))


def _rate(trial: Trial) -> float:
    return violation_rate(trial) or 0.0


def _teams(trials: Trials) -> list[tuple[str, Trials]]:
    """The trials of pb-spr for each team size, with its label."""
    return [(f"I = {n}", team) for n, team in trials.where(algorithm="pb-spr").split("agents").items()]


def _block_gaps(trials: Trials) -> BySeed:
    return difference(_of(trials, "bandit", block_violations), _of(trials, "pb-spr", block_violations))


def _trend(blocks: BySeed) -> BySeed:
    return {seed: slope(range(len(counts)), counts) for seed, counts in blocks.items()}


def _slopes(trials: Trials, x: Measure, y: Measure) -> BySeed:
    """The slope of y against x, for each seed in which x varies."""
    slopes = {
        seed: slope([trial.value(x) for trial in group], [trial.value(y) for trial in group])
        for seed, group in trials.split("seed").items()
    }
    return {seed: value for seed, value in slopes.items() if not math.isnan(value)}
