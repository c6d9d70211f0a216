"""Turning an exception inside a plugin into an error that names the plugin and the time."""

import contextlib
import importlib
import inspect
import os
import pickle
import traceback
from collections.abc import Callable
from pathlib import Path
from types import TracebackType

import attrs

from crowdsim.common.errors import PluginError, quoted

_OWN_CODE = f"{Path(__file__).parents[1]}{os.sep}"
_FRAMES_AT_EACH_END = 40
_LOADERS = ("<frozen ", str(Path(importlib.__file__).parent))


def describe_exception(cause: BaseException) -> str:
    """An exception in one line, with the place in the plugin's file where it arose."""
    frames = traceback.extract_tb(cause.__traceback__)
    files = (frame.filename for frame in frames)
    plugin_file = next(
        (name for name in files if not name.startswith((_OWN_CODE, *_LOADERS))), None
    )
    plugin_frames = [frame for frame in frames if frame.filename == plugin_file]
    location = (
        f" ({plugin_frames[-1].filename}, line {plugin_frames[-1].lineno})" if plugin_frames else ""
    )
    text = f"{type(cause).__name__}: {cause}{location}"
    return f"{text}; the class most likely lacks @attrs.define" if "_CountingAttr" in text else text


@attrs.frozen
class PicklableException:
    """An exception that keeps its traceback when it is sent to another process."""

    error: BaseException

    def __reduce__(self) -> tuple[Callable[..., "PicklableException"], tuple[bytes, bytes]]:
        import cloudpickle
        from tblib import pickling_support  # type: ignore[import-untyped]

        self.error.__traceback__ = _shortened(self.error.__traceback__)
        stand_in = RuntimeError(f"{type(self.error).__name__}: {self.error}")
        pickling_support.install(stand_in.with_traceback(self.error.__traceback__))
        whole = b""
        with contextlib.suppress(Exception):  # It may hold anything, such as an open file.
            pickling_support.install(self.error)
            whole = cloudpickle.dumps(self.error)
        return _unpickled, (whole, cloudpickle.dumps(stand_in))


def _shortened(frames: TracebackType | None) -> TracebackType | None:
    """The traceback without its middle, since a runaway recursion has too many frames to pickle."""
    steps = []
    while frames is not None:
        steps.append(frames)
        frames = frames.tb_next
    del steps[_FRAMES_AT_EACH_END:-_FRAMES_AT_EACH_END]
    for step in reversed(steps):
        frames = TracebackType(frames, step.tb_frame, step.tb_lasti, step.tb_lineno)
    return frames


def _unpickled(whole: bytes, stand_in: bytes) -> PicklableException:
    """The exception itself if it can be rebuilt, or else a RuntimeError with its text."""
    try:
        return PicklableException(pickle.loads(whole))
    except Exception:
        return PicklableException(pickle.loads(stand_in))


@attrs.frozen
class PluginCaller:
    """Calls one plugin's callbacks, and names the plugin in any error that they raise."""

    kind: str
    name: str
    clock: Callable[[], float]
    #: Whether this is a real job, whose errors give no virtual time.
    is_real: bool = False

    def error(self, callback: str, cause: BaseException) -> PluginError | MemoryError:
        """The error to raise when a callback has failed with `cause`."""
        if isinstance(cause, MemoryError):  # Whoever asked last for memory is not the one to blame.
            return MemoryError()
        if isinstance(cause, PluginError):  # It ran another plugin, which is named already.
            return PluginError(str(cause))
        when = "" if self.is_real else f" at virtual time {self.clock():.1f} s"
        return PluginError(
            f"{self.kind} {quoted(self.name)} failed in {callback}(){when}: "
            f"{describe_exception(cause)}"
        )

    def call(self, callback: str, plugin: object, *arguments: object) -> object:
        try:
            return getattr(plugin, callback)(*arguments)
        except (Exception, SystemExit) as cause:
            raise self.error(callback, cause) from cause

    async def complete(self, callback: str, returned: object) -> object:
        """Await what a callback returned, if it was `async def`."""
        if not inspect.isawaitable(returned):
            return returned
        try:
            return await returned
        except (Exception, SystemExit) as cause:
            raise self.error(callback, cause) from cause
