"""A run's steps as arrays, and their division into stretches that can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from crawler.estimates.arrays import Flags, Ints
from crawler.estimates.numbering import Numbering
from crawler.walking.expedition import Expedition
from crawler.walking.strategies.baselines import Metropolis
from crawler.walking.strategies.roaming import RoamingWalker
from crawler.walking.strategies.version_1 import Survey1
from crawler.walking.walker import Walker

STRETCHES = 12
_BURN_IN = 10
_GOLDEN_RATIO = 0.6180339887498949


@dataclass(frozen=True)
class Steps:
    """Every step, walker after walker. Step 0 stands for fetching home."""

    node: Ints
    origin: Ints
    """Where the walker stood before the step."""
    first: Ints
    """For each fetched node, the step that fetched it."""
    settled: Flags
    """Whether the origin is a draw from a Markov chain whose long-run shares are known."""
    uniform: bool
    """Whether those shares are equal, rather than in proportion to degree."""
    divisions: tuple[Ints, ...]
    """Each step's stretch: by time and, where there are several walkers, by walker."""


def steps_of(expedition: Expedition, numbering: Numbering) -> Steps:
    """Gather the walkers' paths."""
    walkers, fetched = expedition.walkers, len(expedition.known)

    def numbered(paths: Sequence[Sequence[str]]) -> Ints:
        return numbering.numbers(chain([expedition.home], *paths))

    node = numbered([walker.path for walker in walkers])
    lengths = np.array([len(walker.path) for walker in walkers])
    owner = np.r_[0, np.repeat(np.arange(len(walkers)), lengths)]
    age = np.arange(len(node)) - 1 - (np.cumsum(lengths) - lengths)[owner]
    chains = [w.states[: len(w.path)] for w in walkers if isinstance(w, Metropolis)]
    origin = numbered(chains) if chains else np.where(age > 0, np.roll(node, 1), 0)

    # Nodes are numbered as they arrive, so the newest one that a walker has met is its clock.
    clock = np.maximum.accumulate(node + owner * fetched) - owner * fetched
    first = np.full(fetched, len(node) - 1)
    newest = np.flatnonzero(node == clock)
    np.minimum.at(first, node[newest], newest)
    divisions = [clock * STRETCHES // fetched]
    if len(walkers) > 1:
        queries_so_far = np.cumsum(np.bincount(first, minlength=len(node))) - 1
        divisions.append(queries_so_far * STRETCHES // fetched)
    start, stop = np.array([_settled_steps(walker) for walker in walkers]).T
    settled = (start[owner] <= age) & (age < stop[owner])
    return Steps(node, origin, first, settled, bool(chains), tuple(divisions))


def spread(owners: Ints, node_of_step: Ints, steps: Ints) -> Ints:
    """For each entry of `owners`, one of that node's steps, so that they get even shares."""
    counts = np.bincount(node_of_step, minlength=owners.max(initial=0) + 1)
    by_node = steps[np.argsort(node_of_step, kind="stable")]
    turn = (np.arange(len(owners)) * _GOLDEN_RATIO % 1 * counts[owners]).astype(np.int64)
    chosen: Ints = by_node[np.minimum((np.cumsum(counts) - counts)[owners] + turn, len(steps) - 1)]
    return chosen


def _settled_steps(walker: Walker) -> tuple[int, int]:
    """The span in which a walker ran a plain Markov chain: after burn-in, until jumps took over."""
    if walker.correction != "walk" and not isinstance(walker, Metropolis):
        return 0, 0
    start = max(walker.opening_steps, _BURN_IN) if isinstance(walker, Survey1) else _BURN_IN
    jumps = (
        walker.jumps[3 + len(walker.known) // 100 :] if isinstance(walker, RoamingWalker) else []
    )
    return start, jumps[0] if jumps else len(walker.path)
