"""Pajek networks. NetworkX's reader takes a second section's heading for an edge, and merges equal labels."""

import re

from ....protocol.errors import InputError
from ..cells.source_table import shown, tidy
from ..formats.delimited import split_words
from ..formats.grid import is_numeric
from .listing import Attributes, Edge, Listing, check_nodes, graph_listing

_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
"""In a project file, these follow the network."""


def read_pajek(name: str, text: str) -> Listing:
    nodes: dict[str, Attributes] = {}
    edges: list[Edge] = []
    two_way: list[bool] = []
    section, matrix_row = "", 0
    for number, line in enumerate(text.splitlines(), 1):
        cells = split_words(line)
        if not cells or cells[0].startswith(("%", "#")):
            continue
        try:
            if cells[0].startswith("*"):
                section, matrix_row = cells[0].lower(), 0
                if section in _OTHER_DATA:
                    break
                if section == "*vertices" and not nodes:
                    check_nodes(name, int(cells[1]))
                    nodes = {str(vertex + 1): {} for vertex in range(int(cells[1]))}
                elif section not in (*_LINKS, "*network"):
                    raise ValueError
            elif section == "*vertices":
                nodes[str(int(cells[0]))] = {"label": tidy("".join(cells[1:2])), "drawn_at": cells[2:4]}
            else:
                matrix_row += 1
                found = _edges(section, cells, matrix_row, len(nodes))
                edges += found
                two_way += [section.startswith("*edges")] * len(found)
        except InputError:
            raise
        except (ValueError, IndexError):
            raise InputError(
                f"{name}, line {number}: {shown(line.strip())} is out of place in Pajek."
            ) from None
    listing = graph_listing(name, list(nodes.items()), edges, two_way)
    if re.search(r"(?m)\s\[[\d,*-]+\]\s*$", text):
        listing.doubt("its times in brackets were not read, so every link is always up.")
    return listing


def _edges(section: str, cells: list[str], matrix_row: int, size: int) -> list[Edge]:
    """The edges on one line."""
    if section == "*matrix" and len(cells) == size:
        return [(str(matrix_row), str(n), {"weight": cell}) for n, cell in enumerate(cells, 1) if float(cell)]
    if cells[0].endswith(":"):  # the number of a relation
        cells = cells[1:]
    source = str(int(cells[0]))
    if section in ("*arcslist", "*edgeslist"):
        return [(source, str(abs(int(cell))), {}) for cell in cells[1:]]
    if section not in ("*arcs", "*edges"):
        raise ValueError
    pairs = ["weight", *cells[2:]] if is_numeric("".join(cells[2:3])) else cells[2:]
    return [(source, str(int(cells[1])), dict(zip(pairs[::2], pairs[1::2], strict=False)))]
