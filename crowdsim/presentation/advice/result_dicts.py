"""What `calibrate` and `recommend` return: dicts that a notebook can show."""

from collections.abc import Iterator

from crowdsim.advice.calibration import CalibrationData
from crowdsim.advice.recommendation import RecommendationData
from crowdsim.presentation.advice import charts
from crowdsim.presentation.advice.calibration import calibration
from crowdsim.presentation.advice.comparisons import comparisons
from crowdsim.presentation.advice.recommended_policy import recommended_policy
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.result_dict import ResultDict, typed


class Calibration(ResultDict[CalibrationData]):
    """What `calibrate` returns."""

    def _parts(self) -> Parts:
        return calibration(typed(self))

    def _charts(self) -> Iterator[Chart]:
        yield charts.fit(typed(self))


class Recommendation(ResultDict[RecommendationData]):
    """What `recommend` returns."""

    def _parts(self) -> Parts:
        # The policy's warnings already say if cheaters break it.
        yield from recommended_policy(typed(self))
        yield from comparisons(typed(self))

    def _charts(self) -> Iterator[Chart]:
        yield charts.policies(typed(self))
        if typed(self)["attacks"]:
            yield charts.attacks(typed(self))
