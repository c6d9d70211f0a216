"""crowdsim's own JSON files, and the format number that every stored file carries."""

from pathlib import Path

import orjson

from crowdsim.common.errors import InputError
from crowdsim.common.json_types import Document


def to_json(document: object) -> bytes:
    return orjson.dumps(document, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def read_json(path: Path, newest_format: int, *required: str) -> Document:
    """Read one of crowdsim's JSON files, checking its format number and its `required` keys."""
    try:
        document = orjson.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    check_format(document, newest_format, path)
    for key in required:
        if key not in document:
            raise InputError(f"{path}: is damaged, or not crowdsim's: it has no {key!r}")
    return dict(document)


def check_format(document: object, newest_format: int, path: Path) -> None:
    """Refuse a document with no format number, or with one from a later release."""
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path}: was not written by crowdsim")
    if document["format"] > newest_format:
        raise InputError(f"{path}: has format {document['format']}, which needs a newer crowdsim")
