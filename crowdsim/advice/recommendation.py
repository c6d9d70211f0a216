"""The keys of what `recommend` returns, and the figures that it reports of any one policy."""

from collections.abc import Iterable, Mapping
from typing import TypedDict, cast

from crowdsim.advice.candidate_policy import Pay
from crowdsim.advice.forecast import ErrorRange
from crowdsim.advice.goal import Goal
from crowdsim.advice.measured_policy import MeasuredPolicy
from crowdsim.advice.testbed import Basis
from crowdsim.common.error_measure import ErrorMeasure, HasError, error_entry
from crowdsim.common.json_types import Params
from crowdsim.common.statistics import Interval, transformed
from crowdsim.experiments.metrics.run_metrics import MISTAKE_METRICS
from crowdsim.experiments.metrics.series import ClassMetrics, OptionalMetrics
from crowdsim.experiments.metrics.waiting_times import WAIT_METRICS
from crowdsim.labels.analysis.file_summary import FileSummary


class PolicyFigures(HasError, OptionalMetrics):
    """A policy and how it did. Its costs and its duration are scaled to the full-size job."""

    #: Whether it meets the goal, and the parts of the goal that it does not.
    reachable: bool
    missed: list[str]
    strategy: str
    params: Params
    aggregator: str | None
    pay: Pay | None
    answers_per_task: Interval
    coverage: Interval
    classes: dict[str, ClassMetrics]
    cost: Interval
    duration: Interval


class BaselineFigures(PolicyFigures):
    """The best policy of a simple kind."""

    #: The share of its cost that the recommended policy saves, if both meet the targets.
    saving: Interval | None


class BaselineComparison(TypedDict):
    """The simple policies that the recommended one is compared with."""

    #: Fixed overlap with a majority vote, and with an aggregator.
    baseline: BaselineFigures | None
    aggregated_baseline: BaselineFigures | None
    #: Only with several crowds.
    cascade_baseline: BaselineFigures | None
    #: The saving on `baseline`.
    saving: Interval | None


class AttackFigures(HasError):
    """How a policy did with a `share` of the accounts under one attack."""

    attack: str
    share: float
    speed: float
    #: The highest error of any one run.
    worst_run: float
    cost: Interval
    simulated_tasks: int


class AttackFindings(TypedDict):
    """What the attack check found."""

    #: Those measured at full size and then the rest, the most harmful first in each part.
    attacks: list[AttackFigures]
    #: Whether they were run on a job in rounds, and not on a market.
    attacks_in_job: bool | None
    broken_by: AttackFigures | None


class GoldFigures(PolicyFigures):
    """A policy that does clearly better than the recommended one, given so many gold `tasks`."""

    tasks: int
    #: Its worst attack, if it is under attack that it does better.
    worst_attack: AttackFigures | None


class CrowdUse(TypedDict):
    """One crowd, with what the policy pays it and the share of the tasks that it sends there."""

    price: float
    size: int
    task_share: Interval


class RecommendedPolicy(PolicyFigures, BaselineComparison, AttackFindings):
    """The chosen policy, with the goal and the job that it was chosen for.

    The baselines, the attacks and `with_gold` are empty until they have been run.
    """

    format: int
    read: FileSummary | None
    basis: Basis
    measure: ErrorMeasure

    # The goal.
    target_error: float | None
    recall: Mapping[str, float]
    precision: Mapping[str, float]
    deadline: float | None
    max_wait: float | None
    budget: float | None

    # The job.
    tasks: int
    rounds: int | None
    fee: float
    mistake_costs: list[list[float]] | None
    options: list[str]
    models: list[str]
    #: The mean that the policy pays for an answer.
    price: float | None
    crowds: dict[str, CrowdUse]

    # The search: the number of candidates, and of those that had to be run.
    settings: int
    tried: int
    #: The strategies with settings that were not considered, because a real job cannot run them.
    left_out: list[str]
    #: On a replay, the most answers that a task can get.
    most_answers: int | None

    # What to expect, and how far to trust it.
    error_range: ErrorRange
    #: The error of always guessing the most common label.
    guess_error: float
    with_gold: GoldFigures | None
    #: False if the pilot records no work times.
    knows_times: bool
    #: False if a fitted crowd fits poorly.
    fits: bool
    #: How far `error_range` reaches from the measured error, if there is a pilot.
    pilot_margin: float | None
    #: How many more truths would give the error to within three points.
    tasks_to_check: int | None
    warnings: list[str]


class JobStartCheck(TypedDict):
    """Whether `job start` accepts a policy, and what it then needs besides the policy file."""

    #: Why it refuses the policy, if it does.
    refusal: str | None
    plugins: list[str]
    gold: int


class RecommendationData(RecommendedPolicy):
    """What `recommend` returns, and prints with `--json`."""

    #: The path of the policy file, if one was written.
    written: str | None
    job: JobStartCheck


def policy_figures(measured: MeasuredPolicy, goal: Goal, measure: ErrorMeasure) -> PolicyFigures:
    policy, row = measured.policy, measured.row
    return {
        "reachable": goal.is_met(measured, surely=False),
        "missed": [name for name, _ in goal.misses(measured, surely=False)],
        "strategy": policy["strategy"],
        "params": policy["params"],
        "aggregator": policy.get("aggregator"),
        "pay": policy.get("pay"),
        **_optional_figures(measured, ("hourly_wage", *WAIT_METRICS)),
        **error_entry(measure, row["error_rate"]),
        "answers_per_task": row["answers_per_task"],
        "coverage": row["coverage"],
        "classes": row["classes"],
        "cost": transformed(
            measured.scaled_to_job(row["cost"]), lambda cost: min(cost, goal.budget or cost)
        ),
        "duration": measured.scaled_to_job(row["duration"]),
        **_optional_figures(measured, MISTAKE_METRICS),
    }


def _optional_figures(measured: MeasuredPolicy, metrics: Iterable[str]) -> OptionalMetrics:
    """Those of the metrics that the runs measured, with costs scaled to the full-size job."""
    # The keys come from the tables of metrics, which the type checker cannot see into.
    row = cast(Mapping[str, Interval], measured.row)
    figures = {
        metric: measured.scaled_to_job(row[metric]) if metric.endswith("_cost") else row[metric]
        for metric in metrics
        if metric in row
    }
    return cast(OptionalMetrics, figures)
