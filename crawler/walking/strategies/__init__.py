"""The built-in strategies, by name."""

from crawler.errors import InputError
from crawler.walking.strategies.baselines import BreadthFirst, Metropolis
from crawler.walking.strategies.homing import Homing
from crawler.walking.strategies.paper import Adaptive, Fixed, Infinite, Random
from crawler.walking.strategies.survey import Survey
from crawler.walking.strategies.version_1 import Metropolis1, Survey1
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


def walk_of_version(strategy: type[Walker], version: int) -> type[Walker]:
    """The class that walks as a strategy did when a run was stored."""
    earlier: dict[tuple[type[Walker], int], type[Walker]] = {
        (Survey, 1): Survey1,
        (Metropolis, 1): Metropolis1,
    }
    return earlier.get((strategy, version), strategy)


def name_and_class(strategy: Strategy) -> tuple[str, type[Walker]]:
    """The name and the class of a strategy that was given as either."""
    if not (isinstance(strategy, type) and issubclass(strategy, Walker)):
        return str(strategy), strategy_named(str(strategy))
    # A subclass inherits its parent's name, under which its runs would pass for built-in.
    has_own_name = strategy.name and STRATEGIES.get(strategy.name, strategy) is strategy
    return strategy.name if has_own_name else strategy.__name__, strategy
