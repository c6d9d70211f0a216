"""Suggesting flags when a file is refused or fails a sanity check. Each is tried out first."""

import contextlib
import glob
import itertools
import os
import shlex
from collections.abc import Iterable, Iterator, Sequence

import attrs

from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.common.text import counted, printable
from crowdsim.labels.agreement import agreement
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.layout_choice import LabelSource, ReadAttempt, guesses, matches
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    LayoutMatch,
    MatchStrength,
    Roles,
    finer_tasks,
)
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.table import RawTable

_SAMPLE_ROWS, _MOST_MATCHES, _MOST_SHOWN = 20_000, 6, 4
_ROWS_SHOWN, _COLUMNS_SHOWN, _FEW_NAMES = 3, 12, 8
#: These are on the scale of a match's merit.
_WORTH_OFFERING, _CONVINCING, _ABOUT_AS_LIKELY = 0.0, 0.6, 0.6
#: By how much a rival match's alpha must be higher for it to be the likelier.
_CLEARLY_BETTER = 0.15
_FLAGS_EXPLAINED = (
    "You can name columns with --task, --worker and --label, and their shape with --layout.",
    "For a file with no header, list its columns in order with --columns.",
    "Each flag is also a keyword in Python, and a key of a scenario's [trace] table.",
)


def _alpha(attempt: ReadAttempt) -> float:
    return agreement(attempt.data.task, attempt.data.label).alpha or 0.0


def _score(attempt: ReadAttempt) -> float:
    """Rank an attempt by the strength of its match, its agreement and its failed checks."""
    match, failed_checks = attempt.match, attempt.failed_checks
    score = match.merit if failed_checks else match.merit + min(_alpha(attempt), 0.5)
    has_severe = any(check.is_severe for check in failed_checks)
    if match.strength >= MatchStrength.NAMED or (match.strength and not has_severe):
        score = 3.0 + match.strength
    return score - sum(1.5 if check.is_severe else 0.3 for check in failed_checks)


class FlagSuggester:
    """Finds other ways to read a source, and writes the commands for them.

    It works on the first rows only, so that a large file is not read many times over.
    """

    def __init__(self, source: LabelSource) -> None:
        sheets = source.contents.sheets
        self._is_sample = any(len(sheet.rows) > _SAMPLE_ROWS for sheet in sheets)
        heads = [attrs.evolve(sheet, rows=sheet.rows[:_SAMPLE_ROWS]) for sheet in sheets]
        self._source = attrs.evolve(source, contents=attrs.evolve(source.contents, sheets=heads))

    def after_refusal(self, options: ParsedReadOptions) -> list[str]:
        """The first rows as they were understood, and commands that do read the file."""
        without_truth = attrs.evolve(options, truth=None)
        ways = [options, options.without_columns(), without_truth, without_truth.without_columns()]
        attempts: list[ReadAttempt] = []
        for kept in {way.flags(): way for way in ways}.values():
            ranked = self._ranked(kept) or self._by_sheet(kept)
            if ranked and _score(ranked[0]) >= _WORTH_OFFERING:
                attempts = ranked
                break
            attempts = attempts or ranked
        return [*self._first_rows(options), *self._commands(attempts)]

    def between(self, likelier: ReadAttempt, other: ReadAttempt) -> list[str]:
        """The first rows, and a command for each of two ways to read the file."""
        spelled = self._tried(other.table, [other.match], other.options)
        return [*self._first_rows(other.options), *self._commands([likelier, *spelled])]

    def likelier(self, attempt: ReadAttempt) -> ReadAttempt | None:
        """Another way to read the file that makes more sense than this one, if there is any."""
        sound = (rival for rival in self._rivals(attempt) if not rival.failed_checks)
        different = (rival for rival in sound if _fingerprint(rival) != _fingerprint(attempt))
        return next(different, None)

    def _rivals(self, attempt: ReadAttempt) -> Iterator[ReadAttempt]:
        start = attrs.evolve(attempt.options.without_columns(), columns=attempt.options.columns)
        yield from self._tried(attempt.table, _corrections(attempt), start)
        if attempt.failed_checks:
            yield from (rival for rival in self._working(start) if _score(rival) > _CONVINCING)
            return
        candidates = matches(attempt.table, Roles(), None)
        others = [rival for rival in candidates if rival.layout != attempt.match.layout]
        for other in self._tried(attempt.table, others, start):
            if _alpha(other) > _alpha(attempt) + _CLEARLY_BETTER:
                yield other

    def described(self, attempt: ReadAttempt) -> str:
        """What an attempt read, in words."""
        data = attempt.data
        workers = (
            "anonymous workers" if data.is_anonymous else counted(len(data.worker_names), "worker")
        )
        sizes = f"{counted(len(data.task), 'answer')} to {counted(len(data.task_names), 'task')}"
        labels = quoted_list((option[:20] for option in data.options), 5)
        start = f"in the first {_SAMPLE_ROWS:,} rows, " * self._is_sample
        return f"{start}{sizes} by {workers}, with the labels {labels}"

    def _by_sheet(self, options: ParsedReadOptions) -> list[ReadAttempt]:
        parts = [sheet.part for sheet in self._source.sheets(attrs.evolve(options, sheet=None))]
        choices = [*parts[: _MOST_SHOWN - 1], "*"] if any(parts) else []
        attempts = (self._ranked(attrs.evolve(options, sheet=choice))[:1] for choice in choices)
        return sorted(itertools.chain.from_iterable(attempts), key=_score, reverse=True)

    def _working(self, options: ParsedReadOptions) -> list[ReadAttempt]:
        """The attempts that keep to `options` and succeed, the likeliest first."""
        attempts: list[ReadAttempt] = []
        with contextlib.suppress(InputError):
            for table, stated in self._source.views(options):
                candidates = matches(table, stated, options.layout)
                strong = [match for match in candidates if match.strength > MatchStrength.POSSIBLE]
                attempts += self._tried(table, strong[:_MOST_MATCHES], options)
                if all(attempt.failed_checks for attempt in attempts if attempt.match.strength):
                    possible = [*candidates[len(strong) :], *guesses(table, stated, options.layout)]
                    possible.sort(key=lambda match: -match.merit)
                    attempts += self._tried(table, possible[:_MOST_MATCHES], options)
        return sorted(attempts, key=_score, reverse=True)

    def _ranked(self, options: ParsedReadOptions) -> list[ReadAttempt]:
        """The distinct successful attempts that are about as likely as the likeliest."""
        attempts = self._working(options)
        least = _score(attempts[0]) - _ABOUT_AS_LIKELY if attempts else 0.0
        kept: dict[object, ReadAttempt] = {}
        for attempt in attempts:
            ids = _role_columns(attempt.match.roles)[:2]
            has_same_ids = ids == _role_columns(attempts[0].match.roles)[:2]
            is_another_question = all(ids) and has_same_ids and not attempt.failed_checks
            is_named = attempt.match.strength >= MatchStrength.NAMED
            if _score(attempt) >= least or is_named or is_another_question:
                kept.setdefault(_fingerprint(attempt), attempt)
        return list(kept.values())

    def _tried(
        self, table: RawTable, candidates: Iterable[LayoutMatch], options: ParsedReadOptions
    ) -> Iterator[ReadAttempt]:
        """For each match that works, the attempt with the shortest flags that give it."""
        for match in candidates:
            for flags, is_full in _flags_for(table, match, options):
                with contextlib.suppress(InputError):
                    attempt = self._source.attempt(flags)
                    got = attempt.match
                    is_same = is_full or _role_columns(got.roles) == _role_columns(match.roles)
                    if is_same and type(got.layout) is type(match.layout):
                        yield attrs.evolve(attempt, match=match)
                        break

    def _first_rows(self, options: ParsedReadOptions) -> list[str]:
        try:
            table, _ = next(
                self._source.views(attrs.evolve(options.without_columns(), columns=options.columns))
            )
            header = [table.names[: table.width]] * table.has_header
            rows: Iterable[Sequence[str]] = zip(*table.columns[: table.width], strict=True)
        except InputError:
            header, rows = [], filter(any, self._source.contents.sheets[0].rows)
        lines = [f"  header: {_row_text(cells)}" for cells in header]
        lines += [f"  row:    {_row_text(cells)}" for cells in itertools.islice(rows, _ROWS_SHOWN)]
        return ["The first rows were read as:", *lines] if lines else []

    def _commands(self, attempts: list[ReadAttempt]) -> list[str]:
        path = self._source.origin
        command = f"crowdsim inspect {shlex.quote(path if path[:1] != '-' else f'./{path}')}"
        which = "this" if len(attempts) == 1 else "one of these"
        lines = [f"Try {which}, and check the answers that it shows:"] * bool(attempts)
        for attempt in attempts[:_MOST_SHOWN]:
            lines.append(f"  {command} {attempt.options.flags()}".rstrip())
            lines.append(f"    reads {self.described(attempt)}")
        return [*lines, *_FLAGS_EXPLAINED]


def _role_columns(roles: Roles) -> list[list[int]]:
    return [list(roles.task), list(roles.worker), list(roles.label)]


def _row_text(cells: Iterable[str]) -> str:
    cells = list(cells)
    more = ", ..." * (len(cells) > _COLUMNS_SHOWN)
    return ", ".join(quoted(cell, 24) for cell in cells[:_COLUMNS_SHOWN]) + more


def _fingerprint(attempt: ReadAttempt) -> object:
    """A value that is equal for attempts that read the same answers."""
    data = attempt.data
    return data.task.tobytes(), data.worker.tobytes(), data.label.tobytes(), *data.options


def _corrections(attempt: ReadAttempt) -> Iterator[LayoutMatch]:
    """The changes to the match that its failed checks themselves suggest."""
    match, table = attempt.match, attempt.table
    may_be_swapped = any(check.is_swap for check in attempt.failed_checks)
    if may_be_swapped and (other := match.layout.swapped(match)):
        yield other
    if any(check.is_merge for check in attempt.failed_checks):
        for task in finer_tasks(table, match.roles):
            yield attrs.evolve(match, roles=attrs.evolve(match.roles, task=task))
    totals = {check.worker for check in attempt.failed_checks}
    label = [index for index in match.roles.label if table.name_of(index) not in totals]
    if len(label) < len(match.roles.label):
        yield attrs.evolve(match, roles=attrs.evolve(match.roles, label=label))


def _flags_for(
    table: RawTable, match: LayoutMatch, options: ParsedReadOptions
) -> Iterator[tuple[ParsedReadOptions, bool]]:
    """Flags that may give a match, the shortest first, and whether each names all its columns."""
    roles, flag, hints = match.roles, match.layout.flag, table.hints
    truth = options.truth if options.truth is not None else _column_selector(table, roles.truth[:1])
    start = attrs.evolve(
        options.without_columns(), columns=options.columns, anonymous=roles.anonymous
    )
    if flag == "long" and (options.columns or not table.has_header) and len(roles.label) == 1:
        role_of = {
            n: role for role in ("task", "worker", "label", "truth") for n in getattr(roles, role)
        }
        used = [n for n in range(table.width) if n or any(table.columns[n])]
        spare = [name if name not in role_of.values() else "" for name in table.names]
        columns = ",".join(role_of.get(n, spare[n] or "other") for n in used)
        yield attrs.evolve(start, columns=columns), True
        return
    if flag not in ("", "long") and (
        table.is_keyed or not table.has_header or len(roles.label) > _FEW_NAMES
    ):
        yield attrs.evolve(start, layout=flag), False
    is_task_known = hints.tool and list(roles.task) == list(hints.task)
    is_worker_known = list(roles.worker) == [hints.worker]
    named = attrs.evolve(
        start,
        task=None if is_task_known else _column_selector(table, roles.task),
        worker=None if is_worker_known else _column_selector(table, roles.worker),
        label=_column_selector(table, roles.label),
        truth=options.truth if hints.tool else truth,
    )
    for form in (named, attrs.evolve(named, truth=options.truth)):  # A truth may prove to be none.
        if flag in ("", "long"):
            yield form, True
        yield attrs.evolve(form, layout=flag or "wide"), True


def _column_selector(table: RawTable, indices: ColumnIndices) -> str | None:
    """What a flag must say to select just these columns."""
    names = [table.name_of(index) for index in indices]
    if not names:
        return None
    patterns = []
    if len(names) > 1 and table.has_header:
        patterns.append(glob.escape(column_names.stem(names[0])).replace("\0", "[0-9]*"))
        prefix = os.path.commonprefix(names)  # noqa: RUF071
        suffix = os.path.commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
        patterns += [f"{glob.escape(prefix)}*{glob.escape(suffix)}"] * (len(prefix + suffix) > 2)
    for text in (*patterns, ",".join(names)):
        with contextlib.suppress(InputError):
            if printable(text) == text and table.select("label", text) == list(indices):
                return text
    return ",".join(str(index + 1) for index in indices)
