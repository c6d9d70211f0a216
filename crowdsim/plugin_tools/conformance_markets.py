"""The small markets that the conformance suite runs a plugin in, and the result of each."""

import contextlib
import tempfile
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

import attrs

from crowdsim.common.json_types import Document, Params
from crowdsim.experiments.metrics.run_record import RAISED, RequesterResult
from crowdsim.experiments.runs.guarded_run import run_blocking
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
    params: Params
    #: What a scenario must name in `plugins` to find it.
    plugins: Sequence[str | type]
    likely_mistakes: Sequence[str] = ()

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
        return next(make_plan(scenario, TRIALS[trial]).runs())


@attrs.frozen
class TrialResult:
    """How one trial went. `digest` is the log's hash, and `seconds` is processor time."""

    error: str | None
    digest: str | None
    #: None if the run failed.
    result: RequesterResult | None
    seconds: float
    traceback: str = ""

    @property
    def seconds_per_assignment(self) -> float:
        assignments = self.result["metrics"]["assignments"] if self.result else None
        return self.seconds / (assignments or 1)


def run_trials(runs: Sequence[Run]) -> list[TrialResult]:
    """Do the runs one after another, in this process."""
    results = []
    for run in runs:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):
            start = time.process_time()
            record = run_blocking(run, Path(folder), False)
            seconds = time.process_time() - start
        result = record["results"][0] if "results" in record else None
        lines = traceback.format_exception(record[RAISED].error) if RAISED in record else ()
        error, digest = record.get("error"), record.get("log_sha256")
        results.append(TrialResult(error, digest, result, seconds, "".join(lines)))
    return results
