"""`crowdsim.calibrate`."""

import math
from typing import Any

import attrs

from crowdsim.advice.fitted_scenario import check_fits
from crowdsim.advice.pilot import BASELINE, Bench, Pilot, replay_bench
from crowdsim.common.number_formats import amount, percent
from crowdsim.common.parameters import Bounds
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.runner import Progress
from crowdsim.experiments.runs.executors import Executor
from crowdsim.labels.analysis.inspection import what_was_read
from crowdsim.labels.reading.options import Options, ReadOptions
from crowdsim.labels.reading.reader import read_priced

_CHECK_TASKS, _CHECK_REPLICATIONS, _CROWDS_CHECKED = 2000, 6, 3
#: A fit is poor if it misses replay by this share of the figure, and an error by a point as well.
_MISS_SHARE, _LEAST_MISS = 0.15, 0.01


def read_pilot(
    source: Any, seed: int, reading: ReadOptions, price_setting: str, *, is_set: bool = False
) -> tuple[Pilot, dict[str, Any]]:
    Bounds(0, below=2**63).check("--seed", seed)
    data = read_priced(source, reading, price_setting, is_set=is_set)
    check_fits(data)
    return Pilot.of(
        data, seed, truth_is_majority=Options.of(reading).is_truth_majority
    ), what_was_read(data)


@attrs.frozen
class FitCheck:
    """The same simple policies on a fitted crowd, and on replay of the file."""

    requesters: list[dict[str, Any]]
    fitted: list[Series]
    replayed: list[Series]
    measure: str
    #: With no truth, a policy that uses most of the answers is judged by those very answers.
    most_compared: float

    @property
    def misfit(self) -> str | None:
        """The worst of the misses in words, if there is one."""
        misses = [
            (excess, f"{style(ours.mean(metric))} {unit}", style(real.mean(metric)), one["name"])
            for metric, unit, style, least in (
                ("error_rate", self.measure, percent, _LEAST_MISS),
                ("answers_per_task", "answers a task", amount, 0.0),
            )
            for one, ours, real in zip(self.requesters, self.fitted, self.replayed, strict=True)
            if (metric != "error_rate" or real.mean("answers_per_task") <= self.most_compared)
            and (excess := _excess(ours, real, metric, least)) > 1
        ]
        if not misses:
            return None
        _, ours_text, real_text, name = max(misses)
        return (
            f"The simulated crowd fits poorly. With it, {name} gives {ours_text}, but with your "
            f"real answers it gives {real_text}. Other figures may be off by as much."
        )


def _excess(ours: Series, real: Series, metric: str, least: float) -> float:
    """The gap between two figures, over what a good fit and the runs' own noise would leave."""
    rows = [one.row()[metric] for one in (ours, real)]
    noise = math.hypot(*((row["high"] - row["low"]) / 2 for row in rows))
    allowed = max(least, _MISS_SHARE * real.mean(metric), noise)
    return abs(ours.mean(metric) - real.mean(metric)) / allowed


def _simple_policies(pilot: Pilot) -> list[dict[str, Any]]:
    """With several crowds, requests must be aimed: who would come first is not in the file."""
    data = pilot.data
    crowds = [crowd for crowd in dict.fromkeys(data.crowds) if crowd not in pilot.patchy]
    if len(set(data.crowds)) > 1 and crowds:
        models = [crowd for crowd in crowds if crowd in data.models]
        people = [crowd for crowd in crowds if crowd not in data.models][:_CROWDS_CHECKED]
        steps = {f"one of {crowd[:150]}": [{"ask": crowd, "accept": 1}] for crowd in people}
        if models:
            steps["the models' majority"] = [{"ask": models, "accept": len(models) // 2 + 1}]
        if models and people:
            most = pilot.depths[people[0]]
            rest = {"ask": people[0], "accept": 2, "answers": most}
            steps["cascade"] = [{"ask": models, "accept": len(models)}, rest]
        return [
            {"name": n, "strategy": "cascade", "params": {"steps": s}} for n, s in steps.items()
        ]
    requesters: list[dict[str, Any]] = [
        {"name": f"fixed-{overlap}", "strategy": BASELINE, "params": {"overlap": overlap}}
        for overlap in sorted({min(3, pilot.overlap), min(9, pilot.overlap)})
    ]
    capped = {"c": 2.25, "max_answers": pilot.overlap}
    return [*requesters, {"name": "adaptive", "strategy": "adaptive-stopping", "params": capped}]


def check_fit(
    pilot: Pilot, world: dict[str, Any], executor: Executor, progress: Progress | None
) -> FitCheck:
    requesters = _simple_policies(pilot)
    larger = {**world, "tasks": {**world["tasks"], "count": _CHECK_TASKS}}
    fitted, replayed = (
        bench.measure(requesters, seed=pilot.seed, replications=_CHECK_REPLICATIONS)
        for bench in (Bench(larger, executor, progress), replay_bench(pilot, executor, progress))
    )
    most = math.inf if pilot.has_truth else pilot.overlap / 3
    return FitCheck(requesters, fitted, replayed, pilot.measure, most)
