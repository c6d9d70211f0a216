"""The public functions of `crowdsim.job`. Only `status` and `labels` present what they compute."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ParamSpec, cast

from crowdsim.common.files import StrPath, file_problem
from crowdsim.presentation.real_jobs.result_dicts import JobLabels, Status
from crowdsim.presentation.real_jobs.status_page import write_status_page
from crowdsim.real_jobs.audit.audit import audit as _audit
from crowdsim.real_jobs.batches.next_batch import next as _next
from crowdsim.real_jobs.change import change as _change
from crowdsim.real_jobs.final_labels import job_labels
from crowdsim.real_jobs.label_studio.serve import serve as _serve
from crowdsim.real_jobs.setup.start import start as _start
from crowdsim.real_jobs.status import JobStatus, JobStatusResult, job_status
from crowdsim.real_jobs.undo import undo as _undo
from crowdsim.real_jobs.workers.worker_review import workers as _workers

Arguments = ParamSpec("Arguments")


def _returning_dict(
    function: Callable[Arguments, Mapping[str, object]],
) -> Callable[Arguments, dict[str, Any]]:
    """The same function, whose TypedDict a user's type checker sees as the plain dict that it is.

    A type checker would not let a TypedDict be passed as a dict, or be indexed by a variable.
    """
    return cast(Callable[Arguments, dict[str, Any]], function)


start = _returning_dict(_start)
next = _returning_dict(_next)
undo = _returning_dict(_undo)
change = _returning_dict(_change)
workers = _returning_dict(_workers)
audit = _returning_dict(_audit)
serve = _returning_dict(_serve)


def status(folder: StrPath, *, report: bool = True) -> Status:
    """Return a job's progress, its spend against the forecast, and its least confident labels.

    With `report`, they are also written to status.html in the job's folder.
    """
    facts = job_status(folder)
    result: JobStatusResult = {**facts, "page": _page(Path(folder), facts) if report else None}
    return Status(result)


def _page(folder: Path, facts: JobStatus) -> str | None:
    """Write the status page, and return its path if it could be written."""
    try:
        return str(write_status_page(folder, facts))
    except OSError as error:  # A copy on a read-only disk can still be looked at.
        warnings.warn(f"the page is not written: {file_problem(error)}", stacklevel=2)
        return None


def labels(folder: StrPath, *, out: StrPath | None = None, overwrite: bool = False) -> JobLabels:
    """Return each item's label, confidence and number of answers, under the key `labels`.

    With `out`, they are also written to that CSV file. This works at any time during a job. An
    item with no answer yet has no label, and a gold task has its known label.
    """
    return JobLabels(job_labels(folder, out, overwrite=overwrite))
