import asyncio
import random
from collections import Counter

import networkx as nx
import pytest

import homewalk
from crawler.walking.strategies import STRATEGIES
from homewalk import Answer, InputError, Oracle, SourceError
from tests.support import graph_of, outcome, strategy_options

NETWORK = nx.relabel_nodes(nx.powerlaw_cluster_graph(600, 3, 0.2, seed=2), str)
TRIANGLE_AND_PAIR = graph_of(["ab", "bc", "ca", "xy"])


class Erratic(Oracle):
    """Answers late, out of order and untidily, and counts what it was asked."""

    def __init__(self, seed, batch_size=1):
        self.random, self.batch_size = random.Random(seed), batch_size
        self.asked, self.batches = Counter(), []
        self.in_flight = self.most_in_flight = 0

    async def neighbors(self, node):
        self.asked[node] += 1
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        for _ in range(self.random.randrange(1, 30)):
            await asyncio.sleep(0)
        self.in_flight -= 1
        neighbors = [int(other) for other in NETWORK[node]]
        return Answer(self.random.sample(neighbors, len(neighbors)))

    async def neighbors_of_many(self, nodes):
        self.batches.append(len(nodes))
        return await super().neighbors_of_many(nodes)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_reply_order_changes_nothing_and_no_node_is_asked_twice(strategy):
    options = strategy_options(strategy) | {"home": 7, "max_queries": 200, "walkers": 8, "seed": 3}
    expected = homewalk.crawl(NETWORK, **options)
    assert (expected.queries, expected.status) == (200, "budget_spent")
    for oracle in (Erratic(1), Erratic(2), Erratic(3, batch_size=3)):
        assert outcome(homewalk.crawl(oracle, **options)) == outcome(expected)
        assert oracle.asked == dict.fromkeys(expected.answers, 1)
        assert oracle.most_in_flight > 1
        assert max(oracle.batches) == oracle.batch_size


def test_walkers_share_the_steps():
    result = homewalk.crawl(NETWORK, strategy="fixed", q=0, steps=100, walkers=3, seed=1)
    assert (result.steps, result.status) == (100, "budget_spent")
    assert Counter(trip.walker for trip in result.trips) == {0: 17, 1: 16, 2: 16}


def test_more_walkers_than_steps():
    assert homewalk.crawl(NETWORK, steps=2, walkers=5, seed=1).steps == 2


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("walkers", [1, 4])
def test_a_budget_larger_than_the_component_exhausts_it(strategy, walkers):
    result = homewalk.crawl(
        TRIANGLE_AND_PAIR, **strategy_options(strategy), home="a", max_queries=4, walkers=walkers
    )
    assert (result.status, result.queries, result.visited) == ("exhausted", 3, 2)
    assert (result.degree_counts, result.estimate) == ({2: 3}, {2: 1.0})


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_smallest_budgets_give_a_result(strategy):
    for budget in ({"max_queries": 1}, {"max_queries": 2}, {"steps": 1}):
        result = homewalk.crawl(NETWORK, **strategy_options(strategy), **budget, seed=1)
        assert result.status == "budget_spent"
        assert sum(result.estimate.values()) == pytest.approx(1)
        assert not result.converged


def test_a_walker_that_can_find_nothing_new_stalls():
    result = homewalk.crawl(NETWORK, strategy="fixed", q=0, home="7", max_queries=500)
    assert (result.status, result.queries) == ("stalled", NETWORK.degree("7") + 1)


def test_a_lost_walker_is_reported_and_its_nodes_are_kept():
    result = homewalk.crawl(nx.cycle_graph(100), strategy="infinite", home=0, steps=50)
    assert (result.lost, result.visited, result.degree_counts) == (1, 0, {2: 1})
    assert result.queries == len(result.answers) == 51
    assert "lost" in str(homewalk.report(result))


def test_untidy_nodes_are_dead_ends_and_are_counted():
    answers = {
        "h": Answer(["h", "a", "a", "gone", "shy", "old", "hub"]),
        "a": Answer(["new"], reported_degree=2),
        "gone": Answer(status="missing"),
        "shy": Answer(status="private"),
        "old": Answer(status="renamed", renamed_to="new"),
        "new": Answer(["a"]),
        "hub": Answer(["h"], status="cut_off", reported_degree=7),
    }
    result = homewalk.crawl(answers.get, strategy="random", home="h", seed=1)
    assert (result.status, result.queries, result.visited) == ("exhausted", 7, 3)
    assert result.degree_counts == {1: 2, 5: 1, 7: 1}
    assert set(result.irregularities.values()) == {1}


def test_target_error_stops_a_crawl_early():
    graph = homewalk.load_graph("ucm:n=10000,gamma=2.65,kmin=5,kmax=100,seed=1")
    result = homewalk.crawl(graph, strategy="survey", target_error=0.08, max_queries=5000, seed=1)
    assert result.status == "target_reached"
    assert result.converged
    assert result.error <= 0.08
    assert result.queries < 5000


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (Answer(status="missing"), "not found"),
        (Answer(status="private"), "private"),
        (Answer(["h"]), "isolated"),
        (Answer(status="renamed", renamed_to="g"), "renamed to 'g'"),
    ],
)
def test_a_home_that_cannot_be_left_is_refused(answer, cause):
    with pytest.raises(InputError, match=cause):
        homewalk.crawl(lambda node: answer, home="h")


@pytest.mark.parametrize(
    ("reply", "cause"), [(None, "list of ids"), ("abc", "list of ids"), ([{"id": 1}], "node id")]
)
def test_a_function_that_returns_no_ids_is_refused(reply, cause):
    with pytest.raises((InputError, SourceError), match=cause):
        homewalk.crawl(lambda node: reply, home="h")


def test_an_oracle_is_closed_after_a_failure():
    class Failing(Oracle):
        closed = False

        async def neighbors(self, node):
            raise SourceError("down")

        async def close(self):
            self.closed = True

    oracle = Failing()
    with pytest.raises(SourceError, match="down"):
        homewalk.crawl(oracle, home="h")
    assert oracle.closed


def test_crawl_works_inside_a_running_loop_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    async def neighbors(node):
        return NETWORK[node]

    async def notebook_cell():
        options = {"home": "7", "steps": 300, "seed": 1}
        return homewalk.crawl(neighbors, **options), await homewalk.acrawl(neighbors, **options)

    blocking, awaited = asyncio.run(notebook_cell())
    assert outcome(blocking) == outcome(awaited)
    assert (blocking.steps, blocking.run) == (300, None)
    assert not list(tmp_path.iterdir())
