"""From weights of nodes to shares of degrees, with neighbours' degrees where they are given."""

from itertools import pairwise

import numpy as np

from crawler.estimates.draws import BATCHES, Draws
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Floats, Ints, sums
from crawler.walking.sample import Sample

# Degrees that come with lists are used if this share of them is within 5% of the fetched lists.
_AGREEING_SHARE = 0.9
_TOLERANCE = 0.05


class DegreeTable:
    """A fetched node's weight goes to its own degree, or is passed on along its links.

    If u stands for W_u nodes, each of its links stands for W_u links, and so for W_u / k_v nodes
    like its far end v. That holds for every link at once, which is worth several times the queries
    (Wang, Ribeiro, Zhao, Lui, Towsley and Guan, arXiv:1311.3037).
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        # The part of a list that was read need not be like the rest.
        is_read = sample.steps_on_partial_lists <= MOST_UNREAD
        self._given = given = sample.graph.given_degrees() if is_read else None
        self.disagrees = given is not None and not _agree(sample, given)
        """Whether the source gave degrees that the fetched lists contradict."""
        self.degrees = np.unique(sample.degree[sample.degree > 0])
        """The degrees met, rising."""
        self._kept: Floats | float = 1.0
        if given is None or self.disagrees:
            self._given = None
        else:
            self.degrees = np.union1d(self.degrees, given[given > 0])
            # A node keeps the share of its weight that reached it by links without a degree.
            inner, fetched = sample.inner, len(sample.degree)
            flow = 1 / sample.degree[inner.tail]
            passed = sums(inner.head, flow * (given[inner.link] > 0), fetched)
            total = sums(inner.head, flow, fetched)
            self._kept = np.divide(total - passed, total, out=np.zeros(fetched), where=total > 0)

    @property
    def uses_neighbors(self) -> bool:
        """Whether the degrees that came with the lists are in the shares."""
        return self._given is not None

    def shares(self, weights: Floats, power: int = 1) -> Floats:
        """For each of `degrees`, the sum of the weights that reach it, or of a power of them."""
        sample, given, degrees = self._sample, self._given, self.degrees
        nodes = np.flatnonzero(weights)
        own = (weights * self._kept)[nodes] ** power
        shares = sums(degrees.searchsorted(sample.degree[nodes]), own, len(degrees))
        if given is not None:
            each = weights[nodes] * sample.degree[nodes] / np.maximum(sample.listed[nodes], 1)
            for owner, link in sample.lists(nodes):
                stated = given[link] > 0
                degree = given[link[stated]]
                passed = (each[owner[stated]] / degree) ** power
                shares += sums(degrees.searchsorted(degree), passed, len(degrees))
        return shares

    def by_batch(self, draws: Draws) -> Floats:
        """The shares by division, batch and degree. Each division's add up to 1."""
        fetched, rows = len(self._sample.degree), []
        for batch in draws.divisions:
            order = np.argsort(batch, kind="stable")
            for start, end in pairwise(batch[order].searchsorted(np.arange(BATCHES + 1))):
                part = order[start:end]
                rows.append(self.shares(sums(draws.node[part], draws.weight[part], fetched)))
        table = np.reshape(rows, (len(draws.divisions), BATCHES, -1))
        shares: Floats = table / table[0].sum()
        return shares


def _agree(sample: Sample, given: Ints) -> bool:
    stated = given[sample.inner.link]
    checked, place = np.unique(sample.inner.head[stated >= 0], return_index=True)
    stated = stated[stated >= 0][place]
    # A degree for a node that cannot be read is wrong too: P(k) leaves such nodes out.
    right = abs(stated - sample.degree[checked]) <= _TOLERANCE * sample.degree[checked]
    # Low degrees are rare in a crawl and common in P(k), so they get the greater say.
    say = 1 / np.maximum(np.where(sample.readable[checked], sample.degree[checked], stated), 1)
    return bool(len(checked) and np.average(right, weights=say) >= _AGREEING_SHARE)
