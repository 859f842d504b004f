"""Crawls without an event loop, on graphs whose answers can be tampered with."""

from functools import cache

import networkx as nx
import numpy as np

from crawler.answer import canonical
from crawler.estimates.divergence import score
from crawler.estimates.inference import infer
from crawler.settings import CrawlSettings
from crawler.walking.expedition import Expedition
from crawler.walking.sample import sample_of
from crawler.walking.strategies import name_and_class
from simulator.graphs.generators import BENCHMARK
from simulator.graphs.loading import load_graph
from simulator.graphs.oracle import GraphOracle, random_home

HUBS = "ucm:n=8000,gamma=2.1,kmin=1,kmax=400,seed=2"
generated = cache(load_graph)


def benchmark():
    return generated(BENCHMARK)


def cliques():
    """Papers whose authors all link to each other, some with dozens."""
    random, network = np.random.default_rng(1), nx.Graph()
    for size in np.minimum(random.zipf(2.6, 4500) + 1, 40):
        network.update(nx.complete_graph(random.choice(4000, size, replace=False).tolist()))
    return network


@cache
def _oracle(graph, free_degrees):
    return GraphOracle(graph, free_degrees=free_degrees)


def start(
    graph, strategy="survey", *, seed=1, home=None, free_degrees=False, tamper=None, **limits
):
    """A run that waits for its first answer, and the function that gives answers."""
    oracle = _oracle(graph, free_degrees)
    home = home or random_home(graph, seed)

    def look_up(node):
        answer = oracle.look_up(node)
        return answer if tamper is None or node == home else canonical(node, tamper(node, answer))

    name, walker = name_and_class(strategy)
    settings = CrawlSettings(strategy=name, seed=seed, **limits)
    return Expedition(walker, settings, {home: look_up(home)}, directed=graph.directed), look_up


def explore(*arguments, **options):
    expedition, look_up = start(*arguments, **options)
    expedition.run(look_up)
    return expedition


def inferred(run):
    return infer(sample_of(run))


def ks(graph, histogram):
    return score(graph.degree_counts(), histogram, 1).ks


def size_and_mean(graph):
    truth = graph.degree_counts()
    size = sum(truth.values())
    return size, sum(k * count for k, count in truth.items()) / size
