"""Adding gold tasks to a job's items, so that workers cannot tell them from the rest."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs

from crowdsim.common.errors import InputError, listed, shown
from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.name_lookup import Names
from crowdsim.real_jobs.setup.items import TASK, Items, only_columns, read_items, truths_in, without

_SHOWS_GOLD = "it would show workers which tasks are gold"


def with_gold(
    items: Items, source: object, options: Sequence[str], encoding: str | None
) -> tuple[Items, dict[str, str]]:
    """Gold is one of the items, or a row with all their columns."""
    table = read_items(source, [items.id, TASK, *column_names.TASKS, "id"], encoding)
    column, truths = truths_in(table, options)
    if not truths:
        raise InputError(f"{table.origin}: holds no true label in {shown(column)}")
    meanings = Names(items.cells).meanings(truths)
    gold = {_item_of(text, meanings[text], table, items): label for text, label in truths.items()}
    items = without(items, _telltale(items, gold, column), _SHOWS_GOLD)
    if added := [task for task in gold if task not in items.cells]:
        places = {name: place for place, name in enumerate(table.columns)}
        places[items.id] = places[table.id]
        if lacking := [name for name in items.columns if name not in places]:
            raise InputError(
                f"{table.origin}: the items lack {counted(len(added), 'gold task')}, such as "
                f"{shown(added[0])}; add them to the items, or give this file the missing columns "
                f"so that they look like items: {listed(lacking)}"
            )
        rows = only_columns(
            {t: table.cells[t] for t in added}, [places[name] for name in items.columns]
        )
        items = attrs.evolve(items, cells=items.cells | rows)
        items = without(items, _telltale(items, gold, column), _SHOWS_GOLD)
    return items, gold


def _item_of(text: str, possible: Sequence[str], gold: Items, items: Items) -> str:
    """The item that a row of gold is about, or its own id if it is a new one."""
    if list(possible) == [text]:
        return text
    places = [
        (items.columns.index(name), place)
        for place, name in enumerate(gold.columns)
        if name in items.columns and name != items.id
    ]
    fitting = [
        task
        for task in possible
        if all(
            spreadsheet_damage.may_be_same(items.cells[task][a], gold.cells[text][b])
            for a, b in places
        )
    ]
    if len(fitting) > 1:
        problem = (
            f"{gold.origin}: the id {shown(text)} may stand for {listed(fitting, 5)}, because a "
            f"spreadsheet {spreadsheet_damage.damage(text)}"
        )
        if text not in fitting:
            raise InputError(f"{problem}; keep that column as text")
        warnings.warn(f"{problem}. It is taken as it stands", stacklevel=2)
    return fitting[0] if len(fitting) == 1 else text


def _telltale(items: Items, gold: Mapping[str, str], truth_column: str) -> list[str]:
    """The truths' own column, and any that is the same for nearly all items but the gold."""
    own = [task for task in gold if task in items.cells]
    rest, found = [cells for task, cells in items.cells.items() if task not in gold], []
    for place, name in enumerate(items.columns) if own and len(rest) > 1 else ():
        usual, count = Counter(cells[place] for cells in rest).most_common(1)[0]
        cells = {task: items.cells[task][place] for task in own}
        stands_out = count >= 0.95 * len(rest) and usual not in cells.values()
        is_truth = all(label_key(cell) == label_key(gold[task]) for task, cell in cells.items())
        if name != items.id and (stands_out or (is_truth and name == truth_column)):
            found.append(name)
    return found
