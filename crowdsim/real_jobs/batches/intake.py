"""Taking in exports: finding the new answers and the revisions in them.

Nothing is stored here, so an export that is refused leaves the job as it was.
"""

import hashlib
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import orjson

from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.common.text import counted
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.read_options import ParsedReadOptions
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.answer_index import AnswerIndex
from crowdsim.real_jobs.batches.answer_matching import AnswerMatcher, ExportRow
from crowdsim.real_jobs.batches.batch_columns import TASK_KEY
from crowdsim.real_jobs.batches.crowd_matching import CrowdMatcher
from crowdsim.real_jobs.batches.export_reader import Export, ExportReader
from crowdsim.real_jobs.batches.worker_matching import WorkerMatcher, promises_corrections
from crowdsim.real_jobs.journal.answers import REJECTED, WITHDRAWN, JobAnswer, Revision
from crowdsim.real_jobs.journal.events import (
    AnswersDetails,
    AnswersEvent,
    ExportColumns,
    ExportFacts,
)
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import NameLookup, unclear_label


@attrs.frozen(kw_only=True)
class IntakeFlags:
    """What the user says about the exports. `crowdsim.job.next` describes each."""

    crowd: str | None = None
    by: str | None = None
    skip_unknown: bool = False
    trust_ids: bool = False
    latest: bool = False


class Intake:
    """Reads the exports of one `job next`, and gathers what is new in them into one event."""

    def __init__(self, job: JobState, options: ParsedReadOptions, flags: IntakeFlags) -> None:
        self._job, self._policy_file, self._flags = job, job.settings.policy_file, flags
        self._reader = ExportReader(job, options, trust_ids=flags.trust_ids)
        self._index = AnswerIndex(job)
        self._worker_matcher = WorkerMatcher(self._index, dict(job.aliases))
        self._crowd_matcher = CrowdMatcher(job, flags.crowd, self._index)
        #: The hashed paths of the exports that hold no answers. A new one ends the round.
        self._empty: list[str] = []
        self._exports: list[ExportFacts] = []
        self.read: list[ExportColumns] = []
        self.answer_matcher = AnswerMatcher(job, self._index, is_latest=flags.latest)
        self.left_out = self.answer_matcher.left_out
        self.notes = self._worker_matcher.notes

    @property
    def new(self) -> list[JobAnswer]:
        return self._index.new

    @property
    def _all_exports(self) -> list[ExportFacts]:
        return [*self._job.exports, *self._exports]

    def event(self) -> AnswersEvent | None:
        """The event that records all that is new, or None if nothing is."""
        job, revised = self._job, self._index.revised
        aliases = dict(self._worker_matcher.aliases.items() - job.aliases.items())
        if not (self.new or revised or self._empty or aliases):
            return None
        crowds = self._crowd_matcher.by_worker
        details: AnswersDetails = {
            "read": self.read,
            "empty": self._empty,
            "exports": self._exports,
            "crowds": {name: crowd for name, crowd in crowds.items() if name not in job.crowds},
            "aliases": aliases,
            "revised": [(*answer_id, *revision) for answer_id, revision in revised.items()],
            "reopens": bool(self.answer_matcher.revised or (self.new and job.ended != "done")),
        }
        return AnswersEvent(details, self.new)

    def add(self, source: object) -> None:
        """Read one more export."""
        export = self._reader.read(source)
        answers = export.answers
        self.read.append({"file": os.path.basename(export.origin), "columns": answers.columns})
        self.left_out.update(+answers.left_out)
        self.notes += [f"{export.origin}: {note}" for note in answers.notes]
        rows = self._rows(export, saved := _time_saved(source))
        digest, count = _digest(rows), len(self.new)
        is_about_the_past = any(self._index.matching(row.answer) for row in rows)
        labelled = [row.answer for row in rows if row.revision.label]
        self._worker_matcher.note_copies(labelled, self._policy_file.models)
        is_old = any(earlier["digest"] == digest for earlier in self._all_exports)
        self.answer_matcher.take(rows, is_old=is_old)
        facts: ExportFacts = {"digest": digest, "saved": saved, "answers": len(self.new) - count}
        if export.has_no_worker_column and rows:
            facts["worker"] = rows[0].answer.worker
            facts["folder"], facts["name"] = _folder_and_name(export.origin)
        self._exports.append(facts)
        if not export.rows and export.has_blanks:
            self.notes.append(f"{export.origin}: has no label filled in. Is it the right file?")
        elif not export.rows and not is_about_the_past:
            self._empty += {_path_hash(source)} - self._job.empty_exports

    def _rows(self, export: Export, saved: float) -> list[ExportRow]:
        """The export's rows, with tasks, labels and workers under the job's names for them."""
        tasks = self._only_known(export, "task", {row.task: row.task for row in export.rows})
        labels = self._only_known(export, "label", self._labels(export))
        given = [row for row in export.rows if row.task in tasks and row.label in labels]
        self.left_out["unknown task or label"] += len(export.rows) - len(given)
        unused = [(row, why) for row, why in export.unused if row.task in self._job]
        read = [_respelled(row, "label", labels[row.label]) for row in given]
        read += [row for row, _ in unused]
        names = self._workers(export, read)
        workers = self._crowd_matcher.workers(export, read[: len(given)], names[: len(given)])
        if unknown := self._crowd_matcher.unknown:
            self.notes.append(
                f"{export.origin}: does not say which crowd {quoted_list(unknown, 3)} belong to, "
                "so "
                "their answers are counted at the highest price. To correct that, use "
                "`crowdsim job undo`, and hand it in with --crowd."
            )
            unknown.clear()
        revisions = [Revision(row.label, None, row.confidence, saved) for row in read[: len(given)]]
        revisions += [
            Revision(None, why if why == REJECTED else WITHDRAWN, None, saved) for _, why in unused
        ]
        rows = [
            ExportRow(
                _respelled(row, "worker", workers.get(name, name)),
                revision,
                bool(export.approved) and row.id in export.approved,
            )
            for row, name, revision in zip(read, names, revisions, strict=True)
        ]
        if given and (export.has_no_worker_column or self._flags.by):
            export.answers.columns["worker"] = (
                f"{quoted(rows[0].answer.worker)}, for the whole file"
            )
        is_by_file_name = bool(given) and export.has_no_worker_column
        if is_by_file_name and not self._is_correction(export, rows[0].answer.worker):
            self._check_same_worker(export, rows)
        return rows

    def _labels(self, export: Export) -> dict[str, str | None]:
        """The job's option for each label as the export spells it, or None if it has none."""
        texts = (row.label for row in export.rows)
        meanings = self._reader.labels.meanings(texts, trust=self._flags.trust_ids)
        for text, possible in meanings.items():
            if len(possible) > 1:
                raise InputError(
                    f"{export.origin}: {unclear_label(text, possible)}. Nothing was recorded"
                    + ". If the labels were never changed, pass --trust-ids" * (text in possible)
                )
            if possible and self._reader.labels.find(text) is None:
                self.notes.append(
                    f"{export.origin}: {quoted(text)} is read as the label {quoted(possible[0])}, "
                    f"since a spreadsheet {spreadsheet_damage.damage(text)}."
                )
        return {text: next(iter(possible), None) for text, possible in meanings.items()}

    def _only_known(
        self, export: Export, kind: str, names: Mapping[str, str | None]
    ) -> dict[str, str]:
        """Keep the tasks or labels that the job has, and refuse others unless told to skip them."""
        valid = self._job if kind == "task" else self._policy_file.options
        recognised = {
            text: name for text, name in names.items() if name is not None and name in valid
        }
        if len(recognised) == len(names) or (self._flags.skip_unknown and recognised):
            return recognised
        unknown_names = [text for text in names if text not in recognised]
        column = export.answers.columns.get(kind)
        known = self._reader.tasks if kind == "task" else self._reader.labels
        examples = self._job.items if kind == "task" else self._policy_file.options
        remedy = _remedy(kind, unknown_names, known, has_others=bool(recognised))
        raise InputError(
            f"{export.origin}: {counted(len(unknown_names), f'unknown {kind}')}"
            + (f" in {quoted(column)}" if column else "")
            + f": {quoted_list(unknown_names, 8)}. "
            f"The job's {kind}s are {quoted_list(examples, 5)}. "
            + f"Nothing was recorded; {remedy}"
        )

    def _workers(self, export: Export, rows: Sequence[JobAnswer]) -> list[str]:
        """The name of each row's worker."""
        if (by := self._flags.by) is not None:
            if len(workers := dict.fromkeys(row.worker for row in rows)) > 1:
                raise InputError(
                    f"{export.origin}: --by names one worker, but this file has several: "
                    f"{quoted_list(workers, 5)}. Nothing was recorded"
                )
            export.has_no_worker_column, export.unread = False, ()
            return [NameLookup(self._index.workers).find(by) or tidy(by)] * len(rows)
        if export.has_no_worker_column and export.rows and rows:
            model = self._crowd_matcher.model_of(export)
            return [model or self._worker_matcher.of_file(export.origin, rows)] * len(rows)
        return self._worker_matcher.of_rows(export.origin, rows)

    def _is_correction(self, export: Export, worker: str) -> bool:
        """Whether the file is called a correction, and lies beside the worker's earlier file."""
        earlier = [facts for facts in self._all_exports if facts.get("worker") == worker]
        folder, name = _folder_and_name(export.origin)
        is_beside = all(facts["folder"] == folder and facts["name"] != name for facts in earlier)
        return is_beside and promises_corrections(name)

    def _check_same_worker(self, export: Export, rows: Sequence[ExportRow]) -> None:
        """Refuse a file that contradicts its worker, as two people's files may have one name.

        A model, though, may change its mind.
        """
        for row in rows:
            task, worker, label = row.answer[:3]
            histories = self._index.of(task, worker)
            labels = {label for history in histories for label in history.labels}
            if label and labels and label not in labels and worker not in self._policy_file.models:
                raise InputError(
                    f"{export.origin}: has no worker column, so it is read as the work of "
                    f"{quoted(worker)}, who gave {quoted(task)} another label before. Nothing was "
                    "recorded; say whose answers these are with --by NAME. Under the same name, "
                    "they replace the earlier ones"
                )


def _respelled(row: JobAnswer, field: str, name: Any) -> JobAnswer:
    """The row with that field replaced. Most rows need no copy."""
    return row if getattr(row, field) == name else row._replace(**{field: name})


def _remedy(kind: str, unknown_names: Sequence[str], known: NameLookup, *, has_others: bool) -> str:
    """What the user can do about unknown tasks or labels."""
    if damaged := next(filter(known.is_damaged, unknown_names), None):
        kept = f"the column `{TASK_KEY}`" if kind == "task" else "its labels as text"
        return (
            f"a spreadsheet {spreadsheet_damage.damage(damaged)}, which may be the cause. "
            f"Hand in a file that still has {kept}, or correct those cells"
        )
    if not has_others:
        return f"if the {kind}s are in another column, name it with --{kind}"
    flag = "--items" if kind == "task" else "--options"
    return (
        f"correct those cells, or add the {kind}s with `crowdsim job change {flag}`. "
        "--skip-unknown records the other rows, and leaves these out even if you paid for them"
    )


def _digest(rows: Sequence[ExportRow]) -> str:
    """A hash that is the same for a copy of the export, however that was sorted or saved."""
    contents = (
        (*row.answer[:3], row.answer.receipt or "", row.revision.reason or "", row.is_approved)
        for row in rows
    )
    return hashlib.sha256(orjson.dumps(sorted(contents))).hexdigest()


def _folder_and_name(origin: str) -> tuple[str, str]:
    return _path_hash(os.path.dirname(origin)), bare_name(origin)


def _time_saved(source: object) -> float:
    return os.path.getmtime(source) if isinstance(source, str | os.PathLike) else time.time()


def _path_hash(source: object) -> str:
    """A hash that identifies a path, so that the path itself stays out of the journal."""
    if not isinstance(source, str | os.PathLike):
        return os.urandom(8).hex()
    return hashlib.sha256(os.fsencode(os.path.abspath(source))).hexdigest()[:16]
