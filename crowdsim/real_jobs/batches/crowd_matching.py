"""Working out which crowd each worker in an export belongs to."""

import functools
import re
from collections import defaultdict
from collections.abc import Container, Sequence

from crowdsim.common.errors import InputError, listed, shown, unknown
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.real_jobs.batches.export_reader import Export
from crowdsim.real_jobs.journal.job_state import JobState, Paid
from crowdsim.real_jobs.name_lookup import Names


class Crowds:
    def __init__(
        self, record: JobState, crowd: str | None, answered: Container[tuple[str, str]]
    ) -> None:
        """`crowd` is the user's --crowd. `answered` holds the task and worker of each answer."""
        self._record, self._terms, self._answered = record, record.settings.terms, answered
        self._crowd, self._crowd_names = crowd, Names(self._terms.prices)
        self._has_first = record.settings.has_unnamed_crowd or bool(record.settings.first_crowd)
        if (
            crowd is not None
            and not (crowd == "" and self._has_first)
            and self._crowd_names.find(crowd) is None
        ):
            raise InputError(f"--crowd: {unknown('crowd', crowd, self._terms.prices)}")
        #: The journal's workers, and those met since.
        self.by_worker = dict(record.crowds)
        #: New workers who could be in any of the crowds.
        self.unknown: list[str] = []

    def workers(self, export: Export, rows: Sequence[Paid], names: Sequence[str]) -> dict[str, str]:
        """Find the crowd of each of `names`, the rows' workers. Returns what each is to be called.

        A model goes by its crowd's name.
        """
        rows_of: defaultdict[str, list[Paid]] = defaultdict(list)
        for row, name in zip(rows, names, strict=True):
            rows_of[name].append(row)
        found = {}
        for worker, own in rows_of.items():
            if (name := worker) not in self.by_worker or export.is_nameless:
                crowd = (
                    self._stated_crowd(export, own[0].worker, name)
                    or self.by_worker.get(name)
                    or self._asked_crowd(
                        export, name, [row.task for row in own], is_alone=len(rows_of) == 1
                    )
                )
                name = crowd if crowd is not None and crowd in self._terms.models else name
                if export.unread and crowd not in self._terms.models:
                    raise InputError(
                        f"{export.origin}: it is not clear who gave the answers; name the column "
                        f"with --worker. If one worker gave them all, pass --by NAME. Not read: "
                        + listed(export.unread)
                    )
                self.by_worker.setdefault(name, crowd)
            found[worker] = name
        return found

    def model_of(self, export: Export) -> str | None:
        """The model that a file with no worker column is said to be from, if any."""
        name = export.rows[0].worker
        crowd = self._stated_crowd(export, name, name)
        return crowd if crowd in self._terms.models else None

    def _stated_crowd(self, export: Export, spelled: str, worker: str) -> str | None:
        """By --crowd, the export's `crowd` column, the worker's name or the file's."""
        for text in (self._crowd, export.crowds.get(spelled), spelled, worker):
            if text and (crowd := self._crowd_names.find(text)):
                return crowd
        if self._is_in_first(export, spelled):
            return self._record.settings.first_crowd
        words = _words(bare_name(export.origin))
        named = [crowd for crowd in self._terms.prices if _words(crowd) in words]
        longest = max(named, key=len, default=None)
        is_clear = longest and all(_words(crowd) in _words(longest) for crowd in named)
        is_apt = longest not in self._terms.models or len({row.worker for row in export.rows}) == 1
        return longest if is_clear and is_apt else None

    def _is_in_first(self, export: Export, worker: str) -> bool:
        """Whether an empty crowd puts them among the workers whom the job began with."""
        is_said = self._crowd == "" or (not export.is_nameless and export.crowds.get(worker) == "")
        return is_said and self._has_first

    def _asked_crowd(
        self, export: Export, worker: str, tasks: Sequence[str], *, is_alone: bool
    ) -> str | None:
        """The one crowd that was asked for all that this worker answered."""
        terms, settings = self._terms, self._record.settings
        if self._is_in_first(export, worker):
            return settings.first_crowd
        every: list[str | None] = [*terms.prices, *[None] * settings.has_unnamed_crowd]
        if len(every) == 1 and (is_alone or every[0] not in terms.models):
            return every[0]
        asked = [self._asked[task] for task in tasks if task in self._asked]
        people = {crowd for crowd in every if crowd not in terms.models}
        models = {
            model
            for model in (terms.models if is_alone else ())
            if any((task, model) not in self._answered for task in tasks)
        }
        is_for_anyone = bool(asked) and all(None in crowds for crowds in asked)
        found = (people | models).intersection(*asked)
        found = found or (people if is_for_anyone else people | models)
        # A worker with a name of their own is never taken for a model.
        if len(found) == 1 and (export.is_nameless or found <= people):
            return found.pop()
        if not found:
            raise InputError(
                f"{export.origin}: has several workers, but the job has only models. Nothing was "
                "recorded; give their crowd a price with `crowdsim job change --prices`"
            )
        if is_for_anyone:
            if not self._has_first:
                self.unknown.append(worker)
            return settings.first_crowd
        found |= set() if len(found) > 1 else people
        raise InputError(
            f"{export.origin}: {shown(worker)} could belong to any of the crowds "
            f"{listed(sorted(crowd or '' for crowd in found))}. "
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
