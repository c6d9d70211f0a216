"""Finding the columns that form a matrix of labels, for the wide and by-worker layouts."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_nested, is_sentence, record_of
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import ColumnIndices, MatchStrength, Roles
from crowdsim.labels.reading.spelling import label_key
from crowdsim.labels.reading.table import RawTable

_FEW_LABELS, _MOST_LABELS, _LONG_TABLE_COLUMNS, _TOO_FEW_TO_TELL = 30, 200, 6, 4
_FEW_SLOTS = 12


def likely_truth(table: RawTable, roles: Roles) -> ColumnIndices:
    """The first free column whose name hints that it holds the truth."""
    free = (index for index in table.filled() if index not in roles.taken)
    return [n for n in free if column_names.mentions(table.names[n], column_names.TRUTH_WORDS)][:1]


def may_be_answer_slots(table: RawTable, indices: ColumnIndices) -> bool:
    """Whether columns such as `label_1` to `label_5` may be anybody's first to fifth answers."""
    is_series = len(indices) < _FEW_SLOTS and _series(table, indices) == [list(indices)]
    return is_series and column_names.mentions(table.names[indices[0]], column_names.LABEL_WORDS)


def matrix_merit(table: RawTable, indices: ColumnIndices) -> float:
    """How much these columns look like a matrix of labels."""
    if len(indices) == 1:
        return 2.0 if is_mapping(table, indices[0]) else -1.0
    if list(indices) != _sharing_labels(table, indices):
        return -1.0
    if not table.has_header and not _is_bare_matrix(table, indices, Roles()):
        return -0.5
    if _questions(table, indices):
        return -0.5
    is_series = _series(table, indices) == [list(indices)]
    are_people = all(
        column_names.mentions(table.names[index], column_names.PEOPLE) for index in indices
    )
    return 2.5 if is_series or are_people else min(0.3 * len(indices), 1.5)


def worker_id_column(table: RawTable, stated: Roles, label: ColumnIndices) -> ColumnIndices:
    """The column that says, by its name, that each row is a worker."""
    free = [n for n in table.filled() if n not in {*stated.taken, *label}]
    if any(index in free for index in table.present(column_names.TASKS)):
        return ()
    named = [
        n
        for n in free
        if column_names.mentions(table.names[n], column_names.PEOPLE) and table.is_unique(n)
    ]
    return named[:1]


def is_mapping(table: RawTable, index: int) -> bool:
    """Whether each cell is like {"ann": "oak", "bo": "elm"}, with a label under each key."""
    cells = table.sample(index)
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
    """Whether this is a usual name for a field of a record, and so no worker's or task's id."""
    return column_names.key(name) in (
        *column_names.TASKS,
        *column_names.WORKERS,
        *column_names.LABELS,
        *column_names.OTHER_FIELDS,
    )


def label_columns(table: RawTable, roles: Roles) -> Iterator[tuple[MatchStrength, ColumnIndices]]:
    """Columns that draw on one set of labels, and how sure it is that they are the matrix."""
    if roles.label:
        if len(roles.label) > 1 or is_mapping(table, roles.label[0]):
            yield MatchStrength.NAMED, roles.label
        return
    free = [index for index in table.filled() if index not in roles.taken]
    for index in free:
        hints = (*column_names.LABELS, *column_names.PEOPLE)
        if column_names.mentions(table.names[index], hints) and is_mapping(table, index):
            values = (v for cell in table.sample(index) for v in record_of(cell).values())
            if not any(isinstance(value, float) and not value.is_integer() for value in values):
                yield MatchStrength.SHAPED, [index]
    possible = [index for index in free if not _is_text_or_total(table, index)]
    if table.is_keyed and possible == free and free and not base.holds_records(table, free):
        if len(free) > 1 or not _is_field(table.names[free[0]].removesuffix("s")):
            yield MatchStrength.SHAPED, free
        return
    group = _sharing_labels(table, possible)
    if len(group) < 2:
        return
    if questions := _questions(table, group):
        yield from ((MatchStrength.POSSIBLE, family) for family in [*questions[:5], group])
        return
    series = _series(table, group)
    people = [
        index for index in group if column_names.mentions(table.names[index], column_names.PEOPLE)
    ]
    if (
        len(people) > 1
        and len(series) <= 1
        and len({_besides_people(table.names[n]) for n in people}) == 1
    ):
        yield MatchStrength.SHAPED if len(people) == len(group) else MatchStrength.POSSIBLE, group
        if len(people) < len(group):
            yield MatchStrength.POSSIBLE, people
        return
    if len(series) > 1 or (series and len(group) > len(series[0]) > len(group) / 2):
        yield from ((MatchStrength.POSSIBLE, family) for family in series[:6])
    # Families that are numbered alike are more likely several questions than several crowds.
    are_questions = len(series) > 1 and len(set(map(len, series))) == 1 and not people
    is_all = group == free and not are_questions and _is_bare_matrix(table, group, roles)
    yield MatchStrength.SHAPED if is_all else MatchStrength.POSSIBLE, group


def _questions(table: RawTable, indices: ColumnIndices) -> list[list[int]]:
    """If the same people have a column for each of several questions: each question's columns."""
    families = column_names.grouped_by_question([table.names[index] for index in indices])
    return [[index for index in indices if table.names[index] in names] for names in families]


def _besides_people(name: str) -> tuple[str, ...]:
    """What a name says once the person is taken out: nothing in `Rater B`, mood in `mood_ann2`."""
    return tuple(word for word in column_names.words(name) if len(word) > 1 and not word.isdigit())


def guessed_label_columns(table: RawTable, roles: Roles) -> Iterator[ColumnIndices]:
    """Every set of columns that could be the matrix, however weak the signs."""
    if roles.label:
        yield roles.label
        return
    fitting = [label for _, label in label_columns(table, roles)]
    yield from fitting
    free = [n for n in table.filled() if n not in roles.taken and not _is_text_or_total(table, n)]
    if not fitting and free and not base.holds_records(table, free):
        yield free
    for index in table.nested:
        if is_mapping(table, index):
            yield [index]
    by_last: dict[tuple[int, str], list[int]] = {}  # As in {"ann": {"label": "oak", "time": 3}}.
    for index in table.nested:
        parent = table.parents[index]
        last = column_names.last_part(table.names[index])
        by_last.setdefault((table.parents.get(parent, -1), last), []).append(index)
    yield from (indices for indices in by_last.values() if len(_sharing_labels(table, indices)) > 1)


def _is_text_or_total(table: RawTable, index: int) -> bool:
    """Whether a column holds free text, or something worked out from the labels."""
    name, cells = table.names[index], table.sample(index)
    is_text = 2 * sum(map(is_sentence, cells)) > len(cells) and 2 * len(set(cells)) > len(cells)
    return (
        is_text
        or column_names.is_no_person(name)
        or column_names.key(name) in column_names.OTHER_FIELDS
    )


def _sharing_labels(table: RawTable, indices: ColumnIndices) -> list[int]:
    """The largest family of columns that use the same few values."""
    values: dict[int, Counter[str]] = {}
    for index in indices:
        if len(table.counts(index)) <= _MOST_LABELS:
            values[index] = Counter()
            for cell, count in table.counts(index).items():
                values[index][label_key(cell)] += count
    spread = Counter(value for counts in values.values() for value in counts)
    if not spread or spread.most_common(1)[0][1] < 2:
        return []
    labels = {spread.most_common(1)[0][0]}
    for _ in range(4):  # With many labels and few answers each, the family takes rounds to find.
        holders = (counts for counts in values.values() if not labels.isdisjoint(counts))
        labels = {value for counts in holders for value in counts if spread[value] > 1}

    def belongs(counts: Counter[str]) -> bool:
        shared = sum(count for value, count in counts.items() if value in labels)
        has_few = counts.total() < min(_TOO_FEW_TO_TELL, len(table))
        is_sparse = has_few and not any(map(is_sentence, counts))
        return 10 * shared >= 6 * counts.total() or is_sparse

    return [index for index, counts in values.items() if belongs(counts)]


def _series(table: RawTable, indices: ColumnIndices) -> list[list[int]]:
    """The families of numbered columns, such as `label_1` to `label_5`, if most are in one."""
    by_stem: dict[str, list[int]] = {}
    for index in indices:
        by_stem.setdefault(column_names.stem(table.names[index]), []).append(index)
    families = [family for stem, family in by_stem.items() if len(family) > 1 and "\0" in stem]
    # Ids such as A1X9 and A1X7 are alike by chance.
    return families if 2 * sum(map(len, families)) > len(indices) else []


def paired_columns(table: RawTable, roles: Roles) -> tuple[ColumnIndices, ColumnIndices] | None:
    """The worker and label columns of a table such as worker_1, label_1, worker_2, label_2."""
    free = (n for n in table.filled() if n not in roles.taken)
    series = _series(table, [n for n in free if "\0" in column_names.stem(table.names[n])])

    def named(wanted: Sequence[str], unwanted: Sequence[str] = ()) -> list[list[int]]:
        firsts = ((table.names[family[0]], family) for family in series)
        return [
            family
            for name, family in firsts
            if column_names.mentions(name, wanted) and not column_names.mentions(name, unwanted)
        ]

    workers, labels = named(column_names.PEOPLE, column_names.LABELS), named(column_names.LABELS)
    if len(workers) == len(labels) == 1 and len(workers[0]) == len(labels[0]):
        # Two questions put to the same people would look alike, but there they would not differ.
        rows = zip(*(table.columns[index] for index in workers[0]), strict=True)
        if all(
            len(set(filled)) == len(filled) for filled in (list(filter(None, row)) for row in rows)
        ):
            return workers[0], labels[0]
    return None


def _is_bare_matrix(table: RawTable, indices: ColumnIndices, roles: Roles) -> bool:
    """Whether it has few labels, and is not a long table in which two columns make a key."""
    labels = {label_key(cell) for index in indices for cell in table.counts(index)}
    if len(labels) > _FEW_LABELS or column_names.roles_named(table.names[n] for n in indices):
        return False
    columns = [table.columns[index] for index in indices]
    if (
        table.has_header
        or roles.task
        or len(indices) > _LONG_TABLE_COLUMNS
        or not all(map(all, columns))
    ):
        return True
    pairs = itertools.combinations(columns, 2)
    return not any(len(set(zip(*pair, strict=True))) > 0.7 * len(table) for pair in pairs)
