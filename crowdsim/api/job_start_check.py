"""Whether `job start` accepts a recommended policy, found out by starting a job on made-up items.

This joins the advice to real jobs, neither of which may import the other.
"""

import csv
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from crowdsim.advice.candidate_policy import FIXED_OVERLAP, CandidatePolicy
from crowdsim.advice.policy_choice import Advice
from crowdsim.advice.recommendation import JobStartCheck, RecommendedPolicy
from crowdsim.advice.saved_policy import policy_file_text
from crowdsim.common.errors import CrowdsimError
from crowdsim.real_jobs.setup.start import start

_ITEMS = 40


def runnable_in_job(advice: Advice) -> Advice:
    """The advice among the policies that a job can run; or as it is, if a job can run none."""
    plainest: CandidatePolicy = {"strategy": FIXED_OVERLAP, "params": {}}
    while True:
        result, best = advice.recommended_policy(), advice.best.policy
        if not _is_refused(advice, result, best) or _is_refused(advice, result, plainest):
            return advice
        # Its other settings are likely to win next, and a trial costs less than a race.
        also_refused = (
            policy
            for family in advice.families
            for policy in family
            if policy["strategy"] == best["strategy"] and _is_refused(advice, result, policy)
        )
        advice = advice.without([best, *also_refused])


def _is_refused(advice: Advice, result: RecommendedPolicy, policy: CandidatePolicy) -> bool:
    return bool(try_in_job(advice, result, policy)["refusal"])


def try_in_job(advice: Advice, result: RecommendedPolicy, policy: CandidatePolicy) -> JobStartCheck:
    """Start a job with the policy, first with no gold. `result` gives the rest of its file."""
    text = policy_file_text(
        {
            **result,
            "strategy": policy["strategy"],
            "params": policy["params"],
            "aggregator": policy.get("aggregator"),
            "pay": policy.get("pay"),
        }
    )
    plugins, tasks = _plugins_for(advice, policy["strategy"]), advice.world.tasks
    for gold in sorted({0, len(tasks.truths) - tasks.count}):
        if (refusal := _refusal(text, plugins, tasks.options, gold)) is None:
            break
    return {"refusal": refusal, "plugins": plugins, "gold": 0 if refusal else gold}


def _plugins_for(advice: Advice, strategy: str) -> list[str]:
    """The file or module of a strategy that is not installed, but named by the scenario."""
    plugin = advice.planner.registry.find("strategy", strategy)
    named = advice.planner.scenario.plugins
    if plugin.source in named:
        return [plugin.source]
    module = plugin.cls.__module__
    return [module] if plugin.cls in named and module != "__main__" else []


def _refusal(text: str, plugins: list[str], options: Sequence[str], gold: int) -> str | None:
    """Why a job with this policy file and so many gold tasks does not start, if it does not."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder, ids = Path(name), [f"item-{number}" for number in range(gold + _ITEMS)]
        (policy := folder / "policy.toml").write_text(text, encoding="utf-8")
        items = _write_csv(folder / "items.csv", ["id"], ([item] for item in ids))
        truths = ([ids[number], options[number % len(options)]] for number in range(gold))
        known = _write_csv(folder / "gold.csv", ["id", "truth"], truths) if gold else None
        try:
            start(folder / "job", items=items, id="id", gold=known, policy=policy, plugins=plugins)
        except CrowdsimError as error:
            return str(error).removeprefix(f"{policy}: ")
    return None


def _write_csv(path: Path, header: list[str], rows: Iterable[list[str]]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path
