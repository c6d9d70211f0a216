"""Li et al. (2016): Requallo."""

from collections.abc import Iterator

from crowdsim.common.number_formats import amount, points
from crowdsim.experiments.metrics.run_metrics import Metrics
from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.claims import Claim, Experiment, Runs, minus, positive
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.presentation.chart_specs import Spec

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
#: As in table-3.toml.
_MAX_VOTES = 14


def totals_at_stopping(state: RequesterState, _truths: list[int]) -> Metrics:
    """r(x) as the market saw it: the least total at which a task with x votes against stopped."""
    least: dict[str, float] = {}
    for votes in state.votes:
        key, total = str(min(votes.counts) + 1), votes.total + _PSEUDO_VOTES
        least[key] = min(least.get(key, total), total)
    return {str(against): least.get(str(against)) for against in range(1, 6)}


def labelled_tasks(state: RequesterState, truths: list[int]) -> Metrics:
    """The paper's measures, over the tasks that have at least three answers."""
    tasks = [task for task in range(len(state.labels)) if state.votes[task].total >= 3]
    right = sum(state.labels[task] == truths[task] for task in tasks)
    return {
        "labelled": len(tasks),
        "right": right,
        "accuracy": right / len(tasks) if tasks else None,
    }


def _table_2(runs: Runs) -> Iterator[Claim]:
    for name, paper in _TABLE_2.items():
        seen = (runs.of(name).values(f"extra:{against}").values() for against in range(1, 6))
        ours = tuple(min(filter(None, values), default=0) for values in seen)
        verdict = claims.REPRODUCED if ours == paper else claims.NOT_REPRODUCED
        theirs, text = (", ".join(f"{total:g}" for total in row) for row in (paper, ours))
        claim = f"Votes needed with 1 to 5 against, {name}"
        yield Claim(claim, theirs, None, text, verdict, claims.ARITHMETIC)


def _draw_2(runs: Runs) -> Spec:
    rows = ({**row, "x": x} for x in range(1, 6) for row in runs.rows(y=f"extra:{x}"))
    return claims.curves(rows, "Votes against", "Votes needed", percent=False)


def _figure_1(runs: Runs) -> Iterator[Claim]:
    for budget in (800, 1600):
        right = {name: runs.of(name, budget=budget).values("extra:right") for name in _BASELINES}
        best = max(right.values(), key=claims.mean_of)
        lead = minus(runs.of("requallo p 0.2", budget=budget).values("extra:right"), best)
        claim = f"Requallo labels more tasks rightly than any baseline, budget {budget:,}"
        yield positive(claim, lead, amount)
    for name, budget, count in (
        ("looping", 1600, 0),
        ("looping", 2400, 800),
        ("opt-kg", 800, 0),
        ("label-uncertainty", 800, 0),
    ):
        labelled = runs.of(name, budget=budget).values("extra:labelled")
        claim = f"Tasks that {name} gives three answers, budget {budget:,}"
        yield claims.arithmetic(claims.within(claim, str(count), labelled, amount, count, count))


def _draw_1(runs: Runs) -> Spec:
    measures = {"labelled": "tasks with three answers", "right": "of those, labelled rightly"}
    rows = (
        row
        for key, title in measures.items()
        for row in runs.rows("budget", f"extra:{key}", panel=title)
    )
    return claims.curves(rows, "Budget", "Tasks", percent=False)


def _table_3(runs: Runs) -> Iterator[Claim]:
    yield Claim("The figures on the Game data", "Table 3", None, "-", claims.NO_DATA)
    for loose, strict in (("p 0.2", "p 0.05"), ("ratio 4", "ratio 5"), ("3 answers", "p 0.2")):
        for metric, words, style in (
            ("cost", "costs more", amount),
            ("extra:accuracy", "is more accurate (points)", points),
        ):
            gap = minus(runs.of(strict).values(metric), runs.of(loose).values(metric))
            yield positive(f"On synthetic tasks, {strict} against {loose} {words}", gap, style)
    fewer = minus(*(runs.of(name).values("extra:labelled") for name in ("p 0.2", "p 0.05")))
    yield positive("On synthetic tasks, p 0.05 completes fewer than p 0.2", fewer, amount)


def completed_tasks(state: RequesterState, truths: list[int]) -> Metrics:
    """As `labelled_tasks`, over the tasks that met the requirement before the cap on votes."""
    tasks = [task for task, votes in enumerate(state.votes) if max(votes.counts) < _MAX_VOTES]
    right = sum(state.labels[task] == truths[task] for task in tasks)
    return {"labelled": len(tasks), "accuracy": right / len(tasks) if tasks else None}


EXPERIMENTS = (
    Experiment(
        name="table-2",
        title="The votes that each requirement needs",
        scenarios=("table-2",),
        judge=_table_2,
        draw=_draw_2,
        full={"replications": 10},
        probe=totals_at_stopping,
    ),
    Experiment(
        name="figure-1",
        title="A tight budget on RTE",
        scenarios=("figure-1",),
        judge=_figure_1,
        draw=_draw_1,
        full={"replications": 50},
        probe=labelled_tasks,
    ),
    Experiment(
        name="table-3",
        title="Stricter requirements, on synthetic tasks",
        scenarios=("table-3",),
        judge=_table_3,
        draw=lambda runs: claims.curves(
            (
                {**row, "y": 1 - row["y"], "low": 1 - row["high"], "high": 1 - row["low"]}
                for row in runs.rows(y="extra:accuracy")
            ),
            y="Error on the completed tasks",
        ),
        full={"replications": 50},
        probe=completed_tasks,
        is_stand_in=True,
    ),
)
