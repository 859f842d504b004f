"""Columns and properties as attributes of nodes."""

import sqlite3
import unicodedata

import pytest

from crawler.errors import InputError
from tests.backends.servers.asking import (
    ONE_PROCESS,
    ask,
    on,
    oracle_of,
    paged,
    using,
    with_keys,
    write_profile,
)

pytestmark = ONE_PROCESS

ODD = 'it\'s "odd"; :ids'
VALUES = {
    1: {"bot": True, "posts": 2**40, "score": 0.25, ODD: "Zoé 🦉"},
    2: {"bot": False, "posts": 0, "score": -1.5, ODD: "007"},
    3: {"bot": None, "posts": 1, "score": None, ODD: None},
}
EXPECTED = {str(node): own for node, own in VALUES.items()} | {"4": dict.fromkeys(VALUES[1])}
STAR = [(1, 2), (1, 3), (4, 1)]


def typed(attributes):
    """In Python, True equals 1."""
    return {name: (value, type(value)) for name, value in attributes.items()}


def test_values_keep_their_type_and_what_is_absent_is_none(store):
    url = store.load(STAR)
    described = with_keys(url, **store.describe(VALUES))
    answers = ask(f"{described}&batch_size=3", [*EXPECTED, "5"])
    assert answers.pop("5").attributes is None
    for node, answer in answers.items():
        assert (typed(answer.attributes), answer.neighbor_attributes) == (
            typed(EXPECTED[node]),
            None,
        )
    assert ask(url, ["1"])["1"].attributes is None

    first, pages = paged(f"{described}&max_neighbors=2", "1", free_degrees=True)
    assert (first.status, first.attributes) == ("sampled", EXPECTED["1"])
    assert first.neighbor_attributes == (EXPECTED["2"], EXPECTED["3"])
    assert pages[1].neighbor_attributes == (EXPECTED["4"],)


def test_own_query_takes_attributes_under_names_of_ones_own(store, tmp_path):
    store.load(STAR)
    keys = store.describe(VALUES) | store.own_query() | {"kind": store.kind}
    column = keys["attributes"]["posts"]
    profile = write_profile(tmp_path, **keys | {"attributes": {"a": column, "b": column}})
    assert ask(profile, ["1"])["1"].attributes == {"a": 2**40, "b": 2**40}

    profile = write_profile(tmp_path, **keys | {"attributes": [f"{column}x"]})
    with pytest.raises(InputError, match=r"no '.*postsx'.*'attributes' to one of: .*bot.*posts"):
        ask(profile, ["1"])


@on("sqlite", "falkor")
def test_values_are_found_under_either_unicode_form(store):
    url = store.load([("a", "Zoé"), ("b", other := unicodedata.normalize("NFD", "Zoé"))])
    url = with_keys(url, **store.describe({other: {"age": 3}}))
    assert ask(url, ["Zoé"])["Zoé"].attributes == {"age": 3}


@on("sqlite", "oxigraph", "virtuoso")
def test_a_node_with_several_values_has_none_and_the_report_says_so(store):
    url = store.load(STAR)
    keys = store.describe({1: {"age": 3, "town": "Ulm"}})
    if store.kind == "sql":
        store.execute(f"INSERT INTO {keys['node_table']} VALUES (1, 4, 'Ulm')")
    else:
        store.describe({1: {"age": 4}})
    oracle = oracle_of(with_keys(url, **keys))
    assert using(oracle, lambda: oracle.neighbors("1")).attributes == {"age": None, "town": "Ulm"}
    assert oracle.caveats == [
        "Nodes such as '1' have several values of 'age', which count as missing."
    ]


@pytest.mark.parametrize(
    ("store", "column", "written", "value"),
    [
        ("sqlite", "boolean", "'f'", False),
        ("sqlite", "blob", "x'41ff'", "A\\xff"),
        ("postgres", "numeric(4, 2)", "1.5", 1.5),
        ("postgres", "double precision", "'NaN'", None),
        ("postgres", "date", "'2020-02-29'", "2020-02-29"),
        ("postgres", "boolean[]", "'{t}'", "[True]"),
        ("mariadb", "bit(1)", "0", False),
        ("mariadb", "tinyint", "1", 1),
        ("mysql", "varbinary(2)", "x'41ff'", "A\\xff"),
        ("duckdb", "decimal(4, 2)", "1.5", 1.5),
        ("duckdb", "date", "'2020-02-29'", "2020-02-29"),
    ],
    indirect=["store"],
)
def test_sql_column_types(store, column, written, value):
    url, table = store.load(STAR), f"{store.name}_nodes"
    store.execute(f"CREATE TABLE {table} (who varchar(9), x {column})")
    store.execute(f"INSERT INTO {table} VALUES ('1', {written})")
    answer = ask(f"{url}&node_table={table}&node_id=who&attributes=x", ["1"])["1"]
    assert typed(answer.attributes) == typed({"x": value})


@on("oxigraph", "virtuoso")
def test_rdf_terms(store):
    url, xsd = store.load(STAR), "^^<http://www.w3.org/2001/XMLSchema#"
    terms = {
        '"Ulm"@de': "Ulm",
        "<urn:town>": "urn:town",
        "[]": None,
        '"12"': "12",
        f'"12"{xsd}nonNegativeInteger>': 12,
        f'"1.5E3"{xsd}double>': 1500.0,
        f'"0"{xsd}boolean>': False,
        f'"2020-02-29"{xsd}date>': "2020-02-29",
        f'"{"long " * 2000}"': "long " * 2000,
    }
    store.add("".join(f"<urn:{store.name}:1> <urn:p{i}> {x} .\n" for i, x in enumerate(terms)))
    expected = {f"urn:p{i}": value for i, value in enumerate(terms.values())}
    answer = ask(f"{url}&attributes={','.join(expected)}", ["1"])["1"]
    assert typed(answer.attributes) == typed(expected)


def test_gremlin_dates_are_no_numbers_and_nan_is_missing(gremlin):
    url = gremlin.load(STAR)
    gremlin.execute("g.V(1).property('born', new Date(0)).property('x', Double.NaN).iterate(); []")
    answer = ask(f"{url}&attributes=born&attributes=x", ["1"])["1"]
    assert answer.attributes == {"born": "1970-01-01T00:00:00Z", "x": None}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("attributes=bot", "no 'nodes'.*'node_table' to one of: edges, people"),
        ("attributes=bot&node_table=people", "no 'id'.*'node_id' to one of: bot, who"),
        ("node_table=people", "set 'attributes'"),
        ("attributes=bot,", "attributes"),
    ],
)
def test_a_table_of_nodes_that_does_not_fit_is_refused(tmp_path, keys, words):
    connection = sqlite3.connect(tmp_path / "g.db")
    connection.executescript("CREATE TABLE edges (a, b); CREATE TABLE people (who, bot)")
    connection.close()
    with pytest.raises(InputError, match=words):
        ask(f"sqlite:///{tmp_path}/g.db?{keys}", ["1"])


def test_attributes_count_in_the_identity_however_they_are_written():
    def identity(keys):
        return oracle_of(f"sqlite:///g.db?{keys}").identity

    same = ["attributes=a,b", "attributes=b&attributes=a", "attributes=a&attributes.b=b"]
    assert len(set(map(identity, same))) == 1
    other = ["", "attributes=a", "attributes.b=a", "attributes=a&node_id=x", same[0]]
    assert len(set(map(identity, other))) == len(other)
