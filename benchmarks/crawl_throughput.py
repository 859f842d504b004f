"""Queries a second of a crawl over HTTP, storing included, and its growth in time and memory.

python benchmarks/crawl_throughput.py [--strategy S] [--repeats N]

The server, each crawl and the yardstick run in processes of their own. The yardstick is a bare
aiohttp loop that fetches and parses the very nodes that the crawl did, and keeps nothing.
"""

import argparse
import asyncio
import json
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import aiohttp

GRAPH = "ucm:n=1000000,gamma=2.65,kmin=5,kmax=100,seed=1"
WALKERS = 32
LATENCY = 0.05


class Cost(NamedTuple):
    """What one process spent."""

    seconds: float
    cpu_seconds: float
    megabytes: float


async def fetch_bare(url: str, nodes: list[str]) -> None:
    """Fetch the nodes over as many connections as there are walkers."""
    waiting = iter(nodes)

    async def fetch(session: aiohttp.ClientSession) -> None:
        for node in waiting:
            async with session.get(url.replace("{id}", node), raise_for_status=True) as reply:
                json.loads(await reply.read())

    async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=WALKERS)) as session:
        await asyncio.gather(*(fetch(session) for _ in range(WALKERS)))


def work(job: str, url: str, db: str, queries: str) -> None:
    """Run a strategy, or the bare loop over the nodes in `db`, and print the cost."""
    if job == "bare":
        with closing(sqlite3.connect(db)) as stored:
            nodes = [node for (node,) in stored.execute("SELECT node FROM run_nodes")]
    else:
        from homewalk import crawl

        # Modules that load on first use are start-up, and no part of the rate.
        crawl(url, strategy=job, home=0, max_queries=20, db=f"{db}.warm-up")
    started, cpu_started = time.perf_counter(), time.process_time()
    if job == "bare":
        asyncio.run(fetch_bare(url, nodes))
    else:
        budget = int(queries)
        run = crawl(url, strategy=job, home=0, max_queries=budget, walkers=WALKERS, seed=1, db=db)
        if run.queries != budget:
            sys.exit(f"the crawl ended as {run.status} after {run.queries} of {budget} queries")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    print(json.dumps([time.perf_counter() - started, time.process_time() - cpu_started, megabytes]))


@contextmanager
def served(latency: float) -> Iterator[str]:
    """The URL template of `homewalk serve`."""
    command = [sys.executable, "-m", "homewalk", "serve", GRAPH, "--port=0", f"--latency={latency}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout is not None
            if not (url := server.stdout.readline().decode().strip()):
                sys.exit(f"the server did not start: {' '.join(command)}")
            yield url
        finally:
            server.terminate()


def measure(url: str, strategy: str, queries: int, label: str, repeats: int) -> tuple[Cost, Cost]:
    """Print a row of the table, and return the median costs of the crawl and of the bare loop."""
    costs: dict[str, list[Cost]] = {strategy: [], "bare": []}
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            for job, measured in costs.items():
                arguments = [job, url, str(Path(folder, "crawl.db")), str(queries)]
                output = subprocess.check_output([sys.executable, __file__, "--work", *arguments])
                measured.append(Cost(*json.loads(output)))
    ours, bare = (sorted(measured)[repeats // 2] for measured in costs.values())
    print(
        f"{label:<9}{queries:>9,}{queries / ours.seconds:>9,.0f}{queries / bare.seconds:>9,.0f}"
        f"{bare.seconds / ours.seconds:>8.0%}{1e6 * ours.cpu_seconds / queries:>14.0f}"
        f"{ours.megabytes:>9.0f}",
        flush=True,
    )
    return ours, bare


def measure_all(strategy: str = "adaptive", repeats: int = 3) -> tuple[float, float]:
    """Print a table, and return the share of the bare loop's rate without latency and with it."""
    print(f"{'latency':<9}{'queries':>9}{'crawl/s':>9}{'bare/s':>9}{'share':>8}", end="")
    print(f"{'CPU µs/query':>14}{'peak MB':>9}")
    with served(LATENCY) as url:
        slow, slow_bare = measure(url, strategy, 5000, f"{LATENCY * 1000:.0f} ms", repeats)
    with served(0) as url:
        small, small_bare = measure(url, strategy, 10**4, "none", repeats)
        large, large_bare = measure(url, strategy, 10**5, "none", 1)
    print(
        f"Ten times the nodes took {large.seconds / small.seconds:.1f} times the time, and the "
        f"bare loop {large_bare.seconds / small_bare.seconds:.1f} times.\n"
    )
    return small_bare.seconds / small.seconds, slow_bare.seconds / slow.seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategy", default="adaptive")
    parser.add_argument("--repeats", type=int, default=3, help="the median run is shown")
    parser.add_argument("--work", nargs=4, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        work(*options.work)
    else:
        measure_all(options.strategy, options.repeats)
