"""The results of an experiment, fresh or read back from its folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from crowdsim.errors import InputError, listed
from crowdsim.experiment.job import Record
from crowdsim.experiment.summary import Row, row_name
from crowdsim.reporting.tables import results_table


class Results:
    """What `crowdsim.run` returns.

    Attributes:
        summary: The content of summary.json.
        folder: Where the results are stored, or None.
    """

    def __init__(
        self, summary: dict[str, Any], records: Sequence[Record], folder: Path | None
    ) -> None:
        self.summary = summary
        self.folder = folder
        self._records = records

    def row(self, requester: str, point: dict[str, Any] | None = None) -> Row:
        """The summary row of a requester; `point` gives enough swept values to single one out."""
        rows: list[Row] = self.summary["results"]
        wanted = (point or {}).items()
        found = [
            row
            for row in rows
            if row["requester"] == requester
            and all(item in row["point"].items() for item in wanted)
        ]
        if len(found) != 1:
            names = listed(map(row_name, found or rows))
            raise InputError(f"{len(found)} results match; there are {names}")
        return found[0]

    def __repr__(self) -> str:
        return results_table(self.summary["results"]).plain()
