"""`pipage.World`: the one class that a user writes, to play in a world of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class World:
    """A simulation that goes round by round, and that the team's plays may change.

    A subclass sets `sites`, and defines either `benefits` or `value`. Pipage makes it as
    `YourWorld(agents, rng)`, where `agents` is the team's size and `rng` is a NumPy generator. Keyword-only
    arguments of `__init__` are its parameters, as in `--world mine.py:Mine:growth=0.2`.

    Draw every random number from `rng`. Then the seed and the plays decide the run, so Pipage can restore the
    world after a crash by playing them again, and can let a random team play a second copy of it.
    """

    sites: Mapping[Any, Sequence[Any]]
    """For each agent's name, the things that it picks from: names, numbers or any other objects."""
    agents: int = 4
    """The team's size, unless `--agents` or a graph file gives one."""
    budget: int | Mapping[Any, int] = 1
    """How many sites an agent may pick, unless `--budget` says."""
    costs: Any
    """What each site costs, for `--cost-limit` and `--team-cost-limit`: a dict by site, or a dict of lists
    that is shaped like `sites`. It is read once, and only under one of those limits."""
    groups: Any
    """Each site's group or None, for `--group-budget`, in the same forms as `costs`."""
    horizon: int = 1000
    """The number of rounds, unless `--horizon` says."""
    radio_range: float | None = None
    """The range of the `geometric` topology, unless its `range` says."""

    def __init__(self, agents: int, rng: np.random.Generator) -> None:
        self.agents, self.rng = agents, rng

    def benefits(self) -> ArrayLike:
        """This round's table, of shape (targets, sites). Each target pays the best of the sites played.

        The columns run through `sites`, agent by agent. Entries are finite and not negative, and the number
        of targets may change. It is called once a round.
        """
        raise NotImplementedError

    def value(self, chosen: dict[Any, list[Any]]) -> float:
        """What these sites would earn in this round, for a reward that is no table of `benefits`.

        `chosen` has each agent's sites, and may break the budgets. The function must be monotone and
        submodular. It is called many times a round, so it must change nothing and draw nothing.
        """
        raise NotImplementedError

    def step(self, played: dict[Any, list[Any]]) -> None:
        """Go on to the next round. An agent that was silent or broke its budget has played no site.

        Nor has any agent, if the joint play broke a limit on costs, on the team or on a group.
        """

    def observe(self, agent: Any) -> Any:
        """What this agent senses as a round begins. Its node finds that in `self.observation`.

        It may be anything that a message can hold. It may draw noise from `rng`, and must change nothing.
        """
        return None

    def check(self, played: dict[Any, list[Any]]) -> str | None:
        """Text that says which rule this round's joint play breaks, or None. It is called before `step`."""
        return None

    def metrics(self) -> Mapping[str, float]:
        """Numbers to record for the round, such as an error. It is called after `step`."""
        return {}

    def places(self) -> ArrayLike | None:
        """Where each agent is now, as (x, y). The `geometric` topology and the report's picture follow it."""
        return None

    def targets(self) -> ArrayLike | None:
        """Where the things that pay are now, as (x, y), for the report's picture."""
        return None
