"""Putting questions to a source without a crawl."""

import asyncio
import json
import math
from urllib.parse import urlencode

import pytest

from backends import open_source
from crawler.answer import PageKey, canonical, clean_page
from crawler.oracle import Session
from crawler.settings import SourceOptions

ONE_PROCESS = pytest.mark.xdist_group("databases")


def on(*names):
    """Run a test with each of these fixtures as its `store`."""
    return pytest.mark.parametrize("store", names, indirect=True)


def oracle_of(source, **options):
    return open_source(str(source), SourceOptions(**options))


def using(oracle, work):
    """The result of an async function, run while the oracle is open."""

    async def session():
        try:
            await oracle.open(Session())
            return await work()
        finally:
            await oracle.close()

    return asyncio.run(session())


def ask(source, nodes, **options):
    """The canonical answers for one batch of nodes."""
    oracle = oracle_of(source, **options)
    answers = using(oracle, lambda: oracle.neighbors_of_many(nodes))
    return {node: canonical(node, answer) for node, answer in zip(nodes, answers, strict=True)}


def paged(source, node, **options):
    """A node's first answer and all its pages. Those come from a new oracle, as after a resume."""
    oracle = oracle_of(source, **options)
    first = canonical(node, using(oracle, lambda: oracle.first_pages(node)))
    oracle = oracle_of(source, **options)

    async def last_to_first():
        numbers = range(math.ceil(first.degree / len(first.neighbors)))
        return [clean_page(node, await oracle.page(PageKey(node, n))) for n in reversed(numbers)]

    return first, using(oracle, last_to_first)[::-1]


def lists(answers):
    return {node: list(a.neighbors) if a.readable else a.status for node, a in answers.items()}


def write_profile(folder, **keys):
    path = folder / "graph.toml"
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(each)}' for key, each in value.items())} }}"
    return json.dumps(value)


def with_keys(url, attributes, **keys):
    """The URL with what a store's `describe` returned."""
    keys.pop("label", None)
    named = {f"attributes.{name}": column for name, column in attributes.items()}
    return f"{url}&{urlencode(named | keys)}"
