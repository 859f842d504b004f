"""Getting answers: from the store where it has them, otherwise from the oracle, in batches."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from crawler.answer import Answer, Page, PageKey, canonical, clean_page
from crawler.errors import SourceError
from crawler.oracle import Monitor, Oracle, Session
from crawler.store.lists import ListStore
from crawler.walking.expedition import Need

_GRACE_SECONDS = 1.0


class Fetcher(Session):
    """A reply is stored before anyone may use it, so a crash repeats only requests in flight."""

    def __init__(self, oracle: Oracle, store: ListStore | None, monitor: Monitor) -> None:
        self.reused = 0
        """How many requests' worth of replies came from the store."""
        self.ready: dict[Need, Any] = {}
        """The answers and pages that are stored and may be used. Whoever uses one removes it."""
        self.samples_pages = False
        self.rations_requests = False
        """Whether a node's further requests wait for `allow`."""
        self.wanted: dict[Need, int] = {}
        """For each node that waits so, the number of its next request."""
        self._allowed: dict[Need, int] = {}
        self._go_ahead: dict[Need, asyncio.Event] = {}
        self._asked: set[Need] = set()
        self._oracle = oracle
        self._store = store
        self._monitor = monitor
        self._unsent: list[Need] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._arrived: dict[Need, Answer | Page] = {}
        self._news = asyncio.Event()
        self._failure: Exception | None = None

    def request(self, need: Need) -> None:
        """Ask for a node or a page, unless that has been done. It leaves with the next `wait`."""
        if need in self._asked:
            return
        self._asked.add(need)
        if stored := self._store and self._store.get(need, sampled=self.samples_pages):
            self.ready[need] = stored
            self.reused += stored.requests if isinstance(stored, Answer) else 1
        else:
            self._unsent.append(need)

    async def wait(self, seconds: float = math.inf) -> None:
        """Wait until more replies are ready or a node wants another request, at most so long."""
        if self._failure:
            raise self._failure
        self._send()
        if seconds == math.inf:
            await self._news.wait()
        else:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), seconds)
        self._news.clear()
        self._keep_arrivals()

    async def permit(self, node: str, request: int) -> None:
        if request > self._allowed.get(node, math.inf):
            self.wanted[node] = request
            self._go_ahead[node] = asyncio.Event()
            self._news.set()
            await self._go_ahead[node].wait()

    def allow(self, node: Need, requests: int) -> None:
        """Let a node that waits for a permit take so many requests in all."""
        self._allowed[node] = requests
        if self.wanted.get(node, math.inf) <= requests:
            del self.wanted[node]
            self._go_ahead.pop(node).set()

    async def stop(self) -> None:
        """Give requests in flight a moment to finish, and keep what they bring."""
        try:
            if len(self._tasks) > len(self.wanted):
                await asyncio.wait(self._tasks, timeout=_GRACE_SECONDS)
        finally:
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            self._keep_arrivals()

    def note(self, message: str) -> None:
        self._monitor.note(message)

    def waiting(self, seconds: float, reason: str) -> None:
        self._monitor.waiting(seconds, reason)

    def saved_pages(self, node: str) -> list[dict[str, Any]]:
        return self._store.saved_pages(node) if self._store else []

    def save_page(self, node: str, page: dict[str, Any]) -> None:
        if self._store:
            self._store.save_page(node, page)

    def drop_pages(self, node: str) -> None:
        if self._store:
            self._store.drop_pages(node)

    def _send(self) -> None:
        size = 1 if self.samples_pages else self._oracle.batch_size
        for start in range(0, len(self._unsent), size):
            batch = self._unsent[start : start + size]
            # A node that waited within a batch would hold up the answers that the run waits for.
            if self.rations_requests and len(batch) == 1:
                self._allowed.setdefault(batch[0], 1)
            task = asyncio.create_task(self._fetch(batch))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._unsent.clear()

    async def _fetch(self, needs: Sequence[Any]) -> None:
        oracle, first = self._oracle, needs[0]
        try:
            if isinstance(first, PageKey):
                self._arrived[first] = clean_page(first.node, await oracle.page(first))
            elif self.samples_pages:
                self._arrived[first] = canonical(first, await oracle.first_pages(first))
            else:
                answers = await oracle.neighbors_of_many(needs)
                if len(answers) != len(needs):
                    raise SourceError(
                        f"the oracle gave {len(answers)} answers for {len(needs)} nodes"
                    )
                for node, answer in zip(needs, answers, strict=True):
                    self._arrived[node] = canonical(node, answer)
        except Exception as error:
            self._failure = self._failure or error
        except asyncio.CancelledError:
            # Unless `stop` did it, the oracle's own work was cancelled and no answer will come.
            self._failure = self._failure or SourceError(f"fetching {first!r} was cancelled")
            raise
        finally:
            self._news.set()

    def _keep_arrivals(self) -> None:
        """Commit all that arrived together in one transaction."""
        arrived, self._arrived = self._arrived, {}
        # Until a home has a list, nothing shows that the source is well, so it is asked again.
        kept = (
            arrived if self.home is not None else {n: a for n, a in arrived.items() if a.neighbors}
        )
        if kept and self._store:
            self._store.put(kept, sampled=self.samples_pages)
        self.ready.update(arrived)
