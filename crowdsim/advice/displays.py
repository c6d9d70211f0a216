"""What `inspect`, `aggregate`, `calibrate` and `recommend` return: dicts that a notebook can show.

The wording and polars are imported on first use. The wording needs the modules that need this one.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from crowdsim.advice import charts
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.inspection import standards
from crowdsim.reporting.drawing import Chart
from crowdsim.reporting.findings import Findings
from crowdsim.reporting.tables import NOTHING, Table

if TYPE_CHECKING:
    import polars as pl

    from crowdsim.advice.wording.common import Parts

LABEL_COLUMNS = {"task": str, "label": str, "confidence": float, "answers": int}
_WORKER_COLUMNS = {"worker": str, "crowd": str, "answers": int, "agreement": float, "suspect": str}
_LABELS_SHOWN = 10


class Inspection(Findings):
    """What `inspect` returns."""

    _data: Dataset | None = None

    def of(self, data: Dataset) -> "Inspection":
        self._data = data
        return self

    @property
    def frame(self) -> "pl.DataFrame":
        """A row for each worker, with their number of answers and how often those agree."""
        import polars as pl

        return pl.DataFrame(list(self._workers()), schema=_WORKER_COLUMNS)

    def _workers(self) -> Iterator[dict[str, Any]]:
        if (data := self._data) is None or data.is_anonymous:
            return
        standard = standards(data)
        judged, agreed = (
            np.bincount(data.worker[kept], minlength=len(data.worker_names)).tolist()
            for kept in (standard != UNKNOWN, standard == data.label)
        )
        suspects = {name: "copy" for pair in self["copies"] for name in pair["workers"]}
        suspects |= {one["worker"]: "spammer" for one in self["spammers"]}
        for number, name in enumerate(data.worker_names):
            yield {
                "worker": name,
                "crowd": data.crowds[number] if data.crowds else None,
                "answers": int(data.answers_by_worker[number]),
                "agreement": agreed[number] / judged[number] if judged[number] else None,
                "suspect": suspects.get(name),
            }

    def _parts(self) -> "Parts":
        from crowdsim.advice import wording

        return wording.inspection(self)

    def _charts(self) -> Iterator[Chart]:
        yield from charts.workers(self._workers())
        yield charts.answers_by_label(self["labels"])


class Labels(Findings):
    """A dict with a row for each task under `labels`."""

    @property
    def frame(self) -> "pl.DataFrame":
        """A row for each task: its label, the confidence in that, and its number of answers."""
        import polars as pl

        return pl.DataFrame(self["labels"], schema=LABEL_COLUMNS)

    def _first_labels(self) -> "Parts":
        rows = [
            [
                row["task"],
                row["label"] or NOTHING,
                NOTHING if row["confidence"] is None else f"{row['confidence']:.3f}",
                f"{row['answers']:,}",
            ]
            for row in self["labels"][:_LABELS_SHOWN]
        ]
        yield from ("", Table(list(LABEL_COLUMNS), rows, names=2))
        if len(rows) < (tasks := len(self["labels"])):
            yield f"These are the first {len(rows)} tasks. The frame has all {tasks:,}."

    def _charts(self) -> Iterator[Chart]:
        yield from charts.confidences(self["labels"])


class Aggregation(Labels):
    """What `aggregate` returns."""

    def _parts(self) -> "Parts":
        from crowdsim.advice import wording

        yield from wording.aggregation(self)
        yield from self._first_labels()

    def _charts(self) -> Iterator[Chart]:
        yield from super()._charts()
        if self["calibration"]:
            yield charts.reliability(self["calibration"])


class Calibration(Findings):
    """What `calibrate` returns."""

    def _parts(self) -> "Parts":
        from crowdsim.advice import wording

        return wording.calibration(self)

    def _charts(self) -> Iterator[Chart]:
        yield charts.fit(self)


class Recommendation(Findings):
    """What `recommend` returns."""

    def _parts(self) -> "Parts":
        from crowdsim.advice import wording

        return wording.recommendation(self)

    def _charts(self) -> Iterator[Chart]:
        yield charts.policies(self)
        if self["attacks"]:
            yield charts.attacks(self)
