"""The process of the `crowdsim` command. It imports nothing before it can take Ctrl-C quietly."""

import sys
from os import _exit, dup2

_INTERRUPTED = 130
_A_RUN_NEEDS = (
    "crowdsim.experiments.runs.executors", "numpy.random",
    "crowdsim_aggregators", "crowdsim_behaviors", "crowdsim_strategies",
)  # fmt: skip


def main() -> None:
    try:
        sys.unraisablehook = _unraisable
        import atexit
        import gc

        # Imports and exit leave no garbage worth a search.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        if sys.argv[1:2] in (["run"], ["recommend"], ["stress"]):
            from crowdsim.common.system import spawning

            atexit.register(spawning.drop_spares)
            for _ in range(1 if sys.argv[1] == "run" else 2):  # A `run` may be a single one.
                spawning.start_spare(*_A_RUN_NEEDS)
        from crowdsim import cli

        try:
            cli.main()
        finally:
            atexit.register(_end_output)  # The last registered is the first to run.
    except BaseException as error:
        if _comes_of_interrupt(error):
            _leave()
        raise


def _end_output() -> None:
    """What a plugin prints on its way out must not follow the command's own output."""
    try:
        sys.stdout.flush()
        dup2(2, 1)
    except (AttributeError, OSError):
        pass


def _comes_of_interrupt(error: BaseException | None) -> bool:
    """Libraries wrap what is raised while they import, and nurseries group it."""
    if isinstance(error, BaseExceptionGroup) and any(map(_comes_of_interrupt, error.exceptions)):
        return True
    return error is not None and (
        isinstance(error, KeyboardInterrupt)
        or _comes_of_interrupt(error.__cause__ or error.__context__)
    )


def _unraisable(event: "sys.UnraisableHookArgs") -> None:
    """Ctrl-C that lands in a finalizer would be printed, and then forgotten."""
    if isinstance(event.exc_value, KeyboardInterrupt):
        _leave()
    sys.__unraisablehook__(event)


def _leave() -> None:
    """At once: a plugin's import or a connection, left behind in a thread, may never end."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    _exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
