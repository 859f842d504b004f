"""Getting answers: from the store where it has them, otherwise from the oracle, in batches."""

import asyncio
from collections.abc import Sequence
from typing import Any

from crawler.answer import Answer, canonical
from crawler.errors import SourceError
from crawler.oracle import Monitor, Oracle, Session
from crawler.store.lists import ListStore

_GRACE_SECONDS = 1.0


class Fetcher(Session):
    """An answer is stored before anyone may use it, so a crash repeats only requests in flight."""

    def __init__(self, oracle: Oracle, store: ListStore | None, monitor: Monitor) -> None:
        self.reused = 0
        """How many answers came from the store."""
        self.ready: dict[str, Answer] = {}
        """The answers that are stored and may be used. Whoever uses one removes it."""
        self._asked: set[str] = set()
        self._oracle = oracle
        self._store = store
        self._monitor = monitor
        self._unsent: list[str] = []
        self._tasks: set[asyncio.Task[None]] = set()
        self._arrived: dict[str, Answer] = {}
        self._news = asyncio.Event()
        self._failure: Exception | None = None

    def request(self, node: str) -> None:
        """Ask for a node, unless that has been done. The request leaves with the next `wait`."""
        if node in self._asked:
            return
        self._asked.add(node)
        if stored := self._store and self._store.get(node):
            self.ready[node] = stored
            self.reused += 1
        else:
            self._unsent.append(node)

    async def wait(self) -> None:
        """Wait until more answers are ready."""
        if self._failure:
            raise self._failure
        self._send()
        await self._news.wait()
        self._news.clear()
        self._keep_arrivals()

    async def stop(self) -> None:
        """Give requests in flight a moment to finish, and keep what they bring."""
        try:
            if self._tasks:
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
        size = self._oracle.batch_size
        for start in range(0, len(self._unsent), size):
            task = asyncio.create_task(self._fetch(self._unsent[start : start + size]))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        self._unsent.clear()

    async def _fetch(self, nodes: Sequence[str]) -> None:
        try:
            answers = await self._oracle.neighbors_of_many(nodes)
            if len(answers) != len(nodes):
                raise SourceError(f"the oracle gave {len(answers)} answers for {len(nodes)} nodes")
            for node, answer in zip(nodes, answers, strict=True):
                self._arrived[node] = canonical(node, answer)
        except Exception as error:
            self._failure = self._failure or error
        except asyncio.CancelledError:
            # Unless `stop` did it, the oracle's own work was cancelled and no answer will come.
            self._failure = self._failure or SourceError(f"fetching {nodes[0]!r} was cancelled")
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
            self._store.put(kept)
        self.ready.update(arrived)
