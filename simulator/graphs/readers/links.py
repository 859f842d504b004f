"""What a reader collects, and how that becomes a simple graph."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from crawler.answer import Direction, id_order
from crawler.text import counted
from crawler.walking.rules import GOLDEN_GAMMA
from simulator.graphs.graph import Graph, Ids, build_graph
from simulator.graphs.readers.missing import MISSING
from simulator.graphs.readers.node_data import NodeData

Codes = NDArray[np.int64]
"""Nodes by code: a plain whole number is its own code, and any other id has a negative one."""

MAX_DIGITS = 18
"""Longer numbers may not fit 64 bits, and are kept as text."""

_HASH_BITS = 24


class Links:
    """The nodes, one-way arcs and two-way edges of a source, with notes for the user."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.labels: dict[str, str] = {}
        self.node_data = NodeData()
        self.is_directed: bool | None = None
        """Whether the arcs are meant as such. None where the source does not say."""
        self._texts: dict[str, int] = {}
        self._nodes = array("q")
        self._ends = {True: array("q"), False: array("q")}

    def __len__(self) -> int:
        return sum(map(len, self._ends.values())) // 2

    def code(self, node: str) -> int:
        """The code of an id. `7` and `007` are different nodes."""
        if (code := self._texts.get(node)) is not None:
            return code
        plain = node.isdigit() and node.isascii() and (node[0] != "0" or node == "0")
        if plain and len(node) <= MAX_DIGITS:
            return int(node)
        code = self._texts[node] = ~len(self._texts)
        return code

    def add_node(self, node: str, label: str | None = None) -> None:
        """Add a node, which may have no links."""
        self._nodes.append(self.code(node))
        if label:
            self.labels[node] = label

    def add_list(self, node: str, neighbors: list[str]) -> None:
        """Add a node with its out-links."""
        self.add_node(node)
        self.add_ends([end for neighbor in neighbors for end in (node, neighbor)])

    def add_nodes(self, codes: Codes) -> None:
        """Add many nodes."""
        self._nodes.frombytes(codes.astype(np.int64, copy=False).tobytes())

    def add_ends(self, ends: list[str], *, directed: bool = True) -> None:
        """Add links, given as a source, its target, the next source and so on."""
        self._ends[directed].extend(map(self.code, ends))

    def add_pairs(self, pairs: Codes, *, directed: bool = True) -> None:
        """Add a link for each row of two codes."""
        self._ends[directed].frombytes(pairs.astype(np.int64, copy=False).tobytes())

    def pairs(self) -> Codes:
        """A view of the arcs, each a row. While it is held, none can be added."""
        return np.frombuffer(self._ends[True], np.int64).reshape(-1, 2)

    def overlap(self) -> float:
        """The Jaccard index of the arcs' sources and their targets."""
        sources, targets = (_distinct(column) for column in self.pairs().T)
        shared = len(np.intersect1d(sources, targets, assume_unique=True))
        return shared / max(len(sources) + len(targets) - shared, 1)

    def has_one_arc_a_source(self) -> bool:
        """Whether no two arcs have the same source."""
        return len(_distinct(self.pairs()[:, 0])) == len(self.pairs())

    def seem_apart(self) -> bool:
        """Whether no source is a target, judged by an even sample where arcs are many."""
        sample = self.pairs()[:: 1 + len(self) // 100_000]
        return not np.isin(sample[:, 0], sample[:, 1]).any()

    def told_apart(self, modes: Sequence[list[str]], titles: Sequence[str]) -> list[list[str]]:
        """The ids of two kinds of node. If any is of both kinds, each gets its kind's title."""
        if set(modes[0]).isdisjoint(modes[1]):
            return list(modes)
        if len(set(filter(None, titles))) < 2:
            titles = ("a", "b")
        ids = [
            [f"{title}:{node}" for node in mode] for title, mode in zip(titles, modes, strict=True)
        ]
        for new, old in zip(ids, modes, strict=True):
            self.labels.update(zip(new, old, strict=True))
        self.notes.append(
            f"the modes share ids, so nodes are named like {ids[0][0][:40]} and {ids[1][0][:40]}"
        )
        return ids

    def separate_modes(self, titles: Sequence[str]) -> None:
        """Make sources and targets different kinds of node. Their links have no direction."""
        pairs, texts = self.pairs(), list(self._texts)
        sources = np.concatenate((pairs[:, 0], np.frombuffer(self._nodes, np.int64)))
        codes = [_distinct(sources), _distinct(pairs[:, 1])]
        modes = [[str(c) if c >= 0 else texts[~c] for c in mode.tolist()] for mode in codes]
        self._texts, self._nodes, self._ends[True] = {}, array("q"), array("q")
        self.notes.append(f"two modes: {len(modes[0]):,} and {len(modes[1]):,} nodes")
        ends = np.empty_like(pairs)
        for side, ids in enumerate(self.told_apart(modes, titles)):
            renamed = np.fromiter(map(self.code, ids), np.int64, len(ids))
            self.add_nodes(renamed)
            ends[:, side] = renamed[np.searchsorted(codes[side], pairs[:, side])]
        self.add_pairs(ends, directed=False)

    def expect_declared_nodes(self) -> None:
        """Note the ends of links that were never added as nodes."""
        ends = np.concatenate([np.frombuffer(part, np.int64) for part in self._ends.values()])
        if strangers := len(np.setdiff1d(ends, np.frombuffer(self._nodes, np.int64))):
            self.notes.append(f"added {counted(strangers, 'node')} that only edges name")

    def separate_sides(self) -> None:
        """Renumber the targets of a bipartite graph whose two sides both count from 1."""
        pairs = np.frombuffer(self._ends[False], np.int64).reshape(-1, 2)
        if pairs.min() >= 0 and pairs[:, 1].min() <= (offset := int(pairs[:, 0].max())):
            offset += int(pairs[:, 1].min() == 0)
            pairs[:, 1] += offset
            self.notes.append(f"bipartite: id j in the second column is node {offset} + j")

    def into_graph(self, name: str, direction: Direction) -> Graph:
        """The simple graph. This uses the links up, to save memory."""
        (arcs, edges), count, ids = self._index()
        arcs, edges = arcs.reshape(-1, 2), edges.reshape(-1, 2)
        has_arcs = len(arcs) > 0
        direction = direction if has_arcs else "both"
        loops = [int(np.count_nonzero(part[:, 0] == part[:, 1])) for part in (arcs, edges)]
        listed = len(arcs) + len(edges) - sum(loops)
        parts = (arcs, edges, edges[:, ::-1]) if has_arcs else (edges,)
        ends = np.concatenate(parts)
        del arcs, parts
        are_arcs = has_arcs and self.is_directed is not False
        graph = build_graph(
            ends[:, 0], ends[:, 1], count, ids, direction=direction, name=name, are_arcs=are_arcs
        )

        notes = self.notes
        if 0 < 2 * len(self._texts) < count:
            examples = ", ".join(repr(text[:20]) for text in islice(self._texts, 3))
            notes.append(
                f"ids are whole numbers, but for {len(self._texts):,} kept as text: {examples}"
            )
        for text in filter(self._texts.__contains__, MISSING):
            notes.append(
                f"{text!r} is a node of degree {graph.degrees[graph.index_of(text)]:,}. "
                "If it stands for a missing value, remove its rows"
            )
        if sum(loops):
            notes.append(f"dropped {counted(sum(loops), 'self-loop')}")
        if direction == "out":
            listed += len(edges) - loops[1]
        if listed > graph.edges:
            notes.append(_DROPPED[direction].format(counted(listed - graph.edges, "link")))
        if has_arcs:
            notes.append(_DIRECTION[direction])
        arcs_in_doubt = self.is_directed is None and graph.directions is not None
        return replace(
            graph,
            notes=tuple(notes),
            labels=self.labels,
            attributes=self.node_data.columns(graph),
            caveats=(_MAY_BE_EDGES,) if arcs_in_doubt and not graph.returned_arcs else (),
        )

    def _index(self) -> tuple[list[NDArray[np.uint32]], int, Ids]:
        """The arcs and the edges as indices into the ids, which are in canonical order."""
        stores = (self._nodes, self._ends[True], self._ends[False])
        parts = [np.frombuffer(store, dtype=np.int64) for store in stores]
        self._nodes, self._ends = array("q"), {}
        texts = len(self._texts)
        span = texts + max(int(part.max(initial=-1)) for part in parts) + 1
        # Negative codes index from the end, so one table serves numbers and texts.
        if span <= max(4 * sum(map(len, parts)), texts):
            used = np.zeros(span, dtype=bool)
            for part in parts:
                used[part] = True
            numbers = np.flatnonzero(used[: span - texts])
            slots = numbers
        else:
            numbers = _compact(parts)
            slots, span = np.arange(len(numbers)), len(numbers) + texts
        count = len(numbers) + texts
        table = np.empty(span, dtype=np.uint32)
        ids: Ids
        if texts:
            names = [*map(str, numbers.tolist()), *reversed(self._texts)]
            order = sorted(range(count), key=lambda i: id_order(names[i]))
            table[np.concatenate((slots, np.arange(-texts, 0)))[order]] = np.arange(count)
            ids = [names[i] for i in order]
        else:
            table[slots] = np.arange(count)
            ids = numbers if count and numbers[-1] >= count else None
        return [table[part] for part in parts[1:]], count, ids


def _distinct(codes: Codes) -> Codes:
    # np.unique hashes, which takes many times as long.
    rising = np.sort(codes)
    return rising[np.concatenate(([True], rising[1:] != rising[:-1]))[: len(rising)]]


def _compact(parts: list[Codes]) -> Codes:
    """Replace far-flung numbers by their ranks, in place, and return them in rising order."""
    step = 1 << 21
    blocks = [part[at : at + step] for part in parts for at in range(0, len(part), step)]
    numbers = np.concatenate([np.empty(0, dtype=np.int64), *blocks])
    numbers.sort()
    wanted = numbers >= 0
    wanted[1:] &= numbers[1:] != numbers[:-1]
    numbers = numbers[wanted]
    # A hash table finds most ranks. The rest are searched for in rising order, to stay in cache.
    table = np.zeros(1 << _HASH_BITS, dtype=np.uint32)
    table[_hash(numbers)] = np.arange(len(numbers))
    for block in blocks:
        ranks = table[_hash(block)]
        missed = np.flatnonzero(numbers[ranks] != block)
        missed = missed[np.argsort(block[missed])]
        ranks[missed] = np.searchsorted(numbers, block[missed])
        np.copyto(block, ranks, where=block >= 0)
    return numbers


def _hash(codes: Codes) -> Codes:
    mixed = codes.view(np.uint64) * np.uint64(GOLDEN_GAMMA)
    return (mixed >> np.uint64(64 - _HASH_BITS)).view(np.int64)


_MAY_BE_EDGES = (
    "No link is listed both ways, so this graph may be undirected. In- and out-degrees take each "
    "row as an arc from the first column to the second."
)
_DROPPED = {
    "both": "merged {} that repeated or reversed another",
    "out": "merged {} that repeated another",
    "mutual": "merged or dropped {} that repeated, reversed or lacked another",
}
_DIRECTION = {
    "both": "dropped direction: a link either way is an edge",
    "out": "kept direction: a node's neighbours are its out-links",
    "mutual": "kept only the pairs that are linked both ways",
}
