"""The number of edges, clustering, transitivity and degree assortativity."""

import math
from functools import cached_property, partial

import numpy as np

from crawler.estimates import meetings
from crawler.estimates.correction import Correction
from crawler.estimates.draws import BATCHES, Draws
from crawler.estimates.findings import DegreeBin, Inference, Interval
from crawler.estimates.quantities.ends import Ends, ends_of_draws
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.walking.arrays import Floats, octave, sums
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

    def edges(self, found: Inference, correction: Correction | None) -> Interval:
        """The links between readable nodes: the size times half their mean number."""
        sample = self._sample
        if correction is None:
            self._need_whole_lists(1)
            kept = sample.readable[sample.inner.head]
            count = int(kept.sum() + (kept & ~sample.inner.returned).sum()) // 2
            return Interval(count, count, count)
        if found.size is None or found.mean_degree is None:
            raise Unsupported("it needs the size, which the run cannot tell")
        size, mean = found.size, found.mean_degree
        down = math.hypot(*(math.log(each.value / each.low) for each in (size, mean)))
        up = math.hypot(*(math.log(each.high / each.value) for each in (size, mean)))
        value = size.value * mean.value / 2
        edges = Interval(value, value / math.exp(down), value * math.exp(up))
        if self._is_walk and not sample.partly_read.any():
            edges = _edges_from_meetings(sample, correction.draws) or edges
        readable, seen = meetings.readable_share(sample), len(sample.inner.link) // 2
        value, low, high = (max(each * readable, seen) for each in edges)
        return Interval(round(value), round(low), round(high) if high < math.inf else high)

    def clustering(self) -> Reading:
        """The mean over nodes, with 0 below degree 2."""
        self._need_whole_lists(1)
        counts = np.where(self._degree > 0, self._ends.readable, 1)
        return self._weighted.share(self._closed, counts, of_nodes=False)

    def transitivity(self) -> Reading:
        """The share of the paths of two links that a third closes: Σ w k t / Σ w k (k − 1)."""
        self._need_whole_lists(2)
        ends, degree = self._ends, self._degree
        paths = degree * (degree - 1) * ends.readable
        if not paths.any():
            return Reading(Interval(0.0, 0.0, 0.0), paths)
        return self._weighted.share(degree * ends.common, paths, of_nodes=False)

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
        error = weighted.error(pulls)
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
        measure = partial(weighted.share, of_nodes=False) if is_share else weighted.positive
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


def _edges_from_meetings(sample: Sample, draws: Draws) -> Interval | None:
    """As the size, with each draw counted by half its degree. The mean degree's noise cancels."""
    batch = draws.divisions[0]
    links, chances = meetings.chain_meetings(sample, draws, batch)
    ends = sums(batch, draws.weight * sample.degree[draws.node], BATCHES)
    per_node = ends / np.maximum(sums(batch, draws.weight, BATCHES), 1e-300) / 2
    return meetings.size_from_links(sample, meetings.Meetings(links, chances * per_node))
