"""A new plugin package, and the example package, install and run."""

import http.server
import json
import os
import subprocess
import sys
import threading

import pytest

from helpers import ROOT, cli, logged, scenario


def install(package, target):
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, package], check=True)
    return {"PYTHONPATH": str(target)}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["strategy", "behavior", "aggregator"])
def test_a_new_package_installs_passes_its_test_and_runs(invoke, tmp_path, kind):
    assert invoke("new-plugin", "my-idea", "--kind", kind)[0] == 0
    folder, env = tmp_path / "my-idea", install(tmp_path / "my-idea", tmp_path / "site")
    own_test = [sys.executable, "-m", "pytest", "-q", "-p", "no:hypothesispytest"]
    subprocess.run(own_test, cwd=folder, env={**os.environ, **env}, check=True)
    done = cli("run", "scenario.toml", "-j1", "--no-report", cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    assert "already exists" in invoke("new-plugin", "my-idea")[2]


@pytest.mark.parametrize("name", ["../up", "a b", "", "requallo"])
def test_bad_names_write_nothing(invoke, tmp_path, name):
    assert invoke("new-plugin", name)[0] == 2
    assert not list(tmp_path.iterdir())


def test_the_example_package_is_found_once_installed(tmp_path):
    env = install(ROOT / "plugins/example", tmp_path)
    listed = json.loads(cli("plugins", "--json", env=env).stdout)["plugins"]
    assert {p["name"] for p in listed if "crowdsim-example" in p["source"]} == {
        "lead-of",
        "service",
    }


def test_an_async_behavior_gets_its_answers_from_a_service(tmp_path, monkeypatch):
    asked = []

    class Model(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"label": asked[-1]["options"][-1]}).encode())

    monkeypatch.syspath_prepend(ROOT / "plugins/example")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Model) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        crowd = {
            "behavior": "service",
            "params": {"url": f"http://127.0.0.1:{server.server_port}"},
            "work_time": 7,
        }
        data = scenario(
            crowd=crowd, tasks={"count": 5, "options": ["cat", "dog"]}, plugins=["crowdsim_example"]
        )
        _, log = logged(data, tmp_path)
        server.shutdown()
    assert len(asked) == 15
    assert {
        (a["label"], round(a["ended_at"] - a["assigned_at"], 6)) for a in log("assignment")
    } == {("dog", 7)}
