"""How a claim gets its verdict.

A claim names a range, and a way to measure one or more quantities. It passes under some settings when the
whole 95% interval of every quantity lies inside the range.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .intervals import Estimate
from .trials import Trials
from .wording import listed, percent

HOLDS, CONDITIONAL, FAILS, UNMEASURED = (
    "holds",
    "holds under stated settings",
    "does not hold",
    "not measured",
)
DEFAULT = ""
Evidence = Mapping[str, Mapping[str, Trials]]
"""Trials by topic, then by variation of the settings; DEFAULT is no variation."""
Quantities = dict[str, Estimate]


@dataclass(frozen=True)
class Claim:
    name: str
    text: str
    rule: str
    topic: str
    measure: Callable[[Trials], Quantities]
    above: float = -math.inf
    below: float = math.inf
    show: Callable[[float], str] = percent

    def margin(self, quantity: Estimate) -> float:
        """How far inside the range the interval is; negative where it sticks out."""
        return min(quantity.low - self.above, self.below - quantity.high)

    def is_refuted_by(self, quantity: Estimate) -> bool:
        return quantity.high <= self.above or quantity.low >= self.below


@dataclass(frozen=True)
class Finding:
    """A claim under one variation, by the quantity that is least favourable to it."""

    variation: str
    label: str
    estimate: Estimate
    passed: int
    quantities: int
    undecided: bool
    """It did not pass, yet no interval lies wholly outside the range: more trials might turn it."""

    @property
    def settings(self) -> str:
        return self.variation or "defaults"

    @property
    def passes(self) -> bool:
        return self.passed == self.quantities


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    verdict: str
    findings: list[Finding]

    @property
    def undecided(self) -> bool:
        return self.verdict == FAILS and any(one.undecided for one in self.deciding)

    @property
    def deciding(self) -> list[Finding]:
        """The findings that the verdict rests on."""
        conditional = self.verdict == CONDITIONAL
        return [one for one in self.findings if one.variation == DEFAULT or (conditional and one.passes)]

    @property
    def full_verdict(self) -> str:
        if self.verdict == CONDITIONAL:
            return f"{CONDITIONAL}: {listed([one.variation for one in self.findings if one.passes])}"
        return self.verdict + " (undecided)" * self.undecided

    def measured(self, finding: Finding) -> str:
        return (
            finding.estimate.text(self.claim.show)
            + f" for {finding.label}" * bool(finding.label)
            + f"; {finding.passed} of {finding.quantities} pass" * (finding.quantities > 1)
        )


def judge(claim: Claim, evidence: Evidence) -> Judgement:
    findings = []
    for variation, trials in evidence.get(claim.topic, {}).items():
        quantities = claim.measure(trials) if trials else {}
        if quantities and not any(math.isnan(one.low) for one in quantities.values()):
            refuting = [label for label, one in quantities.items() if claim.is_refuted_by(one)]
            label = min(refuting or quantities, key=lambda label: claim.margin(quantities[label]))
            passed = sum(claim.margin(one) > 0 for one in quantities.values())
            undecided = passed < len(quantities) and not refuting
            findings.append(Finding(variation, label, quantities[label], passed, len(quantities), undecided))
    passes = {finding.variation: finding.passes for finding in findings}
    if DEFAULT not in passes:
        return Judgement(claim, UNMEASURED, findings)
    return Judgement(
        claim, HOLDS if passes[DEFAULT] else CONDITIONAL if any(passes.values()) else FAILS, findings
    )
