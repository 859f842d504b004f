"""Weights from the balance of flow along links, for any way of choosing what to fetch.

If each fetched node u stands for W_u nodes of the network, then each of its links carries W_u,
and a node v of degree k that receives k·W_v in all is in balance. A link to an unfetched node is
handed to fetched nodes that looked the same from outside: as many listers, and a lister of like
degree. No strategy can see more than that before it fetches, so they are a fair sample of it.
The balance is solved for classes of nodes, which is far steadier than node by node.
"""

from itertools import chain

import numpy as np

from crawler.estimates.arrays import Floats, Ints, band, cross_sums, sums
from crawler.estimates.sample import Sample
from crawler.estimates.stand_ins import LISTER_RATIO, StandIns

_DEGREE_RATIO = 1.4
_REFERRER_RATIO = 3.0
# A cell with this many stand-ins keeps half its flow, and shares the rest within its row.
_HALF_TRUST = 2.0
# A small sample also borrows stand-ins from the next rows, each at a discount of 5 / nodes.
_BORROWING = 5
_MOST_BORROWED = 0.07
_WAY_IN_DISCOUNT = 0.8
_SQUARINGS = 8


def link_flows(sample: Sample, *, random_walk: bool) -> Floats:
    """The flow that each link brings to a node of known degree, in arbitrary units."""
    tail, head, degree = sample.tail, sample.head, sample.degree
    carry = sample.stands_for if random_walk else _with_way_in_discounted(sample)
    referrer = band(degree[: sample.fetched], _REFERRER_RATIO)
    node_class = _classes(sample, referrer)
    classes, columns = int(node_class.max()) + 1, int(referrer.max()) + 1

    # Rows tell what was known of a node from outside: its listers, or better its degree.
    listers = np.bincount(head, minlength=len(degree)).astype(np.int32)
    lister_rows = int(band(listers.max(keepdims=True) + 1, LISTER_RATIO)[0]) + 1
    row = np.where(
        degree > 0, lister_rows + band(degree, _DEGREE_RATIO), band(listers, LISTER_RATIO)
    )
    rows = int(row.max()) + 1

    # A link ends in a row or in a class. What flows into a known leaf comes straight back.
    returning = rows + classes
    end = np.where(degree == 1, returning, row)
    end[: sample.fetched] = rows + node_class
    origin = referrer * classes + node_class
    by_end = cross_sums(end[head], origin[tail], carry, (returning + 1, columns * classes))
    by_end = by_end.reshape(-1, columns, classes)

    stand_ins = StandIns(sample, listers)
    link = stand_ins.link
    column, landing = referrer[tail[link]], node_class[head[link]]
    supply = np.zeros((classes, rows * columns))
    for filed, share in chain([(row[head[link]], stand_ins.share)], stand_ins.by_listers()):
        supply += cross_sums(landing, filed * columns + column, share, (classes, rows * columns))
    discount = min(_BORROWING / sample.fetched, _MOST_BORROWED)
    handed = _hand_over(by_end[:rows], supply.sum(0).reshape(rows, columns), lister_rows, discount)

    transfer = by_end[rows:returning].sum(axis=1) + np.diag(by_end[returning].sum(axis=0))
    weight = _balance(transfer + supply @ handed, node_class, degree[: sample.fetched])

    flows: Floats = weight[node_class][tail]
    flows *= carry
    del carry, row, end
    flows *= (degree > 0)[head]
    for filed, share in stand_ins.by_listers():
        flows[link] += share * (handed @ weight)[filed * columns + column]
    return flows


def _with_way_in_discounted(sample: Sample) -> Floats:
    """Only a random walk enters nodes by a typical link, so let their other links count more."""
    way_in = (sample.parent[sample.tail] == sample.head) & (sample.degree > 3)[sample.tail]
    # As the crawl nears a census, the way in is a link like any other.
    carry = np.where(way_in, 1 - _WAY_IN_DISCOUNT * np.mean(~sample.inner), 1.0)
    total = np.maximum(sums(sample.tail, carry, sample.fetched), 1e-12)
    carry *= (sample.degree[: sample.fetched] / total)[sample.tail]
    return carry


def _classes(sample: Sample, referrer: Ints) -> Ints:
    """Leaves go by their neighbour's degree, and others by their links to non-leaves."""
    degree = sample.degree[: sample.fetched]
    to_leaves = sums(sample.tail, (sample.degree == 1)[sample.head], sample.fetched)
    through = referrer.max() + 1 + band(degree - to_leaves, _DEGREE_RATIO)
    kind = np.where(degree == 1, referrer[sample.parent], through)
    return np.unique(kind, return_inverse=True)[1].astype(np.int32)


def _hand_over(outflow: Floats, supply: Floats, lister_rows: int, discount: float) -> Floats:
    """For each cell and class, the flow that one stand-in gets per unit of the class's weight."""
    rows = np.arange(len(supply))
    in_row = supply.sum(axis=1)
    same_kind = (rows[:, None] < lister_rows) == (rows < lister_rows)
    nearest = in_row * same_kind * discount ** np.minimum(abs(rows[:, None] - rows), 40)
    nearest /= np.maximum(nearest.sum(axis=1, keepdims=True), 1e-300)
    own = np.tensordot(nearest.T, outflow, 1) / (supply + _HALF_TRUST)[:, :, None]
    pooled = _HALF_TRUST * own.sum(axis=1) / np.where(in_row > 0, in_row, 1)[:, None]
    handed: Floats = (own + pooled[:, None]).reshape(supply.size, -1)
    return handed


def _balance(transfer: Floats, node_class: Ints, degree: Ints) -> Floats:
    """The weights that the flow leaves unchanged, by iterating from 1/k."""
    # Half of the weight stays put, or a bipartite graph would swing for ever.
    step = transfer / np.bincount(node_class, degree)[:, None] + np.eye(len(transfer))
    for _ in range(_SQUARINGS):
        step = step @ step
        step /= step.max()
    weight: Floats = step @ (np.bincount(node_class, 1 / degree) / np.bincount(node_class))
    return weight
