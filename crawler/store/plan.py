"""What a user asked for, in the form that is stored, resumed and repeated."""

import math
import shlex
from typing import Literal

from crawler.answer import Direction
from crawler.settings import CrawlSettings, Settings, SourceOptions, listed
from crawler.walking.strategies import STRATEGIES


class Plan(Settings):
    """A crawl's source, home and settings. It holds no secret."""

    origin: Literal["text", "demo", "object"]
    """How the source was given: as SOURCE text, not at all, or as a Python object."""
    source: str
    location: str | None = None
    """A source file's absolute path, so that a run resumes from any folder."""
    home: str | list[str]
    """One or several, as the user wrote them, which may be names and not yet ids."""
    options: SourceOptions
    settings: CrawlSettings

    def direction(self, directed: bool) -> Direction:
        """Which links the run follows, given whether its source turned out to be directed."""
        return "out" if directed else self.options.direction or "both"

    def command(self) -> str:
        """The command line that repeats the crawl, or the Python call where only that can."""
        arguments = (
            {"strategy": self.settings.strategy, "home": self.home}
            | self.settings.model_dump(exclude_defaults=True)
            | {"seed": self.settings.seed}
            | ({"lists": self.settings.lists} if self.settings.counts_requests else {})
            | self.options.model_dump(exclude_defaults=True)
        )
        if self.origin == "object" or self.settings.strategy not in STRATEGIES:
            source = {"object": "source", "demo": "None", "text": repr(self.source)}[self.origin]
            written = {name: repr(value) for name, value in arguments.items()}
            if self.settings.strategy not in STRATEGIES:
                written["strategy"] = self.settings.strategy
            if self.settings.q == math.inf:
                written["q"] = "float('inf')"
            keywords = ", ".join(f"{name}={value}" for name, value in written.items())
            return f"homewalk.crawl({source}, {keywords})"
        words = ["crawl"] if self.origin == "demo" else ["crawl", self.source]
        for name, value in arguments.items():
            flag = "--" + name.replace("_", "-")
            for each in listed(value):
                words += [flag] if each is True else [flag, str(each)]
        return shlex.join(words)
