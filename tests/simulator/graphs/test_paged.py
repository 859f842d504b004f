"""A graph as a paged service, against networkx."""

import asyncio
from itertools import count

import networkx as nx
import pytest

from crawler.answer import Page, PageKey, canonical, clean_page
from crawler.errors import InputError
from simulator.graphs.loading import load_graph
from simulator.graphs.oracle import GraphOracle
from simulator.graphs.paged import PagedGraphOracle, Service

ARCS = nx.DiGraph(nx.scale_free_graph(300, seed=3))
ARCS.remove_edges_from(list(nx.selfloop_edges(ARCS)))
EDGES = ARCS.to_undirected()
GRAPH = load_graph(ARCS)
HUB = max(EDGES, key=EDGES.degree)
EMPTY = 2
"""What an empty list of a directed graph costs: its page, and a witness's."""


def paged(graph=GRAPH, **service):
    return PagedGraphOracle(graph, Service(**service))


def read(oracle, node, side="neighbors"):
    """A list's entries in the service's order, and its last page."""
    entries = []
    for number in count():
        page = oracle.look_up_page(PageKey(str(node), number, side))
        assert page == clean_page(str(node), page)
        entries += map(int, page.neighbors)
        if page.is_last or page.status != "complete":
            break
    return entries, page


@pytest.mark.parametrize("order", ["stored", "random", "best", "least"])
def test_pages_hold_each_list_once_and_whole_lists_cost_their_pages(order):
    oracle, plain = paged(page_size=3, order=order, two_lists=True), GraphOracle(GRAPH)
    for node in ARCS:
        assert sorted(read(oracle, node, "out")[0]) == sorted(ARCS.successors(node))
        assert sorted(read(oracle, node, "in")[0]) == sorted(ARCS.predecessors(node))
        answer, sizes = oracle.look_up(str(node)), (ARCS.out_degree(node), ARCS.in_degree(node))
        assert answer == plain.look_up(str(node))
        assert answer.requests == sum(-(-size // 3) or EMPTY for size in sizes)


def test_orders():
    def hub_list(**service):
        return read(paged(page_size=7, **service), HUB)[0]

    degrees = sorted(EDGES.degree(node) for node in EDGES[HUB])
    assert hub_list() == sorted(EDGES[HUB])
    assert [EDGES.degree(node) for node in hub_list(order="least")] == degrees
    assert [EDGES.degree(node) for node in hub_list(order="best")] == degrees[::-1]
    assert hub_list(order="random") == hub_list(order="random") != hub_list()
    assert hub_list(order="random") != hub_list(order="random", seed=1)


@pytest.mark.parametrize(("cap", "reach"), [({"cap": 3}, 12), ({"cap_entries": 10}, 10)])
@pytest.mark.parametrize("lengths", [True, False])
def test_a_cap_cuts_off_only_longer_lists(cap, reach, lengths):
    oracle = paged(page_size=4, lengths=lengths, **cap)
    for node, degree in EDGES.degree:
        answer, (entries, last) = oracle.look_up(str(node)), read(oracle, node)
        assert list(map(int, answer.neighbors)) == entries == sorted(EDGES[node])[:reach]
        assert answer.status == last.status == ("cut_off" if degree > reach else "complete")
        assert answer.degree == (degree if lengths else min(degree, reach))
    length = EDGES.degree(HUB) if lengths else None
    assert oracle.look_up_page(PageKey(str(HUB), 3)) == Page((), length, "cut_off")
    assert oracle.look_up_page(PageKey(str(HUB), 0)).reach == reach


def test_first_pages_are_the_whole_answer_unless_more_can_be_asked_for():
    oracle = paged(page_size=2, paging="cursor", two_lists=True)
    for node in ARCS:
        start, sizes = oracle.look_up_first_pages(str(node)), (ARCS.out_degree, ARCS.in_degree)
        assert start == canonical(str(node), asyncio.run(oracle.first_pages(str(node))))
        assert (start.out_degree, start.in_degree) == tuple(size(node) for size in sizes)
        assert start.requests == sum(1 if size(node) else EMPTY for size in sizes)
        if max(size(node) for size in sizes) <= 2:
            assert start == oracle.look_up(str(node))
        else:
            pages = start.first_pages.values()
            assert start.status == "sampled"
            assert [(p.length, p.by_cursor) for p in pages] == [(s(node), True) for s in sizes]
            assert set(start.neighbors) == {n for page in pages for n in page.neighbors}
    uncounted = paged(page_size=2, lengths=False).look_up_first_pages(str(HUB))
    assert (uncounted.status, uncounted.degree) == ("complete", EDGES.degree(HUB))


@pytest.mark.parametrize(("hide", "shown"), [("out", ARCS.predecessors), ("in", ARCS.successors)])
def test_a_hidden_half_leaves_the_other(hide, shown):
    oracle = paged(hidden=0.5, hide=hide)
    assert 110 < oracle.hides.sum() < 190
    for node in ARCS:
        answer = oracle.look_up(str(node))
        is_hidden = oracle.hides[node] and getattr(ARCS, f"{hide}_degree")(node) > 0
        expected = ("cut_off", shown(node)) if is_hidden else ("complete", EDGES[node])
        assert answer.status == expected[0]
        assert list(map(int, answer.neighbors)) == sorted(expected[1])
        assert answer.out_degree == ARCS.out_degree(node)


def test_a_node_that_hides_all_its_lists_is_private():
    for oracle in (paged(hidden=1, hide="both"), paged(load_graph(EDGES), hidden=1, page_size=1)):
        assert oracle.look_up(str(HUB)).status == "private"
        assert oracle.look_up_first_pages(str(HUB)).status == "private"
        assert oracle.look_up("nobody").status == "missing"


def test_services_that_answer_differently_share_no_lists():
    oracles = [GraphOracle(GRAPH), paged(), paged(cap=1), paged(hidden=0.1, seed=1)]
    assert len({oracle.identity for oracle in oracles}) == len(oracles)
    with pytest.raises(InputError, match="need a directed graph"):
        paged(load_graph(EDGES), two_lists=True)
