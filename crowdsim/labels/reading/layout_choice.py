"""One attempt to read a source: choosing its table and a layout, and running the sanity checks."""

import fnmatch
import itertools
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import attrs

from crowdsim.common.errors import InputError, quoted, quoted_list, unknown
from crowdsim.labels.dataset import Dataset
from crowdsim.labels.reading import sanity_checks, tool_exports
from crowdsim.labels.reading.checkboxes import normalise_boxes
from crowdsim.labels.reading.containers import SourceContents
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.dataset_building import build_dataset
from crowdsim.labels.reading.header_detection import table_of
from crowdsim.labels.reading.layouts import LAYOUTS
from crowdsim.labels.reading.layouts.base import (
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
    finer_tasks,
)
from crowdsim.labels.reading.nested_records import unnested
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.table import RawTable, stacked
from crowdsim.labels.reading.tool_exports.base import ToolExport
from crowdsim.labels.reading.truths import replace_truths

#: A table, with the columns that the user has named in it.
TableWithRoles = tuple[RawTable, Roles]


@attrs.frozen(eq=False)
class ReadAttempt:
    """What came of reading a source with one set of options."""

    options: ParsedReadOptions
    table: RawTable
    match: LayoutMatch
    data: Dataset
    failed_checks: list[sanity_checks.FailedCheck]


@attrs.frozen(eq=False)
class LabelSource:
    """An opened label file, which can be read many times with different options."""

    origin: str
    contents: SourceContents
    truth_file: Sheet | None

    def attempt(self, options: ParsedReadOptions) -> ReadAttempt:
        """Read the answers with these options, or raise InputError."""
        table, match = choose_layout(self.views(options), options.layout)
        truth_file = None if options.truth_source is None else self.truth_file
        answers = read_answers(table, match, options, truth_file)
        data = build_dataset(
            answers, table.origin, options, truth_file.origin if truth_file else None
        )
        # A tool knows its own columns, however much its workers differ.
        may_be_swapped = not table.hints.tool or list(match.roles.worker) != [table.hints.worker]
        has_repeats = 20 * data.left_out.get("repeated pair", 0) > len(data.task)
        may_be_merged = has_repeats and any(finer_tasks(table, match.roles))
        failed_checks = sanity_checks.run_checks(
            data, may_be_swapped=may_be_swapped, may_be_merged=may_be_merged
        )
        data.notes.extend(sanity_checks.missing_value_notes(data) if match.layout.has_gaps else ())
        return ReadAttempt(options, table, match, data, failed_checks)

    def sheets(self, options: ParsedReadOptions) -> list[Sheet]:
        """The sheets that `--sheet` selects, without those that hold no table."""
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
            candidate
            for candidate in sheets
            if sum(sum(map(bool, row)) > 1 for row in candidate.rows[:1000]) > 1
        ]
        return tables or sheets[:1]

    def views(self, options: ParsedReadOptions) -> Iterator[TableWithRoles]:
        """The tables that may hold the answers, and that have the columns which the user named."""
        table, tool = self._table(options)
        if tool:  # The user may mean columns of the file as it stands, though.
            yield next(
                _with_stated_roles(
                    [tool_exports.converted(tool, table), tool_exports.with_generic_hints(table)],
                    options,
                )
            )
        else:
            yield from _with_stated_roles(
                itertools.chain([tool_exports.with_generic_hints(table)], unnested(table)), options
            )

    def _table(self, options: ParsedReadOptions) -> tuple[RawTable, ToolExport | None]:
        """The selected sheets as one table, and the tool that exported it, if one is recognised."""
        sheets = self.sheets(options)
        if not any(any(row) for sheet in sheets for row in sheet.rows):
            raise InputError(f"{self.origin}: is empty")
        tables, failures = _tables(sheets, options)
        export = tool_exports.recognised(tables)
        if export is None and len(sheets) > 1 and not options.sheet:
            parts = quoted_list((sheet.part for sheet in sheets), 8)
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
        self, used: list[RawTable], failures: dict[str, InputError], options: ParsedReadOptions
    ) -> None:
        """Refuse if a file like those being read is unreadable, since it may hold answers too."""
        kinds = {PurePath(table.parts[0]).suffix for table in used if len(table)}
        for part, error in {**self.contents.unreadable, **failures}.items():
            is_wanted = not options.sheet or fnmatch.fnmatchcase(part, options.sheet)
            if not used or (is_wanted and PurePath(part).suffix in kinds):
                raise error


def read_answers(
    table: RawTable, match: LayoutMatch, options: ParsedReadOptions, truth_file: Sheet | None = None
) -> RawAnswers:
    """Read a table in the chosen layout, with its truths, missing values and check boxes."""
    answers = match.layout.read(table, match.roles)
    if truth_file is not None:
        replace_truths(answers, truth_file)
    answers.drop_labels(options.missing.split(",") if options.missing else ())
    joiner, split = table.hints.joiner, options.split_boxes
    normalise_boxes(answers, table.origin, joiner, split=split, keep_order=options.keep_order)
    return answers


def _tables(
    sheets: list[Sheet], options: ParsedReadOptions
) -> tuple[list[RawTable], dict[str, InputError]]:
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


def _with_stated_roles(
    tables: Iterable[RawTable], options: ParsedReadOptions
) -> Iterator[TableWithRoles]:
    """Yield the tables that have the columns which the user named. Raise if none has."""
    failures, has_any = [], False
    for table in tables:
        try:
            stated = _stated_roles(table, options)
        except InputError as error:
            failures.append(error)
        else:
            has_any = True
            yield table, stated
    if not has_any:
        raise failures[0]


def _stated_roles(table: RawTable, options: ParsedReadOptions) -> Roles:
    """The columns that the user has named, by role."""

    def columns(role: str, wanted: str | None) -> list[int]:
        return table.select(role, wanted) if wanted else []

    try:
        truth = columns("truth", options.truth_column)
    except InputError:
        raise table.error(
            f"--truth {quoted(options.truth_column, 200)} is neither a file nor one of its "
            f"columns: {quoted_list(filter(None, table.names))}"
        ) from None
    task, worker = columns("task", options.task), columns("worker", options.worker)
    label = columns("label", options.label)
    if len(label) > 1 and set("*?") & set(options.label or ""):  # A pattern may take in too much.
        label = [index for index in label if index not in {*task, *worker, *truth}]
    stated = Roles(task=task, worker=worker, label=label, truth=truth, anonymous=options.anonymous)
    if len(stated.taken) < len([*task, *worker, *label, *truth]):
        raise table.error("task, worker, label and truth must be different columns")
    if len(truth) > 1:
        raise table.error("--truth names one column, not several")
    return stated


def _layouts(flag: str | None) -> list[Layout]:
    return [layout for layout in LAYOUTS if flag is None or layout.is_selected_by(flag)]


def matches(table: RawTable, stated: Roles, flag: str | None) -> list[LayoutMatch]:
    """The ways in which the layouts match the table, the strongest first."""
    every = [match for layout in _layouts(flag) for match in layout.matches(table, stated)]
    return sorted(every, key=lambda match: -match.strength)


def guesses(table: RawTable, stated: Roles, flag: str | None) -> list[LayoutMatch]:
    """The further ways that the layouts find by searching, the likeliest first."""
    every = [match for layout in _layouts(flag) for match in layout.guesses(table, stated)]
    return sorted(every, key=lambda match: -match.merit)


def choose_layout(
    views: Iterator[TableWithRoles], flag: str | None
) -> tuple[RawTable, LayoutMatch]:
    """Choose the one table and layout that match best, or refuse.

    Tables inside a table's cells are looked at only if its own column names settle nothing.
    """
    candidates: list[tuple[RawTable, LayoutMatch]] = []
    first = next(views)
    for table, stated in itertools.chain([first], views):
        if not len(table):
            raise table.error("holds no answers")
        candidates += [(table, match) for match in matches(table, stated, flag)]
        if any(match.strength >= MatchStrength.NAMED for _, match in candidates):
            break
    if flag and not candidates:
        candidates = [(first[0], match) for match in guesses(*first, flag)]
    top = max((match.strength for _, match in candidates), default=None)
    best = [pair for pair in candidates if pair[1].strength == top]
    table = best[0][0] if best else first[0]
    if any(other is not table for other, _ in best):
        raise table.error("it can be read in more than one way")
    return table, _single_best(table, [match for _, match in best], flag)


def _single_best(table: RawTable, best: list[LayoutMatch], flag: str | None) -> LayoutMatch:
    """Pick one of the equally strong matches, or refuse and say what is unclear."""
    if flag and best:  # The user has named the layout, so its fullest match is what they mean.
        fullest = max(best, key=lambda match: len(match.roles.taken))
        if all(
            other is fullest or set(other.roles.label) < set(fullest.roles.label) for other in best
        ):
            return fullest
    if len(best) == 1 and best[0].strength > MatchStrength.POSSIBLE:
        return best[0]
    if len(best) < 2 or best[0].strength == MatchStrength.POSSIBLE:
        as_what = f" as --layout {flag}" * bool(flag)
        raise table.error(f"it is not clear where the tasks, workers and labels are{as_what}")
    if len({match.layout for match in best}) == 1:
        for role in ("task", "worker", "label", "truth"):
            rivals = dict.fromkeys(tuple(getattr(match.roles, role)) for match in best)
            if len(rivals) > 1:
                names = quoted_list(",".join(map(table.name_of, indices)) for indices in rivals)
                raise table.error(f"the {role} could be any of {names}; choose with --{role}")
    raise table.error("it can be read in more than one way")
