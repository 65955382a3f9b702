"""The server of `pipage watch`: one page on loopback, and the parts of it that have changed."""

import contextlib
import csv
import hashlib
import json
import os
import re
import socketserver
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path

from ..protocol.errors import InputError
from ..report.watch_page import WatchPage
from ..rundir.folders import ReproductionFolder, SolutionFolder, SweepFolder, open_folder
from ..rundir.following import Follower
from .outages import outages

_ADDRESS, _USUAL_PORT = "127.0.0.1", 7490
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
"""The Host headers that are served, with any port so that a tunnel works. Any other name may be that of a web
site which points at this machine."""


class Watch:
    """The page of one directory, kept up to date."""

    def __init__(self, path: Path) -> None:
        self.path, self.follower, self.page = path, Follower(path), WatchPage(path)
        self.lock = threading.Lock()

    def parts(self) -> dict[str, str]:
        """The HTML of each part of the page. Raises InputError if the directory can't be watched."""
        try:
            _check_is_run(self.path)
            run = self.follower.snapshot()
            return self.page.of_run(run, outages(run)) if run else self.page.waiting()
        except FileNotFoundError:  # --force is removing the run
            return self.page.waiting()
        except OSError as error:
            raise InputError(f"cannot read {error.filename or self.path}: {error.strerror}") from None
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, csv.Error) as error:
            raise InputError(f"{self.path} is damaged: {type(error).__name__}: {error}") from None

    def changes(self, known: list[str]) -> dict[str, dict[str, str]]:
        """The `html` and its `digest` for each part whose digest the browser doesn't know yet."""
        with self.lock:
            try:
                parts = self.parts()
            except InputError as error:
                parts = self.page.notice(str(error))
        digests = {
            name: hashlib.sha256(ascii((name, html)).encode()).hexdigest() for name, html in parts.items()
        }
        return {
            name: {"digest": own, "html": parts[name]} for name, own in digests.items() if own not in known
        }


class WatchServer(socketserver.ThreadingTCPServer):
    """Not an HTTPServer, which looks up this machine's name as it starts."""

    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would share a port that is in use

    def __init__(self, watch: Watch, port: int) -> None:
        super().__init__((_ADDRESS, port), _Handler)
        self.watch, self.url = watch, f"http://{_ADDRESS}:{self.server_address[1]}/"


def watch_server(path: Path, port: int | None) -> WatchServer:
    """A server that is ready to serve. With no `port` it tries the usual one, where an open page finds it."""
    watch = Watch(path)
    watch.parts()  # refuses what is not a run
    if port is None:
        with contextlib.suppress(OSError):
            return WatchServer(watch, _USUAL_PORT)
    try:
        return WatchServer(watch, port or 0)
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port or 0}: {error.strerror}. Choose another --port"
        ) from None


def _check_is_run(path: Path) -> None:
    if file := next((one for one in (path, *path.parents) if one.exists() and not one.is_dir()), None):
        raise InputError(f"{file} is a file: give the folder of a run, as in its --out")
    folder = open_folder(path)
    if isinstance(folder, SolutionFolder):
        raise InputError(f"{path} holds an answer of `pipage solve`, which plays no rounds: see its report")
    if isinstance(folder, SweepFolder | ReproductionFolder):
        sweep = folder if isinstance(folder, SweepFolder) else folder.study("NAME")
        raise InputError(
            f"{path} holds many runs. Watch one of its trials, such as {sweep.trial(1).path}, "
            "or draw them all so far with `pipage report`"
        )


class _Handler(BaseHTTPRequestHandler):
    timeout = 30

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the page was closed
            super().handle()

    def do_GET(self) -> None:
        assert isinstance(self.server, WatchServer)
        watch, (route, _, known) = self.server.watch, self.path.partition("?")
        if not _LOOPBACK_HOST.fullmatch(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open this page as {self.server.url}")
        elif route == "/":
            self._reply("text/html", watch.page.shell())
        elif route == "/state":
            self._reply("application/json", json.dumps(watch.changes(known.split(","))))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: object) -> None:
        """Requests come every second, and are not logged."""

    def _reply(self, kind: str, text: str) -> None:
        body = text.encode(errors="replace")
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)
