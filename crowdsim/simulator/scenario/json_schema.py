"""The scenario format as JSON Schema, derived from its classes. `make schema` stores it.

The docstring of each class becomes the description of its table.
"""

import json
import types
import typing
from typing import Any, Literal

import attrs

from crowdsim.common.json_types import Document
from crowdsim.common.parameters import Bounds
from crowdsim.simulator.scenario.distributions import DISTRIBUTION_FORMS
from crowdsim.simulator.scenario.keys import Scenario

_SCALARS: dict[object, str] = {bool: "boolean", int: "integer", float: "number", str: "string"}
_NUMBER = {"type": "number"}
_PAIR = {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}
_BOUND_KEYWORDS = {
    "at_least": "minimum",
    "at_most": "maximum",
    "above": "exclusiveMinimum",
    "below": "exclusiveMaximum",
}


def scenario_schema() -> Document:
    special: dict[str, Document] = {
        "exponential": _NUMBER,
        "choice": {"type": "array", "items": _NUMBER, "minItems": 1},
        "weighted": {"type": "array", "items": _PAIR, "minItems": 1},
    }
    distribution = {
        "type": "object",
        "properties": {
            name: {"description": form, **special.get(name, _PAIR)}
            for name, form in DISTRIBUTION_FORMS.items()
        },
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    table = _table_schema(Scenario)
    table["required"] = ["requesters"]
    # TOML reads an unquoted dotted path as nested tables.
    table["properties"]["sweep"]["additionalProperties"] = {"type": ["array", "object"]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "crowdsim scenario",
        **table,
        "definitions": {"distribution": distribution},
    }


def _table_schema(cls: Any) -> Document:
    fields = attrs.fields(cls)
    return {
        "description": cls.__doc__,
        "type": "object",
        "properties": {field.name: _field_schema(field) for field in fields},
        "required": [field.name for field in fields if field.default is attrs.NOTHING],
        "additionalProperties": False,
    }


def _field_schema(field: "attrs.Attribute[Any]") -> Document:
    schema = _type_schema(field.type)
    if isinstance(field.validator, Bounds):
        bounds = attrs.asdict(field.validator)
        schema |= {
            _BOUND_KEYWORDS[name]: bound for name, bound in bounds.items() if bound is not None
        }
    if isinstance(field.default, bool | int | float | str):
        schema["default"] = field.default
    return schema


def _type_schema(annotation: Any) -> Document:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        forms = [
            {"$ref": "#/definitions/distribution"}
            if typing.get_args(member) == (str, Any)
            else _type_schema(member)
            for member in arguments
        ]
        forms = list(filter(None, forms))  # None, classes and path objects cannot be in a file.
        return forms[0] if len(forms) == 1 else {"anyOf": forms}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is list:
        return {"type": "array", "items": _type_schema(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _type_schema(arguments[1])}
    if attrs.has(annotation):
        return _table_schema(annotation)
    return {"type": _SCALARS[annotation]} if annotation in _SCALARS else {}


if __name__ == "__main__":
    print(json.dumps(scenario_schema(), indent=1))
