"""Starting a child process. This imports little, so that a command can start one early."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping

# Runs are what is parallel. Thread pools would fight over the same cores, and each thread's
# arena would reserve address space.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "MALLOC_ARENA_MAX"), "1"
)
_START = (
    "import sys; _, parent, preload, *sys.path = sys.argv; del sys.argv[1:]; "
    "from crowdsim.common.system.child_process import serve; serve(int(parent), preload.split())"
)

_spares: list[subprocess.Popen[bytes]] = []


def spawn(
    environment: Mapping[str, str], *, quiet: bool, preload: str = ""
) -> subprocess.Popen[bytes]:
    """Start a child process, or take one that `start_spare` has started."""
    if _spares and not (environment or quiet):
        return _spares.pop()
    with _interrupts_held():
        return subprocess.Popen(
            [sys.executable, "-c", _START, str(os.getpid()), preload, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**os.environ, **_ENVIRONMENT, **environment},
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def start_spare(*modules: str) -> None:
    """Start a spare child now, so that it imports these modules while this process is busy."""
    with contextlib.suppress(OSError):  # Whoever needs it will try again, and say why it fails.
        _spares.append(spawn({}, quiet=False, preload=" ".join(modules)))


def drop_spares() -> None:
    """Kill the spare children that were never used."""
    while _spares:
        with _spares.pop() as unused:
            unused.kill()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C while a child starts. It inherits the block, so only the parent sees it."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
