"""The tables of a stress test: every result, and the breakdown points."""

from collections.abc import Sequence

from crowdsim.common.number_formats import (
    NOTHING,
    amount,
    duration_text,
    interval_text,
    mean_text,
    percent,
)
from crowdsim.experiments.stress.findings import PolicyVerdict, StressRow
from crowdsim.presentation.stress.phrases import attack_label, late_share, policy_label, share_text
from crowdsim.presentation.table import Table


def stress_table(rows: Sequence[StressRow]) -> Table:
    """A line for each row, grouped by policy and then by attack."""
    policy_order = {name: n for n, name in enumerate(dict.fromkeys(map(policy_label, rows)))}
    attack_order = {name: n for n, name in enumerate(dict.fromkeys(row["attack"] for row in rows))}
    rows = sorted(
        rows, key=lambda row: (policy_order[policy_label(row)], attack_order[row["attack"]])
    )
    header = ["error (95% interval)", "cost", "time", "attackers' pay", "their answers", "labelled"]
    late_column = ["late"] * any(late_share(row) is not None for row in rows)
    lines = [
        [
            policy_label(row),
            attack_label(row["attack"], row.get("speed", 1)),
            share_text(row["share"]),
            interval_text(row["error_rate"], percent),
            mean_text(row["cost"], amount),
            mean_text(row["duration"], duration_text),
            mean_text(row["attacker_pay"], amount),
            mean_text(row["attacker_answer_share"], percent),
            mean_text(row["coverage"], percent),
            *(percent(late_share(row) or 0.0) for _ in late_column),
        ]
        for row in rows
    ]
    return Table(["policy", "attack", "share", *header, *late_column], lines, names=2)


def breakdown_table(policies: Sequence[PolicyVerdict]) -> Table:
    """For each attack and policy, the least share of cheating accounts that broke the policy."""
    attacks = dict.fromkeys(name for policy in policies for name in policy["breakdown_by_attack"])
    lines = []
    for name in attacks:
        shares = (policy["breakdown_by_attack"].get(name) for policy in policies)
        lines.append([name, *(NOTHING if share is None else share_text(share) for share in shares)])
    return Table(["attack", *map(policy_label, policies)], lines)
