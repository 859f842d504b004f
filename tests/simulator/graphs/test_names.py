"""Labels, and homes that are given by them."""

import csv

import networkx as nx
import pytest

import homewalk
from crawler.errors import InputError
from tests.support import assert_refused, cli_json, run_cli

PAJEK = '*Vertices 5\n1 "Zoë Lee"\n2 Bo\n3 Bo\n4 "1"\n5\n*Edges\n1 2\n2 3\n3 4\n4 5\n'


@pytest.mark.parametrize(
    "text",
    [
        '*Vertices 2\n1 "R&D"\n*Edges\n1 2\n',
        'graph [ node [ id 1 label "R&amp;D" ] node [ id 2 ] edge [ source 1 target 2 label x ] ]',
        '<gexf version="1"><graph><node id="1" label="R&amp;D"/><node id="2"/></graph></gexf>',
        """<graphml><key id="n" for="node" attr.name="name"/><key id="l" attr.name="Label"/>
        <graph><node id="1"><data key="l">R&amp;D</data><data key="n">x</data></node>
        <node id="2"><data key="l"/></node><edge source="1" target="2"><data key="l">y</data></edge>
        </graph></graphml>""",
        """<graphml><key id="g" for="node" yfiles.type="nodegraphics"/><graph><node id="1">
        <data key="g"><y:ShapeNode><y:NodeLabel x="1">R&amp;D</y:NodeLabel></y:ShapeNode></data>
        </node></graph></graphml>""",
    ],
)
def test_labels_are_kept(load, text):
    assert load(text).labels == {"1": "R&D"}


def test_labels_leave_the_fingerprint_alone():
    network = nx.path_graph(3)
    plain = homewalk.load_graph(network)
    network.nodes[1]["label"] = "Bo"
    labelled = homewalk.load_graph(network)
    assert (labelled.resolve("Bo"), labelled.fingerprint) == ("1", plain.fingerprint)


@pytest.mark.parametrize(("name", "node"), [("Zoë Lee", "1"), ("Zoe\u0308 Lee", "1"), ("1", "1")])
def test_an_id_wins_over_a_label(load, name, node):
    assert load(PAJEK).resolve(name) == node


@pytest.mark.parametrize(
    ("text", "name", "advice"),
    [
        (PAJEK, "Bo", "label of 2 nodes.*'2', '3'"),
        (PAJEK, "zoe lee", "Did you mean 'Zoë Lee'"),
        (PAJEK, "Lee", "Did you mean 'Zoë Lee'"),
        ("Valjean Javert\n", "Valjan", "Did you mean 'Valjean'"),
        ("10 20\n20 40\n", "30", "Did you mean '20' or '40'"),
        ("10 20\n20 40\n", "Ann", "ids are like '10' and '40'"),
    ],
)
def test_other_names_are_refused_with_advice(load, text, name, advice):
    with pytest.raises(InputError, match=advice):
        load(text).resolve(name)


def test_simulations_take_a_label(saved):
    path = saved(PAJEK)
    flags = ("--strategy", "random", "--exact", "--runs", "1")
    assert cli_json("simulate", path, "--home", "Zoë Lee", *flags)["home"] == "1"


def test_a_crawl_takes_a_label_and_exports_the_labels(saved, tmp_path):
    path, db, table = saved(PAJEK), tmp_path / "a.db", tmp_path / "nodes.csv"
    assert_refused(run_cli("crawl", path, "--home", "Zoe", "--db", db), "Zoë Lee")
    flags = ("--home", "Zoë Lee", "--strategy", "bfs", "--db", db)
    assert cli_json("crawl", path, *flags)["home"] == "1"
    run_cli("export", db, "--what", "nodes", "--output", table)
    with table.open(encoding="utf-8-sig") as file:
        assert sorted(row["label"] for row in csv.DictReader(file)) == [
            "",
            "1",
            "Bo",
            "Bo",
            "Zoë Lee",
        ]
