"""From exports to the answers that are new. Nothing is journalled here, so a refusal loses none."""

import functools
import hashlib
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from crowdsim.errors import InputError, listed, shown, unknown
from crowdsim.job.exports import Export, ExportReader
from crowdsim.job.items import Names
from crowdsim.job.journal import Event
from crowdsim.job.record import Paid, Record
from crowdsim.labels.joining import bare_name
from crowdsim.labels.options import Options
from crowdsim.labels.spelling import tidy
from crowdsim.text import counted


class Intake:
    def __init__(
        self, record: Record, options: Options, *, crowd: str | None, skip_unknown: bool
    ) -> None:
        self._record, self._reader, self._skips = (
            record,
            ExportReader(record, options),
            skip_unknown,
        )
        self._terms, self._crowd = record.settings.terms, crowd
        self._crowd_names = Names(self._terms.prices)
        if crowd is not None and self._crowd_names.find(crowd) is None:
            raise InputError(f"--crowd: {unknown('crowd', crowd, self._terms.prices)}")
        #: By task and worker: the answers that are in.
        self._known: dict[tuple[str, str], list[Paid]] = {}
        for paid in record.answers:
            self._known.setdefault((paid.task, paid.worker), []).append(paid)
        self._crowds = dict(record.crowds)
        self.new: list[Paid] = []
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
        crowds = {
            name: own for name, own in self._crowds.items() if name not in self._record.crowds
        }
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
        workers = self._workers(export, [(tasks[task], worker) for task, worker, *_ in given])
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

    # Who is in which crowd

    def _workers(self, export: Export, pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
        """By their name in the export: the job's. A model goes by its crowd's name."""
        tasks_of: defaultdict[str, list[str]] = defaultdict(list)
        for task, worker in pairs:
            tasks_of[worker].append(task)
        found = {}
        for worker, tasks in tasks_of.items():
            if (name := tidy(worker)) not in self._crowds or export.is_nameless:
                crowd = self._stated_crowd(export, worker) or self._asked_crowd(
                    export, worker, tasks, is_alone=len(tasks_of) == 1
                )
                name = crowd if crowd is not None and crowd in self._terms.models else name
                if export.unread and crowd not in self._terms.models:
                    raise InputError(
                        f"{export.origin}: it is not clear who gave the answers; name the column "
                        f"with --worker. If one worker gave them all, remove these columns: "
                        + listed(export.unread)
                    )
                self._crowds.setdefault(name, crowd)
            found[worker] = name
        return found

    def _stated_crowd(self, export: Export, worker: str) -> str | None:
        """By --crowd, the export's `crowd` column, the worker's name or the file's."""
        for text in (self._crowd, export.crowds.get(worker), worker):
            if text and (crowd := self._crowd_names.find(text)):
                return crowd
        words = _words(bare_name(export.origin))
        named = [crowd for crowd in self._terms.prices if _words(crowd) in words]
        longest = max(named, key=len, default=None)
        is_clear = longest and all(_words(crowd) in _words(longest) for crowd in named)
        is_apt = longest not in self._terms.models or len({a[1] for a in export.answers.given}) == 1
        return longest if is_clear and is_apt else None

    def _asked_crowd(
        self, export: Export, worker: str, tasks: Sequence[str], *, is_alone: bool
    ) -> str | None:
        """The one crowd that was asked for all that this worker answered."""
        terms = self._terms
        if len(terms.prices) < 2:
            return next(iter(terms.prices), None)
        asked = [self._asked[task] for task in tasks if task in self._asked]
        people: set[str | None] = {crowd for crowd in terms.prices if crowd not in terms.models}
        models = {
            model
            for model in (terms.models if is_alone else ())
            if any((task, model) not in self._known for task in tasks)
        }
        is_for_anyone = bool(asked) and all(None in crowds for crowds in asked)
        found = (people | models).intersection(*asked)
        found = found or (people if is_for_anyone else people | models)
        # A worker with a name of their own is never taken for a model.
        if len(found) == 1 and (export.is_nameless or found <= people):
            return found.pop()
        if is_for_anyone:
            return None
        found |= set() if len(found) > 1 else people
        raise InputError(
            f"{export.origin}: {shown(worker)} could belong to any of the crowds "
            f"{listed(sorted(map(str, found)))}. "
            "Keep the batch's `crowd` column, put the crowd in the file's name, or pass --crowd. "
            "Nothing was recorded"
        )

    @functools.cached_property
    def _asked(self) -> dict[str, set[str | None]]:
        asked: dict[str, set[str | None]] = {}
        for batch in self._record.batches:
            for task, crowd, _ in batch.rows:
                asked.setdefault(task, set()).add(crowd)
        return asked


def _words(name: str) -> str:
    return " ".join(["", *re.findall(r"[^_\W]+", name.casefold()), ""])


def _mark_of(source: object) -> str:
    """Tells an export with no answers from the same one given or downloaded again."""
    if not isinstance(source, str | os.PathLike):
        return os.urandom(8).hex()
    return hashlib.sha256(os.fsencode(os.path.abspath(source))).hexdigest()[:16]
