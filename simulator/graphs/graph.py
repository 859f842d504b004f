"""A simple graph in compressed sparse rows, with nodes in the canonical order of their ids."""

import hashlib
import unicodedata
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crawler.answer import Direction, id_order
from crawler.attributes import Attributes, Value
from crawler.errors import InputError
from simulator.graphs.memory import check_memory
from simulator.graphs.names import nearest_names

MAX_INDEX = 2**32 - 2
"""The most nodes, and the most edge ends, that unsigned 32-bit indices can address."""

OUT, IN, MUTUAL = 1, 2, 3
"""Which way a link runs, seen from one of its ends."""

_BLOCK = 1 << 15
_PEAK_BYTES_EACH = 33
"""What a node or an edge takes while a graph is generated; 26 to 32 were measured."""
_BUILD_BYTES_EACH = 16
"""The least that building then adds, with the links already in memory."""

Indices = NDArray[np.uint32]
Ids = NDArray[np.int64] | Sequence[str] | None
"""Whole numbers ≥ 0 or texts, in canonical order. None stands for 0…N−1."""
Column = Sequence[Value | None]
"""An attribute's value for each node, by index. None is a missing one."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A graph in memory. Node i's neighbours are `indices[indptr[i]:indptr[i + 1]]`, sorted."""

    indptr: Indices
    indices: Indices
    ids: Ids = None
    directed: bool = False
    """True where the lists hold out-links only."""
    name: str = "graph"
    notes: tuple[str, ...] = field(default=())
    """What the loader assumed and dropped."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The label of each id that has one. Labels need not be distinct."""
    directions: NDArray[np.uint8] | None = None
    """Where edges were made of arcs: `OUT`, `IN` or `MUTUAL` for each entry of `indices`."""
    attributes: Mapping[str, Column] = field(default_factory=dict)
    """Each attribute's values, by the nodes' indices."""
    caveats: tuple[str, ...] = ()
    """What a reader of a crawl's results should know."""
    unreturned: tuple[Indices, Indices] | None = None
    """Where only mutual links were kept: how many arcs out of and into each node were not."""

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.nodes} nodes, {self.edges} edges>"

    @property
    def nodes(self) -> int:
        """The number of nodes, isolated ones included."""
        return len(self.indptr) - 1

    @property
    def edges(self) -> int:
        """The number of edges, or of arcs in a directed graph."""
        return len(self.indices) if self.directed else len(self.indices) // 2

    @cached_property
    def degrees(self) -> Indices:
        """Each node's degree, by index."""
        return np.diff(self.indptr)

    def directed_degrees(self) -> tuple[Indices, Indices] | None:
        """Each node's out-degree and in-degree, by index. None unless edges were made of arcs."""
        return self._directed_degrees

    @cached_property
    def _directed_degrees(self) -> tuple[Indices, Indices] | None:
        if self.directions is None:
            return None
        if self.unreturned is not None:
            return self.degrees + self.unreturned[0], self.degrees + self.unreturned[1]
        return self._count(self.directions != IN), self._count(self.directions != OUT)

    @property
    def returned_arcs(self) -> int:
        """The number of arcs whose reverse is an arc too."""
        return 0 if self.directions is None else int(np.count_nonzero(self.directions == MUTUAL))

    def _count(self, chosen: NDArray[np.bool_]) -> Indices:
        """For each node, how many of its entries in `indices` are chosen."""
        before = np.zeros(len(chosen) + 1, dtype=np.uint32)
        np.cumsum(chosen, out=before[1:])
        return np.diff(before[self.indptr])

    def mutual(self) -> "Graph":
        """The graph of the links that run both ways."""
        if self.directions is None or self.unreturned is not None:
            return self
        kept = self.directions == MUTUAL
        indptr = np.zeros_like(self.indptr)
        np.cumsum(self._count(kept), out=indptr[1:])
        return replace(
            self,
            indptr=indptr,
            indices=self.indices[kept],
            directions=self.directions[kept],
            unreturned=(self._count(self.directions == OUT), self._count(self.directions == IN)),
        )

    def attributes_of(self, index: int) -> Attributes | None:
        """The attributes of the node at an index, if the graph has any."""
        return {name: values[index] for name, values in self.attributes.items()} or None

    def id_of(self, index: int) -> str:
        """The id of the node at an index."""
        return str(index if self.ids is None else self.ids[index])

    def index_of(self, node: str) -> int | None:
        """The index of an id, or None where the graph has no such node."""
        index = bisect_left(range(self.nodes), id_order(node), key=self._order_at)
        return index if index < self.nodes and self.id_of(index) == node else None

    def resolve(self, name: str) -> str:
        """The id of the node that has a name as its id or, failing that, as its label."""
        # Files are read with their accents composed, and some keyboards type them apart.
        composed = unicodedata.normalize("NFC", name)
        for node in (name, composed):
            if self.index_of(node) is not None:
                return node
        ids = [node for node, label in self.labels.items() if label in (name, composed)]
        if len(ids) == 1:
            return ids[0]
        if ids:
            listed = ", ".join(map(repr, sorted(ids, key=id_order)[:10]))
            raise InputError(
                f"home {name!r} is the label of {len(ids):,} nodes. "
                f"Give one of their ids: {listed}{', …' * (len(ids) > 10)}"
            )
        texts = () if self.ids is None or isinstance(self.ids, np.ndarray) else self.ids
        if nearest := nearest_names(composed, chain(self.labels.values(), texts)):
            advice = f"Did you mean {' or '.join(map(repr, nearest))}?"
        elif texts or not name.isdecimal():
            advice = f"Its ids are like {self.id_of(0)!r} and {self.id_of(self.nodes - 1)!r}"
        else:
            above = bisect_left(range(self.nodes), id_order(name), key=self._order_at)
            around = range(max(above - 1, 0), min(above + 1, self.nodes))
            advice = f"Did you mean {' or '.join(repr(self.id_of(i)) for i in around)}?"
        raise InputError(f"home {name!r} was not found in {self.name}. {advice}")

    def _order_at(self, index: int) -> tuple[int, str]:
        return id_order(self.id_of(index))

    def reduce_neighbors(
        self, operation: np.ufunc, values: NDArray[Any], empty: float
    ) -> NDArray[Any]:
        """For each node, its neighbours' values combined, or `empty` where it has none."""
        result = np.full(self.nodes, empty, dtype=values.dtype)
        for first in range(0, self.nodes, _BLOCK):
            bounds = self.indptr[first : first + _BLOCK + 1]
            linked = np.flatnonzero(bounds[1:] > bounds[:-1])
            across = values.take(self.indices[bounds[0] : bounds[-1]])
            result[first + linked] = operation.reduceat(across, bounds[linked] - bounds[0])
        return result

    @cached_property
    def component_labels(self) -> Indices:
        """For each node, the lowest index in its (weakly) connected component."""
        labels = np.arange(self.nodes, dtype=np.uint32)
        # Two links a node already join most of the largest component, whose other links can
        # then be passed over (Sutton, Ben-Nun and Barak's Afforest, 2018).
        linked = np.flatnonzero(self.degrees)
        for places in (self.indptr[linked], self.indptr[linked + 1] - 1):
            labels = _join(labels, linked, self.indices[places])
        pending = self.directed | (labels != np.bincount(labels).argmax())
        tails = np.repeat(np.flatnonzero(pending).astype(np.uint32), self.degrees[pending])
        return _join(labels, tails, self.indices[np.repeat(pending, self.degrees)])

    @cached_property
    def largest_component(self) -> Indices:
        """The indices of the largest component's nodes, rising."""
        labels = self.component_labels
        return np.flatnonzero(labels == np.bincount(labels).argmax()).astype(np.uint32)

    def degree_counts(self, home: str | None = None) -> dict[int, int]:
        """The true histogram of home's component, or of the largest one."""
        if home is None:
            degrees = self.degrees[self.largest_component]
        elif (index := self.index_of(home)) is None:
            raise InputError(f"home {home!r} is not a node of {self.name}")
        else:
            degrees = self.degrees[self.component_labels == self.component_labels[index]]
        values, counts = np.unique(degrees, return_counts=True)
        return dict(zip(values.tolist(), counts.tolist(), strict=True))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the ids and links, equal for equal graphs wherever they came from."""
        digest = hashlib.sha256(b"directed" if self.directed else b"undirected")
        digest.update(self.indptr.data)
        digest.update(self.indices.data)
        if isinstance(self.ids, np.ndarray):
            digest.update(self.ids.data)
        elif self.ids is not None:
            digest.update(ascii(list(self.ids)).encode())
        return digest.hexdigest()[:32]

    @cached_property
    def details_fingerprint(self) -> str | None:
        """A hash of the directions and attributes, if there are any."""
        if self.directions is None and not self.attributes:
            return None
        digest = hashlib.sha256(b"" if self.directions is None else self.directions.data)
        for counts in self.unreturned or ():
            digest.update(counts.data)
        for name in sorted(self.attributes):
            digest.update(ascii((name, list(self.attributes[name]))).encode())
        return digest.hexdigest()[:32]


def _join(labels: Indices, tails: NDArray[Any], heads: NDArray[Any]) -> Indices:
    """Merge the components at the two ends of each link, under the lower label."""
    while True:
        tails, heads = labels[tails], labels[heads]
        apart = tails != heads
        if not apart.any():
            return labels
        tails, heads = tails[apart], heads[apart]
        np.minimum.at(labels, np.maximum(tails, heads), np.minimum(tails, heads))
        while not np.array_equal(jumped := labels[labels], labels):
            labels = jumped


def check_size(nodes: int, edges: int, bytes_each: int = _PEAK_BYTES_EACH) -> None:
    """Refuse a graph that the indices, or the memory at hand, could not hold."""
    if nodes > MAX_INDEX or 2 * edges > MAX_INDEX:
        raise InputError("too large: the limits are 2³² nodes and 2³¹ edges")
    check_memory(bytes_each * (nodes + edges))


def build_graph(
    sources: NDArray[np.integer[Any]],
    targets: NDArray[np.integer[Any]],
    nodes: int,
    ids: Ids = None,
    *,
    direction: Direction = "both",
    name: str = "graph",
    are_arcs: bool = False,
) -> Graph:
    """The simple graph of some links between indices. `ids` must be in canonical order.

    With `are_arcs`, an edge remembers which way it ran.
    """
    if nodes == 0:
        raise InputError(f"{name} has no nodes")
    check_size(nodes, len(sources), _BUILD_BYTES_EACH)
    if (loops := sources == targets).any():
        sources, targets = sources[~loops], targets[~loops]
    ends = [(sources, targets)]
    if direction != "out":
        ends.append((targets, sources))
    is_marked = direction == "mutual" or (are_arcs and direction == "both")
    if is_marked and nodes > 2**31:
        raise InputError("too large: the limit for a directed graph is 2³¹ nodes")
    arcs, directions = _distinct_arcs(ends, is_marked)
    row_starts = np.arange(nodes + 1, dtype=np.uint64) << np.uint64(32)
    indptr = np.searchsorted(arcs, row_starts).astype(np.uint32)
    indices = arcs.astype(np.uint32)
    del arcs
    graph = Graph(indptr, indices, ids, direction == "out", name, directions=directions)
    graph = graph.mutual() if direction == "mutual" else graph
    return graph if are_arcs else replace(graph, directions=None, unreturned=None)


def _distinct_arcs(
    ends: Sequence[tuple[NDArray[Any], NDArray[Any]]], is_marked: bool
) -> tuple[NDArray[np.uint64], NDArray[np.uint8] | None]:
    """Arcs as sorted words, with the tail in the high half; and their directions if marked.

    While they are sorted, one more bit at the bottom marks those that were turned round.
    """
    table = np.empty((len(ends), len(ends[0][0])), dtype=np.uint64)
    for is_turned, (row, (tails, heads)) in enumerate(zip(table, ends, strict=True)):
        row[:] = tails
        row <<= np.uint64(32)
        row |= heads.astype(np.uint32, copy=False)
        if is_marked:
            row <<= np.uint64(1)
            row |= np.uint64(is_turned)
        if (row[1:] < row[:-1]).any():
            row.sort()
    arcs = table.reshape(-1)
    arcs.sort(kind="stable")  # This only merges the sorted rows.
    directions: NDArray[Any] | None = None
    if is_marked:
        directions = (arcs.astype(np.uint8) & 1) + np.uint8(OUT)
        arcs >>= np.uint64(1)
    first = np.ones(len(arcs), dtype=bool)
    np.not_equal(arcs[1:], arcs[:-1], out=first[1:])
    if first.all():
        return arcs, directions
    if directions is not None:
        # Among the copies of a link, those that were turned round come last.
        directions = directions[first] | directions[np.roll(first, -1)]
    return arcs[first], directions
