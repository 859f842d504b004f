"""From a user's request to a crawl that is ready to run: a new run, or a stored one resumed."""

import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from crawler.errors import InputError
from crawler.oracle import Monitor
from crawler.running.driver import Crawl
from crawler.settings import CrawlSettings, SourceOptions, listed, validated
from crawler.store.database import Database, writing
from crawler.store.plan import Plan
from crawler.store.reader import read_run
from crawler.store.record import RunRecord
from crawler.store.revising import ReplayWriter, replace_plan
from crawler.store.writer import RunWriter, add_run
from crawler.text import printable
from crawler.walking.strategies import STRATEGIES, walk_of_version, way_to_read
from homewalk.budgets import announcement
from homewalk.request import Request
from homewalk.resuming import Choice, chosen_run
from homewalk.sources import Source, opened
from simulator.graphs.oracle import random_home


class Launch(NamedTuple):
    """A crawl that is ready to run, or the record of one that has finished."""

    run: Crawl | RunRecord
    plan: Plan
    source: Source


@asynccontextmanager
async def launched(request: Request, monitor: Monitor) -> AsyncIterator[Launch]:
    """Start or resume a run, and hold its source and its database open."""
    async with AsyncExitStack() as stack:
        database = None
        if request.resume:
            if request.db is None:
                raise InputError("resume needs db, the database that holds the run")
            if os.path.exists(request.db):
                database = stack.enter_context(writing(request.db))
                if choice := await chosen_run(request, database, stack, monitor):
                    yield _resumed(request, choice, database, monitor)
                    return
            if request.source is None or request.run is not None:
                raise InputError(f"there is no run to resume in {request.db}")
            # The same command line works whether or not the first attempt got as far as a run.
            monitor.note(f"{request.db} holds no such run to resume, so a new one starts.")

        settings = _settings(request)
        options = validated(SourceOptions, **request.options)
        strategy = request.walker or STRATEGIES[settings.strategy]
        source = await stack.enter_async_context(opened(request.source, options))
        plan = Plan(
            origin=source.origin,
            source=printable(source.oracle.name),
            location=source.location,
            home=_home(request, source, settings.seed),
            options=options,
            settings=settings,
        )
        writer = None
        if request.db is not None:
            database = database or stack.enter_context(writing(request.db))
            run = add_run(database, source.oracle, plan, strategy.walk_version)
            writer = RunWriter(database, run)
        yield Launch(Crawl(source.oracle, strategy, plan, writer, monitor), plan, source)


def _resumed(request: Request, choice: Choice, database: Database, monitor: Monitor) -> Launch:
    stored, source, settings = choice
    run, plan = stored.run, stored.plan
    if settings == plan.settings and not stored.unfinished:
        monitor.note(f"Run {run} has already finished; a larger budget would carry it on.")
        return Launch(read_run(database, run), plan, source)
    strategy = request.walker or STRATEGIES.get(settings.strategy)
    if strategy is None:
        raise InputError(f"run {run} used the strategy class {settings.strategy!r}; pass it again")
    if settings == plan.settings:
        monitor.note(f"Resuming run {run}.")
    else:
        monitor.note(announcement(run, plan.settings, settings))
        plan = plan.model_copy(update={"settings": settings})
        replace_plan(database, run, plan)
    walker = walk_of_version(strategy, stored.walk_version)
    crawl = Crawl(source.oracle, walker, plan, ReplayWriter(database, run), monitor)
    return Launch(crawl, plan, source)


def _settings(request: Request) -> CrawlSettings:
    homes = max(len(listed(request.home)), 1)
    settings = validated(CrawlSettings, **{"walkers": homes} | request.settings)
    lists = way_to_read(
        request.walker or STRATEGIES[settings.strategy],
        request.settings.get("lists"),
        counts_requests=settings.counts_requests,
    )
    settings = validated(CrawlSettings, **settings.model_dump() | {"lists": lists})
    for name in ("walkers", "max_queries", "max_requests"):
        if (count := getattr(settings, name)) is not None and count < homes:
            raise InputError(f"{name} must be at least {homes}, one for each home, but is {count}")
    return settings


def _home(request: Request, source: Source, seed: int) -> str | list[str]:
    if request.home is not None:
        return request.home
    if source.graph is None:
        raise InputError(f"give --home, the node of {source.oracle.name} to start from")
    return random_home(source.graph, seed)
