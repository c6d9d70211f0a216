"""What `calibrate` and `recommend` return: dicts that a notebook can show."""

from collections.abc import Iterator
from typing import Any

from crowdsim.presentation.advice import charts
from crowdsim.presentation.advice.calibration import calibration
from crowdsim.presentation.advice.recommendation import recommendation
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.result_dict import ResultDict


class Calibration(ResultDict[Any]):
    """What `calibrate` returns."""

    def _parts(self) -> Parts:
        return calibration(self)

    def _charts(self) -> Iterator[Chart]:
        yield charts.fit(self)


class Recommendation(ResultDict[Any]):
    """What `recommend` returns."""

    def _parts(self) -> Parts:
        return recommendation(self)

    def _charts(self) -> Iterator[Chart]:
        yield charts.policies(self)
        if self["attacks"]:
            yield charts.attacks(self)
