"""Small pieces of the sentences that users read."""

from collections.abc import Sequence


def plural(count: int, noun: str) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """As in "1 link" or "1,200 links"."""
    return f"{count:,} {plural(count, noun)}"


def some(items: Sequence[str], most: int = 5) -> str:
    """The first few items, as in "a, b, c and 7 more"."""
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def numbered(count: int) -> list[str]:
    """Names for things that have none: "1", "2" and so on."""
    return [str(n + 1) for n in range(count)]


def flag(name: str) -> str:
    """The command-line flag of a setting."""
    return "--" + name.replace("_", "-")
