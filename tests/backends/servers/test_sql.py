"""What is special to PostgreSQL, PgBouncer and MySQL."""

import asyncio

import pytest

import homewalk
from crawler.errors import InputError
from tests.backends.servers.asking import ONE_PROCESS, ask, lists, on, write_profile

pytestmark = ONE_PROCESS


@on("postgres", "pgbouncer", "mariadb", "mysql")
def test_a_write_hidden_in_a_function_is_refused_by_the_server(store, tmp_path):
    store.load([(1, 2)])
    table = store.name
    body = f"DETERMINISTIC BEGIN DELETE FROM {table}; RETURN 1; END"
    if store.url.startswith("postgres"):
        body = f"LANGUAGE sql AS 'DELETE FROM {table} RETURNING 1'"
    store.execute(f"CREATE FUNCTION wipe_{table}() RETURNS int {body}")
    query = f"SELECT 1 AS node, wipe_{table}() AS neighbor FROM (SELECT 1) one WHERE 1 IN :ids"
    with pytest.raises(InputError, match=r"(?i)read.only transaction"):
        ask(write_profile(tmp_path, kind="sql", url=store.url, query=query), ["1"])
    assert store.count_arcs() == 1


@on("postgres", "mariadb", "mysql", "duckdb")
def test_a_table_in_another_schema_with_awkward_names(store):
    quote = "`" if store.url.startswith("mysql") else '"'
    for statement in (
        "CREATE SCHEMA other",
        'CREATE TABLE other."A 100%" ("From" int, "order" int)',
        'INSERT INTO other."A 100%" VALUES (1, 2)',
    ):
        store.execute(statement.replace('"', quote))
    assert lists(ask(f"{store.url}?table=other.A%20100%25", ["2"])) == {"2": ["1"]}
    store.load([(1, 2)])
    with pytest.raises(InputError, match=r"no 'edges'.*'table' to one of: .*g\d"):
        ask(store.url, ["1"])


@on("postgres", "pgbouncer", "mariadb", "mysql")
def test_an_unknown_database_is_refused_at_once(store):
    with pytest.raises(InputError, match="typo"):
        ask(f"{store.url}typo", ["1"])


def test_crawls_behind_pgbouncer_leave_nothing_on_its_connections(pgbouncer):
    import asyncpg

    url = pgbouncer.load([(v, (v + step) % 50) for v in range(50) for step in (1, 7)])
    for seed in range(3):
        run = homewalk.crawl(f"{url}&batch_size=1", home=0, seed=seed, walkers=8, max_queries=40)
        assert [answer.degree for answer in run.answers.values()] == [4] * 40

    async def as_the_next_client():
        connection = await asyncpg.connect(pgbouncer.url, statement_cache_size=0)
        query = (
            "SELECT count(*), current_setting('transaction_read_only') FROM pg_prepared_statements"
        )
        found = {tuple(await connection.fetchrow(query)) for _ in range(4)}
        await connection.close()
        return found

    assert asyncio.run(as_the_next_client()) == {(0, "off")}


@on("mariadb", "mysql")
@pytest.mark.parametrize(
    "setting", ["sql_select_limit = 1", "sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI,ONLY_FULL_GROUP_BY'"]
)
def test_a_mysql_servers_own_settings_change_no_answer(store, setting):
    odd = ["back\\", "\\' OR 1 -- ", "'"]
    url = store.load([("hub", node) for node in odd])
    store.execute(f"SET GLOBAL {setting}")
    try:
        answers = ask(url, ["hub", *odd, "x\\"], free_degrees=True)
    finally:
        store.execute(f"SET GLOBAL {setting.split()[0]} = DEFAULT")
    assert [answer.degrees for answer in answers.values()] == [(1, 1, 1), *[(3,)] * 3, None]
