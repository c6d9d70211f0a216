"""A table whose cells hold lists of records, as tables with a row for each of those records."""

from collections.abc import Iterator

import attrs

from crowdsim.labels.reading import column_names
from crowdsim.labels.reading.cells import is_nested, items_of
from crowdsim.labels.reading.table import Known, RawTable

_DEEPEST, _FEW_FIELDS, _RECORD = 3, 50, "record"


def unnested(table: RawTable, depth: int = _DEEPEST) -> Iterator[RawTable]:
    """One table for each such list, and for each list inside those."""
    for place in [*table.filled(), *table.nested] if depth else ():
        if _holds_record_lists(table, place) and (inner := _rows_of(table, place)):
            yield inner
            yield from unnested(inner, depth - 1)


def _holds_record_lists(table: RawTable, place: int) -> bool:
    return any(cell.endswith("}]") for cell in table.sample(place))


def _rows_of(table: RawTable, place: int) -> RawTable | None:
    items = [
        (row, item)
        for row, cell in enumerate(table.columns[place])
        for item in items_of(cell)
        if isinstance(item, dict)
    ]
    fields = dict.fromkeys(field for _, item in items for field in item)
    if not 0 < len(fields) <= _FEW_FIELDS:
        return None
    paths = {field: f"{table.name_of(place)}.{field}" for field in fields}
    own_ids = [
        n for n in table.filled() if column_names.is_id(table.names[n]) and table.is_unique(n)
    ]
    # The outer record is the task, unless the inner ones name theirs. It may have only a number.
    plain = [field for field in fields if not any(is_nested(item.get(field)) for _, item in items)]
    task = next(
        (paths[field] for field in plain if column_names.key(field) in column_names.TASKS), None
    )
    task = task or (table.names[own_ids[0]] if own_ids else _RECORD)
    records = (
        (row, {paths[field]: value for field, value in item.items()} | {_RECORD: row + 1})
        for row, item in items
    )
    lists = [n for n in range(table.width) if _holds_record_lists(table, n)]
    holder = place
    while holder in table.parents:
        holder = table.parents[holder]
    inner = table.rebuilt(records, [*lists, holder])
    aliases = {path: field for field, path in paths.items() if column_names.key(field) != "id"}
    known = Known(task=[inner.names.index(task)])
    return attrs.evolve(inner, aliases=aliases, known=known, is_keyed=False)
