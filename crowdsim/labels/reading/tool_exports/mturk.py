"""Amazon Mechanical Turk's batch results, which have a row for each assignment."""

import re

import attrs

from crowdsim.labels.reading import checkboxes, column_names
from crowdsim.labels.reading.cells import from_json, number_of
from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import ToolExport


def _convert(table: RawTable) -> RawTable:
    table = _with_task_answers(table)
    table, joined = _with_buttons_joined(table)
    asked = [n for n in table.starting("answer.") if n not in joined and any(table.columns[n])]
    stems = {re.sub(r"\d+", "#", table.names[index]) for index in asked}
    are_items = len(stems) == 1 and len({table.names[index] for index in asked}) > 1
    hints = ToolHints(
        task=table.present(["hitid"])[:1],
        worker=table.first("workerid"),
        questions=[asked] if are_items else base.question_columns(table, asked),
        seconds=base.work_times(list(map(number_of, table.get("worktimeinseconds")))),
        unused=base.unused_by_status(table.get("assignmentstatus")),
        prefix="answer.",
    )
    return table.with_hints(hints)


def _with_task_answers(table: RawTable) -> RawTable:
    """Unpack the JSON in `Answer.taskAnswers` into a column for each field of the form."""
    if (packed := table.first("answertaskanswers")) is None:
        return table
    records = []
    for row, cell in enumerate(table.columns[packed]):
        try:
            document = from_json(cell) if cell else []
        except ValueError:
            raise table.error("Answer.taskAnswers is not valid JSON", row) from None
        parts = document if isinstance(document, list) else [document]
        records.append((row, dict(p for part in parts for p in base.form_fields("Answer", part))))
    return table.rebuilt(records, [packed])


def _with_buttons_joined(table: RawTable) -> tuple[RawTable, set[int]]:
    """Add a column for each group of radio buttons or check boxes, and say which it replaces."""
    groups, added = _button_groups(table), []
    for question, buttons in groups.items():
        options = checkboxes.option_names([table.names[index] for index in buttons])
        if len(groups) > 1:  # `q1_0` and `q2_0` are one option, of two items.
            start = question.removeprefix("Answer.")
            options = [option.removeprefix(start).lstrip("_-") or option for option in options]
        added.append(checkboxes.ticked(options, [table.columns[index] for index in buttons]))
    wider = attrs.evolve(table, names=[*table.names, *groups], columns=[*table.columns, *added])
    return wider, {index for buttons in groups.values() for index in buttons}


def _button_groups(table: RawTable) -> dict[str, list[int]]:
    """The true/false columns that belong together, by their question."""

    def are_one_question(indices: list[int]) -> bool:
        return checkboxes.are_exclusive([table.columns[index] for index in indices])

    buttons, groups = [], dict[str, list[int]]()
    for index in table.starting("answer."):
        values = {value.casefold() for value in table.counts(index)}
        if values and values <= {"true", "false"}:
            buttons.append(index)
            question, _, option = table.names[index].rpartition(".")
            if option == "on":  # The button has no value, so its name tells the option.
                question = re.sub(r"[_-][^\W_]+$|\d+$", "", question)
            groups.setdefault(question if "." in question else f"\0{index}", []).append(index)
    if len(groups) > 1 and are_one_question(buttons):
        return {"Answer.choice": buttons}
    # Buttons that share no name at all, as Answer.oak.on and Answer.elm.elm.
    alone = {question: group[0] for question, group in groups.items() if len(group) == 1}
    loose = [
        index
        for question, index in alone.items()
        if column_names.last_part(table.names[index]) in ("on", column_names.last_part(question))
    ]
    groups["Answer.choice"] = [*alone.values()] if are_one_question([*alone.values()]) else loose
    return {question: group for question, group in groups.items() if len(group) > 1}


TOOLS = (ToolExport("MTurk", [["hitid", "workerid"]], _convert),)
