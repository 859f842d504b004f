import csv
import io
import json

import networkx as nx
import pytest

import homewalk
from tests.support import assert_refused, run_cli

IDS = ["=1+1", " @SUM(A1)", "-2+3", "<script>", "[bold]", "a;=1", 'q"uote,\nline', "é☃", "-5"]
GRAPH = nx.relabel_nodes(nx.barabasi_albert_graph(200, 2, seed=1), dict(enumerate(IDS)))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    db = tmp_path_factory.mktemp("export") / "runs.db"
    homewalk.crawl(GRAPH, max_queries=5, db=db)
    return db, homewalk.crawl(GRAPH, home="=1+1", max_queries=60, seed=1, db=db)


def exported(db, *flags):
    done = run_cli("export", db, *flags)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def edge_set(edges):
    return {frozenset(map(str, edge)) for edge in edges}


def test_networkx_gets_exactly_what_was_explored(stored):
    _, result = stored
    graph = result.to_networkx()
    fetched = [node for node in GRAPH if str(node) in result.answers]
    assert edge_set(graph.edges) == edge_set(GRAPH.edges(fetched))
    assert {node for node, mark in graph.nodes(data="fetched") if mark} == set(result.answers)
    assert len(graph) > len(fetched) == 60


def test_the_distribution_of_the_last_run_is_the_default_and_can_be_a_truth(stored, tmp_path):
    db, result = stored
    (table := tmp_path / "pk.csv").write_text(exported(db))
    estimate = {int(row["degree"]): float(row["estimate"]) for row in rows(table.read_text())}
    assert {k: p for k, p in estimate.items() if p} == result.estimate
    assert homewalk.report(result, table).runs[0]["ks"] == pytest.approx(0, abs=1e-12)


def test_trips_as_json_lines(stored):
    db, result = stored
    lines = exported(db, "--what", "trips", "--format", "jsonl").splitlines()
    assert [json.loads(line) for line in lines] == [{"run": 2} | t._asdict() for t in result.trips]


@pytest.mark.parametrize(
    ("name", "read"), [("g.graphml", nx.read_graphml), ("g.gexf", nx.read_gexf)]
)
def test_graph_files_read_back(stored, tmp_path, name, read):
    db, result = stored
    exported(db, "-o", tmp_path / name)
    graph, expected = read(tmp_path / name), result.to_networkx()
    assert edge_set(graph.edges) == edge_set(expected.edges)
    assert dict(graph.nodes(data="fetched")) == dict(expected.nodes(data="fetched"))
    assert homewalk.load_graph(tmp_path / name).edges == expected.number_of_edges()


def test_ids_stay_text_in_a_spreadsheet_and_exact_in_json(stored):
    db, result = stored
    cells = {row["id"] for row in rows(exported(db, "--what", "nodes"))}
    assert {"'=1+1", "' @SUM(A1)", "'-2+3", *IDS[3:]} <= cells
    links = rows(exported(db, "--what", "graph"))
    assert len(links) == result.to_networkx().number_of_edges()
    assert {link["target_fetched"] for link in links} == {"True", "False"}
    assert not any(cell.startswith("=") for link in links for cell in link.values())
    lines = exported(db, "--what", "nodes", "--format", "jsonl").splitlines()
    assert set(IDS) <= {json.loads(line)["id"] for line in lines}


def test_control_characters_do_not_break_xml(tmp_path):
    homewalk.crawl(
        nx.Graph([("a\x00\x1b", "b\ud800")]).adj.get,
        home="a\x00\x1b",
        max_queries=1,
        db=tmp_path / "x.db",
    )
    exported(tmp_path / "x.db", "-o", tmp_path / "x.graphml")
    assert set(nx.read_graphml(tmp_path / "x.graphml")) == {r"a\x00\x1b", r"b\ud800"}


def test_a_refused_export_leaves_the_old_file(stored, tmp_path):
    db, _ = stored
    (old := tmp_path / "old.gexf").write_text("precious")
    assert_refused(run_cli("export", db, "--what", "trips", "-o", old), "graph only")
    assert_refused(run_cli("export", db, "-o", tmp_path / "x.xlsx"), "--format")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
