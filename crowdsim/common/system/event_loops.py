"""Running a trio program from code that may be inside another event loop."""

import contextlib
import functools
import sys
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from typing import Generic, TypeVar

import trio

T = TypeVar("T")


async def in_thread(function: Callable[..., T], *arguments: object) -> T:
    """Call a function in a thread that is abandoned on cancellation, so Ctrl-C need not wait."""
    return await trio.to_thread.run_sync(
        function, *arguments, abandon_on_cancel=True, limiter=trio.CapacityLimiter(1)
    )


@contextlib.contextmanager
def sole_failure() -> Iterator[None]:
    """Unwrap the exception group of a nursery, and raise its first real exception."""
    try:
        yield
    except BaseExceptionGroup as group:
        failure = group.split(trio.Cancelled)[1]
        if failure is None:
            raise
        cause = failure.exceptions[0]
        raise cause from cause.__cause__


def run_trio(main: Callable[[], Awaitable[T]]) -> T:
    """`trio.run`, also from inside another event loop such as a notebook's."""
    asyncio = sys.modules.get("asyncio")
    if not (trio.lowlevel.in_trio_run() or (asyncio and asyncio._get_running_loop())):  # noqa: SLF001
        return trio.run(main)
    background = BackgroundRun(main)
    try:
        return background.future.result()
    except BaseException:
        background.cancel()
        background.thread.join()
        raise


class BackgroundRun(Generic[T]):
    """A trio program in a thread of its own, which another thread can cancel."""

    def __init__(self, main: Callable[[], Awaitable[T]]) -> None:
        self.future: Future[T] = Future()
        self.future.set_running_or_notify_cancel()
        self._cancelled = threading.Event()
        self._scope = trio.CancelScope()
        self._token: trio.lowlevel.TrioToken | None = None
        self.thread = threading.Thread(target=functools.partial(self._work, main))
        self.thread.start()

    def _work(self, main: Callable[[], Awaitable[T]]) -> None:
        async def cancellable() -> T | None:
            self._token = trio.lowlevel.current_trio_token()
            with self._scope:
                if not self._cancelled.is_set():
                    return await main()
            return None

        try:
            self.future.set_result(trio.run(cancellable))  # type: ignore[arg-type]
        except BaseException as error:
            self.future.set_exception(error)

    def cancel(self) -> None:
        self._cancelled.set()
        if self._token is not None:
            with contextlib.suppress(trio.RunFinishedError):
                self._token.run_sync_soon(self._scope.cancel)
