"""What `job status` reports: a job's progress, its spend, and its least confident labels."""

import math
from typing import TypedDict

import numpy as np

from crowdsim.common.error_measure import DISAGREEMENT, ERROR, ErrorMeasure
from crowdsim.common.files import StrPath
from crowdsim.common.json_types import Params
from crowdsim.labels.analysis.label_rows import LabelRow
from crowdsim.plugin_api.aggregator_call import NO_LABEL
from crowdsim.real_jobs.audit.error_estimate import ErrorEstimate, estimate_error
from crowdsim.real_jobs.final_labels import FinalLabels
from crowdsim.real_jobs.journal.job_state import JobState, open_job
from crowdsim.real_jobs.journal.settings import JobSettings
from crowdsim.real_jobs.workers.worker_review import JobWorkerRow, review_workers

#: A label is doubtful below this confidence, and this many of the most doubtful are listed.
_DOUBTFUL_BELOW, _DOUBTFUL_LISTED = 0.8, 100


class JobForecast(TypedDict):
    """The policy file's forecast, scaled to the job's number of tasks."""

    cost: float
    #: What `rate` and `range` measure: the error, or else the disagreement with the consensus.
    measure: ErrorMeasure
    rate: float | None
    range: list[float]


class RoundSpend(TypedDict):
    """One round's batch, and the money that had been spent by the round's end."""

    round: int
    #: The batch's rows, and the answers that they ask for.
    tasks: int
    requests: int
    spent: float


class CrowdSpend(TypedDict):
    """One crowd's answers so far, and their cost."""

    crowd: str | None
    workers: int
    answers: int
    spent: float


class DoubtfulLabel(LabelRow):
    """A label with a low confidence, and how many answers chose each option."""

    votes: dict[str, int]


class JobStatus(TypedDict):
    """What `job status` finds."""

    format: int
    folder: str
    strategy: str
    params: Params
    aggregator: str | None
    #: Whether the job follows a Label Studio project.
    live: bool
    round: int
    rounds: int | None
    done: bool
    ended: str | None
    batch_out: bool
    tasks: int
    gold: int
    labelled: int
    #: The tasks that the strategy has decided.
    settled: int
    answers: int
    unasked: int
    unanswered: int
    given_up: int
    spent: float
    #: The money that is reserved for answers still to come.
    held: float
    budget: float | None
    forecast: JobForecast | None
    by_round: list[RoundSpend]
    by_crowd: list[CrowdSpend]
    doubtful_below: float
    doubtful_tasks: int
    doubtful: list[DoubtfulLabel]
    usual_agreement: float | None
    workers: int
    #: The workers whom the policy would stop using, and those whom an admission rule would pause.
    listed: list[JobWorkerRow]
    held_back: list[JobWorkerRow]
    dropped: list[str]
    audit: ErrorEstimate | None
    notes: list[str]


class JobStatusResult(JobStatus):
    """What `job status` returns: the status, and the path of its page if that was written."""

    page: str | None


def job_status(folder: StrPath) -> JobStatus:
    job = open_job(folder)
    final, policy = FinalLabels.of(job), job.settings.policy
    replay, tasks = final.replay, len(job.tasks())
    planner, review = replay.planner, review_workers(final)
    confidences = final.confidences[:tasks]
    doubtful = np.argsort(confidences, kind="stable")[: int((confidences < _DOUBTFUL_BELOW).sum())]
    return {
        "format": 1,
        "folder": str(folder),
        "strategy": policy.strategy,
        "params": policy.params,
        "aggregator": policy.aggregator,
        "live": job.is_live,
        "round": len(job.batches),
        "rounds": job.settings.policy_file.rounds,
        "done": job.ended is not None,
        "ended": job.ended,
        "batch_out": job.is_batch_out,
        "tasks": tasks,
        "gold": len(job.gold),
        "labelled": int((final.labels[:tasks] != NO_LABEL).sum()),
        "settled": tasks - replay.open_tasks,
        "answers": len(job.paid_answers()),
        "unasked": planner.unasked,
        "unanswered": planner.commitments.unanswered,
        "given_up": planner.given_up,
        "spent": replay.spent,
        "held": replay.held,
        "budget": policy.budget,
        "forecast": _forecast(job.settings, tasks),
        "by_round": _by_round(job, replay.spent_by_round),
        "by_crowd": _by_crowd(review["workers"]),
        "doubtful_below": _DOUBTFUL_BELOW,
        "doubtful_tasks": len(doubtful),
        "doubtful": _with_votes(final, doubtful[:_DOUBTFUL_LISTED].tolist()),
        "usual_agreement": review["usual_agreement"],
        "workers": len(review["workers"]),
        "listed": [row for row in review["workers"] if row["listed"]],
        "held_back": [row for row in review["workers"] if row["rule"]],
        "dropped": sorted(job.dropped_workers),
        "audit": estimate_error(final) if job.checked else None,
        "notes": [*filter(None, [final.strategy_error]), *replay.notes()],
    }


def _forecast(settings: JobSettings, tasks: int) -> JobForecast | None:
    forecast, cost = settings.policy_file.forecast, settings.forecast_cost(tasks)
    if forecast is None or cost is None:
        return None
    is_error = forecast.error_rate is not None
    return {
        "cost": cost,
        "measure": ERROR if is_error else DISAGREEMENT,
        "rate": forecast.error_rate if is_error else forecast.disagreement,
        "range": forecast.error_range,
    }


def _by_round(job: JobState, spent_by_round: dict[int, float]) -> list[RoundSpend]:
    rows: list[RoundSpend] = []
    spent = spent_by_round.get(0, 0.0)
    for number, batch in enumerate(job.batches, 1):
        spent, requests = spent_by_round.get(number, spent), batch.answers_asked
        rows.append(
            {"round": number, "tasks": len(batch.rows), "requests": requests, "spent": spent}
        )
    return rows


def _by_crowd(workers: list[JobWorkerRow]) -> list[CrowdSpend]:
    crowds: dict[str | None, list[JobWorkerRow]] = {}
    for row in workers:
        crowds.setdefault(row["crowd"], []).append(row)
    return [
        {
            "crowd": crowd,
            "workers": len(members),
            "answers": sum(row["answers"] for row in members),
            "spent": round(math.fsum(row["paid"] for row in members), 6),
        }
        for crowd, members in crowds.items()
    ]


def _with_votes(final: FinalLabels, task_numbers: list[int]) -> list[DoubtfulLabel]:
    replay = final.replay

    def votes_of(task: str) -> dict[str, int]:
        counts = replay.planner.state.votes[replay.task_numbers[task]].counts
        return {
            option: n for option, n in zip(final.job.settings.options, counts, strict=True) if n
        }

    rows = final.rows([replay.tasks[number] for number in task_numbers])
    return [{**row, "votes": votes_of(row["task"])} for row in rows]
