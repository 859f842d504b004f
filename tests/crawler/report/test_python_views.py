"""DataFrames, the user's own axes, and what a notebook is given."""

import io
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest
from matplotlib.figure import Figure

import homewalk
from crawler.report.export import export
from homewalk import InputError

GRAPH = "ba:n=1500,m=3,seed=1"


@pytest.fixture(scope="module")
def result():
    return homewalk.crawl(GRAPH, max_queries=300, seed=1)


@pytest.mark.parametrize("what", ["distribution", "trips", "nodes", "graph"])
def test_a_frame_holds_what_export_writes(result, what):
    export(result, what, "csv", file := io.BytesIO())
    ids = dict.fromkeys(["id", "source", "target"], str)
    written = pd.read_csv(io.BytesIO(file.getvalue()), dtype=ids)
    frame = result.to_pandas(what)
    assert len(frame) > 10
    pd.testing.assert_frame_equal(frame.isna(), written.isna())
    whole = written.dropna(axis=1, how="all").dropna()
    pd.testing.assert_frame_equal(frame.loc[whole.index, whole.columns], whole, check_dtype=False)


def test_ids_stay_exact_and_degrees_whole():
    star = nx.Graph([("007", "=1+1"), ("=1+1", "NA"), ("NA", "x")])
    result = homewalk.crawl(star, home="007", strategy="bfs", max_queries=2)
    nodes = result.to_pandas("nodes")
    assert list(nodes["id"]) == ["007", "=1+1", "NA"]
    assert (nodes["degree"].dtype, nodes["degree"].sum()) == ("Int64", 3)
    assert result.to_pandas()["low"].dtype == "float64"
    assert result.to_pandas("trips").empty
    with pytest.raises(InputError, match="choose from distribution"):
        result.to_pandas("degrees")


def test_pandas_is_optional():
    program = f"""
import sys
sys.modules["pandas"] = None
import homewalk
result = homewalk.crawl({GRAPH!r}, max_queries=20)
assert "<table>" in result._repr_html_()
result.to_pandas()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "pip install '.[pandas]'" in done.stderr.splitlines()[-1]


def drawn(axes, label):
    (line,) = [line for line in axes.lines if line.get_label() == label]
    return line


def test_a_result_draws_into_the_axes_given_and_no_others(result):
    figure = Figure()
    mass, tail, both, other = figure.subplots(2, 2).flat
    other.set_xscale("log")
    ticks = other.xaxis.get_major_locator()
    assert result.plot(ax=mass) is figure
    result.plot(ax=tail, tail=True)
    assert drawn(mass, "estimate").get_ydata()[0] == result.estimate[3]
    assert drawn(tail, "estimate").get_ydata()[0] == pytest.approx(1)
    assert not other.lines and other.xaxis.get_major_locator() is ticks
    result.plot(ax=[other, both])
    assert (other.get_ylabel(), both.get_ylabel()) == (mass.get_ylabel(), tail.get_ylabel())
    assert len(figure.axes) == 4
    for wrong in (figure, [mass, tail, both], "left"):
        with pytest.raises(InputError, match="Axes"):
            result.plot(ax=wrong)


def test_results_share_axes_that_fit_their_estimates_and_not_their_intervals(result):
    axes = Figure().subplots()
    wider = homewalk.crawl("ba:n=5000,m=2,seed=1", strategy="survey", max_queries=900, seed=1)
    result.plot(ax=axes, tail=True, label="first")
    wider.plot(ax=axes, tail=True, label="second")
    assert drawn(axes, "first").get_color() != drawn(axes, "second").get_color()
    lowest = min(min(line.get_ydata()) for line in axes.lines)
    assert lowest / 3 < axes.get_ylim()[0] < lowest
    assert axes.get_xlim()[0] < 2


def test_a_notebook_gets_tables_and_figures_in_which_ids_stay_text():
    result = homewalk.crawl(nx.Graph([("<script>$x$", "b")]), home="<script>$x$")
    page = result._repr_html_()
    assert "&lt;script&gt;$x$" in page
    for html in (page, homewalk.report([result, result])._repr_html_()):
        assert result.verdict in html and "<table>" in html and "data:image/png" in html
        assert "<script" not in html


def test_simulations_and_sweeps_are_tables_too():
    sweep = homewalk.sweep(GRAPH, q=[0.2, float("inf")], steps=100, runs=4, seed=1)
    assert list(sweep.to_pandas()["information"]) == [row.information for row in sweep.rows]
    assert sweep.rows[0].to_pandas().loc[0, "q"] == 0.2
    for html in (sweep._repr_html_(), sweep.rows[0]._repr_html_()):
        assert f"{sweep.rows[0].information:.4g} ± " in html
    assert "<img" in sweep._repr_html_()
