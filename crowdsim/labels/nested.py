"""JSON: Label Studio, peerannot, lists of records and JSON Lines, flattened to a table."""

import re
from collections.abc import Iterator
from typing import Any

import orjson

from crowdsim import limits
from crowdsim.errors import InputError
from crowdsim.labels.sheet import Sheet, of_records, of_values, text_of


def _loads(origin: str, text: str, line: int = 1) -> Any:
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        place = f"line {line + error.lineno - 1:,}"
        raise InputError(f"{origin}: {place}: is not valid JSON: {error.msg}") from None
    level = [document]
    for _ in range(limits.NESTING):
        inner = (
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        )
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
        if not level:
            return document
    raise InputError(f"{origin}: is nested more than {limits.NESTING} deep")


def read_json(origin: str, text: str) -> Sheet:
    lines = [(n, line) for n, line in enumerate(re.split(r"\r*\n|\r", text), 1) if text_of(line)]
    if len(lines) > 1 and all(re.fullmatch(r"\{.*\}", text_of(line)) for _, line in lines[:2]):
        document = [_loads(origin, text_of(line), number) for number, line in lines]
    else:
        document = _loads(origin, text_of(text))
    if isinstance(document, dict) and "annotations" in document:
        document = [document]
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        if any(isinstance(item.get("annotations"), list) for item in document):
            return of_records(origin, list(_label_studio(origin, document)), "Label Studio JSON")
        return of_records(origin, document)
    if isinstance(document, dict):
        if all(isinstance(answers, dict) for answers in document.values()):
            rows = [
                (task, *answer)
                for task, answers in document.items()
                for answer in answers.items() or [("", "")]
            ]
            return of_values(origin, [("task", "worker", "label"), *rows], "peerannot JSON")
        if not any(isinstance(value, dict | list) for value in document.values()):
            return of_values(origin, [("task", "truth"), *document.items()])
    raise InputError(
        f"{origin}: this JSON is neither a list of records, a Label Studio export, "
        "nor {task: {worker: label}}"
    )


def _label_studio(origin: str, tasks: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A row an annotation, named as in Label Studio's CSV, with a column for each result."""
    for number, task in enumerate(tasks, 1):
        try:
            for annotation in task.get("annotations") or [{}]:
                who = annotation.get("completed_by")
                row = {
                    "id": task.get("id", number),
                    "annotator": who.get("id", who.get("email")) if isinstance(who, dict) else who,
                    **{
                        key: annotation.get(key)
                        for key in ("lead_time", "was_cancelled", "ground_truth")
                    },
                }
                chosen: dict[str, list[object]] = {}
                for result in annotation.get("result") or ():
                    value = result.get("value") or {}
                    kind = result.get("type") if result.get("type") in value else "choices"
                    picked = value.get(kind, value.get("text"))
                    name = text_of(result.get("from_name")) or "label"
                    chosen.setdefault(name, []).extend(
                        picked if isinstance(picked, list) else [picked]
                    )
                yield {**{name: sorted(map(text_of, all_)) for name, all_ in chosen.items()}, **row}
        except (AttributeError, TypeError):
            raise InputError(
                f"{origin}: task {number:,} is not as Label Studio writes it"
            ) from None


def task_answers(cell: str) -> dict[str, str]:
    """MTurk's `Answer.taskAnswers` as the columns that it stands for."""

    def flat(name: str, value: object) -> Iterator[tuple[str, str]]:
        if not isinstance(value, dict):
            yield name, text_of(value)
        elif len(value) > 1 and all(isinstance(ticked, bool) for ticked in value.values()):
            yield name, text_of(sorted(key for key, ticked in value.items() if ticked))
        else:
            for key, inner in value.items():
                yield from flat(f"{name}.{key}", inner)

    document = _loads("Answer.taskAnswers", cell) if cell else []
    parts = document if isinstance(document, list) else [document]
    return dict(pair for part in parts for pair in flat("Answer", part))
