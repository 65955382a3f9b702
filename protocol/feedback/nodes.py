"""The referee's part for nodes. They ask for gains during a round, and for nothing at its end."""

from collections.abc import Callable

from ..arrays import Floats
from ..model.schedule import Schedule
from ..model.team import Team
from .probes import TeamReward

Oracle = Callable[[int, tuple[str, ...]], Floats | str]
"""Takes a seat and the sites given. Returns the gains of the seat's sites, or says why it won't."""


class ForNodes(TeamReward):
    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.tells_reward = "team-reward" in (schedule.feedback, *dict(schedule.assigned_feedback).values())
