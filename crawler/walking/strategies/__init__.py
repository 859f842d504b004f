"""The built-in strategies, by name."""

from crawler.errors import InputError
from crawler.walking.strategies.baselines import BreadthFirst, Metropolis
from crawler.walking.strategies.homing import Homing
from crawler.walking.strategies.paper import Adaptive, Fixed, Infinite, Random
from crawler.walking.strategies.survey import Survey
from crawler.walking.strategies.version_1 import Metropolis1, Random1, Survey1
from crawler.walking.walker import Walker

_BUILT_IN: tuple[type[Walker], ...] = (
    Adaptive, Fixed, Infinite, Random, Homing, Survey, Metropolis, BreadthFirst,
)  # fmt: skip
STRATEGIES = {walker.name: walker for walker in _BUILT_IN}

Strategy = str | type[Walker]


def strategy_named(name: str) -> type[Walker]:
    """The walker class of a built-in strategy."""
    if name not in STRATEGIES:
        raise InputError(f"unknown strategy {name!r}; choose from {', '.join(STRATEGIES)}")
    return STRATEGIES[name]


def way_to_read(strategy: type[Walker], asked: str | None, *, counts_requests: bool) -> str:
    """The setting `lists`: as asked, or else "sampled" where requests or time are the budget."""
    if asked == "sampled" and not strategy.samples_pages:
        able = ", ".join(name for name, walker in STRATEGIES.items() if walker.samples_pages)
        raise InputError(
            f"strategy {name_and_class(strategy)[0]!r} needs whole lists; "
            f"--lists sampled works with {able}"
        )
    return asked or ("sampled" if counts_requests and strategy.samples_pages else "whole")


def walk_of_version(strategy: type[Walker], version: int) -> type[Walker]:
    """The class that walks as a strategy did when a run was stored."""
    earlier: dict[tuple[type[Walker], int], type[Walker]] = {
        (Survey, 1): Survey1,
        (Metropolis, 1): Metropolis1,
        (Random, 1): Random1,
    }
    return earlier.get((strategy, version), strategy)


def name_and_class(strategy: Strategy) -> tuple[str, type[Walker]]:
    """The name and the class of a strategy that was given as either."""
    if not (isinstance(strategy, type) and issubclass(strategy, Walker)):
        return str(strategy), strategy_named(str(strategy))
    # A subclass inherits its parent's name, under which its runs would pass for built-in.
    has_own_name = strategy.name and STRATEGIES.get(strategy.name, strategy) is strategy
    return strategy.name if has_own_name else strategy.__name__, strategy
