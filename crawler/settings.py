"""Validated settings of a crawl and of its source."""

import csv
import io
import secrets
from collections.abc import Iterable
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from crawler.answer import Direction
from crawler.errors import InputError

DEFAULT_MAX_QUERIES = 1000

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Count = Annotated[int, Field(ge=1, lt=2**63)]


class Settings(BaseModel):
    """Frozen and strict about unknown names. JSON keeps q = ∞ as "Infinity"."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")


class StrategySettings(Settings):
    """A strategy and its parameters."""

    strategy: str = "adaptive"
    q: Annotated[float, Field(ge=0)] | None = None
    q0: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 0.1
    dq: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 0.01

    @model_validator(mode="after")
    def _parameters_fit_strategy(self) -> Self:
        if self.strategy == "fixed" and self.q is None:
            raise ValueError("strategy 'fixed' needs q, such as --q 0.2")
        if self.strategy != "fixed" and self.q is not None:
            raise ValueError(
                f"q belongs to strategy 'fixed', not {self.strategy!r} ('adaptive' starts at q0)"
            )
        return self


class CrawlSettings(StrategySettings):
    """All that decides a run's result, apart from its source and home."""

    steps: Count | None = None
    """The steps of all walkers together, shared evenly."""
    max_queries: Count | None = None
    target_error: Annotated[float, Field(gt=0, lt=1)] | None = None
    walkers: Annotated[int, Field(ge=1, le=1024)] = 1
    seed: Seed = Field(default_factory=lambda: secrets.randbits(31))

    @model_validator(mode="before")
    @classmethod
    def _every_crawl_ends(cls, given: dict[str, Any]) -> dict[str, Any]:
        if all(given.get(limit) is None for limit in ("steps", "max_queries", "target_error")):
            return given | {"max_queries": DEFAULT_MAX_QUERIES}
        return given


class SourceOptions(Settings):
    """How to read a source. None leaves the choice to the source or its profile."""

    direction: Direction | None = None
    free_degrees: bool = False
    format: str | None = None
    encoding: str | None = None
    columns: str | None = None
    """The two columns of a table that hold the ends of links, as a row of CSV."""
    two_mode: bool = False
    neighbors: str | None = None
    rate: Annotated[float, Field(gt=0)] | None = None
    timeout: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    max_outage: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    max_pages: Count | None = None

    @field_validator("columns", mode="before")
    @classmethod
    def _as_one_row(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        row = io.StringIO()
        csv.writer(row, lineterminator="").writerow(given)
        return row.getvalue()


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], **given: Any) -> Model:
    """Build settings from the values that are not None, or say plainly which one is wrong."""
    try:
        return model(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        problem = error.errors()[0]
        message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if problem["loc"]:
            message = f"{problem['loc'][0]} {message}, but is {problem['input']!r}"
        raise InputError(message) from None


def listed(given: Any) -> list[Any]:
    """An argument that may be nothing, one value or several, as a list."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
