"""Weights, directions, attributes and the further quantities, as they are exported."""

import csv
import io

import networkx as nx
import pandas as pd
import pytest

import homewalk
from crawler.report.export import export
from homewalk import Answer, InputError
from tests.crawler.report.support import FOLLOWS, HOSTILE
from tests.support import assert_refused, run_cli

NAMED = nx.relabel_nodes(FOLLOWS, str)
READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    db = tmp_path_factory.mktemp("export") / "runs.db"
    return db, homewalk.crawl(FOLLOWS, home=0, strategy="survey", max_queries=400, seed=1, db=db)


def written(result, what, format="csv", **options):
    export(result, what, format, file := io.BytesIO(), **options)
    return io.BytesIO(file.getvalue())


def arcs_at(nodes):
    return {*NAMED.out_edges(nodes), *NAMED.in_edges(nodes)}


def test_nodes_have_weights_that_give_the_estimates_again(stored):
    db, result = stored
    nodes = pd.read_csv(
        io.StringIO(run_cli("export", db, "--what", "nodes").stdout), dtype={0: str}
    )
    released = ["id", "fetched", "brought_home", "home", "status", "degree", "label"]
    assert list(nodes)[:10] == [*released, "weight", "in_degree", "out_degree"]
    assert nodes[~nodes.fetched][["weight", "in_degree", "posts"]].isna().all(axis=None)
    read = nodes[nodes.fetched].set_index("id")
    assert dict(read.in_degree) == dict(NAMED.in_degree(read.index))
    assert dict(read.out_degree) == dict(NAMED.out_degree(read.index))
    assert list(read.posts.isna()) == ["posts" not in NAMED.nodes[node] for node in read.index]
    assert read.weight.sum() == pytest.approx(1)
    assert (read.weight * read.bot).sum() == pytest.approx(result.attributes["bot"].mean.value)
    types = result.to_pandas("nodes").dtypes
    assert (types["bot"], types["posts"], types["weight"]) == ("boolean", "Int64", "float64")


@pytest.mark.parametrize("format", [*READERS, "networkx"])
def test_a_graph_carries_directions_and_attributes(stored, format):
    _, result = stored

    def graph(**options):
        if format == "networkx":
            return result.to_networkx(**options)
        return READERS[format](written(result, "graph", format, **options))

    assert set(graph(directed=True).edges) == arcs_at(result.answers)
    plain, arcs = graph(), set()
    assert not plain.is_directed()
    for *ends, link in plain.edges(data=True):
        near, far = ends if ends[0] == link["seen_from"] else ends[::-1]
        ways = {"out": [(near, far)], "in": [(far, near)], "mutual": [(near, far), (far, near)]}
        arcs.update(ways[link["direction"]])
    assert arcs == arcs_at(result.answers)
    for node in result.answers:
        for name in ("bot", "language", "posts"):
            assert repr(plain.nodes[node].get(name)) == repr(NAMED.nodes[node].get(name))


def test_a_table_of_arcs_is_given_only_where_directions_are_known(stored, tmp_path):
    db, result = stored
    rows = list(csv.DictReader(io.StringIO(run_cli("export", db, "--directed").stdout)))
    assert sorted((row["source"], row["target"]) for row in rows) == sorted(arcs_at(result.answers))
    assert all(row["source_fetched"] == str(row["source"] in result.answers) for row in rows)
    with pytest.raises(InputError, match="which way 2 of its 2 links"):
        homewalk.crawl(nx.path_graph(3)).to_networkx(directed=True)
    assert_refused(run_cli("export", db, "--directed", "--what", "nodes"), "for the graph")


def test_an_arc_that_one_end_left_unread_is_taken_from_the_other():
    answers = {"a": Answer(["b"], "cut_off", directions="o"), "b": Answer(["a"], directions="m")}
    links = homewalk.crawl(answers.get, home="a", strategy="bfs").to_pandas("graph")
    assert links[["source", "target", "direction"]].values.tolist() == [["a", "b", "mutual"]]


def test_attributes_replace_no_column_and_run_as_no_formula():
    own = {"id": 7, "Degree": "high", "weight": 81.5, "attribute_weight": 1, "self": True}
    answers = {
        "a": Answer(["b"], attributes=own | {HOSTILE: HOSTILE, "mixed": 1}),
        "b": Answer(["a"], attributes={"mixed": "one"}),
    }
    result = homewalk.crawl(answers.get, home="a")
    first = next(csv.DictReader(io.TextIOWrapper(written(result, "nodes"), "utf-8")))
    assert first.items() >= {"id": "a", "degree": "1", "weight": "0.5"}.items()
    assert (first["attribute_id"], first["attribute_Degree"]) == ("7", "high")
    assert (first["attribute_weight"], first["attribute_attribute_weight"]) == ("1", "81.5")
    assert first[f"'{HOSTILE}"] == f"'{HOSTILE}"
    for what in ("nodes", "quantities"):
        for delimiter in ",;":
            text = io.TextIOWrapper(written(result, what), "utf-8")
            cells = [cell for row in csv.reader(text, delimiter=delimiter) for cell in row]
            assert not any(cell.startswith("=") for cell in cells)
    assert result.to_networkx().nodes["a"][HOSTILE] == HOSTILE
    spelt = HOSTILE.replace("\x1b", r"\x1b")
    node = nx.read_graphml(written(result, "graph", "graphml")).nodes["a"]
    assert (node[spelt], node["mixed"], node["attribute_self"]) == (spelt, "1", True)


def test_the_tables_of_quantities_hold_the_results_numbers_and_reasons(stored):
    db, result = stored
    table = pd.read_csv(io.StringIO(run_cli("export", db, "--what", "quantities").stdout))
    rows = table.fillna({"attribute": "", "category": ""}).set_index(
        ["quantity", "attribute", "category"]
    )
    for key, interval in {
        ("mean_degree", "", ""): result.mean_degree,
        ("mean_in_degree", "", ""): result.in_degree.mean,
        ("clustering", "", ""): result.clustering,
        ("mean", "posts", ""): result.attributes["posts"].mean,
        ("share", "language", "de"): result.attributes["language"].shares["de"],
    }.items():
        assert list(rows.loc[key, ["value", "low", "high"]]) == pytest.approx(interval)
    assert rows.value["missing", "posts", ""] == result.attributes["posts"].missing > 0

    degrees = result.to_pandas("in_degree").set_index("degree")
    assert dict(degrees.estimate) == result.in_degree.estimate
    assert tuple(degrees.loc[0, ["low", "high"]]) == result.in_degree.intervals[0]
    curves = result.to_pandas("by_degree")
    clustering = [each.mean.value for each in result.clustering_by_degree]
    assert list(curves.value[curves.quantity == "clustering"]) == clustering

    plain = homewalk.crawl(nx.path_graph(3))
    row = plain.to_pandas("quantities").set_index("quantity").loc["reciprocity"]
    assert pd.isna(row.value) and row.reason == plain.verdicts["reciprocity"].reason
    with pytest.raises(InputError, match=row.reason):
        plain.to_pandas("out_degree")
