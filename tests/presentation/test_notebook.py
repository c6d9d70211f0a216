"""What a notebook shows, and what it can do with frames and charts."""

import copy
import json
import pickle
import re
import subprocess
import sys

import polars as pl
import pytest

import crowdsim
from crowdsim.presentation import chart_images
from helpers import ROOT, run, scenario

HOSTILE = "<script>alert(1)</script>"
TRUTHS = pl.DataFrame({"task": [f"t{n}" for n in range(40)], "truth": ["cat", "dog"] * 20})
#: Three workers are always right, and the fourth always says "cat".
ANSWERS = pl.DataFrame(
    [
        (task, worker, "cat" if worker == HOSTILE else truth)
        for task, truth in TRUTHS.iter_rows()
        for worker in ("ann", "bob", "cy", HOSTILE)
    ],
    schema=["task", "worker", "label"],
    orient="row",
)


def images(html):
    return re.findall(r'<img src="data:image/png;base64,iVBOR[^"]{1000,}"[^>]* alt="([^"]*)"', html)


def svg(chart):
    import vl_convert

    return vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[])


@pytest.fixture(scope="module")
def in_memory():
    return run(scenario(requester={"sweep": {"overlap": [1, 3]}}, replications=2))


@pytest.mark.parametrize("function", [crowdsim.inspect, crowdsim.aggregate])
def test_what_was_a_dict_still_is_one(function):
    found = function(ANSWERS, truth=TRUTHS)
    plain = {**found}
    assert isinstance(found, dict)
    assert (found, repr(found), str(found)) == (plain, repr(plain), str(plain))
    assert json.dumps(found) == json.dumps(plain)
    assert copy.copy(found) == copy.deepcopy(found) == type(found)(found.items()) == plain
    assert pickle.loads(stored := pickle.dumps(found)) == plain
    assert b"crowdsim" not in stored
    del found["columns"]
    assert found._repr_html_() is None


def test_aggregate_gives_a_frame():
    found = crowdsim.aggregate(ANSWERS)
    assert found.frame.to_dicts() == found["labels"]
    assert found.frame["label"].to_list() == TRUTHS["truth"].to_list()
    assert found.frame.to_pandas()["answers"].sum() == len(ANSWERS)


@pytest.mark.parametrize("truth", [TRUTHS, None], ids=["truth", "majority"])
def test_an_inspection_has_a_row_for_each_worker(truth):
    rows = crowdsim.inspect(ANSWERS, truth=truth).frame.drop("crowd").rows()
    assert rows[0] == ("ann", 40, 1.0, None)
    assert rows[3] == (HOSTILE, 40, 0.5, "spammer")


def test_anonymous_workers_have_no_rows_and_no_chart():
    found = crowdsim.inspect(ANSWERS.drop("worker"), anonymous=True)
    assert found.frame.is_empty()
    assert list(found.charts) == ["labels"]


def test_a_display_has_the_terminals_words_as_text_and_charts(invoke):
    import html

    ANSWERS.write_csv("answers.csv")
    shown = crowdsim.inspect("answers.csv")._repr_html_()
    words = html.unescape(re.sub(r"<[^>]*>", " ", shown)).split()
    printed = invoke("inspect", "answers.csv")[1].split()
    assert HOSTILE in printed
    assert words[: len(printed)] == printed
    assert "<script" not in shown
    assert "http" not in re.sub(r'base64,[^"]*', "", shown)
    assert len(images(shown)) == 2


def test_the_tables_survive_a_failure_to_draw(monkeypatch, in_memory):
    async def broken(*_):
        raise OSError("no more processes")

    monkeypatch.setattr(chart_images.ChildProcess, "call", broken)
    for found, cell in ((in_memory, "overlap=3"), (crowdsim.aggregate(ANSWERS), "t7")):
        shown = found._repr_html_()
        assert f">{cell}</td>" in shown
        assert "no more processes" in shown
        assert "None" not in shown
        assert not images(shown)


def test_the_readers_of_logs_take_results(in_memory, tmp_path):
    stored = run(scenario(), out=tmp_path)
    assert crowdsim.analyze(stored)["agrees"]
    assert crowdsim.task_history(stored, 0) == crowdsim.task_history(tmp_path, 0)
    with pytest.raises(crowdsim.InputError, match="out="):
        crowdsim.analyze(in_memory)
    with pytest.raises(crowdsim.InputError, match="out="):
        crowdsim.task_history(in_memory, 0)


@pytest.mark.slow
def test_a_job_and_the_plugins_are_shown(tmp_path):
    job, policy = tmp_path / "job", {"strategy": "fixed-overlap", "options": "cat,dog"}
    crowdsim.job.start(job, items=TRUTHS.select("task"), id="task", **policy)
    crowdsim.job.next(job)
    assert crowdsim.job.labels(job).frame["label"].null_count() == len(TRUTHS)
    assert "None" not in crowdsim.job.labels(job)._repr_html_()
    crowdsim.job.next(job, ANSWERS)
    assert crowdsim.job.labels(job).frame["label"].equals(TRUTHS["truth"])
    assert len(images(crowdsim.job.labels(job)._repr_html_())) == 1
    assert len(images(crowdsim.job.status(job, report=False)._repr_html_())) == 1
    assert ">fixed-overlap</td>" in crowdsim.plugins()._repr_html_()


def test_a_chart_can_be_restyled_and_the_next_is_fresh(in_memory):
    chart = in_memory.charts["frontier"].properties(title="Mine", width=300)
    drawn = svg(chart.configure_range(category=["#123456"]))
    assert ">Mine<" in drawn
    assert "#123456" in drawn
    assert "#0072B2" not in drawn
    assert "#0072B2" in svg(in_memory.charts["frontier"])


def test_results_with_no_folder_get_a_report_in_a_new_one(in_memory, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results/test-report").mkdir(parents=True)
    page = crowdsim.report(in_memory, target_error=0.5, charts="svg")
    assert page.resolve() == tmp_path / "results/test-report-2/report.html"
    assert "50.0% error" in page.read_text()
    assert "Error rate" in (page.parent / "charts/frontier.svg").read_text()
    assert in_memory.summary["target_error"] is None
    with pytest.warns(UserWarning, match="only runs"):
        (table,) = crowdsim.export(in_memory)
    assert pl.read_parquet(table).equals(in_memory.runs)


@pytest.mark.slow
def test_a_report_replaces_a_file_only_when_told_to(tmp_path):
    results, mine = run(scenario(), out=tmp_path / "out", log=False), tmp_path / "mine.html"
    mine.write_text("mine")
    with pytest.raises(crowdsim.InputError, match="already exists"):
        crowdsim.report(results, out=mine)
    with pytest.raises(crowdsim.InputError, match="being read"):
        crowdsim.report(results, out=results.folder / "summary.json", overwrite=True)
    assert mine.read_text() == "mine"
    assert "<svg" in crowdsim.report(results, out=mine, overwrite=True).read_text()
    assert crowdsim.report(results) == results.folder / "report.html"
    with pytest.raises(crowdsim.InputError, match="expected a results folder"):
        crowdsim.report(results.summary)


@pytest.mark.slow
def test_altair_is_imported_only_for_charts():
    code = (
        "import crowdsim, sys; [getattr(crowdsim, name) for name in crowdsim.__all__]; "
        "assert 'altair' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.slow
def test_charts_of_every_report_are_drawn_through_altair(tmp_path):
    small = {"tasks.count": 30, "replications": 2}
    paying = scenario(requester={"sweep": {"pay": [1, 2]}}, sweep={"tasks.count": [10, 20]})
    everything = [
        run("mixed", set=small, out=tmp_path),
        run(paying),
        crowdsim.stress(scenario(), attack=["spammer", "malicious"], defences=False, jobs=1),
        crowdsim.inspect(ANSWERS),
        crowdsim.aggregate(ANSWERS, truth=TRUTHS),
    ]
    assert len(images(everything[2]._repr_html_())) == 2
    names = set()
    for found in everything:
        for name, chart in found.charts.items():
            assert "role-mark" in svg(chart.configure_axis(grid=False)), name
            names.add(name)
    assert names == {
        "frontier", "cost-and-time", "error-over-time", "spend-over-time", "who-answered", "money",
        "online", "heat-map", "error-by-share", "workers", "labels", "confidence", "calibration",
    }  # fmt: skip


@pytest.mark.slow
def test_the_example_notebook_runs_in_a_real_kernel(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    # No kernel or profile of the user's may stand in for this Python's own.
    for variable in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(variable, str(tmp_path / ".jupyter"))
    notebook = nbformat.read(ROOT / "examples/pilot.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "commit it without outputs"
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    nbformat.write(notebook, tmp_path / "executed.ipynb")

    outputs = {cell.id: cell.get("outputs", []) for cell in notebook.cells}
    assert not [one for own in outputs.values() for one in own if one.get("name") == "stderr"]
    shown = {name: own[-1].get("data") for name, own in outputs.items() if own}
    expected = {
        "inspect": ("clickers-", 2),
        "aggregate": ("confidence", 2),
        "recommend": ("fixed-overlap", 2),
        "calibrate": ("fixed-overlap", 1),
        "compare": ("two-agree", 2),
    }
    for name, (cell, charts) in expected.items():
        assert re.search(f"<t[dh][^>]*>{cell}", shown[name]["text/html"]), name
        assert len(images(shown[name]["text/html"])) == charts, name
    assert "<table" in shown["frame"]["text/html"]
    assert shown["restyle"]["image/png"].startswith("iVBOR")
    assert ">What 10% error costs<" in (tmp_path / "policies.svg").read_text()
    assert "two-agree" in next(tmp_path.glob("results/*/report.html")).read_text()


def test_the_charts_follow_a_users_choice_of_series():
    data = scenario()
    data["requesters"].append({"name": "left-out", "strategy": "adaptive-stopping"})
    results = run(data)
    assert "left-out" in results.charts["frontier"].to_json()
    results.series = results.series[:1]
    assert "left-out" not in results.charts["frontier"].to_json()
