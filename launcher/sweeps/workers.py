"""Worker processes, each of which makes one call at a time, so that a crash takes no other call with it.

They are plain subprocesses on pipes, and cloudpickle brings them a notebook's functions. A command, which
knows what its process holds, forks them instead, so that they need not import anything.

The pools of `concurrent.futures`, loky and pebble won't do. They need semaphores, can't be started by a
daemonic process or once the main thread has ended, and leave their workers running when the parent is killed.
All but loky also need a `__main__` guard in the user's script.
"""

import contextlib
import functools
import inspect
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle
import numpy as np

from ...protocol import plugins
from ...protocol.errors import RunError
from ..engines.children import Adopted, Child, python, status_by
from ..host import ONE_THREAD
from . import worker_process

_IDLE_SECONDS = 10.0


def pack_call(function: Callable[..., Any], *args: Any) -> bytes:
    """A function and its arguments, as the bytes that a worker is sent."""
    return cloudpickle.dumps(functools.partial(function, *args))


class WorkerGroup:
    """Starts as many workers as there are calls at once, and ends any that stays idle for some seconds."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.busy: set[_Worker] = set()
        self.idle: dict[_Worker, threading.Timer | None] = {}
        """Each idle worker, with the timer that will end it. One that has made no call yet has none."""
        self.closed = False

    def fork(self, count: int) -> None:
        """Fork so many workers ahead of any call. This process must have no other thread, nor user's code."""
        for _ in range(count):
            self.idle[_Worker(forked=True)] = None

    def run(self, call: bytes) -> Any:
        """The result of a packed call. Any number of threads may ask at once."""
        worker = self._take()
        try:
            result, error = cloudpickle.loads(worker.ask(call))
        finally:
            self._release(worker)
        if error is not None:
            raise RunError(error)
        return result

    def reset(self) -> None:
        """Have idle workers forget the user's files between sweeps, and end any that can't."""
        with self.lock:
            for worker in self.idle:
                try:
                    worker.ask(pack_call(plugins.forget_files))
                    clean, _ = cloudpickle.loads(worker.ask(pack_call(worker_process.is_clean)))
                except RunError:
                    clean = False
                worker.knows_imports = False
                if not clean:
                    worker.end()

    def close(self) -> None:
        with self.lock:
            self.closed = True
            for timer in filter(None, self.idle.values()):
                timer.cancel()
            for worker in (*self.busy, *self.idle):
                worker.end()

    def _take(self) -> "_Worker":
        with self.lock:
            if self.closed:
                raise RunError("the sweep has ended")
            while self.idle:
                worker, timer = self.idle.popitem()
                if timer:
                    timer.cancel()
                if worker.process.poll() is None:
                    break
                worker.end()
            else:
                worker = _Worker()
            self.busy.add(worker)
            return worker

    def _release(self, worker: "_Worker") -> None:
        with self.lock:
            self.busy.remove(worker)
            if not worker.ended:
                self.idle[worker] = timer = threading.Timer(_IDLE_SECONDS, self._retire, (worker,))
                timer.daemon = True
                timer.start()

    def _retire(self, worker: "_Worker") -> None:
        with self.lock:
            if self.idle.pop(worker, None):
                worker.end()


class _Worker:
    def __init__(self, forked: bool = False) -> None:
        self.pipe, theirs = Pipe()
        self.knows_imports = False
        """Whether it has been told where this process finds its modules."""
        self.ended = False
        self.ending = threading.Lock()
        self.scratch = tempfile.mkdtemp(prefix="pipage-")
        """Its temporary folder. Whichever of the two processes outlives the other removes it."""
        try:
            with theirs:
                self.process = (self._fork if forked else self._spawn)(theirs)
        except BaseException:
            os.rmdir(self.scratch)
            raise

    def _spawn(self, theirs: Connection) -> subprocess.Popen[Any]:
        return subprocess.Popen(
            [*python(), worker_process.__file__, str(theirs.fileno()), str(os.getpid()), self.scratch],
            stdin=subprocess.DEVNULL,
            stdout=None if os.get_inheritable(1) else subprocess.DEVNULL,
            stderr=None if os.get_inheritable(2) else subprocess.DEVNULL,
            env=dict(os.environ) | ONE_THREAD,
            **_popen_options(theirs.fileno()),
        )

    def _fork(self, theirs: Connection) -> Child:
        """Fork this process, and put the copy in the state of a spawned worker."""
        parent = os.getpid()
        if pid := os.fork():
            return Adopted(pid)
        try:
            os.setpgid(0, 0)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            self.pipe.close()
            np.random.seed()  # or a user's code would draw the same numbers in every worker
            worker_process.main(theirs.fileno(), parent, self.scratch)
        finally:
            os._exit(1)

    def ask(self, call: bytes) -> bytes:
        """Send a packed call and wait for the packed answer. Raises RunError if the process ends first."""
        try:
            self.pipe.send_bytes(b"" if self.knows_imports else _imports())
            self.knows_imports = True
            self.pipe.send_bytes(call)
            return self.pipe.recv_bytes()
        except (EOFError, OSError):
            status_by(time.monotonic() + 1, self.process)
            self.end()
            self.pipe.close()
            status = self.process.returncode or 0
            how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
            raise RunError(f"the trial's worker process ended with {how}") from None

    def end(self) -> None:
        with self.ending:
            if self.ended:
                return
            if sys.platform != "win32":
                with contextlib.suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()
            self.process.wait()
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.ended = True


def _popen_options(handle: int) -> dict[str, Any]:
    """Pass the worker its pipe. Its own process group keeps Ctrl-C from it, and holds what a call starts."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {"startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})}
    return {"pass_fds": [handle], "process_group": 0}


def _imports() -> bytes:
    """Where this process looks for modules, and the file of each top-level one that it has."""
    files = {}
    for name, module in sys.modules.copy().items():
        spec = None if "." in name else inspect.getattr_static(module, "__spec__", None)  # lazy ones stay so
        if spec and getattr(spec, "has_location", False) and spec.name == name:
            files[name] = os.fspath(spec.origin)
    return json.dumps([[entry for entry in sys.path if isinstance(entry, str)], files]).encode()
