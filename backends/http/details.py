"""The request about a node itself: why its lists are empty, how long they are, its attributes."""

from dataclasses import replace

from backends.http import paths
from backends.http.attributes import attributes_in
from backends.http.client import HttpClient
from backends.http.doubt import CHECKS, Finding, Health, Witnesses
from backends.http.journal import Visit
from backends.http.names import Names
from backends.http.pages import Page
from backends.http.profile import Details
from backends.http.signs import as_count
from backends.http.template import Template
from crawler.answer import Answer

_NAME = "details"


class DetailsReader:
    """Asks for a node's details, at most once."""

    def __init__(
        self,
        details: Details,
        template: Template,
        client: HttpClient,
        names: Names,
        health: Health,
        witnesses: Witnesses,
    ) -> None:
        self.attributes = details.node_attributes | details.attributes
        self.counts = (details.out_count or details.count, details.in_count)
        """Where a reply holds the length of the first list, and of the second."""
        self._details = details
        self._template = template
        self._client = client
        self._names = names
        self._health = health
        self._witnesses = witnesses

    async def read(self, visit: Visit, *, is_empty: bool = False) -> Page:
        """The details. A denial is in doubt if it decides about a node, as where `is_empty`."""

        async def ask() -> Finding[str]:
            reply = await self._client.send(self._template.request(visit.node))
            is_denial = is_empty and reply.meaning in ("missing", "private")
            return Finding(reply, reply.meaning, "repeat" if is_denial else None)

        async def believed() -> Page:
            if (finding := await ask()).doubt:
                finding = await self._health.confirmed(finding, ask, self._witnesses)
            reply, names = finding.reply, self._names
            if reply.meaning == "missing" or reply.meaning == "private":
                return Page(_NAME, status=reply.meaning, checks=CHECKS[finding.doubt])
            if reply.meaning != "ok":
                raise self._client.error(reply)
            return Page(
                _NAME,
                label=names.text(paths.search(self._details.node_label, reply.data)),
                renamed_to=names.other_id(self._details, reply.data, visit.node),
                counts=[as_count(paths.search(each, reply.data)) for each in self.counts],
                attributes=attributes_in(self.attributes, reply.data, reply, self._client.secrets),
            )

        if not visit.pages[_NAME]:
            await visit.turn(_NAME, believed)
        return visit.pages[_NAME][0]

    async def length(self, side: int, visit: Visit) -> int | None:
        """The length of the first or second list. It is asked for only if details can tell."""
        counts = (await self.read(visit)).counts if self.counts[side] else None
        return counts[side] if counts else None

    async def explain(
        self, visit: Visit, halves: list[Answer], *, empty_is_private: bool
    ) -> list[Answer]:
        """Why the lists are empty, or how long they really are."""
        no_links = not any(half.neighbors for half in halves)
        page = await self.read(visit, is_empty=no_links)
        if page.status != "complete":
            return [Answer(status=page.status)] if no_links else halves
        if no_links and page.renamed_to is not None:
            return [Answer(status="renamed", renamed_to=page.renamed_to)]
        explained = []
        for half, counted in zip(halves, page.counts or (), strict=False):
            count = half.reported_degree or counted
            # Not for every service: Bluesky's counts include links that are blocked or gone.
            status = "private" if empty_is_private and count and is_empty(half) else half.status
            explained.append(
                replace(half, status=status, label=half.label or page.label, reported_degree=count)
            )
        return explained


def is_empty(answer: Answer) -> bool:
    """Whether a list was served, and holds nothing."""
    return answer.status == "complete" and not answer.neighbors
