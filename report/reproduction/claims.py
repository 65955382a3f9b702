"""Each claim in the paper's numerical section, with the rule that tests it and a control that must fail."""

import math
from functools import partial

from ..wording import number
from . import quantities
from .controls import IDLE, frozen, scaled, shuffled, stand_in
from .quantities import regret_change
from .verdicts import Claim

_plain = partial(number, digits=3)
_BANDITS = ("bandit", "pb-spr")

_NO_ROUNDING = stand_in("bandit, on other seeds, in pb-spr's place", {"pb-spr": "bandit"}, other_seeds=True)
_NO_LEARNING = stand_in("learning switched off", {name: frozen(name) for name in _BANDITS})
_CHARGED = stand_in("responsive in pb-spr's place", {"pb-spr": "responsive"})
_NO_GRADIENTS = stand_in(
    "bandit, on other seeds, in full-info's place", {"full-info": "bandit"}, other_seeds=True
)
_NO_SCALE = shuffled("the rates shuffled among the team sizes", "agents", "violations", "probes")

CLAIMS = [
    *(
        Claim(
            f"sublinear-{algorithm}",
            f"The regret of {algorithm} grows sublinearly",
            "The exponent of regret against the horizon is below 1, and so is its ratio to the exponent "
            "with learning switched off.",
            quantities.regret_exponent(algorithm),
            stand_in(
                "learning switched off, on other seeds", {algorithm: frozen(algorithm)}, other_seeds=True
            ),
            below=1,
            show="{:.3f}".format,
            topic="horizons",
        )
        for algorithm in ("full-info", *_BANDITS)
    ),
    Claim(
        "full-info-lowest",
        "full-info has a lower regret than the bandit algorithms",
        "Its regret, relative to that of bandit, pb-spr and responsive, is below 0%.",
        regret_change(*(("full-info", other) for other in (*_BANDITS, "responsive"))),
        _NO_GRADIENTS,
        below=0,
    ),
    Claim(
        "pb-spr-no-worse",
        "PB-SPR does not compromise regret",
        "The regret of pb-spr, relative to bandit's, is below +5%.",
        regret_change(("pb-spr", "bandit")),
        _CHARGED,
        below=0.05,
    ),
    Claim(
        "pb-spr-better",
        "PB-SPR improves regret slightly",
        "The regret of pb-spr, relative to bandit's, is below 0%.",
        regret_change(("pb-spr", "bandit")),
        _CHARGED,
        below=0,
    ),
    Claim(
        "meta-fw-coincides",
        "full-info and the centralised meta-fw coincide",
        "The regret of full-info, relative to meta-fw's, is within ±5%.",
        regret_change(("full-info", "meta-fw")),
        _NO_GRADIENTS,
        above=-0.05,
        below=0.05,
    ),
    Claim(
        "responsive-worse",
        "responsive has a higher regret than bandit and pb-spr",
        "Its regret, relative to each of theirs, is above 0%.",
        regret_change(*(("responsive", other) for other in _BANDITS)),
        stand_in("bandit, on other seeds, in responsive's place", {"responsive": "bandit"}, other_seeds=True),
        above=0,
    ),
    Claim(
        "beats-benchmark",
        "The results beat the (1 − 1/e) benchmark",
        "Each of the five algorithms earns above 63.2% of the best fixed set's reward.",
        quantities.share_of_best,
        stand_in("a team that mostly idles in bandit's place", {"bandit": IDLE}),
        above=1 - 1 / math.e,
    ),
    Claim(
        "fewer-violations",
        "PB-SPR cuts violations substantially",
        "The cut from bandit to pb-spr is above a third.",
        quantities.violations_cut,
        _NO_ROUNDING,
        above=1 / 3,
    ),
    Claim(
        "84-percent",
        "PB-SPR cuts violations by roughly 84%",
        "The cut from bandit to pb-spr is between 79% and 89%.",
        quantities.violations_cut,
        _NO_ROUNDING,
        above=0.79,
        below=0.89,
    ),
    Claim(
        "bandit-violations-grow",
        "bandit's violations grow from block to block",
        "The slope of its violations in a block against the block's number is above 0.",
        quantities.bandit_block_trend,
        _NO_LEARNING,
        above=0,
        show=_plain,
    ),
    Claim(
        "pb-spr-stays-lower",
        "pb-spr's violations are lower in every block",
        "bandit's violations less pb-spr's are above 0 in each block.",
        quantities.block_gaps,
        _NO_ROUNDING,
        above=0,
        show=_plain,
    ),
    Claim(
        "gap-widens",
        "pb-spr's violations are increasingly lower",
        "The slope of bandit's violations less pb-spr's against the block's number is above 0.",
        quantities.block_gap_trend,
        _NO_LEARNING,
        above=0,
        show=_plain,
    ),
    Claim(
        "error-grows-with-diameter",
        "The consensus error grows with the diameter",
        "At each team size whose graphs differ in diameter, the slope of J against it is above 0.",
        quantities.error_by_diameter,
        shuffled("J shuffled among the topologies", "topology", "consensus_error"),
        above=0,
        show=_plain,
        topic="topologies",
    ),
    Claim(
        "regret-ignores-topology",
        "Regret differs by less than 1% between topologies",
        "At each team size, each topology's regret, relative to each other's, is within ±1%.",
        quantities.regret_across_topologies,
        scaled("the ring's regret raised by 5%", "regret", 1.05, topology="ring"),
        above=-0.01,
        below=0.01,
        topic="topologies",
    ),
    Claim(
        "rate-rises-with-scale",
        "The violation rate rises with the team size",
        "On each topology, the slope of violations per probe against I is above 0.",
        quantities.rate_by_team,
        _NO_SCALE,
        above=0,
        show=_plain,
        topic="topologies",
    ),
    Claim(
        "rate-ignores-topology",
        "Scale drives the violation rate, and topology only mildly",
        "The rate's mean range over topologies is below 25% of its range over team sizes.",
        quantities.topology_share_of_rate,
        _NO_SCALE,
        below=0.25,
        topic="topologies",
    ),
    Claim(
        "pb-spr-error-larger",
        "pb-spr has a larger consensus error than bandit",
        "At each team size that both ran, its J, relative to bandit's, is above 0%.",
        quantities.error_against_bandit,
        _NO_ROUNDING,
        above=0,
        topic="topologies",
    ),
]
