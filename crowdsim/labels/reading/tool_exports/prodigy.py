"""Prodigy's `db-out`, which has a record for each annotation.

`answer` is the button that was pressed. It is the label only in a yes/no interface; where there
were options, the label is in `accept`.
"""

from collections.abc import Iterator

from crowdsim.labels.reading import checkboxes
from crowdsim.labels.reading.cells import items_of, record_of, text_of
from crowdsim.labels.reading.table import RawTable, ToolHints
from crowdsim.labels.reading.tool_exports.base import AnswerFields, ToolExport


def _votes(table: RawTable) -> Iterator[AnswerFields]:
    """A record for each session of a review, which lists each version of the answer only once."""
    for row, cell in enumerate(table.get("versions")):
        fields = {name: table.get(name)[row] for name in ("answer", "accept") if table.has(name)}
        for version in items_of(cell) or [fields]:
            sessions = version.get("sessions") or [
                version.get("_annotator_id") or version.get("_session_id")
            ]
            for session in sessions if cell else [table.get("annotatorid", "sessionid")[row]]:
                yield (
                    row,
                    {**{name: version.get(name) for name in fields}, "_annotator_id": session},
                )


def _convert(table: RawTable) -> RawTable:
    if table.has("versions"):
        table = table.rebuilt(_votes(table), table.present(["versions"]))
    answers, has_options = table.get("answer"), any(table.get("accept"))
    workers = [
        annotator or session
        for annotator, session in zip(table.get("annotatorid"), table.get("sessionid"), strict=True)
    ]
    changed: dict[str, list[str]] = {"_annotator_id": workers}
    if has_options:
        changed["accept"] = [
            (cell or _unticked(config)) if answer == "accept" else ""
            for cell, answer, config in zip(
                table.get("accept"), answers, table.get("config"), strict=True
            )
        ]
    rows = enumerate(zip(*changed.values(), strict=True))
    table = table.rebuilt((row, dict(zip(changed, cells, strict=True))) for row, cells in rows)
    # In these, `answer` only confirms spans or boxes that were drawn by hand.
    is_drawn = any("manual" in view for view in set(table.get("viewid")))
    label = table.first("accept" if has_options else "answer")
    unused = {"ignore": "skipped", "reject": "rejected" * has_options}
    hints = ToolHints(
        task=_task_columns(table, has_options=has_options),
        worker=table.first("annotatorid"),
        questions=[] if label is None or (is_drawn and not has_options) else [[label]],
        unused=[unused.get(answer, "") for answer in answers],
    )
    return table.with_hints(hints)


def _unticked(config: str) -> str:
    """The label of an accepted answer with no option chosen, given the interface's config."""
    return (
        checkboxes.NO_BOX_TICKED
        if text_of(record_of(config).get("choice_style")) == "multiple"
        else ""
    )


def _task_columns(table: RawTable, *, has_options: bool) -> list[int]:
    """The columns that identify a task.

    In a yes/no interface, each label or span proposed for an input is a task of its own.
    """
    by_input = has_options or not table.has("taskhash") or not any(table.get("spans"))
    if has_options and table.has("taskhash"):
        # Shuffled options change the task's hash too, but nobody is then asked twice.
        workers = table.get("annotatorid")
        met = [len({*zip(table.get(h), workers, strict=True)}) for h in ("inputhash", "taskhash")]
        by_input = met[1] <= 1.1 * met[0]
    hashed = table.present(["inputhash", "taskhash"] if by_input else ["taskhash"])[:1]
    for id_column in table.present(["id"]):
        pairs = set(zip(table.columns[id_column], table.columns[hashed[0]], strict=True))
        if len(pairs) == len(table.counts(id_column)) == len(table.counts(hashed[0])):
            hashed = [
                id_column
            ]  # The user's own ids tell the same tasks apart, and mean more to them.
            break
    proposed = [] if has_options else table.present(["label"])[:1]
    return hashed + [index for index in proposed if len(table.counts(index)) > 1]


TOOLS = (ToolExport("Prodigy", [["answer", "inputhash"], ["answer", "taskhash"]], _convert),)
