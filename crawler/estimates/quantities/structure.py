"""The number of edges, clustering, transitivity and degree assortativity."""

import math
from functools import cached_property

import numpy as np

from crawler.estimates.findings import DegreeBin, Inference, Interval
from crawler.estimates.quantities.links import Ends, ends_of_draws
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.walking.arrays import Floats, octave
from crawler.walking.sample import Sample

_FEWEST_IN_BIN = 5


class Structure:
    """With t the neighbours that the ends of a link share, a node's clustering is ⟨t⟩ / (k − 1).

    That is the mean, over all ways on, of Hardiman and Katzir's (2013) test of whether the nodes
    before and after a step are linked. So it has their expectation, and less variance.
    """

    def __init__(self, sample: Sample, weighted: Weighted, *, is_walk: bool) -> None:
        self._sample, self._weighted, self._is_walk = sample, weighted, is_walk
        self._degree = weighted.degree.astype(float)

    def edges(self, found: Inference) -> Reading:
        """The links between readable nodes: the size times half their mean number."""
        sample, weighted = self._sample, self._weighted
        if weighted.is_census:
            self._need_whole_lists(1)
            kept = sample.readable[sample.inner.head]
            count = int(kept.sum() + (kept & ~sample.inner.returned).sum()) // 2
            return Reading(Interval(count, count, count), self._degree * 0)
        if found.size is None or found.mean_degree is None:
            raise Unsupported("it needs the size, which the run cannot tell")
        size, mean = found.size, found.mean_degree
        value = size.value * mean.value / 2
        error = math.hypot(*(math.log(each.high / each.value) for each in (size, mean)))
        bounds = value, value / math.exp(error), value * math.exp(error)
        return Reading(Interval(*map(round, bounds)), self._degree * 0)

    def clustering(self) -> Reading:
        """The mean over nodes, with 0 below degree 2."""
        self._need_whole_lists(1)
        counts = np.where(self._degree > 0, self._ends.readable, 1)
        return self._weighted.share(self._closed, counts)

    def transitivity(self) -> Reading:
        """The share of the paths of two links that a third closes: Σ w k t / Σ w k (k − 1)."""
        self._need_whole_lists(2)
        ends, degree = self._ends, self._degree
        paths = degree * (degree - 1) * ends.readable
        if not paths.any():
            return Reading(Interval(0.0, 0.0, 0.0), paths)
        return self._weighted.share(degree * ends.common, paths)

    def assortativity(self) -> Reading:
        """Newman's (2002) r: the correlation of the degrees at the two ends of a link."""
        self._need_whole_lists(2)
        weighted, ends, degree = self._weighted, self._ends, self._degree
        links = degree * ends.readable
        if len(np.unique(degree[links > 0])) < 2:
            raise Unsupported("all the nodes read have the same degree")
        near = weighted.ratio(links * degree, links)[0]
        far = weighted.ratio(degree * ends.far_degree, links)[0]
        variance, variance_pulls = weighted.ratio(links * (degree - near) ** 2, links)
        products = degree * (degree - near) * (ends.far_degree - far * ends.readable)
        covariance, pulls = weighted.ratio(products, links)
        value = min(max(covariance / variance, -1.0), 1.0)
        pulls = (pulls - value * variance_pulls) / variance
        error = sum(weighted.errors(pulls))
        return Reading(Interval(value, max(value - error, -1.0), min(value + error, 1.0)), pulls)

    def clustering_by_degree(self) -> list[DegreeBin]:
        """The mean clustering of each octave of degree from 2."""
        return [each for each in self._curve(self._closed, is_share=True) if each.lowest > 1]

    def neighbor_degree_by_degree(self) -> list[DegreeBin]:
        """The neighbours' mean degree, for each octave of degree."""
        return self._curve(self._ends.far_degree, is_share=False)

    @cached_property
    def _ends(self) -> Ends:
        return ends_of_draws(self._sample, self._weighted, is_walk=self._is_walk)

    @cached_property
    def _closed(self) -> Floats:
        closed: Floats = self._ends.common / np.maximum(self._degree - 1, 1)
        return closed

    def _curve(self, totals: Floats, *, is_share: bool) -> list[DegreeBin]:
        weighted, bins, curve = self._weighted, octave(self._weighted.degree), []
        measure = weighted.share if is_share else weighted.positive
        for each in np.unique(bins).tolist():
            counts = (bins == each) * self._ends.readable * (weighted.draws.weight > 0)
            nodes = len(np.unique(weighted.node[counts > 0]))
            if nodes >= (1 if weighted.is_census else _FEWEST_IN_BIN):
                degree = weighted.ratio(counts * self._degree, counts)[0]
                mean = measure(totals * (bins == each), counts).interval
                curve.append(DegreeBin(2**each, 2 ** (each + 1) - 1, degree, mean))
        return curve

    def _need_whole_lists(self, power: int) -> None:
        self._weighted.need_whole(self._sample.partly_read, power)
        if not self._weighted.is_census and not self._ends.readable.any():
            raise Unsupported("no link was read at both of its ends")
