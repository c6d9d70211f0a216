"""A control: fixed overlap that learns nothing, but lets no worker give more than their share."""

import math
from collections import Counter

import attrs

from crowdsim import Answer, Desk, Miss, Strategy, param

#: Marks a slot that has been given to a worker.
_TAKEN = -1
_QUOTA_GROWTH = 1.25


@attrs.define
class BalancedOverlap(Strategy):
    """Fixed overlap and a majority vote, with the work spread evenly over the workers."""

    overlap: int = param(3, at_least=1, at_most=10_000, search=(1, 3, 5, 7, 9))

    #: One slot for each answer wanted, holding its task; and the first slot that is not taken.
    _slots: list[int] = attrs.field(init=False, factory=list)
    _head: int = attrs.field(init=False, default=0)
    #: By worker: the first slot that they have not passed over, and how many they were given.
    _cursors: dict[int, int] = attrs.field(init=False, factory=dict)
    _load: Counter[int] = attrs.field(init=False, factory=Counter)
    #: This raises the quota past an even share, but only when those below it can do no more.
    _min_quota: int = attrs.field(init=False, default=1)

    def start(self, desk: Desk) -> None:
        for _ in range(self.overlap):
            self._slots += desk.rng.permutation(len(desk.tasks)).tolist()

    def _quota(self, desk: Desk) -> int:
        """The most tasks that one worker may be given."""
        workers = max(len(self._cursors), len(desk.online), 1)
        return max(self.overlap * len(desk.tasks) // workers, self._min_quota)

    def _next_slot(self, desk: Desk, worker: int) -> int | None:
        """The first free slot whose task the worker can answer, if any."""
        slots = self._slots
        while self._head < len(slots) and slots[self._head] == _TAKEN:
            self._head += 1
        slot = max(self._head, self._cursors.get(worker, 0))
        while slot < len(slots) and (
            slots[slot] == _TAKEN or not desk.can_ask(slots[slot], worker)
        ):
            slot += 1
        self._cursors[worker] = slot
        return slot if slot < len(slots) else None

    def worker_free(self, desk: Desk, worker: int) -> None:
        if self._load[worker] >= self._quota(desk):
            return
        if (slot := self._next_slot(desk, worker)) is not None:
            task, self._slots[slot] = self._slots[slot], _TAKEN
            self._load[worker] += 1
            desk.ask(task, worker=worker)

    def answered(self, desk: Desk, answer: Answer) -> None:
        if (votes := desk.votes(answer.task)).total == self.overlap:
            desk.decide(answer.task, votes.top)

    def missed(self, desk: Desk, miss: Miss) -> None:
        self._slots.append(miss.task)

    def idle(self, desk: Desk) -> None:
        able = [worker for worker in self._cursors if self._next_slot(desk, worker) is not None]
        if able:
            least_loaded = min(able, key=self._load.__getitem__)
            quota = max(self._quota(desk), self._load[least_loaded])
            self._min_quota = math.ceil(_QUOTA_GROWTH * quota)
            self.worker_free(desk, least_loaded)
            return
        # The rest is left to the market, which finds a newcomer or reports that nobody is left.
        for task in self._slots[self._head :]:
            if task != _TAKEN and not desk.is_decided(task):
                desk.ask(task)
        self._head = len(self._slots)
