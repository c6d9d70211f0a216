"""The events that bring the journal up to date with the tasks that have changed."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping

import attrs

from crowdsim.common.errors import CrowdsimError
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs.journal.job_state import JobState, Paid, items_event, settings_event
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.journal.task_renames import RENAMED
from crowdsim.real_jobs.label_studio.answer_origins import Origins, label_of
from crowdsim.real_jobs.label_studio.project import Task
from crowdsim.real_jobs.label_studio.project_copy import Mirror, cells_of
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.setup.policy_options import with_options
from crowdsim.real_jobs.setup.strategy_trial import rehearse

Tasks = Mapping[str, Task]


class News:
    """The events of each method must be journalled before the next method is called."""

    def __init__(self, mirror: Mirror, origins: Origins) -> None:
        self._mirror, self._origins = mirror, origins
        #: What happened in this run, for the notes: the new names of deleted tasks, the labels
        #: that were added, and why the others could not be.
        self.renamed: list[str] = []
        self.added_labels: list[str] = []
        self.refused_labels: dict[str, str] = {}

    def of_tasks(self, record: JobState, changed: Tasks) -> list[Event]:
        """A project's new tasks join a job that was started from it, and no other job."""
        own = {name: task for name, task in changed.items() if name in record or _owns(record)}
        replaced = self._replaced(record, own)
        cells = {
            name: cells_of(task, record.settings.columns) if _owns(record) else record.cells(name)
            for name, task in own.items()
            if name not in record or name in replaced
        }
        events = [self._renaming(record, replaced)] if replaced else []
        events += [items_event(cells)] * bool(cells)
        gold = {name: truth for name, truth in _given_gold(record).items() if name in replaced}
        events += [Event("gold", {"truths": gold, "given": True})] * bool(gold)
        return [*events, *self._origins.learn(own)]

    def _replaced(self, record: JobState, tasks: Tasks) -> set[str]:
        """The names whose task was deleted, and that another task now has."""
        keys = self._origins.keys
        found = {name for name, task in tasks.items() if keys.get(name, task.key) != task.key}
        if unknown := [name for name in tasks if name in record and name not in keys]:
            # An older journal has no keys. There a task is another one if it was made after the
            # job met it. As clocks may differ, it must also lack the annotations that were read.
            met, paid = _times_met(record), _by_task(record.answers)
            for name in unknown:
                ids = {one.id for one in tasks[name].annotations}
                if tasks[name].created_at > met[name] and not ids & paid[name].keys():
                    found.add(name)
        return {name for name in found if name in record}

    def _renaming(self, record: JobState, replaced: set[str]) -> Event:
        """A deleted task stays in the job, under another name, if it has answers."""
        names: dict[str, str | None] = dict.fromkeys(sorted(replaced))
        for name in sorted(replaced & {paid.task for paid in record.answers}):
            endings = itertools.chain([""], (f" {number}" for number in itertools.count(2)))
            new_names = (f"{name} (deleted{ending})" for ending in endings)
            names[name] = new = next(one for one in new_names if one not in record)
            self.renamed.append(new)
        return Event(RENAMED, {"names": names})

    def of_labels(self, record: JobState, changed: Tasks) -> list[Event]:
        """A choice that was added to the project joins the job once somebody has picked it."""
        settings = record.settings
        picked = {one.label for task in changed.values() for one in task.annotations}
        for label in self._mirror.project.options:
            options = settings.terms.options
            is_new = label in picked and not Names(options, label_key).find(label)
            if not is_new or label in self.refused_labels:
                continue
            try:
                terms = with_options(settings.terms, [*options, label], "the project")
                wider = attrs.evolve(settings, terms=terms)
                rehearse(wider, len(record.tasks()), list(map(options.index, record.gold.values())))
            except CrowdsimError as problem:
                self.refused_labels[label] = str(problem)
            else:
                settings = wider
                self.added_labels.append(label)
        return [] if settings is record.settings else [settings_event(settings)]

    def of_annotations(self, record: JobState, changed: Tasks) -> list[Event]:
        if not changed:
            return []
        labels, given = Names(record.settings.terms.options, label_key), _given_gold(record)
        truths = {
            name: truth
            for name, task in changed.items()
            if (truth := self._origins.truth(task, labels) or given.get(name))
            != record.gold.get(name)
        }
        answers, corrections = self._answers(record, changed, labels)
        events = [Event("gold", {"truths": truths})] * bool(truths)
        events += [Event("corrections", {"labels": corrections})] * bool(corrections)
        if answers:
            crowd = next(iter(record.settings.terms.prices), None)
            crowds = {one.worker: crowd for one in answers if one.worker not in record.crowds}
            events.append(Event("answers", {"crowds": crowds}, answers))
        return events

    def _answers(
        self, record: JobState, changed: Tasks, labels: Names
    ) -> tuple[list[Paid], dict[str, str | None]]:
        """The new answers; and by receipt, the labels that are not as the journal has them."""
        origins, journalled = self._origins, _by_task(record.answers)
        taken = {paid.receipt for paid in record.answers}
        new: dict[int, Paid] = {}
        corrections: dict[str, str | None] = {}
        for name, task in changed.items():
            known, now = journalled[name], dict[str, str | None]()
            answers = origins.answers(task)
            for one in task.annotations:
                is_reused = one.key in known or (one.id in taken and one.id not in known)
                receipt = one.key if is_reused else one.id
                now[receipt] = label = None if origins.is_models(one) else label_of(one, labels)
                if receipt not in known and one in answers:
                    worker = self._mirror.people.get(one.who or 0, f"user {one.who}")
                    # The journal needs a label. One that has none is corrected at once, below.
                    stored = label or record.settings.terms.options[0]
                    paid = Paid(name, worker, stored, one.seconds, None, receipt)
                    known[receipt] = new[int(one.id)] = paid
            for receipt, paid in known.items():
                if now.get(receipt) != record.corrections.get(receipt, paid.label):
                    corrections[receipt] = now.get(receipt)
        return [new[number] for number in sorted(new)], corrections


def _owns(record: JobState) -> bool:
    """Whether the job was started from the project."""
    assert record.studio is not None
    return bool(record.studio["owns_items"])


def _given_gold(record: JobState) -> dict[str, str]:
    """The gold that came with the job's own items, which holds where the project marks none."""
    gold: dict[str, str] = {}
    is_attached = False
    for event in () if _owns(record) else record.events:
        is_attached = is_attached or event.kind == "studio"
        if event.kind == "gold" and (not is_attached or event.details.get("given")):
            gold |= event.details["truths"]
    return gold


def _times_met(record: JobState) -> dict[str, float]:
    """By task: when the job first knew it to be in the project."""
    attached = next(event.at for event in record.events if event.kind == "studio")
    items = (event for event in record.events if event.kind == "items")
    return {row[0]: max(event.at, attached) for event in items for row in event.rows}


def _by_task(answers: Iterable[Paid]) -> defaultdict[str, dict[str, Paid]]:
    """And then by receipt."""
    found: defaultdict[str, dict[str, Paid]] = defaultdict(dict)
    for paid in answers:
        found[paid.task][paid.receipt or ""] = paid
    return found
