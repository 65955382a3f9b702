"""The two kinds of failure that users see, each as a message with no traceback."""

import traceback


class InputError(ValueError):
    """A flag, setting or file is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """A run started and could not finish. The command line exits with 1."""


def describe(error: BaseException) -> str:
    """An unexpected exception in one line, with the place that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
