"""bayes-guard among several prices: against the optimum, and on real models and people.

Usage: python benchmarks/workforce.py [DATA_FOLDER]
"""

import functools
import math
import sys
import warnings
from pathlib import Path

import numpy as np

import crowdsim

TASKS = 4000
#: Accuracy, price and count.
MODELS = ((0.82, 0.001, 1), (0.9, 0.01, 1))
WORLDS = {
    "crowd 75% at 0.05, experts 98% at 0.60": (*MODELS, (0.75, 0.05, 60), (0.98, 0.6, 3)),
    "crowd 60% at 0.05, experts 98% at 0.20": (*MODELS, (0.6, 0.05, 60), (0.98, 0.2, 3)),
    "crowd 65% at 0.05, experts 95% at 0.15": (*MODELS, (0.65, 0.05, 60), (0.95, 0.15, 3)),
    "crowd 60% at 0.05, experts 98% at 0.20, no models": ((0.6, 0.05, 60), (0.98, 0.2, 3)),
}
LONGEST = 14


def best_policy(kinds, penalty):
    """The cost and error of least cost + penalty * error, for two even classes and known skills."""

    @functools.cache
    def onward(odds, left):
        belief = 1 / (1 + math.exp(-odds))
        options = [(0.0, min(belief, 1 - belief))]
        for place, (accuracy, price, _) in enumerate(kinds):
            if left[place] and price < penalty * options[0][1]:
                rest = tuple(count - (n == place) for n, count in enumerate(left))
                yes, step = (
                    belief * accuracy + (1 - belief) * (1 - accuracy),
                    accuracy / (1 - accuracy),
                )
                up, down = (onward(round(odds + s * math.log(step), 6), rest) for s in (1, -1))
                cost, error = (yes * u + (1 - yes) * d for u, d in zip(up, down, strict=True))
                options.append((price + cost, error))
        return min(options, key=lambda option: option[0] + penalty * option[1])

    return onward(0.0, tuple(min(count, LONGEST) for _, _, count in kinds))


def guard(world, confidences, replications):
    requester = {"name": "it", "strategy": "bayes-guard", "sweep": {"confidence": confidences}}
    scenario = {**world, "seed": 1, "replications": replications, "requesters": [requester]}
    rows = crowdsim.run(scenario).summary["results"]
    return [(row["error_rate"]["mean"], row["cost"]["mean"]) for row in rows]


def against_the_optimum():
    print("| People | Confidence | Error | Cost a task | Cost ÷ least possible |")
    print("|---" * 5 + "|")
    for name, kinds in WORLDS.items():
        costs, errors = np.array([best_policy(kinds, p) for p in np.geomspace(30, 0.1, 24)]).T
        workers = [
            {"name": str(n), "crowd": str(n), "model": count == 1, "count": count}
            | {"accuracy": right, "price": price}
            for n, (right, price, count) in enumerate(kinds)
        ]
        found = guard({"tasks": {"count": TASKS}, "workers": workers}, [0.9, 0.97], 5)
        for confidence, (error, cost) in zip((0.9, 0.97), found, strict=True):
            ratio = cost / TASKS / np.interp(error, errors, costs)
            print(f"| {name} | {confidence} | {error:.1%} | {cost / TASKS:.3f} | {ratio:.2f} |")


def on_real_answers(folder):
    print("\n| Data | One person | Default `cascade` | At 0.8 | At 0.9 |\n" + "|---" * 5 + "|")
    for name, tasks in (("aspects", 1008), ("stars", 711)):
        world = {
            "trace": {"answers": folder / f"{name}.csv", "truth": folder / f"{name}-truth.csv"}
        }
        plain = [
            {
                "name": "one",
                "strategy": "cascade",
                "params": {"steps": [{"ask": "people", "accept": 1}]},
            },
            {"name": "usual", "strategy": "cascade"},
        ]
        rows = crowdsim.run({**world, "replications": 10, "requesters": plain}).summary["results"]
        found = [(row["error_rate"]["mean"], row["cost"]["mean"]) for row in rows]
        found += guard(world, [0.8, 0.9], 10)
        print(f"| {name} |", " | ".join(f"{e:.1%} at {c / tasks:.3f}" for e, c in found), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    against_the_optimum()
    if len(sys.argv) > 1:
        on_real_answers(Path(sys.argv[1]))
