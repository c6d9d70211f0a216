"""An audit's random sample, and which labels it can speak for.

A sample shows the error of labels that owe nothing to it. So it covers only the tasks that had a
label when it was drawn, and it is scored on their labels from before the expert's findings could
have reached the job.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence

from crowdsim.real_jobs.journal.job_state import JobState, in_force
from crowdsim.real_jobs.journal.storage import Event
from crowdsim.real_jobs.outcome.final_labels import Outcome

#: These cannot change a label.
_NEUTRAL = ("sample", "checked", "keep")
#: A worker who keeps to the sample against such odds has been given the sample.
_NO_CHANCE = 0.001


class Sample:
    """The last one drawn. Draws that share an `order` of the tasks extend each other."""

    def __init__(self, outcome: Outcome) -> None:
        self._now, self._record = outcome, outcome.replay.record
        draws = [event for event in self._record.events if event.kind == "sample"]
        self.order: int = draws[-1].details.get("order", 0) if draws else 0
        self._draws = [one for one in draws if one.details.get("order", 0) == self.order]

    @functools.cached_property
    def scored(self) -> Outcome:
        """The job at the last moment when its labels owed nothing to the sample."""
        return self._before(self._first_feedback)

    @functools.cached_property
    def covered(self) -> set[str]:
        """The tasks that could have been drawn, and that have had a label ever since."""
        moments = {self._before(self._draws[-1]), self.scored, self._now} if self._draws else ()
        return set.intersection(*map(_labelled, moments)) if moments else set()

    @functools.cached_property
    def tasks(self) -> list[str]:
        return [task for task in self._record.sample if task in self.covered]

    @functools.cached_property
    def uncovered(self) -> int:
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
        checked = self._record.checked
        if all(task in checked for task in self.tasks):
            return self.tasks
        drawn, fresh = set[str](), set[str]()
        for event in self._record.events:
            if event in self._draws:
                drawn.update(event.details["tasks"])
            elif event.kind == "checked":
                fresh.update(drawn.intersection(event.details["truths"]))
        ends = (place for place, task in enumerate(self.tasks, 1) if task in fresh)
        return self.tasks[: max(ends, default=0)]

    def drawn_again(self, size: int) -> Event:
        """The same sample if that still covers the labels, and otherwise a fresh one."""
        tasks, last = self._first(self.order, size), self._record.sample
        is_spent = self._first_feedback is not None and (
            self.uncovered
            or self.changed([task for task in last if task in self._record.checked])
            or tasks[: len(last)] != last[:size]
        )
        order = self.order + bool(is_spent)
        tasks = self._first(order, size) if is_spent else tasks
        return Event("sample", {"tasks": tasks, "size": size, "order": order})

    def _first(self, order: int, size: int) -> list[str]:
        tasks = self._record.tasks()
        rng = self._record.settings.seeds.generator("audit", *[order] * bool(order))
        shuffled = (tasks[place] for place in rng.permutation(len(tasks)))
        return list(itertools.islice(filter(self._now.label_of, shuffled), size))

    def _before(self, event: Event | None) -> Outcome:
        history = self._record.history
        later = history[history.index(event) :] if event else ()
        if event is None or all(one.kind in _NEUTRAL for one in later):
            return self._now
        return Outcome.of(self._record.before(event))

    @functools.cached_property
    def _first_feedback(self) -> Event | None:
        """The first event that may rest on what the expert found."""
        record, drawn = self._record, set[str]()
        owed: Counter[str] = Counter()
        if not self._draws:
            return None
        # What was undone after the draw has been seen all the same.
        start = record.history.index(self._draws[0])
        for event in (*in_force(record.history[:start]), *record.history[start:]):
            if event in self._draws:
                drawn.update(event.details["tasks"])
            elif event.kind == "plan":
                for task, _, answers in event.rows:
                    owed[task] += answers
            elif event.kind == "answers":
                owed.subtract(row[0] for row in event.rows)
            if drawn and _may_be_feedback(record, event, drawn, owed):
                return event
        return None


def _labelled(outcome: Outcome) -> set[str]:
    return set(filter(outcome.label_of, outcome.replay.record.tasks()))


def _may_be_feedback(record: JobState, event: Event, drawn: set[str], owed: Counter[str]) -> bool:
    """`owed` is by task: how many more answers were asked for than came."""
    details = event.details
    if event.kind == "corrections":
        edited = (paid.task for paid in record.answers if paid.receipt in details["labels"])
        return not drawn.isdisjoint(edited)
    if event.kind != "answers":
        return event.kind in ("checked", "gold", "undo", "dropped", "settings")
    if not drawn.isdisjoint(one[0] for one in details.get("revised", ())):
        return True
    inside = [row for row in event.rows if row[0] in drawn]
    if any(owed[row[0]] < 0 for row in inside) or 0 < len(inside) == len(event.rows):
        return True
    given, share = Counter(row[1] for row in event.rows), len(drawn) / len(record.items)
    return any(
        count == given[worker] and share**count < _NO_CHANCE
        for worker, count in Counter(row[1] for row in inside).items()
    )
