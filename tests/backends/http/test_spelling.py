"""One node, one id: letter case, Unicode forms and long numbers."""

import unicodedata

import pytest

import homewalk
from backends.spelling import HABIT, OneSpelling
from crawler.errors import InputError, SourceError
from crawler.running.adapters import FunctionOracle
from tests.backends.http.support import Said, fetch
from tests.support import graph_of

NFC, NFD = "Zo\u00e9", "Zoe\u0301"
CLIQUE = ["Ann", "Bo", "Cy", "Di"]


@pytest.fixture(params=["url", "function", "forgiving function"])
def source_of(request, api):
    """A source for a table of lists, which notes in `asked` each id that it is asked for."""

    def make(lists, asked=None):
        def look_up(node):
            if asked is not None:
                asked.append(node)
            return lists.get(node)

        def strict(node):
            return look_up(node) or lists[node]

        if request.param == "url":
            return api(lambda a: look_up(a.parts[0]) or Said({}, 404)).url + "/{id}"
        forgiving = request.param != "function"
        return OneSpelling(FunctionOracle((lambda n: look_up(n) or []) if forgiving else strict))

    return make


def triangle(known, in_a, in_b):
    return {"a": ["b", in_a], "b": ["a", in_b]} | {name: ["a", "b"] for name in known}


@pytest.mark.parametrize("home", ["a", "b", NFC, NFD])
@pytest.mark.parametrize(
    "lists",
    [
        triangle([NFC], NFC, NFD),
        triangle([NFC, NFD], NFC, NFD),
        triangle([NFD], NFC, NFD),
        triangle([NFC], NFC, NFC),
        triangle([NFD], NFD, NFD),
        triangle([NFC], NFD, NFD),
        triangle([NFD], NFC, NFC),
        triangle([NFC, NFD], NFD, NFD),
    ],
)
def test_a_triangle_has_three_nodes_whatever_the_accents(source_of, lists, home):
    result = homewalk.crawl(source_of(lists), home=home, strategy="bfs")
    assert result.degree_counts == {2: 3}


def test_a_source_with_decomposed_ids_keeps_them_and_is_asked_little_more(source_of):
    names = [f"{NFD} {number}" for number in range(30)]
    lists, asked = {"hub": names} | {name: ["hub"] for name in names}, []
    result = homewalk.crawl(source_of(lists, asked), home="hub", strategy="bfs")
    assert set(result.answers) == set(lists)
    assert len(set(asked) - set(lists)) == HABIT


def test_a_source_with_composed_ids_is_asked_nothing_more(source_of):
    asked = []
    homewalk.crawl(source_of(triangle([NFC], NFC, NFC), asked), home=NFC, strategy="bfs")
    assert sorted(asked) == sorted([NFC, "a", "b"])


@pytest.mark.parametrize(
    "edges", [[("a", NFC), ("a", NFD)], [("a", NFC), ("a", "b"), ("b", NFD)]], ids=["twins", "path"]
)
def test_two_nodes_that_differ_only_in_form_stay_two(source_of, edges):
    nodes = {node for edge in edges for node in edge}
    lists = {n: [b if a == n else a for a, b in edges if n in (a, b)] for n in nodes}
    for source in (source_of(lists), graph_of(edges)):
        assert set(homewalk.crawl(source, home="a", strategy="bfs").answers) == nodes


def ignoring_case(asked):
    return [name for name in CLIQUE if name.lower() != asked.parts[0].lower()]


def test_a_profile_folds_case(api, profile):
    source = profile(f'fold_case = true\nneighbors.url = "{api(ignoring_case).url}/{{id}}"')
    for home in ("ann", "ANN"):
        result = homewalk.crawl(source, home=home, strategy="bfs")
        assert (result.home, result.degree_counts) == ("ann", {3: 4})


def test_a_reply_about_the_same_id_in_another_case_is_no_rename(api, profile):
    server = api(lambda _: {"doi": "DOI:10.1/Ab", "refs": ["DOI:10.1/Straße", f"DOI:{NFD}"]})
    source = profile(f"""
        fold_case = true
        id_prefix = "DOI:"
        neighbors = {{ url = "{server.url}/{{id}}", items = "refs", node_id = "doi" }}
    """)
    expected = (unicodedata.normalize("NFC", NFD).lower(), "10.1/straße")
    assert fetch(source, "doi:10.1/aB").neighbors == expected


def test_long_ids_sent_as_floats_are_refused(api):
    server = api(lambda _: Said(b"[1, 2.0, 9.26e17, 926000000000000001.0]"))
    for source in (server.url + "/{id}", lambda _: [9.26e17]):
        with pytest.raises(SourceError, match=r"floating-point.*rounded"):
            homewalk.crawl(source, home="a")
    assert len(server.asked) == 1
    with pytest.raises(InputError, match="floating-point"):
        homewalk.crawl(server.url + "/{id}", home=9.26e17)


def test_long_ids_sent_as_whole_numbers_are_exact(api):
    server = api(lambda _: Said(b"[926000000000000001, 9007199254740991.0]"))
    assert fetch(server.url + "/{id}").neighbors == ("9007199254740991", "926000000000000001")


def test_a_users_pages_get_one_spelling_too():
    lists = {"a": [NFD, "b", "c"], "b": ["a", "c", NFD], "c": ["a", "b", NFC], NFC: ["a", "b", "c"]}

    class Paged(homewalk.Oracle):
        paged_sides = ("neighbors",)

        async def neighbors(self, node):
            return homewalk.Answer(lists[node])

        async def page(self, key):
            return homewalk.Page(lists[key.node][2 * key.number :][:2], length=3)

    result = homewalk.crawl(Paged(), home="a", strategy="survey", max_requests=50, seed=1)
    assert (set(result.answers), result.estimate) == (set(lists), {3: 1.0})
