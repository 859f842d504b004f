import networkx as nx
import pytest
from scipy import stats

import homewalk
from crawler.estimates.divergence import score
from homewalk import InputError
from tests.support import assert_refused, cli_json, run_cli

GRAPH = "ucm:n=3000,gamma=2.5,kmin=3,kmax=50,seed=1"


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "runs.db"
    for strategy in ("adaptive", "survey"):
        homewalk.crawl(GRAPH, strategy=strategy, max_queries=400, seed=1, db=path)
    return path


def test_kl_and_ks_agree_with_scipy():
    truth, sample = {1: 5, 2: 3, 7: 2}, {1: 2, 2: 2, 4: 1, 7: 5}
    found = score(truth, sample, nodes=10)
    assert found.kl == pytest.approx(stats.entropy([5, 3, 0, 2], [2, 2, 1, 5]))
    listed = [[k for k, count in side.items() for _ in range(count)] for side in (truth, sample)]
    assert found.ks == pytest.approx(stats.ks_2samp(*listed, method="asymp").statistic)
    assert found.missed_mass == 0


@pytest.mark.parametrize(("nodes", "spare"), [(999, 0.001), (1, 0.01)])
def test_missed_degrees_are_smoothed_and_not_dropped(nodes, spare):
    kl = stats.entropy([2, 1, 1], [1 - spare, spare / 2, spare / 2])
    assert score({1: 2, 2: 1, 3: 1}, {1: nodes}, nodes) == pytest.approx((kl, 0.5, 0.5))


def test_the_truth_is_that_of_homes_component():
    graph = nx.disjoint_union(nx.path_graph(30), nx.complete_graph(4))
    (run,) = homewalk.report(homewalk.crawl(graph, home=31), truth=graph).runs
    assert (run["kl"], run["ks"], run["kl_raw"], run["ks_raw"]) == (0, 0, 0, 0)


def test_the_truth_of_several_homes_holds_each_of_their_components_once():
    graph = nx.disjoint_union_all([nx.path_graph(30), nx.complete_graph(4), nx.star_graph(9)])
    result = homewalk.crawl(graph, home=[31, 0, 7], strategy="bfs")
    (run,) = homewalk.report(result, truth=graph).scored_runs
    assert run.truth == pytest.approx({1: 2 / 34, 2: 28 / 34, 3: 4 / 34})
    assert run.of_estimate.ks == pytest.approx(0)
    with pytest.raises(InputError, match="home '7' is not a node"):
        homewalk.report(result, truth=graph.subgraph(set(graph) - {7}))


def test_a_truth_graph_is_read_in_the_runs_direction(tmp_path):
    (arcs := tmp_path / "arcs.txt").write_text("a b\nb c\nc a\na c\n")
    result = homewalk.crawl(arcs, home="a", direction="out", strategy="bfs")
    assert homewalk.report(result, arcs).runs[0]["ks"] == 0
    assert homewalk.report(result, arcs, direction="both").runs[0]["ks"] == pytest.approx(2 / 3)


def test_a_graph_and_its_table_of_degrees_are_the_same_truth(db, tmp_path):
    counts = homewalk.load_graph(GRAPH).degree_counts()
    table = tmp_path / "degrees.csv"
    table.write_text("degree,count\n" + "".join(f"{k},{n}\n" for k, n in counts.items()))
    runs = cli_json("report", db, "--truth", GRAPH)["runs"]
    assert [(run["run"], run["strategy"]) for run in runs] == [(1, "adaptive"), (2, "survey")]
    assert all(run["ks"] < run["ks_raw"] / 2 and run["kl"] < run["kl_raw"] for run in runs)
    for truth in (table, counts):
        assert [run["kl"] for run in homewalk.report(db, truth).runs] == [r["kl"] for r in runs]


@pytest.mark.parametrize("truth", ["run:2", "2", "{db}", "{db}:2"])
def test_another_run_can_be_the_truth(db, truth):
    report = homewalk.report(db, truth.format(db=db))
    assert [run["kl"] for run in report.runs] == report.kl_between[1]
    assert report.runs[0]["kl"] > report.runs[1]["kl"] == 0


def test_without_a_truth_the_runs_are_compared_with_each_other(db):
    done = run_cli("report", db)
    assert "KL between runs" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "kl" not in homewalk.report(db).runs[0]


@pytest.mark.parametrize("truth", [nx.Graph([("a", "b")]), {1: -1, 2: 2}, {}, {"x": 1}])
def test_a_truth_that_cannot_be_one_is_refused(db, truth):
    with pytest.raises(InputError, match="truth"):
        homewalk.report(db, truth)


def test_wrong_requests_are_refused_and_lose_nothing(db, tmp_path):
    assert_refused(run_cli("report", tmp_path / "absent.db"), "no database")
    assert_refused(run_cli("report", db, "--run", 7), "no run 7; it has 1, 2")
    assert_refused(run_cli("report", db, "--html", db), "it is a database")
    assert_refused(run_cli("report", db, "--html", tmp_path / "a/b.html"), "cannot write", status=1)
    assert not list(tmp_path.iterdir())
    assert len(homewalk.load_runs(db)) == 2
