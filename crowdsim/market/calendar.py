"""Virtual time: one heap ordered by (time, insertion number), and one runnable agent at a time.

An entry is a routine, a generator that is resumed when it falls due. What it yields says what
comes next: a float is a delay; None takes it off the calendar; an awaitable is awaited while
time stands still; an `Alarm` wakes that agent's trio task.

No task is set aside to run the calendar. The agent that goes to sleep runs it until another
agent is due, which halves the task switches. Only one task is ever runnable, so the order in
which trio schedules tasks cannot change a result.

Entries with no delay wait in a plain queue behind the heap's entries for the present instant. That
is the order the heap would give them, at a fraction of the cost.
"""

import itertools
import math
from collections import deque
from collections.abc import Awaitable, Iterator
from heapq import heappop, heappush, heapreplace
from typing import Any, TypeAlias

import trio

# How often other trio tasks, cancellation and Ctrl-C get a turn.
_STEPS_BETWEEN_CHECKPOINTS = 4096


class Alarm:
    """Where an agent's trio task sleeps."""

    __slots__ = ("task",)

    def __init__(self) -> None:
        self.task: trio.lowlevel.Task | None = None

    async def wait(self) -> None:
        self.task = trio.lowlevel.current_task()
        await trio.lowlevel.wait_task_rescheduled(self._abort)

    def ring(self) -> None:
        task, self.task = self.task, None
        if task is not None:  # None once the task has been cancelled.
            trio.lowlevel.reschedule(task)

    def _abort(self, _raise_cancel: object) -> trio.lowlevel.Abort:
        self.task = None
        return trio.lowlevel.Abort.SUCCEEDED


Routine: TypeAlias = Iterator[float | Alarm | Awaitable[Any] | None]


class Calendar:
    __slots__ = ("_heap", "_order", "_soon", "_steps_left", "horizon", "now", "owner")

    def __init__(self, horizon: float | None = None) -> None:
        self.now = 0.0
        self.horizon = math.inf if horizon is None else horizon
        #: Rings when nothing more is due before the horizon.
        self.owner = Alarm()
        self._heap: list[tuple[float, int, Routine]] = []
        self._soon: deque[Routine] = deque()
        self._order = itertools.count()
        self._steps_left = _STEPS_BETWEEN_CHECKPOINTS

    @property
    def is_empty(self) -> bool:
        return not self._heap and not self._soon

    def add(self, delay: float, routine: Routine) -> None:
        if delay:
            heappush(self._heap, (self.now + delay, next(self._order), routine))
        else:
            self._soon.append(routine)

    def wake(self, delay: float, alarm: Alarm) -> None:
        self.add(delay, iter((alarm,)))

    async def sleep(self, alarm: Alarm) -> None:
        """Let time run until `alarm` rings."""
        due = await self._advance()
        if due is not alarm:
            due.ring()
            await alarm.wait()

    async def _advance(self) -> Alarm:
        heap, soon, order, horizon = self._heap, self._soon, self._order, self.horizon
        steps_left, now = self._steps_left, self.now
        while heap or soon:
            steps_left -= 1
            if not steps_left:
                steps_left = _STEPS_BETWEEN_CHECKPOINTS
                await trio.lowlevel.checkpoint()
            if soon and not (heap and heap[0][0] <= now):
                routine = soon.popleft()
                outcome = next(routine, None)
            else:
                # The entry stays on top while it runs: whatever it adds sorts after it.
                now, _, routine = heap[0]
                if now > horizon:
                    self.now = horizon
                    break
                self.now = now
                outcome = next(routine, None)
                if type(outcome) is float and outcome > 0.0:
                    heapreplace(heap, (now + outcome, next(order), routine))
                    continue
                heappop(heap)
            while outcome is not None:
                if type(outcome) is float:
                    self.add(outcome, routine)
                    break
                if type(outcome) is Alarm:
                    self._steps_left = steps_left
                    return outcome
                await outcome  # type: ignore[misc]
                outcome = next(routine, None)
        return self.owner
