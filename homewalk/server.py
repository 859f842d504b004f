"""A graph in memory as a JSON API, with latency, throttling and faults to rehearse against."""

import asyncio
import json
import math
import os
import random
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Annotated, Any
from urllib.parse import unquote

from aiohttp import web
from pydantic import Field

from crawler.errors import InputError
from crawler.settings import Count, Seed, Settings, validated
from simulator.graphs.graph import Graph

ROUTE = "/neighbors/"
FAULTS = ("throttle", "error", "reset", "stall", "truncate")

Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]
RequestLog = Callable[[dict[str, Any]], None]


class ServerSettings(Settings):
    """Where the server listens, and how it behaves."""

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 0
    page_size: Count = 1000
    latency: Seconds = 0
    rate: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    """Requests a second, beyond which the answer is 429."""
    faults: Annotated[float, Field(ge=0, le=1)] = 0
    """The share of requests that fail, evenly in each of the ways in `FAULTS`."""
    stall: Seconds = 2
    """How long a stalled request hangs before its connection is dropped."""
    seed: Seed = 0


class _Quota:
    """So many requests in each window of at least a second."""

    def __init__(self, rate: float) -> None:
        self._limit = max(math.floor(rate), 1)
        self._window = self._limit / rate
        self._reset = -math.inf
        self._used = 0

    def spend(self) -> tuple[bool, dict[str, str]]:
        """Whether one more request is allowed, and the headers that say so."""
        if (now := time.monotonic()) >= self._reset:
            self._reset, self._used = now + self._window, 0
        self._used += 1
        allowed = self._used <= self._limit
        headers = {
            "X-RateLimit-Limit": str(self._limit),
            "X-RateLimit-Remaining": str(max(self._limit - self._used, 0)),
            "X-RateLimit-Reset": f"{self._reset - now + 0.001:.3f}",
        }
        if not allowed:
            headers["Retry-After"] = str(math.ceil(self._reset - now))
        return allowed, headers


class _GraphApi:
    def __init__(self, graph: Graph, settings: ServerSettings, log: RequestLog | None) -> None:
        self._graph = graph
        self._settings = settings
        self._log = log
        self._quota = _Quota(settings.rate) if settings.rate else None
        self._random = random.Random(settings.seed)

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        # The raw path, so that ids such as ".." and "a/b" are not taken for its structure.
        path, _, query = request.raw_path.partition("?")
        if not path.startswith(ROUTE):
            return _error(404, f"ask for {ROUTE}{{id}}")
        node = unquote(path[len(ROUTE) :])
        number = request.query.get("page", "1") if query else "1"
        if not (number.isdecimal() and len(number) < 12 and int(number) > 0):
            return _error(400, "page must be a whole number from 1")

        allowed, quota_headers = self._quota.spend() if self._quota else (True, {})
        fault = None
        if not allowed:
            response = _error(429, "rate limit exceeded")
        else:
            response = self._page(path, node, int(number))
            if self._random.random() < self._settings.faults:
                fault = self._random.choice(FAULTS)
        response.headers.update(quota_headers)
        if self._log:
            outcome = fault or {200: "ok", 404: "missing", 429: "over_rate"}[response.status]
            self._log({"time": time.time(), "node": node, "page": int(number), "outcome": outcome})
        if self._settings.latency:
            await asyncio.sleep(self._settings.latency)
        return await self._fail(fault, request, response) if fault else response

    def _page(self, path: str, node: str, number: int) -> web.Response:
        graph, size = self._graph, self._settings.page_size
        if (index := graph.index_of(node)) is None:
            return _error(404, "no such node")
        row = graph.indices[graph.indptr[index] : graph.indptr[index + 1]]
        headers = {"Content-Type": "application/json", "X-Total-Count": str(len(row))}
        if number * size < len(row):
            headers["Link"] = f'<{path}?page={number + 1}>; rel="next"'
        ids = list(map(graph.id_of, row[(number - 1) * size : number * size].tolist()))
        return web.Response(body=json.dumps(ids).encode(), headers=headers)

    async def _fail(
        self, fault: str, request: web.BaseRequest, response: web.Response
    ) -> web.Response:
        if fault == "throttle":
            return _error(429, "too many requests")
        if fault == "error":
            return _error(self._random.choice((500, 502, 503, 504)), "the server failed")
        if fault == "stall":
            await asyncio.sleep(self._settings.stall)
        if transport := request.transport:
            if fault == "truncate" and isinstance(body := response.body, bytes):
                head = f"HTTP/1.1 200 OK\r\nContent-Length: {len(body)}\r\n\r\n"
                transport.write(head.encode() + body[: len(body) // 2])
            transport.close()
        return response


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"error": message}, status=status)


@asynccontextmanager
async def serving(
    graph: Graph, *, log: RequestLog | None = None, **options: Any
) -> AsyncIterator[str]:
    """Serve a graph, and yield its URL template. `options` are those of `ServerSettings`.

    `log` is called as each request arrives, with its time, node, page and outcome.
    """
    settings = validated(ServerSettings, **options)
    server = web.Server(
        _GraphApi(graph, settings, log).handle, access_log=None, handler_cancellation=True
    )
    runner = web.ServerRunner(server, shutdown_timeout=0.1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, settings.host, settings.port, backlog=1024).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else "no such host"
            raise InputError(f"cannot listen on {settings.host}:{settings.port}: {cause}") from None
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        yield f"http://{host}:{runner.addresses[0][1]}{ROUTE}{{id}}"
    finally:
        await runner.cleanup()
