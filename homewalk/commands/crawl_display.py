"""A crawl in a terminal: progress, Ctrl-C, and the closing summary."""

import asyncio
import shlex
import signal
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from crawler.errors import SourceError
from crawler.report.scoring import scored
from crawler.report.terminal import run_summary
from crawler.store.record import RunRecord
from homewalk.advice import way_on
from homewalk.commands.progress import Progress
from homewalk.commands.terminal import console, note, print_json
from homewalk.launching import Launch, launched
from homewalk.request import Request


def show_crawl(flags: Mapping[str, Any]) -> None:
    """Carry out the `crawl` command."""
    request = Request.of(flags)
    if request.source is None and not request.resume:
        note("No SOURCE given: crawling the benchmark network, served over HTTP on loopback.")
    try:
        asyncio.run(_crawl(request, as_json=flags["json"]))
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


async def _crawl(request: Request, *, as_json: bool) -> None:
    progress = Progress()
    async with launched(request, progress) as launch:
        crawl, graph = launch.run, launch.source.graph
        if isinstance(crawl, RunRecord):
            _show(request, launch, crawl, as_json=as_json)
            return
        for remark in graph.notes if graph else ():
            note(remark)
        settings = crawl.plan.settings
        if settings.target_error and settings.strategy != "survey":
            note("Strategy survey reaches a target error much sooner; others may never reach it.")
        work = asyncio.create_task(crawl.run())
        with suppress(NotImplementedError):  # Windows has no such handlers.
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, work.cancel)
        display = asyncio.create_task(progress.follow(crawl))
        try:
            try:
                await work
            finally:
                display.cancel()
                await asyncio.wait([display])
        except (asyncio.CancelledError, SourceError):
            if crawl.result:
                _show(request, launch, crawl.result, as_json=as_json)
            raise
    _show(request, launch, work.result(), as_json=as_json)
    if request.db and not as_json:
        note(f"\nStored in {request.db}. Next: homewalk report {shlex.quote(str(request.db))}")


def _show(request: Request, launch: Launch, result: RunRecord, *, as_json: bool) -> None:
    run = scored(result, launch.source.graph)
    if as_json:
        print_json(run.to_dict())
    else:
        console().print(run_summary(run))
    if advice := way_on(request, launch, result, python=False):
        note(f"\n{advice}")
