"""Refusing a table that is too large, before it is built and however small its file is."""

import attrs
import numpy as np

from crowdsim.common import limits
from crowdsim.common.errors import InputError
from crowdsim.common.system import memory
from crowdsim.common.text import size_text

# This is a little under what `python benchmarks/memory.py` measures.
_BYTES_PER_VALUE = 25
_SEPARATORS, _CHUNK = b",;|\t", 2**22


@attrs.frozen
class TableSize:
    """What a table holds when unpacked."""

    #: Cells that are not empty; each item of a list counts.
    values: int = 0
    cells: int = 0
    text_bytes: int = 0
    #: Rows, and the lists and records inside them.
    rows: int = 0

    def __add__(self, other: "TableSize") -> "TableSize":
        return TableSize(*map(sum, zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    @property
    def bulk(self) -> int:
        """The size as a number of values, allowing for the memory of rows and empty cells."""
        return self.values + 2 * self.rows + max(self.cells - self.values, 0) // 8

    def check(self, origin: str, packed_bytes: int | None = None) -> None:
        """Refuse a table that is over the limits, or far larger than its `packed_bytes`."""
        for amount, limit, unit in (
            (self.cells, limits.LABEL_CELLS, "cells"),
            (self.text_bytes, limits.LABEL_FILE_BYTES, "bytes unpacked"),
        ):
            if amount > limit:
                raise InputError(f"{origin}: has more than the limit of {limit:,} {unit}")
        if packed_bytes is not None:
            most = max(limits.PACKED_VALUES, limits.VALUES_A_PACKED_BYTE * packed_bytes)
            if self.bulk > most:
                raise InputError(
                    f"{origin}: its {packed_bytes:,} bytes unpack to {self.bulk:,} values, more "
                    f"than the limit of {most:,} for a file so small; if you trust it, save it as "
                    "plain CSV"
                )

    @property
    def least_memory(self) -> int:
        return _BYTES_PER_VALUE * self.bulk + self.text_bytes

    def check_fits(self, origin: str) -> None:
        """Refuse a table that would not fit into this process's memory."""
        if self.least_memory > (room := memory.limit_for_one_process()).size:
            needed = size_text(self.least_memory)
            raise InputError(f"{origin}: reading it needs at least {needed} of memory, and {room}")


def check_answer_count(origin: str, answers: int) -> None:
    """Refuse to expand a small table, such as one of vote counts, into too many answers."""
    size = TableSize(values=3 * answers, cells=3 * answers)  # A task, a worker and a label each.
    size.check(origin)
    size.check_fits(origin)


def size_of_text(data: bytes) -> TableSize:
    """Estimate the size of CSV or JSON. Each stretch between separators counts as a value."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    has_separators = 2 * sum(map(data.count, _SEPARATORS)) > lines
    gaps = np.frombuffer(b"\r\n" + (_SEPARATORS if has_separators else b" "), np.uint8)
    values = cells = 0
    for start in range(0, len(data), _CHUNK):
        is_gap = np.isin(np.frombuffer(memoryview(data)[start : start + _CHUNK], np.uint8), gaps)
        values += int((is_gap[1:] & ~is_gap[:-1]).sum())
        cells += int(is_gap.sum())
    rows = max(lines, data.count(b"[") + data.count(b"{"))
    return TableSize(values, cells - data.count(b"\r\n"), len(data), rows)
