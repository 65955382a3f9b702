"""The referee's part for nodes. They ask for gains during a round, and for nothing at its end."""

from ..model.schedule import Schedule
from ..model.team import Team
from .probes import TeamReward


class ForNodes(TeamReward):
    def __init__(self, team: Team, schedule: Schedule) -> None:
        super().__init__(team, schedule)
        self.tells_reward = "team-reward" in (schedule.feedback, *dict(schedule.assigned_feedback).values())
