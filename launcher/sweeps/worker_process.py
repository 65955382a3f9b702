"""A process that makes calls for its parent, one at a time. `workers.py` starts it.

Unless it is a fork, it is run by its path, and imports only the standard library until it knows where its
parent finds the rest.
"""

import contextlib
import importlib.util
import inspect
import json
import os
import shutil
import signal
import site
import sys
import sysconfig
import tempfile
import threading
import time
from importlib.machinery import ModuleSpec, PathFinder
from multiprocessing import connection
from typing import Any, NoReturn


class _SameModules:
    """An import hook. It takes a module from the same file as the parent did, or prefers a standard one."""

    def __init__(self) -> None:
        self.files: dict[str, str] = {}
        self.own_path = list(sys.path)

    def adopt(self, imports: bytes) -> None:
        """Take the parent's `sys.path` and its modules' files, as JSON. Empty means nothing new."""
        if imports:
            sys.path[:], self.files = json.loads(imports)
            importlib.invalidate_caches()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in self.files and os.path.isfile(self.files[name]):
            return importlib.util.spec_from_file_location(name, self.files[name])
        return PathFinder.find_spec(name, self.own_path) if name in sys.stdlib_module_names else None


def main(handle: int, parent: int, scratch: str) -> NoReturn:
    """Answer the calls that come over the pipe `handle`, until it closes or the process `parent` ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    if sys.platform == "win32":
        pipe = connection.PipeConnection(handle)
    else:
        pipe = connection.Connection(handle)
        # A process that a call leaves behind must not hold the pipe open: its end says that this one died.
        os.set_inheritable(handle, False)
        os.register_at_fork(after_in_child=pipe.close)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), modules := _SameModules())
    with contextlib.suppress(EOFError, OSError):
        modules.adopt(pipe.recv_bytes())
        threading.Thread(target=_exit_with_parent, args=(parent, scratch), daemon=True).start()
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))
            modules.adopt(pipe.recv_bytes())
    _exit(scratch)


def is_clean() -> bool:
    """Whether this process has no child, and has imported none of the user's files."""
    import psutil

    libraries = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    folders = tuple(os.path.join(folder, "") for folder in libraries)
    files = (
        inspect.getattr_static(module, "__file__", None)
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] not in ("__main__", "__mp_main__", "pipage")
    )
    return all(str(file).startswith(folders) for file in files if file) and not psutil.Process().children()


def _answer(call: bytes) -> bytes:
    """Make a call, and pack its result and its error. The error is text, as an exception may not pickle."""
    import cloudpickle

    try:
        return cloudpickle.dumps((cloudpickle.loads(call)(), None))
    except BaseException as error:
        is_ours = type(error).__module__ == "pipage.protocol.errors"
        return cloudpickle.dumps((None, str(error) if is_ours else f"{type(error).__name__}: {error}"))
    finally:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()


def _exit_with_parent(pid: int, scratch: str) -> None:
    import psutil

    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    _exit(scratch)


def _exit(scratch: str) -> NoReturn:
    """Remove the temporary folder, and end this process with all that its calls have started."""
    for _ in range(3):  # a call may still be writing there
        shutil.rmtree(scratch, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
