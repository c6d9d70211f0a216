"""What `recommend` says."""

import shlex
from collections.abc import Iterator

from crowdsim.advice.attack_check import SHORTLISTED
from crowdsim.common.error_rate_caveats import guessing
from crowdsim.common.errors import shown
from crowdsim.common.number_formats import amount, interval_text, mean_text, percent, span
from crowdsim.common.text import counted
from crowdsim.presentation.advice.phrases import rate_names
from crowdsim.presentation.labels.file_summary import what_was_read
from crowdsim.presentation.phrases import MOST_LISTED, Found, Parts, policy_name, short, warnings
from crowdsim.presentation.stress.verdicts import attack_name
from crowdsim.presentation.table import Table

_MUCH_DEARER = 2
_BASES = {
    "replay": "a replay of your answers",
    "fitted crowd": "a simulated crowd fitted to your answers",
    "scenario": "the scenario's crowd",
}
_BASELINES = {
    "baseline": "fixed overlap with a majority vote",
    "aggregated_baseline": "fixed overlap with an aggregator",
    "cascade_baseline": "a cascade",
}


def recommendation(found: Found) -> Parts:
    """The whole result, where the answer's warnings already say if cheaters break the policy."""
    yield from answer(found)
    yield from _tables(found)


def answer(found: Found) -> Parts:
    """All that is known before the baselines and the attacks are run."""
    if found["read"]:
        yield from (*what_was_read(found["read"]), "")
    yield from _verdict(found)
    yield from _classes(found)
    yield from warnings(found)
    yield from _in_a_job(found)


def comparisons(found: Found) -> Parts:
    """What follows an answer that was printed before the attacks."""
    yield from _tables(found)
    if warning := broken(found):
        yield from ("", f"Warning: {warning}")


def broken(found: Found) -> str | None:
    """That the attacks break the policy, if they do."""
    if not (worst := found["broken_by"]):
        return None
    key, word = rate_names(found)
    return (
        f"Cheaters break {policy_name(found)}. With {worst['share']:.0%} of the accounts, "
        f"{attack_name(worst)} raises its {word} from {mean_text(found[key], percent)} to as much "
        f"as {percent(worst['worst_run'])}. Use it only with workers whom you trust, or with "
        "defences that you have tested with `crowdsim stress`."
    )


def _in_a_job(found: Found) -> Parts:
    job, path = found["job"], found["written"]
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
        if names := found["left_out"]:
            yield f"The search left out what a job cannot run: settings of {_joined(names)}."


def _tables(found: Found) -> Parts:
    yield from _beside_baselines(found)
    yield from _attacks(found)
    yield from _gold(found)


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _goal(found: Found) -> str:
    parts = [
        f"{percent(target)} {measure} of {shown(name)}"
        for measure in ("recall", "precision")
        for name, target in found[measure].items()
    ]
    if found["target_error"] is not None:
        parts.insert(0, f"{percent(found['target_error'])} {found['measure']}")
    if found["deadline"] is not None:
        parts.append(f"a deadline of {span(found['deadline'])}")
    if found["max_wait"] is not None:
        parts.append(f"95% of the tasks labelled within {span(found['max_wait'])}")
    if found["budget"] is not None:
        parts.append(f"a budget of {amount(found['budget'])}")
    parts += ["the lowest cost, counting the cost of mistakes"] * ("total_cost" in found)
    return _joined(parts) + (f" in {counted(found['rounds'], 'round')}" if found["rounds"] else "")


def _verdict(found: Found) -> Parts:
    name, coverage = policy_name(found), found["coverage"]["mean"]
    if found["reachable"]:
        limited = ", with that budget as its limit" * (found["budget"] is not None)
        yield f"For {_goal(found)}, use {name}{limited}."
    else:
        is_capped = found["most_answers"] and found["budget"] is None
        within = f" with the pilot's {found['most_answers']} answers a task"
        goal = f"Out of reach{within * bool(is_capped)}: {_goal(found)}."
        yield from (goal, f"The policy that comes nearest is {name}.")
        if missed := [part for part in found["missed"] if part != "coverage"]:
            yield f"It misses the {_joined(missed)}."
    yield from _steps(found)
    if coverage < 1:
        yield f"It leaves {percent(1 - coverage)} of the tasks unlabelled, which count as wrong."
    if len(found["crowds"]) > 1:
        yield _who_gets_what(found["crowds"])
    expected, target = found["error_range"], found["target_error"]
    is_close = found["reachable"] and target is not None and expected["high"] > target
    caution = ", so the target may be missed" * is_close
    yield (
        f"On {counted(found['tasks'], 'new task')}, expect {percent(expected['low'])} to "
        f"{percent(expected['high'])} {found['measure']}{caution}."
    )
    paying = f" at {amount(found['price'])} on average" if found["price"] else ""
    yield (
        f"It buys {mean_text(found['answers_per_task'], amount)} answers a task{paying}, and the "
        f"job costs about {mean_text(found['cost'], amount)}."
    )
    # With no price given, an answer counts as 1, and that is no wage.
    if (wage := found["hourly_wage"]["mean"]) and found["price"] != 1 and found["knows_times"]:
        yield f"Its workers earn {amount(wage)} for an hour of work."
    yield f"It was chosen from {found['tried']} settings tried on {_BASES[found['basis']]}."


def _steps(policy: Found) -> Iterator[str]:
    """A cascade, as instructions to follow by hand."""
    for number, step in enumerate(policy["params"].get("steps", ()), 1):
        ask, accept = step["ask"], step["accept"]
        whom = ask if isinstance(ask, str) else _joined(ask) or "anyone"
        most = f", at most {counted(step['answers'], 'time')}" if "answers" in step else ""
        rule = (
            f"the first label to get {counted(accept, 'vote')}"
            if isinstance(accept, int)
            else _joined(
                [f"{shown(label)} at {counted(votes, 'vote')}" for label, votes in accept.items()]
            )
        )
        carried = f"Otherwise count step {number - 1}'s majority as one vote, and ask"
        yield f"  {number}. {carried if number > 1 else 'Ask'} {whom}{most}. Accept {rule}."


def _who_gets_what(crowds: Found) -> str:
    shares = {name: crowd["task_share"]["mean"] for name, crowd in crowds.items()}

    def part(share: float) -> str:
        return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"

    ranked = sorted(shares.items(), key=lambda item: -item[1])
    return (
        "Of the tasks, it sends " + _joined([f"{part(x)} to {short(n)}" for n, x in ranked]) + "."
    )


def _beside_baselines(found: Found) -> Parts:
    key, word = rate_names(found)
    rivals = {
        words: rival
        for name, words in _BASELINES.items()
        if (rival := found[name])
        and any(rival[k] != found[k] for k in ("strategy", "params", "aggregator", "pay"))
    }
    columns = {
        word: (key, percent),
        "answers a task": ("answers_per_task", amount),
        "cost": ("cost", amount),
        **({"with mistakes": ("total_cost", amount)} if "total_cost" in found else {}),
    }
    rows = [
        [
            policy_name(one),
            *(interval_text(one[metric], style) for metric, style in columns.values()),
            mean_text(one["duration"], span),
        ]
        for one in (found, *rivals.values())
    ]
    yield from ("", "Beside the best simple policies, with 95% intervals over repeated runs:")
    yield Table(["policy", *columns, "time"], rows)
    for words, rival in rivals.items():
        if (saving := rival["saving"]) and saving["mean"] < 0:
            yield (
                f"The policy costs {percent(-saving['mean'])} more than {words}, which did less "
                "well in the runs that chose between them."
            )
        elif saving:
            yield f"The policy costs {interval_text(saving, percent)} less than {words}."
        elif not rival["reachable"]:
            yield f"{words.capitalize()} does not reach the goal; its best setting is shown."
    if cascade := rivals.get(_BASELINES["cascade_baseline"]):
        yield from ("You can follow that cascade by hand:", *_steps(cascade))
    if not found["knows_times"]:
        yield "Your file gives no work times, so use the times only to compare the policies."
    yield from filter(None, [guessing(found["guess_error"])])


def _classes(found: Found) -> Parts:
    sought = {*found["recall"], *found["precision"]}
    names = sorted(found["classes"], key=lambda name: name not in sought)[:MOST_LISTED]
    rows = [
        [
            short(name),
            *(
                interval_text(found["classes"][name][one], percent)
                for one in ("recall", "precision")
            ),
        ]
        for name in names
    ]
    yield from ("", Table(["class", "recall", "precision"], rows))
    if "weighted_kappa" in found:
        steps, kappa = (
            mean_text(found[key], "{:.2f}".format)
            for key in ("mean_absolute_error", "weighted_kappa")
        )
        yield f"Mean absolute error: {steps} steps. Weighted kappa: {kappa}."


def _gold(found: Found) -> Parts:
    (key, word), gold = rate_names(found), found["with_gold"]
    if not gold:
        return
    ours, theirs = (
        f"{mean_text(one[key], percent)} {word} at a cost of {mean_text(one['cost'], amount)}"
        for one in (gold, found)
    )
    is_cheaper = found["reachable"] and gold["cost"]["mean"] < found["cost"]["mean"]
    gain = (
        "help against these attacks"
        if gold["worst_attack"]
        else "help to save money"
        if is_cheaper
        else "help"
    )
    yield from ("", f"Gold tasks, whose true label you already know, would {gain}.")
    yield f"With {gold['tasks']} of them, {policy_name(gold)} gives {ours}."
    yield f"The recommended policy gives {theirs}. The cost of making gold tasks is not counted."
    if worst := gold["worst_attack"]:
        yield (
            f"Under the attacks above, the worst {word} falls from "
            f"{mean_text(found['attacks'][0][key], percent)} to {mean_text(worst[key], percent)}."
        )


def _attacks(found: Found) -> Parts:
    (key, word), attacks = rate_names(found), found["attacks"]
    if not attacks:
        return
    kinds = len({one["attack"] for one in attacks})
    yield from (
        "",
        f"What if {attacks[0]['share']:.0%} of the workers cheat? In a quick test on a simulated "
        f"crowd, these were the worst of {kinds} attacks:",
    )
    rows = [
        [
            attack_name(one),
            mean_text(one[key], percent),
            percent(one["worst_run"]),
            mean_text(one["cost"], amount),
        ]
        for one in attacks[:SHORTLISTED]
    ]
    yield Table(["attack", word, "worst run", "cost"], rows)
    yield (
        "This is for a job in batches, which cannot enforce admission rules or block a worker."
        if found["attacks_in_job"]
        else "This assumes that the policy's admission rules and blocks are enforced, which a job "
        "in batches cannot do."
    )
    dearest = max(one["cost"]["mean"] for one in attacks[:SHORTLISTED])
    if dearest > _MUCH_DEARER * found["cost"]["mean"] > 0 and found["budget"] is None:
        times = dearest / found["cost"]["mean"]
        yield f"An attack can make the job cost {times:.0f} times as much, so give it a --budget."
    yield "Other attacks may do more harm. `crowdsim stress` tests more, and suggests defences."
