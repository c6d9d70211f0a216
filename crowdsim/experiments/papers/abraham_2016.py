"""The experiments and claims of Abraham et al. (2016), on how many workers to ask."""

import functools
from collections.abc import Iterator

from crowdsim.common.number_formats import amount, percent, points_text
from crowdsim.experiments.papers import exact_stopping
from crowdsim.experiments.papers.claims import Claim, positive, within
from crowdsim.experiments.papers.paired_measurements import minus, saving
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults


def _figure_3(results: ScenarioResults) -> Iterator[Claim]:
    workload, cost = results.workload, {}
    for epsilon in (0, 0.1, 0.2, 0.3, 0.5, 1):
        tried = [series.point["c"] for series in results.select(epsilon=epsilon).series]
        rule = functools.partial(workload.adaptive_rule, epsilon=epsilon)
        cost[epsilon] = exact_stopping.answers_at(rule, 0.08, min(tried), max(tried))
    yield positive(
        "Adaptive stopping (epsilon 0.2) saves on fixed overlap, at 8% error",
        1 - cost[0.2] / workload.fixed_answers_at(0.08),
        percent,
    )
    yield positive(
        "The best epsilon is 0.2 or 0.3: their saving over the best other epsilon, at 8% error",
        1 - min(cost[0.2], cost[0.3]) / min(cost[e] for e in (0, 0.1, 0.5, 1)),
        percent,
    )


def _figure_4(results: ScenarioResults) -> Iterator[Claim]:
    workload = results.workload
    rule = functools.partial(workload.adaptive_rule, epsilon=0.2)
    floor = workload.fixed_overlap(10).error
    yield within("The error of all ten answers", "about 11%", floor, percent, 0.105, 0.115)
    needed = exact_stopping.answers_at(rule, 0.11, 1.5, 3.0)
    yield within("Adaptive answers a task at 11% error", "about 6", needed, amount, 5.5, 6.5)
    gap = workload.fixed_error_at(5) - exact_stopping.error_at(rule, 5, 1.5, 3.0)
    yield positive("Adaptive stopping errs less than fixed at 5 answers (points)", gap, points_text)


def _lower_error(
    name: str, results: ScenarioResults, rival_name: str, rival: ScenarioResults, answers: float
) -> Claim:
    gap = minus(rival.error_at(answers), results.error_at(answers))
    return positive(
        f"{name} errs less than {rival_name} at {answers} answers (points)", gap, points_text
    )


def _figure_5(results: ScenarioResults) -> Iterator[Claim]:
    adaptive, fixed, model = (results.select(name) for name in ("adaptive", "fixed", "dawid-skene"))
    for answers in (5, 15):
        yield _lower_error("Adaptive stopping", adaptive, "fixed", fixed, answers)
        yield _lower_error("Adaptive stopping", adaptive, "Dawid-Skene", model, answers)
        yield _lower_error("The majority", fixed, "Dawid-Skene", model, answers)


def _figure_6(results: ScenarioResults) -> Iterator[Claim]:
    for name, better, worse in (
        ("Weights help fixed overlap", "weighted fixed", "fixed"),
        ("Weights help adaptive stopping", "weighted adaptive", "adaptive"),
        ("Plain adaptive beats weighted fixed", "adaptive", "weighted fixed"),
        ("Reweighting by 10% beats constant weights", "reweighted 10%", "weighted adaptive"),
    ):
        gap = minus(results.select(worse).error_at(4), results.select(better).error_at(4))
        yield positive(f"{name}: less error at 4 answers (points)", gap, points_text)
    gap = minus(
        results.select("reweighted 5%").error_at(4), results.select("reweighted 20%").error_at(4)
    )
    statement = "Reweighting by 5% and by 20% are alike (points)"
    yield within(statement, "about 0", gap, points_text, -0.0025, 0.0025)


def _figure_8(results: ScenarioResults) -> Iterator[Claim]:
    for epsilon in (0, 0.05, 0.1):
        index, random = (
            results.select(n, epsilon=epsilon).answers_at(0.05) for n in ("index", "random")
        )
        statement = f"Index routing's saving on random routing at 5% error, epsilon {epsilon:g}"
        yield within(statement, "35% to 50%", saving(index, random), percent, 0.35, 0.5)


EXPERIMENTS = (
    PaperExperiment(
        name="figure-3",
        title="Adaptive stopping on a simulated workload",
        scenarios=("figure-3",),
        judge=_figure_3,
        full_size={"replications": 20, "tasks.count": 5000},
    ),
    PaperExperiment(
        name="figure-4",
        title="Adaptive stopping on RTE",
        scenarios=("figure-4",),
        judge=_figure_4,
        full_size={"replications": 100},
    ),
    PaperExperiment(
        name="figure-5",
        title="Adaptive stopping on the adult data, against the majority of all answers",
        scenarios=("figure-5",),
        judge=_figure_5,
        full_size={"replications": 100},
    ),
    PaperExperiment(
        name="figure-6",
        title="Votes weighted by reputation",
        scenarios=("figure-6",),
        judge=_figure_6,
        full_size={"replications": 50},
        is_stand_in=True,
    ),
    PaperExperiment(
        name="figure-8",
        title="Index routing against random routing",
        scenarios=("figure-8",),
        judge=_figure_8,
        full_size={"replications": 20},
        is_stand_in=True,
    ),
)
