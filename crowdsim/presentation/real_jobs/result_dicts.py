"""What `job.status` and `job.labels` return: dicts that a notebook can show."""

from typing import Any

from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.labels.result_dicts import Labels
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.real_jobs import status_page, status_sentences
from crowdsim.presentation.result_dict import ResultDict


class Status(ResultDict[Any]):
    def _parts(self) -> Parts:
        return status_sentences.overview(self)

    def _charts(self) -> list[Chart]:
        return status_page.status_charts(self)


class JobLabels(Labels):
    def _parts(self) -> Parts:
        yield from status_sentences.labelled(self)
        yield from self._first_labels()
