"""How a command ends: each kind of failure has its words and its exit status, and none a traceback."""

import signal
import sys

import click

from ...protocol.errors import InputError, RunError
from ..host import leave_ascii, let_blas_sleep, open_standard_streams


def run_to_exit(command: click.Command) -> None:
    open_standard_streams()
    leave_ascii()
    let_blas_sleep()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        command.main(prog_name="pipage", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (KeyboardInterrupt, click.Abort) as interrupt:
        hints = getattr(interrupt.__cause__ or interrupt, "__notes__", [])
        _fail(" ".join(["interrupted.", *hints]), 130)
    except (InputError, RunError) as error:
        _fail(
            "\n".join([str(error), *getattr(error, "__notes__", [])]),
            2 if isinstance(error, InputError) else 1,
        )
    except OSError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("out of memory: use fewer agents, sites or events, or a shorter horizon", 1)


def _fail(message: str, status: int) -> None:
    from .display import say

    say(f"pipage: {message}", err=True)
    sys.exit(status)
