"""The frozenset that a user's objective is given."""

from collections.abc import Callable, Iterator
from typing import Any


def _staying_sorted(operation: Callable[..., Any]) -> Any:
    def method(self: "SiteSet", *others: Any) -> Any:
        result = operation(self, *others)
        return result if result is NotImplemented else SiteSet(result)

    return method


class SiteSet(frozenset[Any]):
    """A frozenset that iterates in sorted order, as do the sets that its operations return.

    A plain set of text iterates in an order that PYTHONHASHSEED decides, and a sum of floats depends on it.
    """

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        try:
            return iter(sorted(frozenset.__iter__(self)))
        except TypeError:  # joined with things that aren't text
            return iter(sorted(frozenset.__iter__(self), key=repr))

    def __repr__(self) -> str:
        return f"frozenset({{{', '.join(map(repr, self))}}})" if self else "frozenset()"

    __and__ = _staying_sorted(frozenset.__and__)
    __or__ = _staying_sorted(frozenset.__or__)
    __sub__ = _staying_sorted(frozenset.__sub__)
    __xor__ = _staying_sorted(frozenset.__xor__)
    __rand__ = __and__
    __ror__ = __or__
    __rsub__ = _staying_sorted(vars(frozenset)["__rsub__"])
    __rxor__ = __xor__
    intersection = _staying_sorted(frozenset.intersection)
    union = _staying_sorted(frozenset.union)
    difference = _staying_sorted(frozenset.difference)
    symmetric_difference = _staying_sorted(frozenset.symmetric_difference)
    copy = _staying_sorted(frozenset.copy)
