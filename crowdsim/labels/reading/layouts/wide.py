"""The two matrix layouts: a row for each task and a column for each worker, or the reverse."""

from collections import Counter
from collections.abc import Iterator

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import record_of, text_of
from crowdsim.labels.reading.layouts import base
from crowdsim.labels.reading.layouts.base import (
    ColumnIndices,
    Layout,
    LayoutMatch,
    MatchStrength,
    Roles,
)
from crowdsim.labels.reading.layouts.matrix_columns import (
    guessed_label_columns,
    is_mapping,
    label_columns,
    likely_truth,
    matrix_merit,
    may_be_answer_slots,
    paired_columns,
    worker_id_column,
)
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.table import RawTable


class WideLayout(Layout):
    """Each row is a task, and each column of labels is a worker."""

    flag, title = "wide", "wide matrix"
    has_gaps = True

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated))
        if stated.worker:  # Each column of labels has a column that says who gave them.
            if len(stated.worker) == len(stated.label) > 1:
                task = stated.task or base.row_id(table, roles.taken)
                yield LayoutMatch(self, MatchStrength.PROVEN, attrs.evolve(roles, task=task))
            return
        task = stated.task or base.row_id(table, roles.taken)
        roles = attrs.evolve(roles, task=task)
        is_a_row_each = not task or len(set(table.joined(task))) == len(table)
        if not stated.label and (pairs := paired_columns(table, roles)):
            yield LayoutMatch(
                self, MatchStrength.NAMED, attrs.evolve(roles, worker=pairs[0], label=pairs[1])
            )
        elif is_a_row_each and not table.hints.tool:
            for strength, label in label_columns(table, roles):
                is_by_worker = not stated.task and worker_id_column(table, stated, label)
                strength = MatchStrength.POSSIBLE if is_by_worker else strength
                with_labels = attrs.evolve(roles, label=label)
                if strength == MatchStrength.POSSIBLE and not with_labels.truth:
                    with_labels = attrs.evolve(with_labels, truth=likely_truth(table, with_labels))
                yield LayoutMatch(self, strength, with_labels, matrix_merit(table, label))

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        roles = attrs.evolve(stated, truth=base.truth_column(table, stated))
        roles = attrs.evolve(roles, task=stated.task or base.row_id(table, roles.taken))
        if stated.worker or table.hints.tool:
            return
        for label in guessed_label_columns(table, roles):
            guess = attrs.evolve(roles, label=label)
            guess = attrs.evolve(guess, truth=guess.truth or likely_truth(table, guess))
            tasks = [guess.task] if stated.task else [guess.task, *base.finer_tasks(table, guess)]
            distinct = [t for t in tasks if not t or len(set(table.joined(t))) >= 0.9 * len(table)]
            merit = matrix_merit(table, label) if distinct else -2.0
            guess = attrs.evolve(guess, task=(distinct or tasks)[0])
            yield LayoutMatch(self, MatchStrength.POSSIBLE, guess, merit)

    def swapped(self, match: LayoutMatch) -> LayoutMatch | None:
        roles = Roles(worker=match.roles.task, label=match.roles.label)
        return None if match.roles.worker else LayoutMatch(ByWorkerLayout(), match.strength, roles)

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers, tasks = self.new_answers(table, roles), base.row_names(table, roles.task)
        if table.is_keyed and roles.taken == set(table.filled()):
            answers.format = "peerannot JSON"
        if roles.worker:
            for row, task in enumerate(tasks):
                for worker, label in zip(roles.worker, roles.label, strict=True):
                    if table.columns[label][row]:
                        answers.add(task, table.columns[worker][row], table.columns[label][row])
        else:
            for task, cells in zip(tasks, _labels_by_row(answers, table, roles), strict=True):
                answers.left_out["no label"] += not cells
                for name, answer in cells:
                    answers.add(task, name, answer)
            if not roles.anonymous and may_be_answer_slots(table, roles.label):
                answers.notes.append(
                    "each numbered column is read as one worker; if a column holds different "
                    "people's answers, pass --anonymous"
                )
        base.add_truths(answers, table, tasks, roles.truth)
        return answers


class ByWorkerLayout(Layout):
    """Each row is a worker, and each column of labels is a task."""

    flag, title = "by-worker", "matrix with a row a worker"
    has_gaps = True

    def matches(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        if stated.task or stated.truth or table.hints.tool:
            return
        worker = stated.worker or worker_id_column(table, stated, stated.label)
        if worker and len(set(table.joined(worker))) == len(table):
            roles = attrs.evolve(stated, worker=worker)
            for strength, label in label_columns(table, roles):
                # A column of task ids beside them means that these are one task's questions.
                usual = table.present((*column_names.TASKS, *column_names.LABELS))
                is_long = set(usual) - set(label)
                strength = MatchStrength.POSSIBLE if is_long else strength
                yield LayoutMatch(self, strength, attrs.evolve(roles, label=label), merit=2.0)

    def guesses(self, table: RawTable, stated: Roles) -> Iterator[LayoutMatch]:
        if not (stated.task or stated.truth or table.hints.tool):
            worker = stated.worker or worker_id_column(table, stated, stated.label)
            roles = attrs.evolve(stated, worker=worker or base.row_id(table, stated.taken))
            for label in guessed_label_columns(table, roles):
                is_unlikely = len(label) < 2 * len(table) or table.present(column_names.WORKERS)
                merit = matrix_merit(table, label) - 1.5 * bool(is_unlikely and not worker)
                yield LayoutMatch(
                    self, MatchStrength.POSSIBLE, attrs.evolve(roles, label=label), merit - 0.3
                )
            for index in roles.label or set(table.filled()) - roles.taken:
                if len(table.by_position(index)) > len(table):
                    yield LayoutMatch(
                        self, MatchStrength.POSSIBLE, attrs.evolve(roles, label=[index]), 1.0
                    )

    def swapped(self, match: LayoutMatch) -> LayoutMatch | None:
        return LayoutMatch(
            WideLayout(), match.strength, Roles(task=match.roles.worker, label=match.roles.label)
        )

    def read(self, table: RawTable, roles: Roles) -> RawAnswers:
        answers = self.new_answers(table, roles)
        workers = base.row_names(table, roles.worker)
        for worker, cells in zip(workers, _labels_by_row(answers, table, roles), strict=True):
            answers.left_out["no label"] += not cells
            if column_names.key(worker) in column_names.TRUTHS:
                answers.truths += cells
                continue
            for task, label in cells:
                answers.add(task, worker, label)
        return answers


def _labels_by_row(
    answers: RawAnswers, table: RawTable, roles: Roles
) -> Iterator[list[tuple[str, str]]]:
    """Yield each row's labels, each with the name of its column or its key."""
    base.note_unread(answers, table, roles)
    if len(roles.label) == 1 and is_mapping(table, roles.label[0]):
        for cell in table.columns[roles.label[0]]:
            pairs = ((text_of(name), text_of(label)) for name, label in record_of(cell).items())
            yield [pair for pair in pairs if pair[1]]
        return
    indices = (len(roles.label) == 1 and table.by_position(roles.label[0])) or roles.label
    names = _short_names(table, indices)
    for row in zip(*(table.columns[index] for index in indices), strict=True):
        yield [(name, label) for name, label in zip(names, row, strict=True) if label]


def _short_names(table: RawTable, indices: ColumnIndices) -> list[str]:
    """The part of paths such as `votes.ann.label` that differs. Repeated names get a number."""
    names = [table.name_of(index) for index in indices]
    if len(names) > 1 and all(index in table.parents for index in indices):
        parts = zip(*(name.split(".") for name in names), strict=False)
        differing = [column for column in parts if len(set(column)) > 1]
        names = list(differing[0]) if differing and len(set(differing[0])) == len(names) else names
    repeats = Counter(names)
    return [
        f"{name} ({n + 1})" if repeats[name] > 1 else name
        for name, n in zip(names, indices, strict=True)
    ]
