"""The lists of a run that reads only the pages that its walk needs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from typing import Any

from crawler.answer import Answer, Page, PageKey, Side, canonical
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.paged_list import PagedList

# Draws that miss, below this share, cannot bias a walk by more than they would cost to prevent.
_MOST_MISSES = 0.01
_FEWEST_MISSES = 3


class Pages:
    """`known` holds each node's first pages, and this the lists that go on after them."""

    def __init__(self, known: CrawledGraph, sides: Sequence[Side] = ()) -> None:
        self.sides = tuple(sides)
        """The lists that each node has. None where all are read whole."""
        self.lists: dict[str, list[PagedList]] = {}
        self.keys: list[PageKey] = []
        """The pages read after first ones, in order."""
        self.doubts_counts = False
        """Whether counts have proved wrong, so that each list's end is looked for."""
        self.draws = self.misses = 0
        """The draws from such lists, and those that their page did not fit."""
        self.drift = 0.0
        """The sum, over those draws, of the relative change in the list's count."""
        self.known = known
        self._served = 0
        self._short_at: Counter[int] = Counter()
        self._short: set[PagedList] = set()
        self._unfinished: list[PagedList] = []
        self._lowest_unfetched = 0
        self._graph, self._graph_at = known, (0, 0)

    def __contains__(self, key: PageKey) -> bool:
        return key.number in self._list_of(key).pages

    def open(self, node: str, first_pages: Mapping[Side, Page]) -> None:
        """Take in the first pages of a node."""
        self.lists[node] = [PagedList(node, *first) for first in sorted(first_pages.items())]
        self._unfinished += self.lists[node]

    def add(self, key: PageKey, page: Page) -> None:
        """Take in a later page."""
        listed = self._list_of(key)
        listed.add(key.number, page)
        self.keys.append(key)
        self.known.ids.add(list(dict.fromkeys(page.neighbors)))
        self._served = max(self._served, listed.served)
        if listed not in self._short and (end := listed.end) is not None and end < listed.count:
            self._short.add(listed)
            self._short_at[end] += 1

    def count_draw(self, listed: PagedList, page: Page, *, missed: bool) -> None:
        """Keep account of how well the pages fit their counts."""
        self.draws += 1
        self.misses += missed
        if page.length is not None:
            self.drift += min(abs(page.length / max(listed.count, 1) - 1), 1)
        often = self.misses >= _FEWEST_MISSES and self.misses > _MOST_MISSES * self.draws
        if often and not self.doubts_counts:
            self.doubts_counts = True
            self.draws, self.misses, self.drift = 0, 0, 0.0

    def is_cut_off(self, listed: PagedList) -> bool:
        """Lists that fall short at one place, which none passes, have met a cap."""
        at_cap = listed in self._short and listed.end == self._served
        return listed.is_cut_off or (at_cap and self._short_at[self._served] > 1)

    def miscounted(self) -> int:
        """How many lists were found to end elsewhere than their counts say, and not at a cap."""
        lists = (listed for of_node in self.lists.values() for listed in of_node)
        return sum(
            listed.end not in (None, listed.count) and not self.is_cut_off(listed)
            for listed in lists
        )

    def unread_page(self) -> PageKey | None:
        """A page that may still hold links."""
        while self._unfinished:
            if (number := self._unfinished[-1].unread_page()) is not None:
                return self._unfinished[-1].key(number)
            self._unfinished.pop()
        return None

    def unfetched_node(self) -> str | None:
        """A node that some page names, and that has not been fetched."""
        known = self.known
        while self._lowest_unfetched < len(known.ids):
            if (node := known.ids[self._lowest_unfetched]) not in known:
                return node
            self._lowest_unfetched += 1
        return None

    def graph(self) -> CrawledGraph:
        """The crawled graph with the links of all pages. Its nodes keep their positions."""
        if not self.lists:
            return self.known
        if self._graph_at != (state := (len(self.known), len(self.keys))):
            self._graph, self._graph_at = CrawledGraph(), state
            for node, answer in self.known.items():
                self._graph.add(node, self._united(node, answer) if node in self.lists else answer)
        return self._graph

    def _list_of(self, key: PageKey) -> PagedList:
        return next(listed for listed in self.lists[key.node] if listed.side == key.side)

    def _united(self, node: str, first: Answer) -> Answer:
        lists = self.lists[node]
        directed = len(lists) == 2
        letters: dict[str, str] = {}
        degrees, attributes = {}, {}
        for listed in lists:
            for far, letter, degree, facts in _links(listed):
                letters[far] = letter if letters.get(far, letter) == letter else "m"
                degrees[far], attributes[far] = degree, facts
        letters.pop(node, None)
        filled = [page for page in lists[0].pages.values() if page.neighbors]
        has_letters = directed or {bool(page.directions) for page in filled} == {True}
        is_cut_off = any(map(self.is_cut_off, lists))
        is_read = all(listed.unread_page() is None for listed in lists)
        lengths = {listed.side: self._length(listed) for listed in lists}
        count = None
        if None not in lengths.values():
            in_both = directed * list(letters.values()).count("m")
            count = sum(filter(None, lengths.values())) - in_both
        united = canonical(
            node,
            replace(
                first,
                neighbors=list(letters),
                status="cut_off" if is_cut_off else "complete",
                degrees=first.degrees and [degrees[far] for far in letters],
                neighbor_attributes=[attributes[far] for far in letters],
                directions="".join(letters.values()) if has_letters else None,
                out_degree=lengths.get("out"),
                in_degree=lengths.get("in"),
                reported_degree=count,
            ),
        )
        if not directed:  # A database gives these with its one list.
            united = replace(united, out_degree=first.out_degree, in_degree=first.in_degree)
        return united if is_read else replace(united, status="sampled")

    def _length(self, listed: PagedList) -> int | None:
        """The links in a list: exact once it is read, and until then by the share filled."""
        is_cut_off = self.is_cut_off(listed)
        if is_cut_off and not listed.is_counted:
            return None
        length = listed.count if is_cut_off or listed.end is None else listed.end
        if listed.end is None and not is_cut_off:
            length = max(length, listed.served)
        return round(length * listed.share_filled())


def _links(listed: PagedList) -> Iterator[tuple[str, str, int | None, Any]]:
    for number, page in sorted(listed.pages.items()):
        degrees, attributes = page.degrees or repeat(None), page.neighbor_attributes or repeat(None)
        letters = page.directions or repeat(listed.side[0])
        yield from zip(listed.entries(number), letters, degrees, attributes, strict=False)
