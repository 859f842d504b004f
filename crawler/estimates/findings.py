"""What the estimators make of a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

Convergence = Literal["converged", "not_converged", "too_little_data", "not_applicable"]
QUANTITIES = (
    "in_degree",
    "out_degree",
    "reciprocity",
    "edges",
    "clustering",
    "transitivity",
    "assortativity",
    "tail_exponent",
)
BY_DEGREE = {"clustering": "clustering_by_degree", "assortativity": "neighbor_degree_by_degree"}
"""The curves, by the quantity whose verdict they share."""
SIDES = {"in_degree": "in-degree", "out_degree": "out-degree"}
NO_DIRECTIONS = "the links were not read with their directions"
"""A reason that a summary passes over, as it is no news of an undirected source."""


class Interval(NamedTuple):
    """An estimate with its 95% interval."""

    value: float
    low: float
    high: float


class Verdict(NamedTuple):
    """Whether one quantity can be trusted."""

    converged: bool
    reason: str
    """Why it is null, or else why its interval may be too narrow. Empty if it has converged."""


class DegreeBin(NamedTuple):
    """A mean over the nodes whose degree lies in a range."""

    lowest: int
    highest: int
    degree: float
    """The mean degree of those nodes."""
    mean: Interval


@dataclass(frozen=True, eq=False)
class DegreeEstimate(Mapping[str, Any]):
    """The distribution of in-degrees or of out-degrees. Its fields are also its keys."""

    estimate: dict[int, float] = field(repr=False)
    intervals: dict[int, tuple[float, float]] = field(repr=False)
    tail_intervals: dict[int, tuple[float, float]] = field(repr=False)
    mean: Interval

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))


class AttributeEstimate(dict[str, Any]):
    """A mean or shares, over the nodes that have a value. A key that is absent reads as None."""

    @property
    def mean(self) -> Interval | None:
        """Of numbers and booleans."""
        return self.get("mean")

    @property
    def shares(self) -> dict[str, Interval] | None:
        """Of text, the commonest first."""
        return self.get("shares")

    @property
    def missing(self) -> int:
        """How many of the nodes read have no value."""
        return int(self["missing"])

    @property
    def missing_share(self) -> Interval | None:
        """The share of the network that has none."""
        return self.get("missing_share")

    @property
    def other_values(self) -> int | None:
        """How many of the values met are left out of `shares`."""
        return self.get("other_values")

    @property
    def other_share(self) -> Interval | None:
        """The share of all the values that are left out."""
        return self.get("other_share")


class DrawOrder(NamedTuple):
    """What an interval needs besides the weights. `Draws` explains the series."""

    positions: tuple[int, ...]
    lengths: tuple[int, ...]
    homes: tuple[int, ...]
    tilt: float


def attribute_key(name: str) -> str:
    """An attribute's key in `verdicts`."""
    return f"attributes.{name}"


@dataclass(frozen=True, kw_only=True)
class Quantities:
    """What a run tells beyond P(k). Where one is None, `verdicts` has the reason."""

    in_degree: DegreeEstimate | None = None
    out_degree: DegreeEstimate | None = None
    reciprocity: Interval | None = None
    """The share of arcs that are returned."""
    edges: Interval | None = None
    """The pairs of nodes that are linked, in one direction or in both."""
    clustering: Interval | None = None
    """The mean over nodes, with 0 below degree 2."""
    transitivity: Interval | None = None
    assortativity: Interval | None = None
    tail_exponent: Interval | None = None
    tail_lowest_degree: int | None = None
    """The degree from which the power law is fitted."""
    clustering_by_degree: list[DegreeBin] = field(default_factory=list)
    neighbor_degree_by_degree: list[DegreeBin] = field(default_factory=list)
    attributes: dict[str, AttributeEstimate | None] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    """For each of `QUANTITIES`, for "attributes.NAME" and for "weights"."""
    weights: dict[str, float] | None = field(default=None, repr=False)
    """For each node that was read, the share of the network that it stands for."""
    draw_order: DrawOrder | None = field(default=None, repr=False)
    """None in a census."""


def quantities_of(found: Quantities) -> dict[str, Any]:
    """The fields of `Quantities` alone."""
    return {each.name: getattr(found, each.name) for each in fields(Quantities)}


@dataclass(frozen=True)
class Inference(Quantities):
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
