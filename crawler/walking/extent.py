"""How much of each fetched node's list was read, and what that leaves open about its degree."""

from dataclasses import dataclass

import numpy as np

from crawler.walking.arrays import Flags, Floats, Ints
from crawler.walking.crawled_graph import CrawledGraph, InnerLinks
from crawler.walking.pages import Pages

_FEWEST_UNRETURNED = _FEWEST_SEEN = 3
_ODDS_OF_MUTUAL = 4
"""How many times the odds that a link is mutual may differ between hubs and other nodes."""


@dataclass(frozen=True)
class Extent:
    """Each array goes by position."""

    degree: Ints
    """The best value. For a list that is cut off and has no count, a lower bound."""
    least_degree: Floats
    most_degree: Floats
    """How far the degree may be off for want of knowing which links are mutual."""
    places: Ints
    """How many places a walker draws among."""
    beyond: Ints
    """How many more the count says that there are, behind a cut."""
    cut_off: Flags
    """Whether the list goes on beyond what can be read."""
    uncounted: Flags
    """Whether it does so for an unknown length."""
    partly_read: Flags
    """Whether it is cut off, or known only by some of its pages."""


def extent_of(
    graph: CrawledGraph,
    inner: InnerLinks | None,
    pages: Pages,
    *,
    two_lists: bool,
) -> Extent:
    """`graph` holds the links of all `pages`. Lists of out-links have no `inner` to compare.

    With `two_lists`, the source counts each direction on its own.
    """
    listed = np.diff(graph.starts)
    status = np.array([facts.status for facts in graph.facts])
    count = np.array([-1 if (n := f.reported_degree) is None else n for f in graph.facts])
    cut_off, short = status == "cut_off", (status == "complete") & (count > listed)
    if inner and short.any() and _are_capped(short, listed, count, inner):
        cut_off |= short
    partly_read = cut_off | (status == "sampled")
    degree = np.where(partly_read, np.maximum(np.maximum(count, listed), 1), listed)
    least = most = degree.astype(float)
    if inner and two_lists and partly_read.any():
        degree, least, most = _less_mutual(graph, inner, partly_read & (count >= 0), degree)
    places, beyond = listed.copy(), (degree - listed) * (cut_off & (count >= 0))
    if len(pages.sides) == 2 and (letters := graph.directions()) is not None:
        places += np.diff(np.r_[0, np.cumsum(letters == ord("m"))][graph.starts])
        counted = np.array([(f.out_degree or 0) + (f.in_degree or 0) for f in graph.facts])
        beyond = np.maximum(np.maximum(counted - places, beyond), 0) * (beyond > 0)
    for node, lists in pages.lists.items():
        position = graph.positions[node]
        cut = [each for each in lists if pages.is_cut_off(each)]
        places[position] = sum(each.places for each in lists)
        beyond[position] = sum(max(each.count - each.places, 0) for each in cut)
        cut_off[position] = bool(cut)
    uncounted = cut_off & (count < 0)
    partly_read |= cut_off
    return Extent(degree, least, most, places, beyond * ~uncounted, cut_off, uncounted, partly_read)


def _are_capped(short: Flags, listed: Ints, count: Ints, inner: InnerLinks) -> bool:
    """Whether lists fall short of their counts for a cap, and not for links that are gone.

    Only behind a cap are there nodes that list such a node, and that it does not list.
    """
    into_short = short[inner.head]
    head = inner.head[into_short]
    if_capped = float(np.sum(1 - listed[head] / count[head]))
    return int(np.sum(~inner.returned[into_short])) >= max(_FEWEST_UNRETURNED, if_capped / 4)


def _less_mutual(
    graph: CrawledGraph, inner: InnerLinks, open_ended: Flags, degree: Ints
) -> tuple[Ints, Floats, Floats]:
    """The degree, and its bounds, of nodes with two counts: each count holds the mutual links.

    One share of each node's shorter list is taken to be mutual, which whole lists that name such
    nodes reveal. It is less sure the fewer those are, and may differ for links between such nodes.
    """
    counts = np.array([(f.out_degree or 0, f.in_degree or 0) for f in graph.facts])
    both, shorter = counts.sum(axis=1), counts.min(axis=1)
    open_ended = open_ended & (both > 0)
    is_whole = np.array([facts.status == "complete" for facts in graph.facts])
    seen = is_whole[inner.tail] & open_ended[inner.head]
    letters, head = graph.directions(), inner.head[seen]
    mutual = 0 if letters is None else int(np.sum(letters[inner.link[seen]] == ord("m")))
    share = if_all = 0.0
    for _ in range(8):
        if_all = float(np.sum(shorter[head] / (both[head] - share * shorter[head])))
        share = min(mutual / if_all, 1.0) if if_all else 0.0

    def with_mutual(part: float) -> Floats:
        union = np.maximum(both - part * shorter, np.diff(graph.starts))
        return np.where(open_ended, union, degree)

    # As if a few more links had been seen, all mutual or none.
    most = (share * if_all + _FEWEST_SEEN) * _ODDS_OF_MUTUAL
    fewest = ((1 - share) * if_all + _FEWEST_SEEN) * _ODDS_OF_MUTUAL
    high, low = most / (most + (1 - share) * if_all), share * if_all / (share * if_all + fewest)
    best = np.rint(with_mutual(share)).astype(np.int64)
    return best, np.minimum(with_mutual(high), best), np.maximum(with_mutual(low), best)
