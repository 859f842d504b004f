"""One run's walkers and budgets, as a state machine with no I/O.

Walkers take turns in a queue. A turn lasts until the walker needs a node that the run does not
know yet. Answers are accepted in the queue's order only, so the order in which replies arrive
cannot change the result. `scouts` keeps a slow reply from holding up the other requests.

Under a budget of requests, each turn pays for one. So a long list takes many turns, and can be left
unfinished, at a point that no timing can move.
"""

from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

from crawler.answer import Answer, Page, PageKey, Side
from crawler.errors import InputError
from crawler.settings import CrawlSettings
from crawler.walking import rules
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.run_state import RunState
from crawler.walking.walker import ReturningWalker, Trip, Walk, Walker

Status = Literal[
    "running", "budget_spent", "exhausted", "stalled", "target_reached", "interrupted", "failed"
]
Need = str | PageKey
"""What a walker waits for: a node's answer, or a later page of its list."""


class Expedition(RunState):
    """Says which node it waits for, and goes on when handed the answer."""

    def __init__(
        self,
        strategy: type[Walker],
        settings: CrawlSettings,
        homes: Mapping[str, Answer],
        *,
        directed: bool = False,
        may_stall: bool = True,
        sides: Sequence[Side] = (),
    ) -> None:
        """`sides` are the lists whose pages the source offers."""
        super().__init__(settings, list(homes), CrawledGraph(), directed=directed, sides=sides)
        for home, answer in homes.items():
            check_home(home, answer)
            self._take_in(home, answer)
            self.requests += answer.requests
        self.unsent: list[Need] = []
        """What has been charged to the budget since the driver last emptied this."""
        self.paid: dict[Need, int] = {}
        """The requests charged so far for each need under way."""
        self.asked_ahead: set[str] = set()
        """Nodes that have been sent for, and that no turn has reached yet."""
        self._may_stall = may_stall
        self._endings: set[Status] = set()
        self._queue: deque[tuple[Walker, Walk, Need]] = deque()
        self.walkers = [strategy(self, i, self._step_share(i)) for i in range(settings.walkers)]
        for walker in self.walkers:
            self._take_turn(walker, walker.walk(), None)

    @property
    def waiting_for(self) -> Need | None:
        """The node or the page that is needed next; None once the run has ended."""
        return self._queue[0][2] if self._queue else None

    @property
    def has_steps_to_spare(self) -> bool:
        """Whether the run is far from the point at which others' steps make a walker give up."""
        walker, queries = self.walkers[0], len(self.known)
        if not walker.can_be_trapped:
            return self.steps < rules.PATIENCE // 4 + walker.steps_per_query * queries
        longest_turn = rules.PATIENCE + rules.PATIENCE_PER_QUERY * queries
        if_all_were = self.steps + len(self._queue) * longest_turn
        return self.settings.steps is not None or if_all_were < rules.MOST_STEPS_PER_QUERY * queries

    def awaits(self, node: str | None) -> bool:
        """Whether a node has been sent for, and is not known yet."""
        return node in self.paid or node in self.asked_ahead

    @property
    def status(self) -> Status:
        """Why the run ended, or "running"."""
        if self._queue:
            return "running"
        if self.exhausted:
            return "exhausted"
        if self.on_target:
            return "target_reached"
        spent = "budget_spent" in self._endings or not self.may_ask
        return "budget_spent" if spent else "stalled"

    def deliver(self, reply: Answer | Page) -> bool:
        """Accept the canonical reply for `waiting_for`, and walk on as far as is known.

        False where it cost more than has been paid, so that it must be offered again.
        """
        need = self._queue[0][2]
        if (unpaid := reply.requests - self.paid[need]) > 0:
            if self.settings.max_requests:
                self.pay_for_one_more()
                return False
            self.requests += unpaid
        if isinstance(need, PageKey):
            assert isinstance(reply, Page)
            self.pages.add(need, reply)
        else:
            assert isinstance(reply, Answer)
            self._take_in(need, reply)
        del self.paid[need]
        self._walk_on()
        return True

    def pay_for_one_more(self) -> None:
        """Spend the turn on the next request for `waiting_for`, or give that up."""
        need = self._queue[0][2]
        if self.has_requests_left:
            self.requests += 1
            self.paid[need] += 1
            self._queue.rotate(-1)
        else:
            del self.paid[need]
            self._queue = deque(turn for turn in self._queue if turn[2] != need)
        self._walk_on()

    def stop(self) -> None:
        """End the run where it stands, as its time is up."""
        self._queue.clear()
        self._endings.add("budget_spent")

    def run(self, look_up: Callable[[Any], Any]) -> None:
        """Finish the run on a source that answers at once."""
        while (need := self.waiting_for) is not None:
            self.deliver(look_up(need))

    def counted_nodes(self) -> set[str]:
        """The nodes of the raw histogram: those brought home, or all for other strategies."""
        returning = self._returning_walkers()
        if returning:
            return set().union(*(walker.brought_home for walker in returning))
        return {n for n, facts in zip(self.known, self.known.facts, strict=True) if facts.readable}

    def degree_counts(self) -> dict[int, int]:
        """The paper's histogram, home included."""
        degrees, positions = self.pages.graph().degrees, self.known.positions
        counts = Counter(degrees[positions[node]] for node in self.counted_nodes())
        return dict(sorted(counts.items()))

    def trips(self) -> list[Trip]:
        """Every walker's returns home."""
        return [trip for walker in self._returning_walkers() for trip in walker.trips]

    def lost_walkers(self) -> int:
        """How many walkers left and never came home."""
        return sum(walker.away and not walker.trips for walker in self._returning_walkers())

    def _returning_walkers(self) -> list[ReturningWalker]:
        return [walker for walker in self.walkers if isinstance(walker, ReturningWalker)]

    def _take_in(self, node: str, answer: Answer) -> None:
        self.known.add(node, answer)
        if answer.first_pages:
            self.pages.open(node, answer.first_pages)

    def _walk_on(self) -> None:
        while self._queue and self._queue[0][2] not in self.paid:
            self._take_turn(*self._queue.popleft())

    def _step_share(self, index: int) -> int | None:
        if self.settings.steps is None:
            return None
        share, spare = divmod(self.settings.steps, self.settings.walkers)
        return share + (index < spare)

    def _patience(self) -> int:
        """The most steps that one turn may take."""
        if not self._may_stall:
            return 2**63
        return rules.patience(self.steps, len(self.known), self.settings.steps is not None)

    def _take_turn(self, walker: Walker, walk: Walk, node: Any) -> None:
        """Step onto `node` (None at the start), and on until the walker must wait or stop."""
        known, path = self.known, walker.path
        before = len(path)
        limit = before + self._patience()
        if walker.max_steps is not None:
            limit = min(limit, walker.max_steps)
        # With nothing left to fetch, only a trip under way or a step budget is worth finishing.
        returning = isinstance(walker, ReturningWalker)
        winding_up = self.exhausted and not (returning and walker.max_steps is not None)
        try:
            if node is None and limit > 0:
                node = next(walk)
            while node is not None:
                answer = known.get(node)
                if answer is None:
                    if isinstance(node, PageKey) and node in self.pages:
                        node = next(walk)
                        continue
                    self._wait(walker, walk, node)
                    return
                walker.arrive(node, answer)
                if len(path) >= limit or (winding_up and (not returning or node == walker.home)):
                    break
                node = walk.send(answer)
            self._endings.add("budget_spent" if len(path) == walker.max_steps else "stalled")
            walker.walks_alone = False  # Its scout must not go on without it.
        except StopIteration:
            # A walker that must end at home stops when no more trips fit in its steps.
            in_time = returning and walker.max_steps is not None
            self._endings.add("budget_spent" if in_time else "stalled")
        finally:
            self.steps += len(path) - before

    def _wait(self, walker: Walker, walk: Walk, need: Need) -> None:
        if need not in self.paid:
            if not self.may_ask:
                return
            if isinstance(need, str):
                self.asked_ahead.discard(need)
                # What was sent for on behalf of a walker that then stalled has been spent too.
                if len(self.asked_ahead) == self.queries_left:
                    return
                self.requested.append(need)
            elif not isinstance(need, PageKey):
                raise InputError(f"a walker must yield node ids as text, not {need!r}")
            self.requests += 1
            self.paid[need] = 1
            self.unsent.append(need)
        self._queue.append((walker, walk, need))


def check_home(home: str, answer: Answer) -> None:
    """Refuse a home that no walk can start from."""
    if answer.status == "renamed":
        raise InputError(f"home {home!r} has been renamed to {answer.renamed_to!r}; use that id")
    if answer.status == "missing":
        raise InputError(f"home {home!r} was not found in the source")
    if answer.status == "private":
        raise InputError(f"home {home!r} is private: its neighbours cannot be read")
    if answer.status == "cut_off" and not answer.neighbors:
        raise InputError(f"home {home!r} shows none of its neighbours: start from another")
    if not answer.neighbors and answer.status != "sampled":
        raise InputError(f"home {home!r} is isolated: it has no neighbours to walk to")
