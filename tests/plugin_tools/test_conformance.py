"""The conformance suite, new packages, the example package and the schema."""

import http.server
import json
import os
import subprocess
import sys
import threading
import tomllib

import jsonschema
import pytest

import crowdsim
import crowdsim.testing
from crowdsim.plugin_tools import conformance, conformance_markets
from crowdsim.simulator.scenario.json_schema import scenario_schema
from helpers import ROOT, SHARED, cli, logged, scenario

FAULTY = """
import random
import crowdsim

class Once(crowdsim.Strategy):
    def start(self, desk):
        for task in desk.tasks:
            desk.ask(task)
    def answered(self, desk, answer):
        desk.decide(answer.task, self.label(desk, answer))
    def label(self, desk, answer):
        return answer.label

class Unseeded(Once):
    def label(self, desk, answer):
        return random.randrange(2)

class HashOrder(Once):
    def label(self, desk, answer):
        return hash(str(answer.task)) % 2

class Remembers(Once):
    seen = {}
    def label(self, desk, answer):
        known = answer.task in self.seen
        self.seen[answer.task] = True
        return int(known)

class Binary(Once):
    def label(self, desk, answer):
        return [0, 1, 2][answer.label]

class IgnoresMisses(Once):
    def start(self, desk):
        self.tasks = list(desk.tasks)
    def worker_free(self, desk, worker):
        if self.tasks:
            desk.ask(self.tasks.pop(), worker=worker)

class DividesByVotes(Once):
    def finish(self, desk):
        1 / desk.votes(0).total
"""


@pytest.mark.parametrize("kind", ["strategy", "behavior", "aggregator"])
def test_every_built_in_conforms(kind):
    names = [plugin["name"] for plugin in crowdsim.plugins()["plugins"] if plugin["kind"] == kind]
    crowdsim.testing.assert_conforms(*names, kind=kind)


def test_each_fault_fails_its_own_check_with_advice(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    checks = crowdsim.check_plugin(tmp_path / "faulty.py", timed=False)["checks"]
    failed = {(c["plugin"], c["check"]): c["detail"] for c in checks if not c["passed"]}
    expected = {
        ("unseeded", "determinism"): "desk.rng",
        ("hash-order", "determinism"): "order of a set",
        ("remembers", "no state between runs"): "on the instance",
        ("binary", "many options"): "do not assume two",
        ("ignores-misses", "drops"): "missed()",
        ("divides-by-votes", "empty budget"): "ZeroDivisionError",
    }
    assert set(failed) == set(expected)
    assert all(words in failed[key] for key, words in expected.items())


def test_time_that_grows_with_the_job_fails():
    def took(seconds, assignments):
        return conformance_markets.Outcome(
            None, None, {"metrics": {"assignments": assignments}}, seconds
        )

    assert conformance.time_check(took(0.1, 1000), took(0.9, 8000))["passed"]
    assert "keep running totals" in conformance.time_check(took(0.1, 1000), took(6, 8000))["detail"]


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


def test_the_shipped_schema_is_current_and_accepts_every_scenario():
    schema = json.loads((ROOT / "crowdsim/scenario.schema.json").read_text())
    assert schema == scenario_schema(), "run `make schema`"
    validator = jsonschema.Draft7Validator(schema)
    for path in [*ROOT.glob("scenarios/**/*.toml"), *SHARED.glob("scenarios/*.toml")]:
        validator.validate(tomllib.loads(path.read_text()))
    for tasks in ({"count": 0}, {"count": 5, "eas": 1}, {"count": 5, "ease": {"beta": [1]}}):
        assert not validator.is_valid(scenario(tasks=tasks))
