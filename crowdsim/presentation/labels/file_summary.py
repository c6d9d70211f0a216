"""The opening lines of every command that takes a label file, which say what was read."""

from crowdsim.common.text import counted
from crowdsim.labels.analysis.file_summary import FileSummary
from crowdsim.labels.dataset import left_out_text
from crowdsim.presentation.phrases import Parts


def describe_file(summary: FileSummary) -> Parts:
    workers = (
        "anonymous workers" if summary["workers"] is None else counted(summary["workers"], "worker")
    )
    sizes = (
        f"{counted(summary['answers'], 'answer')}, {counted(summary['tasks'], 'task')}, {workers}"
    )
    truths = counted(summary["tasks_with_truth"], "task")
    yield f"Read as {summary['file_format']}: {sizes}; ground truth for {truths}."
    if summary["columns"]:
        yield "Columns: " + "; ".join(
            f"{role} = {name}" for role, name in summary["columns"].items()
        )
    if summary["left_out"]:
        yield "Left out: " + left_out_text(summary["left_out"])
    yield from (f"Note: {note}" for note in summary["notes"])
