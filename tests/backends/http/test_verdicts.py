"""A crawl of the whole component is called exact only if every list is known to be whole."""

import networkx as nx

import homewalk
from tests.backends.http.services import GitHub
from tests.backends.http.support import Said
from tests.backends.http.test_spelling import ignoring_case

GRAPH = nx.barabasi_albert_graph(120, 8, seed=1)


def listed(asked):
    return list(GRAPH[int(asked.parts[0])])


def census(source, home=0, **options):
    result = homewalk.crawl(source, home=home, strategy="bfs", **options)
    assert result.status == "exhausted"
    return result


def is_exact(result):
    return result.converged or "is exact" in result.verdict


def test_whole_lists_are_exact(api):
    result = census(api(listed).url + "/{id}")
    assert is_exact(result)
    assert not result.caveats


def test_a_spike_of_lists_at_one_round_length_is_named(api):
    result = census(api(lambda asked: listed(asked)[:20]).url + "/{id}")
    assert any("20" in caveat for caveat in result.caveats)


def test_a_list_short_of_its_count_is_not_exact(api):
    def answer(asked):
        return Said(listed(asked), headers={"X-Total-Count": len(listed(asked)) + 1})

    assert not is_exact(census(api(answer).url + "/{id}"))


def test_a_page_that_nothing_follows_is_not_exact(api):
    server = api(lambda asked: {"data": listed(asked), "has_more": asked.parts == ["3"]})
    result = census(server.url + "/{id}", neighbors="data")
    assert not is_exact(result)
    assert any("has_more" in caveat for caveat in result.caveats)


def test_a_hub_of_mutual_follows_beyond_the_page_cap_is_not_exact(api):
    api(GitHub(nx.star_graph(140).to_directed()))
    result = census("github", "user-0", max_pages=1)
    assert max(result.degree_counts) == 140
    assert not is_exact(result)


def test_home_in_another_letter_case_gets_a_message(api):
    result = census(api(ignoring_case).url + "/{id}", "ann")
    assert any("case" in caveat for caveat in result.caveats)
