"""Every format: reference files, other programs' output, flaws, direction and limits."""

import csv
import gzip

import networkx as nx
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crawler.errors import InputError
from simulator.graphs.loading import load_graph
from tests.simulator.graphs.helpers import SAVED, check_damaged, edges_of
from tests.support import shared

# Each is the path 1 - 2 - 3 and a lone node 4, with an arc from 1 to 2 and an edge from 2 to 3.
MIXED = {
    "gml": """Creator "é" graph [ node [ id 1 label "LABEL" ] node [ id 2 ]
        node [ id 3 graphics [ id 9 ] ]
        node [
          label "LABEL"
          id 4
        ]
        # edge [ source 1 target 4 ]
        edge [ source 1 target 2 ] edge [ target 3 source 2 directed 0 ] directed 1 ]""",
    "graphml": """<?xml version="1.0"?><graphml xmlns="x"><graph edgedefault="directed">
        <node id="1"><data key="é">LABEL</data></node><node id='2'/>
        <node id="3"><graph><node id="4"/></graph></node><!-- <node id="5"/> -->
        <edge source="1" target="2"><data key="d"><![CDATA[<node id="6"/>]]></data></edge>
        <edge source="2" target="3" directed="false"/></graph></graphml>""",
    "gexf": """<gexf version="1.3"><graph><nodes><node label="LABEL" id="1"/>
        <node id="2" label="é"><viz:size value="x"/></node><node id="3"/><node id="4"/></nodes>
        <edges><edge source="1" target="2" type="directed"/><edge source="2" target="3"/></edges>
        </graph></gexf>""",
    "pajek": '*Vertices 4\n1 "LABEL"\n2 "é"\n*Arcs :1 "likes"\n1 2 x\n*Edgeslist\n2 3\n',
}
UNDIRECTED = {
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n% é\n4 4 2\n2 1 .5\n3 2 x\n",
    "metis": "% é\n4 2\n2\n1 3\n2\n\n",
    "konect": "% sym unweighted é\n1 2\n2 3\n4 4\n",
}
SAMPLES = MIXED | UNDIRECTED


def test_reference_formats():
    with shared("formats/EXPECTED.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        for format in {row["format"], "adjlist" if row["format"] == "adjlist" else None}:
            graph = load_graph(shared(f"formats/{row['file']}"), format=format)
            assert (graph.nodes, graph.edges) == (int(row["nodes"]), int(row["edges"])), row


def test_reference_graphs():
    lines = shared("graphs/SOURCES.md").read_text(encoding="utf-8").splitlines()
    rows = [line.split("|") for line in lines if line.startswith("| `")]
    assert rows
    for _, name, _, *counts in rows:
        graph = load_graph(shared(f"graphs/{name.strip(' `')}"))
        assert [graph.nodes, graph.edges, len(graph.largest_component)] == [*map(int, counts[:3])]


@pytest.mark.parametrize(
    "write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_edgelist]
)
def test_what_networkx_writes(write, tmp_path):
    network = nx.karate_club_graph()
    write(network, tmp_path / "graph")
    assert load_graph(tmp_path / "graph").fingerprint == load_graph(network).fingerprint


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("dense", [False, True])
def test_what_scipy_writes(tmp_path, symmetry, dense):
    matrix = nx.to_scipy_sparse_array(nx.karate_club_graph())
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix.toarray() if dense else matrix, symmetry=symmetry)
    assert load_graph(tmp_path / "m.mtx").indices.tolist() == load_graph(matrix).indices.tolist()


@pytest.mark.parametrize("form", SAVED)
def test_every_format_in_every_saved_form(load, form):
    for format, text in SAMPLES.items():
        graph = load(SAVED[form](text), "x.graph" if format == "metis" else "x")
        assert (graph.nodes, edges_of(graph)) == (4, "1-2 2-3"), format


@pytest.mark.parametrize("format", MIXED)
@pytest.mark.parametrize(
    "label",
    [
        "R&D &nbsp; &#0;",
        'the "best" one',
        '5" disk',
        "a < b <br>",
        "[x] ] # y",
        "\x01",
        "2\nlines",
        "",
    ],
)
def test_a_flawed_label_does_not_matter(load, format, label):
    graph = load(MIXED[format].replace("LABEL", label))
    assert (graph.nodes, edges_of(graph)) == (4, "1-2 2-3")


@pytest.mark.parametrize("format", SAMPLES)
def test_direction_follows_the_format(load, format):
    out, mutual = (load(SAMPLES[format], format=format, direction=d) for d in ("out", "mutual"))
    expected = ("1>2 2>3 3>2", "2-3") if format in MIXED else ("1-2 2-3", "1-2 2-3")
    assert (edges_of(out), edges_of(mutual)) == expected


@pytest.mark.parametrize(
    ("name", "text", "edges"),
    [
        ("a.gml", 'graph [\nnode [ id 1\nlabel "open\n]\nedge [ w\nsource 1 target 2 ] ]', "1-2"),
        ("a.gml", 'graph[node[id "a b"]edge[label source\nsource "a b" target c]]', "c-a b"),
        ("a.xml", '<graphml>\n<graph><edge source="a&amp;b" target="c"/></graph>', "c-a&b"),
        ("a.xml", '<gexf>\n<graph><edge source="a" target=""/><node id="a"/></graph>', ""),
        ("a.net", "*vertices 3\n*matrix\n0 1 0\n0 0 -1\n0 0 0\n", "1-2 2-3"),
        ("a.net", "*vertices 3 1\n*matrix\n1 1\n", "1-2 1-3"),
        ("a.net", "*vertices 2\n0 a\n1 b\n*edges\n0 1\n", "0-1"),
        ("a.net", '*vertices 2\n1 "a a"\n2 b\n*edges\n"a a" b\n', "1-2"),
        ("a.paj", "*Network x\n*Vertices 3\n*Arcs\n1: 1 2\n*Partition p\n*Vertices 3\n1\n", "1-2"),
        ("a.net", "1 2\n2 3\n", "1-2 2-3"),
        ("a.mtx", "%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n3 1\n", "1-3"),
        ("a.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 1\n1 2\n", "1-2 1-3"),
        ("a.mtx", "3 3 1\n3 1\n", "1-3"),
        ("a.graph", "3 2 1\n2 9\n1 9 3 8\n2 8\n", "1-2 2-3"),
        ("a.graph", "3 2 11 2\n7 7 2 9\n7 7 1 9 3 8\n7 7 2 8\n", "1-2 2-3"),
        ("a.graph", "3 3\n2 3\n1 3\n1 2\n", "1-2 1-3 2-3"),
        ("a.graph", "0 1\n1 2\n", "0-1 1-2"),
        ("a.txt", "3 2\n2\n1 3\n2\n", "1-2 2-3"),
        ("a.adjlist", "# x\na b c\nd\n", "a-b a-c"),
        ("a.adjlist", "a: b, c\nb: c\nd:\n", "a-b a-c b-c"),
        ("a.adjlist", "node,neighbours\na,b,c\nb,,\n", "a-b a-c"),
        ("a.adjlist", "A a\tB b\tc\nd d\tc\n", "c-A a c-d d A a-B b"),
    ],
)
def test_dialects(load, name, text, edges):
    assert edges_of(load(text, name)) == edges


MTX = "%%MatrixMarket matrix coordinate pattern general\n"
BOMB = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
REFUSED = {
    "entity": ("a", f'<!DOCTYPE g [{BOMB}]><graphml><graph><node id="&e12;"/></graph></graphml>'),
    "elements are nested deeper": ("a", "<graphml><graph>" + "<a>" * 10**5),
    "lists are nested deeper": ("a", "graph [ " + "a [ " * 10**5),
    "declares 99999999999 nodes": ("a", "*Vertices 99999999999\n"),
    "line 2: it declares 4000000000 nodes": ("a", MTX + "4000000000 4000000000 1\n1 2\n"),
    "declares 9999999999999 edges": ("a", MTX + "2 2 9999999999999\n1 2\n"),
    "line 1: it declares 999999999999 nodes": ("a.graph", "999999999999 1\n2\n1\n"),
    "unpacks to more": ("a", gzip.compress(b"0" * 40_000_000)),
    "declares 2 entries but has 1": ("a", MTX + "2 2 2\n1 2\n"),
    "line 3: '0, 1' is no place": ("a", MTX + "2 2 1\n0 1\n"),
    "line 3: '5' is not one of the vertices": ("a", "*Vertices 2\n*Edges\n1 5\n"),
    "it has 3 values": ("a", "*Vertices 2\n*Matrix\n0 1\n1\n"),
    "line 5: more rows.*empty line 3": ("a.graph", "3 2\n2\n\n1 3\n2\n"),
    "do not mirror": ("a.graph", "4 2\n2\n\n1 3\n2\n"),
    "ends after 2 of": ("a.graph", "3 2\n2\n1 3\n"),
    "line 2: neighbours must be": ("a.graph", "2 1\n0\n1\n"),
    "never closed": ("a", "graph [\nnode [ id 1 ]\n"),
    "line 2: this node lacks its closing": ("a", "graph [\nnode [ id 1\nnode [ id 2 ] ]"),
    "line 2: an edge lacks": ("a", "graph [\nedge [ source 1 ] ]"),
    "not closed": ("a", '<graphml><graph><node id="1"/>'),
    "no nodes": ("a", "<graphml><graph/></graphml>"),
    "damaged or cut short": ("a", gzip.compress(b"1 2\n" * 99)[:-9]),
    "binary": ("a", bytes(range(256))),
    "web page": ("a.csv", "<!DOCTYPE html>\n<html>Not found</html>"),
    "JSON": ("a", '{"nodes": [1, 2]}'),
    "DIMACS": ("a", "c hello\np edge 2 1\ne 1 2\n"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(load, cause):
    name, content = REFUSED[cause]
    with pytest.raises(InputError, match=cause):
        load(content, name)


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(SAMPLES)), st.data())
def test_damage_gives_a_graph_or_a_clear_error(load, format, data):
    check_damaged(load, SAMPLES[format], format, data)
