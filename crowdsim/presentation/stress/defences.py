"""The admission rules that a stress test tried, and the ones that it advises."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from crowdsim.common.number_formats import NOTHING, amount, mean_text, percent, span
from crowdsim.experiments.metrics.series import row_name
from crowdsim.presentation.stress.verdicts import attack_name
from crowdsim.presentation.table import Table

Found = Mapping[str, Any]


def _rules(rules: Found) -> str:
    return ", ".join(f"{key} = {value:.10g}" for key, value in rules.items())


def _change(outcome: Found, before: Found, metric: str) -> str:
    now, was = outcome["clean"][metric]["mean"], before["clean"][metric]["mean"]
    return f"{now / was - 1:+z.0%}" if was else NOTHING


def caption(policies: Sequence[Found]) -> str:
    return (
        "What each admission rule costs with no attack, and how it does when "
        f"{policies[0]['share']:.0%} of the accounts cheat. Each is tried against the policy's "
        "worst attack, and if it holds, against the next two."
    )


def table(policies: Sequence[Found]) -> Table:
    rows = []
    for policy in policies:
        before = policy["tried"][0]
        for outcome in policy["tried"]:
            clean, attacked, is_own = outcome["clean"], outcome["attacked"], outcome is before
            rows.append(
                [
                    row_name(policy),
                    _rules(outcome["admission"]) or "(none added)",
                    mean_text(clean["error_rate"], percent),
                    mean_text(clean["cost"], amount)
                    if is_own
                    else _change(outcome, before, "cost"),
                    mean_text(clean["duration"], span)
                    if is_own
                    else _change(outcome, before, "duration"),
                    mean_text(attacked["error_rate"], percent),
                    mean_text(attacked["cost"], amount),
                ]
            )
    header = ["error", "cost", "time", "error under attack", "cost under attack"]
    return Table(["policy", "rules", *header], rows, names=2)


def advice(stress: Found) -> Iterator[str]:
    limit = stress["max_error"]
    tuned = {row_name(one): one["error_rate"]["mean"] for one in stress["search"]}
    for policy in stress.get("defences", ()):
        name, before, advised = row_name(policy), policy["tried"][0], policy["advised"]
        worst, at = before["attacked"]["error_rate"]["mean"], f"when {policy['share']:.0%} cheat"
        if advised is None and worst > limit:
            instead = (
                "Try a share below one half" if policy["share"] >= 0.5 else "Choose another policy"
            )
            yield f"No admission rule helps {name} {at}. {instead}."
        elif advised is None:
            beaten = ", but the search found an attack that breaks it" * (
                tuned.get(name, 0.0) > limit
            )
            yield f"{name} needs no further rule against the attacks tried {at}{beaten}."
        else:
            attacked, rules = advised["attacked"], _rules(policy["stated"] | advised["admission"])
            error = attacked["error_rate"]["mean"]
            yield (
                f"No rule keeps {name} within {percent(limit)}, but some help. "
                * (error > limit)
                + f"For {name}, turn on admission = {{ {rules} }}. "
                f"Its worst error {at} then falls from {percent(worst)} to {percent(error)}. "
                f"The worst attack is then {attack_name(attacked)}, under which the job costs "
                f"{mean_text(attacked['cost'], amount)}. With no attack, the rules change the cost "
                f"by {_change(advised, before, 'cost')} and the time by "
                f"{_change(advised, before, 'duration')}."
            )
