"""`pipage compose`: a compose file with a container for the coordinator and one for each agent.

The user's files and results are mounted at the paths that they have on the host. What a run records and
prints is then true on both sides, and `pipage resume` needs no translation.
"""

import os
import shlex
import sys
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import click
import yaml

from ...protocol import plugins, specs
from ...protocol.errors import InputError
from ...protocol.logs import warn
from ...protocol.version import VERSION
from ...protocol.words import flag
from ...scenarios.config.settings import NOT_FOR_HOSTS, SPECS, Settings, checked
from ...scenarios.problem import build_problem
from ...scenarios.readers.cells import shapes
from ...scenarios.scenario_files import input_files, plain_values, resolve, with_moved_inputs
from ..planning import plan
from . import KEY, PROJECT, RESULTS_VARIABLE, RUNS
from .roles import remote_engine

_SOURCE = Path(__file__).resolve().parents[2]
"""The package's folder is the image's build context, in a checkout and in an installation alike."""
_TAKEN = ("/key", "/host", "/proc", "/sys", "/usr/local/bin", "/usr/local/lib")
"""What the container needs for itself. No mount may lie in one of these, or hide one."""
_MERGE = object()
"""YAML's `<<`, which lets services share their keys."""
_FOUND_BY_COMPOSE = ("compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml")
_HEADER = """\
# Written by `pipage compose`. Start it with `{command}`; relative paths start at this file's folder.
# The coordinator is root only until it has seen who owns that folder. It then writes the run as that user.
"""


def write_compose(scenario: str | None, given: dict[str, Any], file: Path | None) -> None:
    """Write the compose file, or print it if there is no `file`.

    `force` in `given` lets it replace `file`. The run is never forced, not even by a scenario file.
    """
    settings, force = resolve(scenario, given | {"force": False}), given.get("force")
    settings = replace(settings, engine=remote_engine(settings.engine, given.get("engine")))
    if force and not file:
        warn("--force does nothing without --file: it replaces the compose file, never a run.")
    if file and os.path.lexists(file) and not force:
        raise InputError(f"{file} exists: choose another --file, or replace it with --force")
    folder = (file.absolute().parent if file else Path.cwd()).resolve()
    text = _HEADER.format(command=_start_command(file)) + yaml.dump(
        _document(settings, folder), Dumper=_Dumper, sort_keys=False, width=sys.maxsize
    )
    try:
        if settings.out:
            Path(settings.out).parent.mkdir(parents=True, exist_ok=True)  # Docker would make it root's
        if file:
            with file.open("w" if force else "x", encoding="ascii") as stream:
                stream.write(text)
    except OSError as error:
        raise InputError(f"cannot write {error.filename or file}: {error.strerror}") from None
    if not file:
        click.echo(text, nl=False)


def _start_command(file: Path | None) -> str:
    """The command that starts the file from its own folder, as one line of ASCII for a comment."""
    if not file or file.name in _FOUND_BY_COMPOSE:
        return "docker compose up"
    plain = file.name.isascii() and file.name.isprintable()
    return f"docker compose -f {shlex.quote(file.name) if plain else 'THIS_FILE'} up"


def _document(settings: Settings, folder: Path) -> dict[str, Any]:
    """The contents of a compose file that will lie in `folder`."""
    if not (_SOURCE / "Dockerfile").exists():
        raise InputError(f"{_SOURCE} has no Dockerfile to build the image from: install Pipage again")
    shapes.USED.clear()
    problem = build_problem(settings)
    context, geo = _seen_from(folder, _SOURCE), bool(shapes.USED)
    crews = problem.crews(plan(problem, local=False))
    inside, mounts = _move_inside(settings, folder)
    source, target, result_keys = _results_mount(settings, folder, bool(mounts))
    common = {
        "image": f"pipage:{VERSION}-geo" if geo else f"pipage:{VERSION}",
        "pull_policy": "never",
        "entrypoint": ["python", "-P", "-m", "pipage.launcher.container"],
        "init": True,
        "read_only": True,
        "tmpfs": ["/tmp"],
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
    }
    command = ["coordinator", *filter(None, [settings.scenario]), "--bind=0.0.0.0", f"--key={KEY}"]
    command += _flags(inside, resolve(settings.scenario, {}) if settings.scenario else Settings())
    if settings.out:
        command.append(f"--out={target}")
    coordinator = {
        _MERGE: common,
        "build": {"context": context, "args": {"EXTRAS": "[geo]"}} if geo else context,
        "command": command,
        "user": "0",
        "cap_add": ["CHOWN", "KILL", "SETGID", "SETUID"],  # init needs KILL to signal another user
        **result_keys,
        "volumes": [
            "key:/key",
            f"{source}:{target}",
            f".:{PROJECT}:ro",
            *{mount["target"]: mount for mount in mounts.values()}.values(),
        ],
    }
    agent = {
        _MERGE: common,
        "depends_on": ["coordinator"],
        "restart": f"on-failure:{settings.restarts}" if settings.restarts else "no",
        "volumes": [
            "key:/key:ro",
            *(mounts[str(file)].copy() for file in _code_files(settings)),
        ],
    }
    joining = ["agent", "--coordinator=coordinator", f"--key={KEY}"]
    joining += _flags(
        Settings(join_timeout=settings.join_timeout, link_timeout=settings.link_timeout), Settings()
    )
    joining += [f"--learner={one}" for one in dict.fromkeys(inside.algorithms) if _is_users(one)]
    agents = {
        f"agent-{seat + 1}": {
            _MERGE: agent,
            "command": [*joining, f"--name={problem.world.team.names[seat]}"],
        }
        for seat in (crew.start for crew in crews)
    }
    return {
        "x-common": common,
        "x-agent": agent,
        "services": {"coordinator": coordinator, **agents},
        "networks": {"default": {"internal": True}},
        "volumes": {"key": {}},
    }


def _results_mount(settings: Settings, folder: Path, has_inputs: bool) -> tuple[str, str, dict[str, Any]]:
    """The results' folder on the host and in the container, and the keys that its service then needs."""
    results = Path(settings.out).resolve() if settings.out else folder / "runs"
    source, target, keys = _seen_from(folder, results), RUNS, {}
    if has_inputs or settings.out:  # otherwise the file names no path of this host, and works anywhere
        target = _target(results) if results != Path("/tmp") else "/data/tmp"  # /tmp is a mount already
        keys = {"working_dir": _target(folder), "environment": [f"{RESULTS_VARIABLE}={target}"]}
    if ":" in os.path.splitdrive(source)[1] + target:
        raise InputError(f"Compose can't create {results}, which has a colon in it: choose another --out")
    return source, target, keys


def _move_inside(settings: Settings, folder: Path) -> tuple[Settings, dict[str, dict[str, Any]]]:
    """The settings with the user's files where a container sees them, and the mount of each file."""
    for one in (*settings.algorithms, settings.objective, settings.world):
        if one and _is_users(one) and not (plugins.files_of(one) or plugins.command_of(one)):
            raise InputError(f"a container can't import {one}: name its file, as in file.py:name")
    for file in _code_files(settings):
        if os.name == "posix" and not file.stat().st_mode & 0o004:
            raise InputError(f"the agents run as another user, who can't read {file}: chmod o+r it")
    mounts = {}
    for file in input_files(settings):
        target = _target(file.parent.resolve() / file.name)  # no `..`, but a link keeps its name
        source = _seen_from(folder, file.resolve())
        mounts[str(file)] = {"type": "bind", "source": source, "target": target, "read_only": True}
    moved = {file: mount["target"] for file, mount in mounts.items()}
    return replace(settings, **with_moved_inputs(plain_values(settings), moved)), mounts


def _code_files(settings: Settings) -> list[Path]:
    """The user's files that the agents' algorithms are in."""
    return list(dict.fromkeys(file for one in settings.algorithms for file in plugins.files_of(one)))


def _is_users(code: str) -> bool:
    return ":" in specs.split(code)[0]


def _target(path: Path) -> str:
    """Where a container sees `path`: at that same path, unless it has a drive or the place is taken."""
    same = PurePosixPath("/", path.drive.strip(":\\").replace("\\", "/"), *path.parts[1:])
    taken = any(same.is_relative_to(place) or PurePosixPath(place).is_relative_to(same) for place in _TAKEN)
    return f"/data{same}" if path.drive or taken else str(same)


def _flags(settings: Settings, defaults: Settings) -> list[str]:
    """The flags that turn `defaults` into `settings`."""
    flags = []
    for name, value in plain_values(settings).items():
        if name not in SPECS or name in NOT_FOR_HOSTS or value == getattr(defaults, name):
            continue
        if isinstance(value, bool):
            flags.append(flag(name if value else f"no_{name}"))
            continue
        if SPECS[name]["repeated"]:
            flags += [f"{flag(name)}={key}={item}" for key, item in value.items()]
            continue
        items = [f"{key}={item}" for key, item in value.items()] if isinstance(value, dict) else value
        text = ",".join(map(str, items)) if isinstance(items, list) else str(value)
        if isinstance(value, dict) and (any("," in item for item in items) or checked(name, text) != value):
            raise InputError(f"{flag(name)} can't carry a name with a comma or = in it: rename it")
        flags.append(f"{flag(name)}={text}")
    return flags


def _seen_from(folder: Path, path: Path) -> str:
    """The path, relative to `folder` if it lies inside."""
    if path == folder:
        return "."
    return f"./{path.relative_to(folder).as_posix()}" if path.is_relative_to(folder) else str(path)


class _Dumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> yaml.Node:
        if data is _MERGE:
            return yaml.ScalarNode("tag:yaml.org,2002:merge", "<<")
        # Compose would read $NAME as a variable.
        node = super().represent_data(data.replace("$", "$$") if isinstance(data, str) else data)
        if isinstance(node, yaml.SequenceNode) and all(isinstance(item, str) for item in data):
            node.flow_style = True
            for item in node.value:
                item.style = '"'
        return node

    def generate_anchor(self, node: yaml.Node) -> str:
        return "agent" if any(key.value == "restart" for key, _ in node.value) else "common"
