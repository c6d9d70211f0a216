"""The dicts that crowdsim's functions return, which a notebook shows as tables and charts."""

import contextlib
import importlib
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from crowdsim.presentation.chart_specs import Chart, in_altair
from crowdsim.presentation.table import Table

if TYPE_CHECKING:
    import altair

_YAML_LIBRARIES = ("yaml", "ruamel.yaml")

#: The TypedDict that lists a result's keys.
Shape = TypeVar("Shape", bound=Mapping[str, object])


class ResultDict(dict[str, Any], Generic[Shape]):
    """A function's result: the dict that its command prints with `--json`.

    A subclass adds the sentences, tables and charts that a notebook shows for it.
    """

    def __init__(self, found: Shape | Iterable[tuple[str, Any]] = (), /, **keys: Any) -> None:
        super().__init__(found, **keys)
        # Their safe dumpers refuse a subclass of dict that they have not been told of. Whichever is
        # installed is imported here, since the caller may import it only later.
        for library in _YAML_LIBRARIES:
            with contextlib.suppress(ImportError):
                _dump_as_dict(importlib.import_module(f"{library}.representer").SafeRepresenter)

    def _parts(self) -> Iterable[str | Table]:
        raise NotImplementedError

    def _charts(self) -> Iterable[Chart]:
        return ()

    @property
    def charts(self) -> "dict[str, altair.TopLevelMixin]":
        """Its charts by name, as new Altair objects."""
        return in_altair(self._charts())

    def _repr_html_(self) -> str | None:
        from crowdsim.presentation.notebook import as_html

        try:
            parts = list(self._parts())
        except KeyError:  # Its owner took keys out, so it is shown as any other dict.
            return None
        return as_html(parts, self._charts(), keys=self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy is a plain dict, which opens with any release of crowdsim, or none."""
        return dict, (), None, None, iter(self.items())


def typed(result: ResultDict[Shape]) -> Shape:
    """The same dict, with its keys known to the type checker."""
    return cast(Shape, result)


def _dump_as_dict(dumper: Any) -> None:
    """Tell a YAML dumper, and each subclass with its own representers, to treat us as a dict."""
    if ResultDict not in dumper.yaml_multi_representers:
        dumper.add_multi_representer(ResultDict, lambda own, found: own.represent_data(dict(found)))
    for subclass in dumper.__subclasses__():
        _dump_as_dict(subclass)
