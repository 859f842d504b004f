"""Links between fetched nodes, as samples of the links that lead to unfetched ones."""

from collections.abc import Iterator

import numpy as np

from crawler.estimates.arrays import Floats, Ints, band, sums
from crawler.estimates.sample import Sample

LISTER_RATIO = 1.5
_PRIOR_STAND_INS = 15


class StandIns:
    """Each inner link, with the listers that its head would have had if left unfetched."""

    def __init__(self, sample: Sample, listers: Ints) -> None:
        self.link = np.flatnonzero(sample.inner & (sample.head > 0))
        self._sample = sample
        self._bands = int(band(listers.max(keepdims=True), LISTER_RATIO)[0]) + 1
        tail, head = sample.tail[self.link], sample.head[self.link]
        child = sample.parent[tail] == head
        own = np.bincount(head[~child], minlength=sample.fetched)
        taken = np.bincount(band(own[1:], LISTER_RATIO), minlength=self._bands)
        left = np.bincount(band(listers[sample.fetched :], LISTER_RATIO), minlength=self._bands)
        rate = taken / np.maximum(taken + left, 1)
        # A node that was reached through the head counts by its chance of being fetched anyway.
        anyway = np.where(own > 1, rate[band(own - 1, LISTER_RATIO)], 0.0)
        self.share = np.where(child, anyway[tail], 1.0)
        self._listers = np.round(1 + sums(head, self.share, sample.fetched)[head] - self.share, 9)

    def by_listers(self) -> Iterator[tuple[Ints, Floats]]:
        """The rows that the links are filed under, each with their shares in it."""
        part, whole = np.modf(self._listers)
        yield band(whole + 1, LISTER_RATIO), self.share * part
        row = band(whole, LISTER_RATIO)
        yield row, self.share * (1 - part)
        # A prior for rows that a strategy shuns: the row below, tilted as in a random graph,
        # where one more lister multiplies the odds of degree k by the k − d links that are left.
        odds = self.share * np.maximum(self._sample.degree[self._sample.head[self.link]] - whole, 0)
        lent = np.minimum(np.bincount(row, self.share) / 2, _PRIOR_STAND_INS)
        odds *= (lent / np.maximum(np.bincount(row, odds), 1e-12))[row]
        yield np.minimum(row + 1, self._bands - 1), odds
