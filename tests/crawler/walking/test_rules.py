import math
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import homewalk
from crawler.settings import CrawlSettings
from crawler.walking import rules
from simulator.graphs.oracle import GraphOracle
from tests.support import graph_of

KARATE = graph_of(nx.karate_club_graph().edges)


def walk(graph, home, **settings):
    return GraphOracle(graph).explore(CrawlSettings(seed=1, **settings), home)


def test_the_generator_is_splitmix64():
    state, outputs = 0, []
    for _ in range(3):
        state = rules.advance(state)
        outputs.append(rules.scramble(state))
    assert outputs == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


@pytest.mark.parametrize("q", [0, 0.1, 0.5, 1, 3])
@pytest.mark.parametrize("degree", [1, 2, 7])
def test_step_probabilities_are_the_papers(q, degree):
    draws = 20_000
    picks = Counter(
        rules.choose((i + 0.5) / draws, degree - 1, rules.back_weight(q)) for i in range(draws)
    )
    back = 1 / (1 + q**2 * (degree - 1))
    assert picks[degree - 1] / draws == pytest.approx(back, abs=1e-4)
    for forward in range(degree - 1):
        assert picks[forward] / draws == pytest.approx(q**2 * back, abs=1e-4)


@given(st.integers(0, 2**64 - 1), st.integers(0, 10**6))
def test_infinite_q_turns_back_only_at_a_dead_end(state, forward):
    choice = rules.choose(rules.uniform(state), forward, rules.back_weight(math.inf))
    assert (choice == forward) == (forward == 0)


@pytest.mark.parametrize(
    ("q_ub", "expected"),
    [(0.5, 0.21), (0.205, 0.205), (0.195, 0.195), (0.1, 0.19), (math.inf, 0.21)],
)
def test_the_controller_moves_by_at_most_dq(q_ub, expected):
    assert rules.adapt(0.2, q_ub, 0.01) == pytest.approx(expected)


def test_q_zero_has_first_efficiency_one_half_and_sees_only_neighbours():
    run = walk(KARATE, "0", strategy="fixed", q=0, steps=2000)
    assert run.trips()[0][1:4] == (2, 1, 0.5)
    assert run.counted_nodes() == {"0", *run.known["0"].neighbors}


def test_mean_trip_on_the_karate_club_is_the_exact_one():
    trips = walk(KARATE, "0", strategy="fixed", q=0.3, steps=200_000).trips()
    assert trips[-1].time / len(trips) == pytest.approx(2.9081, rel=0.01)


def test_q_one_returns_as_kacs_formula_says():
    trips = walk(KARATE, "0", strategy="random", steps=200_000).trips()
    assert trips[-1].time / len(trips) == pytest.approx(2 * 78 / 16, rel=0.03)
    degrees = KARATE.degrees.astype(float)
    q_star = ((degrees**2).sum() / degrees.sum() - 1) ** -0.5
    assert trips[-1].q_star_e == pytest.approx(q_star, rel=0.01)


def test_reaching_home_round_a_ring_ends_the_trip():
    trips = walk(graph_of(nx.cycle_graph(5).edges), "0", strategy="infinite", steps=12).trips()
    assert [(trip.time, trip.visited, trip.q_ub) for trip in trips] == [(5, 4, 1), (10, 4, 1)]


def test_q_ub_is_infinite_on_a_single_edge():
    assert walk(graph_of([("a", "b")]), "a", steps=10).trips()[-1].q_ub == math.inf


def test_every_recorded_trip_follows_from_the_path():
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(400, 3, seed=1), str)
    run = walk(graph_of(graph.edges), "50", steps=4000, q0=0.05, dq=0.02)
    path, trips = run.walkers[0].path, run.trips()
    assert [trip.time for trip in trips] == [t for t, node in enumerate(path, 1) if node == "50"]
    q, last_efficiency = 0.05, 0
    for trip in trips:
        nodes = set(path[: trip.time])
        rms_degree = math.sqrt(sum(graph.degree(node) ** 2 for node in nodes) / len(nodes))
        q_ub, efficiency = (rms_degree - 1) ** -0.5, (len(nodes) - 1) / trip.time
        assert trip[2:6] == pytest.approx((len(nodes) - 1, efficiency, q, q_ub))
        if efficiency < last_efficiency:
            q += max(-0.02, min(0.02, q_ub - q))
        last_efficiency = efficiency
    assert len({trip.q for trip in trips}) > 10


def test_out_links_turn_back_at_a_dead_end(tmp_path):
    (tmp_path / "arcs.txt").write_text("z a\na b\n")
    result = homewalk.crawl(
        tmp_path / "arcs.txt", strategy="infinite", home="a", direction="out", steps=6, seed=1
    )
    assert list(result.answers) == ["a", "b"]
    assert [trip.time for trip in result.trips] == [2, 4, 6]
    assert result.degree_counts == {0: 1, 1: 1}
    assert result.estimate == {0: 0.5, 1: 0.5}


def test_with_out_links_every_listed_neighbour_is_a_way_forward():
    # From b the top of the stack, a, is not listed: both c and d are ways forward.
    run = walk(graph_of(["ab", "bc", "bd"], "out"), "a", strategy="random", steps=60_000)
    path = run.walkers[0].path
    after_b = Counter(path[i + 1] for i in range(len(path) - 1) if path[i] == "b")
    for node in "acd":
        assert after_b[node] / after_b.total() == pytest.approx(1 / 3, abs=0.01)
