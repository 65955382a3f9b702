"""The mistakes in a node's class that can be seen before it plays."""

import difflib
import inspect
from collections.abc import Iterator

from ...protocol.errors import InputError
from ..node import Node

_HANDLERS = {"on_start": (), "on_round": (), "on_message": ("sender", "body"), "on_step": ("step",)}
"""Each handler, with the arguments that it is called with."""


def check_handlers(kind: type[Node]) -> None:
    """Refuse a handler that can't be called, or whose body a call would not run."""
    for name, arguments in _HANDLERS.items():
        handler, title = inspect.getattr_static(kind, name), f"{kind.__name__}.{name}"
        if not inspect.isfunction(handler):
            continue
        if inspect.isgeneratorfunction(handler) or inspect.iscoroutinefunction(handler):
            raise InputError(f"{title} must be a plain method, with no yield and no async")
        signature = inspect.signature(handler, follow_wrapped=False)
        bind = signature.bind_partial if name == "on_start" else signature.bind  # it may have parameters
        try:
            bind("self", *arguments)
        except TypeError:
            raise InputError(f"{title} must take ({', '.join(('self', *arguments))})") from None


def likely_mistakes(kind: type[Node]) -> Iterator[str]:
    """Warnings for names that are nearly those that Pipage reads, and for state that is kept on the class."""
    lacking = [name for name in _HANDLERS if getattr(kind, name) is getattr(Node, name)]
    for name in (name for name in dir(kind) if not hasattr(Node, name) and not name.startswith("__")):
        value, title = getattr(kind, name), f"{kind.__name__}.{name}"
        if callable(value) and (near := difflib.get_close_matches(name.lower(), lacking, 1, cutoff=0.8)):
            yield f"{title} is no handler, so Pipage never calls it. Did you mean {near[0]}?"
        elif name.lower() in ("step", "steps") and type(value) is int and value != 1 and kind.steps == 1:
            yield f"{title} is not read, so a round has one step. Did you mean steps?"
        elif isinstance(value, list | set | dict) and not value:
            yield (
                f"{title} belongs to the class, so agents in one process would share what is put in it, "
                "and the engines would disagree. Set it in on_start."
            )
