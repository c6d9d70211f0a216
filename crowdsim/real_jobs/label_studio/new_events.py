"""The events that bring the journal up to date with the tasks that have changed."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping

from crowdsim.common.errors import CrowdsimError
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.journal.answers import JobAnswer
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    CorrectionsEvent,
    GoldEvent,
    ItemsEvent,
    JournalEvent,
    ProjectEvent,
    RenamesEvent,
    SettingsEvent,
    items_event,
    settings_details,
)
from crowdsim.real_jobs.journal.job_state import JobState
from crowdsim.real_jobs.label_studio.answer_origins import AnswerOrigins, label_of
from crowdsim.real_jobs.label_studio.project import ProjectTask
from crowdsim.real_jobs.label_studio.project_cache import ProjectCache, cells_of
from crowdsim.real_jobs.name_lookup import NameLookup
from crowdsim.real_jobs.setup.policy_options import with_options
from crowdsim.real_jobs.setup.strategy_trial import try_strategy

#: The server's tasks, by the job's names for them.
_NamedTasks = Mapping[str, ProjectTask]


class EventBuilder:
    """Turns the server's changed tasks into journal events.

    The events of each method must be added to the job before the next method is called.
    """

    def __init__(self, project_cache: ProjectCache, origins: AnswerOrigins) -> None:
        self._project_cache, self._origins = project_cache, origins
        #: What happened in this run, for the notes: the new names of deleted tasks, the labels
        #: that were added, and why the others could not be.
        self.renamed: list[str] = []
        self.added_labels: list[str] = []
        self.refused_labels: dict[str, str] = {}

    def of_tasks(self, job: JobState, changed: _NamedTasks) -> list[JournalEvent]:
        """The events for new and replaced tasks.

        A project's new tasks join a job that was started from it, and no other job.
        """
        joined = {name: task for name, task in changed.items() if name in job or _owns_items(job)}
        replaced = self._replaced(job, joined)
        cells = {
            name: cells_of(task, job.settings.columns) if _owns_items(job) else job.cells(name)
            for name, task in joined.items()
            if name not in job or name in replaced
        }
        events: list[JournalEvent] = [self._renaming(job, replaced)] if replaced else []
        events += [items_event(cells)] * bool(cells)
        gold = {name: truth for name, truth in _given_gold(job).items() if name in replaced}
        events += [GoldEvent({"truths": gold, "given": True})] * bool(gold)
        return [*events, *self._origins.learn(joined)]

    def _replaced(self, job: JobState, tasks: _NamedTasks) -> set[str]:
        """The names whose task was deleted, and that another task now has."""
        keys = self._origins.keys
        replaced = {name for name, task in tasks.items() if keys.get(name, task.key) != task.key}
        if unknown := [name for name in tasks if name in job and name not in keys]:
            # An older journal has no keys. There a task is another one if it was made after the
            # job met it. As clocks may differ, it must also lack the annotations that were read.
            first_seen, answers = _times_first_seen(job), _by_task_and_receipt(job.answers)
            for name in unknown:
                ids = {annotation.id for annotation in tasks[name].annotations}
                if tasks[name].created_at > first_seen[name] and not ids & answers[name].keys():
                    replaced.add(name)
        return {name for name in replaced if name in job}

    def _renaming(self, job: JobState, replaced: set[str]) -> RenamesEvent:
        """The event that frees these names. A deleted task that has answers gets a new one."""
        names: dict[str, str | None] = dict.fromkeys(sorted(replaced))
        for name in sorted(replaced & {answer.task for answer in job.answers}):
            endings = itertools.chain([""], (f" {number}" for number in itertools.count(2)))
            new_names = (f"{name} (deleted{ending})" for ending in endings)
            names[name] = new = next(candidate for candidate in new_names if candidate not in job)
            self.renamed.append(new)
        return RenamesEvent({"names": names})

    def of_labels(self, job: JobState, changed: _NamedTasks) -> list[JournalEvent]:
        """The event that adds the project's new choices to the job, once somebody picks them."""
        settings = job.settings
        picked = {annotation.label for task in changed.values() for annotation in task.annotations}
        for label in self._project_cache.project.options:
            options = settings.options
            is_new = label in picked and not NameLookup(options, label_key).find(label)
            if not is_new or label in self.refused_labels:
                continue
            try:
                policy_file = with_options(settings.policy_file, [*options, label], "the project")
                wider = settings.with_policy_file(policy_file)
                try_strategy(wider, len(job.tasks()), list(map(options.index, job.gold.values())))
            except CrowdsimError as problem:
                self.refused_labels[label] = str(problem)
            else:
                settings = wider
                self.added_labels.append(label)
        return [] if settings is job.settings else [SettingsEvent(settings_details(settings))]

    def of_annotations(self, job: JobState, changed: _NamedTasks) -> list[JournalEvent]:
        """The events for changed gold, for edited or deleted answers, and for new answers."""
        if not changed:
            return []
        labels, given = NameLookup(job.settings.options, label_key), _given_gold(job)
        truths = {
            name: truth
            for name, task in changed.items()
            if (truth := self._origins.truth(task, labels) or given.get(name)) != job.gold.get(name)
        }
        answers, corrections = self._answers(job, changed, labels)
        events: list[JournalEvent] = [GoldEvent({"truths": truths})] if truths else []
        if corrections:
            events.append(CorrectionsEvent({"labels": corrections}))
        if answers:
            crowd = next(iter(job.settings.policy_file.prices), None)
            crowds = {answer.worker: crowd for answer in answers if answer.worker not in job.crowds}
            events.append(AnswersEvent({"crowds": crowds}, answers))
        return events

    def _answers(
        self, job: JobState, changed: _NamedTasks, labels: NameLookup
    ) -> tuple[list[JobAnswer], dict[str, str | None]]:
        """The new answers; and by receipt, the labels that are not as the journal has them."""
        origins, journalled = self._origins, _by_task_and_receipt(job.answers)
        taken = {answer.receipt for answer in job.answers}
        new: dict[int, JobAnswer] = {}
        corrections: dict[str, str | None] = {}
        for name, task in changed.items():
            known, current = journalled[name], dict[str, str | None]()
            answers = origins.answers(task)
            for annotation in task.annotations:
                is_reused = annotation.key in known or (
                    annotation.id in taken and annotation.id not in known
                )
                receipt = annotation.key if is_reused else annotation.id
                is_copy = origins.is_copied_prediction(annotation)
                current[receipt] = label = None if is_copy else label_of(annotation, labels)
                if receipt not in known and annotation in answers:
                    account = annotation.account
                    worker = self._project_cache.accounts.get(account or 0, f"user {account}")
                    # The journal needs a label. One that has none is corrected at once, below.
                    stored = label or job.settings.options[0]
                    answer = JobAnswer(name, worker, stored, annotation.seconds, None, receipt)
                    known[receipt] = new[int(annotation.id)] = answer
            for receipt, answer in known.items():
                if current.get(receipt) != job.corrections.get(receipt, answer.label):
                    corrections[receipt] = current.get(receipt)
        return [new[number] for number in sorted(new)], corrections


def _owns_items(job: JobState) -> bool:
    """Whether the job was started from the project."""
    assert job.project is not None
    return bool(job.project["owns_items"])


def _given_gold(job: JobState) -> dict[str, str | None]:
    """The gold that came with the job's own items, which holds where the project marks none."""
    gold: dict[str, str | None] = {}
    is_attached = False
    for event in () if _owns_items(job) else job.events:
        is_attached = is_attached or isinstance(event, ProjectEvent)
        if isinstance(event, GoldEvent) and (not is_attached or event.details.get("given")):
            gold |= event.details["truths"]
    return gold


def _times_first_seen(job: JobState) -> dict[str, float]:
    """By task: when the job first knew it to be in the project."""
    attached = next(event.at for event in job.events if isinstance(event, ProjectEvent))
    items = (event for event in job.events if isinstance(event, ItemsEvent))
    return {row[0]: max(event.at, attached) for event in items for row in event.rows}


def _by_task_and_receipt(answers: Iterable[JobAnswer]) -> defaultdict[str, dict[str, JobAnswer]]:
    """The answers by task, and within a task by receipt."""
    grouped: defaultdict[str, dict[str, JobAnswer]] = defaultdict(dict)
    for answer in answers:
        grouped[answer.task][answer.receipt or ""] = answer
    return grouped
