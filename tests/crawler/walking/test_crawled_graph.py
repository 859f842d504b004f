import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import homewalk
from crawler.answer import Answer, canonical
from crawler.walking import crawled_graph, id_table
from crawler.walking.crawled_graph import CrawledGraph
from crawler.walking.strategies import STRATEGIES
from tests.support import outcome, strategy_options

IDS = st.sampled_from([*map(str, range(25)), "", "é", "😀", "a\0b", "007", "x" * 300])
DEGREES = st.none() | st.integers(0, 2**52)
ANSWERS = st.builds(
    lambda listed, given, status, label: Answer(
        list(listed), status, list(listed.values()) if given else None, label=label
    ),
    st.dictionaries(IDS, DEGREES, max_size=12),
    st.booleans(),
    st.sampled_from(["complete", "complete", "cut_off", "private"]),
    st.none() | IDS,
)


def shrink(patch, *, colliding=False):
    """Make a small graph use all that a large one does."""
    patch.setattr(id_table, "BLOCK", 4)
    patch.setattr(crawled_graph, "CACHED_IDS", 0)
    if colliding:
        patch.setattr(id_table, "hash", len, raising=False)


@given(given=st.dictionaries(IDS, ANSWERS), colliding=st.booleans())
def test_it_gives_back_what_was_put_in(given, colliding):
    answers = {node: canonical(node, answer) for node, answer in given.items()}
    seen = [*dict.fromkeys(v for u, answer in answers.items() for v in (u, *answer.neighbors))]
    with pytest.MonkeyPatch.context() as patch:
        shrink(patch, colliding=colliding)
        graph = CrawledGraph()
        for node, answer in answers.items():
            graph.add(node, answer)
        for copy in (graph, pickle.loads(pickle.dumps(graph))):
            assert list(copy.items()) == list(answers.items())
            assert list(copy.ids) == seen
            assert list(map(copy.ids.number, seen)) == list(range(len(seen)))
            assert (copy.get("nobody"), "nobody" in copy) == (None, False)
        nodes, inner = list(answers), graph.inner_links()
    found = zip(inner.tail, inner.head, inner.returned, strict=True)
    assert [(nodes[u], nodes[v], returned) for u, v, returned in found] == [
        (u, v, answers[v].lists(u)) for u in answers for v in answers[u].neighbors if v in answers
    ]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_packing_the_ids_changes_no_result(strategy, monkeypatch):
    options = strategy_options(strategy) | {"max_queries": 150, "walkers": 2, "seed": 1}
    plain = outcome(homewalk.crawl("ba:n=900,m=3,seed=1", free_degrees=True, **options))
    shrink(monkeypatch)
    assert outcome(homewalk.crawl("ba:n=900,m=3,seed=1", free_degrees=True, **options)) == plain
