"""A small network behind a function that counts its calls, and printed commands pasted."""

import shlex
from functools import partial

import networkx as nx

from tests import support
from tests.support import cli_json

NETWORK = nx.relabel_nodes(nx.barabasi_albert_graph(1500, 3, seed=1), str)
RINGS = "ws:n=4000,k=6,p=0.001,seed=1"
"""A walk keeps to one stretch of it, so a short crawl does not converge."""


counting = partial(support.counting, NETWORK)


def offered(done):
    """The one command that a crawl printed for going on."""
    (line,) = [line for line in done.stderr.splitlines() if line.startswith("  crawl ")]
    return line


def pasted(done, cwd):
    return cli_json(*shlex.split(offered(done)), cwd=cwd)
