"""A stress test in words, tables and charts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsim.experiment.series import Row, row_name
from crowdsim.reporting import drawing
from crowdsim.reporting.drawing import Chart, mark, quantity
from crowdsim.reporting.tables import (
    NOTHING,
    Table,
    amount,
    interval_text,
    mean_text,
    percent,
    span,
)
from crowdsim.text import counted, point_text

_CLEAN = "(clean)"
_MOST_POLICIES = 12


def _policy(row: Mapping[str, Any]) -> str:
    return row_name({"requester": row["requester"], "point": row["point"]})


def _share(value: float) -> str:
    return f"{100 * value:.4g}%"


def verdict_lines(summary: Mapping[str, Any]) -> list[str]:
    found, limit = summary["stress"], percent(summary["stress"]["max_error"])
    policies = found["policies"]
    if not policies:
        return ["No run finished, so there is nothing to conclude."]
    toughest = min(policies, key=lambda policy: policy["worst"]["error_rate"]["mean"])
    surviving = sum(policy["survives"] for policy in policies)
    lines = [
        f"{surviving} of {len(policies)} policies kept the error within {limit} under every "
        f"default attack tried. {_policy(toughest)} has the lowest worst error."
    ]
    for policy in policies:
        worst, point = policy["worst"], policy["breakdown_point"]
        cause = f"{worst['attack']} at {_share(worst['share'])}" if worst["attack"] else "clean"
        if point is None:
            verdict = "survives"
        elif not point:
            verdict = f"is above {limit} with no attacker at all"
        else:
            first = [
                name for name, share in policy["breakdown_by_attack"].items() if share == point
            ]
            verdict = f"breaks when {_share(point)} of the accounts are {', '.join(first)}"
        error = interval_text(worst["error_rate"], percent)
        lines.append(f"{_policy(policy)} {verdict}. Its worst error is {error}: {cause}.")
    for tuned in found["search"]:
        settings = f" ({point_text(tuned['params'])})" if tuned["params"] else ""
        lines.append(
            f"Against {_policy(tuned)}, a search of {counted(tuned['runs'], 'run')} found "
            f"{tuned['attack']}{settings}. On fresh seeds at {_share(tuned['share'])} it gives "
            f"{interval_text(tuned['error_rate'], percent)} error, where the default "
            f"{tuned['default_attack']} gives "
            f"{interval_text(tuned['default_error_rate'], percent)}."
            + (f" It is saved as {tuned['scenario']}" if tuned["scenario"] else "")
        )
    if summary["failures"]:
        lines.append(f"{len(summary['failures']):,} of the runs failed, and are left out.")
    return lines


def stress_table(rows: Sequence[Row]) -> Table:
    order = {name: place for place, name in enumerate(dict.fromkeys(map(_policy, rows)))}
    header = ["error (95% interval)", "cost", "time", "attackers' pay", "their answers", "labelled"]
    cells = [
        [
            _policy(row),
            row["attack"] or _CLEAN,
            _share(row["share"]),
            interval_text(row["error_rate"], percent),
            mean_text(row["cost"], amount),
            mean_text(row["duration"], span),
            mean_text(row["attacker_pay"], amount),
            mean_text(row["attacker_answer_share"], percent),
            mean_text(row["coverage"], percent),
        ]
        for row in sorted(rows, key=lambda row: order[_policy(row)])
    ]
    return Table(["policy", "attack", "share", *header], cells, names=2)


def breakdown_table(policies: Sequence[Mapping[str, Any]]) -> Table:
    attacks = dict.fromkeys(name for policy in policies for name in policy["breakdown_by_attack"])
    shares = [[policy["breakdown_by_attack"].get(name) for policy in policies] for name in attacks]
    cells = [
        [name, *(NOTHING if share is None else _share(share) for share in row)]
        for name, row in zip(attacks, shares, strict=True)
    ]
    return Table(["attack", *map(_policy, policies)], cells)


def stress_charts(summary: Mapping[str, Any]) -> Iterator[Chart]:
    policies = list(dict.fromkeys(map(_policy, summary["results"])))[:_MOST_POLICIES]
    rows = [row for row in summary["results"] if _policy(row) in policies]
    attacks = list(dict.fromkeys(row["attack"] for row in rows if row["attack"]))
    if attacks:
        yield _heat_map(rows, policies, attacks)
        yield _share_curves(rows, attacks, summary["stress"]["max_error"])


def _heat_map(rows: Sequence[Row], policies: list[str], attacks: list[str]) -> Chart:
    shares = sorted({row["share"] for row in rows if row["attack"]})
    cells = [
        {
            "policy": _policy(row),
            "attack": row["attack"] or _CLEAN,
            "share": f"{_share(share)} of the accounts",
            "place": share,
            "error": row["error_rate"]["mean"],
        }
        for row in rows
        for share in ([row["share"]] if row["attack"] else shares)
    ]
    top = max(0.2, *(cell["error"] for cell in cells))
    place = {
        "x": drawing.category("policy", policies, axis={"labelAngle": -35, "labelLimit": 180}),
        "y": drawing.category("attack", [_CLEAN, *attacks]),
    }
    shade = quantity("error", scale={"scheme": "blues", "domain": [0, top]}, legend=None)
    ink = {"condition": {"test": f"datum.error > {top / 2}", "value": "white"}, "value": "black"}
    figure = {"field": "error", "type": "quantitative", "format": ".1%"}
    spec = {
        "data": drawing.data(cells),
        "facet": {"field": "share", "type": "nominal", "sort": {"field": "place", "op": "min"}},
        "columns": max(1, 14 // len(policies)),
        "spec": {
            "layer": [
                mark("rect", {**place, "color": shade}, stroke="white"),
                mark("text", {**place, "text": figure, "color": ink}, fontSize=12),
            ],
            "width": {"step": 58},
            "height": {"step": 24},
        },
    }
    return Chart("heat-map", "Error by policy and attack", "Mean error; darker is worse.", spec)


def _share_curves(rows: Sequence[Row], attacks: list[str], max_error: float) -> Chart:
    points: list[dict[str, Any]] = [
        {
            "part": "curve",
            "panel": attack,
            "series": _policy(row),
            "share": row["share"],
            "error": row["error_rate"]["mean"],
            "low": row["error_rate"]["low"],
            "high": row["error_rate"]["high"],
        }
        for attack in attacks
        for row in rows
        if row["attack"] in (attack, None)
    ]
    points += [{"part": "target", "panel": attack, "error": max_error} for attack in attacks]
    x = quantity("share", "Share of accounts", percent=True)
    y = quantity("error", "Error rate", percent=True)
    limit = mark("rule", {"y": y}, only="target", color="black", strokeDash=[5, 4])
    caption = "Bars are 95% intervals; the dashed line is the most error allowed."
    spec = drawing.panels(points, [limit, *drawing.curves(points, x, y)])
    return Chart("error-by-share", "Error against the attackers' share", caption, spec)
