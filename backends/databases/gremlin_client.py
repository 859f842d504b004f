"""Gremlin Server's WebSocket protocol, in any version of GraphSON.

The official client has no asyncio interface, and needs the server's version of GraphSON.
"""

import json
import uuid
from base64 import b64encode
from typing import Any
from urllib.parse import unquote, urlsplit

import aiohttp
from aiohttp import ClientWebSocketResponse as Socket

from backends.politeness import TryAgain
from crawler.errors import InputError, SourceError

_LONGEST_FRAME = 32 * 2**20
_USUAL_REQUEST_LIMIT = 65_000
_DONE, _EMPTY, _PARTIAL, _CHALLENGE = 200, 204, 206, 407
_DENIED = (401, 403)
_MISTAKEN = (498, 499, 597)
_PASSING = (429, 500, 596, 598)
# The status of a script that failed, whether by its own fault or by the storage behind the graph.
_PASSING_WORDS = ("temporary", "timeout", "timed out", "interrupted", "could not execute operation")


class UnknownSource(Exception):
    """The server has no graph or traversal source of that name."""


class GremlinClient:
    """Each request has a connection to itself, which is kept only if the reply came whole."""

    def __init__(self, url: str) -> None:
        self._parts = parts = urlsplit(url)
        scheme = "wss" if parts.scheme in ("gremlins", "wss", "gremlin+wss") else "ws"
        address = parts.netloc.rpartition("@")[2] + ("" if parts.port else ":8182")
        self._url = f"{scheme}://{address}{parts.path.rstrip('/') or '/gremlin'}"
        self._session: aiohttp.ClientSession | None = None
        self._idle: list[Socket] = []

    async def close(self) -> None:
        """Drop the connections."""
        session, self._session, self._idle = self._session, None, []
        if session is not None:
            await session.close()

    async def evaluate(self, script: str, bindings: dict[str, Any], source: str) -> list[Any]:
        """All the results of a script, in which `source` is called g."""
        arguments = {"gremlin": script, "bindings": bindings, "aliases": {"g": source}}
        self._session = self._session or aiohttp.ClientSession()
        try:
            socket = self._idle.pop() if self._idle else await self._connect(self._session)
            try:
                results = await self._exchange(socket, arguments)
            except BaseException:
                # A polite close would wait for a server that may have stalled.
                socket._response.close()
                raise
        except aiohttp.WSServerHandshakeError as error:
            raise _not_upgraded(error.status) from None
        except (aiohttp.ClientError, OSError) as error:
            reason = str(error) or "the connection was dropped"
            if len(json.dumps(arguments)) > _USUAL_REQUEST_LIMIT:
                reason += ", as it is after too long a request; a lower 'batch_size' may help"
            raise TryAgain(reason, unreached=True) from None
        self._idle.append(socket)
        return results

    async def _connect(self, session: aiohttp.ClientSession) -> Socket:
        return await session.ws_connect(self._url, max_msg_size=_LONGEST_FRAME)

    async def _exchange(self, socket: Socket, arguments: dict[str, Any]) -> list[Any]:
        request = {"requestId": str(uuid.uuid4()), "processor": ""}
        await socket.send_json(request | {"op": "eval", "args": arguments})
        results: list[Any] = []
        while True:
            code, message, data = _parsed(await socket.receive())
            if code == _CHALLENGE and self._parts.username:
                login = f"\0{unquote(self._parts.username)}\0{unquote(self._parts.password or '')}"
                sasl = {"sasl": b64encode(login.encode()).decode()}
                await socket.send_json(request | {"op": "authentication", "args": sasl})
            elif code in (_DONE, _EMPTY, _PARTIAL):
                results += data or []
                if code != _PARTIAL:
                    return results
            else:
                raise _refusal(code, message)


def _parsed(frame: aiohttp.WSMessage) -> tuple[int, str, Any]:
    if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
        raise ConnectionResetError
    try:
        reply = json.loads(frame.data, object_hook=lambda typed: typed.get("@value", typed))
        status = reply["status"]
        return status["code"], status.get("message") or "", (reply["result"] or {}).get("data")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise SourceError("the reply is not Gremlin Server's") from None


def _refusal(code: int, message: str) -> Exception:
    if code in (*_DENIED, _CHALLENGE):
        return SourceError(f"the user name or password was refused, or may not read: {message}")
    if "Could not alias" in message:
        return UnknownSource()
    is_passing = any(words in message.lower() for words in _PASSING_WORDS)
    if code in _PASSING or (is_passing and "startup failed" not in message):
        return TryAgain(message or f"status {code}", throttled=code == 429)
    if code in _MISTAKEN:
        return InputError(f"the server refused the query: {message}")
    return SourceError(f"the server failed ({code}): {message}")


def _not_upgraded(status: int) -> Exception:
    if status == 429 or status >= 500:
        return TryAgain(f"HTTP {status}", throttled=status == 429)
    if status in _DENIED:
        return SourceError(f"access was refused (HTTP {status})")
    return InputError(f"no Gremlin Server takes WebSockets there (HTTP {status})")
