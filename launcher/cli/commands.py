"""The `pipage` command: its list of commands, and the exit status of each kind of failure.

Each command imports what it needs when it runs, so that --help is quick.
"""

import signal
import sys

import click
import cloup

from ...protocol.errors import InputError, RunError
from ...protocol.version import VERSION
from ..host import let_blas_sleep, open_standard_streams, restart_in_utf8
from .host_commands import agent, compose, coordinator
from .lookup_commands import list_, network
from .play_commands import compare, design, reproduce, run, solve, stress
from .result_commands import report, resume, watch


@cloup.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="`pipage COMMAND --help` begins with a command's common flags and some examples.",
)
@click.version_option(VERSION, prog_name="pipage")
def cli() -> None:
    """Distributed online submodular maximization, with one process per agent.

    Agents on a network learn, round by round, which sites to pick so that the team earns most. For a first
    run, try `pipage run earthquakes`.
    """


cli.section("Play and solve", run, solve, compare, stress, design, reproduce)
cli.section("Look things up", list_, network)
cli.section("Results", resume, report, watch)
cli.section("Other hosts and containers", coordinator, agent, compose)


def main() -> None:
    """Run the command. A failure ends in a message and an exit status, and not in a traceback."""
    open_standard_streams()
    restart_in_utf8()
    let_blas_sleep()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cli.main(prog_name="pipage", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (KeyboardInterrupt, click.Abort) as interrupt:
        hints = getattr(interrupt.__cause__ or interrupt, "__notes__", [])
        _fail(" ".join(["interrupted.", *hints]), 130)
    except (InputError, RunError) as error:
        lines = [str(error), *getattr(error, "__notes__", [])]
        _fail("\n".join(lines), 2 if isinstance(error, InputError) else 1)
    except OSError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("out of memory: use fewer agents, sites or events, or a shorter horizon", 1)


def _fail(message: str, status: int) -> None:
    from .display import say

    say(f"pipage: {message}", err=True)
    sys.exit(status)
