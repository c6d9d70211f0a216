"""The one reader of real answers, behind `[trace]` and every command that takes a label file.

It works in three steps. A container, such as CSV, gives rows. A layout turns the rows into answers.
The answers are then checked for sense.
"""

import contextlib
import os
from collections.abc import Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from crowdsim.common.errors import InputError, quoted, with_details
from crowdsim.common.text import counted
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.reading.containers import open_source, origin_of
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.dataset_building import build_dataset
from crowdsim.labels.reading.flag_suggestions import FlagSuggester
from crowdsim.labels.reading.layout_choice import LabelSource, ReadAttempt
from crowdsim.labels.reading.layouts.base import MatchStrength
from crowdsim.labels.reading.multiple_files import as_one_worker, bare_name, joined
from crowdsim.labels.reading.ordered_scale import on_scale
from crowdsim.labels.reading.prices_and_crowds import with_prices_and_crowds
from crowdsim.labels.reading.read_options import ParsedReadOptions, ReadOptions
from crowdsim.labels.reading.truths import replace_truths


def read_labels(source: Any, **keywords: Unpack[ReadOptions]) -> Dataset:
    """Read the answers from a path, a frame, or a list of those.

    `truth` is a path, a frame, a column's name, or "majority".
    """
    return _read(sources_of(source), ParsedReadOptions.of(keywords))


def read_priced(source: Any, reading: ReadOptions, setting: str, *, is_set: bool) -> Dataset:
    """Read the answers for a caller that has its own `setting` for the price of an answer.

    The setting replaces a file's own prices. Several files, `prices` and `models` describe workers
    at different prices, so with those it is only for the workers who have none. A note says which
    price counts.
    """
    options, sources = ParsedReadOptions.of(reading), sources_of(source)
    is_one_file = len(sources) == 1 and not (options.prices or options.models)
    data = _read(sources, options, keeps_prices=not (is_one_file and is_set))
    column, priced = data.columns.get("price"), int((data.prices >= 0).sum())
    if is_one_file and is_set and column:
        del data.columns["price"]
        data.notes.append(
            f"every answer is priced by {setting}, not by the column {quoted(column)}"
        )
    elif is_set and priced:
        rest = len(data.prices) - priced
        data.notes.append(
            f"{setting} is used only for the {counted(rest, 'worker')} with no other price"
            if rest
            else f"{setting} is not used, since every worker has a price; see --prices"
        )
    elif is_one_file and column:
        data.notes.append(
            f"answers are priced by the column {quoted(column)}, not at 1 each; "
            f"for one price, set {setting}"
        )
    return data


def _read(
    sources: Sequence[object], options: ParsedReadOptions, *, keeps_prices: bool = True
) -> Dataset:
    if len(sources) == 1:
        data = _read_one(sources[0], options)
        if not keeps_prices:
            data = attrs.evolve(data, prices=np.full_like(data.prices, np.nan))
        data = with_prices_and_crowds(data, options)
    else:
        data = _read_several(sources, options)
    return data if options.scale is None else on_scale(data, options.scale)


def sources_of(source: object) -> list[object]:
    """The files or frames as a list, whether one or several were given."""
    if isinstance(source, list | tuple) and not source:
        raise InputError("no label file was given")
    return list(source) if isinstance(source, list | tuple) else [source]


def _read_several(sources: Sequence[object], options: ParsedReadOptions) -> Dataset:
    """Read and join several files. Flags that name columns apply to each file that they fit."""
    per_file = options if options.truth_column is not None else attrs.evolve(options, truth=None)
    parts, refusals = {}, []
    for number, source in enumerate(sources, 1):
        origin = os.fspath(source) if isinstance(source, str | os.PathLike) else f"frame {number}"
        if origin in parts:
            raise InputError(f"{origin}: is given twice")
        try:
            parts[origin] = _read_one(source, per_file)
        except InputError as refusal:
            refusals += [refusal] * per_file.names_columns
            parts[origin] = _read_with_fewer_flags(source, per_file, origin, refusal)
    if len(refusals) == len(sources):
        raise refusals[0]
    (answers, files), truth_file = joined(parts), _truth_file(options)
    if truth_file is not None:
        replace_truths(answers, truth_file)
    data = build_dataset(
        answers, " and ".join(parts), options, truth_file.origin if truth_file else None
    )
    by_worker = [files.get(worker, "") for worker in data.worker_names] if files else []
    return with_prices_and_crowds(data, options, by_worker)


def _read_with_fewer_flags(
    source: object, options: ParsedReadOptions, origin: str, refusal: InputError
) -> Dataset:
    """Retry one of several files, which may name its workers in another way, or not at all."""
    for looser in (attrs.evolve(options, worker=None), options.without_columns()):
        with contextlib.suppress(InputError):
            data = _read_one(source, looser, worker=bare_name(origin))
            # With many answers to each task, the file is not one worker's after all.
            if len(data.worker_names) > 1 or 2 * sum(data.left_out.values()) <= len(data.task):
                return data
    if refusal.details:
        hint = "Add the flags to your command for all the files. Each applies where it fits."
        with_details(refusal, [*refusal.details, hint])
    raise refusal from None


def _read_one(source: object, options: ParsedReadOptions, worker: str | None = None) -> Dataset:
    """Read one source. `worker` gave the answers, if the table does not say who did."""
    contents = open_source(source, options.encoding)
    contents = contents if worker is None else as_one_worker(contents, worker, options)
    opened = LabelSource(origin_of(source), contents, _truth_file(options))
    try:
        attempt = opened.attempt(options)
    except InputError as error:
        raise with_details(error, FlagSuggester(opened).after_refusal(options)) from None
    is_inferred = attempt.match.strength <= MatchStrength.SHAPED and not options.names_columns
    if not (attempt.failed_checks or is_inferred):
        return attempt.data
    return _refuse_or_add_notes(attempt, FlagSuggester(opened), is_inferred=is_inferred)


def _truth_file(options: ParsedReadOptions) -> Sheet | None:
    if options.truth_source is None:
        return None
    contents = open_source(options.truth_source, options.encoding)
    sheets = LabelSource("", contents, None).sheets(ParsedReadOptions())
    if len(sheets) > 1:
        raise sheets[0].error("has several tables; save the truths in a file of their own")
    return sheets[0]


def _refuse_or_add_notes(
    attempt: ReadAttempt, suggester: FlagSuggester, *, is_inferred: bool
) -> Dataset:
    """Refuse an inferred layout if another is likelier. Otherwise note the failed checks."""
    other, failed_checks = suggester.likelier(attempt), attempt.failed_checks
    severe = [check.text for check in failed_checks if check.is_severe]
    if other and is_inferred and (severe or not failed_checks):
        why = (
            f"the obvious way to read it makes little sense: {severe[0]}"
            if severe
            else "it can be read in more than one way"
        )
        raise with_details(attempt.table.error(why), suggester.between(other, attempt))
    notes = [check.text for check in failed_checks]
    if other and notes:
        is_likelier = bool(severe) or not any(check.is_swap for check in failed_checks)
        lead = "A likelier way" if is_likelier else "The other way"
        flags, result = other.options.flags(), suggester.described(other)
        notes[-1] += f". {lead} to read the file is {flags}: {result}"
    return attrs.evolve(attempt.data, notes=[*notes, *attempt.data.notes])
