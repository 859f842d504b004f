"""What the walkers of a run can see of it."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from crawler.answer import Side
from crawler.settings import CrawlSettings
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.pages import Pages

Shared = TypeVar("Shared")


class RunState:
    """A run's settings, homes, crawled graph and spending."""

    def __init__(
        self,
        settings: CrawlSettings,
        homes: Sequence[str],
        known: CrawledGraph,
        *,
        directed: bool,
        sides: Sequence[Side] = (),
    ) -> None:
        self.settings = settings
        self.homes = tuple(homes)
        """Walkers start from these in turn."""
        self.home = homes[0]
        self.directed = directed
        self.known = known
        self.pages = Pages(known, sides if settings.lists == "sampled" else ())
        self.two_lists = len(sides) == 2
        """Whether the source has a list and a count for each direction."""
        self.requests = 0
        """The requests charged to the budget, those under way included."""
        self.requested = list(homes)
        """Every node charged to the budget, in order: the known ones, then those under way."""
        self.shared: dict[str, Any] = {}
        """For a strategy whose walkers work as a team."""
        self.steps = 0
        self.on_target = False
        """Set once the estimate is good enough. The nodes under way are still used."""
        self.scouting = False
        """Whether the walkers are only copies, sent ahead to see what will be asked for."""

    @property
    def queries_left(self) -> int | None:
        """How many more nodes the budget allows; None where there is no such budget."""
        budget = self.settings.max_queries
        return None if budget is None else budget - len(self.requested)

    @property
    def has_requests_left(self) -> bool:
        """Whether the budget allows one more request."""
        return self.settings.max_requests is None or self.requests < self.settings.max_requests

    @property
    def may_ask(self) -> bool:
        """Whether a walker may still step onto a node that nobody has asked for."""
        return self.queries_left != 0 and self.has_requests_left and not self.on_target

    @property
    def exhausted(self) -> bool:
        """Whether every node that can be reached from a home is known."""
        return len(self.known) == len(self.known.ids) and self.pages.unread_page() is None

    def share(self, name: str, make: Callable[[], Shared]) -> Shared:
        """The team's object of this name, which the first walker to ask makes."""
        if name not in self.shared:
            self.shared[name] = make()
        found: Shared = self.shared[name]
        return found
