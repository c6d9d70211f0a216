"""Who gave an export's answers. One person stays one worker, under whatever name they come."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Sequence

from crowdsim.common.errors import InputError, shown
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.spelling import tidy
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.journal.current_answers import Standings
from crowdsim.real_jobs.journal.job_state import Paid
from crowdsim.real_jobs.name_lookup import Names

#: What people and file managers add to a file's name. The first kind promises corrections.
_CORRECTED = "final|corrected|fixed|revised|updated|edited"
_COPIED = r"copy( ?\d+)?|kopie|copie|copia|backup|new|old|latest|done|(round|batch)[ _-]?\d+"
_ADDED = re.compile(rf"^copy of | ?\(\d+\)$|[ _.-]+\(?({_CORRECTED}|{_COPIED})\d?\)?$", re.I)
#: Two names that both have one of these may be two versions of a model.
_VERSION = re.compile(r"[ _.-]+(v\d+|\d{4}-\d\d-\d\d)$", re.I)
#: Names that several people may give their files.
_COMMON = (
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
_LEAST_TIMES, _LEAST_COPIED = 3, 10
_IF_ONE_PERSON = "If that is one person, their answers count twice; use `crowdsim job undo`"

#: A row of an export, and the recorded answer that has its task and receipt.
Link = tuple[Paid, Paid]


def owner_of(file_name: str) -> str:
    """`ann (1)`, `ann-final` and `Copy of ann` are all ann's."""
    while (shorter := _ADDED.sub("", file_name)) and shorter != file_name:
        file_name = shorter
    return file_name


def promises_corrections(file_name: str) -> bool:
    """Whether the name says whose file it is, and that it replaces their earlier one."""
    owner = owner_of(file_name)
    added = column_names.words(file_name.replace(owner, " ", 1))
    is_corrected = any(re.fullmatch(_CORRECTED, word) for word in added)
    return is_corrected and not column_names.mentions(owner, _COMMON)


def _words(name: str) -> tuple[list[str], list[str]]:
    """Of a file's owner: with any version, and without."""
    return column_names.words(owner_of(name)), column_names.words(
        owner_of(_VERSION.sub("", owner_of(name)))
    )


class Authors:
    def __init__(self, standings: Standings, aliases: dict[str, str]) -> None:
        """`aliases` has the workers' other names. Those that are found are added to it."""
        self._standings, self.aliases = standings, aliases
        #: On every guess that was made.
        self.notes: list[str] = []

    def of_file(self, origin: str, rows: Sequence[Paid]) -> str:
        """The worker whose file this is, where no column says. The rows have the file's name."""
        known, file_name = self._standings.workers, tidy(rows[0].worker)
        if file_name in known:
            return file_name
        (words, stem), alike = _words(file_name), []
        for worker in known:
            own, own_stem = _words(worker)
            if words and (words in (own, own_stem) or stem == own):
                return worker
            if stem and own_stem and ({*stem} <= {*own_stem} or {*own_stem} <= {*stem}):
                alike.append(worker)
        for worker in alike:
            if (agreement := self._agreement(rows, worker)) is None:
                if _words(worker)[1] == stem:  # Such as one person's files of two days.
                    return worker
                continue
            likeness = f"its name is like that of {shown(worker)}, who has answered the same tasks"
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

    def _agreement(self, rows: Sequence[Paid], worker: str) -> float | None:
        """The share of these that the worker has answered alike; None if they share no task."""
        shared = [(row, own[0]) for row in rows if (own := self._standings.of(row.task, worker))]
        same = [row.label in own.labels for row, own in shared if row.label]
        return sum(same) / len(same) if same else None

    def named(self, origin: str, rows: Sequence[Paid]) -> list[str]:
        """Each row's worker, by the job's name for them."""
        given: defaultdict[str, list[Paid]] = defaultdict(list)
        for row in rows:
            given[row.worker].append(row)
        known, own = Names(self._standings.workers), set(map(tidy, given))
        spelled = {text: self._spelled(origin, given[text], known, own) for text in given}
        found = [spelled[row.worker] for row in rows]
        same = self._same_people(origin, rows, found)
        for (name, worker), places in same.items():
            for place in places:
                found[place] = worker
            if name not in self._standings.workers and name not in self.aliases:
                self.aliases[name] = worker
                self.notes.append(
                    f"{origin}: {shown(name)} is read as the worker {shown(worker)}, since their "
                    "answers have the same ids."
                )
        return [self.aliases.get(name, name) for name in found]

    def _spelled(self, origin: str, rows: Sequence[Paid], known: Names, others: set[str]) -> str:
        if (name := tidy(rows[0].worker)) in self._standings.workers or name in self.aliases:
            return name
        if spreadsheet_damage.is_shortened(name):
            raise InputError(
                f"{origin}: the worker {shown(name)} may stand for several people, because a "
                f"spreadsheet {spreadsheet_damage.damage(name)}. Nothing was recorded; hand in the "
                "file as it was downloaded"
            )
        possible = [one for one in known.meanings([name])[name] if one not in others]
        if len(possible) != 1 or spreadsheet_damage.is_date(name):
            return name
        agreement = self._agreement(rows, worker := possible[0])
        if agreement is not None and agreement < _NEARLY_ALL:
            self.notes.append(
                f"{origin}: {shown(name)} is read as another worker than {shown(worker)}, since "
                f"their answers differ. {_IF_ONE_PERSON}, and correct the name."
            )
            return name
        self.notes.append(f"{origin}: {shown(name)} is read as the worker {shown(worker)}.")
        return worker

    def _same_people(
        self, origin: str, rows: Sequence[Paid], workers: Sequence[str]
    ) -> dict[tuple[str, str], list[int]]:
        """By a name and the recorded worker who is the same person: the rows that show it."""
        links: defaultdict[tuple[str, str], dict[int, Link]] = defaultdict(dict)
        for place, row in enumerate(rows):
            if not (row.receipt and (recorded := self._standings.with_receipt(row.receipt))):
                continue
            if not (same := [one for one in recorded if one.task == row.task]):
                return {}  # This export counts its ids from the start again.
            for one in [one for one in same if one.worker == workers[place]] or same:
                links[workers[place], one.worker][place] = row, one
        present = set(workers)
        for (name, worker), own in links.items():
            if present == {name} == {worker} and _times_differ(list(own.values())):
                raise InputError(
                    f"{origin}: has the worker {shown(name)} and the ids of answers that are "
                    "recorded, but other work times, so it may come from somebody else's copy of "
                    "the tool. Nothing was recorded; say whose answers these are with --by NAME"
                )
        return {
            (name, worker): list(own)
            for (name, worker), own in links.items()
            if worker not in present and _are_one_person(name, worker, list(own.values()))
        }

    def note_copies(self, rows: Sequence[Paid], models: Container[str]) -> None:
        """Say so if most new workers repeat all the answers of workers whom the export lacks."""
        known, present = self._standings.workers, {row.worker for row in rows}
        new = {name for name in present if name not in known and name not in models}
        said: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for row in rows:
            if row.worker in new:
                said[row.task, row.label].add(row.worker)
        twins: dict[str, str] = {}
        for worker, answers in known.items() if new else ():
            if len(answers) >= _LEAST_COPIED and worker not in present and worker not in models:
                alike = set.intersection(*(said[one.task, one.label] for one in answers))
                twins |= dict.fromkeys(alike, worker) if len(alike) == 1 else {}
        if 2 * len(twins) > len(new):
            name, worker = min(twins.items())
            others = f", and {len(twins) - 1:,} more new workers repeat others" * (len(twins) > 1)
            self.notes.append(
                f"{shown(name)} gave the same label as {shown(worker)} to all "
                f"{len(known[worker]):,} of that worker's tasks{others}. {_IF_ONE_PERSON}."
            )


def _are_one_person(name: str, worker: str, links: Sequence[Link]) -> bool:
    """Separate copies of a tool give out the same ids, so those alone do not show it."""
    agreement = sum(row.label == one.label or not row.label for row, one in links) / len(links)
    times = {row.seconds for row, one in links if row.seconds and one.seconds}
    if _times_differ(links, least=1) and len(times) >= min(len(links), 2):
        return False
    is_measured = len(times) > 1 or any(time % 1 for time in times if len(links) == 1)
    if is_measured or all(len(row.receipt or "") >= _UNIQUE_LENGTH for row, _ in links):
        return True
    # One format may name people by number, and another by email.
    return name.isdigit() != worker.isdigit() and agreement >= (0.5 if times else _NEARLY_ALL)


def _times_differ(links: Sequence[Link], least: int = _LEAST_TIMES) -> bool:
    times = [(row.seconds, one.seconds) for row, one in links if row.seconds and one.seconds]
    differing = sum(not math.isclose(new, old, abs_tol=0.01) for new, old in times)
    return differing >= least and 2 * differing > len(times)
