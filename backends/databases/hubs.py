"""Reading a list that is longer than `max_neighbors` a page at a time."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from backends.databases.database import Database
from backends.databases.lists import Arcs, arcs_by_node, others
from backends.databases.reader import Degrees, Link
from backends.databases.spelling import combining_marks, composed


class _Hub(NamedTuple):
    stored_as: str
    degrees: Degrees
    whole: Arcs | None = None
    """The list in the order of ids, where the server cannot page it."""


class Hubs:
    """The server sorts a node's distinct neighbours, and sends one stretch of them.

    It takes an id in two Unicode forms for two nodes, which would give a neighbour two places.
    So the rare list that has such an id is read whole, and paged here. Which way a list goes
    depends on the database alone, and so is the same after a resume.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._hubs: dict[str, _Hub] = {}

    async def read(self, node: str, number: int) -> tuple[Degrees, Arcs, bool]:
        """The node's counts, the neighbours on one of its pages, and whether none come after."""
        hub, size = await self._hub(node), self._database.profile.max_neighbors
        start = number * size
        if hub.whole is not None:
            arcs = dict(islice(hub.whole.items(), start, start + size))
            return hub.degrees, arcs, start + size >= len(hub.whole)
        rows = await self._rows(hub.stored_as, start, size + 1)
        return hub.degrees, await self._arcs(node, rows[:size]), len(rows) <= size

    async def _hub(self, node: str) -> _Hub:
        if node in self._hubs:
            return self._hubs[node]
        database = self._database
        forms = database.spellings([node])
        counts = await database.ask(database.reader.degrees, forms)
        if not (stored := [form for form in forms if form in counts]):
            return _Hub(node, Degrees())
        hub = _Hub(stored[0], counts[stored[0]])
        longest = max(counts[form].listed for form in stored) + 1
        if len(stored) > 1 or await self._lists_two_forms(stored[0], longest):
            rows = [row for form in stored for row in await self._rows(form, 0, longest)]
            arcs = await self._arcs(node, rows)
            whole = {other: arcs[other] for other in others(node, arcs)}
            outs, ins = (sum(bool(both[side]) for both in whole.values()) for side in (0, 1))
            if database.profile.direction == "mutual":
                _, outs, ins = max(counts[form] for form in stored)
            hub = _Hub(node, Degrees(len(whole), outs, ins), whole)
        self._hubs[node] = hub
        return hub

    async def _lists_two_forms(self, node: str, limit: int) -> bool:
        marked = [row[1] for row in await self._rows(node, 0, limit, combining_marks())]
        usual = await self._database.usual_form_of(marked)
        return any(usual.get(other, other) != other for other in marked)

    async def _rows(self, node: str, offset: int, limit: int, marks: str = "") -> Sequence[Link]:
        return await self._database.ask(self._database.reader.page, node, offset, limit, marks)

    async def _arcs(self, node: str, rows: Sequence[Link]) -> Arcs:
        usual = await self._database.usual_form_of(row[1] for row in rows)
        return arcs_by_node(rows, usual).get(composed(node), {})
