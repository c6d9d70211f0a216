"""What `job audit` prints. `job status` repeats its verdict."""

import shlex
from collections.abc import Iterator

from crowdsim.common.number_formats import interval_text, percent
from crowdsim.common.text import counted
from crowdsim.presentation.phrases import MOST_LISTED, Parts, short, warnings
from crowdsim.presentation.real_jobs.phrases import command, confidence_cell, label_cell
from crowdsim.presentation.table import Table
from crowdsim.real_jobs.audit.audit import JobAuditResult
from crowdsim.real_jobs.audit.error_estimate import ErrorEstimate

#: With more of the labels changed, or of the sample skipped, an audit gives only its interval.
_FEW_CHANGES, _FEW_SKIPS = 0.005, 0.05


def describe_audit(result: JobAuditResult) -> Parts:
    if result["error_rate"]:
        yield from audit_verdict(result)
    if result["wrong"]:
        rows = [
            [short(row["task"]), label_cell(row), short(row["truth"]), confidence_cell(row)]
            for row in result["wrong"][:MOST_LISTED]
        ]
        yield from ("", Table(["task", "label", "truth", "confidence"], rows, names=3))
    if path := result["sample"]:
        count = counted(result["to_check"], "task")
        yield f"{path} has {count}, drawn at random. Have an expert fill in its `truth` column."
        yield f"Then: {command(result, 'audit', f'--checked {shlex.quote(path)}')}"
    yield from warnings(result)


def audit_verdict(estimate: ErrorEstimate) -> Iterator[str]:
    """The error rate that an audit found. At least one task must have been checked."""
    rate, labels = estimate["covered_error_rate"], counted(estimate["covered"], "label")
    assert rate is not None
    which = (
        f"all {labels}"
        if estimate["covered"] == estimate["labelled"]
        else f"the {labels} it covers"
    )
    since = f"{abs(estimate['corrected']):,} {'fewer' if estimate['corrected'] > 0 else 'more'}"
    mended = f" at the time, and {since} are wrong now" * bool(estimate["corrected"])
    rate_sentence = (
        f"The error rate of {which} is now between {percent(rate['low'])} and "
        f"{percent(rate['high'])}, with 95% confidence."
        if estimate["changed"] > estimate["covered"] * _FEW_CHANGES
        or estimate["skipped"] > estimate["checked"] * _FEW_SKIPS
        else f"The estimated error rate of {which}, with its 95% confidence interval, is "
        f"{interval_text(rate, percent)}."
    )
    checked = counted(estimate["checked"], "checked label")
    yield f"The audit found {len(estimate['wrong']):,} of {checked} wrong{mended}. {rate_sentence}"
    if estimate["stated_error"] is not None and estimate["stated_error"] < rate["low"]:
        yield (
            f"The confidences imply an error rate of only {percent(estimate['stated_error'])}. "
            "A task that misleads most workers still gets a high confidence, so use the "
            "confidences only to rank tasks."
        )
