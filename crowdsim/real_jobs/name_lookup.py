"""Finding the tasks, labels and workers that a job knows, however a file spells them."""

import functools
from collections.abc import Callable, Iterable, Sequence

from crowdsim.common.errors import listed, shown
from crowdsim.common.text import from_csv_cell
from crowdsim.labels.reading.spelling import id_key
from crowdsim.real_jobs import spreadsheet_damage


class Names:
    """Finds known names, as people and spreadsheets may have respelled them."""

    def __init__(self, known: Iterable[str], key: Callable[[str], str] = id_key) -> None:
        self._key, self._exact = key, set(known)

    @functools.cached_property
    def _loose(self) -> dict[str, str | None]:
        loose: dict[str, str | None] = {}
        for name in self._exact:
            key = self._key(name)
            loose[key] = None if key in loose else name
        return loose

    @functools.cached_property
    def _originals(self) -> spreadsheet_damage.Originals:
        return spreadsheet_damage.Originals(self._exact)

    def find(self, text: str) -> str | None:
        """The name that is written so, but for case, spaces and an apostrophe of ours."""
        if text in self._exact or (text := from_csv_cell(text)) in self._exact:
            return text
        return self._loose.get(self._key(text))

    def may_mean(self, text: str) -> bool:
        return self.find(text) is not None or bool(self._originals.of(text))

    def may_become(self, name: str, text: str) -> bool:
        return name == self.find(text) or name in self._originals.of(text)

    def meanings(self, texts: Iterable[str], *, trust: bool = False) -> dict[str, list[str]]:
        """For each text of one column, the names that it may have been before it was saved.

        With `trust`, a known name means itself.
        """
        found = {text: self.find(text) for text in dict.fromkeys(texts)}
        # One `007` shows that the column's `7` was never `007`.
        is_intact = (
            trust
            or not self._originals
            or any(
                text == name and spreadsheet_damage.is_untouched(text)
                for text, name in found.items()
            )
        )
        return {
            text: [name]
            if name is not None and (is_intact or spreadsheet_damage.is_date(text))
            else sorted({*self._originals.of(text), *filter(None, [name])})
            for text, name in found.items()
        }

    def is_damaged(self, text: str) -> bool:
        """Whether a text that means no name looks like a spreadsheet's work on one."""
        return bool(self._originals) and (
            spreadsheet_damage.is_shortened(text) or spreadsheet_damage.is_date(text)
        )


def unclear_label(text: str, possible: Sequence[str]) -> str:
    return (
        f"the label {shown(text)} may stand for {listed(possible, 5)}, because a spreadsheet "
        f"{spreadsheet_damage.damage(text)}; format that column as text, and fill it in again"
    )
