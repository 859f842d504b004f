"""Drawing a link and crossing it, so that a walk stays valid on lists that are not read whole.

A walk's long-run shares are known if it can cross each link both ways. So it draws among a list's
places, stays put where one is empty, and turns back where the far end does not show the link.
With two lists a node, a mutual link has a place in each.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from crawler.answer import Answer, PageKey, Side
from crawler.walking import rules
from crawler.walking.paged_list import PagedList
from crawler.walking.walker import Walker

Result = TypeVar("Result")
Reading = Generator[PageKey, object, Result]
"""Yields the pages that it needs."""

_OPPOSITE: dict[Side, Side] = {"neighbors": "neighbors", "out": "in", "in": "out"}


class Way(NamedTuple):
    """One end of a link, or an empty place."""

    far: str | None
    side: Side = "neighbors"
    place: int | None = None

    def back_to(self, node: str) -> "Way":
        """The other end of a link that starts at `node`."""
        return Way(node, _OPPOSITE[self.side])

    def is_same(self, other: "Way") -> bool:
        """An empty place is known by its number, and a link by where it leads."""
        return self == other if self.far is None else self[:2] == other[:2]


class Crossing:
    """One walker's dealings with lists."""

    def __init__(self, walker: Walker) -> None:
        self._walker = walker
        self._pages = walker.expedition.pages
        self._two_lists = len(self._pages.sides) == 2
        self._directed = walker.expedition.directed
        self._returned = 0
        """How many more of the links crossed were shown by their far ends than were not."""

    def is_plain(self, answer: Answer) -> bool:
        """Whether the places are just the answer's neighbours."""
        return answer.first_pages is None and not self._two_lists

    def settle(self, node: str) -> Reading[None]:
        """Where counts have proved wrong, find out how long a node's lists really are."""
        for listed in self._pages.lists.get(node, ()) if self._pages.doubts_counts else ():
            while (end := listed.end) is None:
                yield listed.key(listed.towards_the_end())
            listed.places = end

    def places(self, node: str, answer: Answer) -> int:
        """How many places a draw chooses among."""
        if answer.first_pages:
            return sum(listed.places for listed in self._pages.lists[node])
        return len(answer.neighbors) + self._two_lists * (answer.directions or "").count("m")

    def onward(self, node: str, answer: Answer, behind: Way) -> Reading[Way | None]:
        """Any way but the one behind, uniformly. None where there is no other."""
        random = self._walker.random
        if self.is_plain(answer):
            neighbors = answer.neighbors
            if not (ways := len(neighbors) - answer.lists(behind.far or node)):
                return None
            far = neighbors[rules.choose(random(), ways, 0.0)]
            return Way(neighbors[-1] if far == behind.far else far)
        yield from self.settle(node)
        if not (places := self.places(node, answer)):
            return None
        way = yield from self.at(node, answer, place := int(random() * places))
        if places == 1 or not way.is_same(behind):
            return way
        other = int(random() * (places - 1))
        return (yield from self.at(node, answer, other + (other >= place)))

    def at(self, node: str, answer: Answer, place: int) -> Reading[Way]:
        """What a place holds. One past the last is empty."""
        if not answer.first_pages:
            if place < len(answer.neighbors) and not self._two_lists:
                return Way(answer.neighbors[place])
            ways = _ways_of_two_lists(answer) if self._two_lists else []
            return ways[place] if place < len(ways) else Way(None, place=place)
        within = place
        for listed in self._pages.lists[node]:
            if within < listed.places:
                return Way((yield from self._entry(listed, within)), listed.side, place)
            within -= listed.places
        return Way(None, place=place)

    def shows(self, node: str, answer: Answer, back: Way) -> Reading[bool]:
        """Whether the node that a link led to has a place for it."""
        if self._directed or not answer.first_pages:
            return self._directed or self._whole_list_shows(answer, back)
        yield from self.settle(node)
        listed = next(each for each in self._pages.lists[node] if each.side == back.side)
        if not self._pages.is_cut_off(listed):
            return True
        if any(back.far in listed.entries(number) for number in listed.pages):
            return True
        while (number := listed.unread_page()) is not None:
            yield listed.key(number)
            if back.far in listed.entries(number):
                return True
        return False

    def _whole_list_shows(self, answer: Answer, back: Way) -> bool:
        if self._two_lists:
            is_shown = back in _ways_of_two_lists(answer)
        else:
            is_shown = back.far is not None and answer.lists(back.far)
        if answer.status != "complete" or (answer.reported_degree or 0) > len(answer.neighbors):
            return is_shown
        # Out-links that pass for whole lists would leave a walk that turned back nowhere to go.
        self._returned += 1 if is_shown else -1
        return is_shown or self._returned <= 0

    def _entry(self, listed: PagedList, place: int) -> Reading[str | None]:
        while (number := listed.page_of(place)) not in listed.pages:
            yield listed.key(number)
        start, page = listed.start_of(number), listed.pages[number]
        entries, offset, room = listed.entries(number), place - start, listed.places - start
        room = room if listed.by_cursor else min(room, listed.size)
        if len(entries) > room:
            offset = int(self._walker.random() * len(entries))
        self._pages.count_draw(listed, page, missed=len(entries) > room or offset >= len(entries))
        if offset >= len(entries) or (far := entries[offset]) == listed.node:
            return None
        return far if entries.index(far) == offset else None


def _ways_of_two_lists(answer: Answer) -> list[Way]:
    links = list(zip(answer.neighbors, answer.directions or "", strict=False))
    outgoing = [Way(far, "out") for far, letter in links if letter != "i"]
    return outgoing + [Way(far, "in") for far, letter in links if letter != "o"]
