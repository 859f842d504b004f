"""A list beyond `max_neighbors`, read a page at a time."""

import random
import unicodedata

import pytest

from backends.databases.spelling import combining_marks
from crawler.answer import PageKey, canonical
from crawler.errors import SourceError
from tests.backends.servers.asking import (
    ONE_PROCESS,
    ask,
    on,
    oracle_of,
    paged,
    using,
    write_profile,
)

pytestmark = ONE_PROCESS

EACH_DIALECT = on(
    *("sqlite", "duckdb", "postgres", "mariadb", "mysql"),
    *("arcadedb", "neo4j", "falkor", "gremlin", "oxigraph", "virtuoso"),
)
EACH_LANGUAGE = on("sqlite", "falkor", "gremlin", "virtuoso")

SPOKES = random.Random(1).sample(range(1, 200), 24)
ARCS = [(0, v) for v in SPOKES[:18]] + [(v, 0) for v in SPOKES[7:]]
ARCS += [(0, 0), *ARCS[:5], *((300, v) for v in range(300, 305))]


def nfd(text):
    return unicodedata.normalize("NFD", text)


def assert_pages_are_the_list(url, node, size, **options):
    whole = ask(url, [node], **options)[node]
    first, pages = paged(f"{url}&max_neighbors={size}", node, **options)
    assert (first.status, first.degree, first.requests) == ("sampled", whole.degree, 1)
    assert (first.out_degree, first.in_degree) == (whole.out_degree, whole.in_degree)
    assert first.first_pages == {"neighbors": pages[0]}
    assert first.neighbors == pages[0].neighbors
    letter_of = dict(zip(whole.neighbors, whole.directions, strict=True))
    for part in first, *pages:
        assert part.directions == "".join(map(letter_of.get, part.neighbors))
    assert sorted(v for page in pages for v in page.neighbors) == sorted(whole.neighbors)
    assert {len(page.neighbors) for page in pages[:-1]} == {size}
    assert [page.is_last for page in pages] == [False] * (len(pages) - 1) + [True]
    assert {page.length for page in pages} == {whole.degree}
    return whole, pages


@EACH_DIALECT
@pytest.mark.parametrize(("direction", "degree"), [("both", 24), ("mutual", 11)])
def test_pages_partition_a_hubs_list(store, direction, degree):
    url = store.load(ARCS)
    whole, pages = assert_pages_are_the_list(url, "0", 8, direction=direction, free_degrees=True)
    assert whole.degree == degree
    assert [v for page in pages for v in page.neighbors] == list(whole.neighbors)
    assert [k for page in pages for k in page.degrees] == list(whole.degrees)


@EACH_LANGUAGE
def test_a_list_that_fits_is_not_paged(store):
    url = f"{store.load(ARCS, isolated=[400])}&max_neighbors=4"
    oracle, nodes = oracle_of(url), ["300", "301", "400", "nobody", "\0"]

    async def work():
        firsts = {node: canonical(node, await oracle.first_pages(node)) for node in nodes}
        return firsts, [await oracle.page(PageKey(*key)) for key in (("0", 6), ("nobody", 0))]

    firsts, (beyond, unknown) = using(oracle, work)
    assert firsts == ask(url, nodes)
    assert [first.status for first in firsts.values()] == ["complete"] * 3 + ["missing"] * 2
    assert (list(beyond.neighbors), beyond.is_last, unknown.status) == ([], True, "missing")
    assert (oracle.paged_sides, oracle_of(url, direction="out").paged_sides) == (("neighbors",), ())


@EACH_LANGUAGE
def test_an_id_in_two_unicode_forms_has_one_place(store):
    plain = ["a", "B", "b", "漢", "🦉", "ｚ", nfd("Noël"), "Renée"]
    arcs = [(hub, v) for hub in ("plain", "latin", "korean") for v in plain]
    arcs += [("latin", "Zoé"), (nfd("Zoé"), "latin"), ("korean", "한"), ("korean", nfd("한"))]
    arcs += [("Åsa", v) for v in plain[:5]] + [(v, nfd("Åsa")) for v in [*plain[3:], "Åsa"]]
    url = store.load(arcs)
    for hub, degree in (("plain", 8), ("latin", 9), ("korean", 9), ("Åsa", 8)):
        assert assert_pages_are_the_list(url, hub, 5)[0].degree == degree


@EACH_DIALECT
def test_the_server_finds_every_id_that_may_have_another_form(store):
    marked = [f"a{mark}" for mark in combining_marks()]
    oracle = oracle_of(store.load([("hub", v) for v in ["plain", "Zoé", "漢", *marked]]))
    rows = using(oracle, lambda: oracle._reader.page("hub", 0, 1000, combining_marks()))
    assert sorted(row[1] for row in rows) == marked
    assert {"\u0301", "\u1161", "\u3099", "\U000110ba"} < set(combining_marks())


@on("mariadb", "mysql")
def test_a_collation_moves_no_id_into_another_list(store):
    spellings = ["Rene", "RENE", "René", "Rene ", "rene"]
    url = store.load([("hub", v) for v in spellings] + [("HUB", v) for v in "abcdef"])
    assert assert_pages_are_the_list(url, "hub", 2)[0].degree == 5
    first, _ = paged(f"{url}&max_neighbors=5", "hub")
    assert first == ask(url, ["hub"])["hub"]


@EACH_DIALECT
def test_own_query_is_paged_too(store, tmp_path):
    store.load(ARCS)
    profile = write_profile(tmp_path, kind=store.kind, max_neighbors=8, **store.own_query())
    first, pages = paged(profile, "0")
    assert (first.degree, first.directions) == (18, None)
    assert [int(v) for page in pages for v in page.neighbors] == sorted(SPOKES[:18])


def test_an_emptied_table_gives_no_empty_page(sqlite):
    oracle = oracle_of(f"{sqlite.load(ARCS)}&max_neighbors=8")

    async def work():
        first = await oracle.first_pages("0")
        sqlite.execute(f"DELETE FROM {sqlite.name}")
        return await oracle.page(PageKey("0", first.degree // 8 - 1))

    with pytest.raises(SourceError, match="emptied"):
        using(oracle, work)
