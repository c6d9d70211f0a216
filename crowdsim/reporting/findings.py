"""The dicts that crowdsim's functions return, which a notebook shows as tables and charts."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from crowdsim.reporting.drawing import Chart, in_altair
from crowdsim.reporting.tables import Table

if TYPE_CHECKING:
    import altair


class Findings(dict[str, Any]):
    """What a command prints with `--json`. A subclass says how to put it in words and charts."""

    def _parts(self) -> Iterable[str | Table]:
        raise NotImplementedError

    def _charts(self) -> Iterable[Chart]:
        return ()

    @property
    def charts(self) -> "dict[str, altair.TopLevelMixin]":
        """Its charts by name, as new Altair objects."""
        return in_altair(self._charts())

    def _repr_html_(self) -> str | None:
        from crowdsim.reporting.notebook import as_html

        try:
            parts = list(self._parts())
        except KeyError:  # Its owner took keys out, so it is shown as any other dict.
            return None
        return as_html(parts, self._charts(), keys=self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle or a copy is a plain dict, which opens with any release of crowdsim, or none."""
        return dict, (), None, None, iter(self.items())
