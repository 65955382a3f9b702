"""The kinds of failure that users see, each as a message with no traceback."""

import re
import sys
import traceback

_CALLED_BY_PIPAGE = {"pipage", "numpy", "scipy", "zmq", "msgpack", *sys.stdlib_module_names}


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
    """The file and line of the last call in the traceback that is in the user's own code.

    The first code that Pipage called is the user's, even if it is installed. Other installed code is not.
    """
    found, own = None, None
    for frame, line in traceback.walk_tb(error.__traceback__):
        package, file = str(frame.f_globals.get("__name__")).partition(".")[0], frame.f_code.co_filename
        if package not in _CALLED_BY_PIPAGE:
            own = own or package
            if package == own or not re.search(r"^<|(site|dist)-packages", file):
                found = file, line
    return found
