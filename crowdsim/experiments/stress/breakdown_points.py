"""Each policy's verdict: whether it survives the attacks, and at which share each breaks it."""

from collections.abc import Sequence

from crowdsim.common.statistics import known_mean
from crowdsim.experiments.stress.findings import PolicyVerdict, StressRow


def policy_verdicts(rows: Sequence[StressRow], max_error: float) -> list[PolicyVerdict]:
    """A verdict for each policy whose error was measured, over fast and normal attacks alike."""
    by_policy: dict[tuple[str, str], list[StressRow]] = {}
    for row in rows:
        if row["error_rate"]["mean"] is not None:
            by_policy.setdefault((row["requester"], repr(row["point"])), []).append(row)
    return [_verdict(policy_rows, max_error) for policy_rows in by_policy.values()]


def _verdict(rows: Sequence[StressRow], max_error: float) -> PolicyVerdict:
    broken = [row for row in rows if known_mean(row["error_rate"]) > max_error]
    attacks = dict.fromkeys(row["attack"] for row in rows if row["attack"])
    worst = max(rows, key=lambda row: known_mean(row["error_rate"]))
    return {
        "requester": worst["requester"],
        "point": worst["point"],
        "survives": not broken,
        "breakdown_point": min((row["share"] for row in broken), default=None),
        "breakdown_by_attack": {
            name: min(
                (row["share"] for row in broken if row["attack"] in (name, None)), default=None
            )
            for name in attacks
        },
        "worst": {
            "attack": worst["attack"],
            "share": worst["share"],
            "speed": worst["speed"],
            "error_rate": worst["error_rate"],
        },
    }
