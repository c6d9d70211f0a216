"""`crowdsim.job.status`."""

import math
import warnings
from collections import Counter
from typing import Any

import numpy as np

from crowdsim.common.files import StrPath, file_problem
from crowdsim.plugin_api.aggregator_call import NO_LABEL
from crowdsim.presentation.real_jobs.result_dicts import Status
from crowdsim.presentation.real_jobs.status_page import write_status
from crowdsim.real_jobs.audit.audit import findings
from crowdsim.real_jobs.journal.job_state import JobState, answers_asked, open_record
from crowdsim.real_jobs.outcome.final_labels import Outcome
from crowdsim.real_jobs.outcome.worker_review import evidence

_DOUBTFUL_SHOWN, _DOUBTFUL_BELOW = 100, 0.8


def status(folder: StrPath, *, report: bool = True) -> Status:
    """Return a job's progress, its spend against the forecast, and its least confident labels.

    With `report`, they are also written to status.html in the job's folder.
    """
    record = open_record(folder)
    outcome, terms = Outcome.of(record), record.settings.terms
    replay, tasks = outcome.replay, len(record.tasks())
    planner, people = replay.planner, evidence(outcome)
    confidences = outcome.confidences[:tasks]
    doubtful = np.argsort(confidences, kind="stable")[: int((confidences < _DOUBTFUL_BELOW).sum())]
    found = {
        "format": 1,
        "folder": str(folder),
        "strategy": terms.policy.strategy,
        "params": terms.policy.params,
        "aggregator": terms.policy.aggregator,
        "live": record.studio is not None,
        "round": len(record.batches),
        "rounds": terms.rounds,
        "done": record.ended is not None,
        "ended": record.ended,
        "batch_out": record.is_batch_out,
        "tasks": tasks,
        "gold": len(record.gold),
        "labelled": int((outcome.labels[:tasks] != NO_LABEL).sum()),
        "settled": tasks - replay.open_tasks,
        "answers": len(record.paid_for()),
        "unasked": planner.unasked,
        "unanswered": planner.money.unanswered,
        "given_up": planner.given_up,
        "spent": replay.spent,
        "held": replay.held,
        "budget": terms.policy.budget,
        "forecast": _forecast(record, tasks),
        "by_round": _by_round(record, replay.spent_by_round),
        "by_crowd": _by_crowd(people["workers"]),
        "doubtful_below": _DOUBTFUL_BELOW,
        "doubtful_tasks": len(doubtful),
        "doubtful": _with_votes(outcome, doubtful[:_DOUBTFUL_SHOWN].tolist()),
        "usual_agreement": people["usual_agreement"],
        "workers": len(people["workers"]),
        "listed": [one for one in people["workers"] if one["listed"]],
        "held_back": [one for one in people["workers"] if one["rule"]],
        "dropped": sorted(record.dropped),
        "audit": findings(outcome) if record.checked else None,
        "notes": [*filter(None, [outcome.failure]), *replay.remarks()],
    }
    return Status(found, page=_page(record, found) if report else None)


def _page(record: JobState, found: dict[str, Any]) -> str | None:
    try:
        return str(write_status(record.folder, found))
    except OSError as error:  # A copy on a read-only disk can still be looked at.
        warnings.warn(f"the page is not written: {file_problem(error)}", stacklevel=2)
        return None


def _forecast(record: JobState, tasks: int) -> dict[str, Any] | None:
    forecast, cost = record.settings.terms.forecast, record.settings.forecast_cost(tasks)
    if forecast is None or cost is None:
        return None
    is_error = forecast.error_rate is not None
    return {
        "cost": cost,
        "measure": "error" if is_error else "disagreement with the consensus",
        "rate": forecast.error_rate if is_error else forecast.disagreement,
        "range": forecast.error_range,
    }


def _by_round(record: JobState, spent: dict[int, float]) -> list[dict[str, Any]]:
    rows, so_far = [], spent.get(0, 0.0)
    for number, batch in enumerate(record.batches, 1):
        so_far = spent.get(number, so_far)
        requests = answers_asked(batch)
        rows.append(
            {"round": number, "tasks": len(batch.rows), "requests": requests, "spent": so_far}
        )
    return rows


def _by_crowd(workers: list[dict[str, Any]]) -> list[dict[str, Any]]:
    crowds = Counter(worker["crowd"] for worker in workers)
    return [
        {
            "crowd": crowd,
            "workers": count,
            "answers": sum(one["answers"] for one in workers if one["crowd"] == crowd),
            "spent": round(math.fsum(one["paid"] for one in workers if one["crowd"] == crowd), 6),
        }
        for crowd, count in crowds.items()
    ]


def _with_votes(outcome: Outcome, numbers: list[int]) -> list[dict[str, Any]]:
    replay = outcome.replay
    options, votes = replay.record.settings.terms.options, replay.planner.state.votes
    rows = outcome.rows([replay.tasks[number] for number in numbers])
    return [
        {**row, "votes": {o: n for o, n in zip(options, votes[number].counts, strict=True) if n}}
        for row, number in zip(rows, numbers, strict=True)
    ]
