"""Database URLs and profiles: mistakes, names, identities and secrets. No server is asked."""

import math
import sqlite3
import sys
from contextlib import closing

import pytest

from backends import is_remote
from crawler.errors import InputError
from crawler.oracle import Session
from tests.backends.servers.asking import ask, oracle_of, using, write_profile

SECRET = "s3cret-word"
URLS = [
    "bolt://me:{password}@{host}/db?label=Person",
    "falkor://:{password}@{host}/graph?label=Person",
    "sparql+https://me:{password}@{host}/sparql?predicate=urn:knows",
    "postgresql://me:{password}@{host}/db?table=follows",
    "mysql://me:{password}@{host}/db?table=follows",
    "gremlin://me:{password}@{host}/gremlin?label=person",
    "postgres://{host}/db?password={password}&sslmode=require",
]


@pytest.fixture(params=URLS)
def form(request):
    try:
        oracle_of(request.param.format(password=SECRET, host="localhost"))
    except InputError as error:
        if "extra" in str(error):
            pytest.skip(str(error))
        raise
    return request.param


def sqlite_file(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return f"sqlite:///{path}"


def test_names_and_identities_hold_all_but_the_secret(form, monkeypatch):
    def url(password=SECRET, host="127.0.0.1"):
        return form.format(password=password, host=host)

    oracle = oracle_of(url())
    assert oracle.name == url("***")
    with pytest.raises(InputError, match="lacks its secret"):
        oracle_of(oracle.name)

    monkeypatch.setenv("DB_PASSWORD", "p@ss/word?#")
    monkeypatch.setenv("DATABASE_URL", url())
    for same in (url("${DB_PASSWORD}"), "${DATABASE_URL}"):
        assert is_remote(same)
        assert (oracle_of(same).name, oracle_of(same).identity) == (same, oracle.identity)
    assert oracle_of(f"{url()}&batch_size=3", rate=9, timeout=9).identity == oracle.identity

    different = [
        oracle,
        oracle_of(url(host="127.0.0.1:1")),
        oracle_of(url(), direction="out"),
        oracle_of(url(), direction="mutual"),
        oracle_of(url(), free_degrees=True),
        oracle_of(f"{url()}&max_neighbors=5"),
    ]
    assert len({each.identity for each in different}) == len(different)


@pytest.mark.parametrize(
    ("url", "identity"),
    [
        ("sqlite:////graph.db?table=t", "e5cc3bde32f72de3dcb3eeafe2ac7f17"),
        ("postgresql://localhost/db", "1800d295f04796547c16c9c080e3bdbf"),
        ("bolt://localhost?label=N", "2e8297dd1261c357116baa819cd66ed9"),
        ("falkor://localhost/g", "c486903b720ece1fdac8a91fd5260e69"),
        ("sparql+http://localhost/q", "78b1a79b5116d3ed217baa26aea5bebe"),
    ],
)
def test_identities_are_those_that_release_a5a63f3_stored(url, identity, monkeypatch):
    for part in ("HOST", "PORT", "DATABASE", "USER"):
        monkeypatch.delenv(f"PG{part}", raising=False)
    assert oracle_of(url).identity == f"database:{identity}"


def test_only_loopback_is_asked_without_a_limit(form):
    def rate(host, **options):
        return oracle_of(form.format(password=SECRET, host=host), **options).politeness.rate

    assert (rate("localhost"), rate("db.invalid"), rate("db.invalid", rate=50)) == (math.inf, 1, 50)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "sql"}, "url is missing"),
        ({"kind": "neo", "url": "bolt://localhost"}, "kind should be one of.*bolt"),
        ({"kind": "bolt", "url": "bolt://localhost", "lable": "N"}, "lable. Did you mean label"),
        ({"kind": "bolt", "url": "bolt://localhost", "label": ":N"}, "label: write the bare name"),
        ({"kind": "bolt", "url": "bolt://localhost", "id": "a`b"}, "id: write the bare name"),
        ({"kind": "bolt", "url": "bolt://localhost?label=N"}, "label is a key of its own"),
        ({"kind": "bolt", "url": "localhost:7687"}, "url: .*like bolt://"),
        ({"kind": "bolt", "url": f"bolt://me:{SECRET}/x@localhost"}, "url: .*percent-encode"),
        ({"kind": "bolt", "url": "bolt://me:${UNSET_WORD}@localhost"}, "url needs.*UNSET_WORD"),
        ({"kind": "falkordb", "url": "falkor://localhost"}, "url: names no graph"),
        ({"kind": "sparql", "url": "http://localhost", "predicate": "<a:b>"}, "predicate.*IRI"),
        ({"kind": "sql", "url": "oracle://localhost/db"}, "url: .*sqlite.*postgresql"),
        ({"kind": "sql", "url": "mysql://localhost"}, "url: names no database"),
        ({"kind": "mysql", "url": "mysql://localhost/db?ssl=1"}, "url: takes no ssl, only"),
        ({"kind": "gremlin", "url": "ws://localhost", "query": "g.V()"}, r"must use g.V\(ids\)"),
        ({"kind": "sparql", "url": "http://localhost", "fold_case": True}, "fold_case: .*IRIs"),
        ({"kind": "sql", "url": "sqlite:///x", "batch_size": 0}, "batch_size should be"),
        ({"kind": "sql", "url": "sqlite:///x", "query": "SELECT 1"}, "query: must use :ids"),
        ({"kind": "sql", "url": "sqlite:///x", "query": ":ids"}, "query: .*node and neighbor"),
        (
            {"kind": "sql", "url": "sqlite:///x", "query": "node, neighbor :ids", "table": "t"},
            "'table' has no effect",
        ),
    ],
)
def test_a_mistake_names_the_key_and_the_fix(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"graph.toml.*{words}") as caught:
        oracle_of(write_profile(tmp_path, **keys))
    assert SECRET not in str(caught.value)


@pytest.mark.parametrize("password", ["alpha?omega", "alpha#omega", "12/omega", "12?omega"])
def test_a_password_that_breaks_its_url_is_not_shown(password):
    with pytest.raises(InputError, match="percent-encode") as caught:
        oracle_of(f"postgresql://me:{password}@localhost/db?table=follows")
    assert "omega" not in str(caught.value)


def test_flags_for_json_apis_are_refused():
    with pytest.raises(InputError, match="max_neighbors"):
        oracle_of("sqlite:///x", max_pages=3)
    with pytest.raises(InputError, match="query"):
        oracle_of("sqlite:///x", neighbors="[].id")


@pytest.mark.parametrize(
    ("url", "package", "module", "extra"),
    [
        ("bolt://localhost", "neo4j", "bolt", "neo4j"),
        ("falkor://localhost/g", "falkordb.asyncio", "falkor", "falkordb"),
        ("postgresql://localhost/g", "asyncpg", "postgres", "postgres"),
        ("mysql://localhost/g", "pymysql", "mysql", "mysql"),
        ("duckdb:///g.parquet", "duckdb", "duck", "duckdb"),
    ],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, url, package, module, extra):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delitem(sys.modules, f"backends.databases.{module}", raising=False)
    with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
        oracle_of(url)


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ("a, b", "(1, '2'), ('2', 1), (1.0, 3)"),
        ("a REAL, b REAL", "(1, 2), (2, 1), (1, 3), (NULL, 1)"),
        ("a INTEGER, b TEXT", "(1, 2), (2, 1), (1, 3)"),
        ("id, Target, Source, weight", "(7, 2, 1, 0), (8, 1, 2, 0), (9, 3, 1, 0)"),
    ],
)
def test_sqlite_columns_of_any_type_or_usual_name(tmp_path, columns, rows):
    script = f"CREATE TABLE edges ({columns}); INSERT INTO edges VALUES {rows}"
    url = sqlite_file(tmp_path / "a b#.db", script).replace("#", "%23")
    for direction, neighbors in (("out", ("2", "3")), ("mutual", ("2",))):
        assert ask(url, ["1"], direction=direction)["1"].neighbors == neighbors


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ("", "no 'edges'.*'table' to one of: follows"),
        ("?table=follows", "set 'source' and 'target' to two of the columns: id, fan, star"),
        ("?table=follows&source=fan", "set 'source' and 'target'"),
        ("?table=follows&source=fan&target=tsar", "no 'tsar'.*'target' to one of: fan, id, star"),
        ("?table=follows&source=fan&target=fan", "two different columns"),
        ("x", "there is no file"),
    ],
)
def test_a_table_that_does_not_fit_is_refused_with_the_choices(tmp_path, parameters, words):
    url = sqlite_file(tmp_path / "g.db", "CREATE TABLE follows (id, fan, star)")
    with pytest.raises(InputError, match=words):
        ask(url + parameters, ["1"])
    assert [path.name for path in tmp_path.iterdir()] == ["g.db"]


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "g.db").write_text("1 2\n" * 100)
    with pytest.raises(InputError, match="not an SQLite database"):
        ask(f"sqlite:///{tmp_path}/g.db", ["1"])


def test_a_profile_finds_its_file_beside_itself(tmp_path):
    url = sqlite_file(tmp_path / "g.db", "CREATE TABLE edges AS SELECT 1 AS a, 2 AS b")
    profile = write_profile(tmp_path, kind="sql", url="sqlite:///g.db", direction="out")
    assert ask(profile, ["2"])["2"].neighbors == ()
    assert ask(profile, ["2"], direction="both")["2"].neighbors == ("1",)
    assert oracle_of(profile).identity == oracle_of(url, direction="out").identity


@pytest.mark.parametrize(
    ("table", "direction", "advised"),
    [
        ("(src, dst)", "both", "src or dst"),
        ("(src, dst, PRIMARY KEY (src, dst))", "both", "dst"),
        ("(src, dst, UNIQUE (src, dst))", "out", None),
        ("(src, dst, PRIMARY KEY (src, dst)); CREATE INDEX i ON edges (dst)", "both", None),
    ],
)
def test_a_missing_index_is_pointed_out(tmp_path, monkeypatch, table, direction, advised):
    notes = []
    monkeypatch.setattr(Session, "note", lambda _, message: notes.append(message))
    url = sqlite_file(tmp_path / "g.db", f"CREATE TABLE edges {table}")
    oracle = oracle_of(url, direction=direction)
    using(oracle, lambda: oracle.neighbors("1"))
    expected = f"edges has no index on {advised}, so each query reads the whole table."
    assert notes == ([expected] if advised else [])
