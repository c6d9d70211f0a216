"""Prodigy's `db-out`: a record an annotation.

`answer` is the button that was pressed. It is the label only in a yes/no interface; where there
were options, the label is in `accept`.
"""

from collections.abc import Iterator

from crowdsim.labels.reading import checkboxes
from crowdsim.labels.reading.cells import items_of, record_of, text_of
from crowdsim.labels.reading.table import RawTable
from crowdsim.labels.reading.tool_exports import base
from crowdsim.labels.reading.tool_exports.base import Record, Tool


def _votes(table: RawTable) -> Iterator[Record]:
    """A review lists each version of the answer once, with the sessions that gave it."""
    for row, cell in enumerate(table.get("versions")):
        own = {name: table.get(name)[row] for name in ("answer", "accept") if table.has(name)}
        for version in items_of(cell) or [own]:
            sessions = version.get("sessions") or [
                version.get("_annotator_id") or version.get("_session_id")
            ]
            for session in sessions if cell else [table.get("annotatorid", "sessionid")[row]]:
                yield row, {**{name: version.get(name) for name in own}, "_annotator_id": session}


def _convert(table: RawTable) -> RawTable:
    if table.has("versions"):
        table = table.rebuilt(_votes(table), table.present(["versions"]))
    answers, has_options = table.get("answer"), any(table.get("accept"))
    workers = [
        one or two
        for one, two in zip(table.get("annotatorid"), table.get("sessionid"), strict=True)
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
    return base.knowing(
        table,
        task=_task_columns(table, has_options=has_options),
        worker=table.first("annotatorid"),
        questions=[] if label is None or (is_drawn and not has_options) else [[label]],
        unused=[unused.get(answer, "") for answer in answers],
    )


def _unticked(config: str) -> str:
    return (
        checkboxes.NOTHING if text_of(record_of(config).get("choice_style")) == "multiple" else ""
    )


def _task_columns(table: RawTable, *, has_options: bool) -> list[int]:
    """In a yes/no interface, each label or span proposed for an input is a task of its own."""
    by_input = has_options or not table.has("taskhash") or not any(table.get("spans"))
    if has_options and table.has("taskhash"):
        # Shuffled options change the task's hash too, but nobody is then asked twice.
        workers = table.get("annotatorid")
        met = [len({*zip(table.get(h), workers, strict=True)}) for h in ("inputhash", "taskhash")]
        by_input = met[1] <= 1.1 * met[0]
    hashed = table.present(["inputhash", "taskhash"] if by_input else ["taskhash"])[:1]
    for own in table.present(["id"]):
        pairs = set(zip(table.columns[own], table.columns[hashed[0]], strict=True))
        if len(pairs) == len(table.counts(own)) == len(table.counts(hashed[0])):
            hashed = [own]  # The user's own ids tell the same tasks apart, and mean more to them.
            break
    proposed = [] if has_options else table.present(["label"])[:1]
    return hashed + [place for place in proposed if len(table.counts(place)) > 1]


TOOLS = (Tool("Prodigy", [["answer", "inputhash"], ["answer", "taskhash"]], _convert),)
