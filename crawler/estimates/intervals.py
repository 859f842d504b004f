"""95% intervals, from the scatter between stretches and an allowance for what it cannot show."""

import math

import numpy as np

from crawler.estimates.arrays import Floats, Ints
from crawler.estimates.findings import Interval
from crawler.estimates.overlap import Overlap
from crawler.estimates.sample import Sample
from crawler.estimates.steps import STRETCHES
from crawler.estimates.weights import Weights

_NORMAL = 1.96
# Student's t for the 8 degrees of freedom that the differences between 12 stretches are worth.
_STUDENT = 2.31
_FEWEST_MEETINGS = 5


def mean_interval(weights: Weights, mean: float, *, mixed: bool) -> Interval:
    """The interval of the mean degree, symmetric in its logarithm."""
    degrees, shares = weights.degrees, weights.of_degree
    centre = shares @ degrees
    pulls = weights.tables @ (degrees / centre - 1)
    dispersion = math.sqrt(shares @ (degrees / centre - 1) ** 2)
    allowance = 2 * weights.bias * min(dispersion, 1.5)
    # Even where every node met has one degree, three more nodes might have had another.
    unmet = 3 * (weights.of_node @ weights.of_node) / centre * weights.outside
    noise = _STUDENT * math.sqrt(_variance(pulls, mixed=mixed))
    factor = math.exp(math.hypot(noise, _NORMAL * allowance, unmet))
    return Interval(mean, max(mean / factor, 1.0), mean * factor)


def share_intervals(
    weights: Weights, degrees: Ints, estimate: Floats, unit: Floats, *, mixed: bool
) -> tuple[dict[int, tuple[float, float]], dict[int, tuple[float, float]]]:
    """The intervals of P(k) and of P(K ≥ k). `unit` is the share of one node of each degree."""
    tables = np.zeros((*weights.tables.shape[:2], len(degrees)))
    met = weights.of_degree > 0
    tables[:, :, np.searchsorted(degrees, weights.degrees[met])] = weights.tables[:, :, met]

    def bounds(tables: Floats, value: Floats, least_unit: Floats) -> dict[int, tuple[float, float]]:
        share = np.clip(tables[0].sum(axis=0), 0, 1)
        pulls = tables - weights.tables.sum(axis=2, keepdims=True) * share
        spread = share * (1 - share)
        variance = _variance(pulls, mixed=mixed) * (_STUDENT / _NORMAL) ** 2
        variance += 4 * spread * np.minimum(4 * spread, 1) * weights.bias**2
        per_node = np.maximum(variance / np.maximum(spread, 1e-12), least_unit * weights.outside)
        low, high = _wilson(share, per_node)
        value = np.minimum(value, 1)
        pairs = zip(np.minimum(low, value).tolist(), np.maximum(high, value).tolist(), strict=True)
        return dict(zip(degrees.tolist(), pairs, strict=True))

    return bounds(tables, estimate, unit), bounds(_tails(tables), _tails(estimate), unit)


def size_interval(
    sample: Sample, flows: Floats, overlap: Overlap, weights: Weights, mean: Interval
) -> Interval | None:
    """The number of readable nodes, or None where the stretches have hardly met."""
    rate, evidence = overlap.apart
    if evidence < _FEWEST_MEETINGS:
        return None
    # Meetings come in clumps where links are local, which shows within single stretches.
    clumping = 0.08 * min(math.log(max(overlap.within.rate / rate, 1)), 3)
    allowance = (0.045 + clumping) * weights.outside + 9 * weights.bias
    noise = _NORMAL * math.hypot(evidence**-0.5, allowance)
    factor = math.exp(math.hypot(noise, math.log(mean.high / mean.value)))
    listed = sample.readable[sample.tail]
    to_readable = flows.sum(where=listed & sample.counted[sample.head]) / flows.sum(where=listed)
    seen = len(sample.degree) if sample.readable.all() else int(sample.readable.sum())
    size = max(float(to_readable) / rate / mean.value, seen)
    return Interval(round(size), round(max(size / factor, seen)), round(size * factor))


def _variance(pulls: Floats, *, mixed: bool) -> Floats:
    """The variance of a sum over stretches (axis 1): the largest of any division (axis 0).

    A crawl's habits change as it learns, which is no noise. So where it is known to have mixed,
    stretches of time are compared with the next one only.
    """
    squares = (pulls**2).sum(axis=1)
    successive = (np.diff(pulls[0], axis=0) ** 2).sum(axis=0) / 2
    squares[0] = successive if mixed else np.maximum(successive, squares[0])
    variance: Floats = squares.max(axis=0) * STRETCHES / (STRETCHES - 1)
    return variance


def _wilson(share: Floats, per_node: Floats) -> tuple[Floats, Floats]:
    """Wilson's interval for a share of 1 / per_node independent draws."""
    z2 = _NORMAL**2 * per_node
    centre, half = share + z2 / 2, np.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    return np.maximum((centre - half) / (1 + z2), 0), np.minimum((centre + half) / (1 + z2), 1)


def _tails(shares: Floats) -> Floats:
    return np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1]
