"""The strategy to pick when P(k) is the goal."""

from crawler.walking.crossing import Crossing, Way
from crawler.walking.run_state import RunState
from crawler.walking.strategies.roaming import RoamingWalker
from crawler.walking.walker import Chain, Walk


class Survey(RoamingWalker):
    """A non-backtracking random walk: it goes back only where there is no other way.

    In the long run it visits nodes in proportion to degree, with less noise than the plain random
    walk (Lee, Xu and Eun, arXiv:1204.4140). Where out-links end, it starts again from home.
    """

    name = "survey"
    correction = "walk"
    walk_version = 2
    steps_per_query = 30
    samples_pages = True

    def __init__(self, expedition: RunState, index: int, max_steps: int | None) -> None:
        super().__init__(expedition, index, max_steps)
        self._turned_back: list[int] = []

    def markov_chain(self) -> Chain | None:
        return self.between_jumps(Chain(self.path, turned_back=self._turned_back))

    def walk(self) -> Walk:
        crossing, node, answer = Crossing(self), self.home, self.known[self.home]
        behind, is_shown = Way(node), True
        while True:
            way = None
            if self.must_jump:
                if (target := (yield from self.jump_over_pages())) is None:
                    return
                behind = Way(target)
            elif is_shown:
                way = yield from crossing.onward(node, answer, behind)
                if way is None and self.expedition.directed:
                    behind = Way(self.home)
            taken = way or behind
            if taken.far is None:
                behind = taken
                yield node
                continue
            behind = taken.back_to(node)
            node, answer = taken.far, (yield taken.far)
            is_shown = way is None or (yield from crossing.shows(node, answer, behind))
            if not is_shown:
                self._turned_back.append(len(self.path) - 1)
