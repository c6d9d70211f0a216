"""Bad and outsized input: only our own errors come out, quickly and under a cap on memory."""

import contextlib
import copy
import gzip
import json
import resource
import subprocess
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import crowdsim
from crowdsim.common import limits
from helpers import ROOT, command, run, scenario, write_scenario

NUMBERS = [0, -1, 1, 2, 0.5, 1e-320, 1e308, 10**30, 10**400, float("nan"), float("inf")]
WORDS = ["", " ", "a", "accuracy", "../x", "a\0b", "\ud800", "shared", "majority", "kos", "a & b"]
KEYS = ["name", "count", "uniform", "beta", "choice", "weighted", "tasks.count", "c", "budget", ""]
values = st.recursive(
    st.sampled_from([*NUMBERS, *WORDS, True, None]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=2)
    ),
    max_leaves=5,
)
FULL = scenario(
    "adaptive-stopping",
    {"c": 2, "weights": [1, 1, 1], "max_answers": 4},
    requester={"budget": 30, "aggregator": "kos", "sweep": {"epsilon": [0.2]}},
    crowd={
        "count": 3,
        "price": 1,
        "capacity": 9,
        "away": {"exponential": 5},
        "work_time": 3,
        "sitting": 2,
        "crowd": "x",
        "accuracy_by_type": {"a": 0.9},
    },
    tasks={
        "count": 4,
        "options": 2,
        "prior": [0.5, 0.5],
        "types": ["a"],
        "gold": 1,
        "ease": {"beta": [2, 2]},
        "misleading": {"weighted": [[0.1, 1]]},
        "lures": [[0, 1], [1, 0]],
    },
    market={"mode": "compare", "timeout": 60, "fee": 0.1, "horizon": 1000},
    attack={"behavior": "sleeper", "share": 0.5, "params": {"speed": 2}},
    sweep={"tasks.gold": [1]},
    plugins=[],
    target_error=0.1,
    replications=1,
)


def places(node, path=()):
    items = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


@contextlib.contextmanager
def only_our_errors():
    with warnings.catch_warnings(), contextlib.suppress(crowdsim.InputError):
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.mark.slow
@settings(max_examples=900)
@given(st.sampled_from(list(places(FULL))), values)
def test_any_value_anywhere_is_refused_or_runs(place, value):
    data = node = copy.deepcopy(FULL)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    with only_our_errors(), tempfile.TemporaryDirectory() as folder:
        run(data, out=folder)


def damaged(samples, pieces):
    """A sample with a few stretches cut out or replaced."""
    edits = st.lists(
        st.tuples(
            st.integers(0, 2000),
            st.integers(0, 12),
            st.sampled_from(pieces) | st.binary(max_size=3),
        ),
        max_size=4,
    )

    def apply(sample, changes):
        for place, length, piece in changes:
            place %= len(sample) + 1
            sample = sample[:place] + piece + sample[place + length :]
        return sample

    return st.builds(apply, st.sampled_from(samples), edits)


PIECES = [
    b"",
    b'"',
    b",",
    b"\t",
    b"\n",
    b"\r",
    b"{",
    b"[",
    b"]",
    b"=",
    b"null",
    b"nan",
    b"-",
    b"\xff\xfe",
    b"1e999",
]
STUDIO = [
    {
        "id": 1,
        "annotations": [
            {
                "completed_by": {"id": 2},
                "result": [{"from_name": "a", "type": "choices", "value": {"choices": ["x"]}}],
            }
        ],
    }
]
LABEL_FILES = [
    b"task,worker,label,truth,seconds\n1,a,x,x,3\n1,b,y,x,4\n2,a,y,,5\n",
    b"1\t1\t2\n1\t2\t1\n2\t1\t1\n",
    b"item,ann,bo,gold\nx,1,,1\ny,0,0,0\nz,1,1,\n",
    b'HITId,WorkerId,AssignmentStatus,Answer.taskAnswers\nh,w,Approved,"[{""a"":{""b"":1}}]"\n',
    b"_unit_id,_worker_id,_started_at,_created_at,a,a_gold\n"
    b"1,w,7/23/2015 22:29:28,7/23/2015 22:31:03,x,x\n",
    b"INPUT:a\tOUTPUT:r\tASSIGNMENT:worker_id\tASSIGNMENT:status\nq\t1\tw\tAPPROVED\n",
    b'{"0": {"1": 1, "2": 0}, "1": {}}',
    b'{"task": 1, "worker": 2, "label": [3]}\n{"task": 2, "worker": 2, "label": null}\n',
    json.dumps(STUDIO).encode(),
]


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    damaged(LABEL_FILES, PIECES),
    st.sampled_from([None, None, "task,worker,label", "wide", ","]),
    st.none() | damaged([b"1,x\n2,y\n", b"x\ny\n"], PIECES),
)
def test_a_damaged_label_file_is_refused_or_read(content, columns, truth):
    with only_our_errors(), tempfile.TemporaryDirectory() as folder:
        Path(folder, "answers").write_bytes(content)
        Path(folder, "truth").write_bytes(truth or b"")
        found = crowdsim.inspect(
            Path(folder, "answers"),
            columns=columns,
            truth=(truth and Path(folder, "truth")) or None,
        )
        assert json.loads(json.dumps(found, allow_nan=False))["answers"] > 0


@settings(max_examples=200)
@given(damaged([(ROOT / "scenarios/frontier.toml").read_bytes()], PIECES))
def test_a_damaged_scenario_file_is_refused_or_valid(content):
    with only_our_errors(), tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_bytes(content)
        assert crowdsim.validate(Path(folder, "s.toml"))["valid"]


def capped(*arguments, cwd):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    done = subprocess.run(
        command(*arguments), cwd=cwd, preexec_fn=cap, capture_output=True, text=True
    )
    said = [line for line in done.stderr.splitlines() if not line.startswith("progress:")]
    assert (done.returncode, len(said)) == (2, 1), done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"tasks": {"count": 10**12}}, "tasks.count"),
        ({"tasks": {"count": 5, "options": 10**9}}, "tasks.options"),
        ({"crowd": {"count": 10**9}}, "workers.crowd.count"),
        ({"crowd": {"price": float("nan")}}, "finite"),
        ({"replications": 10**9}, "replications"),
        (
            {
                "sweep": {
                    key: list(range(1, 2000))
                    for key in ("tasks.count", "tasks.gold", "market.timeout")
                }
            },
            "limit",
        ),
    ],
)
def test_outsized_scenarios_are_refused_under_a_cap(tmp_path, tables, words):
    assert words in capped("run", write_scenario(tmp_path, scenario(**tables)), cwd=tmp_path)
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_outsized_files_are_refused_under_a_cap(tmp_path):
    (tmp_path / "deep.toml").write_text("a = " + "[" * 100_000)
    (tmp_path / "deep.json").write_text("[" * 100_000)
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(limits.LABEL_FILE_BYTES + 1)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"a" * 2**24) * 64)
    assert "nested" in capped("validate", "deep.toml", cwd=tmp_path)
    assert "JSON" in capped("inspect", "deep.json", cwd=tmp_path)
    for arguments in (("validate", "huge"), ("inspect", "huge"), ("inspect", "bomb.gz")):
        assert "limit" in capped(*arguments, cwd=tmp_path)


@pytest.mark.parametrize("name", ["../../out", "/absolute", "..\\..\\out", "..", "C:x"])
def test_no_name_leads_out_of_the_results_folder(invoke, tmp_path, monkeypatch, name):
    home = tmp_path / "a/b/c"
    home.mkdir(parents=True)
    monkeypatch.chdir(home)
    path = write_scenario(home, scenario(name=name, requester={"name": name}, tasks={"count": 5}))
    search = ("--attack", "spammer", "--share", 0.3, "--search", "--search-runs", 2)
    assert invoke("stress", path, "-j1", "--no-report", "--log", *search)[0] == 0
    (folder,) = (home / "results").iterdir()
    assert all(
        file == path or folder in file.parents for file in tmp_path.rglob("*") if file.is_file()
    )
