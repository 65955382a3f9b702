"""What a run's limits were, and what its sites cost, in words."""

from ..protocol.model.limits import as_typed
from ..protocol.words import flag
from ..rundir.folders import Row
from .wording import amount, shortened


def limit_remarks(summary: Row) -> list[str]:
    """A sentence on the limits, and one on the cost of the chosen sites. Empty if the run had no limits."""
    if not (limits := summary.get("limits")):
        return []
    flags = (f"{flag(name)} {shortened(as_typed(one), 60)}" for name, one in limits.items())
    remarks = [f"The limits were {' '.join(flags)}."]
    if summary["cost"] is not None:
        best = (summary["best"] or {}).get("cost")
        beside = "" if best is None else f", and the best fixed set {amount(best)}"
        remarks.append(f"The chosen sites cost {amount(summary['cost'])}{beside}.")
    return remarks
