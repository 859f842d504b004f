"""From a user's request to a crawl that is ready to run: a new run, or a stored one resumed."""

import os
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from crawler.answer import home_id
from crawler.errors import InputError
from crawler.oracle import ANONYMOUS, Monitor, Oracle
from crawler.running.driver import Crawl
from crawler.settings import CrawlSettings, SourceOptions, listed, validated
from crawler.store.database import Database, writing
from crawler.store.plan import Plan
from crawler.store.reader import StoredRun, read_run, stored_runs
from crawler.store.record import RunRecord
from crawler.store.writer import RunWriter, add_run
from crawler.text import printable
from crawler.walking.strategies import STRATEGIES, name_and_class, walk_of_version
from crawler.walking.walker import Walker
from homewalk.sources import Source, opened
from simulator.graphs.graph import Graph
from simulator.graphs.oracle import random_home


@dataclass(frozen=True)
class Request:
    """What was asked for. `settings` and `options` hold only what was said."""

    source: Any
    home: str | list[str] | None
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
            home=_homes(said.get("home")),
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


def _homes(given: Any) -> str | list[str] | None:
    """One home as text, or several as a list."""
    names = [name for each in listed(given) if (name := home_id(each)) is not None]
    if given is not None and not names:
        raise InputError("home is empty: give at least one node")
    return None if given is None else names[0] if len(names) == 1 else names


class Launch(NamedTuple):
    """A crawl that is ready to run, or the record of one that has finished."""

    run: Crawl | RunRecord
    graph: Graph | None
    """The whole graph, where it is known."""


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
                if resumed := await _resumed(request, database, stack, monitor):
                    yield resumed
                    return
            # The same command line works whether or not the first attempt got as far as a run.
            if request.source is None and not request.settings:
                raise InputError(f"there is no run to resume in {request.db}")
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
            writer = RunWriter(
                database, add_run(database, source.oracle, plan, strategy.walk_version)
            )
        yield Launch(Crawl(source.oracle, strategy, plan, writer, monitor), source.graph)


def _settings(request: Request) -> CrawlSettings:
    homes = max(len(listed(request.home)), 1)
    settings = validated(CrawlSettings, **{"walkers": homes} | request.settings)
    for name in ("walkers", "max_queries"):
        if (count := getattr(settings, name)) is not None and count < homes:
            raise InputError(f"{name} must be at least {homes}, one for each home, but is {count}")
    return settings


def _home(request: Request, source: Source, seed: int) -> str | list[str]:
    if request.home is not None:
        return request.home
    if source.graph is None:
        raise InputError(f"give --home, the node of {source.oracle.name} to start from")
    return random_home(source.graph, seed)


async def _resumed(
    request: Request, database: Database, stack: AsyncExitStack, monitor: Monitor
) -> Launch | None:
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
            if _same_source(source.oracle, run.identity):
                if not run.unfinished:
                    monitor.note(
                        f"Run {run.run} has already finished; there is nothing left to fetch."
                    )
                    return Launch(read_run(database, run.run), source.graph)
                walker = walk_of_version(request.walker or _stored_strategy(run), run.walk_version)
                monitor.note(f"Resuming run {run.run}.")
                writer = RunWriter(database, run.run)
                return Launch(Crawl(source.oracle, walker, run.plan, writer, monitor), source.graph)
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


def _same_source(oracle: Oracle, stored: str) -> bool:
    """An oracle that does not name its graph is taken at the caller's word."""
    if oracle.identity.startswith(ANONYMOUS) and stored.startswith(ANONYMOUS):
        return True
    return stored == oracle.identity or stored in oracle.former_identities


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
