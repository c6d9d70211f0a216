"""The public functions `crowdsim.inspect` and `crowdsim.aggregate`."""

from collections.abc import Mapping
from typing import Any, Unpack

from crowdsim.common.files import StrPath
from crowdsim.labels.analysis.aggregation import aggregate_file
from crowdsim.labels.analysis.inspection import inspect_dataset
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.labels.reading.reader import read_labels
from crowdsim.presentation.labels.result_dicts import Aggregation, Inspection


def inspect(source: Any, **reading: Unpack[ReadOptions]) -> Inspection:
    """What a label file or data frame holds, how well its workers agree, and who looks suspect.

    `task`, `worker` and `label` name columns, and `layout` says how they hold the answers. `truth`
    names a column or a file. `columns` names all columns of a file with no header. The rest are
    `prices`, `models`, `scale`, `anonymous`, `missing`, `split_boxes`, `keep_order`, `encoding`,
    `sheet` and `keep_case`; docs/labels.md has them all. `source` may be a list of files.

    The result is a dict. Its `.frame` has a row for each worker.
    """
    data = read_labels(source, **reading)
    inspection = inspect_dataset(
        data, truth_is_majority=ParsedReadOptions.of(reading).is_truth_majority
    )
    return Inspection(inspection).of(data)


def aggregate(
    source: Any,
    *,
    method: str | type | None = None,
    params: Mapping[str, Any] | None = None,
    gold: bool = False,
    seed: int = 0,
    out: StrPath | None = None,
    overwrite: bool = False,
    **reading: Unpack[ReadOptions],
) -> Aggregation:
    """A label and a confidence for each task: as `labels`, as `.frame` and, with `out`, as CSV.

    The default method is `pooled`, or the majority where workers are anonymous.

    Known truths score the labels, as `error_rate`. With `gold` the aggregator sees them instead,
    and nothing is left to score. Either way they calibrate the confidences; `calibration` says how
    well that holds, and is None if there are too few. `inspect` describes the other arguments.
    """
    aggregation = aggregate_file(
        source,
        reading,
        method=method,
        params=dict(params or {}),
        gold=gold,
        seed=seed,
        out=out,
        overwrite=overwrite,
    )
    return Aggregation(aggregation)
