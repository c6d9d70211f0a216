"""A job's labels and the confidence in each, as they stand now. `job labels` writes them."""

import functools
from typing import TypedDict

import attrs
import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.files import StrPath, prepare_output, write_csv
from crowdsim.common.json_types import Params
from crowdsim.common.system.event_loops import run_trio
from crowdsim.labels.analysis.aggregation import CONSENSUS_METHOD
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS, LabelRow
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import NO_LABEL, aggregate_probabilities
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.registry import Registry
from crowdsim.real_jobs.file_names import JOURNAL
from crowdsim.real_jobs.journal.job_state import JobState, open_job
from crowdsim.real_jobs.journal.stored_plugins import registry_of
from crowdsim.real_jobs.replay import Replay, finished_replay


class JobLabelsResult(TypedDict):
    """What `job labels` returns."""

    format: int
    done: bool
    #: The number of items, gold included, and of those that have a label.
    tasks: int
    labelled: int
    #: The path of the file that the labels were written to.
    written: str | None
    labels: list[LabelRow]


@attrs.frozen(eq=False, slots=False)
class FinalLabels:
    """The labels that the job would deliver if it ended now. The arrays are by task number."""

    replay: Replay
    #: The error for which the strategy had to be left out, if it had.
    strategy_error: str | None

    @classmethod
    def of(cls, job: JobState) -> "FinalLabels":
        return cls(*finished_replay(job))

    @property
    def job(self) -> JobState:
        return self.replay.job

    @functools.cached_property
    def table(self) -> AnswerTable:
        """The answers that count."""
        state = self.replay.planner.state
        rows = np.array([answer[:3] for answer in self.replay.answers], dtype=np.intp)
        task, worker, label = rows.reshape(-1, 3).T.copy()
        sizes = state.job_spec.size, len(state.known_workers.by_number), len(state.job_spec.options)
        return AnswerTable(task, worker, label, *sizes, gold=state.job_spec.gold)

    @functools.cached_property
    def _aggregated(self) -> tuple[Indices, Floats]:
        """The labels and posteriors from the policy's aggregator, or else from the default one."""
        settings = self.job.settings
        policy, registry = settings.policy, Registry()
        name, params = CONSENSUS_METHOD, Params()
        if policy.aggregator and not self.strategy_error:
            name, params = policy.aggregator, policy.aggregator_params
            registry = registry_of(settings.plugins)
        aggregator = bind(registry, "aggregator", name, params)[1]()
        caller = PluginCaller("aggregator", name, lambda: 0.0, is_real=True)
        rng = settings.seeds.generator("aggregator")
        return run_trio(lambda: aggregate_probabilities(aggregator, self.table, rng, caller))

    @property
    def _is_aggregated(self) -> bool:
        return bool(self.strategy_error or self.job.settings.policy.aggregator)

    @functools.cached_property
    def labels(self) -> Indices:
        """The aggregator's labels if the policy has one, or else the strategy's; then the gold."""
        state = self.replay.planner.state
        labels = [NO_LABEL if label is None else label for label in state.labels]
        if self._is_aggregated:
            labels = self._aggregated[0][: len(labels)].tolist()
        return np.array([*labels, *state.job_spec.gold.values()], dtype=np.intp)

    @functools.cached_property
    def confidences(self) -> Floats:
        """The strategy's own where it gives one, and otherwise the aggregator's in that label."""
        state, confidences = self.replay.planner.state, np.full(len(self.labels), np.nan)
        stated = {} if self._is_aggregated else state.confidences
        confidences[list(stated)], confidences[state.job_spec.tasks :] = list(stated.values()), 1.0
        if len(rest := np.flatnonzero(np.isnan(confidences) & (self.labels != NO_LABEL))):
            confidences[rest] = self._aggregated[1][rest, self.labels[rest]]
        return confidences

    def label_of(self, task: str) -> str | None:
        label = self.labels[self.replay.task_numbers[task]]
        return None if label == NO_LABEL else self.job.settings.options[label]

    def rows(self, tasks: list[str]) -> list[LabelRow]:
        counts = np.bincount(self.table.task, minlength=len(self.labels)).tolist()
        confidences, rows = self.confidences.round(6).tolist(), list[LabelRow]()
        for task in tasks:
            number, label = self.replay.task_numbers[task], self.label_of(task)
            confidence = confidences[number] if label else None
            rows.append(
                {"task": task, "label": label, "confidence": confidence, "answers": counts[number]}
            )
        return rows


def job_labels(folder: StrPath, out: StrPath | None, *, overwrite: bool) -> JobLabelsResult:
    """Every item's label, which is also written to the CSV file `out` if that is given."""
    job = open_job(folder)
    if out is not None:
        prepare_output(out, overwrite=overwrite, inputs=[job.folder / JOURNAL])
    final = FinalLabels.of(job)
    rows = final.rows(list(job.items))
    if out is not None:
        write_csv(
            prepare_output(out, overwrite=True),
            list(LABEL_COLUMNS),
            (row.values() for row in rows),
            verbatim=job.settings.verbatim,
        )
    return {
        "format": 1,
        "done": job.ended is not None,
        "tasks": len(rows),
        "labelled": sum(row["label"] is not None for row in rows),
        "written": None if out is None else str(out),
        "labels": rows,
    }
