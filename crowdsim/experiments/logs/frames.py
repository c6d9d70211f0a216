"""Runs, assignments, tasks, workers and recorded numbers as polars frames."""

import functools
import itertools
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from crowdsim.common.text import value_text
from crowdsim.experiments.logs.reader import LogReader, log_paths, run_of
from crowdsim.experiments.logs.recount import Recount
from crowdsim.experiments.metrics.run_record import RunRecord
from crowdsim.experiments.metrics.runs_table import run_rows
from crowdsim.plugin_api.requester_state.ledger import UNITS
from crowdsim.simulator.scenario.keys import price_at

TABLES = ("runs", "assignments", "tasks", "workers")

Rows = Iterator[tuple[Any, ...]]

_BATCH = 100_000
_OPTIONAL = {"confidence": None}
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
    runs = _runs(records)
    if table == "runs":
        yield runs
        return
    rows = (row for path in log_paths(folder) for row in _ROWS[table](LogReader(path)))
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


def _runs(records: Sequence[RunRecord]) -> pl.DataFrame:
    rows = run_rows(records)
    columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    for key, values in columns.items():
        kinds = {type(value) for value in values if value is not None}
        if len(kinds) > 1 and kinds != {int, float}:  # A sweep over values of several kinds.
            columns[key] = [None if value is None else value_text(value) for value in values]
    return pl.DataFrame(columns, strict=False)


def _events(reader: LogReader, kind: str, table: str) -> Rows:
    run, keys = run_of(reader.path), list(_SCHEMAS[table])[1:]
    with reader.understood():
        for event in reader:
            if event["event"] == kind:
                yield (run, *map((_OPTIONAL | event).__getitem__, keys))


def _tasks(reader: LogReader) -> Rows:
    run, recount = run_of(reader.path), Recount(reader)
    for name, logged in recount.logged.items():
        for number, (task, facts) in enumerate(recount.tasks.items()):
            decision = logged.decisions.get(task, (None, None, None))
            times = recount.arrivals.get(task), logged.first_labels.get(task, (None, None))[1]
            yield (run, name, task, *facts, *decision, logged.answers[task], number, *times)


def _price(worker: Mapping[str, Any], pay: float | Mapping[str, float] | None) -> float:
    return price_at(pay, worker["price"], worker["crowd"], is_model=worker.get("model", False))


def _workers(reader: LogReader) -> Rows:
    run, recount = run_of(reader.path), Recount(reader)
    for name, logged in recount.logged.items():
        for worker, facts in recount.workers.items():
            counts = logged.workers[worker]
            yield (
                run,
                name,
                worker,
                *(facts[key] for key in ("group", "behavior", "honest")),
                _price(facts, logged.heading.get("pay")),
                counts.assignments,
                counts.answers,
                counts.right / counts.scored if counts.scored else None,
                counts.paid_units / UNITS,
                counts.blocked,
                recount.numbers.get(worker),
                statistics.fmean(facts["accuracy"]) if facts["accuracy"] else None,
                facts["crowd"],
            )


_ROWS: dict[str, Callable[[LogReader], Rows]] = {
    "assignments": functools.partial(_events, kind="assignment", table="assignments"),
    "recorded": functools.partial(_events, kind="record", table="recorded"),
    "tasks": _tasks,
    "workers": _workers,
}
