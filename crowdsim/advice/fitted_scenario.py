"""Writing a fitted crowd as the `[market]`, `[tasks]` and `[[workers]]` of a scenario."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict

import numpy as np

from crowdsim.common import limits
from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.errors import InputError, quoted
from crowdsim.common.seeds import Seeds
from crowdsim.labels.analysis import model_comparison
from crowdsim.labels.analysis.crowd_fit import PULLS, CrowdFit
from crowdsim.labels.dataset import Dataset
from crowdsim.simulator.scenario.keys import MODEL_SECONDS

_MOST_OPTIONS, _MOST_WORKER_CELLS = 50, 400_000
#: Each band of workers answered up to a quarter as much as the one before.
_BANDS, _BAND_RATIO = ("busy", "regular", "occasional", "rare"), 4.0
_GROUPS_A_BAND = 3
#: The assignments that a worker does in one visit.
_SITTING = 5
#: The work time if the file gives none, and the shortest time limit for an assignment, in seconds.
_USUAL_SECONDS, _TIMEOUT = 30.0, 3600.0


class FittedMarket(TypedDict):
    """The `[market]` of a fitted scenario."""

    timeout: float


class FittedTasks(TypedDict):
    """The `[tasks]` of a fitted scenario. docs/scenarios.md describes the keys."""

    count: int
    options: list[str]
    prior: list[float]
    #: A distribution: under "weighted", each strength of pull to a wrong label, and its share.
    misleading: dict[str, list[list[float]]]
    lures: NotRequired[list[list[float]]]
    gold: int
    ordered: NotRequired[bool]
    truth_is_consensus: NotRequired[bool]


class _UnnamedGroup(TypedDict):
    """All the keys of a fitted group but its name. docs/scenarios.md describes them."""

    count: int
    confusion: list[list[float]]
    #: A distribution: under "lognormal", the median and the sigma.
    work_time: dict[str, list[float]]
    drop_rate: NotRequired[float]
    price: NotRequired[float]
    self_knowledge: NotRequired[float]
    overconfidence: NotRequired[float]
    # For a model.
    model: NotRequired[bool]
    shared_mistakes: NotRequired[float]
    # For people. `away` is a distribution, with its mean under "exponential".
    crowd: NotRequired[str]
    sitting: NotRequired[int]
    patience: NotRequired[int]
    away: NotRequired[dict[str, float]]


class FittedGroup(_UnnamedGroup):
    """One of the `[[workers]]` of a fitted scenario: a model, or people who are alike."""

    name: str


class FittedWorld(TypedDict):
    """The tables of a scenario that describe a pilot's tasks and workers."""

    market: FittedMarket
    tasks: FittedTasks
    workers: list[FittedGroup]


def _shares(row: Floats) -> list[float]:
    """The shares rounded to three places, and still adding up to 1."""
    rounded = row.round(3)
    rounded[rounded.argmax()] += 1 - rounded.sum()
    return [round(share, 3) for share in rounded.tolist()]


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def require_fittable(data: Dataset) -> None:
    """Raise InputError if no crowd can be fitted to these answers."""
    options = len(data.options)
    if options < 2:
        raise InputError(f"every answer is {quoted(data.options[0])}, so there is nothing to fit")
    if options > _MOST_OPTIONS or len(data.worker_names) * options**2 > _MOST_WORKER_CELLS:
        raise InputError(
            f"{options} labels and {len(data.worker_names):,} workers are too many to fit: at most "
            f"{_MOST_OPTIONS} labels, and workers times labels squared at most "
            f"{_MOST_WORKER_CELLS:,}"
        )
    if max(map(len, data.options)) > limits.NAME_LENGTH:
        raise InputError(f"a label is longer than {limits.NAME_LENGTH} characters")


def can_fit(data: Dataset) -> bool:
    try:
        require_fittable(data)
    except InputError:
        return False
    return True


def fitted_world(data: Dataset, fit: CrowdFit, seed: int, *, has_truth: bool) -> FittedWorld:
    """Without `has_truth`, the scenario says that its truths are only the workers' consensus."""
    tasks = _fitted_tasks(data, fit, has_truth=has_truth)
    truths = fit.draw_tasks(data, Seeds(seed, 0).generator("fitted truths"))[0]
    groups = _fitted_groups(data, fit, truths)
    # Every recorded answer did arrive in time.
    slowest = max(group["work_time"]["lognormal"][0] for group in groups)
    return {
        "market": {"timeout": _three_digits(max(_TIMEOUT, 100 * slowest))},
        "tasks": tasks,
        "workers": groups,
    }


def _fitted_tasks(data: Dataset, fit: CrowdFit, *, has_truth: bool) -> FittedTasks:
    pulls = zip(PULLS.round(1).tolist(), _shares(fit.pulls), strict=True)
    tasks: FittedTasks = {
        "count": len(data.task_names),
        "options": data.options,
        "prior": _shares(fit.prior),
        "misleading": {"weighted": [[pull, share] for pull, share in pulls if share]},
        "lures": list(map(_shares, fit.lures)),
        "gold": 50,
    }
    if len(data.options) <= 2:  # There is only one wrong label to be pulled to.
        del tasks["lures"]
    if data.is_ordered:
        tasks["ordered"] = True
    if not has_truth:
        tasks["truth_is_consensus"] = True
    return tasks


def _similar_workers(answers: Floats, accuracy: Floats) -> Iterator[tuple[str, Indices]]:
    """The name and the members of each group of workers.

    Workers are put in bands of like activity, and each band is cut by accuracy into parts with
    equally many answers.
    """
    active = np.flatnonzero(answers)
    steps = np.log(answers.max() / answers[active]) // np.log(_BAND_RATIO)
    for band, name in enumerate(_BANDS):
        members = active[np.minimum(steps, len(_BANDS) - 1) == band]
        members = members[np.argsort(-accuracy[members], kind="stable")]
        before = np.cumsum(answers[members]) - answers[members] / 2
        parts = (_GROUPS_A_BAND * before // max(answers[members].sum(), 1)).astype(int)
        for number, part in enumerate(np.unique(parts), 1):
            yield f"{name}-{number}", members[parts == part]


def _work_time(seconds: Floats) -> list[float] | None:
    """The median and sigma of a lognormal fit to the times, or None if none was recorded."""
    logs = np.log(seconds[np.isfinite(seconds)])
    if not len(logs):
        return None
    low, middle, high = np.quantile(logs, [0.16, 0.5, 0.84])
    return [_three_digits(np.exp(middle)), round(min(float(high - low) / 2, 1.5), 2)]


def _fitted_groups(data: Dataset, fit: CrowdFit, truths: Indices) -> list[FittedGroup]:
    """A group for each model, and a few for each crowd of people."""
    answers, groups = data.answers_by_worker.astype(float), list[FittedGroup]()
    accuracy = np.einsum("wtt,t->w", fit.confusion, fit.prior)
    usual = _work_time(data.seconds) or [_USUAL_SECONDS, 0.5]
    sharing = (
        model_comparison.fit_shared_mistakes(data, fit, truths) if len(data.models) > 1 else {}
    )
    for crowd, is_member in data.crowd_members().items():
        if crowd in data.models:
            members = np.flatnonzero(is_member)
            work_time = _work_time(data.seconds[is_member[data.worker]]) or [MODEL_SECONDS, 0.0]
            traits = _traits(data, fit, truths, members, work_time)
            groups.append({"name": crowd, "model": True, **traits})
            if shared := round(sharing.get(int(members[0]), 0.0), 2):
                groups[-1]["shared_mistakes"] = shared
            continue
        people: list[tuple[FittedGroup, float]] = []
        for name, members in _similar_workers(answers * is_member, accuracy):
            work_time = _work_time(data.seconds[np.isin(data.worker, members)]) or usual
            traits = _traits(data, fit, truths, members, work_time)
            group: FittedGroup = (
                {"name": f"{crowd[:150]}-{name}", "crowd": crowd, **traits}
                if crowd
                else {"name": name, **traits}
            )
            people.append(({**group, "sitting": _SITTING, "patience": 0}, answers[members].sum()))
        groups += _with_absences(people)
    return groups


def _traits(
    data: Dataset, fit: CrowdFit, truths: Indices, members: Indices, work_time: list[float]
) -> _UnnamedGroup:
    """The keys that are fitted in the same way for people and for models."""
    counts = fit.counts[members].sum(axis=0) + fit.confusion[members].mean(axis=0)
    is_theirs, expired = np.isin(data.worker, members), data.expired[members].sum()
    traits: _UnnamedGroup = {
        "count": data.stand_in_count if data.is_anonymous else len(members),
        "confusion": list(map(_shares, counts / counts.sum(axis=1, keepdims=True))),
        "work_time": {"lognormal": work_time},
    }
    if drop_rate := round(float(expired / (expired + is_theirs.sum())), 3):
        traits["drop_rate"] = drop_rate
    if not np.isnan(prices := data.prices[data.worker[is_theirs]]).any():
        traits["price"] = float(f"{prices.mean():.6g}")
    is_right = (data.label == truths[data.task])[is_theirs].astype(float)
    if insight := model_comparison.fit_self_knowledge(
        data.confidence[is_theirs], is_right, len(data.options)
    ):
        traits["self_knowledge"], traits["overconfidence"] = (round(part, 2) for part in insight)
    return traits


def _with_absences(groups: list[tuple[FittedGroup, float]]) -> list[FittedGroup]:
    """The groups with their time `away`, given each with the number of answers that it gave.

    It is set so that, over one common span, each group gives as many answers as it did.
    """
    visiting = []
    for group, answers in groups:
        median, sigma = group["work_time"]["lognormal"]
        answers_a_visit = _SITTING * max(1 - group.get("drop_rate", 0), 0.001)
        visits = answers / group["count"] / answers_a_visit
        visiting.append((visits, answers_a_visit * median * np.exp(sigma**2 / 2)))
    span = 3 * max(visits * visit_time for visits, visit_time in visiting)
    return [
        {**group, "away": {"exponential": _three_digits(min(span / visits - visit_time, 1e11))}}
        for (group, _), (visits, visit_time) in zip(groups, visiting, strict=True)
    ]
