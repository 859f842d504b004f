"""Generator texts, such as `ba:n=1000,m=3,seed=1`. One text always names one graph."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

import numpy as np

from crawler.errors import InputError
from simulator.graphs import models
from simulator.graphs.graph import Graph, build_graph
from simulator.graphs.wiring import unpack

BENCHMARK = "ucm:n=10000,gamma=2.65,kmin=5,kmax=100,seed=1"
"""The paper's benchmark network."""

GENERATORS: dict[str, tuple[Callable[..., models.Network], str]] = {
    "ucm": (models.configuration, BENCHMARK),
    "regular": (models.regular, "regular:n=1000,k=5,seed=1"),
    "er": (models.erdos_renyi, "er:n=1000,k=10,seed=1"),
    "ba": (models.barabasi_albert, "ba:n=1000,m=3,seed=1"),
    "ws": (models.watts_strogatz, "ws:n=1000,k=6,p=0.1,seed=1"),
    "lattice": (models.lattice, "lattice:rows=30,cols=40"),
}
"""Each generator's model, and an example."""

_DEFAULT_SEED = 1


def is_generator(text: str) -> bool:
    """Whether a text is meant as a generator, even if it is a wrong one."""
    kind = text.partition(":")[0].strip().lower()
    return kind in GENERATORS or re.match(r"\s*[A-Za-z][\w-]+:\s*\w+\s*=", text) is not None


def generate(text: str) -> Graph:
    """The graph that a generator text names.

    >>> generate("lattice:rows=2,cols=3").edges
    7
    """
    kind, _, arguments = text.partition(":")
    kind = kind.strip().lower()
    if kind not in GENERATORS:
        raise InputError(f"unknown generator {kind!r}; choose from {', '.join(GENERATORS)}")
    model, example = GENERATORS[kind]
    try:
        values = _parse(arguments, model)
    except InputError as error:
        raise InputError(f"{text}: {error}. Example: {example}") from None
    try:
        nodes, edges = model(
            np.random.default_rng(int(values.pop("seed", _DEFAULT_SEED))), **values
        )
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    graph = build_graph(*unpack(edges), nodes, name=text)
    if kind == "ucm" and graph.degrees.max() > math.sqrt(2 * graph.edges):
        note = "the largest degree is above √(⟨k⟩n), so hubs cannot help being correlated"
        return replace(graph, notes=(note,))
    return graph


def _parse(arguments: str, model: Callable[..., models.Network]) -> dict[str, float]:
    _, *parameters = inspect.signature(model).parameters.values()
    is_whole = {p.name: int in (p.annotation, *get_args(p.annotation)) for p in parameters}
    is_whole["seed"] = True
    values: dict[str, float] = {}
    for argument in filter(str.strip, arguments.split(",")):
        key, _, value = (part.strip() for part in argument.partition("="))
        key = key.lower()
        if key not in is_whole:
            raise InputError(f"unknown parameter {key!r}; choose from {', '.join(is_whole)}")
        if key in values:
            raise InputError(f"{key} is given twice")
        values[key] = _number(key, value, whole=is_whole[key])
    if missing := [p.name for p in parameters if p.default is p.empty and p.name not in values]:
        raise InputError(f"{' and '.join(missing)} must be given")
    return values


def _number(key: str, text: str, *, whole: bool) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (whole and (value < 0 or not value.is_integer())):
        kind = "a whole number ≥ 0" if whole else "a finite number"
        raise InputError(f"{key} must be {kind}, not {text!r}")
    if whole:
        return int(text) if text.isdecimal() else int(value)
    return value
