"""In a market: a few tasks at a time, each asked about again as soon as an answer is in."""

import math
from collections import deque
from heapq import heappop, heappush

import numpy as np

from crowdsim import Answer, Miss
from crowdsim_strategies.bayes_guard.answer_sources import Source
from crowdsim_strategies.bayes_guard.recent_answers import Memory
from crowdsim_strategies.bayes_guard.schedule_base import Flow
from crowdsim_strategies.bayes_guard.worker_checks import LEAST_ANSWERS
from crowdsim_strategies.shared.gold_assignment import GoldAssigner

_LEAST_OPEN = 40
#: The first pass over the tasks may take this share of the budget. The rest goes to the doubtful.
_FIRST_PASS_SHARE = 0.7
_GOLD_SHARE, _FIRST_GOLD, _TESTS_ON_ARRIVAL = 0.1, 30, 3


class Trickle(Flow):
    memory = Memory(answers=6000, tasks=3000, steps=5)

    def start(self) -> None:
        desk, tasks = self._desk, len(self._desk.tasks)
        self._shelf, self._budget, self._tests = GoldAssigner(desk), desk.budget_left, 0
        self._unstarted = deque[int](desk.rng.permutation(len(desk.arrived)).tolist()[::-1])
        #: On a stream: the tasks that are still to arrive.
        self._to_come = tasks - len(self._unstarted)
        self._open: set[int] = set()
        #: Tasks that want another answer, the most doubtful first.
        self._doubtful: list[tuple[float, int]] = []
        #: By task: its label so far, and whether it is neither open, queued nor out of answers.
        self._labels, self._at_rest = np.full(tasks, -1), np.zeros(tasks, dtype=bool)
        self._move_on()

    def task_arrived(self, task: int) -> None:
        self._unstarted.append(task)
        self._to_come -= 1
        self._move_on()

    def answered(self, answer: Answer) -> None:
        source, allowance = self._learn(answer), self._allowance()
        if self._desk.gold and allowance > LEAST_ANSWERS * source.price:
            self._consider_test(answer, source)
        if not answer.gold:
            self._proceed(answer.task, allowance)
        self._move_on()

    def missed(self, miss: Miss) -> None:
        if miss.crowd is not None and miss.task in self._open:
            self._dealings[miss.task].closed.add(self._workforce.of(miss.crowd))
            self._proceed(miss.task, self._allowance())
            self._move_on()

    def exhausted(self, task: int) -> None:
        self._close(task)
        self._move_on()

    def _decide_all(self) -> None:
        desk = self._desk
        for task in desk.tasks:
            label = self.best_label(task)
            if label is not None and (label != self._labels[task] or not desk.is_decided(task)):
                desk.decide(task, label)

    def _proceed(self, task: int, allowance: float) -> None:
        """Ask about an open task, decide it, or have it wait behind the more doubtful."""
        dealings, has_room = self._dealings[task], self._desk.votes(task).total < self._max_answers
        source = self._rule.next_source(task, dealings) if has_room else None
        if source is None and has_room:
            source = self._rule.check(dealings, allowance - dealings.spent)
        if source is None:
            self._close(task)
            self._at_rest[task] = has_room and len(dealings.closed) < len(self._workforce.sources)
        elif dealings.spent + source.price <= allowance:
            self._desk.ask(task, crowd=source.crowd)
        else:
            self._open.remove(task)
            if self._to_come:  # Its turn may be long in coming, so it gets a label for now.
                self._close(task)
            heappush(self._doubtful, (-self._rule.urgency(np.array([task]))[0], task))

    def _close(self, task: int) -> None:
        self._open.discard(task)
        label = self.best_label(task)
        self._labels[task] = -1 if label is None else label
        self._desk.decide(task, label)

    def _allowance(self) -> float:
        """How much a task may cost before it waits its turn behind the more doubtful."""
        left = self._desk.budget_left
        if math.isinf(left):
            return left
        if not (self._unstarted or self._to_come):
            return 0.0
        for_now = left - (1 - _FIRST_PASS_SHARE) * self._budget
        return max(for_now, 0) / (len(self._unstarted) + self._to_come + len(self._open))

    def _consider_test(self, answer: Answer, source: Source) -> None:
        """Gold follows a person's first few answers, and then their 8th, 16th, 32nd and so on.

        A model is given all of it, a task after each answer.
        """
        desk = self._desk
        given, task_type = self._answers_by[answer.worker], desk.type_of(answer.task)
        is_due = given <= _TESTS_ON_ARRIVAL or (given > 4 and given.bit_count() == 1)
        if source.is_model:
            self._shelf.ask(desk, answer.worker, task_type)
        elif is_due and self._tests < _FIRST_GOLD + _GOLD_SHARE * self._workforce.peoples_answers:
            self._tests += self._shelf.ask(desk, answer.worker, task_type)

    def _move_on(self) -> None:
        while True:
            is_last = not (self._open or self._unstarted or self._doubtful or self._to_come)
            if self._model.is_due or (is_last and not self._model.is_current):
                self._review()
            # Few tasks at a time, so that what is learned is there before most of the money goes.
            if len(self._open) >= max(_LEAST_OPEN, len(self._desk.online)):
                return
            if self._unstarted:
                task = self._unstarted.popleft()
            elif self._doubtful and not (self._to_come and self._budget < math.inf):
                task = heappop(self._doubtful)[1]
            else:
                return
            self._open.add(task)
            self._proceed(task, math.inf)

    def _review(self) -> None:
        changed = self._refit()
        for task, experts in self._for_experts():
            if task not in self._open and self._at_rest[task]:
                self._at_rest[task] = False
                self._open.add(task)
                self._desk.ask(task, crowd=experts.crowd)
        resting = changed[self._at_rest[changed]]
        shaken = resting[self._rule.is_shaken(resting)]
        self._at_rest[shaken] = False
        for task, doubt in zip(shaken.tolist(), self._rule.urgency(shaken).tolist(), strict=True):
            heappush(self._doubtful, (-doubt, task))
