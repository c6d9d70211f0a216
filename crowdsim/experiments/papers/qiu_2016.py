"""The experiments and claims of Qiu et al. (2016), on CrowdSelect."""

from collections.abc import Iterator

from crowdsim.common.number_formats import points_text
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.papers.claims import Claim, positive, within
from crowdsim.experiments.papers.paired_measurements import mean_or_infinity, minus
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults

_BASELINES = ("relia-prefer", "ilp", "jury", "random")
_FULL_SIZE = {"replications": 10, "tasks.count": 5000, "tasks.gold": 520}


def _error(results: ScenarioResults, selector: str, **point: object) -> ByReplication:
    return results.select(selector=selector, **point).values("error_rate")


def _best_baseline_error(results: ScenarioResults, **point: object) -> ByReplication:
    return min((_error(results, name, **point) for name in _BASELINES), key=mean_or_infinity)


def _figure_8(results: ScenarioResults) -> Iterator[Claim]:
    for fusion in ("weighted", "bayesian"):
        selected = results.select(fusion=fusion, task_budget=2)
        gap = minus(_best_baseline_error(selected), _error(selected, "crowdselect"))
        yield positive(
            f"CrowdSelect beats the best baseline, {fusion} fusion (points)", gap, points_text
        )
        worst = max((_error(selected, name) for name in _BASELINES[:-1]), key=mean_or_infinity)
        gap = minus(_error(selected, "random"), worst)
        yield positive(
            f"Every baseline beats random choice, {fusion} fusion (points)", gap, points_text
        )


def _figure_9(
    deny: ScenarioResults,
    drop: ScenarioResults,
    malicious: ScenarioResults,
    random: ScenarioResults,
) -> Iterator[Claim]:
    for name, results in (("deny", deny), ("drop", drop)):
        rise = minus(*(results.series[end].values("error_rate") for end in (-1, 0)))
        yield positive(f"The error rises with the {name} rate (points)", rise, points_text)
    without_liars, with_liars = malicious.select(liars_count=0), malicious.select(liars_count=50)
    fall = minus(_error(without_liars, "crowdselect"), _error(with_liars, "crowdselect"))
    yield positive(
        "CrowdSelect errs less with 50 malicious workers than none (points)", fall, points_text
    )
    rises = (minus(_error(with_liars, name), _error(without_liars, name)) for name in _BASELINES)
    least = min(rises, key=mean_or_infinity)
    yield positive(
        "Every baseline errs more with them: the least rise (points)", least, points_text
    )
    gain = minus(_best_baseline_error(with_liars), _error(with_liars, "crowdselect"))
    statement = "CrowdSelect's gain on the best baseline with them (points)"
    yield within(statement, "17.5 or more", gain, points_text, 0.175, 1)
    rises = (
        minus(_error(random, name, clickers_count=100), _error(random, name, clickers_count=0))
        for name in ("crowdselect", *_BASELINES)
    )
    statement = "Every method errs more as workers turn random: the least rise (points)"
    yield positive(statement, min(rises, key=mean_or_infinity), points_text)


EXPERIMENTS = (
    PaperExperiment(
        name="figure-8",
        title="CrowdSelect and its baselines, under both kinds of fusion",
        scenarios=("figure-8",),
        judge=_figure_8,
        full_size=_FULL_SIZE,
    ),
    PaperExperiment(
        name="figure-9",
        title="Denials, drops, malicious workers and random workers",
        scenarios=("figure-9-deny", "figure-9-drop", "figure-9-malicious", "figure-9-random"),
        judge=_figure_9,
        full_size=_FULL_SIZE,
    ),
)
