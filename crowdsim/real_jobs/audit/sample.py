"""An audit's random sample, and which labels it can speak for.

A sample shows the error of labels that owe nothing to it. So it covers only the tasks that had a
label when it was drawn, and it is scored on their labels from before the expert's findings could
have reached the job.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence

from crowdsim.real_jobs.final_labels import FinalLabels
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    CheckedEvent,
    CorrectionsEvent,
    DroppedWorkersEvent,
    GoldEvent,
    JournalEvent,
    KeptWorkersEvent,
    PlanEvent,
    SampleEvent,
    SettingsEvent,
    UndoEvent,
    in_force,
)
from crowdsim.real_jobs.journal.job_state import JobState

#: These events cannot change a label.
_NEUTRAL = (SampleEvent, CheckedEvent, KeptWorkersEvent)
#: Any of these may rest on what the expert found.
_POSSIBLE_FEEDBACK = (CheckedEvent, GoldEvent, UndoEvent, DroppedWorkersEvent, SettingsEvent)
#: If it is less likely than this that a worker kept to the sample by chance, they were given it.
_NO_CHANCE = 0.001


class AuditSample:
    """An audit's last sample. Draws that share an `order` of the tasks extend each other."""

    def __init__(self, final: FinalLabels) -> None:
        self._now, self._job = final, final.job
        draws = [event for event in self._job.events if isinstance(event, SampleEvent)]
        self.order: int = draws[-1].details.get("order", 0) if draws else 0
        self._draws = [draw for draw in draws if draw.details.get("order", 0) == self.order]

    @functools.cached_property
    def scored(self) -> FinalLabels:
        """The job at the last moment when its labels owed nothing to the sample."""
        return self._labels_before(self._first_feedback)

    @functools.cached_property
    def covered(self) -> set[str]:
        """The tasks that could have been drawn, and that have had a label ever since."""
        moments = (
            {self._labels_before(self._draws[-1]), self.scored, self._now} if self._draws else ()
        )
        return set.intersection(*map(_labelled, moments)) if moments else set()

    @functools.cached_property
    def tasks(self) -> list[str]:
        """The sample's tasks that it covers, in the order in which they were drawn."""
        return [task for task in self._job.sample if task in self.covered]

    @functools.cached_property
    def uncovered(self) -> int:
        """How many labels the sample cannot speak for."""
        return len(_labelled(self._now)) - len(self.covered)

    def changed(self, checked: Sequence[str]) -> int:
        """How many covered labels, other than these, are no longer those that were scored."""
        others = () if self.scored is self._now else self.covered.difference(checked)
        return sum(self.scored.label_of(task) != self._now.label_of(task) for task in others)

    @functools.cached_property
    def reached(self) -> list[str]:
        """The sample as far as the expert has got. Any first part of it is random too.

        A task that was checked before it was drawn does not show how far that is.
        """
        checked = self._job.checked
        if all(task in checked for task in self.tasks):
            return self.tasks
        drawn, fresh = set[str](), set[str]()
        for event in self._job.events:
            if isinstance(event, SampleEvent) and event in self._draws:
                drawn.update(event.details["tasks"])
            elif isinstance(event, CheckedEvent):
                fresh.update(drawn.intersection(event.details["truths"]))
        ends = (position for position, task in enumerate(self.tasks, 1) if task in fresh)
        return self.tasks[: max(ends, default=0)]

    def drawn_again(self, size: int) -> SampleEvent:
        """The same sample if that still covers the labels, and otherwise a fresh one."""
        tasks, last = self._first_tasks(self.order, size), self._job.sample
        is_stale = self._first_feedback is not None and (
            self.uncovered
            or self.changed([task for task in last if task in self._job.checked])
            or tasks[: len(last)] != last[:size]
        )
        order = self.order + bool(is_stale)
        tasks = self._first_tasks(order, size) if is_stale else tasks
        return SampleEvent({"tasks": tasks, "size": size, "order": order})

    def _first_tasks(self, order: int, size: int) -> list[str]:
        """The first `size` labelled tasks in the random order of that number."""
        tasks = self._job.tasks()
        rng = self._job.settings.seeds.generator("audit", *[order] * bool(order))
        shuffled = (tasks[position] for position in rng.permutation(len(tasks)))
        return list(itertools.islice(filter(self._now.label_of, shuffled), size))

    def _labels_before(self, event: JournalEvent | None) -> FinalLabels:
        history = self._job.history
        later = history[history.index(event) :] if event else ()
        if event is None or all(isinstance(other, _NEUTRAL) for other in later):
            return self._now
        return FinalLabels.of(self._job.before(event))

    @functools.cached_property
    def _first_feedback(self) -> JournalEvent | None:
        """The first event that may rest on what the expert found."""
        job, drawn = self._job, set[str]()
        owed: Counter[str] = Counter()
        if not self._draws:
            return None
        # What was undone after the draw has been seen all the same.
        start = job.history.index(self._draws[0])
        for event in (*in_force(job.history[:start]), *job.history[start:]):
            if isinstance(event, SampleEvent) and event in self._draws:
                drawn.update(event.details["tasks"])
            elif isinstance(event, PlanEvent):
                for task, _, answers in event.rows:
                    owed[task] += answers
            elif isinstance(event, AnswersEvent):
                owed.subtract(row[0] for row in event.rows)
            if drawn and _may_be_feedback(job, event, drawn, owed):
                return event
        return None


def _labelled(final: FinalLabels) -> set[str]:
    return set(filter(final.label_of, final.job.tasks()))


def _may_be_feedback(
    job: JobState, event: JournalEvent, drawn: set[str], owed: Counter[str]
) -> bool:
    """Whether the event may rest on what the expert found.

    `owed` is by task: how many more answers were asked for than came.
    """
    if isinstance(event, CorrectionsEvent):
        edited = (
            answer.task for answer in job.answers if answer.receipt in event.details["labels"]
        )
        return not drawn.isdisjoint(edited)
    if not isinstance(event, AnswersEvent):
        return isinstance(event, _POSSIBLE_FEEDBACK)
    if not drawn.isdisjoint(row[0] for row in event.details.get("revised", ())):
        return True
    inside = [row for row in event.rows if row[0] in drawn]
    if any(owed[row[0]] < 0 for row in inside) or 0 < len(inside) == len(event.rows):
        return True
    given, share = Counter(row[1] for row in event.rows), len(drawn) / len(job.items)
    return any(
        count == given[worker] and share**count < _NO_CHANCE
        for worker, count in Counter(row[1] for row in inside).items()
    )
