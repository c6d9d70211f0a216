"""Downloading the papers' data from a server on loopback, and reproducing without it."""

import functools
import hashlib
import http.server
import json
import threading

import pytest

from crowdsim.experiments.papers import dataset_downloads


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The folder that stands in for the public archive."""
    (tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("CROWDSIM_DATA_URL", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("CROWDSIM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield tmp_path / "served"
        running.shutdown()


def test_a_download_is_checked_and_cached(server, tmp_path, monkeypatch):
    published = dataset_downloads.PublishedFile("file.txt", hashlib.sha256(b"real\n").hexdigest())
    monkeypatch.setitem(dataset_downloads.PUBLISHED_FILES, "x.txt", published)
    (server / "file.txt").write_bytes(b"forged\n")
    with pytest.raises(dataset_downloads.DataNotAvailable, match="SHA-256"):
        dataset_downloads.locate("x.txt", None)
    assert not (tmp_path / "cache/x.txt").exists()
    (server / "file.txt").write_bytes(b"real\n")
    assert dataset_downloads.locate("x.txt", None).read_bytes() == b"real\n"
    (server / "file.txt").unlink()
    assert dataset_downloads.locate("x.txt", None) == tmp_path / "cache/x.txt"


@pytest.mark.slow
def test_without_the_data_the_rest_still_runs(server, invoke, tmp_path):
    status, out, _ = invoke("reproduce", "requallo", "--json", "--jobs", 1, "--out", "out")
    rows = json.loads(out)["claims"]
    assert status == 0
    (missing,) = [row for row in rows if row["experiment"] == "li-2016/figure-1"]
    assert missing["verdict"] == "data not available"
    assert "--data" in missing["ours_text"]
    assert {r["verdict"] for r in rows if r["experiment"] == "li-2016/table-2"} == {"reproduced"}
    kinds = {(row["experiment"][-7:], row["kind"]) for row in rows if row["ours_text"] != "-"}
    assert {("table-2", "arithmetic"), ("table-3", "stand-in")} < kinds
    assert "Votes needed" in (tmp_path / "out/charts/li-2016-table-2.svg").read_text()
    assert invoke("reproduce", "requallo", "--out", "out")[0] == 2
