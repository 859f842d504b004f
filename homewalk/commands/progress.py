"""A crawl's progress on standard error: live in a terminal, an occasional line in a log."""

import asyncio
import time
from collections import deque
from datetime import timedelta

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from crawler.oracle import Monitor
from crawler.running.driver import Crawl
from crawler.text import printable
from crawler.walking.expedition import Expedition
from crawler.walking.walker import ReturningWalker
from homewalk.commands.terminal import console, note

_FRAME_SECONDS = 0.25
_LOG_SECONDS = 15.0
_FRAMES_IN_RATE = 120


class Progress(Monitor):
    """Shows queries, rate, time left, q against q_UB, and a countdown during waits."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._is_live = self._console.is_terminal and not self._console.is_dumb_terminal
        self._wait_until = 0.0
        self._wait_reason = ""
        self._history: deque[tuple[float, int, float]] = deque(maxlen=_FRAMES_IN_RATE)

    def note(self, message: str) -> None:
        note(message)

    def waiting(self, seconds: float, reason: str) -> None:
        now = time.monotonic()
        if not self._is_live and now >= self._wait_until:
            note(f"Waiting {_duration(seconds)}: {reason}")
        if now + seconds > self._wait_until:
            self._wait_until, self._wait_reason = now + seconds, reason

    async def follow(self, crawl: Crawl) -> None:
        """Keep the display current until cancelled."""
        if not self._is_live:
            while True:
                self._lines(crawl)
                await asyncio.sleep(_LOG_SECONDS)
                note("; ".join(self._lines(crawl)))
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            while True:
                live.update(self._frame(crawl), refresh=True)
                await asyncio.sleep(_FRAME_SECONDS)

    def _frame(self, crawl: Crawl) -> RenderableType:
        done = _share_done(crawl.expedition) if crawl.expedition else None
        bar = ProgressBar(total=None if done is None else 1, completed=done or 0, width=60)
        return Group(*(Text(printable(line)) for line in self._lines(crawl)), bar)

    def _lines(self, crawl: Crawl) -> list[str]:
        expedition, now = crawl.expedition, time.monotonic()
        if expedition is None:
            lines = [f"Asking {crawl.plan.source} about home"]
        else:
            lines = [self._pace(expedition, crawl.fetcher.reused, now), _walk(expedition)]
        if now < self._wait_until:
            lines.append(f"Waiting {_duration(self._wait_until - now)}: {self._wait_reason}")
        return lines

    def _pace(self, expedition: Expedition, reused: int, now: float) -> str:
        queries, budget = len(expedition.known), expedition.settings.max_queries
        done = _share_done(expedition)
        if queries <= reused:
            self._history.clear()  # Stored lists come at once, and would flatter the rate.
        self._history.append((now, queries, done or 0))
        then, queries_then, done_then = self._history[0]
        line = f"{queries:,} queries" if budget is None else f"{queries:,} of {budget:,} queries"
        if now > then:
            line += f", {(queries - queries_then) / (now - then):,.1f} a second"
        if done is not None and done > done_then:
            line += f", {_duration((1 - done) * (now - then) / (done - done_then))} left"
        return line


def _walk(expedition: Expedition) -> str:
    line = f"{expedition.steps:,} steps"
    walker = expedition.walkers[0]
    if isinstance(walker, ReturningWalker):
        walkers = [w for w in expedition.walkers if isinstance(w, ReturningWalker)]
        line += f", {sum(len(w.trips) for w in walkers):,} trips"
        if walker.q is not None:
            line += f", q = {walker.q:.3f}"
            if walker.trips:
                line += f" against q_UB = {walker.trips[-1].q_ub:.3f}"
    return line


def _share_done(expedition: Expedition) -> float | None:
    """The share spent of whichever budget is closer to its end."""
    settings = expedition.settings
    spent = ((len(expedition.known), settings.max_queries), (expedition.steps, settings.steps))
    return max((used / budget for used, budget in spent if budget), default=None)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 60 else str(timedelta(seconds=round(min(seconds, 1e9))))
