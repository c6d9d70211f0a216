"""A job's event log. It is made again from the journal whenever the job moves on."""

from collections.abc import Callable, Sequence

from crowdsim._version import __version__
from crowdsim.real_jobs.journal.job_state import LOG, JobState
from crowdsim.simulator.market.log_events import LOG_FORMAT, RequesterRecorder, TaskNames
from crowdsim.simulator.market.log_writer import EventLog

REQUESTER = "job"


def opened_log(
    record: JobState, tasks: Sequence[str], clock: Callable[[], float]
) -> tuple[EventLog, RequesterRecorder]:
    terms, log = record.settings.terms, EventLog(record.folder / LOG)
    log.record(
        {
            "event": "job",
            "format": LOG_FORMAT,
            "crowdsim": __version__,
            "started_at": record.started_at,
            "seed": record.settings.seed,
            "options": terms.options,
            "strategy": terms.policy.strategy,
            "budget": terms.policy.budget,
        }
    )
    names = TaskNames(tasks, len(tasks) - len(record.gold), terms.options)
    return log, RequesterRecorder(log, names, clock, REQUESTER)
