"""A stress test's conclusions in sentences: each policy's verdict, and what the search found."""

from collections.abc import Iterator, Sequence
from typing import Literal

from crowdsim.common.error_rate_caveats import guessing_note
from crowdsim.common.json_types import Params
from crowdsim.common.number_formats import amount, duration_text, interval_text, mean_text, percent
from crowdsim.common.statistics import known_mean
from crowdsim.common.text import counted, point_text
from crowdsim.experiments.metrics.series import lost_class_warning_for
from crowdsim.experiments.metrics.waiting_times import MOST_LATE
from crowdsim.experiments.stress.findings import (
    AIMS,
    PolicyVerdict,
    StressFindings,
    StressRow,
    StressSummary,
    TunedAttack,
    WorstCase,
    all_stress_rows,
)
from crowdsim.presentation.stress.phrases import attack_label, late_share, policy_label, share_text

#: By the metric that the search aimed at: how to write its value, and the words around that.
_HARM_WORDING = {
    "error_rate": (percent, "{} error"),
    "cost": (amount, "a cost of {}"),
    "duration": (duration_text, "a time of {}"),
}
_DEFAULT_ATTACK_KEYS: dict[
    str, Literal["default_error_rate", "default_cost", "default_duration"]
] = {
    "error_rate": "default_error_rate",
    "cost": "default_cost",
    "duration": "default_duration",
}


def verdict_lines(summary: StressSummary) -> list[str]:
    """All the conclusions, under one headline that counts the search's attacks too."""
    if not summary["stress"]["search"]:
        return default_attack_lines(summary, with_search=False)
    *tuned, headline = search_lines(summary["stress"])
    return [headline, *default_attack_lines(summary, with_search=True)[1:], *tuned]


def search_lines(findings: StressFindings) -> list[str]:
    """What the search found against each policy, and then the headline."""
    tuned_attacks = findings["search"]
    return [*map(_tuned_attack_line, tuned_attacks), _headline(findings, tuned_attacks)]


def default_attack_lines(summary: StressSummary, *, with_search: bool) -> list[str]:
    """The headline, and what the attacks show with their default parameters."""
    findings, rows = summary["stress"], all_stress_rows(summary)
    policies = findings["policies"]
    if not policies:
        return ["No run finished, so there is nothing to conclude."]
    lines = [_headline(findings, [])]
    for policy in policies:
        policy_rows = [row for row in rows if policy_label(row) == policy_label(policy)]
        lines.append(_verdict(policy, policy_rows, findings["max_error"]))
        lines += _warnings(policy, policy_rows, findings["max_error"])
    if others := findings.get("not_tried"):
        lines.append(f"Because of --attack, {counted(len(others), 'other attack')} went untried.")
    if not with_search and any(policy["survives"] for policy in policies):
        lines.append(
            "An attack tuned against a policy often does far more harm; --search tunes one."
        )
    if "fast" not in findings:
        lines.append("This test had no fast attackers, who do far more harm. Run it again.")
    if findings.get("replayed"):
        lines.append(
            "On a replay, a cheater can answer only the tasks that their account really answered, "
            "so speed gains them little. A real attack may do more harm: run `crowdsim calibrate` "
            "on the file, and stress that scenario too."
        )
    guess_errors = (row["guess_error"]["mean"] for row in rows if "guess_error" in row)
    least_guess_error = min((error for error in guess_errors if error is not None), default=None)
    if comparison := guessing_note(least_guess_error):
        lines.append(comparison)
    if summary["failures"]:
        lines.append(f"{len(summary['failures']):,} of the runs failed, and are left out.")
    return lines


def _headline(findings: StressFindings, tuned_attacks: Sequence[TunedAttack]) -> str:
    limit = findings["max_error"]
    worst_errors = {
        policy_label(policy): known_mean(policy["worst"]["error_rate"])
        for policy in findings["policies"]
    }
    for tuned in tuned_attacks:
        name = policy_label(tuned)
        worst_errors[name] = max(worst_errors[name], known_mean(tuned["error_rate"]))
    survivors = sum(error <= limit for error in worst_errors.values())
    tried = "attack tried" + ", including the search's" * bool(tuned_attacks)
    headline = (
        f"{survivors} of {len(worst_errors)} policies kept the error within {percent(limit)} "
        f"under every {tried}."
    )
    if len(worst_errors) > 1:
        best = min(worst_errors, key=worst_errors.__getitem__)
        headline += f" {best} did best, with at most {percent(worst_errors[best])} error."
    return headline


def _verdict(policy: PolicyVerdict, rows: Sequence[StressRow], limit: float) -> str:
    worst, breakdown_point = policy["worst"], policy["breakdown_point"]
    if breakdown_point is None:
        high = worst["error_rate"]["high"]
        is_close = high is None or high > limit
        verdict = "survives the attacks tried" + ", though that could be chance" * is_close
    elif not breakdown_point:
        verdict = f"is above {percent(limit)} error with no attacker at all"
    else:
        broken = [row for row in rows if row["share"] == breakdown_point and _exceeds(row, limit)]
        slow = {row["attack"] for row in broken if row.get("speed", 1) == 1}
        names = dict.fromkeys(
            f"{'fast ' * (row['attack'] not in slow)}{row['attack']}" for row in broken
        )
        verdict = (
            f"breaks when {share_text(breakdown_point)} of the accounts cheat ({', '.join(names)})"
        )
    error = interval_text(worst["error_rate"], percent)
    return f"{policy_label(policy)} {verdict}. Its worst error is {error}, {_under_attack(worst)}."


def _warnings(policy: PolicyVerdict, rows: Sequence[StressRow], limit: float) -> Iterator[str]:
    """The harm that a policy's error rate does not show: late tasks, and lost classes."""
    name = policy_label(policy)
    latest = max(rows, key=lambda row: late_share(row) or 0.0, default=None)
    if latest and (late := late_share(latest) or 0.0) > MOST_LATE:
        yield (
            f"Warning: {name} misses the limit on waiting. At worst "
            f"{percent(late)} of the tasks are late, {_under_attack(latest)}."
        )
    # Where the error is past the limit anyway, a lost class needs no warning of its own.
    within_limit = (row for row in rows if not _exceeds(row, limit))
    losses = (lost_class_warning_for(f"{name} ({_under_attack(row)})", row) for row in within_limit)
    if loss := next(filter(None, losses), None):
        yield f"Warning: {loss}"


def _exceeds(row: StressRow, limit: float) -> bool:
    return (row["error_rate"]["mean"] or 0) > limit


def _under_attack(row: StressRow | WorstCase) -> str:
    if not row["attack"]:
        return "with no attack"
    return f"under {attack_label(row['attack'], row.get('speed', 1))} at {share_text(row['share'])}"


def _tuned_attack_line(tuned: TunedAttack) -> str:
    attack = _behavior_text(tuned["attack"], tuned["params"], tuned.get("speed", 1))
    for ally in tuned.get("allies", ()):
        behavior = _behavior_text(ally["behavior"], ally["params"], ally.get("speed", 1))
        attack += f", with {share_text(ally['part'])} of its accounts as {behavior}"
    metric = AIMS[tuned.get("aim", "error")]
    style, wording = _HARM_WORDING[metric]
    harm = wording.format(interval_text(tuned[metric], style))
    if metric != "error_rate":
        harm += f" and {mean_text(tuned['error_rate'], percent)} error"
    default = attack_label(tuned["default_attack"], tuned.get("default_speed", 1))
    default_harm = tuned[_DEFAULT_ATTACK_KEYS[metric]]
    return (
        f"Against {policy_label(tuned)}, a search of {counted(tuned['runs'], 'run')} found "
        f"{attack}. Run again on new seeds, with {share_text(tuned['share'])} of the accounts, it "
        f"gives {harm}. The worst attack with no tuning, {default}, gives "
        f"{interval_text(default_harm, style)}."
        + (f" The attack is saved as {tuned['scenario']}" if tuned["scenario"] else "")
    )


def _behavior_text(name: str, params: Params, speed: float) -> str:
    """A behavior's name, with its settings in brackets."""
    settings = ({"speed": speed} if speed != 1 else {}) | params
    given = {key: value for key, value in settings.items() if value is not None}
    return f"{name} ({point_text(given)})" if given else name
