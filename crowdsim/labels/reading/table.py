"""`RawTable`, a table of text whose columns can be looked up by name, pattern or dotted path."""

import fnmatch
import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, quoted, unknown
from crowdsim.labels.reading.cells import MOST_FIELDS, items_of, text_of, unpacked
from crowdsim.labels.reading.column_names import key
from crowdsim.labels.reading.containers.sheet import error_in
from crowdsim.labels.reading.containers.size_limits import TableSize

#: What `ToolHints.unused` holds for a row that gives the truth instead of an answer.
IS_TRUTH = "marked as ground truth"

_DEEPEST = 4


@attrs.frozen(kw_only=True)
class ToolHints:
    """What is known about a table from the tool that wrote it. Columns are given by index."""

    tool: str | None = None
    #: There are several where only together they identify the task.
    task: Sequence[int] = ()
    worker: int | None = None
    #: The columns that may hold the label. Several in one entry are items of one question.
    questions: Sequence[Sequence[int]] = ()
    #: The column of truths for a column of labels.
    truths: Mapping[int, int] = attrs.field(factory=dict)
    #: By row: the work time or NaN, and why its answers do not count or "".
    seconds: Sequence[float] | None = None
    unused: Sequence[str] | None = None
    #: By row: the tool's own id for the answer, where no column holds it.
    answer_ids: Sequence[str] = ()
    #: What the names of answer columns begin with, which a user may leave out.
    prefix: str = ""
    #: What joins several ticked boxes in one cell.
    joiner: str = "|"


@attrs.define(eq=False, slots=False)
class RawTable:
    """Columns of text under their names, before it is decided which of them hold the answers."""

    origin: str
    #: Empty where a column has no name.
    names: list[str]
    columns: list[Sequence[str]]
    #: By row: the line that it begins on, its number with blank rows counted, and its file.
    lines: Sequence[int]
    numbers: Sequence[int]
    parts: Sequence[str]
    has_header: bool = True
    #: Whether the first column holds the keys of a JSON object.
    is_keyed: bool = False
    #: For a column named by its path, the name that it is also known by.
    aliases: Mapping[str, str] = attrs.field(factory=dict)
    hints: ToolHints = attrs.field(factory=ToolHints)
    left_out: Counter[str] = attrs.field(factory=Counter)
    notes: list[str] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        self.names, self.columns = list(self.names), list(self.columns)  # Nested fields get added.
        #: How many columns the table has itself. Those of nested fields are added after them.
        self.width = len(self.names)
        #: For the column of a nested field, the column that it lies in.
        self.parents: dict[int, int] = {}
        self._counts: dict[int, Counter[str]] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return error_in(self.origin, problem, None if row is None else self.lines[row])

    def name_of(self, index: int) -> str:
        """A column's name, or its number from 1 if it has none."""
        return self.names[index] or str(index + 1)

    def counts(self, index: int) -> Counter[str]:
        """How often each value occurs in a column. Empty cells are not counted."""
        if index not in self._counts:
            self._counts[index] = Counter(filter(None, self.columns[index]))
        return self._counts[index]

    def sample(self, index: int, size: int = 200) -> list[str]:
        """The first cells of a column that are not empty."""
        return list(itertools.islice(filter(None, self.columns[index]), size))

    def holds_only(self, index: int, test: Callable[[str], bool]) -> bool:
        """Whether every filled cell of a column passes. A sample goes first, as most fail."""
        return all(map(test, self.sample(index, 20))) and all(map(test, self.counts(index)))

    def filled(self) -> list[int]:
        """The table's own columns that are not empty."""
        return [index for index in range(self.width) if any(self.columns[index])]

    def is_unique(self, index: int) -> bool:
        return len(self.counts(index)) == len(self)

    def joined(self, indices: Sequence[int]) -> Sequence[str]:
        """Each row's cells in these columns, joined into one id."""
        if len(indices) == 1:
            return self.columns[indices[0]]
        rows = zip(*(self.columns[index] for index in indices), strict=True)
        return [" | ".join(row) if any(row) else "" for row in rows]

    # Looking columns up

    @functools.cached_property
    def keys(self) -> list[str]:
        """The names of the table's own columns, without letter case and punctuation."""
        return [key(self.aliases.get(name, name)) for name in self.names[: self.width]]

    def present(self, keys: Sequence[str]) -> list[int]:
        """The columns that have one of these keys, in the order of the keys."""
        matching = [index for index, column_key in enumerate(self.keys) if column_key in keys]
        return sorted(matching, key=lambda index: keys.index(self.keys[index]))

    def first(self, *keys: str) -> int | None:
        """The column with the earliest of these keys that the table has."""
        return next(iter(self.present(keys)), None)

    def has(self, *keys: str) -> bool:
        return set(keys) <= set(self.keys)

    def get(self, *keys: str) -> Sequence[str]:
        """The cells of the `first` column with one of these keys, or else empty cells."""
        index = self.first(*keys)
        return [""] * len(self) if index is None else self.columns[index]

    def starting(self, prefix: str) -> list[int]:
        """The columns whose names start with this prefix, which is in lower case."""
        return [n for n in range(self.width) if self.names[n].casefold().startswith(prefix)]

    def select(self, role: str, wanted: str) -> list[int]:
        """The columns that a flag names: by name, number, pattern or path, with commas between."""
        is_one_name = any("," in self.names[index] for index in self._named(wanted))
        parts = [wanted] if is_one_name else [part.strip() for part in wanted.split(",")]
        indices: list[int] = []
        for part in parts:
            named = self._named(part)
            if len(named) > 1:
                numbers = " and ".join(str(index + 1) for index in named)
                problem = (
                    f"{len(named)} columns are called {quoted(part)}; choose one by its number: "
                    f"{numbers}"
                )
                raise self.error(f"--{role}: {problem}")
            selected = named or self._matching(part) or self._at_path(part)
            if not selected:
                raise self.error(f"--{role}: {unknown('column', part, filter(None, self.names))}")
            indices += selected
        return list(dict.fromkeys(indices))

    def _named(self, name: str) -> list[int]:
        exact = [
            index for index, column_name in enumerate(self.names) if name and column_name == name
        ]
        if exact or not name or set("*?[") & set(name):
            return exact
        numbered = [n for n in range(self.width) if name == str(n + 1)]
        return (
            self.present([key(name)]) or self.present([key(self.hints.prefix + name)]) or numbered
        )

    def _matching(self, pattern: str) -> list[int]:
        patterns = [pattern.casefold(), (self.hints.prefix + pattern).casefold()]

        def among(indices: Iterable[int]) -> list[int]:
            named = [(index, self.name_of(index).casefold()) for index in indices]
            return [n for n, name in named if any(fnmatch.fnmatchcase(name, p) for p in patterns)]

        return among(range(self.width)) or (among(self.nested) if "." in pattern else [])

    def _at_path(self, path: str) -> list[int]:
        """Add a column for a field that `nested` leaves out, as it is deep or one of very many."""
        for index, name in enumerate(self.names):
            if name and path.startswith(f"{name}."):
                values = list(map(unpacked, self.columns[index]))
                for field in path[len(name) + 1 :].split("."):
                    values = [_field(value, field) for value in values]
                if any(map(text_of, values)):
                    return [self._add(path, values, index)]
        return []

    # Nested fields

    @functools.cached_property
    def nested(self) -> list[int]:
        """Add a column for each field inside the cells, named by its dotted path."""
        added: list[int] = []
        for index in range(self.width):
            if any(cell.endswith("}") for cell in self.sample(index)):
                added += self._unfold(index, list(map(unpacked, self.columns[index])), _DEEPEST)
        return added

    def _unfold(self, index: int, values: list[Any], depth: int) -> Iterator[int]:
        fields = dict.fromkeys(
            field for value in values if isinstance(value, dict) for field in value
        )
        is_too_large = (len(self.names) + len(fields)) * len(self) > limits.LABEL_CELLS
        for field in () if len(fields) > MOST_FIELDS or is_too_large or not depth else fields:
            inner = [_field(value, field) for value in values]
            yield (added := self._add(f"{self.name_of(index)}.{field}", inner, index))
            if any(isinstance(value, dict) for value in inner):
                yield from self._unfold(added, inner, depth - 1)

    def by_position(self, index: int) -> list[int]:
        """If a column holds lists that all have one length, add a column for each position."""
        if not all(cell.endswith("]") and cell[-2:] != "}]" for cell in self.sample(index)):
            return []
        lists = [items_of(cell) for cell in self.columns[index]]
        size = max(map(len, lists))
        if size < 2 or any(len(items) not in (0, size) for items in lists):
            return []
        return [
            self._add(f"{self.name_of(index)}.{n}", (items and items[n] for items in lists), index)
            for n in range(size)
        ]

    def _add(self, name: str, values: Iterable[object], parent: int) -> int:
        if name not in self.names[self.width :]:
            self.parents[len(self.names)] = parent
            self.names.append(name)
            self.columns.append(list(map(text_of, values)))
        return self.names.index(name, self.width)

    # Other tables from this one

    def with_hints(self, hints: ToolHints) -> "RawTable":
        return attrs.evolve(self, hints=hints)

    def rebuilt(
        self, records: Iterable[tuple[int, Mapping[str, object]]], dropped: Sequence[int] = ()
    ) -> "RawTable":
        """A new table with a row for each record: the numbered row, with the record's fields."""
        pairs = list(records)
        added = dict.fromkeys(name for _, record in pairs for name in record)
        keys = set(map(key, added))
        kept = [n for n in range(self.width) if n not in dropped and self.keys[n] not in keys]
        table = self.only([row for row, _ in pairs], kept)
        columns = [[text_of(record.get(name)) for _, record in pairs] for name in added]
        return attrs.evolve(table, names=[*table.names, *added], columns=[*table.columns, *columns])

    def only(self, rows: Sequence[int], indices: Sequence[int]) -> "RawTable":
        """A new table with just these rows and columns."""
        return attrs.evolve(
            self,
            names=[self.names[index] for index in indices],
            columns=[[self.columns[index][row] for row in rows] for index in indices],
            lines=[self.lines[row] for row in rows],
            numbers=[self.numbers[row] for row in rows],
            parts=[self.parts[row] for row in rows],
        )


def stacked(origin: str, tables: Sequence[RawTable]) -> RawTable:
    """Join tables one under another, matching their columns by name."""
    if len(tables) == 1:
        return tables[0]
    columns_by_table = [
        {table.name_of(n): table.columns[n] for n in range(table.width)} for table in tables
    ]
    names = list(dict.fromkeys(name for columns in columns_by_table for name in columns))
    sizes = list(map(len, tables))
    TableSize(cells=len(names) * sum(sizes)).check(origin)
    return RawTable(
        origin,
        names,
        [
            [
                cell
                for part, size in zip(columns_by_table, sizes, strict=True)
                for cell in part.get(name, [""] * size)
            ]
            for name in names
        ],
        [line for table in tables for line in table.lines],
        range(1, sum(sizes) + 1),
        [part for table in tables for part in table.parts],
        all(table.has_header for table in tables),
        left_out=sum((table.left_out for table in tables), Counter()),
        notes=list(dict.fromkeys(note for table in tables for note in table.notes)),
    )


def _field(value: object, name: str) -> object:
    return value.get(name) if isinstance(value, dict) else None
