"""Ho, Jabbari and Vaughan (2013): adaptive task assignment."""

from collections.abc import Iterator

from crowdsim.common.number_formats import points
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.claims import Claim, Experiment, Runs, minus, positive
from crowdsim.presentation.chart_specs import Spec

_ANSWERS = 20


def _lead(runs: Runs, first: str, second: str) -> ByReplication:
    return minus(runs.of(second).error_at(_ANSWERS), runs.of(first).error_at(_ANSWERS))


def _figure_1(runs: Runs) -> Iterator[Claim]:
    uniform, mixed = runs.of(first_accuracy=0.6414), runs.of(first_accuracy=0.5)
    for world, crowd, first, second in (
        (uniform, "identical workers", "majority", "primal-dual"),
        (mixed, "half spammers", "primal-dual", "majority"),
        (mixed, "half spammers", "primal-dual", "message passing"),
    ):
        claim = f"With {crowd}, {first} errs less than {second} at {_ANSWERS} answers (points)"
        yield positive(claim, _lead(world, first, second), points)
    gap = minus(*(world.of("message passing").error_at(_ANSWERS) for world in (uniform, mixed)))
    claim = "Message passing does equally well on both crowds (points)"
    yield claims.within(claim, "about 0", gap, points, -0.01, 0.01)


def _draw_1(runs: Runs) -> Spec:
    uniform = runs.of(first_accuracy=0.6414).rows(panel="identical workers")
    return claims.curves([*uniform, *runs.of(first_accuracy=0.5).rows(panel="half spammers")])


def _figure_2(one: Runs, _two: Runs, three: Runs) -> Iterator[Claim]:
    lead = _lead(three, "primal-dual", "message passing")
    claim = f"With three types, primal-dual errs less than message passing at {_ANSWERS} (points)"
    yield positive(claim, lead, points)
    growth = minus(lead, _lead(one, "primal-dual", "message passing"))
    yield positive("Message passing loses more from one type to three (points)", growth, points)


def _draw_2(*worlds: Runs) -> Spec:
    titles = ("one type", "two types", "three types")
    return claims.curves(
        row for runs, title in zip(worlds, titles, strict=True) for row in runs.rows(panel=title)
    )


EXPERIMENTS = (
    Experiment(
        name="figure-1",
        title="Identical workers, and half of them spammers",
        scenarios=("figure-1",),
        judge=_figure_1,
        draw=_draw_1,
        full={"replications": 50},
    ),
    Experiment(
        name="figure-2",
        title="One, two and three task types",
        scenarios=("figure-2-one-type", "figure-2-two-types", "figure-2-three-types"),
        judge=_figure_2,
        draw=_draw_2,
        full={"replications": 50},
    ),
)
