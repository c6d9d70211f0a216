"""The digest of a plugin class that has no file of its own, as in a notebook or a script."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace

import attrs
import numpy as np

from crowdsim.plugin_api.likely_mistakes import names_in

_CONSTANT = bool | int | float | complex | str | bytes | None

#: By id: containers that were empty when first met. Runs fill them, which is no change of code.
_first_met_empty: dict[int, object] = {}


class ClassDigest:
    """The digest of a class as it is in memory.

    `digest` covers the functions, classes and values that it uses from its own module. `imports`
    names the other packages that it uses.
    """

    def __init__(self, cls: type) -> None:
        self._module = cls.__module__
        self._seen: dict[int, object] = {}
        self.imports: set[str] = set()
        self.digest = hashlib.sha256(ascii(self._outline(cls)).encode()).hexdigest()[:16]

    def _outline(self, item: object) -> object:
        """The item as nested lists of constants, which are the same in any process."""
        if isinstance(item, _CONSTANT):
            return item
        if isinstance(item, tuple):
            return list(map(self._outline, item))
        if isinstance(item, CodeType):
            return self._outline((item.co_code, item.co_names, item.co_consts))
        if isinstance(item, ModuleType):
            self.imports.add(item.__name__.partition(".")[0])
            return None
        if isinstance(item, list | dict | set) and not item:
            _first_met_empty[id(item)] = item
        if id(item) in self._seen or id(item) in _first_met_empty:
            return None
        self._seen[id(item)] = item
        if isinstance(item, type | FunctionType):
            return self._definition(item)
        return self._contents(item)

    def _contents(self, item: object) -> object:
        if isinstance(item, set | frozenset):
            return sorted(ascii(self._outline(part)) for part in item)
        if isinstance(item, list | Mapping):
            return self._outline(tuple(item.items() if isinstance(item, Mapping) else item))
        if isinstance(item, np.ndarray | np.generic):
            return self._outline(item.tolist()) if item.dtype.hasobject else item.tobytes()
        if isinstance(item, functools.partial):
            return self._outline((item.func, item.args, *item.keywords.items()))
        if inner := getattr(item, "fget", None) or getattr(item, "__wrapped__", None):
            return self._outline(inner)
        if isinstance(item, SimpleNamespace) or type(item).__module__ == self._module:
            slots = [getattr(item, name, None) for name in getattr(item, "__slots__", ())]
            return self._outline((type(item), *getattr(item, "__dict__", {}).items(), *slots))
        return os.fspath(item) if isinstance(item, Path) else None

    def _definition(self, item: type | FunctionType) -> object:
        if (module := item.__module__ or "builtins") != self._module:
            self.imports.add(module.partition(".")[0])
            return item.__qualname__
        if isinstance(item, type):
            members = {
                name: member for name, member in vars(item).items() if _is_authored(name, member)
            }
            fields = attrs.fields(item) if attrs.has(item) else ()
            defaults = [
                (field.name, getattr(field.default, "factory", field.default)) for field in fields
            ]
            return self._outline((item.__bases__, *sorted(members.items()), *defaults))
        used = [item.__globals__.get(name) for name in sorted(names_in(item.__code__))]
        for cell in item.__closure__ or ():
            with contextlib.suppress(ValueError):  # Not yet assigned.
                used.append(cell.cell_contents)
        keywords = sorted((item.__kwdefaults__ or {}).items())
        return self._outline((item.__code__, item.__defaults__, *keywords, *used))


def _is_authored(name: str, member: object) -> bool:
    """Whether the class's author wrote the member, rather than Python or attrs."""
    if isinstance(member, FunctionType):
        return not member.__code__.co_filename.startswith("<attrs")
    return not name.startswith("__")
