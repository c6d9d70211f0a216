"""Turning a table whose cells hold lists of records into tables with a row for each record."""

from collections.abc import Iterator

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import MOST_FIELDS, is_nested, items_of
from crowdsim.labels.reading.table import RawTable, ToolHints

_DEEPEST = 3
#: The name of an added column, which holds the number of the outer record.
_RECORD = "record"


def unnested(table: RawTable, depth: int = _DEEPEST) -> Iterator[RawTable]:
    """Yield a table for each column of such lists, and for each list inside those."""
    for index in [*table.filled(), *table.nested] if depth else ():
        if _holds_record_lists(table, index) and (inner := _rows_of(table, index)):
            yield inner
            yield from unnested(inner, depth - 1)


def _holds_record_lists(table: RawTable, index: int) -> bool:
    return any(cell.endswith("}]") for cell in table.sample(index))


def _rows_of(table: RawTable, index: int) -> RawTable | None:
    items = [
        (row, item)
        for row, cell in enumerate(table.columns[index])
        for item in items_of(cell)
        if isinstance(item, dict)
    ]
    fields = dict.fromkeys(field for _, item in items for field in item)
    if not 0 < len(fields) <= MOST_FIELDS:
        return None
    paths = {field: f"{table.name_of(index)}.{field}" for field in fields}
    id_columns = [
        n for n in table.filled() if column_names.is_id(table.names[n]) and table.is_unique(n)
    ]
    # The outer record is the task, unless the inner ones name theirs. It may have only a number.
    flat_fields = [
        field for field in fields if not any(is_nested(item.get(field)) for _, item in items)
    ]
    task = next(
        (paths[field] for field in flat_fields if column_names.key(field) in column_names.TASKS),
        None,
    )
    task = task or (table.names[id_columns[0]] if id_columns else _RECORD)
    records = (
        (row, {paths[field]: value for field, value in item.items()} | {_RECORD: row + 1})
        for row, item in items
    )
    lists = [n for n in range(table.width) if _holds_record_lists(table, n)]
    holder = index
    while holder in table.parents:
        holder = table.parents[holder]
    inner = table.rebuilt(records, [*lists, holder])
    aliases = {path: field for field, path in paths.items() if column_names.key(field) != "id"}
    hints = ToolHints(task=[inner.names.index(task)])
    return attrs.evolve(inner, aliases=aliases, hints=hints, is_keyed=False)
