"""The numbers of a comparison."""

from dataclasses import dataclass

YARDSTICK = "uniform"


@dataclass(frozen=True, kw_only=True)
class Standing:
    """One strategy at one budget: means over the runs. `_error` is a standard error."""

    strategy: str
    q: float | None
    max_queries: int | None
    steps: int | None
    queries: float
    information: float
    information_error: float | None
    kl: float
    kl_error: float | None
    ks: float
    ks_error: float | None
    kl_raw: float
    ks_raw: float
    converged: float | None
    """The share of runs called converged; None for the yardstick."""

    @property
    def label(self) -> str:
        """The strategy, with its q."""
        return self.strategy if self.q is None else f"{self.strategy} q={self.q:g}"


@dataclass(frozen=True, repr=False)
class Standings:
    """A row for each budget and strategy."""

    graph: str
    nodes: int
    runs: int
    seed: int
    rows: list[Standing]
