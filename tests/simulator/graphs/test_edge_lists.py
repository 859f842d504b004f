"""Edge lists as people save them."""

import csv
import io

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from crawler.errors import InputError
from simulator.graphs.readers import text_file
from tests.simulator.graphs.helpers import edges_of, pairs_of
from tests.support import graph_of

reuses_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("p#1 p#2\np#2 q\nq r\n", "q-r q-p#2 p#1-p#2"),
        ("1 2\n2 1000\n", "1-2 2-1000"),
        ("a\tb\tx\t1\nb\tc\tx\t\n", "a-b b-c"),
        ("007 7\nNA null\n1e3 1000\n", "7-007 NA-null 1e3-1000"),
        ("NA null\n007 7\n1e3 1000\n", "7-007 NA-null 1e3-1000"),
        ("007 7\n7 00\n0 10\n", "0-10 7-00 7-007"),
        ("1.0 1\n+1 -1\n", "1-1.0 +1--1"),
        ("1 999999999999999999\n1 5\n", "1-5 1-999999999999999999"),
        ("1 18446744073709551616\n1 900000000000\n", "1-900000000000 1-18446744073709551616"),
        ("[bold] <script>\n=1+1 [bold]\n", "=1+1-[bold] [bold]-<script>"),
        ("#a #b\n#b #c\n# a comment\n", "#a-#b #b-#c"),
        ("source,target\n#a,b\nb,c\n", "b-c b-#a"),
        ("1 2\n#2 3\n% 3 4\n2 5 # why\n", "1-2 2-5"),
        ("a b\n", "a-b"),
        ("u v\nx y\n", "u-v x-y"),
        ("user1,user2\nuser3,user4\n", "user1-user2 user3-user4"),
        ("source a\na target\nsource target\n", "a-source a-target source-target"),
        ("a 1\n1 2\n", "1-2 1-a"),
        ("a b NA\nc d 1\nd e 2\n", "a-b c-d d-e"),
        ('"A B" c\nc "D E"\n', "c-A B c-D E"),
        ("A B,c\nc,D E F\n", "c-A B c-D E F"),
        ("A B\tc\nc\tD E\n", "c-A B c-D E"),
        ("Doe, J;Ray, B\nRay, B;Li, X\n", "Li, X-Ray, B Doe, J-Ray, B"),
        ("Doe,J\tRay,B\nRay,B\tLi,X\n", "Li,X-Ray,B Doe,J-Ray,B"),
        ('"a,1","b ""2"""\n"a,1",c\n', 'c-a,1 a,1-b "2"'),
    ],
)
def test_ids_are_kept_as_they_are(load, text, edges):
    assert edges_of(load(text)) == edges


FORMS = [
    "{a} {b}\n{b} {c}\n{c} {d}",
    "  {a} \t {b}  \n\n \n{b}\t{c}\r\n{c} {d}\r\n\x1a",
    "{a},{b}\r{b},{c}\r{c},{d}\r",
    "{a};{b};0,5\n{b};{c};1,5\n{c};{d};2,5\n",
    "{a} {b} 0,5\n{b} {c} 1,5\n{c} {d} 2,5\n",
    "{a},{b},x;y\n{b},{c},x;y\n{c},{d},z;w\n",
    "{a}|{b}\n{b}|{c}\n{c}|{d}\n",
    "{a} , {b},\n,,\n{b},\t{c},\n{c},\xa0{d},\n,,\n",
    ",{a},{b}\n,{b},{c}\n,{c},{d}\n",
    "{a} {b} {{'w': 1, 'x': 2}}\n{b} {c} {{'w': 1, 'x': 2}}\n{c} {d} {{}}\n",
    '"Source";"Target"\n"{a}";"{b}"\n"{b}" ;"{c}"\n"{c}"; "{d}"\n',
    "weight,Target ,id,SOURCE\n1,{b},7,{a}\n1,{c},8,{b}\n,{d},9,{c}\n",
    "source_name,target_name,source,target\nx,y,{a},{b}\ny,z,{b},{c}\nz,w,{c},{d}\n",
    "year,node_1,node_2\n2001,{a},{b}\n2001,{b},{c}\n2002,{c},{d}\n",
    "FromNodeId ToNodeId\n{a} {b}\n{b} {c}\n{c} {d}\n",
    "person,friend\n{a},{b}\n{b},{c}\n{c},{d}\n",
    "u,v,weight\n{a},{b},1\n{b},{c},2\n{c},{d},3\n",
    "u,v,start,end\n{a},{b},7,8\n{b},{c},7,9\n{c},{d},8,9\n",
    "# weight source target\n9 {a} {b}\n9 {b} {c}\n9 {c} {d}\n",
    ",0,1\n0,{a},{b}\n1,{b},{c}\n2,{c},{d}\n",
    '"","V1","V2"\n"1",{a},{b}\n"2",{b},{c}\n"3",{c},{d}\n',
    '"from" "to"\n"1" {a} {b}\n"2" {b} {c}\n"3" {c} {d}\n',
    "sep=;\nfrom;to\n{a};{b}\n{b};{c}\n{c};{d}\n",
    "Our friends, 2019\n\nsource,target\n{a},{b}\n{b},{c}\n{c},{d}\n",
    "Our friends,,\n,,\n{a},{b},1\n{b},{c},1\n{c},{d},1\n",
    "Links from me to you\nsource target\n{a} {b}\n{b} {c}\n{c} {d}\n",
    "Our many friends\n\n{a} {b}\n{b} {c}\n{c} {d}\n",
    "source,target,weight\n,,kg\n{a},{b},1\n{b},{c},n/a\n{c},{d},\n",
    "source,target\n{a},{b}\n\ufeffsource,target\n{b},{c}\n{c},{d}\n",
    'source,target,note\n{a},{b},"two\n5,6 lines"\n{b},{c},\n{c},{d},x\n',
    'source,target,note\n{a},{b},"never closed\n{b},{c},5" disk\n{c},{d},"x"\n',
    "source,target,weight\n{a},{b},1\n{b},{c},1\n{c},{d},1\nTotal,,3\n",
    "{a} -> {b}\n{b} -> {c}\n{c} -> {d}\n",
    "u v\n{a} {b}\n{b} {c}\n{c} {d}\n",
    "```csv\n{a},{b}\n{b},{c}\n{c},{d}\n```\n",
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("ids", [("1", "2", "3", "40"), ("Al", "Bo", "Zoë", "Xavier")])
def test_saved_forms_give_the_clean_graph(load, form, ids):
    graph = load(form.format(**dict(zip("abcd", ids, strict=True))), direction="out")
    assert edges_of(graph) == "{0}>{1} {1}>{2} {2}>{3}".format(*ids)


@pytest.mark.parametrize("number", ["{}.0", "{:.18e}"])
def test_a_column_of_whole_floats_is_whole_numbers(load, number):
    text = "".join(f"{i},{number.format(i + 1)}\n" for i in range(3))
    assert edges_of(load(text)) == "0-1 1-2 2-3"


@pytest.mark.parametrize(
    "text",
    [" ,a,b,c\na,0,1,0\nb,0,0,2.5\nc,,,\n", "a b c\na 0 1 0\nb 0 0 1\nc 0 0 0\n"],
)
def test_a_matrix_with_names(load, text):
    assert edges_of(load(text, direction="out")) == "a>b b>c"


def test_a_matrix_without_names(load):
    assert edges_of(load("0,1,0,0\n1,0,7,0\n0,7,0,1\n0,0,1,0\n")) == "0-1 1-2 2-3"


def test_the_sides_of_a_konect_bipartite_graph_stay_apart(load):
    assert edges_of(load("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 2\n")) == "1-3 1-4 2-4"


def test_notes_say_what_was_assumed_and_dropped(load):
    notes = "\n".join(load("Title\nsrc;dst;w\n1;2;1\n2;1;1\n1;2;1\n3;3;1\n").notes)
    for words in (
        "semicolons",
        "line 1",
        "line 2 as a header",
        "1 self-loop",
        "2 links",
        "direction",
    ):
        assert words in notes


def test_odd_ids_among_numbers_are_pointed_out(load):
    graph = load("1,2\n2,3\n#N/A,3\n")
    assert any("1 kept as text: '#N/A'" in note for note in graph.notes)


def test_totals_of_ids_are_no_edge(load):
    assert edges_of(load("id,source,target\na,1,2\nb,2,3\nTotal,3,5\n")) == "1-2 2-3"
    assert edges_of(load("source,target\nShell,BP\nTotal,BP\n")) == "BP-Shell BP-Total"


def test_a_doubtful_first_row_is_pointed_out(load):
    graph = load("cats,dogs\nTom,Rex\nKit,Rex\n")
    assert any("line 1 (cats, dogs) as an edge" in note for note in graph.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3,\n,4\n", "line 2: an edge needs two ids"),
        ("1 2\n3\n4 5\n", "line 2: an edge needs two ids"),
        ("source,target,w\na,b,1\nb,c,1\nd,,2\n", "line 4: an edge needs two ids"),
        ("node_1,node_2\n,7\n1,2\n2,3\n", "line 2: an edge needs two ids"),
        ("a;b\nb;c\nc;d\nd,e\n", "line 4: .* between semicolons"),
        ("a\nb\nc\n", "an edge needs two ids"),
        ("1 2 3 4\n2 3 4\n3 4\n", "line 1: .*--format adjlist"),
        ("Al Bo\nBo Cy Lee\nDi Ng Ed Wu\n", "line 3: .*quote"),
        ("(1, 2)\n(2, 3)\n", "line 1: .*bracket"),
        ("source,target\n", "no edges"),
        ("# nothing\n", "no edges"),
        ("\n \n", "empty"),
    ],
)
def test_faults_name_the_line_and_the_cause(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_blocks_do_not_show(load, monkeypatch):
    monkeypatch.setattr(text_file, "_CHUNK", 509)
    rows = [(str(i), str(i + 1), "two\r\n8,9" if i % 97 == 0 else "") for i in range(1500)]
    rows[1200] = ("007", "é", "")
    text = io.StringIO()
    csv.writer(text).writerows([("source", "target", "note"), *rows])
    assert load(text.getvalue()).fingerprint == graph_of(row[:2] for row in rows).fingerprint
    with pytest.raises(InputError, match=f"line {text.getvalue().count(chr(10)) + 1}:"):
        load(text.getvalue() + "oops\r\n")


ID = st.text("ab07 ,;|\"'#%=é\t", min_size=1, max_size=5).filter(
    lambda node: node == node.strip() and node[0] not in "#%"
)


@reuses_files
@given(
    st.lists(st.tuples(ID, ID), min_size=1, max_size=12),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_csv_writes_is_read_back(load, edges, separator, quoting):
    # Several such targets may be lists of ids.
    assume(len({target for _, target in edges if set(target) & set(" ,;|")}) < 2)
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("source", "target"), *edges])
    assert pairs_of(load(text.getvalue(), direction="out")) == pairs_of(graph_of(edges, "out"))


NUMBER = st.one_of(st.integers(0, 9), st.integers(0, 10**19))


@reuses_files
@given(st.lists(st.tuples(NUMBER, NUMBER), min_size=1, max_size=12), st.sampled_from(", \t"))
def test_numbers_are_read_back(load, edges, separator):
    assume(len(edges) - 1 not in edges[0])  # Else the first row may count the others.
    text = "".join(f"{a}{separator}{b}\n" for a, b in edges)
    assert pairs_of(load(text)) == pairs_of(graph_of(edges))
