"""A crawl's progress in words, for a terminal or a notebook to show."""

import time
from collections import deque
from datetime import timedelta

from crawler.oracle import Monitor
from crawler.running.driver import Crawl
from crawler.walking.expedition import Expedition
from crawler.walking.walker import ReturningWalker

FRAME_SECONDS = 0.25
_FRAMES_IN_RATE = 120


class Pace(Monitor):
    """Tells queries, requests, rate, time left, q against q_UB, and a countdown during waits."""

    def __init__(self) -> None:
        self._wait_until = 0.0
        self._wait_reason = ""
        self._history: deque[tuple[float, int, float]] = deque(maxlen=_FRAMES_IN_RATE)

    def waiting(self, seconds: float, reason: str) -> None:
        if (until := time.monotonic() + seconds) > self._wait_until:
            self._wait_until, self._wait_reason = until, reason

    def lines(self, crawl: Crawl) -> list[str]:
        """How the crawl stands now."""
        expedition, now = crawl.expedition, time.monotonic()
        if expedition is None:
            lines = [f"Asking {crawl.plan.source} about home"]
        else:
            lines = [self._pace(crawl, expedition, now), _walk(expedition)]
        if now < self._wait_until:
            lines.append(f"Waiting {duration(self._wait_until - now)}: {self._wait_reason}")
        return lines

    def _pace(self, crawl: Crawl, expedition: Expedition, now: float) -> str:
        settings, done = expedition.settings, share_done(crawl)
        queries, requests = len(expedition.known), expedition.requests - len(expedition.paid)
        if requests <= crawl.fetcher.reused:
            self._history.clear()  # Stored lists come at once, and would flatter the rate.
        self._history.append((now, requests, done or 0))
        then, requests_then, done_then = self._history[0]
        line = _spent(queries, settings.max_queries, "queries")
        if requests != queries or settings.counts_requests:
            line += ", " + _spent(requests, settings.max_requests, "requests")
        if now > then:
            line += f", {(requests - requests_then) / (now - then):,.1f} a second"
        if done is not None and done > done_then:
            line += f", {duration((1 - done) * (now - then) / (done - done_then))} left"
        return line


def _spent(used: int, budget: int | None, unit: str) -> str:
    return f"{used:,} {unit}" if budget is None else f"{used:,} of {budget:,} {unit}"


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


def share_done(crawl: Crawl) -> float | None:
    """The share spent of whichever budget is closest to its end."""
    if (expedition := crawl.expedition) is None:
        return None
    settings = expedition.settings
    spent = (
        (len(expedition.known), settings.max_queries),
        (expedition.requests, settings.max_requests),
        (crawl.seconds, settings.max_time),
        (expedition.steps, settings.steps),
    )
    return max((min(used / budget, 1) for used, budget in spent if budget), default=None)


def duration(seconds: float) -> str:
    """Seconds, or hours, minutes and seconds."""
    return f"{seconds:.0f} s" if seconds < 60 else str(timedelta(seconds=round(min(seconds, 1e9))))
