"""The links whose two ends were both fetched, and the neighbours that those ends share."""

from typing import NamedTuple

import numpy as np

from crawler.walking.arrays import Floats, Ints
from crawler.walking.sample import Sample

_MARKS = 1 << 22
_MOST_ENTRIES = 1e7
"""About how many entries of lists a sample compares, apart from those of the links walked."""
_MOST_LINKS = 500_000


class Links(NamedTuple):
    """Each link is there once from each end."""

    tail: Ints
    head: Ints
    times: Floats
    """How many links each stands for, where only some are looked at."""
    values: Floats
    """Rows of 1, the common neighbours and the head's degree; 0 unless both lists are whole."""


def read_links(sample: Sample, *, thinned: bool) -> Links:
    """All of them or, if `thinned` and they are very many, a sample."""
    tail, head, every = sample.inner.tail, sample.inner.head, 1
    if thinned:
        entries = np.minimum(sample.listed[tail], sample.listed[head]).sum(dtype=float) / 2
        every = 1 + int(max(entries / _MOST_ENTRIES, len(tail) / _MOST_LINKS))
    times = np.ones(len(tail))
    if every > 1:
        # Both ends of a link come to the same decision, by a hash of their positions.
        one, other = (end.astype(np.uint32) * np.uint32(2654435761) for end in (tail, head))
        mixed = (one ^ (one >> 15)) * (other ^ (other >> 15)) + one + other
        kept = sample.in_tree | ((mixed >> 8) % every == 0)
        tail, head, times = tail[kept], head[kept], np.where(sample.in_tree[kept], 1.0, every)
    is_whole = sample.readable & ~sample.partly_read
    values = np.ones(len(tail)), common_neighbors(sample, tail, head), sample.degree[head]
    return Links(tail, head, times, np.array(values) * (is_whole[tail] & is_whole[head]))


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
