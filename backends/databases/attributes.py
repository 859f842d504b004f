"""The columns or properties that a profile asks for, as each node's attributes."""

from collections.abc import Iterable, Mapping

from backends.databases.database import Database
from backends.databases.spelling import composed
from crawler.attributes import Attributes, Value, plain_value


class NodeAttributes:
    """Every node gets every name, with None where the database has no value, or several."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._names = list(database.profile.attributes)
        self._known: dict[str, Attributes] = {}
        self._ambiguous: dict[str, str] = {}
        """For an attribute, the lowest id that had several values of it."""

    @property
    def caveats(self) -> list[str]:
        """What a reader should know about the values that were left out."""
        return [
            f"Nodes such as {node!r} have several values of {name!r}, which count as missing."
            for name, node in sorted(self._ambiguous.items())
        ]

    async def of(self, nodes: Iterable[str]) -> Mapping[str, Attributes]:
        """The attributes of at least these nodes."""
        database = self._database
        # Only with free degrees is a node asked for again, by each list that names it.
        known = self._known if database.profile.free_degrees else {}
        new = [node for node in dict.fromkeys(nodes) if node not in known]
        values: dict[tuple[str, int], set[Value]] = {}
        for batch in database.batches(new):
            facts = await database.ask(database.reader.attributes, database.spellings(batch))
            for node, place, value in facts:
                if (plain := _plain(value)) is not None:
                    values.setdefault((composed(node), place), set()).add(plain)
        for node in new:
            known[node] = {
                name: self._only(node, name, values.get((composed(node), place), set()))
                for place, name in enumerate(self._names)
            }
        return known

    def _only(self, node: str, name: str, values: set[Value]) -> Value | None:
        if len(values) > 1:
            self._ambiguous[name] = min(node, self._ambiguous.get(name, node))
        return next(iter(values)) if len(values) == 1 else None


def _plain(value: object) -> Value | None:
    if isinstance(value, bytes | bytearray):
        return value.decode(errors="backslashreplace")
    return plain_value(value)
