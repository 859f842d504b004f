"""The weights of the correction, steadied by what else the lists are known to obey."""

import numpy as np

from crawler.estimates.correction import Correction
from crawler.estimates.draws import BATCHES, Draws
from crawler.estimates.findings import DrawOrder
from crawler.estimates.quantities.arcs import balanced
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Floats, sums
from crawler.walking.sample import Sample

_WINDOW = np.bartlett(19)[1:-1]
_MOST_LINKS = 1 << 20
# Taking out all of the excess adds more noise than it removes.
_EXCESS_REMOVED = 0.6


def node_weights(
    sample: Sample, correction: Correction | None
) -> tuple[dict[str, float], DrawOrder | None]:
    """Each readable node's share of the network, and the draws. A census has no correction."""
    weights, order = sample.readable * 1.0, None
    if correction:
        draws = correction.draws
        drawn = draws.of_nodes(len(weights))
        scale = np.divide(correction.weights, drawn, out=np.zeros(len(drawn)), where=drawn > 0)
        weight = draws.weight * (scale * weights)[draws.node]
        is_read = sample.partly_read[draws.node].mean() <= MOST_UNREAD
        if is_walk(sample, correction) and is_read and len(sample.inner.link) <= _MOST_LINKS:
            weight *= np.maximum(1 - _EXCESS_REMOVED * _excess_visits(sample, draws), 0.2)
        weights = sums(draws.node, balanced(sample, draws, weight), len(weights))
        series = (draws.node, draws.lengths, draws.homes)
        node, lengths, homes = (tuple(each.tolist()) for each in series)
        order = DrawOrder(node, lengths, homes, float(correction.tilt))
    shares = zip(sample.graph, (weights / np.sum(weights)).tolist(), sample.readable, strict=True)
    return {node: share for node, share, readable in shares if readable}, order


def is_walk(sample: Sample, correction: Correction | None) -> bool:
    """Whether successive draws are the ends of a uniformly drawn link."""
    return correction is not None and correction.is_chain and sample.crosses_links_evenly


def _excess_visits(sample: Sample, draws: Draws) -> Floats:
    """For each draw, by what share the rest of the walk has over-visited its surroundings.

    The weight that a node's neighbours got in distant batches is expected to be in proportion to
    its degree, wherever it lies. So the excess is a control variate, which evens out the time
    spent in each community. It is shrunk as far as the odd and the even batches disagree on it.
    """
    inner, node, batch = sample.inner, draws.node, draws.divisions[0]
    if len(node) < BATCHES * len(_WINDOW) // 4:
        return np.zeros(len(node))
    arrived, expected = np.zeros((2, 2, len(node)))
    for other in range(BATCHES):
        own = batch == other
        weight = sums(node[own], draws.weight[own], len(sample.degree))
        is_far = abs(batch - other) > 1
        arrived[other % 2] += is_far * sums(inner.head, weight[inner.tail], len(weight))[node]
        expected[other % 2] += is_far * sample.degree[node]
    odd, even = (
        np.convolve(got, _WINDOW, "same") / np.maximum(np.convolve(due, _WINDOW, "same"), 1e-300)
        for got, due in zip(arrived, expected, strict=True)
    )
    if not (odd.any() and even.any()):
        return np.zeros(len(node))
    odd, even = odd / odd.mean() - 1, even / even.mean() - 1
    excess: Floats = (odd + even) / 2
    return excess * max(float(np.mean(odd * even)), 0) / max(float(np.mean(excess**2)), 1e-300)
