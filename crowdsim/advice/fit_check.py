"""Checking a fitted crowd: the same simple policies run on it and on a replay of the pilot."""

import math
from typing import Literal

import attrs

from crowdsim.advice.candidate_policy import CASCADE, FIXED_OVERLAP, CandidatePolicy
from crowdsim.advice.cascade_candidates import CascadeStepParams
from crowdsim.advice.environment import Environment
from crowdsim.advice.fitted_scenario import FittedWorld
from crowdsim.advice.pilot import Pilot, replay_environment
from crowdsim.common.error_measure import ErrorMeasure
from crowdsim.common.number_formats import NumberFormat, amount, percent
from crowdsim.common.statistics import defined
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor

_CHECK_TASKS, _CHECK_REPLICATIONS, _CROWDS_CHECKED = 2000, 6, 3
#: A fit is poor if it misses replay by this share of the figure, and an error by a point as well.
_MISS_SHARE, _LEAST_MISS = 0.15, 0.01

_ComparedMetric = Literal["error_rate", "answers_per_task"]


class NamedPolicy(CandidatePolicy):
    """A policy with a name, as one of a scenario's `[[requesters]]`."""

    name: str


@attrs.frozen
class FitCheck:
    """How each of some simple policies did on a fitted crowd, and on a replay of the pilot."""

    policies: list[NamedPolicy]
    fitted: list[Series]
    replayed: list[Series]
    measure: ErrorMeasure
    #: The errors of a policy that buys more answers a task than this are not compared. With no
    #: truth, a policy that uses most of the answers is judged by those very answers.
    most_answers_compared: float

    @property
    def warning(self) -> str | None:
        """The worst miss in words, or None if the crowd fits well."""
        metrics: tuple[tuple[_ComparedMetric, str, NumberFormat, float], ...] = (
            ("error_rate", self.measure, percent, _LEAST_MISS),
            ("answers_per_task", "answers a task", amount, 0.0),
        )
        misses = [
            (gap, f"{style(fitted.mean(metric))} {unit}", style(real.mean(metric)), policy["name"])
            for metric, unit, style, least in metrics
            for policy, fitted, real in zip(self.policies, self.fitted, self.replayed, strict=True)
            if metric != "error_rate" or real.mean("answers_per_task") <= self.most_answers_compared
            if (gap := _relative_gap(fitted, real, metric, least)) > 1
        ]
        if not misses:
            return None
        _, fitted_text, real_text, name = max(misses)
        return (
            f"The simulated crowd fits poorly. With it, {name} gives {fitted_text}, but with your "
            f"real answers it gives {real_text}. Other figures may be off by as much."
        )


def _relative_gap(fitted: Series, real: Series, metric: _ComparedMetric, least: float) -> float:
    """The gap between two figures, over what a good fit and the runs' own noise would leave."""
    intervals = [series.row()[metric] for series in (fitted, real)]
    noise = math.hypot(*((defined(ends["high"]) - defined(ends["low"])) / 2 for ends in intervals))
    allowed = max(least, _MISS_SHARE * real.mean(metric), noise)
    return abs(fitted.mean(metric) - real.mean(metric)) / allowed


def _simple_policies(pilot: Pilot) -> list[NamedPolicy]:
    crowds = [name for name in dict.fromkeys(pilot.data.crowds) if name not in pilot.patchy_crowds]
    # With several crowds, each request names one: the file does not say who would come first.
    if len(set(pilot.data.crowds)) > 1 and crowds:
        return _simple_cascades(pilot, crowds)
    fixed: list[NamedPolicy] = [
        {"name": f"fixed-{overlap}", "strategy": FIXED_OVERLAP, "params": {"overlap": overlap}}
        for overlap in sorted({min(3, pilot.overlap), min(9, pilot.overlap)})
    ]
    capped = {"c": 2.25, "max_answers": pilot.overlap}
    return [*fixed, {"name": "adaptive", "strategy": "adaptive-stopping", "params": capped}]


def _simple_cascades(pilot: Pilot, crowds: list[str]) -> list[NamedPolicy]:
    """One answer from each crowd of people, the models' majority, and the models before people."""
    models = [crowd for crowd in crowds if crowd in pilot.data.models]
    people = [crowd for crowd in crowds if crowd not in pilot.data.models][:_CROWDS_CHECKED]
    cascades: dict[str, list[CascadeStepParams]] = {
        f"one of {crowd[:150]}": [{"ask": crowd, "accept": 1}] for crowd in people
    }
    if models:
        cascades["the models' majority"] = [{"ask": models, "accept": len(models) // 2 + 1}]
    if models and people:
        cascades["cascade"] = [
            {"ask": models, "accept": len(models)},
            {"ask": people[0], "accept": 2, "answers": pilot.depths[people[0]]},
        ]
    return [
        {"name": name, "strategy": CASCADE, "params": {"steps": steps}}
        for name, steps in cascades.items()
    ]


def check_fit(
    pilot: Pilot, world: FittedWorld, executor: Executor, progress: Progress | None
) -> FitCheck:
    policies = _simple_policies(pilot)
    larger = Environment(
        {**world, "tasks": {**world["tasks"], "count": _CHECK_TASKS}}, executor, progress
    )
    fitted, replayed = (
        environment.measure(policies, seed=pilot.seed, replications=_CHECK_REPLICATIONS)
        for environment in (larger, replay_environment(pilot, executor, progress))
    )
    most_answers = math.inf if pilot.has_truth else pilot.overlap / 3
    return FitCheck(policies, fitted, replayed, pilot.measure, most_answers)
