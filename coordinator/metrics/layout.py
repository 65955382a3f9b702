"""The sites and their owners, in the form stored in the record of a run or of a solution."""

from typing import Any

from ...scenarios.world import BaseWorld, GroundSet


def layout(world: BaseWorld) -> dict[str, Any]:
    ground_set = world.ground_set
    return _sites(ground_set) | {
        "kept": ground_set.kept and _sites(ground_set.kept),
        "geographic": ground_set.geographic,
        "scenery": {"reach": world.reach, "square": world.square},
        "demand": [[float(f"{value:.7g}") for value in place] for place in world.demand().tolist()],
    }


def _sites(ground_set: GroundSet) -> dict[str, Any]:
    return {
        "agents": ground_set.team.names,
        "budgets": ground_set.team.budgets,
        "sites": ground_set.ids,
        "owners": ground_set.team.owners.tolist(),
        "positions": None if ground_set.positions is None else ground_set.positions.tolist(),
    }
