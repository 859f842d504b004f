"""The kernel's memory, kept with each graph so that a run's cost does not depend on N."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from crawler.settings import CrawlSettings
from crawler.walking.strategies.paper import starting_q
from simulator.graphs.graph import Graph, Indices
from simulator.kernel import lanes
from simulator.kernel.compiled import interrupts_deferred
from simulator.kernel.layout import (
    JOB,
    LANES,
    NARROW,
    NODE,
    RUN,
    STACK_PADDING,
    STRETCH,
    WIDE,
    aligned_zeros,
)

FIRST_RING = 256
"""The stack entries that each lane keeps, until a walk proves that it needs more."""
_CACHE_BYTES = 750_000
"""A smaller graph stays in a core's own cache, where prefetching only costs time."""


class Stopped(Exception):
    """The work was called off."""


@dataclass(frozen=True)
class Control:
    """One thread's line to the outside, which the kernel can use without the GIL."""

    stop: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(1, dtype=np.bool_))
    steps_done: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, dtype=np.int64))


class Workspace:
    """What one thread needs to walk one graph: 16 bytes a node."""

    def __init__(self, graph: Graph) -> None:
        self.indices = np.require(graph.indices, np.uint32, ["C", "W"])
        self.nodes = aligned_zeros(graph.nodes, NODE)
        spans = self.nodes["span"]
        spans[:] = graph.degrees
        spans <<= 32
        spans |= graph.indptr[:-1]
        self.largest_degree = int(graph.degrees.max())
        self.epoch = np.zeros(1, dtype=np.int64)
        # Rank 0 is degree 0, which the kernel uses for "nothing new".
        occurs = np.zeros(self.largest_degree + 1, dtype=bool)
        occurs[0] = occurs[graph.degrees] = True
        self.degrees = np.flatnonzero(occurs)
        self.degree_ranks = (np.cumsum(occurs) - 1).astype(np.uint32)
        self.narrow, self.wide = aligned_zeros(1, NARROW), aligned_zeros(1, WIDE)
        self.seen_counts = np.zeros((len(self.degrees), LANES), dtype=np.uint32)
        self.finds = np.zeros((STRETCH, LANES), dtype=np.uint32)

    def walk(
        self,
        settings: CrawlSettings,
        homes: Indices,
        first_run: int,
        counted: int,
        control: Control,
    ) -> tuple[NDArray[Any], list[dict[int, int]]]:
        """A run from each home, and the degree histograms of the first `counted` of them."""
        runs = np.zeros(len(homes), dtype=RUN)
        histograms = np.zeros((counted, len(self.degrees)), dtype=np.uint32)
        dq = settings.dq if settings.strategy == "adaptive" else 0.0
        distant = self.indices.nbytes + self.nodes.nbytes > _CACHE_BYTES
        done, ring = 0, FIRST_RING
        while done < len(homes):
            job = (
                settings.seed,
                first_run + done,
                settings.steps,
                starting_q(settings),
                dq,
                distant,
            )
            histograms[done:] = 0
            done += lanes.walk(
                np.array([job], dtype=JOB),
                np.require(homes[done:], np.uint32, ["C", "W"]),
                runs[done:],
                histograms[done:],
                self.indices,
                self.degree_ranks,
                self.nodes,
                self.epoch,
                self.narrow,
                self.wide,
                np.zeros(LANES * (ring + STACK_PADDING), dtype=np.uint32),
                self.seen_counts,
                self.finds,
                control.stop,
                control.steps_done,
            )
            if control.stop[0]:
                raise Stopped
            ring *= 8
        home_degrees = self.nodes["span"][homes[:counted]] >> 32
        histograms[np.arange(counted), self.degree_ranks[home_degrees]] += 1
        return runs, [self.by_degree(counts) for counts in histograms]

    def by_degree(self, counts: NDArray[np.uint32]) -> dict[int, int]:
        """A histogram that was counted by the degrees' ranks."""
        ranks = np.flatnonzero(counts[1:]) + 1
        return dict(zip(self.degrees[ranks].tolist(), counts[ranks].tolist(), strict=True))


_idle: WeakKeyDictionary[Graph, list[Workspace]] = WeakKeyDictionary()


@contextmanager
def workspace(graph: Graph) -> Iterator[Workspace]:
    """Borrow a workspace that no other thread is using."""
    idle = _idle.setdefault(graph, [])
    try:
        space = idle.pop()
    except IndexError:
        space = Workspace(graph)
    try:
        yield space
    finally:
        idle.append(space)


def trace(
    graph: Graph, settings: CrawlSettings, home: str, run: int = 0
) -> tuple[list[tuple[int, int, float]], dict[int, int], float]:
    """One run in detail, to compare with a crawl: each trip's (time, V, q), the histogram, last q.

    The kernel logs no trips. Each is found by ending the same walk just before the next one ends.
    """
    homes = np.array([graph.index_of(home)], dtype=np.uint32)
    with workspace(graph) as space:
        (whole,), (histogram,) = space.walk(settings, homes, run, 1, Control())
        trips, later = [], whole
        while later["trips"]:
            time = int(later["last_return"])
            shorter = settings.model_copy(update={"steps": time - 1})
            (earlier,), _ = space.walk(shorter, homes, run, 0, Control())
            trips.append((time, int(later["visited"]), float(earlier["final_q"])))
            later = earlier
    return trips[::-1], histogram, float(whole["final_q"])


@cache
def load_kernel() -> None:
    """Compile the kernel, or read it from disk, in the calling thread."""
    pair = Graph(np.array([0, 1, 2], dtype=np.uint32), np.array([1, 0], dtype=np.uint32))
    with interrupts_deferred():
        Workspace(pair).walk(CrawlSettings(steps=1, seed=0), pair.indices, 0, 0, Control())
