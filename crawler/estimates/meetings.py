"""How often batches of a crawl are linked to each other: its mixing, and the network's size.

A link leads to a node that was drawn uniformly with probability 1 / N. Batches that lie
far apart are independent once a walk has mixed, and then meet as often as near ones do.
"""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from crawler.estimates.distribution import Distribution
from crawler.estimates.draws import BATCHES, LONG_BATCHES, NORMAL, STUDENT, Draws
from crawler.estimates.findings import Interval
from crawler.walking.arrays import Flags, Floats, Ints, cross_sums, sums
from crawler.walking.sample import Sample

FEWEST_MEETINGS = 10
_LINKS_AT_ONCE = 1 << 16
_LAG = abs(np.arange(BATCHES)[:, None] - np.arange(BATCHES))
# Consecutive batches meet at their seam, which says nothing.
_NEAR, _FAR = (_LAG > 1) & (_LAG <= 5), _LAG > BATCHES // 3
_APART = _LAG > BATCHES // LONG_BATCHES


class Meetings(NamedTuple):
    """For each two batches, the links between them and the chances that there were."""

    links: Floats
    chances: Floats

    def rate(self, pairs: Flags) -> float:
        """The links for each chance, among some pairs of batches."""
        return float(self.links[pairs].sum() / max(self.chances[pairs].sum(), 1e-300))

    def count(self, pairs: Flags = _APART) -> int:
        """How many of some pairs of batches have met."""
        return int(np.count_nonzero((self.links + self.links.T)[pairs])) // 2

    def excess(self, pairs: Flags, others: Flags) -> float:
        """How many times as often some pairs meet as others. 1 if they seldom meet at all."""
        if self.count(pairs) < FEWEST_MEETINGS:
            return 1.0
        return self.rate(pairs) / max(self.rate(others), 1e-300)

    @property
    def locality(self) -> float:
        """How many times as often near batches meet as far ones."""
        return self.excess(_NEAR, _FAR)


def crowding(sample: Sample, draws: Draws) -> float:
    """How many times as often different walkers meet early as late: 1 once home is left behind."""
    if len(draws.lengths) < 2:
        return 1.0
    # Each half of the walkers gets half of the batches, in the order of time.
    half = np.repeat(np.arange(len(draws.lengths)) % 2, draws.lengths)
    meetings = chain_meetings(sample, draws, draws.divisions[1] // 2 * 2 + half)
    across, early = _LAG % 2 == 1, np.arange(BATCHES) < BATCHES // 3
    return meetings.excess(*(across & part & part[:, None] for part in (early, early[::-1])))


def chain_meetings(sample: Sample, draws: Draws, batch: Ints) -> Meetings:
    """Each draw's links to the other batch's draws, by their weights. The rate is 1 / N."""
    fetched = len(sample.degree)
    weights = cross_sums(draws.node, batch, draws.weight, (fetched, BATCHES)).astype(np.float32)
    visits = weights * sample.degree[:, None].astype(np.float32)
    (inner, listed), links = sample.first_pages, np.zeros((BATCHES, BATCHES))
    for start in range(0, len(inner.link), _LINKS_AT_ONCE):
        tail, head = (end[start : start + _LINKS_AT_ONCE] for end in (inner.tail, inner.head))
        links += visits[tail].T @ weights[head]
    return Meetings(links, np.outer(listed @ visits, weights.sum(axis=0, dtype=float)))


def exploration_meetings(sample: Sample, draws: Draws, batch: Ints) -> Meetings:
    """For any other crawl, the links that it did not find its nodes by, against the spare ends."""
    inner, chance = sample.inner, ~sample.in_tree
    of_node = np.zeros(len(sample.degree), np.int64)
    of_node[draws.node] = batch
    links = cross_sums(of_node[inner.tail], of_node[inner.head], chance, (BATCHES, BATCHES))
    ends = sums(of_node, sample.spare_ends, BATCHES)
    return Meetings(links, np.outer(ends, ends))


def size_from_links(sample: Sample, meetings: Meetings) -> Interval | None:
    """N = 1 / (the rate of links between distant draws), with a jackknife over long batches.

    This is the induced-edge estimator of Kurant, Butts and Markopoulou (arXiv:1210.0460).
    """
    if meetings.count() < FEWEST_MEETINGS:
        return None

    def log_size(kept: Flags) -> float:
        rate = meetings.rate(_APART & kept & kept[:, None])
        return -math.log(rate) if rate else math.nan

    long_batch = np.arange(BATCHES) * LONG_BATCHES // BATCHES
    without = [log_size(long_batch != left_out) for left_out in range(LONG_BATCHES)]
    error = STUDENT[LONG_BATCHES] * float(np.std(without)) * math.sqrt(LONG_BATCHES - 1)
    return _size(sample, math.exp(log_size(long_batch >= 0)), error)


def size_from_common_neighbors(sample: Sample, distribution: Distribution) -> Interval | None:
    """N = S² ⟨k(k − 1)⟩ / (⟨k⟩² Σ d(d − 1)), for S link ends that name a node d times each.

    This is Hardiman and Katzir's (2013) count of common neighbours. It holds however the nodes
    were chosen, if the network is wired at random. Links back to parents are left out.
    """
    inner, degrees = sample.inner, distribution.degrees
    to_parent = inner.head[sample.parents[inner.tail] == inner.head]
    listers, counts = sample.listers[sample.numbers], sample.lister_counts.copy()
    np.subtract.at(counts, listers, 1)
    np.add.at(counts, listers - np.bincount(to_parent, minlength=len(listers)), 1)
    times = np.arange(len(counts))
    if (shared := counts[2:].sum()) < FEWEST_MEETINGS or degrees[-1] < 2:
        return None
    mean, pairs = (distribution.mean_of(f) for f in (degrees, degrees * (degrees - 1.0)))
    size = float(counts @ times) ** 2 * pairs.value / mean.value**2 / (counts @ (times**2 - times))
    return _size(
        sample, float(size), math.log(pairs.high / pairs.value) + NORMAL / math.sqrt(shared)
    )


def _size(sample: Sample, size: float, error: float) -> Interval | None:
    if not error < 10:  # Also where one long batch held all the meetings.
        return None
    size *= readable_share(sample)  # Only those links can meet a node that counts.
    return Interval(size, size / math.exp(error), size * math.exp(error))


def least_size(sample: Sample) -> int:
    """How many readable nodes are known to exist."""
    readable = sample.readable
    return len(sample.graph.ids) if readable.all() else int(readable.sum())


def readable_share(sample: Sample) -> float:
    """The share of the steps from readable nodes that lead to readable ones."""
    steps = [sample.readable[path[1:]][sample.readable[path[:-1]]] for path in sample.paths]
    return float(np.concatenate(steps).mean())


def homes_meet(sample: Sample) -> bool:
    """Whether the homes' walks are joined by nodes that they have both seen."""
    homes = len(sample.homes)
    first_to_see = np.full(len(sample.graph.ids), -1, np.int16)
    joined = np.eye(homes, dtype=bool)
    for home in range(homes):
        nodes = sample.reached_from(home)
        lists = (sample.graph.links[link] for _, link in sample.lists(nodes))
        for seen in chain([sample.numbers[nodes]], lists):
            first_to_see[seen[first_to_see[seen] < 0]] = home
            joined[home, first_to_see[seen]] = True
    joined |= joined.T
    reached = joined[0]
    for _ in range(homes):
        reached = joined[reached].any(axis=0)
    return bool(reached.all())
