"""Reading and writing the journal's SQLite file. docs/jobs.md describes its tables."""

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import orjson

from crowdsim.common.errors import InputError
from crowdsim.common.files import replacing
from crowdsim.real_jobs.file_names import JOURNAL
from crowdsim.real_jobs.journal.events import (
    AnswersEvent,
    ItemsEvent,
    JournalEvent,
    PlanEvent,
    stored_event,
)

JOURNAL_FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"crwd")

#: By kind of event: the table that holds its rows, and that table's columns.
_ROW_TABLES = {
    ItemsEvent.kind: ("items", "task TEXT, cells TEXT"),
    AnswersEvent.kind: (
        "answers",
        "task TEXT, worker TEXT, label TEXT, seconds REAL, confidence REAL, receipt TEXT",
    ),
    PlanEvent.kind: ("requests", "task TEXT, crowd TEXT, answers INTEGER"),
}
_SECONDS_TO_WAIT = 120


def create(folder: Path, events: Sequence[JournalEvent]) -> None:
    """Write a new journal, either whole or not at all."""
    with replacing(folder / JOURNAL) as scratch, _connection(scratch, "rwc") as database:
        database.execute("PRAGMA journal_mode = MEMORY")
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        tables = {"events": "number INTEGER PRIMARY KEY, at REAL, kind TEXT, details TEXT"}
        tables |= {table: f"event INTEGER, {columns}" for table, columns in _ROW_TABLES.values()}
        for table, columns in tables.items():
            database.execute(f"CREATE TABLE {table} ({columns})")
            for change in ("update", "delete"):
                database.execute(
                    f"CREATE TRIGGER {table}_{change} BEFORE {change} ON {table} "
                    "BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END"
                )
        _insert(database, events)


def append(folder: Path, events: Sequence[JournalEvent]) -> None:
    """Add the events in one transaction, which is on the disk when this returns."""
    if events:
        with _connection(folder / JOURNAL) as database:
            _insert(database, events)


def read(folder: Path) -> list[JournalEvent]:
    """All the journal's events, undone ones included."""
    path = folder / JOURNAL
    with _connection(path) as database:
        database.execute("BEGIN")
        application, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version")
        )
        if application != _APPLICATION_ID:
            raise InputError(f"{path}: was not written by crowdsim")
        if version > JOURNAL_FORMAT:
            raise InputError(f"{path}: has format {version}, which needs a newer crowdsim")
        rows: dict[int, list[tuple[Any, ...]]] = {}
        for table, _ in _ROW_TABLES.values():
            for row in database.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                rows.setdefault(row[0], []).append(row[1:])
        return [
            stored_event(kind, orjson.loads(details), rows.get(number, ()), at)
            for number, at, kind, details in database.execute(
                "SELECT * FROM events ORDER BY number"
            )
        ]


def _insert(database: sqlite3.Connection, events: Sequence[JournalEvent]) -> None:
    database.execute("BEGIN IMMEDIATE")
    # An older crowdsim would pass over the kinds of event that it does not know.
    database.execute(f"PRAGMA user_version = {JOURNAL_FORMAT}")
    for event in events:
        values = (event.at, event.kind, orjson.dumps(event.details).decode())
        number = database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?)", values).lastrowid
        if event.rows:
            marks = ", ?" * len(event.rows[0])
            table = _ROW_TABLES[event.kind][0]
            database.executemany(f"INSERT INTO {table} VALUES ({number}{marks})", event.rows)
    database.execute("COMMIT")


@contextlib.contextmanager
def _connection(path: Path, mode: str = "rw") -> Iterator[sqlite3.Connection]:
    """Even a reader needs write access, to roll back what a killed writer left half done."""
    address = f"{path.absolute().as_uri()}?mode={mode}"
    try:
        connection = sqlite3.connect(address, _SECONDS_TO_WAIT, isolation_level=None, uri=True)
        with contextlib.closing(connection) as database:
            database.execute("PRAGMA synchronous = EXTRA")
            yield database
    except (sqlite3.Error, orjson.JSONDecodeError) as error:
        raise InputError(f"{path}: cannot be used: {error}") from None
