"""Asking early for what a run is sure to ask for, so that no walker waits for another's reply.

The expedition's turns decide the result. Where a walker's steps depend on no other's, a copy of it
runs ahead over the replies that have come. Each walker has one turn a round, which charges at most
one node. So what a copy needs after j nodes that the run does not know yet will be charged within
j + 1 rounds, and is asked for only if the budget lasts that long.
"""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any

from crawler.walking.expedition import Expedition
from crawler.walking.run_state import RunState
from crawler.walking.walker import Walker

# Lists that wait for their turn are held as text, so there must not be too many.
_MOST_NODES_AHEAD = 2048
_LEAST_ROUNDS_AHEAD = 8
# Fewer than a walker may take on known nodes before it stalls.
_MOST_STEPS_AHEAD = 20_000


class _Scout:
    def __init__(self, walker: Walker, state: RunState) -> None:
        self.walker = walker
        self.copy = type(walker)(state, walker.index, walker.max_steps)
        self.walk = self.copy.walk()
        self.node = next(self.walk, None) if walker.max_steps != 0 else None
        self.passed: OrderedDict[str, None] = OrderedDict()
        """The nodes behind it that the run did not know yet."""


class Scouts:
    """`arrived` holds the answers that the run has not taken yet, and `ask` requests one."""

    def __init__(
        self, expedition: Expedition, arrived: Mapping[Any, Any], ask: Callable[[str], None]
    ) -> None:
        self._expedition = expedition
        self._arrived = arrived
        self._ask = ask
        walkers = expedition.walkers
        state = RunState(
            expedition.settings, expedition.homes, expedition.known, directed=expedition.directed
        )
        state.scouting = True
        # A node's cost is known only once it has come, and pages are the whole team's.
        self._may_go = not (expedition.settings.max_requests or expedition.pages.sides)
        alone = [w for w in walkers if w.walks_alone and self._may_go and len(walkers) > 1]
        self._scouts = [_Scout(walker, state) for walker in alone]
        self._most_rounds = max(_MOST_NODES_AHEAD // len(walkers), _LEAST_ROUNDS_AHEAD)

    def advance(self, horizon: int | None) -> None:
        """Go as far as the replies allow. The run is sure to go on to `horizon` queries."""
        run = self._expedition
        walkers, first = len(run.walkers), run.walkers[0]
        room = _MOST_NODES_AHEAD * walkers if horizon is None else horizon - len(run.requested)
        if room <= 0 or not self._may_go or not run.has_steps_to_spare:
            return
        rounds = min(room // walkers, self._most_rounds)
        for scout in self._scouts:
            if scout.node in self._arrived or not run.awaits(scout.node):
                self._run_ahead(scout, rounds)
        idle = walkers - (len(run.requested) + len(run.asked_ahead) - len(run.known))
        idle += len(self._arrived)
        for node in first.queued_nodes(len(run.asked_ahead), min(rounds * walkers, room)):
            if (idle := idle - 1) < 0:
                break
            self._ask_ahead(node)

    def _run_ahead(self, scout: _Scout, rounds: int) -> None:
        known, arrived = self._expedition.known, self._arrived
        copy, passed, node = scout.copy, scout.passed, scout.node
        while passed and next(iter(passed)) in known:
            passed.popitem(last=False)
        limit = len(scout.walker.path) + _MOST_STEPS_AHEAD
        while node is not None and scout.walker.walks_alone and len(copy.path) < limit:
            if (answer := known.get(node)) is None:
                if len(passed) < rounds:
                    self._ask_ahead(node)
                if (answer := arrived.get(node)) is None:
                    break
                passed[node] = None
            copy.arrive(node, answer)
            try:
                node = None if len(copy.path) == copy.max_steps else scout.walk.send(answer)
            except StopIteration:
                node = None
        scout.node = node

    def _ask_ahead(self, node: str) -> None:
        if not self._expedition.awaits(node):
            self._expedition.asked_ahead.add(node)
            self._ask(node)
