"""Abraham et al. (2016), section 7: send each request to the most promising free worker."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import filterfalse

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, Votes, param
from crowdsim_strategies.pacing import open_at_once
from crowdsim_strategies.stopping import C_VALUES, Bars, scalar_rng

#: Minus the index, a draw that breaks ties, and the worker.
_Entry = tuple[float, float, int]
#: Most workers must be free, or there would be nobody to choose between.
_BUSY_SHARE, _LEAST_OPEN = 0.25, 5
#: The indices are learned from decided tasks. Until there are many, fast cheaters get the work.
_DECIDED_FOR_EACH_OPEN = 10


def index(agreed: int, answers: int) -> float:
    return agreed / answers + 1 / math.sqrt(answers) if answers else 2.0


def _agrees_with_rest(votes: Votes, said: int) -> bool | None:
    """Whether the other votes favour this one's label; None if they tie it, or there are none."""
    rival = max(count for label, count in enumerate(votes.counts) if label != said)
    return None if votes.counts[said] - 1 == rival else votes.counts[said] - 1 > rival


@attrs.define
class IndexRouting(Strategy):
    """Adaptive stopping that prefers workers who often agree with others (Abraham et al. 2016)."""

    c: float = param(2.5, at_least=0, at_most=1000, search=C_VALUES)
    epsilon: float = param(0.2, at_least=0, at_most=1)
    max_answers: int | None = param(None, at_least=1)
    parallel: int | None = param(None, at_least=1)
    self_scoring: bool = False

    _bars: Bars = attrs.field(init=False)
    _rng: random.Random = attrs.field(init=False)
    _waiting: Iterator[int] = attrs.field(init=False)
    #: By open task: its answers so far, by worker.
    _open: dict[int, dict[int, int]] = attrs.field(init=False, factory=dict)
    _decided: int = attrs.field(init=False, default=0)
    _price: float = attrs.field(init=False, default=0.0)
    _answers: Counter[int] = attrs.field(init=False, factory=Counter)
    _agreed: Counter[int] = attrs.field(init=False, factory=Counter)
    #: By worker: the task they were asked about.
    _busy: dict[int, int] = attrs.field(init=False, factory=dict)
    #: Each free worker's current heap entry; any other entry for them is out of date.
    _free: dict[int, _Entry] = attrs.field(init=False, factory=dict)
    _heap: list[_Entry] = attrs.field(init=False, factory=list)

    def yardsticks(self) -> dict[str, dict[str, float | None]]:
        return {"stopping-rule": {"c": self.c, "epsilon": self.epsilon, "most": self.max_answers}}

    def start(self, desk: Desk) -> None:
        self._bars, self._rng = Bars(self.c, self.epsilon), scalar_rng(desk)
        self._waiting = iter(desk.tasks)
        self._open_tasks(desk)

    def worker_free(self, desk: Desk, worker: int) -> None:
        if worker in self._free or worker in self._busy:
            return
        self._list(worker)
        for gone in list(filterfalse(desk.online.__contains__, self._busy)):
            task = self._busy.pop(gone)
            desk.withdraw(task)
            self._route(desk, task)

    def answered(self, desk: Desk, answer: Answer) -> None:
        task, votes = answer.task, desk.votes(answer.task)
        self._open[task][answer.worker] = answer.label
        self._price = desk.profile(answer.worker).price
        self._release(answer.worker, task)
        settled = self._bars[votes.total] + self._rng.random() < votes.lead
        if settled or votes.total == self.max_answers:
            self.exhausted(desk, task)
        else:
            self._route(desk, task)

    def missed(self, desk: Desk, miss: Miss) -> None:
        if miss.worker is not None and self._busy.get(miss.worker) == miss.task:
            self._release(miss.worker, miss.task)
            self._route(desk, miss.task)

    def exhausted(self, desk: Desk, task: int) -> None:
        votes = desk.votes(task)
        label = votes.top
        desk.decide(task, label)
        self._decided += 1
        for worker, said in self._open.pop(task).items():
            agreed = said == label if self.self_scoring else _agrees_with_rest(votes, said)
            if agreed is None:
                continue
            self._answers[worker] += 1
            self._agreed[worker] += agreed
            if worker in self._free:
                self._list(worker)
        self._open_tasks(desk)

    def _open_tasks(self, desk: Desk) -> None:
        learned = self._decided // _DECIDED_FOR_EACH_OPEN
        most = self.parallel or max(
            _LEAST_OPEN, min(learned, open_at_once(desk, self._price, _BUSY_SHARE))
        )
        while len(self._open) < most and (task := next(self._waiting, None)) is not None:
            self._open[task] = {}
            self._route(desk, task)

    def _release(self, worker: int, task: int) -> None:
        if self._busy.get(worker, task) == task:
            self._busy.pop(worker, None)
            self._list(worker)

    def _list(self, worker: int) -> None:
        entry = (-index(self._agreed[worker], self._answers[worker]), self._rng.random(), worker)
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
        free, heap = self._free, self._heap
        if (qualified := desk.qualified(task)) is not None:
            able = (
                w for w in qualified if w in free and w in desk.online and desk.can_ask(task, w)
            )
            return min(able, key=free.__getitem__, default=None)
        passed, best = [], None
        while heap and best is None:
            entry = heappop(heap)
            if free.get(worker := entry[2]) is not entry:
                continue
            if worker not in desk.online:
                del free[worker]
            elif desk.can_ask(task, worker):
                best = worker
            else:
                passed.append(entry)
        for entry in passed:
            heappush(heap, entry)
        return best
