"""Adding gold tasks to a job's items, so that workers cannot tell them from the rest."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs

from crowdsim.common.errors import InputError, quoted, quoted_list
from crowdsim.common.text import counted
from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.spelling import label_key
from crowdsim.real_jobs import spreadsheet_damage
from crowdsim.real_jobs.batches.batch_columns import TASK
from crowdsim.real_jobs.name_lookup import NameLookup
from crowdsim.real_jobs.setup.items import (
    ItemTable,
    only_columns,
    read_items,
    truths_in,
    without_columns,
)

_SHOWS_GOLD = "it would show workers which tasks are gold"


def with_gold(
    items: ItemTable, source: object, options: Sequence[str], encoding: str | None
) -> tuple[ItemTable, dict[str, str]]:
    """The items with any new gold tasks added, and each gold task's true label.

    A row of the gold file either names one of the items, or has all the items' columns.
    """
    table = read_items(source, [items.id, TASK, *column_names.TASKS, "id"], encoding)
    column, truths = truths_in(table, options)
    if not truths:
        raise InputError(f"{table.origin}: holds no true label in {quoted(column)}")
    meanings = NameLookup(items.cells).meanings(truths)
    gold = {_item_of(text, meanings[text], table, items): label for text, label in truths.items()}
    items = without_columns(items, _revealing_columns(items, gold, column), _SHOWS_GOLD)
    if added := [task for task in gold if task not in items.cells]:
        positions = {name: position for position, name in enumerate(table.columns)}
        positions[items.id] = positions[table.id]
        if lacking := [name for name in items.columns if name not in positions]:
            raise InputError(
                f"{table.origin}: the items lack {counted(len(added), 'gold task')}, such as "
                f"{quoted(added[0])}; add them to the items, or give this file the missing columns "
                f"so that they look like items: {quoted_list(lacking)}"
            )
        rows = only_columns(
            {task: table.cells[task] for task in added}, [positions[name] for name in items.columns]
        )
        items = attrs.evolve(items, cells=items.cells | rows)
        items = without_columns(items, _revealing_columns(items, gold, column), _SHOWS_GOLD)
    return items, gold


def _item_of(text: str, possible: Sequence[str], gold: ItemTable, items: ItemTable) -> str:
    """The item that a row of gold is about, or its own id if it is a new one."""
    if list(possible) == [text]:
        return text
    positions = [
        (items.columns.index(name), position)
        for position, name in enumerate(gold.columns)
        if name in items.columns and name != items.id
    ]
    fitting = [
        task
        for task in possible
        if all(
            spreadsheet_damage.may_be_same(items.cells[task][in_items], gold.cells[text][in_gold])
            for in_items, in_gold in positions
        )
    ]
    if len(fitting) > 1:
        problem = (
            f"{gold.origin}: the id {quoted(text)} may stand for {quoted_list(fitting, 5)}, "
            "because a "
            f"spreadsheet {spreadsheet_damage.damage(text)}"
        )
        if text not in fitting:
            raise InputError(f"{problem}; keep that column as text")
        warnings.warn(f"{problem}. It is taken as it stands", stacklevel=2)
    return fitting[0] if len(fitting) == 1 else text


def _revealing_columns(items: ItemTable, gold: Mapping[str, str], truth_column: str) -> list[str]:
    """The columns that would show which tasks are gold.

    They are the truths' own, and any that is the same for nearly all items but the gold.
    """
    gold_items = [task for task in gold if task in items.cells]
    rest, revealing = [cells for task, cells in items.cells.items() if task not in gold], []
    for position, name in enumerate(items.columns) if gold_items and len(rest) > 1 else ():
        usual, count = Counter(cells[position] for cells in rest).most_common(1)[0]
        cells = {task: items.cells[task][position] for task in gold_items}
        stands_out = count >= 0.95 * len(rest) and usual not in cells.values()
        is_truth = all(label_key(cell) == label_key(gold[task]) for task, cell in cells.items())
        if name != items.id and (stands_out or (is_truth and name == truth_column)):
            revealing.append(name)
    return revealing
