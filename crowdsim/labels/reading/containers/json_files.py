"""Reading JSON and JSON Lines as a table, with a row for each record or each key of an object."""

import json
import re
from typing import Any

import attrs

from crowdsim.common.errors import InputError
from crowdsim.common.json_types import Document
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import MOST_FIELDS, from_json, is_nested, text_of
from crowdsim.labels.reading.containers.sheet import Sheet, error_in, of_records, of_values


def looks_like_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text))


def read_json(origin: str, text: str) -> Sheet:
    lines = [(n, line) for n, line in enumerate(re.split(r"\r*\n|\r", text), 1) if text_of(line)]
    whole = (re.fullmatch(r"\{.*\}|\[.*\]", text_of(line)) for _, line in lines[:2])
    if len(lines) > 1 and all(whole):
        return _table(origin, [_parsed(origin, text_of(line), number) for number, line in lines])
    return _table(origin, _parsed(origin, text_of(text)))


def _parsed(origin: str, text: str, line: int = 1) -> Any:
    try:
        return from_json(text)
    except json.JSONDecodeError as error:
        raise error_in(origin, f"is not valid JSON: {error.msg}", line + error.lineno - 1) from None
    except ValueError as error:
        raise InputError(f"{origin}: is not valid JSON: {error}") from None


def _is_records(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _table(origin: str, document: Any) -> Sheet:
    if _is_records(document):
        return of_records(origin, document)
    if isinstance(document, dict):
        return _of_object(origin, document)
    if all(isinstance(row, list) for row in document):
        return of_values(origin, document, is_named=False)
    raise InputError(f"{origin}: a JSON list must hold only objects, or only lists")


def _of_object(origin: str, document: Document) -> Sheet:
    """The table in a JSON object, which may hold columns, one record, or a record for each key."""
    values = list(document.values())
    kinds = {type(value) if is_nested(value) else str for value in values if value is not None}
    if {"columns", "data"} <= document.keys() and kinds == {list}:  # pandas' orient="split".
        lists = [document["columns"], *document["data"]]
        if all(isinstance(row, list) for row in lists):
            return of_values(origin, lists)
    if column_names.roles_named(document) >= 2:
        # Its keys are columns, as pandas and others write them.
        if kinds == {dict}:
            rows = dict.fromkeys(row for column in values if column for row in column)
            return of_values(
                origin, [document, *([(c or {}).get(r) for c in values] for r in rows)]
            )
        if kinds == {list} and len({len(column or ()) for column in values}) == 1:
            return of_values(origin, [document, *zip(*values, strict=True)])
        return of_records(origin, [document])
    tables = [name for name, value in document.items() if value and _is_records(value)]
    if len(tables) == 1 and (len(kinds) > 1 or len(values) == 1) and tables != ["annotations"]:
        return of_records(origin, document[tables[0]])  # A list of records in a wrapper.
    if len(kinds) > 1 or tables == ["annotations"]:
        return of_records(origin, [document])
    return attrs.evolve(_of_keys(origin, document, is_records=kinds == {dict}), is_keyed=True)


def _of_keys(origin: str, document: Document, *, is_records: bool) -> Sheet:
    """A table with a row for each key."""
    if is_records:
        records = {name: value or {} for name, value in document.items()}
        fields = {field for record in records.values() for field in record}
        # Many keys of which each record has few stay in one cell, which saves a vast empty table.
        if len(fields) <= MOST_FIELDS:
            key_column = next(
                name for name in ("id", "key", "json key", "\0") if name not in fields
            )
            return of_records(
                origin, [{key_column: name, **record} for name, record in records.items()]
            )
    return of_values(origin, [("id", "labels"), *document.items()])
