"""A service's trouble is never stored as a fact about a node."""

import asyncio
import random

import networkx as nx
import pytest

import homewalk
from backends.http.doubt import Finding, Health, Witnesses
from backends.http.messages import Reply, Request
from crawler.errors import SourceError
from tests.backends.http.support import Said, SkippingClock, fetch, in_turn, linking, oracle_of


def ring(size):
    return {str(i): [str((i - 1) % size), str((i + 1) % size)] for i in range(size)}


def census(source, home="0", **settings):
    """A whole crawl, without its waits."""
    options = {"direction": settings.pop("direction", None)}
    return homewalk.crawl(oracle_of(source, **options), home=home, strategy="bfs", **settings)


def lists_of(result):
    return {node: (a.status, sorted(a.neighbors)) for node, a in result.answers.items()}


def whole(graph):
    return {node: ("complete", sorted(graph[node])) for node in graph}


THROTTLES = [
    *(Said({"error": "too many requests from this IP"}, s) for s in (400, 401, 404, 410, 422, 451)),
    Said(b"<title>Rate limit exceeded</title>" + b"<p>Words. " * 200, 404),
    Said({}, 404, {"Retry-After": "3"}),
    Said(b"Too Many Requests"),
    Said({"data": [], "Error": "Rate limit exceeded"}),
    Said({"data": ["x"], "error_message": "Quota exceeded"}),
    Said({"data": [], "errorCode": 429}),
    Said({"data": [], "meta": {"code": 429}}),
    Said({"data": [], "status": {"error_code": 1008, "error_message": "Slow down"}}),
    Said({"data": [], "ok": False, "reason": "ratelimited"}),
    Said({"data": [], "status": "OVER_QUERY_LIMIT"}),
    Said({"message": "Please try again later"}),
    Said({"Note": "Our standard API call frequency is 5 calls per minute"}),
]
RULES = """
[[errors]]
status = [400, 401, 404, 410, 422]
means = "private"
[[errors]]
status = [200, 400]
when = "error || Error || length(data) == `0`"
means = "missing"
"""


@pytest.mark.parametrize("rules", ["", RULES], ids=["plain", "rules"])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("throttle", THROTTLES)
def test_a_throttle_with_any_status_on_any_page_is_waited_out(api, profile, throttle, place, rules):
    pages = [linking({"data": ["b", "c"]}, "?p=2"), {"data": ["d", "e"]}]
    server, clock = api(in_turn(*pages[:place], throttle, *pages[place:])), SkippingClock()
    source = profile(f'[neighbors]\nurl = "{server.url}/{{id}}"\nitems = "data"\n{rules}')
    found = fetch(source, clock=clock)
    assert (found.status, found.degree, len(server.asked)) == ("complete", 4, 3)
    assert clock.time > 0


@pytest.mark.parametrize(
    "failure",
    [
        {"data": [], "success": False},
        {"data": [], "status": "fail"},
        {"data": ["b"], "err": {"code": 7}},
        {"data": [], "response": {"Exception": "no such table"}},
    ],
)
def test_an_error_under_any_key_stops_the_crawl(api, failure):
    with pytest.raises(SourceError, match="answered with an error"):
        fetch(api(lambda _: failure).url + "/{id}", neighbors="data")


@pytest.mark.parametrize(
    "rest",
    [
        {"errcode": 0, "errmsg": "ok"},
        {"error": {"code": 0, "message": ""}, "errors": []},
        {"status": "failed", "message": "Fix the rate limit"},
        {"error_count": 3, "quota_remaining": 20},
    ],
)
def test_a_good_reply_may_speak_of_errors(api, rest):
    assert fetch(api(lambda _: {"data": ["b"]} | rest).url + "/{id}", neighbors="data").degree == 1


def test_an_id_or_a_link_in_an_error_is_no_throttle(api):
    words = {"error": "no page Rate limiting", "docs": "https://example.org/rate-limits"}
    assert fetch(api(lambda _: Said(words, 404)).url + "/{id}", "Rate limiting").status == "missing"


@pytest.mark.parametrize("words", ["missing key", "Check the address, or try again later"])
def test_the_stock_text_of_a_404_is_no_trouble(api, words):
    assert fetch(api(lambda _: Said(words.encode(), 404)).url + "/{id}").status == "missing"


@pytest.mark.parametrize("words", ["too many results", "query limit must be below 1000"])
def test_a_cap_on_paging_is_no_throttle(api, words):
    server = api(lambda asked: Said(words, 400) if asked.query else linking(["b"], "?p=2"))
    assert fetch(server.url + "/{id}").status == "cut_off"


@pytest.mark.parametrize("direction", [None, "out"])
@pytest.mark.parametrize(
    ("rule", "failure"),
    [
        ('status = 401\nmeans = "private"', Said({}, 401)),
        ('status = 403\nmeans = "private"', Said({}, 403)),
        ('status = 500\nmeans = "missing"', Said({}, 500)),
        ('status = 404\nmeans = "empty"', Said({}, 404)),
        ('when = "hidden"\nmeans = "private"', {"hidden": True}),
        ("", {"count": 2, "data": []}),
        ("", {"count": 0, "data": []}),
        ("", Said({}, 404)),
        ("", Said({}, 451)),
        ("", Said(b"", 204)),
        ("", Said(b"", 301, {"Location": "/maintenance"})),
    ],
)
def test_a_run_of_doubtful_replies_stops_and_resumes(
    api, profile, tmp_path, rule, failure, direction
):
    graph, db = ring(8), tmp_path / "crawl.db"

    def well(asked):
        return {"count": 2, "data": graph[asked.parts[0]]}

    server = api(lambda asked: failure if len(server.asked) > 3 else well(asked))
    source = profile(
        f'[neighbors]\nurl = "{server.url}/{{id}}"\nitems = "data"\ncount = "count"\n'
        + (rule and f"[[errors]]\n{rule}")
    )
    with pytest.raises(SourceError):
        census(source, db=db, direction=direction)
    server.answer = well
    assert lists_of(census(source, db=db, resume=True, direction=direction)) == whole(graph)


@pytest.mark.parametrize("direction", [None, "out"])
def test_links_that_are_counted_and_not_served_are_private(api, profile, direction):
    graph = ring(8) | {"4": []}
    server = api(lambda asked: {"count": 2, "data": graph[asked.parts[0]]})
    source = profile(f'[neighbors]\nurl = "{server.url}/{{id}}"\nitems = "data"\ncount = "count"')
    result = census(source, direction=direction)
    assert (result.answers["4"].status, result.degree_counts) == ("private", {2: 7})


def directed(api, profile, arcs, inward="in"):
    """A service that answers 404 for an empty list."""
    graph = nx.DiGraph(arcs)

    def answer(asked):
        side, node = asked.parts
        lists = {"out": graph.succ, "in": graph.pred}.get(side, {})
        return list(lists.get(node, ())) or Said({}, 404)

    url = api(answer).url
    return profile(f'base_url = "{url}"\nout.url = "/out/{{id}}"\nin.url = "/{inward}/{{id}}"')


@pytest.mark.parametrize("home", "ade")
def test_a_404_for_one_list_is_no_missing_node(api, profile, home):
    arcs = ["ab", "bc", "ca", "da", "ce"]
    source = directed(api, profile, map(tuple, arcs))
    assert lists_of(census(source, home)) == whole(nx.Graph(map(tuple, arcs)))
    assert fetch(source, "nobody").status == "missing"


def test_a_list_whose_url_never_works_is_not_empty(api, profile):
    source = directed(api, profile, [("a", "b"), ("b", "a")], inward="misspelt")
    assert {answer.status for answer in census(source, "a").answers.values()} == {"cut_off"}


def test_a_short_list_is_not_hidden_by_taking_mutual_links(api, profile):
    url = api(lambda _: Said(["b"], headers={"X-Total-Count": "5"})).url
    source = profile(f'base_url = "{url}"\nout.url = "/out/{{id}}"\nin.url = "/in/{{id}}"')
    assert fetch(source, direction="mutual").status == "cut_off"


def test_walkers_in_doubt_together_share_a_witness():
    checks = []

    async def has_list(node):
        checks.append(node)
        await asyncio.sleep(0)
        return True

    async def believe_all():
        client = oracle_of("http://127.0.0.1/{id}", direction="out").client
        health, witnesses = Health(client), Witnesses(has_list)
        witnesses.add("a")
        empty = Finding(Reply(Request("", {}), 200, {}, b"[]"), [], "check")
        return await asyncio.gather(*(health.confirmed(empty, None, witnesses) for _ in range(30)))

    assert len(asyncio.run(believe_all())) == 30
    # The first check began before the other replies came, so only the second serves them.
    assert checks == ["a", "a"]


FAULTS = [
    *THROTTLES,
    *(Said({}, status) for status in (400, 401, 404, 410, 422, 429, 451, 500, 503)),
    Said(b"<h1>Not Found</h1>", 404),
    Said(b"<html>Back soon</html>"),
    Said(b"", 204),
    Said(b'{"data": ["1", '),
    Said({"data": []}),
    Said({"data": [], "total": 3}),
    Said({"data": None}),
    Said({"data": [], "Fehler": "zu viele Anfragen"}),
]
PAGINGS = {
    "link": "",
    "cursor": 'paging = { style = "cursor", next = "after", param = "offset" }',
    "offset": 'paging.style = "offset"',
}


@pytest.mark.parametrize("seed", range(30))
def test_faults_at_random_points_give_the_clean_result_or_a_clear_stop(
    api, profile, tmp_path, seed
):
    """Stretches of faults, of any length, in a paged crawl with a deleted and a private node."""
    draw = random.Random(seed)
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(14, 2, seed=seed), str)
    style = draw.choice(list(PAGINGS))
    is_counted = style == "offset" or draw.random() < 0.5
    unreadable = {"12": Said({}, 404), "13": Said({}, 401)}

    def well(asked):
        node, start = asked.parts[0], int(asked.query.get("offset", 0))
        if node in unreadable:
            return unreadable[node]
        ids = list(graph[node])
        after = start + 2 if start + 2 < len(ids) else None
        page = {"data": ids[start : start + 2], "total": len(ids)}
        if style == "link":
            return linking(page, after and f"?offset={after}")
        return page | ({"after": after} if style == "cursor" else {})

    server = api(well)
    source = profile(
        f'[neighbors]\nurl = "{server.url}/{{id}}"\nitems = "data"\n{PAGINGS[style]}\n'
        + 'count = "total"\n' * is_counted
        + '[[errors]]\nstatus = 401\nmeans = "private"'
    )
    clean = lists_of(census(source))
    assert clean == whole(graph) | {"12": ("missing", []), "13": ("private", [])}

    # Home's first page has no witness, and the same false reply on both sides of a good one is
    # beyond any check. So faults begin after the first, and have good replies between them.
    faults, place = {}, 1
    for _ in range(3):
        place += draw.randint(1, len(server.asked) // 3)
        fault, length = draw.choice(FAULTS), draw.choice([1, 1, 2, 3, 5, 20])
        faults |= dict.fromkeys(range(place, place + length), fault)
        place += length + 4
    server.asked.clear()
    server.answer = lambda asked: faults.get(len(server.asked)) or well(asked)
    db = tmp_path / "crawl.db"
    for _ in range(len(faults) + 1):
        try:
            result = census(source, db=db, resume=True)
            break
        except SourceError as stop:
            assert server.url in str(stop) or source in str(stop)
    assert lists_of(result) == clean
