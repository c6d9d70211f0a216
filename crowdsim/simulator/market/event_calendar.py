"""Virtual time: one heap, ordered by time and then by insertion, and one agent running at a time.

Each agent is a trio task. A turn of trio's scheduler would cost more than a whole assignment, and
would come in random order, so a task lends its coroutine to the calendar, which resumes it
directly. The task takes it back whenever it has to await something real.
"""

import functools
import itertools
import math
import types
from collections import deque
from collections.abc import Awaitable, Callable, Generator
from heapq import heappop, heappush, heapreplace
from typing import TypeVar, final

import trio
from trio import lowlevel

T = TypeVar("T")

# How often other trio tasks, cancellation and Ctrl-C get a turn.
_STEPS_BETWEEN_CHECKPOINTS = 1024


@types.coroutine
def sleep(seconds: float | None) -> Generator[float | None, None, None]:
    """Let virtual time pass; with None, until somebody puts this life on the calendar again."""
    yield seconds


#: Marks a story, so that Ctrl-C can interrupt it though the task's own bookkeeping is shielded.
story = lowlevel.disable_ki_protection


class Timer:
    """A function to call when its time comes. It may return a delay, to be called again."""

    __slots__ = ("step",)

    def __init__(self, step: Callable[[], "float | Life | None"]) -> None:
        self.step = step


class _RunOver(BaseException):
    """Unwinds a story that the end of the run has cut short."""


@final
class Life(Timer):
    """An agent's trio task, as the calendar sees it: each step runs it on to its next sleep."""

    __slots__ = ("_failure", "_is_back", "_is_over", "_task", "is_lent")

    def __init__(self) -> None:
        self.is_lent = self._is_over = False
        self._failure: BaseException | None = None

    @lowlevel.enable_ki_protection
    async def run(self, live: Callable[[], Awaitable[None]]) -> None:
        """The body of the task. The story begins when the life is first due."""
        self._task = lowlevel.current_task()
        self.step = functools.partial(self._task.coro.send, None)  # type: ignore[arg-type]
        try:
            await self._lend()
            await live()
            while True:
                await sleep(None)
        except BaseException as error:
            self._failure = None if self._is_over else error
        if self.is_lent:
            await self._take_back()

    async def _lend(self) -> None:
        if self._is_over:
            raise _RunOver
        self.is_lent = True
        await lowlevel.temporarily_detach_coroutine_object(lambda _: lowlevel.Abort.FAILED)

    async def _take_back(self) -> None:
        self.is_lent = False
        await lowlevel.reattach_detached_coroutine_object(self._task, self)

    @lowlevel.enable_ki_protection
    async def in_trio(self, awaitable: Awaitable[T]) -> T:
        self._is_back = trio.Event()
        await self._take_back()
        try:
            return await _interruptible(awaitable)
        finally:
            self._is_back.set()
            await self._lend()

    async def resumed(self) -> float | None:
        """For the calendar, when a step has handed the task back to trio: the rest of that step."""
        outcome: float | Life | None = self
        while isinstance(outcome, Life):
            if self._failure is not None:
                raise self._failure
            await self._is_back.wait()
            outcome = self.step()
        return outcome

    @lowlevel.enable_ki_protection
    def end(self) -> None:
        self._is_over = True
        if self.is_lent:
            self._task.coro.throw(_RunOver())


@lowlevel.disable_ki_protection
async def _interruptible(awaitable: Awaitable[T]) -> T:
    return await awaitable


class Calendar:
    def __init__(self, horizon: float | None = None) -> None:
        self.now = 0.0
        self._horizon = math.inf if horizon is None else horizon
        self._heap: list[tuple[float, int, Timer]] = []
        #: Entries with no delay. They come after the heap's entries for the present instant.
        self._soon: deque[Timer] = deque()
        self._order = itertools.count()
        self._running: Timer | None = None

    @property
    def is_empty(self) -> bool:
        return not self._heap and not self._soon

    def add(self, delay: float, entry: Timer) -> None:
        if delay:
            heappush(self._heap, (self.now + delay, next(self._order), entry))
        else:
            self._soon.append(entry)

    def stop(self) -> None:
        """From an entry with no delay: nothing more is due."""
        self._heap.clear()
        self._soon.clear()

    async def stand_still(self, awaitable: Awaitable[T]) -> T:
        """From inside a story: await something real, such as an `async def` plugin."""
        assert isinstance(self._running, Life)
        return await self._running.in_trio(awaitable)

    async def run(self, is_enough: Callable[[], bool] = lambda: False) -> None:
        """Until nothing more is due before the horizon, which is now if `is_enough` says so."""
        heap, soon, horizon, order = self._heap, self._soon, self._horizon, self._order
        while True:
            for _ in range(_STEPS_BETWEEN_CHECKPOINTS):
                if soon and not (heap and heap[0][0] <= self.now):
                    self._running = entry = soon.popleft()
                    if type(delay := entry.step()) is Life:
                        delay = await delay.resumed()
                    if delay is not None:
                        self.add(delay, entry)
                    continue
                if not heap:
                    return
                due, _, entry = heap[0]  # It stays on top: whatever it adds sorts after it.
                if due > horizon:
                    self.now = horizon
                    return
                self.now, self._running = due, entry
                if type(delay := entry.step()) is Life:
                    delay = await delay.resumed()
                if delay:
                    heapreplace(heap, (due + delay, next(order), entry))
                else:
                    heappop(heap)
                    if delay is not None:
                        soon.append(entry)
            if is_enough():
                horizon = self._horizon = self.now
            await lowlevel.checkpoint()
