"""A run as the estimators see it: arrays, and no walkers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crawler.walking.arrays import Flags, Ints
from crawler.walking.crawled_graph import CrawledGraph, InnerLinks
from crawler.walking.expedition import Expedition
from crawler.walking.extent import Extent, extent_of
from crawler.walking.pages import Pages

_LINKS_AT_ONCE = 1 << 18


class Chains(NamedTuple):
    """Each walker's states in a Markov chain, as positions."""

    states: Sequence[Ints]
    uniform: bool
    """Whether all nodes are equally likely, as opposed to a random walk, which goes by degree."""
    turned_back: Sequence[Flags] | None = None
    """Whether each state did not show the link to it. None if the walkers never look."""


@dataclass(frozen=True)
class Sample:
    """Fetched nodes go by their positions in `graph`, and the homes come first."""

    graph: CrawledGraph
    homes: Sequence[str]
    directed: bool
    correctable: bool
    """Whether the strategy declares that its preferences can be corrected."""
    paths: Sequence[Ints]
    """Each walker's home, and then its steps."""
    chains: Chains | None
    pages: Pages
    two_lists: bool = False
    """Whether the source has a list and a count for each direction."""

    @property
    def crosses_links_evenly(self) -> bool:
        """Whether each two successive states of a chain are the ends of a uniformly drawn link."""
        is_walk = self.chains is not None and not self.chains.uniform
        return is_walk and len(self.pages.sides) < 2  # Or else a mutual link counts twice.

    @cached_property
    def exhausted(self) -> bool:
        """Whether all that the source would serve has been read."""
        return len(self.graph) == len(self.graph.ids) and self.pages.unread_page() is None

    @cached_property
    def extent(self) -> Extent:
        """How much of each list was read."""
        inner = None if self.directed else self.inner
        return extent_of(self.graph, inner, self.pages, two_lists=self.two_lists)

    @cached_property
    def steps_on_partial_lists(self) -> float:
        """The share of the steps that led to a node of whose links only some were read."""
        return float(np.mean(self.partly_read[np.concatenate(self.paths)]))

    @cached_property
    def first_pages(self) -> tuple[InnerLinks, Ints]:
        """`inner` and `listed` without later pages, which were read for the walk's own steps."""
        if not self.pages.lists:
            return self.inner, self.listed
        return self.pages.known.inner_links(), np.diff(self.pages.known.starts)

    @property
    def degree(self) -> Ints:
        """Each fetched node's degree."""
        return self.extent.degree

    @cached_property
    def starts(self) -> Ints:
        """Where each list starts in `graph.links`, and where the last one ends."""
        return np.array(self.graph.starts)

    @cached_property
    def listed(self) -> Ints:
        """The length of each list as read."""
        return np.diff(self.starts)

    @cached_property
    def numbers(self) -> Ints:
        """Each fetched node's number."""
        return np.array(self.graph.numbers)

    @cached_property
    def readable(self) -> Flags:
        """Whether each fetched node has a degree."""
        return np.array([facts.readable for facts in self.graph.facts])

    @property
    def cut_off(self) -> Flags:
        """Whether each list goes on beyond what can be read."""
        return self.extent.cut_off

    @property
    def partly_read(self) -> Flags:
        """Whether each list is cut off, or is known only by some of its pages."""
        return self.extent.partly_read

    @cached_property
    def inner(self) -> InnerLinks:
        """The links between fetched nodes."""
        return self.graph.inner_links()

    @cached_property
    def listers(self) -> Ints:
        """By number, how many fetched nodes list each node."""
        listers = np.zeros(len(self.graph.ids), np.int32)
        np.add.at(listers, self.graph.links, np.int32(1))
        return listers

    @cached_property
    def lister_counts(self) -> Ints:
        """How many nodes have 0, 1, 2, … listers."""
        counts = np.zeros(self.listers.max() + 1, np.int64)
        np.add.at(counts, self.listers, 1)  # `bincount` would first copy them into 64 bits.
        return counts

    @cached_property
    def parents(self) -> Ints:
        """Where the first step onto each node came from, or its first lister after a jump."""
        inner, nodes = self.inner, np.arange(len(self.degree))
        origin = nodes.copy()
        for path in self.paths:
            # Nodes have their positions as they arrive, so a first step goes past all before it.
            first = np.flatnonzero(path[1:] > np.maximum.accumulate(path)[:-1])
            np.minimum.at(origin, path[first + 1], path[first])
        parent = nodes.copy()
        np.minimum.at(parent, inner.head, inner.tail)
        walked = inner.head[origin[inner.head] == inner.tail]
        parent[walked] = origin[walked]
        parent[: len(self.homes)] = nodes[: len(self.homes)]
        return parent

    @cached_property
    def in_tree(self) -> Flags:
        """For each inner link, whether it joins a node to its parent."""
        tail, head = self.inner.tail, self.inner.head
        in_tree: Flags = (self.parents[tail] == head) | (self.parents[head] == tail)
        return in_tree

    @cached_property
    def spare_ends(self) -> Ints:
        """How many of each node's links join it neither to its parent nor to a child."""
        return self.listed - np.bincount(self.inner.tail[self.in_tree], minlength=len(self.listed))

    def reached_from(self, home: int) -> Ints:
        """The nodes that one home's walkers have stood on, in the order of their arrival."""
        return np.unique(np.concatenate(self.paths[home :: len(self.homes)]))

    def lists(self, nodes: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Some nodes' links, in portions: each one's place in `nodes`, and in `graph.links`."""
        lengths = self.listed[nodes]
        ends = np.cumsum(lengths)
        cuts = np.flatnonzero(np.diff(ends // _LINKS_AT_ONCE)) + 1
        for part in np.split(np.arange(len(nodes)), cuts) if len(nodes) else ():
            owner = np.repeat(part, lengths[part])
            shift = np.repeat(self.starts[nodes[part] + 1] - ends[part], lengths[part])
            yield owner, np.arange(ends[part[-1]] - len(owner), ends[part[-1]]) + shift


def sample_of(expedition: Expedition) -> Sample:
    """The run as it stands. It shares the run's graph, so it holds only until the next answer."""
    graph, walkers = expedition.pages.graph(), expedition.walkers

    def positions(nodes: Iterable[str]) -> Ints:
        return np.fromiter(map(graph.positions.__getitem__, nodes), np.int32)

    declared = [chain for walker in walkers if (chain := walker.markov_chain()) is not None]
    chains = None
    if len(declared) == len(walkers):
        states = [positions(chain.states) for chain in declared]
        turns = [
            np.isin(np.arange(len(chain.states)), chain.turned_back)
            for chain in declared
            if chain.turned_back is not None
        ]
        chains = Chains(states, declared[0].uniform, turns or None)
    return Sample(
        graph,
        expedition.homes,
        expedition.directed,
        correctable=walkers[0].correction != "none",
        paths=[positions([walker.home, *walker.path]) for walker in walkers],
        chains=chains,
        pages=expedition.pages,
        two_lists=expedition.two_lists,
    )
