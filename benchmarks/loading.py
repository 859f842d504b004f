"""Time and memory of loading ten million edges, and of generating ten million nodes.

python benchmarks/loading.py [--edges N] [--generators]

Each job runs in a process of its own, beside numpy.loadtxt on the plain file as a yardstick.
"""

import argparse
import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from simulator.graphs.loading import load_graph

# A file's first lines, and the form of a row.
FORMS = {
    "plain.txt": ("", "{} {}\n"),
    "snap-comments-crlf.txt": ("# Directed graph\r\n# FromNodeId\tToNodeId\r\n", "{}\t{}\r\n"),
    "header-commas.csv": ("source,target\n", "{},{}\n"),
    "extra-columns.csv": ("weight,source,target,kind\n", "0.25,{},{},friend\n"),
    "quoted.csv": ('"source";"target"\n', '"{}";"{}"\n'),
    "sparse-ids.txt": ("", "1{}000007 1{}000007\n"),
    "plain.txt.gz": ("", "{} {}\n"),
}
GENERATORS = (
    "ucm:n={},gamma=2.65,kmin=5,kmax=100",
    "regular:n={},k=10",
    "er:n={},k=10",
    "ba:n={},m=5",
    "ws:n={},k=10,p=0.1",
)


def write(path: Path, edges: int) -> None:
    """Save random edges, five for each node, in the form that the name stands for."""
    top, row = FORMS[path.name]
    rng = np.random.default_rng(1)
    with gzip.open(path, "wb", 1) if path.suffix == ".gz" else path.open("wb") as file:
        file.write(top.encode())
        for start in range(0, edges, 50_000):
            ends = rng.integers(edges // 5, size=(2, min(50_000, edges - start))).tolist()
            comment = "# more\r\n" if "comments" in path.name else ""
            file.write((comment + "".join(map(row.format, *ends))).encode())


def work(job: str, source: str) -> None:
    """Do one job, and print its edges, seconds and peak megabytes."""
    started = time.perf_counter()
    if job == "yardstick":
        edges = len(np.loadtxt(source, dtype=np.int64))
    else:
        graph = load_graph(source)
        edges = graph.edges
        if job == "generate":
            graph.degree_counts()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    print(json.dumps([edges, time.perf_counter() - started, megabytes]))


def measure(job: str, source: Path | str, label: str, yardstick: float | None = None) -> float:
    """Print a row of the table, and return its seconds."""
    output = subprocess.check_output([sys.executable, __file__, "--work", job, source])
    edges, seconds, megabytes = json.loads(output)
    ratio = seconds / (yardstick or seconds)
    print(f"{label:<44}{edges:>11,}{seconds:>8.1f}{ratio:>8.1f}{megabytes:>8.0f}", flush=True)
    return float(seconds)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--generators", action="store_true", help="also generate as many nodes")
    parser.add_argument("--work", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        work(*options.work)
        return
    print(f"{'':<44}{'edges':>11}{'s':>8}{'ratio':>8}{'MB':>8}")
    yardstick = None
    with tempfile.TemporaryDirectory() as folder:
        for name in FORMS:
            write(path := Path(folder, name), options.edges)
            yardstick = yardstick or measure("yardstick", path, "numpy.loadtxt (parsing only)")
            measure("load", path, name, yardstick)
            path.unlink()
    for text in GENERATORS if options.generators else ():
        measure("generate", text.format(options.edges), text.format(options.edges), yardstick)


if __name__ == "__main__":
    main()
