"""The errors crowdsim raises on purpose, and the wording they share."""

import difflib
from collections.abc import Iterable
from typing import Any, TypeVar

E = TypeVar("E", bound="CrowdsimError")


class CrowdsimError(Exception):
    """Base of every error crowdsim raises on purpose."""

    #: Further lines, such as what to try instead.
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *self.details])


def lines_of(error: CrowdsimError) -> list[str]:
    """The error's message, followed by each line of its details."""
    return [str(error).removesuffix("".join(f"\n{line}" for line in error.details)), *error.details]


def with_details(error: E, details: Iterable[str]) -> E:
    """Attach further lines to an error, and return it."""
    error.details = tuple(details)
    return error


class InputError(CrowdsimError, ValueError):
    """A scenario, a data file or an argument cannot be used. The message says why."""


class PluginError(CrowdsimError):
    """A plugin raised an exception, or broke the interface, during a run."""


class RunError(CrowdsimError):
    """At least one run failed.

    `results` is a `Results` with the runs that finished, or None. If a plugin raised an exception,
    that exception is the `__cause__`, with its own traceback.
    """

    def __init__(self, message: str, results: Any = None) -> None:
        super().__init__(message)
        self.results = results


class KeyProblem(InputError):
    """An error in one key of a file or of some parameters. `key` is the key's dotted path."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return "\n".join([f"{self.key}: " * bool(self.key) + self.problem, *self.details])

    def under(self, parent: str) -> "KeyProblem":
        """The same error, with `parent` put in front of the key's path."""
        joint = "." if parent and self.key and not self.key.startswith("[") else ""
        return KeyProblem(f"{parent}{joint}{self.key}", self.problem)


def quoted(value: object, width: int = 60) -> str:
    """A user's value as it appears in a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def quoted_list(names: Iterable[object], most: int = 20) -> str:
    """Users' values for a message: each quoted, and only the first `most`."""
    names = list(names)
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest valid one."""
    valid = list(valid)
    nearest = difflib.get_close_matches(str(name)[:200].lower(), valid[:5000], n=1, cutoff=0.5)
    if nearest:
        return f"unknown {kind} {quoted(name)}; did you mean {quoted(nearest[0])}?"
    if valid:
        return f"unknown {kind} {quoted(name)}; valid: {quoted_list(valid, 40)}"
    return f"unknown {kind} {quoted(name)}; there are none"


def first_cause(error: BaseException | None) -> BaseException | None:
    """The foreign exception that led to a chain of crowdsim's errors, or None."""
    while isinstance(error, CrowdsimError):
        if error.__cause__ is not None and not isinstance(error.__cause__, CrowdsimError):
            return error.__cause__
        error = error.__cause__ or error.__context__
    return None
