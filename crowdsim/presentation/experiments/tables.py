"""Tables of results as text cells, for the terminal and the page alike."""

from collections.abc import Callable, Sequence
from typing import Literal

from crowdsim.common.json_types import Point
from crowdsim.common.number_formats import (
    NOTHING,
    NumberFormat,
    amount,
    duration_text,
    interval_text,
    mean_text,
    percent,
)
from crowdsim.common.statistics import Interval
from crowdsim.common.text import counted, point_text
from crowdsim.experiments.logs.event_types import DecisionEvent
from crowdsim.experiments.logs.task_history import AssignmentInHistory
from crowdsim.experiments.metrics.comparison import CostAtTarget, PairedComparison
from crowdsim.experiments.metrics.series import SummaryRow, full_point, row_name, without_numbers
from crowdsim.presentation.table import Table

_MOST_CROWDS = 12
#: Wages that differ by less than this factor are given as one.
_SAME_WAGE = 1.05

_MistakeMetric = Literal["mean_absolute_error", "weighted_kappa", "mistake_cost", "total_cost"]


def _ended_text(row: SummaryRow) -> str:
    ended = row["ended"]
    return ", ".join(ended if len(ended) == 1 else (f"{n} {why}" for why, n in ended.items()))


def results_table(
    rows: Sequence[SummaryRow],
    cost_style: Callable[[Interval, NumberFormat], str] = mean_text,
) -> Table:
    """The main metrics of each row. `cost_style` writes its cost and its answers per task."""
    swept = any(map(full_point, rows))
    header = ["error (95% interval)", "answers/task", "cost", "labelled", "time", "wage/h", "ended"]
    return Table(
        ["policy", *["setting"] * swept, *header],
        [
            [
                row["requester"],
                *[point_text(full_point(row))] * swept,
                interval_text(row["error_rate"], percent),
                cost_style(row["answers_per_task"], amount),
                cost_style(row["cost"], amount),
                mean_text(row["coverage"], percent),
                mean_text(row["duration"], duration_text),
                mean_text(row["hourly_wage"], amount) if "hourly_wage" in row else NOTHING,
                _ended_text(row),
            ]
            for row in rows
        ],
        names=1 + swept,
    )


def brief_results(rows: Sequence[SummaryRow]) -> tuple[Table, list[str]]:
    """A narrower `results_table`, and a sentence for each column that was the same throughout."""
    table, said = results_table(rows), {}
    if all(row["coverage"]["mean"] == 1 for row in rows):
        said["labelled"] = "Every task got a label."
    means = (row["hourly_wage"]["mean"] for row in rows if "hourly_wage" in row)
    wages = [wage for wage in means if wage is not None]
    if len(wages) == len(rows) and max(wages) <= _SAME_WAGE * min(wages):
        wage = amount(sum(wages) / len(wages))
        said["wage/h"] = f"At these prices, honest workers earned about {wage} an hour."
    kept = [place for place, title in enumerate(table.header) if title not in said]
    header, *cells = ([line[place] for place in kept] for line in (table.header, *table.rows))
    return Table(header, cells, table.names), list(said.values())


def waiting_table(rows: Sequence[SummaryRow]) -> Table:
    """How long the tasks waited, for the rows that come from a stream."""
    header = ["median wait", "95th percentile", "late", "mean backlog", "max backlog", "revised"]
    return Table(["policy", *header], [_waiting_cells(row) for row in rows if "wait_median" in row])


def _waiting_cells(row: SummaryRow) -> list[str]:
    name = row_name(row)
    waits = [
        mean_text(row["wait_median"], duration_text),
        mean_text(row["wait_p95"], duration_text),
    ]
    if (coverage := row["coverage"]["mean"]) is not None and coverage != 1:
        name += f", {percent(1 - coverage)} never labelled"
        waits = [f"at least {wait}" if wait != NOTHING else wait for wait in waits]
    return [
        name,
        *waits,
        mean_text(row["late_share"], percent),
        mean_text(row["backlog_mean"], amount),
        mean_text(row["backlog_max"], "{:,.0f}".format),
        mean_text(row["revised_share"], percent),
    ]


def recorded_table(rows: Sequence[SummaryRow], most: int | None = None) -> Table:
    """The numbers that the strategies recorded, at most `most` of them for each row."""
    return Table(
        ["policy", "recorded", "last value (95% interval)"],
        [
            [row_name(row), name, interval_text(metric, "{:,.4g}".format)]
            for row in rows
            for name, metric in list(row.get("recorded", {}).items())[:most]
        ],
        names=2,
    )


def with_several_crowds(rows: Sequence[SummaryRow]) -> tuple[list[SummaryRow], list[str]]:
    """The rows that have more than one crowd, and as many of those crowds as can be shown."""
    rows = [row for row in rows if len(row.get("crowds", ())) > 1]
    return rows, list(dict.fromkeys(name for row in rows for name in row["crowds"]))[:_MOST_CROWDS]


def crowd_table(rows: Sequence[SummaryRow]) -> Table:
    """The share of the tasks that each crowd answered, where there is more than one."""
    rows, crowds = with_several_crowds(rows)
    cells = [
        [
            row_name(row),
            *(
                mean_text(row["crowds"][name]["task_share"], percent)
                if name in row["crowds"]
                else NOTHING
                for name in crowds
            ),
        ]
        for row in rows
    ]
    return Table(["share of tasks answered by", *crowds], cells)


def _kappa(value: float) -> str:
    """A kappa is shown as 1 at most, although its stored interval can reach past that."""
    return f"{min(value, 1):.3f}"


def mistake_table(rows: Sequence[SummaryRow]) -> Table:
    """The size of the mistakes if labels are ordered, and their cost if they have one."""
    columns: dict[_MistakeMetric, tuple[str, NumberFormat]] = {
        "mean_absolute_error": ("mean absolute error", "{:.3f}".format),
        "weighted_kappa": ("weighted kappa", _kappa),
        "mistake_cost": ("cost of mistakes", amount),
        "total_cost": ("mistakes plus answers", amount),
    }
    keys = [key for key in columns if any(key in row for row in rows)]
    cells = [
        [
            row_name(row),
            *(interval_text(row[k], columns[k][1]) if k in row else NOTHING for k in keys),
        ]
        for row in (rows if keys else ())
    ]
    return Table(["policy", *(columns[key][0] for key in keys)], cells)


def note_lines(rows: Sequence[SummaryRow]) -> list[tuple[str, str]]:
    """For each note: its result's name, and its text with how many replications gave it."""
    return [
        (row_name(row), f"{note} (in {count} of {counted(row['replications'], 'replication')})")
        for row in rows
        for note, count in zip(row["notes"], row["note_replications"], strict=True)
    ]


def distinct_notes(rows: Sequence[SummaryRow]) -> list[tuple[str, str]]:
    """`note_lines`, less those that repeat a requester's earlier note with other numbers."""
    firsts: dict[tuple[str, str], tuple[str, str]] = {}
    for row in rows:
        for note, line in zip(row["notes"], note_lines([row]), strict=True):
            firsts.setdefault((row["requester"], without_numbers(note)), line)
    return list(firsts.values())


def _signed(style: NumberFormat) -> NumberFormat:
    return lambda value: ("+" if value > 0 else "") + style(value)


def comparison_table(pairs: Sequence[PairedComparison]) -> Table:
    cells = [
        [
            row_name(pair["first"]),
            row_name(pair["second"]),
            interval_text(pair["error_rate"], _signed(percent)),
            interval_text(pair["cost"], _signed(amount)),
            interval_text(pair["duration"], _signed(duration_text)),
        ]
        for pair in pairs
    ]
    return Table(["first", "second", "error", "cost", "time"], cells, names=2)


def target_table(worlds: Sequence[tuple[Point, Sequence[CostAtTarget]]]) -> Table:
    """What each policy costs at the target error, given each world with its ranking."""
    rows = [
        [entry["requester"], point_text(world), "target not reached", NOTHING]
        if entry["cost"] is None
        else [
            entry["requester"],
            point_text(entry["point"] or {}) or NOTHING,
            "at most " * entry["at_most"] + interval_text(entry["cost"], amount),
            _extra_cost(entry, ranking[0]),
        ]
        for world, ranking in worlds
        for entry in ranking
    ]
    header = ["policy", "cheapest setting that meets it", "cost at the target", "extra cost"]
    return Table(header, rows, names=2)


def _extra_cost(entry: CostAtTarget, cheapest: CostAtTarget) -> str:
    if entry is cheapest or entry["extra_cost"] is None:
        return NOTHING
    if entry["at_most"] and cheapest["at_most"]:
        return "not known"
    bound = "at most " if entry["at_most"] else "at least " * cheapest["at_most"]
    return bound + interval_text(entry["extra_cost"], _signed(amount))


def class_table(rows: Sequence[SummaryRow]) -> Table:
    cells = [
        [
            row_name(row),
            name,
            *(interval_text(scores[key], percent) for key in ("precision", "recall", "f1")),
        ]
        for row in rows
        for name, scores in row["classes"].items()
    ]
    return Table(["policy", "class", "precision", "recall", "F1"], cells, names=2)


def gold_and_blocking_table(rows: Sequence[SummaryRow]) -> Table:
    cells = [
        [
            row_name(row),
            interval_text(row["gold_share"], percent),
            interval_text(row["blocked"], amount),
            interval_text(row["honest_blocked"], amount),
        ]
        for row in rows
    ]
    header = ["policy", "share of answers on gold", "workers blocked", "honest workers blocked"]
    return Table(header, cells)


def history_table(events: Sequence[AssignmentInHistory | DecisionEvent]) -> Table:
    """One task's assignments and decisions."""
    cells = [
        ["(decision)", "", event["reason"], event["label"] or NOTHING, "", f"{event['at']:.0f}", ""]
        if event["event"] == "decision"
        else [
            *(event[key] or NOTHING for key in ("worker", "group", "outcome", "label")),
            f"{event['assigned_at']:.0f}",
            f"{event['ended_at']:.0f}",
            f"{event['paid']:g}",
        ]
        for event in events
    ]
    header = ["worker", "group", "outcome", "label", "started (s)", "ended (s)", "paid"]
    return Table(header, cells, names=4)
