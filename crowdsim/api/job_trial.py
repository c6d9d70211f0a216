"""Whether `job start` accepts a policy, found out by starting a job on made-up items."""

import csv
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from crowdsim.advice.goal import Candidate
from crowdsim.advice.pilot import BASELINE
from crowdsim.advice.policy_choice import Advice
from crowdsim.advice.saved_policy import policy_text
from crowdsim.common.errors import CrowdsimError
from crowdsim.real_jobs.setup.start import start

_ITEMS = 40


class JobTrial(TypedDict):
    #: Why `job start` refuses the policy, if it does.
    refusal: str | None
    #: What it must be given besides the policy file.
    plugins: list[str]
    gold: int


def runnable(advice: Advice) -> Advice:
    """The advice among the policies that a job can run; or as it is, if a job can run none."""
    while True:
        found, best = advice.answer(), advice.best.policy
        plainest = {"strategy": BASELINE, "params": {}}
        if not trial(advice, found, best)["refusal"] or trial(advice, found, plainest)["refusal"]:
            return advice
        # Its other settings are likely to win next, and a trial costs less than a race.
        alike = (
            x for ladder in advice.ladders for x in ladder if x["strategy"] == best["strategy"]
        )
        advice = advice.without([best, *(x for x in alike if trial(advice, found, x)["refusal"])])


def trial(advice: Advice, found: Mapping[str, Any], policy: Candidate) -> JobTrial:
    """`found` is the advice's answer, and gives the rest of the policy file."""
    text = policy_text({**found, "aggregator": None, "pay": None, **policy})
    plugins, tasks = _plugins_for(advice, policy["strategy"]), advice.world.tasks
    for gold in sorted({0, len(tasks.truths) - tasks.count}):
        if (refusal := _refusal(text, plugins, tasks.options, gold)) is None:
            break
    return {"refusal": refusal, "plugins": plugins, "gold": 0 if refusal else gold}


def _plugins_for(advice: Advice, strategy: str) -> list[str]:
    """The file or module of a strategy that is not installed, but named by the scenario."""
    plugin, named = (
        advice.planner.registry.find("strategy", strategy),
        advice.planner.scenario.plugins,
    )
    if plugin.source in named:
        return [plugin.source]
    module = plugin.cls.__module__
    return [module] if plugin.cls in named and module != "__main__" else []


def _refusal(text: str, plugins: list[str], options: Sequence[str], gold: int) -> str | None:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder, ids = Path(name), [f"item-{number}" for number in range(gold + _ITEMS)]
        (policy := folder / "policy.toml").write_text(text, encoding="utf-8")
        items = _table(folder / "items.csv", ["id"], ([one] for one in ids))
        truths = ([ids[number], options[number % len(options)]] for number in range(gold))
        known = _table(folder / "gold.csv", ["id", "truth"], truths) if gold else None
        try:
            start(folder / "job", items=items, id="id", gold=known, policy=policy, plugins=plugins)
        except CrowdsimError as error:
            return str(error).removeprefix(f"{policy}: ")
    return None


def _table(path: Path, header: list[str], rows: Iterable[list[str]]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path
