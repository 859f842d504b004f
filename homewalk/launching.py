"""From a user's request to a crawl that is ready to run: a new run, or a stored one resumed."""

import os
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Any, Self

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.oracle import ANONYMOUS, Monitor
from crawler.running.driver import Crawl
from crawler.settings import CrawlSettings, SourceOptions, validated
from crawler.store.database import Database, writing
from crawler.store.plan import Plan
from crawler.store.reader import StoredRun, stored_runs
from crawler.store.writer import RunWriter, add_run
from crawler.text import printable
from crawler.walking.strategies import STRATEGIES, name_and_class
from crawler.walking.walker import Walker
from homewalk.sources import Source, opened
from simulator.graphs.graph import Graph
from simulator.graphs.oracle import random_home


@dataclass(frozen=True)
class Request:
    """What was asked for. `settings` and `options` hold only what was said."""

    source: Any
    home: str | None
    walker: type[Walker] | None
    settings: dict[str, Any]
    options: dict[str, Any]
    db: str | os.PathLike[str] | None
    resume: bool

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """Sort the arguments of `acrawl`, or the flags of `crawl`, which have the same names."""
        said = {key: value for key, value in arguments.items() if value is not None}
        walker = None
        if "strategy" in said:
            said["strategy"], walker = name_and_class(said["strategy"])
        return cls(
            source=said.get("source"),
            home=home_id(said.get("home")),
            walker=walker,
            settings={key: said[key] for key in CrawlSettings.model_fields if key in said},
            options={
                key: said[key]
                for key in SourceOptions.model_fields
                if said.get(key, False) is not False
            },
            db=None if said.get("db") == ":memory:" else said.get("db"),
            resume=bool(said.get("resume")),
        )


@asynccontextmanager
async def launched(request: Request, monitor: Monitor) -> AsyncIterator[tuple[Crawl, Graph | None]]:
    """The crawl, and its true graph if known, with the source and the database held open."""
    async with AsyncExitStack() as stack:
        database = None
        if request.resume:
            if request.db is None:
                raise InputError("resume needs db, the database that holds the run")
            if os.path.exists(request.db):
                database = stack.enter_context(writing(request.db))
                if resumed := await _resumed(request, database, stack, monitor):
                    yield resumed
                    return
            # The same command line works whether or not the first attempt got as far as a run.
            if request.source is None and not request.settings:
                raise InputError(f"there is no run to resume in {request.db}")
            monitor.note(f"{request.db} holds no such run to resume, so a new one starts.")

        settings = validated(CrawlSettings, **request.settings)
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
            writer = RunWriter(database, add_run(database, source.oracle, plan))
        yield Crawl(source.oracle, strategy, plan, writer, monitor), source.graph


def _home(request: Request, source: Source, seed: int) -> str:
    if request.home is not None:
        return request.home
    if source.graph is None:
        raise InputError(f"give --home, the node of {source.oracle.name} to start from")
    return random_home(source.graph, seed)


async def _resumed(
    request: Request, database: Database, stack: AsyncExitStack, monitor: Monitor
) -> tuple[Crawl, Graph | None] | None:
    """The last unfinished run that fits the request; failing that, the last finished one."""
    runs = stored_runs(database)
    # A run that fetched nothing, such as one with a mistyped URL, must not hide real work.
    runs.sort(key=lambda run: (run.unfinished, run.queries > 0, run.run), reverse=True)
    objections = []
    for run in runs:
        objection = _difference(request, run.plan)
        if objection is None:
            options = validated(SourceOptions, **(run.plan.options.model_dump() | request.options))
            given = _stored_source(run) if request.source is None else request.source
            source = await stack.enter_async_context(opened(given, options))
            if _same_source(source.oracle.identity, run.identity):
                strategy = request.walker or _stored_strategy(run)
                monitor.note(
                    f"Resuming run {run.run}."
                    if run.unfinished
                    else f"Run {run.run} has already finished; there is nothing left to fetch."
                )
                writer = RunWriter(database, run.run)
                return Crawl(source.oracle, strategy, run.plan, writer, monitor), source.graph
            objection = f"it read {run.plan.source}, and the source is now another or has changed"
        if run.unfinished and run.queries:
            objections.append(f"cannot resume run {run.run}: {objection}")
    if objections:
        raise InputError(
            f"{objections[0]}. Without --resume a new run starts, "
            "and reuses the lists stored from the same source"
        )
    return None


def _difference(request: Request, plan: Plan) -> str | None:
    stored = plan.settings.model_dump() | {"home": plan.home}
    for name, value in (request.settings | {"home": request.home}).items():
        if value is not None and value != stored[name]:
            return f"it has {name} = {stored[name]}, not {value}"
    return None


def _same_source(identity: str, stored: str) -> bool:
    """An oracle that does not name its graph is taken at the caller's word."""
    return identity == stored or (identity.startswith(ANONYMOUS) and stored.startswith(ANONYMOUS))


def _stored_source(run: StoredRun) -> str | None:
    plan = run.plan
    if plan.origin == "object":
        raise InputError(
            f"run {run.run} read a Python object ({plan.source}); "
            "resume it by passing that to homewalk.crawl with resume=True"
        )
    if plan.location is None and "***" in plan.source:
        raise InputError(
            f"the source of run {run.run} holds a secret, which is never stored: {plan.source}. "
            "Give the source again with --resume"
        )
    return None if plan.origin == "demo" else plan.location or plan.source


def _stored_strategy(run: StoredRun) -> type[Walker]:
    name = run.plan.settings.strategy
    if name not in STRATEGIES:
        raise InputError(f"run {run.run} used the strategy class {name!r}; pass it again")
    return STRATEGIES[name]
