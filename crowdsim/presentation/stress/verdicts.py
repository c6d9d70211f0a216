"""A stress test in words, tables and charts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsim.common.error_rate_caveats import guessing, lost_classes
from crowdsim.common.number_formats import NOTHING, amount, interval_text, mean_text, percent, span
from crowdsim.common.text import counted, point_text
from crowdsim.experiments.metrics.series import SummaryRow, all_rows, row_name
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.presentation import chart_specs
from crowdsim.presentation.chart_specs import Chart, mark, quantity
from crowdsim.presentation.table import Table

_CLEAN = "(none)"
_MOST_POLICIES = 12
_AIMS = {
    "error": ("error_rate", percent, "{} error"),
    "cost": ("cost", amount, "a cost of {}"),
    "delay": ("duration", span, "a time of {}"),
}


def _policy(row: Mapping[str, Any]) -> str:
    return row_name({"requester": row["requester"], "point": row["point"]})


def _share(value: float) -> str:
    return f"{100 * value:.4g}%"


def attack_name(row: Mapping[str, Any]) -> str:
    return f"{row['attack'] or _CLEAN}{' (fast)' * (row.get('speed', 1) > 1)}"


def verdict_lines(summary: Mapping[str, Any]) -> list[str]:
    if not summary["stress"]["search"]:
        return default_lines(summary, with_search=False)
    *searched, headline = search_lines(summary)
    return [headline, *default_lines(summary, with_search=True)[1:], *searched]


def _headline(found: Mapping[str, Any], searched: Sequence[Mapping[str, Any]]) -> str:
    limit = found["max_error"]
    worst = {_policy(one): one["worst"]["error_rate"]["mean"] for one in found["policies"]}
    for tuned in searched:
        worst[_policy(tuned)] = max(worst[_policy(tuned)], tuned["error_rate"]["mean"])
    toughest = min(worst, key=worst.__getitem__)
    tried = "attack tried" + ", including the search's" * bool(searched)
    held = f"{sum(error <= limit for error in worst.values())} of {len(worst)} policies"
    best = f" {toughest} did best, with at most {percent(worst[toughest])} error."
    return f"{held} kept the error within {percent(limit)} under every {tried}." + best * (
        len(worst) > 1
    )


def search_lines(summary: Mapping[str, Any]) -> list[str]:
    found = summary["stress"]
    return [*map(_searched, found["search"]), _headline(found, found["search"])]


def default_lines(summary: Mapping[str, Any], *, with_search: bool) -> list[str]:
    """What the attacks show with their default parameters."""
    found, limit = summary["stress"], summary["stress"]["max_error"]
    policies, rows = found["policies"], all_rows(summary)
    if not policies:
        return ["No run finished, so there is nothing to conclude."]
    lines = [_headline(found, [])]
    for policy in policies:
        lines += _verdict(policy, [row for row in rows if _policy(row) == _policy(policy)], limit)
    if others := found.get("not_tried"):
        lines.append(f"Because of --attack, {counted(len(others), 'other attack')} went untried.")
    if not with_search and any(policy["survives"] for policy in policies):
        lines.append(
            "An attack tuned against a policy often does far more harm; --search tunes one."
        )
    if "fast" not in found:
        lines.append("This test had no fast attackers, who do far more harm. Run it again.")
    if found.get("replayed"):
        lines.append(
            "On a replay, a cheater can answer only the tasks that their account really answered, "
            "so speed gains them little. A real attack may do more harm: run `crowdsim calibrate` "
            "on the file, and stress that scenario too."
        )
    guesses = [row["guess_error"]["mean"] for row in rows if "guess_error" in row]
    lines += filter(
        None, [guessing(min((one for one in guesses if one is not None), default=None))]
    )
    if summary["failures"]:
        lines.append(f"{len(summary['failures']):,} of the runs failed, and are left out.")
    return lines


def _cause(row: Mapping[str, Any]) -> str:
    return (
        f"under {attack_name(row)} at {_share(row['share'])}" if row["attack"] else "with no attack"
    )


def _late(row: SummaryRow) -> float:
    return float(row.get("late_share", {}).get("mean") or 0)


def _verdict(policy: Mapping[str, Any], rows: Sequence[SummaryRow], limit: float) -> Iterator[str]:
    worst, point = policy["worst"], policy["breakdown_point"]
    if point is None:
        high = worst["error_rate"]["high"]
        is_close = high is None or high > limit
        verdict = "survives the attacks tried" + ", though that could be chance" * is_close
    elif not point:
        verdict = f"is above {percent(limit)} error with no attacker at all"
    else:
        broken = [r for r in rows if r["share"] == point and (r["error_rate"]["mean"] or 0) > limit]
        slow = {row["attack"] for row in broken if row.get("speed", 1) == 1}
        names = (r["attack"] if r["attack"] in slow else f"fast {r['attack']}" for r in broken)
        verdict = (
            f"breaks when {_share(point)} of the accounts cheat ({', '.join(dict.fromkeys(names))})"
        )
    error = interval_text(worst["error_rate"], percent)
    yield f"{_policy(policy)} {verdict}. Its worst error is {error}, {_cause(worst)}."
    if (latest := max(rows, key=_late, default=None)) and _late(latest) > MOST_LATE:
        yield (
            f"Warning: {_policy(policy)} misses the limit on waiting. At worst "
            f"{percent(_late(latest))} of the tasks are late, {_cause(latest)}."
        )
    # Where the error is past the limit anyway, a lost class is no news.
    within = (row for row in rows if (row["error_rate"]["mean"] or 0) <= limit)
    losses = (lost_classes(f"{_policy(row)} ({_cause(row)})", row) for row in within)
    if loss := next(filter(None, losses), None):
        yield f"Warning: {loss}"


def _band(name: str, band: Mapping[str, Any]) -> str:
    speed = {"speed": band["speed"]} if band.get("speed", 1) != 1 else {}
    settings = {key: value for key, value in (speed | band["params"]).items() if value is not None}
    return name + f" ({point_text(settings)})" * bool(settings)


def _searched(tuned: Mapping[str, Any]) -> str:
    found = _band(tuned["attack"], tuned) + "".join(
        f", with {_share(ally['part'])} of its accounts as {_band(ally['behavior'], ally)}"
        for ally in tuned.get("allies", ())
    )
    default = attack_name(
        {"attack": tuned["default_attack"], "speed": tuned.get("default_speed", 1)}
    )
    metric, style, words = _AIMS[tuned.get("aim", "error")]
    harm = words.format(interval_text(tuned[metric], style))
    if metric != "error_rate":
        harm += f" and {mean_text(tuned['error_rate'], percent)} error"
    return (
        f"Against {_policy(tuned)}, a search of {counted(tuned['runs'], 'run')} found {found}. "
        f"Run again on new seeds, with {_share(tuned['share'])} of the accounts, it gives {harm}. "
        f"The worst attack with no tuning, {default}, gives "
        f"{interval_text(tuned[f'default_{metric}'], style)}."
        + (f" The attack is saved as {tuned['scenario']}" if tuned["scenario"] else "")
    )


def stress_table(rows: Sequence[SummaryRow]) -> Table:
    order = {name: place for place, name in enumerate(dict.fromkeys(map(_policy, rows)))}
    header = ["error (95% interval)", "cost", "time", "attackers' pay", "their answers", "labelled"]
    attacks = {name: n for n, name in enumerate(dict.fromkeys(row["attack"] for row in rows))}
    late = ["late"] * any(row.get("late_share", {}).get("mean") is not None for row in rows)
    cells = [
        [
            _policy(row),
            attack_name(row),
            _share(row["share"]),
            interval_text(row["error_rate"], percent),
            mean_text(row["cost"], amount),
            mean_text(row["duration"], span),
            mean_text(row["attacker_pay"], amount),
            mean_text(row["attacker_answer_share"], percent),
            mean_text(row["coverage"], percent),
            *(percent(_late(row)) for _ in late),
        ]
        for row in sorted(rows, key=lambda row: (order[_policy(row)], attacks[row["attack"]]))
    ]
    return Table(["policy", "attack", "share", *header, *late], cells, names=2)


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
    scored = (row for row in all_rows(summary) if row["error_rate"]["mean"] is not None)
    worse: dict[tuple[str, str | None, float], SummaryRow] = {}
    for row in (row for row in scored if _policy(row) in policies):
        rival = worse.setdefault(key := (_policy(row), row["attack"], row["share"]), row)
        worse[key] = max(rival, row, key=lambda one: one["error_rate"]["mean"])
    rows = list(worse.values())
    attacks = list(dict.fromkeys(row["attack"] for row in rows if row["attack"]))
    if attacks:
        yield _heat_map(rows, policies, attacks)
        yield _share_curves(rows, attacks, summary["stress"]["max_error"])


def _heat_map(rows: Sequence[SummaryRow], policies: list[str], attacks: list[str]) -> Chart:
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
        "x": chart_specs.category("policy", policies, axis={"labelAngle": -35, "labelLimit": 180}),
        "y": chart_specs.category("attack", [_CLEAN, *attacks]),
    }
    spec = {
        "data": chart_specs.data(cells),
        "facet": {"field": "share", "type": "nominal", "sort": {"field": "place", "op": "min"}},
        "columns": max(1, 14 // len(policies)),
        "spec": chart_specs.heat_map(place, "error", top),
    }
    caption = "Mean error under each attack, normal or fast, whichever is worse. Darker is worse."
    return Chart("heat-map", "Error by policy and attack", caption, spec)


def _share_curves(rows: Sequence[SummaryRow], attacks: list[str], max_error: float) -> Chart:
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
    caption = (
        "Each attack is shown normal or fast, whichever is worse. Bars are 95% intervals, and the "
        "dashed line is the highest error that you allow."
    )
    spec = chart_specs.panels(points, [limit, *chart_specs.curves(points, x, y)])
    return Chart("error-by-share", "Error against the attackers' share", caption, spec)
