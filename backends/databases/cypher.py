"""The questions in Cypher, for Bolt servers and FalkorDB alike."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from backends.databases.profiles import CypherProfile
from backends.databases.reader import Links, Reader, in_both_forms, unknown_name
from backends.secrets import without_secrets
from crawler.answer import node_id
from crawler.errors import InputError


class Queries(NamedTuple):
    """Each collects its rows into one value.

    That is faster to decode than many rows, and out of reach of a server's silent cap on them.
    """

    links: str
    degrees: str
    existing: str


def build_queries(profile: CypherProfile, *, by_index: bool = True) -> Queries:
    """The queries for a profile. They take `$ids`, and `links` also takes `$row_limit`."""
    if profile.query is not None:
        nodes = f"CALL {{\n{profile.query}\n}}"
        arcs = f"{nodes} WITH node, neighbor, 1 AS outward"
    else:
        label = f":`{profile.label}`" if profile.label else ""
        types = "|".join(f"`{name}`" for name in profile.relationship)
        link, key = f"[r:{types}]" if types else "[r]", f"`{profile.id}`"
        # A server that converts types finds a node by both forms of its id.
        found = f"UNWIND $ids AS wanted MATCH (n{label} {{{key}: wanted}}) WITH DISTINCT n"
        node, neighbor = (
            f"toLower(toString({end}.{key}))" if profile.fold_case else f"{end}.{key}"
            for end in "nm"
        )
        if profile.fold_case or not by_index:
            found = f"MATCH (n{label}) WHERE coalesce({node}, null) IN $ids WITH DISTINCT n"
        # Unless r is named again, FalkorDB gives one row for parallel links.
        sides = [
            f"{found} MATCH (n){arrow}(m{label}) WITH n, r, m "
            f"RETURN {node} AS node, {neighbor} AS neighbor, {outward} AS outward"
            for outward, arrow in ((1, f"-{link}->"), (0, f"<-{link}-"))
            if outward or profile.direction != "out"
        ]
        arcs = f"CALL {{ {' UNION ALL '.join(sides)} }} WITH node, neighbor, outward"
        nodes = f"{found} WITH {node} AS node"
    arcs += " WHERE node IS NOT NULL AND neighbor IS NOT NULL"
    links = f"{arcs} WITH node, neighbor, sum(outward) AS outs, count(*) AS copies"
    if profile.direction == "mutual":
        arcs = links = f"{links} WHERE outs > 0 AND outs < copies"
    # No ORDER BY: sorting a hub's links takes these servers several times as long as finding them.
    return Queries(
        f"{links} WITH node, neighbor, outs, copies LIMIT $row_limit "
        "RETURN collect([node, neighbor, outs, copies]) AS found",
        f"{arcs} AND node <> neighbor WITH node, count(DISTINCT neighbor) AS degree "
        "RETURN collect([node, degree]) AS found",
        f"{nodes} RETURN collect(node) AS found",
    )


class CypherReader(Reader):
    """All but the connection."""

    def __init__(self, profile: CypherProfile) -> None:
        self.profile = profile
        self.address = without_secrets(profile.url)
        self._queries = build_queries(profile)
        if profile.query is None and profile.label is None:
            self.advice = "Without a 'label', no index is used and each query reads every node."

    @abstractmethod
    async def value_of(self, query: str, parameters: dict[str, Any]) -> Any:
        """Run a query that returns one value, and let it change nothing."""

    def queries_for(self, nodes: Sequence[str]) -> Queries:
        """The queries that find these nodes."""
        return self._queries

    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        parameters = {"ids": in_both_forms(nodes), "row_limit": limit}
        rows = await self.value_of(self.queries_for(nodes).links, parameters)
        links = [(node_id(a), node_id(b), int(max(outs, n - outs))) for a, b, outs, n in rows]
        return Links(links, len(rows) < limit)

    async def degrees(self, nodes: Sequence[str]) -> dict[str, int]:
        query = self.queries_for(nodes).degrees
        rows = await self.value_of(query, {"ids": in_both_forms(nodes)})
        return {node_id(node): degree for node, degree in rows}

    async def existing(self, nodes: Sequence[str]) -> set[str]:
        query = self.queries_for(nodes).existing
        return set(map(node_id, await self.value_of(query, {"ids": in_both_forms(nodes)})))

    async def check_names(self) -> None:
        """Refuse a name that the graph lacks: Cypher would just match nothing."""
        await self.existing([])
        profile = self.profile
        for key, names, procedure, column in (
            ("label", [profile.label] if profile.label else [], "labels", "label"),
            ("relationship", profile.relationship, "relationshipTypes", "relationshipType"),
        ):
            if not names:
                continue
            query = f"CALL db.{procedure}() YIELD {column} RETURN collect({column}) AS found"
            try:
                present = await self.value_of(query, {})
            except InputError:
                continue  # Not every server has these procedures.
            for name in names:
                if name not in present:
                    raise unknown_name(key, name, present)
        if profile.query is None:
            nodes = f"MATCH (n:`{profile.label}`)" if profile.label else "MATCH (n)"
            with_id = f"{nodes} WHERE n.`{profile.id}` IS NOT NULL WITH n LIMIT 1 RETURN count(n)"
            if not await self.value_of(with_id, {}):
                keys = f"{nodes} WITH n LIMIT 100 UNWIND keys(n) AS k RETURN collect(DISTINCT k)"
                raise unknown_name("id", profile.id, await self.value_of(keys, {}))
