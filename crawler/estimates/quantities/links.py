"""What each draw's links lead to, from the links whose two ends were both fetched."""

from typing import NamedTuple

import numpy as np

from crawler.estimates.quantities.weighted import Weighted
from crawler.walking.arrays import Floats, Ints, sums
from crawler.walking.sample import Sample

_MARKS = 1 << 23
_MOST_ENTRIES = 2e7
"""How many entries of lists a sample may compare, apart from those of the links walked."""


class Ends(NamedTuple):
    """For each draw, sums over its links to readable nodes, divided by its degree."""

    readable: Floats
    """Of 1. A link to a private node has no far end to look at."""
    common: Floats
    """Of the neighbours that the two ends share."""
    far_degree: Floats


def ends_of_draws(sample: Sample, weighted: Weighted, *, is_walk: bool) -> Ends:
    """Exact in a census. `is_walk` says that successive draws are the ends of a uniform link."""
    node = weighted.node
    if is_walk:
        return _sums(sample, node, *_steps(weighted))
    fetched = np.arange(len(sample.degree))
    inner = sample.inner
    if weighted.is_census:
        links = inner.tail, inner.head, 1 / sample.degree[inner.tail]
    else:
        links = _known_and_fresh(sample)
    return Ends(*(each[node] for each in _sums(sample, fetched, *links)))


def common_neighbors(sample: Sample, one: Ints, other: Ints) -> Ints:
    """How many nodes are in both lists, for pairs of fetched nodes.

    The longer list is marked in a table and the shorter looked up, so a hub is read only once.
    """
    fetched, ids, links = np.int64(len(sample.listed)), len(sample.graph.ids), sample.graph.links
    rank = sample.listed * fetched + np.arange(fetched)
    longer = np.where(rank[one] > rank[other], one, other)
    pairs, which = np.unique(longer * fetched + (one + other - longer), return_inverse=True)
    marked, row = np.unique(pairs // fetched, return_inverse=True)
    rows = min(max(_MARKS // ids, 1), len(marked) + 1)
    table, counts = np.zeros(rows * ids, bool), np.zeros(len(pairs), np.int64)
    for first in range(0, len(marked), rows):
        cells = [
            owner * ids + links[link] for owner, link in sample.lists(marked[first : first + rows])
        ]
        for part in cells:
            table[part] = True
        start, end = row.searchsorted([first, first + rows])
        offsets = (row[start:end] - first) * ids
        for owner, link in sample.lists(pairs[start:end] % fetched):
            is_common = table[offsets[owner] + links[link]]
            counts[start:end] += np.bincount(owner[is_common], minlength=end - start)
        for part in cells:
            table[part] = False
    return counts[which]


def _sums(sample: Sample, node: Ints, owner: Ints, head: Ints, share: Floats) -> Ends:
    """From links that each stand for a share of those of `node[owner]`."""
    tail, is_whole = node[owner], sample.readable & ~sample.partly_read
    kept = is_whole[tail] & is_whole[head] & (tail != head)
    owner, tail, head, share = owner[kept], tail[kept], head[kept], share[kept]
    values = 1, common_neighbors(sample, tail, head), sample.degree[head]
    return Ends(*(sums(owner, share * each, len(node)) for each in values))


def _steps(weighted: Weighted) -> tuple[Ints, Ints, Floats]:
    """Each draw's way in and way on."""
    node = weighted.node
    before = np.setdiff1d(np.arange(len(node)), np.cumsum(weighted.draws.lengths) - 1)
    owner, other = np.r_[before, before + 1], np.r_[before + 1, before]
    return owner, node[other], 1 / np.bincount(owner)[owner]


def _known_and_fresh(sample: Sample) -> tuple[Ints, Ints, Floats]:
    """Two strata of each node's links, as in Des Raj's estimator for draws without replacement.

    Those to nodes fetched before it stand for themselves. The way in and the ways on to new nodes
    were chosen blindly, and stand for all others.
    """
    tail, head, fresh = sample.inner.tail, sample.inner.head, sample.in_tree
    known = ~fresh & (head < tail)
    fetched = len(sample.degree)
    others = sample.listed - sums(tail, known, fetched)
    stands_for = np.where(fresh, (others / np.maximum(sums(tail, fresh, fetched), 1))[tail], 1.0)
    entries = np.minimum(sample.listed[tail], sample.listed[head])[known].sum()
    if (every := int(entries / _MOST_ENTRIES) + 1) > 1:
        stands_for[known] = every
        known &= np.cumsum(known) % every == 0
    kept = known | fresh
    return tail[kept], head[kept], stands_for[kept] / sample.listed[tail[kept]]
