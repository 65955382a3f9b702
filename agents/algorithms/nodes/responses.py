"""What the built-in nodes share: the worth of a play beside others' sites, and the best play.

With a budget of 1 each is one call of `gains`. A larger budget is filled greedily, one site after another.
"""

from collections.abc import Iterable

from ...node import Node


def sites_in(plays: Iterable[list[str] | str]) -> list[str]:
    """All sites of these plays. A user's node in a mixed team may send a single site in place of a list."""
    return [site for play in plays for site in ([play] if isinstance(play, str) else play)]


def worth(node: Node, play: list[str], others: list[str]) -> float:
    """What `play` adds to the sites of others."""
    return sum(node.gains(others + play[:n])[site] for n, site in enumerate(play))


def best_response(node: Node, others: list[str]) -> tuple[list[str], float]:
    """The play that adds most to the sites of others, and how much more it adds than the node's own play.

    If it adds no more, the node's own play is returned, with 0.
    """
    best: list[str] = []
    for _ in range(node.budget):
        gains = node.gains(others + best)
        best.append(max((site for site in node.sites if site not in best), key=gains.__getitem__))
    most, now = worth(node, best, others), worth(node, node.play, others)
    return (best, most - now) if most - now > 1e-12 * most else (node.play, 0.0)


def beats(bid: float, name: str, other_bid: float, other_name: str) -> bool:
    """The higher bid wins, and of two equal ones that of the lower name."""
    return bid > other_bid or (bid == other_bid and name < other_name)
