"""Results that a notebook can show are dumped as the plain dicts that they stand for."""

import subprocess
import sys

import pytest

import crowdsim
from helpers import scenario

yaml = pytest.importorskip("yaml")

ANSWERS = "task,worker,label\n" + "".join(
    f"{t},w{w},{t % 2}\n" for t in range(20) for w in range(3)
)


def started():
    crowdsim.job.start("job", items="items.csv", id="id", strategy="fixed-overlap", options="0,1")
    crowdsim.job.next("job")
    crowdsim.job.next("job", "a.csv")
    return "job"


RESULTS = {
    "inspect": lambda: crowdsim.inspect("a.csv"),
    "aggregate": lambda: crowdsim.aggregate("a.csv"),
    "calibrate": lambda: crowdsim.calibrate("a.csv", jobs=1),
    "recommend": lambda: crowdsim.recommend(scenario(tasks={"count": 20}), budget=60, jobs=1),
    "plugins": crowdsim.plugins,
    "status": lambda: crowdsim.job.status(started()),
    "labels": lambda: crowdsim.job.labels(started()),
}
SLOW = ("calibrate", "recommend")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(ANSWERS)
    (tmp_path / "items.csv").write_text("id\n" + "".join(f"{t}\n" for t in range(20)))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in RESULTS]
)
def test_a_result_is_dumped_as_a_plain_dict(name):
    found = RESULTS[name]()
    for dump in (yaml.safe_dump, yaml.dump):
        assert dump({"nested": [found]}) == dump({"nested": [dict(found)]})
    assert isinstance(found.charts, dict)


def test_a_dumper_with_representers_of_its_own_takes_a_result_too():
    class Own(yaml.SafeDumper):
        yaml_multi_representers = {}  # noqa: RUF012

    found = crowdsim.inspect("a.csv")
    assert yaml.load(yaml.dump(found, Dumper=Own), yaml.SafeLoader) == found


@pytest.mark.slow
@pytest.mark.parametrize(
    "program",
    [
        "import yaml, crowdsim; print(yaml.safe_dump(crowdsim.inspect('a.csv')))",
        "import crowdsim; x = crowdsim.inspect('a.csv'); import yaml; print(yaml.safe_dump(x))",
        "import sys, crowdsim; sys.modules['yaml'] = None; print(crowdsim.inspect('a.csv'))",
    ],
    ids=["imported first", "imported last", "not installed"],
)
def test_it_does_not_matter_when_or_whether_yaml_is_imported(program):
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert yaml.safe_load(ran.stdout)["answers"] == 60
