"""How much memory there is to work with, and what sets that limit."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import attrs
import psutil

from crowdsim.common.text import size_text


@attrs.frozen(order=True)
class MemoryLimit:
    """A number of bytes that can still be used, and what sets that limit."""

    size: int
    #: What sets it, as the subject of a sentence.
    cause: str

    def __str__(self) -> str:
        return f"{self.cause} leaves {size_text(max(self.size, 0))}"


def limit_for_one_process() -> MemoryLimit:
    """The most that one process could still get. Whatever needs more cannot be done here."""
    machine = MemoryLimit(psutil.virtual_memory().total + _swap(), "this machine")
    return min([machine, *control_groups(), *process_limits()])


def limit_for_all_processes() -> int:
    """What several processes can share now, without swapping."""
    return min([int(psutil.virtual_memory().available), *(r.size for r in control_groups())])


def process_limits() -> Iterator[MemoryLimit]:
    """The limits that `ulimit -v` and `ulimit -d` set."""
    if sys.platform != "linux":  # Other systems lack these limits, or do not enforce them.
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, flag, taken in (
        (resource.RLIMIT_AS, "-v", used.vms),
        (resource.RLIMIT_DATA, "-d", used.data),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            # A worker process has not reserved what this one has, for threads and libraries.
            yield MemoryLimit(
                limit - min(taken, used.rss), f"`ulimit {flag}` of {size_text(limit)}"
            )


def _swap() -> int:
    try:
        return int(psutil.swap_memory().total)
    except (OSError, RuntimeError):
        return 0


def control_groups(root: Path = Path("/")) -> Iterator[MemoryLimit]:
    """The limits of a container or a batch job, which may be set at any level of its group."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    files = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    for _, controller, group in (line.split(":", 2) for line in lines):
        if controller in files:
            mount, name = files[controller]
            own = Path(group.lstrip("/"))
            for level in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):  # With no limit, it says "max".
                    limit = int((root / "sys/fs/cgroup" / mount / level / name).read_text())
                    yield MemoryLimit(limit, "the limit on this container or job")
