"""The admission rule `qualification`: a test of gold tasks to pass before any real work."""

import random

import attrs

from crowdsim.plugin_api.admission_rules import Admission, passes_qualification
from crowdsim.plugin_api.requester_state.assignment import Assignment
from crowdsim.plugin_api.requester_state.request_queues import RequestQueue
from crowdsim.plugin_api.requester_state.state import RequesterState
from crowdsim.plugin_api.requester_state.worker_state import WorkerState
from crowdsim.simulator.market.event_calendar import EventCalendar


@attrs.define(eq=False)
class _TestScore:
    """How many questions one account has been asked, has answered, and has got right."""

    asked: int = 0
    answered: int = 0
    right: int = 0


class QualificationTest:
    """Sets and marks each account's test, unseen by the strategy, and blocks those who fail."""

    def __init__(
        self, rules: Admission, state: RequesterState, calendar: EventCalendar, rng: random.Random
    ) -> None:
        self._rules, self._state, self._calendar, self._rng = rules, state, calendar, rng
        self._length = rules.qualification or 0
        #: The accounts that have yet to finish the test.
        self._scores: dict[WorkerState, _TestScore] = {}
        #: Marks an assignment as a question. No worker takes from this queue, so a question that
        #: is dropped is not asked again.
        self._queue = RequestQueue(None, 0)

    def enrol(self, worker: WorkerState) -> None:
        if self._length:
            self._scores[worker] = _TestScore()

    def remove(self, worker: WorkerState) -> None:
        self._scores.pop(worker, None)

    def next_question(self, worker: WorkerState) -> Assignment | None:
        """A gold task, if the worker has yet to pass. When none is left, the test is graded."""
        if (score := self._scores.get(worker)) is None:
            return None
        state = self._state
        if not (unseen := [task for task in state.job_spec.gold if worker.can_be_asked(task)]):
            self._grade(worker)
            return None
        score.asked += 1
        task = self._rng.choice(unseen)
        return state.start_assignment(worker, task, self._queue, self._calendar.now)

    def mark(self, assignment: Assignment, label: int) -> bool:
        """Score the answer if it is to a question of the test, and return whether it is."""
        if assignment.queue is not self._queue:
            return False
        if score := self._scores.get(assignment.worker_state):
            score.answered += 1
            score.right += label == self._state.job_spec.gold[assignment.task]
            if score.answered == self._length:
                self._grade(assignment.worker_state)
        return True

    def _grade(self, worker: WorkerState) -> None:
        score = self._scores.pop(worker)
        # Questions that were left unanswered count as wrong.
        if not passes_qualification(self._rules, score.right, min(score.asked, self._length)):
            self._state.block(worker, "failed the qualification test")
