"""The base of all strategies: a walker says which node it needs, and does no I/O."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

from crawler.answer import Answer
from crawler.walking import rules
from crawler.walking.run_state import RunState

Walk = Generator[Any, Answer, None]
"""Yields node ids. A strategy that samples pages also yields a `PageKey` for each that it needs."""
Item = TypeVar("Item")


class Trip(NamedTuple):
    """One return home. Counts are the walker's own, from its start."""

    walker: int
    time: int
    visited: int
    efficiency: float
    q: float | None
    """The q that the trip was walked at; None for a strategy without one."""
    q_ub: float
    q_star_e: float


class Chain(NamedTuple):
    """Consecutive states of a Markov chain whose long-run shares are known."""

    states: Sequence[str]
    uniform: bool = False
    """Whether all nodes are equally likely. If not, it is a random walk, which goes by degree."""
    turned_back: Sequence[int] | None = None
    """The states that did not show the link by which they were reached. None if it never looks."""

    def between(self, start: int, end: int) -> "Chain":
        """A stretch of the chain."""
        turns = self.turned_back and [i - start for i in self.turned_back if start <= i < end]
        return Chain(self.states[start:end], self.uniform, turns)


class Walker(ABC):
    """A strategy. Write `walk` as a generator: `answer = yield node` takes one step.

    Draw only from `random` and `pick`, so that a seed fixes the walk and a run can resume.
    """

    name: ClassVar[str] = ""
    correction: ClassVar[str] = "none"
    """How P(k) is estimated: "none" gives the histogram of the fetched nodes, "flow" suits
    any strategy, and "walk" declares a random or non-backtracking walk, which does better."""
    walk_version: ClassVar[int] = 1
    """Stored with a run. It rises when a seed comes to give another walk."""
    samples_pages: ClassVar[bool] = False
    """Whether it can walk on lists of which only some pages are read."""
    walks_alone: bool = False
    """Whether the steps depend only on the walker's own stream and the answers sent to it."""
    can_be_trapped: bool = False
    """Whether a corner of the graph can hold the walker until it stalls."""
    steps_per_query: ClassVar[int] = 500
    """While a run takes no more steps for a new node than this, no walker is near giving up."""

    _state: int

    def __init__(self, expedition: RunState, index: int, max_steps: int | None) -> None:
        self.expedition = expedition
        self.index = index
        self.max_steps = max_steps
        self.home = expedition.homes[index % len(expedition.homes)]
        self.known = expedition.known
        """The answers that the run's walkers have been handed so far, home's first."""
        self.path: list[str] = []
        """The node of each step so far. Home, where the walk starts, is not a step."""
        self.use_stream(index)

    @abstractmethod
    def walk(self) -> Walk:
        """Start at home, and yield the node of each step. Return to stop early."""

    def arrive(self, node: str, answer: Answer) -> None:
        """Record a step. The driver calls this before it hands `walk` the answer."""
        self.path.append(node)

    def markov_chain(self) -> Chain | None:
        """What the steps so far are worth to the estimators; None if they are no known chain."""
        return Chain(self.path) if self.correction == "walk" else None

    def queued_nodes(self, skip: int, most: int) -> Iterable[str]:
        """Of the next `most` nodes that a team is sure to ask for, those after the first `skip`."""
        return ()

    def random(self) -> float:
        """The next number, between 0 and 1, of this walker's own stream."""
        self._state = state = rules.advance(self._state)
        return rules.uniform(state)

    def use_stream(self, index: int) -> None:
        """Draw as that walker of a crawl would. Run r of a simulation has stream r."""
        self._state = rules.stream(self.expedition.settings.seed, index)

    def pick(self, items: Sequence[Item]) -> Item:
        """One of the items, uniformly."""
        return items[int(self.random() * len(items))]


class ReturningWalker(Walker):
    """A walker whose nodes count only once it has brought them home."""

    q: float | None = None

    def __init__(self, expedition: RunState, index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        self.trips: list[Trip] = []
        self.brought_home = {self.home}
        self._carried: dict[str, int] = {}
        self._sum_of_squares = self.known[self.home].degree ** 2
        self._degree_sum_over_steps = 0

    @property
    def away(self) -> bool:
        """Whether a trip is under way."""
        return bool(self.path) and self.path[-1] != self.home

    def arrive(self, node: str, answer: Answer) -> None:
        self.path.append(node)
        degree = answer.degree
        self._degree_sum_over_steps += degree
        if node == self.home:
            self.end_trip()
        elif node not in self.brought_home and answer.readable:
            self._carried[node] = degree

    def end_trip(self) -> None:
        """Bring the trip's nodes home and record it."""
        if self._carried:
            self.brought_home.update(self._carried)
            self._sum_of_squares += sum(k * k for k in self._carried.values())
            self._carried.clear()
        time, visited = len(self.path), len(self.brought_home) - 1
        q_ub = rules.q_upper_bound(self._sum_of_squares, visited + 1)
        q_star_e = rules.q_from_branching(self._degree_sum_over_steps / time)
        self.trips.append(Trip(self.index, time, visited, visited / time, self.q, q_ub, q_star_e))
