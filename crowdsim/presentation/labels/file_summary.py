"""What was read from a label file, as every command that takes one says it first."""

from crowdsim.common.text import counted
from crowdsim.presentation.phrases import Found, Parts


def what_was_read(found: Found) -> Parts:
    workers = (
        "anonymous workers" if found["workers"] is None else counted(found["workers"], "worker")
    )
    sizes = f"{counted(found['answers'], 'answer')}, {counted(found['tasks'], 'task')}, {workers}"
    truths = counted(found["tasks_with_truth"], "task")
    yield f"Read as {found['file_format']}: {sizes}; ground truth for {truths}."
    if found["columns"]:
        yield "Columns: " + "; ".join(f"{role} = {name}" for role, name in found["columns"].items())
    if found["left_out"]:
        yield "Left out: " + ", ".join(f"{n:,} {why}" for why, n in found["left_out"].items())
    yield from (f"Note: {note}" for note in found["notes"])
