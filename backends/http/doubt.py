"""One rule for doubt: a reply without a list is a fact only if the service is shown to be well."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from itertools import count
from typing import Generic, Literal, NamedTuple, TypeVar

from backends.http.client import HttpClient
from backends.http.messages import Reply

Value = TypeVar("Value")

Doubt = Literal["check", "repeat"]
"""`check`: believed once a witness has answered. `repeat`: only if it then comes again."""

CHECKS: dict[Doubt | None, int] = {None: 0, "check": 1, "repeat": 2}
"""What a doubt is charged, even where walkers share a witness, so that timing moves no budget."""

ROUNDS = 7
"""With the usual back-off, about a minute in which a service may recover."""


class Finding(NamedTuple, Generic[Value]):
    """What a reply says, and the doubt about it if there is any."""

    reply: Reply
    value: Value
    doubt: Doubt | None


class Witnesses:
    """The nodes that one endpoint last gave neighbours for."""

    def __init__(self, has_list: Callable[[str], Awaitable[bool]]) -> None:
        self.nodes: deque[str] = deque(maxlen=2)
        self.has_list = has_list
        self.last_heard = -1
        """The ticket of the last check that succeeded."""

    def add(self, node: str) -> None:
        """Note that the first page of a node's list had neighbours."""
        if node not in self.nodes:
            self.nodes.append(node)

    async def exist_among(self, candidates: Sequence[str]) -> bool:
        """Whether the endpoint has ever given a list, or gives one for any of the candidates."""
        for node in candidates:
            if not self.nodes and await self.has_list(node):
                self.add(node)
        return bool(self.nodes)


class Health:
    """Tells a node's state from the service's, by asking again for a list that it has given."""

    def __init__(self, client: HttpClient) -> None:
        self.endpoints: list[Witnesses] = []
        self._client = client
        self._tickets = count()
        self._checking = asyncio.Lock()

    async def confirmed(
        self,
        finding: Finding[Value],
        ask_again: Callable[[], Awaitable[Finding[Value]]],
        own: Witnesses,
    ) -> Finding[Value]:
        """The finding once it can be believed, or a later one. Stops the crawl if none can."""
        politeness = self._client.politeness
        started, is_first = politeness.clock.now(), True
        for tries in range(ROUNDS):
            reply, value, doubt = finding
            is_well = await self._is_well(own, reply.request.about)
            # A plain 403 may be a ban, which asking again makes worse.
            if reply.meaning == "forbidden" and not is_well:
                raise self._client.error(reply)
            if is_well is None or (is_well and is_first and doubt == "check"):
                return finding
            if not is_well:
                if politeness.clock.now() - started >= politeness.max_outage:
                    break
                await politeness.wait_out(tries, "nodes that had neighbours now have none")
            finding, is_first = await ask_again(), False
            if finding.doubt is None or (is_well and finding.value == value):
                return finding
        raise self._client.error(
            finding.reply,
            f"gave no list ({self._client.summary(finding.reply)}), nor do nodes that had one. "
            "The service seems to be down, or the key no longer works",
        )

    async def _is_well(self, own: Witnesses, asked: str) -> bool | None:
        """Whether a witness still has its list; None where there is no witness yet."""
        ticket = next(self._tickets)
        async with self._checking:
            # A check that began after the doubtful reply came serves all who waited for it.
            if own.last_heard > ticket:
                return True
            trials = self._trials([own] if own.nodes else [own, *self.endpoints], asked)
            for witnesses, node in trials:
                ticket = next(self._tickets)
                if await witnesses.has_list(node):
                    witnesses.last_heard = ticket
                    return True
            return False if trials else None

    def _trials(self, endpoints: Sequence[Witnesses], asked: str) -> list[tuple[Witnesses, str]]:
        home = self._client.politeness.session.home
        trials = [(each, node) for each in endpoints for node in reversed(each.nodes)]
        if home is not None and home != asked:
            trials += [(each, home) for each in endpoints]
        return list(dict.fromkeys(trials))
