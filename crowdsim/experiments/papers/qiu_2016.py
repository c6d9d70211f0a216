"""Qiu et al. (2016): CrowdSelect."""

from collections.abc import Iterator

from crowdsim.common.number_formats import points
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.claims import Claim, Experiment, Runs, minus, positive
from crowdsim.presentation.chart_specs import Spec

_BASELINES = ("relia-prefer", "ilp", "jury", "random")
_FULL = {"replications": 10, "tasks.count": 5000, "tasks.gold": 520}


def _error(runs: Runs, selector: str, **point: object) -> ByReplication:
    return runs.of(selector=selector, **point).values("error_rate")


def _best_baseline(runs: Runs, **point: object) -> ByReplication:
    return min((_error(runs, name, **point) for name in _BASELINES), key=claims.mean_of)


def _selector(one: Series) -> str:
    return str(one.point.get("selector", "crowdselect"))


def _figure_8(runs: Runs) -> Iterator[Claim]:
    for fusion in ("weighted", "bayesian"):
        part = runs.of(fusion=fusion, task_budget=2)
        gap = minus(_best_baseline(part), _error(part, "crowdselect"))
        yield positive(
            f"CrowdSelect beats the best baseline, {fusion} fusion (points)", gap, points
        )
        worst = max((_error(part, name) for name in _BASELINES[:-1]), key=claims.mean_of)
        gap = minus(_error(part, "random"), worst)
        yield positive(f"Every baseline beats random choice, {fusion} fusion (points)", gap, points)


def _draw_8(runs: Runs) -> Spec:
    rows = runs.rows("task_budget", series=_selector, panel=lambda one: one.point["fusion"])
    return claims.curves(rows, "Budget per task")


def _figure_9(deny: Runs, drop: Runs, malicious: Runs, random: Runs) -> Iterator[Claim]:
    for name, runs in (("deny", deny), ("drop", drop)):
        rise = minus(*(runs.series[end].values("error_rate") for end in (-1, 0)))
        yield positive(f"The error rises with the {name} rate (points)", rise, points)
    few, many = malicious.of(liars_count=0), malicious.of(liars_count=50)
    fall = minus(_error(few, "crowdselect"), _error(many, "crowdselect"))
    yield positive(
        "CrowdSelect errs less with 50 malicious workers than none (points)", fall, points
    )
    rises = (minus(_error(many, name), _error(few, name)) for name in _BASELINES)
    least = min(rises, key=claims.mean_of)
    yield positive("Every baseline errs more with them: the least rise (points)", least, points)
    gain = minus(_best_baseline(many), _error(many, "crowdselect"))
    claim = "CrowdSelect's gain on the best baseline with them (points)"
    yield claims.within(claim, "17.5 or more", gain, points, 0.175, 1)
    rises = (
        minus(_error(random, name, clickers_count=100), _error(random, name, clickers_count=0))
        for name in ("crowdselect", *_BASELINES)
    )
    claim = "Every method errs more as workers turn random: the least rise (points)"
    yield positive(claim, min(rises, key=claims.mean_of), points)


def _draw_9(*worlds: Runs) -> Spec:
    sweeps = {
        "deny rate": "workers.honest.deny_rate",
        "drop rate": "workers.honest.drop_rate",
        "malicious workers": "workers.liars.count",
        "random workers": "workers.clickers.count",
    }
    rows = (
        row
        for runs, (title, key) in zip(worlds, sweeps.items(), strict=True)
        for row in runs.rows(key, series=_selector, panel=title)
    )
    return claims.curves(rows, "", free=True)


EXPERIMENTS = (
    Experiment(
        name="figure-8",
        title="CrowdSelect and its baselines, under both kinds of fusion",
        scenarios=("figure-8",),
        judge=_figure_8,
        draw=_draw_8,
        full=_FULL,
    ),
    Experiment(
        name="figure-9",
        title="Denials, drops, malicious workers and random workers",
        scenarios=("figure-9-deny", "figure-9-drop", "figure-9-malicious", "figure-9-random"),
        judge=_figure_9,
        draw=_draw_9,
        full=_FULL,
    ),
)
