"""Tables of results as text cells, for the terminal and the page alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from crowdsim.text import point_text, printable

Style = Callable[[float], str]

NOTHING = "-"


@attrs.frozen
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: How many leading columns hold names rather than figures.
    names: int = 1

    def plain(self) -> str:
        lines = [[printable(cell) for cell in line] for line in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def percent(value: float) -> str:
    return f"{value:.2%}" if 0 < abs(value) < 0.01 else f"{value:.1%}"


def amount(value: float) -> str:
    size = abs(value)
    return (
        f"{value:,.0f}"
        if size >= 100 or not size
        else f"{value:.2f}"
        if size >= 0.1
        else f"{value:.2g}"
    )


def span(seconds: float) -> str:
    for unit, size in (("d", 86_400), ("h", 3_600), ("min", 60)):
        if abs(seconds) >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.0f} s"


def mean_text(metric: Mapping[str, Any], style: Style) -> str:
    return NOTHING if metric["mean"] is None else style(metric["mean"])


def interval_text(metric: Mapping[str, Any], style: Style) -> str:
    """The mean, followed by its interval where that has a visible width."""
    if metric["low"] is None or style(metric["low"]) == style(metric["high"]):
        return mean_text(metric, style)
    return f"{style(metric['mean'])} ({style(metric['low'])} to {style(metric['high'])})"


def ended_text(row: Mapping[str, Any]) -> str:
    ended = row["ended"]
    return ", ".join(ended if len(ended) == 1 else (f"{why} x{n}" for why, n in ended.items()))


def results_table(rows: Sequence[Mapping[str, Any]], cost_style: Any = mean_text) -> Table:
    swept = any(row["point"] for row in rows)
    header = ["error (95% interval)", "answers/task", "cost", "labelled", "time", "ended"]
    return Table(
        ["requester", *["point"] * swept, *header],
        [
            [
                row["requester"],
                *[point_text(row["point"])] * swept,
                interval_text(row["error_rate"], percent),
                cost_style(row["answers_per_task"], amount),
                cost_style(row["cost"], amount),
                mean_text(row["coverage"], percent),
                mean_text(row["duration"], span),
                ended_text(row),
            ]
            for row in rows
        ],
        names=1 + swept,
    )
