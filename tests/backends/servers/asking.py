"""Putting questions to a source without a crawl."""

import asyncio
import json

import pytest

from backends import open_source
from crawler.answer import canonical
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


def lists(answers):
    return {node: list(a.neighbors) if a.readable else a.status for node, a in answers.items()}


def write_profile(folder, **keys):
    path = folder / "graph.toml"
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path
