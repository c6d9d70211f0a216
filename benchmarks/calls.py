"""How many function calls the simulator makes for each answer, which no machine's speed changes.

Usage: python benchmarks/calls.py [--save]. It exits with 1 if a count is more than a tenth above
the one in calls.json. With --save, it writes the counts there instead.
"""

import argparse
import cProfile
import json
import pstats
import sys
import tempfile
from pathlib import Path

import crowdsim
import crowdsim_aggregators
import crowdsim_behaviors
import crowdsim_strategies

SAVED = Path(__file__).with_suffix(".json")
ALLOWED_GROWTH = 1.1
PACKAGES = (crowdsim, crowdsim_aggregators, crowdsim_behaviors, crowdsim_strategies)
OWN_FOLDERS = {Path(package.__file__).parent for package in PACKAGES}

FIXED = {"strategy": "fixed-overlap", "params": {"overlap": 5}}
BAYES = {"strategy": "bayes-guard"}
#: Each with its requester, and its further keys of the scenario.
CASES = {
    "fixed-overlap": (FIXED, {}),
    "fixed-overlap with a log": (FIXED, {"log": True}),
    "fixed-overlap in rounds": (FIXED, {"market": {"rounds": 5}}),
    "adaptive-stopping": ({"strategy": "adaptive-stopping"}, {}),
    "bayes-guard": (BAYES, {}),
    "bayes-guard in rounds": (BAYES, {"market": {"rounds": 5}}),
}


def calls_per_answer(requester, keys, tasks=2000):
    scenario = {
        "seed": 1,
        "log": False,
        "tasks": {"count": tasks},
        "workers": [{"name": "crowd", "count": 100, "accuracy": {"beta": [8, 2]}}],
        "requesters": [{"name": "it", **requester}],
        **keys,
    }
    with tempfile.TemporaryDirectory() as folder, cProfile.Profile() as profile:
        out = Path(folder, "out") if scenario["log"] else None
        results = crowdsim.run(scenario, out=out, jobs=1, report=False)
    answers = tasks * results.row("it")["answers_per_task"]["mean"]
    return own_calls(profile) / answers


def own_calls(profile):
    """The calls that crowdsim and its plugins made. A library's own depend on its version."""
    return sum(
        count
        for *_, callers in pstats.Stats(profile).stats.values()
        for (file, _, _), (count, *_) in callers.items()
        if not OWN_FOLDERS.isdisjoint(Path(file).parents)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true")
    save = parser.parse_args().save
    saved, counts = {} if save else json.loads(SAVED.read_text()), {}
    print("| | Calls an answer | Saved |\n|---|---|---|")
    for name, case in CASES.items():
        calls_per_answer(*case, tasks=50)  # What is imported on first use must not count.
        counts[name] = round(calls_per_answer(*case), 1)
        print(f"| {name} | {counts[name]} | {saved.get(name, '-')} |", flush=True)
    if save:
        SAVED.write_text(json.dumps(counts, indent=2) + "\n")
    elif grown := [name for name in CASES if counts[name] > ALLOWED_GROWTH * saved.get(name, 0)]:
        sys.exit(f"More than a tenth above {SAVED.name}: {', '.join(grown)}")


if __name__ == "__main__":
    main()
