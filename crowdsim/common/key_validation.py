"""Checking plain data and building attrs classes from it, for scenarios, policies and params.

It is strict: nothing is coerced, unknown keys are refused, and the one error names its key.
"""

import copy
import numbers
import os
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import attrs
import cattrs

from crowdsim.common.errors import KeyProblem, quoted, quoted_list, unknown
from crowdsim.common.parameters import Bounds, parameters

T = TypeVar("T")

_TYPE_NAMES: dict[object, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    list: "a list",
    tuple: "a list",
    dict: "a table",
}
_REPRESENTABLE = Bounds(-1e300, 1e300)


def structure(data: object, cls: type[T]) -> T:
    """Build `cls` from plain data, or raise a KeyProblem that holds the offending key's path."""
    return typing.cast(T, _instance(data, cls))


def _reject_unknown(data: object, fields: Mapping[str, object]) -> Mapping[str, object]:
    if not isinstance(data, Mapping):
        raise KeyProblem("", f"must be a table, not {quoted(data)}")
    for key in data:
        if key not in fields:
            raise KeyProblem(str(key)[:80], unknown("key", key, fields))
    return data


def _convert(key: str, value: object, annotation: Any) -> Any:
    """Convert the value of one key, adding that key to the path of any error."""
    try:
        return _converter.structure(value, annotation)
    except KeyProblem as problem:
        raise problem.under(key) from None
    except cattrs.StructureHandlerNotFoundError:
        return value  # A plugin's own type: its converter or validator has the say.
    except (ValueError, TypeError) as error:
        raise KeyProblem(key, str(error)) from None


def _instance(data: object, cls: type) -> object:
    fields = parameters(cls)
    data = _reject_unknown(data, fields)
    arguments = {}
    for key, field in fields.items():
        if key in data:
            untyped = field.converter is not None or field.type is None
            arguments[key] = _convert(key, data[key], Any if untyped else _annotation(cls, field))
        elif field.default is attrs.NOTHING:
            raise KeyProblem(key, "is required, and missing")
    try:
        return cls(**arguments)
    except KeyProblem:
        raise
    except Exception as error:  # A plugin's validator may raise anything.
        is_worded = error.args and isinstance(error, ValueError | TypeError)
        raise KeyProblem("", str(error.args[0]) if is_worded else repr(error)) from error


def _annotation(cls: type, field: "attrs.Attribute[Any]") -> Any:
    if not isinstance(field.type, str):
        return field.type
    # One field at a time: a class's private state may name types imported only for checking.
    owner = next(
        base for base in cls.__mro__ if field.name in vars(base).get("__annotations__", {})
    )
    holder = type(
        "holder", (), {"__annotations__": {"it": field.type}, "__module__": owner.__module__}
    )
    try:
        return typing.get_type_hints(holder)["it"]
    except NameError:
        return Any


def _fits(value: object, annotation: Any) -> bool:
    """Whether a value has the outward form of an annotation, whatever its items hold."""
    origin = typing.get_origin(annotation) or annotation
    if origin is Literal:
        return any(type(value) is type(choice) for choice in typing.get_args(annotation))
    if origin is int or origin is float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        whole = isinstance(value, numbers.Integral) or float(value).is_integer()
        return origin is float or whole
    if origin is list or origin is tuple:
        return isinstance(value, list | tuple)
    if origin is dict or attrs.has(origin):
        return isinstance(value, Mapping)
    return not isinstance(origin, type) or isinstance(value, origin)


def _describe(annotation: Any) -> str | None:
    origin = typing.get_origin(annotation) or annotation
    if origin is Literal:
        return quoted_list(typing.get_args(annotation))
    return "a table" if attrs.has(origin) else _TYPE_NAMES.get(origin)


def _mismatch(value: object, *annotations: Any) -> KeyProblem:
    wanted = " or ".join(filter(None, map(_describe, annotations)))
    return KeyProblem("", f"must be {wanted}, not {quoted(value)}")


def _scalar(value: Any, annotation: Any) -> object:
    if not _fits(value, annotation):
        raise _mismatch(value, annotation)
    if annotation in (int, float):
        _REPRESENTABLE.check("", value)
    return annotation(value)


def _choice(value: object, annotation: Any) -> object:
    choices = typing.get_args(annotation)
    if not _fits(value, annotation) or value not in choices:
        raise KeyProblem("", unknown("value", value, map(str, choices)))
    return value


def _union(value: object, annotation: Any) -> object:
    members = typing.get_args(annotation)
    for member in members:
        if _fits(value, member):
            bare = typing.get_origin(member) or member
            return value if bare in (type, type(None), os.PathLike) else _convert("", value, member)
    raise _mismatch(value, *members)


def _list(value: Any, annotation: Any) -> list[object]:
    if not _fits(value, list):
        raise _mismatch(value, list)
    (item_type,) = typing.get_args(annotation) or (Any,)
    return [_convert(_item_key(index, item), item, item_type) for index, item in enumerate(value)]


def _item_key(index: int, item: object) -> str:
    """How an error names a list's item: by its `name` if it has one, or else by its index."""
    name = item.get("name") if isinstance(item, Mapping) else None
    return name[:80] if isinstance(name, str) and name.strip() else f"[{index}]"


def _table(value: Any, annotation: Any) -> dict[object, object]:
    if not _fits(value, dict):
        raise _mismatch(value, dict)
    key_type, item_type = typing.get_args(annotation) or (Any, Any)
    return {
        _convert("", key, key_type): _convert(str(key), item, item_type)
        for key, item in value.items()
    }


def _has_origin(*origins: object) -> Callable[[Any], bool]:
    return lambda annotation: (typing.get_origin(annotation) or annotation) in origins


_converter = cattrs.BaseConverter(detailed_validation=False)
for _type in (bool, int, float, str):
    _converter.register_structure_hook(_type, _scalar)
_converter.register_structure_hook_func(_has_origin(Any), lambda value, _: copy.deepcopy(value))
_converter.register_structure_hook_func(_has_origin(Literal), _choice)
_converter.register_structure_hook_func(_has_origin(typing.Union, types.UnionType), _union)
_converter.register_structure_hook_func(_has_origin(list), _list)
_converter.register_structure_hook_func(_has_origin(dict), _table)
_converter.register_structure_hook_func(attrs.has, _instance)
