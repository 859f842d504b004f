"""Reading one of a node's lists to its end, page by page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from backends.http import ends, paths
from backends.http.attributes import attributes_in
from backends.http.client import HttpClient
from backends.http.doubt import CHECKS, Doubt, Finding, Health, Witnesses
from backends.http.journal import Visit
from backends.http.messages import Reply
from backends.http.names import Names
from backends.http.numbering import last_linked, size_asked
from backends.http.pages import Misfit, Page, count_in, items_of, with_ids
from backends.http.paging import next_token, page_request, unfollowed
from backends.http.profile import ListEndpoint
from backends.http.signs import as_count, flag_in, may_have_signs, signs_in, size_in, total_in
from backends.http.template import Template
from crawler.answer import Answer, NodeStatus
from crawler.errors import SourceError

CURSOR_LIFE = 60
"""Seconds after which a rejected cursor may merely have expired."""


class ExpiredCursor(Exception):
    """An old cursor was rejected, so the list must be read from its start."""


class NotUnderstood(SourceError):
    """A good reply has another shape than the profile says."""


class ListReader:
    """Reads the list called `name` (neighbors, out or in) of any node."""

    def __init__(
        self,
        name: str,
        endpoint: ListEndpoint,
        template: Template,
        client: HttpClient,
        names: Names,
        health: Health,
        warn: Callable[[str], None],
        *,
        degree: str | None,
        max_pages: int,
        may_be_empty: bool,
    ) -> None:
        """`may_be_empty` is false where whoever named a node must be in its list."""
        self.name = name
        self.endpoint = endpoint
        self.template = template
        self.witnesses = Witnesses(self._has_list)
        health.endpoints.append(self.witnesses)
        self._client = client
        self._names = names
        self._health = health
        self._warn = warn
        self._degree = degree
        self.max_pages = max_pages
        self._may_be_empty = may_be_empty
        self._page_size = 0
        self._size_asked = size_asked(template.request("0"))
        self._has_advised = False

    async def read(self, visit: Visit) -> Answer:
        """The whole list."""
        return self.joined(await self.pages(visit, self.max_pages))

    async def pages(self, visit: Visit, most: int) -> list[Page]:
        """The list's first pages: as many as `most`, unless it ends or is capped before."""
        pages = visit.pages[self.name]
        while not pages or (pages[-1].next is not None and len(pages) < min(most, self.max_pages)):
            try:
                await visit.turn(self.name, lambda: self._next_page(visit))
            except ExpiredCursor:
                visit.restart(self.name)
            if pages and pages[0].ids:
                self.witnesses.add(visit.node)
        return pages[:most]

    async def page_at(self, node: str, first: Page, token: Any, offset: int) -> Page:
        """The later page that a token asks for, whatever lies between it and the first."""
        before = [replace(first, next=token)]
        request = page_request(self.endpoint.paging, self.template, self._client, node, before)

        async def ask() -> Finding[Page]:
            reply = await self._client.send(request)
            if reply.meaning != "ok":
                is_past_the_end = reply.meaning == "empty" or reply.status == 416
                page = Page(self.name, status="complete" if is_past_the_end else "cut_off")
                return Finding(reply, page, "repeat")
            page = self._understood(node, reply, before)
            if page.ids and page.ids == first.ids:  # The service ignores the number.
                return Finding(reply, Page(self.name, status="cut_off"), None)
            flag = flag_in(signs_in(reply, self.endpoint.items))
            if page.next is None and flag and flag[1]:
                page.next = token
            elif self.endpoint.paging.ends_empty and offset + page.rows == page.count:
                page.next = None if page.rows < first.rows else page.next
            # A service that repeats the list's count is well, though that count is too high.
            is_counted = page.count and (page.count <= offset or page.count == first.count)
            is_plain = page.rows or page.next is not None or is_counted
            return Finding(reply, page, None if is_plain else "repeat")

        if first.ids:
            self.witnesses.add(node)
        if (finding := await ask()).doubt:
            finding = await self._health.confirmed(finding, ask, self.witnesses)
            finding.value.checks = CHECKS[finding.doubt]
        return finding.value

    def joined(self, pages: Sequence[Page]) -> Answer:
        """The list that these pages make. It is cut off if the last of them is not its last."""
        first, last, count = pages[0], pages[-1], ends.count_of(pages)
        status = last.status if last.next is None else ends.status_at_stop(pages)
        ids, degrees, attributes = first.ids, first.degrees, first.neighbor_attributes
        if len(pages) > 1:
            ids = [node for page in pages for node in page.ids]
            if degrees is not None:
                degrees = [degree for page in pages for degree in page.degrees or ()]
            if attributes is not None:
                attributes = [each for page in pages for each in page.neighbor_attributes or ()]
        if not ids and count and status == "complete":
            # Links that are counted and not served are hidden, unless a filter dropped them.
            is_filtered = "[?" in self.endpoint.items or any(page.rows for page in pages)
            status = status if is_filtered else "private"
        return Answer(
            ids,
            status,
            degrees,
            count,
            first.label,
            last.renamed_to,
            neighbor_attributes=attributes,
        )

    async def _next_page(self, visit: Visit) -> Page:
        node, before, heard = visit.node, visit.pages[self.name], visit.journal.heard
        # A list starts afresh only once.
        expiry = math.inf if self.name in visit.restarted else heard[self.name] + CURSOR_LIFE
        finding = await self._ask(node, before, expiry)
        if finding.doubt:
            finding = await self._health.confirmed(
                finding, lambda: self._ask(node, before, math.inf), self.witnesses
            )
            # Whether a list without a count ended short depends on which lists came before it.
            is_by_timing = before and ends.count_of(before) is None
            is_free = is_by_timing and finding.value.status == "complete"
            finding.value.checks = 0 if is_free else CHECKS[finding.doubt]
        heard[self.name] = self._client.politeness.clock.now()
        return finding.value

    async def _ask(self, node: str, before: list[Page], expiry: float) -> Finding[Page]:
        paging, clock = self.endpoint.paging, self._client.politeness.clock
        request = page_request(paging, self.template, self._client, node, before)
        reply = await self._client.send(request, lambda url: self._new_id(node, url))
        is_refused = before and not paging.numbered and reply.meaning in ("rejected", "missing")
        if is_refused and clock.now() > expiry:
            raise ExpiredCursor
        page = self._page(node, reply, before)
        is_plain = page.rows or page.next is not None
        return Finding(reply, page, None if is_plain else self._doubt(reply, page, before))

    def _doubt(self, reply: Reply, page: Page, before: Sequence[Page]) -> Doubt | None:
        """How far to trust a reply that ends a list and adds nothing to it."""
        if not before:
            is_natural = page.status == "complete" and self._may_be_empty and not page.count
            at_once = is_natural or page.status == "renamed" or reply.status == 403
            return "check" if at_once else "repeat"
        if reply.meaning == "ok" and page.status == "cut_off":
            return None  # Its paging is stuck, which is marked.
        if (count := ends.count_of(before)) is not None:
            return None if ends.distinct_in(before) >= count else "repeat"
        page_size = max(self._page_size, before[0].rows)
        ended_short = page.status == "complete" and 0 < before[-1].rows < page_size
        return None if ended_short else "repeat"

    async def _has_list(self, node: str) -> bool:
        request = page_request(self.endpoint.paging, self.template, self._client, node, ())
        reply = await self._client.send(request)
        if reply.meaning != "ok":
            return False
        page = self._page(node, reply, ())
        return bool(page.rows) or page.next is not None

    def _new_id(self, node: str, url: str) -> str | None:
        """The other node that a redirect points to. `7` → `7.json` only adds a format."""
        if (other := self.template.node_at(url)) is not None:
            other = self._names.standard(other)
        return None if other in (node, f"{node}.json") else other

    def _page(self, node: str, reply: Reply, before: Sequence[Page]) -> Page:
        if reply.meaning == "redirect":
            target = self._client.link_from(reply, reply.headers["Location"])
            return Page(self.name, status="renamed", renamed_to=self._new_id(node, target))
        if reply.meaning != "ok":
            status = self._status_without_items(reply, before)
            return Page(self.name, status=status, not_found=reply.status == 404 and not before)
        endpoint = self.endpoint
        if endpoint.node_id and (new_id := self._names.other_id(endpoint, reply.data, node)):
            return Page(self.name, status="renamed", renamed_to=new_id)
        page = self._understood(node, reply, before)
        self._page_size = max(self._page_size, page.rows)
        if not before and page.next is None and not may_have_signs(reply, endpoint.items):
            return page
        return self._in_context(reply, page, before)

    def _understood(self, node: str, reply: Reply, before: Sequence[Page]) -> Page:
        """What a good reply says by itself."""
        endpoint = self.endpoint
        try:
            page = self._contents(node, reply)
            page.next = next_token(endpoint.paging, self._client, reply, page.rows, before)
        except Misfit as misfit:
            error = self._client.error(
                reply,
                f"was not understood: {misfit}. The reply looks like {paths.outline(reply.data)}. "
                "Say where the ids are with --neighbors JMESPATH, or in a profile, "
                "which `homewalk probe` can write",
            )
            raise NotUnderstood(str(error)) from None
        page.count = count_in(reply, endpoint)
        if before and page.count is None and before[0].count is not None:
            total = total_in(signs_in(reply, endpoint.items), page.rows)
            page.count = total and as_count(total.value)
        if before and not page.count:
            page.count = None  # Services that count the rows which they serve say 0 past the end.
        return page

    def _in_context(self, reply: Reply, page: Page, before: Sequence[Page]) -> Page:
        """The page, with what it and those before it say about the end of the list."""
        paging, pages = self.endpoint.paging, [*before, page]
        signs = signs_in(reply, self.endpoint.items)
        if signs and page.next is None and (sign := unfollowed(paging, reply, signs, pages)):
            page.status = "cut_off"
            self._warn(
                f"Replies show more pages ({sign.place[:60]}) that no paging follows, so those "
                "lists are cut off. Add `paging` to a profile; `homewalk probe` can write one."
            )
        if signs and ends.count_of(pages) is None:
            page.count = ends.unnamed_count(reply, signs, pages)
        if not before:
            page.size = paging.size or size_in(signs) or self._size_asked
            page.last = last_linked(reply)
        # Neither alone ends a list: a count may be stale, and a page short by deleted rows.
        if paging.ends_empty and page.rows and ends.is_at_count(signs, pages):
            if ends.has_room(paging, signs, pages):
                page.next = None
            elif not (before or page.size or self._has_advised):
                self._has_advised = True
                self._client.politeness.session.note(
                    "Each short list takes a second request to show that it has ended. "
                    "With `paging.size` in the profile, its count would do."
                )
        if (
            before
            and page.ids
            and page.ids == before[-1].ids
            and ends.is_stuck(paging, page, before)
        ):
            return Page(self.name, status=ends.status_at_stop(before))
        if page.next is not None and (status := ends.reason_to_stop(pages)):
            return replace(page, next=None, status=status)
        return page

    def _contents(self, node: str, reply: Reply) -> Page:
        endpoint, names = self.endpoint, self._names
        served = items_of(endpoint, reply, node)
        ids, items = with_ids(endpoint, served)
        page = Page(self.name, names.all_standard(ids), rows=len(served))
        if endpoint.node_label:
            page.label = names.text(paths.search(endpoint.node_label, reply.data))
        if self._degree:
            page.degrees = [as_count(paths.search(self._degree, item)) for item in items]
        secrets = self._client.secrets
        if endpoint.node_attributes:
            page.attributes = attributes_in(endpoint.node_attributes, reply.data, reply, secrets)
        if endpoint.attributes:
            page.neighbor_attributes = [
                attributes_in(endpoint.attributes, item, reply, secrets) for item in items
            ]
        if endpoint.label:
            names.remember(page.ids, (paths.search(endpoint.label, item) for item in items))
        if reply.charset_is_guessed and not "".join(ids).isascii():
            self._warn(
                "Some replies were not UTF-8 and named no charset that fits, so it was guessed and "
                "ids may be misspelt. Set `encoding` in a profile."
            )
        return page

    def _status_without_items(self, reply: Reply, before: Sequence[Page]) -> NodeStatus:
        meaning, paging = reply.meaning, self.endpoint.paging
        if meaning == "empty":
            return "complete"
        if before:
            past_the_end = (
                paging.ends_empty and meaning == "missing" and ends.count_of(before) is None
            )
            return "complete" if past_the_end else ends.status_at_stop(before)
        if meaning == "missing" or meaning == "cut_off":
            return meaning
        if meaning in ("private", "forbidden"):
            return "private"
        raise self._client.error(reply)
