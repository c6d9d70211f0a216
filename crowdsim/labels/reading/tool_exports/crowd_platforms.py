"""Crowd platforms, whose exports have a row an assignment: MTurk, Toloka, CrowdFlower, Snow's."""

import re

import attrs

from crowdsim.labels.reading import checkboxes, column_names
from crowdsim.labels.reading.cells import from_json, number_of
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import Tool


def _mturk(table: RawTable) -> RawTable:
    table = _with_task_answers(table)
    table, joined = _with_buttons_joined(table)
    asked = [n for n in table.starting("answer.") if n not in joined and any(table.columns[n])]
    stems = {re.sub(r"\d+", "#", table.names[place]) for place in asked}
    are_items = len(stems) == 1 and len({table.names[place] for place in asked}) > 1
    return base.knowing(
        table,
        task=table.present(["hitid"])[:1],
        worker=table.first("workerid"),
        questions=[asked] if are_items else _questions(table, asked),
        seconds=base.shared_out(list(map(number_of, table.get("worktimeinseconds")))),
        unused=base.unused_by_status(table.get("assignmentstatus")),
        prefix="answer.",
    )


def _questions(table: RawTable, asked: list[int]) -> list[list[int]]:
    return [[place] for place in asked or table.present(column_names.LABELS)]


def _with_task_answers(table: RawTable) -> RawTable:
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
    """A column for each group of radio buttons or check boxes, and the columns that it replaces."""
    groups, added = _button_groups(table), []
    for question, own in groups.items():
        options = checkboxes.option_names([table.names[place] for place in own])
        if len(groups) > 1:  # `q1_0` and `q2_0` are one option, of two items.
            start = question.removeprefix("Answer.")
            options = [option.removeprefix(start).lstrip("_-") or option for option in options]
        added.append(checkboxes.ticked(options, [table.columns[place] for place in own]))
    wider = attrs.evolve(table, names=[*table.names, *groups], columns=[*table.columns, *added])
    return wider, {place for own in groups.values() for place in own}


def _button_groups(table: RawTable) -> dict[str, list[int]]:
    def are_one_question(places: list[int]) -> bool:
        return checkboxes.are_exclusive([table.columns[place] for place in places])

    buttons, groups = [], dict[str, list[int]]()
    for place in table.starting("answer."):
        values = {value.casefold() for value in table.counts(place)}
        if values and values <= {"true", "false"}:
            buttons.append(place)
            question, _, option = table.names[place].rpartition(".")
            if option == "on":  # The button has no value, so its name tells the option.
                question = re.sub(r"[_-][^\W_]+$|\d+$", "", question)
            groups.setdefault(question if "." in question else f"\0{place}", []).append(place)
    if len(groups) > 1 and are_one_question(buttons):
        return {"Answer.choice": buttons}
    # Buttons that share no name at all, as Answer.oak.on and Answer.elm.elm.
    alone = {question: own[0] for question, own in groups.items() if len(own) == 1}
    loose = [
        place
        for question, place in alone.items()
        if column_names.last_part(table.names[place]) in ("on", column_names.last_part(question))
    ]
    groups["Answer.choice"] = [*alone.values()] if are_one_question([*alone.values()]) else loose
    return {question: own for question, own in groups.items() if len(own) > 1}


def _toloka(table: RawTable) -> RawTable:
    worker = table.first("assignmentworkerid", "assignmentuserid")
    assert worker is not None
    asked = [place for place in table.starting("output:") if any(table.columns[place])]
    golden = {
        n: table.first("golden" + column_names.key(table.names[n])[len("output") :]) for n in asked
    }
    times = map(base.between, table.get("assignmentstarted"), table.get("assignmentsubmitted"))
    pages = list(zip(table.columns[worker], table.get("assignmentassignmentid"), strict=True))
    return base.knowing(
        table,
        task=table.present(["assignmenttaskid"])[:1] or table.starting("input:"),
        worker=worker,
        questions=_questions(table, asked),
        truths={label: truth for label, truth in golden.items() if truth is not None},
        seconds=base.shared_out(
            list(times), pages if table.has("assignmentassignmentid") else None
        ),
        unused=base.unused_by_status(table.get("assignmentstatus")),
        prefix="output:",
    )


def _crowdflower(table: RawTable) -> RawTable:
    task = table.present(["unitid"])[0]
    own = [
        place
        for place in table.filled()
        if not table.names[place].startswith("_")
        and column_names.key(table.names[place])
        not in ("unitid", "workerid", "createdat", "startedat")
        and not column_names.key(table.names[place]).endswith(("gold", "goldreason"))
    ]
    gold = {place: table.first(column_names.key(table.names[place]) + "gold") for place in own}
    truths = {label: truth for label, truth in gold.items() if truth is not None}
    named = [
        place for place in own if column_names.mentions(table.names[place], column_names.LABELS)
    ]
    times = map(base.between, table.get("startedat"), table.get("createdat"))
    pages = list(zip(table.get("workerid"), table.get("startedat"), strict=True))
    return base.knowing(
        table,
        task=[task],
        worker=table.first("workerid"),
        questions=[[n] for n in list(truths) or base.varying(table, task, own) or named or own],
        truths=truths,
        seconds=base.shared_out(list(times), pages),
        joiner="\n" if any("\n" in cell for n in own for cell in table.counts(n)) else "|",
    )


def _snow(table: RawTable) -> RawTable:
    task, worker = table.present(["origid"])[:1], table.first("amtworkerids")
    return base.knowing(table, task=task, worker=worker, questions=_questions(table, []))


def plain(table: RawTable) -> RawTable:
    """Any other table may still have the usual columns for work time and status."""
    times = table.first(
        "seconds", "worktime", "worktimeinseconds", "leadtime", "timespent", "duration"
    )
    status = table.first(*column_names.STATUS_COLUMNS)
    return base.knowing(
        table,
        seconds=None
        if times is None
        else base.shared_out(list(map(number_of, table.columns[times]))),
        unused=None if status is None else base.unused_by_status(table.columns[status]),
    )


TOOLS = (
    Tool("Toloka", [["assignmentworkerid"], ["assignmentuserid"]], _toloka),
    Tool("MTurk", [["hitid", "workerid"]], _mturk),
    Tool("CrowdFlower", [["unitid", "workerid"]], _crowdflower),
    Tool("Snow TSV", [["origid", "amtworkerids"]], _snow),
)
