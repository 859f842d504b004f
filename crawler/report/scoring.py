"""Runs scored against a truth, or against each other."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from crawler.errors import InputError
from crawler.estimates.divergence import SMOOTHING, Score, normalized, score
from crawler.store.record import RunRecord


class KnownGraph(Protocol):
    """A whole graph, which knows the histogram of any node's component."""

    @property
    def component_labels(self) -> NDArray[Any]: ...

    def index_of(self, node: str) -> int | None: ...

    def degree_counts(self, home: str | None = None) -> dict[int, int]: ...


Truth = KnownGraph | RunRecord | Mapping[int, float]
Cost = Literal["queries", "requests"]


@dataclass(frozen=True)
class ScoredRun:
    """A run, with its distances from the truth where there is one."""

    result: RunRecord
    label: str
    truth: dict[int, float] | None = None
    of_estimate: Score | None = None
    of_raw: Score | None = None
    unscored_because: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result's keys, and with a truth `kl`, `ks`, `missed_mass` and their `_raw` twins."""
        keys = self.result.to_dict()
        if self.of_estimate and self.of_raw:
            keys |= self.of_estimate._asdict()
            keys |= {f"{name}_raw": value for name, value in self.of_raw._asdict().items()}
        return keys


def scored(result: RunRecord, truth: Truth | None, position: int = 1) -> ScoredRun:
    """Score both of a run's distributions. A graph's truth is that of the homes' components."""
    label = f"{result.run or position} {result.strategy}"
    if truth is None:
        return ScoredRun(result, label)
    try:
        distribution = _distribution(truth, result.homes)
    except _HomeNotInTruth as error:
        return ScoredRun(result, label, unscored_because=str(error))
    return ScoredRun(
        result,
        label,
        distribution,
        score(distribution, result.estimate, result.queries),
        score(distribution, result.degree_counts, result.visited + len(result.homes)),
    )


class _HomeNotInTruth(Exception):
    pass


def _distribution(truth: Truth, homes: Sequence[str]) -> dict[int, float]:
    if isinstance(truth, RunRecord):
        return truth.estimate
    if isinstance(truth, Mapping):
        try:
            weights = {int(degree): float(weight) for degree, weight in truth.items()}
        except (TypeError, ValueError):
            weights = {}
        numbers = [*weights, *weights.values()]
        if not any(weights.values()) or not all(0 <= x < float("inf") for x in numbers):
            raise InputError("a truth table must map degrees to counts ≥ 0, not all of them 0")
        return normalized(weights)
    if not hasattr(truth, "degree_counts"):
        raise InputError(
            "truth must be a graph from load_graph, a result, or a mapping of degrees to counts, "
            f"not {type(truth).__name__}"
        )
    try:
        return normalized(_over_components(truth, homes))
    except InputError as error:
        raise _HomeNotInTruth(error) from None


def _over_components(graph: KnownGraph, homes: Sequence[str]) -> Counter[int]:
    """The histogram of the homes' components together, each counted once."""
    of_component = {}
    for home in homes:
        counts = Counter(graph.degree_counts(home))
        of_component[graph.component_labels[graph.index_of(home)]] = counts
    return sum(of_component.values(), Counter())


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
