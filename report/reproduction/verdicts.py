"""How a claim gets its verdict.

A claim names a range, and a way to measure one or more quantities. It passes when the whole 95% interval of
every quantity lies inside the range. It is refuted when one interval lies wholly outside, after widening for
the number of quantities: any of them could refute it by chance, whereas all must agree for it to pass.
Neither counts unless the same rule is seen to fail the claim's control.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..intervals import BySeed, Estimate, estimate
from ..selection import Trials
from ..wording import percent
from .controls import Control

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
DEFAULT = ""
Evidence = Mapping[str, Mapping[str, Trials]]
"""Trials by topic, then by variation of the settings; DEFAULT is no variation."""
Quantities = dict[str, BySeed]
"""Each quantity's label, and its value in each seed."""


@dataclass(frozen=True)
class Reading:
    """What a rule makes of some trials, shown by the quantity that is least favourable to the claim."""

    label: str
    estimate: Estimate
    passed: int
    quantities: int
    refuted: bool

    @property
    def passes(self) -> bool:
        return self.passed == self.quantities

    def text(self, show: Callable[[float], str]) -> str:
        label = f" for {self.label}" if self.label else ""
        passed = f"; {self.passed} of {self.quantities} pass" if self.quantities > 1 else ""
        return self.estimate.text(show) + label + passed


@dataclass(frozen=True)
class Claim:
    name: str
    text: str
    rule: str
    measure: Callable[[Trials], Quantities]
    control: Control
    above: float = -math.inf
    below: float = math.inf
    show: Callable[[float], str] = percent
    topic: str = "algorithms"
    """The studies whose trials it is measured on: algorithms, horizons or topologies."""

    def read(self, trials: Trials) -> Reading | None:
        """Apply the rule. None if there is no quantity, or one has too few seeds for an interval."""
        quantities = self.measure(trials) if trials else {}
        found = {label: estimate(values) for label, values in quantities.items()}
        if not found or any(math.isnan(one.low) for one in found.values()):
            return None
        refuting = [label for label in found if self._excludes(estimate(quantities[label], len(found)))]
        label = min(refuting or found, key=lambda label: self._margin(found[label]))
        passed = sum(self._margin(one) > 0 for one in found.values())
        return Reading(label, found[label], passed, len(found), bool(refuting))

    def _margin(self, quantity: Estimate) -> float:
        """How far inside the range the interval is; negative where it sticks out."""
        return min(quantity.low - self.above, self.below - quantity.high)

    def _excludes(self, quantity: Estimate) -> bool:
        return quantity.high <= self.above or quantity.low >= self.below


@dataclass(frozen=True)
class Finding:
    """A claim and its control under one variation of the settings."""

    variation: str
    reading: Reading | None
    control: Reading | None

    @property
    def settings(self) -> str:
        return self.variation or "defaults"

    @property
    def doubt(self) -> str:
        """Why the claim is undecided; empty if it is decided."""
        if not self.reading:
            return "too few trials give a value"
        if not self.control:
            return "its control has too few trials that give a value"
        if self.control.passes:
            return "its control passes the rule too"
        if self.reading.passes or self.reading.refuted:
            return ""
        if (count := self.reading.quantities) > 1:
            return f"the intervals are too wide, allowing for {count} comparisons"
        return "the interval is too wide"

    @property
    def verdict(self) -> str:
        return UNDECIDED if self.doubt else HOLDS if self.reading and self.reading.passes else FAILS


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    findings: list[Finding]
    """The finding at the defaults, and one for each variation that has trials for the claim."""

    @property
    def default(self) -> Finding:
        return self.findings[0]

    @property
    def verdict(self) -> str:
        return self.default.verdict


def judge(claim: Claim, evidence: Evidence) -> Judgement:
    default, *varied = (
        Finding(variation, claim.read(trials), claim.read(claim.control.derive(trials)))
        for variation, trials in {DEFAULT: Trials(), **evidence.get(claim.topic, {})}.items()
    )
    return Judgement(claim, [default, *(finding for finding in varied if finding.reading)])
