"""The paper's own problem: bring home the most nodes in T steps, and always be home in time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from crawler.answer import Answer
from crawler.walking.walker import ReturningWalker, Walk

# Weighing a few of a hub's neighbours does as well as weighing all, at a fixed cost a step.
_CANDIDATES = 16


class Chart:
    """What the walkers have learnt: where new nodes lie, and a sure way home from anywhere."""

    def __init__(self, home: str, known: Mapping[str, Answer]) -> None:
        self.home = home
        self.known = known
        self.claimed = {home}
        """Nodes that a walker has stepped onto, or is waiting to."""
        self.listed_by: dict[str, list[str]] = defaultdict(list)
        """For each unclaimed node, the fetched nodes that list it."""
        self.open_count: dict[str, int] = {}
        """For each fetched node, how many of its neighbours are unclaimed."""
        self.open_neighbors: dict[str, list[str]] = {}
        """Those neighbours, among others that have been claimed since."""
        self.degree_hint: dict[str, int] = {}
        self.distance = {home: 0}
        """An upper bound on the steps home; some move always lowers it."""
        self._ways_back: dict[str, list[str]] = defaultdict(list)
        self._absorb(home)

    def moves(self, node: str) -> Iterable[str]:
        """A node's own links, and the steps onto it that can be retraced."""
        neighbors = self.known[node].neighbors
        return (*neighbors, *self._ways_back[node]) if node in self._ways_back else neighbors

    def claim(self, node: str) -> None:
        """Keep the other walkers from counting on a node."""
        self.claimed.add(node)
        for lister in self.listed_by.pop(node, ()):
            self.open_count[lister] -= 1

    def record_step(self, origin: str, node: str) -> None:
        """Learn from a step onto a node whose answer has just come."""
        if node not in self.open_count:
            self._absorb(node)
        if not self.known[node].lists(origin):
            self._ways_back[node].append(origin)
        distance = self.distance
        distance[node] = 1 + min([distance[v] for v in self.moves(node) if v in distance])

    def cost(self, node: str) -> float:
        """Lower for a better node to step onto next.

        The nodes that are hardest to reach go first, and the well-linked ones are saved as ways
        on, as in Warnsdorff's rule. A node known to lead nowhere new goes last.
        """
        links_known = len(self.listed_by[node])
        if node not in self.degree_hint:
            return links_known
        links_onward = self.degree_hint[node] - links_known
        return links_onward if links_onward > 0 else math.inf

    def way_home(self, node: str) -> Iterator[str]:
        """At most `distance[node]` steps, the last of them onto home."""
        while node != self.home:
            node = min(self.moves(node), key=lambda other: self.distance.get(other, math.inf))
            yield node

    def tighten(self) -> None:
        """Replace the bounds by the true distances over the fetched nodes."""
        leading_to = defaultdict(list)
        for node in self.distance:
            for target in self.moves(node):
                leading_to[target].append(node)
        self.distance = distance = {self.home: 0}
        queue = [self.home]
        for target in queue:
            for node in leading_to[target]:
                if node not in distance:
                    distance[node] = distance[target] + 1
                    queue.append(node)

    def _absorb(self, node: str) -> None:
        answer = self.known[node]
        unclaimed = [other for other in answer.neighbors if other not in self.claimed]
        self.open_neighbors[node] = unclaimed
        self.open_count[node] = len(unclaimed)
        for other in unclaimed:
            self.listed_by[other].append(node)
        if answer.degrees is not None:
            pairs = zip(answer.neighbors, answer.degrees, strict=True)
            self.degree_hint.update((other, k) for other, k in pairs if k is not None)


class Homing(ReturningWalker):
    """Steps onto a new node whenever it can, and otherwise takes the shortest way to one."""

    name = "homing"
    correction = "flow"

    def walk(self) -> Walk:
        shared = self.expedition.shared
        if "chart" not in shared:
            shared["chart"] = Chart(self.home, self.known)
        chart = shared["chart"]
        assert isinstance(chart, Chart)
        self._chart = chart
        here = self.home
        tighten_below = math.inf
        while self.expedition.may_ask and not self.expedition.exhausted:
            spare = math.inf if self.max_steps is None else self.max_steps - len(self.path)
            route = self._route_to_new_node(here, spare)
            if route is None:
                # Before giving up, see whether home is nearer than the bounds say.
                if spare >= tighten_below:
                    break
                chart.tighten()
                tighten_below = spare / 2
                continue
            # Other walkers move only while this one waits, which is on the last step.
            *approach, target = route
            for here in approach:
                yield here
            chart.claim(target)
            yield target
            chart.record_step(here, target)
            here = target
        for node in chart.way_home(here):  # noqa: UP028 (`yield from` would pass answers on)
            yield node

    def _route_to_new_node(self, start: str, spare: float) -> list[str] | None:
        """The shortest route to an unfetched node that leaves time to get home, if there is one."""
        chart = self._chart
        came_from = {start: start}
        fallback = None
        for steps, level in enumerate(self._levels(came_from, spare)):
            # A new node may be a dead end, so the step onto it may have to be retraced.
            in_time = [node for node in level if steps + 2 + chart.distance[node] <= spare]
            if exits := [node for node in in_time if chart.open_count[node]]:
                door = max(exits, key=chart.open_count.__getitem__)
                return [*_trace(came_from, door), self._best_neighbor(door)]
            if fallback is None and len(self.expedition.requested) > len(self.known):
                fallback = next(
                    ((u, v) for u in in_time for v in chart.moves(u) if v not in self.known), None
                )
        # All that is in reach is being fetched for other walkers: follow one, to fan out later.
        return None if fallback is None else [*_trace(came_from, fallback[0]), fallback[1]]

    def _levels(self, came_from: dict[str, str], spare: float) -> Iterator[list[str]]:
        """Breadth-first levels over the fetched nodes from which home can be reached in time."""
        chart = self._chart
        level, steps = list(came_from), 0
        while level:
            yield level
            steps += 1
            previous, level = level, []
            for node in previous:
                for other in chart.moves(node):
                    distance = chart.distance.get(other)
                    if distance is not None and other not in came_from and steps + distance < spare:
                        came_from[other] = node
                        level.append(other)

    def _best_neighbor(self, node: str) -> str:
        """The most promising of a few of a node's unclaimed neighbours."""
        chart = self._chart
        pool = chart.open_neighbors[node]
        drawn = 0
        while drawn < min(_CANDIDATES, len(pool)):
            position = drawn + int(self.random() * (len(pool) - drawn))
            if pool[position] in chart.claimed:
                pool[position] = pool[-1]
                pool.pop()
            else:
                pool[drawn], pool[position] = pool[position], pool[drawn]
                drawn += 1
        return min(pool[:drawn], key=chart.cost)


def _trace(came_from: Mapping[str, str], end: str) -> list[str]:
    """The steps from the search's start to `end`."""
    route = []
    while came_from[end] != end:
        route.append(end)
        end = came_from[end]
    return route[::-1]
