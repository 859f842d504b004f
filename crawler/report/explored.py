"""The nodes and links that a run met, as rows for `export`."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crawler.attributes import Value
from crawler.errors import InputError
from crawler.store.record import RunRecord
from crawler.walking.arrays import Flags
from crawler.walking.crawled_graph import CrawledGraph, InnerLinks

_BUILT_IN = {
    "fetched": "boolean",
    "brought_home": "boolean",
    "home": "boolean",
    "status": "string",
    "degree": "long",
    "label": "string",
    "weight": "double",
    "in_degree": "long",
    "out_degree": "long",
}
_ONLY_SEEN = dict.fromkeys(_BUILT_IN) | {
    "fetched": False,
    "brought_home": False,
    "home": False,
    "status": "seen",
}
_OUT, _IN, _MUTUAL = 1, 2, 3
_DIRECTIONS = (None, "out", "in", "mutual")

Link = tuple[str, str, str | None]
"""Two ends, and the direction as the first sees it, where that is known."""


def node_types(result: RunRecord) -> dict[str, str]:
    """The columns of a node after its id, each with its type in GraphML's words."""
    columns = _attribute_columns(result)
    return _BUILT_IN | {name: _type_of(values.values()) for name, values in columns.items()}


def nodes(result: RunRecord) -> Iterator[dict[str, Any]]:
    """The fetched nodes in order, and then those that only lists name."""
    graph, columns, weights = result.answers, _attribute_columns(result), result.weights or {}
    for node, number, facts, length in zip(
        graph, graph.numbers, graph.facts, graph.degrees, strict=True
    ):
        degree = length if facts.readable else None
        yield {
            "id": node,
            "fetched": True,
            "brought_home": node in result.brought_home,
            "home": node in result.homes,
            "status": facts.status,
            "degree": degree,
            "label": facts.label,
            "weight": weights.get(node),
            "in_degree": facts.in_degree,
            "out_degree": degree if result.direction == "out" else facts.out_degree,
        } | {name: values.get(number) for name, values in columns.items()}
    for number, node in enumerate(graph.ids):
        if node not in graph.positions:
            attributes = {name: values.get(number) for name, values in columns.items()}
            yield {"id": node, **_ONLY_SEEN, "weight": weights.get(node), **attributes}


def links(result: RunRecord, *, as_arcs: bool = False) -> Iterator[Link]:
    """Each edge once, from a fetched end; or each arc, from its tail."""
    graph = result.answers
    kept = np.ones(len(graph.links), bool)
    if result.direction == "out":
        return _listed(graph, kept, np.full(len(kept), _OUT, np.uint8))
    inner = graph.inner_links()
    kept[inner.link[inner.returned & (inner.head < inner.tail)]] = False
    ways = _from_both_ends(graph, inner)
    if not as_arcs:
        return _listed(graph, kept, ways)
    if unknown := np.count_nonzero(ways[kept] == 0):
        raise InputError(
            f"this run has no directed graph: it does not know which way {unknown:,} of its "
            f"{np.count_nonzero(kept):,} links run"
        )
    return _arcs(_listed(graph, kept, ways))


def _listed(graph: CrawledGraph, kept: Flags, ways: NDArray[np.uint8]) -> Iterator[Link]:
    for position, (node, (start, end)) in enumerate(
        zip(graph, pairwise(graph.starts), strict=True)
    ):
        chosen = kept[start:end]
        numbers = graph.links_of(position)[chosen].tolist()
        for number, way in zip(numbers, ways[start:end][chosen].tolist(), strict=True):
            yield node, graph.ids[number], _DIRECTIONS[way]


def _from_both_ends(graph: CrawledGraph, inner: InnerLinks) -> NDArray[np.uint8]:
    """An arc that one end's list left unread may stand in the other end's."""
    ways, nodes = np.zeros(len(graph.links), np.uint8), len(graph)
    if (letters := graph.directions()) is None:
        return ways
    for letter, way in (("o", _OUT), ("i", _IN), ("m", _MUTUAL)):
        ways[letters == ord(letter)] = way
    link, tail, head = (column[inner.returned].astype(np.int64) for column in inner[:3])
    forth, back = link[np.argsort(tail * nodes + head)], link[np.argsort(head * nodes + tail)]
    ways[forth] |= np.array([0, _IN, _OUT, _MUTUAL], np.uint8)[ways[back]]
    return ways


def _arcs(edges: Iterable[Link]) -> Iterator[Link]:
    for near, far, direction in edges:
        if direction != "in":
            yield near, far, "out"
        if direction != "out":
            yield far, near, "out"


def _attribute_columns(result: RunRecord) -> dict[str, dict[int, Value]]:
    """Each attribute under a name that no other column has, in any letter case."""
    attributes = result.answers.attributes
    reserved = {"", "id", "self", *_BUILT_IN}  # networkx cannot read a file that has "self".
    columns: dict[str, dict[int, Value]] = {}
    for name, values in attributes.items():
        column = name
        while column.lower() in reserved or (column != name and column in {*attributes, *columns}):
            column = f"attribute_{column}"
        columns[column] = values
    return columns


def _type_of(values: Iterable[Value]) -> str:
    kinds = set(map(type, values))
    if kinds == {bool}:
        return "boolean"
    if kinds == {int}:
        return "long"
    return "double" if kinds and kinds <= {int, float} else "string"
