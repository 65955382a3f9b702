"""What `pipage solve` prints."""

import json

from ...report.wording import amount, share
from ..solving import Solved
from .display import certainty, choices, file_lines


def as_json(solved: Solved) -> str:
    best, keys = solved.solution, ["value", "sites", "exact", "bound", "method"]
    if best.reached is not None:
        keys += ["mean_distance", "reached"]
    if best.cost is not None:
        keys.append("cost")
    return json.dumps({key: getattr(best, key) for key in keys})


def in_words(solved: Solved) -> list[str]:
    best, remarks = solved.solution, []
    service = "" if best.reached is None else f"reaches {share(best.reached)} of the demand"
    if best.mean_distance is not None:
        service += f", at a mean distance of {best.mean_distance:.7g}"
    if solved.median:
        least = "" if solved.least_distance is None else f"; none is below {solved.least_distance:.6g}"
        claim = f"{service} ({certainty(best.exact, None)}{least})"
    else:
        claim = f"earns {best.value:.7g} a round ({certainty(best.exact, best.bound)})"
        if service:
            remarks.append(f"It {service}.")
    if best.cost is not None:
        remarks.append(f"It costs {amount(best.cost)} in all.")
    marks = {site: f" ({amount(cost)})" for site, cost in solved.costs.items()}
    marks |= dict.fromkeys(solved.kept, " (kept)")
    marked = {
        agent: [site + marks.get(site, "") for site in sites] for agent, sites in solved.by_agent.items()
    }
    return [f"The best fixed set {claim}:", *choices(marked), *remarks, *file_lines(best.directory)]
