"""The names that files give to a link's loss, delay, latency and bandwidth, and the units of each."""

import re
import unicodedata

_TIMES = {
    name: ms
    for names, ms in {
        "ns nanosecond": 1e-6,
        "us μs usec microsecond": 1e-3,
        "ms msec milli millisecond": 1,
        "s sec second": 1e3,
        "min minute": 6e4,
        "h hr hour": 3.6e6,
    }.items()
    for name in names.split()
}
_PREFIXES = {"": 1e-3, "k": 1, "kilo": 1, "m": 1e3, "mega": 1e3, "g": 1e6, "giga": 1e6, "t": 1e9}
_RATE = re.compile(rf"({'|'.join(_PREFIXES)})(?:bps|(?:bit|byte)s?(?:ps|s|sec|persec(?:ond)?)?)")
_NAMES = {
    "loss": r"packet[\W_]*loss|loss(?:[\W_]*rat(?:e|io))?",
    "delivery": r"(?:packet[\W_]*)?delivery(?:[\W_]*rat(?:e|io))?|pdr|prr",
    "latency": "latency",
    "delay": "delay",
    "bandwidth": r"band[\W_]*width|bw",
}
ROUND_TRIP = re.compile(r"\b(?:rtt|ping|round ?trip)\b")
"""In the words of a column's name."""


def plain(text: object) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", str(text)).casefold())


def is_bytes(unit: str) -> bool:
    return re.search(r"B(?:ps|/s)|(?i:byte)", unit) is not None


def milliseconds(unit: str) -> float | None:
    """The length of a unit of time, or None if it is not one."""
    return _TIMES.get(plain(unit)) or _TIMES.get(plain(unit).removesuffix("s"))


def scale(quantity: str, unit: str) -> float | None:
    """What turns a value in this unit into a chance, steps, ms or kbit/s. None if the unit doesn't fit."""
    if not plain(unit):
        return 1
    if quantity in ("loss", "delivery"):
        return 0.01 if plain(unit) in ("%", "pct", "percent") else None
    if quantity == "bandwidth":
        rate = _RATE.fullmatch(plain(re.sub("[bB]/s(?:ec)?", "bps", unit)))
        return _PREFIXES[rate[1]] * (8 if is_bytes(unit) else 1) if rate else None
    return 1 if quantity == "delay" and plain(unit) == "steps" else milliseconds(unit)


def quantity_of(header: str) -> tuple[str, str] | None:
    """The quantity and the unit that a column's name gives, as "Latency (us)" does. The unit may be ""."""
    if plain(header) == "linkspeedraw":  # the Topology Zoo's
        return "bandwidth", "bps"
    for quantity, names in _NAMES.items():
        if (match := re.fullmatch(rf"(?i)\W*(?:{names})(.*)", header)) and scale(quantity, match[1]):
            return quantity, match[1]
    return None


def unit_of(header: str, quantity: str) -> str:
    """The unit of this quantity that ends any column's name, as in ping_us, or ""."""
    if (usual := quantity_of(header)) and scale(quantity, usual[1]):
        return usual[1]
    tails = (header[match.start() :] for match in re.finditer(r"[\W_]|(?<=[a-z])(?=[A-Z])", header[:200]))
    return next((tail for tail in tails if scale(quantity, tail)), "")
