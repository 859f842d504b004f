"""What a release offers, as flat lists that a later release may only add to."""

import inspect
import json
import subprocess
import sys
from importlib import import_module

import typer

import homewalk

GRAPH = "ba:n=400,m=3,seed=1"
JSON_COMMANDS = {
    "crawl": ["crawl", GRAPH, "--max-queries", "300", "--seed", "1"],
    "report": ["report", "homewalk.db", "--truth", GRAPH],
    "probe": ["probe", GRAPH, "--home", "7"],
    "info": ["info", GRAPH],
    "simulate": ["simulate", GRAPH, "--runs", "4", "--seed", "1"],
    "sweep": ["sweep", GRAPH, "--runs", "200", "--seed", "1"],
    "compare": ["compare", GRAPH, "--runs", "2", "--strategy", "survey", "--seed", "1"],
}


def arguments():
    """Each public callable's arguments, with their defaults and, if positional, their places."""
    found = set(homewalk.__all__)
    for name in homewalk.__all__:
        value = getattr(homewalk, name)
        if inspect.isclass(value) and name not in ("Answer", "Graph", "Walker", "ReturningWalker"):
            continue
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            found.add(f"{name}({where}{parameter.name}{default})")
    return found


def members():
    """The public members of the public classes, and of what the public functions return."""
    graph = homewalk.load_graph(GRAPH)
    result = homewalk.crawl(graph, max_queries=300, seed=1)
    comparison = homewalk.compare(graph, strategies="survey", runs=1, seed=1)
    objects = {
        "answer": homewalk.Answer(),
        "graph": graph,
        "result": result,
        "trip": result.trips[0],
        "checkpoint": result.checkpoints[0],
        "interval": result.mean_degree,
        "report": homewalk.report(result),
        "simulation": homewalk.simulate(graph, runs=1),
        "sweep": homewalk.sweep(graph, q=1, runs=1),
        "comparison": comparison,
        "standing": comparison.rows[0],
        "Oracle": homewalk.Oracle,
        "Walker": homewalk.Walker,
        "ReturningWalker": homewalk.ReturningWalker,
    }
    found = {f"{name}.{m}" for name, value in objects.items() for m in dir(value) if m[0] != "_"}
    # Programs unpack these, so they cannot grow either.
    tuples = {name: value for name, value in objects.items() if isinstance(value, tuple)}
    return found | {f"{name} = {', '.join(value._fields)}" for name, value in tuples.items()}


def flags():
    """Every command's arguments and flags."""
    found = set()
    for name in import_module("homewalk.cli").COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command(name)(import_module(f"homewalk.commands.{name}").command)
        for parameter in typer.main.get_command(app).params:
            found.update(f"{name} {flag}" for flag in parameter.opts + parameter.secondary_opts)
    return found


def json_keys(folder):
    """The paths of the keys that each command prints."""
    found = set()
    for name, words in JSON_COMMANDS.items():
        command = [sys.executable, "-m", "homewalk", *words, "--json"]
        found.update(_paths(name, json.loads(subprocess.check_output(command, cwd=folder))))
    return found


def profile_keys():
    """The keys of each table of an HTTP or database profile."""
    found = set()
    for module in map(import_module, ("backends.http.profile", "backends.databases.profiles")):
        for name, model in inspect.getmembers(module, lambda x: hasattr(x, "model_fields")):
            found.update(f"{name}.{f.alias or key}" for key, f in model.model_fields.items())
    return found


def _paths(path, value):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.isdecimal():
                yield from _paths(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _paths(path, item)
