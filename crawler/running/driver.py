"""The one async driver, which connects an expedition to any oracle and to the store."""

import asyncio
import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from crawler.answer import node_id
from crawler.errors import InputError, StoreError
from crawler.estimates.inference import infer
from crawler.oracle import Monitor, Oracle
from crawler.report.result import Checkpoint, CrawlResult, Inference
from crawler.running.fetcher import Fetcher
from crawler.settings import CrawlSettings
from crawler.store.plan import Plan
from crawler.walking.expedition import Expedition, Status
from crawler.walking.irregularities import count_irregularities
from crawler.walking.walker import Walker

if TYPE_CHECKING:
    from crawler.store.writer import RunWriter

_FIRST_CHECKPOINT = 10
# Between checkpoints a run is saved this often for `report`, or less where saving is slow.
_SAVE_SECONDS = 5.0
_WORK_PER_SAVE = 50
_BREATH_SECONDS = 0.05
_OBJECTS_PER_COLLECTION = 20_000


def _checkpoint_after(queries: int, settings: CrawlSettings) -> int | None:
    """Each checkpoint costs a whole estimate, so they thin out as a run grows."""
    if settings.target_error:
        return math.ceil(queries * 1.1)
    following = math.ceil(queries * (1.5 if queries < 1000 else 2.5))
    # One close to the end would only repeat the final estimate.
    return None if 1.4 * following > (settings.max_queries or math.inf) else following


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A crawl makes many lasting objects, and scanning them for cycles took a fifth of its time."""
    young, *older = gc.get_threshold()
    if not 0 < young < _OBJECTS_PER_COLLECTION:
        yield
        return
    gc.set_threshold(_OBJECTS_PER_COLLECTION, *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)


class Crawl:
    """One attempt at a run. A resumed run is replayed from its seed over the stored lists."""

    def __init__(
        self,
        oracle: Oracle,
        strategy: type[Walker],
        plan: Plan,
        writer: "RunWriter | None",
        monitor: Monitor,
    ) -> None:
        self.plan = plan
        self.fetcher = Fetcher(oracle, writer.lists if writer else None, monitor)
        self.expedition: Expedition | None = None
        self.result: CrawlResult | None = None
        """The run as last saved: its end, or where it was interrupted or failed."""
        self._oracle = oracle
        self._strategy = strategy
        self._writer = writer
        self._checkpoints: list[Checkpoint] = []
        self._next_checkpoint: int | None = _FIRST_CHECKPOINT
        self._next_save = 0.0
        self._on_target: Inference | None = None

    async def run(self) -> CrawlResult:
        """Crawl to the end. However it stops, the store holds a run that can resume."""
        try:
            try:
                await self._oracle.open(self.fetcher)
                self.expedition = expedition = await self._set_out()
                with _rare_collections():
                    await self._walk(expedition)
            finally:
                try:
                    await self.fetcher.stop()
                finally:
                    await self._oracle.close()
        except BaseException as error:
            # A store that cannot take the record must not hide the first error.
            with suppress(StoreError):
                self._record_stop(error)
            raise
        inference = infer(expedition)
        if self._on_target and not self._meets_target(inference):
            # The few nodes that were under way moved the error back over the line, by chance.
            inference = self._on_target
        return self._save(expedition, expedition.status, inference)

    async def _set_out(self) -> Expedition:
        home = self._writer.home if self._writer else None
        if home is None:
            home = node_id(await self._oracle.resolve(self.plan.home))
            if self._writer:
                self._writer.note(home=home)
        self.fetcher.request(home)
        answer = await self.fetcher.take(home)
        self.fetcher.home = home
        return Expedition(
            self._strategy, self.plan.settings, home, answer, directed=self._oracle.directed
        )

    async def _walk(self, expedition: Expedition) -> None:
        sent = 1
        next_breath = 0.0
        while (node := expedition.waiting_for) is not None:
            if len(expedition.known) == self._next_checkpoint:
                self._checkpoint(expedition)
            now = time.monotonic()
            if self._writer and now >= self._next_save:
                self._save(expedition, "running", infer(expedition), since=now)
            if now >= next_breath:
                # A replay never has to wait, and would otherwise be deaf to Ctrl-C.
                await asyncio.sleep(0)
                next_breath = now + _BREATH_SECONDS
            for wanted in expedition.requested[sent:]:
                self.fetcher.request(wanted)
            sent = len(expedition.requested)
            expedition.deliver(await self.fetcher.take(node))

    def _checkpoint(self, expedition: Expedition) -> None:
        """Record the estimate, at query counts that depend on nothing but the settings."""
        since = time.monotonic()
        inference = infer(expedition)
        queries = len(expedition.known)
        self._checkpoints.append(
            Checkpoint(queries, expedition.steps, expedition.degree_counts(), inference.estimate)
        )
        self._next_checkpoint = _checkpoint_after(queries, self.plan.settings)
        if self._meets_target(inference):
            self._on_target = inference
            expedition.stop_at_target()
        # A small run costs next to nothing to save.
        if self._writer and (queries < 100 or since >= self._next_save):
            self._save(expedition, "running", inference, since=since)

    def _meets_target(self, inference: Inference) -> bool:
        target, error = self.plan.settings.target_error, inference.error
        return target is not None and error is not None and inference.converged and error <= target

    def _record_stop(self, error: BaseException) -> None:
        status: Status = "failed" if isinstance(error, Exception) else "interrupted"
        if self.expedition:
            self._save(self.expedition, status, infer(self.expedition))
        elif self._writer:
            self._writer.note(status=status)
            if isinstance(error, InputError):
                self._writer.discard_if_empty()

    def _save(
        self, expedition: Expedition, status: Status, inference: Inference, since: float = 0.0
    ) -> CrawlResult:
        counted = frozenset(expedition.counted_nodes())
        self.result = CrawlResult(
            **vars(replace(inference, caveats=(*inference.caveats, *self._oracle.caveats))),
            run=self._writer.run if self._writer else None,
            source=self.plan.source,
            command=self.plan.command(),
            settings=self.plan.settings,
            home=expedition.home,
            direction=self.plan.direction(expedition.directed),
            status=status,
            steps=expedition.steps,
            queries=len(expedition.known),
            visited=len(counted) - 1,
            lost=expedition.lost_walkers(),
            degree_counts=expedition.degree_counts(),
            irregularities=count_irregularities(expedition.known, directed=expedition.directed),
            trips=expedition.trips(),
            checkpoints=list(self._checkpoints),
            answers=expedition.known,
            brought_home=counted,
        )
        if self._writer:
            self._writer.save(self.result)
        now = time.monotonic()
        self._next_save = now + max(_SAVE_SECONDS, _WORK_PER_SAVE * (now - since))
        return self.result
