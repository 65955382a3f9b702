"""What `pipage solve` prints."""

import json

from ...protocol.logs import shown_path
from ...report.wording import amount, share
from ...rundir.folders import SolutionFolder
from ..solving import Solved
from .display import certainty, choices


def as_json(solved: Solved) -> str:
    answer = vars(solved.solution)
    on_distances = ("mean_distance", "reached") if solved.solution.reached is not None else ()
    on_costs = ("cost",) if solved.solution.cost is not None else ()
    return json.dumps(
        {key: answer[key] for key in ("value", "sites", "exact", "bound", "method", *on_distances, *on_costs)}
    )


def in_words(solved: Solved) -> list[str]:
    best, kept = solved.solution, set(solved.kept)
    service = "" if best.reached is None else f"reaches {share(best.reached)} of the demand"
    service += "" if best.mean_distance is None else f", at a mean distance of {best.mean_distance:.7g}"
    if solved.median:
        least = "" if solved.least_distance is None else f"; none is below {solved.least_distance:.6g}"
        claim, reach = f"{service} ({certainty(best.exact, None)}{least})", []
    else:
        claim = f"earns {best.value:.7g} a round ({certainty(best.exact, best.bound)})"
        reach = [f"It {service}."] * bool(service)
    marks = {site: f" ({amount(cost)})" for site, cost in solved.costs.items()} | dict.fromkeys(
        kept, " (kept)"
    )
    marked = {
        agent: [site + marks.get(site, "") for site in sites] for agent, sites in solved.by_agent.items()
    }
    reach += [] if best.cost is None else [f"It costs {amount(best.cost)} in all."]
    lines = [f"The best fixed set {claim}:", *choices(marked), *reach]
    if best.directory:
        report = SolutionFolder(best.directory).report_file
        lines += [
            "",
            f"Files: {shown_path(best.directory)}",
            *[f"Report: {shown_path(report)}"] * report.exists(),
        ]
    return lines
