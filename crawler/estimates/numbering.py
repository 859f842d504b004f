"""Nodes as the estimators number them: the fetched ones in order, then those only seen."""

from collections.abc import Iterable

import numpy as np

from crawler.estimates.arrays import Ints
from crawler.walking.crawled_graph import CrawledGraph


class Numbering:
    """The fetched nodes go by their positions."""

    def __init__(self, graph: CrawledGraph) -> None:
        self._graph = graph
        self.nodes = len(graph.ids)

    def heads(self) -> Ints:
        """The far end of each listed link, list after list."""
        fetched = np.array(self._graph.numbers)
        only_seen = np.ones(self.nodes, bool)
        only_seen[fetched] = False
        renumbered = len(fetched) - 1 + np.cumsum(only_seen, dtype=np.int32)
        renumbered[fetched] = np.arange(len(fetched))
        return renumbered[self._graph.links]

    def numbers(self, ids: Iterable[str]) -> Ints:
        """The numbers of some fetched ids."""
        return np.fromiter(map(self._graph.positions.__getitem__, ids), np.int64)
