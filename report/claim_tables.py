"""The verdicts as the page's tables, claims.csv and claims.md."""

import textwrap
from collections import Counter
from functools import partial

from ..protocol.tables import as_csv
from .document import Table
from .verdicts import CONDITIONAL, FAILS, HOLDS, UNMEASURED, Judgement
from .wording import MISSING, listed

METHOD = (
    "A claim passes when the whole 95% interval of each of its quantities meets its rule. It holds if it "
    "passes at the defaults, and holds under stated settings if it passes only under a variation. One that "
    "does not hold is undecided if no interval at the defaults lies wholly against it. Intervals are over "
    "seeds, paired where the seeds are shared. Of several quantities, the least favourable is shown."
)


def tally(judgements: list[Judgement]) -> str:
    counts = Counter(judgement.verdict for judgement in judgements)
    phrases = {
        HOLDS: ("holds", "hold"),
        CONDITIONAL: (CONDITIONAL, "hold under stated settings"),
        FAILS: (FAILS, "do not hold"),
        UNMEASURED: ("is not measured", "are not measured"),
    }
    parts = [f"{n} {forms[n > 1]}" for verdict, forms in phrases.items() if (n := counts[verdict])]
    text = f"Of {len(judgements)} claims in the paper's numerical section, {listed(parts)}."
    if undecided := sum(judgement.undecided for judgement in judgements):
        text += f" The intervals are too wide to rule out {undecided} of those that do not hold."
    return text


def claims_csv(judgements: list[Judgement]) -> bytes:
    """A row for each claim and variation, with the numbers unrounded."""
    head = ("name", "claim", "rule", "verdict", "settings", "quantity", "value", "low", "high", "passes")
    rows = []
    for judgement in judgements:
        claim = judgement.claim
        found = [(f.settings, f.label, *f.estimate, f.passes) for f in judgement.findings]
        rows += [(claim.name, claim.text, claim.rule, judgement.verdict, *one) for one in found or [[""] * 6]]
    return as_csv([head, *rows])


def page_tables(judgements: list[Judgement]) -> list[Table]:
    verdicts = [
        (
            one.claim.text,
            one.claim.rule,
            "\n".join(f"With {f.variation}: " * bool(f.variation) + one.measured(f) for f in one.deciding)
            or MISSING,
            one.full_verdict,
        )
        for one in judgements
    ]
    findings = [
        (one.claim.text, finding.settings, one.measured(finding), "yes" if finding.passes else "no")
        for one in judgements
        for finding in one.findings
    ]
    return [
        Table(("Claim", "Rule", "Measured", "Verdict"), verdicts),
        Table(("Claim", "Settings", "Measured", "Passes"), findings, "Each claim under every variation"),
    ]


def claims_markdown(judgements: list[Judgement], remarks: list[str], exponents: Table) -> bytes:
    """Wrapped and aligned for a terminal, where the end is what stays in view: the details come first."""
    wrapped = partial(textwrap.fill, width=100, break_on_hyphens=False, break_long_words=False)
    details, verdicts = [], []
    for n, one in enumerate(judgements, 1):
        details.append(wrapped(f"{n}. {one.claim.text}: **{one.full_verdict}**", subsequent_indent="    "))
        for line in (f"Rule: {one.claim.rule}", *(f"{f.settings}: {one.measured(f)}" for f in one.findings)):
            details.append(wrapped(line, initial_indent="    - ", subsequent_indent="      "))
        value = one.deciding[-1].estimate.text(one.claim.show) if one.deciding else MISSING
        verdicts.append(
            (str(n), one.claim.text, value, CONDITIONAL if one.verdict == CONDITIONAL else one.full_verdict)
        )
    parts = [
        "# The paper's claims",
        *map(wrapped, [*remarks, METHOD]),
        "\n".join(details),
        *["## Growth with the horizon", _markdown(exponents)] * bool(exponents.rows),
        "## Verdicts",
        "A claim that holds under stated settings shows its value under those.",
        _markdown(Table(("#", "Claim", "Measured (95% interval)", "Verdict"), verdicts)),
        wrapped(tally(judgements)),
    ]
    return ("\n\n".join(parts) + "\n").encode()


def _markdown(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(table.columns, *table.rows, strict=True)]
    rows = [table.columns, ["-" * width for width in widths], *table.rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
