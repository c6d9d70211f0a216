"""The schedule for a market, where the strategy can react to each answer."""

import math
from collections import deque
from heapq import heappop, heappush

import numpy as np

from crowdsim import Answer, Miss
from crowdsim_strategies.bayes_guard.answer_sources import AnswerSource
from crowdsim_strategies.bayes_guard.recent_answers import RefitLimits
from crowdsim_strategies.bayes_guard.schedule_base import BaseSchedule
from crowdsim_strategies.bayes_guard.task_purchases import MIN_ANSWERS
from crowdsim_strategies.shared.gold_assignment import GoldAssigner

#: As many tasks are open as workers are online, but at least this many.
_MIN_OPEN = 40
#: The first pass over the tasks may take this share of the budget. The rest goes to the doubtful.
_FIRST_PASS_SHARE = 0.7
#: People may be given this many gold tasks, and beyond that this share of their answers.
_FIRST_GOLD, _GOLD_SHARE = 30, 0.1
#: This many of a person's first answers are each followed by a gold task.
_TESTS_ON_ARRIVAL = 3


class OnlineSchedule(BaseSchedule):
    """Keeps a few tasks open, and asks about each again as soon as its answer is in."""

    refit_limits = RefitLimits(answers=6000, tasks=3000, em_steps=5)

    def start(self) -> None:
        desk, tasks = self._desk, len(self._desk.tasks)
        self._gold, self._budget, self._gold_asked = GoldAssigner(desk), desk.budget_left, 0
        self._unstarted = deque[int](desk.rng.permutation(len(desk.arrived)).tolist()[::-1])
        #: On a stream: the tasks that are still to arrive.
        self._yet_to_arrive = tasks - len(self._unstarted)
        self._open: set[int] = set()
        #: Tasks that want another answer, the most doubtful first.
        self._doubtful: list[tuple[float, int]] = []
        #: By task: its label so far, and whether it is neither open, queued nor out of answers.
        self._labels, self._can_reopen = np.full(tasks, -1), np.zeros(tasks, dtype=bool)
        self._open_tasks()

    def task_arrived(self, task: int) -> None:
        self._unstarted.append(task)
        self._yet_to_arrive -= 1
        self._open_tasks()

    def answered(self, answer: Answer) -> None:
        source, allowance = self._learn(answer), self._allowance()
        if self._desk.gold and allowance > MIN_ANSWERS * source.price:
            self._ask_gold_if_due(answer, source)
        if not answer.gold:
            self._advance_task(answer.task, allowance)
        self._open_tasks()

    def missed(self, miss: Miss) -> None:
        if miss.crowd is not None and miss.task in self._open:
            self._purchases[miss.task].exhausted.add(self._workforce.source_of(miss.crowd))
            self._advance_task(miss.task, self._allowance())
            self._open_tasks()

    def exhausted(self, task: int) -> None:
        self._close(task)
        self._open_tasks()

    def _decide_all(self) -> None:
        desk = self._desk
        for task in desk.tasks:
            label = self.best_label(task)
            if label is not None and (label != self._labels[task] or not desk.is_decided(task)):
                desk.decide(task, label)

    def _advance_task(self, task: int, allowance: float) -> None:
        """Ask about an open task, decide it, or have it wait behind the more doubtful."""
        purchases = self._purchases[task]
        has_room = self._desk.votes(task).total < self._max_answers
        source = self._rule.next_source(task, purchases) if has_room else None
        if source is None and has_room:
            source = self._rule.spot_check(purchases, allowance - purchases.spent)
        if source is None:
            self._close(task)
            has_sources = len(purchases.exhausted) < len(self._workforce.sources)
            self._can_reopen[task] = has_room and has_sources
        elif purchases.spent + source.price <= allowance:
            self._desk.ask(task, crowd=source.crowd)
        else:
            self._open.remove(task)
            if self._yet_to_arrive:  # Its turn may be long in coming, so it gets a label for now.
                self._close(task)
            heappush(self._doubtful, (-self._rule.urgency(np.array([task]))[0], task))

    def _close(self, task: int) -> None:
        """Decide the task on what is believed now."""
        self._open.discard(task)
        label = self.best_label(task)
        self._labels[task] = -1 if label is None else label
        self._desk.decide(task, label)

    def _allowance(self) -> float:
        """How much a task may cost before it waits its turn behind the more doubtful."""
        left = self._desk.budget_left
        if math.isinf(left):
            return left
        if not (self._unstarted or self._yet_to_arrive):
            return 0.0
        for_now = left - (1 - _FIRST_PASS_SHARE) * self._budget
        return max(for_now, 0) / (len(self._unstarted) + self._yet_to_arrive + len(self._open))

    def _ask_gold_if_due(self, answer: Answer, source: AnswerSource) -> None:
        """Gold follows a person's first few answers, and then their 8th, 16th, 32nd and so on.

        A model is given all of it, a task after each answer.
        """
        desk = self._desk
        given, task_type = self._answers_by[answer.worker], desk.type_of(answer.task)
        is_due = given <= _TESTS_ON_ARRIVAL or (given > 4 and given.bit_count() == 1)
        gold_allowed = _FIRST_GOLD + _GOLD_SHARE * self._workforce.answers_by_people
        if source.is_model:
            self._gold.ask(desk, answer.worker, task_type)
        elif is_due and self._gold_asked < gold_allowed:
            self._gold_asked += self._gold.ask(desk, answer.worker, task_type)

    def _open_tasks(self) -> None:
        """Refit if that is due, and open as many tasks as there is room for."""
        while True:
            is_last = not (self._open or self._unstarted or self._doubtful or self._yet_to_arrive)
            if self._beliefs.is_refit_due or (is_last and not self._beliefs.is_up_to_date):
                self._refit_and_reopen()
            # Few tasks at a time, so that what is learned is there before most of the money goes.
            if len(self._open) >= max(_MIN_OPEN, len(self._desk.online)):
                return
            if self._unstarted:
                task = self._unstarted.popleft()
            elif self._doubtful and not (self._yet_to_arrive and self._budget < math.inf):
                task = heappop(self._doubtful)[1]
            else:
                return
            self._open.add(task)
            self._advance_task(task, math.inf)

    def _refit_and_reopen(self) -> None:
        """Refit, put disputed tasks to the experts, and queue the decided tasks now in doubt."""
        changed = self._refit()
        for task, experts in self._tasks_for_experts():
            if task not in self._open and self._can_reopen[task]:
                self._can_reopen[task] = False
                self._open.add(task)
                self._desk.ask(task, crowd=experts.crowd)
        closed = changed[self._can_reopen[changed]]
        reopened = closed[self._rule.should_reopen(closed)]
        self._can_reopen[reopened] = False
        urgencies = self._rule.urgency(reopened).tolist()
        for task, urgency in zip(reopened.tolist(), urgencies, strict=True):
            heappush(self._doubtful, (-urgency, task))
