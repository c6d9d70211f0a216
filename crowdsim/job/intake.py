"""From exports to the answers that are new. Nothing is journalled here, so a refusal loses none."""

import hashlib
import math
import os
from collections import Counter
from collections.abc import Sequence
from typing import Any

from crowdsim.errors import InputError, listed, shown
from crowdsim.job.crowds import Crowds
from crowdsim.job.exports import Export, ExportReader
from crowdsim.job.items import Names
from crowdsim.job.journal import Event
from crowdsim.job.record import Paid, Record
from crowdsim.labels.options import Options
from crowdsim.text import counted


class Intake:
    def __init__(
        self, record: Record, options: Options, *, crowd: str | None, skip_unknown: bool
    ) -> None:
        self._record, self._terms = record, record.settings.terms
        self._reader, self._skips = ExportReader(record, options), skip_unknown
        #: By task and worker: the answers that are in.
        self._known: dict[tuple[str, str], list[Paid]] = {}
        for paid in record.answers:
            self._known.setdefault((paid.task, paid.worker), []).append(paid)
        self._crowds = Crowds(record, crowd, self._known)
        self.new: list[Paid] = []
        #: The marks of the exports that hold no answers. A new one ends the round.
        self._empty: list[str] = []
        #: Each export, with the columns that were read.
        self.read: list[dict[str, Any]] = []
        #: The rows that gave no new answer, by reason.
        self.left_out: Counter[str] = Counter()
        self.second_answers = 0
        self.notes: list[str] = []

    def event(self) -> Event | None:
        if not (self.new or self._empty):
            return None
        met = self._crowds.by_worker
        crowds = {name: own for name, own in met.items() if name not in self._record.crowds}
        return Event(
            "answers", {"read": self.read, "empty": self._empty, "crowds": crowds}, self.new
        )

    def add(self, source: object) -> None:
        export = self._reader.read(source)
        answers = export.answers
        self.read.append({"file": os.path.basename(export.origin), "columns": answers.columns})
        self.left_out.update(+answers.left_out)
        self.notes += [f"{export.origin}: {note}" for note in answers.notes]
        if not answers.given and (mark := _mark_of(source)) not in self._record.empty_exports:
            self._empty.append(mark)
        tasks = self._matched(export, 0, "task", self._reader.tasks)
        labels = self._matched(export, 2, "label", self._reader.labels)
        given = [one for one in answers.given if one[0] in tasks and one[2] in labels]
        self.left_out["unknown task or label"] += len(answers.given) - len(given)
        workers = self._crowds.workers(
            export, [(tasks[task], worker) for task, worker, *_ in given]
        )
        if export.is_nameless and given:
            self._check_same_worker(
                export, [(tasks[t], workers[w], labels[a]) for t, w, a, _ in given]
            )
            answers.columns["worker"] = f"{shown(workers[given[0][1]])}, for the whole file"
        receipts = {pair: iter(own) for pair, own in export.receipts.items()}
        for task, worker, label, seconds in given:
            receipt = next(receipts[task, worker], None) if (task, worker) in receipts else None
            sure = answers.confidences.get((task, worker))
            time = None if math.isnan(seconds) else seconds
            self._take(Paid(tasks[task], workers[worker], labels[label], time, sure, receipt))

    def _check_same_worker(self, export: Export, given: Sequence[tuple[str, str, str]]) -> None:
        """Two people's files may have one name. A model, though, may change its mind."""
        for task, worker, label in given:
            earlier = self._known.get((task, worker))
            if earlier and earlier[0].label != label and worker not in self._terms.models:
                raise InputError(
                    f"{export.origin}: has no worker column, so it is read as the work of "
                    f"{shown(worker)}, who gave {shown(task)} another label before. Add a `worker` "
                    "column, or name the file after its worker. Nothing was recorded"
                )

    def _take(self, paid: Paid) -> None:
        """A worker's second answer to a task is paid too, if the platform shows it to be one."""
        earlier = self._known.setdefault((paid.task, paid.worker), [])
        if earlier and not (
            paid.receipt and all(one.receipt not in (None, paid.receipt) for one in earlier)
        ):
            is_same = any(one.label == paid.label for one in earlier)
            why = "already in" if is_same else "changed from the worker's first, which stands"
            self.left_out[why] += 1
            return
        self.second_answers += bool(earlier)
        earlier.append(paid)
        self.new.append(paid)

    def _matched(self, export: Export, place: int, kind: str, known: Names) -> dict[str, str]:
        texts = dict.fromkeys(str(answer[place]) for answer in export.answers.given)
        found = {text: name for text in texts if (name := known.find(text)) is not None}
        if len(found) < len(texts) and not (self._skips and found):
            strangers = [text for text in texts if text not in found]
            column = export.answers.columns.get(kind)
            own = self._terms.options if kind == "label" else self._record.items
            raise InputError(
                f"{export.origin}: {counted(len(strangers), f'unknown {kind}')}"
                + (f" in {shown(column)}" if column else "")
                + f": {listed(strangers, 8)}. The job's {kind}s are {listed(own, 5)}. "
                + "Nothing was recorded; "
                + (
                    "pass --skip-unknown to record the other rows"
                    if found
                    else f"if the {kind}s are in another column, name it with --{kind}"
                )
            )
        return found


def _mark_of(source: object) -> str:
    """Identifies an export with no answers by its path, so that it can end only one round."""
    if not isinstance(source, str | os.PathLike):
        return os.urandom(8).hex()
    return hashlib.sha256(os.fsencode(os.path.abspath(source))).hexdigest()[:16]
