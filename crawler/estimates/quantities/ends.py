"""What each draw's links lead to."""

from typing import NamedTuple

import numpy as np

from crawler.estimates.quantities.links import Links, read_links
from crawler.estimates.quantities.weighted import Weighted
from crawler.walking.arrays import Floats, Ints, among, cross_sums, octave, sums
from crawler.walking.sample import Sample

_NEAR_STEPS = 8


class Ends(NamedTuple):
    """For each draw, sums over its links to readable nodes, divided by its degree."""

    readable: Floats
    """Of 1. A link to a private node has no far end to look at."""
    common: Floats
    """Of the neighbours that the two ends share."""
    far_degree: Floats


def ends_of_draws(sample: Sample, weighted: Weighted, *, is_walk: bool) -> Ends:
    """Links to fetched nodes stand for themselves, which is all there is to a census.

    `is_walk` says that successive draws are the ends of a uniformly drawn link.
    """
    links, node = read_links(sample, thinned=not weighted.is_census), weighted.node
    if is_walk:
        totals = _by_walk(sample, weighted, links)
    else:
        totals = _by_node(sample, links.tail, links.values * links.times)[:, node]
        if not weighted.is_census:
            totals += _to_unfetched(sample, weighted, links)[:, node]
    return Ends(*(totals / np.maximum(sample.listed[node], 1)))


def _by_node(sample: Sample, owner: Ints, values: Floats) -> Floats:
    return np.array([sums(owner, row, len(sample.degree)) for row in values])


def _by_walk(sample: Sample, weighted: Weighted, links: Links) -> Floats:
    """Nodes that the walk met at another time are known, whichever way it goes from a draw.

    Its way in and its way on each stand for half of the draw's links if they lead to any other
    node, and for none if not. That is unbiased, and leaves no noise in the links to hubs.
    """
    node, lengths, fetched = weighted.node, weighted.draws.lengths, len(sample.degree)
    # Series are set apart, so that no step leads from one to the next.
    time = np.arange(len(node)) + np.repeat(np.arange(len(lengths)), lengths) * 2 * _NEAR_STEPS
    first, last = np.full(fetched, time[-1] + 1), np.full(fetched, -1)
    np.minimum.at(first, node, time)
    np.maximum.at(last, node, time)
    drawn = np.flatnonzero(last[links.head] >= 0)
    keys = links.tail[drawn] * np.int64(fetched) + links.head[drawn]
    order = keys.argsort()
    keys, values = keys[order], (links.values * links.times)[:, drawn[order]]
    totals = _by_node(sample, keys // fetched, values)[:, node]

    brief = np.flatnonzero((last - first <= 2 * _NEAR_STEPS)[node])
    for lag in range(-_NEAR_STEPS, _NEAR_STEPS + 1):
        far = brief[(brief >= lag) & (brief - lag < len(node))]
        draw, head = far - lag, node[far]
        key = node[draw] * np.int64(fetched) + head
        is_near = np.maximum(time[draw] - first[head], last[head] - time[draw]) <= _NEAR_STEPS
        kept = is_near & among(keys, key)
        stands_for = (abs(lag) == 1) * sample.listed[node[draw]] / 2 - (first[head] == time[far])
        totals[:, draw[kept]] += values[:, keys.searchsorted(key[kept])] * stands_for[kept]
    return totals


def _to_unfetched(sample: Sample, weighted: Weighted, links: Links) -> Floats:
    """By position, the sums over the links that leave a crawl which is no random walk.

    As in the flow balance, they are taken to be like links to nodes that looked the same before
    they were fetched: as many listers, and a lister of like degree.
    """
    inner, fetched = sample.inner, len(sample.degree)
    not_back = sample.parents[inner.tail] != inner.head
    own_listers = np.bincount(inner.head[not_back], minlength=fetched)
    leaving = _leaving(sample)
    forward = links.tail < links.head
    tail, times = links.tail[forward], links.times[forward]
    group = octave(sample.degree)
    cell = group[tail], _look(own_listers)[links.head[forward]]
    table = int(group.max()) + 1, leaving.shape[1]
    stand_ins = cross_sums(*cell, times, table)
    weight = weighted.draws.of_nodes(fetched)
    demand = np.array([sums(group, weight * column, table[0]) for column in leaving.T]).T
    credit = (demand / np.maximum(stand_ins, 1))[cell] * times
    credit = np.divide(credit, weight[tail], out=np.zeros(len(tail)), where=weight[tail] > 0)

    totals, ways_on = [], np.maximum(sample.degree - 1, 1)
    for values, scale in zip(
        links.values, (np.ones(fetched), ways_on, np.ones(fetched)), strict=True
    ):
        seen = values[forward] / scale[tail]
        total = cross_sums(*cell, seen * times, table)
        by_look = total.sum(axis=0) / np.maximum(stand_ins.sum(axis=0), 1)
        by_look[stand_ins.sum(axis=0) == 0] = total.sum() / max(stand_ins.sum(), 1)
        by_group = (total.sum(axis=1) + 1e-9) / (stand_ins @ by_look + 1e-9)
        means = np.where(
            stand_ins > 0, total / np.maximum(stand_ins, 1), np.outer(by_group, by_look)
        )
        # The residuals add up to nothing, but show the batches how unsure the means are.
        residuals = sums(tail, credit * (seen - means[cell]), fetched)
        totals.append(scale * ((leaving * means[group]).sum(axis=1) + residuals))
    return np.array(totals)


def _leaving(sample: Sample) -> Floats:
    """By position and look, the links to unfetched nodes."""
    fetched, looks = len(sample.degree), int(_look(sample.listers.max(keepdims=True))[0]) + 1
    is_open = np.ones(len(sample.graph.ids), bool)
    is_open[sample.numbers] = False
    leaving = np.zeros((fetched, looks))
    for owner, link in sample.lists(np.arange(fetched)):
        if len(owner):
            head, rows = sample.graph.links[link], leaving[owner[0] : owner[-1] + 1]
            look = _look(sample.listers[head])
            rows += cross_sums(owner - owner[0], look, is_open[head], (len(rows), looks))
    return leaving


def _look(listers: Ints) -> Ints:
    """Half octaves of the number of listers."""
    look: Ints = (2 * np.log2(np.maximum(listers, 1), dtype=np.float32)).astype(np.int8)
    return look
