"""The two crawlers that others are usually measured against."""

import math
from collections import deque
from typing import TYPE_CHECKING

from crawler.answer import Answer
from crawler.walking.strategies.team import RoamingWalker
from crawler.walking.walker import Walk, Walker

if TYPE_CHECKING:
    from crawler.walking.expedition import Expedition


class Metropolis(RoamingWalker):
    """Moves from u to a proposed neighbour v with probability min(1, k_u / k_v).

    Each proposal is a step. It costs a query even if refused, unless the source gave v's degree.
    """

    name = "metropolis"
    correction = "flow"
    steps_per_query = 300

    def __init__(self, expedition: "Expedition", index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        self.states: list[str] = []
        """Where the chain stood before each step. In the long run these are uniform."""

    def walk(self) -> Walk:
        node, here = self.home, self.known[self.home]
        # The source's degrees are believed while nine in ten of those checked are right.
        trust = 0
        while True:
            given = None
            if self.frontier.credit <= 0:
                if (proposal := self.jump()) is None:
                    return
                limit = math.inf
            else:
                choice = int(self.random() * len(here.neighbors))
                proposal, limit = here.neighbors[choice], here.degree / self.random()
                given = here.degrees[choice] if here.degrees else None
                if trust > 0 and given and given > limit and proposal not in self.known:
                    proposal, given = node, None
            self.states.append(node)
            answer = yield proposal
            if given is not None and answer.readable:
                trust += 1 if math.isclose(given, answer.degree, rel_tol=0.05) else -9
            if answer.neighbors and answer.degree <= limit:
                node, here = proposal, answer


class BreadthFirst(Walker):
    """Fetches nodes in the order in which they were first seen. Walkers share one queue."""

    name = "bfs"
    correction = "flow"

    def walk(self) -> Walk:
        search = self.expedition.shared.setdefault("search", _Search(self.home))
        assert isinstance(search, _Search)
        requested = self.expedition.requested
        while True:
            while not search.queue and search.expanded < len(self.known):
                search.expand(self.known[requested[search.expanded]])
            if search.queue:
                yield search.queue.popleft()
            elif len(requested) > len(self.known):
                # Wait along with another walker, rather than retire before the search widens.
                yield requested[-1]
            else:
                return


class _Search:
    def __init__(self, home: str) -> None:
        self.queue: deque[str] = deque()
        self.expanded = 0
        self._seen = {home}

    def expand(self, answer: Answer) -> None:
        fresh = [node for node in answer.neighbors if node not in self._seen]
        self._seen.update(fresh)
        self.queue.extend(fresh)
        self.expanded += 1
