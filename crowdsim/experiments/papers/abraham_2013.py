"""The experiments and claims of Abraham et al. (2013), on the bandit survey problem."""

from collections.abc import Iterator

from crowdsim.common.number_formats import amount, percent, points_text
from crowdsim.experiments.papers import exact_stopping
from crowdsim.experiments.papers.claims import Claim, positive, within
from crowdsim.experiments.papers.paired_measurements import minus, ratio_of_means, saving
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults

#: By the weaker crowds' accuracy: the workload's name, and the paper's ranges for the cost of UCB
#: and of Thompson sampling, as shares of round-robin's.
WORKLOADS = {
    0.5: ("easy", (0.6, 0.7), (0.35, 0.45)),
    0.55: ("medium", (0.8, 0.9), (0.65, 0.75)),
    0.6: ("hard", (0.9, 1.0), (0.8, 0.9)),
}


def _figure_2(results: ScenarioResults) -> Iterator[Claim]:
    workload = results.workload
    error = exact_stopping.error_at(workload.strict_rule, 8, 0.5, 1.3)
    yield within("The error at 8 answers a task", "under 5%", error, percent, 0, 0.05)
    gap = workload.fixed_error_at(8) - error
    yield positive("It errs less than fixed overlap at 8 answers (points)", gap, points_text)


def _figure_3(results: ScenarioResults) -> Iterator[Claim]:
    for accuracy, (workload, *ranges) in WORKLOADS.items():
        baseline = results.select("round-robin", south_accuracy=accuracy).answers_at(0.05)
        for name, (low, high) in zip(("ucb", "thompson"), ranges, strict=True):
            share = ratio_of_means(
                results.select(name, south_accuracy=accuracy).answers_at(0.05), baseline
            )
            statement = f"Cost of {name} over round-robin's at 5% error, {workload} workload"
            yield within(statement, f"{low:g} to {high:g}", share, amount, low, high)
    rollback, ucb = (
        results.select(name, south_accuracy=0.5).answers_at(0.05)
        for name in ("explore-exploit-rollback", "ucb")
    )
    statement = "ucb saves on explore-exploit-rollback at 5% error, easy workload"
    yield positive(statement, saving(ucb, rollback), percent)


def _lemma_6(results: ScenarioResults) -> Iterator[Claim]:
    alone, mixed, learned = (
        results.select(name, second_count=count, c=2.5)
        for name, count in (("even mixture", 0), ("even mixture", 1000), ("uniform-mixtures", 1000))
    )
    for name, mixture in (("An even mixture", mixed), ("uniform-mixtures", learned)):
        saved = saving(mixture.values("cost"), alone.values("cost"))
        yield positive(f"{name} saves on either crowd alone, with the same rule", saved, percent)
    gap = minus(alone.values("error_rate"), mixed.values("error_rate"))
    yield positive("The even mixture errs less too (points)", gap, points_text)


EXPERIMENTS = (
    PaperExperiment(
        name="figure-2",
        title="The single-crowd stopping rule",
        scenarios=("figure-2",),
        judge=_figure_2,
        full_size={"replications": 10, "tasks.count": 10_000},
    ),
    PaperExperiment(
        name="figure-3",
        title="Crowd selection on three workloads",
        scenarios=("figure-3",),
        judge=_figure_3,
        full_size={"replications": 10, "tasks.count": 2000},
    ),
    PaperExperiment(
        name="lemma-6",
        title="A mixture of crowds beats each of them",
        scenarios=("lemma-6",),
        judge=_lemma_6,
        full_size={"replications": 10, "tasks.count": 500},
    ),
)
