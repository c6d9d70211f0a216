"""The scenario format as JSON Schema, derived from the model. `make schema` stores it."""

import json
import types
import typing
from typing import Any, Literal

import attrs

from crowdsim.common.parameters import Bounds
from crowdsim.simulator.scenario.distributions import SHAPES
from crowdsim.simulator.scenario.keys import Scenario

Schema = dict[str, Any]

_SCALARS: dict[object, str] = {bool: "boolean", int: "integer", float: "number", str: "string"}
_NUMBER = {"type": "number"}
_PAIR = {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}
_ENDS = {
    "at_least": "minimum",
    "at_most": "maximum",
    "above": "exclusiveMinimum",
    "below": "exclusiveMaximum",
}


def scenario_schema() -> Schema:
    special: dict[str, Schema] = {
        "exponential": _NUMBER,
        "choice": {"type": "array", "items": _NUMBER, "minItems": 1},
        "weighted": {"type": "array", "items": _PAIR, "minItems": 1},
    }
    distribution = {
        "type": "object",
        "properties": {
            name: {"description": form, **special.get(name, _PAIR)} for name, form in SHAPES.items()
        },
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    table = _table(Scenario)
    table["required"] = ["requesters"]
    # TOML reads an unquoted dotted path as nested tables.
    table["properties"]["sweep"]["additionalProperties"] = {"type": ["array", "object"]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "crowdsim scenario",
        **table,
        "definitions": {"distribution": distribution},
    }


def _table(cls: Any) -> Schema:
    fields = attrs.fields(cls)
    return {
        "description": cls.__doc__,
        "type": "object",
        "properties": {field.name: _field(field) for field in fields},
        "required": [field.name for field in fields if field.default is attrs.NOTHING],
        "additionalProperties": False,
    }


def _field(field: "attrs.Attribute[Any]") -> Schema:
    schema = _of(field.type)
    if isinstance(field.validator, Bounds):
        ends = attrs.asdict(field.validator)
        schema |= {_ENDS[name]: end for name, end in ends.items() if end is not None}
    if isinstance(field.default, bool | int | float | str):
        schema["default"] = field.default
    return schema


def _of(annotation: Any) -> Schema:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        forms = [
            {"$ref": "#/definitions/distribution"}
            if typing.get_args(member) == (str, Any)
            else _of(member)
            for member in arguments
        ]
        forms = list(filter(None, forms))  # None, classes and path objects cannot be in a file.
        return forms[0] if len(forms) == 1 else {"anyOf": forms}
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is list:
        return {"type": "array", "items": _of(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _of(arguments[1])}
    if attrs.has(annotation):
        return _table(annotation)
    return {"type": _SCALARS[annotation]} if annotation in _SCALARS else {}


if __name__ == "__main__":
    print(json.dumps(scenario_schema(), indent=1))
