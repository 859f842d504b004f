"""A crawl's progress on standard error: live in a terminal, an occasional line in a log."""

import asyncio
import time

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from crawler.running.driver import Crawl
from crawler.text import printable
from homewalk.commands.terminal import console, note
from homewalk.pace import FRAME_SECONDS, Pace, duration, share_done

_LOG_SECONDS = 15.0


class Progress(Pace):
    """Shows a crawl's pace in a terminal."""

    def __init__(self) -> None:
        super().__init__()
        self._console = console(stderr=True)
        self._is_live = self._console.is_terminal and not self._console.is_dumb_terminal

    def note(self, message: str) -> None:
        note(message)

    def waiting(self, seconds: float, reason: str) -> None:
        if not self._is_live and time.monotonic() >= self._wait_until:
            note(f"Waiting {duration(seconds)}: {reason}")
        super().waiting(seconds, reason)

    async def follow(self, crawl: Crawl) -> None:
        """Keep the display current until cancelled."""
        if not self._is_live:
            while True:
                self.lines(crawl)
                await asyncio.sleep(_LOG_SECONDS)
                note("; ".join(self.lines(crawl)))
        with Live(console=self._console, auto_refresh=False, transient=True) as live:
            while True:
                live.update(self._frame(crawl), refresh=True)
                await asyncio.sleep(FRAME_SECONDS)

    def _frame(self, crawl: Crawl) -> RenderableType:
        done = share_done(crawl)
        bar = ProgressBar(total=None if done is None else 1, completed=done or 0, width=60)
        return Group(*(Text(printable(line)) for line in self.lines(crawl)), bar)
