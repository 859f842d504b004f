"""Ids as numbers. Looking them up is most of an estimate's cost, so it is done once a run."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import count, islice

import numpy as np

from crawler.estimates.arrays import Ints
from crawler.walking.expedition import Expedition


class Numbering:
    """Numbers the fetched nodes in order from home, then the others as they were first seen."""

    def __init__(self) -> None:
        self._by_sight: dict[str, int] = defaultdict(count().__next__)
        self._fetched = array("i")
        self._heads = array("i")
        self._renumbered = np.zeros(0, np.int32)

    @classmethod
    def of(cls, expedition: Expedition) -> "Numbering":
        """The run's numbering, brought up to date."""
        numbering = expedition.shared.setdefault("numbering", cls())
        assert isinstance(numbering, cls)
        numbering._catch_up(expedition)
        return numbering

    @property
    def nodes(self) -> int:
        """How many nodes have been seen or fetched."""
        return len(self._renumbered)

    def heads(self) -> Ints:
        """The far end of each listed link, list after list."""
        return self._renumbered[np.array(self._heads, np.int32)]

    def numbers(self, ids: Iterable[str]) -> Ints:
        """The numbers of some known ids."""
        by_sight = np.fromiter(map(self._by_sight.__getitem__, ids), np.int32)
        return self._renumbered[by_sight].astype(np.int64)

    def _catch_up(self, expedition: Expedition) -> None:
        number = self._by_sight.__getitem__
        for node, answer in islice(expedition.known.items(), len(self._fetched), None):
            self._fetched.append(number(node))
            self._heads.extend(map(number, answer.neighbors))
        fetched = np.array(self._fetched)
        only_seen = np.ones(len(self._by_sight), bool)
        only_seen[fetched] = False
        self._renumbered = len(fetched) - 1 + np.cumsum(only_seen, dtype=np.int32)
        self._renumbered[fetched] = np.arange(len(fetched))
