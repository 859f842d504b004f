"""Reading a list as far as its length, and then whichever page a walk draws."""

import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from backends.http.journal import Visit
from backends.http.lists import ListReader
from backends.http.numbering import Numbering, numbering_of
from backends.http.pages import Page
from crawler.answer import Answer
from crawler.answer import Page as Served


class ListSampler:
    """Samples the list that a reader reads. What it knows of a node is in the node's journal."""

    def __init__(
        self,
        reader: ListReader,
        max_results: int | None,
        length_elsewhere: Callable[[Visit], Awaitable[int | None]] | None,
        warn: Callable[[str], None],
    ) -> None:
        """`length_elsewhere` asks for a length that the list's own replies do not give."""
        self._reader = reader
        self._max_results = max_results
        self._length_elsewhere = length_elsewhere
        self._warn = warn
        self._last = f"{reader.name}, last"
        """The name under which a journal keeps a last page that was read for the length."""

    async def start(self, visit: Visit) -> Answer:
        """The first page, as `sampled`, of a list that goes on and has a length. Else all of it."""
        pages = await self._opening(visit)
        first = pages[0]
        if pages[-1].next is not None:
            numbering, size = self._layout(visit.node, pages)
            answer = replace(self._reader.joined([first]), status="sampled")
            count = first.count
            if count is None and numbering and self._length_elsewhere:
                count = await self._length_elsewhere(visit)
            if count is None and numbering and size:
                count = await self._length_by_last_page(visit, numbering, size)
                answer = replace(answer, reported_degree=count)
            is_long = (count or 0) > max(size, sum(page.rows for page in pages))
            if size and is_long and (numbering or self._reader.max_pages > 1):
                return answer
        return await self._reader.read(visit)

    def first_page(self, visit: Visit, half: Answer) -> Served:
        """What was read of this list, where it or the node's other one is sampled."""
        page = Served(
            half.neighbors,
            half.reported_degree,
            degrees=half.degrees,
            neighbor_attributes=half.neighbor_attributes,
        )
        if half.status == "complete":
            return replace(page, length=len(half.neighbors), is_last=True)
        if half.status != "sampled":
            return replace(page, status="cut_off")
        numbering, size = self._layout(visit.node, visit.pages[self._reader.name])
        limits = [] if numbering else [self._reader.max_pages]
        if self._max_results:
            # A service may refuse the whole of a page that reaches past its limit.
            limits.append(max(self._max_results // size, 1))
        return replace(
            page,
            size=size if size > len(half.neighbors) else None,
            reach=min(limits) * size if limits else None,
            by_cursor=numbering is None,
        )

    async def page(self, visit: Visit, number: int) -> Served:
        """One page. A lost journal or an expired cursor makes it take more than it is charged."""
        reader = self._reader
        pages = await self._opening(visit)
        numbering, size = self._layout(visit.node, pages)
        token = numbering.token(number, size) if numbering and number else None
        is_read = number == 1 < len(pages) and str(token) == str(pages[0].next)
        last_read = visit.journal.lists[self._last]
        if token is None or is_read:
            pages = await reader.pages(visit, number + 1)
            if number >= len(pages):
                is_whole = reader.joined(pages).status == "complete"
                return Served(is_last=True) if is_whole else Served(status="cut_off")
            page = pages[number]
            if numbering is None and page.next is not None and len(pages) >= reader.max_pages:
                page = replace(page, next=None, status=reader.joined(pages).status)
        elif last_read and numbering and number == numbering.last_page(pages[0], size):
            page = last_read[0]
        else:
            page = await reader.page_at(visit.node, pages[0], token, number * size)
        if page.rows > size > 0:
            self._warn(
                "Some later pages were longer than their list's first, so sampled links are not "
                "drawn quite evenly. Set `paging.size` in a profile, or use --lists whole."
            )
        is_served = page.status == "complete"
        return Served(
            page.ids,
            page.count,
            "complete" if is_served else "cut_off",
            # An empty numbered page may lie far beyond the end.
            is_last=is_served and page.next is None and (numbering is None or page.rows > 0),
            degrees=page.degrees,
            neighbor_attributes=page.neighbor_attributes,
            requests=1 + page.checks,
        )

    async def _length_by_last_page(
        self, visit: Visit, numbering: Numbering, size: int
    ) -> int | None:
        """The length of a list whose first page links to its last, if that proves to be so."""
        first = visit.pages[self._reader.name][0]
        number = numbering.last_page(first, size)
        if number < 2 or (number + 1) * size > (self._max_results or math.inf):
            return None

        async def ask() -> Page:
            token = numbering.token(number, size)
            page = await self._reader.page_at(visit.node, first, token, number * size)
            return replace(page, of=self._last)

        await visit.turn(self._last, ask)
        (last,) = visit.pages[self._last]
        return number * size + last.rows if last.rows and last.next is None else None

    async def _opening(self, visit: Visit) -> list[Page]:
        """The first page, and the second where only that can tell what kind of list this is."""
        (first,) = pages = await self._reader.pages(visit, 1)
        if first.next is None:
            return pages
        paging = self._reader.endpoint.paging
        numbering, step = numbering_of(paging, self._reader.template.request(visit.node), first)
        is_short = first.rows < (first.size or 0) and not (step or paging.size)
        # Most lists are short, and for them a length would be a wasted request.
        may_end = paging.ends_empty and first.count is None and first.rows != first.size
        needs_second = (is_short and (numbering or first.count is not None)) or may_end
        return await self._reader.pages(visit, 2) if needs_second else pages

    def _layout(self, node: str, pages: Sequence[Page]) -> tuple[Numbering | None, int]:
        """How pages are numbered, if they are, and the entries of a full one."""
        first, paging = pages[0], self._reader.endpoint.paging
        if first.next is None:
            return None, 0
        numbering, size = numbering_of(paging, self._reader.template.request(node), first)
        size = size or max(paging.size or 0, first.rows)
        if first.size and size < first.size and len(pages) > 1 and size == first.rows:
            # Fewer rows than were asked for. A silent cap gives the same number again, and
            # a service that drops rows from a page after counting them seldom does.
            size = max(size, pages[1].rows)
            if pages[1].rows != first.rows and first.size < 2 * size:
                size = max(size, first.size)
        if numbering and numbering.by_offset and not (numbering.link or paging.names_next):
            numbering = numbering._replace(second=numbering.second - first.rows + size)
        return numbering, size
