"""Tables of results as text cells, for the terminal and the page alike."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from crowdsim.common.number_formats import (
    NOTHING,
    Style,
    amount,
    interval_text,
    mean_text,
    percent,
    span,
)
from crowdsim.common.text import counted, point_text
from crowdsim.experiments.metrics.series import full_point, row_name, without_numbers
from crowdsim.presentation.table import Table

_MOST_CROWDS = 12
#: Wages that differ by less than this factor are given as one.
_SAME_WAGE = 1.05


def _ended_text(row: Mapping[str, Any]) -> str:
    ended = row["ended"]
    return ", ".join(ended if len(ended) == 1 else (f"{n} {why}" for why, n in ended.items()))


def results_table(
    rows: Sequence[Mapping[str, Any]],
    cost_style: Callable[[Mapping[str, Any], Style], str] = mean_text,
) -> Table:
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
                mean_text(row["duration"], span),
                mean_text(row.get("hourly_wage", {"mean": None}), amount),
                _ended_text(row),
            ]
            for row in rows
        ],
        names=1 + swept,
    )


def brief_results(rows: Sequence[Mapping[str, Any]]) -> tuple[Table, list[str]]:
    """A narrower `results_table`, and a sentence for each column that was the same throughout."""
    table, said = results_table(rows), {}
    if all(row["coverage"]["mean"] == 1 for row in rows):
        said["labelled"] = "Every task got a label."
    wages = [row.get("hourly_wage", {}).get("mean") for row in rows]
    if None not in wages and max(wages) <= _SAME_WAGE * min(wages):
        wage = amount(sum(wages) / len(wages))
        said["wage/h"] = f"At these prices, honest workers earned about {wage} an hour."
    kept = [place for place, title in enumerate(table.header) if title not in said]
    header, *cells = ([line[place] for place in kept] for line in (table.header, *table.rows))
    return Table(header, cells, table.names), list(said.values())


def waiting_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    rows = [row for row in rows if "wait_median" in row]
    columns: dict[str, tuple[str, Style]] = {
        "median wait": ("wait_median", span),
        "95th percentile": ("wait_p95", span),
        "late": ("late_share", percent),
        "mean backlog": ("backlog_mean", amount),
        "max backlog": ("backlog_max", "{:,.0f}".format),
        "revised": ("revised_share", percent),
    }
    cells = [
        [row_name(row), *(mean_text(row[key], style) for key, style in columns.values())]
        for row in rows
    ]
    for row, own in zip(rows, cells, strict=True):
        if unlabelled := 1 - row["coverage"]["mean"]:
            own[0] += f", {percent(unlabelled)} never labelled"
            own[1:3] = (f"at least {wait}" if wait != NOTHING else wait for wait in own[1:3])
    return Table(["policy", *columns], cells)


def recorded_table(rows: Sequence[Mapping[str, Any]], most: int | None = None) -> Table:
    """The strategies' own numbers; `most` of them for each row."""
    return Table(
        ["policy", "recorded", "last value (95% interval)"],
        [
            [row_name(row), name, interval_text(metric, "{:,.4g}".format)]
            for row in rows
            for name, metric in list(row.get("recorded", {}).items())[:most]
        ],
        names=2,
    )


def crowd_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """The share of the tasks that each crowd answered, where there is more than one."""
    rows = [row for row in rows if len(row.get("crowds", ())) > 1]
    crowds = list(dict.fromkeys(name for row in rows for name in row["crowds"]))[:_MOST_CROWDS]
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
    """Its stored interval can reach past 1, which a kappa cannot."""
    return f"{min(value, 1):.3f}"


def mistake_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """For ordered labels, and for mistakes that have a cost."""
    columns = {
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


def note_lines(rows: Sequence[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """For each note: its result's name, and its text with how many replications gave it."""
    return [
        (row_name(row), f"{note} (in {count} of {counted(row['replications'], 'replication')})")
        for row in rows
        for note, count in zip(row["notes"], row["note_replications"], strict=True)
    ]


def distinct_notes(rows: Sequence[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """`note_lines`, less those that repeat a requester's earlier note with other numbers."""
    firsts: dict[tuple[str, str], tuple[str, str]] = {}
    for row in rows:
        for note, line in zip(row["notes"], note_lines([row]), strict=True):
            firsts.setdefault((row["requester"], without_numbers(note)), line)
    return list(firsts.values())


def _signed(style: Style) -> Style:
    return lambda value: ("+" if value > 0 else "") + style(value)


def comparison_table(pairs: Sequence[Mapping[str, Any]]) -> Table:
    styles = {"error_rate": percent, "cost": amount, "duration": span}
    return Table(
        ["first", "second", "error", "cost", "time"],
        [
            [
                row_name(pair["first"]),
                row_name(pair["second"]),
                *(interval_text(pair[metric], _signed(style)) for metric, style in styles.items()),
            ]
            for pair in pairs
        ],
        names=2,
    )


def target_table(worlds: Sequence[tuple[Mapping[str, Any], Sequence[Mapping[str, Any]]]]) -> Table:
    rows = [
        [entry["requester"], point_text(world), "target not reached", NOTHING]
        if entry["cost"] is None
        else [
            entry["requester"],
            point_text(entry["point"]) or NOTHING,
            "at most " * entry["at_most"] + interval_text(entry["cost"], amount),
            _extra_cost(entry, ranking[0]),
        ]
        for world, ranking in worlds
        for entry in ranking
    ]
    header = ["policy", "cheapest setting that meets it", "cost at the target", "extra cost"]
    return Table(header, rows, names=2)


def _extra_cost(entry: Mapping[str, Any], cheapest: Mapping[str, Any]) -> str:
    if entry is cheapest:
        return NOTHING
    if entry["at_most"] and cheapest["at_most"]:
        return "not known"
    bound = "at most " if entry["at_most"] else "at least " * cheapest["at_most"]
    return bound + interval_text(entry["extra_cost"], _signed(amount))


def class_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    measures = ("precision", "recall", "f1")
    cells = [
        [row_name(row), name, *(interval_text(scores[measure], percent) for measure in measures)]
        for row in rows
        for name, scores in row["classes"].items()
    ]
    return Table(["policy", "class", "precision", "recall", "F1"], cells, names=2)


def screening_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    styles = {"gold_share": percent, "blocked": amount, "honest_blocked": amount}
    cells = [
        [row_name(row), *(interval_text(row[metric], style) for metric, style in styles.items())]
        for row in rows
    ]
    header = ["policy", "share of answers on gold", "workers blocked", "honest workers blocked"]
    return Table(header, cells)


def history_table(events: Sequence[Mapping[str, Any]]) -> Table:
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
    return Table(
        ["worker", "group", "outcome", "label", "started (s)", "ended (s)", "paid"], cells, names=4
    )
