"""While a command works: its progress on standard error, and nothing on standard output."""

import contextlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import NoReturn, Self

from crowdsim.cli.output import complain

Update = Callable[[int, int], None]

_FIRST_LINE_SECONDS, _MOST_SECONDS_BETWEEN_LINES = 5.0, 30.0


class ProgressDisplay:
    """Shows progress while its block runs. Call it with the units done and the units in all."""

    def __init__(self, title: str) -> None:
        self._title, self._stack, self._started = title, contextlib.ExitStack(), time.monotonic()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(output_diverted())
            stack.enter_context(_no_silent_exit())
            shown = _bar(self._title) if sys.stderr.isatty() else _lines(self._title, self._started)
            self._update = stack.enter_context(shown)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __call__(self, done: int, total: int) -> None:
        self._update(done, total)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Stop showing progress for a while, so that an early result can be printed."""
        self._stack.close()
        yield
        sys.stdout.flush()
        self.__enter__()


def working(title: str = "runs") -> ProgressDisplay:
    return ProgressDisplay(title)


@contextlib.contextmanager
def output_diverted() -> Iterator[None]:
    """What a plugin prints goes to standard error, also from its subprocesses and its C code."""
    with contextlib.ExitStack() as stack:
        if real := sys.__stdout__:
            real.flush()
            with contextlib.suppress(OSError):  # Either stream may be closed.
                saved = os.dup(1)
                stack.callback(os.close, saved)
                stack.callback(os.dup2, saved, 1)
                stack.callback(real.flush)
                os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def _no_silent_exit() -> Iterator[None]:
    """Plugins are imported in this process, and with --jobs 1 run here: none may fake success."""
    real_exit, own_process = os._exit, os.getpid()

    def exit_loudly(status: int) -> NoReturn:
        if os.getpid() == own_process:
            caller = traceback.extract_stack(limit=2)[0]
            place = f"{caller.filename}, line {caller.lineno}"
            complain(f"a plugin ended the command with os._exit({status}) ({place})")
            status = 1
        real_exit(status)

    os._exit = exit_loudly
    try:
        yield
    finally:
        os._exit = real_exit


@contextlib.contextmanager
def _bar(title: str) -> Iterator[Update]:
    import rich.console
    import rich.progress

    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn())
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextlib.contextmanager
def _lines(title: str, started: float) -> Iterator[Update]:
    """A plain line now and then, by the clock, so that one long run is seen to be alive too."""
    finished = threading.Event()
    earlier, last_done, state = 0, 0, "starting" if title == "runs" else title

    def update(done: int, total: int) -> None:
        nonlocal earlier, last_done, state
        earlier, last_done = earlier + last_done * (done < last_done), done
        # Work that comes in steps has no known end.
        state = (
            f"{earlier + done:,} {title} so far" if earlier else f"{done:,} of {total:,} {title}"
        )

    def report() -> None:
        pause = _FIRST_LINE_SECONDS
        while not finished.wait(pause):
            with contextlib.suppress(OSError):
                complain(f"{state}, after {time.monotonic() - started:,.0f} s", "progress")
            pause = min(2 * pause, _MOST_SECONDS_BETWEEN_LINES)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield update
    finally:
        finished.set()
        reporter.join()
