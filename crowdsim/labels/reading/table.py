"""A table with named columns: looking them up by name, pattern or dotted path."""

import fnmatch
import functools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.common import limits
from crowdsim.common.errors import InputError, shown, unknown
from crowdsim.labels.reading.cells import items_of, text_of, unpacked
from crowdsim.labels.reading.column_names import key
from crowdsim.labels.reading.containers.size_limits import Size

#: What `Known.unused` holds for a row that gives the truth instead of an answer.
IS_TRUTH = "marked as ground truth"

_FEW_FIELDS, _DEEPEST = 50, 4


@attrs.frozen(kw_only=True)
class Known:
    """What the tool that wrote a table tells about it. Columns are given by their places."""

    tool: str | None = None
    #: Several where only together they identify the task.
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
    receipts: Sequence[str] = ()
    #: What the names of answer columns begin with, which a user may leave out.
    prefix: str = ""
    #: What joins several ticked boxes in one cell.
    joiner: str = "|"


@attrs.define(eq=False, slots=False)
class RawTable:
    origin: str
    #: Empty where a column has no name.
    names: list[str]
    columns: list[Sequence[str]]
    #: By row: the line that it begins on, its number with blank rows counted, and its file.
    lines: Sequence[int]
    numbers: Sequence[int]
    parts: Sequence[str]
    has_header: bool = True
    is_keyed: bool = False
    #: For a column named by its path, the name that it is also known by.
    aliases: Mapping[str, str] = attrs.field(factory=dict)
    known: Known = attrs.field(factory=Known)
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
        place = "" if row is None else f"line {self.lines[row]:,}: "
        return InputError(f"{self.origin}: {place}{problem}")

    def name_of(self, place: int) -> str:
        return self.names[place] or str(place + 1)

    def counts(self, place: int) -> Counter[str]:
        """How often each value stands in a column, the empty one aside."""
        if place not in self._counts:
            self._counts[place] = Counter(filter(None, self.columns[place]))
        return self._counts[place]

    def sample(self, place: int, size: int = 200) -> list[str]:
        return [
            cell for cell, _ in zip(filter(None, self.columns[place]), range(size), strict=False)
        ]

    def filled(self) -> list[int]:
        return [place for place in range(self.width) if any(self.columns[place])]

    def is_unique(self, place: int) -> bool:
        return len(self.counts(place)) == len(self)

    def joined(self, places: Sequence[int]) -> Sequence[str]:
        """Several columns as one id."""
        if len(places) == 1:
            return self.columns[places[0]]
        rows = zip(*(self.columns[place] for place in places), strict=True)
        return [" | ".join(row) if any(row) else "" for row in rows]

    # Looking columns up

    @functools.cached_property
    def keys(self) -> list[str]:
        """Of the table's own columns: their names, less case and punctuation."""
        return [key(self.aliases.get(name, name)) for name in self.names[: self.width]]

    def present(self, keys: Sequence[str]) -> list[int]:
        found = [place for place, own in enumerate(self.keys) if own in keys]
        return sorted(found, key=lambda place: keys.index(self.keys[place]))

    def first(self, *keys: str) -> int | None:
        return next(iter(self.present(keys)), None)

    def has(self, *keys: str) -> bool:
        return set(keys) <= set(self.keys)

    def get(self, *keys: str) -> Sequence[str]:
        """The first of these columns that there is, or an empty one."""
        place = self.first(*keys)
        return [""] * len(self) if place is None else self.columns[place]

    def starting(self, prefix: str) -> list[int]:
        return [n for n in range(self.width) if self.names[n].casefold().startswith(prefix)]

    def select(self, role: str, wanted: str) -> list[int]:
        """The columns that a flag names: by name, number, pattern or path, with commas between."""
        is_one = any("," in self.names[place] for place in self._called(wanted))
        parts = [wanted] if is_one else [part.strip() for part in wanted.split(",")]
        places: list[int] = []
        for part in parts:
            called = self._called(part)
            if len(called) > 1:
                numbers = " and ".join(str(place + 1) for place in called)
                problem = (
                    f"{len(called)} columns are called {shown(part)}; choose one by its number: "
                    f"{numbers}"
                )
                raise self.error(f"--{role}: {problem}")
            found = called or self._matching(part) or self._at_path(part)
            if not found:
                raise self.error(f"--{role}: {unknown('column', part, filter(None, self.names))}")
            places += found
        return list(dict.fromkeys(places))

    def _called(self, name: str) -> list[int]:
        exact = [place for place, own in enumerate(self.names) if name and own == name]
        if exact or not name or set("*?[") & set(name):
            return exact
        numbered = [n for n in range(self.width) if name == str(n + 1)]
        return (
            self.present([key(name)]) or self.present([key(self.known.prefix + name)]) or numbered
        )

    def _matching(self, pattern: str) -> list[int]:
        patterns = [pattern.casefold(), (self.known.prefix + pattern).casefold()]

        def among(places: Iterable[int]) -> list[int]:
            named = [(place, self.name_of(place).casefold()) for place in places]
            return [n for n, name in named if any(fnmatch.fnmatchcase(name, p) for p in patterns)]

        return among(range(self.width)) or (among(self.nested) if "." in pattern else [])

    def _at_path(self, path: str) -> list[int]:
        """For a field that `nested` leaves out, because it lies deep or among very many."""
        for place, name in enumerate(self.names):
            if name and path.startswith(f"{name}."):
                values = list(map(unpacked, self.columns[place]))
                for field in path[len(name) + 1 :].split("."):
                    values = [_field(value, field) for value in values]
                if any(map(text_of, values)):
                    return [self._add(path, values, place)]
        return []

    # Nested fields

    @functools.cached_property
    def nested(self) -> list[int]:
        """A column for each field inside the cells, named by its dotted path."""
        found: list[int] = []
        for place in range(self.width):
            if any(cell.endswith("}") for cell in self.sample(place)):
                found += self._unfold(place, list(map(unpacked, self.columns[place])), _DEEPEST)
        return found

    def _unfold(self, place: int, values: list[Any], depth: int) -> Iterator[int]:
        fields = dict.fromkeys(
            field for value in values if isinstance(value, dict) for field in value
        )
        is_too_large = (len(self.names) + len(fields)) * len(self) > limits.LABEL_CELLS
        for field in () if len(fields) > _FEW_FIELDS or is_too_large or not depth else fields:
            inner = [_field(value, field) for value in values]
            yield (added := self._add(f"{self.name_of(place)}.{field}", inner, place))
            if any(isinstance(value, dict) for value in inner):
                yield from self._unfold(added, inner, depth - 1)

    def by_position(self, place: int) -> list[int]:
        """For a column of lists that all have one length: a column for each position in them."""
        if not all(cell.endswith("]") and cell[-2:] != "}]" for cell in self.sample(place)):
            return []
        lists = [items_of(cell) for cell in self.columns[place]]
        size = max(map(len, lists))
        if size < 2 or any(len(one) not in (0, size) for one in lists):
            return []
        return [
            self._add(f"{self.name_of(place)}.{n}", (one and one[n] for one in lists), place)
            for n in range(size)
        ]

    def _add(self, name: str, values: Iterable[object], parent: int) -> int:
        if name not in self.names[self.width :]:
            self.parents[len(self.names)] = parent
            self.names.append(name)
            self.columns.append(list(map(text_of, values)))
        return self.names.index(name, self.width)

    # Other tables from this one

    def rebuilt(
        self, records: Iterable[tuple[int, Mapping[str, object]]], dropped: Sequence[int] = ()
    ) -> "RawTable":
        """A row for each record: the row of that number, with the record's fields put in."""
        pairs = list(records)
        added = dict.fromkeys(name for _, record in pairs for name in record)
        keys = set(map(key, added))
        kept = [n for n in range(self.width) if n not in dropped and self.keys[n] not in keys]
        table = self.only([row for row, _ in pairs], kept)
        columns = [[text_of(record.get(name)) for _, record in pairs] for name in added]
        return attrs.evolve(table, names=[*table.names, *added], columns=[*table.columns, *columns])

    def only(self, rows: Sequence[int], places: Sequence[int]) -> "RawTable":
        return attrs.evolve(
            self,
            names=[self.names[place] for place in places],
            columns=[[self.columns[place][row] for row in rows] for place in places],
            lines=[self.lines[row] for row in rows],
            numbers=[self.numbers[row] for row in rows],
            parts=[self.parts[row] for row in rows],
        )


def stacked(origin: str, tables: Sequence[RawTable]) -> RawTable:
    """One table under another, matched by their columns' names."""
    if len(tables) == 1:
        return tables[0]
    own = [{one.name_of(n): one.columns[n] for n in range(one.width)} for one in tables]
    names = list(dict.fromkeys(name for columns in own for name in columns))
    sizes = list(map(len, tables))
    Size(cells=len(names) * sum(sizes)).check(origin)
    return RawTable(
        origin,
        names,
        [
            [
                cell
                for part, size in zip(own, sizes, strict=True)
                for cell in part.get(name, [""] * size)
            ]
            for name in names
        ],
        [line for one in tables for line in one.lines],
        range(1, sum(sizes) + 1),
        [part for one in tables for part in one.parts],
        all(one.has_header for one in tables),
        left_out=sum((one.left_out for one in tables), Counter()),
        notes=list(dict.fromkeys(note for one in tables for note in one.notes)),
    )


def _field(value: object, name: str) -> object:
    return value.get(name) if isinstance(value, dict) else None
