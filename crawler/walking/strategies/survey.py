"""The strategy to pick when P(k) is the goal."""

from crawler.walking import rules
from crawler.walking.strategies.roaming import RoamingWalker
from crawler.walking.walker import Walk


class Survey(RoamingWalker):
    """A non-backtracking random walk: it goes back only where there is no other way.

    In the long run it visits nodes in proportion to degree, with less noise than the plain random
    walk (Lee, Xu and Eun, arXiv:1204.4140). Where out-links end, it starts again from home.
    """

    name = "survey"
    correction = "walk"
    walk_version = 2
    steps_per_query = 30

    def walk(self) -> Walk:
        previous = node = self.home
        answer = self.known[node]
        while True:
            neighbors = answer.neighbors
            if self.must_jump:
                if (target := self.jump()) is None:
                    return
            elif ways := len(neighbors) - answer.lists(previous):
                target = neighbors[rules.choose(self.random(), ways, 0.0)]
                target = neighbors[-1] if target == previous else target
            else:
                target = self.home if self.expedition.directed else previous
            previous, node, answer = node, target, (yield target)
