"""What `job.status` and `job.labels` return: dicts that a notebook can show."""

from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.labels.result_dicts import Labels
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.real_jobs.status_charts import status_charts
from crowdsim.presentation.real_jobs.status_sentences import describe_labels, describe_status
from crowdsim.presentation.result_dict import ResultDict, typed
from crowdsim.real_jobs.final_labels import JobLabelsResult
from crowdsim.real_jobs.status import JobStatusResult


class Status(ResultDict[JobStatusResult]):
    """What `job.status` returns."""

    def _parts(self) -> Parts:
        return describe_status(typed(self))

    def _charts(self) -> list[Chart]:
        return status_charts(typed(self))


class JobLabels(Labels[JobLabelsResult]):
    """What `job.labels` returns."""

    def _parts(self) -> Parts:
        yield from describe_labels(typed(self))
        yield from self._first_labels()
