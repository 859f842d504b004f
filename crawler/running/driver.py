"""The one async driver, which connects an expedition to any oracle and to the store."""

import asyncio
import gc
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from crawler.answer import Answer, node_id
from crawler.errors import InputError, SourceError, StoreError
from crawler.estimates.findings import Inference, quantities_of
from crawler.estimates.inference import infer
from crawler.oracle import Monitor, Oracle
from crawler.running.fetcher import Fetcher
from crawler.settings import CrawlSettings, listed
from crawler.store.plan import Plan
from crawler.store.record import Checkpoint, RunRecord
from crawler.store.writer import RunWriter
from crawler.walking.expedition import Expedition, Status
from crawler.walking.irregularities import count_irregularities
from crawler.walking.sample import Sample, sample_of
from crawler.walking.scouts import Scouts
from crawler.walking.walker import Walker

_FIRST_CHECKPOINT = 10
# A run that stopped at its first narrow interval would favour those that are narrow by chance.
_TIMES_ON_TARGET = 3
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
        writer: RunWriter | None,
        monitor: Monitor,
    ) -> None:
        self.plan = plan
        self.fetcher = Fetcher(oracle, writer.lists if writer else None, monitor)
        self.expedition: Expedition | None = None
        self.result: RunRecord | None = None
        """The run as last saved: its end, or where it was interrupted or failed."""
        self._oracle = oracle
        self._strategy = strategy
        self._writer = writer
        self._checkpoints: list[Checkpoint] = []
        self._checkpoint_requests: list[int] = []
        self._started = time.monotonic() - (writer.earlier_seconds if writer else 0)
        self._next_checkpoint: int | None = _FIRST_CHECKPOINT
        self._next_save = 0.0
        self._times_on_target = 0
        self._on_target: Inference | None = None

    @property
    def seconds(self) -> float:
        """The time that this attempt and the earlier ones have taken."""
        return time.monotonic() - self._started

    async def run(self) -> RunRecord:
        """Crawl to the end. However it stops, the store holds a run that can resume."""
        try:
            try:
                await self._oracle.open(self.fetcher)
                self.expedition = expedition = await self._set_out_in_time()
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
        inference = infer(sample := sample_of(expedition), quantities=True)
        if self._on_target and not self._meets_target(inference):
            # The few nodes that were under way moved the error back over the line, by chance.
            inference = replace(self._on_target, **quantities_of(inference))
        return self._save(expedition.status, sample, inference)

    async def _set_out_in_time(self) -> Expedition:
        limit = asyncio.timeout(self.plan.settings.max_time)
        try:
            async with limit:
                return await self._set_out()
        except TimeoutError:
            if limit.expired():
                raise SourceError("the time ran out before home had been read") from None
            raise

    async def _set_out(self) -> Expedition:
        writer, fetcher, settings = self._writer, self.fetcher, self.plan.settings
        sides = self._oracle.paged_sides
        fetcher.samples_pages = settings.lists == "sampled" and bool(sides)
        fetcher.rations_requests = settings.max_requests is not None
        if not (homes := writer and writer.homes):
            names = listed(self.plan.home)
            homes = [node_id(await self._oracle.resolve(name)) for name in names]
            if len(set(homes)) < len(homes):
                twice = max(homes, key=homes.count)
                raise InputError(f"the homes must differ, but {twice!r} is given twice")
            if writer:
                writer.set_homes(homes)
        answers = await self._read_homes(homes)
        fetcher.home = homes[0]
        directed = self._oracle.directed
        return Expedition(self._strategy, settings, answers, directed=directed, sides=sides)

    async def _read_homes(self, homes: list[str]) -> dict[str, Answer]:
        fetcher, budget = self.fetcher, self.plan.settings.max_requests
        spare = (budget or 2**63) - len(homes)
        for home in homes:
            fetcher.request(home)
        answers = {}
        for home in homes:
            while home not in fetcher.ready and fetcher.wanted.get(home, 0) <= 1 + spare:
                if home in fetcher.wanted:
                    fetcher.allow(home, 1 + spare)
                await fetcher.wait()
            if home in fetcher.ready:
                answers[home] = fetcher.ready.pop(home)
                spare -= answers[home].requests - 1
            if home not in answers or spare < 0:
                raise InputError(
                    f"home {home!r} cannot be read within max_requests = {budget:,}. "
                    "Raise that, or start from a node with fewer links"
                )
        return answers

    async def _walk(self, expedition: Expedition) -> None:
        fetcher, ready, paid = self.fetcher, self.fetcher.ready, expedition.paid
        scouts = Scouts(expedition, ready, fetcher.request)
        max_time = self.plan.settings.max_time or math.inf
        next_breath = 0.0
        while (need := expedition.waiting_for) is not None:
            if len(expedition.known) >= (self._next_checkpoint or math.inf):
                self._checkpoint(expedition)
            now = time.monotonic()
            if self._writer and now >= self._next_save:
                self._save_unfinished(expedition, "running")
            if now >= next_breath:
                # A replay never has to wait, and would otherwise be deaf to Ctrl-C.
                await asyncio.sleep(0)
                next_breath = now + _BREATH_SECONDS
            for wanted in expedition.unsent:
                fetcher.request(wanted)
            expedition.unsent.clear()
            while need not in ready and fetcher.wanted.get(need, 0) <= paid[need]:
                # A replay never comes here, so it catches up even if the time is spent.
                if (time_left := max_time - self.seconds) <= 0:
                    expedition.stop()
                    return
                scouts.advance(self._sure_queries())
                await fetcher.wait(time_left)
            if need not in ready:
                expedition.pay_for_one_more()
                fetcher.allow(need, paid.get(need, 0))
            elif expedition.deliver(ready[need]):
                del ready[need]

    def _sure_queries(self) -> int | None:
        """How many queries the run will make whatever its estimates say; None for no end."""
        settings = self.plan.settings
        ends = (settings.max_queries, settings.target_error and self._next_checkpoint)
        return 0 if self._on_target else min((int(end) for end in ends if end), default=None)

    def _checkpoint(self, expedition: Expedition) -> None:
        """Record the estimate, at query counts that depend on nothing but the settings."""
        since = time.monotonic()
        inference = infer(sample := sample_of(expedition))
        queries = len(expedition.known)
        self._checkpoints.append(
            Checkpoint(queries, expedition.steps, expedition.degree_counts(), inference.estimate)
        )
        self._checkpoint_requests.append(expedition.requests)
        self._next_checkpoint = _checkpoint_after(queries, self.plan.settings)
        # A run that an older estimator let go on does not end short of where it had come.
        replaying = self._writer and len(expedition.requested) < self._writer.saved_queries
        self._times_on_target = self._times_on_target + 1 if self._meets_target(inference) else 0
        if self._times_on_target >= _TIMES_ON_TARGET and not replaying:
            self._on_target = inference
            expedition.on_target = True
        # A small run costs next to nothing to save.
        if self._writer and (queries < 100 or since >= self._next_save):
            self._save("running", sample, inference, since=since)

    def _meets_target(self, inference: Inference) -> bool:
        target, error = self.plan.settings.target_error, inference.error
        return target is not None and error is not None and inference.converged and error <= target

    def _record_stop(self, error: BaseException) -> None:
        status: Status = "failed" if isinstance(error, Exception) else "interrupted"
        if self.expedition:
            self._save_unfinished(self.expedition, status)
        elif self._writer:
            self._writer.note(status=status)
            if isinstance(error, InputError):
                self._writer.discard_if_empty()

    def _save_unfinished(self, expedition: Expedition, status: Status) -> None:
        since, sample = time.monotonic(), sample_of(expedition)
        self._save(status, sample, infer(sample, quantities=status != "running"), since=since)

    def _save(
        self, status: Status, sample: Sample, inference: Inference, since: float = 0.0
    ) -> RunRecord:
        expedition = self.expedition
        assert expedition is not None
        counted = frozenset(expedition.counted_nodes())
        self.result = RunRecord(
            **vars(replace(inference, caveats=(*inference.caveats, *self._oracle.caveats))),
            run=self._writer.run if self._writer else None,
            source=self.plan.source,
            command=self.plan.command(),
            settings=self.plan.settings,
            homes=expedition.homes,
            direction=self.plan.direction(expedition.directed),
            status=status,
            steps=expedition.steps,
            queries=len(expedition.known),
            requests=expedition.requests,
            seconds=round(self.seconds, 3),
            visited=len(counted) - len(expedition.homes),
            lost=expedition.lost_walkers(),
            degree_counts=expedition.degree_counts(),
            irregularities=count_irregularities(sample),
            trips=expedition.trips(),
            checkpoints=list(self._checkpoints),
            checkpoint_requests=list(self._checkpoint_requests),
            answers=sample.graph,
            brought_home=counted,
        )
        if self._writer:
            self._writer.save(self.result, expedition.pages.keys)
        now = time.monotonic()
        self._next_save = now + max(_SAVE_SECONDS, _WORK_PER_SAVE * (now - since))
        return self.result
