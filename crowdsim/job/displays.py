"""What `job.status` and `job.labels` return: dicts that a notebook can show."""

from crowdsim.advice.displays import Labels
from crowdsim.advice.wording.common import Parts
from crowdsim.job import page
from crowdsim.job.wording import results
from crowdsim.reporting.drawing import Chart
from crowdsim.reporting.findings import Findings


class Status(Findings):
    def _parts(self) -> Parts:
        return results.overview(self)

    def _charts(self) -> list[Chart]:
        return page.status_charts(self)


class JobLabels(Labels):
    def _parts(self) -> Parts:
        yield from results.labelled(self)
        yield from self._first_labels()
