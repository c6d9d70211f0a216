"""One attempt to read a source: choosing its table and a layout, and checking for sense."""

import fnmatch
import itertools
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import attrs

from crowdsim.common.errors import InputError, listed, shown, unknown
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.reading import sanity_checks, tool_exports
from crowdsim.labels.reading.checkboxes import settle_boxes
from crowdsim.labels.reading.containers import Contents
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.header_detection import table_of
from crowdsim.labels.reading.layouts import LAYOUTS
from crowdsim.labels.reading.layouts.base import Fit, Layout, Reading, Roles, finer_tasks
from crowdsim.labels.reading.nested_records import unnested
from crowdsim.labels.reading.numbering import assemble
from crowdsim.labels.reading.options import Options
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.table import RawTable, stacked
from crowdsim.labels.reading.tool_exports.base import Tool
from crowdsim.labels.reading.truths import take_truths

#: A table, with the columns that the user has named in it.
View = tuple[RawTable, Roles]


@attrs.frozen(eq=False)
class Attempt:
    options: Options
    table: RawTable
    reading: Reading
    data: Dataset
    doubts: list[sanity_checks.Doubt]


@attrs.frozen(eq=False)
class LabelSource:
    origin: str
    contents: Contents
    truth_file: Sheet | None

    def attempt(self, options: Options) -> Attempt:
        table, reading = chosen(self.views(options), options.layout)
        truth_file = None if options.truth_source is None else self.truth_file
        answers = answers_of(table, reading, options, truth_file)
        data = assemble(answers, table.origin, options, truth_file.origin if truth_file else None)
        # A tool knows its own columns, however much its workers differ.
        may_be_swapped = not table.known.tool or list(reading.roles.worker) != [table.known.worker]
        has_repeats = 20 * data.left_out.get("repeated pair", 0) > len(data.task)
        may_be_merged = has_repeats and any(finer_tasks(table, reading.roles))
        doubts = sanity_checks.doubts(
            data, may_be_swapped=may_be_swapped, may_be_merged=may_be_merged
        )
        data.notes.extend(sanity_checks.fillers(data) if reading.layout.has_gaps else ())
        return Attempt(options, table, reading, data, doubts)

    def sheets(self, options: Options) -> list[Sheet]:
        sheets = self.contents.sheets
        if options.sheet and any(sheet.part for sheet in sheets):
            named = [sheet for sheet in sheets if sheet.part == options.sheet] or [
                sheet for sheet in sheets if fnmatch.fnmatchcase(sheet.part, options.sheet)
            ]
            if not named:
                problem = unknown("sheet", options.sheet, [sheet.part for sheet in sheets])
                raise self.contents.unreadable.get(
                    options.sheet, InputError(f"{self.origin}: {problem}")
                )
            sheets = named
        # A sheet of notes is no rival to a table.
        tables = [
            one for one in sheets if sum(sum(map(bool, row)) > 1 for row in one.rows[:1000]) > 1
        ]
        return tables or sheets[:1]

    def views(self, options: Options) -> Iterator[View]:
        """The tables that may hold the answers, and that have the columns which the user named."""
        table, tool = self._table(options)
        if tool:  # The user may mean columns of the file as it stands, though.
            yield next(
                _resolved([tool_exports.converted(tool, table), tool_exports.plain(table)], options)
            )
        else:
            yield from _resolved(
                itertools.chain([tool_exports.plain(table)], unnested(table)), options
            )

    def _table(self, options: Options) -> tuple[RawTable, Tool | None]:
        sheets = self.sheets(options)
        if not any(any(row) for sheet in sheets for row in sheet.rows):
            raise InputError(f"{self.origin}: is empty")
        tables, failures = _tables(sheets, options)
        export = tool_exports.recognised(tables)
        if export is None and len(sheets) > 1 and not options.sheet:
            parts = listed((sheet.part for sheet in sheets), 8)
            raise InputError(f"{self.origin}: has several tables: {parts}; choose with --sheet")
        used = export[1] if export else tables
        self._check_none_lost(used, failures, options)
        table = stacked(self.origin, used)
        if len(used) < len(sheets):
            table.notes.append(
                f"other files or sheets that are not read: {len(sheets) - len(used):,}"
            )
        if len(used) > 1 and not export:
            column = [PurePath(part).stem for part in table.parts]
            table = attrs.evolve(
                table, names=[*table.names, "sheet"], columns=[*table.columns, column]
            )
        return table, export[0] if export else None

    def _check_none_lost(
        self, used: list[RawTable], failures: dict[str, InputError], options: Options
    ) -> None:
        """A file like those being read may hold answers too, so it cannot be passed over."""
        kinds = {PurePath(table.parts[0]).suffix for table in used if len(table)}
        for part, error in {**self.contents.unreadable, **failures}.items():
            is_wanted = not options.sheet or fnmatch.fnmatchcase(part, options.sheet)
            if not used or (is_wanted and PurePath(part).suffix in kinds):
                raise error


def answers_of(
    table: RawTable, reading: Reading, options: Options, truth_file: Sheet | None = None
) -> Answers:
    answers = reading.layout.read(table, reading.roles)
    if truth_file is not None:
        take_truths(answers, truth_file)
    answers.drop_labels(options.missing.split(",") if options.missing else ())
    joiner, split = table.known.joiner, options.split_boxes
    settle_boxes(answers, table.origin, joiner, split=split, keep_order=options.keep_order)
    return answers


def _tables(sheets: list[Sheet], options: Options) -> tuple[list[RawTable], dict[str, InputError]]:
    columns = [name.strip() for name in options.columns.split(",")] if options.columns else []
    mentioned = list(
        filter(None, (options.task, options.worker, options.label, options.truth_column))
    )
    tables, failures = [], {}
    for sheet in sheets:
        try:
            tables.append(table_of(sheet, columns, mentioned, tool_exports.is_export))
        except InputError as error:
            if len(sheets) == 1:
                raise
            failures[sheet.part] = error
    return tables, failures


def _resolved(tables: Iterable[RawTable], options: Options) -> Iterator[View]:
    failures, found = [], False
    for table in tables:
        try:
            stated = _stated(table, options)
        except InputError as error:
            failures.append(error)
        else:
            found = True
            yield table, stated
    if not found:
        raise failures[0]


def _stated(table: RawTable, options: Options) -> Roles:
    def columns(role: str, wanted: str | None) -> list[int]:
        return table.select(role, wanted) if wanted else []

    try:
        truth = columns("truth", options.truth_column)
    except InputError:
        raise table.error(
            f"--truth {shown(options.truth_column, 200)} is neither a file nor one of its "
            f"columns: {listed(filter(None, table.names))}"
        ) from None
    task, worker = columns("task", options.task), columns("worker", options.worker)
    label = columns("label", options.label)
    if len(label) > 1 and set("*?") & set(options.label or ""):  # A pattern may take in too much.
        label = [place for place in label if place not in {*task, *worker, *truth}]
    stated = Roles(task=task, worker=worker, label=label, truth=truth, anonymous=options.anonymous)
    if len(stated.taken) < len([*task, *worker, *label, *truth]):
        raise table.error("task, worker, label and truth must be different columns")
    if len(truth) > 1:
        raise table.error("--truth names one column, not several")
    return stated


def _layouts(flag: str | None) -> list[Layout]:
    return [layout for layout in LAYOUTS if flag is None or layout.answers_to(flag)]


def readings(table: RawTable, stated: Roles, flag: str | None) -> list[Reading]:
    """The best fit first."""
    found = [one for layout in _layouts(flag) for one in layout.readings(table, stated)]
    return sorted(found, key=lambda reading: -reading.fit)


def guesses(table: RawTable, stated: Roles, flag: str | None) -> list[Reading]:
    found = [one for layout in _layouts(flag) for one in layout.guesses(table, stated)]
    return sorted(found, key=lambda reading: -reading.merit)


def chosen(views: Iterator[View], flag: str | None) -> tuple[RawTable, Reading]:
    """Tables inside a table's cells are looked at only if it says too little itself."""
    found: list[tuple[RawTable, Reading]] = []
    first = next(views)
    for table, stated in itertools.chain([first], views):
        if not len(table):
            raise table.error("holds no answers")
        found += [(table, reading) for reading in readings(table, stated, flag)]
        if any(reading.fit >= Fit.NAMED for _, reading in found):
            break
    if flag and not found:
        found = [(first[0], reading) for reading in guesses(*first, flag)]
    top = max((reading.fit for _, reading in found), default=None)
    best = [one for one in found if one[1].fit == top]
    table = best[0][0] if best else first[0]
    if any(own is not table for own, _ in best):
        raise table.error("it can be read in more than one way")
    return table, _only(table, [reading for _, reading in best], flag)


def _only(table: RawTable, best: list[Reading], flag: str | None) -> Reading:
    if flag and best:  # The user has named the layout, so its fullest reading is what they mean.
        fullest = max(best, key=lambda reading: len(reading.roles.taken))
        if all(one is fullest or set(one.roles.label) < set(fullest.roles.label) for one in best):
            return fullest
    if len(best) == 1 and best[0].fit > Fit.POSSIBLE:
        return best[0]
    if len(best) < 2 or best[0].fit == Fit.POSSIBLE:
        as_what = f" as --layout {flag}" * bool(flag)
        raise table.error(f"it is not clear where the tasks, workers and labels are{as_what}")
    if len({reading.layout for reading in best}) == 1:
        for role in ("task", "worker", "label", "truth"):
            rivals = dict.fromkeys(tuple(getattr(reading.roles, role)) for reading in best)
            if len(rivals) > 1:
                own = listed(",".join(map(table.name_of, places)) for places in rivals)
                raise table.error(f"the {role} could be any of {own}; choose with --{role}")
    raise table.error("it can be read in more than one way")
