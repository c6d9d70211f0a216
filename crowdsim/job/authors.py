"""Who gave an export's answers. One person stays one worker, under whatever name they come."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from crowdsim.errors import InputError, listed, shown
from crowdsim.job import spreadsheets
from crowdsim.job.items import Names
from crowdsim.job.record import Paid
from crowdsim.job.standing import Standings
from crowdsim.labels import names
from crowdsim.labels.spelling import tidy

#: What people and file managers add to a file's name. The first kind promises corrections.
_CORRECTED = "final|corrected|fixed|revised|updated|edited"
_COPIED = r"copy( ?\d+)?|kopie|copie|copia|backup|new|old|latest|done|v\d+|(round|batch)[ _-]?\d+"
_ADDED = re.compile(
    rf"^copy of | ?\(\d+\)$|[ _.-]+(\(?({_CORRECTED}|{_COPIED})\d?\)?|\d{{4}}-\d\d-\d\d)$", re.I
)
#: Names that several people may give their files.
_COMMON = (*names.LABELS, "export", "data", "result", "round", "batch", "sheet", "book", "output")
#: No platform counts up to an id of this length, so it is not used twice.
_UNIQUE_LENGTH = 16
_LEAST_TIMES, _LEAST_COPIED = 3, 5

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
    added = names.words(file_name.replace(owner, " ", 1))
    is_corrected = any(re.fullmatch(_CORRECTED, word) for word in added)
    return is_corrected and not names.mentions(owner, _COMMON)


class Authors:
    def __init__(self, standings: Standings, aliases: dict[str, str]) -> None:
        """`aliases` has the workers' other names. Those that are found are added to it."""
        self._standings, self.aliases = standings, aliases

    def of_file(self, origin: str, file_name: str, tasks: set[str]) -> str:
        """The worker whose file this is, where no column says."""
        known, owner = self._standings.workers, owner_of(file_name)
        if file_name in known:
            return file_name
        words = names.words(owner)
        for worker in known:
            if names.words(owner_of(worker)) == words:
                return worker
        for worker in known:
            own = names.words(owner_of(worker))
            is_alike = own and words and (set(own) < set(words) or set(words) < set(own))
            if is_alike and any(self._standings.of(task, worker) for task in tasks):
                raise InputError(
                    f"{origin}: has no worker column, and its name is like that of "
                    f"{shown(worker)}, who has answered the same tasks. Nothing was recorded; say "
                    "whose answers these are with --by NAME"
                )
        return owner

    def named(self, origin: str, rows: Sequence[Paid]) -> list[str]:
        """Each row's worker, by the job's name for them."""
        given = dict.fromkeys(row.worker for row in rows)
        known, own = Names(self._standings.workers), set(map(tidy, given))
        spelled = {text: self._spelled(origin, text, known, own) for text in given}
        found = [spelled[row.worker] for row in rows]
        for (name, worker), places in self._same_people(origin, rows, found).items():
            if name not in self._standings.workers:
                self.aliases[name] = worker
            for place in places:
                found[place] = worker
        return [self.aliases.get(name, name) for name in found]

    def _spelled(self, origin: str, text: str, known: Names, others: set[str]) -> str:
        if (name := tidy(text)) in self._standings.workers or name in self.aliases:
            return name
        if spreadsheets.is_shortened(text):
            raise InputError(
                f"{origin}: the worker {shown(text)} may stand for several people, because a "
                f"spreadsheet {spreadsheets.damage(text)}. Nothing was recorded; hand in the "
                "file as it was downloaded"
            )
        possible = [one for one in known.meanings([name])[name] if one not in others]
        return possible[0] if len(possible) == 1 and not spreadsheets.is_date(name) else name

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

    def copies(self, rows: Sequence[Paid]) -> list[str]:
        """Notes on new workers who give just the answers of a worker whom the export lacks."""
        known, present = self._standings.workers, {row.worker for row in rows}
        said: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for row in rows:
            if row.worker not in known:
                said[row.task, row.label].add(row.worker)
        notes = []
        for worker, answers in known.items() if said else ():
            if worker not in present and len(answers) >= _LEAST_COPIED:
                alike = set.intersection(*(said[one.task, one.label] for one in answers))
                notes += [
                    f"{listed(sorted(alike), 3)} gave the same label as {shown(worker)} to all "
                    f"{len(answers):,} of that worker's tasks. If that is one person under two "
                    "names, their answers now count twice: `crowdsim job undo` takes them back."
                ] * bool(alike)
        return notes


def _are_one_person(name: str, worker: str, links: Sequence[Link]) -> bool:
    """Separate copies of a tool give out the same ids, so those alone do not show it."""
    is_renamed = name.isdigit() != worker.isdigit()  # By number in one format, by email in another.
    is_sure = all(
        len(row.receipt or "") >= _UNIQUE_LENGTH or (row.seconds and one.seconds)
        for row, one in links
    )
    is_alike = 2 * sum(row.label == one.label or not row.label for row, one in links) >= len(links)
    return (is_renamed or (is_sure and is_alike)) and not _times_differ(links, least=1)


def _times_differ(links: Sequence[Link], least: int = _LEAST_TIMES) -> bool:
    times = [(row.seconds, one.seconds) for row, one in links if row.seconds and one.seconds]
    differing = sum(not math.isclose(new, old, abs_tol=0.01) for new, old in times)
    return differing >= least and 2 * differing > len(times)
