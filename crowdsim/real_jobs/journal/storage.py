"""The journal: all that has happened to a job, in SQLite. docs/jobs.md describes it."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import orjson

from crowdsim.common.errors import InputError
from crowdsim.common.files import replacing

JOURNAL, JOURNAL_FORMAT = "journal.sqlite", 2
_APPLICATION = int.from_bytes(b"crwd")

#: By kind of event: the table that holds its rows, and that table's columns.
_ROWS = {
    "items": ("items", "task TEXT, cells TEXT"),
    "answers": (
        "answers",
        "task TEXT, worker TEXT, label TEXT, seconds REAL, confidence REAL, receipt TEXT",
    ),
    "plan": ("requests", "task TEXT, crowd TEXT, answers INTEGER"),
}
_SECONDS_TO_WAIT = 120

Row = tuple[Any, ...]


@attrs.frozen(eq=False)
class Event:
    kind: str
    details: dict[str, Any] = attrs.field(factory=dict)
    rows: Sequence[Row] = ()
    #: In seconds since 1970.
    at: float = attrs.field(factory=time.time)


def together(*events: Event) -> list[Event]:
    """The events of one command bear one time, which is how `undo` finds them."""
    return [attrs.evolve(event, at=events[-1].at) for event in events]


def create(folder: Path, events: Sequence[Event]) -> None:
    """Whole or not at all."""
    with replacing(folder / JOURNAL) as scratch, _opened(scratch, "rwc") as database:
        database.execute("PRAGMA journal_mode = MEMORY")
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        tables = {"events": "number INTEGER PRIMARY KEY, at REAL, kind TEXT, details TEXT"}
        tables |= {table: f"event INTEGER, {columns}" for table, columns in _ROWS.values()}
        for table, columns in tables.items():
            database.execute(f"CREATE TABLE {table} ({columns})")
            for change in ("update", "delete"):
                database.execute(
                    f"CREATE TRIGGER {table}_{change} BEFORE {change} ON {table} "
                    "BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END"
                )
        _insert(database, events)


def append(folder: Path, events: Sequence[Event]) -> None:
    """In one transaction, which is on the disk when this returns."""
    if events:
        with _opened(folder / JOURNAL) as database:
            _insert(database, events)


def read(folder: Path) -> list[Event]:
    path = folder / JOURNAL
    with _opened(path) as database:
        database.execute("BEGIN")
        application, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version")
        )
        if application != _APPLICATION:
            raise InputError(f"{path}: was not written by crowdsim")
        if version > JOURNAL_FORMAT:
            raise InputError(f"{path}: has format {version}, which needs a newer crowdsim")
        rows: dict[int, list[Row]] = {}
        for table, _ in _ROWS.values():
            for row in database.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                rows.setdefault(row[0], []).append(row[1:])
        return [
            Event(kind, orjson.loads(details), rows.get(number, ()), at)
            for number, at, kind, details in database.execute(
                "SELECT * FROM events ORDER BY number"
            )
        ]


def _insert(database: sqlite3.Connection, events: Sequence[Event]) -> None:
    database.execute("BEGIN IMMEDIATE")
    # An older crowdsim would pass over the kinds of event that it does not know.
    database.execute(f"PRAGMA user_version = {JOURNAL_FORMAT}")
    for event in events:
        values = (event.at, event.kind, orjson.dumps(event.details).decode())
        number = database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?)", values).lastrowid
        if event.rows:
            marks = ", ?" * len(event.rows[0])
            table = _ROWS[event.kind][0]
            database.executemany(f"INSERT INTO {table} VALUES ({number}{marks})", event.rows)
    database.execute("COMMIT")


@contextlib.contextmanager
def _opened(path: Path, mode: str = "rw") -> Iterator[sqlite3.Connection]:
    """A reader may write too: it rolls back what a killed writer left half done."""
    address = f"{path.absolute().as_uri()}?mode={mode}"
    try:
        connection = sqlite3.connect(address, _SECONDS_TO_WAIT, isolation_level=None, uri=True)
        with contextlib.closing(connection) as database:
            database.execute("PRAGMA synchronous = EXTRA")
            yield database
    except (sqlite3.Error, orjson.JSONDecodeError) as error:
        raise InputError(f"{path}: cannot be used: {error}") from None
