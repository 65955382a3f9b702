"""When things happen within a round of the live engine, as shares of `--round-time` from its start.

Agents act at 0, and listen to their neighbours until `LISTENING`. A learner's play is known at once, and a
node's only then. Plays count until `DEADLINE`.

The rest of the round is for the coordinator to score it, and for learners to sense their gains.
Nobody acts in that part, so no agent hears a round's news while it is still in the round before.
"""

from .faults import Faults
from .schedule import Schedule

LISTENING = 0.4
DEADLINE = 0.8


def usual_delay(faults: Faults, schedule: Schedule) -> float:
    """The seconds for which --delay and --latency hold every datagram."""
    return faults.delays(schedule)[0] / schedule.steps * faults.round_time / 1000
