"""What `recommend` prints first: the policy, what to expect of it, and whether a job can run it."""

import shlex

from crowdsim.advice.recommendation import CrowdUse, RecommendationData
from crowdsim.advice.testbed import Basis
from crowdsim.common.errors import quoted
from crowdsim.common.number_formats import amount, duration_text, interval_text, mean_text, percent
from crowdsim.common.statistics import known_mean
from crowdsim.common.text import counted
from crowdsim.presentation.advice.phrases import cascade_instructions, joined
from crowdsim.presentation.labels.file_summary import describe_file
from crowdsim.presentation.phrases import MOST_LISTED, Parts, policy_name, short, warnings
from crowdsim.presentation.table import Table

_TESTBEDS: dict[Basis, str] = {
    "replay": "a replay of your answers",
    "fitted crowd": "a simulated crowd fitted to your answers",
    "scenario": "the scenario's crowd",
}


def recommended_policy(result: RecommendationData) -> Parts:
    """All that is known before the baselines and the attacks are run."""
    if result["read"]:
        yield from (*describe_file(result["read"]), "")
    yield from _verdict(result)
    yield from _forecast(result)
    yield from _class_table(result)
    yield from warnings(result)
    yield from _use_in_job(result)


def _goal_text(result: RecommendationData) -> str:
    parts = [
        f"{percent(target)} {metric} of {quoted(name)}"
        for metric, targets in (("recall", result["recall"]), ("precision", result["precision"]))
        for name, target in targets.items()
    ]
    if result["target_error"] is not None:
        parts.insert(0, f"{percent(result['target_error'])} {result['measure']}")
    if result["deadline"] is not None:
        parts.append(f"a deadline of {duration_text(result['deadline'])}")
    if result["max_wait"] is not None:
        parts.append(f"95% of the tasks labelled within {duration_text(result['max_wait'])}")
    if result["budget"] is not None:
        parts.append(f"a budget of {amount(result['budget'])}")
    if "total_cost" in result:
        parts.append("the lowest cost, counting the cost of mistakes")
    return joined(parts) + (f" in {counted(result['rounds'], 'round')}" if result["rounds"] else "")


def _verdict(result: RecommendationData) -> Parts:
    """Which policy to use, or that the goal is out of reach and which policy comes nearest."""
    name, goal = policy_name(result), _goal_text(result)
    if result["reachable"]:
        limited = ", with that budget as its limit" * (result["budget"] is not None)
        yield f"For {goal}, use {name}{limited}."
    else:
        is_capped = result["most_answers"] and result["budget"] is None
        within = f" with the pilot's {result['most_answers']} answers a task" if is_capped else ""
        yield from (f"Out of reach{within}: {goal}.", f"The policy that comes nearest is {name}.")
        if missed := [part for part in result["missed"] if part != "coverage"]:
            yield f"It misses the {joined(missed)}."
    yield from cascade_instructions(result)


def _forecast(result: RecommendationData) -> Parts:
    """What the policy would do on the real job, and what that rests on."""
    if (coverage := known_mean(result["coverage"])) < 1:
        yield f"It leaves {percent(1 - coverage)} of the tasks unlabelled, which count as wrong."
    if len(result["crowds"]) > 1:
        yield _crowd_shares(result["crowds"])
    expected, target = result["error_range"], result["target_error"]
    is_close = result["reachable"] and target is not None and expected["high"] > target
    caution = ", so the target may be missed" * is_close
    yield (
        f"On {counted(result['tasks'], 'new task')}, expect {percent(expected['low'])} to "
        f"{percent(expected['high'])} {result['measure']}{caution}."
    )
    paying = f" at {amount(result['price'])} on average" if result["price"] else ""
    yield (
        f"It buys {mean_text(result['answers_per_task'], amount)} answers a task{paying}, and the "
        f"job costs about {mean_text(result['cost'], amount)}."
    )
    # With no price given, an answer counts as 1, and that is no wage.
    if (wage := result["hourly_wage"]["mean"]) and result["price"] != 1 and result["knows_times"]:
        yield f"Its workers earn {amount(wage)} for an hour of work."
    yield f"It was chosen from {result['tried']} settings tried on {_TESTBEDS[result['basis']]}."


def _crowd_shares(crowds: dict[str, CrowdUse]) -> str:
    """The share of the tasks that goes to each crowd, the largest first."""
    shares = {name: known_mean(crowd["task_share"]) for name, crowd in crowds.items()}

    def share_text(share: float) -> str:
        return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"

    ranked = sorted(shares.items(), key=lambda item: -item[1])
    parts = [f"{share_text(share)} to {short(name)}" for name, share in ranked]
    return f"Of the tasks, it sends {joined(parts)}."


def _class_table(result: RecommendationData) -> Parts:
    """Recall and precision by class, with the classes that have a target first."""
    classes, targeted = result["classes"], {*result["recall"], *result["precision"]}
    rows = [
        [
            short(name),
            interval_text(classes[name]["recall"], percent),
            interval_text(classes[name]["precision"], percent),
        ]
        for name in sorted(classes, key=lambda name: name not in targeted)[:MOST_LISTED]
    ]
    yield from ("", Table(["class", "recall", "precision"], rows))
    if "weighted_kappa" in result:
        steps = mean_text(result["mean_absolute_error"], "{:.2f}".format)
        kappa = mean_text(result["weighted_kappa"], "{:.2f}".format)
        yield f"Mean absolute error: {steps} steps. Weighted kappa: {kappa}."


def _use_in_job(result: RecommendationData) -> Parts:
    """Why `job start` cannot run the policy, or how to run the file that was saved."""
    job, path = result["job"], result["written"]
    if job["refusal"]:
        yield from ("", f"`crowdsim job start` cannot run this policy: {job['refusal']}.")
        yield (
            f"It can run no other policy for this job either. {path} is only for use in a scenario."
            if path
            else "Pass --save FILE to get the best policy that a job can run."
        )
    elif path:
        flags = "".join(f" --plugin {shlex.quote(plugin)}" for plugin in job["plugins"])
        gold = f", if you give it your {counted(job['gold'], 'gold task')} with --gold"
        runs = f"`crowdsim job start{flags}` runs it" + gold * bool(job["gold"])
        yield from ("", f"Wrote the policy to {path}; {runs}.")
        if names := result["left_out"]:
            yield f"The search left out what a job cannot run: settings of {joined(names)}."
