"""The one reader of real answers, behind `[trace]` and every command that takes a label file.

A container gives rows, a layout turns them into answers, and those are checked for sense.
"""

import contextlib
import math
import os
from collections.abc import Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from crowdsim.common.errors import InputError, listed, shown, with_details
from crowdsim.common.text import counted
from crowdsim.labels.dataset import UNKNOWN, Dataset
from crowdsim.labels.reading.cells import number_of
from crowdsim.labels.reading.containers import open_source, origin_of
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.flag_suggestions import Suggester
from crowdsim.labels.reading.layout_choice import Attempt, LabelSource
from crowdsim.labels.reading.layouts.base import Fit
from crowdsim.labels.reading.multiple_files import as_one_worker, bare_name, joined
from crowdsim.labels.reading.numbering import assemble
from crowdsim.labels.reading.options import Options, ReadOptions
from crowdsim.labels.reading.prices_and_crowds import with_workforce
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.truths import take_truths

_NUMERIC, _LONGEST_SCALE = "numeric", 20


def read_labels(source: Any, **keywords: Unpack[ReadOptions]) -> Dataset:
    """`source` is a path, a frame, or a list of those.

    `truth` is a path, a frame, a column's name, or "majority".
    """
    return _read(sources_of(source), Options.of(keywords))


def read_priced(source: Any, reading: ReadOptions, setting: str, *, is_set: bool) -> Dataset:
    """For a caller with a `setting` for the price of an answer. A note says which price counts.

    The setting replaces a file's own prices. Several files, `prices` and `models` describe workers
    at different prices, so with those it is only for the workers who have none.
    """
    options, sources = Options.of(reading), sources_of(source)
    is_plain = len(sources) == 1 and not (options.prices or options.models)
    data = _read(sources, options, keeps_prices=not (is_plain and is_set))
    column, priced = data.columns.get("price"), int((data.prices >= 0).sum())
    if is_plain and is_set and column:
        del data.columns["price"]
        data.notes.append(f"every answer is priced by {setting}, not by the column {shown(column)}")
    elif is_set and priced:
        rest = len(data.prices) - priced
        data.notes.append(
            f"{setting} is used only for the {counted(rest, 'worker')} with no other price"
            if rest
            else f"{setting} is not used, since every worker has a price; see --prices"
        )
    elif is_plain and column:
        data.notes.append(
            f"answers are priced by the column {shown(column)}, not at 1 each; "
            f"for one price, set {setting}"
        )
    return data


def _read(sources: Sequence[object], options: Options, *, keeps_prices: bool = True) -> Dataset:
    if len(sources) == 1:
        data = _read_one(sources[0], options)
        if not keeps_prices:
            data = attrs.evolve(data, prices=np.full_like(data.prices, np.nan))
        data = with_workforce(data, options)
    else:
        data = _read_several(sources, options)
    return data if options.scale is None else _on_scale(data, options.scale)


def sources_of(source: object) -> list[object]:
    if isinstance(source, list | tuple) and not source:
        raise InputError("no label file was given")
    return list(source) if isinstance(source, list | tuple) else [source]


def _read_several(sources: Sequence[object], options: Options) -> Dataset:
    """The flags that say where the answers are apply to each file that they fit."""
    each = options if options.truth_column is not None else attrs.evolve(options, truth=None)
    parts, refusals = {}, []
    for number, source in enumerate(sources, 1):
        origin = os.fspath(source) if isinstance(source, str | os.PathLike) else f"frame {number}"
        if origin in parts:
            raise InputError(f"{origin}: is given twice")
        try:
            parts[origin] = _read_one(source, each)
        except InputError as refusal:
            refusals += [refusal] * each.says_how
            parts[origin] = _read_loosely(source, each, origin, refusal)
    if len(refusals) == len(sources):
        raise refusals[0]
    (answers, files), truth_file = joined(parts), _truth_file(options)
    if truth_file is not None:
        take_truths(answers, truth_file)
    data = assemble(
        answers, " and ".join(parts), options, truth_file.origin if truth_file else None
    )
    by_worker = [files.get(worker, "") for worker in data.worker_names] if files else []
    return with_workforce(data, options, by_worker)


def _read_loosely(source: object, options: Options, origin: str, refusal: InputError) -> Dataset:
    """One of several files, which may name its workers in another way, or not at all."""
    for looser in (attrs.evolve(options, worker=None), options.bare()):
        with contextlib.suppress(InputError):
            data = _read_one(source, looser, worker=bare_name(origin))
            # With many answers to each task, the file is not one worker's after all.
            if len(data.worker_names) > 1 or 2 * sum(data.left_out.values()) <= len(data.task):
                return data
    if refusal.details:
        hint = "Add the flags to your command for all the files. Each applies where it fits."
        with_details(refusal, [*refusal.details, hint])
    raise refusal from None


def _on_scale(data: Dataset, scale: str) -> Dataset:
    """With the options in the scale's order. A step that nobody used is still a step."""
    if scale == _NUMERIC:
        if words := [option for option in data.options if math.isnan(number_of(option))]:
            raise InputError(
                f"--scale: {shown(words[0])} is not a number; list the labels in order"
            )
        steps = sorted(data.options, key=number_of)
        low, high = number_of(steps[0]), number_of(steps[-1])
        if all(number_of(step).is_integer() for step in steps) and high - low <= _LONGEST_SCALE:
            spelled = {int(number_of(step)): step for step in steps}
            steps = [spelled.get(n, str(n)) for n in range(int(low), int(high) + 1)]
    else:
        steps = [step.strip() for step in scale.split(",")]
    places = {label_key(step): place for place, step in enumerate(steps)}
    if lost := [option for option in data.options if label_key(option) not in places]:
        raise InputError(
            f"--scale lacks {listed(lost)}; list every label, or pass --scale {_NUMERIC}"
        )
    if len(places) < len(steps) or "" in places:
        raise InputError(f"--scale has an empty label, or one twice: {shown(scale)}")
    moved = np.array([*(places[label_key(option)] for option in data.options), UNKNOWN])
    label, truth = moved[data.label], moved[data.truth]
    return attrs.evolve(data, options=steps, label=label, truth=truth, is_ordered=True)


def _read_one(source: object, options: Options, worker: str | None = None) -> Dataset:
    """`worker` gave the answers, if the table does not say who did."""
    contents = open_source(source, options.encoding)
    contents = contents if worker is None else as_one_worker(contents, worker, options)
    opened = LabelSource(origin_of(source), contents, _truth_file(options))
    try:
        attempt = opened.attempt(options)
    except InputError as error:
        raise with_details(error, Suggester(opened).after_refusal(options)) from None
    is_inferred = attempt.reading.fit <= Fit.SHAPED and not options.says_how
    if not (attempt.doubts or is_inferred):
        return attempt.data
    return _with_doubts(attempt, Suggester(opened), is_inferred=is_inferred)


def _truth_file(options: Options) -> Sheet | None:
    if options.truth_source is None:
        return None
    contents = open_source(options.truth_source, options.encoding)
    sheets = LabelSource("", contents, None).sheets(Options())
    if len(sheets) > 1:
        raise sheets[0].error("has several tables; save the truths in a file of their own")
    return sheets[0]


def _with_doubts(attempt: Attempt, suggester: Suggester, *, is_inferred: bool) -> Dataset:
    """Refuse an inferred reading if another is likelier. Otherwise add the doubts as notes."""
    other, doubts = suggester.likelier(attempt), attempt.doubts
    grave = [doubt.text for doubt in doubts if doubt.is_grave]
    if other and is_inferred and (grave or not doubts):
        why = (
            f"the obvious way to read it makes little sense: {grave[0]}"
            if grave
            else "it can be read in more than one way"
        )
        raise with_details(attempt.table.error(why), suggester.between(other, attempt))
    notes = [doubt.text for doubt in doubts]
    if other and notes:
        is_likelier = bool(grave) or not any(doubt.is_swap for doubt in doubts)
        lead = "A likelier way" if is_likelier else "The other way"
        flags, result = other.options.flags(), suggester.described(other)
        notes[-1] += f". {lead} to read the file is {flags}: {result}"
    return attrs.evolve(attempt.data, notes=[*notes, *attempt.data.notes])
