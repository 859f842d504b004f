"""`crawl` and `acrawl`."""

import asyncio
import os
from collections.abc import Callable, Coroutine, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from datetime import timedelta
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from crawler.answer import Direction
from crawler.oracle import Monitor
from crawler.report.result import CrawlResult
from crawler.running.driver import Crawl
from crawler.settings import Lists
from crawler.walking.walker import Walker
from homewalk.launching import launched
from homewalk.notebook import crawl_in_notebook, in_notebook
from homewalk.request import Request

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


async def acrawl(
    source: Any = None,
    *,
    strategy: str | type[Walker] | None = None,
    q: float | None = None,
    q0: float | None = None,
    dq: float | None = None,
    home: str | int | Iterable[str | int] | None = None,
    steps: int | None = None,
    max_queries: int | None = None,
    max_requests: int | None = None,
    max_time: float | str | timedelta | None = None,
    lists: Lists | None = None,
    target_error: float | None = None,
    walkers: int | None = None,
    seed: int | None = None,
    db: str | os.PathLike[str] | None = None,
    resume: bool = False,
    run: int | None = None,
    direction: Direction | None = None,
    free_degrees: bool = False,
    format: str | None = None,
    encoding: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    two_mode: bool = False,
    attributes: str | os.PathLike[str] | None = None,
    neighbors: str | None = None,
    rate: float | None = None,
    timeout: float | None = None,
    max_outage: float | None = None,
    max_pages: int | None = None,
) -> CrawlResult:
    """Explore a source from one `home` or several, and reconstruct its degree distribution.

    `source` is anything that the `crawl` command or `load_graph` takes, a function from a node's
    id to its neighbours (async or not), or an `Oracle`. `strategy` is a name ("adaptive" by
    default) or a `Walker` class. The other arguments are the command's flags. With no budget
    given, a crawl stops at 1,000 queries. Without `db`, no file is written. With it,
    `resume=True` continues a stored run, and with a larger budget carries a finished one on.
    """
    request = Request.of(locals())
    if in_notebook():
        return CrawlResult.of(await crawl_in_notebook(request))
    async with launched(request, Monitor()) as (crawl, _, _):
        return CrawlResult.of(await crawl.run() if isinstance(crawl, Crawl) else crawl)


def _blocking(
    function: Callable[Parameters, Coroutine[Any, Any, Result]],
) -> Callable[Parameters, Result]:
    @wraps(function, assigned=("__doc__", "__annotations__"))
    def crawl(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        work = function(*args, **kwargs)
        return _run_on_thread(work) if _loop_is_running() else asyncio.run(work)

    crawl.__qualname__ = crawl.__name__
    return crawl


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _run_on_thread(work: Coroutine[Any, Any, Result]) -> Result:
    """A notebook's loop cannot be re-entered, so the work gets a thread and a loop of its own."""
    started: Future[asyncio.Task[Result]] = Future()

    async def main() -> Result:
        task = asyncio.create_task(work)
        started.set_result(task)
        return await task

    with ThreadPoolExecutor(1) as pool:
        # The context tells a notebook which cell the thread's output belongs to.
        outcome = pool.submit(copy_context().run, lambda: asyncio.run(main()))
        try:
            while wait([outcome], timeout=0.1).not_done:
                pass  # An endless wait can miss an interrupt.
            return outcome.result()
        except KeyboardInterrupt:
            task = started.result()
            with suppress(RuntimeError):  # The loop has just closed by itself.
                task.get_loop().call_soon_threadsafe(task.cancel)
            raise


crawl = _blocking(acrawl)
