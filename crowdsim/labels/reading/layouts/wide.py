"""A row a task and a column a worker, or the other way round."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_nested, is_sentence, record_of, text_of
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import Fit, Layout, Places, Reading, Roles
from crowdsim.labels.reading.raw_answers import Answers
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import RawTable

_FEW_LABELS, _MOST_LABELS, _LONG_TABLE_COLUMNS, _TOO_FEW_TO_TELL = 30, 200, 6, 4
_FEW_SLOTS = 12


class Wide(Layout):
    flag, title = "wide", "wide matrix"
    has_gaps = True

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated))
        if stated.worker:  # Each column of labels has a column that says who gave them.
            if len(stated.worker) == len(stated.label) > 1:
                task = stated.task or base.row_id(table, roles.taken)
                yield Reading(self, Fit.PROVEN, attrs.evolve(roles, task=task))
            return
        task = stated.task or base.row_id(table, roles.taken)
        roles = attrs.evolve(roles, task=task)
        is_a_row_each = not task or len(set(table.joined(task))) == len(table)
        if not stated.label and (pairs := _paired_columns(table, roles)):
            yield Reading(self, Fit.NAMED, attrs.evolve(roles, worker=pairs[0], label=pairs[1]))
        elif is_a_row_each and not table.known.tool:
            for fit, label in _cell_columns(table, roles):
                is_by_worker = not stated.task and _worker_rows(table, stated, label)
                fit = Fit.POSSIBLE if is_by_worker else fit
                own = attrs.evolve(roles, label=label)
                if fit == Fit.POSSIBLE and not own.truth:
                    own = attrs.evolve(own, truth=_likely_truth(table, own))
                yield Reading(self, fit, own, _merit(table, label))

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated))
        roles = attrs.evolve(roles, task=stated.task or base.row_id(table, roles.taken))
        if stated.worker or table.known.tool:
            return
        for label in _any_columns(table, roles):
            own = attrs.evolve(roles, label=label)
            own = attrs.evolve(own, truth=own.truth or _likely_truth(table, own))
            tasks = [own.task] if stated.task else [own.task, *base.finer_tasks(table, own)]
            apart = [t for t in tasks if not t or len(set(table.joined(t))) >= 0.9 * len(table)]
            merit = _merit(table, label) if apart else -2.0
            yield Reading(self, Fit.POSSIBLE, attrs.evolve(own, task=(apart or tasks)[0]), merit)

    def swapped(self, reading: Reading) -> Reading | None:
        roles = Roles(worker=reading.roles.task, label=reading.roles.label)
        return None if reading.roles.worker else Reading(ByWorker(), reading.fit, roles)

    def read(self, table: RawTable, roles: Roles) -> Answers:
        answers, tasks = self.begin(table, roles), base.row_names(table, roles.task)
        if table.is_keyed and roles.taken == set(table.filled()):
            answers.format = "peerannot JSON"
        if roles.worker:
            for row, task in enumerate(tasks):
                for worker, label in zip(roles.worker, roles.label, strict=True):
                    if table.columns[label][row]:
                        answers.add(task, table.columns[worker][row], table.columns[label][row])
        else:
            for task, cells in zip(tasks, _cells(answers, table, roles), strict=True):
                answers.left_out["no label"] += not cells
                for name, answer in cells:
                    answers.add(task, name, answer)
            if not roles.anonymous and _may_be_slots(table, roles.label):
                answers.notes.append(
                    "each numbered column is read as one worker; if a column holds different "
                    "people's answers, pass --anonymous"
                )
        base.add_truths(answers, table, tasks, roles.truth)
        return answers


class ByWorker(Layout):
    flag, title = "by-worker", "matrix with a row a worker"
    has_gaps = True

    def readings(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        if stated.task or stated.truth or table.known.tool:
            return
        worker = stated.worker or _worker_rows(table, stated, stated.label)
        if worker and len(set(table.joined(worker))) == len(table):
            roles = attrs.evolve(stated, worker=worker)
            for fit, label in _cell_columns(table, roles):
                # A column of task ids beside them means that these are one task's questions.
                is_long = set(table.present((*column_names.TASKS, *column_names.LABELS))) - set(
                    label
                )
                fit = Fit.POSSIBLE if is_long else fit
                yield Reading(self, fit, attrs.evolve(roles, label=label), merit=2.0)

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[Reading]:
        if not (stated.task or stated.truth or table.known.tool):
            worker = stated.worker or _worker_rows(table, stated, stated.label)
            roles = attrs.evolve(stated, worker=worker or base.row_id(table, stated.taken))
            for label in _any_columns(table, roles):
                is_unlikely = len(label) < 2 * len(table) or table.present(column_names.WORKERS)
                merit = _merit(table, label) - 1.5 * bool(is_unlikely and not worker)
                yield Reading(self, Fit.POSSIBLE, attrs.evolve(roles, label=label), merit - 0.3)
            for place in roles.label or set(table.filled()) - roles.taken:
                if len(table.by_position(place)) > len(table):
                    yield Reading(self, Fit.POSSIBLE, attrs.evolve(roles, label=[place]), 1.0)

    def swapped(self, reading: Reading) -> Reading | None:
        return Reading(
            Wide(), reading.fit, Roles(task=reading.roles.worker, label=reading.roles.label)
        )

    def read(self, table: RawTable, roles: Roles) -> Answers:
        answers = self.begin(table, roles)
        workers = base.row_names(table, roles.worker)
        for worker, cells in zip(workers, _cells(answers, table, roles), strict=True):
            answers.left_out["no label"] += not cells
            if column_names.key(worker) in column_names.TRUTHS:
                answers.truths += cells
                continue
            for task, label in cells:
                answers.add(task, worker, label)
        return answers


def _cells(answers: Answers, table: RawTable, roles: Roles) -> Iterator[list[tuple[str, str]]]:
    """For each row: its labels, each with the name of its column or its key."""
    base.note_unread(answers, table, roles)
    if len(roles.label) == 1 and _is_mapping(table, roles.label[0]):
        for cell in table.columns[roles.label[0]]:
            pairs = ((text_of(name), text_of(label)) for name, label in record_of(cell).items())
            yield [pair for pair in pairs if pair[1]]
        return
    places = (len(roles.label) == 1 and table.by_position(roles.label[0])) or roles.label
    own = _short_names(table, places)
    for row in zip(*(table.columns[place] for place in places), strict=True):
        yield [(name, label) for name, label in zip(own, row, strict=True) if label]


def _likely_truth(table: RawTable, roles: Roles) -> Places:
    free = (place for place in table.filled() if place not in roles.taken)
    return [n for n in free if column_names.mentions(table.names[n], column_names.SOLUTIONS)][:1]


def _may_be_slots(table: RawTable, places: Places) -> bool:
    """As `label_1` to `label_5`, which may be anybody's first to fifth answers."""
    is_series = len(places) < _FEW_SLOTS and _series(table, places) == [list(places)]
    return is_series and column_names.mentions(table.names[places[0]], column_names.VERDICTS)


def _merit(table: RawTable, places: Places) -> float:
    if len(places) == 1:
        return 2.0 if _is_mapping(table, places[0]) else -1.0
    if list(places) != _sharing_labels(table, places):
        return -1.0
    if not table.has_header and not _is_bare_matrix(table, places, Roles()):
        return -0.5
    if _questions(table, places):
        return -0.5
    is_series = _series(table, places) == [list(places)]
    are_people = all(
        column_names.mentions(table.names[place], column_names.PEOPLE) for place in places
    )
    return 2.5 if is_series or are_people else min(0.3 * len(places), 1.5)


def _short_names(table: RawTable, places: Places) -> list[str]:
    """Of paths such as `votes.ann.label`, the part that differs. Repeated names get a number."""
    own = [table.name_of(place) for place in places]
    if len(own) > 1 and all(place in table.parents for place in places):
        parts = zip(*(name.split(".") for name in own), strict=False)
        differing = [column for column in parts if len(set(column)) > 1]
        own = list(differing[0]) if differing and len(set(differing[0])) == len(own) else own
    repeats = Counter(own)
    return [
        f"{name} ({n + 1})" if repeats[name] > 1 else name
        for name, n in zip(own, places, strict=True)
    ]


def _worker_rows(table: RawTable, stated: Roles, label: Places) -> Places:
    """The column that says, by its name, that each row is a worker."""
    free = [n for n in table.filled() if n not in {*stated.taken, *label}]
    if any(place in free for place in table.present(column_names.TASKS)):
        return ()
    named = [
        n
        for n in free
        if column_names.mentions(table.names[n], column_names.PEOPLE) and table.is_unique(n)
    ]
    return named[:1]


def _is_mapping(table: RawTable, place: int) -> bool:
    """Each cell is like {"ann": "oak", "bo": "elm"}, and its keys draw on one set of labels."""
    cells = table.sample(place)
    records = [record for record in map(record_of, cells) if record]
    values = [(name, value) for record in records for name, value in record.items()]
    if not records or len(records) < len([cell for cell in cells if cell != "{}"]):
        return False
    if any(
        isinstance(value, dict) or (is_nested(value) and any(map(is_nested, value)))
        for _, value in values
    ):
        return False
    return not any(_is_field(name) for name, _ in values)


def _is_field(name: str) -> bool:
    return column_names.key(name) in (
        *column_names.TASKS,
        *column_names.WORKERS,
        *column_names.LABELS,
        *column_names.OTHER_FIELDS,
    )


def _cell_columns(table: RawTable, roles: Roles) -> Iterator[tuple[Fit, Places]]:
    """Columns that draw on one set of labels, and how sure it is that they are the matrix."""
    if roles.label:
        if len(roles.label) > 1 or _is_mapping(table, roles.label[0]):
            yield Fit.NAMED, roles.label
        return
    free = [place for place in table.filled() if place not in roles.taken]
    for place in free:
        hints = (*column_names.LABELS, *column_names.PEOPLE)
        if column_names.mentions(table.names[place], hints) and _is_mapping(table, place):
            values = (v for cell in table.sample(place) for v in record_of(cell).values())
            if not any(isinstance(value, float) and not value.is_integer() for value in values):
                yield Fit.SHAPED, [place]
    plain = [place for place in free if not _is_other(table, place)]
    if table.is_keyed and plain == free and free and not base.holds_records(table, free):
        if len(free) > 1 or not _is_field(table.names[free[0]].removesuffix("s")):
            yield Fit.SHAPED, free
        return
    group = _sharing_labels(table, plain)
    if len(group) < 2:
        return
    if questions := _questions(table, group):
        yield from ((Fit.POSSIBLE, one) for one in [*questions[:5], group])
        return
    series = _series(table, group)
    people = [
        place for place in group if column_names.mentions(table.names[place], column_names.PEOPLE)
    ]
    if (
        len(people) > 1
        and len(series) <= 1
        and len({_besides_people(table.names[n]) for n in people}) == 1
    ):
        yield Fit.SHAPED if len(people) == len(group) else Fit.POSSIBLE, group
        if len(people) < len(group):
            yield Fit.POSSIBLE, people
        return
    if len(series) > 1 or (series and len(group) > len(series[0]) > len(group) / 2):
        yield from ((Fit.POSSIBLE, one) for one in series[:6])
    # Families that are numbered alike are more likely several questions than several crowds.
    are_questions = len(series) > 1 and len(set(map(len, series))) == 1 and not people
    is_all = group == free and not are_questions and _is_bare_matrix(table, group, roles)
    yield Fit.SHAPED if is_all else Fit.POSSIBLE, group


def _questions(table: RawTable, places: Places) -> list[list[int]]:
    """If the same people have a column for each of several questions: each question's columns."""
    families = column_names.crossed([table.names[place] for place in places])
    return [[place for place in places if table.names[place] in own] for own in families]


def _besides_people(name: str) -> tuple[str, ...]:
    """What a name says once the person is taken out: nothing in `Rater B`, mood in `mood_ann2`."""
    return tuple(word for word in column_names.words(name) if len(word) > 1 and not word.isdigit())


def _any_columns(table: RawTable, roles: Roles) -> Iterator[Places]:
    if roles.label:
        yield roles.label
        return
    fitting = [label for _, label in _cell_columns(table, roles)]
    yield from fitting
    free = [n for n in table.filled() if n not in roles.taken and not _is_other(table, n)]
    if not fitting and free and not base.holds_records(table, free):
        yield free
    for place in table.nested:
        if _is_mapping(table, place):
            yield [place]
    by_last: dict[tuple[int, str], list[int]] = {}  # As in {"ann": {"label": "oak", "time": 3}}.
    for place in table.nested:
        parent = table.parents[place]
        last = table.names[place].rpartition(".")[2]
        by_last.setdefault((table.parents.get(parent, -1), last), []).append(place)
    yield from (places for places in by_last.values() if len(_sharing_labels(table, places)) > 1)


def _is_other(table: RawTable, place: int) -> bool:
    """Text, or something worked out from the labels."""
    name, cells = table.names[place], table.sample(place)
    is_text = 2 * sum(map(is_sentence, cells)) > len(cells) and 2 * len(set(cells)) > len(cells)
    return (
        is_text
        or column_names.is_no_person(name)
        or column_names.key(name) in column_names.OTHER_FIELDS
    )


def _sharing_labels(table: RawTable, places: Places) -> list[int]:
    """The largest family of columns that use the same few values."""
    values: dict[int, Counter[str]] = {}
    for place in places:
        if len(table.counts(place)) <= _MOST_LABELS:
            values[place] = Counter()
            for cell, count in table.counts(place).items():
                values[place][label_key(cell)] += count
    spread = Counter(value for own in values.values() for value in own)
    if not spread or spread.most_common(1)[0][1] < 2:
        return []
    labels = {spread.most_common(1)[0][0]}
    for _ in range(4):  # With many labels and few answers each, the family takes rounds to find.
        holders = (own for own in values.values() if not labels.isdisjoint(own))
        labels = {value for own in holders for value in own if spread[value] > 1}

    def belongs(own: Counter[str]) -> bool:
        shared = sum(count for value, count in own.items() if value in labels)
        is_sparse = own.total() < min(_TOO_FEW_TO_TELL, len(table)) and not any(
            map(is_sentence, own)
        )
        return 10 * shared >= 6 * own.total() or is_sparse

    return [place for place, own in values.items() if belongs(own)]


def _series(table: RawTable, places: Places) -> list[list[int]]:
    """Families of numbered columns, such as `label_1` to `label_5`, in a table with few."""
    by_stem: dict[str, list[int]] = {}
    for place in places:
        by_stem.setdefault(column_names.stem(table.names[place]), []).append(place)
    found = [own for stem, own in by_stem.items() if len(own) > 1 and "\0" in stem]
    # Ids such as A1X9 and A1X7 are alike by chance.
    return found if 2 * sum(map(len, found)) > len(places) else []


def _paired_columns(table: RawTable, roles: Roles) -> tuple[Places, Places] | None:
    """As in worker_1, label_1, worker_2, label_2."""
    series = _series(
        table,
        [
            n
            for n in table.filled()
            if n not in roles.taken and "\0" in column_names.stem(table.names[n])
        ],
    )

    def named(wanted: Sequence[str], unwanted: Sequence[str] = ()) -> list[list[int]]:
        firsts = ((table.names[one[0]], one) for one in series)
        return [
            one
            for name, one in firsts
            if column_names.mentions(name, wanted) and not column_names.mentions(name, unwanted)
        ]

    workers, labels = named(column_names.PEOPLE, column_names.LABELS), named(column_names.LABELS)
    if len(workers) == len(labels) == 1 and len(workers[0]) == len(labels[0]):
        # Two questions put to the same people would look alike, but there they would not differ.
        rows = zip(*(table.columns[place] for place in workers[0]), strict=True)
        if all(
            len(set(filled)) == len(filled) for filled in (list(filter(None, row)) for row in rows)
        ):
            return workers[0], labels[0]
    return None


def _is_bare_matrix(table: RawTable, places: Places, roles: Roles) -> bool:
    """It has few labels, and is no long table in which two columns make a key."""
    labels = {label_key(cell) for place in places for cell in table.counts(place)}
    if len(labels) > _FEW_LABELS or column_names.roles_named(table.names[n] for n in places):
        return False
    columns = [table.columns[place] for place in places]
    if (
        table.has_header
        or roles.task
        or len(places) > _LONG_TABLE_COLUMNS
        or not all(map(all, columns))
    ):
        return True
    pairs = itertools.combinations(columns, 2)
    return not any(len(set(zip(*pair, strict=True))) > 0.7 * len(table) for pair in pairs)
