"""Weights from the balance of flow along links, for a crawl that is no known Markov chain.

If each fetched node u stands for W_u nodes, each of its links stands for W_u links, and a node v
of degree k must be met by k·W_v of them. This is the reciprocity model of Salganik and Heckathorn
(2004), with octaves of degree as the groups. It assumes that nodes of one group are linked alike.

A link to an unfetched node is credited to the fetched nodes that looked the same from outside: as
many listers, and a lister of like degree. No strategy sees more than that before it fetches.
"""

import math

import numpy as np

from crawler.estimates.draws import Draws
from crawler.walking.arrays import Floats, Ints, cross_sums, octave, sums
from crawler.walking.sample import Sample

_TILT_IF_RANDOM = 0.08
_TILT_BY_DISPERSION = 0.2
_SQUARINGS = 8
# The counts of listers at which a node starts to look different: 0, 1, 2, 3, 5, 8, 11, …
_LOOKS = np.unique(np.r_[0, np.round(1.5 ** np.arange(54))])


def flow_balanced(sample: Sample) -> Draws:
    """Each fetched node, once for each home that reached it, in the order of arrival."""
    parts = [sample.reached_from(home) for home in range(len(sample.homes))]
    node = np.concatenate(parts)
    weight = _node_weights(sample)[node] / np.bincount(node)[node]
    return Draws(
        node, weight / weight.sum(), np.array(list(map(len, parts))), np.arange(len(parts))
    )


def dispersion(sample: Sample) -> float:
    """Fisher's index of dispersion of the links that lead back into the crawl.

    Under random wiring, each spare end of a fetched node does so with the same chance, and the
    index is 1. Communities and dense cores raise it.
    """
    ends = sample.spare_ends
    inside, ends = sums(sample.inner.tail, ~sample.in_tree, len(ends))[ends > 0], ends[ends > 0]
    if not 0 < inside.sum() < ends.sum():
        return 1.0
    chance = inside.sum() / ends.sum()
    return float(np.mean((inside - chance * ends) ** 2 / (ends * chance * (1 - chance))))


def tilt_allowance(sample: Sample, weights: Floats) -> float:
    """How wrong the weights may be, as `Distribution.tilt`. The two constants are measured.

    The bias grows with the dispersion, and no comparison of batches can show it.
    """
    inside = np.bincount(sample.inner.tail, minlength=len(weights))
    outside = max(1 - float(weights @ inside / (weights @ sample.degree)), 0)
    departure = math.log(max(dispersion(sample), 1))
    return _TILT_IF_RANDOM * math.sqrt(outside) + _TILT_BY_DISPERSION * departure


def _node_weights(sample: Sample) -> Floats:
    inner, fetched = sample.inner, len(sample.degree)
    # A walk turns back where there is no list, as if the node listed those who list it.
    dead_end = sample.listed[inner.head] == 0
    tail = np.r_[inner.tail, inner.head[dead_end]]
    head = np.r_[inner.head, inner.tail[dead_end]]
    listed = np.maximum(np.maximum(sample.listed, np.bincount(tail, minlength=fetched)), 1)
    degree = np.maximum(sample.degree, listed)
    # Only a random walk enters nodes by a typical link. For any other crawl the way in counts as
    # much as any link's chance of leading inside, and the node's other links make up for it.
    entered = np.zeros(fetched, bool)
    way_in = (sample.parents[tail] == head) & (sample.listed[tail] > 1) & (sample.chains is None)
    entered[tail[way_in]] = True
    discount = 1 - len(inner.link) / sample.starts[-1]
    stands_for = degree / (listed - discount * entered)
    group = np.unique(octave(degree), return_inverse=True)[1]
    groups = int(group.max()) + 1

    listers = sample.listers
    looks = np.searchsorted(_LOOKS, np.arange(listers.max() + 2), "right").astype(np.int8) - 1
    shape = (len(_LOOKS), groups)
    leaving = np.zeros(shape)
    for owner, link in sample.lists(np.arange(fetched)):
        look = looks[listers[sample.graph.links[link]]]
        leaving += cross_sums(look, group[owner], stands_for[owner], shape)
    look, column = looks[listers[sample.numbers[inner.head]]], group[inner.tail]
    leaving -= cross_sums(look, column, stands_for[inner.tail], shape)

    share = _chance_without_head(sample, looks)
    others = sums(inner.head, share, fetched)[inner.head] - share
    look = looks[1 + np.round(others).astype(np.int64)]
    credit = _credit(np.maximum(leaving, 0), cross_sums(look, column, share, shape))

    # inflow[v, g]: the links that meet v, for each unit of weight of the nodes in group g.
    inflow = cross_sums(
        head, group[tail], stands_for[tail] * (1 - discount * way_in), (fetched, groups)
    )
    for source in range(groups):
        inflow[:, source] += sums(inner.head, share * credit[look, column, source], fetched)
    transfer = np.stack([sums(group, flows, groups) for flows in inflow.T], axis=1)
    weight: Floats = inflow @ _balance(transfer, group, degree) / degree * (sample.degree > 0)
    return weight if weight.any() else (sample.degree > 0) / degree


def _chance_without_head(sample: Sample, looks: Ints) -> Floats:
    """For each inner link, the chance that its tail had been fetched even if its head had not.

    That is 1 unless the tail was reached through the head. Then it is the share that was fetched
    of all nodes with as many other listers.
    """
    inner, listers, fetched = sample.inner, sample.listers, len(sample.degree)
    to_parent = sample.parents[inner.tail] == inner.head
    own = np.bincount(inner.head[~to_parent], minlength=fetched)
    taken = np.bincount(looks[own], minlength=len(_LOOKS))
    left = sums(looks[:-1], sample.lister_counts, len(_LOOKS))
    left -= np.bincount(looks[listers[sample.numbers]], minlength=len(_LOOKS))
    rate = taken / np.maximum(taken + left, 1)
    anyway = np.where(own > 1, rate[looks[own - 1]], 0.0)
    return np.where(to_parent, anyway[inner.tail], 1.0) * (inner.head >= len(sample.homes))


def _credit(leaving: Floats, stand_ins: Floats) -> Floats:
    """By look, lister's group and group: the leaving links that one stand-in is credited with.

    Each cell gives as much as one stand-in gets to its whole row, so that an empty one loses none.
    """
    own = leaving / (stand_ins + 1)
    pooled = own / np.maximum(stand_ins.sum(axis=1, keepdims=True), 1)
    credit: Floats = own[:, :, None] * np.eye(own.shape[1]) + pooled[:, None, :]
    return credit


def _balance(transfer: Floats, group: Ints, degree: Ints) -> Floats:
    """The groups' weights that the flow leaves unchanged, by power iteration from 1/k."""
    # Half of the weight stays put, or a bipartite graph would swing for ever.
    step = transfer / np.bincount(group, degree)[:, None] + np.eye(len(transfer))
    for _ in range(_SQUARINGS):
        step = step @ step
        step /= step.max()
    weight: Floats = step @ (np.bincount(group, 1 / degree) / np.bincount(group))
    return weight
