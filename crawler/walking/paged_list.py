"""One list of which only some pages have been read.

Its *places* are numbered from 0, and a walker draws among them. A place may prove empty: the count
was too high, or the entry has no id, or is a self-loop or a repeat.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from crawler.answer import Page, PageKey, Side


class PagedList:
    """What the pages read so far say of a list. Their order of arrival does not matter."""

    def __init__(self, node: str, side: Side, first: Page) -> None:
        self.node, self.side = node, side
        self.pages = {0: first}
        self.size = max(first.size or 0, len(first.neighbors), 1)
        self.count = max(first.length or 0, len(first.neighbors))
        self.is_counted = first.length is not None
        self.by_cursor = first.by_cursor
        self._reach = max(first.reach or self.count * 2**20, len(first.neighbors))
        self._number_of = {tuple(first.neighbors): 0}
        self.last_served = 0
        """The number of the furthest page that had entries or, by cursor, was read at all."""
        self._starts = [0]
        self.is_cut_off = self.count > self._reach or first.status != "complete"
        """Whether the source has said that the list goes on beyond what it serves."""
        self.places = min(self.count, self._reach) if self.end is None else self.end
        """Fixed while a walk trusts the count, so that the chance of each place is."""

    def key(self, number: int) -> PageKey:
        """How to ask for one of its pages."""
        return PageKey(self.node, number, self.side)

    def add(self, number: int, page: Page) -> None:
        """Take in a page. Some sources answer a number past the end with an earlier page."""
        self.pages[number] = page
        twin = self._number_of.setdefault(entries := tuple(page.neighbors), number)
        if entries and twin != number:
            self._number_of[entries] = min(twin, number)
            self.pages[max(twin, number)] = replace(page, neighbors=(), degrees=None)
        self.is_cut_off |= page.status != "complete"
        if self.by_cursor:
            self._starts.append(self._starts[-1] + len(self.pages[number - 1].neighbors))
            self.last_served = number
        else:
            self.last_served = max((n for n, p in self.pages.items() if p.neighbors), default=0)

    def start_of(self, number: int) -> int:
        """The first place of a page. A cursor's pages need not be of one size."""
        return self._starts[number] if self.by_cursor else number * self.size

    def page_of(self, place: int) -> int:
        """The page that holds a place or, by cursor, the next to read on the way there."""
        if not self.by_cursor:
            return place // self.size
        goes_on = place >= self.served and self.end is None
        return len(self.pages) if goes_on else bisect_right(self._starts, place) - 1

    def entries(self, number: int) -> Sequence[str]:
        """Those of a page that lie within the cap."""
        return self.pages[number].neighbors[: max(self._reach - self.start_of(number), 0)]

    @property
    def served(self) -> int:
        """The place after the furthest entry read."""
        return min(
            self.start_of(self.last_served) + len(self.entries(self.last_served)), self._reach
        )

    @property
    def end(self) -> int | None:
        """How many places can be read, if the pages show that."""
        last, served = self.last_served, self.served
        page = self.pages[last]
        is_as_counted = served == self.count and len(page.neighbors) < self.size
        is_end = page.is_last or page.status != "complete" or last + 1 in self.pages
        return served if is_end or is_as_counted or served == self._reach else None

    def towards_the_end(self) -> int:
        """The page to read next in order to find the end: by the count, and then by bisection."""
        low = self.last_served
        if self.by_cursor:
            return low + 1
        if beyond := [number for number in self.pages if number > low]:
            return (low + min(beyond) + 1) // 2
        by_count = (min(self.count, self._reach) - 1) // self.size
        if low < by_count:
            return by_count
        return min(2 * low - by_count + 1, (self._reach - 1) // self.size)

    def unread_page(self) -> int | None:
        """The first page that has not been read, and may hold entries."""
        end = self.end
        if self.by_cursor:
            return len(self.pages) if end is None and self.served < self.places else None
        places = self.places if end is None else end
        return next((n for n in range(-(-places // self.size)) if n not in self.pages), None)

    def share_filled(self) -> float:
        """Of the places on the pages read, the share that hold a link."""
        length = self.places if self.end is None else self.end
        links = {far for number in self.pages for far in self.entries(number)}
        places = self.served
        if not self.by_cursor:
            places = sum(min(max(length - n * self.size, 0), self.size) for n in self.pages)
        return len(links - {self.node}) / places if places else 1.0
