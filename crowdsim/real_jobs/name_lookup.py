"""Finding the tasks, labels and workers that a job knows, however a file spells them."""

import functools
from collections.abc import Callable, Iterable, Sequence

from crowdsim.common.errors import quoted, quoted_list
from crowdsim.common.text import from_csv_cell
from crowdsim.labels.reading.spelling import id_key
from crowdsim.real_jobs import spreadsheet_damage


class NameLookup:
    """Finds known names, even where a person or a spreadsheet has respelled them."""

    def __init__(self, known: Iterable[str], key: Callable[[str], str] = id_key) -> None:
        self._key, self._exact = key, set(known)

    @functools.cached_property
    def _by_key(self) -> dict[str, str | None]:
        """Each name by its key. A key that several names share has None."""
        by_key: dict[str, str | None] = {}
        for name in self._exact:
            key = self._key(name)
            by_key[key] = None if key in by_key else name
        return by_key

    @functools.cached_property
    def _originals(self) -> spreadsheet_damage.OriginalTexts:
        return spreadsheet_damage.OriginalTexts(self._exact)

    def find(self, text: str) -> str | None:
        """The name that is written so, apart from case, spaces and the apostrophe that we add."""
        if text in self._exact or (text := from_csv_cell(text)) in self._exact:
            return text
        return self._by_key.get(self._key(text))

    def may_mean(self, text: str) -> bool:
        """Whether the text may stand for any known name."""
        return self.find(text) is not None or bool(self._originals.of(text))

    def may_become(self, name: str, text: str) -> bool:
        """Whether the known name may have come back as this text."""
        return name == self.find(text) or name in self._originals.of(text)

    def meanings(self, texts: Iterable[str], *, trust: bool = False) -> dict[str, list[str]]:
        """For each text of one column, the names that it may have been before it was saved.

        With `trust`, a known name means itself.
        """
        names = {text: self.find(text) for text in dict.fromkeys(texts)}
        # One `007` shows that the column's `7` was never `007`.
        is_intact = (
            trust
            or not self._originals
            or any(
                text == name and spreadsheet_damage.is_untouched(text)
                for text, name in names.items()
            )
        )
        return {
            text: [name]
            if name is not None and (is_intact or spreadsheet_damage.is_date(text))
            else sorted({*self._originals.of(text), *filter(None, [name])})
            for text, name in names.items()
        }

    def is_damaged(self, text: str) -> bool:
        """Whether a text that means no name looks like a spreadsheet's work on one."""
        return bool(self._originals) and (
            spreadsheet_damage.is_shortened(text) or spreadsheet_damage.is_date(text)
        )


def unclear_label(text: str, possible: Sequence[str]) -> str:
    """The message for a label that a spreadsheet may have made of any of several options."""
    return (
        f"the label {quoted(text)} may stand for {quoted_list(possible, 5)}, because a spreadsheet "
        f"{spreadsheet_damage.damage(text)}; format that column as text, and fill it in again"
    )
