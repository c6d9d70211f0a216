"""The experiments and claims of Li et al. (2016), on Requallo."""

from collections.abc import Iterator

from crowdsim.common.number_formats import amount, points_text
from crowdsim.experiments.metrics.run_metrics import Metrics
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.claims import Claim, positive, within
from crowdsim.experiments.papers.paired_measurements import mean_or_infinity, minus
from crowdsim.experiments.papers.paper_experiment import PaperExperiment
from crowdsim.experiments.papers.scenario_results import ScenarioResults
from crowdsim.plugin_api.requester_state.state import RequesterState

#: The columns of Table 2, and by requirement the votes that the paper says each column needs.
VOTES_AGAINST = range(1, 6)
_TABLE_2 = {
    "ratio 4": (5, 10, 15, 20, 25),
    "ratio 5": (6, 12, 18, 24, 30),
    "p 0.2": (5, 8, 10, 12, 15),
    "p 0.1": (7, 9, 12, 14, 17),
    "p 0.05": (8, 11, 13, 16, 18),
}
_BASELINES = ("random-task", "looping", "opt-kg", "label-uncertainty")
#: Requallo starts each task with one free vote for each side.
_PSEUDO_VOTES = 2
#: The cap on one option's votes, as table-3.toml sets it.
_MAX_VOTES = 14


def totals_at_stopping(state: RequesterState, _truths: list[int]) -> Metrics:
    """The paper's r(x), measured: the least total at which a task with x votes against stopped."""
    least: dict[str, float] = {}
    for votes in state.votes:
        key, total = str(min(votes.counts) + 1), votes.total + _PSEUDO_VOTES
        least[key] = min(least.get(key, total), total)
    return {str(against): least.get(str(against)) for against in VOTES_AGAINST}


def labelled_tasks(state: RequesterState, truths: list[int]) -> Metrics:
    """The paper's measures, over the tasks that have at least three answers."""
    tasks = [task for task in range(len(state.labels)) if state.votes[task].total >= 3]
    right = sum(state.labels[task] == truths[task] for task in tasks)
    return {
        "labelled": len(tasks),
        "right": right,
        "accuracy": right / len(tasks) if tasks else None,
    }


def _table_2(results: ScenarioResults) -> Iterator[Claim]:
    for name, published in _TABLE_2.items():
        requester = results.select(name)
        totals = (requester.values_by_key(f"extra:{against}").values() for against in VOTES_AGAINST)
        measured = tuple(min(filter(None, values), default=0) for values in totals)
        verdict = claims.REPRODUCED if measured == published else claims.NOT_REPRODUCED
        paper_value, text = (
            ", ".join(f"{total:g}" for total in row) for row in (published, measured)
        )
        statement = f"Votes needed with 1 to 5 against, {name}"
        yield Claim(statement, paper_value, None, text, verdict, claims.ARITHMETIC)


def _figure_1(results: ScenarioResults) -> Iterator[Claim]:
    for budget in (800, 1600):
        right = {
            name: results.select(name, budget=budget).values_by_key("extra:right")
            for name in _BASELINES
        }
        best = max(right.values(), key=mean_or_infinity)
        advantage = minus(
            results.select("requallo p 0.2", budget=budget).values_by_key("extra:right"), best
        )
        statement = f"Requallo labels more tasks rightly than any baseline, budget {budget:,}"
        yield positive(statement, advantage, amount)
    for name, budget, count in (
        ("looping", 1600, 0),
        ("looping", 2400, 800),
        ("opt-kg", 800, 0),
        ("label-uncertainty", 800, 0),
    ):
        labelled = results.select(name, budget=budget).values_by_key("extra:labelled")
        statement = f"Tasks that {name} gives three answers, budget {budget:,}"
        yield claims.as_arithmetic(within(statement, str(count), labelled, amount, count, count))


def _table_3(results: ScenarioResults) -> Iterator[Claim]:
    yield Claim("The figures on the Game data", "Table 3", None, "-", claims.NO_DATA)
    for loose, strict in (("p 0.2", "p 0.05"), ("ratio 4", "ratio 5"), ("3 answers", "p 0.2")):
        for metric, words, style in (
            ("cost", "costs more", amount),
            ("extra:accuracy", "is more accurate (points)", points_text),
        ):
            gap = minus(
                results.select(strict).values_by_key(metric),
                results.select(loose).values_by_key(metric),
            )
            yield positive(f"On synthetic tasks, {strict} against {loose} {words}", gap, style)
    fewer = minus(
        *(results.select(name).values_by_key("extra:labelled") for name in ("p 0.2", "p 0.05"))
    )
    yield positive("On synthetic tasks, p 0.05 completes fewer than p 0.2", fewer, amount)


def completed_tasks(state: RequesterState, truths: list[int]) -> Metrics:
    """As `labelled_tasks`, over the tasks that met the requirement before the cap on votes."""
    tasks = [task for task, votes in enumerate(state.votes) if max(votes.counts) < _MAX_VOTES]
    right = sum(state.labels[task] == truths[task] for task in tasks)
    return {"labelled": len(tasks), "accuracy": right / len(tasks) if tasks else None}


EXPERIMENTS = (
    PaperExperiment(
        name="table-2",
        title="The votes that each requirement needs",
        scenarios=("table-2",),
        judge=_table_2,
        full_size={"replications": 10},
        probe=totals_at_stopping,
    ),
    PaperExperiment(
        name="figure-1",
        title="A tight budget on RTE",
        scenarios=("figure-1",),
        judge=_figure_1,
        full_size={"replications": 50},
        probe=labelled_tasks,
    ),
    PaperExperiment(
        name="table-3",
        title="Stricter requirements, on synthetic tasks",
        scenarios=("table-3",),
        judge=_table_3,
        full_size={"replications": 50},
        probe=completed_tasks,
        is_stand_in=True,
    ),
)
