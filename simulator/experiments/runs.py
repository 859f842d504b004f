"""A batch of runs: in the kernel where it can, and through the oracle otherwise."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crawler.settings import CrawlSettings
from crawler.walking.expedition import Expedition
from crawler.walking.walker import ReturningWalker, Walker
from simulator.graphs.graph import Graph, Indices
from simulator.graphs.oracle import GraphOracle
from simulator.kernel.budgeted_engine import KINDS, load_budgeted_kernel, run_cost, walk_budgeted
from simulator.kernel.engine import Control, Stopped, load_kernel, workspace
from simulator.kernel.layout import RUN, STACK


class Recipe(NamedTuple):
    """All that decides a run, apart from its graph, its home and its number."""

    walker: type[Walker]
    settings: CrawlSettings
    free_degrees: bool = False

    @property
    def cost(self) -> int:
        """The work in one run."""
        return run_cost(self.settings)

    def is_compiled_on(self, graph: Graph) -> bool:
        """Whether a kernel can run it."""
        return self.walker in KINDS and not graph.directed

    @property
    def suits_lanes(self) -> bool:
        """Whether it is one of the paper's walkers, with a budget of steps alone."""
        return KINDS.get(self.walker) == STACK and self.settings.max_queries is None

    def load_kernel(self) -> None:
        """Compile its kernel, or read it from disk, in the calling thread."""
        (load_kernel if self.suits_lanes else load_budgeted_kernel)()


class Batch(NamedTuple):
    """Consecutive runs, one from each of `homes`. The first `counted` keep their histograms."""

    recipe: Recipe
    homes: Indices
    first_run: int = 0
    counted: int = 0


class Outcome(NamedTuple):
    """A `RUN` record for each run, and the raw histograms of those that were counted."""

    runs: NDArray[Any]
    histograms: list[dict[int, int]]


def walk_batch(graph: Graph, batch: Batch, control: Control) -> Outcome:
    """Walk a batch. Run r is the same walk whichever batch, thread or machine it falls to."""
    recipe, homes, first_run, counted = batch
    if recipe.is_compiled_on(graph):
        if not recipe.suits_lanes:
            return Outcome(*walk_budgeted(graph, *recipe, homes, first_run, counted, control))
        with workspace(graph) as space:
            return Outcome(*space.walk(recipe.settings, homes, first_run, counted, control))
    oracle = GraphOracle(graph, free_degrees=recipe.free_degrees)
    outcome = Outcome(np.zeros(len(homes), dtype=RUN), [])
    for place, home in enumerate(homes.tolist()):
        if control.stop[0]:
            raise Stopped
        expedition = explore(oracle, recipe, graph.id_of(home), first_run + place)
        outcome.runs[place] = _record(expedition)
        if place < counted:
            outcome.histograms.append(expedition.degree_counts())
        control.steps_done[0] += recipe.cost
    return outcome


def explore(oracle: GraphOracle, recipe: Recipe, home: str, run: int) -> Expedition:
    """One run through the oracle, on the random stream that the kernel gives that run."""

    def start(expedition: Expedition, index: int, max_steps: int | None) -> Walker:
        walker = recipe.walker(expedition, index, max_steps)
        walker.use_stream(run)
        return walker

    strategy: Any = start
    return oracle.explore(recipe.settings, home, strategy, may_stall=recipe.settings.steps is None)


def _record(expedition: Expedition) -> tuple[float, ...]:
    (walker,) = expedition.walkers
    counts = (expedition.steps, len(expedition.known), len(expedition.counted_nodes()) - 1)
    if not isinstance(walker, ReturningWalker):
        return (*counts, 0, 0, 0, 0, 0, np.nan)
    times = [0, *(trip.time for trip in walker.trips)]
    squares = sum((after - before) ** 2 for before, after in pairwise(times))
    q = np.nan if walker.q is None else walker.q
    return (*counts, len(walker.trips), times[-1], *_longest_runs(walker), squares, q)


def _longest_runs(walker: Walker) -> tuple[int, int]:
    """The most steps in a row forward, and back along the path from home."""
    trail = [walker.home]
    forward = backward = longest_forward = longest_backward = 0
    for node in walker.path:
        if len(trail) > 1 and node == trail[-2]:
            trail.pop()
            forward, backward = 0, backward + 1
            longest_backward = max(longest_backward, backward)
        else:
            if node == walker.home:
                trail.clear()
            trail.append(node)
            forward, backward = forward + 1, 0
            longest_forward = max(longest_forward, forward)
    return longest_forward, longest_backward
