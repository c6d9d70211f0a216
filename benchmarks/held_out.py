"""Does `recommend`'s stated range hold? It searches on half of the tasks, and the rest test it.

Usage: python benchmarks/held_out.py DATA_FOLDER
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
from real_data import dataset

from crowdsim.advice.environment import Environment
from crowdsim.advice.goal import Goal
from crowdsim.advice.policy_choice import advise
from crowdsim.advice.testbed import file_testbed
from crowdsim.experiments.runs.executors import Executor

TARGETS = {"rte": 0.10, "dog": 0.20, "sentiment": 0.07}
SPLITS = 10


def as_frame(data):
    columns = {"task": data.task, "worker": data.worker, "label": data.label}
    return pl.DataFrame({**columns, "truth": data.truth[data.task]})


def trial(data, target, split, executor):
    """What was advised on one half, and the error of a single run of it on the other."""
    is_pilot = np.random.default_rng(split).permutation(len(data.truth)) < len(data.truth) // 2
    pilot, rest = data.select_tasks(is_pilot), data.select_tasks(~is_pilot)
    testbed = file_testbed(as_frame(pilot), {}, len(rest.truth), 1.0, split, executor, None)
    found = advise(testbed, Goal(error=target), split).recommended_policy()
    policy = {key: found[key] for key in ("strategy", "params", "aggregator")}
    job = Environment({"trace": {"answers": "rest"}}, executor, None, rest)
    (series,) = job.measure([policy], seed=1000 + split)
    return found, series.mean("error_rate")


def main(folder):
    print(
        "| Data | Target | Within the range | Mean range | Stated | Real | Target met | Advised |"
    )
    print("|---" * 8 + "|")
    with Executor() as executor:
        for name, target in TARGETS.items():
            data = dataset(folder, name)
            founds, errors = zip(
                *(trial(data, target, split, executor) for split in range(SPLITS)), strict=True
            )
            low, high = np.array([list(found["error_range"].values()) for found in founds]).T
            errors = np.array(errors)
            stated = np.mean([found["error_rate"]["mean"] for found in founds])
            promised = np.array([found["reachable"] for found in founds])
            advised, times = Counter(found["strategy"] for found in founds).most_common(1)[0]
            inside = ((low <= errors) & (errors <= high)).sum()
            print(
                f"| {name} | {target:.0%} | {inside} of {SPLITS}",
                f"| {low.mean():.1%} to {high.mean():.1%} | {stated:.1%} | {errors.mean():.1%}",
                f"| {(errors[promised] <= target).sum()} of {promised.sum()}",
                f"| `{advised}`, {times} times |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
