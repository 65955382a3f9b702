"""Loading the user's own code, named as `module:name` or `file.py:name`, or as a command after `exec:`."""

import contextlib
import importlib
import importlib.util
import os
import shlex
import sys
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from . import specs
from .errors import InputError
from .logs import printable

EXEC = "exec:"
_SYSTEM_FOLDERS = ("/bin", "/usr/bin", "/usr/local/bin", os.path.dirname(sys.executable))
"""What a command finds in these is not the user's own file."""


def load(reference: str) -> Any:
    place, _, name = reference.rpartition(":")
    try:
        found = _load_file(Path(place)) if place.endswith(".py") else _load_module(place)
    except Exception as error:
        raise InputError(f"cannot load {reference}: {type(error).__name__}: {error}") from error
    if not hasattr(found, name):
        raise InputError(f"cannot load {reference}: {place} has nothing named {name!r}")
    return getattr(found, name)


def forget_files() -> None:
    """Have each of the user's files run anew when it is next loaded."""
    _run_file.cache_clear()


def anchor(reference: str, folder: Path) -> str:
    """The reference by absolute path, if it names a file in `folder`: it then holds in any directory."""
    bare, parameters = specs.split(reference)
    if command := command_of(bare):
        # A first word with no slash is a program on the PATH, as in a shell.
        paths = [
            word for word in command if ("/" in word or word != command[0]) and os.path.isfile(folder / word)
        ]
        return relocated(reference, {word: os.path.abspath(folder / word) for word in paths})
    place, _, name = bare.rpartition(":")
    file = folder / (place if place.endswith(".py") else f"{place}.py")
    if not place:  # the name of something built in
        bare = name.strip().lower()
    elif place.endswith(".py") or file.is_file():
        bare = f"{file.resolve()}:{name}"
    return specs.join(bare, parameters)


def command_of(reference: str) -> list[str] | None:
    """The words of an `exec:` command, split as a shell would. No shell runs it."""
    if not reference.startswith(EXEC):
        return None
    try:
        words = shlex.split(specs.split(reference)[0][len(EXEC) :])
    except ValueError as error:
        raise InputError(f"cannot read the command {reference}: {error}") from None
    if not words:
        raise InputError(f"{EXEC} must be followed by a command, as in {EXEC}./node")
    return words


def files_of(reference: Any) -> list[Path]:
    """The user's files that an anchored reference names."""
    if not isinstance(reference, str):
        return []
    if command := command_of(reference):
        files = (word for word in command if os.path.isabs(word) and os.path.isfile(word))
        return [Path(file) for file in files if os.path.dirname(file) not in _SYSTEM_FOLDERS]
    place = specs.split(reference)[0].rpartition(":")[0]
    return [Path(place)] if place.endswith(".py") else []


def relocated(reference: Any, moved: Mapping[str, str]) -> Any:
    """The reference, with each file that has `moved` at its new path."""
    if not isinstance(reference, str):
        return reference
    if command := command_of(reference):
        _, parameters = specs.split(reference)
        return specs.join(EXEC + shlex.join(moved.get(word, word) for word in command), parameters)
    file = next(map(str, files_of(reference)), "")
    return moved[file] + reference.removeprefix(file) if file in moved else reference


def sources(references: Iterable[Any]) -> dict[str, bytes]:
    """The files that these name, by path, for a machine that has no copy."""
    return {str(file): file.read_bytes() for reference in references for file in files_of(reference)}


def install(files: Mapping[str, bytes], folder: Path) -> dict[str, str]:
    """Write what `sources` gave into a folder of Pipage's own. Returns where each file has moved."""
    parents = sorted({Path(file).parent for file in files})
    moved = {file: folder / f"code-{parents.index(Path(file).parent)}" / Path(file).name for file in files}
    for file, copy in moved.items():
        if not copy.exists():
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(files[file])
            copy.chmod(0o700)
    return {file: str(copy) for file, copy in moved.items()}


def short_name(reference: Any) -> str:
    """The reference as results show it, with no folders: `a/mine.py:Mine` becomes `mine:Mine`."""
    if not isinstance(reference, str):
        return reference.__name__
    if command := command_of(reference):
        names = {word: Path(word).name for word in command if os.path.isabs(word)}
        return printable(relocated(reference, names))
    if files := files_of(reference):
        bare, parameters = specs.split(reference)
        return specs.join(f"{printable(files[0].stem)}:{bare.rpartition(':')[2]}", parameters)
    return reference


def _load_module(name: str) -> ModuleType:
    with contextlib.suppress(FileNotFoundError):  # the working directory has been removed
        _search_also(os.getcwd())
    return importlib.import_module(name)


def _load_file(path: Path) -> ModuleType:
    return _run_file(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _run_file(path: Path, changed: int) -> ModuleType:
    """Run a file as a module. `changed` is part of the cache's key, so that an edited file runs anew."""
    spec = importlib.util.spec_from_file_location(f"pipage_plugin_{path.stem}", path)
    assert spec and spec.loader
    _search_also(str(path.parent))
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    finally:
        del sys.modules[spec.name]  # no other process could import it, so a sweep must send its code along
    return module


def _search_also(folder: str) -> None:
    if folder not in sys.path:
        sys.path.append(folder)
