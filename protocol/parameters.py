"""Parameters that follow a name, as in `bandit:rate=2`. A class declares them as keyword-only arguments."""

import contextlib
import inspect
import math
from collections.abc import Callable, Collection, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from . import checks
from .errors import InputError

REQUIRED = inspect.Parameter.empty


class Parameter(NamedTuple):
    default: Any
    check: checks.Check
    """Converts the text that the user typed to the value."""
    help: str


def parsed(owner: str, known: Mapping[str, Parameter], texts: Mapping[str, str]) -> dict[str, Any]:
    """The values of the parameters that the user gave as `texts`. Errors begin with `owner`."""
    values = {}
    for key, text in texts.items():
        if not (parameter := declared_as(key, known)):
            takes = ", ".join(f"{one}=..." for one in known) or "no parameters"
            raise InputError(f"{owner} has no parameter {key!r}: it takes {takes}")
        try:
            values[parameter] = known[parameter].check(text)
        except ValueError as error:
            hint = ": only compare and stress take a list of values" if "," in text else ""
            raise InputError(f"{owner}: {key} {error}, not {text!r}{hint}") from None
    for parameter, (default, _, _) in known.items():
        if default is REQUIRED and parameter not in values:
            raise InputError(f"{owner} has no default for {parameter}: add :{parameter}=...")
    return values


def declared_as(key: str, names: Collection[str]) -> str | None:
    """The one of `names` that a user means by `key`, whose case and hyphens may differ."""
    plain = {name.lower().replace("-", "_"): name for name in names}
    return key if key in names else plain.get(key.lower().replace("-", "_"))


def parameters_of(kind: type, method: str) -> dict[str, Parameter]:
    """The keyword-only parameters of one method. If it takes `**keywords`, its parent's are included."""
    found: dict[str, Parameter] = {}
    for owner in (owner for owner in kind.__mro__[:-1] if method in vars(owner)):
        function = getattr(owner, method)
        arguments, hints = inspect.signature(function).parameters.values(), _hints(function)
        for argument in arguments:
            if argument.kind == argument.KEYWORD_ONLY:
                found.setdefault(argument.name, _parameter(argument.default, hints.get(argument.name)))
        if not any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
            break
    return found


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    with contextlib.suppress(NameError, TypeError, AttributeError):  # names that only a type checker imports
        return get_type_hints(function, include_extras=True)
    return {}


def _parameter(default: Any, hint: Any) -> Parameter:
    """`Annotated[float, check, "help"]` gives its own check. Otherwise the type or the default decides."""
    hint, *extras = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    check = next((extra for extra in extras if inspect.isfunction(extra)), None) or _check(default, hint)
    return Parameter(default, check, next((extra for extra in extras if isinstance(extra, str)), ""))


def _check(default: Any, hint: Any) -> checks.Check:
    if get_origin(hint) is Literal:
        return _word({str(value).lower(): value for value in get_args(hint)})
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if not any(kind in _CHECKS for kind in kinds):
        # `rate=1` with no annotation takes 0.5 as well.
        kinds = _LIKE_THE_DEFAULT.get(type(default), tuple(_CHECKS))
    return _either([check for kind, check in _CHECKS.items() if kind in kinds])


def _either(options: list[checks.Check]) -> checks.Check:
    def check(text: str) -> Any:
        for option in options[:-1]:
            with contextlib.suppress(ValueError):
                return option(text)
        return options[-1](text)

    return check


def _word(values: dict[str, Any]) -> checks.Check:
    return lambda text: values[checks.one_of(*values)(text)]


def _number(text: str) -> float:
    with contextlib.suppress(ValueError):
        if not math.isnan(number := float(text)):
            return number
    raise ValueError("must be a number")


def _whole(text: str) -> int:
    with contextlib.suppress(ValueError):
        return checks.whole(-(2**256), 2**256)(text)
    raise ValueError("must be a whole number")


_CHECKS: dict[Any, checks.Check] = {
    NoneType: _word({"none": None}),
    int: _whole,
    float: _number,
    bool: _word({"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}),
    str: str,
}
_LIKE_THE_DEFAULT: dict[type, tuple[type, ...]] = {
    bool: (bool,),
    int: (int, float),
    float: (float,),
    str: (str,),
}
