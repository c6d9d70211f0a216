"""The HTML report and its charts, also in a real browser with no network."""

import resource
import shutil

import pytest

import crowdsim
from experiment_helpers import GIB, run_with_limit
from helpers import run, scenario, write_scenario

HOSTILE = "</svg><script>document.title='run'</script><img src=x>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data = scenario(
        requester={"name": HOSTILE, "sweep": {"overlap": [1, 7]}},
        crowd={"name": HOSTILE},
        tasks={"count": 200},
        name=HOSTILE,
        replications=3,
        target_error=0.1,
    )
    data["requesters"].append({"name": "adaptive", "strategy": "adaptive-stopping"})
    return run(data, out=tmp_path_factory.mktemp("report"), report=True).folder


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
@pytest.mark.server
def test_the_page_draws_offline_and_names_stay_text(folder):
    from playwright.sync_api import sync_playwright

    errors, requests, address = [], [], (folder / "report.html").as_uri()
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        for name in ("frontier", "error-over-time", "spend-over-time", "money", "online"):
            marks = page.locator(f"#{name} svg .role-mark path").all()
            assert any(box and box["width"] > 5 for box in (m.bounding_box() for m in marks)), name
        assert page.locator("h1").inner_text() == HOSTILE
        assert page.locator("script, img").count() == 0
        assert "At 10.0% error" in page.locator("#conclusion p").first.inner_text()
    assert errors == []
    assert requests == [address]


def test_charts_export_as_svg_and_png(folder):
    crowdsim.report(folder, charts=["svg", "png"])
    assert (folder / "charts/frontier.png").read_bytes().startswith(b"\x89PNG")
    assert "Error rate" in (folder / "charts/frontier.svg").read_text()


def test_a_target_out_of_reach_is_said_so(invoke, tmp_path):
    run(scenario(params={"overlap": 1}), out=tmp_path / "out", log=False)
    assert invoke("report", "out", "--target-error", 0.001)[0] == 0
    page = (tmp_path / "out/report.html").read_text()
    assert "No policy gets the error down to 0.10%" in page
    assert "any difference may be luck" in page


def test_awkward_names_are_drawn(tmp_path):
    names = ["constructor", "__proto__", "toString", "odd\uffff"]
    data = scenario(crowd={"name": "valueOf"})
    data["requesters"] = [{"name": name, "strategy": "fixed-overlap"} for name in names]
    run(data, out=tmp_path)
    page = crowdsim.report(tmp_path, charts="png").read_text()
    figures = page.split("<figure")[1:]
    assert len(figures) == 5
    for figure in figures[:4]:
        drawn = figure.partition("</figure>")[0]
        assert all(f">{name}" in drawn for name in (*names[:3], "odd\\uffff"))


@pytest.mark.slow
def test_the_table_and_the_page_outlive_the_renderer(tmp_path):
    path = write_scenario(tmp_path, scenario(replications=2))
    done = run_with_limit(resource.RLIMIT_AS, GIB, "run", path, "-o", "out", cwd=tmp_path)
    assert done.returncode == 0
    assert "answers/task" in done.stdout
    page = (tmp_path / "out/report.html").read_text()
    assert "All results" in page
    for text in (page, done.stderr):
        assert "Charts are missing" in text
        assert "ulimit -v" in text
