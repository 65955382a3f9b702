"""The kinds of failure that users see, each as a message with no traceback."""

import sys
import traceback

_NOT_THE_USERS = {"pipage", "numpy", "scipy", "zmq", "msgpack", *sys.stdlib_module_names}


class InputError(ValueError):
    """A flag, setting or file is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """A run started and could not finish. The command line exits with 1."""


class LearnerError(RunError):
    """A learner raised or broke its contract. Runs repeat exactly, so a resumed one would fail alike."""


def describe(error: BaseException) -> str:
    """An unexpected exception in one line, with its place: the last in the user's code, if it came by any."""
    places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    place = users_place(error) or (places[-1] if places else None)
    return f"{type(error).__name__}: {error}" + (f" ({place[0]}, line {place[1]})" if place else "")


def users_place(error: BaseException) -> tuple[str, int] | None:
    """The file and line of the last call in the traceback that is neither Pipage's nor a library's."""
    found = None
    for frame, line in traceback.walk_tb(error.__traceback__):
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _NOT_THE_USERS:
            found = frame.f_code.co_filename, line
    return found
