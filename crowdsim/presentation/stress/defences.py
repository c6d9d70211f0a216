"""The admission rules that a stress test tried, and the ones that it advises."""

from collections.abc import Iterator, Mapping, Sequence

from crowdsim.common.number_formats import NOTHING, amount, duration_text, mean_text, percent
from crowdsim.common.statistics import known_mean
from crowdsim.experiments.metrics.series import row_name
from crowdsim.experiments.stress.findings import (
    DefenceResult,
    HarmMetric,
    PolicyDefences,
    StressFindings,
)
from crowdsim.presentation.stress.phrases import attack_label, policy_label
from crowdsim.presentation.table import Table


def caption(policies: Sequence[PolicyDefences]) -> str:
    """The sentences that introduce `table`."""
    return (
        "What each admission rule costs with no attack, and how it does when "
        f"{policies[0]['share']:.0%} of the accounts cheat. Each is tried against the policy's "
        "worst attack, and if it holds, against the next two."
    )


def table(policies: Sequence[PolicyDefences]) -> Table:
    """A line for each defence tried. Its cost and time are changes from the policy's own."""
    lines = []
    for policy in policies:
        undefended = policy["tried"][0]
        for result in policy["tried"]:
            clean, attacked = result["clean"], result["attacked"]
            if result is undefended:
                cost, time = (
                    mean_text(clean["cost"], amount),
                    mean_text(clean["duration"], duration_text),
                )
            else:
                cost = _change(result, undefended, "cost")
                time = _change(result, undefended, "duration")
            lines.append(
                [
                    row_name(policy),
                    _rules_text(result["admission"]) or "(none added)",
                    mean_text(clean["error_rate"], percent),
                    cost,
                    time,
                    mean_text(attacked["error_rate"], percent),
                    mean_text(attacked["cost"], amount),
                ]
            )
    header = ["error", "cost", "time", "error under attack", "cost under attack"]
    return Table(["policy", "rules", *header], lines, names=2)


def advice(findings: StressFindings) -> Iterator[str]:
    """For each policy: the rules to turn on, or why there are none."""
    limit = findings["max_error"]
    broken_by_search = {
        policy_label(tuned)
        for tuned in findings["search"]
        if known_mean(tuned["error_rate"]) > limit
    }
    for policy in findings.get("defences", ()):
        name, undefended, advised = row_name(policy), policy["tried"][0], policy["advised"]
        error_before = known_mean(undefended["attacked"]["error_rate"])
        when = f"when {policy['share']:.0%} cheat"
        if advised is None and error_before > limit:
            instead = (
                "Try a share below one half" if policy["share"] >= 0.5 else "Choose another policy"
            )
            yield f"No admission rule helps {name} {when}. {instead}."
        elif advised is None:
            but = ", but the search found an attack that breaks it" * (name in broken_by_search)
            yield f"{name} needs no further rule against the attacks tried {when}{but}."
        else:
            attacked = advised["attacked"]
            rules = _rules_text({**policy["stated"], **advised["admission"]})
            error = known_mean(attacked["error_rate"])
            caveat = f"No rule keeps {name} within {percent(limit)}, but some help. "
            yield caveat * (error > limit) + (
                f"For {name}, turn on admission = {{ {rules} }}. "
                f"Its worst error {when} then falls from {percent(error_before)} to "
                f"{percent(error)}. The worst attack is then "
                f"{attack_label(attacked['attack'], attacked.get('speed', 1))}, under which the "
                f"job costs {mean_text(attacked['cost'], amount)}. With no attack, the rules "
                f"change the cost by {_change(advised, undefended, 'cost')} and the time by "
                f"{_change(advised, undefended, 'duration')}."
            )


def _rules_text(rules: Mapping[str, object]) -> str:
    """Admission rules as they are written in a scenario."""
    return ", ".join(f"{key} = {value:.10g}" for key, value in rules.items())


def _change(defended: DefenceResult, undefended: DefenceResult, metric: HarmMetric) -> str:
    """By what percentage a defence changes the metric when nobody attacks."""
    before = undefended["clean"][metric]["mean"]
    return f"{known_mean(defended['clean'][metric]) / before - 1:+z.0%}" if before else NOTHING
