"""What can be calculated about the walk without walking.

q*, q_UB and q_c are those of the largest component, where random homes are drawn.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from crawler.errors import HomewalkError, InputError
from crawler.walking import rules
from simulator.graphs.graph import Graph

Vector = NDArray[np.float64]

_WORK = 10**9
"""About how many edge ends an iteration may pass over in all. It takes some seconds."""


def q_star(graph: Graph) -> float:
    """The transition of an uncorrelated graph, q* = (⟨k²⟩/⟨k⟩ − 1)^−½."""
    degrees = _component_degrees(graph)
    return rules.q_from_branching(float(degrees @ degrees / max(degrees.sum(), 1.0)))


def q_upper_bound(graph: Graph) -> float:
    """q_UB = (√⟨k²⟩ − 1)^−½, which is never below q*."""
    degrees = _component_degrees(graph)
    return rules.q_upper_bound(float(degrees @ degrees), len(degrees))


def q_critical(graph: Graph) -> float:
    """The transition of any graph, q_c = λ^−½, where λ leads the non-backtracking spectrum.

    A tree has no transition, and gives ∞. A graph with one cycle gives 1.
    """
    _require_undirected(graph, "q_c")
    degrees = _component_degrees(graph)
    cycles = degrees.sum() / 2 - len(degrees) + 1
    if cycles < 2:
        return 1.0 if cycles else math.inf
    return 1.0 / math.sqrt(_non_backtracking_radius(graph))


def _component_degrees(graph: Graph) -> Vector:
    return graph.degrees[graph.largest_component].astype(np.float64)


def _require_undirected(graph: Graph, what: str) -> None:
    if graph.directed:
        raise InputError(f"{what} needs an undirected graph, and {graph.name} has out-links only")


def _rounds(graph: Graph) -> int:
    return max(200, _WORK // (len(graph.indices) + 5000))


def _non_backtracking_radius(graph: Graph) -> float:
    """The largest λ at which H(λ) = (λ² − 1)I − λA + D is singular (Ihara and Bass).

    H is symmetric, and positive definite beyond that λ. So for any x the larger root of
    xᵀH(λ)x is a lower bound, which is raised by locally optimal conjugate gradients. General
    eigensolvers stall on lattices and long cycles, where many eigenvalues are nearly as large.
    """
    degrees = graph.degrees.astype(np.float64)
    # The rows are x, its residual and its last change; `images` holds A times each.
    basis, images = np.zeros((2, 3, graph.nodes))
    basis[0, graph.largest_component] = 1.0
    images[0] = degrees * basis[0]
    radius = 1.0
    for _ in range(_rounds(graph) // 2):
        x, image = basis[0], images[0]
        norm = x @ x
        half = x @ image / norm / 2
        radius = half + math.sqrt(max(half * half - x @ (degrees * x) / norm + 1, 0.0))
        diagonal = degrees + (radius * radius - 1)
        basis[1] = x - radius * image / diagonal
        if basis[1] @ basis[1] < 1e-18 * norm:
            break
        images[1] = graph.reduce_neighbors(np.add, basis[1], 0.0)
        projected = np.array(
            [basis @ (diagonal * row - radius * of) for row, of in zip(basis, images, strict=True)]
        )
        weights = _lowest_mode(projected, basis @ basis.T)
        for rows in (basis, images):
            rows[2] = weights[1:] @ rows[1:]
            rows[0] = weights[0] * rows[0] + rows[2]
    return float(radius)


def _lowest_mode(matrix: Vector, gram: Vector) -> Vector:
    """The lowest eigenvector of a small matrix in a basis that may be nearly dependent."""
    lengths = np.sqrt(np.diag(gram))
    scale = 1 / np.where(lengths > 0, lengths, 1.0)
    sizes, axes = np.linalg.eigh(gram * np.outer(scale, scale))
    kept = sizes > 1e-10
    frame = scale[:, None] * axes[:, kept] / np.sqrt(sizes[kept])
    return np.asarray(frame @ np.linalg.eigh(frame.T @ matrix @ frame)[1][:, 0])


def mean_trip_length(graph: Graph, home: str | int, q: float) -> float:
    """The exact mean number of steps in a trip from home, at a fixed q.

    Above q_c trips end by stumbling on home, so the mean is of the order of N/k_home or more,
    and a shorter simulation will not show it. It is ∞ where the walker can be trapped.
    """
    _require_undirected(graph, "the exact trip length")
    if not q >= 0:
        raise InputError(f"q must be 0 or more, not {q}")
    start = graph.index_of(str(home))
    if start is None or graph.degrees[start] == 0:
        raise InputError(f"home {home!r} is not a linked node of {graph.name}")
    back = rules.back_weight(q)
    if back == math.inf:
        return 2.0

    tails = np.repeat(np.arange(graph.nodes), graph.degrees)
    inside = (graph.component_labels == graph.component_labels[start])[tails]
    tails, heads = tails[inside], graph.indices[inside].astype(np.intp)
    reverse = np.argsort(heads, kind="stable")
    ways = graph.degrees[heads] - 1.0
    away = heads != start
    # At a dead end the step back is certain, even at q = ∞.
    backs = np.where(ways > 0, back, 1.0)

    def onward(values: Vector) -> Vector:
        """For each arc u → v, the sum over the arcs v → w with w ≠ u."""
        return np.asarray(np.bincount(tails, values, graph.nodes)[heads] - values[reverse])

    # The chance of reaching home before stepping back along an arc.
    escape = np.ones(len(heads))
    for _ in range(_rounds(graph)):
        ahead = onward(escape)
        leaving = np.where(away, backs + ahead, 1.0)
        if not leaving.all():
            return math.inf
        before, escape = escape, np.where(away, ahead / leaving, 1.0)
        if settled := np.abs(escape - before).max() < 1e-14:
            break
    share = away / leaving
    base = share * (backs + ways)
    if not settled or (times := _solve(lambda t: share * onward(t), base, _rounds(graph))) is None:
        raise HomewalkError(
            f"the exact trip length did not settle at q = {q:g}: trips are too long this near to, "
            f"or above, the transition at q_c = {q_critical(graph):.3g}"
        )
    return 1.0 + float(times[tails == start].mean())


def _solve(spread: Callable[[Vector], Vector], base: Vector, rounds: int) -> Vector | None:
    """The t with t = base + spread(t), or None if it is not found in so many rounds."""
    times = base
    for done in range(1, rounds):
        with np.errstate(over="ignore", invalid="ignore"):
            before, times = times, base + spread(times)
            if not np.isfinite(times).all():
                return None
        # Nothing here is negative, so the residual as a share of `base` bounds the error.
        if np.all(np.abs(times - before) <= 1e-8 * base + 1e-14 * times):
            return times
        if done % 300 == 0:
            # Above the transition plain iteration takes as many rounds as a trip has steps.
            from scipy.sparse.linalg import LinearOperator, lgmres

            system = LinearOperator((len(base),) * 2, lambda t: t - spread(t), dtype=np.float64)
            guess, failed = lgmres(system, base, times, rtol=1e-10, maxiter=20)
            if not failed:
                times = guess
    return None
