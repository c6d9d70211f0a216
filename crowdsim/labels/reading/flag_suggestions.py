"""The way forward from a refusal or a doubt: other readings of the file, each tried out first."""

import contextlib
import glob
import itertools
import shlex
from collections.abc import Iterable, Iterator, Sequence

import attrs

from crowdsim.common.errors import InputError, listed, shown
from crowdsim.common.text import counted, printable
from crowdsim.labels.agreement import agreement
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.layout_choice import Attempt, LabelSource, guesses, readings
from crowdsim.labels.reading.layouts.base import Fit, Places, Reading, Roles, finer_tasks
from crowdsim.labels.reading.options import Options
from crowdsim.labels.reading.table import RawTable

_SAMPLE_ROWS, _MOST_READINGS, _MOST_SHOWN = 20_000, 6, 4
_ROWS_SHOWN, _COLUMNS_SHOWN, _FEW_NAMES = 3, 12, 8
#: On the scale of a reading's merit.
_WORTH_OFFERING, _CONVINCING, _ABOUT_AS_LIKELY = 0.0, 0.6, 0.6
#: By how much a rival reading's alpha must be higher for it to be the likelier.
_CLEARLY_BETTER = 0.15
_FLAGS_EXPLAINED = (
    "You can name columns with --task, --worker and --label, and their shape with --layout.",
    "For a file with no header, list its columns in order with --columns.",
    "Each flag is also a keyword in Python, and a key of a scenario's [trace] table.",
)


def _alpha(attempt: Attempt) -> float:
    return agreement(attempt.data.task, attempt.data.label).alpha or 0.0


def _score(attempt: Attempt) -> float:
    reading, doubts = attempt.reading, attempt.doubts
    score = reading.merit if doubts else reading.merit + min(_alpha(attempt), 0.5)
    if reading.fit >= Fit.NAMED or (reading.fit and not any(one.is_grave for one in doubts)):
        score = 3.0 + reading.fit
    return score - sum(1.5 if doubt.is_grave else 0.3 for doubt in doubts)


class Suggester:
    """It works on the first rows, so that a large file is not read many times over."""

    def __init__(self, source: LabelSource) -> None:
        sheets = source.contents.sheets
        self._is_sample = any(len(sheet.rows) > _SAMPLE_ROWS for sheet in sheets)
        heads = [attrs.evolve(sheet, rows=sheet.rows[:_SAMPLE_ROWS]) for sheet in sheets]
        self._source = attrs.evolve(source, contents=attrs.evolve(source.contents, sheets=heads))

    def after_refusal(self, options: Options) -> list[str]:
        """The first rows as they were understood, and commands that do read the file."""
        without_truth = attrs.evolve(options, truth=None)
        ways = [options, options.bare(), without_truth, without_truth.bare()]
        found: list[Attempt] = []
        for kept in {way.flags(): way for way in ways}.values():
            own = self._ranked(kept) or self._by_sheet(kept)
            if own and _score(own[0]) >= _WORTH_OFFERING:
                found = own
                break
            found = found or own
        return [*self._first_rows(options), *self._commands(found)]

    def between(self, likelier: Attempt, other: Attempt) -> list[str]:
        spelled = self._tried(other.table, [other.reading], other.options)
        return [*self._first_rows(other.options), *self._commands([likelier, *spelled])]

    def likelier(self, attempt: Attempt) -> Attempt | None:
        """A reading that makes more sense than this one."""
        sound = (one for one in self._rivals(attempt) if not one.doubts)
        return next((one for one in sound if _result(one) != _result(attempt)), None)

    def _rivals(self, attempt: Attempt) -> Iterator[Attempt]:
        start = attrs.evolve(attempt.options.bare(), columns=attempt.options.columns)
        yield from self._tried(attempt.table, _mended(attempt), start)
        if attempt.doubts:
            yield from (one for one in self._working(start) if _score(one) > _CONVINCING)
            return
        found = readings(attempt.table, Roles(), None)
        others = [one for one in found if one.layout != attempt.reading.layout]
        for other in self._tried(attempt.table, others, start):
            if _alpha(other) > _alpha(attempt) + _CLEARLY_BETTER:
                yield other

    def described(self, attempt: Attempt) -> str:
        data = attempt.data
        workers = (
            "anonymous workers" if data.is_anonymous else counted(len(data.worker_names), "worker")
        )
        sizes = f"{counted(len(data.task), 'answer')} to {counted(len(data.task_names), 'task')}"
        labels = listed((option[:20] for option in data.options), 5)
        start = f"in the first {_SAMPLE_ROWS:,} rows, " * self._is_sample
        return f"{start}{sizes} by {workers}, with the labels {labels}"

    def _by_sheet(self, options: Options) -> list[Attempt]:
        parts = [sheet.part for sheet in self._source.sheets(attrs.evolve(options, sheet=None))]
        choices = [*parts[: _MOST_SHOWN - 1], "*"] if any(parts) else []
        found = (self._ranked(attrs.evolve(options, sheet=choice))[:1] for choice in choices)
        return sorted(itertools.chain.from_iterable(found), key=_score, reverse=True)

    def _working(self, options: Options) -> list[Attempt]:
        """The readings that keep to `options` and work, the likeliest first."""
        found: list[Attempt] = []
        with contextlib.suppress(InputError):
            for table, stated in self._source.views(options):
                own = readings(table, stated, options.layout)
                plain = [one for one in own if one.fit > Fit.POSSIBLE]
                found += self._tried(table, plain[:_MOST_READINGS], options)
                if not any(not attempt.doubts for attempt in found if attempt.reading.fit):
                    possible = [*own[len(plain) :], *guesses(table, stated, options.layout)]
                    possible.sort(key=lambda reading: -reading.merit)
                    found += self._tried(table, possible[:_MOST_READINGS], options)
        return sorted(found, key=_score, reverse=True)

    def _ranked(self, options: Options) -> list[Attempt]:
        """Of those, the different ones that are about as likely as the likeliest."""
        found = self._working(options)
        least = _score(found[0]) - _ABOUT_AS_LIKELY if found else 0.0
        kept: dict[object, Attempt] = {}
        for attempt in found:
            ids, likeliest = (_places(one.reading.roles)[:2] for one in (attempt, found[0]))
            is_another_question = all(ids) and ids == likeliest and not attempt.doubts
            if _score(attempt) >= least or attempt.reading.fit >= Fit.NAMED or is_another_question:
                kept.setdefault(_result(attempt), attempt)
        return list(kept.values())

    def _tried(
        self, table: RawTable, found: Iterable[Reading], options: Options
    ) -> Iterator[Attempt]:
        """For each reading that works, the outcome of the shortest flags that give it."""
        for reading in found:
            for spelling, is_full in _spellings(table, reading, options):
                with contextlib.suppress(InputError):
                    attempt = self._source.attempt(spelling)
                    got = attempt.reading
                    is_same = is_full or _places(got.roles) == _places(reading.roles)
                    if is_same and type(got.layout) is type(reading.layout):
                        yield attrs.evolve(attempt, reading=reading)
                        break

    def _first_rows(self, options: Options) -> list[str]:
        try:
            table, _ = next(
                self._source.views(attrs.evolve(options.bare(), columns=options.columns))
            )
            header = [table.names[: table.width]] * table.has_header
            rows: Iterable[Sequence[str]] = zip(*table.columns[: table.width], strict=True)
        except InputError:
            header, rows = [], filter(any, self._source.contents.sheets[0].rows)
        lines = [f"  header: {_cells(cells)}" for cells in header]
        lines += [f"  row:    {_cells(cells)}" for cells in itertools.islice(rows, _ROWS_SHOWN)]
        return ["The first rows were read as:", *lines] if lines else []

    def _commands(self, attempts: list[Attempt]) -> list[str]:
        path = self._source.origin
        command = f"crowdsim inspect {shlex.quote(path if path[:1] != '-' else f'./{path}')}"
        which = "this" if len(attempts) == 1 else "one of these"
        lines = [f"Try {which}, and check the answers that it shows:"] * bool(attempts)
        for attempt in attempts[:_MOST_SHOWN]:
            lines.append(f"  {command} {attempt.options.flags()}".rstrip())
            lines.append(f"    reads {self.described(attempt)}")
        return [*lines, *_FLAGS_EXPLAINED]


def _places(roles: Roles) -> list[list[int]]:
    return [list(roles.task), list(roles.worker), list(roles.label)]


def _cells(cells: Iterable[str]) -> str:
    cells = list(cells)
    return ", ".join(shown(cell, 24) for cell in cells[:_COLUMNS_SHOWN]) + ", ..." * (
        len(cells) > _COLUMNS_SHOWN
    )


def _result(attempt: Attempt) -> object:
    data = attempt.data
    return data.task.tobytes(), data.worker.tobytes(), data.label.tobytes(), *data.options


def _mended(attempt: Attempt) -> Iterator[Reading]:
    """What each doubt itself suggests."""
    reading, table = attempt.reading, attempt.table
    if any(doubt.is_swap for doubt in attempt.doubts) and (
        other := reading.layout.swapped(reading)
    ):
        yield other
    if any(doubt.is_merge for doubt in attempt.doubts):
        for task in finer_tasks(table, reading.roles):
            yield attrs.evolve(reading, roles=attrs.evolve(reading.roles, task=task))
    totals = {doubt.worker for doubt in attempt.doubts}
    label = [place for place in reading.roles.label if table.name_of(place) not in totals]
    if len(label) < len(reading.roles.label):
        yield attrs.evolve(reading, roles=attrs.evolve(reading.roles, label=label))


def _spellings(
    table: RawTable, reading: Reading, options: Options
) -> Iterator[tuple[Options, bool]]:
    """Flags that may give a reading, the shortest first, and whether each names all its columns."""
    roles, flag, known = reading.roles, reading.layout.flag, table.known
    truth = options.truth if options.truth is not None else _columns(table, roles.truth[:1])
    start = attrs.evolve(options.bare(), columns=options.columns, anonymous=roles.anonymous)
    if flag == "long" and (options.columns or not table.has_header) and len(roles.label) == 1:
        own = {
            n: role for role in ("task", "worker", "label", "truth") for n in getattr(roles, role)
        }
        used = [n for n in range(table.width) if n or any(table.columns[n])]
        spare = [name if name not in own.values() else "" for name in table.names]
        yield (
            attrs.evolve(start, columns=",".join(own.get(n, spare[n] or "other") for n in used)),
            True,
        )
        return
    if flag not in ("", "long") and (
        table.is_keyed or not table.has_header or len(roles.label) > _FEW_NAMES
    ):
        yield attrs.evolve(start, layout=flag), False
    named = attrs.evolve(
        start,
        task=None
        if known.tool and list(roles.task) == list(known.task)
        else _columns(table, roles.task),
        worker=None if list(roles.worker) == [known.worker] else _columns(table, roles.worker),
        label=_columns(table, roles.label),
        truth=options.truth if known.tool else truth,
    )
    for form in (named, attrs.evolve(named, truth=options.truth)):  # A truth may prove to be none.
        if flag in ("", "long"):
            yield form, True
        yield attrs.evolve(form, layout=flag or "wide"), True


def _columns(table: RawTable, places: Places) -> str | None:
    """What a flag must say to select just these columns."""
    own = [table.name_of(place) for place in places]
    if not own:
        return None
    patterns = []
    if len(own) > 1 and table.has_header:
        patterns.append(glob.escape(column_names.stem(own[0])).replace("\0", "[0-9]*"))
        prefix, suffix = (
            _common_start(own),
            _common_start([n[::-1] for n in own])[::-1],
        )
        patterns += [f"{glob.escape(prefix)}*{glob.escape(suffix)}"] * (len(prefix + suffix) > 2)
    for text in (*patterns, ",".join(own)):
        with contextlib.suppress(InputError):
            if printable(text) == text and table.select("label", text) == list(places):
                return text
    return ",".join(str(place + 1) for place in places)


def _common_start(texts: list[str]) -> str:
    alike = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in alike)
