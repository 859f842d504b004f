"""Merging out-links and in-links, against plain set operations."""

from hypothesis import given
from hypothesis import strategies as st

from crawler.answer import Answer, canonical
from crawler.directions import merge, needs_incoming

LISTS = st.lists(st.sampled_from("abcdef"))
HALVES = st.one_of(
    st.builds(Answer, LISTS, st.sampled_from(["complete", "cut_off"])),
    st.builds(Answer, st.just(()), st.sampled_from(["missing", "private", "renamed"])),
)


@given(LISTS, LISTS)
def test_union_and_intersection(heads, tails):
    halves = [Answer(each, reported_degree=len(set(each))) for each in (heads, tails)]
    both, mutual = (canonical("z", merge(*halves, direction)) for direction in ("both", "mutual"))
    assert set(both.neighbors) == set(heads) | set(tails)
    assert set(mutual.neighbors) == set(heads) & set(tails)
    assert both.reported_degree == both.degree
    assert both.repeats == len(heads) - len(set(heads)) + len(tails) - len(set(tails))


@given(HALVES, HALVES, st.sampled_from(["both", "mutual", "out"]))
def test_in_links_are_skipped_only_where_they_could_add_no_neighbour(outgoing, incoming, direction):
    if not needs_incoming(outgoing, direction):
        assert list(merge(outgoing, incoming, direction).neighbors) == list(outgoing.neighbors)


def test_a_list_with_a_hidden_half_is_never_complete():
    hidden, read = Answer(status="private"), Answer(["a"])
    assert merge(hidden, read, "both").status == "cut_off"
    assert merge(read, hidden, "mutual").status == "private"
    assert merge(hidden, hidden, "both").status == "private"


def test_each_list_adds_what_it_knows_of_a_node():
    outgoing, incoming = {"age": 3, "bot": None, "city": None}, {"age": 4, "bot": True}
    halves = [Answer(["a"], attributes=of, neighbor_attributes=[of]) for of in (outgoing, incoming)]
    merged = merge(*halves, "both")
    assert [merged.attributes] == merged.neighbor_attributes
    assert merged.attributes == {"age": 3, "bot": True, "city": None}
