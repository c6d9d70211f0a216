"""What `recommend` prints after the policy: the baselines, the attacks, and what gold would do."""

from crowdsim.advice.attack_check import SHORTLISTED
from crowdsim.advice.recommendation import PolicyFigures, RecommendationData
from crowdsim.common.error_measure import error_of
from crowdsim.common.error_rate_caveats import guessing_note
from crowdsim.common.number_formats import amount, duration_text, interval_text, mean_text, percent
from crowdsim.common.statistics import known_mean
from crowdsim.presentation.advice.phrases import attack_name, cascade_instructions, error_word
from crowdsim.presentation.phrases import Parts, policy_name
from crowdsim.presentation.table import Table

#: An attack that multiplies the cost by more than this is a reason to set a budget.
_MUCH_DEARER = 2
_CASCADE = "a cascade"


def comparisons(result: RecommendationData) -> Parts:
    yield from _baselines(result)
    yield from _attacks(result)
    yield from _gold(result)


def comparisons_and_warning(result: RecommendationData) -> Parts:
    """For when the policy and its warnings were printed before the attacks had run."""
    yield from comparisons(result)
    if warning := cheater_warning(result):
        yield from ("", f"Warning: {warning}")


def cheater_warning(result: RecommendationData) -> str | None:
    """The warning that an attack breaks the policy, if one does."""
    if not (worst := result["broken_by"]):
        return None
    return (
        f"Cheaters break {policy_name(result)}. With {worst['share']:.0%} of the accounts, "
        f"{attack_name(worst)} raises its {error_word(result['measure'])} from "
        f"{mean_text(error_of(result), percent)} to as much as {percent(worst['worst_run'])}. "
        "Use it only with workers whom you trust, or with defences that you have tested with "
        "`crowdsim stress`."
    )


def _baselines(result: RecommendationData) -> Parts:
    """The policy beside each baseline that differs from it, and what it saves on each."""
    baselines = {
        description: baseline
        for description, baseline in (
            ("fixed overlap with a majority vote", result["baseline"]),
            ("fixed overlap with an aggregator", result["aggregated_baseline"]),
            (_CASCADE, result["cascade_baseline"]),
        )
        if baseline and _policy_of(baseline) != _policy_of(result)
    }
    with_mistakes = ["with mistakes"] if "total_cost" in result else []
    word = error_word(result["measure"])
    yield from ("", "Beside the best simple policies, with 95% intervals over repeated runs:")
    yield Table(
        ["policy", word, "answers a task", "cost", *with_mistakes, "time"],
        [_policy_row(result), *map(_policy_row, baselines.values())],
    )
    for description, baseline in baselines.items():
        if (saving := baseline["saving"]) and (share := known_mean(saving)) < 0:
            yield (
                f"The policy costs {percent(-share)} more than {description}, which did less "
                "well in the runs that chose between them."
            )
        elif saving:
            yield f"The policy costs {interval_text(saving, percent)} less than {description}."
        elif not baseline["reachable"]:
            yield f"{description.capitalize()} does not reach the goal; its best setting is shown."
    if cascade := baselines.get(_CASCADE):
        yield from ("You can follow that cascade by hand:", *cascade_instructions(cascade))
    if not result["knows_times"]:
        yield "Your file gives no work times, so use the times only to compare the policies."
    yield from filter(None, [guessing_note(result["guess_error"])])


def _policy_of(figures: PolicyFigures) -> tuple[object, ...]:
    """What tells one policy from another."""
    return figures["strategy"], figures["params"], figures["aggregator"], figures["pay"]


def _policy_row(figures: PolicyFigures) -> list[str]:
    return [
        policy_name(figures),
        interval_text(error_of(figures), percent),
        interval_text(figures["answers_per_task"], amount),
        interval_text(figures["cost"], amount),
        *([interval_text(figures["total_cost"], amount)] if "total_cost" in figures else []),
        mean_text(figures["duration"], duration_text),
    ]


def _attacks(result: RecommendationData) -> Parts:
    if not (attacks := result["attacks"]):
        return
    kinds, worst = len({attack["attack"] for attack in attacks}), attacks[:SHORTLISTED]
    yield from (
        "",
        f"What if {attacks[0]['share']:.0%} of the workers cheat? In a quick test on a simulated "
        f"crowd, these were the worst of {kinds} attacks:",
    )
    rows = [
        [
            attack_name(attack),
            mean_text(error_of(attack), percent),
            percent(attack["worst_run"]),
            mean_text(attack["cost"], amount),
        ]
        for attack in worst
    ]
    yield Table(["attack", error_word(result["measure"]), "worst run", "cost"], rows)
    yield (
        "This is for a job in batches, which cannot enforce admission rules or block a worker."
        if result["attacks_in_job"]
        else "This assumes that the policy's admission rules and blocks are enforced, which a job "
        "in batches cannot do."
    )
    cost = known_mean(result["cost"])
    dearest = max(known_mean(attack["cost"]) for attack in worst)
    if dearest > _MUCH_DEARER * cost > 0 and result["budget"] is None:
        times = dearest / cost
        yield f"An attack can make the job cost {times:.0f} times as much, so give it a --budget."
    yield "Other attacks may do more harm. `crowdsim stress` tests more, and suggests defences."


def _gold(result: RecommendationData) -> Parts:
    if not (gold := result["with_gold"]):
        return
    word = error_word(result["measure"])
    with_gold, without = (
        f"{mean_text(error_of(figures), percent)} {word} at a cost of "
        f"{mean_text(figures['cost'], amount)}"
        for figures in (gold, result)
    )
    if gold["worst_attack"]:
        gain = "help against these attacks"
    elif result["reachable"] and known_mean(gold["cost"]) < known_mean(result["cost"]):
        gain = "help to save money"
    else:
        gain = "help"
    yield from ("", f"Gold tasks, whose true label you already know, would {gain}.")
    yield f"With {gold['tasks']} of them, {policy_name(gold)} gives {with_gold}."
    yield f"The recommended policy gives {without}. The cost of making gold tasks is not counted."
    if worst := gold["worst_attack"]:
        yield (
            f"Under the attacks above, the worst {word} falls from "
            f"{mean_text(error_of(result['attacks'][0]), percent)} to "
            f"{mean_text(error_of(worst), percent)}."
        )
