"""What a user is told when a node fails."""

import traceback

from ...protocol.errors import users_frames

_MOST_FRAMES = 6


class BrokenContract(Exception):
    """A node has done what it may not. The text is a clause about the agent, such as "it plays 'x'"."""


def explain(error: BaseException) -> str:
    """The error in a line, and then the calls in the user's own code that led to it."""
    line = str(error) if isinstance(error, BrokenContract) else f"{type(error).__name__}: {error}"
    if isinstance(error, AttributeError) and error.name == "rights":
        line += ". A node is given rights only if its class sets keeps_limits = True"
    calls = "".join(traceback.format_list(users_frames(error)[-_MOST_FRAMES:]))
    lines = [line[:1000], *getattr(error, "__notes__", ())]
    if calls:
        lines.append(f"Traceback (most recent call last):\n{calls.rstrip()}")
    return "\n".join(lines)
