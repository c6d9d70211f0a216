"""Working out who gave an export's answers, so that one person is one worker under any name."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Sequence

from crowdsim.common.errors import InputError, quoted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.answer_index import AnswerIndex
from crowdsim.real_jobs.journal.answers import JobAnswer
from crowdsim.real_jobs.name_lookup import NameLookup

#: What people and file managers add to a file's name. The first kind promises corrections.
_CORRECTED = "final|corrected|fixed|revised|updated|edited"
_COPIED = r"copy( ?\d+)?|kopie|copie|copia|backup|new|old|latest|done|(round|batch)[ _-]?\d+"
_ADDED = re.compile(rf"^copy of | ?\(\d+\)$|[ _.-]+\(?({_CORRECTED}|{_COPIED})\d?\)?$", re.I)
#: Two names that both have one of these may be two versions of a model.
_VERSION = re.compile(r"[ _.-]+(v\d+|\d{4}-\d\d-\d\d)$", re.I)
#: Names that several people may give their files.
_GENERIC_NAMES = (
    *column_names.LABELS,
    "export",
    "data",
    "result",
    "round",
    "batch",
    "sheet",
    "book",
    "output",
)
#: No platform counts up to an id of this length, so it is not used twice.
_UNIQUE_LENGTH = 16
#: Answers of which this share is the same may be a corrected copy.
_NEARLY_ALL = 0.9
#: The fewest differing work times that show two people, and the fewest answers that show a copy.
_LEAST_TIMES, _LEAST_COPIED = 3, 10
_IF_ONE_PERSON = "If that is one person, their answers count twice; use `crowdsim job undo`"

#: A row of an export, and the recorded answer that has its task and receipt.
_ReceiptMatch = tuple[JobAnswer, JobAnswer]


def owner_of(file_name: str) -> str:
    """A file's name without its additions: `ann (1)`, `ann-final` and `Copy of ann` give `ann`."""
    while (shorter := _ADDED.sub("", file_name)) and shorter != file_name:
        file_name = shorter
    return file_name


def promises_corrections(file_name: str) -> bool:
    """Whether the name says whose file it is, and that it replaces their earlier one."""
    owner = owner_of(file_name)
    added = column_names.words(file_name.replace(owner, " ", 1))
    is_corrected = any(re.fullmatch(_CORRECTED, word) for word in added)
    return is_corrected and not column_names.mentions(owner, _GENERIC_NAMES)


def _owner_words(name: str) -> tuple[list[str], list[str]]:
    """The words of a file's owner, with and without any version at the end."""
    owner = owner_of(name)
    return column_names.words(owner), column_names.words(owner_of(_VERSION.sub("", owner)))


class WorkerMatcher:
    """Matches the names in an export, or the name of its file, to the job's workers."""

    def __init__(self, index: AnswerIndex, aliases: dict[str, str]) -> None:
        """`aliases` has the workers' other names. Those that are found are added to it."""
        self._index, self.aliases = index, aliases
        #: A note for the user on every guess that was made.
        self.notes: list[str] = []

    def of_file(self, origin: str, rows: Sequence[JobAnswer]) -> str:
        """The worker whose file this is, where no column says. The rows have the file's name."""
        known, file_name = self._index.workers, tidy(rows[0].worker)
        if file_name in known:
            return file_name
        (words, stem), alike = _owner_words(file_name), []
        for worker in known:
            their_words, their_stem = _owner_words(worker)
            if words and (words in (their_words, their_stem) or stem == their_words):
                return worker
            if stem and their_stem and ({*stem} <= {*their_stem} or {*their_stem} <= {*stem}):
                alike.append(worker)
        for worker in alike:
            if (agreement := self._agreement(rows, worker)) is None:
                if _owner_words(worker)[1] == stem:  # Such as one person's files of two days.
                    return worker
                continue
            likeness = f"its name is like that of {quoted(worker)}, who has answered the same tasks"
            if agreement >= _NEARLY_ALL:
                raise InputError(
                    f"{origin}: has no worker column, and {likeness} in nearly the same way. "
                    "Nothing was recorded; say whose answers these are with --by NAME"
                )
            self.notes.append(
                f"{origin}: is read as a new worker's, though {likeness}. {_IF_ONE_PERSON}, and "
                "hand it in with --by NAME."
            )
        return owner_of(file_name)

    def _agreement(self, rows: Sequence[JobAnswer], worker: str) -> float | None:
        """The share of the rows that the worker has answered alike; None if they share no task."""
        shared = [(row, known[0]) for row in rows if (known := self._index.of(row.task, worker))]
        same = [row.label in history.labels for row, history in shared if row.label]
        return sum(same) / len(same) if same else None

    def of_rows(self, origin: str, rows: Sequence[JobAnswer]) -> list[str]:
        """Each row's worker, by the job's name for them."""
        given: defaultdict[str, list[JobAnswer]] = defaultdict(list)
        for row in rows:
            given[row.worker].append(row)
        known, in_export = NameLookup(self._index.workers), set(map(tidy, given))
        spelled = {
            text: self._known_spelling(origin, given[text], known, in_export) for text in given
        }
        workers = [spelled[row.worker] for row in rows]
        same = self._same_people(origin, rows, workers)
        for (name, worker), positions in same.items():
            for position in positions:
                workers[position] = worker
            if name not in self._index.workers and name not in self.aliases:
                self.aliases[name] = worker
                self.notes.append(
                    f"{origin}: {quoted(name)} is read as the worker {quoted(worker)}, since their "
                    "answers have the same ids."
                )
        return [self.aliases.get(name, name) for name in workers]

    def _known_spelling(
        self, origin: str, rows: Sequence[JobAnswer], known: NameLookup, others: set[str]
    ) -> str:
        """The known worker whose name these rows respell, or else the name as they have it."""
        if (name := tidy(rows[0].worker)) in self._index.workers or name in self.aliases:
            return name
        if spreadsheet_damage.is_shortened(name):
            raise InputError(
                f"{origin}: the worker {quoted(name)} may stand for several people, because a "
                f"spreadsheet {spreadsheet_damage.damage(name)}. Nothing was recorded; hand in the "
                "file as it was downloaded"
            )
        possible = [
            candidate for candidate in known.meanings([name])[name] if candidate not in others
        ]
        if len(possible) != 1 or spreadsheet_damage.is_date(name):
            return name
        agreement = self._agreement(rows, worker := possible[0])
        if agreement is not None and agreement < _NEARLY_ALL:
            self.notes.append(
                f"{origin}: {quoted(name)} is read as another worker than {quoted(worker)}, since "
                f"their answers differ. {_IF_ONE_PERSON}, and correct the name."
            )
            return name
        self.notes.append(f"{origin}: {quoted(name)} is read as the worker {quoted(worker)}.")
        return worker

    def _same_people(
        self, origin: str, rows: Sequence[JobAnswer], workers: Sequence[str]
    ) -> dict[tuple[str, str], list[int]]:
        """By a name and the recorded worker who is the same person: the rows that show it."""
        matches: defaultdict[tuple[str, str], dict[int, _ReceiptMatch]] = defaultdict(dict)
        for position, row in enumerate(rows):
            if not (row.receipt and (recorded := self._index.with_receipt(row.receipt))):
                continue
            if not (same := [answer for answer in recorded if answer.task == row.task]):
                return {}  # This export counts its ids from the start again.
            for answer in [answer for answer in same if answer.worker == workers[position]] or same:
                matches[workers[position], answer.worker][position] = row, answer
        present = set(workers)
        for (name, worker), by_row in matches.items():
            if present == {name} == {worker} and _times_differ(list(by_row.values())):
                raise InputError(
                    f"{origin}: has the worker {quoted(name)} and the ids of answers that are "
                    "recorded, but other work times, so it may come from somebody else's copy of "
                    "the tool. Nothing was recorded; say whose answers these are with --by NAME"
                )
        return {
            (name, worker): list(by_row)
            for (name, worker), by_row in matches.items()
            if worker not in present and _are_one_person(name, worker, list(by_row.values()))
        }

    def note_copies(self, rows: Sequence[JobAnswer], models: Container[str]) -> None:
        """Say so if most new workers repeat all the answers of workers whom the export lacks."""
        known, present = self._index.workers, {row.worker for row in rows}
        new = {name for name in present if name not in known and name not in models}
        workers_by_answer: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for row in rows:
            if row.worker in new:
                workers_by_answer[row.task, row.label].add(row.worker)
        copied: dict[str, str] = {}
        for worker, answers in known.items() if new else ():
            if len(answers) >= _LEAST_COPIED and worker not in present and worker not in models:
                alike = set.intersection(
                    *(workers_by_answer[answer.task, answer.label] for answer in answers)
                )
                copied |= dict.fromkeys(alike, worker) if len(alike) == 1 else {}
        if 2 * len(copied) > len(new):
            name, worker = min(copied.items())
            others = f", and {len(copied) - 1:,} more new workers repeat others" * (len(copied) > 1)
            self.notes.append(
                f"{quoted(name)} gave the same label as {quoted(worker)} to all "
                f"{len(known[worker]):,} of that worker's tasks{others}. {_IF_ONE_PERSON}."
            )


def _are_one_person(name: str, worker: str, matches: Sequence[_ReceiptMatch]) -> bool:
    """Whether rows with one name and a worker's answers with the same ids are one person's.

    Separate copies of a tool give out the same ids, so those alone do not show it.
    """
    agreeing = sum(row.label == recorded.label or not row.label for row, recorded in matches)
    agreement = agreeing / len(matches)
    times = {row.seconds for row, recorded in matches if row.seconds and recorded.seconds}
    if _times_differ(matches, least=1) and len(times) >= min(len(matches), 2):
        return False
    is_measured = len(times) > 1 or any(time % 1 for time in times if len(matches) == 1)
    if is_measured or all(len(row.receipt or "") >= _UNIQUE_LENGTH for row, _ in matches):
        return True
    # One format may name people by number, and another by email.
    return name.isdigit() != worker.isdigit() and agreement >= (0.5 if times else _NEARLY_ALL)


def _times_differ(matches: Sequence[_ReceiptMatch], least: int = _LEAST_TIMES) -> bool:
    """Whether most of the work times, and at least `least`, are not as they were recorded."""
    times = [
        (row.seconds, recorded.seconds)
        for row, recorded in matches
        if row.seconds and recorded.seconds
    ]
    differing = sum(not math.isclose(new, old, abs_tol=0.01) for new, old in times)
    return differing >= least and 2 * differing > len(times)
