"""What runs in a child process: it takes calls from its parent, and sends back their outcomes."""

import contextlib
import gc
import importlib
import os
import pickle
import struct
import sys
import threading
import time
import warnings

import cloudpickle
import psutil

#: Sent once, when calls can be taken. Whatever the interpreter printed before it is noise.
READY = b"\0crowdsim is ready\0"
#: Precedes each message, with its size in bytes.
HEADER = struct.Struct("!Q")


def packed(message: object) -> bytes:
    """A message as it goes through the pipe: its size, and then its pickle."""
    body: bytes = cloudpickle.dumps(message)
    return HEADER.pack(len(body)) + body


def serve(parent: int, preload: list[str]) -> None:
    """Run the calls that arrive on standard input until the parent closes it."""
    with os.fdopen(os.dup(0), "rb") as calls, os.fdopen(os.dup(1), "wb") as replies:
        # What a plugin reads or prints must not get into these pipes, nor the parent's output.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        if os.name == "posix":
            threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
        gc.set_threshold(100_000)  # Imports leave no garbage worth a search.
        for module in preload:
            with contextlib.suppress(Exception):  # The call that needs it will report the failure.
                importlib.import_module(module)
        reply = READY
        while True:
            try:
                replies.write(reply)
                replies.flush()
                (size,) = HEADER.unpack(calls.read(HEADER.size))
            except struct.error:  # The parent has no more calls.
                gc.freeze()
                return
            except OSError:
                os._exit(1)
            reply = _run_call(calls.read(size))


def _run_call(call: bytes) -> bytes:
    """The value, the exception and the warnings of one call."""
    value = failure = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            function, arguments = pickle.loads(call)
            value = function(*arguments)
        except Exception as error:
            failure = _picklable(error)
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    return packed((value, failure, [str(warning.message) for warning in caught]))


def _picklable(error: Exception) -> Exception:
    """The exception, or a plain copy of its message if it does not survive pickling."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _exit_with_parent(parent: int) -> None:
    """Do not outlive a parent that is killed, nor leave a plugin's own processes behind."""
    while os.getppid() == parent:
        time.sleep(0.25)
    kill_all(descendants(os.getpid()))
    os._exit(1)


def descendants(pid: int) -> list[psutil.Process]:
    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def kill_all(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
