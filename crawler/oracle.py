"""The one interface between walkers and the place where a graph lives."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from crawler.answer import Answer, Page, PageKey, Side

ANONYMOUS = "object:"
"""Starts the identity of an oracle that has not said which graph it reads."""


class Monitor:
    """The user's view of a crawl. This base shows nothing."""

    def note(self, message: str) -> None:
        """Tell the user something."""

    def waiting(self, seconds: float, reason: str) -> None:
        """Announce a wait, so that the user sees a countdown."""


class Session(Monitor):
    """What a crawl offers its oracle. This base keeps nothing."""

    home: str | None = None
    """Once known: a node that the source has answered, with which to test a doubtful key."""

    async def permit(self, node: str, request: int) -> None:
        """Wait until the budget allows a node's second, third, … request. Retries do not count.

        If it never does, the crawl ends and cancels the wait.
        """

    def saved_pages(self, node: str) -> list[dict[str, Any]]:
        """The pages of this node's unfinished list that an earlier attempt saved, in order."""
        return []

    def save_page(self, node: str, page: dict[str, Any]) -> None:
        """Keep a page (JSON, with no secret in it) until the node's list is stored whole."""

    def drop_pages(self, node: str) -> None:
        """Forget a node's saved pages, as when its cursor has expired."""


class Oracle(ABC):
    """Answers "who are this node's neighbours?". Only `neighbors` must be written.

    The driver sorts and cleans each list, and never asks for a node twice.
    """

    directed: bool = False
    """True where lists hold out-links only, so that no degree correction is valid."""
    batch_size: int = 1
    """The most nodes that one call of `neighbors_of_many` is given."""
    caveats: Sequence[str] = ()
    """What a reader of the results should know about this source. It may grow during a crawl."""
    former_identities: Sequence[str] = ()
    """What `identity` was in earlier releases. A run stored under one of these can resume."""
    paged_sides: Sequence[Side] = ()
    """The lists that `page` can read: ("neighbors",), or ("out", "in"), or none."""

    @cached_property
    def name(self) -> str:
        """What reports call the source. It is stored, so it holds no secret."""
        return type(self).__name__

    @cached_property
    def identity(self) -> str:
        """Equal for oracles that give the same answers: their runs share stored lists."""
        return f"{ANONYMOUS}{uuid.uuid4()}"

    async def open(self, session: Session) -> None:  # noqa: B027
        """Connect. Called once before the first question."""

    async def close(self) -> None:  # noqa: B027
        """Disconnect. Called even after a failure."""

    async def resolve(self, name: str) -> str:
        """Turn the user's name for home into the id that neighbour lists use."""
        return name

    @abstractmethod
    async def neighbors(self, node: str) -> Answer:
        """Fetch one node's whole list. Raise `SourceError` where the source fails."""

    async def neighbors_of_many(self, nodes: Sequence[str]) -> Sequence[Answer]:
        """Fetch up to `batch_size` nodes, answering in the same order."""
        return [await self.neighbors(node) for node in nodes]

    async def page(self, key: PageKey) -> Page:
        """Fetch one page, with one request. An oracle that writes this sets `paged_sides`."""
        raise NotImplementedError(f"{self.name} sets paged_sides, but has no method page")

    async def first_pages(self, node: str) -> Answer:
        """Fetch a node as far as its lists' lengths. A list without one is read whole."""
        first = await self.page(PageKey(node, 0))
        answer = Answer(
            first.neighbors,
            first.status,
            first.degrees,
            first.length,
            neighbor_attributes=first.neighbor_attributes,
        )
        if first.is_last or first.status != "complete":
            return answer
        if first.length is None:
            whole = await self.neighbors(node)
            return replace(whole, requests=whole.requests + 1)
        if first.length <= len(first.neighbors):
            return answer
        return replace(answer, status="sampled", first_pages={"neighbors": first})
