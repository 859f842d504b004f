"""How much of the network each node stands for, in all and by stretch of the crawl."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crawler.estimates.arrays import Floats, Ints, cross_sums, sums
from crawler.estimates.sample import Sample
from crawler.estimates.steps import STRETCHES, spread

# A squared gap between the two estimates beyond this many variances is put down to bias.
_CHANCE_GAP = 6
_LEAST_SETTLED_STEPS = 100
_LEAST_SETTLED_STRETCHES = 4


@dataclass(frozen=True)
class Weights:
    """Shares of the network, which add up to 1."""

    degrees: Ints
    """The distinct degrees met, rising."""
    of_node: Floats
    tables: Floats
    """By division of the steps, stretch and degree."""
    outside: float
    """Roughly, the share of the network that is still unfetched."""
    bias: float
    """An allowance for bias in the cumulative distribution, which stretches cannot reveal."""
    from_visits: float
    """The part that comes from visit counts, the rest being from the flow balance."""

    @property
    def of_degree(self) -> Floats:
        """P(k) before smoothing."""
        shares: Floats = self.tables[0].sum(axis=0)
        return shares


class _Tally(NamedTuple):
    node: Ints
    weight: Floats
    step: Ints


def weigh(sample: Sample, flows: Floats, usual_bias: float) -> Weights:
    """The flow balance, giving way to visit counts as their noise falls below its bias."""
    counted = sample.counted
    degrees = np.unique(sample.degree[counted])
    column = np.searchsorted(degrees, sample.degree).astype(np.int32)

    def tabulate(tally: _Tally) -> tuple[Floats, Floats]:
        kept = counted[tally.node]
        node, step = tally.node[kept], tally.step[kept]
        weight = tally.weight[kept] / tally.weight[kept].sum()
        shape = (STRETCHES, len(degrees))
        tables = [
            cross_sums(of[step], column[node], weight, shape) for of in sample.steps.divisions
        ]
        return sums(node, weight, len(counted)), np.array(tables)

    of_node, tables = tabulate(_flow_tally(sample, flows))
    outside = _outside_share(sample, of_node)
    bias = usual_bias * outside
    settled = sample.steps.settled & counted[sample.steps.origin]
    stretches = np.unique(sample.steps.divisions[0][settled])
    if len(stretches) < _LEAST_SETTLED_STRETCHES or settled.sum() < _LEAST_SETTLED_STEPS:
        return Weights(degrees, of_node, tables, outside, bias, 0.0)

    visit_of_node, visit_tables = tabulate(_visit_tally(sample))
    pulls = _residuals(visit_tables[0])
    noise = min((x**2).sum(axis=0).max() for x in (pulls, pulls - _residuals(tables[0])))
    gap = (np.cumsum((visit_tables[0] - tables[0]).sum(axis=0)) ** 2).max()
    squared_bias = max(bias**2, gap - _CHANCE_GAP * noise)
    part = float(squared_bias / (squared_bias + noise)) if squared_bias else 0.0
    return Weights(
        degrees,
        of_node + part * (visit_of_node - of_node),
        tables + part * (visit_tables - tables),
        outside,
        bias * (1 - part),
        part,
    )


def _flow_tally(sample: Sample, flows: Floats) -> _Tally:
    link = np.flatnonzero(flows)
    head = sample.head[link]
    # The evidence is a list where degrees come free, and otherwise a node's own degree.
    witness = sample.tail[link] if sample.free_degrees == "used" else head
    step = spread(witness, sample.steps.node, np.arange(len(sample.steps.node)))
    return _Tally(head, flows[link] / sample.degree[head], step)


def _visit_tally(sample: Sample) -> _Tally:
    """Each settled step's node, weighted to be uniform; with free degrees, its neighbours."""
    step = np.flatnonzero(sample.steps.settled)
    node = sample.steps.origin[step]
    weight = np.ones(len(node)) if sample.steps.uniform else 1 / sample.degree[node]
    if not sample.degree.all():
        return _Tally(node, weight, step)
    flows = sums(node, weight, sample.fetched)[sample.tail] * sample.stands_for
    link = np.flatnonzero(flows)
    head = sample.head[link]
    return _Tally(head, flows[link] / sample.degree[head], spread(sample.tail[link], node, step))


def _outside_share(sample: Sample, of_node: Floats) -> float:
    """Crawls take well-linked nodes first, so the root of the share of links that lead outside."""
    weight, degree = of_node[: sample.fetched], sample.degree[: sample.fetched]
    inner = sample.inner
    inside = sums(sample.tail[inner], sample.stands_for[inner], sample.fetched)
    return math.sqrt(max(1 - float(weight @ inside / (weight @ degree)), 0))


def _residuals(table: Floats) -> Floats:
    """How far each stretch pulls the cumulative distribution from the whole."""
    cumulative = table.cumsum(axis=1)
    pulls: Floats = cumulative - cumulative[:, -1:] * cumulative.sum(axis=0)
    return pulls
