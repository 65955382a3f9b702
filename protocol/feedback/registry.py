"""Kinds of feedback by name. A learner's schedule names or implies its kind."""

from ..errors import InputError
from ..model.schedule import Schedule
from ..registry import Registry
from .kind import Feedback
from .nodes import ForNodes

FEEDBACK = Registry[type[Feedback]](
    __package__,
    {
        "team-reward": ".probes:TeamReward",
        "probes": ".probes:Probes",
        "gradients": ".gradients:Gradients",
        "own-gain": ".gains:OwnGain",
        "all-gains": ".gains:AllGains",
    },
)
_IN_CONTEXTS = Registry[type[Feedback]](
    __package__, {"own-gain": ".contexts:OwnGainInContexts", "all-gains": ".contexts:AllGainsInContexts"}
)


def feedback_of(schedule: Schedule) -> type[Feedback]:
    """The kind that the schedule names, or else the least that gives what it asks for."""
    if schedule.nodes:
        return ForNodes
    implied = "gradients" if schedule.gradients else "probes" if schedule.probes else "team-reward"
    if (name := schedule.feedback or implied) not in FEEDBACK:
        raise InputError(f"unknown feedback {name!r}: use {', '.join(FEEDBACK)}")
    return (_IN_CONTEXTS if schedule.contexts and name in _IN_CONTEXTS else FEEDBACK)[name]


def feedback_name(schedule: Schedule) -> str:
    return schedule.feedback or feedback_of(schedule).name
