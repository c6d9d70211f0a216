"""The scoreboard of the papers' claims as a table, as sentences, as a page and in a notebook."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

from crowdsim.experiments.papers import claims
from crowdsim.experiments.papers.scoreboard import ClaimRow, ScoreboardData
from crowdsim.presentation.chart_specs import Chart
from crowdsim.presentation.html_page import TableSection, write_page
from crowdsim.presentation.result_dict import ResultDict, typed
from crowdsim.presentation.table import Table

VERDICT_EXPLANATION = (
    "A claim is reproduced if our whole 95% interval agrees with it, not reproduced if none of it "
    'does, and otherwise inconclusive. "Points" are percentage points of error or accuracy.'
)
_KIND_DESCRIPTIONS = {
    claims.FINDING: "findings in the papers' own settings",
    claims.STAND_IN: "claims tested on stand-in data, where the paper's own is not published",
    claims.ARITHMETIC: "claims that follow from arithmetic alone",
}
_VERDICT_ORDER = (claims.REPRODUCED, claims.INCONCLUSIVE, claims.NOT_REPRODUCED, claims.NO_DATA)


class Scoreboard(ResultDict[ScoreboardData]):
    """What `reproduce` returns."""

    figures: Sequence[Chart] = ()

    def _parts(self) -> list[str | Table]:
        rows = typed(self)["claims"]
        return [scoreboard_table(rows), "", *verdict_counts(rows), VERDICT_EXPLANATION]

    def _charts(self) -> Sequence[Chart]:
        return self.figures


def scoreboard_table(rows: Sequence[ClaimRow]) -> Table:
    header = ("experiment", "claim", "paper says", "we get (95% interval)", "verdict", "kind")
    keys: Final = ("experiment", "claim", "paper", "ours_text", "verdict", "kind")
    return Table(header, [[row[key] for key in keys] for row in rows], names=6)


def verdict_counts(rows: Sequence[ClaimRow]) -> list[str]:
    """A line that counts the verdicts for each kind of claim, since the kinds differ in worth."""
    lines = []
    for kind, description in _KIND_DESCRIPTIONS.items():
        if verdicts := [row["verdict"] for row in rows if row["kind"] == kind]:
            counts = ", ".join(
                f"{verdicts.count(verdict)} {verdict}"
                for verdict in _VERDICT_ORDER
                if verdict in verdicts
            )
            lines.append(f"Of {len(verdicts)} {description}: {counts}.")
    return lines


async def write_scoreboard_page(
    folder: Path, rows: Sequence[ClaimRow], charts: Sequence[Chart]
) -> None:
    """Write report.html, and each chart as an SVG file."""
    title = "The papers, run again"
    listing = TableSection("Scoreboard", VERDICT_EXPLANATION, scoreboard_table(rows))
    await write_page(folder, title, verdict_counts(rows), charts, [listing], ["svg"])
