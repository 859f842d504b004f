"""One answer about a node, out of its one or two lists and its details."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from backends.http.attributes import united
from backends.http.details import DetailsReader, is_empty
from backends.http.journal import Visit
from backends.http.lists import ListReader
from backends.http.sampling import ListSampler
from crawler.answer import Answer, Direction, Side
from crawler.directions import merge, needs_incoming


class NodeReader:
    """Asks for no more than can change the answer. Out-links come before in-links."""

    def __init__(
        self,
        readers: Sequence[ListReader],
        samplers: Mapping[Side, ListSampler],
        details: DetailsReader | None,
        direction: Direction,
        *,
        empty_is_private: bool,
    ) -> None:
        self.samplers = samplers
        self._readers = readers
        self._details = details
        self._direction = direction
        self._empty_is_private = empty_is_private
        self._attribute_names = [name for each in readers for name in each.endpoint.node_attributes]
        self._attribute_names += details.attributes if details else ()

    async def read(self, visit: Visit, *, sampled: bool) -> Answer:
        """The node's answer: with `sampled`, only as far as its lists' lengths."""
        halves = await self._halves(visit, sampled=sampled and bool(self.samplers))
        answer = self._merged(halves)
        if answer.readable and any(half.status == "sampled" for half in halves):
            first_pages = {
                side: sampler.first_page(visit, half)
                for (side, sampler), half in zip(self.samplers.items(), halves, strict=True)
            }
            answer = replace(answer, status="sampled", first_pages=first_pages)
        if answer.readable and self._attribute_names:
            return await self._with_attributes(visit, answer)
        return answer

    async def _halves(self, visit: Visit, *, sampled: bool) -> list[Answer]:
        """The node's list, or its out-links and its in-links."""
        reads = (
            [sampler.start for sampler in self.samplers.values()]
            if sampled
            else [reader.read for reader in self._readers]
        )
        halves = [await reads[0](visit)]
        may_exist = self._direction == "both" and visit.not_found("out")
        if len(reads) == 2 and (may_exist or needs_incoming(halves[0], self._direction)):
            halves.append(await reads[1](visit))
            await self._excuse_404(visit, halves)
        if self._details and self._needs_details(halves):
            return await self._details.explain(
                visit, halves, empty_is_private=self._empty_is_private
            )
        return halves

    async def _excuse_404(self, visit: Visit, halves: list[Answer]) -> None:
        """A 404 for one of two lists is no missing node if the other is served."""
        for side, reader in enumerate(self._readers):
            other = halves[1 - side]
            if other.neighbors and visit.not_found(reader.name):
                # The far ends of the other list must have a list here, unless its URL is wrong.
                works = await reader.witnesses.exist_among(other.neighbors[:3])
                halves[side] = Answer(status="complete" if works else "cut_off")

    def _merged(self, halves: list[Answer]) -> Answer:
        if self._direction == "mutual":
            # Neither count is of mutual links, so a list that falls short must show otherwise.
            halves = [replace(h, status="cut_off") if _falls_short(h) else h for h in halves]
            if len(halves) == 2:
                return merge(halves[0], halves[1], "mutual")
            # With no out-links, the in-links were not asked for.
            answer = replace(halves[0], reported_degree=None)
            return replace(answer, directions="", out_degree=0) if is_empty(answer) else answer
        answer = merge(halves[0], halves[1], self._direction) if len(halves) == 2 else halves[0]
        # Whoever led the walker here is a neighbour, so with all links read the list is hidden.
        if self._empty_is_private and self._direction == "both" and is_empty(answer):
            return Answer(status="private", label=answer.label)
        return answer

    async def _with_attributes(self, visit: Visit, answer: Answer) -> Answer:
        """Counts that come with them are left aside, so that attributes never change the graph."""
        pages = [page for reader in self._readers for page in visit.pages[reader.name][:1]]
        if self._details and self._details.attributes:
            pages.append(await self._details.read(visit))
        attributes = united(self._attribute_names, (page.attributes for page in pages))
        return replace(answer, attributes=attributes)

    def _needs_details(self, halves: list[Answer]) -> bool:
        if all(map(is_empty, halves)):
            return True
        return (
            self._direction != "mutual"
            and any(half.readable for half in halves)
            and any(
                half.status in ("cut_off", "sampled", "private") and half.reported_degree is None
                for half in halves
            )
        )


def _falls_short(answer: Answer) -> bool:
    return answer.status == "complete" and len(set(answer.neighbors)) < (
        answer.reported_degree or 0
    )
