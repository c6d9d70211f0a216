"""Small scenarios, and ways to run them and read what they logged."""

import functools
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

import crowdsim

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

ON_A_STREAM = {
    "fixed-overlap", "adaptive-stopping", "cascade", "bandit-survey", "requallo", "bayes-guard",
}  # fmt: skip

#: Statistical tests allow this many standard errors.
Z = 4


def scenario(strategy="fixed-overlap", params=None, *, requester=None, crowd=None, **tables):
    """50 tasks, 10 reliable workers and one requester, unless told otherwise."""
    return {
        "name": "test",
        "seed": 1,
        "tasks": {"count": 50},
        "workers": [{"name": "crowd", "count": 10, "accuracy": 0.8, **(crowd or {})}],
        "requesters": [
            {"name": "it", "strategy": strategy, "params": params or {}, **(requester or {})}
        ],
        **tables,
    }


def trace_scenario(trace, strategy="fixed-overlap", params=None, **rest):
    data = scenario(strategy, params, trace=trace, **rest)
    del data["tasks"], data["workers"]
    return data


def shared_trace(name, **keys):
    return {
        "answers": str(SHARED / "data" / f"{name}_crowd.txt"),
        "truth": str(SHARED / "data" / f"{name}_truth.txt"),
        "columns": ["task", "worker", "label"],
        **keys,
    }


def run(data, **options):
    return crowdsim.run(data, **{"jobs": 1, "report": False, **options})


def only_row(data, **options):
    (row,) = run(data, **options).summary["results"]
    return row


def mean(row, metric):
    return row[metric]["mean"]


class Log:
    def __init__(self, path):
        self.lines = [json.loads(line) for line in Path(path).read_text().splitlines()]

    def __call__(self, event, **fields):
        return [
            line
            for line in self.lines
            if line["event"] == event and all(line[key] == value for key, value in fields.items())
        ]


def logged(data, folder):
    """The first result row of a scenario, and its first log."""
    results = run(data, out=folder, overwrite=True)
    return results.summary["results"][0], Log(min(Path(folder, "events").iterdir()))


def near_rate(observed, expected, trials):
    return abs(observed - expected) <= Z * math.sqrt(expected * (1 - expected) / trials)


def near(metric, expected, replications, slack=0.0):
    """Whether a summary metric is within Z standard errors, plus the reference's rounding."""
    from scipy.stats import t

    error = (metric["high"] - metric["mean"]) / t.ppf(0.975, replications - 1)
    return abs(metric["mean"] - expected) <= Z * error + slack


def exact_adaptive(right, wrong, c):
    """(answers, error) of the stopping rule on an urn of recorded answers, by recursion."""

    @functools.cache
    def onward(r, w):
        t, left = r + w, right + wrong - r - w
        stop = min(max(abs(r - w) + 1 - (c * math.sqrt(t) - 0.2 * t), 0), 1) if t else 0
        stop = 1 if not left else stop
        cost, error = stop * t, stop * ((r < w) + (r == w) / 2)
        for count, state in ((right - r, (r + 1, w)), (wrong - w, (r, w + 1))):
            if count and stop < 1:
                further = onward(*state)
                cost += (1 - stop) * count / left * further[0]
                error += (1 - stop) * count / left * further[1]
        return cost, error

    return onward(0, 0)


def command(*arguments):
    return [sys.executable, "-m", "crowdsim", *map(str, arguments)]


def cli(*arguments, cwd=None, env=None):
    return subprocess.run(
        command(*arguments),
        capture_output=True,
        text=True,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        timeout=280,
    )


def write_scenario(folder, data, name="scenario.toml"):
    from crowdsim.simulator.scenario.toml_writer import to_toml

    path = Path(folder) / name
    path.write_text(to_toml(data), encoding="utf-8")
    return path


def files_of(folder, *patterns):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for pattern in patterns
        for path in Path(folder).glob(pattern)
    }
