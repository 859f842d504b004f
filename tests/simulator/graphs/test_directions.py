"""Which way a graph's links ran."""

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import homewalk
from crawler.answer import canonical
from simulator.graphs.loading import load_graph
from simulator.graphs.oracle import GraphOracle

ARCS = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1, max_size=40)


@pytest.mark.parametrize("direction", ["both", "mutual"])
@given(arcs=ARCS)
def test_directions_and_degrees_are_those_of_networkx(direction, arcs):
    oracle = GraphOracle(load_graph(nx.MultiDiGraph(arcs), direction=direction))
    truth = nx.DiGraph(arcs)
    truth.remove_edges_from(list(nx.selfloop_edges(truth)))
    for node in truth:
        heads, tails = set(truth.successors(node)), set(truth.predecessors(node))
        kept = sorted(heads | tails if direction == "both" else heads & tails)
        answer = oracle.look_up(str(node))
        assert answer == canonical(str(node), answer)
        assert answer.neighbors == tuple(map(str, kept))
        assert answer.directions == "".join("-oim"[(n in heads) + 2 * (n in tails)] for n in kept)
        assert (answer.out_degree, answer.in_degree) == (len(heads), len(tails))


@pytest.mark.parametrize(
    ("text", "degrees", "is_in_doubt"),
    [
        ("1 2\n1 3\n", [[2, 0, 0], [0, 1, 1]], True),
        ("1 2\n2 1\n1 3\n", [[2, 1, 0], [1, 1, 1]], False),
        ("# Directed graph: a.txt\n1 2\n1 3\n", [[2, 0, 0], [0, 1, 1]], False),
        ("% asym unweighted\n1 2\n1 3\n", [[2, 0, 0], [0, 1, 1]], False),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n1 3\n", [[2, 0, 1], [1, 1, 1]], False),
        ('{"directed": true, "links": [[1, 2], [1, 3]]}', [[2, 0, 0], [0, 1, 1]], False),
        ("# Undirected graph: a.txt\n1 2\n1 3\n", None, False),
        ("% sym unweighted\n1 2\n1 3\n", None, False),
        ("Source,Target,Type\n1,2,Undirected\n1,3,Undirected\n", None, False),
        ("*Vertices 3\n*Edges\n1 2\n1 3\n", None, False),
    ],
)
def test_a_file_is_as_directed_as_it_says(load, text, degrees, is_in_doubt):
    graph = load(text)
    found = graph.directed_degrees()
    assert (found and [each.tolist() for each in found]) == degrees
    assert bool(GraphOracle(graph).caveats) == is_in_doubt


def test_graphs_without_two_directions(load):
    graphs = [
        load_graph(nx.path_graph(3)),
        load_graph("ba:n=20,m=2"),
        load("a x\nb x\n", two_mode=True),
        load("a b\nb c\n", direction="out"),
    ]
    assert [graph.directed_degrees() for graph in graphs] == [None] * 4


def test_graphs_with_the_same_edges_share_no_stored_lists(tmp_path):
    networks = [nx.Graph([(0, 1)]), nx.DiGraph([(0, 1)]), nx.DiGraph([(1, 0)])]
    for age in (1, 2):
        networks.append(nx.Graph([(0, 1)]))
        networks[-1].nodes[0]["age"] = age
    results = [homewalk.crawl(each, home=0, db=tmp_path / "runs.db") for each in networks]
    told = [(r.answers["0"].directions, r.answers["0"].attributes) for r in results]
    assert told == [(None, None), ("o", None), ("i", None), (None, {"age": 1}), (None, {"age": 2})]
