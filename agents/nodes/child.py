"""A program that is spoken to in lines, within a time limit, and that never outlives its parent."""

import contextlib
import os
import select
import signal
import subprocess
import time

from .errors import BrokenContract

_LONGEST_LINE = 8 << 20
_WATCHDOG = ("sh", "-c", "read line; kill -KILL 0")
"""Kills its whole process group once its standard input ends, as that does when this process dies."""


class Child:
    def __init__(self, command: list[str], timeout: float) -> None:
        self.timeout, self.unread, self.deadline = timeout, bytearray(), 0.0
        self.watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        try:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self.process = subprocess.Popen(command, **pipes, process_group=self.watchdog.pid)  # pyright: ignore
        except OSError as error:
            self.watchdog.communicate()
            raise BrokenContract(f"its program {command[0]} can't be started: {error.strerror}") from None
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin.fileno(), self.process.stdout.fileno()
        os.set_blocking(self.input, False)

    def allow_time(self) -> None:
        """Give it `timeout` seconds from now, for all the lines up to the next such call."""
        self.deadline = time.monotonic() + self.timeout

    def write(self, line: bytes) -> None:
        data = memoryview(line + b"\n")
        while data:
            self._await(self.input, select.POLLOUT, "read its input")
            try:
                data = data[os.write(self.input, data) :]
            except BrokenPipeError:
                raise self._ended() from None

    def read(self) -> bytes:
        searched = 0
        while (end := self.unread.find(b"\n", searched)) < 0:
            if (searched := len(self.unread)) > _LONGEST_LINE:
                raise BrokenContract(f"its program printed a line of over {_LONGEST_LINE >> 20} MiB")
            self._await(self.output, select.POLLIN, 'print {"call": "done"} and flush its output')
            if not (chunk := os.read(self.output, 1 << 16)):
                raise self._ended()
            self.unread += chunk
        line = bytes(self.unread[:end])
        del self.unread[: end + 1]
        return line

    def unasked(self) -> bytes:
        """What it has printed that nobody has read, without waiting for more."""
        if not self.unread and _ready(self.output, select.POLLIN, 0):
            self.unread += os.read(self.output, 1 << 16)
        return bytes(self.unread)

    def stop(self, grace: float) -> None:
        """End its input, wait so many seconds for it to exit, and then kill all that it has started."""
        with self.watchdog, self.process:
            try:
                assert self.process.stdin
                self.process.stdin.close()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self.process.wait(grace)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self.watchdog.pid, signal.SIGKILL)
                self.process.kill()  # it may have left the group

    def _await(self, descriptor: int, event: int, duty: str) -> None:
        if (left := self.deadline - time.monotonic()) <= 0 or not _ready(descriptor, event, left):
            raise BrokenContract(
                f"its program did not {duty} within {self.timeout:g} s. "
                "If it needs longer, add :timeout=SECONDS"
            )

    def _ended(self) -> BrokenContract:
        try:
            status = self.process.wait(1)
        except subprocess.TimeoutExpired:
            return BrokenContract("its program closed its input or its output")
        how = f"exited with status {status}" if status >= 0 else f"was killed ({signal.strsignal(-status)})"
        where = "to the run's logs/, or under --engine inline to the terminal"
        return BrokenContract(f"its program {how}. Its standard error went {where}")


def _ready(descriptor: int, event: int, seconds: float) -> bool:
    poll = select.poll()
    poll.register(descriptor, event)
    return bool(poll.poll(1000 * seconds))
