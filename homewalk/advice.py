"""How to go on with a run that was stopped, or has not converged."""

import math
import os
import shlex
from typing import Any

from crawler.settings import SourceOptions, validated
from crawler.store.plan import Plan
from crawler.store.record import RunRecord
from crawler.text import printable
from crawler.walking.strategies import STRATEGIES
from homewalk.launching import Launch
from homewalk.request import Request
from homewalk.resuming import hides_secret


def way_on(request: Request, launch: Launch, result: RunRecord, *, python: bool) -> str | None:
    """A sentence, and a line to paste into a shell or into Python. None if there is no need."""
    budget: dict[str, int] = {}
    if result.status in ("interrupted", "failed"):
        if request.db is None:
            return "Nothing was stored, as the crawl had no database."
        lead = "All that was fetched is stored. To go on"
    elif result.status != "budget_spent" or result.convergence in ("converged", "not_applicable"):
        return None
    else:
        queries = result.queries_needed or 2 * result.queries
        budget = _budget_for(result, queries)
        if result.queries_needed:
            lead = f"Converging may take roughly {_rounded_up(queries):,} queries in all. "
        else:
            lead = "More queries alone are unlikely to make this run converge: see its caveats. "
        lead += "To go on" if request.db else "Nothing was stored, so this starts over"
    if hides_secret(launch.plan):
        lead += ", with the secret in place of ***"
    if request.db is None:
        return f"{lead}:\n  {_from_the_start(launch.plan, budget, python=python)}"
    arguments = {"resume": True, "run": result.run, **budget, **_new_options(request, launch)}
    arguments["db"] = os.fspath(request.db)
    return f"{lead}:\n  {(_call if python else _command)(launch, arguments)}"


def _budget_for(result: RunRecord, queries: int) -> dict[str, int]:
    """The run's own kinds of limit, raised as far as that many queries need."""
    settings, growth = result.settings, queries / result.queries
    spent = {
        "max_queries": result.queries,
        "max_requests": result.requests or 0,
        "max_time": result.seconds or 0,
        "steps": result.steps,
    }
    limits = {name: limit for name in spent if (limit := getattr(settings, name))}
    # The limit that ended the run must rise, even where a few steps were left over.
    if settings.steps and all(spent[name] < limit for name, limit in limits.items()):
        spent["steps"] = settings.steps
    needed = {name: math.ceil(round(spent[name] * growth, 6)) for name in limits}
    return {name: _rounded_up(count) for name, count in needed.items() if count > limits[name]}


def _rounded_up(count: int) -> int:
    """To two figures."""
    unit: int = 10 ** max(len(str(count)) - 2, 0)
    return -(-count // unit) * unit


def _from_the_start(plan: Plan, budget: dict[str, int], *, python: bool) -> str:
    plan = plan.model_copy(update={"settings": plan.settings.model_copy(update=budget)})
    if not python or plan.origin == "object":
        return plan.command()
    source = None if plan.origin == "demo" else plan.source
    call = plan.model_copy(update={"origin": "object"}).command()
    return call.replace("source", repr(source), 1)


def _new_options(request: Request, launch: Launch) -> dict[str, Any]:
    """Such as a lower rate: a run keeps only the options that it began with."""
    said = validated(SourceOptions, **request.options).model_dump(exclude_unset=True)
    return {name: v for name, v in said.items() if v != getattr(launch.plan.options, name)}


def _source_again(launch: Launch) -> str | None:
    """The source as text, where the stored plan does not lead to it."""
    plan, source = launch.plan, launch.source
    now = source.location or printable(source.oracle.name)
    moved = plan.origin == "object" or now != (plan.location or plan.source)
    return now if source.origin == "text" and (moved or hides_secret(plan)) else None


def _command(launch: Launch, arguments: dict[str, Any]) -> str:
    words = ["crawl", *filter(None, [_source_again(launch)])]
    for name, value in arguments.items():
        words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return shlex.join(words)


def _call(launch: Launch, arguments: dict[str, Any]) -> str:
    words = [
        f"{name}={value!r}" if value != math.inf else f"{name}=float('inf')"
        for name, value in arguments.items()
    ]
    if (strategy := launch.plan.settings.strategy) not in STRATEGIES:
        words.insert(0, f"strategy={strategy}")
    if launch.source.origin == "object":
        words.insert(0, "source")
    elif text := _source_again(launch):
        words.insert(0, repr(text))
    return f"homewalk.crawl({', '.join(words)})"
