"""What a crawl costs, beside the targets: memory, waiting, and the rate over HTTP.

python benchmarks/crawling.py GRAPH

GRAPH is crawled with uneven reply times. The other networks are generated.
"""

import argparse
import asyncio
import random
import time

import crawl_memory
import crawl_throughput
from accuracy import print_table

import homewalk
from simulator.graphs.oracle import GraphOracle, random_home

WALKERS = 16
QUERIES = 3000
MEDIAN_REPLY = 0.06


class Uneven(GraphOracle):
    """Takes a log-normal time to answer, with σ = 1, and adds those times up."""

    batch_size = 1
    seconds = 0.0

    async def neighbors(self, node: str) -> homewalk.Answer:
        delay = MEDIAN_REPLY * random.Random(node).lognormvariate(0, 1)
        self.seconds += delay
        await asyncio.sleep(delay)
        return await super().neighbors(node)


def busy_share(graph: homewalk.Graph, strategy: str, seed: int = 1) -> float:
    """The share of the time for which a walker has a request under way."""
    oracle, started = Uneven(graph), time.perf_counter()
    plan = {"walkers": WALKERS, "max_queries": QUERIES, "home": random_home(graph, seed)}
    homewalk.crawl(oracle, strategy=strategy, seed=seed, **plan)
    return oracle.seconds / (WALKERS * (time.perf_counter() - started))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", help="a graph file or generator")
    graph = homewalk.load_graph(parser.parse_args().graph)
    fast, slow = crawl_throughput.measure_all()
    busy = {strategy: busy_share(graph, strategy) for strategy in ("adaptive", "survey")}
    costs = crawl_memory.measure(10_000)
    large, small = costs["crawl"], costs["a tenth of the crawl"]
    peak = max(cost.megabytes for cost in costs.values())
    growth = ", ".join(f"{more / less:.1f} ×" for more, less in zip(large, small, strict=True))
    print_table(
        ["measure", "measured", "must reach", "aim"],
        [
            ["peak memory at 10⁷ links, of any job", f"{peak:.0f} MB", "900 MB", "400 MB"],
            ["10 × the links: time, memory", growth, "about 10 ×", ""],
            *([f"request under way, {s}", f"{x:.0%}", "70%", "90%"] for s, x in busy.items()),
            ["HTTP crawl ÷ bare loop, no latency", f"{fast:.0%}", "50%", "70%"],
            ["the same with 50 ms", f"{slow:.0%}", "85%", "95%"],
        ],
    )


if __name__ == "__main__":
    main()
