"""The small markets that a plugin is tried in, and what is seen of each."""

import contextlib
import tempfile
import time
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from crowdsim.experiments.metrics.run_record import RAISED
from crowdsim.experiments.runs.executors import run_blocking
from crowdsim.experiments.runs.plan import make_plan
from crowdsim.experiments.runs.run import Run

SMALL, LARGE = 250, 2000

#: What each trial changes of an ordinary market.
TRIALS: dict[str, dict[str, object]] = {
    "ordinary": {},
    "another": {"seed": 2, "tasks.count": 45, "tasks.options": 3},
    "drops": {"workers.crowd.drop_rate": 0.3, "workers.crowd.deny_rate": 0.2},
    "empty budget": {"requesters.it.budget": 0},
    "one worker": {"workers.crowd.count": 1, "workers.others.count": 0},
    "many options": {"tasks.options": 12},
    "cheaters": {"workers.others.behavior": "malicious", "tasks.count": 150},
    "small": {"tasks.count": SMALL, "requesters.it.budget": 10 * SMALL, "log": False},
    "large": {"tasks.count": LARGE, "requesters.it.budget": 10 * LARGE, "log": False},
}


@attrs.frozen
class Subject:
    kind: str
    name: str
    params: Mapping[str, Any]
    #: What a scenario must name in `plugins` to find it.
    plugins: Sequence[str | type]
    slips: Sequence[str] = ()

    def job(self, trial: str) -> Run:
        crowd: dict[str, Any] = {"name": "crowd", "count": 12, "accuracy": 0.85, "patience": 0}
        others = {"name": "others", "count": 8, "accuracy": 0.75, "patience": 0}
        requester: dict[str, Any] = {"name": "it", "strategy": "fixed-overlap"}
        if self.kind == "behavior":
            crowd |= {"behavior": self.name, "params": self.params}
        elif self.kind == "strategy":
            requester |= {"strategy": self.name, "params": self.params}
        else:
            requester |= {"aggregator": self.name, "aggregator_params": self.params}
        scenario = {
            "seed": 1,
            "plugins": list(self.plugins),
            "market": {"timeout": 600},
            "tasks": {"count": 40, "gold": 20},
            "workers": [crowd, others],
            "requesters": [requester],
        }
        return next(make_plan(scenario, TRIALS[trial]).jobs())


@attrs.frozen
class Outcome:
    error: str | None
    digest: str | None
    result: dict[str, Any]
    seconds: float
    traceback: str = ""


def attempt(jobs: Sequence[Run]) -> list[Outcome]:
    """One after another, in the calling process."""
    outcomes = []
    for job in jobs:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):
            start = time.process_time()
            record = run_blocking(job, Path(folder), False)
            seconds = time.process_time() - start
        result = record.get("results", [{}])[0]
        lines = traceback.format_exception(record[RAISED].error) if RAISED in record else ()
        error, digest = record.get("error"), record.get("log_sha256")
        outcomes.append(Outcome(error, digest, result, seconds, "".join(lines)))
    return outcomes
