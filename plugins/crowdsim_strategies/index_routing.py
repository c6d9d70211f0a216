"""Abraham et al. (2016), section 7: send each request to the most promising free worker."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import filterfalse

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, Votes, param
from crowdsim_strategies.shared.lead_thresholds import C_VALUES, LeadThresholds
from crowdsim_strategies.shared.open_task_limit import max_open_tasks
from crowdsim_strategies.shared.scalar_random import scalar_rng

#: A worker in the heap: minus their index, a draw that breaks ties, and the worker.
_HeapEntry = tuple[float, float, int]
#: Most workers must be free, or there would be nobody to choose between.
_BUSY_SHARE, _MIN_OPEN = 0.25, 5
#: The indices are learned from decided tasks. Until there are many, fast cheaters get the work.
_DECIDED_FOR_EACH_OPEN = 10


def worker_index(agreed: int, answers: int) -> float:
    """The worker's rate of agreement, plus a bonus for being little known."""
    return agreed / answers + 1 / math.sqrt(answers) if answers else 2.0


def _agrees_with_rest(votes: Votes, own_label: int) -> bool | None:
    """Whether the other votes favour this one's label; None if they tie it, or there are none."""
    rival = max(count for label, count in enumerate(votes.counts) if label != own_label)
    return None if votes.counts[own_label] - 1 == rival else votes.counts[own_label] - 1 > rival


@attrs.define
class IndexRouting(Strategy):
    """Adaptive stopping that prefers workers who often agree with others (Abraham et al. 2016)."""

    c: float = param(2.5, at_least=0, at_most=1000, search=C_VALUES)
    epsilon: float = param(0.2, at_least=0, at_most=1)
    max_answers: int | None = param(None, at_least=1)
    parallel: int | None = param(None, at_least=1)
    self_scoring: bool = False

    _thresholds: LeadThresholds = attrs.field(init=False)
    _rng: random.Random = attrs.field(init=False)
    _waiting: Iterator[int] = attrs.field(init=False)
    #: By open task: its answers so far, by worker.
    _open: dict[int, dict[int, int]] = attrs.field(init=False, factory=dict)
    _decided: int = attrs.field(init=False, default=0)
    _price: float = attrs.field(init=False, default=0.0)
    #: By worker: their answers that have been judged, and those of them that agreed.
    _answers: Counter[int] = attrs.field(init=False, factory=Counter)
    _agreed: Counter[int] = attrs.field(init=False, factory=Counter)
    #: By worker: the task they were asked about.
    _busy: dict[int, int] = attrs.field(init=False, factory=dict)
    #: Each free worker's current heap entry; any other entry for them is out of date.
    _free: dict[int, _HeapEntry] = attrs.field(init=False, factory=dict)
    _heap: list[_HeapEntry] = attrs.field(init=False, factory=list)

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"stopping-rule": {"c": self.c, "epsilon": self.epsilon, "most": self.max_answers}}

    def start(self, desk: Desk) -> None:
        self._thresholds, self._rng = LeadThresholds(self.c, self.epsilon), scalar_rng(desk)
        self._waiting = iter(desk.tasks)
        self._open_tasks(desk)

    def worker_free(self, desk: Desk, worker: int) -> None:
        if worker in self._free or worker in self._busy:
            return
        self._mark_free(worker)
        for gone in list(filterfalse(desk.online.__contains__, self._busy)):
            task = self._busy.pop(gone)
            desk.withdraw(task)
            self._route(desk, task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        task, votes = answer.task, desk.votes(answer.task)
        self._open[task][answer.worker] = answer.label
        self._price = desk.profile(answer.worker).price
        self._release(answer.worker, task)
        settled = self._thresholds[votes.total] + self._rng.random() < votes.lead
        if settled or votes.total == self.max_answers:
            self.exhausted(desk, task)
        else:
            self._route(desk, task)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.worker is not None and self._busy.get(miss.worker) == miss.task:
            self._release(miss.worker, miss.task)
            self._route(desk, miss.task)

    def exhausted(self, desk: Desk, task: int) -> None:
        """Decide the task, and update the index of each worker who answered it."""
        votes = desk.votes(task)
        label = votes.top
        desk.decide(task, label)
        self._decided += 1
        for worker, given in self._open.pop(task).items():
            agreed = given == label if self.self_scoring else _agrees_with_rest(votes, given)
            if agreed is None:
                continue
            self._answers[worker] += 1
            self._agreed[worker] += agreed
            if worker in self._free:
                self._mark_free(worker)
        self._open_tasks(desk)

    def _open_tasks(self, desk: Desk) -> None:
        learning_limit = self._decided // _DECIDED_FOR_EACH_OPEN
        limit = self.parallel or max(
            _MIN_OPEN, min(learning_limit, max_open_tasks(desk, self._price, _BUSY_SHARE))
        )
        while len(self._open) < limit and (task := next(self._waiting, None)) is not None:
            self._open[task] = {}
            self._route(desk, task)

    def _release(self, worker: int, task: int) -> None:
        if self._busy.get(worker, task) == task:
            self._busy.pop(worker, None)
            self._mark_free(worker)

    def _mark_free(self, worker: int) -> None:
        """Enter the worker among the free ones, at their present index."""
        entry = (
            -worker_index(self._agreed[worker], self._answers[worker]),
            self._rng.random(),
            worker,
        )
        self._free[worker] = entry
        if len(self._heap) > 4 * len(self._free) + 64:
            self._heap = sorted(self._free.values())
        else:
            heappush(self._heap, entry)

    def _route(self, desk: Desk, task: int) -> None:
        worker = self._best_free(desk, task)
        if worker is None:
            desk.ask(task)  # Whoever comes first is then the best free worker.
        else:
            del self._free[worker]
            self._busy[worker] = task
            desk.ask(task, worker=worker)

    def _best_free(self, desk: Desk, task: int) -> int | None:
        """The free worker of highest index who can answer the task, if any."""
        free, heap = self._free, self._heap
        if (qualified := desk.qualified(task)) is not None:
            able = (
                w for w in qualified if w in free and w in desk.online and desk.can_ask(task, w)
            )
            return min(able, key=free.__getitem__, default=None)
        skipped, best = [], None
        while heap and best is None:
            entry = heappop(heap)
            if free.get(worker := entry[2]) is not entry:
                continue
            if worker not in desk.online:
                del free[worker]
            elif desk.can_ask(task, worker):
                best = worker
            else:
                skipped.append(entry)
        for entry in skipped:
            heappush(heap, entry)
        return best
