"""Names with parameters, as users write them: `name:key=value:key=value`."""

import re

_LAST_PARAMETER = re.compile(r"(.*):\s*([^\W\d][\w-]*)\s*=([^:]*)", re.DOTALL)


def split(spec: str) -> tuple[str, dict[str, str]]:
    """The name, which may hold colons of its own as `file.py:Class` does, and each parameter's text."""
    parameters: list[tuple[str, str]] = []
    while match := _LAST_PARAMETER.fullmatch(spec):
        spec = match[1]
        parameters.insert(0, (match[2], match[3].strip()))
    return spec, dict(parameters)


def parts(setting: str, value: str) -> list[str]:
    """The specs in a setting's value. Only a fault has several, which are joined by +."""
    return [part.strip() for part in value.split("+")] if setting == "fault" else [value]


def join(name: str, parameters: dict[str, str]) -> str:
    return ":".join([name, *(f"{key}={text}" for key, text in parameters.items())])
