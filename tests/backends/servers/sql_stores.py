"""Putting a graph into each SQL database."""

import asyncio
import re
import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

from sqlalchemy import Engine, event

from tests.backends.servers.asking import ask
from tests.backends.servers.stores import Store, names_in


class Sql(Store):
    kind = "sql"
    text, analyze = "text", "ANALYZE"

    def _load(self, arcs, isolated):
        name, column = self.name, "bigint" if isinstance(arcs[0][0], int) else self.text
        self.execute(f"CREATE TABLE {name} (src {column}, dst {column})")
        self.execute(f"INSERT INTO {name} VALUES ($1, $2)", arcs + [(v, None) for v in isolated])
        self.execute(f"CREATE INDEX {name}_out ON {name} (src, dst)")
        self.execute(f"CREATE INDEX {name}_in ON {name} (dst, src)")
        self.execute(f"{self.analyze} {name}")
        return f"{self.url}?table={name}"

    def describe(self, values):
        types = {bool: "boolean", int: "bigint", float: "double precision", str: self.text}
        rows = [{"id": node} | own for node, own in values.items()]
        names, mark = ["id", *names_in(values)], "`" if self.url.startswith("mysql") else '"'
        columns = []
        for name in names:
            value = next(row[name] for row in rows if row.get(name) is not None)
            columns.append(f"{mark}{name.replace(mark, mark * 2)}{mark} {types[type(value)]}")
        table = f"{self.name}_nodes"
        self.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
        places = ", ".join(f"${i + 1}" for i in range(len(names)))
        self.execute(f"INSERT INTO {table} VALUES ({places})", [[*map(r.get, names)] for r in rows])
        return {"attributes": {name: name for name in names[1:]}, "node_table": table}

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

    def __init__(self, url, direct=None):
        """`direct` is the way past a pooler, by which the tests write."""
        super().__init__(url)
        self._direct = direct or url

    def execute(self, statement, rows=None, parameters=()):
        import asyncpg

        async def work():
            connection = await asyncpg.connect(self._direct)
            try:
                if rows is None:
                    return [tuple(row) for row in await connection.fetch(statement, *parameters)]
                return await connection.executemany(statement, rows)
            finally:
                await connection.close()

        return asyncio.run(work())


class MySql(Sql):
    explain, scan, text = (
        "EXPLAIN FORMAT=JSON",
        r'"g\d+",\W+n +"access_type": "(ALL|index)"',
        "varchar(99)",
    )
    analyze = "ANALYZE TABLE"

    def execute(self, statement, rows=None, parameters=None):
        import pymysql

        url = urlsplit(self.url)
        login = {"user": url.username, "password": url.password, "database": url.path[1:]}
        with (
            pymysql.connect(host=url.hostname, port=url.port, autocommit=True, **login) as server,
            server.cursor() as cursor,
        ):
            if rows is None:
                cursor.execute(statement, parameters)
                return list(cursor.fetchall())
            return cursor.executemany(re.sub(r"\$\d", "%s", statement), rows)


class Duck(Sql):
    def execute(self, statement, rows=None):
        import duckdb

        with duckdb.connect(self.url.removeprefix("duckdb:///")) as connection:
            if rows is None:
                return connection.execute(statement).fetchall()
            columns = list(map(list, zip(*rows, strict=True)))
            by_column = re.sub(r"VALUES \((.*)\)", r"SELECT \1", statement)
            by_column = re.sub(r"\$\d", r"unnest(\g<0>)", by_column)
            return connection.execute(by_column, columns)
