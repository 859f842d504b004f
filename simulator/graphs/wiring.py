"""Random simple graphs with given degrees, on whole arrays at a time.

An edge is one 64-bit word, its lower end in the high half. A graph is a sorted array of them.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Edges = NDArray[np.uint64]
Nodes = NDArray[np.integer[Any]]

_REPAIR_ROUNDS = 200
_SHUFFLE_ROUNDS = 60


def pack(ones: Nodes, others: Nodes) -> Edges:
    """The edges between some pairs of nodes, in the order given."""
    edges = np.minimum(ones, others).astype(np.uint64)
    edges <<= np.uint64(32)
    edges |= np.maximum(ones, others).astype(np.uint32, copy=False)
    return edges


def unpack(edges: Edges) -> tuple[Nodes, Nodes]:
    """The lower and the higher ends, as views."""
    halves = edges.astype("<u8", copy=False).view("<u4")
    return halves[1::2], halves[::2]


def repeats(edges: Edges) -> NDArray[np.bool_]:
    """Which of some sorted edges equal the one before."""
    repeated = np.zeros(len(edges), dtype=bool)
    np.equal(edges[1:], edges[:-1], out=repeated[1:])
    return repeated


def are_new(proposed: Edges, edges: Edges) -> NDArray[np.bool_]:
    """Which proposals are no loop, no edge of the graph, and no repeat of another proposal."""
    order = np.argsort(proposed, kind="stable")
    rising = proposed[order]
    taken = edges[np.searchsorted(edges, rising).clip(max=len(edges) - 1)] == rising
    new = np.empty(len(proposed), dtype=bool)
    new[order] = ~(taken | repeats(rising) | np.equal(*unpack(rising)))
    return new


def complement(edges: Edges, nodes: int) -> Edges:
    """The edges that a graph lacks."""
    absent = ~np.tri(nodes, dtype=bool)
    absent[unpack(edges)] = False
    return pack(*np.nonzero(absent))


def is_graphical(degrees: Nodes) -> bool:
    """Whether some simple graph has these degrees (Erdős and Gallai, 1960)."""
    rising = np.sort(degrees).astype(np.int64)
    nodes, total = len(rising), int(rising.sum())
    if total % 2 or rising[-1] >= nodes:
        return False
    top = np.arange(1, rising[-1] + 1)
    lowest_sums = np.concatenate(([0], np.cumsum(rising)))
    small = np.minimum(np.searchsorted(rising, top), nodes - top)
    room = top * (top - 1) + lowest_sums[small] + top * (nodes - top - small)
    return bool(np.all(total - lowest_sums[nodes - top] <= room))


def wire(degrees: Nodes, rng: Generator) -> Edges:
    """A random simple graph with exactly these degrees, which must be graphical.

    Stubs are paired at random, then each loop or repeat swaps ends with a random edge.
    """
    nodes = len(degrees)
    if 2 * int(degrees.sum()) > nodes * (nodes - 1):
        return complement(wire(nodes - 1 - degrees, rng), nodes)
    stubs = np.repeat(np.arange(nodes, dtype=np.uint32), degrees)
    rng.shuffle(stubs)
    edges = pack(stubs[::2], stubs[1::2])
    del stubs
    edges.sort()
    for _ in range(_REPAIR_ROUNDS):
        faulty = repeats(edges) | np.equal(*unpack(edges))
        chosen = np.flatnonzero(faulty)
        if len(chosen) == 0:
            return edges
        partners = rng.choice(len(edges), len(chosen), replace=False)
        sound = ~faulty[partners]
        _swap_ends(edges, chosen[sound], partners[sound], rng)
    return _build_and_shuffle(degrees, rng)


def _build_and_shuffle(degrees: Nodes, rng: Generator) -> Edges:
    """For degrees so tight that repairs run out: Havel and Hakimi's graph, then random swaps."""
    wanted = degrees.astype(np.int64)
    order = np.argsort(-wanted, kind="stable")
    shortfall = -wanted[order]
    stars = []
    for place in range(len(order)):
        if (count := -shortfall[place]) == 0:
            break
        rest = shortfall[place + 1 :]
        # Among equals the last are taken, which keeps the rest in order.
        first, last = np.searchsorted(rest, [rest[count - 1], rest[count - 1] + 1])
        taken = np.r_[:first, last - (count - first) : last]
        rest[taken] += 1
        stars.append(pack(order[place : place + 1], order[place + 1 + taken]))
    edges = np.sort(np.concatenate(stars))
    half = len(edges) // 2
    for _ in range(_SHUFFLE_ROUNDS):
        shuffled = rng.permutation(len(edges))
        _swap_ends(edges, shuffled[:half], shuffled[half : 2 * half], rng)
    return edges


def _swap_ends(edges: Edges, chosen: Nodes, partners: Nodes, rng: Generator) -> None:
    """Turn a–b and c–d into a–c and b–d wherever both are new, and sort again."""
    a, b = unpack(edges[chosen])
    c, d = unpack(edges[partners])
    flip = rng.random(len(chosen)) < 0.5
    proposed = np.stack([pack(a, np.where(flip, d, c)), pack(b, np.where(flip, c, d))])
    accepted = are_new(proposed.reshape(-1), edges).reshape(2, -1).all(axis=0)
    edges[chosen[accepted]], edges[partners[accepted]] = proposed[:, accepted]
    edges.sort(kind="stable" if len(chosen) * 1000 < len(edges) else None)
