"""The questions as Groovy scripts for Gremlin Server. All that a user gives is a binding."""

from collections.abc import Sequence
from typing import Any

from backends.databases.gremlin_client import GremlinClient, UnknownSource
from backends.databases.profiles import GremlinProfile
from backends.databases.reader import Degrees, Fact, Link, Links, Reader, as_integer, unknown_name
from backends.secrets import without_secrets
from crawler.answer import node_id
from crawler.errors import InputError

_READ_ONLY = (
    "g = (g instanceof Graph ? g.traversal() : g).withStrategies(ReadOnlyStrategy.instance())"
)
# 7, 7L and "7" may be three ids to a graph, which may also refuse the types that it does not use.
_FORMS = """
def forms = texts + numbers.collect { it.toLong() }
forms += numbers.findAll { it.isInteger() }.collect { it.toInteger() }
forms += texts.findAll { it ==~ /\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}/ }
    .collect { UUID.fromString(it) }
"""
_BY_OWN_ID = """forms.collectMany {{
    try {{ g.V(it){is_node}.toList() }} catch (IllegalArgumentException e) {{ [] }}
}}.toSet().toList()"""
# An id that is no exact whole number stays as it is, and is refused when it arrives.
_ROWS = """
def text = { id ->
    if (id instanceof Long || id instanceof UUID) return id.toString()
    def isWhole = id instanceof Number && id == id.longValue() && id.abs() < 2 ** 53
    isWhole ? id.longValue().toString() : id
}
def arcs = [:].withDefault { [0L, 0L] }
[outs, ins].eachWithIndex { counts, side ->
    counts.each { pair, n -> arcs[[text(pair.node), text(pair.neighbor)]][side] += n }
}
def rows = arcs.collect { pair, counts -> pair + counts }
def isListed = { isMutual ? it[2] && it[3] : true }
def inOrder = { some ->
    some.findAll(isListed)
        .sort { a, b -> "${a[1]}".size() <=> "${b[1]}".size() ?: "${a[1]}" <=> "${b[1]}" }
}
"""
_LINKS = "inOrder(rows).take(rowLimit.toInteger())"
_PAGE = """
def pattern = java.util.regex.Pattern.compile(marks ? "[$marks]" : "")
inOrder(rows.findAll { it[0] == texts[0] && it[1] != it[0] && pattern.matcher("${it[1]}").find() })
    .drop(offset.toInteger()).take(rowLimit.toInteger())
"""
_DEGREES = """
rows.findAll { it[0] != it[1] }.groupBy { it[0] }.collect { node, own ->
    [node, own.count(isListed), own.count { it[2] }, own.count { it[3] }]
}
"""
# GraphSON would send a date as a number, and NaN as text.
_FACTS = """.toList().collectMany { row ->
    attributeKeys.withIndex().collectMany { key, place ->
        row.values.get(key, []).collect {
            if (it instanceof Number) return Double.isFinite(it.doubleValue()) ? it : null
            if (it == null || it instanceof Boolean) return it
            (it instanceof Date ? it.toInstant() : it).toString()
        }.collect { [row.node, place, it] }
    }
}"""


class GremlinReader(Reader):
    """Reads through a traversal source that has the `ReadOnlyStrategy`."""

    def __init__(self, profile: GremlinProfile) -> None:
        self.address = without_secrets(profile.url)
        self._profile = profile
        self._client = GremlinClient(profile.url)
        self._source = profile.traversal or "g"

        is_node = ".hasLabel(vertexLabel)" * bool(profile.label) + ".has(idKey)" * bool(profile.id)
        name = "__.values(idKey)" if profile.id else "__.id()"
        if profile.fold_case:
            name += ".map { it.get() instanceof String ? it.get().toLowerCase() : it.get() }"
            found = f"g.V(){is_node}.where({name}.is(P.within(forms))).toList()"
        elif profile.id:
            found = f"g.V(){is_node}.has(idKey, P.within(forms)).toList()"
        else:
            found = _BY_OWN_ID.format(is_node=is_node)
        # Vertices, as g.V() takes no ids of mixed types. With none, it would be every vertex.
        start = f"{_FORMS}\ndef ids = {found}\nif (!ids) return []\n"
        outs, ins = (
            f"g.V(ids).as('node').{step}(edgeLabels as String[]){is_node}.as('neighbor')"
            f".select('node', 'neighbor').by({name})"
            for step in ("out", "in")
        )
        is_one_way = profile.query is not None or profile.direction == "out"
        rows = start + (
            f"def outs = ({profile.query or outs}\n).groupCount().next()\n"
            f"def ins = {'[:]' if is_one_way else f'{ins}.groupCount().next()'}\n{_ROWS}"
        )
        self._links, self._page, self._degrees = rows + _LINKS, rows + _PAGE, rows + _DEGREES
        self._attributes = (
            f"{start}g.V(ids).project('node', 'values').by({name})"
            f".by(__.valueMap(attributeKeys as String[])){_FACTS}"
        )
        self._existing = f"{start}g.V(ids).map({name}).toList()"

    async def connect(self) -> None:
        profile = self._profile
        try:
            await self._check_names()
        except UnknownSource:
            if profile.traversal or self._source == "graph":
                raise InputError(
                    f"the server has no graph named {profile.traversal or 'g'}; "
                    "set 'traversal' to a graph or a traversal source in its settings"
                ) from None
            self._source = "graph"
            await self.connect()

    async def close(self) -> None:
        await self._client.close()

    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        rows = await self._run(self._links, nodes, rowLimit=str(limit))
        return Links(_links(rows), len(rows) < limit)

    async def page(self, node: str, offset: int, limit: int, marks: str = "") -> Sequence[Link]:
        bounds = {"offset": str(offset), "rowLimit": str(limit)}
        return _links(await self._run(self._page, [node], marks=marks, **bounds))

    async def degrees(self, nodes: Sequence[str]) -> dict[str, Degrees]:
        rows = await self._run(self._degrees, nodes)
        return {node_id(node): Degrees(*counts) for node, *counts in rows}

    async def attributes(self, nodes: Sequence[str]) -> Sequence[Fact]:
        rows = await self._run(self._attributes, nodes)
        return [(node_id(node), place, value) for node, place, value in rows]

    async def existing(self, nodes: Sequence[str]) -> set[str]:
        return set(map(node_id, await self._run(self._existing, nodes)))

    async def _check_names(self) -> None:
        """Refuse a name that the graph lacks: a traversal would just match nothing."""
        profile = self._profile
        nodes = "g.V()" + ".hasLabel(vertexLabel)" * bool(profile.label)
        checks = [
            ("label", profile.label, "g.V()", "hasLabel", "label"),
            ("id", profile.id, nodes, "has", "properties().key"),
            *(
                ("relationship", name, "g.E()", "hasLabel", "label")
                for name in profile.relationship
            ),
            *(
                ("attributes", name, nodes, "has", "properties().key")
                for name in profile.attributes.values()
            ),
        ]
        for key, name, elements, has, names in checks:
            if name and not await self._run(
                f"{elements}.{has}(wanted).limit(1).constant(1)", wanted=name
            ):
                present = await self._run(f"{elements}.limit(10000).{names}().dedup()")
                raise unknown_name(key, name, present)
        await self.degrees([])

    async def _run(self, script: str, nodes: Sequence[str] = (), **more: str) -> list[Any]:
        bindings = {
            "texts": list(nodes),
            # As text, since a JSON number's type differs between the versions of GraphSON.
            "numbers": [node for node in nodes if as_integer(node) is not None],
            "vertexLabel": self._profile.label or "",
            "idKey": self._profile.id or "",
            "edgeLabels": self._profile.relationship,
            "attributeKeys": list(self._profile.attributes.values()),
            "isMutual": self._profile.direction == "mutual",
        }
        return await self._client.evaluate(f"{_READ_ONLY}\n{script}", bindings | more, self._source)


def _links(rows: Sequence[Sequence[Any]]) -> list[Link]:
    return [(node_id(a), node_id(b), outs, ins) for a, b, outs, ins in rows]
