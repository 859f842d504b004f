"""Putting a graph into each kind of database. Every load gets a table or label of its own."""

import asyncio
import itertools
import sqlite3
import time
from contextlib import closing, contextmanager
from urllib.parse import quote, urlsplit

from sqlalchemy import Engine, event

from backends.databases.reader import in_both_forms
from tests.backends.servers import recipes
from tests.backends.servers.asking import ask, oracle_of
from tests.backends.servers.processes import http

_numbers = itertools.count()


@contextmanager
def datasette_of(edges, folder):
    """The URL of a Datasette table that lists each edge from both ends."""
    with closing(sqlite3.connect(folder / "graph.db")) as connection, connection:
        connection.execute("CREATE TABLE edges (src INTEGER, dst INTEGER, PRIMARY KEY (src, dst))")
        connection.executemany("INSERT INTO edges VALUES (?1, ?2), (?2, ?1)", edges)
    with recipes.datasette(folder, folder / "graph.db") as running:
        yield f"{running.url}/edges"


class Store:
    """`load` returns the URL that reads the graph. Ids keep their Python type."""

    def __init__(self, url):
        self.url = url

    def load(self, arcs, isolated=()):
        self.name = f"g{next(_numbers)}"
        return self._load([tuple(arc) for arc in arcs], list(isolated))


class Sql(Store):
    kind = "sql"

    def _load(self, arcs, isolated):
        name, column = self.name, "bigint" if isinstance(arcs[0][0], int) else "text"
        self.execute(f"CREATE TABLE {name} (src {column}, dst {column})")
        self.execute(f"INSERT INTO {name} VALUES ($1, $2)", arcs + [(v, None) for v in isolated])
        self.execute(f"CREATE INDEX {name}_out ON {name} (src, dst)")
        self.execute(f"CREATE INDEX {name}_in ON {name} (dst, src)")
        self.execute(f"ANALYZE {name}")
        return f"{self.url}?table={name}"

    def own_query(self):
        return {
            "url": self.url,
            "query": f"SELECT src AS node, dst AS neighbor FROM {self.name} "
            "WHERE src IN :ids -- a comment",
        }

    def plan(self, url, nodes):
        """How the server runs the statement that asks for these nodes."""
        sent = []

        def record(connection, cursor, statement, parameters, *_):
            sent.append((statement, parameters))

        event.listen(Engine, "before_cursor_execute", record)
        try:
            ask(url, nodes)
        finally:
            event.remove(Engine, "before_cursor_execute", record)
        statement, parameters = sent[-1]
        return str(self.execute(f"{self.explain} {statement}", parameters=parameters))

    def count_arcs(self):
        return self.execute(f"SELECT count(dst) FROM {self.name}")[0][0]


class Sqlite(Sql):
    explain, scan = "EXPLAIN QUERY PLAN", r"SCAN g\d"

    def execute(self, statement, rows=None, parameters=()):
        with (
            closing(sqlite3.connect(self.url.removeprefix("sqlite:///"))) as connection,
            connection,
        ):
            if rows is None:
                return connection.execute(statement, parameters).fetchall()
            return connection.executemany(statement.replace("$", "?"), rows)


class Postgres(Sql):
    explain, scan = "EXPLAIN", "Seq Scan"

    def execute(self, statement, rows=None, parameters=()):
        import asyncpg

        async def work():
            connection = await asyncpg.connect(self.url)
            try:
                if rows is None:
                    return [tuple(row) for row in await connection.fetch(statement, *parameters)]
                return await connection.executemany(statement, rows)
            finally:
                await connection.close()

        return asyncio.run(work())


class Cypher(Store):
    def _load(self, arcs, isolated):
        name = self.name
        place = {node: i for i, node in enumerate(dict.fromkeys(itertools.chain(*arcs, isolated)))}
        self.execute(
            f"UNWIND $ids AS id CREATE (n:{name} {{id: id}}) WITH collect(n) AS nodes "
            "UNWIND $arcs AS arc WITH nodes[arc[0]] AS a, nodes[arc[1]] AS b "
            "CREATE (a)-[:LINK]->(b)",
            ids=list(place),
            arcs=[[place[a], place[b]] for a, b in arcs],
        )
        self.execute(f"CREATE INDEX FOR (n:{name}) ON (n.id)")
        return f"{self.url}?label={name}&relationship=LINK"

    def own_query(self):
        return {
            "url": self.url,
            "query": f"UNWIND $ids AS id MATCH (n:{self.name} {{id: id}}) "
            "OPTIONAL MATCH (n)-[:LINK]->(m) RETURN n.id AS node, m.id AS neighbor // out",
        }

    def plan(self, url, nodes):
        queries = oracle_of(url)._reader.queries_for(nodes)
        return self._explain(queries, {"ids": in_both_forms(nodes), "row_limit": 10})

    def count_arcs(self):
        return self.execute(f"MATCH (:{self.name})-[r:LINK]->() RETURN count(r)")[0][0]


class Bolt(Cypher):
    kind = "bolt"
    scan = "(?i)scan"

    @contextmanager
    def session(self):
        from neo4j import GraphDatabase

        url = urlsplit(self.url)
        address, auth = f"bolt://{url.hostname}:{url.port}", (url.username, url.password)
        with GraphDatabase.driver(address, auth=auth) as driver, driver.session() as session:
            yield session

    def execute(self, query, **parameters):
        with self.session() as session:
            return session.run(query, parameters).values()

    def _explain(self, queries, parameters):
        # ArcadeDB shows no plan for subqueries. This query finds its nodes by the same clause.
        with self.session() as session:
            return str(session.run(f"PROFILE {queries.existing}", parameters).consume().profile)


class Falkor(Cypher):
    kind = "falkordb"
    scan = "Label Scan|All Node Scan"

    def __init__(self, url):
        super().__init__(f"{url}/graph")

    def client(self):
        from falkordb import FalkorDB

        url = urlsplit(self.url)
        return FalkorDB(url.hostname, url.port, url.password)

    def execute(self, query, **parameters):
        with self.client() as client:
            return client.select_graph("graph").query(query, parameters or None).result_set

    def _load(self, arcs, isolated):
        url = super()._load(arcs, isolated)
        # Indexes are built in the background.
        while any("OPERATIONAL" not in index for index in self.execute("CALL db.indexes()")):
            time.sleep(0.01)
        return url

    def _explain(self, queries, parameters):
        with self.client() as client:
            return str(client.select_graph("graph").explain(queries.links, parameters))


class Sparql(Store):
    kind = "sparql"

    def _load(self, arcs, isolated):
        prefix = f"urn:{self.name}:"
        triples = [f"<{prefix}{a}> <urn:link> <{prefix}{b}> ." for a, b in arcs]
        triples += [f'<{prefix}{node}> <urn:name> "alone" .' for node in isolated]
        self.add("\n".join(triples))
        return f"sparql+{self.url}/query?prefix={quote(prefix)}&predicate=urn:link"

    def add(self, turtle):
        http(f"{self.url}/store?default", turtle.encode(), {"Content-Type": "text/turtle"})

    def own_query(self):
        return {
            "url": f"{self.url}/query",
            "prefix": f"urn:{self.name}:",
            "query": "# out\nPREFIX u: <urn:>\nSELECT ?node ?neighbor WHERE "
            "{ VALUES ?node { $ids } ?node ?p ?o OPTIONAL { ?node u:link ?neighbor } } # out",
        }

    def count_arcs(self):
        query = (
            "SELECT (COUNT(*) AS ?n) "
            f'{{ ?a <urn:link> ?b FILTER(STRSTARTS(STR(?a), "urn:{self.name}:")) }}'
        )
        reply = http(f"{self.url}/query?query={quote(query)}", headers={"Accept": "text/csv"})
        return int(reply.split()[1])
