"""What `inspect` and `aggregate` return: dicts that a notebook can show."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from crowdsim.common.number_formats import NOTHING
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS
from crowdsim.labels.analysis.spammers_and_copies import standards
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.labels import charts, sentences
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.result_dict import ResultDict
from crowdsim.presentation.table import Table

if TYPE_CHECKING:
    import polars as pl

_WORKER_COLUMNS = {"worker": str, "crowd": str, "answers": int, "agreement": float, "suspect": str}
_LABELS_SHOWN = 10


class Inspection(ResultDict[Any]):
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

    def _parts(self) -> Parts:
        return sentences.inspection(self)

    def _charts(self) -> Iterator[Chart]:
        yield from charts.workers(self._workers())
        yield charts.answers_by_label(self["labels"])


class Labels(ResultDict[Any]):
    """A dict with a row for each task under `labels`."""

    @property
    def frame(self) -> "pl.DataFrame":
        """A row for each task: its label, the confidence in that, and its number of answers."""
        import polars as pl

        return pl.DataFrame(self["labels"], schema=LABEL_COLUMNS)

    def _first_labels(self) -> Parts:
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

    def _parts(self) -> Parts:
        yield from sentences.aggregation(self)
        yield from self._first_labels()

    def _charts(self) -> Iterator[Chart]:
        yield from super()._charts()
        if self["calibration"]:
            yield charts.reliability(self["calibration"])
