"""The one copy of what a run has fetched.

Every id has a *number*, in the order of first sight. A fetched node also has a *position*, in the
order of fetching. The lists are numbers in one array, list after list.
"""

from array import array
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crawler.answer import Answer
from crawler.attributes import Value
from crawler.walking.arrays import Column, Flags, Ints, among
from crawler.walking.id_table import IdTable

CACHED_IDS = 250_000
"""Walkers come back to the same lists, so this many of their ids are also kept as text."""
_CACHED_LONGEST_LISTS = 4
_KEPT_APART = ("neighbors", "degrees", "directions", "attributes", "neighbor_attributes")
_FACTS = attrgetter(*(f.name for f in fields(Answer) if f.name not in _KEPT_APART))


class InnerLinks(NamedTuple):
    """The listed links whose far end has been fetched too."""

    link: Ints
    """Their places in `CrawledGraph.links`."""
    tail: Ints
    head: Ints
    """The positions of the node that lists, and of the node listed."""
    returned: Flags
    """Whether the head lists the tail."""


class CrawledGraph(Mapping[str, Answer]):
    """As a mapping, it gives each fetched node's `Answer`, in the order of fetching."""

    def __init__(self) -> None:
        self.ids = IdTable()
        self.positions: dict[str, int] = {}
        self.numbers = array("i")
        """By position, the node's number."""
        self.starts = array("q", [0])
        """By position, where its list starts in `links`, and last where the last one ends."""
        self.degrees = array("q")
        """By position, `Answer.degree`."""
        self.facts: list[Answer] = []
        """By position, the answer without its list."""
        self.attributes: dict[str, dict[int, Value]] = {}
        """By name and then by number, each value that is not missing, of unfetched nodes too."""
        self._directions = bytearray()
        self._shared_facts: dict[tuple[Any, ...], Answer] = {}
        self._links = Column()
        self._given_degrees: Column | None = None
        self._cache: dict[str, Answer] = {}
        self._cached_ids = 0
        self._cache_size = CACHED_IDS

    def add(self, node: str, answer: Answer) -> None:
        """Take in the canonical answer for a node that has none yet."""
        number, *listed = self.ids.add((node, *answer.neighbors))
        start = self.starts[-1]
        end = start + len(listed)
        self._links.first(end)[start:] = listed
        if answer.degrees:
            self._given_degrees = self._given_degrees or Column(np.int64)
            self._given_degrees.first(end)[start:] = [
                0 if degree is None else degree + 1 for degree in answer.degrees
            ]
        if answer.directions:
            self._directions += bytes(start - len(self._directions)) + answer.directions.encode()
        if answer.attributes or answer.neighbor_attributes:
            self._note_attributes([*listed, number], answer)
        self.positions[node] = len(self.facts)
        self.facts.append(self._facts_of(answer))
        self.numbers.append(number)
        self.starts.append(end)
        self.degrees.append(answer.degree)
        if not self.attributes:  # Or else an earlier list may have told more about the node.
            self._remember(node, answer)

    @property
    def links(self) -> Ints:
        """The number of each listed neighbour."""
        return self._links.first(self.starts[-1])

    def links_of(self, position: int) -> Ints:
        """The numbers in one list."""
        return self._links.first(self.starts[position + 1])[self.starts[position] :]

    def given_degrees(self, start: int = 0, end: int | None = None) -> Ints | None:
        """The degree that the source gave with each link, or −1. None if it never gave one."""
        if self._given_degrees is None:
            return None
        given: Ints = self._given_degrees.first(self.starts[-1] if end is None else end)[start:] - 1
        return given

    def directions(self) -> NDArray[np.uint8] | None:
        """The code of each link's letter (o, i or m), or 0. None if the source gave none."""
        if not self._directions:
            return None
        return np.frombuffer(self._directions.ljust(self.starts[-1], b"\0"), np.uint8)

    def attributes_of(self, number: int) -> dict[str, Value]:
        """What is known of a node, from its own answer or from a list that names it."""
        return {name: of[number] for name, of in self.attributes.items() if number in of}

    def inner_links(self) -> InnerLinks:
        """The links between fetched nodes."""
        fetched, numbers = len(self), np.array(self.numbers)
        is_fetched = np.zeros(len(self.ids), bool)
        is_fetched[numbers] = True
        link = np.flatnonzero(is_fetched[self.links])
        position = np.zeros(len(self.ids), np.int32)
        position[numbers] = np.arange(fetched)
        head = position[self.links[link]]
        counts = np.diff(link.searchsorted(self.starts))
        tail = np.repeat(np.arange(fetched, dtype=np.int32), counts)
        backwards = head * np.int64(fetched) + tail
        backwards.sort()
        return InnerLinks(link, tail, head, among(backwards, tail * np.int64(fetched) + head))

    def get(self, node: str, default: Any = None) -> Any:
        if (answer := self._cache.get(node)) is not None:
            return answer
        return self._view(node) if node in self.positions else default

    def __getitem__(self, node: str) -> Answer:
        return self._cache.get(node) or self._view(node)

    def __contains__(self, node: object) -> bool:
        return node in self.positions

    def __iter__(self) -> Iterator[str]:
        return iter(self.positions)

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.positions)

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<answers for {len(self):,} nodes, with {self.starts[-1]:,} neighbours>"

    def _note_attributes(self, numbers: list[int], answer: Answer) -> None:
        """A node's own word counts for more than a list's, and the first list's than a later."""
        of_neighbors = answer.neighbor_attributes or [None] * (len(numbers) - 1)
        for number, attributes in zip(numbers, [*of_neighbors, answer.attributes], strict=True):
            for name, value in (attributes or {}).items():
                values = self.attributes.setdefault(name, {})
                if value is not None and (number == numbers[-1] or number not in values):
                    values[number] = value

    def _facts_of(self, answer: Answer) -> Answer:
        """Nodes without a label mostly have the same few facts, and share one object."""
        is_plain = answer.label is None and answer.first_pages is None
        key = _FACTS(answer), answer.degrees is None, answer.directions is None
        if not is_plain or (facts := self._shared_facts.get(key)) is None:
            facts = replace(
                answer,
                neighbors=(),
                degrees=answer.degrees and (),
                directions=answer.directions and "",
                attributes=None,
                neighbor_attributes=None,
            )
            if is_plain:
                self._shared_facts[key] = facts
        return facts

    def _view(self, node: str) -> Answer:
        position = self.positions[node]
        facts = self.facts[position]
        degrees = facts.degrees
        start, end = self.starts[position : position + 2]
        if degrees is not None and (given := self.given_degrees(start, end)) is not None:
            degrees = tuple(None if degree < 0 else degree for degree in given.tolist())
        neighbors = tuple(map(self.ids.__getitem__, self.links_of(position).tolist()))
        answer = replace(
            facts,
            neighbors=neighbors,
            degrees=degrees,
            directions=None if facts.directions is None else self._directions[start:end].decode(),
            attributes=self.attributes_of(self.numbers[position]) or None,
        )
        self._remember(node, answer)
        return answer

    def _remember(self, node: str, answer: Answer) -> None:
        length = len(answer.neighbors)
        self._cache_size = max(self._cache_size, _CACHED_LONGEST_LISTS * length)
        self._cached_ids += length
        if self._cached_ids > self._cache_size:
            self._cache.clear()
            self._cached_ids = length
        self._cache[node] = answer
