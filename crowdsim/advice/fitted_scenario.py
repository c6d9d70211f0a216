"""A fitted crowd as the `[tasks]` and `[[workers]]` of a scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crowdsim.common import limits
from crowdsim.common.arrays import Floats, Indices
from crowdsim.common.errors import InputError, shown
from crowdsim.common.seeds import Seeds
from crowdsim.labels.analysis import model_comparison
from crowdsim.labels.analysis.crowd_fit import PULLS, CrowdFit
from crowdsim.labels.dataset import Dataset
from crowdsim.simulator.scenario.keys import MODEL_SECONDS

_MOST_OPTIONS, _MOST_WORKER_CELLS = 50, 400_000
#: Each band of workers answered up to a quarter as much as the one before.
_BANDS, _BAND_RATIO = ("busy", "regular", "occasional", "rare"), 4.0
_GROUPS_A_BAND, _SITTING, _USUAL_SECONDS = 3, 5, 30.0
_TIMEOUT = 3600.0


def _shares(row: Floats) -> list[float]:
    """Rounded, and still adding up to 1."""
    rounded = row.round(3)
    rounded[rounded.argmax()] += 1 - rounded.sum()
    return [round(share, 3) for share in rounded.tolist()]


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def check_fits(data: Dataset) -> None:
    options = len(data.options)
    if options < 2:
        raise InputError(f"every answer is {shown(data.options[0])}, so there is nothing to fit")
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
        check_fits(data)
    except InputError:
        return False
    return True


def fitted_world(data: Dataset, fit: CrowdFit, seed: int, *, has_truth: bool) -> dict[str, Any]:
    pulls = zip(PULLS.round(1).tolist(), _shares(fit.pulls), strict=True)
    tasks = {
        "count": len(data.task_names),
        "options": data.options,
        "prior": _shares(fit.prior),
        "misleading": {"weighted": [[pull, share] for pull, share in pulls if share]},
        "lures": list(map(_shares, fit.lures)) if len(data.options) > 2 else None,
        "gold": 50,
        "ordered": data.is_ordered or None,
        "truth_is_consensus": None if has_truth else True,
    }
    truths = fit.draw_tasks(data, Seeds(seed, 0).generator("fitted truths"))[0]
    workers = _worker_tables(data, fit, truths)
    # Every recorded answer did arrive in time.
    slowest = max(table["work_time"]["lognormal"][0] for table in workers)
    return {
        "market": {"timeout": _three_digits(max(_TIMEOUT, 100 * slowest))},
        "tasks": {key: value for key, value in tasks.items() if value is not None},
        "workers": workers,
    }


def _groups(answers: Floats, accuracy: Floats) -> Iterator[tuple[str, Indices]]:
    """Bands of like activity, each cut by accuracy into parts with equally many answers."""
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
    logs = np.log(seconds[np.isfinite(seconds)])
    if not len(logs):
        return None
    low, middle, high = np.quantile(logs, [0.16, 0.5, 0.84])
    return [_three_digits(np.exp(middle)), round(min(float(high - low) / 2, 1.5), 2)]


def _worker_tables(data: Dataset, fit: CrowdFit, truths: Indices) -> list[dict[str, Any]]:
    answers, tables = data.answers_by_worker.astype(float), []
    accuracy = np.einsum("wtt,t->w", fit.confusion, fit.prior)
    usual = _work_time(data.seconds) or [_USUAL_SECONDS, 0.5]
    sharing = model_comparison.sharing(data, fit, truths) if len(data.models) > 1 else {}
    for crowd, is_member in data.members().items():
        if crowd in data.models:
            members = np.flatnonzero(is_member)
            seconds = _work_time(data.seconds[is_member[data.worker]]) or [MODEL_SECONDS, 0.0]
            table = {"name": crowd, "model": True, **_traits(data, fit, truths, members, seconds)}
            shared = round(sharing.get(int(members[0]), 0.0), 2)
            tables.append(table | ({"shared_mistakes": shared} if shared else {}))
            continue
        own = []
        for name, members in _groups(answers * is_member, accuracy):
            seconds = _work_time(data.seconds[np.isin(data.worker, members)]) or usual
            public = {"name": f"{crowd[:150]}-{name}", "crowd": crowd} if crowd else {"name": name}
            table = public | _traits(data, fit, truths, members, seconds)
            own.append((table | {"sitting": _SITTING, "patience": 0}, answers[members].sum()))
        tables += _with_absences(own)
    return tables


def _traits(
    data: Dataset, fit: CrowdFit, truths: Indices, members: Indices, seconds: list[float]
) -> dict[str, Any]:
    counts = fit.counts[members].sum(axis=0) + fit.confusion[members].mean(axis=0)
    own, expired = np.isin(data.worker, members), data.expired[members].sum()
    traits = {
        "count": data.stand_ins if data.is_anonymous else len(members),
        "confusion": list(map(_shares, counts / counts.sum(axis=1, keepdims=True))),
        "work_time": {"lognormal": seconds},
    }
    if drop_rate := round(float(expired / (expired + own.sum())), 3):
        traits["drop_rate"] = drop_rate
    if not np.isnan(prices := data.prices[data.worker[own]]).any():
        traits["price"] = float(f"{prices.mean():.6g}")
    is_right = (data.label == truths[data.task])[own].astype(float)
    if found := model_comparison.insight(data.confidence[own], is_right, len(data.options)):
        traits["self_knowledge"], traits["overconfidence"] = (round(one, 2) for one in found)
    return traits


def _with_absences(groups: list[tuple[dict[str, Any], float]]) -> list[dict[str, Any]]:
    """Set so that, over one common span, each group gives as many answers as it did."""
    paces = []
    for table, answers in groups:
        median, sigma = table["work_time"]["lognormal"]
        yielded = _SITTING * max(1 - table.get("drop_rate", 0), 0.001)
        paces.append((answers / table["count"] / yielded, yielded * median * np.exp(sigma**2 / 2)))
    span = 3 * max(visits * sitting_time for visits, sitting_time in paces)
    return [
        table | {"away": {"exponential": _three_digits(min(span / visits - sitting_time, 1e11))}}
        for (table, _), (visits, sitting_time) in zip(groups, paces, strict=True)
    ]
