"""Virtual time: one heap, ordered by time and then by insertion, and one agent running at a time.

Each agent is a trio task. A turn of trio's scheduler would cost more than a whole assignment, and
would come in random order, so a task lends its coroutine to the calendar, which resumes it
directly. The task takes it back whenever it has to await something in real time.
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
    """Let virtual time pass. With None, sleep until somebody schedules this process again."""
    yield seconds


#: Decorates the body of a process, so that Ctrl-C can interrupt it. The code that lends and takes
#: back its coroutine stays protected.
interruptible = lowlevel.disable_ki_protection


class Timer:
    """An entry in the calendar: a function to call when its time comes.

    If the function returns a delay, it is called again after that delay.
    """

    __slots__ = ("step",)

    def __init__(self, step: Callable[[], "float | AgentProcess | None"]) -> None:
        self.step = step


class _RunOver(BaseException):
    """Unwinds a process that the end of the run has cut short."""


@final
class AgentProcess(Timer):
    """An agent's coroutine as an entry in the calendar. Each step runs it to its next `sleep`.

    A step returns the delay of that sleep, or the process itself if it has gone back to trio.
    """

    __slots__ = ("_failure", "_is_over", "_lent_again", "_task", "is_lent")

    def __init__(self) -> None:
        #: Whether the calendar, rather than trio, is the one to resume the coroutine.
        self.is_lent = False
        self._is_over = False
        self._failure: BaseException | None = None

    @lowlevel.enable_ki_protection
    async def run(self, body: Callable[[], Awaitable[None]]) -> None:
        """Start this as a trio task. `body` begins when the process is first due."""
        self._task = lowlevel.current_task()
        self.step = functools.partial(self._task.coro.send, None)  # type: ignore[arg-type]
        try:
            await self._lend()
            await body()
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
    async def await_in_trio(self, awaitable: Awaitable[T]) -> T:
        """Go back to trio to await something, and then return to the calendar."""
        self._lent_again = trio.Event()
        await self._take_back()
        try:
            return await _await_interruptibly(awaitable)
        finally:
            self._lent_again.set()
            await self._lend()

    async def finish_step(self) -> float | None:
        """Wait for a step that has gone back to trio, and run the rest of it. Return its delay."""
        delay: float | AgentProcess | None = self
        while isinstance(delay, AgentProcess):
            if self._failure is not None:
                raise self._failure
            await self._lent_again.wait()
            delay = self.step()
        return delay

    @lowlevel.enable_ki_protection
    def terminate(self) -> None:
        """Unwind the body wherever it is, so that the trio task can finish."""
        self._is_over = True
        if self.is_lent:
            self._task.coro.throw(_RunOver())


@interruptible
async def _await_interruptibly(awaitable: Awaitable[T]) -> T:
    return await awaitable


class EventCalendar:
    """The virtual clock, and the timers and processes that are scheduled on it."""

    def __init__(self, horizon: float | None = None) -> None:
        self.now = 0.0
        self._horizon = math.inf if horizon is None else horizon
        self._heap: list[tuple[float, int, Timer]] = []
        #: Entries with no delay. They come after the heap's entries for the present instant.
        self._immediate: deque[Timer] = deque()
        self._order = itertools.count()
        self._running: Timer | None = None

    @property
    def is_empty(self) -> bool:
        return not self._heap and not self._immediate

    def schedule(self, delay: float, entry: Timer) -> None:
        if delay:
            heappush(self._heap, (self.now + delay, next(self._order), entry))
        else:
            self._immediate.append(entry)

    def clear(self) -> None:
        """Cancel everything. Only an entry that was scheduled with no delay may call this."""
        self._heap.clear()
        self._immediate.clear()

    async def pause_for(self, awaitable: Awaitable[T]) -> T:
        """Stop virtual time while the running process awaits, say, an `async def` plugin."""
        assert isinstance(self._running, AgentProcess)
        return await self._running.await_in_trio(awaitable)

    async def run(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Run the entries in order, until none is due before the horizon.

        `should_stop` is checked from time to time, and brings the horizon forward to the present.
        """
        heap, immediate, horizon, order = self._heap, self._immediate, self._horizon, self._order
        while True:
            for _ in range(_STEPS_BETWEEN_CHECKPOINTS):
                if immediate and not (heap and heap[0][0] <= self.now):
                    self._running = entry = immediate.popleft()
                    if type(delay := entry.step()) is AgentProcess:
                        delay = await delay.finish_step()
                    if delay is not None:
                        self.schedule(delay, entry)
                    continue
                if not heap:
                    return
                due, _, entry = heap[0]  # It stays on top: whatever it schedules sorts after it.
                if due > horizon:
                    self.now = horizon
                    return
                self.now, self._running = due, entry
                if type(delay := entry.step()) is AgentProcess:
                    delay = await delay.finish_step()
                if delay:
                    heapreplace(heap, (due + delay, next(order), entry))
                else:
                    heappop(heap)
                    if delay is not None:
                        immediate.append(entry)
            if should_stop():
                horizon = self._horizon = self.now
            await lowlevel.checkpoint()
