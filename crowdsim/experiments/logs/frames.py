"""Runs, assignments, tasks, workers and recorded numbers as polars frames."""

import functools
import itertools
import statistics
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import polars as pl

from crowdsim.common.statistics import ratio
from crowdsim.common.text import value_text
from crowdsim.experiments.logs.logged_run import LoggedRun
from crowdsim.experiments.logs.reader import LogReader, log_paths, run_id_of
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.runs_table import run_rows
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.scenario.keys import price_at

#: The tables that `export` always writes.
TABLES = ("runs", "assignments", "tasks", "workers")

_FrameRows = Iterator[tuple[object, ...]]

_BATCH = 100_000
#: The fields that an event may lack.
_OPTIONAL: dict[str, object] = {"confidence": None}
_SCHEMAS: dict[str, dict[str, type]] = {
    "assignments": {
        "run": str, "requester": str, "worker": str, "task": str, "gold": bool,
        "assigned_at": float, "ended_at": float, "outcome": str, "label": str, "paid": float,
        "confidence": float,
    },
    "tasks": {
        "run": str, "requester": str, "task": str, "type": str, "gold": bool, "truth": str,
        "ease": float, "label": str, "decided_at": float, "reason": str, "answers": int,
        "number": int, "arrives_at": float, "first_labelled_at": float,
    },
    "workers": {
        "run": str, "requester": str, "worker": str, "group": str, "behavior": str, "honest": bool,
        "price": float, "assignments": int, "answers": int, "observed_accuracy": float,
        "paid": float, "blocked": bool, "number": int, "accuracy": float, "crowd": str,
    },
    "recorded": {"run": str, "requester": str, "at": float, "name": str, "value": float},
}  # fmt: skip


def frame(table: str, records: Sequence[RunRecord], folder: Path | None) -> pl.DataFrame:
    return pl.concat(batches(table, records, folder))


def batches(
    table: str, records: Sequence[RunRecord], folder: Path | None
) -> Iterator[pl.DataFrame]:
    """The table in pieces of bounded size; at least one, so that the columns are known."""
    runs = _runs_frame(records)
    if table == "runs":
        yield runs
        return
    rows = (row for path in log_paths(folder) for row in _READERS[table](LogReader(path)))
    context = (
        runs.select("run", "requester", "replication", pl.col("^point:.*$")) if records else None
    )
    while True:
        batch = list(itertools.islice(rows, _BATCH))
        piece = pl.DataFrame(batch, schema=_SCHEMAS[table], orient="row")
        if context is not None:
            piece = piece.join(context, ["run", "requester"], how="left", maintain_order="left")
        yield piece
        if len(batch) < _BATCH:
            return


def _runs_frame(records: Sequence[RunRecord]) -> pl.DataFrame:
    rows = run_rows(records)
    columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    for key, values in columns.items():
        kinds = {type(value) for value in values if value is not None}
        if len(kinds) > 1 and kinds != {int, float}:  # A sweep over values of several kinds.
            columns[key] = [None if value is None else value_text(value) for value in values]
    return pl.DataFrame(columns, strict=False)


def _event_rows(reader: LogReader, kind: str, table: str) -> _FrameRows:
    """A row for each event of one kind, whose fields are the table's columns."""
    run, keys = run_id_of(reader.path), list(_SCHEMAS[table])[1:]
    with reader.blaming_line():
        for event in reader:
            if event["event"] == kind:
                fields = {**_OPTIONAL, **event}
                yield (run, *map(fields.__getitem__, keys))


def _task_rows(reader: LogReader) -> _FrameRows:
    run, logged = run_id_of(reader.path), LoggedRun(reader)
    for name, requester in logged.requesters.items():
        for number, (task, facts) in enumerate(logged.tasks.items()):
            decision, answers = requester.decision(task), requester.answers[task]
            times = logged.arrivals.get(task), requester.first_labels.get(task, (None, None))[1]
            yield (run, name, task, *facts, *decision, answers, number, *times)


def _worker_rows(reader: LogReader) -> _FrameRows:
    run, logged = run_id_of(reader.path), LoggedRun(reader)
    for name, requester in logged.requesters.items():
        pay = requester.header.get("pay")
        for worker, facts in logged.workers.items():
            counts = requester.workers[worker]
            yield (
                run,
                name,
                worker,
                facts["group"],
                facts["behavior"],
                facts["honest"],
                price_at(pay, facts["price"], facts["crowd"], is_model=facts.get("model", False)),
                counts.assignments,
                counts.answers,
                ratio(counts.right, counts.scored),
                counts.paid_units / UNITS,
                counts.blocked,
                logged.worker_numbers.get(worker),
                statistics.fmean(facts["accuracy"]) if facts["accuracy"] else None,
                facts["crowd"],
            )


_READERS: dict[str, Callable[[LogReader], _FrameRows]] = {
    "assignments": functools.partial(_event_rows, kind="assignment", table="assignments"),
    "recorded": functools.partial(_event_rows, kind="record", table="recorded"),
    "tasks": _task_rows,
    "workers": _worker_rows,
}
