"""From exports to what is new in them. Nothing is journalled here, so a refusal loses nothing."""

import hashlib
import os
import time
from collections.abc import Sequence
from typing import Any

import attrs
import orjson

from crowdsim.common.errors import InputError, listed, shown
from crowdsim.common.text import counted
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.labels.reading.options import Options
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.answer_matching import Reconciler, Row
from crowdsim.real_jobs.batches.crowd_matching import Crowds
from crowdsim.real_jobs.batches.export_reader import Export, ExportReader
from crowdsim.real_jobs.batches.worker_matching import Authors, promises_corrections
from crowdsim.real_jobs.journal.current_answers import Standings
from crowdsim.real_jobs.journal.job_state import REJECTED, WITHDRAWN, JobState, Paid, Revision
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.name_lookup import Names, unclear_label
from crowdsim.real_jobs.setup.items import KEY


@attrs.frozen(kw_only=True)
class Flags:
    """What the user says of the exports. `crowdsim.job.next` describes each."""

    crowd: str | None = None
    by: str | None = None
    skip_unknown: bool = False
    trust_ids: bool = False
    latest: bool = False


class Intake:
    def __init__(self, record: JobState, options: Options, flags: Flags) -> None:
        self._record, self._terms, self._flags = record, record.settings.terms, flags
        self._reader = ExportReader(record, options, trust_ids=flags.trust_ids)
        self._standings = Standings(record)
        self._authors = Authors(self._standings, dict(record.aliases))
        self._crowds = Crowds(record, flags.crowd, self._standings)
        #: The marks of the exports that hold no answers. A new one ends the round.
        self._empty: list[str] = []
        #: Of each export: its digest, when it was saved, and how many new answers it gave.
        self._exports: list[dict[str, Any]] = []
        #: Each export, with the columns that were read.
        self.read: list[dict[str, Any]] = []
        self.reconciler = Reconciler(record, self._standings, is_latest=flags.latest)
        self.left_out = self.reconciler.left_out
        self.notes = self._authors.notes

    @property
    def new(self) -> list[Paid]:
        return self._standings.new

    @property
    def _all_exports(self) -> list[dict[str, Any]]:
        return [*self._record.exports, *self._exports]

    def event(self) -> Event | None:
        record, revised = self._record, self._standings.revised
        aliases = dict(self._authors.aliases.items() - record.aliases.items())
        if not (self.new or revised or self._empty or aliases):
            return None
        met = self._crowds.by_worker
        details = {
            "read": self.read,
            "empty": self._empty,
            "exports": self._exports,
            "crowds": {name: own for name, own in met.items() if name not in record.crowds},
            "aliases": aliases,
            "revised": [[*answer, *revision] for answer, revision in revised.items()],
            "reopens": bool(self.reconciler.revised or (self.new and record.ended != "done")),
        }
        return Event("answers", details, self.new)

    def add(self, source: object) -> None:
        export = self._reader.read(source)
        answers = export.answers
        self.read.append({"file": os.path.basename(export.origin), "columns": answers.columns})
        self.left_out.update(+answers.left_out)
        self.notes += [f"{export.origin}: {note}" for note in answers.notes]
        rows = self._rows(export, saved := _time_saved(source))
        digest, count = _digest(rows), len(self.new)
        is_about_the_past = any(self._standings.matching(one.paid) for one in rows)
        self._authors.note_copies([one.paid for one in rows if one.says.label], self._terms.models)
        self.reconciler.take(rows, is_old=any(one["digest"] == digest for one in self._all_exports))
        facts = {"digest": digest, "saved": saved, "answers": len(self.new) - count}
        if export.is_nameless and rows:
            folder, name = _place_of(export.origin)
            facts |= {"worker": rows[0].paid.worker, "folder": folder, "name": name}
        self._exports.append(facts)
        if not export.rows and export.has_blanks:
            self.notes.append(f"{export.origin}: has no label filled in. Is it the right file?")
        elif not export.rows and not is_about_the_past:
            self._empty += {_mark_of(source)} - self._record.empty_exports

    def _rows(self, export: Export, saved: float) -> list[Row]:
        tasks = self._known(export, "task", {row.task: row.task for row in export.rows})
        labels = self._known(export, "label", self._labels(export))
        given = [row for row in export.rows if row.task in tasks and row.label in labels]
        self.left_out["unknown task or label"] += len(export.rows) - len(given)
        unused = [(row, why) for row, why in export.unused if row.task in self._record]
        read = [_respelled(row, "label", labels[row.label]) for row in given]
        read += [row for row, _ in unused]
        names = self._workers(export, read)
        workers = self._crowds.workers(export, read[: len(given)], names[: len(given)])
        if unknown := self._crowds.unknown:
            self.notes.append(
                f"{export.origin}: does not say which crowd {listed(unknown, 3)} belong to, so "
                "their answers are counted at the highest price. To correct that, use "
                "`crowdsim job undo`, and hand it in with --crowd."
            )
            unknown.clear()
        says = [Revision(row.label, None, row.confidence, saved) for row in read[: len(given)]]
        says += [
            Revision(None, why if why == REJECTED else WITHDRAWN, None, saved) for _, why in unused
        ]
        rows = [
            Row(
                _respelled(row, "worker", workers.get(name, name)),
                said,
                bool(export.approved) and row.id in export.approved,
            )
            for row, name, said in zip(read, names, says, strict=True)
        ]
        if given and (export.is_nameless or self._flags.by):
            export.answers.columns["worker"] = f"{shown(rows[0].paid.worker)}, for the whole file"
        if given and export.is_nameless and not self._corrects(export, rows[0].paid.worker):
            self._check_same_worker(export, rows)
        return rows

    def _labels(self, export: Export) -> dict[str, str | None]:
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
                    f"{export.origin}: {shown(text)} is read as the label {shown(possible[0])}, "
                    f"since a spreadsheet {spreadsheet_damage.damage(text)}."
                )
        return {text: next(iter(possible), None) for text, possible in meanings.items()}

    def _known(self, export: Export, kind: str, names: dict[str, Any]) -> dict[str, str]:
        """Of the export's tasks or labels and the job's names for them: those that the job has."""
        own = self._record if kind == "task" else self._terms.options
        found = {text: name for text, name in names.items() if name in own}
        if len(found) == len(names) or (self._flags.skip_unknown and found):
            return found
        strangers, column = [text for text in names if text not in found], export.answers.columns
        known = self._reader.tasks if kind == "task" else self._reader.labels
        examples = self._record.items if kind == "task" else self._terms.options
        raise InputError(
            f"{export.origin}: {counted(len(strangers), f'unknown {kind}')}"
            + (f" in {shown(column[kind])}" if column.get(kind) else "")
            + f": {listed(strangers, 8)}. The job's {kind}s are {listed(examples, 5)}. "
            + f"Nothing was recorded; {_advice(kind, strangers, known, has_others=bool(found))}"
        )

    def _workers(self, export: Export, rows: Sequence[Paid]) -> list[str]:
        if (by := self._flags.by) is not None:
            if len(workers := dict.fromkeys(row.worker for row in rows)) > 1:
                raise InputError(
                    f"{export.origin}: --by names one worker, but this file has several: "
                    f"{listed(workers, 5)}. Nothing was recorded"
                )
            export.is_nameless, export.unread = False, ()
            return [Names(self._standings.workers).find(by) or tidy(by)] * len(rows)
        if export.is_nameless and export.rows and rows:
            name = self._crowds.model_of(export) or self._authors.of_file(export.origin, rows)
            return [name] * len(rows)
        return self._authors.named(export.origin, rows)

    def _corrects(self, export: Export, worker: str) -> bool:
        """Whether it is called a correction, and lies beside the worker's earlier file."""
        earlier = [one for one in self._all_exports if one.get("worker") == worker]
        folder, name = _place_of(export.origin)
        is_beside = all(one["folder"] == folder and one["name"] != name for one in earlier)
        return is_beside and promises_corrections(name)

    def _check_same_worker(self, export: Export, rows: Sequence[Row]) -> None:
        """Two people's files may have one name. A model, though, may change its mind."""
        for row in rows:
            task, worker, label = row.paid[:3]
            own = self._standings.of(task, worker)
            labels = {label for one in own for label in one.labels}
            if label and labels and label not in labels and worker not in self._terms.models:
                raise InputError(
                    f"{export.origin}: has no worker column, so it is read as the work of "
                    f"{shown(worker)}, who gave {shown(task)} another label before. Nothing was "
                    "recorded; say whose answers these are with --by NAME. Under the same name, "
                    "they replace the earlier ones"
                )


def _respelled(row: Paid, field: str, name: Any) -> Paid:
    return row if getattr(row, field) == name else row._replace(**{field: name})


def _advice(kind: str, strangers: Sequence[str], known: Names, *, has_others: bool) -> str:
    if damaged := next(filter(known.is_damaged, strangers), None):
        kept = f"the column `{KEY}`" if kind == "task" else "its labels as text"
        return (
            f"a spreadsheet {spreadsheet_damage.damage(damaged)}, which may be the cause. "
            "Hand in a file "
            f"that still has {kept}, or correct those cells"
        )
    if not has_others:
        return f"if the {kind}s are in another column, name it with --{kind}"
    flag = "--items" if kind == "task" else "--options"
    return (
        f"correct those cells, or add the {kind}s with `crowdsim job change {flag}`. "
        "--skip-unknown records the other rows, and leaves these out even if you paid for them"
    )


def _digest(rows: Sequence[Row]) -> str:
    """The same for a copy of the export, however that was sorted or saved."""
    said = (
        (*row.paid[:3], row.paid.receipt or "", row.says.reason or "", row.is_approved)
        for row in rows
    )
    return hashlib.sha256(orjson.dumps(sorted(said))).hexdigest()


def _place_of(origin: str) -> tuple[str, str]:
    return _mark_of(os.path.dirname(origin)), bare_name(origin)


def _time_saved(source: object) -> float:
    return os.path.getmtime(source) if isinstance(source, str | os.PathLike) else time.time()


def _mark_of(source: object) -> str:
    """Identifies a path, without putting it in the journal."""
    if not isinstance(source, str | os.PathLike):
        return os.urandom(8).hex()
    return hashlib.sha256(os.fsencode(os.path.abspath(source))).hexdigest()[:16]
