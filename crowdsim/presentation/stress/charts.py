"""The charts of a stress test: a heat map of the error, and its curves against the share."""

from collections.abc import Iterable, Iterator, Sequence

from crowdsim.common.json_types import Document
from crowdsim.common.statistics import known_mean
from crowdsim.experiments.stress.findings import StressRow, StressSummary, all_stress_rows
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Chart, quantity
from crowdsim.presentation.stress.phrases import NO_ATTACK, policy_label, share_text

_MAX_POLICIES = 12


def stress_charts(summary: StressSummary) -> Iterator[Chart]:
    policies = list(dict.fromkeys(map(policy_label, summary["results"])))[:_MAX_POLICIES]
    rows = _at_worse_speed(
        row
        for row in all_stress_rows(summary)
        if row["error_rate"]["mean"] is not None and policy_label(row) in policies
    )
    attacks = list(dict.fromkeys(row["attack"] for row in rows if row["attack"]))
    if attacks:
        yield _heat_map(rows, policies, attacks)
        yield _share_curves(rows, attacks, summary["stress"]["max_error"])


def _at_worse_speed(rows: Iterable[StressRow]) -> list[StressRow]:
    """For each policy, attack and share, the row of the speed that gives more error."""
    worse: dict[tuple[str, str | None, float], StressRow] = {}
    for row in rows:
        key = (policy_label(row), row["attack"], row["share"])
        worse[key] = max(worse.get(key, row), row, key=_error)
    return list(worse.values())


def _error(row: StressRow) -> float:
    return known_mean(row["error_rate"])


def _heat_map(rows: Sequence[StressRow], policies: list[str], attacks: list[str]) -> Chart:
    shares = sorted({row["share"] for row in rows if row["attack"]})
    # A clean row is repeated in the panel of every share.
    tiles = [
        {
            "policy": policy_label(row),
            "attack": row["attack"] or NO_ATTACK,
            "share": f"{share_text(share)} of the accounts",
            "place": share,
            "error": row["error_rate"]["mean"],
        }
        for row in rows
        for share in ([row["share"]] if row["attack"] else shares)
    ]
    darkest = max(0.2, *map(_error, rows))
    axes = {
        "x": chart_specs.category("policy", policies, axis={"labelAngle": -35, "labelLimit": 180}),
        "y": chart_specs.category("attack", [NO_ATTACK, *attacks]),
    }
    spec = {
        "data": chart_specs.data(tiles),
        "facet": {"field": "share", "type": "nominal", "sort": {"field": "place", "op": "min"}},
        "columns": max(1, 14 // len(policies)),
        "spec": chart_specs.heat_map(axes, "error", darkest),
    }
    caption = "Mean error under each attack, normal or fast, whichever is worse. Darker is worse."
    return Chart("heat-map", "Error by policy and attack", caption, spec)


def _share_curves(rows: Sequence[StressRow], attacks: list[str], max_error: float) -> Chart:
    points: list[Document] = [
        {
            "part": "curve",
            "panel": attack,
            "series": policy_label(row),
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
    limit = chart_specs.limit_line({"y": y}, "target")
    caption = (
        "Each attack is shown normal or fast, whichever is worse. Bars are 95% intervals, and the "
        "dashed line is the highest error that you allow."
    )
    spec = chart_specs.panels(points, [limit, *chart_specs.curves(points, x, y)])
    return Chart("error-by-share", "Error against the attackers' share", caption, spec)
