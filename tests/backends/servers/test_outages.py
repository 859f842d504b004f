"""Databases that fail, stall or hold back rows. None of it may become a fact about a node."""

import asyncio
import json
import socket
import sqlite3
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from aiohttp import ClientSession, web
from aiohttp.test_utils import TestServer

import homewalk
from crawler.errors import SourceError
from crawler.oracle import Session
from tests.backends.servers.asking import ONE_PROCESS, ask, oracle_of, paged, using, write_profile
from tests.backends.servers.recipes import PASSWORD
from tests.backends.servers.relay import relayed

pytestmark = ONE_PROCESS

RING = [(v, (v + step) % 50) for v in range(50) for step in (1, 7)]


@pytest.fixture(
    params=[
        "postgres",
        "pgbouncer",
        "mariadb",
        "mysql",
        "arcadedb",
        "neo4j",
        "falkor",
        "gremlin",
        "oxigraph",
        "virtuoso",
    ]
)
def url(request):
    return request.getfixturevalue(request.param).load(RING)


@pytest.mark.parametrize("mode", ["drop", "stall"])
def test_a_short_outage_is_waited_out(url, mode):
    async def main():
        async with relayed(url) as (relay, through):
            oracle = oracle_of(through, timeout=1 if mode == "stall" else None)
            await oracle.open(Session())
            await oracle.neighbors("1")
            relay.mode = mode
            asking = asyncio.create_task(oracle.neighbors("0"))
            while relay.failures < 2 and not asking.done():
                await asyncio.sleep(0.01)
            assert not asking.done()
            relay.mode = "pass"
            answer = await asking
            await oracle.close()
            return answer

    assert asyncio.run(main()).neighbors == ["1", "7", "43", "49"]


def test_a_long_outage_stops_the_crawl_and_it_resumes(url, tmp_path):
    settings = {"home": "0", "seed": 1, "max_queries": 40, "strategy": "survey"}
    db = tmp_path / "crawl.db"

    async def main():
        async with relayed(url) as (relay, through):
            oracle = oracle_of(through, max_outage=0.3)
            fetch = oracle.neighbors_of_many
            asked = []

            async def failing_after_ten(nodes):
                asked.extend(nodes)
                relay.mode = "drop" if len(asked) > 10 else "pass"
                return await fetch(nodes)

            oracle.neighbors_of_many = failing_after_ten
            with pytest.raises(SourceError, match="has been failing") as caught:
                await homewalk.acrawl(oracle, db=db, **settings)
            assert PASSWORD not in str(caught.value)
            with closing(sqlite3.connect(db)) as stored:
                assert stored.execute("SELECT degree FROM neighbor_lists").fetchall() == [(4,)] * 10
            relay.mode = "pass"
            return await homewalk.acrawl(oracle_of(through), db=db, resume=True)

    resumed = asyncio.run(main())
    assert list(resumed.answers.items()) == list(homewalk.crawl(url, **settings).answers.items())


def test_a_port_where_nothing_listens_is_reported(url):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        wrong = url.replace(f":{urlsplit(url).port}/", f":{reserved.getsockname()[1]}/")
        with pytest.raises(SourceError, match="cannot reach") as caught:
            ask(wrong, ["1"], max_outage=0)
    assert PASSWORD not in str(caught.value)


@pytest.mark.parametrize("name", ["sqlite", "postgres", "duckdb", "mariadb"])
def test_an_endless_query_is_stopped(request, name, tmp_path):
    store = request.getfixturevalue(name)
    query = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) "
        "SELECT 1 AS node, (SELECT count(*) FROM n) AS neighbor WHERE 1 IN :ids"
    )
    if name == "mariadb":
        query = "SELECT 1 AS node, BENCHMARK(1e12, MD5('')) AS neighbor FROM DUAL WHERE 1 IN :ids"
    profile = write_profile(tmp_path, kind="sql", url=store.url, query=query)
    store.load(RING)
    with pytest.raises(SourceError, match="no reply within 1 s"):
        ask(profile, ["1"], timeout=1, max_outage=0)
    if name == "postgres":
        assert store.execute("SELECT 1 FROM pg_stat_activity WHERE state = 'active'") == [(1,)]


def test_a_table_that_is_being_reloaded_stops_the_crawl_and_it_resumes(sqlite, tmp_path):
    url, db = sqlite.load(RING), tmp_path / "crawl.db"
    oracle = oracle_of(url)
    fetch = oracle.neighbors_of_many

    async def emptied_after_home(nodes):
        if "0" not in nodes:
            sqlite.execute(f"DELETE FROM {sqlite.name}")
        return await fetch(nodes)

    oracle.neighbors_of_many = emptied_after_home
    with pytest.raises(SourceError, match="no longer has the node '0'"):
        homewalk.crawl(oracle, home=0, strategy="bfs", db=db)
    with pytest.raises(SourceError, match="no longer has the node '0'"):
        homewalk.crawl(url, db=db, resume=True)
    sqlite.execute(f"INSERT INTO {sqlite.name} VALUES ($1, $2)", RING)
    assert homewalk.crawl(url, db=db, resume=True).degree_counts == {4: 50}


def test_a_locked_sqlite_file_is_waited_for(sqlite):
    oracle = oracle_of(sqlite.load(RING))

    async def while_locked():
        with closing(sqlite3.connect(sqlite.url.removeprefix("sqlite:///"))) as writer:
            writer.execute("BEGIN EXCLUSIVE")
            asking = asyncio.create_task(oracle.neighbors("0"))
            await asyncio.sleep(0.6)
            assert not asking.done()
        return await asking

    assert using(oracle, while_locked).degree == 4


def test_a_sparql_endpoint_that_wants_a_key_and_cuts_results_in_silence(
    oxigraph, tmp_path, monkeypatch
):
    oxigraph.load([*RING, *((100, v) for v in range(20, 40))])

    async def at_most_ten_rows(request):
        if request.headers.get("X-Key") != PASSWORD:
            return web.Response(status=401, text=f"bad key {request.headers.get('X-Key')}")
        accept = {"Accept": request.headers["Accept"]}
        async with (
            ClientSession() as client,
            client.post(oxigraph.endpoint, data=await request.post(), headers=accept) as reply,
        ):
            result = json.loads(await reply.read())
        del result["results"]["bindings"][10:]
        return web.json_response(result)

    async def answers_with(key):
        monkeypatch.setenv("ENDPOINT_KEY", key)
        app = web.Application()
        app.router.add_post("/", at_most_ten_rows)
        async with TestServer(app, host="127.0.0.1") as server:
            keys = {"url": str(server.make_url("/")), "prefix": f"urn:{oxigraph.name}:"}
            profile = write_profile(tmp_path, kind="sparql", max_neighbors=15, **keys)
            profile.write_text(profile.read_text() + 'headers = { X-Key = "${ENDPOINT_KEY}" }')
            answers = await asyncio.to_thread(ask, profile, ["1", "2", "3", "100"])
            return answers, (await asyncio.to_thread(paged, profile, "100"))[1]

    answers, pages = asyncio.run(answers_with(PASSWORD))
    assert [[*map(int, page.neighbors)] for page in pages] == [[*range(20, 35)], [*range(35, 40)]]
    found = [(answer.status, answer.degree) for answer in answers.values()]
    assert found == [*[("complete", 4)] * 3, ("cut_off", 20)]
    with pytest.raises(SourceError, match=r"refused access.*bad key \*\*\*"):
        asyncio.run(answers_with("not-the-key"))
