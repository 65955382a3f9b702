"""The verdicts as the page's tables, claims.csv and claims.md."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...rundir.csv_files import as_csv
from ..document import Table
from ..wording import MISSING, listed
from .verdicts import FAILS, HOLDS, UNDECIDED, Claim, Finding, Judgement, Reading

METHOD = (
    "A claim holds when the whole 95% interval of each of its quantities meets its rule. It does not hold "
    "when an interval lies wholly against it, even after widening for the number of quantities. Otherwise it "
    "is undecided. Intervals are over seeds, paired where the seeds are shared. Of several quantities, the "
    "least favourable is shown, with its interval before widening.",
    "Each claim has a control: trials of which it is false, judged by the same rule. If the control passes "
    "or is missing, the claim is undecided. The verdict is the one at the defaults, and a different verdict "
    "under other settings stands beside it.",
)
_READING = ("quantity", "value", "low", "high", "passes")


def tally(judgements: list[Judgement]) -> str:
    counts = Counter(judgement.verdict for judgement in judgements)
    plural = {HOLDS: "hold", FAILS: "do not hold", UNDECIDED: "are undecided"}
    singular = {HOLDS: HOLDS, FAILS: FAILS, UNDECIDED: "is undecided"}
    parts = [f"{n} {(singular if n == 1 else plural)[one]}" for one in plural if (n := counts[one])]
    text = f"Of {len(judgements)} claims in the paper's numerical section, at the defaults {listed(parts)}."
    if turned := sum(bool(_differing(one)) for one in judgements):
        text += f" Other settings change the verdict on {turned}."
    return text


def claims_csv(judgements: list[Judgement]) -> bytes:
    """A row for each claim and variation, with the numbers unrounded."""

    def cells(reading: Reading | None) -> Sequence[Any]:
        return (reading.label, *reading.estimate, reading.passes) if reading else [""] * len(_READING)

    head = [
        "name",
        "claim",
        "rule",
        "verdict",
        "settings",
        *_READING,
        "settings_verdict",
        "reason",
        "control",
    ]
    rows: list[list[Any]] = [head + [f"control_{column}" for column in _READING]]
    for one in judgements:
        claim = (one.claim.name, one.claim.text, one.claim.rule, one.verdict)
        for finding in one.findings:
            found = (finding.settings, *cells(finding.reading), finding.verdict, finding.doubt)
            rows.append([*claim, *found, one.claim.control.text, *cells(finding.control)])
    return as_csv(rows)


def page_tables(judgements: list[Judgement]) -> list[Table]:
    verdicts, findings = [], []
    for one in judgements:
        claim = one.claim
        control = f"With {claim.control.text}, it {_control(claim, one.default)}"
        measured = _measured(claim, one.default)
        verdicts.append((claim.text, claim.rule, measured, control, one.verdict, _remarks(one)))
        for f in one.findings:
            findings.append((claim.text, f.settings, _measured(claim, f), _control(claim, f), f.verdict))
    shared = ("Measured", "Control", "Verdict")
    return [
        Table(("Claim", "Rule", *shared, "Remarks"), verdicts),
        Table(("Claim", "Settings", *shared), findings, "Each claim under every variation"),
    ]


def claims_markdown(judgements: list[Judgement], remarks: list[str], growth: Sequence[Table]) -> bytes:
    """claims.md, wrapped and aligned for a terminal. The verdicts come last, to stay in view there."""
    wrapped = partial(textwrap.fill, width=100, break_on_hyphens=False, break_long_words=False)
    item = partial(wrapped, initial_indent="    - ", subsequent_indent="      ")
    details, verdicts, others = [], [], []
    for n, one in enumerate(judgements, 1):
        claim = one.claim
        details.append(wrapped(f"{n}. {claim.text}: **{one.verdict}**", subsequent_indent="    "))
        details += [item(f"Rule: {claim.rule}"), item(f"Control: {claim.control.text}.")]
        details += [item(_account(claim, finding)) for finding in one.findings]
        verdicts.append((str(n), claim.text, _value(claim, one.default), _outcome(one.default), one.verdict))
        others += [(str(n), f.settings, _value(claim, f), _outcome(f), f.verdict) for f in _differing(one)]
    columns = ("Measured (95% interval)", "Control", "Verdict")
    tables = {
        "Growth with the horizon": growth,
        "Verdicts at the defaults": [Table(("#", "Claim", *columns), verdicts)],
        "Verdicts that differ under other settings": [Table(("#", "Settings", *columns), others)],
    }
    parts = ["# The paper's claims", *map(wrapped, [*remarks, *METHOD]), "\n".join(details)]
    for title, group in tables.items():
        if filled := [_markdown(table) for table in group if table.rows]:
            parts += [f"## {title}", *filled]
    return ("\n\n".join([*parts, wrapped(tally(judgements))]) + "\n").encode()


def _account(claim: Claim, finding: Finding) -> str:
    verdict = f"{finding.verdict}, as {finding.doubt}" if finding.doubt else finding.verdict
    return (
        f"With {finding.variation or 'the defaults'}: {_measured(claim, finding)}. "
        f"The control {_control(claim, finding)}. Verdict: {verdict}."
    )


def _differing(judgement: Judgement) -> list[Finding]:
    return [finding for finding in judgement.findings if finding.verdict != judgement.verdict]


def _remarks(judgement: Judgement) -> str:
    doubt = judgement.default.doubt
    lines = [f"{doubt.capitalize()}."] if doubt else []
    for finding in _differing(judgement):
        lines.append(f"With {finding.variation}: {finding.verdict}, at {_value(judgement.claim, finding)}.")
    return "\n".join(lines) or MISSING


def _value(claim: Claim, finding: Finding) -> str:
    return finding.reading.estimate.text(claim.show) if finding.reading else MISSING


def _measured(claim: Claim, finding: Finding) -> str:
    return finding.reading.text(claim.show) if finding.reading else "no value"


def _outcome(finding: Finding) -> str:
    return "missing" if not finding.control else "passes" if finding.control.passes else "fails"


def _control(claim: Claim, finding: Finding) -> str:
    return f"{_outcome(finding)}: {finding.control.text(claim.show)}" if finding.control else "has no value"


def _markdown(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.columns, *table.rows, strict=True)]
    rows = [table.columns, ["-" * width for width in widths], *table.rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
