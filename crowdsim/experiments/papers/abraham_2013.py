"""Abraham et al. (2013): the bandit survey."""

from collections.abc import Iterator

from crowdsim.common.number_formats import amount, percent, points
from crowdsim.experiments.metrics.series import Series
from crowdsim.experiments.papers import claims, exact_stopping
from crowdsim.experiments.papers.claims import Claim, Experiment, Runs, minus, positive
from crowdsim.presentation.chart_specs import Spec

#: By the weaker crowds' accuracy: the paper's cost of UCB and of Thompson, over round-robin's.
_WORKLOADS = {
    0.5: ("easy", (0.6, 0.7), (0.35, 0.45)),
    0.55: ("medium", (0.8, 0.9), (0.65, 0.75)),
    0.6: ("hard", (0.9, 1.0), (0.8, 0.9)),
}


def _figure_2(runs: Runs) -> Iterator[Claim]:
    workload = runs.workload
    error = exact_stopping.error_at(workload.strict_rule, 8, 0.5, 1.3)
    yield claims.within("The error at 8 answers a task", "under 5%", error, percent, 0, 0.05)
    gap = workload.fixed_error_at(8) - error
    yield positive("It errs less than fixed overlap at 8 answers (points)", gap, points)


def _figure_3(runs: Runs) -> Iterator[Claim]:
    for accuracy, (workload, *ranges) in _WORKLOADS.items():
        baseline = runs.of("round-robin", south_accuracy=accuracy).answers_at(0.05)
        for name, (low, high) in zip(("ucb", "thompson"), ranges, strict=True):
            share = claims.ratio(runs.of(name, south_accuracy=accuracy).answers_at(0.05), baseline)
            claim = f"Cost of {name} over round-robin's at 5% error, {workload} workload"
            yield claims.within(claim, f"{low:g} to {high:g}", share, amount, low, high)
    rollback, ucb = (
        runs.of(name, south_accuracy=0.5).answers_at(0.05)
        for name in ("explore-exploit-rollback", "ucb")
    )
    claim = "ucb saves on explore-exploit-rollback at 5% error, easy workload"
    yield positive(claim, claims.saving(ucb, rollback), percent)


def _workload(one: Series) -> str:
    return _WORKLOADS[one.world["workers.south.accuracy"]][0]


def _lemma_6(runs: Runs) -> Iterator[Claim]:
    alone, mixed, learned = (
        runs.of(name, second_count=count, c=2.5)
        for name, count in (("even mixture", 0), ("even mixture", 1000), ("uniform-mixtures", 1000))
    )
    for name, ours in (("An even mixture", mixed), ("uniform-mixtures", learned)):
        saved = claims.saving(ours.values("cost"), alone.values("cost"))
        yield positive(f"{name} saves on either crowd alone, with the same rule", saved, percent)
    gap = minus(alone.values("error_rate"), mixed.values("error_rate"))
    yield positive("The even mixture errs less too (points)", gap, points)


def _draw_lemma_6(runs: Runs) -> Spec:
    alone = runs.of("even mixture", second_count=0).rows(series=lambda _: "one crowd alone")
    return claims.curves([*alone, *runs.of(second_count=1000).rows()])


EXPERIMENTS = (
    Experiment(
        name="figure-2",
        title="The single-crowd stopping rule",
        scenarios=("figure-2",),
        judge=_figure_2,
        draw=lambda runs: claims.curves(runs.rows()),
        full={"replications": 10, "tasks.count": 10_000},
    ),
    Experiment(
        name="figure-3",
        title="Crowd selection on three workloads",
        scenarios=("figure-3",),
        judge=_figure_3,
        draw=lambda runs: claims.curves(runs.rows(panel=_workload)),
        full={"replications": 10, "tasks.count": 2000},
    ),
    Experiment(
        name="lemma-6",
        title="A mixture of crowds beats each of them",
        scenarios=("lemma-6",),
        judge=_lemma_6,
        draw=_draw_lemma_6,
        full={"replications": 10, "tasks.count": 500},
    ),
)
