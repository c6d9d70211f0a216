"""The small markets that the conformance suite runs a plugin in, and the result of each."""

import contextlib
import tempfile
import time
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from crowdsim.common.json_types import Document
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
class PluginUnderTest:
    """A plugin that is being checked, with its parameters."""

    kind: str
    name: str
    params: Mapping[str, Any]
    #: What a scenario must name in `plugins` to find it.
    plugins: Sequence[str | type]
    slips: Sequence[str] = ()

    def plan_run(self, trial: str) -> Run:
        """A run of the plugin in the market that TRIALS names `trial`."""
        crowd: Document = {"name": "crowd", "count": 12, "accuracy": 0.85, "patience": 0}
        others = {"name": "others", "count": 8, "accuracy": 0.75, "patience": 0}
        requester: Document = {"name": "it", "strategy": "fixed-overlap"}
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
class TrialResult:
    """How one trial went. `digest` is the log's hash, and `seconds` is processor time."""

    error: str | None
    digest: str | None
    result: dict[str, Any]
    seconds: float
    traceback: str = ""


def run_trials(runs: Sequence[Run]) -> list[TrialResult]:
    """Do the runs one after another, in this process."""
    results = []
    for run in runs:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):
            start = time.process_time()
            record = run_blocking(run, Path(folder), False)
            seconds = time.process_time() - start
        result = record.get("results", [{}])[0]
        lines = traceback.format_exception(record[RAISED].error) if RAISED in record else ()
        error, digest = record.get("error"), record.get("log_sha256")
        results.append(TrialResult(error, digest, result, seconds, "".join(lines)))
    return results
