"""The conformance suite. Plugins run in fresh processes, so that state and hangs can be seen."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import trio

from crowdsim.common.errors import InputError, KeyProblem, unknown
from crowdsim.common.json_types import Document, Params
from crowdsim.common.system.event_loops import run_trio
from crowdsim.common.system.parent_process import ChildProcess, ProcessDied
from crowdsim.experiments.runs.run import Run
from crowdsim.experiments.runs.scenario_plugins import plugin_file
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.likely_mistakes import likely_mistakes
from crowdsim.plugin_api.registry import KINDS, PluginSource, Registry, plugin_name
from crowdsim.plugin_tools.conformance_markets import (
    LARGE,
    SMALL,
    PluginUnderTest,
    TrialResult,
    run_trials,
)
from crowdsim.simulator.scenario.loading import is_plugin_file

_TIMEOUT_SECONDS = 60
_MOST_GROWTH, _NEGLIGIBLE_SECONDS = 3.0, 1e-4

_GENERATORS = {
    "strategy": "desk.rng",
    "behavior": "question.draw or workplace.rng",
    "aggregator": "rng",
}
_ADVICE = {
    "ordinary": "Ask for answers in start() or worker_free(), and decide() every task in the end.",
    "drops": "A request to one particular worker can fail: ask somebody else in missed().",
    "empty budget": "A run can end before any answer comes: allow for tasks with no votes.",
    "one worker": (
        "A task can run out of workers: handle exhausted() and missed(), or call desk.stop() in "
        "idle()."
    ),
    "many options": "Labels run from 0 to the number of options minus one; do not assume two.",
    "cheaters": "Look at what the plugin does with workers who are nearly always wrong.",
}


class Check(TypedDict):
    """The result of one check. `detail` says what to change, or gives a measured figure."""

    check: str
    passed: bool
    detail: str
    traceback: NotRequired[str]


class PluginCheck(Check):
    """A check, with the plugin that it was made on."""

    plugin: str
    kind: str


class ConformanceReport(TypedDict):
    """What `check_plugin` returns."""

    format: int
    passed: bool
    checks: list[PluginCheck]


class _TrialProcess(ChildProcess):
    """A child process to run trials in. Two hash seeds expose a reliance on a set's order."""

    def __init__(self, hash_seed: int) -> None:
        super().__init__({"PYTHONHASHSEED": str(hash_seed)})

    def run(self, tested: PluginUnderTest, *trials: str) -> list[TrialResult]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Plugins that failed to load were reported already.
            runs = [tested.plan_run(trial) for trial in trials]
            return run_trio(lambda: self._run_in_child(runs))

    async def _run_in_child(self, runs: Sequence[Run]) -> list[TrialResult]:
        problem = (
            f"it was still running after {_TIMEOUT_SECONDS} s; look for a loop that never ends"
        )
        with trio.move_on_after(_TIMEOUT_SECONDS):
            try:
                return await self.call(run_trials, runs)
            except ProcessDied as death:
                problem = f"it crashed its process, which {death}"
            except Exception as error:
                problem = f"it cannot be sent to a new process: {type(error).__name__}: {error}"
        return [TrialResult(problem, None, None, 0.0)] * len(runs)


def check_plugin(
    *plugins: str | os.PathLike[str] | type,
    kind: str | None = None,
    params: Mapping[str, Any] | None = None,
    timed: bool = True,
) -> Document:
    """Run the conformance suite. Each plugin is an installed name, a class, or a Python file.

    Returns `passed` and `checks`; a failed check's `detail` says what to change. `timed=False`
    skips the speed check, which is the only one that depends on the machine.
    """
    return dict(run_conformance_suite(plugins, kind, dict(params or {}), timed=timed))


def run_conformance_suite(
    plugins: Sequence[str | os.PathLike[str] | type],
    kind: str | None,
    params: Params,
    *,
    timed: bool = True,
) -> ConformanceReport:
    """What `check_plugin` does, with its result's keys known to the type checker."""
    if kind is not None and kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    if not plugins:
        raise InputError("name a plugin to check")
    all_tested = [one for plugin in plugins for one in _plugins_named(plugin, kind, params)]
    first, second = _TrialProcess(1), _TrialProcess(2)
    with first, second:
        checks: list[PluginCheck] = [
            {"plugin": tested.name, "kind": tested.kind, **check}
            for tested in all_tested
            for check in _checks(tested, first, second, timed=timed)
        ]
    return {"format": 1, "passed": all(check["passed"] for check in checks), "checks": checks}


def _plugins_named(
    plugin: str | os.PathLike[str] | type, kind: str | None, params: Params
) -> list[PluginUnderTest]:
    """The plugins that one argument of `check_plugin` stands for. A file may define several."""
    named: Sequence[str | type] = []
    sources: list[PluginSource] = []
    if isinstance(plugin, type):
        named, sources, name = [plugin], [plugin], plugin_name(plugin)
    elif is_plugin_file(name := os.fspath(plugin)):
        named = [name := os.path.abspath(name)]
        sources = [plugin_file(name)]
    registry = Registry(sources)
    found = [one for one in registry.all(kind) if name in (one.name, one.source)]
    if not found:
        problem = unknown(kind or "plugin", name, (one.name for one in registry.all(kind)))
        if sources:
            problem = f"{name} defines no {kind or 'Strategy, Behavior or Aggregator'} subclass."
        raise registry.not_found(problem)
    for one in found:
        try:
            bind(registry, one.kind, one.name, params)
        except KeyProblem as problem:
            raise InputError(f"{one.name}: {problem}") from None
    return [
        PluginUnderTest(one.kind, one.name, params, named, likely_mistakes(one.cls))
        for one in found
    ]


def _check(name: str, problem: str | None, detail: str = "") -> Check:
    return {"check": name, "passed": problem is None, "detail": problem or detail}


def _checks(
    tested: PluginUnderTest, first: _TrialProcess, second: _TrialProcess, *, timed: bool
) -> Iterator[Check]:
    yield from (_check("a likely slip", mistake) for mistake in tested.likely_mistakes)
    before, _, after = first.run(tested, "ordinary", "another", "ordinary")
    yield _ending_check("an ordinary market", "ordinary", before)
    if before.error:
        return
    (elsewhere,) = second.run(tested, "ordinary")
    is_steady = elsewhere.digest == before.digest
    unsteady = (
        f"Two runs with the same seed differ. Take random numbers from {_GENERATORS[tested.kind]} "
        "only, do not read the clock, and do not depend on the order of a set of strings."
    )
    yield _check("determinism", None if is_steady else unsteady)
    if is_steady:
        carried = (
            "The result depends on which runs came before. Keep state on the instance, in a field "
            "with init=False, not on the class, in the module or in a default argument."
        )
        yield _check("no state between runs", None if after.digest == before.digest else carried)
    for trial in list(_ADVICE)[1:]:
        yield _ending_check(trial, trial, *first.run(tested, trial))
    if timed:
        yield time_check(*first.run(tested, "small", "large"))


def _ending_check(name: str, trial: str, trial_result: TrialResult) -> Check:
    check = _check(name, _ending_problem(trial, trial_result))
    if trial_result.traceback:
        check["traceback"] = trial_result.traceback
    return check


def _ending_problem(trial: str, trial_result: TrialResult) -> str | None:
    if trial_result.error or (result := trial_result.result) is None:
        return f"{trial_result.error}." + f" {_ADVICE[trial]}" * (trial != "ordinary")
    if result["ended"] == "stalled":
        return f"The run {result['notes'][-1]}. {_ADVICE[trial]}"
    if trial == "ordinary" and not result["metrics"]["coverage"]:
        return f"No task got a label. {_ADVICE[trial]}"
    return None


def time_check(small: TrialResult, large: TrialResult) -> Check:
    """Check that the time for one answer does not grow with the number of tasks."""
    name = "time an answer"
    if error := small.error or large.error:
        return _check(name, f"With up to {LARGE:,} tasks, {error}")
    few, many = small.seconds_per_assignment, large.seconds_per_assignment
    figures = f"{1e6 * few:,.0f} µs per answer with {SMALL} tasks, "
    figures += f"and {1e6 * many:,.0f} µs with {LARGE:,}"
    grows = many > max(_MOST_GROWTH * few, _NEGLIGIBLE_SECONDS)
    advice = (
        f"{figures}. Do not loop over all tasks or answers in a callback; keep running totals or a "
        "heap instead."
    )
    return _check(name, advice if grows else None, figures)
