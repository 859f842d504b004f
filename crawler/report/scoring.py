"""Runs scored against a truth, or against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from crawler.errors import InputError
from crawler.estimates.divergence import SMOOTHING, Score, normalized, score
from crawler.estimates.findings import SIDES
from crawler.store.record import RunRecord


class KnownGraph(Protocol):
    """A whole graph, with arrays by the index of a node."""

    @property
    def name(self) -> str: ...

    @property
    def degrees(self) -> NDArray[Any]: ...

    @property
    def component_labels(self) -> NDArray[Any]: ...

    def index_of(self, node: str) -> int | None: ...

    def directed_degrees(self) -> tuple[NDArray[Any], NDArray[Any]] | None:
        """Out-degrees and in-degrees, if links have directions."""


Truth = KnownGraph | RunRecord | Mapping[int, float]
Cost = Literal["queries", "requests"]


class ScoredSide(NamedTuple):
    """The true distribution of in-degrees or of out-degrees, and the estimate's distance."""

    truth: dict[int, float]
    score: Score


@dataclass(frozen=True)
class ScoredRun:
    """A run, with its distances from the truth where there is one."""

    result: RunRecord
    label: str
    truth: dict[int, float] | None = None
    of_estimate: Score | None = None
    of_raw: Score | None = None
    unscored_because: str | None = None
    sides: Mapping[str, ScoredSide] = field(default_factory=dict)
    """For each of `SIDES` that both the run and the truth have."""

    def to_dict(self) -> dict[str, Any]:
        """The result's keys, and with a truth `kl`, `ks`, `missed_mass` and their twins."""
        keys = self.result.to_dict()
        scores = {"": self.of_estimate, "_raw": self.of_raw}
        scores |= {f"_{side}": scored.score for side, scored in self.sides.items()}
        for suffix, distances in scores.items():
            if distances:
                keys |= {name + suffix: value for name, value in distances._asdict().items()}
        return keys


def scored(result: RunRecord, truth: Truth | None, position: int = 1) -> ScoredRun:
    """Score all of a run's distributions. A graph's truth is that of the homes' components."""
    label = f"{result.run or position} {result.strategy}"
    if truth is None:
        return ScoredRun(result, label)
    try:
        true = _distributions(truth, result.homes)
    except _HomeNotInTruth as error:
        return ScoredRun(result, label, unscored_because=str(error))
    return ScoredRun(
        result,
        label,
        true["degree"],
        score(true["degree"], result.estimate, result.queries),
        score(true["degree"], result.degree_counts, result.visited + len(result.homes)),
        sides={
            side: ScoredSide(true[side], score(true[side], estimate, result.queries))
            for side, estimate in _estimated_sides(result).items()
            if side in true
        },
    )


class _HomeNotInTruth(Exception):
    pass


def _estimated_sides(result: RunRecord) -> dict[str, dict[int, float]]:
    return {side: found.estimate for side in SIDES if (found := getattr(result, side))}


def _distributions(truth: Truth, homes: Sequence[str]) -> dict[str, dict[int, float]]:
    """The true distribution of "degree", and of each of `SIDES` that the truth knows."""
    if isinstance(truth, RunRecord):
        return {"degree": truth.estimate} | _estimated_sides(truth)
    if isinstance(truth, Mapping):
        try:
            weights = {int(degree): float(weight) for degree, weight in truth.items()}
        except (TypeError, ValueError):
            weights = {}
        numbers = [*weights, *weights.values()]
        if not any(weights.values()) or not all(0 <= x < float("inf") for x in numbers):
            raise InputError("a truth table must map degrees to counts ≥ 0, not all of them 0")
        return {"degree": normalized(weights)}
    if not hasattr(truth, "directed_degrees"):
        raise InputError(
            "truth must be a graph from load_graph, a result, or a mapping of degrees to counts, "
            f"not {type(truth).__name__}"
        )
    return _of_components(truth, homes)


def _of_components(graph: KnownGraph, homes: Sequence[str]) -> dict[str, dict[int, float]]:
    labels = graph.component_labels
    inside = np.zeros(len(labels), bool)
    for home in homes:
        if (index := graph.index_of(home)) is None:
            raise _HomeNotInTruth(f"home {home!r} is not a node of {graph.name}")
        inside |= labels == labels[index]
    degrees = {"degree": graph.degrees}
    if directed := graph.directed_degrees():
        degrees["out_degree"], degrees["in_degree"] = directed
    histograms = {name: np.unique(of[inside], return_counts=True) for name, of in degrees.items()}
    return {
        name: normalized(dict(zip(values.tolist(), counts.tolist(), strict=True)))
        for name, (values, counts) in histograms.items()
    }


@dataclass(frozen=True, repr=False)
class ScoredRuns:
    """Runs side by side."""

    scored_runs: Sequence[ScoredRun]
    truth_name: str | None = None
    kl_by: Cost | None = None
    """What KL is plotted against. By default queries, and requests too where they differ."""

    @property
    def runs(self) -> list[dict[str, Any]]:
        """Each run's keys, as `report --json` prints them."""
        return [run.to_dict() for run in self.scored_runs]

    @property
    def kl_between(self) -> list[list[float]]:
        """Row i, column j: the KL of run j's estimate, were run i's the truth."""
        results = [run.result for run in self.scored_runs]
        return [[score(a.estimate, b.estimate, b.queries).kl for b in results] for a in results]

    def to_dict(self) -> dict[str, Any]:
        """What `report --json` prints."""
        return {
            "runs": self.runs,
            "truth": self.truth_name,
            "kl_between": self.kl_between,
            "smoothing": SMOOTHING,
        }
