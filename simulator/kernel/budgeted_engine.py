"""Sets up the budgeted kernel: budgets in queries, `survey` and `metropolis`."""

from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from crawler.errors import InputError
from crawler.settings import CrawlSettings
from crawler.walking.strategies.baselines import Metropolis
from crawler.walking.strategies.paper import Adaptive, Fixed, Infinite, Random, starting_q
from crawler.walking.strategies.survey import Survey
from crawler.walking.walker import Walker
from simulator.graphs.graph import Graph, Indices
from simulator.kernel import budgeted, engine
from simulator.kernel.compiled import interrupts_deferred
from simulator.kernel.engine import Control, Stopped, workspace
from simulator.kernel.layout import MAX_STEPS, METROPOLIS, PLAN, RUN, STACK, SURVEY, WALKER

KINDS: dict[type[Walker], int] = {
    **dict.fromkeys((Adaptive, Fixed, Infinite, Random), STACK),
    Survey: SURVEY,
    Metropolis: METROPOLIS,
}
"""The classes that are compiled. A subclass may walk otherwise, so it is not."""

WIDTH = 16
"""Runs that advance together. Each takes two of the lanes' bits in a node's marks."""
_MOST_ENTRIES = 2**26
"""Fewer runs advance together where their fetched nodes and frontiers could pass this."""

_component_sizes: WeakKeyDictionary[Graph, Indices] = WeakKeyDictionary()


def run_cost(settings: CrawlSettings) -> int:
    """The work in one run, for progress and batches: its steps or queries, whichever are fewer."""
    return min(limit for limit in (settings.steps, settings.max_queries, MAX_STEPS) if limit)


def walk_budgeted(
    graph: Graph,
    walker: type[Walker],
    settings: CrawlSettings,
    free_degrees: bool,
    homes: Indices,
    first_run: int,
    counted: int,
    control: Control,
) -> tuple[NDArray[Any], list[dict[int, int]]]:
    """A run from each home, and the degree histograms of the first `counted` of them."""
    homes = np.require(homes, np.uint32, ["C", "W"])
    components = _sizes_of_components(graph, homes)
    most_fetched = min(run_cost(settings) + 1, graph.nodes)
    plan = _plan(walker, settings, free_degrees)
    runs = np.zeros(len(homes), dtype=RUN)
    with workspace(graph) as space:
        histograms = np.zeros((counted, len(space.degrees)), dtype=np.uint32)
        most_listed = min(most_fetched * space.largest_degree, graph.nodes)
        done, scratch = 0, engine.FIRST_RING if KINDS[walker] == STACK else most_listed
        while done < len(homes):
            width = min(max(_MOST_ENTRIES // (most_fetched + scratch), 1), WIDTH)
            plan["first_run"] = first_run + done
            done += budgeted.walk(
                plan,
                homes[done:],
                components[done:],
                runs[done:],
                histograms[done:],
                space.indices,
                space.degree_ranks,
                space.nodes,
                space.epoch,
                np.zeros(width, dtype=WALKER),
                np.empty((width, most_fetched), dtype=np.uint32),
                np.empty((width, scratch), dtype=np.uint32),
                control.stop,
                control.steps_done,
            )
            if control.stop[0]:
                raise Stopped
            scratch *= 8
        if (runs["steps"] > MAX_STEPS).any():
            raise InputError(
                f"a run took over {MAX_STEPS:,} steps, which is more than the simulator counts; "
                "give a budget of steps too, or fewer queries"
            )
        return runs, [space.by_degree(counts) for counts in histograms]


@cache
def load_budgeted_kernel() -> None:
    """Compile the kernel, or read it from disk, in the calling thread."""
    pair = Graph(np.array([0, 1, 2], dtype=np.uint32), np.array([1, 0], dtype=np.uint32))
    settings = CrawlSettings(steps=1, seed=0)
    with interrupts_deferred():
        walk_budgeted(pair, Survey, settings, False, pair.indices, 0, 0, Control())


def _plan(walker: type[Walker], settings: CrawlSettings, free_degrees: bool) -> NDArray[Any]:
    plan = np.zeros(1, dtype=PLAN)
    plan["seed"] = settings.seed
    plan["kind"] = KINDS[walker]
    plan["steps"] = settings.steps or MAX_STEPS + 1
    plan["may_stall"] = settings.steps is None
    plan["max_queries"] = settings.max_queries or -1
    plan["cost"] = run_cost(settings)
    plan["q"] = starting_q(settings) or 0.0
    plan["dq"] = settings.dq if walker is Adaptive else 0.0
    plan["steps_per_query"] = walker.steps_per_query
    plan["free_degrees"] = bool(free_degrees)
    return plan


def _sizes_of_components(graph: Graph, homes: Indices) -> Indices:
    labels = graph.component_labels
    if graph not in _component_sizes:
        _component_sizes[graph] = np.bincount(labels).astype(np.uint32)
    return _component_sizes[graph][labels[homes]]
