"""Calling a function in a child process, where a crash or a hang cannot take this one down.

The standard pools need several threads a process, which a cap on address space may not allow, and
they leave their processes open to Ctrl-C while they start.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import warnings
from collections.abc import Callable, Mapping
from typing import IO, Self, TypeVar, cast

import psutil
import trio

from crowdsim.common.errors import CrowdsimError
from crowdsim.common.system.child_process import HEADER, READY, descendants, kill_all, packed
from crowdsim.common.system.event_loops import in_thread
from crowdsim.common.system.spawning import spawn

T = TypeVar("T")

_CHUNK, _POLL_SECONDS, _SECONDS_TO_EXIT = 2**20, 0.05, 1.0


class ProcessDied(CrowdsimError):
    """A child process ended during a call. The message says how, as in "was killed by SIGSEGV"."""


class MemoryLimitExceeded(ProcessDied):
    """The process was stopped for taking more memory than it was allowed."""


class ChildProcess:
    """A child Python process that runs one call at a time. It is started again if it dies."""

    def __init__(
        self,
        environment: Mapping[str, str] | None = None,
        *,
        quiet: bool = False,
        most_memory: int | None = None,
    ) -> None:
        self._environment = environment or {}
        self._quiet, self._most_memory = quiet, most_memory
        self._process: subprocess.Popen[bytes] | None = None
        self._is_ready = False

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None:
            self._is_ready = False
            self._process = spawn(self._environment, quiet=self._quiet)
        return self._process

    async def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Call a function in the child, and return its result.

        Its exceptions and warnings are raised here. A cancelled call kills the process.
        """
        request, process = packed((function, arguments)), self.start()
        try:
            value, failure, warned = await self._exchange(process, request)
        except BaseException:
            self._is_ready = False
            self.close()
            raise
        for message in warned:
            warnings.warn(message, stacklevel=1)
        if failure is not None:
            raise failure
        return cast(T, value)

    async def _exchange(
        self, process: subprocess.Popen[bytes], request: bytes
    ) -> tuple[object, Exception | None, list[str]]:
        received = bytearray()
        while not self._is_ready:
            received += await self._receive(process)
            self._is_ready = received.endswith(READY)
        calls = cast(IO[bytes], process.stdin)
        with contextlib.suppress(BrokenPipeError):  # Reading will tell how it died.
            calls.write(request)
            calls.flush()
        received.clear()
        while len(received) < HEADER.size or (
            len(received) < HEADER.size + HEADER.unpack_from(received)[0]
        ):
            received += await self._receive(process)
        value, failure, warned = pickle.loads(memoryview(received)[HEADER.size :])
        return value, failure, warned

    async def _receive(self, process: subprocess.Popen[bytes]) -> bytes:
        replies = cast(IO[bytes], process.stdout).fileno()
        if os.name != "posix":
            chunk = await in_thread(os.read, replies, _CHUNK)
        else:
            chunk = (
                os.read(replies, _CHUNK) if await self._wait_for_reply(process, replies) else b""
            )
        if chunk:
            return chunk
        with trio.move_on_after(1):  # The pipe closes a moment before the process is gone.
            while process.poll() is None:
                await trio.sleep(0.005)
        raise ProcessDied(_exit_text(process.poll()))

    async def _wait_for_reply(self, process: subprocess.Popen[bytes], replies: int) -> bool:
        """Wait for a reply. False if the child died: one of its own may still hold the pipe."""
        while True:
            with trio.move_on_after(_POLL_SECONDS):
                await trio.lowlevel.wait_readable(replies)
                return True
            if process.poll() is not None:
                return False
            if self._most_memory and _resident(process.pid) > self._most_memory:
                raise MemoryLimitExceeded("took more memory than it was allowed")

    def close(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        started = descendants(process.pid)
        if self._is_ready and not self._quiet:  # Let a plugin's own files be flushed and closed.
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                process.communicate(timeout=_SECONDS_TO_EXIT)
        kill_all(started)
        process.kill()
        with contextlib.suppress(OSError), process:  # Closes the pipes, and waits.
            pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _resident(pid: int) -> int:
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0


def _exit_text(status: int | None) -> str:
    if status is None:
        return "stopped answering"
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"
