"""How much stretches of a crawl overlap: this shows the network's size, and whether it mixed.

Follow a link from stretch g to a node x. In a well-mixed network, each other link of x leads to
stretch h with probability (link ends in h) / (link ends in the network), whatever g and h are.
"""

from typing import NamedTuple

import numpy as np

from crawler.estimates.arrays import Flags, Floats, Ints, cross_sums, sums
from crawler.estimates.sample import Sample
from crawler.estimates.steps import STRETCHES

_LINKS_AT_ONCE = 60_000
_LAG = abs(np.arange(STRETCHES)[:, None] - np.arange(STRETCHES))


class Meetings(NamedTuple):
    """How often some pairs of stretches list the same node."""

    rate: float
    """In a well-mixed network, 1 / (link ends in the network)."""
    evidence: float
    """The number of independent meetings that would fix the rate as well."""


class Overlap(NamedTuple):
    """Meetings by how far apart the stretches are."""

    within: Meetings
    near: Meetings
    far: Meetings
    apart: Meetings
    """All pairs that are not consecutive."""


def overlap_of(sample: Sample, flows: Floats, division: Ints) -> Overlap:
    """Find the nodes of known degree that are listed from two stretches."""
    stretch, degree = division[sample.steps.first], sample.degree
    # A node that was reached through x tells nothing about where else x's links lead.
    child = sample.parent[sample.tail] == sample.head
    others = degree - 1 - np.bincount(sample.head[child], minlength=len(degree))
    telling = sample.counted & (others > 0)
    telling[0] = False
    link = np.flatnonzero(~child & telling[sample.head] & sample.readable[sample.tail])
    head, source = sample.head[link], stretch[sample.tail[link]]
    flow = flows[link] / (degree[head] - 1)
    ends = sums(stretch, (degree[: sample.fetched] - 1) * sample.readable, STRETCHES)
    chances = np.outer(sums(source, flow * others[head], STRETCHES), ends)

    shared = np.flatnonzero(np.bincount(head)[head] > 1)
    head, source, flow = head[shared], source[shared], flow[shared]
    stands_for = sample.stands_for[link[shared]]
    met = -np.diag(sums(source, flow * stands_for, STRETCHES))
    variance = np.zeros_like(met)
    blocks = 1 + len(head) // _LINKS_AT_ONCE
    block_of = head % blocks
    for block in range(blocks):
        part = np.flatnonzero(block_of == block)
        nodes, row = np.unique(head[part], return_inverse=True)
        arriving = cross_sums(row, source[part], flow[part], (len(nodes), STRETCHES))
        listers = cross_sums(row, source[part], stands_for[part], (len(nodes), STRETCHES))
        met += arriving.T @ listers
        variance += (arriving**2).T @ listers**2

    def meetings(pairs: Flags) -> Meetings:
        total = float(met[pairs].sum())
        if total <= 0 or not variance[pairs].any() or not chances[pairs].any():
            return Meetings(0.0, 0.0)
        # Each meeting is seen from both sides.
        return Meetings(total / chances[pairs].sum(), total**2 / (2 * variance[pairs].sum()))

    return Overlap(*map(meetings, (_LAG == 0, (_LAG > 0) & (_LAG < 3), _LAG > 3, _LAG > 1)))
