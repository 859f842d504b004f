"""A small network behind a function that counts its calls, and printed commands pasted."""

import shlex
import sqlite3
from contextlib import closing

import networkx as nx

from homewalk import SourceError
from tests.support import cli_json

NETWORK = nx.relabel_nodes(nx.barabasi_albert_graph(1500, 3, seed=1), str)
RINGS = "ws:n=4000,k=6,p=0.001,seed=1"
"""A walk keeps to one stretch of it, so a short crawl does not converge."""


def counting(calls, fail_after=None):
    async def neighbors(node):
        if len(calls) == fail_after:
            raise SourceError("the source is down")
        calls.append(node)
        return NETWORK[node]

    return neighbors


def sql(db, query):
    with closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(query).fetchall()


def offered(done):
    """The one command that a crawl printed for going on."""
    (line,) = [line for line in done.stderr.splitlines() if line.startswith("  crawl ")]
    return line


def pasted(done, cwd):
    return cli_json(*shlex.split(offered(done)), cwd=cwd)
