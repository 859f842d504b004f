"""One node's requests and answer, shown as they happen, so that a failure has its context."""

from collections.abc import Mapping
from typing import Any

from backends.http import paths
from backends.http.messages import Reply
from backends.http.oracle import HttpOracle
from backends.secrets import MASK, Secrets, is_secret_name
from crawler.answer import Answer, canonical, node_id
from crawler.errors import InputError
from crawler.oracle import Session
from crawler.settings import SourceOptions
from crawler.text import printable
from homewalk.commands.terminal import console, note
from homewalk.sources import opened
from simulator.graphs.oracle import random_home

SHOWN_NEIGHBORS = 10

_STATUSES = {
    "complete": "the whole list was read",
    "cut_off": "cut off, by the page cap, the service, or paging that the profile lacks",
    "missing": "deleted or unknown",
    "private": "private",
    "renamed": "renamed",
}


class _Watcher(Session):
    def __init__(self, *, quiet: bool) -> None:
        self.requests: list[dict[str, Any]] = []
        self._quiet = quiet

    def waiting(self, seconds: float, reason: str) -> None:
        note(f"Waiting {seconds:.1f} s: {reason}")

    def show(self, name: str, text: object) -> None:
        if not self._quiet:
            console().print(f"{name:<11}{printable(str(text))}", soft_wrap=True)

    def record(self, reply: Reply, secrets: Secrets) -> None:
        request, hide = reply.request, secrets.redact
        entry: dict[str, Any] = {
            "method": request.method,
            "url": hide(request.url),
            "headers": {
                name: MASK if is_secret_name(name) else hide(value)
                for name, value in request.headers.items()
            },
            "body": None if request.body is None else hide(request.body.decode()),
            "status": reply.status,
            "bytes": len(reply.body),
            "shape": reply.flaw or hide(paths.outline(reply.data)),
            "meaning": reply.meaning,
        }
        self.show(entry["method"], entry["url"])
        if not self.requests or entry["headers"] != self.requests[-1]["headers"]:
            for name, value in entry["headers"].items():
                self.show("  header", f"{name}: {value}")
        if entry["body"]:
            self.show("  body", entry["body"])
        self.show(
            f"  {reply.status}", f"{reply.meaning}, {entry['bytes']:,} bytes: {entry['shape']}"
        )
        self.requests.append(entry)


async def probe(
    source: str, home: str | None, options: SourceOptions, *, quiet: bool
) -> dict[str, Any]:
    """Fetch home alone, print the findings unless `quiet`, and return them."""
    watcher = _Watcher(quiet=quiet)
    async with opened(source, options) as found:
        oracle = found.oracle
        if home is None:
            if found.graph is None:
                raise InputError("say which node to fetch with --home")
            home = random_home(found.graph, seed=0)
        watcher.show("Source", oracle.name)
        labels: Mapping[str, str] = {}
        if isinstance(oracle, HttpOracle):
            client, labels = oracle.client, oracle.names.labels
            client.on_reply = lambda reply: watcher.record(reply, client.secrets)
        try:
            await oracle.open(watcher)
            node = node_id(await oracle.resolve(home))
            answer = canonical(node, await oracle.neighbors(node))
        finally:
            await oracle.close()

    degrees = answer.degrees or [None] * len(answer.neighbors)
    neighbors = [
        {"id": neighbor, "label": labels.get(neighbor), "degree": degree}
        for neighbor, degree in zip(answer.neighbors, degrees, strict=True)
    ]
    _show_answer(watcher, node, answer, neighbors, directed=oracle.directed)
    return {
        "source": oracle.name,
        "requests": watcher.requests,
        "node": node,
        "label": answer.label,
        "status": answer.status,
        "renamed_to": answer.renamed_to,
        "directed": oracle.directed,
        "degree": answer.degree if answer.readable else None,
        "reported_degree": answer.reported_degree,
        "self_loops": answer.self_loops,
        "repeats": answer.repeats,
        "neighbors": neighbors,
    }


def _show_answer(
    watcher: _Watcher, node: str, answer: Answer, neighbors: list[dict[str, Any]], *, directed: bool
) -> None:
    watcher.show("Node", _named(node, answer.label))
    new_name = f" to {answer.renamed_to}" if answer.renamed_to else ""
    watcher.show("Status", _STATUSES[answer.status] + new_name)
    if not answer.readable:
        return
    facts = [f"{len(neighbors):,} {'out-links' if directed else 'neighbours'} read"]
    for count, what in (
        (answer.reported_degree, "reported by the source"),
        (answer.self_loops or None, "self-loop(s) dropped"),
        (answer.repeats or None, "repeat(s) dropped"),
    ):
        if count is not None:
            facts.append(f"{count:,} {what}")
    watcher.show("Degree", f"{answer.degree:,} ({', '.join(facts)})")
    for position, neighbor in enumerate(neighbors[:SHOWN_NEIGHBORS]):
        degree = "" if neighbor["degree"] is None else f", degree {neighbor['degree']:,}"
        heading = "" if position else "Neighbours"
        watcher.show(heading, _named(neighbor["id"], neighbor["label"]) + degree)
    if len(neighbors) > SHOWN_NEIGHBORS:
        watcher.show("", f"and {len(neighbors) - SHOWN_NEIGHBORS:,} more (--json lists all)")


def _named(node: str, label: str | None) -> str:
    return f"{node} ({label})" if label else node
