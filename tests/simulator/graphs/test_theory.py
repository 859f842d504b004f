"""The theory against closed forms, dense linear algebra and the reference figures."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawler.errors import HomewalkError, InputError
from simulator.graphs.loading import load_graph
from simulator.graphs.theory import mean_trip_length, q_critical, q_star, q_upper_bound
from tests.support import graph_of, shared

KARATE = load_graph(nx.karate_club_graph())
EDGES = st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1, max_size=30)


def dense_radius(graph):
    arcs = [
        (u, v)
        for u in graph.largest_component.tolist()
        for v in graph.indices[graph.indptr[u] : graph.indptr[u + 1]].tolist()
    ]
    matrix = [[v == x and y != u for x, y in arcs] for u, v in arcs]
    return max(abs(np.linalg.eigvals(np.array(matrix, dtype=float)))) if arcs else 0.0


def theta_graph(length):
    """Two nodes joined by three paths. Walks branch in two once a path, so λ^length = 2."""
    graph = nx.Graph()
    for path in range(3):
        nx.add_path(graph, ["a", *(f"{path}.{i}" for i in range(length - 1)), "b"])
    return graph


@pytest.mark.parametrize(
    ("graph", "radius"),
    [
        (nx.complete_graph(4), 2),
        (nx.petersen_graph(), 2),
        (nx.complete_bipartite_graph(3, 7), math.sqrt(2 * 6)),
        (nx.complete_bipartite_graph(2, 5000), math.sqrt(4999)),
        (nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20, periodic=True)), 3),
        (nx.lollipop_graph(5, 2000), 3),
        (nx.cycle_graph(1000), 1),
        (nx.tadpole_graph(3, 50), 1),
        (theta_graph(2), 2 ** (1 / 2)),
        (theta_graph(1000), 2 ** (1 / 1000)),
        (nx.disjoint_union(nx.complete_graph(6), nx.petersen_graph()), 2),
    ],
)
def test_q_critical_in_closed_form(graph, radius):
    assert q_critical(load_graph(graph)) == pytest.approx(radius**-0.5, rel=1e-8)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.path_graph(2), nx.balanced_tree(3, 4)])
def test_a_tree_has_no_transition(graph):
    assert q_critical(load_graph(graph)) == math.inf


@given(EDGES)
def test_q_critical_equals_the_dense_eigenvalue(edges):
    graph = graph_of(edges)
    assert q_critical(graph) ** -2 == pytest.approx(dense_radius(graph), abs=1e-6)


def test_q_critical_of_an_open_lattice():
    graph = load_graph("lattice:rows=7,cols=9")
    assert q_critical(graph) ** -2 == pytest.approx(dense_radius(graph))


@given(EDGES)
def test_q_ub_is_never_below_q_star(edges):
    graph = graph_of(edges)
    assert q_upper_bound(graph) >= q_star(graph) * (1 - 1e-12)


def test_the_three_agree_on_a_regular_graph():
    graph = load_graph("regular:n=200,k=5")
    assert [q_star(graph), q_upper_bound(graph), q_critical(graph)] == pytest.approx([0.5] * 3)


@pytest.mark.parametrize(
    ("file", "star", "critical"),
    [
        ("benchmark-ucm.txt.gz", 0.237, 0.237),
        ("github_edges.csv", 0.048, 0.086),
        ("lastfm_edges.csv", 0.202, 0.165),
        ("as20graph.txt", 0.078, 0.169),
        ("wiki-Vote.txt", 0.083, 0.086),
        ("ca-GrQc.mtx", 0.243, 0.150),
        ("Power Grid.gml", 0.590, 0.401),
    ],
)
def test_reference_transitions(file, star, critical):
    graph = load_graph(shared(f"graphs/{file}"))
    assert (q_star(graph), q_critical(graph)) == pytest.approx((star, critical), abs=0.00051)


def test_reference_trip_length():
    assert mean_trip_length(KARATE, "0", 0.3) == pytest.approx(2.9081, abs=5e-5)


@given(EDGES)
def test_a_plain_walk_returns_in_kacs_time(edges):
    graph = graph_of([("home", 0), *edges])
    ends = sum(k * count for k, count in graph.degree_counts("home").items())
    assert mean_trip_length(graph, "home", 1.0) == pytest.approx(ends)


def test_kacs_time_far_above_the_transition():
    graph = load_graph("ucm:n=3000,gamma=2.65,kmin=5")
    assert mean_trip_length(graph, "7", 1.0) == pytest.approx(2 * graph.edges / graph.degrees[7])


@pytest.mark.parametrize(
    ("graph", "q", "length"),
    [
        (nx.karate_club_graph(), 0, 2),
        (nx.cycle_graph(9), math.inf, 9),
        (nx.complete_graph(4), math.inf, 4),
        (nx.star_graph(5), math.inf, 2),
        (nx.path_graph(3), math.inf, math.inf),
        (nx.path_graph(11), 2, 2 * sum(4**depth for depth in range(10))),
    ],
)
def test_trip_length_in_closed_form(graph, q, length):
    assert mean_trip_length(load_graph(graph), "0", q) == pytest.approx(length)


def test_a_trip_too_long_to_calculate_says_so():
    with pytest.raises(HomewalkError, match="did not settle"):
        mean_trip_length(load_graph(nx.path_graph(200)), "0", 1000)


@pytest.mark.parametrize(("home", "q"), [("99", 0.3), ("0", -1), ("0", math.nan)])
def test_wrong_requests_are_refused(home, q):
    with pytest.raises(InputError):
        mean_trip_length(KARATE, home, q)


def test_out_links_are_refused():
    with pytest.raises(InputError, match="undirected"):
        q_critical(graph_of(["ab", "bc"], "out"))
