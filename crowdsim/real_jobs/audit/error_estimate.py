"""Estimating the error rate of a job's labels, with its interval, from a checked sample."""

import bisect
from collections.abc import Iterator
from typing import TypedDict

import numpy as np

from crowdsim.common.statistics import MeasuredRate
from crowdsim.common.text import counted
from crowdsim.labels.analysis.label_rows import LabelRow
from crowdsim.real_jobs.audit.sample import AuditSample
from crowdsim.real_jobs.final_labels import FinalLabels
from crowdsim.real_jobs.journal.job_state import JobState

#: The probability beyond each end of a 95% interval.
_TAIL = 0.025


class WrongLabel(LabelRow):
    """A label in the sample that the expert disagrees with."""

    truth: str


class SampleGaps(TypedDict):
    """The ways in which the checked sample may no longer show how the labels stand."""

    #: The tasks that the expert passed over.
    skipped: int
    #: How many fewer of the checked labels are wrong now than when they were scored.
    corrected: int
    #: The labels outside the checked ones that have changed since.
    changed: int


class ErrorEstimate(SampleGaps):
    """What an audit has found so far."""

    #: The sample's tasks: all of them, those that are checked, and those that are not.
    drawn: int
    checked: int
    to_check: int
    #: The tasks that have a label, and those of them that the sample can speak for.
    labelled: int
    covered: int
    #: These three are None until a task has been checked.
    covered_error_rate: MeasuredRate | None
    error_rate: MeasuredRate | None
    #: The error rate that the checked labels' confidences imply.
    stated_error: float | None
    wrong: list[WrongLabel]
    warnings: list[str]


def estimate_error(final: FinalLabels) -> ErrorEstimate:
    """Score the job's labels on as much of the sample as the expert has checked."""
    job, sample = final.job, AuditSample(final)
    checked = [task for task in sample.reached if task in job.checked]
    rows = sample.scored.rows(checked)
    confidences = [row["confidence"] for row in rows if row["confidence"] is not None]
    wrong: list[WrongLabel] = [
        {**row, "truth": truth}
        for row in rows
        if row["label"] != (truth := job.checked[row["task"]])
    ]
    covered, labelled = len(sample.covered), len(sample.covered) + sample.uncovered
    still_wrong = sum(final.label_of(task) != job.checked[task] for task in checked)
    gaps: SampleGaps = {
        "skipped": len(sample.reached) - len(checked),
        "corrected": len(wrong) - still_wrong,
        "changed": sample.changed(checked) if checked else 0,
    }
    covered_rate = _error_rate(len(wrong), len(checked), covered, **gaps) if checked else None
    return {
        "drawn": len(sample.tasks),
        "checked": len(checked),
        "to_check": sum(task not in job.checked for task in sample.tasks),
        "labelled": labelled,
        "covered": covered,
        **gaps,
        "covered_error_rate": covered_rate,
        # Any of the labels that the sample does not cover may be wrong.
        "error_rate": covered_rate and _widened(covered_rate, covered, labelled),
        "stated_error": 1 - float(np.mean(confidences)) if rows else None,
        "wrong": wrong,
        "warnings": list(_warnings(job, sample, labelled, gaps)),
    }


def _error_rate(
    wrong: int, checked: int, total: int, *, skipped: int, corrected: int, changed: int
) -> MeasuredRate:
    """The error rate now. Each label that was skipped, or has changed unseen, may go either way."""
    low = finite_interval(wrong, checked + skipped, total)["low"] - (corrected + changed) / total
    high = finite_interval(wrong + skipped, checked + skipped, total)["high"]
    low, high = max(low, (wrong - corrected) / total), min(high + (changed - corrected) / total, 1)
    # Corrections cannot have made the sample worse, so if it is worse, so are the other labels.
    mean = max(wrong / checked - corrected / total, (wrong - corrected) / checked)
    return {"mean": min(mean, high), "low": low, "high": high}


def _widened(rate: MeasuredRate, covered: int, labelled: int) -> MeasuredRate:
    """The rate of the covered labels, with an interval that holds for all the labelled ones."""
    if (share := covered / labelled) == 1:
        return rate
    return {**rate, "low": rate["low"] * share, "high": rate["high"] * share + 1 - share}


def _warnings(job: JobState, sample: AuditSample, labelled: int, gaps: SampleGaps) -> Iterator[str]:
    again = "Run `crowdsim job audit` again to draw a sample of the labels as they now stand."
    if job.sample and sample.uncovered:
        yield (
            f"{sample.uncovered:,} of the {labelled:,} labels came after the sample was drawn, so "
            f"it says nothing of them. {again}"
        )
    if gaps["changed"]:
        yield (
            f"Since the sample was checked, {counted(gaps['changed'], 'other label')} changed. "
            "The interval allows for each having turned right or wrong."
            + ("" if sample.uncovered else f" {again}")
        )
    if gaps["skipped"]:
        yield (
            f"The sample has {counted(gaps['skipped'], 'skipped task')}. Those may be the hard "
            "ones, so the interval allows for all of them being wrong."
        )
    if chosen := len(job.checked.keys() - set(job.sample)):
        left_out = counted(chosen, "checked task")
        yield f"The estimate leaves out {left_out} outside the random sample."
    if unlabelled := len(job.tasks()) - labelled:
        yield f"The audit does not cover {counted(unlabelled, 'task')} with no label."
    if not job.ended:
        yield "The job is not done, so its labels may still change."


def finite_interval(wrong: int, drawn: int, total: int) -> MeasuredRate:
    """The exact 95% interval for a sample drawn without replacement."""
    from scipy.stats import hypergeom

    possible = range(wrong, total - (drawn - wrong) + 1)
    low = bisect.bisect(possible, _TAIL, key=lambda n: hypergeom.sf(wrong - 1, total, n, drawn))
    high = bisect.bisect_left(
        possible, -_TAIL, key=lambda n: -hypergeom.cdf(wrong, total, n, drawn)
    )
    return {"mean": wrong / drawn, "low": possible[low] / total, "high": possible[high - 1] / total}
