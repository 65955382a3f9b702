"""The commands that spread one run over several hosts or containers."""

from pathlib import Path
from typing import Any

import cloup

from ...scenarios.config.settings import FOR_RUN, NOT_FOR_HOSTS, checked
from .flags import PATH, Command, command_line, examples, flags, scenario_argument

_FOR_HOSTS = FOR_RUN - NOT_FOR_HOSTS
"""The settings of a run whose agents are started by someone else."""
_key_option = cloup.option(
    "--key", type=PATH, default="pipage.key", show_default=True, help="The team's key file."
)


@cloup.command(
    cls=Command,
    epilog=examples(
        (
            "Wait for two agents from any host. Each needs a copy of pipage.key",
            "pipage coordinator trap --bind 0.0.0.0",
        )
    ),
)
@scenario_argument
@flags(
    _FOR_HOSTS,
    common=[
        cloup.option(
            "--bind",
            default="127.0.0.1:7480",
            show_default=True,
            metavar="HOST[:PORT]",
            help="Where to listen.",
        ),
        _key_option,
        cloup.option("--resume", "directory", type=PATH, metavar="DIR", help="Finish this run."),
        "algorithm",
        "agents",
        "topology",
        "horizon",
        "out",
    ],
)
def coordinator(scenario: str | None, bind: str, key: Path, directory: Path | None, **given: Any) -> None:
    """Be the coordinator of agents on other hosts. Makes the key if there is none."""
    from ..deploy.roles import coordinate
    from .display import show

    show(coordinate(scenario, given, bind, key, directory, command_line()))


@cloup.command(
    cls=Command,
    epilog=examples(
        ("Join a coordinator on this machine, as any agent that it lacks", "pipage agent"),
        ("Join the one on the host named hub, as agent 2", "pipage agent --coordinator hub --name 2"),
    ),
)
@flags(
    {"join_timeout", "link_timeout"},
    common=[
        cloup.option(
            "--coordinator",
            "address",
            default="127.0.0.1:7480",
            show_default=True,
            metavar="HOST[:PORT]",
            help="Where the coordinator listens.",
        ),
        _key_option,
        cloup.option("--name", default="", help="Which agent to be; by default the first that is free."),
        cloup.option(
            "--bind",
            metavar="HOST[:PORT]",
            help="Where to listen for neighbours; by default on the interface that faces the coordinator.",
        ),
        cloup.option(
            "--advertise", metavar="HOST[:PORT]", help="Where neighbours reach this agent, if not there."
        ),
        cloup.option(
            "--learner",
            "learners",
            multiple=True,
            metavar="ALGORITHM",
            help="A node, learner or exec: command of yours that the run may use. It may be repeated.",
        ),
    ],
)
def agent(
    address: str,
    key: Path,
    name: str,
    bind: str | None,
    advertise: str | None,
    learners: tuple[str, ...],
    **given: Any,
) -> None:
    """Be one agent of a coordinator on another host."""
    from ..deploy.roles import serve_agent

    timeouts = {setting: checked(setting, value) for setting, value in given.items() if value is not None}
    serve_agent(address, key, name, bind, advertise, [one for one in learners if one], timeouts)


@cloup.command(
    cls=Command,
    epilog=examples(
        (
            "Six agents on a grid. `docker compose -f team.yml up` then plays the run",
            "pipage compose --agents 6 --topology grid --file team.yml",
        )
    ),
)
@scenario_argument
@flags(
    _FOR_HOSTS - {"force"},
    common=[
        cloup.option(
            "--file", "-f", "file", type=PATH, help="Where to write it; by default standard output."
        ),
        cloup.option(
            "--force/--no-force",
            default=None,
            help="Replace the compose file that --file names, never a run.",
        ),
        "algorithm",
        "agents",
        "topology",
        "horizon",
        "out",
    ],
)
def compose(scenario: str | None, file: Path | None, **given: Any) -> None:
    """Write a compose file, with a container for each process."""
    from ..deploy.compose import write_compose

    write_compose(scenario, given, file)
