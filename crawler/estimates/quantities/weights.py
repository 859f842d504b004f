"""The weights of the correction, steadied by what else the lists are known to obey."""

import numpy as np

from crawler.estimates.correction import Correction
from crawler.estimates.draws import BATCHES, Draws
from crawler.estimates.findings import DrawOrder
from crawler.estimates.quantities.arcs import balanced
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Floats, octave, sums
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
        weight = _of_chain(sample, correction) if correction.is_chain else draws.weight
        weight = weight * sample.readable[draws.node]
        weights = sums(draws.node, balanced(sample, draws, weight), len(weights))
        series = (draws.node, draws.lengths, draws.homes)
        node, lengths, homes = (tuple(each.tolist()) for each in series)
        # Nodes out of reach would have the lowest degrees, as if the weights were tilted.
        tilt = float(correction.tilt + correction.unread.out_of_reach)
        order = DrawOrder(node, lengths, homes, tilt)
    shares = zip(sample.graph, (weights / np.sum(weights)).tolist(), sample.readable, strict=True)
    return {node: share for node, share, readable in shares if readable}, order


def is_walk(sample: Sample, correction: Correction | None) -> bool:
    """Whether successive draws are the ends of a uniformly drawn link."""
    return correction is not None and correction.is_chain and sample.crosses_links_evenly


def _of_chain(sample: Sample, correction: Correction) -> Floats:
    """Each octave of degree gets the share that it has in P(k), and the visits divide it.

    Within an octave, the flow balance would favour the nodes of the network's core.
    """
    draws, group = correction.draws, octave(sample.degree)
    weight = draws.weight * _without_luck(draws)
    drawn = sums(group[draws.node], weight, int(group.max()) + 1)
    weight *= (np.bincount(group, correction.weights) / np.maximum(drawn, 1e-300))[
        group[draws.node]
    ]
    is_read = sample.partly_read[draws.node].mean() <= MOST_UNREAD
    if is_walk(sample, correction) and is_read and len(sample.inner.link) <= _MOST_LINKS:
        weight *= np.maximum(1 - _EXCESS_REMOVED * _excess_visits(sample, draws), 0.2)
    return weight


def _without_luck(draws: Draws) -> Floats:
    """For each draw, in how many batches a node like its own is met, over its own node's count.

    Once a node has been met, how often is mere luck. So this is a Rao–Blackwell step, which
    matters most for hubs. A batch meets a node with probability 1 − exp(−λ / the draw's weight).
    """
    kept = draws.weight > 0
    _, first, which = np.unique(draws.node[kept], return_index=True, return_inverse=True)
    met = np.bincount(np.unique(which * BATCHES + draws.divisions[0][kept]) // BATCHES)
    exposure = draws.weight.max() / draws.weight[kept][first]
    low, high = 1e-18, 100.0
    for _ in range(40):
        rate = (low * high) ** 0.5
        expected = BATCHES * np.expm1(-rate * exposure) / np.expm1(-BATCHES * rate * exposure)
        low, high = (rate, high) if expected.sum() < met.sum() else (low, rate)
    factor = np.ones(len(kept))
    factor[kept] = (expected / met)[which]
    return factor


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
