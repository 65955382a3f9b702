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
    """A learner or a node raised, or broke its contract. A resumed run would fail in the same way."""


def agent_error(name: str, reason: str, round_: int, lasting: bool) -> RunError:
    """The error for an agent that can't go on. `round_` is 0 if unknown, and a `lasting` one would recur."""
    when = f" in round {round_:,}" if round_ else ""
    return (LearnerError if lasting else RunError)(f"agent {name} failed{when}: {reason}")


def describe(error: BaseException) -> str:
    """An unexpected exception in one line, with its place: the last in the user's code, if it came by any."""
    frames = users_frames(error) or traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The calls in the traceback that are in the user's own code.

    The first code that Pipage called is the user's, even if it is installed. Other installed code is not.
    """
    found, own = [], None
    for frame, line in traceback.walk_tb(error.__traceback__):
        package, file = str(frame.f_globals.get("__name__")).partition(".")[0], frame.f_code.co_filename
        if package not in _CALLED_BY_PIPAGE:
            own = own or package
            if package == own or not re.search(r"^<|(site|dist)-packages", file):
                found.append(traceback.FrameSummary(file, line, frame.f_code.co_name))
    return found
