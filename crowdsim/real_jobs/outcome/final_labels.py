"""`crowdsim.job.labels`: the labels as they stand."""

import functools
from typing import Any

import attrs
import numpy as np

from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.files import StrPath, claim, write_csv
from crowdsim.common.system.event_loops import run_trio
from crowdsim.labels.analysis.aggregation import CONSENSUS_METHOD
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS
from crowdsim.plugin_api.aggregator import AnswerTable
from crowdsim.plugin_api.aggregator_call import NO_LABEL, aggregated
from crowdsim.plugin_api.binding import bind
from crowdsim.plugin_api.plugin_errors import PluginCaller
from crowdsim.plugin_api.registry import Registry
from crowdsim.presentation.real_jobs.result_dicts import JobLabels
from crowdsim.real_jobs.journal.job_state import JobState, open_record
from crowdsim.real_jobs.journal.storage import JOURNAL
from crowdsim.real_jobs.journal.stored_plugins import registry_of
from crowdsim.real_jobs.replay import Replay, finished

LABELS_HEADER = tuple(LABEL_COLUMNS)


@attrs.frozen(eq=False, slots=False)
class Outcome:
    """What the job would deliver if it ended now. The arrays are by the desk's numbers."""

    replay: Replay
    #: Why the strategy had to be left out, if it had.
    failure: str | None

    @classmethod
    def of(cls, record: JobState) -> "Outcome":
        return cls(*finished(record))

    @functools.cached_property
    def table(self) -> AnswerTable:
        state = self.replay.planner.state
        rows = np.array([answer[:3] for answer in self.replay.answers], dtype=np.intp)
        task, worker, label = rows.reshape(-1, 3).T.copy()
        sizes = state.job_spec.size, len(state.known_workers.met), len(state.job_spec.options)
        return AnswerTable(task, worker, label, *sizes, gold=state.job_spec.gold)

    @functools.cached_property
    def _aggregated(self) -> tuple[Indices, Floats]:
        settings = self.replay.record.settings
        policy, registry = settings.terms.policy, Registry()
        name, params = CONSENSUS_METHOD, dict[str, Any]()
        if policy.aggregator and not self.failure:
            name, params = policy.aggregator, policy.aggregator_params
            registry = registry_of(settings.plugins)
        aggregator = bind(registry, "aggregator", name, params)[1]()
        caller = PluginCaller("aggregator", name, lambda: 0.0, is_real=True)
        rng = settings.seeds.generator("aggregator")
        return run_trio(lambda: aggregated(aggregator, self.table, rng, caller))

    @property
    def _is_aggregated(self) -> bool:
        return bool(self.failure or self.replay.record.settings.terms.policy.aggregator)

    @functools.cached_property
    def labels(self) -> Indices:
        state = self.replay.planner.state
        own = [NO_LABEL if label is None else label for label in state.labels]
        if self._is_aggregated:
            own = self._aggregated[0][: len(own)].tolist()
        return np.array([*own, *state.job_spec.gold.values()], dtype=np.intp)

    @functools.cached_property
    def confidences(self) -> Floats:
        """The strategy's own where it gives one, and otherwise the aggregator's in that label."""
        state, found = self.replay.planner.state, np.full(len(self.labels), np.nan)
        own = {} if self._is_aggregated else state.confidences
        found[list(own)], found[state.job_spec.tasks :] = list(own.values()), 1.0
        if len(rest := np.flatnonzero(np.isnan(found) & (self.labels != NO_LABEL))):
            found[rest] = self._aggregated[1][rest, self.labels[rest]]
        return found

    def label_of(self, task: str) -> str | None:
        label = self.labels[self.replay.numbers[task]]
        return None if label == NO_LABEL else self.replay.record.settings.terms.options[label]

    def rows(self, tasks: list[str]) -> list[dict[str, Any]]:
        counts = np.bincount(self.table.task, minlength=len(self.labels)).tolist()
        confidences, rows = self.confidences.round(6).tolist(), []
        for task in tasks:
            number, label = self.replay.numbers[task], self.label_of(task)
            cells = (task, label, label and confidences[number], counts[number])
            rows.append(dict(zip(LABELS_HEADER, cells, strict=True)))
        return rows


def labels(folder: StrPath, *, out: StrPath | None = None, overwrite: bool = False) -> JobLabels:
    """Return each item's label, confidence and number of answers, under the key `labels`.

    With `out`, they are also written to that CSV file. This works at any time during a job. An
    item with no answer yet has no label, and a gold task has its known label.
    """
    record = open_record(folder)
    if out is not None:
        claim(out, overwrite=overwrite, inputs=[record.folder / JOURNAL])
    outcome = Outcome.of(record)
    rows = outcome.rows(list(record.items))
    if out is not None:
        write_csv(
            claim(out, overwrite=True),
            LABELS_HEADER,
            (row.values() for row in rows),
            verbatim=record.settings.verbatim,
        )
    found = {
        "format": 1,
        "done": record.ended is not None,
        "tasks": len(rows),
        "labelled": sum(row["label"] is not None for row in rows),
        "written": None if out is None else str(out),
        "labels": rows,
    }
    return JobLabels(found)
