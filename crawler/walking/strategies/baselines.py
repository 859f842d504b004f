"""The two crawlers that others are usually measured against."""

import math
from array import array
from collections.abc import Iterable

import numpy as np

from crawler.walking import rules
from crawler.walking.arrays import Column
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.run_state import RunState
from crawler.walking.strategies.roaming import RoamingWalker
from crawler.walking.walker import Chain, Walk, Walker


class Metropolis(RoamingWalker):
    """Moves from u to a proposed neighbour v with probability min(1, k_u / k_v).

    Each proposal is a step. It costs a query even if refused, unless the source gave v's degree.
    """

    name = "metropolis"
    correction = "flow"
    walk_version = 2
    steps_per_query = 300

    def __init__(self, expedition: RunState, index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        self.states: list[str] = []
        """Where the chain stood before each step. In the long run these are uniform."""

    def markov_chain(self) -> Chain | None:
        return self.before_jumping(Chain(self.states[: len(self.path)], uniform=True))

    def walk(self) -> Walk:
        node, here = self.home, self.known[self.home]
        trust = 0
        while True:
            given = None
            if self.must_jump:
                if (proposal := self.jump()) is None:
                    return
                limit = math.inf
            else:
                choice = int(self.random() * len(here.neighbors))
                proposal = here.neighbors[choice]
                limit = rules.highest_accepted_degree(here.degree, self.random())
                given = here.degrees[choice] if here.degrees else None
                refused = given and rules.refuses_unasked(trust, given, limit)
                if refused and proposal not in self.credit.visited:
                    proposal, given = node, None
            self.states.append(node)
            answer = yield proposal
            if given is not None and answer.readable:
                trust = rules.trust_after(trust, given, answer.degree)
            if answer.neighbors and answer.degree <= limit:
                node, here = proposal, answer


class BreadthFirst(Walker):
    """Fetches nodes in the order in which they were first seen. A home's walkers share a queue."""

    name = "bfs"
    correction = "flow"

    def __init__(self, expedition: RunState, index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        self._search = expedition.share(f"from {self.home}", lambda: _Search(self.home, self.known))

    def walk(self) -> Walk:
        search, ids = self._search, self.known.ids
        while True:
            search.widen()
            if search.taken < len(search.queue):
                node = ids[search.queue[search.taken]]
                search.taken += 1
                search.last_asked = node if self.expedition.may_ask else search.last_asked
                yield node
            elif search.last_asked not in self.known:
                # Wait along with another walker, rather than retire before the search widens.
                yield search.last_asked
            elif search.expanded < search.taken:
                yield ids[search.queue[search.expanded]]
            else:
                return

    def queued_nodes(self, skip: int, most: int) -> Iterable[str]:
        run, search = self.expedition, self._search
        if len(run.homes) > 1:
            return ()
        if run.settings.steps is not None:
            # While the queue lasts, each step that a walker has left takes one node from it.
            most = min(most, run.settings.steps - run.steps - run.settings.walkers)
        search.widen()
        queued = search.queue[search.taken + skip : search.taken + max(most, 0)]
        return map(self.known.ids.__getitem__, queued)


class _Search:
    def __init__(self, home: str, known: CrawledGraph) -> None:
        self.queue = array("i", [known.ids.number(home)])
        self.taken = 1
        self.last_asked = home
        self.expanded = 0
        self._known = known
        self._seen = Column(np.bool_)
        self._seen.first(len(known.ids))[self.queue[0]] = True

    def widen(self) -> None:
        """Queue the neighbours of the nodes taken, as far as their lists have come."""
        known = self._known
        while self.expanded < self.taken:
            if (position := known.positions.get(known.ids[self.queue[self.expanded]])) is None:
                return
            seen, listed = self._seen.first(len(known.ids)), known.links_of(position)
            self.queue.extend(listed[~seen[listed]].tolist())
            seen[listed] = True
            self.expanded += 1
