"""The two kinds of failure that users see, each as a message with no traceback."""


class InputError(ValueError):
    """A flag, setting or file is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """A run started and could not finish. The command line exits with 1."""
