"""What `inspect` and `aggregate` return: dicts that a notebook can show."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

from crowdsim.common.number_formats import NOTHING
from crowdsim.labels.analysis.aggregation import AggregationData
from crowdsim.labels.analysis.inspection import InspectedWorker, InspectionData, inspected_workers
from crowdsim.labels.analysis.label_rows import LABEL_COLUMNS, HasLabels
from crowdsim.labels.dataset import Dataset
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.labels import charts, sentences
from crowdsim.presentation.phrases import Parts
from crowdsim.presentation.result_dict import ResultDict, typed
from crowdsim.presentation.table import Table

if TYPE_CHECKING:
    import polars as pl

_WORKER_COLUMNS = {"worker": str, "crowd": str, "answers": int, "agreement": float, "suspect": str}
_LABELS_SHOWN = 10

ShapeWithLabels = TypeVar("ShapeWithLabels", bound=HasLabels)


class Inspection(ResultDict[InspectionData]):
    """What `inspect` returns."""

    _data: Dataset | None = None

    def of(self, data: Dataset) -> "Inspection":
        """Keep the answers, from which the rows of the workers are computed when asked for."""
        self._data = data
        return self

    @property
    def frame(self) -> "pl.DataFrame":
        """A row for each worker, with their number of answers and how often those agree."""
        import polars as pl

        return pl.DataFrame(self._workers(), schema=_WORKER_COLUMNS)

    def _workers(self) -> list[InspectedWorker]:
        return [] if self._data is None else inspected_workers(self._data, typed(self))

    def _parts(self) -> Parts:
        return sentences.inspection(typed(self))

    def _charts(self) -> Iterator[Chart]:
        yield from charts.workers(self._workers())
        yield charts.answers_by_label(typed(self)["labels"])


class Labels(ResultDict[ShapeWithLabels]):
    """A dict with a row for each task under `labels`."""

    @property
    def frame(self) -> "pl.DataFrame":
        """A row for each task: its label, the confidence in that, and its number of answers."""
        import polars as pl

        return pl.DataFrame(typed(self)["labels"], schema=LABEL_COLUMNS)

    def _first_labels(self) -> Parts:
        rows = [
            [
                row["task"],
                row["label"] or NOTHING,
                NOTHING if row["confidence"] is None else f"{row['confidence']:.3f}",
                f"{row['answers']:,}",
            ]
            for row in typed(self)["labels"][:_LABELS_SHOWN]
        ]
        yield from ("", Table(list(LABEL_COLUMNS), rows, names=2))
        if len(rows) < (tasks := len(typed(self)["labels"])):
            yield f"These are the first {len(rows)} tasks. The frame has all {tasks:,}."

    def _charts(self) -> Iterator[Chart]:
        yield from charts.confidences(typed(self)["labels"])


class Aggregation(Labels[AggregationData]):
    """What `aggregate` returns."""

    def _parts(self) -> Parts:
        yield from sentences.aggregation(typed(self))
        yield from self._first_labels()

    def _charts(self) -> Iterator[Chart]:
        yield from super()._charts()
        if calibration := typed(self)["calibration"]:
            yield charts.reliability(calibration)
