"""A job on real answers costs and errs as its simulation says."""

import random
import statistics
from collections import defaultdict

import pytest

from crowdsim import job as jobs
from fake_platform import Platform, labels, rows_of, write
from helpers import SHARED, Z, mean, needs_shared, only_row, shared_trace, trace_scenario


def played_on_rte(folder, seed, **settings):
    """(error, answers a task), where each request gets one of the task's recorded answers."""
    rng, recorded = random.Random(seed), defaultdict(list)
    for line in (SHARED / "data/rte_crowd.txt").read_text().splitlines():
        recorded[line.split()[0]].append(line.split())
    for answers in recorded.values():
        rng.shuffle(answers)
    items, job = (
        write(folder / "items.csv", ["id"], [[task] for task in recorded]),
        folder / f"{seed}",
    )
    jobs.start(job, items=items, id="id", options="1,2", rounds=5, seed=seed, **settings)
    step, platform = jobs.next(job), Platform(folder)
    while not step["done"]:
        wanted = [
            row["task"] for row in rows_of(step["batch"]) for _ in range(int(row["answers_wanted"]))
        ]
        step = jobs.next(job, platform.export([recorded[t].pop() for t in wanted if recorded[t]]))
    truths = dict(map(str.split, (SHARED / "data/rte_truth.txt").read_text().splitlines()))
    return statistics.mean(truths[t] != label for t, label in labels(job).items()), step[
        "spent"
    ] / 800


@needs_shared
@pytest.mark.slow
def test_on_rte_five_rounds_by_files_are_what_the_simulation_says(tmp_path):
    params, runs = {"max_answers": 10}, 8
    played = [
        played_on_rte(tmp_path, seed, strategy="bayes-guard", params=params, budget=3600)
        for seed in range(runs)
    ]
    data = trace_scenario(shared_trace("rte"), "bayes-guard", params, requester={"budget": 3600})
    row = only_row({**data, "market": {"rounds": 5}, "replications": runs})
    errors, answers = zip(*played, strict=True)
    assert statistics.mean(errors) <= 0.09
    assert max(answers) <= 4.5
    for metric, own in (("error_rate", errors), ("answers_per_task", answers)):
        of_simulation = (row[metric]["high"] - mean(row, metric)) / 2.36
        noise = (of_simulation**2 + statistics.variance(own) / runs) ** 0.5
        assert abs(statistics.mean(own) - mean(row, metric)) <= Z * noise
