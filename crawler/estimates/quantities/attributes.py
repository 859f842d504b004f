"""Means and shares of what is known of nodes apart from their links."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from crawler.attributes import Value, plain_value
from crawler.errors import InputError
from crawler.estimates.degree_table import DegreeTable
from crawler.estimates.findings import AttributeEstimate, Interval
from crawler.estimates.quantities.weighted import Reading, Unsupported, Weighted
from crawler.estimates.verdict import MOST_UNREAD
from crawler.walking.arrays import Flags, Floats
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.sample import Sample

MOST_VALUES = 50
_MOST_GAP = 0.05


class Attributes:
    """Each draw speaks for its own node or, where lists tell enough, for its neighbours.

    A draw that stands for W nodes stands for W / k nodes like each neighbour of degree k (Wang,
    Ribeiro, Zhao, Lui, Towsley and Guan, arXiv:1311.3037).
    """

    def __init__(self, sample: Sample, weighted: Weighted) -> None:
        self._sample, self._weighted = sample, weighted

    def estimate(self, of: Mapping[int, Value]) -> tuple[AttributeEstimate, list[Reading]]:
        """One attribute, from its values by node number. It is a number if most values are."""
        sample, weighted = self._sample, self._weighted
        read = sample.numbers[sample.readable]
        spread: Callable[[Floats], Floats]
        if self._comes_with_lists(of):
            column, labels = _column(list(map(of.get, range(len(sample.graph.ids)))))
            missing, spread = np.isnan(column[read]), self._over_neighbors
        else:
            column, labels = _column(list(map(of.get, read.tolist())))
            missing = np.isnan(column)
            has_weight = weighted.draws.of_nodes(len(sample.degree))[sample.readable] > 0
            place = (np.cumsum(has_weight) - 1)[np.cumsum(sample.readable) - 1][weighted.node]
            column, spread = column[has_weight], partial(np.take, indices=place)

        known = ~np.isnan(column)
        gaps = {
            "missing": int(missing.sum()),
            "missing_share": weighted.mean(~known * 1.0, spread).interval,
        }
        if not known.any():
            raise Unsupported(f"none of the {len(read):,} nodes that were read has a value")
        if not labels:
            mean = weighted.mean(column, spread)
            return AttributeEstimate({"mean": mean.interval} | gaps), [mean]

        def share(chosen: Flags) -> Reading:
            return weighted.mean(np.where(known, chosen, math.nan), spread)

        holders = np.bincount(column[known].astype(int), minlength=len(labels))
        # Among very many values, one that a single node has is no category.
        kept = np.argsort(-holders, kind="stable")[: 2 * MOST_VALUES]
        kept = kept[holders[kept] > (len(labels) > MOST_VALUES)]
        shares = sorted(
            ((code, share(column == code)) for code in kept.tolist()),
            key=lambda pair: -pair[1].interval.value,
        )[:MOST_VALUES]
        found = {"shares": {labels[code]: each.interval for code, each in shares}} | gaps
        if others := np.count_nonzero(holders) - len(shares):
            rest = share(~np.isin(column, [code for code, _ in shares]))
            found |= {"other_values": int(others), "other_share": rest.interval}
        return AttributeEstimate(found), [each for _, each in shares]

    def _comes_with_lists(self, of: Mapping[int, Value]) -> bool:
        """Whether unfetched nodes have the value about as often as fetched ones, and a degree."""
        sample = self._sample
        if self._weighted.is_census or len(of) <= len(sample.degree) or self._stands_for is None:
            return False
        has = np.zeros(len(sample.graph.ids), bool)
        has[list(of)] = True
        return bool(abs(has.mean() - has[sample.numbers[sample.readable]].mean()) < _MOST_GAP)

    @cached_property
    def _stands_for(self) -> Floats | None:
        """For each link, 1 / (its far end's degree). None unless nearly all are given, and true."""
        sample = self._sample
        given = sample.graph.given_degrees()
        unread = self._weighted.share_of_ends(sample.partly_read)
        if given is None or max(float(np.mean(given <= 0)), unread) > MOST_UNREAD:
            return None
        return (given > 0) / np.maximum(given, 1) if DegreeTable(sample).uses_neighbors else None

    def _over_neighbors(self, values: Floats) -> Floats:
        sample = self._sample
        assert self._stands_for is not None
        # The extra 0 lets an empty list come last.
        passed = np.r_[values[sample.graph.links] * self._stands_for, 0]
        totals: Floats = np.add.reduceat(passed, sample.starts[:-1]) * (sample.listed > 0)
        return totals[self._weighted.node]


def mean_of(weighted: Weighted, graph: CrawledGraph, f: Callable[[str], object]) -> Interval:
    """The mean of a function of a node's id, which is called once for each node with a weight."""
    column = np.full(len(graph), math.nan)
    for position in np.unique(weighted.node[weighted.draws.weight > 0]).tolist():
        node = graph.ids[graph.numbers[position]]
        given = f(node)
        value = plain_value(given)
        if isinstance(value, str) and not isinstance(given, int):
            raise InputError(
                f"mean_of needs a number, a boolean or None, but got {repr(given)[:60]} for node "
                f"{node!r}. For the share of one value, return whether the node has it"
            )
        if isinstance(given, float) and math.isinf(given):
            raise InputError(f"mean_of got {given} for node {node!r}, which has no mean")
        column[position] = math.nan if value is None else float(value)
    try:
        return weighted.mean(column[weighted.node]).interval
    except Unsupported as reason:
        raise InputError(f"mean_of has no answer: {reason}") from None


def _column(values: Sequence[Value | None]) -> tuple[Floats, list[str]]:
    """Numbers, or else the places of texts in a list of them. NaN is a missing value."""
    present = [value for value in values if value is not None]
    if 2 * sum(isinstance(value, str) for value in present) <= len(present):
        return np.array([math.nan if each is None else _number(each) for each in values]), []
    code = {label: place for place, label in enumerate(sorted(set(map(str, present))))}
    column = [math.nan if value is None else code[str(value)] for value in values]
    return np.array(column, float), list(code)


def _number(value: Value) -> float:
    """Among numbers, text counts if it spells one. Any other, such as "n/a", is missing."""
    try:
        number = float(value)
    except ValueError:
        return {"true": 1.0, "false": 0.0}.get(str(value).lower(), math.nan)
    return number if math.isfinite(number) else math.nan
