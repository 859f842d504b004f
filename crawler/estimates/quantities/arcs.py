"""In-degrees, out-degrees and reciprocity, where both directions were read."""

import numpy as np

from crawler.estimates.distribution import Distribution, tail_sums
from crawler.estimates.draws import BATCHES, Draws, half_width
from crawler.estimates.findings import NO_DIRECTIONS, DegreeEstimate
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.estimates.smoothing import smoothed, typical_weight
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Floats, Ints, cross_sums, sums
from crawler.walking.sample import Sample


class Arcs:
    """Each draw's arcs by direction."""

    def __init__(self, sample: Sample, weighted: Weighted) -> None:
        self._sample, self._weighted = sample, weighted
        ins, outs = _counts(sample)[:, weighted.node]
        self._counts = {"in": ins, "out": outs}

    def degrees(self, side: str) -> tuple[DegreeEstimate, list[Reading]]:
        """The distribution of in-degrees or of out-degrees."""
        weighted, counts = self._weighted, self._known(side)
        known = ~np.isnan(counts) & (weighted.draws.weight > 0)
        ins, outs = self._counts.values()
        # Where the weights make the two means equal, each has the error of their average.
        are_equal = abs(np.sum((weighted.draws.weight * (ins - outs))[known])) < 1e-9
        mean = weighted.mean((ins + outs) / 2 if are_equal else counts)
        met, which = np.unique(counts[known].astype(np.int64), return_inverse=True)
        if weighted.is_census:
            nodes = np.bincount(which).astype(float)
            shares, tails = nodes / nodes.sum(), tail_sums(nodes) / nodes.sum()
            bounds = [_by_degree(met, each, each) for each in (shares, tails)]
            estimate = dict(zip(met.tolist(), shares.tolist(), strict=True))
            return DegreeEstimate(estimate, bounds[0], bounds[1], mean.interval), [mean]

        weight = weighted.among(known)[known]
        raw = sums(which, weight, len(met))
        of_node = sums(weighted.node[known], weight, len(self._sample.degree))
        squares = sums(which, weight * of_node[weighted.node[known]], len(met))
        unit = typical_weight(met + 1, raw, squares)
        degrees, shares = met, raw
        # Having none at all is a state of its own, which no curve through the others predicts.
        if (some := met > 0).any():
            seen = len(self._sample.graph.ids)
            curve = smoothed(met[some], raw[some], lambda k: unit(k + 1), seen)
            degrees, shares = np.r_[met[~some], curve[0]], np.r_[raw[~some], curve[1]]
        place, shape = degrees.searchsorted(met)[which], (BATCHES, len(degrees))
        batches = [cross_sums(b[known], place, weight, shape) for b in weighted.draws.divisions]
        drawn, bounds = Distribution(degrees, np.array(batches), weighted.tilt), []
        for is_tail, point in ((False, shares), (True, np.minimum(tail_sums(shares), 1))):
            low, high = drawn.share_intervals(unit(degrees + 1), tails=is_tail)
            bounds.append(_by_degree(degrees, np.minimum(low, point), np.maximum(high, point)))
        estimate = dict(zip(degrees.tolist(), shares.tolist(), strict=True))
        return DegreeEstimate(estimate, bounds[0], bounds[1], mean.interval), [mean]

    def reciprocity(self) -> Reading:
        """The share of arcs that are returned: 2 Σ w·mutual / Σ w (in + out)."""
        sample, weighted = self._sample, self._weighted
        ends = self._known("in") + self._known("out")
        letters = sample.graph.directions()
        if letters is None or not np.nansum(ends):
            raise Unsupported("no link was read with its direction")
        # One list that unites both directions is counted exactly, however little of it was read.
        unknown = sample.partly_read if sample.two_lists else sample.extent.uncounted
        weighted.need_whole(unknown)
        read = np.diff(np.flatnonzero(letters == ord("m")).searchsorted(sample.starts))
        degree = sample.degree[weighted.node]
        # The degree is the smaller where only mutual links are listed.
        by_counts = np.clip(ends - degree, 0, degree)
        mutual = np.where(sample.partly_read[weighted.node], by_counts, read[weighted.node])
        known = ~np.isnan(ends) & ~unknown[weighted.node]
        return weighted.share(
            np.where(known, 2.0 * mutual, 0), np.where(known, ends, 0), of_nodes=False
        )

    def _known(self, side: str) -> Floats:
        """The counts, unless too many are unknown: hidden lists are no random few."""
        weighted = self._weighted
        counts: Floats = self._counts[side]
        ends = weighted.draws.weight * np.maximum(weighted.degree, 1)
        unknown = np.isnan(counts)
        if not ends[~unknown].any():
            raise Unsupported(NO_DIRECTIONS)
        share = max(ends[unknown].sum() / ends.sum(), weighted.draws.weight[unknown].sum())
        if share > (0 if weighted.is_census else MOST_UNREAD):
            raise Unsupported(
                f"the {side}-degree is unknown for {share:.0%} of the nodes or their links, whose "
                "lists are hidden, cut off without a count, or stored without directions"
            )
        return counts


def balanced(sample: Sample, draws: Draws, weight: Floats) -> Floats:
    """Weights under which as many arcs arrive as leave, as they do in the whole network.

    This is raking (Deville and Särndal 1992): each is multiplied by exp(λ (in − out) / k). It is
    left undone where the two need not be equal: with mutual links only, many private nodes, or
    counts that differ by more than chance.
    """
    letters = sample.graph.directions()
    if letters is None or np.all(letters == ord("m")):
        return weight
    ins, outs = _counts(sample)[:, draws.node]
    excess = np.where(weight > 0, ins - outs, 0)
    if np.isnan(excess).any() or np.mean(weight == 0) > MOST_UNREAD / 2:
        return weight
    pulls = weight * (excess - np.average(excess, weights=weight))
    noise = half_width(np.array([sums(batch, pulls, BATCHES) for batch in draws.divisions]))
    if abs(np.sum(weight * excess)) > 1.5 * noise:
        return weight
    lean, low, high = excess / np.maximum(np.nan_to_num(ins + outs), 1), -1.0, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        raked: Floats = weight * np.exp(middle * lean)
        low, high = (middle, high) if np.sum(raked * excess) < 0 else (low, middle)
    return raked


def _counts(sample: Sample) -> Floats:
    """Each fetched node's in-degree, and in a second row its out-degree. NaN is unknown."""
    return np.array([(facts.in_degree, facts.out_degree) for facts in sample.graph.facts], float).T


def _by_degree(degrees: Ints, low: Floats, high: Floats) -> dict[int, tuple[float, float]]:
    return dict(zip(degrees.tolist(), zip(low.tolist(), high.tolist(), strict=True), strict=True))
