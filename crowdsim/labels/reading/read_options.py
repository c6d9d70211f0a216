"""The reader's options, which a user gives as flags, as keys of `[trace]`, or as keywords."""

import os
import shlex
from collections.abc import Sequence
from typing import Any, TypedDict

import attrs

from crowdsim.common.errors import InputError, unknown
from crowdsim.labels.reading.layouts import FLAGS

#: As the value of `truth`, this takes each task's majority label for its truth.
MAJORITY = "majority"


class ReadOptions(TypedDict, total=False):
    """The reader's options as keywords, in the forms that a caller may give them."""

    layout: str | None
    task: str | None
    worker: str | None
    label: str | Sequence[str] | None
    truth: Any
    columns: str | Sequence[str] | None
    anonymous: bool
    missing: str | Sequence[str] | None
    split_boxes: bool
    keep_order: bool
    encoding: str | None
    sheet: str | None
    keep_case: bool
    prices: Any
    models: str | Sequence[str] | None
    scale: str | Sequence[str] | None


def _joined(names: object) -> str | None:
    if isinstance(names, list | tuple):
        return ",".join(map(str, names)) or None
    return None if names in (None, "") else str(names)


@attrs.frozen(kw_only=True, eq=False)
class ParsedReadOptions:
    """The reader's options once checked, with each list of names joined by commas.

    The order of the fields is the order in which `flags` prints them.
    """

    sheet: str | None = None
    layout: str | None = None
    columns: str | None = attrs.field(default=None, converter=_joined)
    task: str | None = attrs.field(default=None, converter=_joined)
    worker: str | None = attrs.field(default=None, converter=_joined)
    label: str | None = attrs.field(default=None, converter=_joined)
    #: A file, a frame, a column's name, or MAJORITY.
    truth: Any = None
    anonymous: bool = False
    missing: str | None = attrs.field(default=None, converter=_joined)
    split_boxes: bool = False
    keep_order: bool = False
    encoding: str | None = None
    keep_case: bool = False
    #: A file, a mapping, or text such as "gpt-*=0.002,*=0.05".
    prices: Any = None
    models: str | None = attrs.field(default=None, converter=_joined)
    scale: str | None = attrs.field(default=None, converter=_joined)

    @classmethod
    def of(cls, keywords: ReadOptions) -> "ParsedReadOptions":
        options = cls(**keywords)
        if options.columns and options.columns.strip() == "wide":
            options = attrs.evolve(options, layout=options.layout or "wide", columns=None)
        if options.layout not in (None, *FLAGS):
            raise InputError(f"--layout: {unknown('layout', options.layout, FLAGS)}")
        if options.anonymous and options.worker:
            raise InputError(
                "--anonymous says that no column names the worker, so it cannot go with --worker"
            )
        return options

    @property
    def is_truth_majority(self) -> bool:
        return isinstance(self.truth, str) and self.truth == MAJORITY

    @property
    def truth_column(self) -> str | None:
        """The name of the column of truths, if `truth` is that."""
        is_name = isinstance(self.truth, str) and not os.path.exists(self.truth)
        return self.truth if is_name and not self.is_truth_majority else None

    @property
    def truth_source(self) -> object:
        """The file or frame of truths, if `truth` is that, and otherwise None."""
        return None if self.truth_column is not None or self.is_truth_majority else self.truth

    @property
    def names_columns(self) -> bool:
        """Whether the user has named the layout or any column of the answers."""
        return any((self.layout, self.columns, self.task, self.worker, self.label))

    def without_columns(self) -> "ParsedReadOptions":
        """A copy without the options that name the layout or a column."""
        truth = None if self.truth_column is not None else self.truth
        return attrs.evolve(
            self,
            layout=None,
            columns=None,
            task=None,
            worker=None,
            label=None,
            truth=truth,
            anonymous=False,
        )

    def flags(self) -> str:
        """The options as they would be typed on the command line."""
        words = []
        for name, value in attrs.asdict(self, recurse=False).items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, str | os.PathLike):
                words.append(f"{flag} {shlex.quote(os.fspath(value))}")
            elif value is True:
                words.append(flag)
        return " ".join(words)
