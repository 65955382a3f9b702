"""Controls: real trials, rearranged so that a claim is false of them. A sound rule does not pass them."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...protocol.axes import AXES
from ..selection import Trial, Trials

IDLE = "bandit:rate=0:start=0"
"""An algorithm that stays at the corner of the δ-interior, where an agent seldom plays a site."""


def frozen(algorithm: str) -> str:
    """The algorithm with learning switched off."""
    return f"{algorithm}:rate=0"


def relabelled(trial: Trial, **columns: Any) -> Trial:
    """A copy with other values in its row, which keeps the files that the trial has already read."""
    other = copy.copy(trial)
    vars(other)["row"] = trial.row | columns
    return other


@dataclass(frozen=True)
class Control:
    text: str
    derive: Callable[[Trials], Trials]
    """Makes the control's trials from a study's. There are none if the study lacks what it takes."""


def stand_in(text: str, places: dict[str, str], other_seeds: bool = False) -> Control:
    """Each algorithm in `places` gives up its place to the trials of the one that it maps to.

    A stand-in that the rule compares with itself needs `other_seeds`, or the two would agree exactly.
    """

    def derive(trials: Trials) -> Trials:
        derived = Trials(trial for trial in trials if trial.row["algorithm"] not in places)
        for place, algorithm in places.items():
            if not (own := trials.where(algorithm=algorithm)):
                return Trials()
            seeds = own.values("seed")
            moved = dict(zip(seeds, np.roll(seeds, int(other_seeds)).tolist(), strict=True))
            derived += [relabelled(trial, algorithm=place, seed=moved[trial.row["seed"]]) for trial in own]
        return derived

    return Control(text, derive)


def shuffled(text: str, axis: str, *columns: str) -> Control:
    """`columns` are dealt at random among the trials that differ in `axis` alone."""

    def derive(trials: Trials) -> Trials:
        rng, derived = np.random.default_rng(0), Trials()
        for cell in trials.grouped([column for column in (*AXES, "seed") if column != axis]).values():
            for trial, source in zip(cell, rng.permutation(len(cell)), strict=True):
                derived.append(relabelled(trial, **{column: cell[source].row[column] for column in columns}))
        return derived

    return Control(text, derive)


def scaled(text: str, column: str, factor: float, topology: str) -> Control:
    """Multiplies `column` on one topology: a planted difference, for a claim that there is none."""

    def derive(trials: Trials) -> Trials:
        return Trials(
            relabelled(one, **{column: factor * one.row[column]}) if one.row["topology"] == topology else one
            for one in trials
        )

    return Control(text, derive)
