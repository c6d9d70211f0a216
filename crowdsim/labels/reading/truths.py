"""Reading a file of true labels, and matching truths to the tasks and labels of the answers."""

import numpy as np

from crowdsim.common.arrays import Indices
from crowdsim.common.errors import InputError, quoted_list
from crowdsim.common.text import counted
from crowdsim.labels.dataset import UNKNOWN
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.containers.sheet import Sheet
from crowdsim.labels.reading.header_detection import HEADER_ROWS, SPREADSHEET_ERRORS
from crowdsim.labels.reading.raw_answers import RawAnswers
from crowdsim.labels.reading.spelling import Vocabulary, id_key, tidy

#: These mean "not known" as a truth, unless workers gave them as a label.
_PLACEHOLDERS = ("na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "-1", "unknown")


def replace_truths(answers: RawAnswers, sheet: Sheet) -> None:
    """Replace any truths that the answers came with by those of a file of truths."""
    tasks = Vocabulary((task for task, *_ in answers.given), id_key)
    pairs = _tasks_and_truths(sheet, tasks, answers.columns.get("task"))
    answers.truths = [pair for pair in pairs if pair[1] not in SPREADSHEET_ERRORS]
    answers.columns.pop("truth", None)
    if not answers.truths:
        raise sheet.error("holds no true labels")


def _tasks_and_truths(
    sheet: Sheet, tasks: Vocabulary, task_column: str | None
) -> list[tuple[str, str]]:
    rows = [row for row in sheet.rows if any(row)]
    task_keys = (column_names.key(task_column or "task"), *column_names.TASKS, "id")
    for index, row in enumerate(rows[:HEADER_ROWS]):
        keys = list(map(column_names.key, row))
        task = next((keys.index(name) for name in task_keys if name in keys), None)
        truths, labels = (
            [n for n, name in enumerate(keys) if name in usual]
            for usual in (column_names.TRUTHS, column_names.LABELS)
        )
        if task is not None and len(candidates := truths or labels) == 1:
            body = (row for row in rows[index + 1 :] if len(row) > max(task, candidates[0]))
            return [(row[task], row[candidates[0]]) for row in body if row[candidates[0]]]
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell})
    if len(used) == 1:
        if len(rows) != len(tasks.names) or tasks.names != [str(n + 1) for n in range(len(rows))]:
            raise sheet.error("has one column; give two, the task and its true label")
        return [(name, row[used[0]]) for name, row in zip(tasks.names, rows, strict=True)]
    if len(used) != 2:
        raise sheet.error("needs two columns, or a header that names `task` and `truth`")
    pairs = [(row[used[0]], row[used[1]]) for row in rows if len(row) > used[1] and row[used[1]]]
    # A header with names of its own.
    return pairs[1:] if pairs and tasks.find(pairs[0][0]) is None else pairs


def join_truths(
    pairs: list[tuple[str, str]], tasks: Vocabulary, labels: Vocabulary, notes: list[str]
) -> Indices:
    """Return each task's truth as a number. One that no worker gave is added to `labels`."""
    stated: dict[int, dict[str, str]] = {}
    unknown_tasks, placeholders = set(), set()
    for name, text in dict.fromkeys(pairs):
        if (task := tasks.find(name)) is None:
            unknown_tasks.add(name)
        elif labels.find(text) is None and text.casefold() in _PLACEHOLDERS:
            placeholders.add(text)
        else:
            for part in [text] if labels.find(text) is not None else text.split("\n"):
                stated.setdefault(task, {})[labels.key(part.strip())] = part.strip()
    if unknown_tasks and not stated and not placeholders:
        raise InputError(
            f"its tasks ({quoted_list(sorted(unknown_tasks), 3)}) are not those of the answers "
            f"({quoted_list(tasks.names, 3)})"
        )
    given = {key: text for forms in stated.values() for key, text in forms.items()}
    new = [text for key, text in given.items() if key not in labels.by_key]
    if given and len(new) == len(given):
        raise InputError(
            f"its labels ({quoted_list(new, 5)}) are not those of the answers "
            f"({quoted_list(labels.names, 5)})"
        )
    single = {task: next(iter(forms)) for task, forms in stated.items() if len(forms) == 1}
    truth = np.full(len(tasks.names), UNKNOWN)
    for task, key in single.items():
        if key not in labels.by_key:
            labels.by_key[key] = len(labels.names)
            labels.names.append(tidy(given[key]))
            notes.append(f"no worker gave the true label {quoted_list([given[key]])}")
        truth[task] = labels.by_key[key]
    if len(single) < len(stated):
        notes.append(
            "tasks with conflicting true labels are not scored: "
            + counted(len(stated) - len(single), "task")
        )
    if unknown_tasks:
        notes.append(
            f"the true label of {counted(len(unknown_tasks), 'task')} with no answer is not used"
        )
    if placeholders:
        notes.append(f"a true label of {quoted_list(sorted(placeholders))} is read as unknown")
    return truth
