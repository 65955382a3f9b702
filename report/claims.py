"""Each claim in the paper's numerical section, with the rule that tests it, and the table of verdicts."""

import math
import textwrap
from collections import Counter
from functools import partial

from ..protocol.tables import as_csv
from . import quantities
from .quantities import regret_change
from .verdicts import CONDITIONAL, FAILS, HOLDS, UNMEASURED, Claim, Judgement
from .wording import listed, number

_plain = partial(number, digits=3)
_BANDITS = ("bandit", "pb-spr")
METHOD = (
    "A claim passes when the whole 95% interval of each of its quantities meets the rule. It holds if it "
    "passes at the default settings, and holds under stated settings if it passes only under a variation. "
    "Intervals are over seeds, paired where the seeds are shared. Of several quantities, the one least "
    "favourable to the claim is shown."
)

CLAIMS = [
    *(
        Claim(
            f"sublinear-{algorithm}",
            f"The regret of {algorithm} grows sublinearly",
            "The exponent of regret against the horizon is below 1.",
            "horizons",
            quantities.regret_exponent(algorithm),
            below=1,
            show=_plain,
        )
        for algorithm in ("full-info", *_BANDITS)
    ),
    Claim(
        "full-info-lowest",
        "full-info has a lower regret than the bandit algorithms",
        "Its regret, relative to that of bandit, pb-spr and responsive, is below 0%.",
        "algorithms",
        regret_change(*(("full-info", other) for other in (*_BANDITS, "responsive"))),
        below=0,
    ),
    Claim(
        "pb-spr-no-worse",
        "PB-SPR does not compromise regret",
        "The regret of pb-spr, relative to bandit's, is below +5%.",
        "algorithms",
        regret_change(("pb-spr", "bandit")),
        below=0.05,
    ),
    Claim(
        "pb-spr-better",
        "PB-SPR improves regret slightly",
        "The regret of pb-spr, relative to bandit's, is below 0%.",
        "algorithms",
        regret_change(("pb-spr", "bandit")),
        below=0,
    ),
    Claim(
        "meta-fw-coincides",
        "full-info and the centralised meta-fw coincide",
        "The regret of full-info, relative to meta-fw's, is within ±5%.",
        "algorithms",
        regret_change(("full-info", "meta-fw")),
        -0.05,
        0.05,
    ),
    Claim(
        "responsive-worse",
        "responsive has a higher regret than bandit and pb-spr",
        "Its regret, relative to each of theirs, is above 0%.",
        "algorithms",
        regret_change(*(("responsive", other) for other in _BANDITS)),
        above=0,
    ),
    Claim(
        "beats-benchmark",
        "The results beat the (1 − 1/e) benchmark",
        "Each of the five algorithms earns above 63.2% of the best fixed set's reward.",
        "algorithms",
        quantities.share_of_best,
        above=1 - 1 / math.e,
    ),
    Claim(
        "fewer-violations",
        "PB-SPR cuts violations substantially",
        "The cut from bandit to pb-spr is above a third.",
        "algorithms",
        quantities.violations_cut,
        above=1 / 3,
    ),
    Claim(
        "84-percent",
        "PB-SPR cuts violations by roughly 84%",
        "The cut from bandit to pb-spr is between 79% and 89%.",
        "algorithms",
        quantities.violations_cut,
        0.79,
        0.89,
    ),
    Claim(
        "bandit-violations-grow",
        "bandit's violations grow from block to block",
        "The slope of its violations in a block against the block's number is above 0.",
        "algorithms",
        quantities.bandit_block_trend,
        above=0,
        show=_plain,
    ),
    Claim(
        "pb-spr-stays-lower",
        "pb-spr's violations are lower in every block",
        "bandit's violations less pb-spr's are above 0 in each block.",
        "algorithms",
        quantities.block_gaps,
        above=0,
        show=_plain,
    ),
    Claim(
        "gap-widens",
        "pb-spr's violations are increasingly lower",
        "The slope of bandit's violations less pb-spr's against the block's number is above 0.",
        "algorithms",
        quantities.block_gap_trend,
        above=0,
        show=_plain,
    ),
    Claim(
        "error-grows-with-diameter",
        "The consensus error grows with the diameter",
        "At each team size whose graphs differ in diameter, the slope of J against it is above 0.",
        "topologies",
        quantities.error_by_diameter,
        above=0,
        show=_plain,
    ),
    Claim(
        "regret-ignores-topology",
        "Regret differs by less than 1% between topologies",
        "At each team size, each topology's regret, relative to each other's, is within ±1%.",
        "topologies",
        quantities.regret_across_topologies,
        -0.01,
        0.01,
    ),
    Claim(
        "rate-rises-with-scale",
        "The violation rate rises with the team size",
        "On each topology, the slope of violations per probe against I is above 0.",
        "topologies",
        quantities.rate_by_team,
        above=0,
        show=_plain,
    ),
    Claim(
        "rate-ignores-topology",
        "Scale drives the violation rate, and topology only mildly",
        "The rate's mean range over topologies is below 25% of its range over team sizes.",
        "topologies",
        quantities.topology_share_of_rate,
        below=0.25,
    ),
    Claim(
        "pb-spr-error-larger",
        "pb-spr has a larger consensus error than bandit",
        "At each team size that both ran, its J, relative to bandit's, is above 0%.",
        "topologies",
        quantities.error_against_bandit,
        above=0,
    ),
]


def tally(judgements: list[Judgement]) -> str:
    counts = Counter(judgement.verdict for judgement in judgements)
    phrases = {
        HOLDS: ("holds", "hold"),
        CONDITIONAL: (CONDITIONAL, "hold under stated settings"),
        FAILS: (FAILS, "do not hold"),
        UNMEASURED: ("is not measured", "are not measured"),
    }
    parts = [f"{n} {forms[n > 1]}" for verdict, forms in phrases.items() if (n := counts[verdict])]
    return f"Of {len(judgements)} claims in the paper's numerical section, {listed(parts)}."


def claims_csv(judgements: list[Judgement]) -> bytes:
    """A row for each claim and variation, with the numbers unrounded."""
    head = ("name", "claim", "rule", "verdict", "settings", "quantity", "value", "low", "high", "passes")
    rows = []
    for judgement in judgements:
        claim = judgement.claim
        found = [(f.variation or "defaults", f.label, *f.estimate, f.passes) for f in judgement.findings]
        rows += [(claim.name, claim.text, claim.rule, judgement.verdict, *one) for one in found or [[""] * 6]]
    return as_csv([head, *rows])


def claims_markdown(judgements: list[Judgement], remarks: list[str]) -> bytes:
    """A table as narrow as its words allow, then each claim's figures as a list: both read well as text."""
    table = [("#", "Claim", "Verdict")]
    table += [(str(n), one.claim.text, one.verdict) for n, one in enumerate(judgements, 1)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    table.insert(1, ("-" * widths[0], "-" * widths[1], "-" * widths[2]))
    wrapped = partial(textwrap.fill, width=100, break_on_hyphens=False, break_long_words=False)
    lines = ["# The paper's claims", ""]
    for paragraph in (*remarks, METHOD):
        lines += [wrapped(paragraph), ""]
    for n, one in enumerate(judgements, 1):
        lines.append(wrapped(f"{n:>2}. {one.claim.text}: **{one.full_verdict}**", subsequent_indent="    "))
        for detail in (f"Rule: {one.claim.rule}", *one.measured()):
            lines.append(wrapped(detail, initial_indent="    - ", subsequent_indent="      "))
    lines += ["", *(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in table)]
    return "\n".join([*lines, "", tally(judgements), ""]).encode()
