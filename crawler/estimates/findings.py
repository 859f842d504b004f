"""What the estimators make of a run."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Convergence = Literal["converged", "not_converged", "too_little_data", "not_applicable"]


class Interval(NamedTuple):
    """An estimate with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Inference:
    """What the estimators make of a run. What they cannot tell is None or empty."""

    estimate: dict[int, float]
    correction: str
    """A few words that label how `estimate` was made."""
    intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The 95% interval of P(k), by degree."""
    tail_intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The 95% interval of P(K ≥ k), by degree."""
    mean_degree: Interval | None = None
    size: Interval | None = None
    error: float | None = None
    """The half-width that `target_error` is compared with."""
    convergence: Convergence = "too_little_data"
    verdict: str = ""
    """The convergence and its reason, in plain words."""
    caveats: tuple[str, ...] = ()
    r_hat: float | None = None
    """Split, rank-normalised R̂ of the draws' pulls on the mean degree."""
    effective_sample_size: float | None = None
    """Their bulk effective sample size."""
    home_mean_degrees: tuple[Interval | None, ...] = ()
    """Where there are several homes, the mean degree as each one's walkers see it."""
    queries_needed: int | None = None
    """A rough budget at which the run would converge; None if it has, or if no budget would do."""
    unread_share: float | None = None
    """The share of all link ends that lie in cut-off or hidden parts of lists."""

    @property
    def converged(self) -> bool:
        """Whether the intervals can be trusted."""
        return self.convergence == "converged"
