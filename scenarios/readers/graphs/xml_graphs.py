"""GraphML and GEXF, read for their nodes and edges. Attributes stay as they are written.

NetworkX's readers refuse graphs that mix directed and undirected edges, leave out GraphML's defaults, and
stop at an attribute of the wrong type. None of that should keep a topology from being read.
"""

from collections import defaultdict
from xml.parsers import expat

from ....protocol.errors import InputError
from ..cells.source_table import tidy
from .listing import HOW_TO_LIST, Attributes, Edge, Listing, Node, graph_listing

_TWO_WAY = {"false": True, "undirected": True, "mutual": True, "true": False, "directed": False}
"""By the value of an edge's `directed` in GraphML, or of its `type` in GEXF."""


def read_xml(name: str, text: str) -> Listing:
    reader = _Reader(name)
    try:
        reader.parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise reader.error(f"the XML is broken or cut short ({expat.ErrorString(error.code)}).") from None
    nodes = [(id_, reader.defaults["node"] | data) for id_, data in reader.nodes]
    edges = [(one, other, reader.defaults["edge"] | data) for one, other, data in reader.edges]
    listing = graph_listing(name, nodes, edges, reader.two_way)
    if reader.changes:
        listing.doubt(
            "its spells and timed values were not read, so each link keeps its last values throughout."
        )
    return listing


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.nodes: list[Node] = []
        self.edges: list[Edge] = []
        self.two_way: list[bool] = []
        self.directed = self.changes = False
        self.titles: dict[tuple[str, str], str] = {}
        """The name of each declared attribute, by what it is for and its id."""
        self.defaults: dict[str, Attributes] = defaultdict(dict)
        self.declared: list[str] = []
        """What the latest declaration is for: nodes, edges or both."""
        self.title = ""
        self.open: list[tuple[str, list[Attributes], str]] = []
        """For each open element: its tag, the attributes that it fills, and the name for its text."""
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, lambda _: self.open.pop()
        parser.CharacterDataHandler, parser.EntityDeclHandler = self.text, self.entity

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {problem}")

    def entity(self, *_: object) -> None:
        raise self.error("XML entity declarations are refused, because they can expand without bound.")

    def text(self, text: str) -> None:
        _, filled, title = self.open[-1]
        for data in filled if title else ():
            data[title] = data.get(title, "") + text

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self.open and tag not in ("graphml", "gexf"):
            raise self.error(f"the XML starts with <{tag}>, so it is not GraphML or GEXF. {HOW_TO_LIST}")
        try:
            self.open.append((tag, *self._element(tag, given)))
        except KeyError as error:
            raise self.error(f"<{tag}> has no {error.args[0]}.") from None

    def _element(self, tag: str, given: dict[str, str]) -> tuple[list[Attributes], str]:
        """Takes in an element's start. Returns the attributes that it fills, and the name for its text."""
        owner, filled, _ = next((e for e in reversed(self.open) if e[0] in ("node", "edge")), ("", [], ""))
        if tag in ("key", "attributes"):
            kind = given.get("for", given.get("class", "all"))
            self.declared = ["node", "edge"] if kind == "all" else [kind]
        match tag:
            case "key" | "attribute":
                self.title = given.get("attr.name", given.get("title", ""))
                self.titles |= {(kind, given["id"]): self.title for kind in self.declared}
            case "default":
                return [self.defaults[kind] for kind in self.declared], self.title
            case "graph":
                self.directed = given.get("edgedefault", given.get("defaultedgetype")) == "directed"
            case "node":
                data = {key: given[key] for key in ("label", "name") if key in given}
                self.nodes.append((tidy(given["id"]), data))
                return [data], ""
            case "edge":
                data = {key: given[key] for key in ("weight", "start", "end") if key in given}
                self.edges.append((tidy(given["source"]), tidy(given["target"]), data))
                own = given.get("directed", given.get("type", "")).lower()
                self.two_way.append(_TWO_WAY.get(own, not self.directed))
                return [data], ""
            case "hyperedge":
                raise self.error("hyperedges are not supported.")
            case "data" if self.open[-1][0] == owner:
                return filled, self.titles.get((owner, given["key"]), given["key"])
            case "attvalue" if filled:
                id_ = given.get("for", given.get("id", ""))
                filled[0][self.titles.get((owner, id_), id_)] = given.get("value", "")
                self.changes |= owner == "edge" and "start" in given
            case "spell":
                self.changes |= owner == "edge"
            case "position" if owner == "node":
                filled[0]["drawn_at"] = given.get("x"), given.get("y")
            case "NodeLabel" if owner == "node":
                return filled, "label"
        return [], ""
