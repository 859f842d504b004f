"""GraphML and GEXF.

An XML parser must stop at a bare & or < in a label. So tags are scanned instead, which also
means that no entity is ever expanded and no other file is ever opened.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from crawler.text import counted
from simulator.graphs.readers.links import Links
from simulator.graphs.readers.node_data import NodeData
from simulator.graphs.readers.text_file import MAX_NESTING, TextFile

_NAME = r"[^\W\d][\w:.-]*+"
# A value ends at the quote that the next attribute, or the end of the tag, follows.
_VALUE = "|".join(
    rf"{q}(?:[^{q}<]++|<(?!/?(?:node|edge)\b)|{q}(?!\s*+(?:{_NAME}\s*+=|/?>))){{0,200}}+{q}"
    for q in "\"'"
)
_ATTRIBUTE = re.compile(rf"\s*+({_NAME})\s*+=\s*+({_VALUE}|[^\s<>\"'/]++)")
_TAG = re.compile(
    r"<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|\?[^<>]*+>|(?P<entity>!ENTITY)"
    rf"|(?P<end>/?)(?P<name>{_NAME})(?P<rest>(?:{_ATTRIBUTE.pattern})*+[^<>]*+>?))",
    re.DOTALL,
)
_ROOTS = {"graphml": "GraphML", "gexf": "GEXF"}
_WANTED = {*_ROOTS, "graph", "node", "edge", "hyperedge", "key", "data"}
_WANTED |= {"attributes", "attribute", "attvalue", "default"}
_CONTENT = re.compile(r"<((?:\w+:)?\w+)\b[^<>]*(?<!/)>(.{0,5000}?)</\1\s*>", re.DOTALL)
_YED_LABEL = re.compile(r"<y:NodeLabel\b[^<>]*(?<!/)>([^<]*)")
_LABEL_RANKS = {"label": 3, "name": 2, "nodegraphics": 1}
"""GraphML has no labels of its own. These are the keys that programs keep them under."""
_FREE_CONTENT = {"data", "default", "desc", "description"}
_IS_DIRECTED = {"directed": True, "true": True, "1": True}
_IS_DIRECTED |= {"undirected": False, "mutual": False, "false": False, "0": False}

Element = tuple[str, dict[str, str], list[str], int]
"""A name, the attributes, the names of the elements around it, and its place in the text."""


def read_markup(file: TextFile, links: Links) -> None:
    """Read the first graph of a file, with the graphs nested in its nodes."""
    text = file.text()
    defaults: list[bool] = []
    ends: dict[bool, list[str]] = {True: [], False: []}
    dropped = {"hyperedge": 0, "loose edge": 0}
    label_keys: dict[str, int] = {}
    node, rank = "", 0
    attributes = _Attributes(text)
    for element in _elements(file, text):
        name, values, around, place = element
        depth = around.count("graph")
        attributes.take(element)
        if name in ("attributes", "attribute", "attvalue", "default"):
            continue
        if name == "key":
            if values.get("for", "all") in ("node", "all") and "id" in values:
                title = values.get("attr.name") or values.get("yfiles.type") or values["id"]
                label_keys[values["id"]] = _LABEL_RANKS.get(title.lower(), 0)
        elif name == "data":
            own_rank = label_keys.get(values.get("key", ""), 0)
            if own_rank > rank and (label := _content(text, place)):
                links.labels[node], rank = label, own_rank
        elif name in _ROOTS:
            links.notes.append(f"read as {_ROOTS[name]}")
        elif name == "graph":
            if defaults and depth == 0:
                links.notes.append("ignored what follows the first graph")
                break
            default = values.get("edgedefault") or values.get("defaultedgetype", "")
            defaults[depth:] = [
                _IS_DIRECTED.get(default.lower(), depth > 0 and defaults[depth - 1])
            ]
        elif name == "hyperedge":
            dropped[name] += 1
        elif depth == 0:
            raise file.error(_line(text, place), f"this {name} is outside any <graph>")
        elif name == "node":
            if not values.get("id"):
                raise file.error(_line(text, place), "a node has no id")
            node, rank = values["id"], 0
            links.add_node(node, values.get("label"))
        elif "source" not in values or "target" not in values:
            raise file.error(_line(text, place), "an edge lacks its source or its target")
        elif values["source"] and values["target"]:
            own = values.get("directed") or values.get("type", "")
            directed = _IS_DIRECTED.get(own.lower(), defaults[depth - 1])
            ends[directed] += values["source"], values["target"]
        else:
            dropped["loose edge"] += 1
    if not defaults:
        raise file.error(None, "there is no <graph> in it")
    for directed, nodes in ends.items():
        links.add_ends(nodes, directed=directed)
    links.expect_declared_nodes()
    attributes.add_to(links.node_data)
    links.notes += [f"dropped {counted(n, thing)}" for thing, n in dropped.items() if n]


@dataclass
class _Key:
    """An attribute's declaration, and the nodes' values of it."""

    title: str
    kind: str
    default: str = ""
    texts: dict[str, str] = field(default_factory=dict)


class _Attributes:
    """Gathers GraphML's <key> and <data>, and GEXF's <attribute> and <attvalue>, for nodes."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._keys: dict[str, _Key] = {}
        self._last_key: _Key | None = None
        self._is_of_nodes = False
        self._nodes: list[str] = []
        self._open_nodes: list[str] = []

    def take(self, element: Element) -> None:
        name, values, around, place = element
        if name == "node":
            self._nodes.append(values.get("id", ""))
            self._open_nodes[around.count("node") :] = self._nodes[-1:]
        elif name == "attributes":
            self._is_of_nodes = values.get("class", "node") == "node"
        elif name == "key":
            is_of_nodes = values.get("for", "all") in ("node", "all")
            self._declare(values, is_of_nodes and "yfiles.type" not in values)
        elif name == "attribute":
            self._declare(values, self._is_of_nodes)
        elif name == "default":
            if self._last_key:
                self._last_key.default = _content(self._text, place)
        elif name in ("data", "attvalue") and "node" in around:
            code = values.get("key") or values.get("for") or values.get("id", "")
            if key := self._keys.get(code):
                value = _content(self._text, place) if name == "data" else values.get("value", "")
                key.texts[self._open_nodes[around.count("node") - 1]] = value

    def _declare(self, values: dict[str, str], is_of_nodes: bool) -> None:
        self._last_key = None
        if is_of_nodes and (code := values.get("id")):
            title = values.get("attr.name") or values.get("title") or code
            kind = values.get("attr.type") or values.get("type", "")
            self._last_key = self._keys[code] = _Key(title, kind)

    def add_to(self, data: NodeData) -> None:
        for key in self._keys.values():
            if texts := dict.fromkeys(self._nodes if key.default else (), key.default) | key.texts:
                data.add_texts(key.title, texts, key.kind)


def _content(text: str, place: int) -> str:
    """The text of the element at a place."""
    content = match[2].strip() if (match := _CONTENT.match(text, place)) else ""
    if content.startswith("<![CDATA["):
        return content.removeprefix("<![CDATA[").removesuffix("]]>").strip()
    if content.startswith("<y:"):
        content = match[1] if (match := _YED_LABEL.search(content)) else ""
    return html.unescape(content).strip()


def _line(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _elements(file: TextFile, text: str) -> Iterator[Element]:
    around: list[str] = []
    for tag in _TAG.finditer(text):
        if tag["entity"]:
            cause = "it declares an XML entity. Entities can grow without bound, and are refused"
            raise file.error(_line(text, tag.start()), cause)
        if not tag["name"]:
            continue
        name = tag["name"].rpartition(":")[2]
        if tag["end"]:
            # This also closes what a label left open, such as <br>.
            while name in around and around.pop() != name:
                pass
            continue
        # An edge's data are many, and hold no label.
        is_wanted = name in _WANTED and (name != "data" or around[-1:] == ["node"])
        is_wanted &= name != "attvalue" or around[-2:-1] == ["node"]
        if is_wanted and _FREE_CONTENT.isdisjoint(around):
            values = {
                key: html.unescape(value[1:-1] if value[0] in "\"'" else value).strip()
                for key, value in reversed(_ATTRIBUTE.findall(tag["rest"]))
            }
            yield name, values, around, tag.start()
        if (around or is_wanted) and not tag["rest"].endswith("/>"):
            around.append(name)
            if len(around) > MAX_NESTING:
                cause = f"elements are nested deeper than the limit, {MAX_NESTING}"
                raise file.error(_line(text, tag.start()), cause)
    if "graph" in around:
        raise file.error(_line(text, len(text) - 1), "<graph> is not closed. It may be cut short")
