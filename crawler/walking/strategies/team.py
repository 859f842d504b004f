"""What the walkers of a run learn together, and their way out when a walk finds nothing new."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from crawler.answer import Answer
from crawler.walking.walker import Walker

if TYPE_CHECKING:
    from crawler.walking.expedition import Expedition

_CREDIT_IN_QUERIES = 100


class Frontier:
    """The nodes that are named but not fetched, and the credit of steps for finding them."""

    def __init__(self, known: Mapping[str, Answer], steps_per_query: int) -> None:
        self.known = known
        self.listers: dict[str, int] = {}
        """For each node, how many fetched nodes list it."""
        self.absorbed: set[str] = set()
        self.nodes: list[str] = []
        """The unfetched nodes, among others that have been fetched since."""
        self._steps_per_query = steps_per_query
        self.credit = self._most_credit = _CREDIT_IN_QUERIES * steps_per_query

    def absorb(self, node: str) -> None:
        """Take in a newly fetched node's list."""
        self.absorbed.add(node)
        self.credit = min(self.credit + self._steps_per_query, self._most_credit)
        listers = self.listers
        for other in self.known[node].neighbors:
            if other in listers:
                listers[other] += 1
            else:
                listers[other] = 1
                self.nodes.append(other)


class RoamingWalker(Walker):
    """A walker that need not come home, and may jump to the frontier rather than stall."""

    steps_per_query: ClassVar[int]
    """The most steps that a new node may cost in the long run, before walkers start to jump."""

    def __init__(self, expedition: "Expedition", index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        if "frontier" not in expedition.shared:
            expedition.shared["frontier"] = Frontier(self.known, self.steps_per_query)
        frontier = expedition.shared["frontier"]
        assert isinstance(frontier, Frontier)
        self.frontier = frontier
        self._jumps = 0
        self.jumping_since: int | None = None
        """The step from which jumps were too common for the path to pass for a walk."""
        if index == 0:
            frontier.absorb(self.home)

    def arrive(self, node: str, answer: Answer) -> None:
        self.path.append(node)
        if node in self.frontier.absorbed:
            self.frontier.credit -= 1
        else:
            self.frontier.absorb(node)

    def jump(self) -> str | None:
        """A random unfetched node, or None where there is none."""
        self._jumps += 1
        if self.jumping_since is None and self._jumps > 3 + len(self.known) // 100:
            self.jumping_since = len(self.path)
        nodes = self.frontier.nodes
        while nodes:
            position = int(self.random() * len(nodes))
            if nodes[position] not in self.known:
                return nodes[position]
            nodes[position] = nodes[-1]
            nodes.pop()
        return None
