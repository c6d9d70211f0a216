"""Working out which crowd each worker in an export belongs to."""

import functools
import re
from collections import defaultdict
from collections.abc import Container, Sequence

from crowdsim.common.errors import InputError, quoted, quoted_list, unknown
from crowdsim.labels.reading.multiple_files import bare_name
from crowdsim.real_jobs.batches.export_reader import Export
from crowdsim.real_jobs.journal.answers import JobAnswer
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.name_lookup import NameLookup


class CrowdMatcher:
    """Finds each new worker's crowd, from what the export says or from who was asked."""

    def __init__(
        self, job: JobState, crowd: str | None, answered: Container[tuple[str, str]]
    ) -> None:
        """`crowd` is the user's --crowd. `answered` holds the task and worker of each answer."""
        self._job, self._policy_file, self._answered = job, job.settings.policy_file, answered
        self._crowd, self._crowd_names = crowd, NameLookup(self._policy_file.prices)
        #: Whether an empty crowd means the workers whom the job began with.
        self._has_first_crowd = job.settings.has_unnamed_crowd or bool(job.settings.first_crowd)
        if (
            crowd is not None
            and not (crowd == "" and self._has_first_crowd)
            and self._crowd_names.find(crowd) is None
        ):
            raise InputError(f"--crowd: {unknown('crowd', crowd, self._policy_file.prices)}")
        #: The crowds of the journal's workers, and of those met since.
        self.by_worker = dict(job.crowds)
        #: The new workers who could be in any of the crowds.
        self.unknown: list[str] = []

    def workers(
        self, export: Export, rows: Sequence[JobAnswer], names: Sequence[str]
    ) -> dict[str, str]:
        """Find the crowd of each of `names`, the rows' workers, and return the job's name for each.

        A model goes by its crowd's name.
        """
        rows_of: defaultdict[str, list[JobAnswer]] = defaultdict(list)
        for row, name in zip(rows, names, strict=True):
            rows_of[name].append(row)
        job_names = {}
        for worker, their_rows in rows_of.items():
            if (name := worker) not in self.by_worker or export.has_no_worker_column:
                crowd = (
                    self._stated_crowd(export, their_rows[0].worker, name)
                    or self.by_worker.get(name)
                    or self._asked_crowd(
                        export, name, [row.task for row in their_rows], is_alone=len(rows_of) == 1
                    )
                )
                name = crowd if crowd is not None and crowd in self._policy_file.models else name
                if export.unread and crowd not in self._policy_file.models:
                    raise InputError(
                        f"{export.origin}: it is not clear who gave the answers; name the column "
                        f"with --worker. If one worker gave them all, pass --by NAME. Not read: "
                        + quoted_list(export.unread)
                    )
                self.by_worker.setdefault(name, crowd)
            job_names[worker] = name
        return job_names

    def model_of(self, export: Export) -> str | None:
        """The model that a file with no worker column is said to be from, if any."""
        name = export.rows[0].worker
        crowd = self._stated_crowd(export, name, name)
        return crowd if crowd in self._policy_file.models else None

    def _stated_crowd(self, export: Export, spelled: str, worker: str) -> str | None:
        """The crowd that --crowd, the `crowd` column, the worker's name or the file's gives."""
        for text in (self._crowd, export.crowds.get(spelled), spelled, worker):
            if text and (crowd := self._crowd_names.find(text)):
                return crowd
        if self._is_in_first_crowd(export, spelled):
            return self._job.settings.first_crowd
        words = _padded_words(bare_name(export.origin))
        named = [crowd for crowd in self._policy_file.prices if _padded_words(crowd) in words]
        longest = max(named, key=len, default=None)
        longest_words = _padded_words(longest or "")
        is_clear = longest and all(_padded_words(crowd) in longest_words for crowd in named)
        is_model = longest in self._policy_file.models
        is_possible = not is_model or len({row.worker for row in export.rows}) == 1
        return longest if is_clear and is_possible else None

    def _is_in_first_crowd(self, export: Export, worker: str) -> bool:
        """Whether an empty crowd puts the worker among those whom the job began with."""
        has_empty_cell = not export.has_no_worker_column and export.crowds.get(worker) == ""
        return (self._crowd == "" or has_empty_cell) and self._has_first_crowd

    def _asked_crowd(
        self, export: Export, worker: str, tasks: Sequence[str], *, is_alone: bool
    ) -> str | None:
        """The one crowd that was asked for all that this worker answered."""
        policy_file, settings = self._policy_file, self._job.settings
        if self._is_in_first_crowd(export, worker):
            return settings.first_crowd
        all_crowds: list[str | None] = [*policy_file.prices, *[None] * settings.has_unnamed_crowd]
        if len(all_crowds) == 1 and (is_alone or all_crowds[0] not in policy_file.models):
            return all_crowds[0]
        asked = [self._crowds_asked[task] for task in tasks if task in self._crowds_asked]
        people = {crowd for crowd in all_crowds if crowd not in policy_file.models}
        models = {
            model
            for model in (policy_file.models if is_alone else ())
            if any((task, model) not in self._answered for task in tasks)
        }
        is_for_anyone = bool(asked) and all(None in crowds for crowds in asked)
        possible = (people | models).intersection(*asked)
        possible = possible or (people if is_for_anyone else people | models)
        # A worker with a name of their own is never taken for a model.
        if len(possible) == 1 and (export.has_no_worker_column or possible <= people):
            return possible.pop()
        if not possible:
            raise InputError(
                f"{export.origin}: has several workers, but the job has only models. Nothing was "
                "recorded; give their crowd a price with `crowdsim job change --prices`"
            )
        if is_for_anyone:
            if not self._has_first_crowd:
                self.unknown.append(worker)
            return settings.first_crowd
        possible |= set() if len(possible) > 1 else people
        raise InputError(
            f"{export.origin}: {quoted(worker)} could belong to any of the crowds "
            f"{quoted_list(sorted(crowd or '' for crowd in possible))}. "
            "Keep the batch's `crowd` column, put the crowd in the file's name, or pass --crowd. "
            "Nothing was recorded"
        )

    @functools.cached_property
    def _crowds_asked(self) -> dict[str, set[str | None]]:
        """By task: the crowds that any batch has asked about it."""
        asked: dict[str, set[str | None]] = {}
        for batch in self._job.batches:
            for task, crowd, _ in batch.rows:
                asked.setdefault(task, set()).add(crowd)
        return asked


def _padded_words(name: str) -> str:
    """The name's words with a space on either side, so that `in` matches only whole words."""
    return " ".join(["", *re.findall(r"[^_\W]+", name.casefold()), ""])
