"""`exec:`: a node that hands each event to another program as a line of JSON, and makes that program's calls.

docs/nodes.md states the protocol.
"""

import json
import math
import time
from typing import Any

import numpy as np

from ..node import Node
from .child import Child
from .errors import BrokenContract

_CALLS = {"send": {"to", "body"}, "broadcast": {"body"}, "gains": set(), "play": {"sites"}, "done": set()}
"""Each call, with the fields that it must have."""
_GRACE = 1.0
"""Seconds in which a program may exit by itself once its input has ended."""


class Program(Node):
    child: Child | None = None

    def on_start(self, *, command: list[str], timeout: float, start: dict[str, Any]) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        self.command, self.timeout = command, timeout
        self.saved: str | None = None
        """The state that the program last gave with `done`, as JSON."""
        own = {"name": self.name, "sites": self.sites, "budget": self.budget, "steps": self.steps}
        self.start = own | self._news() | start | {"seed": int(self.rng.integers(2**31))}
        self._launch()

    def on_round(self) -> None:
        self._handle("round", **self._news())

    def on_message(self, sender: str, body: Any) -> None:
        self._handle("message", sender=sender, body=body)

    def on_step(self, step: int) -> None:
        self._handle("step", step=step)

    def state(self) -> dict[str, Any]:
        return {"saved": self.saved}

    def restore(self, state: dict[str, Any]) -> None:
        self.stop()
        self._launch(state=json.loads(state["saved"]))
        self.saved = state["saved"]

    def unsaved(self) -> list[str]:
        return ["state"] if self.saved is None else []

    def stop(self, grace: float = _GRACE) -> None:
        if child := self.child:
            self.child = None
            child.stop(grace)

    def _news(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("round", "neighbours", "reward", "observation")}

    def _launch(self, **more: Any) -> None:
        self.child = Child(self.command, self.timeout)
        self._handle("start", **self.start, **more)

    def _handle(self, event: str, **fields: Any) -> None:
        """Send an event, and make the program's calls until it says that it is done."""
        child = self.child
        assert child
        child.allow_time()
        try:
            if event != "start" and (extra := child.unasked()):
                raise BrokenContract(
                    f"its program printed {_shown(extra)} after its done. It must wait for the next event"
                )
            child.write(_line({"event": event} | fields))
            while (call := _parsed(child.read()))["call"] != "done":
                self._make(call, child)
        except BaseException:
            self.stop(grace=0)
            raise
        if "state" in call:
            self.saved = json.dumps(call["state"])

    def _make(self, call: dict[str, Any], child: Child) -> None:
        match call["call"]:
            case "send":
                self.send(call["to"], call["body"])
            case "broadcast":
                self.broadcast(call["body"])
            case "play":
                self.play = call["sites"]
            case "gains":
                asked = time.monotonic()
                gains = self.gains(call.get("given", ()))
                child.deadline += time.monotonic() - asked  # that time was not the program's
                child.write(_line({"gains": gains}))


def _line(message: dict[str, Any]) -> bytes:
    return json.dumps(_as_json(message), ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def _as_json(value: Any) -> Any:
    """Arrays and bytes become lists, keys become text, and a number that is not finite becomes null."""
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _as_json(value.tolist())
    if isinstance(value, list | bytes):
        return list(map(_as_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        call = json.loads(line)
    except (ValueError, RecursionError):
        call = None
    if not isinstance(call, dict):
        problem = "is no JSON object. Print anything else to standard error"
    elif not (isinstance(name := call.get("call"), str) and name in _CALLS):
        problem = f'has no "call" that is one of {", ".join(_CALLS)}'
    elif missing := _CALLS[name] - call.keys():
        problem = f'lacks "{min(missing)}"'
    else:
        return call
    raise BrokenContract(f"its program printed {_shown(line)}, which {problem}")


def _shown(output: bytes) -> str:
    return repr(output[:200].partition(b"\n")[0].decode(errors="replace"))
