"""What rounds cost on the RTE answers, in simulation and played through a real job's files.

Usage: python benchmarks/rounds.py DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from real_data import dataset, trace

import crowdsim
from crowdsim.common.number_formats import interval_text, percent
from crowdsim.common.statistics import interval

SEEDS, BUDGET, PARAMS = 8, 3600, {"max_answers": 10}


def by_files(data, seed, folder):
    """Each request gets one of the task's recorded answers, drawn at random."""
    order, left = np.random.default_rng(seed).permutation(len(data.task)).tolist(), {}
    for place in order:
        answer = (str(data.task[place]), f"w{data.worker[place]}", data.options[data.label[place]])
        left.setdefault(answer[0], []).append(answer)
    policy = {"strategy": "bayes-guard", "params": PARAMS, "budget": BUDGET, "seed": seed}
    items = pl.DataFrame({"id": range(len(data.truth))})
    crowdsim.job.start(folder, items=items, id="id", options=data.options, rounds=5, **policy)
    step = crowdsim.job.next(folder)
    while not step["done"]:
        wanted = pl.read_csv(step["batch"]).select("task", "answers_wanted").rows()
        rows = [left[str(task)].pop() for task, count in wanted for _ in range(count)]
        export = pl.DataFrame(rows, ["task", "worker", "label"], orient="row")
        step = crowdsim.job.next(folder, export)
    labels = [row["label"] for row in crowdsim.job.labels(folder)["labels"]]
    return np.mean(np.array(data.options)[data.truth] != labels), step["spent"] / len(labels)


def simulated(folder, market, **requester):
    scenario = {"seed": 1, "replications": SEEDS, "market": market, "trace": trace(folder, "rte")}
    results = crowdsim.run({**scenario, "requesters": [{"name": "it", **requester}]}, report=False)
    (row,) = results.summary["results"]
    return row["error_rate"], row["answers_per_task"]


def show(name, error, answers):
    print(f"| {name} | {interval_text(error, percent)} | {answers['mean']:.2f} |", flush=True)


def main(folder):
    guard = {"strategy": "bayes-guard", "params": PARAMS, "budget": BUDGET}
    print("| How it is run | Error (95% interval) | Answers a task |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        data = dataset(folder, "rte")
        runs = [by_files(data, seed, Path(scratch, str(seed))) for seed in range(SEEDS)]
    show("A real job by files, 5 rounds", *map(interval, zip(*runs, strict=True)))
    for rounds in (5, 3, 2):
        show(f"Simulated, {rounds} rounds", *simulated(folder, {"rounds": rounds}, **guard))
    excluding = {"rounds": 5, "exclude_listed": True}
    show("Simulated, 5 rounds, listed workers excluded", *simulated(folder, excluding, **guard))
    show("Simulated, no rounds", *simulated(folder, {}, **guard))
    fixed = {"strategy": "fixed-overlap", "params": {"overlap": 5}, "aggregator": "pooled"}
    show("Baseline: fixed overlap of 5, then `pooled`", *simulated(folder, {}, **fixed))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
