"""A fitted crowd as the `[tasks]` and `[[workers]]` of a scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crowdsim import limits
from crowdsim.arrays import Floats, Indices
from crowdsim.errors import InputError, shown
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.fitting import PULLS, Fit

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


def fitted_world(data: Dataset, fit: Fit, *, has_truth: bool) -> dict[str, Any]:
    pulls = zip(PULLS.round(1).tolist(), _shares(fit.pulls), strict=True)
    tasks = {
        "count": len(data.task_names),
        "options": data.options,
        "prior": _shares(fit.prior),
        "misleading": {"weighted": [[pull, share] for pull, share in pulls if share]},
        "lures": list(map(_shares, fit.lures)) if len(data.options) > 2 else None,
        "gold": 50,
        "truth_is_consensus": None if has_truth else True,
    }
    workers = _worker_tables(data, fit)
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


def _worker_tables(data: Dataset, fit: Fit) -> list[dict[str, Any]]:
    answers = np.bincount(data.worker, minlength=len(data.worker_names)).astype(float)
    accuracy = np.einsum("wtt,t->w", fit.confusion, fit.prior)
    usual = _work_time(data.seconds) or [_USUAL_SECONDS, 0.5]
    tables, paces = [], []
    for name, members in _groups(answers, accuracy):
        counts = fit.counts[members].sum(axis=0) + fit.confusion[members].mean(axis=0)
        confusion = counts / counts.sum(axis=1, keepdims=True)
        median, sigma = _work_time(data.seconds[np.isin(data.worker, members)]) or usual
        expired = data.expired[members].sum()
        drop_rate = round(float(expired / (expired + answers[members].sum())), 3)
        tables.append(
            {
                "name": name,
                "count": data.stand_ins if data.is_anonymous else len(members),
                "confusion": list(map(_shares, confusion)),
                "work_time": {"lognormal": [median, sigma]},
                **({"drop_rate": drop_rate} if drop_rate else {}),
                "sitting": _SITTING,
                "patience": 0,
            }
        )
        yielded, each = (
            _SITTING * max(1 - drop_rate, 0.001),
            answers[members].sum() / tables[-1]["count"],
        )
        paces.append((each / yielded, yielded * median * np.exp(sigma**2 / 2)))
    # Absences are set so that, over one common span, each group gives its share of the answers.
    span = 3 * max(visits * sitting_time for visits, sitting_time in paces)
    for table, (visits, sitting_time) in zip(tables, paces, strict=True):
        table["away"] = {"exponential": _three_digits(min(span / visits - sitting_time, 1e11))}
    return tables
