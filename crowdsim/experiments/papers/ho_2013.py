"""The experiments and claims of Ho, Jabbari and Vaughan (2013), on adaptive task assignment."""

from collections.abc import Iterator

from crowdsim.common.number_formats import points_text
from crowdsim.experiments.metrics.comparison import ByReplication
from crowdsim.experiments.papers.claims import Claim, positive, within
from crowdsim.experiments.papers.paired_measurements import minus
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults

#: The methods' errors are compared at this many answers per task.
_ANSWERS = 20


def split_by_crowd(results: ScenarioResults) -> tuple[ScenarioResults, ScenarioResults]:
    """Figure 1's results with identical workers, and those with half of them spammers."""
    return results.select(first_accuracy=0.6414), results.select(first_accuracy=0.5)


def _error_advantage(results: ScenarioResults, first: str, second: str) -> ByReplication:
    """How much less the first requester errs than the second."""
    return minus(
        results.select(second).error_at(_ANSWERS), results.select(first).error_at(_ANSWERS)
    )


def _figure_1(results: ScenarioResults) -> Iterator[Claim]:
    identical, mixed = split_by_crowd(results)
    for world, crowd, first, second in (
        (identical, "identical workers", "majority", "primal-dual"),
        (mixed, "half spammers", "primal-dual", "majority"),
        (mixed, "half spammers", "primal-dual", "message passing"),
    ):
        statement = f"With {crowd}, {first} errs less than {second} at {_ANSWERS} answers (points)"
        yield positive(statement, _error_advantage(world, first, second), points_text)
    gap = minus(
        *(world.select("message passing").error_at(_ANSWERS) for world in (identical, mixed))
    )
    statement = "Message passing does equally well on both crowds (points)"
    yield within(statement, "about 0", gap, points_text, -0.01, 0.01)


def _figure_2(
    one_type: ScenarioResults, _two_types: ScenarioResults, three_types: ScenarioResults
) -> Iterator[Claim]:
    advantage = _error_advantage(three_types, "primal-dual", "message passing")
    statement = (
        f"With three types, primal-dual errs less than message passing at {_ANSWERS} (points)"
    )
    yield positive(statement, advantage, points_text)
    growth = minus(advantage, _error_advantage(one_type, "primal-dual", "message passing"))
    yield positive(
        "Message passing loses more from one type to three (points)", growth, points_text
    )


EXPERIMENTS = (
    PaperExperiment(
        name="figure-1",
        title="Identical workers, and half of them spammers",
        scenarios=("figure-1",),
        judge=_figure_1,
        full_size={"replications": 50},
    ),
    PaperExperiment(
        name="figure-2",
        title="One, two and three task types",
        scenarios=("figure-2-one-type", "figure-2-two-types", "figure-2-three-types"),
        judge=_figure_2,
        full_size={"replications": 50},
    ),
)
