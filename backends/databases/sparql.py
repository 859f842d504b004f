"""The questions in SPARQL 1.1."""

import re
from collections.abc import Sequence
from urllib.parse import urlencode

from backends.databases.profiles import IRI, SparqlProfile
from backends.databases.reader import Links, Reader
from backends.http.client import HttpClient
from backends.http.messages import Reply
from backends.http.profile import ListEndpoint, Profile
from backends.http.template import Template
from backends.politeness import Politeness, TryAgain
from backends.secrets import Secrets
from crawler.errors import InputError, SourceError

_HEADERS = {
    "Accept": "application/sparql-results+json",
    "Content-Type": "application/x-www-form-urlencoded",
}
_PROLOGUE = re.compile(r"(?:\s|#[^\n]*|(?:PREFIX\s+[^\s:]*:|BASE)\s*<[^>]*>)*", re.IGNORECASE)
# Virtuoso sends these with status 500, though they will never pass: a bad value, an unknown name,
# a syntax error, or a query that it will not start.
_PERMANENT = re.compile(r"Virtuoso (22|37|42)\w{3} Error")


class _SortRefused(Exception):
    """Virtuoso takes no ORDER BY with a LIMIT above its MaxSortedTopRows."""


class SparqlReader(Reader):
    """Nodes are the IRIs that start with the profile's prefix, and an id is the rest of one."""

    retries_itself = True

    def __init__(self, profile: SparqlProfile, politeness: Politeness, secrets: Secrets) -> None:
        self._client = HttpClient(politeness, secrets)
        self._client.on_reply = self._check
        self._sorts_in_subquery = False
        url = re.sub(r"(?i)^sparql\+", "", profile.url)
        endpoint = ListEndpoint(url=url, headers=profile.headers | _HEADERS, body={"query": "{id}"})
        api = Profile.model_validate({"neighbors": endpoint})
        template = Template(api, endpoint, "{id}", politeness.name, secrets)
        self._request = template.request("")
        self.address = template.identity
        self._prefix = profile.prefix
        self._predicates = profile.predicate
        self._prologue = ""
        if profile.query is not None:
            select = _PROLOGUE.sub("", profile.query, count=1)
            self._prologue = profile.query.removesuffix(select)
            self._nodes = f"{{ {select}\n}}"
            arcs = f"{self._nodes} BIND(1 AS ?outward)"
        else:
            asked = "VALUES ?node { $ids }"
            sides = [
                f"{{ {asked} {pattern} BIND({outward} AS ?outward) }}"
                for link in [f"<{iri}>" for iri in profile.predicate] or ["?link"]
                for outward, pattern in (
                    (1, f"?node {link} ?neighbor"),
                    (0, f"?neighbor {link} ?node"),
                )
                if outward or profile.direction != "out"
            ]
            arcs = " UNION ".join(sides)
            self._nodes = f"{asked} FILTER(EXISTS {{ ?node ?p ?o }} || EXISTS {{ ?s ?p ?node }})"
        is_node = "BOUND(?neighbor) && isIRI(?neighbor)"
        if profile.prefix:  # For Virtuoso, no text starts with "".
            is_node += f' && STRSTARTS(STR(?neighbor), "{profile.prefix}")'
        self._links = (
            f"SELECT ?node ?neighbor WHERE {{ {arcs} FILTER({is_node}) }} GROUP BY ?node ?neighbor"
            + (" HAVING(MIN(?outward) < MAX(?outward))" if profile.direction == "mutual" else "")
        )

    async def connect(self) -> None:
        for iri in self._predicates:
            if not await self._all(f"SELECT ?node WHERE {{ ?node <{iri}> ?o }} LIMIT 1", []):
                raise InputError(f"no triple has the predicate <{iri}>; correct 'predicate'")

    async def close(self) -> None:
        await self._client.close()

    def can_hold(self, node: str) -> bool:
        return bool(IRI.fullmatch(self._prefix + node))

    async def links(self, nodes: Sequence[str], limit: int) -> Links:
        order = "STRLEN(STR(?neighbor)) STR(?neighbor) ?node"
        rows, whole = await self._select(self._links, nodes, order, limit)
        # Virtuoso may move the filter into an OPTIONAL, and so keep a row with no neighbour.
        pairs = ((row["node"], row["neighbor"]) for row in rows if "neighbor" in row)
        return Links([(self._id(node), self._id(other), 1) for node, other in pairs], whole)

    async def degrees(self, nodes: Sequence[str]) -> dict[str, int]:
        query = (
            "SELECT ?node (COUNT(?neighbor) AS ?degree) "
            f"WHERE {{ {{ {self._links} }} FILTER(?node != ?neighbor) }} GROUP BY ?node"
        )
        return {self._id(row["node"]): int(row["degree"]) for row in await self._all(query, nodes)}

    async def existing(self, nodes: Sequence[str]) -> set[str]:
        rows = await self._all(f"SELECT DISTINCT ?node WHERE {{ {self._nodes} }}", nodes)
        return {self._id(row["node"]) for row in rows}

    def _id(self, iri: str) -> str:
        return iri.removeprefix(self._prefix)

    async def _all(self, query: str, nodes: Sequence[str]) -> list[dict[str, str]]:
        rows, whole = await self._select(query, nodes)
        if not whole:
            raise SourceError(
                f"the endpoint stops at {len(rows)} rows; set 'batch_size' below that"
            )
        return rows

    async def _select(
        self, query: str, nodes: Sequence[str], order: str = "?node", limit: int | None = None
    ) -> tuple[list[dict[str, str]], bool]:
        """The rows, and whether that was all of them.

        Many endpoints cut long results in silence, so an extra row is made to come last.
        """
        iris = " ".join(f"<{self._prefix}{node}>" for node in nodes)
        everything = (
            f"SELECT * WHERE {{ {{ {query.replace('$ids', iris)} }} "
            f"UNION {{ BIND(1 AS ?end) }} }} ORDER BY ?end {order}"
        )
        rows: list[dict[str, str]] = []
        while limit is None or len(rows) < limit:
            is_nested = self._sorts_in_subquery or bool(rows)
            text = f"SELECT * WHERE {{ {{ {everything} }} }}" if is_nested else everything
            text += f" OFFSET {len(rows)}" if rows else ""
            text += f" LIMIT {limit - len(rows)}" if limit else ""
            try:
                page, is_capped = await self._page(text)
            except _SortRefused:
                if is_nested:
                    raise SourceError("the endpoint refuses to sort the rows (SR353)") from None
                self._sorts_in_subquery = True
                continue
            earlier = {frozenset(row.items()) for row in rows}
            if any(frozenset(row.items()) in earlier for row in page):
                break  # The order has shifted between two pages, so rows may have been passed over.
            rows += page
            if not (is_capped and page) or "end" in page[-1]:
                break
        # Some servers give a row of nothing for a grouping of nothing.
        return [row for row in rows if "node" in row], bool(rows) and "end" in rows[-1]

    async def _page(self, text: str) -> tuple[list[dict[str, str]], bool]:
        """The rows, and whether the endpoint says that it sends no more at a time."""
        body = urlencode({"query": f"{self._prologue}\n{text}"}).encode()
        reply = await self._client.send(self._request._replace(body=body))
        if reply.meaning != "ok":
            error = self._refusal(reply)
            raise InputError(str(error)) if reply.meaning == "rejected" else error
        try:
            rows = [
                {name: term["value"] for name, term in row.items()}
                for row in reply.data["results"]["bindings"]
            ]
        except (KeyError, TypeError, AttributeError):
            raise self._client.error(reply, "sent JSON that is not a SPARQL result") from None
        return rows, "X-SPARQL-MaxRows" in reply.headers

    def _check(self, reply: Reply) -> None:
        """Catch the replies whose status says the wrong thing."""
        if reply.status == 500 and _PERMANENT.match(reply.text()):
            raise _SortRefused if "Error SR353" in reply.text()[:40] else self._refusal(reply)
        # The last row is no proof here: a query that ran out of time still sorts what it has.
        state = reply.headers.get("X-SQL-State", "00000")
        is_partial = reply.status == 206 and "X-SPARQL-MaxRows" not in reply.headers
        if reply.status < 300 and (state != "00000" or is_partial):
            raise TryAgain(
                "the endpoint gave only part of a result, as when its time runs out; "
                "a lower 'batch_size' may help"
            )

    def _refusal(self, reply: Reply) -> SourceError:
        words = " ".join(self._client.secrets.redact(reply.text()).split())[:400]
        return self._client.error(reply, f"refused the query (HTTP {reply.status}): {words}")
